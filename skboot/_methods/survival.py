"""The beta product's intervals and bands.

Survival is a product of a Beta(r, 1) factor for each event, with r at risk. Where nothing is drawn, the
product is taken as the beta distribution with its mean and variance, which is exact without censoring.

References
----------
- Fay, Brittain and Proschan (2013). Pointwise confidence intervals for a survival distribution with small
  samples or heavy censoring. Biostatistics 14, 723-736.
- Peizer and Pratt (1968). A normal approximation for binomial, F, beta, and other common, related tail
  probabilities, I. JASA 63, 1416-1456.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from .._common.pickling import Stored
from .._data.batch import Batch
from .._data.curves import SAME_TIME, Curves
from .._data.kaplan_meier import RiskTable
from .._data.sample import Sample
from .._engine.replicate import Plan, replicate
from ..intervals._interval import percentile_of
from ..intervals._limits import LOWER, Limits, OrderLimits, Remark
from ..intervals._percentile import Percentile
from ..intervals._replicates import Replicates
from ..intervals._scales import Scale
from ..resamplers._coarse import CoarseBetaProductResampler
from ..statistics._statistic import Statistic
from ..statistics._survival import CurveStatistic
from .effective_size import PRIOR
from .union import WithResampler
from .units.pseudo_values import curve_integrals

_FIRST_EVENTS = 4  # how many show the shape of the onset
_TELLING_CLUSTERS = 4  # how many with an event show how alike the rows of a cluster are
_EFFECT_TIMES = 20  # at which the effect of clusters is worked out


class PercentileFromZero(Percentile):
    """The percentile interval, in which a replicate before the first event may lie anywhere from 0 to it.

    The data say nothing of how the curve falls there.
    """

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        sample, batch = replicates.run.statistic.sample, replicates.batch
        first = sample.values[sample.observed, 0].min()
        start = 0.0 if sample.entry is None else sample.entry.min()
        early = batch.upper < first
        limits = percentile_of(
            Batch(batch.value, np.where(early, start, batch.lower), np.maximum(batch.upper, first))
        )
        limits.remarks = (Remark(LOWER, float(early.mean()), "from the first entry" if start else "from 0"),)
        return limits


class FittedOnset(Percentile):
    """The percentile interval of beta product curves that need not begin to fall at time 0.

    Where the events begin late, a slope from 0 to the first of them takes too much off the area.
    """

    name = "percentile with fitted onset"

    def draw(self, replicates: Replicates) -> None:
        replicates.run.under(OnsetResampler()).replicates()

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        return percentile_of(replicates.usable(replicates.run.under(OnsetResampler()).replicates()))


class InClusters(WithResampler):
    """The curves of independent rows, stretched while events are too few to show how clusters agree.

    Without any event, the rows of a cluster count as one.
    """

    def invert(self, replicates: Replicates) -> Limits:
        limits, statistic = super().invert(replicates), replicates.run.statistic
        if not isinstance(limits, OrderLimits) or not isinstance(statistic, CurveStatistic):
            return limits
        sample, centre = statistic.sample, replicates.estimate
        early = sample.values[:, 0] <= statistic.until
        seen = len(np.unique(sample.unit_codes()[early & sample.observed]))
        factor = 1 + (_largest_effect(sample) - 1) * max(1 - seen / _TELLING_CLUSTERS, 0) ** 3
        limits.lower, limits.upper = np.clip(
            centre + factor * (np.array([limits.lower, limits.upper]) - centre), *replicates.bounds
        )
        return limits


class OnsetResampler(CoarseBetaProductResampler):
    """The curves stay at 1 for a while, and only then slope down to the first event.

    If the distribution begins like t ** k, what lies below the first event t has the mean t k / (k + 1). The
    slope starts so as to give that mean, with Hill's estimate of k.

    References
    ----------
    - Hill (1975). A simple general approach to inference about the tail of a distribution. Annals of
      Statistics 3, 1163-1174.
    """

    def _onset(self) -> float | None:
        first = self.times_[:_FIRST_EVENTS] - self._start
        if len(first) < 2 or first[0] == 0:
            return super()._onset()
        inverse_k = np.log(first[-1] / first[:-1]).mean()
        return self._start + first[0] * max(1 - inverse_k, 0) / (1 + inverse_k)


class Band(Stored):
    """The upper limit rests on the events so far. The lower one adds an event among those still at risk.

    With a `plan` the band is simultaneous: it is widened until that share of whole drawn curves lies inside.
    Each array has a value for the stretch before each sorted row, and one for after the last.
    """

    def __init__(self, sample: Sample, level: float, plan: Plan | None = None) -> None:
        self.table = table = RiskTable(sample)
        self.level, self.simultaneous, tail = level, plan is not None, (1 - level) / 2
        if plan is not None and table.event.any():
            resampler = CoarseBetaProductResampler().fitted_on(replace(sample, groups=None))
            assert isinstance(resampler, CoarseBetaProductResampler)
            least = replicate(resampler, _LeastTail(resampler.log_moments()).on(sample), plan)[0].value[0]
            tail = min(tail, OrderLimits(least, least).limit(LOWER, 1 - level))
        risk, passed = table.at_risk_and_after(), np.append(0, np.cumsum(table.event))
        self.survival = np.append(1, table.kaplan_meier().survival[0])[passed]
        with np.errstate(all="ignore"):
            factors = np.array(factor_moments(risk))
            so_far = np.pad(np.cumsum(table.event * factors[:, :-1], axis=1), ((0, 0), (1, 0)))
            worth = 1.0 if sample.groups is None else 1 / _design_effects(sample, table, tail)
            high = np.where(passed > 0, special.betainccinv(*_shapes(so_far, worth), tail), 1)
            low = np.where(risk > 0, special.betaincinv(*_shapes(so_far + factors, worth), tail), 0)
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


class _LeastTail(Statistic):
    """The least pointwise tail probability that a drawn curve has at any event."""

    reads = ("curves",)

    def __init__(self, factors: np.ndarray) -> None:
        self._moments = np.cumsum(factors, axis=1)

    def from_curves(self, curves: Curves) -> Batch:
        moments, rows = self._moments, np.arange(len(curves.survival))
        heights = curves.survival[:, -moments.shape[1] :]
        # A quick approximation finds the place. It is poor at the two ends, so those are always looked at.
        furthest = np.abs(beta_score(moments[0], moments[1], 1 - heights)).argmax(axis=1)
        places = np.array(np.broadcast_arrays(0, -1, furthest))
        below = special.betainc(*_shapes(moments[:, places]), heights[rows, places])
        return Batch(np.minimum(below, 1 - below).min(axis=0)[None])

    def _load(self, sample: Sample) -> None:
        """The moments say all that it needs of the sample."""


def _shapes(moments: np.ndarray, worth: Any = 1.0) -> tuple[np.ndarray, np.ndarray]:
    total, fallen = beta_shapes(*moments)
    return total * worth * (1 - fallen), total * worth * fallen


def _design_effects(sample: Sample, table: RiskTable, tail: float) -> np.ndarray:
    """For each stretch of a band, how many rows in clusters are worth one independent row.

    That is the variance between the clusters over that between the rows, raised by Korn and Graubard's factor
    for few clusters. While events are few, a cluster's rows are taken to agree.
    """
    codes, events = sample.unit_codes(), table.times[table.event]
    largest, count = _largest_effect(sample), sample.n_units
    times = (
        np.unique(np.quantile(events, np.linspace(0, 1, _EFFECT_TIMES), method="lower"))
        if len(events)
        else np.zeros(1)
    )
    fallen, influence = curve_integrals(sample, lambda own: 1.0 * (own <= times[:, None]))
    between = np.array([np.square(np.bincount(codes, row)).sum() for row in influence]) * count / (count - 1)
    seen = events.searchsorted(times, side="right") * np.maximum(1 - fallen, 0)
    effects = (np.nan_to_num(between / np.square(influence).sum(axis=1)) * seen + PRIOR * largest) / (
        seen + PRIOR
    )
    few = (special.stdtrit(count - 1, tail) / special.ndtri(tail)) ** 2
    return np.interp(
        np.append(table.start, table.times), times, np.clip(effects * few, 1, np.maximum(effects, largest))
    )


def _largest_effect(sample: Sample) -> float:
    """That of clusters whose rows all agree. With delayed entry they may follow one another, and cannot."""
    return 1.0 if sample.design.truncated else (np.bincount(sample.unit_codes()) ** 2).sum() / sample.n


def factor_moments(risk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The logarithms of each factor's mean, and of its mean square over its squared mean. Both add up."""
    return -np.log1p(1 / risk), np.log1p(1 / (risk * (risk + 2)))


def beta_shapes(log_mean: np.ndarray, log_spread: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sum of the two shapes, and the share of the second: how far survival is expected to fall."""
    fallen = -np.expm1(log_mean)
    return fallen / ((1 - fallen) * np.expm1(log_spread)) - 1, fallen


def beta_score(log_mean: np.ndarray, log_spread: np.ndarray, q: Any) -> np.ndarray:
    """Peizer and Pratt's normal score of the chance that survival is below 1 - q."""
    total, fallen = beta_shapes(log_mean, log_spread)
    size = total - 2 / 3
    share = (fallen * total - 1 / 3) / size
    deviance = share * np.log(share / q) + (1 - share) * np.log((1 - share) / (1 - q))
    return np.copysign(np.sqrt(2 * size * np.abs(deviance)), share - q)
