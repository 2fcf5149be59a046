"""The default interval for a time series."""

import numpy as np

from .._data.batch import Batch
from .._engine.autoregression import studentized_means, variance_factor
from .._engine.runs import SampleRun
from ..resamplers._efron import EfronResampler
from ._drawn import Drawn
from ._limits import Unavailable
from ._replicates import on_scale
from ._scales import as_scale


class Autoregressive(Drawn):
    """A studentized interval from an autoregression of the rows' influence on the statistic.

    The estimate errs by about the mean of that series, so the method for a mean serves any smooth statistic.
    """

    name = "autoregressive"

    def _draws(self, run: SampleRun, index: int, rng: np.random.Generator) -> Batch:
        estimate, influence = run.estimate.value[index, 0], run.influence[index]
        if not 0 < np.abs(influence).max() < np.inf or len(influence) < 4:
            raise Unavailable("the jackknife values are all equal, not all finite, or fewer than 4")
        scale, series = as_scale(self.scale, estimate), influence / np.abs(influence).max()
        if run.statistic.family == "callable":  # it may be too rough for the jackknife to give its variance
            # On many rows, the calls for the jackknife count towards those for this second run.
            count = max(run.plan.n_resamples - len(influence), 100) if len(influence) < run.n_units else None
            error = max(run.under(EfronResampler(), count).standard_error[index], np.linalg.norm(influence))
        else:
            error = np.linalg.norm(influence)
        error *= scale.slope(estimate) * np.sqrt(variance_factor(series)[0])
        pivots = studentized_means(series, rng, run.plan.n_resamples)
        return Batch(np.clip(scale.inverse(on_scale(scale, estimate) - error * pivots), *run.bounds))
