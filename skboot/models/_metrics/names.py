"""From the parameter `metric` to metrics."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from ..._common.checks import as_list, check_choice, refuse_class
from ..._common.warning import list_some, warn
from ...exceptions import InvalidParameterError, SkbootWarning
from ...statistics._returns import name_of
from .function import FunctionMetric
from .labels import LabelMetric, Matthews
from .losses import R2, MeanLoss, ProbabilityLoss, RootLoss
from .metric import Metric, Variant
from .predictions import Predictions
from .ranks import AveragePrecision, Concordance, OverClasses, RocAuc
from .slope import CalibrationSlope

_OF_A_CLASS = ("precision", "recall", "f1")
_KINDS: dict[str, type[Metric]] = {
    **dict.fromkeys(("accuracy", "balanced_accuracy", *_OF_A_CLASS), LabelMetric),
    **dict.fromkeys(("specificity", "negative_predictive_value"), LabelMetric),
    "matthews_corrcoef": Matthews,
    "roc_auc": RocAuc,
    "average_precision": AveragePrecision,
    **dict.fromkeys(("log_loss", "brier"), ProbabilityLoss),
    "calibration_slope": CalibrationSlope,
    **dict.fromkeys(("mean_squared_error", "mean_absolute_error"), MeanLoss),
    "root_mean_squared_error": RootLoss,
    "r2": R2,
    "concordance": Concordance,
}
_LOSSES = ("log_loss", "mean_squared_error", "mean_absolute_error", "root_mean_squared_error")
_VARIANTS: dict[str, Variant] = {
    **{name: Variant(name) for name in _KINDS},
    "sensitivity": Variant("recall"),
    "npv": Variant("negative_predictive_value"),
    "matthews": Variant("matthews_corrcoef"),
    "mcc": Variant("matthews_corrcoef"),
    "mae": Variant("mean_absolute_error"),
    "mse": Variant("mean_squared_error"),
    "rmse": Variant("root_mean_squared_error"),
    # The rest are the names of scikit-learn's scorers.
    **{f"neg_{name}": Variant(name, sign=-1) for name in _LOSSES},
    "neg_brier_score": Variant("brier", sign=-1),
    **{f"{name}_macro": Variant(name, macro=True) for name in _OF_A_CLASS},
    **{f"{name}_micro": Variant("accuracy") for name in _OF_A_CLASS},
    "roc_auc_ovr": Variant("roc_auc", macro=True),
}


def is_list_of_metrics(given: Any) -> bool:
    return isinstance(given, list | tuple | Mapping) or np.ndim(given) > 0


def read_metrics(given: Any, takes_scorers: bool = False) -> dict[str, Any]:
    """Each name or function, under the name that it has in tables."""
    metrics = as_list("metric", list(given.values()) if isinstance(given, Mapping) else given)
    for metric in metrics:
        refuse_class("metric", metric)
        if is_scorer(metric) and not takes_scorers:
            raise InvalidParameterError(
                "metric is a scorer, which wants a model. Pass its name, or a function f(y_true, y_pred)."
            )
        if not callable(metric) and not (isinstance(metric, str) and metric in _VARIANTS):
            others = "scikit-learn's name for one of those, a function f(y_true, y_pred), or a list"
            check_choice("metric", metric, _KINDS, also=others)
    names = [str(name) for name in given] if isinstance(given, Mapping) else list(map(_name_of, metrics))
    if len(set(names)) < len(names):
        raise InvalidParameterError(
            f"The metrics {list_some(names)} do not all have their own name. Pass a dict from names to "
            "metrics."
        )
    return dict(zip(names, metrics, strict=True))


def is_scorer(metric: Any) -> bool:
    return hasattr(metric, "_score_func")


def kind_of(metric: Any) -> type[Metric]:
    return FunctionMetric if callable(metric) else _KINDS[_VARIANTS[metric].kind]


def read_threshold(threshold: Any) -> float | None:
    if threshold is None:
        return None
    if isinstance(threshold, bool) or not isinstance(threshold, Real) or not np.isfinite(float(threshold)):
        raise InvalidParameterError(f"threshold must be None or a number, such as 0.5; got {threshold!r}.")
    return float(threshold)


def as_metric(name: str, metric: Any, data: Predictions) -> Metric:
    """The metric, ready for these data."""
    if callable(metric):
        return FunctionMetric(name, metric, data)
    kind, variant = kind_of(metric), _VARIANTS[metric]
    if kind in (RocAuc, AveragePrecision) and variant.is_over_classes(data):
        kind = OverClasses
    return kind(name, variant, data)


def check_all_used(metrics: list[Metric], pos_label: Any, threshold: float | None) -> None:
    """Speak of a positive class or a threshold that none of the metrics reads."""
    cuts = any(metric.cut is not None for metric in metrics)
    if pos_label is not None and not cuts and all(metric.positive is None for metric in metrics):
        raise InvalidParameterError(
            "A function does not get pos_label from here. Use functools.partial for that."
            if isinstance(metrics[0], FunctionMetric)
            else f"The metric {metrics[0].name!r} has no positive class, so leave pos_label out."
        )
    functions = [metric.name for metric in metrics if isinstance(metric, FunctionMetric)]
    if pos_label is not None and functions:
        warn(
            f"pos_label is for the named metrics, and {list_some(functions)} did not get it. Give a function "
            "its own, with functools.partial.",
            SkbootWarning,
        )
    if threshold is not None and not cuts:
        warn(
            "threshold was not used. It turns one class's scores into labels for the named metrics that "
            "need labels. With more than two classes, name that class with pos_label.",
            SkbootWarning,
        )


def _name_of(metric: Any) -> str:
    return name_of(getattr(metric, "_score_func", metric)) if callable(metric) else str(metric)
