"""The t of a quantile in each of many strata, worked out for all at once."""

from collections.abc import Sequence

import numpy as np

from .score_curves import ScoreCurve


class StratumScores:
    """`curves` has the (other, reference) curves of each stratum. They are laid end to end."""

    def __init__(self, curves: Sequence[tuple[ScoreCurve, ScoreCurve]], ratio: bool) -> None:
        self._ratio, self._count = ratio, len(curves)
        self._rounding = np.array([other.rounding for other, _ in curves])
        self._other, self._reference = (_joined(side) for side in zip(*curves, strict=True))
        if ratio:  # only positive times are scaled
            self._other = _with_knot_at_zero(self._other, 1)

    def __call__(self, value: float) -> np.ndarray:
        """In each stratum, the signed least distance of the two scores from 0, once `value` is taken out."""
        (own, times, scores), (strata, others, _) = self._other, self._reference
        times = np.where(times > 0, times / value, times) if self._ratio else times - value
        if self._rounding.any() and value != self._ratio:
            slack = self._rounding[own.astype(np.intp)]
            at = (strata + 1j * others).searchsorted(own + 1j * (times - slack))
            near = others.take(at, mode="clip")
            same = (np.abs(near - times) <= slack) & (strata.take(at, mode="clip") == own)
            times = np.where(same, near, times)
        knots = np.hstack([[own, times, scores], self._reference])
        # Knots at one time go by their scores, so that both curves pass their nearest to 0 together.
        order = np.lexsort(knots[::-1])
        is_other, (strata, times, scores) = order < len(own), knots[:, order]
        a, b = (_read(strata, times, scores, mask) for mask in (is_other, ~is_other))
        steps = np.diff([a, b], append=0.0) * (np.diff(strata, append=-1) == 0)
        along = np.clip(-(a * steps[0] + b * steps[1]) / (np.square(steps).sum(axis=0) + 1e-300), 0, 1)
        a, b = a + along * steps[0], b + along * steps[1]
        squares, codes = a * a + b * b, strata.astype(np.intp)
        least = np.minimum.reduceat(squares, codes.searchsorted(np.arange(self._count)))
        best = np.flatnonzero(squares == least[codes])
        best = best[codes[best].searchsorted(np.arange(self._count))]
        return np.sign(b - a)[best] * np.sqrt(least)


def _joined(curves: Sequence[ScoreCurve]) -> np.ndarray:
    """(3, knots) strata, times and scores."""
    strata = np.repeat(np.arange(len(curves)), [len(curve.times) for curve in curves])
    times, scores = (
        np.concatenate([getattr(curve, name) for curve in curves]) for name in ("times", "scores")
    )
    return _with_knot_at_zero(np.array([strata, times, scores]), 2)


def _with_knot_at_zero(knots: np.ndarray, row: int) -> np.ndarray:
    """Add one wherever a curve's times, or its scores, pass 0."""
    before = np.flatnonzero((knots[row, :-1] < 0) & (knots[row, 1:] > 0) & (np.diff(knots[0]) == 0))
    start, step = knots[:, before], knots[:, before + 1] - knots[:, before]
    added = start - step * start[row] / step[row]
    added[row] = 0
    return np.insert(knots, before + 1, added, axis=1)


def _read(strata: np.ndarray, times: np.ndarray, scores: np.ndarray, own: np.ndarray) -> np.ndarray:
    """One curve's score at every knot of either. It stays level beyond its ends."""
    places, passed = np.flatnonzero(own), np.cumsum(own)
    before, after = places.take([passed - 1, passed], mode="clip")
    before, after = (
        np.where(strata[before] == strata, before, after),
        np.where(strata[after] == strata, after, before),
    )
    width = times[after] - times[before]
    share = (times - times[before]) / np.where(width > 0, width, np.inf)
    return scores[before] + share * (scores[after] - scores[before])
