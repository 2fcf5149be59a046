"""The default interval for a share of ones."""

import numpy as np

from .._data.batch import Batch
from .._engine.effective_size import effective_sizes
from .._engine.runs import SampleRun
from ._drawn import Drawn
from ._replicates import Replicates


class Binomial(Drawn):
    """Clopper and Pearson's interval, at the number of independent rows that the sample is worth.

    That number is never taken to exceed the rows, so strata make no difference.
    """

    name = "binomial"

    def _draws(self, run: SampleRun, index: int, rng: np.random.Generator) -> Batch:
        outcomes, count = run.statistic.outcomes(index), run.plan.n_resamples
        assert outcomes is not None
        sizes = np.minimum(effective_sizes(run, outcomes, rng.spawn(1)[0], count), len(outcomes))
        share = outcomes.mean()
        ones, zeros = rng.standard_gamma(sizes * share), rng.standard_gamma(sizes * (1 - share))
        undecided = rng.standard_exponential(count)  # one more row, which may be either
        total = ones + zeros + undecided
        return Batch((ones + undecided / 2) / total, ones / total, 1 - zeros / total)

    def _is_degenerate(self, replicates: Replicates) -> bool:
        return False
