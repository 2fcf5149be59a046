"""A band around a survival curve: the beta product procedure of Fay, Brittain and Proschan."""

from typing import Any

import numpy as np
from scipy import special

from .._common.pickling import Stored
from .._data.batch import Batch
from .._data.curves import SAME_TIME, Curves
from .._data.risk import RiskTable
from .._data.sample import Sample
from .._engine.beta_product import beta_score, beta_shapes, factor_moments
from .._engine.replicate import Plan, replicate
from ..resamplers._beta_product import BetaProductResampler
from ..statistics._statistic import Statistic
from ._limits import LOWER, OrderLimits


class Band(Stored):
    """The upper limit rests on the events so far. The lower one adds an event among those still at risk.

    With a `plan` the band is simultaneous: it is widened until that share of whole drawn curves lies inside.
    Each array has a value for the stretch before each sorted row, and one for after the last.
    """

    def __init__(self, sample: Sample, level: float, plan: Plan | None = None) -> None:
        self.table = table = RiskTable(sample)
        self.level, self.simultaneous, tail = level, plan is not None, (1 - level) / 2
        if plan is not None and table.event.any():
            resampler = BetaProductResampler().fitted_on(sample)
            least = replicate(resampler, _Excursion().on(sample), plan)[0].value[0]
            tail = min(tail, OrderLimits(least, least).limit(LOWER, 1 - level))
        risk, passed = table.at_risk_and_after(), np.append(0, np.cumsum(table.event))
        self.survival = np.append(1, table.kaplan_meier().survival[0])[passed]
        with np.errstate(all="ignore"):
            factors = np.array(factor_moments(risk))
            so_far = np.pad(np.cumsum(table.event * factors[:, :-1], axis=1), ((0, 0), (1, 0)))
            high = np.where(passed > 0, special.betainccinv(*_shapes(so_far), tail), 1)
            low = np.where(risk > 0, special.betaincinv(*_shapes(so_far + factors), tail), 0)
        # A survival curve never rises, so a lower limit holds for earlier times too.
        self.low = np.minimum(np.maximum.accumulate(low[::-1])[::-1], self.survival)
        self.high = np.maximum(high, self.survival)

    @property
    def label(self) -> str:
        return f"{100 * self.level:g}% {'simultaneous' if self.simultaneous else 'pointwise'} band"

    def at(self, times: np.ndarray) -> dict[str, Any]:
        """The columns of a summary. Outside follow-up there are no limits."""
        table, (early, late) = self.table, np.outer([1 - SAME_TIME, 1 + SAME_TIME], times)
        first, last = table.times.searchsorted(early), table.times.searchsorted(late, side="right")
        ended = np.append(0, np.cumsum(table.ended))
        passed = first + ended[last] - ended[first]  # a row that is censored at a time has outlived it
        at_risk, over = len(table.times) - first, first == len(table.times)
        if table.entries is not None:
            at_risk -= len(table.entries) - table.entries.searchsorted(
                np.maximum(early, np.finfo(float).tiny)
            )
        unseen = over | (late < table.start)
        return {
            "at_risk": at_risk,
            "survival": np.where(over & (self.survival[-1] > 0), np.nan, self.survival[passed]),
            "low": np.where(unseen, np.nan, self.low[passed]),
            "high": np.where(unseen, np.nan, self.high[passed]),
        }

    def steps(self) -> tuple[np.ndarray, ...]:
        """The times at which anything changes; and survival and its limits from each of them on."""
        times, first = np.unique(self.table.times, return_index=True)
        passed = np.append(first, first[-1] + np.count_nonzero(self.table.ended[first[-1] :]))
        return np.append(self.table.start, times), self.survival[passed], self.low[passed], self.high[passed]


class _Excursion(Statistic):
    """The least pointwise tail probability that a drawn curve has at any event."""

    reads = ("curves",)

    def from_curves(self, curves: Curves) -> Batch:
        moments, rows = self._moments, np.arange(len(curves.survival))
        heights = curves.survival[:, -moments.shape[1] :]
        # A quick approximation finds the place. It is poor at the two ends, so those are always looked at.
        furthest = np.abs(beta_score(moments[0], moments[1], 1 - heights)).argmax(axis=1)
        places = np.array(np.broadcast_arrays(0, -1, furthest))
        below = special.betainc(*_shapes(moments[:, places]), heights[rows, places])
        return Batch(np.minimum(below, 1 - below).min(axis=0)[None])

    def _load(self, sample: Sample) -> None:
        table = RiskTable(sample)
        apart = np.diff(table.times[table.event], prepend=-np.inf, append=np.inf) > 0
        knots = apart[:-1] | apart[1:]  # a curve has them at the first and the last of tied events
        self._moments = np.cumsum(factor_moments(table.at_risk[table.event].astype(float)), axis=1)[:, knots]


def _shapes(moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    total, fallen = beta_shapes(*moments)
    return total * (1 - fallen), total * fallen
