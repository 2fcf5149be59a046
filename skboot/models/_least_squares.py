"""`LinearRegression` and `Ridge` in closed form."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._data.batch import Batch
from .._data.sample import Sample
from .._methods.likelihood.base import weighted_grams
from ._coefficients import is_least_squares, unwrap
from ._refit import Refit
from ._restricted_wild import Units


@dataclass(frozen=True)
class LeastSquares:
    """The fit in the coordinates of an orthonormal basis, with each row times the root of its weight."""

    basis: np.ndarray  # (n, r)
    operator: np.ndarray  # (m, r): from the coordinates to the intercept and the slopes
    penalty: np.ndarray  # (r, r)
    roots: np.ndarray
    residuals: np.ndarray

    @classmethod
    def of(cls, refit: Refit) -> "LeastSquares | None":
        """The last step's fit on the columns that reach it, if this gives the coefficients that it found."""
        last = unwrap(refit.model)[1]
        if refit.function is not None or not is_least_squares(last):
            return None
        X, y, intercept = refit.design.matrix, refit.y.astype(float), bool(last.fit_intercept)
        if X is None or refit.design.was_cut_short():
            return None
        roots = np.ones(len(y)) if refit.weights is None else np.sqrt(refit.weights)
        centre, level = (np.average(v, axis=0, weights=refit.weights) * intercept for v in (X, y))
        varies = (X[0] * intercept != X).any(axis=0)  # rounding must not give a constant column a slope
        basis, slopes = _factor((X - centre) * varies * roots[:, None])
        slopes[~varies] = 0
        operator, y = slopes, (y - level) * roots
        if intercept:
            size = np.linalg.norm(roots)
            basis, slopes = np.column_stack([roots / size, basis]), np.insert(slopes, 0, 0, axis=1)
            operator = np.vstack([np.append(1 / size, -centre @ operator), slopes])
        penalty = np.ravel(getattr(last, "alpha", 0))[0] * slopes.T @ slopes
        coordinates = np.linalg.solve(np.eye(len(penalty)) + penalty, basis.T @ y)
        found = operator @ coordinates
        found[0] += level
        slack = 1e-5 * (np.linalg.norm(operator, axis=1) * np.linalg.norm(y) + np.abs(found))
        slack[intercept:][~varies] = 1e-9 * np.abs(refit.observed).max()
        if not (np.abs(found - refit.observed) <= slack).all():
            return None
        residuals = y - basis @ coordinates
        return cls(basis, operator, penalty, roots, residuals * (residuals @ residuals > 1e-28 * (y @ y)))

    @cached_property
    def targets(self) -> np.ndarray:
        """(m, r) from the coordinates of a response to the values that the model finds for it."""
        return np.linalg.solve(np.eye(len(self.penalty)) + self.penalty, self.operator.T).T

    @cached_property
    def effects(self) -> np.ndarray:
        """(m, n) how each value depends on each row's response."""
        return self.targets @ self.basis.T * self.roots

    @cached_property
    def shrinkage(self) -> np.ndarray:
        """(r,) the coordinates of the residuals, which are 0 without a penalty."""
        return self.basis.T @ self.residuals

    def units(self, sample: Sample) -> Units:
        """With the residuals of least squares, whatever the penalty."""
        return Units.of(self.basis, self.residuals - self.basis @ self.shrinkage, sample.groups)


class LinearRefit(Refit):
    """Works out a block of refits at once, from the same resamples as real ones would get."""

    reads = ("counts", "samples")
    gathers = True
    solution: LeastSquares

    @classmethod
    def of(cls, refit: Refit) -> "LinearRefit":
        linear = cls.__new__(cls)
        linear.__dict__.update(vars(refit))
        return linear.on(refit.sample)

    def predicting(self, rows: Any) -> Self:
        other = super().predicting(rows)
        other.solution = replace(self.solution, operator=self._predictors(rows) @ self.solution.operator)
        return other

    def use_residuals(self, wild: bool, fitted: np.ndarray, residuals: np.ndarray) -> None:
        real = self.solution.residuals.any()  # those of a perfect fit are rounding
        super().use_residuals(wild, fitted, residuals * real)

    def in_whole_blocks(self) -> None:
        """Draw in chunks that suit the closed form. Only a named scheme needs those of real refits."""
        self.overhead, self.gathers = 0, False

    def estimate(self) -> Batch:
        rows = self.sample.values[:, 0]
        if self.sample.k == 1 and np.array_equal(rows, np.arange(len(self.y))):
            return super().estimate()
        return self.from_counts(np.ones((1, len(rows)), dtype=int))

    def forms(self) -> tuple[str, ...]:
        return self.reads if self.sample.k == 1 else ("counts",)

    def from_counts(self, counts: np.ndarray) -> Batch:
        fit, (rows, y) = self.solution, self._rows_and_response()
        residuals = fit.residuals[rows] + fit.roots[rows] * (y.astype(float) - self.y[rows])
        basis, weights = fit.basis[rows], counts.astype(float)
        grams, rank = weighted_grams(basis, len(weights))(weights), basis.shape[1]
        pulls = weights @ (basis * residuals[:, None]) - fit.shrinkage
        # A resample that has lost a direction sends any vector far away. It gets a real refit.
        probe = np.broadcast_to(np.sqrt(np.arange(2, rank + 2)), pulls.shape)
        steps = np.linalg.solve(grams + 1e-13 * np.eye(rank), np.stack([pulls, probe], axis=-1))
        lost = ~(np.abs(steps[..., 1]).max(axis=1) < 1e6)
        if fit.penalty.any():
            steps[~lost] = np.linalg.solve(grams[~lost] + fit.penalty, pulls[~lost, :, None])
        values = self.observed[:, None] + fit.operator @ steps[..., 0].T
        return self._with_real_refits(values, lost, counts, rows, y)

    def from_signs(self, signs: np.ndarray) -> Batch:
        return self._shifted((self.solution.effects * self._residuals) @ signs.astype(float).T)

    def _with_errors(self, errors: np.ndarray) -> Batch:
        return self._shifted(self.solution.effects @ errors.T)

    def _shifted(self, shifts: np.ndarray) -> Batch:
        fit = self.solution
        without_errors = self.observed - fit.targets @ fit.shrinkage
        return Batch(without_errors[:, None] + shifts, unreached=np.zeros(shifts.shape, dtype=bool))


def _factor(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An orthonormal basis of the columns, and the shortest slopes that give each of its vectors."""
    norms = np.linalg.norm(X, axis=0)
    norms[norms == 0] = 1
    basis, singular, vectors = np.linalg.svd(X / norms, full_matrices=False)
    kept = singular > 1e-9 * singular[0]
    slopes = (vectors[kept] / singular[kept, None] / norms).T
    if kept.sum() < X.shape[1]:
        span = np.linalg.qr((vectors[kept] * norms).T)[0]
        slopes = span @ (span.T @ slopes)
    return basis[:, kept], slopes
