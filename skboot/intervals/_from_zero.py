"""The default interval for a quantile of censored data."""

import numpy as np

from .._data.batch import Batch
from ._interval import percentile_of
from ._limits import LOWER, Limits
from ._percentile import Percentile
from ._replicates import Replicates
from ._scales import Scale


class FromZero(Percentile):
    """The percentile interval, in which a replicate before the first event may lie anywhere from 0 to it.

    The data say nothing of how the curve falls there.
    """

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        sample, batch = replicates.run.statistic.sample, replicates.batch
        first = sample.values[sample.observed, 0].min()
        start = 0.0 if sample.entry is None else sample.entry.min()
        early = batch.upper < first
        limits = percentile_of(
            Batch(batch.value, np.where(early, start, batch.lower), np.maximum(batch.upper, first))
        )
        limits.remarks = ((LOWER, float(early.mean()), "from the first entry" if start else "from 0"),)
        return limits
