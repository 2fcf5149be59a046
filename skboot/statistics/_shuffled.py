"""Statistics of X against a shuffled y."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .._data.batch import Batch, contrast
from .._data.design import check_design
from .._data.sample import Sample
from ..exceptions import IncompatibleMethodError, InvalidParameterError
from ._callable import name_of, part_names, to_floats
from ._statistic import LOOP_OVERHEAD, Statistic


class Shuffled(Statistic):
    """Reads (b, n) row orders, each of which gives position i the y of row `rows[i]`."""

    family = "shuffled"
    reads = ("rows",)

    def codes(self) -> np.ndarray:
        """y as integers that are equal where y is."""
        assert self.sample.y is not None
        return self.sample.y.codes

    def estimate(self) -> Batch:
        return self.from_rows(np.arange(self.sample.n)[None])

    def from_rows(self, rows: np.ndarray) -> Batch:
        raise NotImplementedError


class ShuffledBuiltIn(Shuffled):
    """Wraps a built-in statistic, and takes its names and its checks."""

    def __init__(self, inner: Statistic, name: str) -> None:
        self.inner, self.name, self.per_column = inner, name, inner.per_column

    def timed(self) -> np.ndarray:
        return self.inner.timed()

    def _load(self, sample: Sample) -> None:
        self.inner = self.inner.on(sample)

    def check(self, sample: Sample, where: str) -> None:
        self.inner.check(sample, where)


class ShuffledDifference(ShuffledBuiltIn):
    """The second group's statistic less the first's."""

    def from_rows(self, rows: np.ndarray) -> Batch:
        second = self.codes()[rows]
        return contrast(self.inner.from_counts(second), self.inner.from_counts(1 - second), ratio=False)

    def check(self, sample: Sample, where: str) -> None:
        for label, part in sample.by_group().items():
            place = f"{where} in group {label!r}"
            self.inner.check(part if part.event is None else check_design(part, place), place)


class ShuffledCorrelation(ShuffledBuiltIn):
    def labels(self) -> list[tuple[Any, str]]:
        return self.inner.labels()

    def codes(self) -> np.ndarray:
        return np.unique(self.sample.values[:, 1], return_inverse=True)[1]

    def from_rows(self, rows: np.ndarray) -> Batch:
        x, y = self.sample.values.T
        return self.inner.from_values(np.stack([np.broadcast_to(x, rows.shape), y[rows]]))


class ShuffledFunction(Shuffled):
    """The user's `f(x, y)`: x is X as it was given, and y an array."""

    per_column = False
    overhead = LOOP_OVERHEAD

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.name = function, name_of(function)

    def from_rows(self, rows: np.ndarray) -> Batch:
        results = [to_floats(self._call(self._y[order]), self.name) for order in rows]
        if any(len(result) != self.n_values for result in results):
            raise InvalidParameterError(
                f"The function {self.name} must always return {self.n_values} value(s)."
            )
        return Batch(np.array(results).T)

    def _call(self, y: np.ndarray) -> Any:
        keywords = {} if self.sample.event is None else {"event": self.sample.event.copy()}
        return self.function(self.sample.to_user(), y, **keywords)

    def _load(self, sample: Sample) -> None:
        assert sample.y is not None
        self._y = sample.y.decode()
        self.parts = part_names(self._call(self._y.copy()), self.name)

    def check(self, sample: Sample, where: str) -> None:
        try:
            signature = inspect.signature(self.function)
        except (TypeError, ValueError):
            return
        try:
            signature.bind("x", "y", **({} if sample.event is None else {"event": None}))
        except TypeError:
            wanted = "f(x, y)" if sample.event is None else "f(x, y, event=event)"
            raise IncompatibleMethodError(f"The function {self.name} must be callable as {wanted}.") from None
