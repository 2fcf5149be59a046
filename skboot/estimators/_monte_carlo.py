"""The Monte Carlo test, and the parametric bootstrap test."""

from typing import Any

import numpy as np

from .._distributions import as_distribution
from .._engine import Plan
from .._random import RandomStateLike
from .._sample import Sample
from ..resamplers._base import Resampler
from ..resamplers._known import KnownDistribution
from ..statistics._names import as_calculator
from ._analysis import Analysis, bind, null_findings, resampler_used, split_columns, start_runs
from ._base import observe
from ._docs import shared_docs
from ._hypothesis import HypothesisTest


@shared_docs
class MonteCarloTest(HypothesisTest):
    """Test that the data come from `null`, by simulating the statistic under it.

    Each tail's p-value is (1 + the number of replicates at least as extreme) / (n_resamples + 1).

    Parameters
    ----------
    {statistic}
    null : frozen distribution or resampler
        A resampler is first fitted to the data, which makes this the parametric bootstrap test. A statistic
        that needs estimates of the parameters must then make them anew from each resample.
    {null}
    {running}

    Attributes
    ----------
    {attributes}

    See Also
    --------
    ParametricResampler : Fits a family of distributions.

    Examples
    --------
    >>> from scipy import stats
    >>> x = [2.1, 0.4, 1.8, 2.9, 1.1]
    >>> MonteCarloTest("mean", stats.norm(0, 1), random_state=0).fit(x).pvalue() < 0.01
    True
    """

    def __init__(
        self,
        statistic: Any,
        null: Any,
        *,
        n_resamples: int = 9999,
        alternative: str = "two-sided",
        nan_policy: str = "raise",
        random_state: RandomStateLike = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.statistic = statistic
        self.null = null
        self.n_resamples = n_resamples
        self.alternative = alternative
        self.nan_policy = nan_policy
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _analyse(self, sample: Sample, plan: Plan) -> Analysis:
        calculator, resampler = as_calculator(self.statistic), self.null
        if not isinstance(resampler, Resampler):
            resampler = KnownDistribution(as_distribution("null", self.null, also=", or a resampler"))
        runs = start_runs(resampler, bind(calculator, split_columns(calculator, sample, resampler)), plan)
        findings = []
        for run in runs:
            run.plan = plan
            findings += null_findings(
                run.calculator, run.estimate, run.replicates, self.alternative, run.n_redrawn
            )
        return Analysis(findings, resampler_used(runs))

    def _observe(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        calculator = as_calculator(self.statistic)
        return observe(bind(calculator, split_columns(calculator, sample)))
