"""The user's own function as a statistic."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._common.warning import warn
from .._data.batch import Batch
from .._data.durations import DAY, is_duration
from .._data.sample import Sample
from ..exceptions import IncompatibleMethodError, InvalidParameterError, UnreliableWarning
from ._statistic import LOOP_OVERHEAD, Statistic


class Function(Statistic):
    """A callable. It gets `event`, `strata`, `groups` and `weights` as keywords if it names them."""

    honours = ("event",)  # if the function does, which `check` finds out

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.name = name_of(function)
        try:
            parameters = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):  # built-ins such as max have no signature
            parameters = []
        self._keywords = {p.name for p in parameters[1:]}
        # The methods of pandas have an axis too, but take no arrays.
        if (getattr(function, "__module__", None) or "").startswith("pandas."):
            self._keywords -= {"axis"}
        self._open_ended = any(p.kind is p.VAR_KEYWORD for p in parameters)
        self.n_samples = sum(
            p.default is p.empty and p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)
            for p in parameters
            if p.name not in ("axis", "event", "strata", "groups", "weights")
        )
        self._needs_weights = any(p.name == "weights" and p.default is p.empty for p in parameters)
        self.per_column = "axis" in self._keywords
        self._with_roles = False
        self.parts = []
        self._timed: list[bool] = []
        self._resamples_first = False

    def timed(self) -> np.ndarray:
        return np.array(self._timed)

    def try_out(self) -> None:
        """Call the function once on the data, to learn the shape and the names of what it returns."""
        sample = self.sample
        try:
            results = self._call(sample)
        except (KeyError, AttributeError) as error:
            # A column named as strata, groups or event is no variable, but a function may ask for it.
            if not any(str(name) in str(error) for _, name in sample.layout.roles):
                raise
            self._with_roles = True
            results = self._call(sample)
        estimates = np.concatenate([to_floats(result, self.name) for result in results])
        self.parts = part_names(results[0], self.name)
        self._timed = [is_duration(item) for result in results for item in _items(result)]
        if self.per_column and "values" in self.reads:
            self._learn_block_layout(sample.values[:, 0])
        self._warn_of_extremes(estimates)

    def estimate(self) -> Batch:
        return self._collect([self._call(self.sample)])

    def from_samples(self, samples: Any) -> Batch:
        return self._collect([self._call(sample) for sample in samples])

    def from_weights(self, weights: np.ndarray) -> Batch:
        return self._collect([self._call(self.sample, row / row.sum()) for row in weights])

    def from_values(self, values: np.ndarray) -> Batch:
        if self.per_column:
            results = [np.asarray(self.function(block, axis=-1), dtype=float) for block in values]
            count = values.shape[1]
            shaped = [
                r.reshape(count, -1).T if self._resamples_first else r.reshape(-1, count) for r in results
            ]
            return Batch(np.concatenate(shaped))
        resamples = values[0] if self.sample.layout.flat else np.ascontiguousarray(np.moveaxis(values, 0, -1))
        return self._collect([[result] for result in map(self.function, resamples)])

    def _load(self, sample: Sample) -> None:
        layout = sample.layout
        bare = not (
            self._extras(sample) or self.n_samples > 1 or self._needs_weights or any(layout.durations)
        )
        arrays = bare and (self.per_column or layout.container is np.ndarray)
        self.reads = ("values",) * arrays + ("samples",) + ("weights",) * ("weights" in self._keywords)
        self.overhead = 0 if arrays and self.per_column else LOOP_OVERHEAD

    def check(self, sample: Sample, where: str) -> None:
        if self.per_column:
            sample.require_numbers(f"{self.name}, which has an axis argument,")
            if sample.event is not None:
                sample.require_durations("a censored analysis")
        n_strata = 0 if sample.strata is None else len(sample.strata.levels)
        if self.n_samples > 1 and self.n_samples != n_strata:
            raise IncompatibleMethodError(
                f"The function {self.name} needs {self.n_samples} arguments, but a statistic gets the whole "
                f"resample as one, or one for each of the strata (here {n_strata or 'none'}). Wrap it in a "
                "lambda, or fix its other arguments with functools.partial."
            )
        if sample.event is not None and "event" not in self._keywords and not self._reacts_to_event(sample):
            raise IncompatibleMethodError(
                f"The function {self.name} cannot honour event, and would take censored times for events. "
                "Give it an argument called event, or use 'median', RestrictedMean or SurvivalAt."
            )

    def _reacts_to_event(self, sample: Sample) -> bool:
        """Whether a function that takes any keyword really reads this one."""
        if not self._open_ended or self.per_column:
            return False
        flags = (np.ones(sample.n, dtype=bool), np.arange(sample.n) % 2 == 0, sample.observed)
        results = [to_floats(self._call(replace(sample, event=event))[0], self.name) for event in flags]
        return any(not np.array_equal(results[0], other, equal_nan=True) for other in results)

    def _extras(self, sample: Sample) -> dict[str, np.ndarray]:
        extras = {} if sample.event is None else {"event": sample.event.copy()}
        if "strata" in self._keywords and sample.strata is not None:
            extras["strata"] = sample.strata.decode()
        if "groups" in self._keywords and sample.groups is not None:
            extras["groups"] = sample.groups.codes.copy()
        return extras

    def _call(self, sample: Sample, weights: np.ndarray | None = None) -> list[Any]:
        """The function's result for each column, or its one result."""
        keywords: dict[str, Any] = self._extras(sample)
        if weights is not None or self._needs_weights:
            keywords["weights"] = np.full(sample.n, 1 / sample.n) if weights is None else weights
        pieces = [sample]
        if self.n_samples > 1 and sample.strata is not None:
            members = sample.strata.members()
            pieces = [sample.take(rows) for rows in members]
            keywords = {name: [column[rows] for rows in members] for name, column in keywords.items()}
        if not self.per_column:
            return [self.function(*(piece.to_user(self._with_roles) for piece in pieces), **keywords)]
        return [self._call_on_column(pieces, j, keywords) for j in range(sample.k)]

    def _call_on_column(self, pieces: list[Sample], j: int, keywords: dict[str, Any]) -> Any:
        columns = [piece.values[:, j].copy() for piece in pieces]
        result = self.function(*columns, axis=-1, **keywords)
        if not pieces[0].layout.durations[j]:
            return result
        # Few functions take timedeltas, so they get days; a result that doubles with the data is in days too.
        if not self._timed:
            doubled = to_floats(self.function(*(2 * c for c in columns), axis=-1, **keywords), self.name)
            if np.allclose(doubled, 2 * to_floats(result, self.name), atol=0) and doubled.any():
                return to_floats(result, self.name) * np.timedelta64(86_400 * 10**9, "ns")
        return result

    def _collect(self, results: list[list[Any]]) -> Batch:
        if len(results[0]) == 1 and all(isinstance(result, float) for (result,) in results):
            values = np.array(results).T
        else:
            rows = [np.concatenate([self._in_order(item) for item in items]) for items in results]
            values = np.array(rows).T if len(set(map(len, rows))) == 1 else np.empty((0, 0))
        if len(values) != self.n_values:
            raise InvalidParameterError(
                f"The function {self.name} must return the same {self.n_values} value(s) "
                "for every resample. If a resample can lack a level, reindex the result or use strata."
            )
        return Batch(values)

    def _in_order(self, result: Any) -> np.ndarray:
        """Named values in the order that the data gave; none if the names are others."""
        values = to_floats(result, self.name)
        if not isinstance(result, Mapping | pd.Series) or (names := part_names(result, "")) == self.parts:
            return values
        same = sorted(names) == sorted(self.parts)
        return values[[names.index(name) for name in self.parts]] if same else values[:0]

    def _learn_block_layout(self, column: np.ndarray) -> None:
        """Check that the function respects `axis`, and see on which side it puts several values."""
        count = len(self.parts) + 1
        shape = np.shape(self.function(np.tile(column, (count, 1)), axis=-1))
        if np.prod(shape) != count * len(self.parts) or count not in (shape[0], shape[-1]):
            raise InvalidParameterError(
                f"The function {self.name} has an axis argument, but gave shape {shape} for {count} "
                "resamples with axis=-1. It must reduce that axis alone."
            )
        self._resamples_first = shape[-1] != count

    def _warn_of_extremes(self, estimates: np.ndarray) -> None:
        values = self.sample.values
        smallest, largest = values.min(axis=0), values.max(axis=0)
        # A median of tied data may equal an extreme too, so a shared extreme counts only by name.
        named = self.name.removeprefix("nan").removeprefix("a") in ("min", "max", "ptp")
        low, high = ((values == end).sum(axis=0) == 1 for end in (smallest, largest))
        extremes = np.concatenate([smallest[low], largest[high], (largest - smallest)[low & high]])
        if named or np.isin(estimates, extremes).any():
            warn(
                "The statistic rests on a minimum or maximum, for which the bootstrap is unreliable: its "
                "intervals do not hold their level, however many rows there are.",
                UnreliableWarning,
            )


def name_of(function: Any) -> str:
    name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
    return "statistic" if name == "<lambda>" else name


def part_names(result: Any, name: str) -> list[str]:
    """A label for each value that a function returned."""
    if isinstance(result, Mapping | pd.Series):
        return [str(key) for key, _ in result.items()]
    if hasattr(result, "_fields") and len(result._fields) == len(result):
        return list(result._fields)
    count = len(_items(result))
    return [name] if count == 1 else [f"{name}[{i}]" for i in range(count)]


def to_floats(result: Any, name: str) -> np.ndarray:
    """What a function returned, as a flat array; durations become days."""
    items = _items(result)
    if items.dtype.kind in "biuf" and len(items):
        return items.astype(float)
    try:
        if items.dtype.kind in "Om" and len(items) and not any(isinstance(item, str) for item in items):
            return np.array(
                [pd.Timedelta(item) / DAY if is_duration(item) else float(item) for item in items]
            )
    except (TypeError, ValueError):
        pass
    raise InvalidParameterError(f"The function {name} must return one number or several; got {result!r}.")


def _items(result: Any) -> np.ndarray:
    items = list(result.values()) if isinstance(result, Mapping) else result
    try:
        return np.ravel(np.asarray(items))
    except ValueError:  # ragged, which to_floats reports
        return np.array(items, dtype=object)
