"""Blocks of survival curves, and the Kaplan-Meier kernel that makes them from counts."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .sample import Sample

_ROUNDING = 1e-11  # a product of Kaplan-Meier factors that is this close to a level has reached it


class RiskTable:
    """One column of durations sorted by time, with events before censorings at the same time."""

    def __init__(self, sample: Sample) -> None:
        self.order = np.lexsort((~sample.observed, sample.values[:, 0]))
        self.times = sample.values[self.order, 0]
        self.event = sample.observed[self.order]
        self.at_risk = np.arange(sample.n, 0, -1)

    def kaplan_meier(self, counts: np.ndarray | None = None) -> StepCurves:
        """The curve of each (b, n) vector of counts or weights on the unsorted rows, or of the data."""
        counts = np.ones((1, len(self.times))) if counts is None else counts
        # From the last row backwards, the running total is the number at risk.
        backwards = counts.take(self.order[::-1], axis=1)
        columns = len(self.times) - 1 - np.flatnonzero(self.event)
        at_risk = np.cumsum(backwards, axis=1).take(columns, axis=1)
        factors = backwards.take(columns, axis=1) / np.maximum(at_risk, 1e-300)
        np.subtract(1, factors, out=factors)
        last_seen = self.times[::-1][(backwards > 0).argmax(axis=1)]
        return StepCurves(self.times[self.event], np.cumprod(factors, axis=1, out=factors), last_seen)


class LeaveOneOut:
    """The n Kaplan-Meier curves that each lack one row, without forming them.

    Without sorted row i, the curve follows `before` up to that row, and `scale[i] * after` from it on.
    Results are in the order of the unsorted rows.
    """

    def __init__(self, table: RiskTable) -> None:
        self._table = table
        risk = table.at_risk
        self._before = np.cumprod(1 - table.event / np.maximum(risk - 1, 1))
        self._after = np.cumprod(1 - table.event / risk)
        self._scale = np.append(1, self._before[:-1]) / np.where(self._after > 0, self._after, 1)
        self._before_last = self._before[-2]

    def crossing(self, level: float) -> np.ndarray:
        rows, n = np.arange(len(self._after)), len(self._after)
        early = np.count_nonzero(self._before > level + _ROUNDING)
        with np.errstate(divide="ignore"):
            late = np.searchsorted(-self._after, -(level + _ROUNDING) / self._scale)
        late[-1] = n
        return self._unsort(np.append(self._table.times, np.inf)[np.where(early < rows, early, late)])

    def weighted_sum(self, weights: np.ndarray) -> np.ndarray:
        """The sum of each curve's heights just after each sorted row, times these weights."""
        head = np.append(0, np.cumsum(weights * self._before)[:-1])
        tail = self._scale * np.cumsum((weights * self._after)[::-1])[::-1]
        tail[-1] = weights[-1] * self._before_last
        return self._unsort(head + tail)

    def _unsort(self, values: np.ndarray) -> np.ndarray:
        unsorted = np.empty_like(values)
        unsorted[self._table.order] = values
        return unsorted


@dataclass(frozen=True)
class Curves:
    """b survival curves that start at S(0) = 1, given at e knots.

    `at` and `area` return (value, low, high): the ends differ from the value where the curve is only
    known to lie in a range. `outward` widens that range to the steps on either side of the curve.
    """

    times: np.ndarray  # (e,), sorted, with repeats where events are tied
    survival: np.ndarray  # (b, e)
    last_seen: np.ndarray  # (b,), the last time observed
    smoothed: ClassVar[bool] = False

    def crossing(self, level: float) -> np.ndarray:
        """The first time with S <= level; infinite where there is none."""
        raise NotImplementedError

    def at(self, time: float, outward: bool) -> tuple[np.ndarray, ...]:
        raise NotImplementedError

    def area(self, horizon: float, outward: bool) -> tuple[np.ndarray, ...]:
        raise NotImplementedError

    def above_until(self, level: float) -> np.ndarray:
        """For a curve that does not get down to this level, how long it is known to stay above."""
        return self.last_seen

    def final(self) -> np.ndarray:
        return self._height(len(self.times))

    def last_event(self) -> np.ndarray:
        return self.times[(self.survival > self.survival[:, -1:]).sum(axis=1)]

    @cached_property
    def _knots(self) -> np.ndarray:
        return np.concatenate([[0.0], self.times])

    def _height(self, knot: int) -> np.ndarray:
        return self.survival[:, knot - 1] if knot else np.ones(len(self.survival))

    def _passed(self, time: float) -> int:
        """The last of `_knots` at or before `time`, up to rounding."""
        return int(np.searchsorted(self.times, time * (1 + 4 * np.finfo(float).eps), side="right"))

    def _step_area(self, horizon: float) -> np.ndarray:
        widths = np.diff(np.minimum(self._knots, horizon), append=horizon)
        return widths[0] + self.survival @ widths[1:]


class StepCurves(Curves):
    """Kaplan-Meier curves: flat between events, and after the last one."""

    def crossing(self, level: float) -> np.ndarray:
        above = np.count_nonzero(self.survival > level + _ROUNDING, axis=1)
        return np.append(self.times, np.inf)[above]

    def at(self, time: float, outward: bool) -> tuple[np.ndarray, ...]:
        return (self._height(self._passed(time)),) * 3

    def area(self, horizon: float, outward: bool) -> tuple[np.ndarray, ...]:
        return (self._step_area(horizon),) * 3


@dataclass(frozen=True)
class LinearCurves(Curves):
    """Curves that are linear between events, and after the last one may have fallen by one more."""

    final_censorings: np.ndarray  # the censored times from the last event on
    spare: np.ndarray  # (b,) uniform draws that size the fall at that unseen event
    smoothed: ClassVar[bool] = True

    def crossing(self, level: float) -> np.ndarray:
        if not len(self.times):
            return np.full(len(self.spare), np.inf)
        above = np.count_nonzero(self.survival > level, axis=1)
        rows, after = np.arange(len(above)), np.minimum(above, len(self.times) - 1)
        top = np.where(after > 0, self.survival[rows, after - 1], 1.0)
        share = (top - level) / np.maximum(top - self.survival[rows, after], 1e-300)
        start = self._knots[after]
        time = start + np.minimum(share, 1) * (self.times[after] - start)
        return np.where(above < len(self.times), time, np.inf)

    def above_until(self, level: float) -> np.ndarray:
        if len(self.times):
            return self.last_seen
        # Without any event, the unseen one takes the curve that far down once this few are left at risk.
        few = np.minimum(np.log(self.spare) / np.log(level), len(self.final_censorings))
        return np.append(self.final_censorings[::-1], 0)[few.astype(np.intp)]

    def at(self, time: float, outward: bool) -> tuple[np.ndarray, ...]:
        knot = self._passed(time)
        top = self._height(knot)
        if knot == len(self.times):
            bottom = top * self._unseen_fall(time)
            return (top + bottom) / 2, bottom, top
        start, end = self._knots[knot : knot + 2]
        bottom = self._height(knot + 1)
        value = top + (bottom - top) * max(time - start, 0) / (end - start)
        return (value, bottom, top) if outward else (value, value, value)

    def area(self, horizon: float, outward: bool) -> tuple[np.ndarray, ...]:
        gaps = np.diff(self._knots)
        widths = np.diff(np.minimum(self._knots, horizon))
        falls, steps = self._falls, self._step_area(horizon)
        unseen = self.final() * (1 - self._unseen_fall(horizon)) * max(horizon - self._knots[-1], 0)
        sloped = steps - falls @ (widths**2 / np.where(gaps > 0, 2 * gaps, 1))
        if outward:
            return sloped - unseen / 2, steps - falls @ widths - unseen, steps
        return sloped - unseen / 2, sloped - unseen, sloped

    @cached_property
    def _falls(self) -> np.ndarray:
        return -np.diff(self.survival, axis=1, prepend=1.0)

    def _unseen_fall(self, time: float) -> np.ndarray:
        """A Beta(r, 1) factor, with r the number known to outlive `time`."""
        alive = np.count_nonzero(self.final_censorings >= time)
        return self.spare ** (1 / alive) if alive else np.zeros(len(self.spare))


def fit_kaplan_meier(sample: Sample, level: float, label: str = "KM_estimate") -> Any:
    """lifelines' fitter for the observed data; a dict of them for several columns, or for groups."""
    from lifelines import KaplanMeierFitter

    if sample.k > 1:
        columns = zip(sample.layout.names, sample.columns(), strict=True)
        return {
            name: fit_kaplan_meier(column, level)
            for name, column in columns
            if name not in sample.layout.text
        }
    if sample.has_groups_to_compare():
        return {name: fit_kaplan_meier(group, level, str(name)) for name, group in sample.by_group().items()}
    with np.errstate():  # lifelines changes numpy's error state and does not restore it
        return KaplanMeierFitter(alpha=1 - level).fit(sample.values[:, 0], sample.observed, label=label)
