"""Shares of ones, by their score statistic."""

from typing import Any

import numpy as np
from scipy import special

from ..._data.sample import Sample
from .pivot import Pivot, TStatistic, normal_score


class MiettinenNurminen(Pivot):
    """The variance is that under the supposed contrast, so a share of 0 or 1 is not certain.

    A summary is (share, how many rows it is worth). With the most likely shares p and q under that contrast,
    the variance of a difference is (p (1 - p) / m + q (1 - q) / n) (m + n) / (m + n - 1).

    References
    ----------
    - Miettinen and Nurminen (1985). Comparative analysis of two rates. Statistics in Medicine 4, 213-226.
    """

    span = 1.0

    def __init__(self, statistic: Any, sample: Sample, ratio: bool) -> None:
        super().__init__(statistic, sample, ratio)
        self._outcomes = sample.values.T

    def summarise(self, groups: list[np.ndarray]) -> list[Any]:
        shares = [self._outcomes @ group.T.astype(float) / group[0].sum() for group in groups]
        return [(s, np.full_like(s, group[0].sum())) for s, group in zip(shares, groups, strict=True)]

    def row_values(self, index: int) -> np.ndarray:
        return self._outcomes[index]

    def of_tallies(self, levels: np.ndarray, counts: np.ndarray) -> Any:
        shares = (counts @ levels / counts[0].sum())[None]
        return shares, np.full_like(shares, counts[0].sum())

    def t_statistic(self, other: Any, reference: Any, value: float) -> TStatistic:
        (a, m), (b, n) = other, reference
        factor, difference = (value, 0.0) if self.ratio else (1.0, min(max(value, -1), 1))
        if (factor, difference) == (1, 0):
            first = second = (a * m + b * n) / (m + n)
        else:
            first, second = likeliest_shares(a, m, b, n, factor if self.ratio else difference, self.ratio)
        variance = first * (1 - first) / m + factor**2 * second * (1 - second) / n
        size = a - factor * b - difference
        return TStatistic(size * (np.abs(size) > 1e-14 * (a + factor * b)), variance * (m + n) / (m + n - 1))

    def overall(self, groups: list[Any]) -> np.ndarray:
        """From Pearson's chi-square."""
        shares, rows = np.swapaxes(groups, 0, 1)
        pooled = (shares * rows).sum(axis=0) / rows.sum(axis=0)
        squares = (rows * (shares - pooled) ** 2).sum(axis=0) / np.maximum(pooled * (1 - pooled), 1e-12)
        return normal_score(special.chdtrc(len(groups) - 1, squares))


def likeliest_shares(a: Any, m: Any, b: Any, n: Any, contrast: Any, ratio: bool) -> tuple[Any, Any]:
    """The two true shares with this contrast that best explain the shares a of m rows and b of n."""
    second = (_under_ratio if ratio else _under_difference)(a, m, b, n, contrast)
    return np.clip(contrast * second if ratio else second + contrast, 0, 1), second


def _under_ratio(a: Any, m: Any, b: Any, n: Any, ratio: Any) -> Any:
    """The second share, given the ratio: the smaller root of a quadratic."""
    linear, ones = m * (ratio + a) + n * (1 + ratio * b), a * m + b * n
    return np.minimum(2 * ones / (linear + np.sqrt(np.maximum(linear**2 - 4 * (m + n) * ratio * ones, 0))), 1)


def _under_difference(a: Any, m: Any, b: Any, n: Any, d: Any) -> Any:
    """The same given the difference: the middle root of a cubic."""
    total, ones = m + n, a * m + b * n
    second = ((m + 2 * n) * d - total - ones) / (3 * total)
    first = ((n * d - total - 2 * b * n) * d + ones) / (3 * total)
    half = second**3 - 1.5 * second * first + b * n * d * (1 - d) / (2 * total)
    radius = np.sqrt(np.maximum(second**2 - first, 1e-100))
    root = 2 * radius * np.cos((np.pi + np.arccos(np.clip(half / radius**3, -1, 1))) / 3) - second
    return np.where(d == 0, ones / total, np.clip(root, np.maximum(0, -d), np.minimum(1, 1 - d)))
