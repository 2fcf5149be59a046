"""Silverman's test of the number of modes."""

import numpy as np

from .._engine import Plan, check_total, replicate
from .._forms import Batch
from .._random import RandomStateLike
from .._sample import Sample
from .._validation import check_count
from ..exceptions import InvalidDataError
from ..resamplers import KernelResampler
from ..statistics._modes import ModeCount, critical_bandwidth
from ._analysis import Analysis
from ._docs import shared_docs
from ._findings import NullFinding
from ._hypothesis import HypothesisTest


@shared_docs
class UnimodalityTest(HypothesisTest):
    """Test that the density has at most `n_modes` modes, by Silverman's method.

    The statistic is the smallest Gaussian bandwidth that leaves so few. Resamples are drawn with that
    kernel, shrunk to the sample's variance; the replicates are their numbers of modes at that bandwidth,
    and the p-value is the share with too many. The test is cautious, and takes an outlier for a mode.

    Parameters
    ----------
    n_modes : int, default=1
    n_resamples : int, default=9999
    {running}

    Attributes
    ----------
    {attributes}

    See Also
    --------
    KernelResampler : Draws the resamples.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal([0, 6], size=(40, 2)).ravel()
    >>> UnimodalityTest(n_resamples=999, random_state=0).fit(x).pvalue() < 0.01
    True
    """

    def __init__(
        self,
        n_modes: int = 1,
        *,
        n_resamples: int = 9999,
        nan_policy: str = "raise",
        random_state: RandomStateLike = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.n_modes = n_modes
        self.n_resamples = n_resamples
        self.nan_policy = nan_policy
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _analyse(self, sample: Sample, plan: Plan) -> Analysis:
        check_total(plan.n_resamples, sample.k)
        too_many, findings = Batch(np.array(check_count("n_modes", self.n_modes) + 1.0)), []
        for j, (bandwidth, timed) in enumerate(zip(*self._observe(sample), strict=True)):
            column = Sample.of(sample.values[:, j])
            resampler = KernelResampler("gaussian", bandwidth, shrink=True)._fitted_on(column)
            modes = replicate(resampler, ModeCount(bandwidth).on(column), plan)[0].pick(0)
            described = (sample.layout.names[j], "critical bandwidth", bool(timed), bandwidth)
            findings.append(_ModeFinding(*described, modes, 0, np.nan, "greater", 1.0, too_many))
        return Analysis(findings, resampler if sample.k == 1 else KernelResampler("gaussian", shrink=True))

    def _observe(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        sample.refuse("UnimodalityTest", ("event", "strata", "groups"))
        sample.require_numbers("UnimodalityTest")
        for name, column in zip(sample.layout.names, sample.values.T, strict=True):
            if len(np.unique(column)) <= self.n_modes:
                raise InvalidDataError(
                    f"Column {name!r} has no more than n_modes={self.n_modes} distinct value(s), so it "
                    "cannot show more modes."
                )
        bandwidths = [critical_bandwidth(column, self.n_modes) for column in sample.values.T]
        return np.array(bandwidths), np.array(sample.layout.durations)


class _ModeFinding(NullFinding):
    """The replicates count modes, so their spread is no standard error of the bandwidth."""

    replicate_name = "number of modes"

    @property
    def standard_error(self) -> float:
        return np.nan
