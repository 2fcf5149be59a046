"""Estimation without a test."""

from dataclasses import dataclass
from typing import Any

from ._docs import shared_docs
from ._one_sample import OneSampleEstimator


@shared_docs
@dataclass(eq=False, repr=False)
class Bootstrap(OneSampleEstimator):
    """Estimate a statistic's bias and standard error, and give a confidence interval.

    Parameters
    ----------
    {statistic}
    {method}
    {shared}

    See Also
    --------
    BootstrapTest : The same, with a null hypothesis.

    References
    ----------
    - Efron and Tibshirani (1993). An Introduction to the Bootstrap. Chapman & Hall/CRC.

    Examples
    --------
    >>> from skboot.datasets import load_air_conditioning
    >>> result = Bootstrap("mean", random_state=0).fit(load_air_conditioning())
    >>> round(result.statistic_, 1), result.interval_
    (108.1, 'studentized')
    """

    statistic: Any = "mean"
