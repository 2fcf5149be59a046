"""What an interval needs of a studentized contrast: its t against any value, and its permuted values."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._common.pickling import Stored
from ..._common.pvalues import condition_of
from ..._data.batch import Batch
from ..._data.sample import Sample
from ..._engine.replicate import Plan
from ...statistics._statistic import EPS
from .pivot import TFunction, TStatistic


class PermutationValues(NamedTuple):
    """(m, arrangements) values. The observed arrangement is among them."""

    values: np.ndarray
    exact: bool  # they are all the arrangements there are
    tolerance: float  # values that differ by this share, or this much, differ through rounding alone

    @classmethod
    def of(
        cls, batch: Batch, exact: bool, unmoved: np.ndarray, observed: np.ndarray, sample: Sample
    ) -> "PermutationValues":
        """Put the observed arrangement among the others, with the very value that its p-value will look up.

        `unmoved` is its value as the others were worked out, which may have lost more digits.
        """
        tolerance = 1e-9 + 64 * EPS * condition_of(sample.values) * math.sqrt(sample.n)
        values = batch.value if exact else np.column_stack([batch.value, unmoved])
        for row, own, seen in zip(values, unmoved, observed, strict=True):
            relative = tolerance + (min(1e-14 * own * own, 0.1) if np.isfinite(own) else 0)
            row[np.isclose(row, own, rtol=relative, atol=tolerance)] = seen
        return cls(values, exact, tolerance)


class Comparison(Stored):
    """m contrasts between two groups, or within pairs."""

    no_effect: float
    ratio = False
    has_own_centre, span = False, np.inf  # as for a Pivot
    formula: str  # the name of the interval that needs no rearranging
    n_units: int  # how many rows or clusters are rearranged
    log_arrangements: float
    n_pairs = 1  # how many pairs of groups are compared in all
    # The groups' sizes differ, and each has its spread estimated. Shuffling then mimics unequal spreads
    # badly: the shuffled t has the wrong degrees of freedom, and leans away from the observed one.
    unbalanced = False

    def score(self, t: TStatistic) -> Any:
        """What is set against its rearranged values."""
        return t.as_normal() if self.unbalanced else t.studentized()

    @cached_property
    def t_functions(self) -> Sequence[TFunction]:
        """For each contrast, its t against any supposed value."""
        raise NotImplementedError

    @cached_property
    def permuted(self) -> PermutationValues:
        """The scores against no effect."""
        raise NotImplementedError

    def n_moving(self, index: int) -> int:
        """How many units can change this contrast by being rearranged."""
        return self.n_units

    def is_flat(self, index: int) -> bool:
        """Whether a contrast has no spread to be set against, so that a formula would take it as certain."""
        with np.errstate(all="ignore"):
            return bool(self.t_functions[index](self.no_effect).variance == 0)

    def step(self, index: int) -> float:
        """A first step in the search for a limit; for a ratio, on the log scale."""
        if self.ratio:
            return 0.25
        with np.errstate(all="ignore"):
            return 3 * float(np.sqrt(self.t_functions[index](self.no_effect).variance)) or 1e-3

    @property
    def precision(self) -> float:
        """To which share of a step a limit is searched for, if less than all its digits will do."""
        return 1e-30

    def settle(self, limit: float, index: int) -> float:
        """A limit that was found by search, made exact if it can only take certain values."""
        return limit

    def reach(self, index: int) -> tuple[float, float]:
        """The values of t, for the lower and the upper limit, past which a tail is assumed."""
        return np.inf, np.inf

    def _observed(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.array([self.score(t(self.no_effect)) for t in self.t_functions])


class BetweenGroups(Comparison):
    """One pair of the `groups`, which are made of rows or of units."""

    def __init__(self, groups: Any, pair: Any, plan: Plan) -> None:
        self.groups, self._pair, self.plan = groups, pair, plan
        self.no_effect, self.ratio, self.n_pairs = groups.no_effect, groups.ratio, len(groups.pairs)
        self.formula, self.has_own_centre = groups.kind.formula, groups.kind.has_own_centre

    @cached_property
    def t_functions(self) -> Sequence[TFunction]:
        return self.groups.observed(self._pair)

    @cached_property
    def permuted(self) -> PermutationValues:
        return self.groups.permute(self._scores, self._observed(), self.plan)

    def is_flat(self, index: int) -> bool:
        """Whether two of the groups that are compared are both constant, in their rows or in their units."""
        groups, values, y = self.groups, self._column(index), self.groups.sample.y
        if sum(np.ptp(values[y.codes == code]) == 0 for code in range(len(y.levels))) > 1:
            return True
        with np.errstate(all="ignore"):
            return any(groups.observed(pair)[index](groups.no_effect).variance == 0 for pair in groups.pairs)

    def _column(self, index: int) -> np.ndarray:
        return self.groups.sample.values[:, index * self.groups.sample.k // len(self.t_functions)]

    def _scores(self, summaries: Any) -> np.ndarray:
        return self.score(self.groups.t_statistic(summaries, self._pair))
