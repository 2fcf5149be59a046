"""What the estimators share that score several models by several metrics, and compare the models."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from typing import Any

import pandas as pd

from .._choice import Choice
from .._common.report import Table
from .._common.warning import list_some
from .._engine.replicate import check_total
from .._engine.runs import SampleRun
from .._methods.multiplicity import BonferroniLimits, pairs_of
from .._methods.permutation.groups import Pair
from ..estimators._printing import effects_table
from ..estimators._steps import interval_results
from ..exceptions import IncompatibleMethodError, InvalidDataError, InvalidParameterError
from ..results import IntervalResult, Result, comparison_table, completed, contrasts_of
from ..statistics._estimand import Estimand
from ._base import OnModelData
from ._metrics.metric import Metric
from ._metrics.names import is_list_of_metrics, read_metrics


class Scoring(OnModelData):
    """Its results are those of each model for the first metric, then for the next, and so on."""

    metric: Any
    reference: Any
    _pairs: list[Pair]
    _listed_: list[str] | None = None  # the names of the metrics, if they came as a list
    _for_several: str  # how to give several models

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for each model, and the methods that were really used.

        With a list of metrics, the rows are indexed by metric and model.
        """
        table = super().summary()
        if self._listed_ is not None:
            models = pd.Index([result.variable for result in self._by_metric()[0]], tupleize_cols=False)
            table.index = pd.MultiIndex.from_arrays(
                [pd.Index(self._listed_).repeat(len(models)), [*models] * len(self._listed_)],
                names=["metric", "model"],
            )
        return table

    def comparisons(self) -> pd.DataFrame:
        """Return the difference in the metric for each pair of models, or for each model and `reference`.

        Each is a later model less an earlier one, on the same resamples. The limits hold for all the
        comparisons of a metric at once, and the p-values, which test for no difference, are adjusted to agree
        with them.

        Returns
        -------
        DataFrame
            It has ``group`` (the model), ``reference``, ``estimate``, ``low``, ``high`` and ``pvalue``. With
            a list of metrics, it is indexed by metric.
        """
        results = self._comparisons_
        index = self._listed_ and pd.Index(self._listed_, name="metric").repeat(len(self._pairs))
        return comparison_table(results, self._level(None), index)

    def plot(self, ax: Any = None) -> Any:
        """Draw the comparisons of several models, or else the one model's results, and return the axes."""
        from .. import plotting

        self._check_fitted()
        return plotting.plot_forest(self._comparisons_, ax=ax) if self._pairs else super().plot(ax)

    @cached_property
    def _comparisons_(self) -> list[Result]:
        first = self.results_[0]
        if not self._pairs:
            raise IncompatibleMethodError(
                f"There is only one model. To compare several, {self._for_several}."
            )
        results = [result for scores in self._by_metric() for result in self._compared(scores)]
        return completed(results, first.confidence_level, first.data, first.resampler)

    def _compared(self, scores: list[IntervalResult]) -> list[IntervalResult]:
        first, count = scores[0], len(self._pairs)
        check_total(first.run.plan.n_resamples, count)
        choice, run = Choice(first.method, first.reason), self._differences(first.run)
        found = interval_results([run], choice, 0, first.alternative, self._rules)
        return [
            replace(
                result, estimand=first.estimand, details=(), ends=BonferroniLimits(result.ends, count)
            ).contrasting(Estimand("", "difference"), scores[model].variable, scores[other].variable)
            for result, (model, other) in zip(found, self._pairs, strict=True)
        ]

    def _differences(self, run: Any) -> SampleRun:
        raise NotImplementedError

    def _by_metric(self) -> list[list[IntervalResult]]:
        results: list[Any] = self._results
        return [list(own) for _, own in groupby(results, lambda result: result.run)]

    def _layout(self, models: tuple[Any, ...]) -> dict[str, Any]:
        """The fitted attributes that say which rows the tables have."""
        if self.reference is not None and self.reference not in models:
            raise InvalidParameterError(
                f"reference={self.reference!r} is not one of the models, which are {list_some(list(models))}."
            )
        return {
            "_pairs": pairs_of(len(models), None if self.reference is None else models.index(self.reference)),
            "_listed_": list(read_metrics(self.metric, True)) if is_list_of_metrics(self.metric) else None,
        }

    def _check_same_meaning(self, metrics: list[Metric]) -> None:
        """Raise if other data, as in `score`, would make other metrics of the same names."""
        for metric, (fitted, *_) in zip(metrics, self._by_metric(), strict=True):
            if (metric.name, metric.positive) != (
                fitted.statistic,
                dict(fitted.details).get("positive_class"),
            ):
                raise InvalidDataError(
                    "y has other classes than in the fit, which would change the metric's meaning."
                )

    def _asked(self) -> tuple[str, str]:
        """The words of the question for the metrics, and those that end it."""
        first, metrics = self._results[0], self._by_metric()
        what = f"is the {first.statistic}" if len(metrics) == 1 else f"are {len(metrics)} metrics"
        classes = (dict(result.details).get("positive_class") for result in self._results)
        of = next((f", for the class {str(label)!r}" for label in classes if label is not None), "")
        cuts = (getattr(scores[0].run.statistic, "cut", None) for scores in metrics)
        of += next((f", at the threshold {cut.threshold:g}" for cut in cuts if cut is not None), "")
        sides = {"greater": "is it above the reference's", "less": "is it below the reference's"}
        return what, of + f", and {sides.get(first.alternative, 'do they differ')}" * bool(self._pairs)

    def _tables(self) -> tuple[list[Table], Sequence[Result]]:
        results, several = self._results, len(self._by_metric()) > 1
        heading = "estimate" if several else results[0].statistic
        own = effects_table(results, heading=heading, with_n=True)
        if not self._pairs:
            return [own], results
        pairs, labels = self._comparisons_, contrasts_of(self._comparisons_, noun="model")
        if several:
            labels = [f"{label}: {r.estimand.statistic}" for label, r in zip(labels, pairs, strict=True)]
        return [own, effects_table(pairs, "comparisons()", labels, "difference")], [*results, *pairs]


def with_like_details(results: list[IntervalResult]) -> list[IntervalResult]:
    """Every row of a summary has every column, though only some metrics have a positive class."""
    names = dict.fromkeys(name for result in results for name, _ in result.details)
    return [replace(result, details=tuple((names | dict(result.details)).items())) for result in results]
