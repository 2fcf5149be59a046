"""Survival at a time, the restricted mean, and the cumulative incidence."""

import copy
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from .._common.checks import as_list
from .._data.batch import Batch
from .._data.curves import SAME_TIME, Curves
from .._data.durations import is_duration, to_number
from .._data.follow_up import Causes, one_cause
from .._data.forms import Population
from .._data.kaplan_meier import LeaveOneOut, RiskTable
from .._data.sample import Sample
from ..exceptions import InvalidDataError, InvalidParameterError
from ._estimand import Estimand
from ._statistic import Statistic, read_curves


class CurveStatistic(Statistic):
    """A statistic that is linear in the survival curve up to one time."""

    family = "survival"
    reads: tuple[str, ...] = ("curves", "values", "counts", "weights", "samples")
    honours = ("event", "entry")
    _argument: ClassVar[str]  # the name of the parameter that holds the time
    _title: str
    until: float  # that time, in days if it is a timedelta

    def configured(self) -> Self:
        ready = super().configured()
        times = as_list(self._argument, getattr(self, self._argument))
        numbers = [to_number(self._argument, time, is_duration(time)) for time in times]
        if min(numbers) < 0:
            raise InvalidParameterError(
                f"{self._argument} cannot be negative; got {times[np.argmin(numbers)]!r}."
            )
        setattr(ready, self._argument, times if len(times) > 1 else times[0])
        ready.until = max(numbers)
        ready.name = (
            f"{self._title} " + ", ".join(f"{n:g}" for n in numbers) + " days" * is_duration(times[0])
        )
        return ready

    def split(self) -> list[Self]:
        """Each time has its own bounds, and may need its own interval."""
        times = as_list(self._argument, getattr(self, self._argument))
        if len(times) == 1:
            return [self]
        return [copy.copy(self).set_params(**{self._argument: time}).configured() for time in times]

    def split_columns(self, sample: Sample) -> list[Sample]:
        return sample.columns()

    def estimand_of(self, part: str) -> Estimand:
        return Estimand(part, curve="survival", until=self.until)

    def estimate(self) -> Batch:
        return self.from_curves(self._table.kaplan_meier())

    def from_counts(self, counts: np.ndarray) -> Batch:
        return self.from_curves(self._table.kaplan_meier(counts))

    def under(self, population: Population) -> np.ndarray | None:
        return None if population.curve is None else self.from_curves(population.curve).value[0]

    def _leave_one_out(self) -> np.ndarray | None:
        return self._without_each_row() if self._table.is_plain else None

    def _without_each_row(self) -> np.ndarray:
        raise NotImplementedError

    def _load(self, sample: Sample) -> None:
        self._table = RiskTable(sample)

    def check(self, sample: Sample, where: str) -> None:
        sample.require_numbers(self.describe().capitalize())
        sample.require_durations(self.describe())
        given = getattr(self, self._argument)
        to_number(self._argument, given, sample.layout.durations[0])
        table = RiskTable(sample)
        if self.until > table.times[-1] * (1 + SAME_TIME) and not table.ended[-1]:
            raise InvalidDataError(
                f"{self._argument}={given!r} is past the end of follow-up{where}, at "
                f"{table.times[-1]:g}, where the data say nothing. Choose an earlier {self._argument}."
            )
        if table.start and self.until <= table.start:
            raise InvalidDataError(
                f"{self._argument}={given!r} is not after the first entry{where}, at {table.start:g}, so "
                f"the data say nothing of it. Choose a later {self._argument}."
            )
        table.warn_of_gaps(where, self.until)


class SurvivalAt(CurveStatistic):
    """The Kaplan-Meier probability of outliving `time`.

    Parameters
    ----------
    time : float or timedelta, or a list of them
        It must lie within follow-up, unless the observed curve has reached zero.

    See Also
    --------
    RestrictedMean : Sums up the whole curve as far as a time.

    References
    ----------
    - Kaplan and Meier (1958). Nonparametric estimation from incomplete observations. JASA 53, 457-481.

    Examples
    --------
    >>> from skboot import Bootstrap
    >>> Bootstrap(SurvivalAt(4.5), random_state=0).fit([1, 2, 4, 6], event=[1, 0, 1, 1]).score()
    0.375
    """

    _argument, _title = "time", "survival at"
    bounds = (0.0, 1.0)

    def __init__(self, time: Any) -> None:
        self.time = time

    def _read_curves(self, curves: Curves) -> Batch:
        return read_curves(curves, partial(curves.at, self.until))

    def from_values(self, values: np.ndarray) -> Batch:
        return Batch((values > self.until * (1 + SAME_TIME)).mean(axis=-1))

    def _without_each_row(self) -> np.ndarray:
        passed = np.count_nonzero(self._table.times <= self.until * (1 + SAME_TIME))
        weights = np.arange(self.sample.n) == passed - 1
        return LeaveOneOut(self._table).weighted_sum(weights)[None] + (passed == 0)


class RestrictedMean(CurveStatistic):
    """The mean time survived up to `horizon`: the area under the Kaplan-Meier curve.

    Parameters
    ----------
    horizon : float or timedelta, or a list of them
        It must lie within follow-up, unless the observed curve has reached zero.

    See Also
    --------
    Quantile : Needs no horizon, but may not be reached.

    References
    ----------
    - Royston and Parmar (2013). Restricted mean survival time: an alternative to the hazard ratio for the
      design and analysis of randomized trials with a time-to-event outcome. BMC Medical Research Methodology
      13, 152.

    Examples
    --------
    >>> from skboot import Bootstrap
    >>> Bootstrap(RestrictedMean(5), random_state=0).fit([1, 2, 4, 6], event=[1, 0, 1, 1]).score()
    3.625
    """

    _argument, _title = "horizon", "restricted mean to"
    keeps_unit = True

    def __init__(self, horizon: Any) -> None:
        self.horizon = horizon

    def configured(self) -> Self:
        ready = super().configured()
        ready.bounds = (0.0, ready.until)
        return ready

    def _read_curves(self, curves: Curves) -> Batch:
        return read_curves(curves, partial(curves.area, self.until))

    def from_values(self, values: np.ndarray) -> Batch:
        return Batch(np.clip(values, 0, self.until).mean(axis=-1))

    def _without_each_row(self) -> np.ndarray:
        times = np.minimum(self._table.times, self.until)
        return times[0] + LeaveOneOut(self._table).weighted_sum(np.diff(times, append=self.until))[None]


class CumulativeIncidence(CurveStatistic):
    """The chance of an event of one cause by `time`, where other causes can come first.

    This is the estimate of Aalen and Johansen. With it, `event` holds the cause of each event, as a number
    or a word, and 0 for a censored row.

    Parameters
    ----------
    time : float or timedelta, or a list of them
        It must lie within follow-up, unless the last row had an event.
    cause : number or str, default=1
        Every other cause in `event` competes with this one.
    censored : number or str, or a list of them, optional
        What marks a censored row in `event`. By default that is 0, false, "no", "censor" or "censored".

    See Also
    --------
    SurvivalAt : For a single cause. Censoring the other causes would overstate the incidence.

    References
    ----------
    - Aalen and Johansen (1978). An empirical transition matrix for non-homogeneous Markov chains based on
      censored observations. Scandinavian Journal of Statistics 5, 141-150.

    Examples
    --------
    >>> from skboot import Bootstrap
    >>> causes = ["death", "relapse", "censored", "relapse", "death"]
    >>> Bootstrap(CumulativeIncidence(4, "relapse")).fit([1, 2, 3, 4, 5], event=causes).score()
    0.5
    """

    _argument = "time"
    bounds = (0.0, 1.0)
    reads = ("curves", "counts", "weights", "samples")

    def __init__(self, time: Any, cause: Any = 1, *, censored: Any = None) -> None:
        self.time = time
        self.cause = cause
        self.censored = censored

    @property
    def _title(self) -> str:  # type: ignore[override]
        return f"incidence of cause {self.cause} by"

    def estimand_of(self, part: str) -> Estimand:
        return Estimand(part, curve=f"cumulative incidence of cause {self.cause}", until=self.until)

    def causes(self) -> Causes:
        return Causes(one_cause(self.cause), self.censored)

    def _read_curves(self, curves: Curves) -> Batch:
        def read(outward: bool) -> tuple[np.ndarray, ...]:
            value, low, high = curves.at(self.until, outward)
            return 1 - value, 1 - high, 1 - low

        return read_curves(curves, read)

    def _leave_one_out(self) -> None:
        return None
