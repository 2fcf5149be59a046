"""How well a whole pipeline will do on new rows, without a test set."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Self

import numpy as np
from sklearn.base import is_regressor
from sklearn.frozen import FrozenEstimator

from .._choice import Choice, Rules
from .._common.checks import check_choice
from .._common.numbers import readable
from .._common.report import Table
from .._data.sample import Labels, Sample
from .._engine.replicate import Plan, replicate
from ..estimators._docs import shared_docs
from ..estimators._parameters import RunParameters
from ..estimators._printing import limits_of
from ..estimators._steps import interval_results, observe
from ..exceptions import IncompatibleMethodError, InvalidParameterError
from ..results import ConfidenceInterval, Result
from ._checks import check_model
from ._class_keeping import ClassKeepingResampler, worth_keeping
from ._inner import model_seed, warn_of_leaks
from ._metrics.names import check_all_used, read_metrics, read_threshold
from ._model_data import ModelData, read_model_data
from ._refit import Refit
from ._scoring import Scoring, with_like_details
from ._survival_refit import is_lifelines, own_strata
from ._validation.checks import (
    cause_of_undefined,
    check_apparent,
    check_classes,
    remark_on_kindness,
    warn_of_columns,
)
from ._validation.corrections import ValidationRun
from ._validation.judge import Judge
from ._validation.limits import interval_for
from ._validation.pipelines import Pipeline
from ._validation.refits import Refits

METHODS = {
    ".632+": "a model scores too well on its own rows, and a refit too poorly on the others",
    "optimism": "you named it",
    "out_of_bag": "you named it",
}


@shared_docs
@dataclass(eq=False, repr=False)
class ValidationBootstrap(Scoring, RunParameters):
    """Estimate how well a pipeline that is fitted on all the rows will predict new ones.

    The whole pipeline, with its selection and tuning, is refitted on each resample and scored on the rows
    that were left out. That corrects its apparent score, which is the one on its own rows.

    ``score()`` is that estimate. ``score(X, y)`` is the fitted pipeline's plain score on the rows given.

    Parameters
    ----------
    estimator : estimator, Pipeline, regression fitter of lifelines, or a dict of those
        Those of a dict share their resamples, and :meth:`comparisons` says whether they differ. Any
        `random_state` left at None is set from this object's. A pipeline's own cross-validation keeps the
        copies of a row, and the rows of a cluster, in one fold.
    metric : str, callable, scorer, or a list or dict of those, default="roc_auc"
        As for :class:`MetricBootstrap`; ``"concordance"`` for a survival model. A function gets the results
        of ``predict``, or of ``predict_proba`` if its second argument has "prob" or "score" in its name. A
        scorer from ``make_scorer`` says itself what it gets.
    method : {".632+", "optimism", "out_of_bag"}, default=".632+"
        ``"out_of_bag"`` is the mean score on the rows left out, which is a little too poor. ``".632+"`` moves
        it towards the apparent score, and the less so the more the model overfits. ``"optimism"`` is
        Harrell's correction, which is too kind to a model that can learn its rows by heart.
    reference : key of `estimator`, optional
        Compare each pipeline with this one, and not all pairs.
    pos_label : label, optional
        The positive class, which is set against all others. Of two classes it is by default the later in
        sorted order.
    threshold : float, optional
        For the metrics of labels: predict the positive class from this probability on, and not by
        ``predict``.
    n_resamples : int, default=199
        Each is a refit of every pipeline. With fewer than about 40 the limits grow wider.
    confidence_level : float, default=0.95
    alternative : {"two-sided", "less", "greater"}, default="two-sided"
        Where a difference lies if there is one. It also makes the intervals one-sided.
    {shared}
    estimator_ : estimator, or dict of them
        The clone fitted on all the rows, whose score is estimated.

    See Also
    --------
    MetricBootstrap : For predictions on a separate test set.

    References
    ----------
    - Efron and Tibshirani (1997). Improvements on cross-validation: the .632+ bootstrap method. JASA 92,
      548-560.
    - Harrell, Lee and Mark (1996). Multivariable prognostic models. Statistics in Medicine 15, 361-387.
    - Nadeau and Bengio (2003). Inference for the generalization error. Machine Learning 52, 239-281.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn.tree import DecisionTreeClassifier
    >>> check = ValidationBootstrap(DecisionTreeClassifier(), "accuracy", n_resamples=50, random_state=0)
    >>> check.fit(*load_wine(return_X_y=True)).summary()[["apparent", "estimate"]].round(1)
              apparent  estimate
    accuracy       1.0       0.9
    """

    estimator: Any
    metric: Any = "roc_auc"
    method: str = ".632+"
    _: KW_ONLY
    reference: Any = None
    pos_label: Any = None
    threshold: float | None = None
    n_resamples: int = 199
    confidence_level: float = 0.95
    alternative: str = "two-sided"

    estimator_: Any = field(init=False)
    _pipelines_: list[Pipeline] = field(init=False)
    _rules = Rules({}, dict.fromkeys(METHODS, interval_for))
    _for_several = "pass a dict of them as the estimator"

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
        """Fit each pipeline on all the rows, and refit and score it on each resample.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n,) or (n, k)
            The pipeline gets the kind of table that is given here, with its missing values.
        y : array-like of shape (n,) or column name
            For a survival model, the durations.
        event : array-like of shape (n,) or column name, optional
            For a survival model: true where the event was seen.
        strata : array-like of shape (n,) or column name, optional
            Resample within each stratum.
        groups : array-like of shape (n,) or column name, optional
            Draw or leave out whole clusters, such as patients. The score is then that on new clusters.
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

    def confidence_interval(
        self, confidence_level: float | None = None, method: Any = None
    ) -> ConfidenceInterval:
        """Return the limits of the score that each fitted pipeline will have on new rows.

        Parameters
        ----------
        confidence_level : float, optional
            By default the estimator's own.
        method : "percentile", optional
            Give the plain percentiles of the scores on the rows left out instead.

        Returns
        -------
        low, high : named tuple
        """
        if method is not None:
            check_choice("method", method, ["percentile"], also="None")
        return super().confidence_interval(confidence_level, method)

    def _differences(self, run: Any) -> ValidationRun:
        return run.differences(self._pairs)

    def _question_text(self) -> str:
        (what, ending), data = self._asked(), self._results[0].data
        units = "rows" if data.groups is None else "clusters"
        who = "each pipeline" if self._pairs else "the pipeline"
        return f"What {what} of {who}, fitted on these {data.n_units:,} {units}, on new ones{ending}?"

    def _tables(self) -> tuple[list[Table], Sequence[Result]]:
        (own, *pairs), shown = super()._tables()
        rows = []
        for (label, *_), result in zip(own.rows, self._results, strict=False):
            numbers = [
                *(dict(result.details)[name] for name in ("apparent", "out_of_bag")),
                result.point,
                *limits_of(result),
            ]
            *scores, low, high = readable(numbers)[0]
            rows.append([label, *scores, f"{low} to {high}"])
        return [
            replace(own, header=["", "apparent", "out of bag", "estimate", *own.header[3:]], rows=rows),
            *pairs,
        ], shown

    def _estimators(self) -> dict[Any, Any]:
        if isinstance(self.estimator, list | tuple) or (
            isinstance(self.estimator, Mapping) and not self.estimator
        ):
            raise InvalidParameterError(
                "Pass one estimator, or a dict with a name for each, as in {'a': model}."
            )
        return dict(self.estimator) if isinstance(self.estimator, Mapping) else {0: self.estimator}

    def _read(self, X: Any, y: Any, event: Any = None, entry: Any = None, **given: Any) -> Sample:
        estimators, metrics = list(self._estimators().values()), read_metrics(self.metric, True).values()
        survival = [is_lifelines(estimator) for estimator in estimators]
        if entry is not None:
            raise IncompatibleMethodError("ValidationBootstrap cannot honour entry: no metric allows for it.")
        if not all(survival) and (any(survival) or event is not None or "concordance" in metrics):
            raise IncompatibleMethodError(
                "scikit-learn's models ignore censoring, and so cannot honour event or 'concordance'. Use "
                "only fitters of lifelines, such as CoxPHFitter()."
            )
        if not all(survival):
            measured = all(
                hasattr(one, "__sklearn_tags__") and not isinstance(one, type) and is_regressor(one)
                for one in estimators
            )
            return read_model_data(X, y, given, self.nan_policy, measured=measured)
        for metric in (metric for metric in metrics if metric != "concordance" and not callable(metric)):
            raise IncompatibleMethodError(
                f"{metric!r} cannot judge a survival model. Use metric='concordance'."
            )
        strata = [name for estimator in estimators for name in own_strata(estimator)]
        return read_model_data(X, y, given, self.nan_policy, {"event": event}, strata)

    def _judges(self, pipelines: list[Pipeline], data: ModelData) -> list[Judge]:
        options = {"pos_label": self.pos_label, "threshold": read_threshold(self.threshold)}
        judges = [Judge(*one, pipelines, data, **options) for one in read_metrics(self.metric, True).items()]
        check_all_used([judge.metric for judge in judges], **options)
        return judges

    def _analyse(self, sample: Sample, plan: Plan) -> tuple[Sequence[Result], dict[str, Any]]:
        assert isinstance(sample, ModelData)
        method, estimators = check_choice("method", self.method, METHODS), self._estimators()
        layout, seed = self._layout(tuple(estimators)), model_seed(plan)
        warn_of_columns(sample)
        pipelines = [_fitted(name, estimator, sample, seed) for name, estimator in estimators.items()]
        judges = self._judges(pipelines, sample)
        for judge in judges:
            check_classes(judge, sample)
            check_apparent(judge, method)
        resampler = ClassKeepingResampler().fitted_on(replace(sample, y=_classes_to_keep(pipelines[0])))
        refits = Refits(pipelines, judges, method == "optimism")
        batch, results = replicate(resampler, refits, plan)[0], []
        cause = cause_of_undefined(pipelines, refits, batch)
        for judge, scores in zip(judges, refits.unpacked(batch.value).swapaxes(0, 1), strict=True):
            run = ValidationRun.of(judge, scores, method, resampler, plan)
            remark_on_kindness(judge, run, method)
            for result in interval_results(
                [run], Choice(method, METHODS[method]), None, self.alternative, self._rules
            ):
                more = (("apparent", run.apparent[result.index]), ("out_of_bag", run.left_out[result.index]))
                results.append(replace(result, details=result.details + more, cause=cause))
        models = {pipeline.name: copy.deepcopy(pipeline.model) for pipeline in pipelines}
        fitted = models if isinstance(self.estimator, Mapping) else models[0]
        attributes = {"resampler_": resampler, "estimator_": fitted, "_pipelines_": pipelines}
        return with_like_details(results), layout | attributes

    def _observe(self, sample: Sample, parts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        assert isinstance(sample, ModelData)
        metrics = [judge.metric for judge in self._judges(self._pipelines_, sample)]
        self._check_same_meaning(metrics)
        return observe(metrics, parts)


def _fitted(name: Any, estimator: Any, data: ModelData, seed: int) -> Pipeline:
    if isinstance(estimator, FrozenEstimator):
        raise IncompatibleMethodError(
            "A FrozenEstimator is not refitted. Pass its predictions on new rows to MetricBootstrap."
        )
    check_model(estimator, None, "pairs", data)
    pipeline = Pipeline(name, estimator, data, seed)
    if isinstance(pipeline.refit, Refit):
        warn_of_leaks(pipeline.refit.unfitted(), data.groups is not None)
    return pipeline


def _classes_to_keep(pipeline: Pipeline) -> Labels | None:
    """A classifier must see every class, whichever of them the metrics are about."""
    classes = getattr(pipeline.model, "classes_", None)
    if classes is None:
        return None
    return worth_keeping(Labels(np.searchsorted(classes, pipeline.refit.y), np.asarray(classes)))
