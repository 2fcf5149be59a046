"""Intervals that hold for all comparisons of several groups at once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._engine.comparisons import Groups, Pair, Reference, as_normal
from .._engine.replicate import Plan
from ._joined_limits import WiderLimits
from ._limits import LOWER, UPPER, Limits
from ._permutation import Formula
from ._pivot_limits import Calibration, PivotLimits

_SIZES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "two-sided": np.abs,
    "greater": np.positive,
    "less": np.negative,
}


class Largest(Formula):
    """Each comparison is set against the largest of them all when the labels are rearranged.

    They are compared as normal scores, so that those of small groups, which scatter more, do not dominate.
    """

    def __init__(self, groups: Groups, pairs: list[Pair], alternative: str, plan: Plan) -> None:
        self.groups, self.pairs, self.alternative, self.plan = groups, pairs, alternative, plan
        size = _SIZES[alternative]
        with np.errstate(all="ignore"):
            seen = [[as_normal(gap(groups.no_effect)) for gap in groups.observed(pair)] for pair in pairs]
        read = partial(_largest, groups, pairs, size)
        self._reference: Reference = groups.rearranged(read, size(np.array(seen)).max(axis=0), plan)

    def _limits(self, limits: PivotLimits, alternative: str) -> Limits:
        values, exact, tolerance = self._reference
        signs = (1, -1) if alternative == "two-sided" else (1,)  # each side then has half of the chance
        calibration = Calibration(values[limits.index], signs, exact, tolerance, np.inf)
        limits.calibrations = dict.fromkeys((LOWER, UPPER), calibration)
        limits.name = "permutation" + " (exact)" * exact
        return limits


class LargestOrFormula(Largest):
    """Shuffles of very small groups cannot show how far a contrast scatters once the groups really differ."""

    def _limits(self, limits: PivotLimits, alternative: str) -> Limits:
        formula = BonferroniLimits(replace(limits), len(self.pairs))
        wider = WiderLimits(super()._limits(limits, alternative), formula)
        wider.name = f"wider of permutation and {limits.comparison.formula}, Bonferroni"
        return wider


def _largest(groups: Groups, pairs: list[Pair], size: Any, summaries: list[list[Any]]) -> np.ndarray:
    return np.max([size(as_normal(groups.gap(summaries, pair))) for pair in pairs], axis=0)


@dataclass
class BonferroniLimits(Limits):
    """One of `count` intervals that share an error rate equally."""

    own: Limits
    count: int

    def __post_init__(self) -> None:
        self.name = self.own.name + ", Bonferroni" * (self.count > 1)
        self.remarks = tuple((side, tail * self.count, words) for side, tail, words in self.own.remarks)

    def limit(self, side: int, tail: float) -> float:
        return self.own.limit(side, tail / self.count)

    def tail(self, side: int, null: float, tolerance: float = 0.0) -> float:
        return min(self.own.tail(side, null, tolerance) * self.count, 1.0)

    def tail_error(self, tail: float) -> float:
        return self.own.tail_error(tail / self.count) * self.count

    def distance(self, null: float) -> float | None:
        return self.own.distance(null)
