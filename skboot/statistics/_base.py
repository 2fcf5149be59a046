"""What all statistics share."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator

from .._forms import Batch, Population, join
from .._random import Stream
from .._sample import Sample
from ..exceptions import IncompatibleMethodError

EPS = np.finfo(float).eps
LOOP_OVERHEAD = 2**13  # the cost of a Python call for each resample, in array cells


class Statistic(BaseEstimator):
    """Base class of the statistics that users construct. It holds parameters; a `Calculator` computes."""

    def _calculator(self) -> Calculator:
        raise NotImplementedError


class Calculator:
    """A statistic, bound to a sample by `on`, with a `from_<form>` method for each form that it reads."""

    name: str
    family: str  # its row in the table of defaults
    reads: tuple[str, ...] = ("samples",)  # in order of preference
    formula_reads: tuple[str, ...] = ()  # the forms from which it can also give a standard error
    per_column: bool = True  # a statistic of one variable
    one_column: ClassVar[bool] = False  # it must be bound to each column in turn
    widens: ClassVar[bool] = False  # it can round its replicates outward
    keeps_unit: ClassVar[bool] = False  # it is a duration if the data are
    bounds: tuple[float, float] = (-np.inf, np.inf)
    overhead: int = 0
    extra_parameters: int = 0  # degrees of freedom that it uses beyond one

    sample: Sample
    errors = False
    outward = False

    def on(self, sample: Sample) -> Self:
        """A copy bound to `sample`. This is also done for resamples, so it neither warns nor validates."""
        bound = copy.copy(self)
        bound.sample = sample
        bound._load(sample)
        return bound

    def checked_on(self, sample: Sample, where: str = "") -> Self:
        """A copy bound to observed data, which must suit the statistic. `where` names them in messages."""
        self._check(sample, where)
        return self.on(sample)

    def variant(self, *, errors: bool = False, outward: bool = False) -> Self:
        changed = copy.copy(self)
        changed.errors, changed.outward = errors, outward
        return changed

    def seeded(self, stream: Stream) -> Self:
        """The calculator to use within one block; only one that draws random numbers needs the stream."""
        return self

    def forms(self) -> tuple[str, ...]:
        return self.formula_reads if self.errors else self.reads

    def describe(self) -> str:
        return f"the statistic {self.name!r}" + (" with its standard error by formula" if self.errors else "")

    @property
    def parts(self) -> list[str]:
        """The names of the values for one variable."""
        return [self.name]

    @property
    def width(self) -> int:
        return len(self.parts) * (self.sample.k if self.per_column else 1)

    def labels(self) -> list[tuple[Any, str]]:
        """(variable, statistic) for each value; the variable is None where it has no name to give."""
        variables = self.sample.layout.names if self.per_column else (None,)
        return [(variable, part) for variable in variables for part in self.parts]

    def timed(self) -> np.ndarray:
        """Which values are durations."""
        if not self.keeps_unit:
            return np.zeros(self.width, dtype=bool)
        return np.repeat(self.sample.layout.durations, len(self.parts))

    def estimate(self) -> Batch:
        """The statistic of the bound sample, as a batch of one."""
        return self.from_values(self.sample.values.T[:, None, :].copy())

    def from_values(self, values: np.ndarray) -> Batch:
        raise NotImplementedError

    def from_counts(self, counts: np.ndarray) -> Batch:
        raise NotImplementedError

    def from_weights(self, weights: np.ndarray) -> Batch:
        return self.from_counts(weights)

    def from_samples(self, samples: Iterable[Sample]) -> Batch:
        return join([self.on(sample).estimate() for sample in samples])

    def under(self, population: Population) -> np.ndarray | None:
        """The value for a distribution, if it follows from what is known of that in closed form."""
        return None

    def jackknife(self) -> np.ndarray:
        """The (m, units) values with each row, or cluster, left out."""
        plain = self.variant()
        with np.errstate(all="ignore"):
            closed = plain._leave_one_out() if self.sample.groups is None else None
            return plain.jackknife_by_deletion() if closed is None else closed

    def jackknife_by_deletion(self) -> np.ndarray:
        sample = self.sample
        units = np.arange(sample.n) if sample.groups is None else sample.groups.codes
        kept = (sample.take(np.flatnonzero(units != unit)) for unit in range(sample.n_units))
        return self.from_samples(kept).value

    def _leave_one_out(self) -> np.ndarray | None:
        """The jackknife over rows in closed form."""
        return None

    def _load(self, sample: Sample) -> None:
        """Prepare for reading resamples of `sample`."""

    def _check(self, sample: Sample, where: str) -> None:
        sample.require_numbers(self.describe().capitalize())
        if sample.event is not None:
            raise IncompatibleMethodError(
                f"The statistic {self.name!r} cannot honour event: censored data do not determine it. "
                "Use RestrictedMean(horizon), SurvivalAt(time) or a quantile."
            )


def ranged(value: np.ndarray, low: np.ndarray, high: np.ndarray) -> Batch:
    """A batch of one statistic from (b,) arrays, with the range only if some value is not known exactly."""
    if low is high or (low == high).all():
        return Batch(value[None])
    return Batch(value[None], low[None], high[None])
