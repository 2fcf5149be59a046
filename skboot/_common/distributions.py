"""One face for scipy's frozen distributions and its newer random variables."""

from typing import Any

import numpy as np
from scipy import stats

from ..exceptions import InvalidParameterError
from .checks import refuse_class


def as_distribution(name: str, distribution: Any, also: str = "") -> Any:
    """Return an object with the methods of a frozen distribution."""
    refuse_class(name, distribution)
    if hasattr(distribution, "icdf") and hasattr(distribution, "sample"):
        return RandomVariable(distribution)
    unfrozen = isinstance(distribution, stats.rv_continuous | stats.rv_discrete) and distribution.shapes
    if unfrozen or not hasattr(distribution, "rvs"):
        raise InvalidParameterError(
            f"{name} must be a frozen scipy.stats distribution, such as stats.lognorm(1){also}; "
            f"got {distribution!r}."
        )
    if hasattr(distribution, "support") and np.isnan(distribution.support()).any():
        raise InvalidParameterError(f"The distribution given as {name} has invalid parameters.")
    return distribution


class RandomVariable:
    def __init__(self, variable: Any) -> None:
        self._variable = variable
        self.ppf, self.cdf, self.sf = variable.icdf, variable.cdf, variable.ccdf
        self.mean, self.var, self.support = variable.mean, variable.variance, variable.support

    def rvs(self, size: Any, random_state: np.random.Generator) -> np.ndarray:
        return np.asarray(self._variable.sample(size, rng=random_state))
