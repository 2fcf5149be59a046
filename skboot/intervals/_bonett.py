"""The default interval for a variance or a standard deviation."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.stats import trim_mean

from .._engine.effective_size import design_effect
from .._engine.runs import Run
from ._formula_limits import FormulaLimits
from ._interval import Interval
from ._joined_limits import SidedLimits, WiderLimits
from ._limits import Limits, Unavailable
from ._replicates import Replicates, on_scale
from ._scales import Scale, as_scale


class Bonett(Interval):
    """Bonett's interval (2006), with the upper limit of another where that is higher.

    A sample that lacks the rare large values looks light-tailed, and so do its resamples; Bonett's upper
    limit allows for that. It falls short where the sample shows strong skewness, which the other sees.
    """

    def __init__(self, other: Interval) -> None:
        self.other = other

    def draw(self, run: Run) -> None:
        self.other.draw(run)

    def invert(self, replicates: Replicates) -> Limits:
        other = self.other.invert(replicates)
        try:
            with np.errstate(all="ignore"):
                formula = _formula(replicates)
        except Unavailable:  # the data are constant, of which the other interval warns
            return other
        limits = SidedLimits(formula, WiderLimits(formula, other))
        limits.name, limits.notes = f"Bonett's with {other.name}", other.notes
        return limits


def _formula(replicates: Replicates) -> Limits:
    run, scale = replicates.run.groups[0], as_scale("log", replicates.estimate)
    middle, values = on_scale(scale, replicates.estimate), run.statistic.sample.values[:, replicates.index]
    n, deviations = len(values), (values - values.mean()) / values.std()
    trimmed = trim_mean(deviations, 0.5 / math.sqrt(max(n - 4, 1.1)))
    kurtosis = ((deviations - trimmed) ** 4).mean()
    effect, df = design_effect(run, deviations**2) if np.ptp(deviations**2) > 1e-9 else (1.0, np.inf)
    power = 0.5 if run.statistic.keeps_unit else 1.0
    error = power * math.sqrt(effect * (kurtosis - (n - 3) / n) / (n - 1))
    if not 0 < error < np.inf:
        raise Unavailable("the standard error is zero or undefined")
    return _BonettLimits(middle, error, df, scale, n / effect, power)


@dataclass(init=False)
class _BonettLimits(FormulaLimits):
    """For a normal quantile z, the variance and its error are both multiplied by n / (n - z)."""

    size: float
    power: float  # of the variance

    def __init__(
        self, middle: float, error: float, df: float, scale: Scale, size: float, power: float
    ) -> None:
        super().__init__(middle, error, df, scale)
        self.size, self.power = size, power

    def _from_student(self, y: float) -> float:
        # Only the upper limit, where y < 0, may run to infinity; the lower must keep falling as y grows.
        if -y >= self.size:
            return -np.inf
        if y > 0:
            return y * max(1 + (y - self.power / self.error) / self.size, 0.5)
        factor = self.size / (self.size + y)
        return y * factor - self.power * math.log(factor) / self.error

    def _to_student(self, t: float) -> float:
        least, most = -self.size * (1 - 1e-12), 2 * abs(t) + 1
        if math.isinf(t) or t <= self._from_student(least):
            return t if t > 0 else -self.size
        return float(brentq(lambda y: self._from_student(y) - t, least, most, xtol=1e-13))
