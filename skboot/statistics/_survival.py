"""Survival at a time, and the restricted mean."""

from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from .._data.batch import Batch
from .._data.curves import Curves, LeaveOneOut, RiskTable
from .._data.durations import is_duration, to_number
from .._data.forms import Population
from .._data.sample import Sample
from ..exceptions import InvalidDataError, InvalidParameterError
from ._statistic import EPS, Statistic, read_curves


class _CurveStatistic(Statistic):
    """A statistic that is linear in the survival curve up to one time."""

    family = "survival"
    reads = ("curves", "values", "counts", "weights", "samples")
    honours = ("event",)
    _argument: ClassVar[str]  # the name of the parameter that holds the time
    _title: ClassVar[str]
    until: float  # that time, in days if it is a timedelta

    def configured(self) -> Self:
        ready, given = super().configured(), getattr(self, self._argument)
        ready.until = to_number(self._argument, given, is_duration(given))
        if ready.until < 0:
            raise InvalidParameterError(f"{self._argument} cannot be negative; got {given!r}.")
        ready.name = f"{self._title} {ready.until:g}" + (" days" if is_duration(given) else "")
        return ready

    def split_columns(self, sample: Sample) -> list[Sample]:
        return sample.columns()

    def is_coarse(self, forms: tuple[str, ...]) -> bool:
        if "curves" not in forms:
            return False
        # An estimate at an end of its range, as with no event before the time, would be outside the interval.
        return bool(np.isclose(self.estimate().value, self.bounds, atol=0).any()) or self.sample.is_discrete()

    def estimate(self) -> Batch:
        return self.from_curves(self._table.kaplan_meier())

    def from_curves(self, curves: Curves) -> Batch:
        raise NotImplementedError

    def from_counts(self, counts: np.ndarray) -> Batch:
        return self.from_curves(self._table.kaplan_meier(counts))

    def under(self, population: Population) -> np.ndarray | None:
        return None if population.curve is None else self.from_curves(population.curve).value[0]

    def _load(self, sample: Sample) -> None:
        self._table = RiskTable(sample)

    def check(self, sample: Sample, where: str) -> None:
        sample.require_numbers(self.describe().capitalize())
        sample.require_durations(self.describe())
        given = getattr(self, self._argument)
        to_number(self._argument, given, sample.layout.durations[0])
        table = RiskTable(sample)
        if self.until > table.times[-1] * (1 + 4 * EPS) and not table.event[-1]:
            raise InvalidDataError(
                f"{self._argument}={given!r} is past the end of follow-up{where}, at "
                f"{table.times[-1]:g}, where the data say nothing. Choose an earlier {self._argument}."
            )


class SurvivalAt(_CurveStatistic):
    """The Kaplan-Meier probability of outliving `time`.

    Parameters
    ----------
    time : float or timedelta
        It must lie within follow-up, unless the observed curve has reached zero.

    See Also
    --------
    RestrictedMean : Sums up the whole curve as far as a time.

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

    def from_curves(self, curves: Curves) -> Batch:
        return read_curves(curves, partial(curves.at, self.until))

    def from_values(self, values: np.ndarray) -> Batch:
        return Batch((values > self.until * (1 + 4 * EPS)).mean(axis=-1))

    def _leave_one_out(self) -> np.ndarray:
        passed = np.count_nonzero(self._table.times <= self.until * (1 + 4 * EPS))
        weights = np.arange(self.sample.n) == passed - 1
        return LeaveOneOut(self._table).weighted_sum(weights)[None] + (passed == 0)


class RestrictedMean(_CurveStatistic):
    """The mean time survived up to `horizon`: the area under the Kaplan-Meier curve.

    Parameters
    ----------
    horizon : float or timedelta
        It must lie within follow-up, unless the observed curve has reached zero.

    See Also
    --------
    Quantile : Needs no horizon, but may not be reached.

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

    def from_curves(self, curves: Curves) -> Batch:
        return read_curves(curves, partial(curves.area, self.until))

    def from_values(self, values: np.ndarray) -> Batch:
        return Batch(np.clip(values, 0, self.until).mean(axis=-1))

    def _leave_one_out(self) -> np.ndarray:
        times = np.minimum(self._table.times, self.until)
        return times[0] + LeaveOneOut(self._table).weighted_sum(np.diff(times, append=self.until))[None]
