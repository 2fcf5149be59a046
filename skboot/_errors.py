"""Standard errors for every resample, which the studentized interval needs."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._engine import Plan, replicate
from ._forms import Batch, join
from ._random import Stream
from ._sample import Sample
from ._validation import quietly
from .exceptions import InvalidParameterError
from .resamplers._base import Resampler
from .resamplers._efron import EfronResampler
from .statistics._base import LOOP_OVERHEAD, Calculator
from .statistics._callable import Function


@dataclass(frozen=True)
class ErrorMethod:
    how: Any = "auto"  # "auto", "formula", "jackknife", "bootstrap" or a callable
    n_inner: int = 50


def with_errors(calculator: Calculator, resampler: Resampler, method: ErrorMethod) -> Calculator:
    """A calculator that gives a standard error beside each value."""
    how = method.how
    if how == "auto":
        # The jackknife is inconsistent for a quantile, and a callable may be one.
        rough = calculator.family in ("quantile", "callable", "model")
        how = "formula" if calculator.formula_reads else "bootstrap" if rough else "jackknife"
    if how != "formula":
        return _EachWithError(calculator, resampler, ErrorMethod(how, method.n_inner))
    if not calculator.formula_reads:
        raise InvalidParameterError(
            f"There is no standard error formula for {calculator.describe()} on these data. "
            "Use standard_error='jackknife' or 'bootstrap', or give a function."
        )
    return calculator.variant(errors=True)


def influence(calculator: Calculator) -> np.ndarray:
    """(m, units) jackknife influence values, scaled so that their squares sum to the variance."""
    values = calculator.jackknife()
    scaled = np.empty_like(values)
    with np.errstate(invalid="ignore"):
        for units in calculator.sample.unit_strata().members():
            shifted = values[:, units] - values[:, units[:1]]  # so that equal values give exactly 0
            scaled[:, units] = (shifted.mean(axis=1, keepdims=True) - shifted) * np.sqrt(1 - 1 / len(units))
    return scaled


def standard_deviation(replicates: np.ndarray) -> np.ndarray:
    """The spread of each row of replicates, leaving out the undefined ones.

    A few unbounded replicates are left out too. Beyond 2.5% of them, the spread is infinite.
    """
    finite = np.isfinite(replicates)
    spread = np.full(len(replicates), np.nan)
    for i, row in enumerate(replicates):
        kept = row if finite[i].all() else row[finite[i]]
        if len(kept) < len(row) and np.isinf(row).mean() > 0.025:
            spread[i] = np.inf
        elif len(kept) > 1:
            spread[i] = (kept - kept[0]).std(ddof=1)
    return spread


class _EachWithError(Calculator):
    """Takes the resamples one by one, and works out each one's standard error from it alone."""

    overhead = LOOP_OVERHEAD
    _stream: Stream

    def __init__(self, calculator: Calculator, resampler: Resampler, method: ErrorMethod) -> None:
        self._calculator, self._resampler, self._method = calculator, resampler, method
        self.sample = calculator.sample
        self.reads = ("samples",) if "samples" in calculator.reads else ("a standard error formula",)
        self._function = None
        if callable(method.how):
            self._function = Function(method.how).checked_on(self.sample)
            if self._function.width != calculator.width:
                raise InvalidParameterError(
                    f"standard_error returns {self._function.width} value(s), and the statistic "
                    f"{calculator.width}."
                )

    @property
    def width(self) -> int:
        return self._calculator.width

    def describe(self) -> str:
        return f"{self._calculator.describe()} with a standard error for each resample"

    def seeded(self, stream: Stream) -> "_EachWithError":
        seeded = copy.copy(self)
        seeded._stream = stream
        return seeded

    def estimate(self) -> Batch:
        # The observed error scales the whole interval, so it gets many more inner resamples.
        return self._one(self.sample, 40 * self._method.n_inner)

    def from_samples(self, samples: Iterable[Sample]) -> Batch:
        return join([self._one(sample, self._method.n_inner) for sample in samples])

    def _one(self, sample: Sample, n_inner: int) -> Batch:
        bound = self._calculator.on(sample)
        if self._function is not None:
            error = self._function.from_samples([sample]).value[:, 0]
            if (error < 0).any():
                raise InvalidParameterError(f"standard_error returned a negative value, {error.min():g}.")
        elif self._method.how == "jackknife":
            error = np.sqrt((influence(bound) ** 2).sum(axis=1))
        else:
            inner = self._inner_resampler(sample)
            error = standard_deviation(replicate(inner, bound, Plan(n_inner, self._stream.seed()))[0].value)
        return bound.estimate()._replace(error=error[:, None])

    def _inner_resampler(self, sample: Sample) -> Resampler:
        # Refitting a smoothed or parametric scheme may fail on a resample, and plain rows serve as well:
        # the error only has to be worked out in the same way for the data and for every resample.
        scheme = EfronResampler() if self._resampler._independent_draws else self._resampler
        with quietly():
            return scheme._fitted_on(sample)
