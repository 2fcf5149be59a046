"""Pipelines that are refitted on a resample, and scored on the rows that it left out."""

import inspect
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import is_classifier
from sklearn.metrics import log_loss

from ..._common.warning import FILTERS, list_some, warn
from ..._data.batch import Batch
from ..._data.containers import take_rows
from ..._data.sample import Sample
from ...exceptions import IncompatibleMethodError, InvalidDataError, InvalidParameterError, SkbootWarning
from ...statistics._statistic import LOOP_OVERHEAD, Statistic
from .._first_fit import first_fit
from .._metrics.bounded import Bounded
from .._metrics.metric import Metric, positions
from .._metrics.names import as_metric, is_scorer, kind_of
from .._metrics.predictions import Predictions
from .._model_data import ModelData, name_text_column, read_new_rows
from .._survival_refit import is_lifelines

_METHODS = {
    "numbers": ("predict",),
    "labels": ("predict",),
    "scores": ("predict_proba", "decision_function"),
    "chances": ("predict_proba",),
}
_OF_ONE_CLASS = ("predict_proba", "decision_function")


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
        if getattr(self.model, "refit", True) is False:
            raise IncompatibleMethodError("A search must have refit=True, so that it can predict.")

    def method_for(self, metric: Any, name: str, cuts: bool) -> str:
        """The name of the model's method whose results the metric reads."""
        if is_lifelines(self.model):
            return (
                "predict_log_partial_hazard"
                if hasattr(self.model, "predict_log_partial_hazard")
                else "predict_median"
            )
        wants, classifies = None if callable(metric) else kind_of(metric).wants, is_classifier(self.model)
        methods = (
            _methods_of_function(metric)
            if wants is None
            else _METHODS["chances" if cuts and wants == "labels" else wants]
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
        if method not in _OF_ONE_CLASS:
            return (-found if method == "predict_log_partial_hazard" else found).reshape(len(X))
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


@dataclass
class _OfPredictions:
    """A function or a scorer of scikit-learn. Of two classes, it gets the scores of the positive one."""

    given: Any
    classes: Any

    def __call__(self, y_true: np.ndarray, y_pred: np.ndarray) -> Any:
        scorer = is_scorer(self.given)
        options = self.given._kwargs if scorer else getattr(self.given, "keywords", {})  # noqa: SLF001
        if y_pred.ndim > 1 and y_pred.shape[1] == 2:
            y_pred = y_pred[:, int(options.get("pos_label", self.classes[1]) != self.classes[0])]
        if not scorer:
            return self.given(y_true, y_pred)
        return self.given._sign * self.given._score_func(y_true, y_pred, **options)  # noqa: SLF001


class Judge:
    """One metric of the pipelines that were fitted on all the rows, and how each of them feeds it."""

    def __init__(
        self, name: str, metric: Any, pipelines: list[Pipeline], data: ModelData, options: dict[str, Any]
    ) -> None:
        cuts = options["threshold"] is not None
        self.methods = [pipeline.method_for(metric, name, cuts) for pipeline in pipelines]
        models = {
            own.name: own.on_data(method, data) for own, method in zip(pipelines, self.methods, strict=True)
        }
        event = None if data.follow_up_times is None else data.follow_up_times.observed
        if callable(metric) and cuts and "predict" in self.methods:
            warn(
                f"threshold is for the named metrics, and {name!r} gets the labels of predict. To change "
                "those, wrap the pipeline in FixedThresholdClassifier.",
                SkbootWarning,
            )
        if callable(metric) and event is None:
            metric = _OfPredictions(metric, getattr(pipelines[0].model, "classes_", None))
        self._name, self._given, self._predictions = (
            name,
            metric,
            Predictions(models, data.response, event, **options, given=False),
        )
        self.fitted = [own.to_numpy() for own in models.values()]
        found = as_metric(name, metric, self._predictions)
        self.metric: Metric = found.on(replace(data, y=found.kept_classes()))
        self.needed = found.needed_classes()

    def mismatched(self, rows: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Each pipeline's score if the truth of these rows met its predictions for the others."""
        metric = as_metric(self._name, self._given, self._predictions.mismatched(rows, others))
        return metric.of_counts(np.ones((1, len(rows)), dtype=np.intp)).value[:, 0]

    def fits_perfectly(self) -> list[bool]:
        """For each pipeline, whether the metric is at its best, or the predictions are the truth."""
        apparent, truth = self.metric.estimate().value[:, 0], self._predictions.truth
        tops = (apparent >= 1 - 1e-9) & isinstance(self.metric, Bounded)
        return [
            bool(top) or _is_truth(own, truth)
            for top, own in zip(tops, self._predictions.models.values(), strict=True)
        ]

    def can_score(self, counts: np.ndarray) -> bool:
        """Whether these rows hold the classes that the metric is about."""
        return self.needed is None or bool(np.bincount(self.needed.codes, counts).all())


def _is_truth(predictions: Any, truth: np.ndarray) -> bool:
    found = (predictions.idxmax(axis=1) if predictions.ndim > 1 else predictions).to_numpy()
    measured = found.dtype.kind == "f" and truth.dtype.kind in "fiu"
    return bool(np.mean((found - truth) ** 2) < 1e-3 * np.var(truth) if measured else (found == truth).all())


class Refits(Statistic):
    """For each metric and pipeline, the score on the rows left out; then, if asked, each refit's optimism."""

    family = "model"
    per_column = False
    reads = ("samples",)

    def __init__(self, pipelines: list[Pipeline], judges: list[Judge], with_optimism: bool) -> None:
        self._pipelines, self._judges, self._shape = (
            pipelines,
            judges,
            (1 + with_optimism, len(judges), len(pipelines)),
        )
        # The size of a chunk decides which resamples a seed gives, and must not depend on what is asked.
        self.overhead = 4 * LOOP_OVERHEAD - self.n_values

    @property
    def n_values(self) -> int:
        return int(np.prod(self._shape))

    def from_samples(self, samples: Iterable[Sample]) -> Batch:
        values, failed = zip(*(self._one(positions(sample)) for sample in samples), strict=True)
        return Batch(
            np.reshape(values, (len(values), -1)).T, unreached=np.reshape(failed, (len(values), -1)).T
        )

    def unpacked(self, values: np.ndarray) -> np.ndarray:
        """As (kinds, metrics, pipelines, b)."""
        return values.reshape(*self._shape, -1)

    def _one(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, failed = np.full(self._shape, np.nan), np.zeros(self._shape, dtype=bool)
        drawn = np.bincount(rows, minlength=len(self._pipelines[0].refit.y))
        counts = np.array([drawn == 0, drawn, np.ones_like(drawn)][: 2 * len(values) - 1], dtype=np.intp)
        for j, pipeline in enumerate(self._pipelines if counts[0].any() else ()):
            try:
                values[..., j] = self._scores(j, rows, counts)
            except Exception as error:  # any estimator may raise anything on an unlucky resample
                first, failed[..., j] = pipeline.refit.first_failure, True
                first[:] = first or [f"{type(error).__name__}: {error}"]
        return values, failed

    def _scores(self, j: int, rows: np.ndarray, counts: np.ndarray) -> np.ndarray:
        pipeline, needed = self._pipelines[j], np.flatnonzero(counts.any(axis=0))
        refit, found, scores = pipeline.refit, {}, np.full((len(counts), len(self._judges)), np.nan)
        with FILTERS if is_lifelines(pipeline.model) else nullcontext():
            model = refit.fit(rows, refit.y[rows])
        for k, judge in enumerate(self._judges):
            if (method := judge.methods[j]) not in found:
                found[method] = judge.fitted[j].copy()  # the rows that are not needed count for nothing
                found[method][needed] = pipeline.predictions(model, method, take_rows(refit.X, needed))
            first = int(not judge.can_score(counts[0]))
            if first < len(counts):
                scores[first:, k] = judge.metric.of_model(found[method]).of_counts(counts[first:]).value[0]
        return scores if len(scores) == 1 else np.array([scores[0], scores[1] - scores[2]])
