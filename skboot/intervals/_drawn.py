"""The base of intervals that draw plausible true values by a rule of their own."""

import numpy as np

from .._common.seeds import generator
from .._data.batch import Batch, contrast
from .._engine.runs import ContrastRun, SampleRun
from ._interval import Interval
from ._limits import Limits, OrderLimits
from ._replicates import Replicates
from ._scales import Scale


class Drawn(Interval):
    """The limits are quantiles of `n_resamples` draws; with two samples, of the contrast of their draws."""

    reads_replicates = False

    def _draws(self, run: SampleRun, index: int, rng: np.random.Generator) -> Batch:
        """(B,) draws for one estimate of one sample. A draw may be a range."""
        raise NotImplementedError

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        run = replicates.run
        each = [
            self._draws(group, replicates.index, generator(group.plan.branch(4).seed)) for group in run.groups
        ]
        drawn = contrast(each[0], each[1], run.ratio) if isinstance(run, ContrastRun) else each[0]
        limits = OrderLimits(drawn.lower, drawn.upper)
        if len(each) == 1:
            limits.remarks = self._remarks(drawn, run.groups[0], replicates.index)
        return limits

    def _remarks(self, drawn: Batch, run: SampleRun, index: int) -> tuple[tuple[int, float, str], ...]:
        return ()
