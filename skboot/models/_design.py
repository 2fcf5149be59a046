"""What a linear model's coefficients mean on the data, so that those of a refit can be held to it."""

import copy
import re
from typing import Any

import numpy as np

from ._coefficients import (
    coefficient_table,
    dense,
    feature_names,
    has_intercept,
    is_penalised,
    slopes,
    transformed,
    unwrap,
)
from ._span import Span

_MOST_CELLS = 50_000_000  # a larger design is not made dense, and its rank goes unchecked
_COMPONENT = re.compile(r"[a-z]{2}\d+$")  # scikit-learn's names for learnt features, such as pca0


class Design(Span):
    """The columns that reach the last estimator of the model fitted on the data."""

    def __init__(self, model: Any, X: Any, weights: np.ndarray | None) -> None:
        transformers, self._last = unwrap(model)
        self._intercept, self._penalised = has_intercept(self._last), is_penalised(self._last)
        self._names, self._shape = feature_names(model, X), coefficient_table(self._last).shape
        self._used = np.ones(len(X), dtype=bool) if weights is None else weights > 0
        self._matrix = _matrix(model, X, self._shape[1] - 1)
        given = set(map(str, getattr(X, "columns", ())))
        self._learnt = bool(transformers) and (
            self._names is None or any(_COMPONENT.search(n) for n in set(self._names) - given)
        )
        single = np.asarray(dense(self._last.coef_)).dtype == np.float32
        self._span(self._shape[1] - 1, single)

    @property
    def matrix(self) -> np.ndarray | None:
        """The columns, unless they are too many to hold or cannot be had as numbers."""
        return self._matrix

    def values(self, model: Any, X: Any, rows: np.ndarray) -> np.ndarray:
        """The coefficients of a model fitted on X, which is these rows; NaN if they mean something else."""
        last, table = unwrap(model)[1], np.full(self._shape, np.nan)
        own, names, lost = coefficient_table(last), feature_names(model, X), self.lost(rows)
        same_classes = np.array_equal(getattr(last, "classes_", 0), getattr(self._last, "classes_", 0))
        same_shape = own.shape == self._shape
        # LinearRegression takes a column for zero if it is very small beside another.
        rank = getattr(self._last, "rank_", 0) - len(lost)
        cut_short = same_shape and getattr(last, "rank_", np.inf) < rank
        if same_classes and not cut_short and (same_shape or (names and self._names)):
            source = np.arange(self._shape[1] - 1)
            if names and self._names and names != self._names:
                position = {name: j for j, name in enumerate(names)}
                source = np.array([position.get(name, -1) for name in self._names])
            table[:, 0], table[:, 1:] = own[:, 0], np.where(source < 0, np.nan, own[:, 1:][:, source])
            if self._matrix is not None:
                drawn = self._matrix[rows]
                if self._learnt:
                    table[:, 1:] *= _signs(transformed(model, X)[:, source], drawn)
                if self._intercept:  # which leaves a constant column nothing but the solver's rounding
                    flat = np.append(False, ~self._varies)
                    table[:, flat] *= np.abs(table[:, flat]) > 1e-9 * np.nanmax(np.abs(own))
                idle = self._varies & (drawn == (drawn[0] if self._intercept else 0)).all(axis=0)
                table[:, self.touched(lost) | np.append(False, idle)] = np.nan
        return table[:, not self._intercept :].ravel()

    def shifted(self, model: Any, directions: np.ndarray) -> Any:
        """A copy of the model fitted on the data, moved well along all these directions."""
        moved = copy.deepcopy(model)
        last, direction = unwrap(moved)[1], np.sqrt(np.arange(2, len(directions) + 2)) @ directions
        step = direction * (1 + np.abs(slopes(last) * self._sizes[1:]).max()) * np.sqrt(len(self._basis))
        last.coef_ = dense(last.coef_) + step[1:]
        if self._intercept:
            last.intercept_ = last.intercept_ + step[0]
        return moved

    def resting_on_one(self, units: np.ndarray) -> np.ndarray:
        """Which coefficients cannot be estimated without some one of these rows or clusters."""
        return np.tile(self.needing_one(units)[not self._intercept :], self._shape[0])

    def was_cut_short(self) -> bool:
        """Whether LinearRegression found a lower rank in the data than they have."""
        return getattr(self._last, "rank_", np.inf) < self._basis.shape[1] - self._intercept


def _matrix(model: Any, X: Any, n_features: int) -> np.ndarray | None:
    if len(X) * n_features > _MOST_CELLS:
        return None
    try:
        matrix = transformed(model, X)
    except (AttributeError, TypeError, ValueError):  # a step has no transform, or the model takes any input
        return None
    return matrix if matrix.shape == (len(X), n_features) and np.isfinite(matrix).all() else None


def _signs(refitted: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """For each learnt feature: 1 or -1 if it is the observed one or its mirror image, and else NaN."""
    a, b = (columns - columns.mean(axis=0) for columns in (refitted, observed))
    with np.errstate(all="ignore"):
        r = (a * b).sum(axis=0) / np.sqrt((a * a).sum(axis=0) * (b * b).sum(axis=0))
    # Beyond 45 degrees, a component can be nearer to another one than to itself.
    return np.where(r * r < 0.5, np.nan, np.where(r < 0, -1.0, 1.0))
