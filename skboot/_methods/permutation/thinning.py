"""Shuffles of a small group among very many rows, for a statistic that is no mean of them.

How the small group's statistic scatters hardly depends on the number of the other rows. So those are cut
down, and the shuffles deal out evenly spaced rows of the sorted pool.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._engine.replicate import Plan
from .stand_in import StandIn, plan_for

MOST_KEPT = 1000  # rows of a group


class ThinnedGroups(StandIn):
    method = "thinned_permutation"
    serves = "groups of rows without strata or clusters by a quantile"

    @classmethod
    def suits(cls, groups: Any) -> bool:
        return getattr(groups.kind, "is_score", False) and groups.sample.strata is None

    def _t_statistics(self, plan: Plan) -> np.ndarray:
        groups, sizes = self._groups, np.minimum(self._groups.sizes[0], MOST_KEPT)
        sample, count = groups.sample, len(groups.observed(groups.pairs[0]))
        column = sample.values[:, self._index * sample.k // count]
        places = ((np.arange(sizes.sum()) + 0.5) * sample.n / sizes.sum()).astype(np.intp)
        order = np.lexsort((sample.observed, column))
        few, plan = sample.take(order[places]), plan_for(plan, order)
        codes = np.repeat(np.arange(len(sizes)), sizes)
        thinned = groups.on(replace(few, y=replace(sample.y, codes=codes)))
        read = partial(self._parts, thinned, self._index)
        drawn = thinned.shuffled(read, 3 * len(groups.pairs), plan)[0].value
        # These rows have no labels of their own, and a quantile's shuffled values are not tied.
        return np.column_stack([drawn, np.tile([0, 1, np.inf], len(groups.pairs))])
