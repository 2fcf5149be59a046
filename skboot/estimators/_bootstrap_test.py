"""The test of any statistic of one sample."""

from typing import Any

from .._common.seeds import RandomStateLike
from ..statistics._names import as_statistic
from ..statistics._statistic import Statistic
from ._docs import shared_docs
from ._one_sample import OneSampleTest


@shared_docs
class BootstrapTest(OneSampleTest):
    """Test that a statistic's true value is `null_value`, by inverting a bootstrap interval.

    Parameters
    ----------
    {statistic}
    null_value : float, timedelta, or one for each hypothesis, default=0
    {method}
    {running}

    Attributes
    ----------
    {attributes}

    See Also
    --------
    QuantileTest, CorrelationTest, TwoSampleTest

    Examples
    --------
    >>> from skboot.datasets import load_air_conditioning
    >>> BootstrapTest("mean", null_value=30, random_state=0).fit(load_air_conditioning()).pvalue() < 0.05
    True
    """

    def __init__(
        self,
        statistic: Any = "mean",
        null_value: Any = 0,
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
        self.null_value = null_value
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
