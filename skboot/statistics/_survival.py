"""Survival at a time, and the restricted mean."""

from typing import Any, ClassVar

import numpy as np

from .._curves import Curves, LeaveOneOut, RiskTable
from .._forms import Batch, Population
from .._sample import Sample, is_duration, to_number
from ..exceptions import InvalidDataError, InvalidParameterError
from ._base import EPS, Calculator, Statistic, ranged


class SurvivalAt(Statistic):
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

    def __init__(self, time: Any) -> None:
        self.time = time

    def _calculator(self) -> Calculator:
        return _Height(self.time)


class RestrictedMean(Statistic):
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

    def __init__(self, horizon: Any) -> None:
        self.horizon = horizon

    def _calculator(self) -> Calculator:
        return _Area(self.horizon)


class _CurveCalculator(Calculator):
    """A statistic that is linear in the survival curve up to one time."""

    family = "survival"
    reads = ("curves", "values", "counts", "weights", "samples")
    one_column = widens = True
    argument: ClassVar[str]
    title: ClassVar[str]

    def __init__(self, given: Any) -> None:
        self._given = given
        self.time = to_number(self.argument, given, is_duration(given))
        if self.time < 0:
            raise InvalidParameterError(f"{self.argument} cannot be negative; got {given!r}.")
        self.name = f"{self.title} {self.time:g}" + (" days" if is_duration(given) else "")

    def forms(self) -> tuple[str, ...]:
        return ("curves",) if self.outward else super().forms()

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

    def _check(self, sample: Sample, where: str) -> None:
        sample.require_numbers(self.describe().capitalize())
        sample.require_durations(self.describe())
        to_number(self.argument, self._given, sample.layout.durations[0])
        table = RiskTable(sample)
        if self.time > table.times[-1] * (1 + 4 * EPS) and not table.event[-1]:
            raise InvalidDataError(
                f"{self.argument}={self._given!r} is past the end of follow-up{where}, at "
                f"{table.times[-1]:g}, where the data say nothing. Choose an earlier {self.argument}."
            )


class _Height(_CurveCalculator):
    argument, title = "time", "survival at"
    bounds = (0.0, 1.0)

    def from_curves(self, curves: Curves) -> Batch:
        return ranged(*curves.at(self.time, self.outward))

    def from_values(self, values: np.ndarray) -> Batch:
        return Batch((values > self.time * (1 + 4 * EPS)).mean(axis=-1))

    def _leave_one_out(self) -> np.ndarray:
        passed = np.count_nonzero(self._table.times <= self.time * (1 + 4 * EPS))
        weights = np.arange(self.sample.n) == passed - 1
        return LeaveOneOut(self._table).weighted_sum(weights)[None] + (passed == 0)


class _Area(_CurveCalculator):
    argument, title = "horizon", "restricted mean to"
    keeps_unit = True

    def __init__(self, given: Any) -> None:
        super().__init__(given)
        self.bounds = (0.0, self.time)

    def from_curves(self, curves: Curves) -> Batch:
        return ranged(*curves.area(self.time, self.outward))

    def from_values(self, values: np.ndarray) -> Batch:
        return Batch(np.clip(values, 0, self.time).mean(axis=-1))

    def _leave_one_out(self) -> np.ndarray:
        times = np.minimum(self._table.times, self.time)
        return times[0] + LeaveOneOut(self._table).weighted_sum(np.diff(times, append=self.time))[None]
