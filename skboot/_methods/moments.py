"""Formulas for a variance, and for a mean or a variance in strata that may be too small to resample well."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.stats import trim_mean

from .._engine.runs import Run
from ..exceptions import DegenerateWarning
from ..intervals._formula_limits import FormulaLimits
from ..intervals._interval import Interval
from ..intervals._joined_limits import SidedLimits, WiderLimits
from ..intervals._limits import Limits, SymmetricLimits, Unavailable
from ..intervals._normal import StudentT
from ..intervals._replicates import Replicates, on_scale
from ..intervals._scales import Scale, as_scale
from .effective_size import design_effect

_ALL_EQUAL = "The values are all equal, and so few that this may be chance. They do not bound the mean."


class Bonett(Interval):
    """Bonett's interval, with the upper limit of another where that is higher.

    A sample that lacks the rare large values looks light-tailed, and so do its resamples; Bonett's upper
    limit allows for that. It falls short where the sample shows strong skewness, which the other sees.
    The log variance has the error sqrt((kurtosis - (n - 3) / n) / (n - 1)), with the kurtosis taken about a
    trimmed mean.

    References
    ----------
    - Bonett (2006). Approximate confidence interval for standard deviation of nonnormal distributions.
      Computational Statistics & Data Analysis 50, 775-782.
    """

    def __init__(self, other: Interval) -> None:
        self.other = other

    def draw(self, replicates: Replicates) -> None:
        self.other.draw(replicates)

    def needs_replicates(self, run: Run) -> bool:
        return self.other.needs_replicates(run)

    def invert(self, replicates: Replicates) -> Limits:
        other = self.other.invert(replicates)
        try:
            with np.errstate(all="ignore"):
                formula = _bonett_limits(replicates)
        except Unavailable:  # the data are constant, of which the other interval warns
            return other
        limits = SidedLimits(formula, WiderLimits(formula, other))
        limits.name, limits.notes, limits.resampled = (
            f"Bonett's with {other.title}",
            other.notes,
            other.resampled,
        )
        limits.source = f"Bonett's formula or, for a higher upper limit, from {other.source}"
        return limits


def _bonett_limits(replicates: Replicates) -> Limits:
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
    return BonettLimits(middle, error, df, scale, n / effect, power)


@dataclass(init=False)
class BonettLimits(FormulaLimits):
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


class StratifiedT(Interval):
    """Student's interval from each stratum's jackknife, with Hall's correction for skewness.

    Resampling a stratum of m rows loses a share 1 / m of its variance, and in small strata shows too few
    different resamples to studentize. With the skewness g, t + g t^2 / 3 + g^2 t^3 / 27 + g / 6 is taken to
    have Student's distribution.

    References
    ----------
    - Hall (1992). On the removal of skewness by transformation. JRSS B 54, 221-228.
    - Satterthwaite (1946). An approximate distribution of estimates of variance components. Biometrics
      Bulletin 2, 110-114.
    """

    name = "stratified t"
    in_words = "a formula for the spread within each stratum"
    reads_replicates = False

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        middle = on_scale(scale, replicates.estimate)
        influence, strata = stratified_influence(replicates)
        error = float(np.linalg.norm(influence))
        if not 0 < error < np.inf:
            raise Unavailable("the standard error within the strata is zero or undefined")
        sizes = np.bincount(strata)
        shares, cubes = (np.bincount(strata, (influence / error) ** power) for power in (2, 3))
        skewness = (cubes * np.sqrt(sizes * (sizes - 1)) / np.maximum(sizes - 2, 1))[sizes > 2].sum()
        df = welch_degrees_of_freedom(shares, sizes)
        return FormulaLimits(
            middle, error * float(scale.slope(replicates.estimate)), df, scale, float(skewness)
        )


class Student(Interval):
    """Student's interval for a mean; with clusters, from their jackknife."""

    name, in_words, reads_replicates = "Student's t", "a formula, Student's t", False

    def invert(self, replicates: Replicates) -> Limits:
        limits = super().invert(replicates)
        if not limits.is_fallback:
            return limits
        # Equal values all lie on one side of any other, which is all that they show.
        alike = SignLimits(replicates.estimate, 0.5**replicates.n_units, replicates.bounds)
        alike.name, alike.source, alike.resampled = "sign test", "the sign test", False
        alike.notes, alike.is_fallback = [(_ALL_EQUAL, DegenerateWarning)], True
        return alike

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        error = float(np.linalg.norm(stratified_influence(replicates)[0]))
        if not 0 < error < np.inf:
            raise Unavailable("the standard error is zero or undefined")
        return FormulaLimits(replicates.estimate, error, replicates.degrees_of_freedom, scale)


@dataclass
class SignLimits(Limits):
    value: float
    least: float
    bounds: tuple[float, float]

    def limit(self, side: int, tail: float) -> float:
        return self.value if tail >= self.least else self.bounds[side > 0]

    def tail(self, side: int, null: float, tolerance: float = 0.0) -> float:
        return self.least if side * (null - self.value) > tolerance else 1.0

    def least_tail(self, side: int, null: float) -> float:
        return self.least


class RescaledT(StudentT):
    """For any statistic: the bootstrap standard error times sqrt(n / df), for what small strata lose."""

    name = "stratified t"

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        limits = super()._build(replicates, scale)
        assert isinstance(limits, SymmetricLimits)
        limits.error *= np.sqrt(replicates.n_units / replicates.degrees_of_freedom)
        limits.bounds = replicates.bounds
        return limits


def stratified_influence(replicates: Replicates) -> tuple[np.ndarray, np.ndarray]:
    """Each row's or cluster's influence, and its stratum, for a statistic that pools the strata.

    Leaving out a row lightens its stratum, which no resample does; these values are corrected for that.
    """
    strata, factors, taken = [], [], 0
    for group in replicates.run.groups:
        codes = group.statistic.sample.unit_strata().codes
        sizes = np.bincount(codes)[codes]
        factors.append(sizes / np.maximum(sizes - 1, 1) * (1 - 1 / len(codes)))
        strata.append(codes + taken)
        taken += codes.max() + 1
    return replicates.influence * np.concatenate(factors), np.concatenate(strata)


def welch_degrees_of_freedom(shares: np.ndarray, sizes: np.ndarray) -> float:
    """For a variance to which strata of these sizes add these shares.

    With strata of two or three, Satterthwaite's figure is too low and Welch's of 1947 too high. This is their
    geometric mean.
    """
    squares = shares**2
    satterthwaite = 1 / (squares / np.maximum(sizes - 1, 1)).sum()
    return float(np.sqrt(satterthwaite * max(1 / (squares / (sizes + 1)).sum() - 2, 1)))
