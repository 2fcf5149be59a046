"""One metric of the fitted pipelines."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._common.warning import warn
from ...exceptions import SkbootWarning
from .._metrics.bounded import Bounded
from .._metrics.metric import Metric
from .._metrics.names import as_metric, is_scorer
from .._metrics.predictions import Predictions
from .._model_data import ModelData
from .pipelines import Pipeline


class Judge:
    """One metric of the pipelines that were fitted on all the rows, and how each of them feeds it."""

    def __init__(
        self,
        name: str,
        metric: Any,
        pipelines: list[Pipeline],
        data: ModelData,
        pos_label: Any,
        threshold: float | None,
    ) -> None:
        cuts = threshold is not None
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
        self._name, self._given = name, metric
        self._predictions = Predictions(models, data.response, event, pos_label, threshold, given=False)
        self.fitted = [own.to_numpy() for own in models.values()]
        found = as_metric(name, metric, self._predictions)
        self.metric: Metric = found.on(replace(data, y=found.kept_classes()))
        self.needed = found.needed_classes()

    def mismatched(self, rows: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Each pipeline's score if the truth of these rows met its predictions for the others."""
        metric = as_metric(self._name, self._given, self._predictions.mismatched(rows, others))
        return metric.of_counts(np.ones((1, len(rows)), dtype=np.intp)).value[:, 0]

    @cached_property
    def apparent(self) -> np.ndarray:
        """Each pipeline's score on the rows that it was fitted on."""
        return self.metric.estimate().value[:, 0]

    @cached_property
    def fits_perfectly(self) -> list[bool]:
        """For each pipeline, whether the metric is at its best, or the predictions are the truth."""
        truth = self._predictions.truth
        tops = (self.apparent >= 1 - 1e-9) & isinstance(self.metric, Bounded)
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
