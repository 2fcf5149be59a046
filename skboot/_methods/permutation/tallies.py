"""Shuffles of very many units, drawn as how many of each value every group gets.

That costs the same for any number of units. It is exact where a variable has few distinct values, such as
zeros and ones. Otherwise neighbouring values share a tally, and the outlying ones keep their own.
"""

from collections.abc import Callable
from functools import cached_property, partial
from itertools import chain
from typing import Any

import numpy as np

from ..._engine.replicate import Plan
from .stand_in import StandIn, plan_for

_STEPS = 128  # the values are cut at so many equal steps of their ranks, and as many of their range
_MASS_STEPS = 3  # the same for the sizes of clusters, whose values then get half as many
_AT_ONCE = 1000  # shuffles


class TalliedGroups(StandIn):
    """The shuffled statistics come from one value for each unit, without strata."""

    method = "tallied_permutation"
    serves = "groups of separate units by a mean, a share or a survival statistic, or rows by superiority"

    def __init__(self, groups: Any, index: int) -> None:
        super().__init__(groups, index)
        self._units, self._plain = groups.unit_values(index), groups.without_strata()
        self._sizes = groups.sizes.sum(axis=0)

    @classmethod
    def suits(cls, groups: Any) -> bool:
        return groups.has_unit_values

    @cached_property
    def departure(self) -> float:
        """The largest skewness, or excess kurtosis, that the shuffles give a difference of two means."""
        deviations = self._units.linear - self._units.linear.mean()
        if not deviations.any():
            return 0.0
        deviations /= np.abs(deviations).max()
        squares = deviations * deviations
        skewness = (squares * deviations).mean() / squares.mean() ** 1.5
        kurtosis = (squares * squares).mean() / squares.mean() ** 2 - 3
        a, b = np.meshgrid(1 / self._telling_sizes, 1 / self._telling_sizes)
        third, fourth = skewness * (a * a - b * b) / (a + b) ** 1.5, kurtosis * (a**3 + b**3) / (a + b) ** 2
        return float(np.abs([third, fourth]).max())

    @property
    def unevenness(self) -> float:
        """By what share a group's size changes if the strata count by their part in the variance."""
        return float(np.abs(self._telling_sizes / self._sizes - 1).max())

    @cached_property
    def _telling_sizes(self) -> np.ndarray:
        """The groups' sizes, were they everywhere as in the strata that vary most."""
        linear, strata = self._units.linear, self._units.strata
        if strata is None or not linear.any():
            return self._sizes
        counts, scaled = np.bincount(strata), linear / np.abs(linear).max()
        spreads = np.bincount(strata, (scaled - (np.bincount(strata, scaled) / counts)[strata]) ** 2) / counts
        weights = spreads[strata] + 1e-12
        return np.bincount(self._units.codes, weights / weights.mean())

    def draw(self, read: Callable[[Any], np.ndarray], plan: Plan) -> np.ndarray:
        """What `read` makes of the summaries of each shuffle, and last of the labels as they are."""
        values, masses, groups = self._units[:3]
        kinds = _kinds(values, masses)
        rng = plan_for(plan, kinds).generator(0)
        counts, mass = np.bincount(kinds), np.bincount(kinds, masses)
        first = values[np.unique(kinds, return_index=True)[1]]  # so that a kind of one value has just that
        levels = first + np.bincount(kinds, (values - first[kinds]) * masses) / mass
        seen = np.bincount(groups * len(counts) + kinds, minlength=len(self._sizes) * len(counts))
        seen = seen.reshape(-1, 1, len(counts)).astype(float)
        starts = range(0, plan.n_resamples, _AT_ONCE)
        dealt = (_deal(counts, self._sizes, min(_AT_ONCE, plan.n_resamples - done), rng) for done in starts)
        with np.errstate(all="ignore"):
            return np.hstack(
                [
                    read(self._plain.of_tallies(levels, mass / counts, own, self._index))
                    for own in chain(dealt, [seen])
                ]
            )

    def _t_statistics(self, plan: Plan) -> np.ndarray:
        return self.draw(partial(self._parts, self._plain, 0), plan)


def _kinds(values: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """Which tally each unit goes into. If all have one mass, those follow the order of the values."""
    if masses.min() == masses.max():
        return _steps(values, _STEPS)
    both = _steps(values, _STEPS // 2) * _STEPS + _steps(masses, _MASS_STEPS)
    return np.unique(both, return_inverse=True)[1]


def _steps(values: np.ndarray, count: int) -> np.ndarray:
    """The number of each distinct value, or of its set of neighbours. A common value is a set of its own."""
    levels, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    if len(levels) <= 2 * count:
        return codes
    by_rank, by_size = (np.cumsum(counts) - counts / 2) / len(values), (levels - levels[0]) / np.ptp(levels)
    return np.unique(np.floor(by_rank * count) + np.floor(by_size * count), return_inverse=True)[1][codes]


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
