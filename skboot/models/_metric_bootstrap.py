"""The bootstrap of a metric of predictions."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

import numpy as np

from .._common.warning import list_some, warn
from .._data.sample import Sample
from .._engine.replicate import Plan
from .._engine.runs import SampleRun
from ..estimators._docs import shared_docs
from ..estimators._parameters import IntervalParameters
from ..estimators._steps import interval_results, observe
from ..exceptions import (
    IncompatibleMethodError,
    InvalidDataError,
    InvalidParameterError,
    SkbootWarning,
    UnreliableWarning,
)
from ..intervals._limits import UPPER
from ..resamplers._efron import EfronResampler
from ..results import IntervalResult, Result
from ._class_keeping import ClassKeepingResampler
from ._metrics.function import FunctionMetric
from ._metrics.inputs import refuse_models
from ._metrics.joint import start_joint_runs
from ._metrics.metric import DifferenceRun, Metric
from ._metrics.names import as_metric, check_all_used, read_metrics, read_threshold
from ._metrics.predictions import Predictions, flattened
from ._metrics.ranks import Concordance
from ._model_data import ModelData, read_model_data
from ._rules import METRIC_RULES
from ._scoring import Scoring, with_like_details

_NAMES_OF_THE_TRUTH = ("y_true", "y_test", "target", "truth", "actual")


@shared_docs
@dataclass(eq=False, repr=False)
class MetricBootstrap(IntervalParameters, Scoring):
    """Put an interval on how well each model predicts, and compare the models on the same rows.

    In ``fit(predictions, y_true)`` each column of `predictions` is one model's, on rows that it was not
    trained on. The intervals are for these fitted models on new rows, and not for the way they were trained.

    Parameters
    ----------
    metric : str, callable, or a list or dict of those, default="roc_auc"
        For predicted labels: ``"accuracy"``, ``"balanced_accuracy"``, ``"precision"``, ``"recall"``,
        ``"f1"``, ``"specificity"``, ``"negative_predictive_value"`` or ``"matthews_corrcoef"``. For scores:
        ``"roc_auc"`` or ``"average_precision"``. For probabilities: ``"log_loss"``, ``"brier"`` or
        ``"calibration_slope"``. For measurements: ``"mean_squared_error"``, ``"root_mean_squared_error"``,
        ``"mean_absolute_error"`` or ``"r2"``. For durations with `event`: ``"concordance"``, where a higher
        prediction stands for a longer life. Or scikit-learn's name for one of these, such as
        ``"neg_log_loss"``, which keeps its sign; or any function ``f(y_true, y_pred)``. With more than two
        classes, a metric of one class is the mean over the classes. :doc:`/metrics` has them all.
    reference : column name, optional
        Compare each model with this one, and not all pairs. The columns of an array are named 0, 1, ...
    pos_label : label, optional
        The positive class, which is set against all others. Of two classes it is by default the later in
        sorted order, whose probability is ``predict_proba(X)[:, 1]``.
    threshold : float, optional
        For the named metrics of labels: a row is predicted positive if its score is at least this. Without
        it, the likeliest class of a matrix is the label.
    {method}
    {shared}

    See Also
    --------
    ValidationBootstrap : Judges a whole pipeline, without a test set.
    MultiSampleTest : Compares scores that are given for each row, with the rows as `groups`.

    References
    ----------
    - Brown, Cai and DasGupta (2001). Interval estimation for a binomial proportion. Statistical Science 16,
      101-133.
    - Hanley and McNeil (1982). The meaning and use of the area under a receiver operating characteristic
      (ROC) curve. Radiology 143, 29-36.

    Examples
    --------
    >>> truth = ["ill", "well"] * 20
    >>> scores = MetricBootstrap("accuracy", random_state=0).fit(truth, truth)
    >>> [round(limit, 2) for limit in scores.confidence_interval()]
    [0.91, 1.0]
    """

    metric: Any = "roc_auc"
    reference: Any = None
    _: KW_ONLY
    pos_label: Any = None
    threshold: float | None = None

    _rules = METRIC_RULES
    _for_several = "give fit a column of predictions for each"

    def fit(
        self,
        X: Any,
        y: Any = None,
        *,
        event: Any = None,
        strata: Any = None,
        groups: Any = None,
        entry: Any = None,
        counts: Any = None,
        data: Any = None,
        **others: Any,
    ) -> Self:
        """Score each model on the data and on each resample.

        Parameters
        ----------
        X : array-like, DataFrame or dict, of shape (n,) or (n, models)
            The predictions. They come first, unlike in scikit-learn's metrics. A dict may also hold a model's
            whole matrix from ``predict_proba``, whose columns stand for the classes in sorted order. The
            models share their rows, so ``nan_policy="per_column"`` is refused if it would drop any.
        y : array-like of shape (n,) or column name
            The truth. If it and `X` both have an index, they are matched by it.
        event : array-like of shape (n,) or column name, optional
            For ``"concordance"``, or a function with this argument: true where the event was seen.
        strata, groups : array-like of shape (n,) or column name, optional
            Resample within each stratum; resample whole clusters, such as patients.
        counts : array-like of shape (n,) or column name, optional
            How many times each row was seen. The result is as if it were repeated that often.
        data : DataFrame, optional
            The table in which to look up the arguments that are names, or lists of names, `X` among them.
        entry, **others
            These are refused, and so is `sample_weight`.

        Returns
        -------
        self
        """
        given = {"event": event, "strata": strata, "groups": groups, "entry": entry, "counts": counts}
        return super().fit(X, y, data=data, **given, **others)

    def _differences(self, run: Any) -> SampleRun:
        return DifferenceRun(run, self._pairs)

    def _question_text(self) -> str:
        what, ending = self._asked()
        return f"What {what} of {'each model' if self._pairs else 'the model'} on rows like these{ending}?"

    def _read_call(self, X: Any, data: Any, given: dict[str, Any], others: dict[str, Any]) -> Sample:
        if given["y"] is None:
            raise InvalidDataError(
                "MetricBootstrap requires y to be passed, but the target y is None. If X holds a score for "
                "each row already, such as a right or wrong mark for each question, stack the models' "
                "scores and use MultiSampleTest('mean').fit('score', 'model', groups='question', "
                "data=frame)."
            )
        return super()._read_call(X, data, given, others)

    def _read(self, X: Any, y: Any, event: Any = None, entry: Any = None, **given: Any) -> Sample:
        refuse_models(X)
        metrics = read_metrics(self.metric).values()
        timed = "concordance" in metrics or event is not None
        if entry is not None:
            raise IncompatibleMethodError("MetricBootstrap cannot honour entry: no metric allows for it.")
        for metric in (m for m in metrics if event is not None and not (m == "concordance" or callable(m))):
            raise IncompatibleMethodError(
                f"The metric {metric!r} cannot honour event. For censored times use 'concordance'."
            )
        X, matrices = flattened(X)
        data = read_model_data(X, y, given, self.nan_policy, {"event": event} if timed else None)
        if self.nan_policy == "per_column" and data.n_dropped and len(data.features.names) > 1:
            raise IncompatibleMethodError(
                "Models are compared on the same rows, so they cannot each keep their own. Use "
                "nan_policy='omit', or fit one model at a time."
            )
        return replace(data, matrices=matrices)

    def _metrics(self, sample: Sample) -> list[Metric]:
        assert isinstance(sample, ModelData)
        predictions = Predictions.of(sample, self.pos_label, read_threshold(self.threshold))
        metrics = [as_metric(*one, predictions) for one in read_metrics(self.metric).items()]
        check_all_used(metrics, self.pos_label, predictions.threshold)
        return [metric.on(replace(sample, y=metric.kept_classes())) for metric in metrics]

    def _analyse(self, sample: Sample, plan: Plan) -> tuple[Sequence[Result], dict[str, Any]]:
        assert isinstance(sample, ModelData)
        metrics, results = self._metrics(sample), []
        layout = self._layout(metrics[0].models)
        resamplers = [
            self._row_resampler(
                EfronResampler() if metric.sample.y is None else ClassKeepingResampler(), metric
            )
            for metric in metrics
        ]
        runs = start_joint_runs(resamplers, metrics, plan)
        if isinstance(interval := self._interval(), list):
            raise InvalidParameterError(
                "The models are compared by one method, so interval cannot be a list."
            )
        for run, metric in zip(runs, metrics, strict=True):
            results += (own := interval_results([run], interval, None, self.alternative, self._rules))
            _warn_of_mistakes(own, metric, sample)
        return with_like_details(results), layout | {"resampler_": runs[0].resampler}

    def _observe(self, sample: Sample, parts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        self._check_same_meaning(metrics := self._metrics(sample))
        return observe(metrics, parts)


def _warn_of_mistakes(results: Sequence[IntervalResult], metric: Metric, data: ModelData) -> None:
    for name in (name for name in metric.models if str(name).lower() in _NAMES_OF_THE_TRUTH):
        warn(
            f"The column {name!r} is taken for a model's predictions. They come first, and the truth second, "
            "as in fit(predictions, y_true).",
            SkbootWarning,
        )
    if isinstance(metric, FunctionMetric) and metric.classes is not None and metric.kept_classes() is None:
        warn(
            "Many classes have only a few rows, and resamples lose some of them. If the function is a mean "
            "over the classes, its interval is too short: name 'balanced_accuracy', 'precision', 'recall' or "
            "'f1' instead.",
            UnreliableWarning,
        )
    if not isinstance(metric, Concordance):
        return
    if data.follow_up_times is not None and data.follow_up_times.event is None:
        warn(
            "event was not given, so every row counts as an event. If nothing is censored, say so with an "
            "event that is true for all rows.",
            SkbootWarning,
        )
    worse = [r.variable for r in results if r.point < 0.5 and r.ends.tail(UPPER, 0.5) <= 0.025]
    if worse:
        warn(
            f"Model(s) {list_some(worse)} do clearly worse than chance. A higher prediction must stand for "
            "a longer life. Pass minus a risk or hazard.",
            SkbootWarning,
        )
