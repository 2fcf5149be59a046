"""Shuffles of very many units, drawn as how many of each value every group gets.

That costs the same for any number of units. It is exact where a variable has few distinct values, such as
zeros and ones. Otherwise neighbouring values share a tally, and the outlying ones keep their own.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..._engine.replicate import Plan
from .comparison import PermutationValues
from .stand_in import StandIn

_STEPS = 128  # the values are cut at so many equal steps of their ranks, and as many of their range
_AT_ONCE = 1000  # shuffles


class TalliedGroups(StandIn):
    """The shuffled statistics come from one value for each unit, without strata."""

    method = "tallied_permutation"
    serves = "groups of separate units by a mean, a share or a survival statistic, or rows by superiority"

    def __init__(self, groups: Any, index: int) -> None:
        super().__init__(groups, index)
        self._values, self._linear = groups.unit_values(index)
        self._sizes = groups.sizes.sum(axis=0)

    @classmethod
    def suits(cls, groups: Any) -> bool:
        return groups.has_unit_values

    @cached_property
    def departure(self) -> float:
        """The largest skewness, or excess kurtosis, that the shuffles give a difference of two means."""
        deviations = self._linear - self._linear.mean()
        if not deviations.any():
            return 0.0
        deviations /= np.abs(deviations).max()
        squares = deviations * deviations
        skewness = (squares * deviations).mean() / squares.mean() ** 1.5
        kurtosis = (squares * squares).mean() / squares.mean() ** 2 - 3
        a, b = np.meshgrid(1 / self._sizes, 1 / self._sizes)
        third, fourth = skewness * (a * a - b * b) / (a + b) ** 1.5, kurtosis * (a**3 + b**3) / (a + b) ** 2
        return float(np.abs([third, fourth]).max())

    def permute(
        self, read: Callable[[Any], np.ndarray], observed: np.ndarray, plan: Plan
    ) -> PermutationValues:
        return self._with_observed(self.draw(read, plan), observed)

    def draw(self, read: Callable[[Any], np.ndarray], plan: Plan) -> np.ndarray:
        """What `read` makes of the summaries of each shuffle."""
        (levels, counts), rng, found = _tally(self._values), plan.generator(0), []
        for done in range(0, plan.n_resamples, _AT_ONCE):
            dealt = _deal(counts, self._sizes, min(_AT_ONCE, plan.n_resamples - done), rng)
            with np.errstate(all="ignore"):
                found.append(read(self._plain.of_tallies(levels, dealt, self._index)))
        return np.hstack(found)


def _tally(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values in order, or the means of sets of neighbours; and how many units have each."""
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) <= 2 * _STEPS:
        return levels, counts
    by_rank, by_size = (np.cumsum(counts) - counts / 2) / len(values), (levels - levels[0]) / np.ptp(levels)
    starts = np.flatnonzero(np.diff(np.floor(by_rank * _STEPS) + np.floor(by_size * _STEPS), prepend=-1))
    totals = np.add.reduceat(counts, starts)
    return np.add.reduceat(levels * counts, starts) / totals, totals


def _deal(counts: np.ndarray, sizes: np.ndarray, n_shuffles: int, rng: np.random.Generator) -> np.ndarray:
    """(groups, shuffles, values) tallies. Each group in turn draws its units from those that are left."""
    dealt = np.empty((len(sizes), len(counts), n_shuffles), dtype=np.int64)
    dealt[-1] = counts[:, None]
    for own, size in zip(dealt[:-1], sizes[:-1], strict=True):
        wanted, later = np.full(n_shuffles, size), dealt[-1].sum(axis=0)
        for taken, left in zip(own, dealt[-1], strict=True):
            later -= left
            taken[:] = rng.hypergeometric(left, later, wanted)
            wanted -= taken
            left -= taken
    return dealt.transpose(0, 2, 1).astype(float)
