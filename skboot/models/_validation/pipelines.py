"""A fitted pipeline, and the predictions that each metric wants of it."""

import inspect
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import is_classifier
from sklearn.metrics import log_loss

from ..._common.warning import list_some
from ..._data.containers import take_rows
from ...exceptions import IncompatibleMethodError, InvalidDataError, InvalidParameterError
from .._first_fit import first_fit
from .._metrics.names import is_scorer, kind_of
from .._model_data import ModelData, name_text_column, read_new_rows
from .._survival_refit import is_lifelines

_METHODS = {
    "numbers": ("predict",),
    "labels": ("predict",),
    "scores": ("predict_proba", "decision_function"),
    "chances": ("predict_proba",),
}
_LOG_HAZARD = "predict_log_partial_hazard"
_BY_CLASS = ("predict_proba", "decision_function")


def _nothing(model: Any) -> float:
    return 0.0


class Pipeline:
    """One estimator, with its fit on all the rows."""

    def __init__(self, name: Any, estimator: Any, data: ModelData, seed: int) -> None:
        self.name, self._data = name, data
        self.refit, self._coding = first_fit(estimator, data, seed, _nothing, None, None)
        self.model = self.refit.model
        if self._coding is not None and not is_lifelines(self.model):
            name_text_column(data.X)  # the pipeline itself must take the table on which it will be used
            raise InvalidDataError(
                "X holds words such as yes and no. Encode them in the pipeline, with OneHotEncoder."
            )
        if getattr(self.model, "refit", True) is False:
            raise IncompatibleMethodError("A search must have refit=True, so that it can predict.")

    def method_for(self, metric: Any, name: str, cuts: bool) -> str:
        """The name of the model's method whose results the metric reads."""
        if is_lifelines(self.model):
            return _LOG_HAZARD if hasattr(self.model, _LOG_HAZARD) else "predict_median"
        wants, classifies = None if callable(metric) else kind_of(metric).wants, is_classifier(self.model)
        methods = (
            _METHODS["chances" if cuts and wants == "labels" else wants]
            if wants
            else _methods_of_function(metric)
        )
        who = type(self.model).__name__
        if wants is not None and (wants == "numbers") == classifies:
            kind, other = ("a classifier", "'accuracy'") if classifies else ("no classifier", "'r2'")
            raise IncompatibleMethodError(
                f"{who} is {kind}, so {name!r} cannot judge it. Use a metric such as {other}."
            )
        for method in (method for method in methods if hasattr(self.model, method)):
            return method
        raise IncompatibleMethodError(
            f"{who} has no {' or '.join(methods)}, which {'threshold' if wants == 'labels' else repr(name)} "
            "needs. Wrap it in CalibratedClassifierCV, or use a metric of labels, such as 'accuracy', "
            "without a threshold."
        )

    def predictions(self, model: Any, method: str, X: Any) -> np.ndarray:
        """Labels; values, which rise with the length of life; or scores, with a column for each class."""
        found = np.asarray(getattr(model, method)(X))
        if method not in _BY_CLASS:
            return (-found if method == _LOG_HAZARD else found).reshape(len(X))
        found = np.column_stack([-found, found]) if found.ndim == 1 else found
        classes = self.model.classes_
        if found.shape[1] != len(model.classes_):
            raise IncompatibleMethodError(
                f"{method} must give a column for each class. With SVC, use decision_function_shape='ovr'."
            )
        if len(model.classes_) == len(classes):
            return found.astype(float)
        whole = np.full((len(found), len(classes)), 0.0 if method == "predict_proba" else -np.inf)
        whole[:, np.isin(classes, model.classes_)] = found
        return whole

    def on_data(self, method: str, data: ModelData) -> Any:
        """The fitted model's predictions for these data, as a metric takes them."""
        X = self.refit.X
        if data is not self._data:
            X = read_new_rows(data.X, self._data, X)
            X = X if self._coding is None else self._coding.apply(X)
        found = self.predictions(self.model, method, take_rows(X))
        if found.ndim == 1:
            return pd.Series(found)
        classes = self.model.classes_
        if not np.isin(data.response, classes).all():
            raise InvalidDataError(
                f"y holds classes other than the model's, which are {list_some(classes.tolist())}."
            )
        order = np.argsort(~np.isin(classes, data.response), kind="stable")
        return pd.DataFrame(found[:, order], columns=classes[order])


def _methods_of_function(metric: Any) -> tuple[str, ...]:
    """A scorer names them. A function gets probabilities if its second argument is named for them."""
    if is_scorer(metric):
        named = metric._response_method  # noqa: SLF001
        return (named,) if isinstance(named, str) else tuple(named)
    function = getattr(metric, "func", metric)
    arguments = list(inspect.signature(metric).parameters)
    if arguments[1:3] == ["X", "y"]:
        raise InvalidParameterError("A function as metric must take (y_true, y_pred), and not (model, X, y).")
    second = "".join(arguments[1:2])
    wants = (
        "chances" if "prob" in second or function is log_loss else "scores" if "score" in second else "labels"
    )
    return _METHODS[wants]
