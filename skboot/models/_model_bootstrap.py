"""The bootstrap of a scikit-learn estimator, or of a survival model."""

import copy
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import is_regressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.utils import get_tags

from .._choice import OTHERWISE
from .._common.checks import check_choice, refuse_class
from .._common.report import Table
from .._data.sample import Sample
from .._engine.replicate import Plan
from .._engine.runs import start_runs
from .._methods.names import general
from ..estimators._docs import shared_docs
from ..estimators._hypothesis import HypothesisTest
from ..estimators._parameters import IntervalParameters
from ..estimators._printing import effects_table
from ..estimators._steps import interval_results, observe, warn_of_undefined
from ..exceptions import IncompatibleMethodError, InvalidParameterError
from ..resamplers._efron import EfronResampler
from ..resamplers._resampler import Resampler
from ..results import IntervalResult, Result
from ._base import OnModelData
from ._checks import check_model, check_refits, count_failures, warn_of_fit
from ._coding import Coding
from ._coefficients import has_fixed_columns, unwrap
from ._first_fit import first_fit
from ._formula import split
from ._inner import model_seed
from ._least_squares import LeastSquares, LinearRefit
from ._model_data import ModelData, read_model_data, read_new_rows
from ._ratios import CoefficientResult, as_coefficients
from ._refit import BaseRefit, Refit
from ._residuals import adjusted_residuals
from ._rules import MODEL_RULES, default_scheme
from ._signs import BitSignResampler, SignResampler
from ._survival_refit import is_lifelines, own_strata
from ._terms import places_of_terms, term_table


@shared_docs
@dataclass(eq=False, repr=False)
class ModelBootstrap(IntervalParameters, OnModelData, HypothesisTest):
    """Refit a scikit-learn model, or a survival model, on resamples, for intervals on what it learns.

    The p-values test that each value is 0. Missing values in `X` are left to the estimator, so an imputer
    in a pipeline is refitted on each resample.

    Parameters
    ----------
    estimator : estimator, Pipeline, or regression fitter of lifelines
        Any `random_state` left at None in it, or in its splitters, is set from this object's. Its own
        cross-validation keeps the copies of a row, and the rows of a cluster, in one fold.
    scheme : {"auto", "pairs", "residual", "wild"}, default="auto"
        Resample rows (or clusters); or keep `X`, and add to the fitted values resampled residuals, or each
        residual with a random sign. Residuals are adjusted for leverage for ``LinearRegression`` and
        ``Ridge``, and taken out of fold for any other model. ``"auto"`` is ``"wild"``, with the restricted
        wild interval, for the coefficients of least squares. It is ``"pairs"`` for anything else, after a
        step that learns from the data, and where `resampler`, `interval` or `strata` is given.
    statistic : callable, optional
        ``f(model)``, or ``f(model, X, y)`` with the data that the model was fitted on. The default is the
        intercept and coefficients, by name. For a survival model it can name `event` and `entry` too.
    formula : str, optional
        The model's terms, such as ``"arm + C(grade) + np.log(size)"``, in the language of formulaic. Other
        columns of `X` are not used. A left side, as in ``"weight ~ arm"``, names `y`. Without a formula, text
        and categories become columns of zeros and ones if the model cannot take them as they are.
    {method}
    {shared}
    estimator_ : estimator
        The clone fitted on the data.

    See Also
    --------
    BootstrapSplit : Out-of-bag scores.

    References
    ----------
    - Freedman (1981). Bootstrapping regression models. Annals of Statistics 9, 1218-1228.
    - MacKinnon, Nielsen and Webb (2023). Fast and reliable jackknife and bootstrap methods for cluster-robust
      inference. Journal of Applied Econometrics 38, 671-694.

    Examples
    --------
    >>> from sklearn.linear_model import LinearRegression
    >>> from skboot.datasets import load_law_school
    >>> model = ModelBootstrap(LinearRegression(), n_resamples=199, random_state=0)
    >>> model.fit(load_law_school(), "gpa").summary().index.tolist()
    ['intercept', 'lsat']
    """

    estimator: Any
    scheme: str = "auto"
    statistic: Any = None
    _: KW_ONLY
    formula: str | None = None

    estimator_: Any = field(init=False)
    _seed: int = field(init=False)
    _coding_ = None  # a Coding, if the model does not get the columns as they are
    _rules = MODEL_RULES
    _takes_weights = True
    __metadata_request__fit = {"sample_weight": True}  # noqa: RUF012

    def fit(  # type: ignore[override]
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
        sample_weight: Any = None,
    ) -> Self:
        """Fit the model on the data, and refit it on each resample.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n,) or (n, k)
            The model gets the kind of table that is given here.
        y : array-like of shape (n,) or column name
            For a survival model, the durations. Timedeltas go to it as days.
        event, entry : array-like of shape (n,) or column name, optional
            For a survival model: true where the event was seen, and when each row came under observation.
            They are refused for scikit-learn's models, which would ignore them.
        strata, groups : array-like of shape (n,) or column name, optional
            Resample within each stratum; resample whole clusters.
        counts : array-like of shape (n,) or column name, optional
            How many times each row was seen. The result is as if it were repeated that often.
        data : DataFrame, optional
            The table in which to look up the arguments that are names, or lists of names, `X` among them.
        sample_weight : array-like of shape (n,) or column name, optional
            Each row keeps its weight, which goes to the model's last step, and to a statistic that has an
            argument of this name. A row is one observation whatever its weight.

        Returns
        -------
        self
        """
        given = {"event": event, "strata": strata, "groups": groups, "entry": entry, "counts": counts}
        return super().fit(X, y, data=data, sample_weight=sample_weight, **given)

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for each value, and the methods that were really used.

        The coefficients of a Cox, logistic, Poisson or gamma model are logarithms of ratios. The table then
        has those too, as ``ratio``, ``ratio_low`` and ``ratio_high``.
        """
        table = super().summary()
        if isinstance(self._results[0], CoefficientResult):
            with np.errstate(over="ignore"):
                ratios = np.exp(table[["estimate", "low", "high"]].to_numpy())
            table[["ratio", "ratio_low", "ratio_high"]] = ratios
        return table

    def terms(self) -> pd.DataFrame:
        """Test each term as a whole: that all its coefficients are 0, with the other terms in the model.

        Without a formula, each column of `X` is a term. The tests are two-sided. Beside an interaction, a
        main effect is tested where the other variable is 0 or at its reference level.

        Returns
        -------
        DataFrame
            Indexed by term, with ``df``, ``pvalue`` and ``method``.
        """
        results: list[Any] = self.results_
        refit, coding = results[0].run.statistic, self._coding_
        if refit.function is not None:
            raise IncompatibleMethodError(
                "terms() tests coefficients, so fit without a statistic of your own."
            )
        return term_table(results, places_of_terms(refit, coding))

    def plot(self, ax: Any = None) -> Any:
        """Draw a forest plot, or the replicates of a single value, and return the axes.

        Hazard, odds and other ratios get a log axis, and the intercept is then left out.
        """
        from .. import plotting

        ratios = isinstance(self.results_[0], CoefficientResult)
        return plotting.plot_forest(self, ax=ax) if ratios else super().plot(ax)

    @cached_property
    def n_failed_(self) -> int:
        """Refits that raised an error, or that lifelines says did not converge. They are undefined."""
        first: Any = self.results_[0]
        return count_failures(first.run)

    def confidence_band(self, X: Any, confidence_level: float | None = None) -> pd.DataFrame:
        """Give pointwise limits for the model's prediction at each row of `X`.

        The band is for the predicted mean, or for the probability of the second of two classes, and not
        for a new observation. It leaves out any bias of the model. No refitted models are stored, so a band
        from resamples refits them. A named `interval` serves the band too, unless it is one that is made
        for coefficients.

        Returns
        -------
        DataFrame with the columns ``prediction``, ``low`` and ``high``
        """
        first = self.results_[0]
        assert isinstance(first, IntervalResult)
        run, level = first.run.groups[0], self._level(confidence_level)
        if not isinstance(run.statistic, Refit):
            raise IncompatibleMethodError(
                "A survival model has no single prediction. Name one as the statistic, such as "
                "lambda model: model.predict_survival_function(X_new, times=[12]).iloc[0]."
            )
        if isinstance(self.estimator_, FrozenEstimator):
            raise IncompatibleMethodError(
                "A FrozenEstimator is not refitted, so its predictions have no band."
            )
        refit, coding = run.statistic, self._coding_
        rows = read_new_rows(X, first.data, refit.X)
        runs = start_runs(
            run.resampler, [refit.predicting(rows if coding is None else coding.apply(rows))], run.plan
        )
        # The band of a series is widened only if the coefficients were.
        unwidened = not run.resampler.independent_rows and "autoregressive" not in first.method
        rules = self._rules.without(OTHERWISE) if unwidened else self._rules
        results = interval_results(runs, general(self.interval), None, first.alternative, rules)
        warn_of_undefined(results)
        table = [(result.point, *result.limits(level)) for result in results]
        index = X.index if isinstance(X, pd.DataFrame | pd.Series) else None
        return pd.DataFrame(table, index=index, columns=["prediction", "low", "high"])

    def _question_text(self) -> str:
        first = self._results[0]
        assert isinstance(first, IntervalResult) and isinstance(first.run.statistic, BaseRefit)
        what = "coefficients" if first.run.statistic.function is None else "values"
        side = {"greater": "above", "less": "below"}.get(first.alternative, "different from")
        clusters = f" in {first.data.n_units:,} clusters" * (first.data.groups is not None)
        positive = dict(first.details).get("positive_class")
        favours = "" if positive is None else f" A positive value favours the class {str(positive)!r}."
        if not isinstance(first, CoefficientResult):
            if what == "coefficients" and is_lifelines(first.run.statistic.model, "CoxPHFitter"):
                what = "log hazard ratios"
            return f"Which of the model's {what} are {side} 0? It has {first.n:,} rows{clusters}.{favours}"
        events = "" if first.n_events is None else f", with {first.n_events:,} events"
        events += "" if positive is None else f": those of the class {str(positive)!r}"
        return f"Which of the model's {first.kind}s are {side} 1? It has {first.n:,} rows{clusters}{events}."

    def _tables(self) -> tuple[list[Table], Sequence[Result]]:
        results: list[Any] = self._results
        if not isinstance(results[0], CoefficientResult):
            return [effects_table(results)], results
        shown = [result for result in results if not result.is_intercept]
        return [effects_table([result.as_ratio() for result in shown], heading=results[0].kind)], shown

    def _design_text(self) -> list[tuple[str, str]]:
        references = getattr(self._coding_, "references", {})
        levels = [f"{level} for {factor}" for factor, level in references.items()]
        return [("Levels", f"The reference is {'; '.join(levels)}.")] if levels else []

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        if not is_lifelines(self.estimator):
            tags.input_tags.allow_nan |= get_tags(self.estimator).input_tags.allow_nan
        return tags

    def _read_call(self, X: Any, data: Any, given: dict[str, Any], others: dict[str, Any]) -> Sample:
        if self.formula is not None and (response := split(self.formula)[0]) is not None:
            if not (given["y"] is None or (isinstance(given["y"], str) and given["y"] == response)):
                raise InvalidParameterError(
                    f"The formula names the response, {response!r}, and y gives another. Leave one of them "
                    "out."
                )
            given = given | {"y": response}
        return super()._read_call(X, data, given, others)

    def _read(self, X: Any, y: Any, event: Any = None, entry: Any = None, **given: Any) -> Sample:
        refuse_class("estimator", self.estimator)
        follow_up = {"event": event, "entry": entry}
        if is_lifelines(self.estimator):
            strata = own_strata(self.estimator)
            return read_model_data(X, y, given, self.nan_policy, follow_up, strata, formula=self.formula)
        for name in (name for name, column in follow_up.items() if column is not None):
            raise IncompatibleMethodError(
                f"ModelBootstrap cannot honour {name}: scikit-learn models ignore censoring. Use a fitter of "
                "lifelines, such as CoxPHFitter()."
            )
        regressor = hasattr(self.estimator, "__sklearn_tags__") and is_regressor(self.estimator)
        return read_model_data(X, y, given, self.nan_policy, measured=regressor, formula=self.formula)

    def _refit(
        self, sample: Sample, seed: int, coding: Coding | None = None
    ) -> tuple[BaseRefit, Coding | None]:
        assert isinstance(sample, ModelData)
        scheme = check_choice("scheme", self.scheme, ("auto", "pairs", "residual", "wild"))
        check_model(self.estimator, self.statistic, "pairs" if scheme == "auto" else scheme, sample)
        return first_fit(self.estimator, sample, seed, self.statistic, self.formula, coding)

    def _analyse(self, sample: Sample, plan: Plan) -> tuple[Sequence[Result], dict[str, Any]]:
        seed = model_seed(plan)
        interval, (refit, coding) = self._interval(), self._refit(sample, seed)
        if isinstance(refit, Refit):
            refit.solution = LeastSquares.of(refit)
            if refit.solution is not None and has_fixed_columns(refit.model, LinearRegression, Ridge):
                refit = LinearRefit.of(refit)
        scheme = default_scheme(refit, self.resampler, interval) if self.scheme == "auto" else self.scheme
        if scheme != self.scheme and scheme == "wild" and isinstance(refit, LinearRefit):
            refit.in_whole_blocks()
        if scheme == "pairs":
            # A seed keeps its replicates where both are named, and the libraries' solvers are not exact.
            refit.use_likelihood(in_blocks=self.resampler is None or interval in (None, "likelihood"))
        resampler = self._resampler_for(scheme, refit, sample)
        if isinstance(refit, Refit) and scheme != "pairs":
            fitted, residuals = adjusted_residuals(refit, centre=scheme == "residual")
            refit.use_residuals(scheme == "wild", fitted, residuals)
        by_likelihood = (
            refit.profiles is not None and resampler.independent_rows and interval in (None, "likelihood")
        )
        warn_of_fit(refit, scheme, by_likelihood)
        (run,) = start_runs(resampler, [refit], plan)
        cause = "" if by_likelihood else check_refits(run, refit)
        results = interval_results([run], interval, 0, self.alternative, self._rules)
        details = (("scheme", scheme), *_positive_class(refit))
        results = [replace(result, details=details, cause=cause) for result in results]
        attributes = {"estimator_": copy.deepcopy(refit.model), "_coding_": coding, "_seed": seed}
        return as_coefficients(results, refit), attributes | {"resampler_": run.resampler}

    def _observe(self, sample: Sample, parts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        assert isinstance(sample, ModelData)
        coding = self._coding_ and self._coding_.for_refitting(sample.X)
        return observe([self._refit(sample, self._seed, coding)[0]], parts)

    def _resampler_for(self, scheme: str, statistic: BaseRefit, sample: Sample) -> Resampler:
        if scheme == "wild":
            if self.resampler is not None:
                raise IncompatibleMethodError("scheme='wild' draws random signs, and takes no resampler.")
            sample.refuse(
                "scheme='wild'", ("strata",), "Every row keeps its own residual, so none are needed."
            )
            return BitSignResampler() if self.scheme == "auto" else SignResampler()
        if scheme == "residual":
            sample.refuse("scheme='residual'", ("groups",), "Use scheme='wild' or 'pairs'.")
        return self._row_resampler(EfronResampler(), statistic)


def _positive_class(refit: BaseRefit) -> tuple[tuple[str, Any], ...]:
    """The class that a positive coefficient speaks for, which scikit-learn picks by sorting."""
    classes = np.asarray(getattr(unwrap(refit.model)[1], "classes_", ())).tolist()
    return (("positive_class", classes[1]),) if refit.function is None and len(classes) == 2 else ()
