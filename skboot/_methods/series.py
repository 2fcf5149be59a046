"""The interval for a time series, from an autoregression.

A model is held as its partial autocorrelations, which keep it stationary while they lie within (-1, 1).
"""

import numpy as np
from scipy.signal import correlate, lfilter
from scipy.special import ndtri
from scipy.stats import rankdata

from .._data.batch import Batch
from .._engine.runs import SampleRun
from ..exceptions import UnreliableWarning
from ..intervals._limits import Limits, Unavailable
from ..intervals._replicates import Replicates, on_scale
from ..intervals._scales import as_scale
from ..resamplers._efron import EfronResampler
from .confidence_distribution import ConfidenceDistribution
from .union import Union

_FEWEST_VALUES = 3
_TOO_DEPENDENT = (
    f"The series is worth fewer than {_FEWEST_VALUES} independent values, so its limits are very wide or "
    "unreliable. If it has a trend, analyse its changes from row to row."
)
_LONGEST = 1000  # a longer series is simulated at this length, which errs on the safe side
_BURN_IN = 40
_CELLS_AT_ONCE = 2**17
_QUARTILE = 0.674  # of the normal distribution
_LONGEST_CYCLE = 400
_FALSE_CYCLES = 0.002  # how often a series without a cycle may seem to have one


class Autoregressive(ConfidenceDistribution):
    """A studentized interval from an autoregression of the rows' influence on the statistic.

    The estimate errs by about the mean of that series, so the method for a mean serves any smooth statistic.
    With partial autocorrelations k, the variance of the mean is that for independent rows times
    prod((1 + k) / (1 - k)).

    References
    ----------
    - Bühlmann (1997). Sieve bootstrap for time series. Bernoulli 3, 123-148.
    """

    name = "autoregressive"
    in_words = "a fitted autoregression"

    def _draws(self, run: SampleRun, index: int, rng: np.random.Generator) -> Batch:
        estimate, influence = run.estimate.value[index, 0], run.influence[index]
        if not 0 < np.abs(influence).max() < np.inf or len(influence) < 4:
            raise Unavailable("the jackknife values are all equal, not all finite, or fewer than 4")
        scale, series = as_scale(self.scale, estimate), influence / np.abs(influence).max()
        if not run.statistic.is_smooth:  # the jackknife may not give its variance
            # On many rows, the calls for the jackknife count towards those for this second run.
            count = max(run.plan.n_resamples - len(influence), 100) if len(influence) < run.n_units else None
            error = max(run.under(EfronResampler(), count).standard_error[index], np.linalg.norm(influence))
        else:
            error = np.linalg.norm(influence)
        error *= scale.slope(estimate) * np.sqrt(variance_factor(series)[0])
        pivots = _studentized_means(series, rng, run.plan.n_resamples)
        return Batch(np.clip(scale.inverse(on_scale(scale, estimate) - error * pivots), *run.bounds))


class SeriesUnion(Union):
    """It warns of the series that no interval here suits."""

    def invert(self, replicates: Replicates) -> Limits:
        limits, influence = super().invert(replicates), replicates.run.influence[replicates.index]
        if len(influence) < 4 or not 0 < np.abs(influence).max() < np.inf:
            return limits
        series = influence / np.abs(influence).max()
        if len(series) < _FEWEST_VALUES * variance_factor(series)[0]:
            limits.notes.append((_TOO_DEPENDENT, UnreliableWarning))
        # A few rows carry most of the influence on a model or a metric, and pass for a cycle.
        elif replicates.run.statistic.family != "model" and (lag := _missed_cycle(series)):
            lag *= -(-replicates.run.groups[0].n_units // len(series))  # a value may stand for several rows
            message = (
                f"The series seems to repeat after {lag} rows, which the interval does not allow for. "
                "Analyse one value for each whole cycle, such as the yearly means of monthly data."
            )
            limits.notes.append((message, UnreliableWarning))
        return limits


def variance_factor(series: np.ndarray) -> tuple[float, float]:
    """How many times the variance of the mean exceeds that for independent rows; and that figure's df."""
    n = len(series)
    partials = _partials((series - series.mean())[None], _highest_order(n))
    factor, order = _factor(partials, n)
    # The logarithm of the factor is twice a sum of atanh's, and that of a chi-square has variance 2 / df.
    return float(factor[0]), float(n / (2 * (1 / (1 - partials[0, : order[0]] ** 2)).sum()))


def _missed_cycle(series: np.ndarray) -> int | None:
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


def _studentized_means(series: np.ndarray, rng: np.random.Generator, count: int) -> np.ndarray:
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
