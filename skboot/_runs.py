"""Bootstrap runs: the replicates, and whatever else an interval may ask for, computed when it does."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ._contrast import contrast
from ._engine import Plan, replicate
from ._errors import ErrorMethod, influence, standard_deviation, with_errors
from ._forms import Batch
from ._random import Stream
from .exceptions import IncompatibleMethodError
from .resamplers._base import Resampler
from .statistics._base import Calculator


class Source:
    """m estimates with their replicates: one sample's, or the contrast of two."""

    calculator: Calculator
    estimate: Batch  # (m, 1)
    bounds: tuple[float, float]
    n_units: int  # independent rows or clusters
    degrees_of_freedom: int

    def __init__(self) -> None:
        self._plain: Batch | None = None
        self._studentized: list[tuple[ErrorMethod, Batch, np.ndarray]] = []

    @property
    def runs(self) -> list["Run"]:
        raise NotImplementedError

    def with_resamples(self, n_resamples: int) -> "Source":
        """A fresh source like this one, with another number of resamples."""
        raise NotImplementedError

    def timed(self) -> np.ndarray:
        """Which of the estimates are durations."""
        return self.calculator.timed()

    @property
    def replicates(self) -> Batch:
        if self._plain is None:
            self._plain = self._replicate()
        return self._plain

    def studentized(self, method: ErrorMethod) -> tuple[Batch, np.ndarray]:
        """Replicates with their standard errors, and the (m,) observed errors.

        If no replicates were drawn before, these become the run's replicates.
        """
        for known, batch, observed in self._studentized:
            if known == method:
                return batch, observed
        batch, observed = self._studentize(method)
        self._studentized.append((method, batch, observed))
        if self._plain is None:
            self._plain = batch
        return batch, observed

    @cached_property
    def outward(self) -> Batch:
        """The replicates, each widened to the observed values on either side."""
        return self._widen()

    @cached_property
    def centre(self) -> np.ndarray:
        """(m,) the statistic's value under the distribution being sampled; NaN if it has none."""
        return self._centre()

    @cached_property
    def influence(self) -> np.ndarray:
        return self._influence()

    @cached_property
    def standard_error(self) -> np.ndarray:
        value, high = self.replicates.value, self.replicates.high
        return standard_deviation(value if high is None else np.where(np.isnan(value), high, value))

    def _replicate(self) -> Batch:
        raise NotImplementedError

    def _studentize(self, method: ErrorMethod) -> tuple[Batch, np.ndarray]:
        raise NotImplementedError

    def _widen(self) -> Batch:
        raise NotImplementedError

    def _centre(self) -> np.ndarray:
        raise NotImplementedError

    def _influence(self) -> np.ndarray:
        raise NotImplementedError


class Run(Source):
    """One resampler and one statistic, on one sample. Every draw starts from the same seed."""

    def __init__(self, resampler: Resampler, calculator: Calculator, plan: Plan) -> None:
        super().__init__()
        self.resampler, self.calculator, self.plan = resampler, calculator, plan
        self.estimate = calculator.estimate()
        self.bounds = calculator.bounds
        sample = calculator.sample
        self.n_units = sample.n_units
        n_strata = 1 if sample.strata is None else len(sample.strata.levels)
        # Coefficients use up rows, not clusters.
        used = n_strata + (calculator.extra_parameters if sample.groups is None else 0)
        self.degrees_of_freedom = max(sample.n_units - used, 1)
        self.n_redrawn = 0

    @property
    def runs(self) -> list["Run"]:
        return [self]

    def with_resamples(self, n_resamples: int) -> "Run":
        return Run(self.resampler, self.calculator, replace(self.plan, n_resamples=n_resamples))

    def _draw(self, calculator: Calculator) -> Batch:
        batch, n_redrawn = replicate(self.resampler, calculator, self.plan)
        if self._plain is None:
            self.n_redrawn = n_redrawn
        return batch

    def _replicate(self) -> Batch:
        return self._draw(self.calculator)

    def _studentize(self, method: ErrorMethod) -> tuple[Batch, np.ndarray]:
        calculator = with_errors(self.calculator, self.resampler, method)
        batch = self._draw(calculator)
        with np.errstate(all="ignore"):
            observed = calculator.seeded(Stream(self.plan.branch(1).seed)).estimate().error
        assert observed is not None
        return batch, observed[:, 0]

    def can_widen(self) -> bool:
        forms = self.calculator.variant(outward=True).forms()
        return self.calculator.widens and bool(set(forms) & set(self.resampler._forms()))

    def _widen(self) -> Batch:
        calculator = self.calculator.variant(outward=True)
        if not self.can_widen():
            raise IncompatibleMethodError(
                "The outward interval is for quantiles, and for survival or a proportion under "
                f"BetaProductResampler; got {calculator.describe()} under {type(self.resampler).__name__}."
            )
        return self._draw(calculator)

    def _centre(self) -> np.ndarray:
        population = self.resampler._population()
        if population is None:
            return self.estimate.value[:, 0]
        exact = self.calculator.under(population)
        if exact is not None:
            return exact
        # Large resamples have next to no bias, and together hold as many rows as 10,000 ordinary ones.
        n = self.calculator.sample.n
        size = max(4 * n, min(100 * n, 2**16))
        count = max(2, -(-min(self.plan.n_resamples, 10_000) * n // size))
        plan = replace(self.plan.branch(2), n_resamples=count, verbose=0)
        centre = defined_mean(replicate(self.resampler, self.calculator, plan, size)[0].value)
        # A statistic that grows with the sample, such as a sum, has no value under a distribution.
        drift = np.abs(centre - defined_mean(self.replicates.value))
        return np.where(drift > 10 * self.standard_error + 1e-12 * np.abs(centre), np.nan, centre)

    def _influence(self) -> np.ndarray:
        return influence(self.calculator)


class Contrast(Source):
    """The difference or ratio between two independent runs."""

    def __init__(self, other: Run, reference: Run, ratio: bool) -> None:
        super().__init__()
        self._other, self._reference, self.ratio = other, reference, ratio
        self.calculator = other.calculator
        self.estimate = contrast(other.estimate, reference.estimate, ratio)
        span = other.bounds[1] - other.bounds[0]
        self.bounds = (0.0, np.inf) if ratio else (-span, span)
        # The smaller group's, which errs on the safe side whatever the two spreads are.
        self.n_units = min(other.n_units, reference.n_units)
        self.degrees_of_freedom = min(other.degrees_of_freedom, reference.degrees_of_freedom)

    @property
    def runs(self) -> list[Run]:
        return [self._other, self._reference]

    def with_resamples(self, n_resamples: int) -> "Contrast":
        other, reference = (run.with_resamples(n_resamples) for run in self.runs)
        return Contrast(other, reference, self.ratio)

    def timed(self) -> np.ndarray:
        return super().timed() & (not self.ratio)

    def _replicate(self) -> Batch:
        return contrast(self._other._replicate(), self._reference._replicate(), self.ratio)

    def _studentize(self, method: ErrorMethod) -> tuple[Batch, np.ndarray]:
        (a, a_error), (b, b_error) = (run._studentize(method) for run in self.runs)
        a_slope, b_slope = self._slopes()
        return contrast(a, b, self.ratio), np.hypot(a_slope * a_error, b_slope * b_error)

    def _widen(self) -> Batch:
        return contrast(self._other._widen(), self._reference._widen(), self.ratio)

    def _centre(self) -> np.ndarray:
        return contrast(Batch(self._other.centre), Batch(self._reference.centre), self.ratio).value

    def _influence(self) -> np.ndarray:
        pairs = zip(self._slopes(), self.runs, strict=True)
        with np.errstate(invalid="ignore"):
            return np.hstack([slope[:, None] * run.influence for slope, run in pairs])

    def _slopes(self) -> tuple[np.ndarray, np.ndarray]:
        a, b = self._other.estimate.value[:, 0], self._reference.estimate.value[:, 0]
        with np.errstate(all="ignore"):
            return (1 / b, -a / b**2) if self.ratio else (np.ones_like(a), -np.ones_like(b))


def defined_mean(replicates: np.ndarray) -> np.ndarray:
    """The mean of the finite values in each row."""
    finite = np.isfinite(replicates)
    with np.errstate(invalid="ignore"):
        return np.sum(replicates, axis=1, where=finite) / finite.sum(axis=1)
