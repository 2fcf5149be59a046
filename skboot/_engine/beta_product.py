"""A product of Beta(r, 1) factors, as the beta distribution with its mean and variance.

That is exact where each r is one less than the one before, as it is without censoring.
"""

from typing import Any

import numpy as np


def factor_moments(risk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The logarithms of each factor's mean, and of its mean square over its squared mean. Both add up."""
    return -np.log1p(1 / risk), np.log1p(1 / (risk * (risk + 2)))


def beta_shapes(log_mean: np.ndarray, log_spread: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sum of the two shapes, and the share of the second: how far survival is expected to fall."""
    fallen = -np.expm1(log_mean)
    return fallen / ((1 - fallen) * np.expm1(log_spread)) - 1, fallen


def beta_score(log_mean: np.ndarray, log_spread: np.ndarray, q: Any) -> np.ndarray:
    """Peizer and Pratt's normal score of the chance that survival is below 1 - q."""
    total, fallen = beta_shapes(log_mean, log_spread)
    size = total - 2 / 3
    share = (fallen * total - 1 / 3) / size
    deviance = share * np.log(share / q) + (1 - share) * np.log((1 - share) / (1 - q))
    return np.copysign(np.sqrt(2 * size * np.abs(deviance)), share - q)
