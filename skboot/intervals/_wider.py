"""Intervals that back up a resampler whose own interval does not hold its level."""

from .._engine.runs import Run
from ..exceptions import DegenerateWarning
from ..resamplers._resampler import Resampler
from ._interval import Interval
from ._joined_limits import WiderLimits
from ._limits import Limits
from ._replicates import Replicates


class Wider(Interval):
    """On each side, the further limit of two intervals; and so the larger of their p-values."""

    def __init__(self, own: Interval, other: Interval) -> None:
        self.own = own
        self.other = other

    def draw(self, run: Run) -> None:
        self.own.draw(run)
        self.other.draw(run)

    def invert(self, replicates: Replicates) -> Limits:
        own, other = self.own.invert(replicates), self.other.invert(replicates)
        limits = WiderLimits(own, other)
        both = f"wider of {own.name} and {other.name.removeprefix('wider of ')}"
        limits.name = own.name if own.name == other.name else both
        limits.remarks = other.remarks
        notes = list(dict.fromkeys(own.notes + other.notes))
        # If one of the two has a width, so has this.
        limits.notes = [
            n for n in notes if n[1] is not DegenerateWarning or (n in own.notes and n in other.notes)
        ]
        return limits


class Under(Interval):
    """An interval from the replicates of another resampler."""

    def __init__(self, resampler: Resampler, interval: Interval) -> None:
        self.resampler = resampler
        self.interval = interval

    def draw(self, run: Run) -> None:
        other = run.under(self.resampler)
        self.interval.draw(other)
        other.replicates()

    def invert(self, replicates: Replicates) -> Limits:
        limits = self.interval.invert(Replicates(replicates.run.under(self.resampler), replicates.index))
        limits.name += f" under {type(self.resampler).__name__}"
        return limits
