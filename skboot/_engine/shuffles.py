"""A statistic under shuffles of y: at random, or in every distinct arrangement if there are few enough."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from .._data.batch import Batch, join
from ..exceptions import InvalidDataError
from ..resamplers._permutation import PermutationResampler
from ..statistics._shuffled import Shuffled
from .replicate import Plan, replicate


def shuffle(statistic: Shuffled, plan: Plan) -> tuple[Batch, bool]:
    """The values, and whether they are those of all arrangements, the observed one included.

    y is shuffled within strata, and between whole clusters.
    """
    if statistic.sample.groups is not None:
        statistic = _ByCluster(statistic)
    resampler, codes = PermutationResampler().fitted_on(statistic.sample), statistic.codes()
    if all(np.ptp(codes[rows]) == 0 for rows in statistic.sample.unit_strata().members()):
        where = "" if statistic.sample.strata is None else " within any stratum"
        raise InvalidDataError(f"y does not vary{where}, so there is nothing to shuffle.")
    orders = resampler.arrangements(codes, plan.n_resamples)
    if orders is None:
        return replicate(resampler, statistic, plan)[0], False
    return _each(statistic, orders), True


def _each(statistic: Any, orders: Iterator[np.ndarray]) -> Batch:
    batches, step = [], max(1, 2**17 // (statistic.sample.n + statistic.overhead))
    with np.errstate(all="ignore"):
        while chunk := list(islice(orders, step)):
            batches.append(statistic.from_rows(np.array(chunk)))
    return join(batches)


class _ByCluster(Shuffled):
    """Its sample has one row for each cluster."""

    def __init__(self, inner: Shuffled) -> None:
        clusters, codes = inner.sample.groups, inner.codes()
        assert clusters is not None
        self.inner, self._clusters = inner, clusters.codes
        self._first = clusters.firsts
        mixed = codes != codes[self._first][clusters.codes]
        if mixed.any():
            raise InvalidDataError(
                f"y varies within cluster {clusters.decode()[mixed].tolist()[0]!r} of groups, so whole "
                "clusters cannot be shuffled. To shuffle within pairs or blocks, pass them as strata."
            )
        self.sample = replace(inner.sample.take(self._first), groups=None)
        self.overhead = inner.overhead + inner.sample.n

    @property
    def n_values(self) -> int:
        return self.inner.n_values

    def codes(self) -> np.ndarray:
        return self.inner.codes()[self._first]

    def from_rows(self, rows: np.ndarray) -> Batch:
        return self.inner.from_rows(self._first[rows][:, self._clusters])
