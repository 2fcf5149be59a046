"""The mean of paired differences, with its distribution when the two values of a pair change places."""

import math
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from ..._data.batch import Batch
from ..._data.sample import Sample
from ..._engine.replicate import Plan
from .arrangements import Swaps
from .comparison import Comparison, PermutationValues
from .means import NOISE
from .pivot import TFunction, TStatistic


class SignFlips(Comparison):
    """Student's t = mean / (sd / sqrt(n)) of the differences. The pairs of a cluster flip together."""

    no_effect, formula = 0.0, "Student's t"

    def __init__(self, differences: Sample, plan: Plan) -> None:
        self._sample, self._plan = differences, plan
        units = differences.unit_codes()
        self._sizes = np.bincount(units)
        self._totals = np.array([np.bincount(units, column) for column in differences.values.T])
        self._moving = self._totals.any(axis=0)  # the others are the same either way
        self.n_units, self.log_arrangements = int(self._moving.sum()), len(self._sizes) * math.log(2)

    def n_moving(self, index: int) -> int:
        return int(np.count_nonzero(self._totals[index]))

    @cached_property
    def t_functions(self) -> Sequence[TFunction]:
        first = self._totals[:, :1] / self._sizes[0]
        shifted = self._totals - first * self._sizes  # exactly 0 if all pairs differ alike
        offset = shifted.sum(axis=1, keepdims=True) / self._sample.n
        variances = self._variance(np.square(shifted - offset * self._sizes).sum(axis=1))
        both = zip((first + offset)[:, 0], variances, strict=True)
        return [partial(_t_statistic, mean, variance, len(self._sizes) - 1) for mean, variance in both]

    @cached_property
    def permuted(self) -> PermutationValues:
        batch, exact = Swaps(self.n_units).evaluate(self._studentized, len(self._totals), self._plan)
        unmoved = self._studentized(np.arange(2 * self.n_units)[None] % 2).value[:, 0]
        return PermutationValues.of(batch, exact, unmoved, self._observed(), self._sample)

    def _studentized(self, labels: np.ndarray) -> Batch:
        totals, sizes, signs = self._totals[:, self._moving], self._sizes, 1.0 - 2 * labels[:, ::2].T
        mean, raw = totals @ signs / self._sample.n, np.square(totals).sum(axis=1, keepdims=True)
        squares = raw - 2 * mean * (totals * sizes[self._moving] @ signs) + mean**2 * (sizes @ sizes)
        with np.errstate(all="ignore"):
            variance = self._variance(np.where(squares > NOISE * raw, squares, 0))
            return Batch(TStatistic(mean, variance).studentized())

    def _variance(self, squares: np.ndarray) -> np.ndarray:
        return squares * len(self._sizes) / (len(self._sizes) - 1) / self._sample.n**2


def _t_statistic(mean: float, variance: float, df: int, value: float) -> TStatistic:
    return TStatistic(mean - value, variance, df)
