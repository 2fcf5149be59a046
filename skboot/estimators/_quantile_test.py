"""The test of a quantile."""

from typing import Any

from .._common.checks import as_list, check_fraction
from .._common.seeds import RandomStateLike
from ..statistics._quantile import Quantile
from ..statistics._statistic import Statistic
from ._docs import shared_docs
from ._one_sample import OneSampleTest


@shared_docs
class QuantileTest(OneSampleTest):
    """Test that the q-quantile is `null_value`, on complete or right-censored data.

    By default this inverts an interval from the order statistics, or with `event` the percentile interval of
    the beta product. For heavily tied data the limits are rounded outward to observed values. If a limit
    lies beyond the data, `interval_` says that it rests on an assumed tail.

    Parameters
    ----------
    q : float or list of floats, default=0.5
    null_value : float, timedelta, or one for each hypothesis, default=0
    not_reached : {"infinite", "drop", "last_event", "exponential"}, default="infinite"
        The rule for a survival curve that never gets down to 1 - q; see :class:`skboot.statistics.Quantile`.
    {method}
    {running}

    Attributes
    ----------
    {attributes}

    See Also
    --------
    QuantileCountTest : Counts the values below the null value.

    Examples
    --------
    >>> from skboot.datasets import load_flow_rates
    >>> test = QuantileTest(q=0.5, null_value=5400, random_state=0).fit(load_flow_rates())
    >>> test.score(), test.pvalue() > 0.10
    (5370.0, True)
    """

    def __init__(
        self,
        q: Any = 0.5,
        null_value: Any = 0,
        not_reached: str = "infinite",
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
        self.q = q
        self.null_value = null_value
        self.not_reached = not_reached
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
        levels = [check_fraction("q", q) for q in as_list("q", self.q)]
        return Quantile(levels, not_reached=self.not_reached).configured()
