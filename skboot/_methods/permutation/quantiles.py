"""Quantiles, by the least sum of squared scores at which the groups could share one.

For a difference d, t is the signed root of the least z1(m + d)^2 + z2(m)^2 over m. `score_curves` has z.
"""

from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import special

from ..._data.sample import Sample
from .pivot import Pivot, TFunction, TStatistic, normal_score
from .score_curves import PooledColumn, ScoreCurve


class QuantileScores(Pivot):
    """A summary holds, for each value of the statistic, a group's (b, times) scores on a shared grid."""

    is_score = True
    has_own_centre = True
    has_row_values = False  # its score is the binomial's own, whatever the shape and the sizes

    def __init__(self, statistic: Any, sample: Sample, ratio: bool) -> None:
        super().__init__(statistic, sample, ratio)
        # A minimum or maximum has no score and is not permuted. The median keeps its place among the values.
        levels = [q if 0 < q < 1 else 0.5 for q in statistic.levels]
        self._targets = [(PooledColumn(c), q) for c in sample.columns() for q in levels]

    @cached_property
    def sees_data_as_they_are(self) -> Any:  # type: ignore[override]
        return np.array([not column.has_ties for column, _ in self._targets])

    def summarise(self, groups: list[np.ndarray]) -> list[Any]:
        return list(zip(*(_shuffled_scores(column, groups, q) for column, q in self._targets), strict=True))

    def t_statistic(self, other: Any, reference: Any, value: float) -> TStatistic:
        return TStatistic(np.array([_signed_root(*pair) for pair in zip(other, reference, strict=True)]))

    def overall(self, groups: list[Any]) -> np.ndarray:
        squares = np.array([np.square(_nearest(scores)).sum(axis=0) for scores in zip(*groups, strict=True)])
        return normal_score(special.chdtrc(len(groups) - 1, squares))

    def observed(self, other: np.ndarray, reference: np.ndarray) -> list[TFunction]:
        return [
            partial(_t_statistic, column.curve(other, q), column.curve(reference, q), self.ratio)
            for column, q in self._targets
        ]

    def settle(self, limit: float, index: int, other: np.ndarray, reference: np.ndarray) -> float:
        """With ties, t jumps at the contrast of two observed values."""
        column = self._targets[index][0]
        if not column.has_ties or not np.isfinite(limit):
            return limit
        a, b = np.unique(column.values[other]), np.unique(column.values[reference])
        above = a.searchsorted(b * limit if self.ratio else b + limit)
        near = a.take([above - 1, above], mode="clip")
        contrasts = (near[:, b > 0] / b[b > 0] if self.ratio else near - b).ravel()
        slack = 1e-10 * limit if self.ratio else 1e-10 * (abs(limit) + column.span) + 16 * column.rounding
        close = contrasts[np.abs(contrasts - limit) <= slack]
        return float(close[np.abs(close - limit).argmin()]) if len(close) else limit

    def reach(self, t_function: Any) -> tuple[float, float]:
        other, reference = (curve.reach for curve in t_function.args[:2])
        return min(other[0], reference[1]), min(other[1], reference[0])

    def _observe(self, *groups: np.ndarray) -> list[Any]:
        each = (_on_one_grid([column.curve(group, q) for group in groups]) for column, q in self._targets)
        return list(zip(*each, strict=True))


def _shuffled_scores(column: PooledColumn, groups: list[np.ndarray], q: float) -> Any:
    """Two groups have only one comparison, so the one time at which they come nearest stands for all."""
    if len(groups) > 2:
        return column.scores(groups, q)
    found, rest = column.meeting(groups, q)
    if rest.any():
        found[:, rest] = _nearest(column.scores([group[rest] for group in groups], q))
    return found[..., None]


def _t_statistic(other: ScoreCurve, reference: ScoreCurve, ratio: bool, value: float) -> TStatistic:
    moved = other.without(value, ratio, reference)
    return TStatistic(_signed_root(*_on_one_grid([moved, reference]))[0])


def _on_one_grid(curves: list[ScoreCurve]) -> list[np.ndarray]:
    """Each curve's (1, times) scores, between the first and the last place where one of them passes 0."""
    start, stop = min(curve.middle[0] for curve in curves), max(curve.middle[1] for curve in curves)
    grid = np.unique(np.concatenate([curve.knots_within(start, stop) for curve in curves]))
    return [curve.at(grid)[None] for curve in curves]


def _signed_root(other: np.ndarray, reference: np.ndarray) -> np.ndarray:
    a, b = _nearest([other, reference])
    return np.sign(b - a) * np.sqrt(a * a + b * b)


def _nearest(scores: Any) -> np.ndarray:
    """(groups, b) the scores where their sum of squares is least. They are linear between the times."""
    scores = np.asarray(scores)
    if scores.shape[-1] == 1:
        return scores[..., 0]
    start, step = scores[..., :-1], np.diff(scores)
    slope, curve = (np.einsum("gbt,gbt->bt", part, step) for part in (start, step))
    step *= np.clip(-slope / (curve + 1e-300), 0, 1)
    step += start
    return step[:, np.arange(len(slope)), np.einsum("gbt,gbt->bt", step, step).argmin(axis=1)]
