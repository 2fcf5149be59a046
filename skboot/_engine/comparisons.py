"""Studentized contrasts, with their distribution when the labels that make them are rearranged."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._common.pickling import Stored
from .._common.pvalues import condition_of
from .._data.batch import Batch
from .._data.sample import Sample
from ..statistics._moments import is_binary
from ..statistics._quantile import Quantile
from ..statistics._shuffled import Shuffled
from ..statistics._statistic import EPS, Statistic
from ..statistics._survival import RestrictedMean, SurvivalAt
from ..statistics._two_groups import HedgesG, Superiority
from .pivots.means import Areas, Means, StandardizedInStrata, StandardizedMeans
from .pivots.pivot import Gap, Pivot, normal_score
from .pivots.quantiles import Quantiles
from .pivots.ranks import Placements
from .pivots.shares import Shares, Survivals
from .replicate import Plan
from .shuffles import shuffle

Pair = tuple[int, int]  # the codes of a group and of its reference
_PIVOTS: dict[type, type[Pivot]] = {
    Superiority: Placements,
    RestrictedMean: Areas,
    SurvivalAt: Survivals,
}


class Reference(NamedTuple):
    """(m, arrangements) values. The observed arrangement is among them."""

    values: np.ndarray
    exact: bool  # they are all the arrangements there are
    tolerance: float  # values that differ by this share, or this much, differ through rounding alone


class Comparison(Stored):
    """m contrasts between two groups, or within pairs."""

    no_effect: float
    ratio = False
    has_own_centre, span = False, np.inf  # as for a Pivot
    formula: str  # the name of the interval that needs no rearranging
    n_units: int  # how many rows or clusters are rearranged
    log_arrangements: float
    # The groups' sizes differ, and each has its spread estimated. Shuffling then mimics unequal spreads
    # badly: the shuffled gaps have the wrong degrees of freedom, and lean away from the observed one.
    lopsided = False

    def score(self, gap: Gap) -> Any:
        """What is set against its rearranged values."""
        return as_normal(gap) if self.lopsided else gap.studentized()

    @cached_property
    def gaps(self) -> Sequence[Callable[[float], Gap]]:
        """For each contrast, its gap from any supposed value."""
        raise NotImplementedError

    @cached_property
    def reference(self) -> Reference:
        """The scores against no effect."""
        raise NotImplementedError

    def step(self, index: int) -> float:
        """A first step in the search for a limit; for a ratio, on the log scale."""
        with np.errstate(all="ignore"):
            return (
                0.25 if self.ratio else 3 * float(np.sqrt(self.gaps[index](self.no_effect).variance)) or 1e-3
            )

    def settle(self, limit: float, index: int) -> float:
        """A limit that was found by search, made exact if it can only take certain values."""
        return limit

    def reach(self, index: int) -> tuple[float, float]:
        """The studentized gaps, for the lower and the upper limit, past which a tail is assumed."""
        return np.inf, np.inf

    def _observed(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.array([self.score(gap(self.no_effect)) for gap in self.gaps])


def pivot_for(statistic: Statistic, sample: Sample) -> type[Pivot] | None:
    """None if the statistic has no studentized form."""
    if sample.is_truncated():
        return None
    if statistic.family in ("mean", "proportion"):
        return Shares if is_binary(sample.values) else Means
    if isinstance(statistic, HedgesG):
        return StandardizedMeans if len(sample.unit_strata().levels) == 1 else StandardizedInStrata
    if isinstance(statistic, Quantile):
        guessed = sample.event is not None and statistic.not_reached != "infinite"
        return None if guessed or {0, 1} & set(statistic.levels) else Quantiles
    return _PIVOTS.get(type(statistic))


class Groups:
    """The groups that y labels. If the sample has strata, the contrasts are means over those."""

    def __init__(self, statistic: Statistic, sample: Sample, ratio: bool) -> None:
        kind = pivot_for(statistic, sample)
        assert kind is not None and sample.y is not None
        self.sample, self.kind, self.codes, self.count = sample, kind, sample.y.codes, len(sample.y.levels)
        self.ratio, self.no_effect = ratio, getattr(statistic, "no_effect", float(ratio))
        self._statistic, self.sizes = statistic, sample.cell_sizes()

    @cached_property
    def pivots(self) -> list[tuple[Any, Pivot]]:
        """The rows of each stratum, and its pivot."""
        if self.sample.strata is None:
            return [(slice(None), self.kind(self._statistic, self.sample, self.ratio))]
        members = self.sample.strata.members()
        return [(rows, self.kind(self._statistic, self.sample.take(rows), self.ratio)) for rows in members]

    def log_arrangements(self) -> float:
        return float(
            special.gammaln(self.sizes.sum(axis=1) + 1).sum() - special.gammaln(self.sizes + 1).sum()
        )

    def observed(self, pair: Pair) -> list[Callable[[float], Gap]]:
        with np.errstate(all="ignore"):
            each = [pivot.observed(*(self.codes[rows] == g for g in pair)) for rows, pivot in self.pivots]
        if len(each) == 1:
            return each[0]
        return [partial(_over_strata_at, self._weights(pair), gaps) for gaps in zip(*each, strict=True)]

    def summaries(self, codes: np.ndarray) -> list[list[Any]]:
        """For each stratum and group, under (b, n) arrangements of the codes."""
        return [
            pivot.summarise([codes[:, rows] == g for g in range(self.count)]) for rows, pivot in self.pivots
        ]

    def gap(self, summaries: list[list[Any]], pair: Pair) -> Gap:
        both = zip(self.pivots, summaries, strict=True)
        gaps = [pivot.gap(groups[pair[0]], groups[pair[1]], self.no_effect) for (_, pivot), groups in both]
        return gaps[0] if len(gaps) == 1 else _over_strata(self._weights(pair), gaps)

    def overall(self, summaries: list[list[Any]]) -> Any:
        return self.pivots[0][1].overall(summaries[0])

    def observed_overall(self) -> np.ndarray | None:
        """For each value of the statistic, a normal score that grows as the groups differ."""
        with np.errstate(all="ignore"):
            return self.pivots[0][1].observed_overall([self.codes == g for g in range(self.count)])

    def rearranged(
        self, read: Callable[[list[list[Any]]], np.ndarray], observed: np.ndarray, plan: Plan
    ) -> Reference:
        """The distribution of what `read` makes of the summaries; `observed` is its value for the data."""
        statistic = _Rearranged(self, read, len(observed))
        batch, exact = shuffle(statistic, plan)
        with np.errstate(all="ignore"):
            unmoved = statistic.estimate().value[:, 0]
        as_is = np.logical_and.reduce([pivot.sees_data_as_they_are for _, pivot in self.pivots])
        return reference_from(batch.value, exact, unmoved, np.where(as_is, observed, unmoved), self.sample)

    def _weights(self, pair: Pair) -> np.ndarray:
        weights = stratum_weights(self.sizes[:, pair])
        return np.sqrt(weights) if self.kind.is_score else weights


class GroupComparison(Comparison):
    """One group against its reference."""

    def __init__(self, groups: Groups, pair: Pair, plan: Plan) -> None:
        self.groups, self._pair, self._plan = groups, pair, plan
        self.no_effect, self.ratio, self.formula = groups.no_effect, groups.ratio, groups.kind.formula
        self.n_units, self.log_arrangements = groups.sample.n, groups.log_arrangements()
        self.has_own_centre, self.span = (
            groups.kind.has_own_centre,
            np.inf if self.ratio else groups.kind.span,
        )
        self.lopsided = groups.kind.estimates_spread and bool(np.diff(groups.sizes[:, pair]).any())

    @cached_property
    def gaps(self) -> Sequence[Callable[[float], Gap]]:
        return self.groups.observed(self._pair)

    @cached_property
    def reference(self) -> Reference:
        return self.groups.rearranged(self._scores, self._observed(), self._plan)

    def step(self, index: int) -> float:
        if self.ratio or self.groups.kind is not Quantiles:
            return super().step(index)
        column = self.groups.sample.values[:, index * self.groups.sample.k // len(self.gaps)]
        return float(np.ptp(column) / np.sqrt(len(column))) or 1e-3

    def settle(self, limit: float, index: int) -> float:
        for rows, pivot in self.groups.pivots:
            limit = pivot.settle(limit, index, *(self.groups.codes[rows] == g for g in self._pair))
        return limit

    def reach(self, index: int) -> tuple[float, float]:
        pivots = self.groups.pivots
        return pivots[0][1].reach(self.gaps[index]) if len(pivots) == 1 else super().reach(index)

    def _scores(self, summaries: list[list[Any]]) -> np.ndarray:
        return self.score(self.groups.gap(summaries, self._pair))


class _Rearranged(Shuffled):
    def __init__(self, groups: Groups, read: Callable[[list[list[Any]]], np.ndarray], count: int) -> None:
        self.sample, self._groups, self._read, self._count = groups.sample, groups, read, count
        self.overhead, self.strata_in_turn = groups.sample.n * groups.count // 2, len(groups.sizes)

    @property
    def n_values(self) -> int:
        return self._count

    def from_rows(self, rows: np.ndarray) -> Batch:
        codes = self._groups.codes.astype(np.min_scalar_type(self._groups.count))
        return Batch(self._read(self._groups.summaries(codes.take(rows))))


def reference_from(
    values: np.ndarray, exact: bool, unmoved: np.ndarray, observed: np.ndarray, sample: Sample
) -> Reference:
    """Put the observed arrangement among the others, with the very value that its p-value will look up.

    `unmoved` is its value as the others were worked out, which may have lost more digits.
    """
    tolerance = 1e-9 + 64 * EPS * condition_of(sample.values) * math.sqrt(sample.n)
    values = values if exact else np.column_stack([values, unmoved])
    for row, own, seen in zip(values, unmoved, observed, strict=True):
        relative = tolerance + (min(1e-14 * own * own, 0.1) if np.isfinite(own) else 0)
        row[np.isclose(row, own, rtol=relative, atol=tolerance)] = seen
    return Reference(values, exact, tolerance)


def as_normal(gap: Gap) -> Any:
    """The normal score with the tail probability that Student's distribution gives the studentized gap."""
    t = gap.studentized()
    if np.all(np.isinf(gap.df)):
        return t
    return np.sign(t) * normal_score(special.stdtr(gap.df, -np.abs(t)))


def stratum_weights(sizes: np.ndarray) -> np.ndarray:
    """From the (strata, 2) sizes of two groups. They sum to 1."""
    weights = sizes.prod(axis=1, dtype=float) / sizes.sum(axis=1)
    return weights / weights.sum()


def _over_strata(weights: np.ndarray, gaps: list[Gap]) -> Gap:
    sizes, variances, dfs = np.moveaxis(np.array([np.broadcast_arrays(*gap) for gap in gaps]), 0, -1)
    size, count = sizes @ weights, len(gaps)
    # A group of one row shows no variance. Its stratum's distance from the others stands in.
    lone = np.isnan(variances)
    variances = np.where(lone, (sizes - size[..., None]) ** 2 * count / (count - 1), variances) * weights**2
    variance = variances.sum(axis=-1)
    noise = (variances**2 / np.where(lone, (count - 1) / count, dfs)).sum(axis=-1)
    return Gap(size, variance, np.where(noise > 0, variance**2 / noise, np.inf))


def _over_strata_at(weights: np.ndarray, gaps: Sequence[Callable[[float], Gap]], value: float) -> Gap:
    return _over_strata(weights, [gap(value) for gap in gaps])


def pairs_of(count: int, reference: int | None) -> list[Pair]:
    """Each of `count` groups with the reference; or without one, each with every earlier one."""
    if reference is not None:
        return [(group, reference) for group in range(count) if group != reference]
    return [(group, earlier) for earlier in range(count) for group in range(earlier + 1, count)]
