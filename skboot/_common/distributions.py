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
        distribution = RandomVariable(distribution)
    unfrozen = isinstance(distribution, stats.rv_continuous | stats.rv_discrete) and distribution.shapes
    if unfrozen or not hasattr(distribution, "rvs"):
        raise InvalidParameterError(
            f"{name} must be a frozen scipy.stats distribution, such as stats.lognorm(1){also}; "
            f"got {distribution!r}."
        )
    if hasattr(distribution, "support") and np.isnan(distribution.support()).any():
        raise InvalidParameterError(f"The distribution given as {name} has invalid parameters.")
    return distribution


def as_univariate(name: str, distribution: Any, needs_quantiles: bool = True) -> Any:
    """The same, for one that must give a single number at each draw."""
    distribution = as_distribution(name, distribution)
    try:
        with np.errstate(all="ignore"):
            draws = np.asarray(distribution.rvs(size=7, random_state=np.random.default_rng(0)), dtype=float)
            middle = distribution.ppf(0.5) if needs_quantiles or hasattr(distribution, "ppf") else 0.0
    except (AttributeError, TypeError, ValueError) as error:
        raise InvalidParameterError(
            f"{name} must be a distribution of one variable, with one valid value for each parameter: {error}"
        ) from error
    if draws.shape != (7,) or np.ndim(middle) or np.isnan([*draws, middle]).any():
        raise InvalidParameterError(f"{name} must be a distribution of one variable, with valid parameters.")
    return distribution


class RandomVariable:
    def __init__(self, variable: Any) -> None:
        self._variable = variable
        self.ppf, self.cdf, self.sf = variable.icdf, variable.cdf, variable.ccdf
        self.mean, self.var, self.support = variable.mean, variable.variance, variable.support

    def rvs(self, size: Any, random_state: np.random.Generator) -> np.ndarray:
        return np.asarray(self._variable.sample(size, rng=random_state))
