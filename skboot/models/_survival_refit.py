"""A statistic that refits one of lifelines' regression models."""

import copy
import inspect
import sys
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from .._common.warning import FILTERS, warn
from .._data.batch import Batch
from .._data.sample import Labels, Sample
from ..exceptions import (
    IncompatibleMethodError,
    InvalidDataError,
    InvalidParameterError,
    SkbootWarning,
    UnreliableWarning,
)
from ..statistics._returns import name_of, read_parts
from ._coefficients import acts_as
from ._covariates import plain_covariates, with_copies_apart
from ._model_data import ModelData
from ._newton import Newton
from ._refit import BaseRefit
from ._span import Span

# For each column that is no covariate, the names that lifelines' fitters give to its argument.
_ARGUMENTS = {
    "y": ("duration_col", "stop_col"),
    "event": ("event_col",),
    "entry": ("entry_col", "start_col"),
    "sample_weight": ("weights_col",),
}
_CACHES = (
    "_model",
    "_log_likelihood_null",
    "_compare_to_values",
    "_predicted_median",
)  # beside those that end in _
_SHORTER_STEPS = (0.5, 0.1)  # for lifelines' solver, whose own is 0.95
_MATCHED_SET = 6  # rows; strata that are smaller on average are taken for matched sets


def is_lifelines(estimator: Any, kind: str = "BaseFitter") -> bool:
    """Without importing lifelines, which is slow."""
    module = sys.modules.get("lifelines.fitters" if kind == "BaseFitter" else "lifelines")
    return module is not None and isinstance(estimator, getattr(module, kind))


def is_cox(fitter: Any) -> bool:
    """Whether it is lifelines' own Cox model, with a baseline of any shape."""
    plain = is_lifelines(fitter) and acts_as(fitter, sys.modules["lifelines"].CoxPHFitter)
    return plain and fitter.baseline_estimation_method == "breslow"


def own_strata(fitter: Any) -> list[Any]:
    """The columns by which a Cox model is stratified."""
    strata = vars(fitter).get("strata")
    return [] if strata is None else [strata] if np.isscalar(strata) else list(strata)


class SurvivalRefit(BaseRefit):
    """`fit` gets a frame of the covariates with the durations, the events, and any entries and weights."""

    _span: Span | None = None
    _options: Mapping[str, float] = MappingProxyType({})  # for the solver, if it needs any
    _split_stratum: Any = None  # a column of strata that lie within clusters, and so are drawn with them

    def __init__(self, estimator: Any, X: pd.DataFrame, data: ModelData, statistic: Any) -> None:
        assert data.follow_up_times is not None
        self._template, self.function, self.first_failure = _unfitted(estimator), statistic, []
        self.y, self.weights = data.response, data.weights
        self.more, strata = data.follow_up_times.follow_up(), own_strata(estimator)
        self.X = plain_covariates(X, strata, {"y": self.y, **self.more})
        self._frame, self._columns = self._for_lifelines(dict(data.layout.roles))
        with FILTERS:
            self.model = self._first_fit()
        covariates = self.X.drop(columns=strata)
        self._names, penalised = [*covariates.columns], np.any(getattr(estimator, "penalizer", 0))
        self._span = Span(
            covariates.to_numpy(float),
            self.weights,
            getattr(estimator, "fit_intercept", True),
            bool(penalised),
        )
        if strata:
            self._place_strata(strata, data)
        self.read_observed()
        self._warn_of_surprises(data, estimator)
        self.extra_parameters = len(self.parts) if statistic is None else 0

    def _first_fit(self) -> Any:
        """lifelines' Cox model can overshoot, and stops early if small weights lift its likelihood over 1."""
        from lifelines.exceptions import ConvergenceError

        rows = np.arange(len(self.y))
        if self.weights is not None and not self.weights.all():
            raise InvalidDataError("A survival model takes no sample_weight of 0. Leave those rows out.")
        if not is_cox(self._template):
            return self._fit(rows)
        for size in _SHORTER_STEPS:
            with suppress(ConvergenceError):
                model = self._fit(rows)
                break
            self._options = {"step_size": size}
        else:
            model = self._fit(rows)
        if self.weights is None or model.log_likelihood_ <= 0:
            return model
        self._options = {**self._options, "r_precision": -np.inf, "precision": 1e-7 * self.weights.mean()}
        return self._fit(rows)

    def _place_strata(self, strata: list[Any], data: ModelData) -> None:
        cells = self._cells().codes
        if (
            data.groups is not None
            and len(set(zip(cells, data.groups.codes, strict=True))) == cells.max() + 1
        ):
            self._split_stratum = strata[0]
        elif data.groups is None and cells.max() + 1 > max(len(cells) / _MATCHED_SET, 2):
            warn(
                "The model's strata are as small as matched sets, which resamples of single rows break up. "
                f"To draw whole sets, pass groups={strata[0]!r}, and no strata to fit.",
                UnreliableWarning,
            )

    def _cells(self) -> Labels:
        """The model's own strata."""
        codes = self.X.groupby(own_strata(self._template)).ngroup().to_numpy()
        return Labels(codes, np.arange(codes.max() + 1))

    def find_likelihood(self) -> Newton | None:
        if not is_cox(self.model):
            return None
        strata = self._cells() if own_strata(self._template) else None
        times = replace(
            Sample.of(self.y, self.more.get("event")), strata=strata, entry=self.more.get("entry")
        )
        return Newton.of_cox(
            self, self.X[self._names].to_numpy(float), times, self._split_stratum is not None
        )

    def columns_of(self, which: list[int]) -> tuple[np.ndarray, np.ndarray]:
        names = self.model.params_.index.get_level_values(-1)[which]
        return self.X[self._names].to_numpy(float), np.isin(self._names, names)

    def resting_on_one(self, units: np.ndarray) -> list[str]:
        assert self._span is not None
        return [str(self._names[j]) for j in np.flatnonzero(self._span.needing_one(units)[1:])]

    def _coefficients(self) -> tuple[list[str], np.ndarray]:
        found = _parameters(self.model)
        return list(found.index), found.to_numpy()

    def _attempt(self, rows: np.ndarray, y: np.ndarray) -> Batch:
        with FILTERS:  # the user's statistic too may change them
            return super()._attempt(rows, y)

    def fit(self, rows: np.ndarray, y: np.ndarray) -> Any:
        """lifelines only warns of a fit that has not converged, which must count as a failure."""
        from lifelines.exceptions import ConvergenceWarning

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the fit on the data has given the others
            warnings.filterwarnings("error", "Newton|The log-likelihood is getting susp", ConvergenceWarning)
            warnings.filterwarnings("error", r"\s*The diagonal of the variance_matrix_ has negative")
            return self._fit(rows)

    def _fit(self, rows: np.ndarray) -> Any:
        model, frame = copy.deepcopy(self._template), self._frame.take(rows).reset_index(drop=True)
        if (name := self._split_stratum) is not None:
            frame[name] = with_copies_apart(self._frame[name], rows)
        with np.errstate():  # lifelines changes numpy's error state and does not restore it
            model.fit(frame, **self._columns, **{"fit_options": self._options} if self._options else {})
        return model

    def _read(self, model: Any, rows: np.ndarray, y: np.ndarray) -> np.ndarray:
        def values_of(some_model: Any) -> np.ndarray:
            if self.function is None:
                return _parameters(some_model).reindex(self.parts).to_numpy(copy=True)
            return read_parts(self._call(some_model, rows, y), self.parts, name_of(self.function))

        values = values_of(model)
        if self._span is not None and len(lost := self._span.lost(rows)):
            values[self._undetermined(values_of, self._shifted(lost))] = np.nan
        return values

    def _shifted(self, directions: np.ndarray) -> Any:
        """A copy of the model fitted on the data, with each predictor that has covariates moved."""
        moved = copy.deepcopy(self.model)
        found = getattr(moved, "params_", None)
        if isinstance(found, pd.Series):
            step = pd.Series(
                np.sqrt(np.arange(2, len(directions) + 2)) @ directions, ["Intercept", *self._names]
            )
            terms = found.index.get_level_values(-1)
            predictors = found.index.get_level_values(0) if found.index.nlevels > 1 else np.zeros(len(found))
            has_covariates = np.isin(predictors, predictors[terms.isin(self._names)])
            steps = step[~step.index.duplicated()].reindex(terms, fill_value=0).to_numpy() * has_covariates
            vars(moved).get("_model", moved).params_ = found + steps
        return moved

    def _warn_of_surprises(self, data: ModelData, given: Any) -> None:
        if data.strata is not None and not own_strata(self._template):
            warn(
                "strata only keeps the strata's sizes in the resamples, and the model is not stratified. For "
                "that, keep the column in X and use CoxPHFitter(strata=[column]).",
                SkbootWarning,
            )
        if not self.more:
            warn(
                "event was not given, so every row counts as an event, and every other column as a "
                "covariate. If nothing is censored, say so with an event that is true for all rows.",
                SkbootWarning,
            )
        earlier = getattr(given, "params_", None)
        if earlier is not None and set(earlier.index) != set(self.model.params_.index):
            warn(
                "The fitter was fitted before with other terms, as by a formula. Those are not kept: the "
                "covariates are the columns of X, or those of ModelBootstrap's own formula.",
                SkbootWarning,
            )

    def _for_lifelines(self, named: dict[str, Any]) -> tuple[pd.DataFrame, dict[str, str]]:
        who, taken = type(self._template).__name__, inspect.signature(self._template.fit).parameters
        if "df" not in taken:
            raise IncompatibleMethodError(
                f"{who} is no regression model. Use SurvivalCurve, or Bootstrap with a function that fits it."
            )
        given = {"y": self.y, "event": np.ones(len(self.y), dtype=bool), **self.more}
        if "start_col" in taken:
            given.setdefault("entry", np.zeros(len(self.y)))
        if self.weights is not None:
            given["sample_weight"] = self.weights
        frame, columns = self.X.copy(), {}
        for role, values in given.items():
            argument = next((name for name in _ARGUMENTS[role] if name in taken), None)
            if argument is None:
                raise IncompatibleMethodError(f"{who} cannot honour {role}.")
            name = str(named.get(role, role))
            while name in frame:
                name += "_"
            frame[name], columns[argument] = values, name
        return frame, columns


def _unfitted(fitter: Any) -> Any:
    """A copy with the settings alone. lifelines has no clone, and `fit` leaves earlier results in place."""
    fresh = copy.deepcopy(fitter)
    for name in [name for name in vars(fresh) if name.endswith("_") or name in _CACHES]:
        delattr(fresh, name)
    if type(vars(fresh).get("regressors")).__name__ == "CovariateParameterMappings":  # a setting until fitted
        del fresh.regressors
    return fresh


def _parameters(model: Any) -> pd.Series:
    found = getattr(model, "params_", None)
    if not isinstance(found, pd.Series):
        raise InvalidParameterError(
            f"{type(model).__name__} has no params_, so give a statistic, such as "
            "statistic=lambda model: model.predict_median(X_new)."
        )
    return found.set_axis([": ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in found.index])
