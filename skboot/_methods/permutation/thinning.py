"""Shuffles of a small group among very many rows, for a statistic that is no mean of them.

How the small group's statistic scatters hardly depends on the number of the other rows. So those are cut
down, and the shuffles deal out evenly spaced rows of the sorted pool.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._engine.replicate import Plan
from .comparison import PermutationValues
from .stand_in import StandIn

MOST_KEPT = 1000  # rows of a group


class ThinnedGroups(StandIn):
    method = "thinned_permutation"
    serves = "groups of rows without strata or clusters by a quantile"

    @classmethod
    def suits(cls, groups: Any) -> bool:
        return getattr(groups.kind, "is_score", False) and groups.sample.strata is None

    def permute(
        self, read: Callable[[Any], np.ndarray], observed: np.ndarray, plan: Plan
    ) -> PermutationValues:
        sample, sizes = self._groups.sample, np.minimum(self._groups.sizes[0], MOST_KEPT)
        column = sample.values[:, self._index * sample.k // len(observed)]
        places = ((np.arange(sizes.sum()) + 0.5) * sample.n / sizes.sum()).astype(np.intp)
        few = sample.take(np.lexsort((sample.observed, column))[places])
        labels = replace(sample.y, codes=np.repeat(np.arange(len(sizes)), sizes))
        drawn = self._groups.on(replace(few, y=labels)).permute(read, observed, plan)
        return self._with_observed(drawn.values[self._index, :-1], observed)
