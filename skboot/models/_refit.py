"""Statistics that refit a model."""

import copy
import inspect
import zlib
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import GammaRegressor, PoissonRegressor, TweedieRegressor

from .._data.batch import Batch, join, standard_deviation
from .._data.containers import take_rows
from .._data.sample import Sample
from .._methods.likelihood.limits import Profiles
from ..exceptions import IncompatibleMethodError
from ..statistics._returns import name_of, part_names, positional_names, read_parts, require_result, to_floats
from ..statistics._statistic import LOOP_OVERHEAD, Statistic
from ._coefficients import coefficient_names, has_intercept, is_penalised, slopes, transformed, unwrap
from ._design import Design
from ._inner import ready, weight_parameter
from ._model_data import ModelData
from ._newton import Newton
from ._robust import robust_spread

_ENOUGH = 20  # refits, to tell the wild ones from the rest


class BaseRefit(Statistic):
    """Bound to a sample whose one column holds positions in X and y."""

    name = family = "model"
    per_column = False
    overhead = 4 * LOOP_OVERHEAD
    X: Any
    y: np.ndarray
    weights: np.ndarray | None
    solution: Any = None  # the LeastSquares that gives its values, if one does
    newton: Newton | None = None  # what refits a block of resamples at once, if anything does
    profiles: Profiles | None = None  # those of its likelihood, if it has those for its values
    more: Mapping[str, np.ndarray] = MappingProxyType({})  # further columns, for a function that names them
    function: Callable[..., Any] | None
    model: Any
    observed: np.ndarray
    first_failure: list[str]  # shared among copies

    @property
    def scheme(self) -> str:
        return "wild" if "signs" in self.reads else "residual" if "rows" in self.reads else "pairs"

    def read_observed(self) -> None:
        """Set `parts` and `observed` from the model that was fitted on the data."""
        if self.function is None:
            self.parts, self.observed = self._coefficients()
            return
        name, rows = name_of(self.function), np.arange(len(self.y))
        result = require_result(self._call(copy.deepcopy(self.model), rows, self.y), name)
        self.parts, self.observed = part_names(result, name), to_floats(result, name)

    def _coefficients(self) -> tuple[list[str], np.ndarray]:
        raise NotImplementedError

    def fit(self, rows: np.ndarray, y: np.ndarray) -> Any:
        raise NotImplementedError

    def match(self, parts: Sequence[str]) -> None:
        if self.parts != positional_names(name_of(self.function), len(self.parts)) and self.parts != parts:
            found = dict(zip(self.parts, self.observed, strict=True))
            self.parts, self.observed = list(parts), np.array([found.get(part, np.nan) for part in parts])

    def reading(self, statistic: Callable[..., Any]) -> Self:
        """A copy that reads another statistic off the same refits."""
        other = copy.copy(self)
        other.function, other.solution, other.newton, other.profiles = statistic, None, None, None
        other.read_observed()
        return other

    def find_likelihood(self) -> Newton | None:
        """That of a Cox or logistic model, if its options are all known."""
        raise NotImplementedError

    def resting_on_one(self, units: np.ndarray) -> list[str]:
        """The coefficients that cannot be estimated without some one of these rows or clusters."""
        raise NotImplementedError

    def columns_of(self, which: list[int]) -> tuple[np.ndarray | None, np.ndarray]:
        """The model's columns, if they can be had, and which belong to the coefficients in these places."""
        raise NotImplementedError

    def use_likelihood(self, in_blocks: bool) -> None:
        """Give the limits its profiles; and refit `in_blocks`, from the resamples that real refits get."""
        newton = self.find_likelihood() if self.function is None else None
        if newton is not None:
            self.profiles = newton.profiles
            if in_blocks:
                self.newton, self.gathers, self.has_robust_spread = newton, True, True

    def forms(self) -> tuple[str, ...]:
        return super().forms() if self.newton is None else ("counts", "samples")

    def from_counts(self, counts: np.ndarray) -> Batch:
        assert self.newton is not None
        rows, whole = self.sample.values[:, 0].astype(np.intp), counts
        if not np.array_equal(rows, np.arange(len(self.y))):
            whole = np.zeros((len(counts), len(self.y)), dtype=np.intp)
            np.add.at(whole.T, rows, counts.T)
        return self._with_real_refits(*self.newton.refits(whole), counts, rows, self.y[rows])

    def _with_real_refits(
        self, values: np.ndarray, chosen: np.ndarray, counts: np.ndarray, rows: np.ndarray, y: np.ndarray
    ) -> Batch:
        """These (m, b) values, with those of the model itself for the chosen resamples."""
        failed = np.zeros(values.shape, dtype=bool)
        for i in np.flatnonzero(chosen):
            refitted = self._attempt(np.repeat(rows, counts[i]), np.repeat(y, counts[i]))
            values[:, [i]], failed[:, [i]] = refitted.value, refitted.unreached
        return Batch(values, unreached=failed)

    def estimate(self) -> Batch:
        rows = self.sample.values[:, 0].astype(np.intp)
        if np.array_equal(rows, np.arange(len(self.y))):
            return Batch(self.observed[:, None], unreached=np.zeros((self.n_values, 1), dtype=bool))
        if self.newton is not None:
            return self.from_counts(np.ones((1, len(rows)), dtype=np.intp))
        return self._attempt(rows, self.y[rows])

    def spread(self, replicates: np.ndarray) -> np.ndarray:
        """The standard deviation; or if a few wild refits set that, the spread of the middle half.

        When a resample separates the classes, or leaves a level with counts of 0 only, the coefficients grow
        until the solver gives up.
        """
        spread = standard_deviation(replicates)
        for i, row in enumerate(replicates if self.function is None and self._can_run_wild() else ()):
            row = row[~np.isnan(row)]
            if (
                np.isfinite(row).sum() >= max(_ENOUGH, len(row) // 2 + 1)
                and 0 < 2 * (robust := robust_spread(row)) < spread[i]
            ):
                spread[i] = robust
        return spread

    def _can_run_wild(self) -> bool:
        return True

    def _attempt(self, rows: np.ndarray, y: np.ndarray) -> Batch:
        """Refit; a failure is flagged as `unreached`, and gives undefined values."""
        try:
            values, failed = self._read(self.fit(rows, y), rows, y), False
        except Exception as error:  # any estimator may raise anything on an unlucky resample
            self.first_failure[:] = self.first_failure or [f"{type(error).__name__}: {error}"]
            values, failed = np.full(self.n_values, np.nan), True
        return Batch(values[:, None], unreached=np.full((self.n_values, 1), failed))

    def _read(self, model: Any, rows: np.ndarray, y: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _undetermined(self, values_of: Callable[[Any], np.ndarray], shifted: Any) -> np.ndarray:
        """Which values change when the model is `shifted` along directions that a resample cannot see."""
        return ~np.isclose(values_of(copy.deepcopy(self.model)), values_of(shifted), 1e-6, 1e-9)

    def _call(self, model: Any, rows: np.ndarray, y: np.ndarray) -> Any:
        assert self.function is not None
        if not takes_data(self.function):
            return self.function(model)
        named = inspect.signature(self.function).parameters
        keywords = {name: column[rows] for name, column in self.more.items() if name in named}
        if self.weights is not None and takes_weights(self.function):
            keywords["sample_weight"] = self.weights[rows]
        return self.function(model, take_rows(self.X, rows), y.copy(), **keywords)

    def _load(self, sample: Sample) -> None:
        """The rows are looked up as they are needed."""


class Refit(BaseRefit):
    """For scikit-learn. With residuals, resamples keep X and make a new y; without, they are rows of both."""

    def __init__(self, estimator: Any, X: Any, data: ModelData, seed: int, statistic: Any) -> None:
        # A frozen model is its own clone, and the caller may go on to change the one inside it.
        self._template, self._seed = copy.deepcopy(clone(estimator)), seed
        self.X, self.y, self.weights = X, data.response, data.weights
        self._clusters = None if data.groups is None else data.groups.codes
        self.function, self.first_failure = statistic, []
        self.model = self.fit(np.arange(len(self.y)), self.y)
        self.read_observed()
        if statistic is None:
            last = unwrap(self.model)[1]
            count = slopes(last).shape[1]
            # A penalty keeps a model from using up the rows, however many columns there are.
            self.extra_parameters = min(count, len(self.y) // 2) if is_penalised(last) else count

    @cached_property
    def design(self) -> Design:
        return Design(self.model, self.X, self.weights)

    def _coefficients(self) -> tuple[list[str], np.ndarray]:
        names = coefficient_names(self.model, self.X)
        values = self.design.values(self.model, self.X, np.arange(len(self.y)))
        transformers, last = unwrap(self.model)
        if not transformers and has_intercept(last):  # the data say nothing of a constant column
            columns = np.asarray(self.X)
            values[np.resize(np.append(False, (columns == columns[0]).all(axis=0)), len(values))] = np.nan
        return names, values

    def find_likelihood(self) -> Newton | None:
        return Newton.of_logistic(self)

    def resting_on_one(self, units: np.ndarray) -> list[str]:
        places = np.flatnonzero(self.design.resting_on_one(units)).tolist() if self.function is None else ()
        return [self.parts[j] for j in places]

    def columns_of(self, which: list[int]) -> tuple[np.ndarray | None, np.ndarray]:
        first = has_intercept(unwrap(self.model)[1])
        return self.design.matrix, np.isin(np.arange(first, self.n_values), which)

    def predicting(self, rows: Any) -> Self:
        """A copy whose values are the predictions at these rows."""
        other = self.reading(partial(prediction, rows))
        if self.newton is not None or self.profiles is not None:
            X = self._predictors(rows)
            other.newton = self.newton and self.newton.predicting(X)
            if self.profiles is not None and X.any(axis=1).all():  # a row of zeros has nothing to test
                other.profiles = self.profiles.predicting(X)
        return other

    def _predictors(self, rows: Any) -> np.ndarray:
        """What multiplies the coefficients at these rows, starting with any intercept's 1."""
        X = transformed(self.model, rows)
        return np.insert(X, 0, 1, axis=1) if has_intercept(unwrap(self.model)[1]) else X

    def use_residuals(self, wild: bool, fitted: np.ndarray, residuals: np.ndarray) -> None:
        self.reads = ("signs", "samples") if wild else ("rows",)
        self._fitted, self._residuals = fitted, residuals

    def estimate(self) -> Batch:
        return super().estimate() if self.sample.k == 1 else self._attempt(*self._rows_and_response())

    def _rows_and_response(self) -> tuple[np.ndarray, np.ndarray]:
        """Those of the bound sample. A resample of the wild scheme has its signs in a second column."""
        rows, *signs = self.sample.values.T.astype(np.intp)
        return rows, self._fitted[rows] + self._residuals[rows] * signs[0] if signs else self.y[rows]

    def fit(self, rows: np.ndarray, y: np.ndarray) -> Any:
        salt = rows.tobytes() + (y.tobytes() if y.dtype.kind == "f" else b"")
        units = rows if self._clusters is None else self._clusters[rows]
        model = ready(self._template, zlib.crc32(salt, self._seed), rows, units)
        if isinstance(model, FrozenEstimator):
            return model
        model.fit(take_rows(self.X, rows), y.copy(), **self.fit_parameters(rows))
        return model

    def unfitted(self) -> Any:
        rows = np.arange(len(self.y))
        return ready(self._template, self._seed, rows, rows)

    def fit_parameters(self, rows: Any) -> dict[str, np.ndarray]:
        return {} if self.weights is None else {weight_parameter(self._template): self.weights[rows]}

    def from_rows(self, rows: np.ndarray) -> Batch:
        return self._with_errors(self._residuals[rows])

    def from_signs(self, signs: np.ndarray) -> Batch:
        return self._with_errors(self._residuals * signs)

    def _can_run_wild(self) -> bool:
        last = unwrap(self.model)[1]
        return is_classifier(last) or isinstance(last, PoissonRegressor | GammaRegressor | TweedieRegressor)

    def _with_errors(self, errors: np.ndarray) -> Batch:
        return join([self._attempt(np.arange(len(self.y)), self._fitted + row) for row in errors])

    def _read(self, model: Any, rows: np.ndarray, y: np.ndarray) -> np.ndarray:
        if self.function is None:
            return self.design.values(model, take_rows(self.X, rows), rows)

        def values_of(some_model: Any) -> np.ndarray:
            return read_parts(self._call(some_model, rows, y), self.parts, name_of(self.function))

        values, last = values_of(model), unwrap(self.model)[1]
        if "coef_" in vars(last) and not is_penalised(last) and len(lost := self.design.lost(rows)):
            values[self._undetermined(values_of, self.design.shifted(self.model, lost))] = np.nan
        return values


def takes_data(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind("model")
    except TypeError:
        return True
    except ValueError:
        pass
    return False


def takes_weights(function: Callable[..., Any]) -> bool:
    return takes_data(function) and "sample_weight" in inspect.signature(function).parameters


def prediction(rows: Any, model: Any) -> np.ndarray:
    rows = take_rows(rows)  # a step with copy=False would change them
    if not is_classifier(model):
        return np.asarray(model.predict(rows))
    if len(model.classes_) != 2 or not hasattr(model, "predict_proba"):
        raise IncompatibleMethodError(
            "A classifier's band is for predict_proba with two classes. Otherwise give a statistic."
        )
    return np.asarray(model.predict_proba(rows)[:, 1])
