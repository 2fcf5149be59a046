"""Means and Hedges' g over their standard errors."""

from typing import Any

import numpy as np
from scipy import special

from ..._data.sample import Sample
from ...statistics._moments import middle
from ...statistics._two_groups import hedges_correction
from .pivot import Pivot, TStatistic, normal_score

NOISE = 1e-13  # a sum of squares that is this small beside the raw one is rounding error


class Welch(Pivot):
    """Welch's t = (a - b - d) / sqrt(va + vb), and for a ratio r Fieller's (a - r b) / sqrt(va + r^2 vb).

    A summary is (estimate less `origin`, variance, rows, origin).

    References
    ----------
    - Welch (1947). The generalization of "Student's" problem when several different population variances are
      involved. Biometrika 34, 28-35.
    - Welch (1951). On the comparison of several mean values: an alternative approach. Biometrika 38, 330-336.
    - Fieller (1954). Some problems in interval estimation. JRSS B 16, 175-185.
    """

    formula, overall_formula = "Welch's t", "Welch's analysis of variance"
    estimates_spread = True
    one_event = 0.0  # what a row may lose by an event that is not seen; the variance allows for one

    def t_statistic(self, other: Any, reference: Any, value: float) -> TStatistic:
        (a, a_variance, a_rows, origin), (b, b_variance, b_rows, _) = other[:4], reference[:4]
        size, factor = (a - value * b + (1 - value) * origin, value**2) if self.ratio else (a - b - value, 1)
        variance = a_variance + factor * b_variance
        share = np.where(variance > 0, a_variance / variance, 0.5)
        return TStatistic(size, variance, 1 / (share**2 / (a_rows - 1) + (1 - share) ** 2 / (b_rows - 1)))

    def overall(self, groups: list[Any]) -> np.ndarray:
        """From the p-value of Welch's analysis of variance."""
        means, variances = (np.array([group[i] for group in groups]) for i in (0, 1))
        rows, k = np.array([group[2] for group in groups])[:, None, None], len(groups)
        weights = 1 / np.maximum(variances, 1e-12 * (variances.max(axis=0) + means.var(axis=0)) + 1e-300)
        shares, means = weights / weights.sum(axis=0), means - means[0]
        squares = (weights * (means - (shares * means).sum(axis=0)) ** 2).sum(axis=0)
        noise = ((1 - shares) ** 2 / (rows - 1)).sum(axis=0) / (k * k - 1)
        return normal_score(
            special.fdtrc(k - 1, 1 / (3 * noise), squares / (k - 1) / (1 + 2 * (k - 2) * noise))
        )

    def of_tallies(self, levels: np.ndarray, counts: np.ndarray) -> Any:
        mean, variance = tallied_moments(levels, np.ones(len(levels)), counts, self.one_event)
        return mean[None], variance[None], counts[0].sum(), 0.0


def tallied_moments(
    levels: np.ndarray, masses: np.ndarray, counts: np.ndarray, one_event: float
) -> tuple[np.ndarray, np.ndarray]:
    """The means of (..., levels) tallies of units, and their variances with that of one more event."""
    n, mass, totals = counts.sum(axis=-1), counts @ masses, levels * masses
    mean, raw = counts @ totals / mass, counts @ totals**2
    squares = raw - 2 * mean * (counts @ (totals * masses)) + mean**2 * (counts @ masses**2)
    return mean, (np.where(squares > NOISE * raw, squares, 0) * n / (n - 1) + one_event**2) / mass**2


class WelchMeans(Welch):
    def __init__(self, statistic: Any, sample: Sample, ratio: bool) -> None:
        super().__init__(statistic, sample, ratio)
        self._origin = middle(sample.values)[:, None]
        self._deviations = sample.values.T - self._origin

    def summarise(self, groups: list[np.ndarray]) -> list[Any]:
        found = []
        for group in groups:
            n, weights = np.count_nonzero(group[0]), group.T.astype(float)
            mean, raw = self._deviations @ weights / n, self._deviations**2 @ weights
            squares = raw - n * mean**2
            found.append(
                (mean, np.where(squares > NOISE * raw, squares, 0) / (n * (n - 1.0)), n, self._origin)
            )
        return found

    def row_values(self, index: int) -> np.ndarray:
        return self._deviations[index]

    def _observe(self, *groups: np.ndarray) -> list[Any]:
        """Without cancellation, and with the sums of squares and of fourth powers after the rest."""
        found = []
        for group in groups:
            values = self._deviations[:, group]
            n, shifted = values.shape[1], values - values[:, :1]
            offset = shifted.mean(axis=1, keepdims=True)
            squares = np.square(shifted - offset)
            total, fourth = (part.sum(axis=1, keepdims=True) for part in (squares, squares**2))
            found.append((values[:, :1] + offset, total / (n * (n - 1.0)), n, self._origin, total, fourth))
        return found


class NoncentralT(WelchMeans):
    """Welch's t for no effect. Elsewhere it allows for the error of the standard deviation too.

    References
    ----------
    - Hedges (1981). Distribution theory for Glass's estimator of effect size and related estimators. Journal
      of Educational Statistics 6, 107-128.
    """

    def t_statistic(self, other: Any, reference: Any, value: float) -> TStatistic:
        plain = super().t_statistic(other, reference, 0.0)
        if value == 0:
            return TStatistic(plain.studentized(), df=plain.df)
        rows = other[2] + reference[2]
        variance = (other[4] + reference[4]) / (rows - 2)
        # The relative variance of the standard deviation: from the kurtosis, but no less than a normal one.
        kurtosis = rows * (other[5] + reference[5]) / (other[4] + reference[4]) ** 2
        noise = max(kurtosis - 1, 2) / (4 * (rows - 2))
        # This is the normal approximation to the noncentral t, which is then put back on the scale of t.
        z = (plain.numerator - value * np.sqrt(variance)) / np.sqrt(
            plain.variance + noise * plain.numerator**2
        )
        return TStatistic(z / np.sqrt(np.maximum(1 - noise * z * z, 0)), df=plain.df)


class StratifiedHedges(WelchMeans):
    """Hedges' g with its variance for normal data, which can be averaged over strata."""

    def t_statistic(self, other: Any, reference: Any, value: float) -> TStatistic:
        plain, df = super().t_statistic(other, reference, 0.0), other[2] + reference[2] - 2
        variance = (
            sum(np.nan_to_num(group[1]) * group[2] * (group[2] - 1) for group in (other, reference)) / df
        )
        # A shuffle may leave no spread. The difference then counts as one of a million standard deviations.
        factor = hedges_correction(df) / np.sqrt(np.maximum(variance, 1e-12 * plain.numerator**2) + 1e-300)
        g = factor * plain.numerator
        return TStatistic(g - value, factor * (factor * plain.variance) + g * g / (2 * df), plain.df)
