"""The default interval for a share of ones."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, betaincc, betainccinv, betaincinv

from .._data.batch import Batch
from .._engine.effective_size import effective_sizes
from .._engine.runs import SampleRun
from ._drawn import Drawn
from ._limits import LOWER, UPPER, Limits
from ._replicates import Replicates
from ._scales import Scale


class Binomial(Drawn):
    """Clopper and Pearson's interval, at the number of independent rows that the sample is worth.

    That number is never taken to exceed the rows, so strata make no difference.
    """

    name = "binomial"

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        run = replicates.run.groups[0]
        sample, outcomes = run.statistic.sample, run.statistic.outcomes(replicates.index)
        designed = (
            sample.strata is not None or sample.groups is not None or not run.resampler.independent_rows
        )
        if designed or len(replicates.run.groups) > 1:
            return super()._build(replicates, scale)
        return ExactLimits(int(np.count_nonzero(np.asarray(outcomes))), sample.n)

    def _draws(self, run: SampleRun, index: int, rng: np.random.Generator) -> Batch:
        outcomes, count = run.statistic.outcomes(index), run.plan.n_resamples
        assert outcomes is not None
        sizes = np.minimum(effective_sizes(run, outcomes, rng.spawn(1)[0], count), len(outcomes))
        return cautious_shares(sizes, outcomes.mean(), rng)

    def _is_degenerate(self, replicates: Replicates) -> bool:
        return False


def cautious_shares(sizes: np.ndarray, share: float, rng: np.random.Generator) -> Batch:
    """For each number of rows, a range of plausible true shares. Their ends have the exact limits."""
    ones, zeros = rng.standard_gamma(sizes * share), rng.standard_gamma(sizes * max(1 - share, 0))
    undecided = rng.standard_exponential(len(sizes))  # one more row, which may be either
    total = ones + zeros + undecided
    return Batch((ones + undecided / 2) / total, ones / total, 1 - zeros / total)


@dataclass
class ExactLimits(Limits):
    ones: int
    n: int

    def limit(self, side: int, tail: float) -> float:
        if self._is_at_end(side):
            return float(side == UPPER)
        return float((betaincinv if side == LOWER else betainccinv)(*self._shapes(side), tail))

    def tail(self, side: int, null: float, tolerance: float = 0.0) -> float:
        if self._is_at_end(side):
            beyond = float(side * null <= (side == UPPER))
        else:
            beyond = float((betainc if side == LOWER else betaincc)(*self._shapes(side), np.clip(null, 0, 1)))
        return max(beyond, float(np.finfo(float).tiny))

    def tail_error(self, tail: float) -> float:
        return 0.0

    def _is_at_end(self, side: int) -> bool:
        return self.ones == (0 if side == LOWER else self.n)

    def _shapes(self, side: int) -> tuple[int, int]:
        return self.ones + (side == UPPER), self.n - self.ones + (side == LOWER)
