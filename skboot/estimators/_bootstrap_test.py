"""The test of any statistic of one sample."""

from dataclasses import dataclass
from typing import Any

from ._docs import shared_docs
from ._one_sample import OneSampleTest


@shared_docs
@dataclass(eq=False, repr=False)
class BootstrapTest(OneSampleTest):
    """Test that a statistic's true value is `null_value`, by inverting a bootstrap interval.

    Parameters
    ----------
    {statistic}
    null_value : float, timedelta, or one for each hypothesis, default=0
    {method}
    {shared}

    See Also
    --------
    QuantileTest, CorrelationTest, TwoSampleTest

    References
    ----------
    - Davison and Hinkley (1997). Bootstrap Methods and Their Application. Cambridge University Press.

    Examples
    --------
    >>> from skboot.datasets import load_air_conditioning
    >>> BootstrapTest("mean", null_value=30, random_state=0).fit(load_air_conditioning()).pvalue() < 0.05
    True
    """

    statistic: Any = "mean"
    null_value: Any = 0
