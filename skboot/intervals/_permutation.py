"""Intervals for a contrast between groups or within pairs, from its studentized form."""

from dataclasses import replace

import numpy as np

from .._engine.comparisons import Comparison
from .._engine.runs import Run
from ..exceptions import DegenerateWarning, IncompatibleMethodError
from ._interval import Interval
from ._joined_limits import WiderLimits
from ._limits import ASSUMED_TAIL, LOWER, UPPER, Limits
from ._outward import Outward, is_constant
from ._pivot_limits import Calibration, PivotLimits
from ._replicates import Replicates

_CONSTANT = (
    "The values do not vary within the groups, or the pairs all differ alike, so the interval has no width "
    "and does not measure the uncertainty."
)


class Formula(Interval):
    """The studentized contrast is taken to have Student's distribution, or the normal."""

    reads_replicates = draws_replicates = False

    def __init__(self, reason: str = "") -> None:
        self.reason = reason

    def invert(self, replicates: Replicates) -> Limits:
        run, index = replicates.run, replicates.index
        comparison = _comparison(run)
        if (
            run.statistic.family == "quantile"
            and run.statistic.sample.event is None
            and is_constant(replicates)
        ):
            return Outward().invert(replicates)  # no tail can be scaled from such data
        plain = PivotLimits(comparison, index, replicates.estimate, run.bounds)
        if run.statistic.family == "quantile":  # its score, unlike a mean's, takes the spread as known
            plain.far_df = max(comparison.n_units - 2, 1)
        limits = self._limits(plain, replicates.alternative)
        reach = zip((LOWER, UPPER), comparison.reach(index), strict=True)
        limits.remarks = tuple((s, plain.chance(s, r), ASSUMED_TAIL[s]) for s, r in reach if r < np.inf)
        with np.errstate(all="ignore"):
            if comparison.gaps[index](0.5).variance == 0:  # any contrast can take that value
                limits.notes.append((_CONSTANT, DegenerateWarning))
        return limits

    def _limits(self, limits: PivotLimits, alternative: str) -> Limits:
        limits.name = limits.comparison.formula + (f" ({self.reason})" if self.reason else "")
        return limits


class Permutation(Formula):
    """The studentized contrast is set against its values when the labels are rearranged."""

    name = "permutation"

    def __init__(self) -> None:
        pass

    def draw(self, run: Run) -> None:
        _ = _comparison(run).reference

    def _limits(self, limits: PivotLimits, alternative: str) -> Limits:
        comparison = limits.comparison
        values, exact, tolerance = comparison.reference
        own, df = values[limits.index], max(comparison.n_units - 2, 1)
        limits.normalised = comparison.lopsided
        limits.calibrations = {
            side: Calibration(own, (-side,), exact, tolerance, df) for side in (LOWER, UPPER)
        }
        joined: Limits = limits
        if comparison.lopsided:
            # The size of the score holds its level under unequal spreads, where each tail by itself does not.
            # One side must pass both, so that it is also exact for skewed groups that are alike.
            by_size = dict.fromkeys((LOWER, UPPER), Calibration(own, (1, -1), exact, tolerance, df))
            sized = replace(limits, calibrations=by_size)
            joined = sized if alternative == "two-sided" else WiderLimits(sized, limits)
        joined.name = self.name + " (exact)" * exact
        return joined


class Instead(Interval):
    """A bootstrap interval whose name says why it stands in for the permutation one."""

    def __init__(self, interval: Interval, reason: str) -> None:
        self.interval = interval
        self.reason = reason

    def draw(self, run: Run) -> None:
        self.interval.draw(run)

    def invert(self, replicates: Replicates) -> Limits:
        limits = self.interval.invert(replicates)
        limits.name += f" ({self.reason})"
        return limits


def _comparison(run: Run) -> Comparison:
    if run.comparison is None:
        raise IncompatibleMethodError(
            "The permutation interval compares independent groups by a mean, proportion, quantile, "
            "restricted mean, survival at a time or superiority; it takes no clusters, and strata only with "
            "adjust_for_strata=True. For pairs it serves the mean, without strata. Leave interval at 'auto'."
        )
    return run.comparison
