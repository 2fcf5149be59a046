"""What an estimator found about each hypothesis, and the table that shows it."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ._common.labels import shorten_all, spoken
from ._common.pickling import Stored
from ._common.pvalues import combine_tails, tail_probability, tie_tolerance
from ._data.batch import Batch, defined_mean, read_only, standard_deviation
from ._data.durations import report
from ._data.sample import Sample
from ._engine.runs import Run
from ._methods.permutation.interval import permutation_words
from .exceptions import IncompatibleMethodError
from .intervals._interval import Interval
from .intervals._limits import LOWER, UPPER, Limits, Remark
from .statistics._estimand import Estimand

__all__ = ["Result"]


class ConfidenceInterval(NamedTuple):
    """The limits: floats for one hypothesis, arrays for several."""

    low: Any
    high: Any


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Stored):
    """What was found for one hypothesis. A fitted estimator has a list of these in ``results_``.

    A result is read-only. Values on the scale of the data are timedeltas if the data were.

    Attributes
    ----------
    name : label
        Its row in the estimator's ``summary()``.
    variable : label or None
        The column that it concerns.
    statistic : str
    estimate : float or Timedelta
    low, high : float or Timedelta
        The limits at `confidence_level`; NaN for a test that has no interval.
    confidence_level : float
    null_value : float or Timedelta
        NaN where the hypothesis has none.
    pvalue, pvalue_error : float
        The p-value, not adjusted for other hypotheses, and its Monte Carlo standard error; NaN if nothing
        is tested.
    replicates : ndarray of shape (n_resamples,)
        NaN where undefined, and durations in days.
    standard_error, bias : float or Timedelta
    method : str
        The name of the method, as in the estimator's ``method_``.
    reason : str
        Why that method was used, in words that follow "because".
    interval : str or None
        The interval really used, as text for people.
    n, n_dropped, n_undefined : int
        Rows used, rows dropped for missing values, and resamples on which the statistic was undefined.
    """

    variable: Any
    statistic: str
    estimand: Estimand = field(default=Estimand(""))  # what `statistic` names, in parts
    method: str = ""
    reason: str = ""
    timed: bool  # `point`, `null` and the replicates are in days
    point: float  # the estimate
    drawn: Batch | None = None  # the replicates, unless they wait until they are asked for
    null: float = np.nan
    alternative: str
    condition: float = 1.0  # see `tie_tolerance`
    redrawn: int = 0  # resamples that were drawn again on the way to `drawn`
    n_used: int = 0  # its rows, if they may be fewer than those of `data`
    details: tuple[tuple[str, Any], ...] = ()  # further columns of the summary
    caveat: str = ""  # of the method, for the printed result
    cause: str = ""  # why some replicates are undefined, if that is known
    counts: str = ""  # what the replicates count, if they are not the statistic
    title: str = ""  # what a plot says of its data
    band: Any = None  # the Band of its group's survival curve, if the estimator made one
    incidences: tuple[tuple[Any, Any], ...] = ()  # the same for each of some competing causes, with its name

    # The end of `fit` fills these in.
    name: Any = None
    confidence_level: float = 0.95
    data: Any = None  # the Sample
    resampler: Any = None

    def __post_init__(self) -> None:
        if not self.estimand.statistic:
            object.__setattr__(self, "estimand", Estimand(self.statistic))

    def __repr__(self) -> str:
        shown = [f"name={self.name!r}"]
        for name in ("estimate", "low", "high", "pvalue"):
            with suppress(ValueError):  # there may be too few replicates for the limits
                value = getattr(self, name)
                if not pd.isna(value):
                    shown.append(f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value!r}")
        return f"Result({', '.join(shown)})"

    @property
    def batch(self) -> Batch:
        """(B,) replicates, the undefined ones included."""
        assert self.drawn is not None
        return self.drawn

    @property
    def n_redrawn(self) -> int:
        return self.redrawn

    @property
    def estimate(self) -> Any:
        return self._in_unit(self.point)

    @property
    def low(self) -> Any:
        return self._in_unit(self.limits(self.confidence_level)[0])

    @property
    def high(self) -> Any:
        return self._in_unit(self.limits(self.confidence_level)[1])

    @property
    def null_value(self) -> Any:
        return self._in_unit(self.null)

    @cached_property
    def pvalue(self) -> float:
        return combine_tails(*self.tails(), self.alternative) if self.tested else np.nan

    @property
    def pvalue_error(self) -> float:
        sides = 2 if self.alternative == "two-sided" else 1
        return sides * self._tail_error(self.pvalue / sides) if self.tested else np.nan

    @property
    def replicates(self) -> np.ndarray:
        return read_only(self.batch.value)

    @property
    def standard_error(self) -> Any:
        return self._in_unit(self.plain_error)

    @property
    def bias(self) -> Any:
        return self._in_unit(self.plain_bias)

    @property
    def interval(self) -> str | None:
        return None

    @property
    def n(self) -> int:
        return self.n_used or self.data.n

    @property
    def n_dropped(self) -> int:
        return self.data.n_dropped + self.data.n - self.n

    @property
    def n_undefined(self) -> int:
        undefined, unreached = np.isnan(self.batch.lower), self.batch.unreached
        return int(np.count_nonzero(undefined if unreached is None else undefined | unreached))

    @property
    def n_arrangements(self) -> int:
        """How many resamples stand behind the p-value."""
        return len(self.batch.value)

    @property
    def tested(self) -> bool:
        return True

    @property
    def is_ratio(self) -> bool:
        return self.estimand.contrast == "ratio"

    @property
    def source(self) -> str:
        """What the limits or the p-value come from, as `Interval.in_words` has it."""
        raise NotImplementedError

    @property
    def resampler_name(self) -> str | None:
        """That of the resampler behind the limits or the p-value, if one is."""
        return type(self.resampler).__name__

    @property
    def plain_error(self) -> float:
        """The standard error, as a plain number."""
        return np.nan if self.counts else float(standard_deviation(self.batch.value[None])[0])

    @property
    def plain_bias(self) -> float:
        """The bias, as a plain number."""
        return np.nan

    def with_limits(self) -> Sequence["Result"]:
        """The results that a plot of intervals shows for this one."""
        return [self]

    def contrasting(self, how: Estimand, group: Any, reference: Any) -> Self:
        """The result as that of a group against its reference."""
        own = replace(self.estimand, contrast=how.contrast, paired=how.paired, adjusted=how.adjusted)
        details = (("group", group), ("reference", reference), *self.details)
        return replace(self, statistic=own.name, estimand=own, details=details)

    def permuted(self) -> tuple[np.ndarray, float] | None:
        """If the test drew under the null hypothesis: its statistic for each draw, and for the data."""
        return None

    def least_pvalue(self) -> float:
        """The least that any outcome could have had, where the test counts the outcomes; otherwise 0."""
        return 0.0

    def assumes_tail(self, level: float) -> bool:
        """Whether a limit at this confidence level lies beyond the data, in an assumed tail."""
        return False

    def limits(self, level: float) -> tuple[float, float]:
        """The limits at this confidence level, as plain numbers."""
        return np.nan, np.nan

    def distance(self) -> float:
        """How many standard errors lie between what was observed and what the null hypothesis expects."""
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(np.abs(self._departure()) / np.float64(self.plain_error)))

    def _in_unit(self, value: float) -> Any:
        return report(np.array([value], dtype=float), np.array([self.timed]))

    def tails(self) -> tuple[float, float]:
        """The p-values for the alternatives "greater" and "less"."""
        raise NotImplementedError

    def _tail_error(self, tail: float) -> float:
        raise NotImplementedError

    def _departure(self) -> float:
        raise NotImplementedError


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RunResult(Result):
    """An estimate with its bootstrap replicates."""

    run: Run
    index: int  # which of the run's estimates this is

    @property
    def batch(self) -> Batch:
        return self.run.replicates().pick(self.index) if self.drawn is None else self.drawn

    @property
    def n_redrawn(self) -> int:
        if self.drawn is not None:
            return self.redrawn
        self.run.replicates()
        return sum(group.n_redrawn for group in self.run.groups)

    @property
    def n_arrangements(self) -> int:
        permuted = self.permuted()
        return self.run.plan.n_resamples if permuted is None else len(permuted[0]) - 1

    @property
    def plain_error(self) -> float:
        return float(self.run.standard_error[self.index])

    @property
    def plain_bias(self) -> float:
        if not np.isfinite(self.plain_error + self.point):
            return np.nan
        return float(defined_mean(self.batch.value[None] - self.run.centre[self.index])[0])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IntervalResult(RunResult):
    """An estimate with an interval, which is inverted to test a null value if there is one."""

    procedure: Interval  # the one that `method` names
    ends: Limits

    @property
    def interval(self) -> str:
        return self.ends.title + "".join(
            f", {remark.words}" for remark in self._remarks(self.confidence_level)
        )

    @property
    def source(self) -> str:
        return self.ends.source

    @property
    def resampler_name(self) -> str | None:
        return super().resampler_name if self.ends.resampled else None

    @property
    def simultaneous(self) -> bool:
        return self.ends.simultaneous

    @property
    def tested(self) -> bool:
        return not math.isnan(self.null)

    def limits(self, level: float) -> tuple[float, float]:
        found = {side: self._limit(side, tail) for side, tail in self._left_out(level).items()}
        return found.get(LOWER, self.run.bounds[0]), found.get(UPPER, self.run.bounds[1])

    def assumes_tail(self, level: float) -> bool:
        return any(remark.is_assumed_tail for remark in self._remarks(level))

    def least_pvalue(self) -> float:
        greater, less = (self.ends.least_tail(side, self._null_of_run) for side in (LOWER, UPPER))
        return combine_tails(greater, less, self.alternative)

    def _remarks(self, level: float) -> list[Remark]:
        tails = self._left_out(level)
        return [remark for remark in self.ends.remarks if tails.get(remark.side, 1) < remark.tail]

    def permuted(self) -> tuple[np.ndarray, float] | None:
        return self.ends.permuted(self._null_of_run)

    def distance(self) -> float:
        known = self.ends.distance(self._null_of_run)
        return super().distance() if known is None else known

    def is_off_centre(self) -> bool:
        """Whether the estimate lies outside its own 95% interval."""
        return (
            not self.ends.holds_estimate
            and math.isfinite(self.point)
            and any(
                self.ends.tail(side, self.point) <= 0.025  # the tolerance takes longer, and seldom matters
                and self.ends.tail(side, self.point, self._rounding(self.point)) <= 0.025
                for side in (LOWER, UPPER)
            )
        )

    def _left_out(self, level: float) -> dict[int, float]:
        """The probability beyond each side that has a limit."""
        sides = {"greater": [LOWER], "less": [UPPER]}.get(self.alternative, [LOWER, UPPER])
        return dict.fromkeys(sides, (1 - level) / len(sides))

    def _limit(self, side: int, tail: float) -> float:
        limit = self.ends.limit(side, tail)
        # The p-value takes a replicate within rounding of the null value as equal to it; so must the limit.
        return self._null_of_run if 0 < side * (self._null_of_run - limit) <= self._tolerance else limit

    @property
    def _null_of_run(self) -> float:
        return self.null

    @cached_property
    def _tolerance(self) -> float:
        return self._rounding(self._null_of_run)

    def _rounding(self, value: float) -> float:
        return tie_tolerance(value, np.empty(0) if self.drawn is None else self.drawn.value, self.condition)

    def tails(self) -> tuple[float, float]:
        greater, less = (self.ends.tail(side, self._null_of_run, self._tolerance) for side in (LOWER, UPPER))
        return greater, less

    def _tail_error(self, tail: float) -> float:
        return self.ends.tail_error(tail)

    def _departure(self) -> float:
        return self.point - self.null


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NullResult(Result):
    """A hypothesis that is tested against replicates drawn under it."""

    observed: Batch  # the value that the replicates are set against, as 0-d arrays
    exact: bool = False  # the replicates are all the arrangements, the observed one included
    origin: Any = None  # the same object for hypotheses whose replicates come from the same resamples
    words: str = ""  # what the replicates come from, if the resampler does not say

    @property
    def source(self) -> str:
        return self.words or (permutation_words(exact=True)[1] if self.exact else self.resampler.in_words)

    def permuted(self) -> tuple[np.ndarray, float]:
        seen = float(self.observed.value)
        return self.batch.value if self.exact else np.append(self.batch.value, seen), seen

    def least_pvalue(self) -> float:
        values = self.batch.value[~np.isnan(self.batch.value)]
        if not (self.exact and len(values)):
            return 0.0
        ends = (
            np.isclose(values, end, atol=1e-9 * values.std()).mean() for end in (values.max(), values.min())
        )
        return combine_tails(float(next(ends)), float(next(ends)), self.alternative)

    def tails(self) -> tuple[float, float]:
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


def completed(results: Sequence[Result], level: float, data: Sample, resampler: Any) -> list[Result]:
    """The results with their names, and with what the whole fit shares."""
    return [
        replace(result, name=name, confidence_level=level, data=data, resampler=resampler)
        for result, name in zip(results, names_of(results), strict=True)
    ]


def contrasts_of(results: Sequence[Result], width: int = 24, noun: str = "group") -> list[str]:
    """Which group each result sets against which, in labels of this width; or its name, if it has none."""
    details = [dict(result.details) for result in results]
    labels = list(
        dict.fromkeys(d[key] for d in details if "reference" in d for key in ("group", "reference"))
    )
    short = dict(zip(labels, shorten_all([spoken(label, noun) for label in labels], width), strict=True))

    def words(result: Result, group: Any, reference: Any) -> str:
        sign = {"ratio": "/", "difference": "-", "standardized": "-"}.get(result.estimand.contrast, "against")
        return f"{short[group]} {sign} {short[reference]}"

    return [
        words(result, d["group"], d["reference"]) if "reference" in d else str(result.name)
        for result, d in zip(results, details, strict=True)
    ]


def names_of(results: Sequence[Result]) -> list[Any]:
    """The shortest labels that tell the hypotheses apart."""
    variables, statistics = [r.variable for r in results], [r.statistic for r in results]
    one_variable = len(set(variables)) == 1
    if len(set(statistics)) == 1:
        return statistics if one_variable and variables[0] in (None, 0) else variables
    return statistics if one_variable else [f"{v}: {s}" for v, s in zip(variables, statistics, strict=True)]


def collect(results: Sequence[Result], name: str, unit: bool = True) -> Any:
    """One plain number of each result, as users get it. With `unit`, it is on the scale of the data."""
    timed = np.array([unit and result.timed for result in results])
    return report(np.array([getattr(result, name) for result in results]), timed)


def collect_limits(results: Sequence[Result], level: float) -> ConfidenceInterval:
    limits, timed = np.array([r.limits(level) for r in results]), np.array([r.timed for r in results])
    return ConfidenceInterval(*(report(side, timed) for side in limits.T))


def summary_table(results: Sequence[Result]) -> pd.DataFrame:
    first = results[0]
    low, high = collect_limits(results, first.confidence_level)
    columns = {
        "statistic": [result.statistic for result in results],
        **{name: [dict(result.details)[name] for result in results] for name, _ in first.details},
        "estimate": collect(results, "point"),
        "bias": collect(results, "plain_bias"),
        "standard_error": collect(results, "plain_error"),
        "low": low,
        "high": high,
    }
    if first.tested:
        columns["null_value"] = collect(results, "null")
        columns |= {name: collect(results, name, unit=False) for name in ("pvalue", "pvalue_error")}
    columns |= {
        "resampler": [result.resampler_name for result in results],
        "interval": [result.interval for result in results],
        **{name: collect(results, name, unit=False) for name in ("n", "n_dropped", "n_undefined")},
        "n_redrawn": max(result.n_redrawn for result in results),
        "method": [result.method for result in results],
    }
    index = pd.Index([result.name for result in results], tupleize_cols=False)
    return _table(columns, index)


def comparison_table(results: Sequence[Result], level: float, index: Any = None) -> pd.DataFrame:
    columns = {name: [dict(r.details)[name] for r in results] for name in ("group", "reference")}
    columns |= {"estimate": collect(results, "point"), **collect_limits(results, level)._asdict()}
    columns["pvalue"] = collect(results, "pvalue", unit=False)
    return _table(columns, index)


def _table(columns: dict[str, Any], index: Any) -> pd.DataFrame:
    # Timedeltas come in arrays of objects, and get their own dtype from a list.
    plain = {name: list(v) if getattr(v, "dtype", None) == np.object_ else v for name, v in columns.items()}
    return pd.DataFrame(plain, index=index)
