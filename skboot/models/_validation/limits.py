"""The limits of a fitted pipeline's score, from how its refits' scores scatter on the rows left out.

The corrected score can be too kind and the left-out one too harsh, by an amount that more rows do not
shrink. So the limits reach out from both.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..._data.batch import Batch
from ..._engine.runs import Run
from ..._methods.effective_size import uneven_degrees_of_freedom
from ..._methods.hypothesis import Hypothesis
from ...exceptions import IncompatibleMethodError
from ...intervals._interval import Interval
from ...intervals._joined_limits import WiderLimits
from ...intervals._limits import LOWER, UPPER, Limits, SymmetricLimits, Unavailable
from ...intervals._replicates import Replicates
from ...intervals._scales import IDENTITY, Scale
from .._metrics.bounded import Bounded, trials_for, usual_weight
from .corrections import ValidationRun

# The share of the left-out scores' variance that their mean still has. Nadeau and Bengio's is the ratio of
# test rows to training rows, here 0.58, which left stable models short of their level.
_KEPT = 0.7


class LeftOutT(Interval):
    """Student's t, for a loss, a function, or the difference between two pipelines."""

    name = "left-out t"
    in_words = "refits on {resamples}, each scored on what it left out"

    def standard_errors(self, run: Run, most: int) -> Batch:
        raise IncompatibleMethodError("A score on the rows left out has no standard error of its own.")

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        run, index = replicates.run, replicates.index
        assert isinstance(run, ValidationRun)
        count = len(replicates.values)
        variance, df = run.standard_error[index] ** 2 * (_KEPT + 1 / count), _degrees_of_freedom(run, count)
        if np.isnan(variance):
            raise Unavailable("fewer than two refits have a score")
        limits = self._between(replicates, sorted([replicates.estimate, run.left_out[index]]), variance, df)
        limits.holds_estimate = True
        return limits

    def _between(self, replicates: Replicates, ends: list[float], variance: float, df: float) -> Limits:
        each = [
            SymmetricLimits(end, np.sqrt(variance), df, IDENTITY, len(replicates.values), True)
            for end in ends
        ]
        for limits in each:
            limits.bounds = replicates.bounds
        return WiderLimits(*each)


class LeftOutDifference(LeftOutT):
    """For bounded scores. Two pipelines that agree on all these rows may yet differ on the next."""

    never_degenerate = True

    def _between(self, replicates: Replicates, ends: list[float], variance: float, df: float) -> Limits:
        statistic: Any = replicates.run.statistic
        metric, pair = statistic.metric, statistic.pairs[replicates.index]
        weight = max(usual_weight(metric.row_weights(model), np.arange(metric.n_rows))[0] for model in pair)
        one_row = metric.span * weight / (1 if metric.jumps else 2)
        return super()._between(replicates, ends, variance + one_row**2, df)


class LeftOutShare(LeftOutT):
    """A bounded score is treated as a share with that variance, as by `EffectiveBinomial`."""

    name = "left-out binomial"
    never_degenerate = True

    def _between(self, replicates: Replicates, ends: list[float], variance: float, df: float) -> Limits:
        run: Any = replicates.run
        metric, index = run.statistic, replicates.index
        trials = trials_for(metric, index, metric.as_share(run.left_out[index]), variance / metric.span**2)[0]
        return ShareLimits(
            dict(zip((LOWER, UPPER), metric.as_share(np.array(ends)), strict=True)), trials, df, metric.bounds
        )


@dataclass
class ShareLimits(Limits):
    """Jeffreys' limits, each from its own share, at the levels to which Student's t moves the normal ones."""

    shares: dict[int, float]
    trials: float
    df: float
    bounds: tuple[float, float]

    def limit(self, side: int, tail: float) -> float:
        inner, outer = self._shapes(side)
        moved = special.ndtr(special.stdtrit(self.df, tail))
        gap = special.betaincinv(outer + 0.5, inner + 0.5, moved) if outer > 0 else 0.0
        return float(self.bounds[side == UPPER] - side * np.ptp(self.bounds) * gap)

    def tail(self, side: int, null: float, tolerance: float = 0.0) -> float:
        (inner, outer), gap = (
            self._shapes(side),
            side * (self.bounds[side == UPPER] - null) / np.ptp(self.bounds),
        )
        plain = (
            special.betainc(outer + 0.5, inner + 0.5, np.clip(gap, 0, 1)) if outer > 0 else float(gap >= 0)
        )
        return float(special.stdtr(self.df, special.ndtri(plain)))

    def _shapes(self, side: int) -> tuple[float, float]:
        """The trials that lie on the other side of the share, and those between it and this side's bound."""
        outer = max(1 - self.shares[side] if side == UPPER else self.shares[side], 0)
        return self.trials * (1 - outer), self.trials * outer


def interval_for(h: Hypothesis) -> Interval:
    if isinstance(h.statistic, Bounded):
        return LeftOutShare()
    return LeftOutDifference() if isinstance(getattr(h.statistic, "metric", None), Bounded) else LeftOutT()


def _degrees_of_freedom(run: ValidationRun, n_refits: int) -> float:
    """The variance is uncertain through the few refits, and through the few rows or clusters."""
    sizes = np.bincount(run.statistic.sample.unit_codes())
    return 1 / (1 / max(n_refits - 1, 1) + 1 / uneven_degrees_of_freedom(run, sizes))
