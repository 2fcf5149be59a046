"""Residuals that are as large as the errors they stand for."""

from typing import Any

import numpy as np
from scipy import linalg
from sklearn.base import is_classifier
from sklearn.linear_model import QuantileRegressor, Ridge
from sklearn.model_selection import GroupKFold, KFold, cross_val_predict

from .._data.containers import take_rows
from ..exceptions import IncompatibleMethodError
from ._coefficients import is_least_squares, transformed, unwrap
from ._refit import Refit


def adjusted_residuals(refit: Refit, centre: bool) -> tuple[np.ndarray, np.ndarray]:
    """The fitted values, and residuals adjusted for leverage or taken out of fold."""
    if is_classifier(refit.model) or refit.y.dtype.kind not in "biuf":
        raise IncompatibleMethodError("Residuals need a regressor and a numeric y. Use scheme='pairs'.")
    sample, fitted = refit.sample, np.ravel(refit.model.predict(take_rows(refit.X)))
    level = _quantile_level(unwrap(refit.model)[1])
    if not centre and level not in (None, 0.5):
        raise IncompatibleMethodError(
            f"scheme='wild' makes the errors symmetric, which does not suit a model of the {level:g} "
            "quantile. Use scheme='pairs' or 'residual'."
        )
    roots = np.ones(sample.n) if refit.weights is None else np.sqrt(refit.weights)
    basis = _hat_basis(refit, roots)
    if basis is None:
        n_folds = min(10, sample.n_units)
        codes = None if sample.groups is None else sample.groups.codes
        folds = KFold(n_folds, shuffle=True, random_state=0) if codes is None else GroupKFold(n_folds)
        splits = list(folds.split(refit.y, groups=codes))
        params = refit.fit_parameters(slice(None))
        held_out = cross_val_predict(refit.unfitted(), refit.X, refit.y, cv=splits, params=params)
        residuals = refit.y - np.ravel(held_out)
    elif sample.groups is None:
        residuals = (refit.y - fitted) * _inverse_root(1 - (basis**2).sum(axis=1))
    else:
        residuals = (refit.y - fitted) * roots
        for rows in sample.groups.members():  # the same adjustment, by the cluster's block of the hat matrix
            vectors, singular, _ = np.linalg.svd(basis[rows], full_matrices=False)
            residuals[rows] += vectors @ (
                (_inverse_root(1 - singular**2) - 1) * (vectors.T @ residuals[rows])
            )
        residuals /= np.where(roots > 0, roots, 1)
    for rows in sample.unit_strata().members() if centre else ():
        residuals[rows] -= residuals[rows].mean() if level is None else np.quantile(residuals[rows], level)
    return fitted, residuals


def _quantile_level(last: Any) -> float | None:
    """The quantile of y that the model predicts; None for the mean."""
    loss = getattr(last, "loss", getattr(last, "criterion", None))
    if isinstance(last, QuantileRegressor) or loss == "quantile":
        return float(last.quantile if hasattr(last, "quantile") else last.alpha)
    return 0.5 if loss == "absolute_error" else None


def _hat_basis(refit: Refit, roots: np.ndarray) -> np.ndarray | None:
    """U with hat matrix U U', if the model is least squares on fixed features and leaves residuals.

    Each row is multiplied by the root of its weight.
    """
    last = unwrap(refit.model)[1]
    if not is_least_squares(last):
        return None
    design = transformed(refit.model, refit.X)
    if last.fit_intercept:
        design = design - np.average(design, axis=0, weights=refit.weights)
    design = design * roots[:, None]
    if isinstance(last, Ridge) and last.alpha:
        vectors, singular, _ = np.linalg.svd(design, full_matrices=False)
        basis = vectors * singular / np.sqrt(singular**2 + last.alpha)
    else:
        basis = linalg.orth(design / np.maximum(np.abs(design).max(axis=0), 1e-300))
    if last.fit_intercept:
        basis = np.column_stack([basis, roots / np.linalg.norm(roots)])
    return basis if (basis**2).sum() < len(basis) - 0.5 else None


def _inverse_root(room: np.ndarray) -> np.ndarray:
    # A row of leverage 1 is fitted exactly, and has no residual to scale.
    return np.where(room > 1e-10, np.maximum(room, 1e-10) ** -0.5, 0)
