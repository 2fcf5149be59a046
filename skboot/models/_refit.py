"""A statistic that refits a scikit-learn estimator."""

import copy
import inspect
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.base import clone

from .._data.batch import Batch, join
from .._data.sample import Sample
from ..exceptions import InvalidParameterError
from ..statistics._callable import name_of, part_names, to_floats
from ..statistics._statistic import LOOP_OVERHEAD, Statistic


class Refit(Statistic):
    """Bound to a sample whose one column holds positions in X and y.

    With `fitted` and `residuals`, resamples keep X and make a new y; without, they are rows of both.
    """

    name = family = "model"
    per_column = False
    overhead = 4 * LOOP_OVERHEAD

    def __init__(self, estimator: Any, X: Any, y: np.ndarray, seed: int, statistic: Any) -> None:
        self._template, self.X, self.y, self._seed = clone(estimator), X, y, seed
        # Left at None these would draw from numpy's global generator, and no result could be repeated.
        parameters = self._template.get_params().items()
        self._unseeded = [name for name, v in parameters if name.endswith("random_state") and v is None]
        self.function: Callable[..., Any] | None = statistic
        self.first_failure: list[str] = []  # shared among copies
        self.model = self.fit(np.arange(len(y)), y)
        self.parts, self.observed = self.read(self.model, X, y)
        if statistic is None:
            self.extra_parameters = np.shape(unwrap(self.model)[1].coef_)[-1]

    def use_residuals(self, form: str, fitted: np.ndarray, residuals: np.ndarray) -> None:
        self.reads, self._fitted, self._residuals = (form,), fitted, residuals

    def reading(self, statistic: Callable[..., Any]) -> "Refit":
        """A copy that reads another statistic off the same refits."""
        other = copy.copy(self)
        other.function = statistic
        other.parts, other.observed = other.read(self.model, self.X, self.y)
        return other

    def unfitted(self, salt: bytes = b"") -> Any:
        return clone(self._template).set_params(**dict.fromkeys(self._unseeded, zlib.crc32(salt, self._seed)))

    def fit(self, rows: np.ndarray, y: np.ndarray) -> Any:
        salt = rows.tobytes() + (y.tobytes() if y.dtype.kind == "f" else b"")
        return self.unfitted(salt).fit(self.X.take(rows, axis=0), y)

    def estimate(self) -> Batch:
        rows = self.sample.values[:, 0].astype(np.intp)
        if np.array_equal(rows, np.arange(len(self.y))):
            return Batch(self.observed[:, None], unreached=np.zeros((self.n_values, 1), dtype=bool))
        return self._attempt(rows, self.y[rows])

    def from_rows(self, rows: np.ndarray) -> Batch:
        return self._with_errors(self._residuals[rows])

    def from_signs(self, signs: np.ndarray) -> Batch:
        return self._with_errors(self._residuals * signs)

    def _with_errors(self, errors: np.ndarray) -> Batch:
        return join([self._attempt(np.arange(len(self.y)), self._fitted + row) for row in errors])

    def _attempt(self, rows: np.ndarray, y: np.ndarray) -> Batch:
        """Refit; a failure is flagged as `unreached`, and gives undefined values."""
        try:
            names, values = self.read(self.fit(rows, y), self.X.take(rows, axis=0), y)
        except Exception as error:  # any estimator may raise anything on an unlucky resample
            self.first_failure[:] = self.first_failure or [f"{type(error).__name__}: {error}"]
            return Batch(
                np.full((self.n_values, 1), np.nan), unreached=np.ones((self.n_values, 1), dtype=bool)
            )
        if names != self.parts:  # an encoder saw other categories, or a selector kept other columns
            found = dict(zip(names, values, strict=True))
            values = np.array([found.get(name, np.nan) for name in self.parts])
        return Batch(values[:, None], unreached=np.zeros((self.n_values, 1), dtype=bool))

    def read(self, model: Any, X: Any, y: np.ndarray) -> tuple[list[str], np.ndarray]:
        if self.function is None:
            return _coefficients(model, X)
        result = self.function(model, X, y) if _takes_data(self.function) else self.function(model)
        name = name_of(self.function)
        return part_names(result, name), to_floats(result, name)

    def _load(self, sample: Sample) -> None:
        """The rows are looked up as they are needed."""

    def check(self, sample: Sample, where: str) -> None:
        """The estimator has checked its own data."""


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


def _coefficients(model: Any, X: Any) -> tuple[list[str], np.ndarray]:
    transformers, last = unwrap(model)
    if not hasattr(last, "coef_"):
        raise InvalidParameterError(
            f"{type(last).__name__} has no coef_, so give a statistic, such as "
            "statistic=lambda model: model.predict(X_new)."
        )
    coef = np.atleast_2d(np.array(last.coef_, dtype=float))
    features: Any = [str(name) for name in X.columns] if hasattr(X, "columns") else None
    try:
        for step in transformers:
            known = getattr(step, "feature_names_in_", features)
            features = step.get_feature_names_out(known)
    except (AttributeError, ValueError):
        features = None
    if features is None or len(features) != coef.shape[1]:
        features = [f"x{j}" for j in range(coef.shape[1])]
    names = [str(name) for name in features]
    if getattr(last, "fit_intercept", True) and hasattr(last, "intercept_"):
        if not transformers:  # the data say nothing of a column that is constant in this resample
            columns = np.asarray(X)
            coef[:, (columns == columns[0]).all(axis=0)] = np.nan
        coef, names = np.column_stack([np.ravel(last.intercept_), coef]), ["intercept", *names]
    if len(coef) > 1:
        classes = getattr(last, "classes_", ())
        outputs = classes if len(classes) == len(coef) else range(len(coef))
        names = [f"{output}: {name}" for output in outputs for name in names]
    return names, coef.ravel()


def _takes_data(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind("model")
    except TypeError:
        return True
    except ValueError:
        pass
    return False
