"""The coefficients of a fitted linear model, with their names."""

from itertools import combinations
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import Binarizer, Normalizer, PolynomialFeatures
from sklearn.svm import SVC, NuSVC

from .._data.containers import take_rows
from ..exceptions import InvalidParameterError

_ROW_BY_ROW = (PolynomialFeatures, Normalizer, Binarizer)  # steps that learn nothing from the data


def unwrap(model: Any) -> tuple[list[Any], Any]:
    """The transformers and the last estimator inside any pipelines and searches."""
    transformers = []
    while True:
        if hasattr(model, "steps"):
            transformers += [step for _, step in model.steps[:-1] if step not in (None, "passthrough")]
            model = model.steps[-1][1]
        elif hasattr(model, "best_estimator_"):
            model = model.best_estimator_
        else:
            return transformers, model


def acts_as(model: Any, *kinds: type) -> bool:
    """Whether the model is of one of these classes, or of a subclass that has no method of its own."""
    added = type(model).__mro__[: next((i for i, kind in enumerate(type(model).__mro__) if kind in kinds), 0)]
    own = (value for kind in added for name, value in vars(kind).items() if not name.endswith("_request"))
    return isinstance(model, kinds) and not any(
        callable(value) or isinstance(value, property) for value in own
    )


def has_fixed_columns(model: Any, *kinds: type) -> bool:
    """Whether the last estimator is of these kinds, and gets the same values for a row in every resample."""
    if not acts_as(model, Pipeline):
        return acts_as(model, *kinds)
    *earlier, last = (step for _, step in model.steps)
    return has_fixed_columns(last, *kinds) and all(
        acts_as(step, *_ROW_BY_ROW) or step in (None, "passthrough") for step in earlier
    )


def is_least_squares(last: Any) -> bool:
    return acts_as(last, LinearRegression, Ridge) and not last.positive


def has_intercept(last: Any) -> bool:
    return bool(getattr(last, "fit_intercept", True)) and hasattr(last, "intercept_")


def is_penalised(last: Any) -> bool:
    """Whether the fit would be unique without enough rows. Unknown models are taken to be."""
    if isinstance(last, LinearRegression) or getattr(last, "C", None) == np.inf:
        return False
    return getattr(last, "penalty", "") is not None and not np.array_equal(getattr(last, "alpha", 1), 0)


def feature_names(model: Any, X: Any) -> list[str] | None:
    """The names of the columns that reach the last estimator, if they have any."""
    transformers, last = unwrap(model)
    count = np.shape(last.coef_)[-1]
    names: Any = [str(name) for name in X.columns] if hasattr(X, "columns") else None
    if not transformers and names is None:
        return [f"x{j}" for j in range(count)]
    try:
        for step in transformers:
            names = step.get_feature_names_out(getattr(step, "feature_names_in_", names))
    except (AttributeError, ValueError):
        names = getattr(last, "feature_names_in_", None)
    return [str(name) for name in names] if names is not None and len(names) == count else None


def slopes(last: Any) -> np.ndarray:
    """A copy of coef_, as (outputs, features)."""
    if not hasattr(last, "coef_"):
        method = next(
            (name for name in ("predict_proba", "decision_function") if hasattr(last, name)), "predict"
        )
        raise InvalidParameterError(
            f"{type(last).__name__} has no coef_, so give a statistic, such as "
            f"statistic=lambda model: model.{method}(X_new)."
        )
    return np.atleast_2d(np.array(dense(last.coef_), dtype=float))


def coefficient_names(model: Any, X: Any) -> list[str]:
    """A name for the intercept and each slope, output by output."""
    last = unwrap(model)[1]
    n_outputs, count = slopes(last).shape
    names = ["intercept"] * has_intercept(last) + (feature_names(model, X) or [f"x{j}" for j in range(count)])
    if n_outputs == 1:
        return names
    outputs = list(getattr(last, "classes_", ()))
    if isinstance(last, SVC | NuSVC):
        outputs = [f"{first} vs {second}" for first, second in combinations(outputs, 2)]
    if len(outputs) != n_outputs:
        outputs = list(range(n_outputs))
    return [f"{output}: {name}" for output in outputs for name in names]


def coefficient_table(last: Any) -> np.ndarray:
    """(outputs, 1 + features): the intercept, which is NaN if there is none, and the slopes."""
    coef = slopes(last)
    intercept = np.ravel(last.intercept_) if has_intercept(last) else np.nan
    return np.column_stack([np.broadcast_to(intercept, len(coef)), coef])


def dense(matrix: Any) -> Any:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def transformed(model: Any, X: Any) -> np.ndarray:
    """X as it reaches the last estimator, in a dense array of floats."""
    X = take_rows(X)  # a step with copy=False would change it
    for step in unwrap(model)[0]:
        X = step.transform(X)
    return np.asarray(dense(X), dtype=float)
