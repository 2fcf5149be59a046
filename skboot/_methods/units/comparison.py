"""Contrasts between cells, with their distribution when the units are rearranged."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._common.pickling import Stored
from ..._data.batch import Batch
from ..._data.checks import is_confounded
from ..._data.sample import Sample
from ..._data.units import Units, may_change_state
from ..._engine.replicate import Plan
from ...exceptions import IncompatibleMethodError
from ...statistics._estimand import Estimand
from ...statistics._quantile import Quantile
from ...statistics._statistic import Statistic
from ...statistics._two_groups import Superiority
from ..permutation.comparison import BetweenGroups, PermutationValues
from ..permutation.groups import stratum_weights
from ..permutation.means import tallied_moments
from ..permutation.pivot import TFunction, TStatistic, UnitValues, less_medians
from .moves import Moves
from .placements import Placements
from .quantiles import QuantileShares
from .readers import Contrast, PseudoValues, Reader
from .spreads import Spreads
from .summary import Block, CellMeans, Summary


def reader_for(statistic: Statistic, sample: Sample, adjusted: bool) -> type[Reader] | None:
    """None if the statistic has no way to be permuted by units."""
    if isinstance(statistic, Quantile):
        inside = all(0 < q < 1 for q in statistic.levels) and not statistic.assumes_an_ending(sample)
        return QuantileShares if inside and not adjusted else None
    if isinstance(statistic, Superiority):
        return Placements
    if statistic.family == "spread":
        return Spreads
    return PseudoValues if statistic.family in ("mean", "proportion", "survival") else None


class UnitGroups(Stored):
    """The cells that y labels. It answers like `Groups`, and a pair may also be a whole `Contrast`."""

    def __init__(
        self,
        statistic: Statistic,
        sample: Sample,
        kind: type[Reader],
        estimand: Estimand,
        pairs: Sequence[Any],
    ) -> None:
        self.sample, self.kind, self.pairs, self._statistic = sample, kind, pairs, statistic
        self.ratio, self.no_effect, self._adjusted = (
            estimand.contrast == "ratio",
            estimand.no_effect,
            estimand.adjusted,
        )
        self.units = Units(sample)
        self.sizes, self.moves = self.units.per_cell()[None], Moves(self.units)
        self.shared: dict[str, Any] = {}

    @property
    def is_confounded(self) -> bool:
        """Whether shuffles within the strata would keep a difference between those in the contrast."""
        return not self._adjusted and is_confounded(self.sample)

    @cached_property
    def reader(self) -> Reader:
        weights = stratum_weights(self.sample.cell_sizes()) if self._adjusted else None
        with np.errstate(all="ignore"):
            return self.kind(self._statistic, self.sample, CellMeans(self.units, weights), self.ratio)

    def observed(self, pair: Any) -> list[TFunction]:
        with np.errstate(all="ignore"):
            return self.reader.observed(_as_contrast(pair))

    def t_statistic(self, summary: Any, pair: Any) -> TStatistic:
        return self.reader.t_statistic(summary, _as_contrast(pair))

    def overall(self, summary: Any) -> Any:
        cells, count = self.reader.of_cells(summary), self.units.n_cells
        return None if cells is None else cells.effects([np.eye(count) - 1 / count])[1][0]

    def observed_overall(self) -> np.ndarray | None:
        with np.errstate(all="ignore"):
            scores = self.overall(self.reader.unmoved)
        return None if scores is None else scores[:, 0]

    def permute(
        self, read: Callable[[Any], np.ndarray], observed: np.ndarray, plan: Plan
    ) -> PermutationValues:
        """The distribution of what `read` makes of the summaries; `observed` is its value for the data."""
        if may_change_state(self.sample):
            raise IncompatibleMethodError(
                "With entry, a subject's rows in different groups may follow one another, and so cannot be "
                "shuffled. Leave interval at 'auto'."
            )
        of_sources = partial(self._read, read)
        with np.errstate(all="ignore"):
            unmoved = of_sources(self.moves.unmoved()).value[:, 0]
        batch, exact = self.moves.evaluate(of_sources, len(observed), plan, self.reader.overhead)
        return PermutationValues.of(batch, exact, unmoved, observed, self.sample)

    @property
    def has_unit_values(self) -> bool:
        """Swaps within units are symmetric, whatever the data are like, and need no tallies."""
        return self.kind is PseudoValues and not self.units.span_cells and not self.sample.design.truncated

    def without_strata(self) -> "UnitGroups":
        return self  # its summaries do not show them

    def unit_values(self, index: int) -> UnitValues:
        assert isinstance(self.reader, PseudoValues)
        values, masses = self.reader.slot_means(index)
        if self.units.strata.any():
            values = less_medians(values, self.units.strata)
        linear = masses * (values - np.average(values, weights=masses))
        return UnitValues(
            values, masses, self.units.cells, linear, self.units.strata if self._adjusted else None
        )

    def of_tallies(self, levels: np.ndarray, masses: np.ndarray, dealt: np.ndarray, index: int) -> Summary:
        assert isinstance(self.reader, PseudoValues)
        means, variances = tallied_moments(levels, masses, dealt, self.reader.one_event(index))
        both = enumerate(zip(variances, self.sizes[0].tolist(), strict=True))
        return Summary(
            means.T[None], [Block(np.array([c]), v[None, :, None, None], n - 1) for c, (v, n) in both]
        )

    def _read(self, read: Callable[[Any], np.ndarray], sources: np.ndarray) -> Batch:
        return Batch(read(self.reader.summarise(sources)))


def _as_contrast(pair: Any) -> Contrast:
    return pair if isinstance(pair[0], tuple) else (pair,)


class UnitComparison(BetweenGroups):
    """One cell against its reference."""

    groups: UnitGroups
    unbalanced = True  # the degrees of freedom change from one arrangement to the next

    def __init__(self, groups: UnitGroups, pair: Any, plan: Plan) -> None:
        super().__init__(groups, pair, plan)
        self.n_units, self.log_arrangements = groups.units.n, groups.moves.log_count

    @property
    def span(self) -> float:  # type: ignore[override]
        return np.inf if self.ratio else self.groups.reader.span

    def n_moving(self, index: int) -> int:
        return len(self.groups.units.cells)

    def step(self, index: int) -> float:
        return (None if self.ratio else self.groups.reader.step(index)) or super().step(index)

    @property
    def precision(self) -> float:
        """A quantile's t is rough on a small scale, and each costs a pass over all the rows."""
        design = self.groups.sample.design
        slow = self.has_own_centre and design.has_many_rows and not any(ties.heavy for ties in design.ties)
        return 1e-5 if slow else super().precision

    def settle(self, limit: float, index: int) -> float:
        """A quantile's t jumps at the contrast of two observed values, which a search misses by rounding."""
        step = 1.0 if self.ratio else self.groups.reader.step(index)
        return round(limit, 11 - int(np.log10(step))) if self.has_own_centre and step else limit
