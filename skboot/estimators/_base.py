"""What all estimators share: fitting, and reporting what was found."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn import get_config

from .._choice import Rules
from .._common.checks import ALTERNATIVES, check_choice, check_count, check_fraction
from .._common.progress import one_wait
from .._common.report import Report, Table
from .._common.seeds import as_seed
from .._common.warning import noting, warn
from .._common.workers import check_workers
from .._data.containers import collected
from .._data.durations import report
from .._data.fitted import ARGUMENTS
from .._data.kaplan_meier import fit_kaplan_meier
from .._data.mistakes import warn_of_second_sample
from .._data.pairs import Pairs
from .._data.sample import Sample
from .._data.units import Units
from .._engine.replicate import Plan
from .._rules import RULES
from ..exceptions import IncompatibleMethodError, InvalidDataError, SkbootWarning
from ..resamplers._resampler import Resampler
from ..results import (
    ConfidenceInterval,
    IntervalResult,
    Result,
    collect,
    collect_limits,
    completed,
    summary_table,
)
from ._input import DataReader
from ._parameters import RunParameters
from ._printing import effects_table, plain_question, remarks_on
from ._steps import warn_of_assumed_tails, warn_of_lost_rows, warn_of_undefined, with_interval


class ResamplingEstimator(DataReader, RunParameters):
    """Base class of estimators. Each overrides `_analyse` and `_observe`."""

    _warnings: tuple[str, ...]  # those of the fit
    _results: list[Result]
    _rules: ClassVar[Rules] = RULES
    # A Pipeline's score asks its last step about sample_weight, even when none is given.
    __metadata_request__score = dict.fromkeys(ARGUMENTS, True) | {"sample_weight": None}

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
        """Compute the statistic and draw its replicates.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n,) or (n, k)
            Rows are observations. A statistic of one variable is applied to each column. A test of groups
            also takes a dict with each group's sample, in place of `y`.
        y : array-like of shape (n,) or column name, optional
            The group labels, the second variable or the response, where the estimator has one.
        event : array-like of shape (n,) or column name, optional
            True where the event was seen, false where the duration in `X` is right-censored. For
            ``CumulativeIncidence`` it is the cause, or 0.
        strata : array-like of shape (n,) or column name, optional
            Resample within each stratum.
        groups : array-like of shape (n,) or column name, optional
            Resample whole clusters.
        entry : array-like of shape (n,) or column name, optional
            When each row came under observation, on the clock of `X`. It is at risk only after that.
        counts : array-like of shape (n,) or column name, optional
            How many times each row was seen. The result is as if it were repeated that often.
        data : DataFrame, optional
            The table in which to look up the arguments that are names, or lists of names, `X` among them.
        **others
            Any other argument, such as `sample_weight`, is refused.

        Returns
        -------
        self
        """
        check_choice("alternative", getattr(self, "alternative", "greater"), ALTERNATIVES)
        level = check_fraction("confidence_level", getattr(self, "confidence_level", 0.95))
        plan = self._plan()
        with noting() as warnings, one_wait():
            given = {"y": y, "event": event, "strata": strata, "groups": groups, "entry": entry}
            sample = self._read_call(X, data, given | {"counts": counts}, others)
            results, attributes = self._analyse(sample, plan)
            self._remark_on_input(sample)
            results = completed(results, level, sample, attributes["resampler_"])
            warn_of_lost_rows(results, sample)
            warn_of_undefined(results)
        own_rows = self.nan_policy == "per_column"
        return self._adopt(
            self._describe_input(sample)
            | attributes
            | {
                "_results": results,
                "_warnings": tuple(warnings),
                "_weighted_by_": [n for n, v in ({"counts": counts} | others).items() if v is not None],
                "statistic_": collect(results, "point"),
                "n_dropped_": collect(results, "n_dropped", unit=False) if own_rows else results[0].n_dropped,
                "interval_": one_or_each([result.interval for result in results]),
            }
        )

    def score(
        self,
        X: Any = None,
        y: Any = None,
        *,
        event: Any = None,
        strata: Any = None,
        groups: Any = None,
        entry: Any = None,
        counts: Any = None,
        data: Any = None,
        sample_weight: Any = None,
    ) -> Any:
        """Return the observed statistic; or, given data as in `fit`, the same statistic of those.

        Nothing is drawn. `sample_weight` must be None unless `fit` takes it.
        """
        self._check_fitted()
        given = {"y": y, "event": event, "strata": strata, "groups": groups, "entry": entry}
        given["counts"] = counts
        if X is None:
            if any(value is not None for value in (*given.values(), data, sample_weight)):
                raise InvalidDataError("score needs X along with any other argument.")
            return collect(self._results, "point")
        X, layout = collected(X), self._data.layout
        given["sample_weight"] = sample_weight
        for argument in dict(layout.roles):
            names = layout.named_for(argument)
            if given[argument] is None and all(name in getattr(X, "columns", ()) for name in names):
                given[argument] = names if len(names) > 1 else names[0]
        for name in (name for name in vars(self).get("_weighted_by_", ()) if given[name] is None):
            warn(f"fit was given {name} and score was not, so every row counts once.", SkbootWarning)
        sample = self._read_call(X, data, given, {"sample_weight": given.pop("sample_weight")})
        self._check_same_columns(sample)
        sample = sample.coded_like(self._data)
        if self._follow_up().event is not None and self._follow_up(sample).event is None:
            warn("fit was given event and score was not, so every row counts as an event.", SkbootWarning)
        if self._follow_up().entry is not None and given["entry"] is None:
            warn("fit was given entry and score was not, so every row counts from time 0.", SkbootWarning)
        values, timed = self._observe(
            sample, list(dict.fromkeys(r.estimand.statistic for r in self._results))
        )
        warn_of_second_sample(sample)
        repeats = max(1, len(self._results) // len(values))  # one statistic, several null values
        return report(np.tile(values, repeats), np.tile(timed, repeats))

    def confidence_interval(
        self, confidence_level: float | None = None, method: Any = None
    ) -> ConfidenceInterval:
        """Return the limits, from the stored replicates.

        Parameters
        ----------
        confidence_level : float, optional
            By default the estimator's own.
        method : as `interval`, optional
            Another interval than the fitted one. If it needs more than was stored, as the studentized one
            does, the resamples are drawn again from the same seed. The p-value stays that of the fit.

        Returns
        -------
        low, high : named tuple
            With the fitted interval, the null value lies outside exactly when the p-value is at most one
            minus the level.
        """
        results: list[Any] = self.results_
        if results[0].interval is None:
            raise IncompatibleMethodError(
                "This test draws its resamples under the null hypothesis, so it has no confidence interval. "
                "For one, use Bootstrap, QuantileTest, CorrelationTest or TwoSampleTest with pooled=False."
            )
        level = self._level(confidence_level)
        if method is not None:
            results = with_interval(results, self._rules.read("method", method), self._rules)
        both = zip(results, self._results, strict=True)  # `interval_` tells of the fit's own assumed tails
        warn_of_assumed_tails([new for new, own in both if not own.assumes_tail(own.confidence_level)], level)
        return collect_limits(results, level)

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for each hypothesis, and the methods that were really used."""
        return summary_table(self.results_)

    def plot(self, ax: Any = None) -> Any:
        """Draw the result, and return the axes.

        Groups, censored durations and the pairs of a correlation are drawn as they were observed, beside the
        effect and its interval; the axes returned, or given, are those of the data. Otherwise one hypothesis
        shows its replicates, and several a forest plot.
        """
        from .. import plotting
        from ..plotting._observations import plot_observations, plot_scatter

        results = self.results_
        if self._data.k == 1 and self._data.event is not None and not self._data.layout.text:
            return plot_observations(results, {}, {}, False, ax)
        one = len(results) == 1 and len(results[0].with_limits()) == 1
        if (
            one
            and isinstance(first := results[0], IntervalResult)
            and first.estimand.columns
            and not first.estimand.contrast
        ):
            return plot_scatter(first, first.run.statistic.sample, ax)
        return (plotting.plot_replicates if one else plotting.plot_forest)(self, ax=ax)

    def __str__(self) -> str:
        return self._report().as_text() if self.__sklearn_is_fitted__() else repr(self)

    @property
    def _repr_html_(self) -> Any:
        return (lambda: self._report().as_html()) if self._shows_table() else super()._repr_html_

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        if not self.__sklearn_is_fitted__():
            return dict(super()._repr_mimebundle_(**options))
        report = self._report()
        return {"text/plain": report.as_text()} | (
            {"text/html": report.as_html()} if self._shows_table() else {}
        )

    def _shows_table(self) -> bool:
        return self.__sklearn_is_fitted__() and get_config()["display"] == "diagram"

    def _report(self) -> Report:
        tables, shown = self._tables()
        dropped, paired = {result.n_dropped for result in self._results}, isinstance(self._data, Pairs)
        remarks = remarks_on(shown, self._warnings, dropped, paired)
        return Report(self._question_text(), tables, [*self._design_text(), *remarks])

    def _design_text(self) -> list[tuple[str, str]]:
        """What the data show of their units."""
        data = self._data
        if data.groups is None or not data.layout.grouped or data.y is None:
            return []
        return [("Design", Units(data).describe(data.layout.unit_name))]

    def _question_text(self) -> str:
        """The question that the fit answers. Like all that is printed, it does not read the parameters."""
        return plain_question(self._results)

    def _tables(self) -> tuple[list[Table], Sequence[Result]]:
        """The tables to print, and the results in them."""
        return [effects_table(self._results, with_n=True)], self._results

    @property
    def results_(self) -> list[Result]:
        """A read-only :class:`~skboot.Result` for each hypothesis, in the order of :meth:`summary`."""
        self._check_fitted()
        return list(self._results)

    @property
    def method_(self) -> Any:
        """The name of the method, or a list if the hypotheses differ. Pass it as `interval` to pin it."""
        return one_or_each([result.method for result in self.results_])

    @cached_property
    def replicates_(self) -> np.ndarray:
        """Of shape (n_resamples,) or (n_resamples, hypotheses); NaN if undefined, durations in days."""
        values = np.array([result.replicates for result in self.results_]).T
        return values[:, 0] if values.shape[1] == 1 else values

    @cached_property
    def standard_error_(self) -> Any:
        """The standard deviation of the replicates; infinite if more than 2.5% are unbounded."""
        return collect(self.results_, "plain_error")

    @cached_property
    def bias_(self) -> Any:
        """The mean of the replicates, less the statistic's value under the distribution sampled."""
        return collect(self.results_, "plain_bias")

    @cached_property
    def n_undefined_(self) -> Any:
        """Resamples on which the statistic was undefined, or the quantile not reached."""
        return collect(self.results_, "n_undefined", unit=False)

    @cached_property
    def n_redrawn_(self) -> int:
        """Resamples that were drawn again because they held no event."""
        return max(result.n_redrawn for result in self.results_)

    @cached_property
    def kaplan_meier_(self) -> Any:
        """With `event`: lifelines' fitted ``KaplanMeierFitter``, or a dict of them by group or by column.

        With competing causes, it is that of the time to an event of any cause.
        """
        self._check_fitted()
        if self._follow_up().event is None:
            raise AttributeError("kaplan_meier_ exists only after a fit with event.")
        return fit_kaplan_meier(self._follow_up(), self._level(None))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = self._requires_y
        tags.input_tags.allow_nan = self.nan_policy in ("omit", "per_column")
        return tags

    def _analyse(self, sample: Sample, plan: Plan) -> tuple[Sequence[Result], dict[str, Any]]:
        """The results, and the estimator's own fitted attributes, which include `resampler_`."""
        raise NotImplementedError

    def _observe(self, sample: Sample, parts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """The (m,) values of the statistic, and which are durations. `parts` are their names in the fit."""
        raise NotImplementedError

    def _follow_up(self, sample: Sample | None = None) -> Sample:
        """The durations with their events, in this sample or else in the fitted one."""
        return self._data if sample is None else sample

    def _interval(self) -> Any:
        return self._rules.read("interval", getattr(self, "interval", "auto"))

    def _level(self, given: float | None) -> float:
        return check_fraction(
            "confidence_level", self.results_[0].confidence_level if given is None else given
        )

    def _plan(self) -> Plan:
        check_workers(self.n_jobs, self.verbose)
        state = self.random_state
        if state is None:
            resamplers = [value for value in self._settings().values() if isinstance(value, Resampler)]
            state = resamplers[0].random_state if resamplers else None
        return Plan(check_count("n_resamples", self.n_resamples), as_seed(state), self.n_jobs, self.verbose)


def one_or_each(values: list[Any]) -> Any:
    """The value that all hypotheses share, or else the list."""
    return values[0] if len(set(values)) == 1 else values
