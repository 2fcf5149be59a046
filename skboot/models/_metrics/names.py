"""From the parameter `metric` to a metric."""

from typing import Any

from ..._common.checks import check_choice, refuse_class
from ...exceptions import InvalidParameterError
from .._model_data import ModelData
from .function import FunctionMetric
from .labels import LabelMetric
from .losses import R2, MeanLoss, ProbabilityLoss
from .metric import Metric
from .ranks import AveragePrecision, Concordance, RocAuc

_NAMED: dict[str, type[Metric]] = {
    **dict.fromkeys(("accuracy", "balanced_accuracy", "precision", "recall", "f1"), LabelMetric),
    "roc_auc": RocAuc,
    "average_precision": AveragePrecision,
    **dict.fromkeys(("log_loss", "brier"), ProbabilityLoss),
    **dict.fromkeys(("mean_squared_error", "mean_absolute_error"), MeanLoss),
    "r2": R2,
    "concordance": Concordance,
}


def check_metric(metric: Any) -> None:
    refuse_class("metric", metric)
    if hasattr(metric, "_score_func"):
        raise InvalidParameterError(
            "metric is a scorer, which wants a model. Pass its name, or a function f(y_true, y_pred)."
        )
    if not callable(metric):
        check_choice("metric", metric, _NAMED, also="a function f(y_true, y_pred)")


def as_metric(metric: Any, data: ModelData, pos_label: Any) -> Metric:
    """The metric, ready for these data."""
    if callable(metric) and pos_label is not None:
        raise InvalidParameterError(
            "A function does not get pos_label from here. Use functools.partial for that."
        )
    found = FunctionMetric(metric, data) if callable(metric) else _NAMED[metric](metric, data, pos_label)
    if pos_label is not None and found.positive is None:
        raise InvalidParameterError(
            f"The metric {found.name!r} has no positive class, so leave pos_label out."
        )
    return found
