"""The bootstrap of a metric of predictions."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from .._choice import Choice
from .._common.report import Table
from .._common.warning import list_some, warn
from .._data.sample import Sample
from .._engine.replicate import Plan, check_total
from .._engine.runs import SampleRun, start_runs
from .._methods.multiplicity import BonferroniLimits, pairs_of
from .._methods.permutation.groups import Pair
from ..estimators._docs import shared_docs
from ..estimators._printing import effects_table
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
from ..results import IntervalResult, Result, comparison_table, completed, contrasts_of
from ..statistics._estimand import Estimand
from ._base import OnModelData
from ._class_keeping import ClassKeepingResampler
from ._metrics.function import FunctionMetric
from ._metrics.inputs import refuse_models
from ._metrics.metric import DifferenceRun, Metric
from ._metrics.names import as_metric, check_metric
from ._metrics.ranks import Concordance
from ._model_data import ModelData, read_model_data
from ._rules import METRIC_RULES

_NAMES_OF_THE_TRUTH = ("y_true", "y_test", "target", "truth", "actual")


@shared_docs
@dataclass(eq=False, repr=False)
class MetricBootstrap(OnModelData):
    """Put an interval on how well each model predicts, and compare the models on the same rows.

    In ``fit(predictions, y_true)`` each column of `predictions` is one model's, on rows that it was not
    trained on. The intervals are for these fitted models on new rows, and not for the way they were trained.

    Parameters
    ----------
    metric : str or callable, default="roc_auc"
        For predicted labels: ``"accuracy"``, ``"balanced_accuracy"``, ``"precision"``, ``"recall"`` or
        ``"f1"``. With more than two classes the last three are the mean over the classes. For the positive
        class's scores: ``"roc_auc"`` or ``"average_precision"``; for its probabilities: ``"log_loss"`` or
        ``"brier"``. For measurements: ``"mean_squared_error"``, ``"mean_absolute_error"`` or ``"r2"``. For
        durations with `event`: ``"concordance"``, where a higher prediction stands for a longer life. Or any
        function ``f(y_true, y_pred)``.
    reference : column name, optional
        Compare each model with this one, and not all pairs. The columns of an array are named 0, 1, ...
    pos_label : label, optional
        The positive class, which is set against all others. Of two classes it is by default the later in
        sorted order, whose probability is ``predict_proba(X)[:, 1]``.
    {method}
    {shared}

    See Also
    --------
    ModelBootstrap : Refits a model, for intervals on what it learns.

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

    _pairs: list[Pair] = field(init=False)
    _rules = METRIC_RULES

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
            The predictions. They come first, unlike in scikit-learn's metrics. The models share their rows,
            so ``nan_policy="per_column"`` is refused if it would drop any.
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

    def comparisons(self) -> pd.DataFrame:
        """Return the difference in the metric for each pair of models, or for each model and `reference`.

        Each is a later column less an earlier one, on the same resamples. The limits hold for all comparisons
        at once, and the p-values, which test for no difference, are adjusted to agree with them.

        Returns
        -------
        DataFrame
            It has ``group`` (the model), ``reference``, ``estimate``, ``low``, ``high`` and ``pvalue``.
        """
        return comparison_table(self._comparisons_, self._level(None))

    def plot(self, ax: Any = None) -> Any:
        """Draw the comparisons of several models, or the replicates of one, and return the axes."""
        from .. import plotting

        return (
            super().plot(ax) if len(self.results_) == 1 else plotting.plot_forest(self._comparisons_, ax=ax)
        )

    def _question_text(self) -> str:
        first, positive = self._results[0], dict(self._results[0].details).get("positive_class")
        who = "each model" if self._pairs else "the model"
        of = "" if positive is None else f", for the class {str(positive)!r}"
        sides = {"greater": "is it above the reference's", "less": "is it below the reference's"}
        also = f", and {sides.get(first.alternative, 'do they differ')}" * bool(self._pairs)
        return f"What is the {first.statistic} of {who} on rows like these{of}{also}?"

    def _tables(self) -> tuple[list[Table], Sequence[Result]]:
        own = effects_table(self._results, heading=self._results[0].statistic, with_n=True)
        if not self._pairs:
            return [own], self._results
        pairs = effects_table(
            self._comparisons_, "comparisons()", contrasts_of(self._comparisons_, noun="model"), "difference"
        )
        return [own, pairs], [*self._results, *self._comparisons_]

    @cached_property
    def _comparisons_(self) -> list[Result]:
        first = self.results_[0]
        if not self._pairs:
            raise IncompatibleMethodError(
                "There is only one model. To compare several, give fit a column of predictions for each."
            )
        assert isinstance(first, IntervalResult) and isinstance(first.run, SampleRun)
        check_total(first.run.plan.n_resamples, len(self._pairs))
        run, metric = DifferenceRun(first.run, self._pairs), first.run.statistic
        assert isinstance(metric, Metric)
        choice, count = Choice(first.method, first.reason), len(self._pairs)
        found = interval_results([run], choice, 0, first.alternative, self._rules)
        results = [
            replace(
                result, estimand=first.estimand, details=(), ends=BonferroniLimits(result.ends, count)
            ).contrasting(Estimand("", "difference"), metric.models[model], metric.models[other])
            for result, (model, other) in zip(found, self._pairs, strict=True)
        ]
        return completed(results, first.confidence_level, first.data, first.resampler)

    def _read(self, X: Any, y: Any, event: Any = None, entry: Any = None, **given: Any) -> Sample:
        refuse_models(X)
        check_metric(self.metric)
        timed = self.metric == "concordance" or (callable(self.metric) and event is not None)
        if entry is not None:
            raise IncompatibleMethodError("MetricBootstrap cannot honour entry: no metric allows for it.")
        if event is not None and not timed:
            raise IncompatibleMethodError(
                f"The metric {self.metric!r} cannot honour event. For censored times use 'concordance'."
            )
        data = read_model_data(X, y, given, self.nan_policy, {"event": event} if timed else None)
        if self.nan_policy == "per_column" and data.n_dropped and len(data.features.names) > 1:
            raise IncompatibleMethodError(
                "Models are compared on the same rows, so they cannot each keep their own. Use "
                "nan_policy='omit', or fit one model at a time."
            )
        return data

    def _metric(self, sample: Sample) -> Metric:
        assert isinstance(sample, ModelData)
        metric = as_metric(self.metric, sample, self.pos_label)
        return metric.on(replace(sample, y=metric.kept_classes()))

    def _analyse(self, sample: Sample, plan: Plan) -> tuple[Sequence[Result], dict[str, Any]]:
        metric = self._metric(sample)
        pairs = pairs_of(len(metric.models), self._reference_among(metric.models))
        usual = EfronResampler() if metric.sample.y is None else ClassKeepingResampler()
        (run,) = start_runs(self._row_resampler(usual, metric), [metric], plan)
        if isinstance(interval := self._interval(), list):
            raise InvalidParameterError(
                "The models are compared by one method, so interval cannot be a list."
            )
        results = interval_results([run], interval, None, self.alternative, self._rules)
        assert isinstance(sample, ModelData)
        _warn_of_mistakes(results, metric, sample)
        return results, {"resampler_": run.resampler, "_pairs": pairs}

    def _observe(self, sample: Sample, parts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        metric, fitted = self._metric(sample), self.results_[0]
        if (metric.name, metric.details()) != (fitted.statistic, fitted.details):
            raise InvalidDataError(
                "y has other classes than in the fit, which would change the metric's meaning."
            )
        return observe([metric], parts)

    def _reference_among(self, models: tuple[Any, ...]) -> int | None:
        if self.reference is None:
            return None
        if self.reference not in models:
            raise InvalidParameterError(
                f"reference={self.reference!r} is not one of the models, which are {list_some(list(models))}."
            )
        return models.index(self.reference)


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
