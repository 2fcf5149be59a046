"""What all intervals share: the evidence they read, and the fallback when they do not exist."""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator

from .._forms import Batch
from .._runs import Source
from ..exceptions import DegenerateWarning, FallbackWarning, IncompatibleMethodError
from ._inversion import Inversion, OrderInversion
from ._scales import Scale, as_scale


class Unavailable(Exception):
    """The interval does not exist for these replicates; the message says why."""


class Evidence:
    """One hypothesis's view of a run."""

    def __init__(self, source: Source, index: int) -> None:
        self.source, self.index = source, index
        self.estimate = float(source.estimate.value[index, 0])

    @cached_property
    def replicates(self) -> Batch:
        return self.usable(self.source.replicates)

    @property
    def centre(self) -> float:
        centre = float(self.source.centre[self.index])
        if np.isnan(centre):
            raise Unavailable("the statistic has no value under the distribution being sampled")
        return centre

    def usable(self, batch: Batch) -> Batch:
        """This hypothesis's (B,) replicates, without the undefined ones."""
        own = batch.pick(self.index)
        undefined = np.isnan(own.lower)
        if undefined.all():
            raise IncompatibleMethodError(
                f"{self.source.calculator.describe().capitalize()} is undefined on every resample."
            )
        return own.pick(~undefined) if undefined.any() else own


class Interval(BaseEstimator):
    """Base class of intervals. A method overrides `_build`, which raises `Unavailable` if it cannot."""

    _name: ClassVar[str]
    _fallback: ClassVar[type["Interval"] | None] = None  # one with the same parameters, or the percentile

    def __init__(self, scale: Any = None) -> None:
        self.scale = scale

    def _build(self, evidence: Evidence, scale: Scale) -> Inversion:
        raise NotImplementedError

    def _is_degenerate(self, evidence: Evidence) -> bool:
        return bool(evidence.replicates.lower.min() == evidence.replicates.upper.max())

    def _details(self) -> list[str]:
        """The options to show after the name."""
        return []

    def _draw(self, source: Source) -> None:
        """Draw the replicates, if this interval needs more of each than its value."""

    def _invert(self, evidence: Evidence) -> Inversion:
        with np.errstate(all="ignore"):
            scale = as_scale(self.scale, evidence.estimate)
        self._draw(evidence.source)
        replicates = evidence.replicates
        if self._is_degenerate(evidence):
            inversion = percentile_of(replicates)
            message = (
                "Every resample gave the same value, so the interval has no width and the p-value does not "
                "measure the uncertainty. The data vary too little for the bootstrap."
            )
            inversion.notes.append((message, DegenerateWarning))
            return inversion
        try:
            with np.errstate(all="ignore"):
                inversion = self._build(evidence, scale)
        except Unavailable as reason:
            fallback = self._fallback
            inversion = (
                _last_resort(evidence) if fallback is None else fallback(**vars(self))._invert(evidence)
            )
            message = f"No {self._name} interval: {reason}. The fallback is the {inversion.name} interval."
            inversion.notes = [(message, FallbackWarning)]
            return inversion
        details = self._details() + ([f"{scale.name} scale"] if scale.name else [])
        inversion.name = self._name + (f" ({', '.join(details)})" if details else "")
        return inversion


def percentile_of(replicates: Batch) -> Inversion:
    inversion = OrderInversion(replicates.lower, replicates.upper)
    inversion.name = "percentile"
    return inversion


def _last_resort(evidence: Evidence) -> Inversion:
    """The percentile interval, reaching to an estimate at the end of its range, as smoothing may not."""
    replicates, (least, most) = evidence.replicates, evidence.source.bounds
    at_estimate = np.full_like(replicates.value, evidence.estimate)
    low = at_estimate if evidence.estimate == least > -np.inf else replicates.lower
    high = at_estimate if evidence.estimate == most < np.inf else replicates.upper
    return percentile_of(replicates._replace(low=low, high=high))


def on_scale(scale: Scale, value: float, what: str = "estimate") -> float:
    transformed = float(scale.forward(np.float64(value)))
    if not np.isfinite(transformed):
        where = f"at the edge of the {scale.name} scale" if np.isfinite(value) else "not finite"
        raise Unavailable(f"the {what} is {where}")
    return transformed


def replicates_on_scale(scale: Scale, values: np.ndarray) -> np.ndarray:
    transformed = np.asarray(scale.forward(values), dtype=float)
    if scale.name and (np.isnan(transformed) & np.isfinite(values)).any():
        raise Unavailable(f"some replicates lie outside the {scale.name} scale")
    return np.where(np.isinf(values), values, transformed) if scale.name else transformed
