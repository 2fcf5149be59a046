"""The base class of intervals, with the fallback for when one does not exist."""

import math
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator

from .._common.pickling import Stored
from .._common.subclassing import check_subclass
from .._data.batch import Batch
from .._data.design import MANY_ROWS
from .._engine.runs import Run
from .._engine.standard_errors import ErrorMethod
from ..exceptions import (
    DegenerateWarning,
    FallbackWarning,
    InvalidParameterError,
    UndefinedReplicatesWarning,
    UnreliableWarning,
)
from ._limits import Limits, OrderLimits, SolvedLimits, Unavailable
from ._replicates import Replicates
from ._scales import Scale, as_scale


class Interval(Stored, BaseEstimator):
    """Base class of intervals. A new one overrides :meth:`limits`; see :doc:`/extending`.

    Parameters
    ----------
    scale : {"log", "atanh", "logit"} or (function, inverse), optional
        :meth:`limits` gets the replicates on this scale, and what it returns is transformed back.

    Attributes
    ----------
    name : str
        What summaries and messages call the interval. The default is the name of the class.
    """

    scale: Any = None
    reads_replicates: ClassVar[bool] = True  # False if the limits are the same under every resampler
    draws_replicates: ClassVar[bool] = True  # False if they can wait until the user asks for them
    in_words: ClassVar[str] = "the {name} interval of {resamples}"  # it completes "The limits come from"
    never_degenerate: ClassVar[bool] = False  # its limits have a width even if the replicates do not vary
    _fallback: ClassVar[type["Interval"] | None] = None  # one with the same parameters, or the percentile

    def __init__(self, scale: Any = None) -> None:
        self.scale = scale

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        check_subclass(cls, Interval, {"limits": "_build"}, ("name", "scale"))

    @cached_property
    def name(self) -> str:
        return type(self).__name__

    def limits(self, replicates: Replicates, tail: float) -> tuple[float, float]:
        """Return the limits (low, high) that each miss the true value with probability `tail`.

        A smaller `tail` must never give a narrower interval. The p-value is found by solving for the `tail`
        at which a limit meets the null value, so that the two agree. Return NaN if the interval does not
        exist for these replicates: the percentile interval then stands in, with a warning.

        Parameters
        ----------
        replicates : object
            It has these attributes, with durations in days.

            - ``estimate``: the statistic of the data.
            - ``values``: its replicates, as a read-only array without the undefined ones. A quantile that a
              survival curve does not reach is infinite, and the contrast of two such is NaN.
            - ``standard_error``: the standard deviation of the values.
            - ``centre``: the true value in the world that the resamples come from. It is the estimate
              unless the resampler smooths the data or fits a model.
            - ``influence``: a jackknife value for each row or cluster; their squares sum to the variance.
              If they are very many and there is no formula, one carries the value of a random batch.
            - ``n_units``: the number of rows or clusters, in the smaller group if there are two.
            - ``degrees_of_freedom``: that number, less one for each stratum and each slope of a model.
        tail : float
            Between 0 and 0.5. It is 0.025 for a two-sided 95% interval.
        """
        raise NotImplementedError(f"{type(self).__name__} must define limits(self, replicates, tail).")

    def draw(self, replicates: Replicates) -> None:
        """Draw the replicates first, if this interval needs more of each than its value."""

    def needs_replicates(self, run: Run) -> bool:
        """Whether the fit draws them. Unless they are read, they serve checks that many rows can spare."""
        rows = sum(group.statistic.sample.n for group in run.groups)
        return self.draws_replicates and (self.reads_replicates or rows <= MANY_ROWS)

    def standard_errors(self, run: Run, most: int) -> Batch:
        """Replicates with their standard errors, for a plot: `most` new ones unless some are at hand."""
        return run.with_resamples(most).studentized(ErrorMethod())[0]

    def invert(self, replicates: Replicates) -> Limits:
        """The limits at every level, from this method or else from its fallback."""
        with np.errstate(all="ignore"):
            scale = as_scale(self.scale, replicates.estimate)
        self.draw(replicates)
        checked = self.needs_replicates(replicates.run) or replicates.is_constant()
        if checked and _are_mostly_undefined(replicates):
            return _no_limits(replicates)  # an error would take the other hypotheses with it
        if checked and not self.never_degenerate and self._is_degenerate(replicates):
            limits = _by_percentiles(replicates.batch, replicates)
            message = (
                "Every resample gave the same value, so the interval has no width and the p-value does not "
                "measure the uncertainty. The data vary too little for the bootstrap."
            )
            limits.notes.append((message, DegenerateWarning))
            return limits
        try:
            with np.errstate(all="ignore"):
                limits = self._build(replicates, scale)
        except Unavailable as reason:
            if self._fallback is None:
                limits = _last_resort(replicates)
            else:
                limits = self._fallback(**self.get_params(deep=False)).invert(replicates)
            message = f"No {self.name} interval: {reason}. The fallback is the {limits.name} interval."
            limits.notes, limits.is_fallback = [(message, FallbackWarning)], True
            return limits
        details = self._details() + ([f"{scale.name} scale"] if scale.name else [])
        return self._labelled(limits, replicates, self.name + (f" ({', '.join(details)})" if details else ""))

    def _labelled(self, limits: Limits, replicates: Replicates, name: str) -> Limits:
        """Give the limits their name, and say what they come from."""
        source = self.in_words.replace("{resamples}", replicates.run.groups[0].resampler.in_words)
        limits.name, limits.source = name, source.replace("{name}", self.name)
        limits.resampled = self.reads_replicates
        return limits

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        """The limits, or `Unavailable`. A method that has its p-value in closed form overrides this."""
        scaled = replicates.on(scale)
        tails = SolvedLimits.some_tails(len(scaled.values))
        ends = [self.limits(scaled, tail) for tail in tails]
        if np.isnan(ends).any():
            raise Unavailable("its limits are undefined (NaN) for these replicates")
        limits = SolvedLimits(partial(_checked_limits, self, scaled, scale), len(scaled.values))
        low, high = np.transpose([limits.function(tail) for tail in tails])
        if (low[1:] < low[:-1]).any() or (high[1:] > high[:-1]).any():
            message = (
                f"A {self.name} interval at a higher confidence level does not always hold the one at a "
                "lower level, so its p-value can disagree with its limits."
            )
            limits.notes.append((message, UnreliableWarning))
        return limits

    def _is_degenerate(self, replicates: Replicates) -> bool:
        least, most = float(replicates.batch.lower.min()), float(replicates.batch.upper.max())
        return math.isclose(least, most, rel_tol=8 * np.finfo(float).eps)

    def _details(self) -> list[str]:
        """The options to show after the name."""
        return []


def _are_mostly_undefined(replicates: Replicates) -> bool:
    values = replicates.run.replicates().lower
    return len(values) > 1 and bool(np.isnan(values[replicates.index]).mean() > 0.8)


def _checked_limits(
    interval: Interval, replicates: Replicates, scale: Scale, tail: float
) -> tuple[float, float]:
    with np.errstate(all="ignore"):
        ends = np.asarray(interval.limits(replicates, tail), dtype=float)
        if ends.shape != (2,) or not (ends[0] <= ends[1] or math.isclose(*ends)):
            raise InvalidParameterError(
                f"{type(interval).__name__}.limits must return (low, high) in that order; got "
                f"{ends.tolist()} at tail={tail:.3g}."
            )
        low, high = scale.inverse(ends)
    return float(low), float(high)


def percentile_of(batch: Batch) -> Limits:
    return OrderLimits(batch.lower, batch.upper)


def _by_percentiles(batch: Batch, replicates: Replicates) -> Limits:
    limits = percentile_of(batch)
    limits.name, limits.is_fallback = "percentile", True
    limits.source = f"the percentiles of {replicates.run.groups[0].resampler.in_words}"
    return limits


def _no_limits(replicates: Replicates) -> Limits:
    count = replicates.run.plan.n_resamples
    limits = OrderLimits(np.full(count, replicates.bounds[0]), np.full(count, replicates.bounds[1]))
    limits.name, limits.source, limits.is_fallback = "none", "the range of the statistic", True
    message = "Over 80% of the replicates are undefined, so there are no limits, and a p-value is 1."
    limits.notes.append((message, UndefinedReplicatesWarning))
    return limits


def _last_resort(replicates: Replicates) -> Limits:
    """The percentile interval, reaching to an estimate at the end of its range, as smoothing may not."""
    batch, (least, most) = replicates.batch, replicates.bounds
    at_estimate = np.full_like(batch.value, replicates.estimate)
    low = at_estimate if replicates.estimate == least > -np.inf else batch.lower
    high = at_estimate if replicates.estimate == most < np.inf else batch.upper
    return _by_percentiles(batch._replace(low=low, high=high), replicates)
