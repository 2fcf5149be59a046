"""Residuals that are as large as the errors they stand for."""

from typing import Any

import numpy as np
from scipy import linalg, sparse
from sklearn.base import is_classifier
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GroupKFold, KFold, cross_val_predict

from ..exceptions import IncompatibleMethodError
from ._refit import Refit, unwrap


def adjusted_residuals(refit: Refit, centre: bool) -> tuple[np.ndarray, np.ndarray]:
    """The fitted values, and residuals adjusted for leverage or taken out of fold."""
    if is_classifier(refit.model) or refit.y.dtype.kind not in "iuf":
        raise IncompatibleMethodError("Residuals need a regressor and a numeric y. Use scheme='pairs'.")
    sample, fitted = refit.sample, np.ravel(refit.model.predict(refit.X))
    basis = _hat_basis(refit)
    if basis is None:
        n_folds = min(10, sample.n_units)
        codes = None if sample.groups is None else sample.groups.codes
        folds = KFold(n_folds, shuffle=True, random_state=0) if codes is None else GroupKFold(n_folds)
        splits = list(folds.split(refit.y, groups=codes))
        residuals = refit.y - np.ravel(cross_val_predict(refit.unfitted(), refit.X, refit.y, cv=splits))
    elif sample.groups is None:
        residuals = (refit.y - fitted) * _inverse_root(1 - (basis**2).sum(axis=1))
    else:
        residuals = refit.y - fitted
        for rows in sample.groups.members():  # the same adjustment, by the cluster's block of the hat matrix
            vectors, singular, _ = np.linalg.svd(basis[rows], full_matrices=False)
            residuals[rows] += vectors @ (
                (_inverse_root(1 - singular**2) - 1) * (vectors.T @ residuals[rows])
            )
    for rows in sample.unit_strata().members() if centre else ():
        residuals[rows] -= residuals[rows].mean()
    return fitted, residuals


def _hat_basis(refit: Refit) -> np.ndarray | None:
    """U with hat matrix U U', if the model is least squares on fixed features and leaves residuals."""
    transformers, last = unwrap(refit.model)
    if type(last) not in (LinearRegression, Ridge) or last.positive:
        return None
    design: Any = refit.X
    for step in transformers:
        design = step.transform(design)
    design = np.asarray(design.toarray() if sparse.issparse(design) else design, dtype=float)
    if last.fit_intercept:
        design = design - design.mean(axis=0)
    if isinstance(last, Ridge) and last.alpha:
        vectors, singular, _ = np.linalg.svd(design, full_matrices=False)
        basis = vectors * singular / np.sqrt(singular**2 + last.alpha)
    else:
        basis = linalg.orth(design / np.maximum(np.abs(design).max(axis=0), 1e-300))
    if last.fit_intercept:
        basis = np.column_stack([basis, np.full(len(basis), len(basis) ** -0.5)])
    return basis if (basis**2).sum() < len(basis) - 0.5 else None


def _inverse_root(room: np.ndarray) -> np.ndarray:
    # A row of leverage 1 is fitted exactly, and has no residual to scale.
    return np.where(room > 1e-10, np.maximum(room, 1e-10) ** -0.5, 0)
