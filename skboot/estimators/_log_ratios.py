"""Results that were worked out for logarithms, and are reported as ratios."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._data.batch import Batch, defined_mean, standard_deviation
from ..exceptions import InvalidParameterError
from ..results import IntervalResult


def log_null_values(null_value: Any) -> Any:
    """The logarithm of each, in the same container."""
    if isinstance(null_value, pd.Series):
        return null_value.map(log_null_values)
    if isinstance(null_value, Mapping):
        return {key: log_null_values(value) for key, value in null_value.items()}
    if np.ndim(null_value):
        return [log_null_values(value) for value in null_value]
    if not (isinstance(null_value, Real) and float(null_value) > 0):
        raise InvalidParameterError(f"null_value must be a positive number for a ratio; got {null_value!r}.")
    return float(np.log(float(null_value)))


def recast(result: IntervalResult, into: type[IntervalResult], **changes: Any) -> IntervalResult:
    """A result of another class, with the fields that all interval results have."""
    return into(**{field.name: getattr(result, field.name) for field in fields(IntervalResult)} | changes)


def as_ratios(results: Sequence[IntervalResult]) -> list[IntervalResult]:
    return [recast(r, RatioResult, point=np.exp(r.point), null=np.exp(r.null)) for r in results]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RatioResult(IntervalResult):
    """Its run, its `drawn` replicates and its `ends` are those of the logarithms."""

    @property
    def batch(self) -> Batch:
        logs = super().batch
        with np.errstate(over="ignore"):
            return Batch(*(None if part is None else np.exp(part) for part in logs[:3]))  # type: ignore[arg-type]

    @property
    def plain_error(self) -> float:
        return float(standard_deviation(self.batch.value[None])[0])

    @property
    def plain_bias(self) -> float:
        return float(defined_mean(self.batch.value[None])[0] - np.exp(self.run.centre[self.index]))

    def limits(self, level: float) -> tuple[float, float]:
        with np.errstate(over="ignore"):
            low, high = np.exp(super().limits(level))
        return float(low), float(high)

    @property
    def _null_of_run(self) -> float:
        return float(np.log(self.null))
