"""For one group and each time, the normal score of the probability that its quantile is at most that time.

The probability is the beta product's, and is linear between the group's events. Past the data the score
goes on at a cautious slope; but past a censored end it stays level, as an unseen quantile is no evidence.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..._data.sample import Sample
from ...statistics._statistic import EPS
from ..survival import beta_score, factor_moments
from .meeting import meeting_scores
from .pivot import sorted_rows

_TAIL_STEPS = 3  # the outermost steps of a curve, which set its slope past the data
_TAIL_SLOPE = 0.5  # that slope, as a share of theirs
_FAR = 1e3  # the curves end this many ranges of the data beyond them


@dataclass(frozen=True)
class ScoreCurve:
    """One group's curve, which is vertical where values are tied."""

    times: np.ndarray
    scores: np.ndarray
    reach: tuple[float, float]  # the sizes of the scores past which a tail is assumed, below and above
    rounding: float  # times that are closer than this are equal; 0 if there are no ties

    @cached_property
    def middle(self) -> tuple[float, float]:
        """The knots on either side of the score 0."""
        before, after = int(self.scores.searchsorted(0)) - 1, int(self.scores.searchsorted(0, side="right"))
        return self.times[max(before, 0)], self.times[min(after, len(self.times) - 1)]

    def knots_within(self, start: float, stop: float) -> np.ndarray:
        return self.times[self.times.searchsorted(start) : self.times.searchsorted(stop, side="right")]

    def at(self, grid: np.ndarray) -> np.ndarray:
        """Three scores for each time: on arriving, the one nearest to 0, and on leaving."""
        leaving, first = np.interp(grid, self.times, self.scores), self.times.searchsorted(grid)
        on_knot = self.times.take(first, mode="clip") == grid
        arriving = np.where(on_knot, self.scores.take(first, mode="clip"), leaving)
        return np.array([arriving, np.minimum(np.maximum(arriving, 0), leaving), leaving]).ravel("F")

    def without(self, effect: float, ratio: bool, reference: "ScoreCurve") -> "ScoreCurve":
        """The curve once this difference, or ratio, is taken out."""
        times, scores = self.times, self.scores
        if effect == ratio:
            return self
        if ratio:  # only positive times are scaled, so that the result is monotone in the ratio
            place = times.searchsorted(0)
            if 0 < place < len(times) and times[place] > 0:
                times, scores = (
                    np.insert(times, place, 0),
                    np.insert(scores, place, np.interp(0, times, scores)),
                )
            times = np.where(times > 0, times / effect, times)
        else:
            times = times - effect
        if self.rounding:
            near = reference.times.take(reference.times.searchsorted(times - self.rounding), mode="clip")
            times = np.where(np.abs(near - times) <= self.rounding, near, times)
        return replace(self, times=times, scores=scores)


class _Knots(NamedTuple):
    """The knots of b curves, end to end. Each curve has a first and a last one far outside the data."""

    kept: np.ndarray  # (b, rows + 2), which of a group's rows, and those two, are knots
    times: np.ndarray
    scores: np.ndarray


class PooledColumn:
    """One variable over all groups."""

    def __init__(self, column: Sample) -> None:
        self.values, self._observed = column.values[:, 0], column.observed
        self._censored = not self._observed.all()
        (ties,) = column.design.ties
        # Data that are merely rounded hold the level without steps, which would cost them half their power.
        self.has_ties, self._discrete = ties.present, ties.ratings
        least, most = self.values.min(), self.values.max()
        self.span = float(most - least) or max(abs(most), 1.0)
        self._least_step = self.span / len(self.values) / 4
        self.rounding = 8 * EPS * max(-least, most)
        self._ends = least - _FAR * self.span, most + _FAR * self.span

    def curve(self, group: np.ndarray, q: float) -> ScoreCurve:
        """The curve of the observed rows of a group."""
        times, event = self.values[group], self._observed[group]
        if self._censored:
            order = np.lexsort((~event, times))
            times, event = times[order], event[order]
        else:
            times.sort()
        span = self.span if self._discrete else 0.0
        _, times, scores = self._knots(times[None], event[None], q, span)
        reach = (-scores[1], scores[-2] if event[-1] else np.inf)
        if self.has_ties:  # the inner knots of a vertical stretch add nothing
            needed = np.r_[True, times[2:] > times[:-2], True]
            times, scores = times[needed], scores[needed]
        if self._discrete:
            times, scores = _in_steps(times, scores)
        return ScoreCurve(times, scores, reach, self.rounding * self.has_ties)

    def scores(self, groups: list[np.ndarray], q: float) -> list[np.ndarray]:
        """Each group's (b, times) scores, at the times between which any of the curves passes 0.

        Tied events are spread apart first. Otherwise groups that share a tied quantile would nearly always
        agree when shuffled, and any difference between the real ones would look significant.
        """
        order, grid, event = self._sorted
        each, start, stop = [], len(grid), 0
        for group in groups:
            rows = sorted_rows(group, order)
            knots = self._knots(grid[1:-1][rows], event[rows if self._censored else rows[:1]], q, 0.0)
            places = np.pad(rows + 1, ((0, 0), (1, 1)), constant_values=(0, len(grid) - 1))[knots.kept]
            too_early = np.append(knots.scores[1:] < 0, False) & (places < len(grid) - 1)
            too_late = np.append(False, knots.scores[:-1] >= 0) & (places > 0)
            start, stop = min(start, places[~too_early].min()), max(stop, places[~too_late].max())
            each.append((knots, places))
        start = min(start, len(grid) - 2)
        return [_read(*found, grid, start, max(stop, start + 1) + 1) for found in each]

    def meeting(self, groups: list[np.ndarray], q: float) -> tuple[np.ndarray, np.ndarray]:
        """Two groups' (2, b) scores nearest to a common quantile, and the shuffles that need `scores`."""
        order, grid, _ = self._sorted
        if self._censored or not np.diff(grid).all():
            return np.empty((2, len(groups[0]))), np.ones(len(groups[0]), dtype=bool)
        scores = [_complete_scores(int(group[0].sum()), q) for group in groups]
        return meeting_scores(groups[0].take(order, axis=1), grid[1:-1], scores)

    @cached_property
    def _sorted(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The order of the rows, their times with the two far ends, and their events."""
        order = np.lexsort((~self._observed, self.values))
        times, event = self.values[order], self._observed[order]
        if self.has_ties:
            distinct, first, codes = np.unique(times, return_index=True, return_inverse=True)
            within = (np.arange(len(times)) - first[codes] + 0.5) / np.maximum(np.bincount(codes, event), 1)[
                codes
            ]
            padded = np.pad(distinct, 1, mode="reflect", reflect_type="odd")
            if len(distinct) == 1:
                padded += self.span * np.arange(-1, 2)
            spread = np.interp(codes + event * (within - 0.5), np.arange(-1, len(distinct) + 1), padded)
            times = np.maximum.accumulate(spread)
        return order, np.r_[self._ends[0], times, self._ends[1]], event

    def _knots(self, times: np.ndarray, event: np.ndarray, q: float, least_span: float) -> _Knots:
        """From each arrangement's sorted rows. One row of `event` serves for all, if nothing is censored."""
        scores, kept = _row_scores(event, q)
        kept = np.broadcast_to(
            np.pad(kept, ((0, 0), (1, 1)), constant_values=True), (len(times), times.shape[1] + 2)
        )
        padded = np.empty((2, *kept.shape))
        padded[0, :, 1:-1], padded[1, :, 1:-1], padded[0, :, 0], padded[0, :, -1] = times, scores, *self._ends
        times, scores = padded[0][kept], padded[1][kept]
        counts = kept.sum(axis=1)
        last = np.cumsum(counts) - 2
        steps = np.minimum(counts - 3, _TAIL_STEPS)
        for side, edge, goes_on in ((-1, last - counts + 3, True), (1, last, event[:, -1])):
            inner = edge - side * steps
            span, rise = np.abs(times[edge] - times[inner]), np.abs(scores[edge] - scores[inner])
            # Two or three values that happen to lie close together are no sign of a short tail.
            span = np.maximum(span, (_TAIL_STEPS - steps) * (steps > 0) * self._least_step)
            span = np.where(span > least_span, span, self.span)
            slope = _TAIL_SLOPE * np.where(steps > 0, rise, 1) / span * goes_on
            scores[edge + side] = scores[edge] + slope * (times[edge + side] - times[edge])
        return _Knots(kept, times, scores)


def _row_scores(event: np.ndarray, q: float) -> tuple[np.ndarray, np.ndarray]:
    """The score at each sorted row, and which rows are knots: the events, and all rows after the last.

    At those, the next event is taken to come as early as it can.
    """
    risk = np.arange(event.shape[1], 0, -1.0)
    mean, spread = factor_moments(risk)
    if event.all():
        return beta_score(np.cumsum(mean), np.cumsum(spread), q)[None], event
    trailing = ~np.logical_or.accumulate(event[:, ::-1], axis=1)[:, ::-1]
    mean, spread = (np.cumsum(event * part, axis=1) + ~event * part for part in (mean, spread))
    scores = beta_score(mean, spread, q)
    level = np.max(scores, axis=1, where=event, initial=0, keepdims=True)
    scores = np.minimum(np.maximum.accumulate(np.where(event | trailing, scores, -np.inf), axis=1), level)
    scores[:, -1:] = np.where(trailing[:, -1:], level, scores[:, -1:])
    return scores, event | trailing


@lru_cache(maxsize=8)
def _complete_scores(size: int, q: float) -> np.ndarray:
    return _row_scores(np.ones((1, size), dtype=bool), q)[0][0]


def _in_steps(times: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Between two values of discrete data, take whichever score on the way is nearest to 0."""
    inner_times, inner = times[1:-1], scores[1:-1]
    level = np.minimum(np.maximum(inner[:-1], 0), inner[1:])
    steps = np.array([[inner_times[:-1], inner_times[:-1], inner_times[1:]], [inner[:-1], level, level]])
    return (
        np.r_[times[0], steps[0].ravel("F"), times[-2:]],
        np.r_[scores[0], steps[1].ravel("F"), scores[-2:]],
    )


def _read(knots: _Knots, places: np.ndarray, grid: np.ndarray, start: int, stop: int) -> np.ndarray:
    """The (b, times) scores at `grid[start:stop]`, given each knot's place in the grid."""
    widths = np.diff(knots.times, append=-np.inf)
    slopes = np.where(widths > 0, np.diff(knots.scores, append=0) / widths, 0)
    following = np.where(places == len(grid) - 1, len(grid), np.roll(places, -1))
    lengths = np.clip(following, start, stop) - np.clip(places, start, stop)
    # A stretch is measured from its end that lies among the data, which keeps the digits.
    anchor = np.arange(len(places)) + (places == 0)
    used, shape = np.flatnonzero(lengths), (len(knots.kept), stop - start)
    times, scores, slopes = (
        np.repeat(part, lengths[used]).reshape(shape)
        for part in (knots.times[anchor[used]], knots.scores[anchor[used]], slopes[used])
    )
    return scores + slopes * (grid[start:stop] - times)
