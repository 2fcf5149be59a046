"""Estimation without a test."""

from typing import Any

from .._common.seeds import RandomStateLike
from ..statistics._names import as_statistic
from ..statistics._statistic import Statistic
from ._docs import shared_docs
from ._one_sample import OneSampleEstimator


@shared_docs
class Bootstrap(OneSampleEstimator):
    """Estimate a statistic's bias and standard error, and give a confidence interval.

    Parameters
    ----------
    {statistic}
    {method}
    {running}

    Attributes
    ----------
    {attributes}

    See Also
    --------
    BootstrapTest : The same, with a null hypothesis.

    Examples
    --------
    >>> from skboot.datasets import load_air_conditioning
    >>> result = Bootstrap("mean", random_state=0).fit(load_air_conditioning())
    >>> round(result.statistic_, 1), result.interval_
    (108.1, 'studentized')
    """

    def __init__(
        self,
        statistic: Any = "mean",
        *,
        resampler: Any = None,
        interval: Any = "auto",
        n_resamples: int = 9999,
        confidence_level: float = 0.95,
        alternative: str = "two-sided",
        nan_policy: str = "raise",
        random_state: RandomStateLike = None,
        n_jobs: int | None = None,
        verbose: int | str = "auto",
    ) -> None:
        self.statistic = statistic
        self.resampler = resampler
        self.interval = interval
        self.n_resamples = n_resamples
        self.confidence_level = confidence_level
        self.alternative = alternative
        self.nan_policy = nan_policy
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def chosen_statistic(self) -> Statistic:
        return as_statistic(self.statistic)
