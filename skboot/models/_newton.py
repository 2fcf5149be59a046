"""Cox and logistic models, refitted for a block of resamples at once."""

import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import special
from sklearn.linear_model import LogisticRegression

from .._common.pickling import Stored
from .._common.warning import warn
from .._data.sample import Sample
from .._methods.likelihood.base import SINGULAR, Likelihood, Maxima, Parts, Surface, maximise, moved_by
from .._methods.likelihood.cox import Cox
from .._methods.likelihood.limits import Profiles
from .._methods.likelihood.logistic import Logistic
from ..exceptions import UnreliableWarning
from ._coefficients import has_fixed_columns, is_penalised, unwrap

_MOST_COEFFICIENTS = 100  # with more, Newton's steps cost more than the libraries' own
_ROWS_PER_COEFFICIENT = 4  # with as many, a resample loses a direction only by losing a level
_CELLS_AT_ONCE = 2**16
_NEAR = 0.2  # standard errors, between the library's estimate and the maximum
_TOLERANCE = 1e-5  # the last step is then under a hundredth of a standard error, and leaves far less


class Newton(Stored):
    """The penalty is half of `ridge` times each squared coefficient.

    With `scales`, that is multiplied by a resample's rows, and by its variance of each of these columns.
    """

    targets: np.ndarray | None = None  # rows whose probabilities are wanted, in place of the coefficients

    def __init__(
        self, likelihood: Likelihood, refit: Any, ridge: np.ndarray, scales: np.ndarray | None = None
    ) -> None:
        self._likelihood, self._ridge, self._scales = likelihood, ridge, scales
        groups = refit.sample.groups
        alone = (
            [] if groups is None else [refit.parts.index(name) for name in refit.resting_on_one(groups.codes)]
        )
        self.profiles = None if ridge.any() else Profiles(likelihood, groups, alone)

    @classmethod
    def of_logistic(cls, refit: Any) -> Self | None:
        """None for any other model, and for any option that changes what is maximised."""
        last = unwrap(refit.model)[1]
        if not has_fixed_columns(refit.model, LogisticRegression) or len(last.classes_) != 2:
            return None
        penalised, X = is_penalised(last), refit.design.matrix
        if (
            X is None
            or X.shape[1] > _MOST_COEFFICIENTS
            or last.solver not in ("lbfgs", "newton-cg", "newton-cholesky")  # these have no L1 penalty
            or last.class_weight is not None
            or getattr(last, "multi_class", "") == "multinomial"
        ):
            return None
        ridge, intercept = penalised / last.C, bool(last.fit_intercept)
        second, weights = refit.y == last.classes_[1], _weights(refit, penalised)
        likelihood = Logistic.of(X, second, weights, intercept, ridge)
        ridges = np.append([0.0] * intercept, np.full(X.shape[1], ridge))
        advice = "Give it solver='newton-cholesky' and tol=1e-8, and centre and scale any extreme column."
        return cls._checked(refit, advice, likelihood, ridges)

    @classmethod
    def of_cox(cls, refit: Any, X: np.ndarray, times: Sample, drawn_whole: bool) -> Self | None:
        """The same, for a Cox model. The strata of `times` are its own."""
        model = refit.model
        ridge, X = np.broadcast_to(model.penalizer, X.shape[1]).astype(float), X - X.mean(axis=0)
        if (ridge.any() and model.l1_ratio) or not 0 < X.shape[1] <= _MOST_COEFFICIENTS:
            return None
        penalised, advice = bool(ridge.any()), "Centre and scale any extreme column, or use a penalizer."
        likelihood = Cox.of(X, times, _weights(refit, penalised), ridge * len(X) * X.var(axis=0), drawn_whole)
        return cls._checked(refit, advice, likelihood, ridge, X if penalised else None)

    @classmethod
    def _checked(cls, refit: Any, advice: str, likelihood: Likelihood | None, *penalty: Any) -> Self | None:
        """It must find the coefficients that the library did."""
        if likelihood is None or not np.isfinite(refit.observed).all():
            return None
        own = cls(likelihood, refit, *penalty)
        if own.profiles is None:
            found, errors = likelihood.operator @ own.start, np.linalg.norm(likelihood.operator, axis=1)
        else:
            found, errors = own.profiles.plain.coefficients, own.profiles.plain.errors
        if (np.abs(found - refit.observed) <= _NEAR * errors).all():
            return own
        warn(
            "The model's solver stopped short of the best fit, so its coefficients are off, and every "
            f"resample gets a slow refit of the same kind. {advice}",
            UnreliableWarning,
        )
        return None

    @cached_property
    def start(self) -> np.ndarray:
        """A finite point near the estimate."""
        if self.profiles is not None:
            return self.profiles.firth.point
        return self._maximise(self._likelihood.whole, np.zeros(len(self._ridge))).points[0]

    def predicting(self, rows: np.ndarray) -> Self:
        """The same for the probabilities at these rows, which start with any intercept's 1."""
        other = copy.copy(self)
        other.targets = rows
        return other

    def refits(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The (m, b) values, and which resamples need a real refit.

        A coefficient is infinite where the likelihood never stops rising, and NaN where it does not matter.
        """
        step = max(1, _CELLS_AT_ONCE // self._likelihood.cells)
        values, left = zip(
            *(self._refits(counts[i : i + step]) for i in range(0, len(counts), step)), strict=True
        )
        return np.vstack(values).T, np.concatenate(left)

    def _refits(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found, operator = self._maximise(counts, self.start), self._likelihood.operator
        operator = operator if self.targets is None else self.targets @ operator
        values, penalised = found.points @ operator.T, self.profiles is None
        lost = self._lost(found.first_information - (self._penalty(counts) if penalised else 0), operator)
        if self.targets is None:
            escapes = moved_by(found.escapes, operator)
            values[escapes != 0] = escapes[escapes != 0] * np.inf
        else:
            values = special.expit(values)
        left = ~self._likelihood.can_be_fitted(counts)
        # A penalty settles a prediction, and the coefficients of too many or redundant columns.
        crowded = self._unseen.any() or _ROWS_PER_COEFFICIENT * len(self.start) > counts.shape[1]
        if penalised and self.targets is not None:
            return values, left
        if penalised and crowded:
            return values, left | lost.any(axis=1)
        return np.where(lost, np.nan, values), left

    def _lost(self, information: np.ndarray, operator: np.ndarray) -> np.ndarray:
        """(b, m) the values of which a resample says nothing, as when it lacks a level."""
        information, count = information + self._unseen, len(self.start)
        lost = np.zeros((len(information), len(operator)), dtype=bool)
        # Any vector is sent far away by a matrix that has lost a direction.
        probe = np.sqrt(np.arange(2, count + 2))[None, :, None]
        sent = np.linalg.solve(information + 1e-13 * np.eye(count), probe)
        if len(suspects := np.flatnonzero(~(np.abs(sent).max(axis=(1, 2)) < 1e5))):
            values, vectors = np.linalg.eigh(information[suspects])
            for directions, gone in zip(vectors.transpose(2, 0, 1), values.T < SINGULAR, strict=True):
                lost[suspects] |= (moved_by(directions, operator) != 0) & gone[:, None]
        return lost

    @cached_property
    def _unseen(self) -> np.ndarray:
        """The projection on the directions that only the penalty settles, as when every level has a dummy."""
        information = self._likelihood.surface(self._likelihood.whole)(self.start[None]).information[0]
        values, vectors = np.linalg.eigh(information)
        return (vectors * (values < SINGULAR)) @ vectors.T

    def _maximise(self, counts: np.ndarray, start: np.ndarray) -> Maxima:
        return maximise(lambda some: self._surface(counts[some]), len(counts), start, tolerance=_TOLERANCE)

    def _surface(self, counts: np.ndarray) -> Surface:
        plain = self._likelihood.surface(counts)
        if self.profiles is not None:
            return plain
        penalty = self._penalty(counts)

        def at(points: np.ndarray) -> Parts:
            (value, score, information), pull = plain(points), (penalty @ points[..., None])[..., 0]
            return Parts(value - (pull * points).sum(axis=1) / 2, score - pull, information + penalty)

        return at

    def _penalty(self, counts: np.ndarray) -> np.ndarray:
        """(b, k, k) in the coordinates of the likelihood."""
        ridge, operator = self._ridge[None], self._likelihood.operator
        if self._scales is not None:
            n = counts.sum(axis=1, keepdims=True)
            ridge = ridge * (counts @ self._scales**2 - (counts @ self._scales) ** 2 / n) * n / (n - 1)
        return (operator.T * ridge[:, None]) @ operator


def _weights(refit: Any, penalised: bool) -> np.ndarray:
    """Without a penalty their scale is free, and Firth's should meet as many rows as they are worth."""
    weights = np.ones(len(refit.y)) if refit.weights is None else refit.weights
    return weights if penalised else weights * weights.sum() / (weights @ weights)
