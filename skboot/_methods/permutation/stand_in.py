"""Permutation tests whose shuffles are those of something cheaper than all the rows."""

import copy
import zlib
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np

from ..._common.pickling import Stored
from ..._engine.replicate import Plan
from ...exceptions import IncompatibleMethodError
from .comparison import Comparison, PermutationValues
from .interval import Permutation
from .pivot import TStatistic

_ALIKE = 0.01


class StandIn(Stored):
    """Answers like the `groups` that it wraps, for one value of the statistic.

    Each comparison is set against its own shuffled values. The largest of them all would be ruled by a small
    skewed group, and hide a plain difference between two large ones.
    """

    method: ClassVar[str]
    serves: ClassVar[str]

    def __init__(self, groups: Any, index: int) -> None:
        self._groups, self._index = groups, index
        self._drawn: dict[Any, TStatistic] = {}

    @classmethod
    def suits(cls, groups: Any) -> bool:
        raise NotImplementedError

    @classmethod
    def of(cls, groups: Any, index: int) -> Self:
        if groups is None or not cls.suits(groups):
            raise IncompatibleMethodError(f"{cls.method!r} compares {cls.serves}. Leave interval at 'auto'.")
        key = f"{cls.method} {index}"
        if key not in groups.shared:
            groups.shared[key] = cls(groups, index)
        return groups.shared[key]

    @classmethod
    def inside(cls, comparison: Any, index: int) -> Any:
        """The comparison with these shuffles in place of its own."""
        groups, other = cls.of(getattr(comparison, "groups", None), index), copy.copy(comparison)
        vars(other).pop("permuted", None)
        other.groups = groups
        return other

    def observed(self, pair: Any) -> Any:
        return self._groups.observed(pair)

    def t_statistic(self, drawn: dict[Any, TStatistic], pair: Any) -> TStatistic:
        return drawn[pair]

    def permute(
        self, read: Callable[[Any], np.ndarray], observed: np.ndarray, plan: Plan
    ) -> PermutationValues:
        if not self._drawn:  # one set of shuffles serves all the pairs
            parts = self._t_statistics(plan).reshape(len(self._groups.pairs), 3, -1)
            self._drawn = {
                pair: TStatistic(*own) for pair, own in zip(self._groups.pairs, parts, strict=True)
            }
        with np.errstate(all="ignore"):
            values: Any = {self._index: with_observed(read(self._drawn), observed[self._index])}
        return PermutationValues(values, False, 1e-7)

    def _t_statistics(self, plan: Plan) -> np.ndarray:
        """What `_parts` makes of each shuffle, and last of the labels as they are."""
        raise NotImplementedError

    def _parts(self, groups: Any, index: int, summaries: Any) -> np.ndarray:
        """(3 pairs, b) the parts of each pair's t."""
        each = (np.broadcast_arrays(*groups.t_statistic(summaries, pair)) for pair in groups.pairs)
        return np.array([part[index] for parts in each for part in parts])


def plan_for(plan: Plan, order: np.ndarray) -> Plan:
    """A seed of its own for each column, from the order of its values.

    With one seed, unrelated columns would get like shuffles, and `adjust="max_t"` would take them for one.
    """
    return plan.branch(zlib.crc32(order.astype("<i8").tobytes()))


def with_observed(values: np.ndarray, observed: float) -> np.ndarray:
    """Put the data's own value in place of the last, which is what the stand-in makes of the data.

    Many shuffles may share that one, as when a small group holds only zeros. They must count as extreme too.
    """
    alike = np.isclose(values, values[-1], rtol=_ALIKE, atol=0) & (np.abs(values) < abs(observed))
    return np.append(np.where(alike, observed, values)[:-1], observed)


class StandInPermutation(Permutation):
    def __init__(self, comparison: Any) -> None:
        self.comparison = comparison

    def _permuted(self, comparison: Comparison) -> PermutationValues:
        return self.comparison.permuted
