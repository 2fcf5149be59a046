"""The mean of paired differences, with its distribution when the two values of a pair change places."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from .._common.seeds import generator
from .._common.workers import map_blocks
from .._data.sample import Sample
from .comparisons import Comparison, Reference, reference_from
from .pivots.means import NOISE
from .pivots.pivot import Gap
from .replicate import Plan

_CELLS_AT_ONCE = 2**17


class SignFlips(Comparison):
    """Student's t of the differences. The pairs of a cluster change places together."""

    no_effect, formula = 0.0, "Student's t"

    def __init__(self, differences: Sample, plan: Plan) -> None:
        self._sample, self._plan = differences, plan
        units = np.arange(differences.n) if differences.groups is None else differences.groups.codes
        self._sizes = np.bincount(units)
        self._totals = np.array([np.bincount(units, column) for column in differences.values.T])
        self._moving = self._totals.any(axis=0)  # the others are the same either way
        self.n_units, self.log_arrangements = int(self._moving.sum()), len(self._sizes) * math.log(2)

    @cached_property
    def gaps(self) -> Sequence[Callable[[float], Gap]]:
        first = self._totals[:, :1] / self._sizes[0]
        shifted = self._totals - first * self._sizes  # exactly 0 if all pairs differ alike
        shift = shifted.sum(axis=1, keepdims=True) / self._sample.n
        variances = self._variance(np.square(shifted - shift * self._sizes).sum(axis=1))
        both = zip((first + shift)[:, 0], variances, strict=True)
        return [partial(_gap, mean, variance, len(self._sizes) - 1) for mean, variance in both]

    @cached_property
    def reference(self) -> Reference:
        plan = self._plan
        exact = self.n_units <= math.log2(plan.n_resamples)
        if exact:
            values = self._studentized((np.arange(2**self.n_units) >> np.arange(self.n_units)[:, None]) & 1)
        else:
            step = max(1, _CELLS_AT_ONCE // self.n_units)
            counts = [min(step, plan.n_resamples - done) for done in range(0, plan.n_resamples, step)]
            blocks = map_blocks(partial(self._block, counts), counts, plan.n_jobs, plan.verbose, " resamples")
            values = np.hstack(list(blocks))
        unmoved = self._studentized(np.zeros((self.n_units, 1)))[:, 0]
        return reference_from(values, exact, unmoved, self._observed(), self._sample)

    def _block(self, counts: list[int], index: int) -> np.ndarray:
        rng = generator(self._plan.branch(index).seed)
        return self._studentized(rng.integers(2, size=(self.n_units, counts[index]), dtype=np.int8))

    def _studentized(self, flipped: np.ndarray) -> np.ndarray:
        totals, sizes, signs = self._totals[:, self._moving], self._sizes, 1.0 - 2 * flipped
        mean, raw = totals @ signs / self._sample.n, np.square(totals).sum(axis=1, keepdims=True)
        squares = raw - 2 * mean * (totals * sizes[self._moving] @ signs) + mean**2 * (sizes @ sizes)
        with np.errstate(all="ignore"):
            return Gap(mean, self._variance(np.where(squares > NOISE * raw, squares, 0))).studentized()

    def _variance(self, squares: np.ndarray) -> np.ndarray:
        return squares * len(self._sizes) / (len(self._sizes) - 1) / self._sample.n**2


def _gap(mean: float, variance: float, df: int, value: float) -> Gap:
    return Gap(mean - value, variance, df)
