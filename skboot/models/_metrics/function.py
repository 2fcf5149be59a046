"""A metric that the user gives as a function."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..._data.batch import Batch
from ..._data.sample import Labels, Sample
from ...exceptions import IncompatibleMethodError, InvalidParameterError
from ...statistics._returns import name_of, require_result, to_floats
from ...statistics._statistic import LOOP_OVERHEAD
from .inputs import apparent_classes, columns_of, warn_of_whole_predict_proba
from .metric import Metric, Variant, against_the_rest, positions
from .predictions import Predictions


class FunctionMetric(Metric):
    """It is called with arrays, once for each model and resample."""

    reads = ("samples",)
    overhead = LOOP_OVERHEAD

    def __init__(self, name: str, function: Callable[..., Any], data: Predictions) -> None:
        self.function = function
        super().__init__(name, Variant("function"), data)

    def read(self, data: Predictions) -> None:
        self._truth, self.classes = data.truth, apparent_classes(data)
        self.take([column.to_numpy(copy=True) for column in columns_of(data).values()])
        warn_of_whole_predict_proba(self._predictions)
        self._more = {}
        if data.event is not None:
            self._more[_event_argument(self.function)], self.classes = data.event, None

    def take(self, predictions: list[np.ndarray]) -> None:
        self._predictions = predictions

    def needed_classes(self) -> Labels | None:
        return None if self.classes is None else against_the_rest(self.classes.codes)

    def of_counts(self, counts: np.ndarray) -> Batch:
        return Batch(np.array([self._values(np.repeat(np.arange(self.n_rows), own)) for own in counts]).T)

    def from_samples(self, samples: Iterable[Sample]) -> Batch:
        return Batch(np.array([self._values(positions(sample)) for sample in samples]).T)

    def _values(self, rows: np.ndarray) -> list[float]:
        values = []
        for predictions in self._predictions:
            more = {name: column[rows] for name, column in self._more.items()}
            result = self.function(self._truth[rows], predictions[rows], **more)
            found = to_floats(require_result(result, self.name), self.name)
            if len(found) != 1:
                raise InvalidParameterError(
                    f"The metric {self.name!r} must return one number; got {len(found)}."
                )
            values.append(found[0])
        return values


def _event_argument(function: Callable[..., Any]) -> str:
    for name in ("event", "event_observed"):  # the second is lifelines' name
        if name in inspect.signature(function).parameters:
            return name
    raise IncompatibleMethodError(
        f"The metric {name_of(function)!r} cannot honour event: it needs an argument of that name."
    )
