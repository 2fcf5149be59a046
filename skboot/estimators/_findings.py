"""What an estimator found about one hypothesis."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._errors import standard_deviation
from .._forms import Batch
from .._pvalues import combine_tails, tail_probability, tie_tolerance
from .._runs import defined_mean
from ..exceptions import IncompatibleMethodError, UnreliableWarning
from ..intervals._base import Evidence, Interval
from ..intervals._inversion import LOWER, UPPER, Inversion, OrderInversion


class ConfidenceInterval(NamedTuple):
    """The limits: floats for one hypothesis, arrays for several."""

    low: Any
    high: Any


@dataclass
class Finding:
    variable: Any
    statistic: str
    timed: bool
    estimate: float
    batch: Batch  # (B,) replicates, the undefined ones included
    n_redrawn: int
    null: float  # NaN where the hypothesis has no null value
    alternative: str
    condition: float
    replicate_name: ClassVar[str] = ""  # what the replicates are, if not the statistic

    @property
    def n_undefined(self) -> int:
        undefined = np.isnan(self.batch.lower)
        return int(
            np.count_nonzero(undefined if self.batch.unreached is None else undefined | self.batch.unreached)
        )

    @property
    def standard_error(self) -> float:
        return float(standard_deviation(self.batch.value[None])[0])

    @property
    def bias(self) -> float:
        return np.nan

    @property
    def interval_name(self) -> str | None:
        return None

    @cached_property
    def pvalue(self) -> float:
        return combine_tails(*self._tails(), self.alternative)

    @property
    def pvalue_error(self) -> float:
        sides = 2 if self.alternative == "two-sided" else 1
        return sides * self._tail_error(self.pvalue / sides)

    def distance(self) -> float:
        """How many standard errors lie between what was observed and what the null hypothesis expects."""
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(np.abs(self._departure()) / np.float64(self.standard_error)))

    def _tails(self) -> tuple[float, float]:
        """The p-values for the alternatives "greater" and "less"."""
        raise NotImplementedError

    def _tail_error(self, tail: float) -> float:
        raise NotImplementedError

    def _departure(self) -> float:
        raise NotImplementedError


@dataclass
class IntervalFinding(Finding):
    """A hypothesis that is tested by inverting an interval."""

    evidence: Evidence
    interval: Interval
    inversion: Inversion

    @property
    def standard_error(self) -> float:
        return float(self.evidence.source.standard_error[self.evidence.index])

    @property
    def bias(self) -> float:
        if not np.isfinite(self.standard_error + self.estimate):
            return np.nan
        centre = self.evidence.source.centre[self.evidence.index]
        return float(defined_mean(self.batch.value[None] - centre)[0])

    @property
    def interval_name(self) -> str:
        return self.inversion.name

    def limits(self, level: float, inversion: Inversion | None = None) -> tuple[float, float]:
        inversion = inversion or self.inversion
        tail = (1 - level) / (2 if self.alternative == "two-sided" else 1)
        low, high = self.evidence.source.bounds
        if self.alternative != "less":
            low = self._limit(inversion, LOWER, tail)
        if self.alternative != "greater":
            high = self._limit(inversion, UPPER, tail)
        return low, high

    def check_centring(self) -> None:
        """Note it if the estimate lies outside its own 95% interval."""
        tolerance = tie_tolerance(self.estimate, self.batch.value, self.condition)
        tails = (self.inversion.tail(side, self.estimate, tolerance) for side in (LOWER, UPPER))
        if np.isfinite(self.estimate) and min(tails) <= 0.025:
            message = (
                "The estimate lies outside its own 95% interval, so the resampler or the estimate is badly "
                "biased here: a model may not fit, smoothing may blur ties, or blocks may be too short."
            )
            self.inversion.notes.append((message, UnreliableWarning))

    def _limit(self, inversion: Inversion, side: int, tail: float) -> float:
        limit = inversion.limit(side, tail)
        if isinstance(inversion, OrderInversion) and inversion.levels:  # it may have been extrapolated
            limit = float(np.clip(limit, *self.evidence.source.bounds))
        # The p-value takes a replicate within rounding of the null value as equal to it; so must the limit.
        return self.null if 0 < side * (self.null - limit) <= self._tolerance else limit

    @cached_property
    def _tolerance(self) -> float:
        return tie_tolerance(self.null, self.batch.value, self.condition)

    def _tails(self) -> tuple[float, float]:
        greater, less = (self.inversion.tail(side, self.null, self._tolerance) for side in (LOWER, UPPER))
        return greater, less

    def _tail_error(self, tail: float) -> float:
        return self.inversion.tail_error(tail)

    def _departure(self) -> float:
        return self.estimate - self.null


@dataclass
class NullFinding(Finding):
    """A hypothesis that is tested against replicates drawn under it."""

    observed: Batch  # the value that the replicates are set against, as 0-d arrays
    exact: bool = False  # the replicates are all the arrangements, the observed one included

    def _tails(self) -> tuple[float, float]:
        defined = ~np.isnan(self.batch.lower)
        if not defined.any():
            raise IncompatibleMethodError(f"The statistic {self.statistic!r} is undefined on every resample.")
        tolerance = tie_tolerance(float(self.observed.value), self.batch.value, self.condition)
        # Where values are ranges, a replicate counts if it may be as extreme.
        above = int(np.count_nonzero(self.batch.upper >= self.observed.lower - tolerance))
        below = int(np.count_nonzero(self.batch.lower <= self.observed.upper + tolerance))
        total = int(defined.sum())
        if self.exact:
            return max(above, 1) / total, max(below, 1) / total
        return tail_probability(above, total), tail_probability(below, total)

    def _tail_error(self, tail: float) -> float:
        return 0.0 if self.exact else math.sqrt(tail * (1 - tail) / len(self.batch.value))

    def _departure(self) -> float:
        return float(self.observed.value - defined_mean(self.batch.value[None])[0])
