"""Blocks of survival curves."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

ROUNDING = 1e-11  # a product of Kaplan-Meier factors that is this close to a level has reached it
SAME_TIME = 4 * np.finfo(float).eps  # times that differ by this share of their size are equal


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

    def lowered(self) -> Curves | None:
        """The curves as low as they may be, if a fall may have been missed while few were at risk."""
        return None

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
        return int(np.searchsorted(self.times, time * (1 + SAME_TIME), side="right"))

    def _step_area(self, horizon: float) -> np.ndarray:
        widths = np.diff(np.minimum(self._knots, horizon), append=horizon)
        return widths[0] + self.survival @ widths[1:]


class StepCurves(Curves):
    """Kaplan-Meier curves: flat between events, and after the last one."""

    def crossing(self, level: float) -> np.ndarray:
        above = np.count_nonzero(self.survival > level + ROUNDING, axis=1)
        return np.append(self.times, np.inf)[above]

    def at(self, time: float, outward: bool) -> tuple[np.ndarray, ...]:
        return (self._height(self._passed(time)),) * 3

    def area(self, horizon: float, outward: bool) -> tuple[np.ndarray, ...]:
        return (self._step_area(horizon),) * 3


@dataclass(frozen=True)
class LinearCurves(Curves):
    """Curves that are linear between events, and after the last one may have fallen by one more."""

    final_censorings: np.ndarray  # the censored times from the last event on
    final_risk: np.ndarray  # the number at risk at each of those, and after the last
    spare: np.ndarray  # (b,) uniform draws that size the fall at that unseen event
    missed: tuple[float, np.ndarray] | None = None  # under delayed entry: a time, and (b,) factors
    smoothed: ClassVar[bool] = True

    def lowered(self) -> LinearCurves | None:
        if self.missed is None:
            return None
        start, factors = self.missed
        survival = np.column_stack([np.ones(len(factors)), factors, self.survival * factors[:, None]])
        return replace(self, times=np.append([start, start], self.times), survival=survival, missed=None)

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
        few, most = np.log(self.spare) / np.log(level), np.maximum.accumulate(self.final_risk[-2::-1])
        return np.append(self.final_censorings[::-1], 0)[most.searchsorted(few, side="right")]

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
        alive = self.final_risk[self.final_censorings.searchsorted(time)]
        return self.spare ** (1 / alive) if alive else np.zeros(len(self.spare))
