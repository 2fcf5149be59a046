"""Permutation tests whose shuffles are those of something cheaper than all the rows."""

import copy
from typing import Any, ClassVar, Self

import numpy as np

from ..._common.pickling import Stored
from ...exceptions import IncompatibleMethodError
from .comparison import Comparison, PermutationValues
from .interval import Permutation
from .pivot import TStatistic


class StandIn(Stored):
    """Answers like the `groups` that it wraps, for one value of the statistic. A subclass has `permute`."""

    method: ClassVar[str]
    serves: ClassVar[str]

    def __init__(self, groups: Any, index: int) -> None:
        self._groups, self._index, self._plain = groups, index, groups.without_strata()
        self.pairs, self.no_effect, self.kind = groups.pairs, groups.no_effect, groups.kind
        self.shared: dict[str, Any] = {}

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

    def observed_overall(self) -> Any:
        return self._groups.observed_overall()

    def t_statistic(self, summaries: Any, pair: Any) -> TStatistic:
        return self._plain.t_statistic(summaries, pair)

    def overall(self, summaries: Any) -> Any:
        return self._plain.overall(summaries)

    def _with_observed(self, drawn: np.ndarray, observed: np.ndarray) -> PermutationValues:
        values: Any = {self._index: np.append(drawn, observed[self._index])}
        return PermutationValues(values, False, 1e-7)


class StandInPermutation(Permutation):
    def __init__(self, comparison: Any) -> None:
        self.comparison = comparison

    def _permuted(self, comparison: Comparison) -> PermutationValues:
        return self.comparison.permuted
