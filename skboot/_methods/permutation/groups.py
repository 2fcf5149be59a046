"""Studentized contrasts between independent groups, with their distribution when the labels are shuffled."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import special

from ..._data.batch import Batch
from ..._data.sample import Sample
from ..._engine.replicate import Plan
from ...statistics._estimand import Estimand
from ...statistics._moments import Mean, is_binary
from ...statistics._quantile import Quantile
from ...statistics._statistic import Statistic
from ...statistics._survival import RestrictedMean, SurvivalAt
from ...statistics._two_groups import HedgesG, Superiority
from .arrangements import Arrangements, LastShuffles
from .comparison import BetweenGroups, PermutationValues
from .many_strata import StratumScores
from .means import NoncentralT, StratifiedHedges, WelchMeans
from .pivot import Pivot, TFunction, TStatistic, UnitValues, less_medians
from .quantiles import QuantileScores
from .ranks import BrunnerMunzel
from .shares import MiettinenNurminen
from .survival import SurvivalScore, WelchRestrictedMeans

_FEW_STRATA = 20  # that are worked through one by one
_SETTLING = 500  # strata, among which a limit is looked for to undo its rounding

Pair = tuple[int, int]  # the codes of a group and of its reference
Summaries = list[list[Any]]  # a pivot's, for each stratum and group


def pivots_for(statistic: Statistic, sample: Sample) -> Sequence[type[Pivot] | None]:
    """For each value of the statistic, its pivot; None if it has none. Empty if no value has one."""
    if sample.design.truncated:
        return []
    if isinstance(statistic, Mean):
        return [MiettinenNurminen if is_binary(column) else WelchMeans for column in sample.values.T]
    if isinstance(statistic, Quantile) and not statistic.assumes_an_ending(sample):
        return [QuantileScores if 0 < q < 1 else None for q in statistic.levels] * sample.k
    kinds: dict[type, type[Pivot]] = {
        HedgesG: StratifiedHedges if sample.design.stratified else NoncentralT,
        Superiority: BrunnerMunzel,
        RestrictedMean: WelchRestrictedMeans,
        SurvivalAt: SurvivalScore,
    }
    return [pivot for kind, pivot in kinds.items() if isinstance(statistic, kind)] * sample.k


class Groups:
    """The groups that y labels, under one pivot. With strata, the contrasts are means over those."""

    last_shuffles: LastShuffles | None = None  # if other columns are shuffled alike

    def __init__(
        self, statistic: Statistic, sample: Sample, kind: type[Pivot], estimand: Estimand, pairs: list[Pair]
    ) -> None:
        assert sample.y is not None
        self.sample, self.kind, self.codes, self.count = sample, kind, sample.y.codes, len(sample.y.levels)
        self.ratio, self.no_effect = estimand.contrast == "ratio", estimand.no_effect
        self._statistic, self.sizes, self.pairs = statistic, sample.cell_sizes(), pairs
        self.shared: dict[str, Any] = {}  # what serves all the pairs, once it is worked out

    @cached_property
    def pivots(self) -> list[tuple[Any, Pivot]]:
        """The rows of each stratum, and its pivot."""
        if self.sample.strata is None:
            return [(slice(None), self.kind(self._statistic, self.sample, self.ratio))]
        members = self.sample.strata.members()
        return [(rows, self.kind(self._statistic, self.sample.take(rows), self.ratio)) for rows in members]

    def observed(self, pair: Pair) -> list[TFunction]:
        key = f"observed {pair}"
        if key not in self.shared:
            self.shared[key] = self._observed(pair)
        return self.shared[key]

    def _observed(self, pair: Pair) -> list[TFunction]:
        with np.errstate(all="ignore"):
            each = [pivot.observed(*(self.codes[rows] == g for g in pair)) for rows, pivot in self.pivots]
        if len(each) == 1:
            return each[0]
        if self.kind is QuantileScores and len(each) > _FEW_STRATA:
            together = (
                StratumScores([t.args[:2] for t in own], self.ratio) for own in zip(*each, strict=True)
            )
            return [partial(_sum_of_scores, self._weights(pair), scores) for scores in together]
        return [partial(_over_strata_at, self._weights(pair), own) for own in zip(*each, strict=True)]

    def t_statistic(self, summaries: Summaries, pair: Pair) -> TStatistic:
        both = zip(self.pivots, summaries, strict=True)
        each = [pivot.t_statistic(own[pair[0]], own[pair[1]], self.no_effect) for (_, pivot), own in both]
        return each[0] if len(each) == 1 else _over_strata(self._weights(pair), each)

    def overall(self, summaries: Summaries) -> Any:
        return self.pivots[0][1].overall(summaries[0])

    def observed_overall(self) -> np.ndarray | None:
        """For each value of the statistic, a normal score that grows as the groups differ."""
        with np.errstate(all="ignore"):
            return self.pivots[0][1].observed_overall([self.codes == g for g in range(self.count)])

    def permute(
        self, read: Callable[[Summaries], np.ndarray], observed: np.ndarray, plan: Plan
    ) -> PermutationValues:
        """The distribution of what `read` makes of the summaries; `observed` is its value for the data."""
        batch, exact = self.shuffled(read, len(observed), plan)
        with np.errstate(all="ignore"):
            unmoved = self._read(read, self.codes[None]).value[:, 0]
        as_is = np.logical_and.reduce([pivot.sees_data_as_they_are for _, pivot in self.pivots])
        return PermutationValues.of(batch, exact, unmoved, np.where(as_is, observed, unmoved), self.sample)

    def shuffled(self, read: Callable[[Summaries], np.ndarray], count: int, plan: Plan) -> tuple[Batch, bool]:
        arrangements, overhead = Arrangements.of(self.sample, self.codes), self.sample.n * self.count // 2
        return arrangements.evaluate(partial(self._read, read), count, plan, overhead, self.last_shuffles)

    @property
    def has_unit_values(self) -> bool:
        return self.kind.has_row_values

    def on(self, sample: Sample) -> "Groups":
        """The same question of other rows."""
        assert sample.y is not None
        other = copy.copy(self)
        other.sample, other.codes, other.sizes, other.shared = sample, sample.y.codes, sample.cell_sizes(), {}
        vars(other).pop("pivots", None)
        return other

    def without_strata(self) -> "Groups":
        if self.sample.strata is None:
            return self
        if "plain" not in self.shared:
            self.shared["plain"] = self.on(replace(self.sample, strata=None))
        return self.shared["plain"]

    def unit_values(self, index: int) -> UnitValues:
        pivot, strata = self.without_strata().pivots[0][1], self.sample.strata
        values = pivot.row_values(index)
        if strata is not None and isinstance(pivot, WelchMeans):
            values = less_medians(values, strata.codes)
        within = None if strata is None else strata.codes
        return UnitValues(values, np.ones(len(values)), self.codes, pivot.linear_part(values), within)

    def of_tallies(self, levels: np.ndarray, masses: np.ndarray, dealt: np.ndarray, index: int) -> Summaries:
        return [[self.pivots[0][1].of_tallies(levels, counts) for counts in dealt]]

    def _read(self, read: Callable[[Summaries], np.ndarray], labels: np.ndarray) -> Batch:
        codes = range(self.count)
        return Batch(
            read([pivot.summarise([labels[:, rows] == g for g in codes]) for rows, pivot in self.pivots])
        )

    def _weights(self, pair: Pair) -> np.ndarray:
        weights = stratum_weights(self.sizes[:, pair])
        return np.sqrt(weights) if self.kind.is_score else weights


class GroupComparison(BetweenGroups):
    """One group against its reference."""

    groups: Groups

    def __init__(self, groups: Groups, pair: Pair, plan: Plan) -> None:
        super().__init__(groups, pair, plan)
        kind, sizes, self.n_units = groups.kind, groups.sizes, groups.sample.n
        self.log_arrangements = (
            special.gammaln(sizes.sum(axis=1) + 1).sum() - special.gammaln(sizes + 1).sum()
        )
        self.span = np.inf if self.ratio else kind.span
        self.unbalanced = kind.estimates_spread and bool(np.diff(sizes[:, pair]).any())

    def step(self, index: int) -> float:
        if self.ratio or not self.groups.kind.is_score:
            return super().step(index)
        column = self._column(index)
        return float(np.ptp(column) / np.sqrt(len(column))) or 1e-3

    def settle(self, limit: float, index: int) -> float:
        for rows, pivot in self.groups.pivots[:_SETTLING]:
            limit = pivot.settle(limit, index, *(self.groups.codes[rows] == g for g in self._pair))
        return limit

    def reach(self, index: int) -> tuple[float, float]:
        pivots = self.groups.pivots
        return pivots[0][1].reach(self.t_functions[index]) if len(pivots) == 1 else super().reach(index)


def stratum_weights(sizes: np.ndarray) -> np.ndarray:
    """m n / (m + n), from the (strata, 2) sizes of two groups, scaled to sum to 1."""
    weights = sizes.prod(axis=1, dtype=float) / sizes.sum(axis=1)
    return weights / weights.sum()


def _over_strata(weights: np.ndarray, each: list[TStatistic]) -> TStatistic:
    numerators, variances, dfs = np.moveaxis(np.array([np.broadcast_arrays(*t) for t in each]), 0, -1)
    mean, count = numerators @ weights, len(each)
    # A group of one row shows no variance. Its stratum's distance from the others stands in.
    lone = np.isnan(variances)
    variances = (
        np.where(lone, (numerators - mean[..., None]) ** 2 * count / (count - 1), variances) * weights**2
    )
    variance = variances.sum(axis=-1)
    noise = (variances**2 / np.where(lone, (count - 1) / count, dfs)).sum(axis=-1)
    return TStatistic(mean, variance, np.where(noise > 0, variance**2 / noise, np.inf))


def _over_strata_at(weights: np.ndarray, functions: Sequence[TFunction], value: float) -> TStatistic:
    return _over_strata(weights, [t(value) for t in functions])


def _sum_of_scores(weights: np.ndarray, scores: StratumScores, value: float) -> TStatistic:
    return TStatistic(weights @ scores(value), weights @ weights)
