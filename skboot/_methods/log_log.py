"""The textbook limits of a Kaplan-Meier curve and of its median, which protocols often prescribe.

References
----------
- Kalbfleisch and Prentice (2002). The Statistical Analysis of Failure Time Data, 2nd edition. Wiley.
- Brookmeyer and Crowley (1982). A confidence interval for the median survival time. Biometrics 38, 29-41.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._data.curves import ROUNDING
from .._data.sample import Sample
from ..intervals._interval import Interval
from ..intervals._limits import LOWER, Limits
from ..intervals._replicates import Replicates
from .survival import Band


class LogLogBand(Band):
    """Normal limits for log(-log S), with Greenwood's error. There are none once survival is 0."""

    def __init__(self, sample: Sample, level: float) -> None:
        super().__init__(sample, level)
        self.low, self.high = (self.limit(side, (1 - level) / 2) for side in (LOWER, -LOWER))

    @property
    def label(self) -> str:
        return f"{100 * self.level:g}% log-log band"

    def limit(self, side: int, tail: float) -> np.ndarray:
        risk = self.table.at_risk.astype(float)
        with np.errstate(all="ignore"):
            variance = np.append(0, np.cumsum(np.where(self.table.event, 1 / (risk * (risk - 1)), 0)))
            error = np.sqrt(variance) / -np.log(self.survival)
            return np.where(
                self.survival > 0, self.survival ** np.exp(side * special.ndtri(tail) * error), np.nan
            )


@dataclass
class _CrossingLimits(Limits):
    band: LogLogBand

    def limit(self, side: int, tail: float) -> float:
        table, heights = self.band.table, self.band.limit(side, tail)
        times = np.unique(table.times[table.event])
        heights = heights[table.times.searchsorted(times, side="right")]
        reached = ~(heights > 0.5 + ROUNDING) if side == LOWER else heights <= 0.5 + ROUNDING
        return float(times[reached.argmax()]) if reached.any() else np.inf


class LogLogMedian(Interval):
    """The times at which the two edges of that band reach one half."""

    name = "log-log"
    in_words = "the times at which Greenwood's log-log limits of the curve reach one half"
    reads_replicates = draws_replicates = False

    def invert(self, replicates: Replicates) -> Limits:
        limits = _CrossingLimits(LogLogBand(replicates.run.statistic.sample, 0.95))
        limits.holds_estimate = True
        return self._labelled(limits, replicates, self.name)
