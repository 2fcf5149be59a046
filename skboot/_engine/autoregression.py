"""Autoregressions, which measure how much the dependence in a series adds to the variance of its mean.

A model is held as its partial autocorrelations, which keep it stationary while they lie within (-1, 1).
"""

import numpy as np
from scipy.signal import correlate, lfilter
from scipy.special import ndtri
from scipy.stats import rankdata

_LONGEST = 1000  # a longer series is simulated at this length, which errs on the safe side
_BURN_IN = 40
_CELLS_AT_ONCE = 2**17
_QUARTILE = 0.674  # of the normal distribution
_LONGEST_CYCLE = 400
_FALSE_CYCLES = 0.002  # how often a series without a cycle may seem to have one


def variance_factor(series: np.ndarray) -> tuple[float, float]:
    """How many times the variance of the mean exceeds that for independent rows; and that figure's df."""
    n = len(series)
    partials = _partials((series - series.mean())[None], _highest_order(n))
    factor, order = _factor(partials, n)
    # The logarithm of the factor is twice a sum of atanh's, and that of a chi-square has variance 2 / df.
    return float(factor[0]), float(n / (2 * (1 / (1 - partials[0, : order[0]] ** 2)).sum()))


def missed_cycle(series: np.ndarray) -> int | None:
    """A lag beyond the model's reach at which its residuals still agree, as those of a seasonal series do."""
    centred, order = series - series.mean(), _highest_order(len(series))
    residuals = lfilter(_polynomial(_partials(centred[None], order)[0]), 1.0, centred)[order:]
    # Ranks keep two large values, which are always some lag apart, from passing for a cycle.
    scores = rankdata(residuals) - (len(residuals) + 1) / 2
    lags = np.arange(order + 1, min(len(scores) // 3, _LONGEST_CYCLE) + 1)
    if not len(lags) or not scores.any():
        return None
    products = correlate(scores, scores, method="fft")[len(scores) - 1 + lags]
    z = products / np.mean(scores**2) / np.sqrt(len(scores) - lags)
    return int(lags[z.argmax()]) if z.max() > -ndtri(_FALSE_CYCLES / len(lags)) else None


def studentized_means(series: np.ndarray, rng: np.random.Generator, count: int) -> np.ndarray:
    """The means of series that are simulated like this one, each over its own standard error."""
    n, order = len(series), _highest_order(len(series))
    centred = series - series.mean()
    partials = _partials(centred[None], order)[0]
    residuals = lfilter(_polynomial(partials), 1.0, centred)[order:]
    residuals -= residuals.mean()
    # A series that happens to look less dependent than it is gets too small an error, and would also
    # simulate too mild a world. So the world is taken from the upper quartile of what the data allow.
    partials = np.minimum(partials + _QUARTILE * np.sqrt((1 - partials**2) / (n * order)), 1 - 0.5 / n)
    polynomial, length = _polynomial(partials), min(n, _LONGEST)
    step, pivots = max(1, _CELLS_AT_ONCE // (length + _BURN_IN)), []
    for done in range(0, count, step):
        shocks = residuals[rng.integers(len(residuals), size=(min(step, count - done), length + _BURN_IN))]
        drawn = lfilter([1.0], polynomial, shocks)[:, _BURN_IN:]
        means = drawn.mean(axis=1)
        drawn = drawn - means[:, None]
        variances = np.einsum("bn,bn->b", drawn, drawn) / (length * (length - 1))
        pivots.append(means / np.sqrt(variances * _factor(_partials(drawn, order), length)[0]))
    return np.nan_to_num(np.concatenate(pivots), posinf=np.inf, neginf=-np.inf)


def _highest_order(n: int) -> int:
    return round(n ** (1 / 3))


def _partials(centred: np.ndarray, order: int) -> np.ndarray:
    """(b, order) partial autocorrelations by Levinson's recursion, less their bias of order 1 / n."""
    count, n = centred.shape
    covariances = np.array(
        [np.einsum("bn,bn->b", centred[:, j:], centred[:, : n - j]) for j in range(order + 1)]
    )
    left = np.maximum(covariances[0], np.finfo(float).tiny)
    coefficients, partials = np.zeros((0, count)), np.empty((order, count))
    for j in range(order):
        partials[j] = k = (covariances[j + 1] - (coefficients * covariances[j:0:-1]).sum(axis=0)) / left
        coefficients = np.vstack([coefficients - k * coefficients[::-1], k])
        left = left * (1 - k * k)
    lags = np.arange(1, order + 1)
    return np.clip(partials.T + (2 - lags % 2 + (lags + 3) * partials.T) / n, 1 / n - 1, 1 - 1 / n)


def _factor(partials: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """The variance factor at the order that fits best, and that order.

    The penalty is half that of the corrected AIC, since too low an order costs more here than too high a one.
    """
    orders = np.arange(1, partials.shape[1] + 1)
    misfit = n * np.cumsum(np.log1p(-(partials**2)), axis=1) + (orders + 2) * n / np.maximum(
        n - orders - 3, 1
    )
    best = misfit.argmin(axis=1)
    return np.cumprod((1 + partials) / (1 - partials), axis=1)[np.arange(len(best)), best], best + 1


def _polynomial(partials: np.ndarray) -> np.ndarray:
    """The filter that turns the series into its shocks."""
    coefficients = np.zeros(0)
    for k in partials:
        coefficients = np.append(coefficients - k * coefficients[::-1], k)
    return np.append(1.0, -coefficients)
