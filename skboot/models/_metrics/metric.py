"""The base class of metrics, and the differences between models."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from ..._data.batch import Batch
from ..._data.sample import Labels, Sample
from ..._engine.runs import SampleRun
from ..._methods.permutation.groups import Pair
from ...statistics._statistic import Statistic
from .._model_data import ModelData

_MOST_PUT_BACK = 2  # classes, on average in a resample


class Metric(Statistic):
    """One value for each model. It is bound to a sample whose one column holds positions in the data."""

    family = "model"
    per_column = False
    reads: tuple[str, ...] = ("counts", "samples")
    classes: Labels | None = None  # those of the truth, if it has classes
    positive: Any = None  # the label of the positive class, if there is one
    durations = False  # whether the values are

    def __init__(self, name: str, data: ModelData, pos_label: Any) -> None:
        self.name, self.parts, self.models, self.n_rows = name, [name], data.features.names, data.n
        self.read(data, pos_label)

    def read(self, data: ModelData, pos_label: Any) -> None:
        """Check the data, and prepare for `of_counts`."""
        raise NotImplementedError

    def of_counts(self, counts: np.ndarray) -> Batch:
        """The values from (b, n) counts of the rows of the data."""
        raise NotImplementedError

    def kept_classes(self) -> Labels | None:
        """Those that every resample must hold. To put many back would take the variation out of it."""
        if self.classes is None or np.exp(-np.bincount(self.classes.codes)).sum() > _MOST_PUT_BACK:
            return None
        return self.classes

    def differences(self, pairs: list[Pair]) -> Statistic:
        return Differences(self, pairs).on(self.sample)

    @property
    def n_values(self) -> int:
        return len(self.models)

    def labels(self) -> list[tuple[Any, str]]:
        return [(model, self.name) for model in self.models]

    def details(self) -> tuple[tuple[str, Any], ...]:
        return () if self.positive is None else (("positive_class", self.positive),)

    def timed(self) -> np.ndarray:
        return np.full(self.n_values, self.durations)

    def estimate(self) -> Batch:
        with np.errstate(all="ignore"):
            return self.from_samples([self.sample])

    def from_samples(self, samples: Iterable[Sample]) -> Batch:
        return self.of_counts(np.array([np.bincount(positions(s), minlength=self.n_rows) for s in samples]))

    def from_counts(self, counts: np.ndarray) -> Batch:
        if self._rows is None:
            return self.of_counts(counts)
        spread = np.zeros((len(counts), self.n_rows), dtype=counts.dtype)
        np.add.at(spread.T, self._rows, counts.T)
        return self.of_counts(spread)

    def _load(self, sample: Sample) -> None:
        rows = positions(sample)
        self._rows = None if np.array_equal(rows, np.arange(self.n_rows)) else rows


class Differences(Statistic):
    """For each pair of models, the metric of the first less that of the second, on the same rows."""

    family = "model"
    per_column = False

    def __init__(self, metric: Metric, pairs: list[Pair]) -> None:
        self.metric, self.pairs = metric, pairs
        self.name, self.reads, self.overhead = f"{metric.name} difference", metric.reads, metric.overhead
        self.parts, span = [self.name], metric.bounds[1] - metric.bounds[0]
        self.bounds = (-span, span)

    @property
    def n_values(self) -> int:
        return len(self.pairs)

    def labels(self) -> list[tuple[Any, str]]:
        return [
            (f"{self.metric.models[a]} against {self.metric.models[b]}", self.name) for a, b in self.pairs
        ]

    def timed(self) -> np.ndarray:
        return np.full(self.n_values, self.metric.durations)

    def between(self, values: np.ndarray) -> np.ndarray:
        """From a row for each model to a row for each pair."""
        first, second = np.transpose(self.pairs)
        return values[first] - values[second]

    def estimate(self) -> Batch:
        return Batch(self.between(self.metric.estimate().value))

    def from_counts(self, counts: np.ndarray) -> Batch:
        return Batch(self.between(self.metric.from_counts(counts).value))

    def _load(self, sample: Sample) -> None:
        self.metric = self.metric.on(sample)


class DifferenceRun(SampleRun):
    """Its replicates are the differences between those that the models already have."""

    def __init__(self, models: SampleRun, pairs: list[Pair]) -> None:
        assert isinstance(models.statistic, Metric)
        super().__init__(models.resampler, models.statistic.differences(pairs), models.plan)
        self.models, self._plain_differences = models, Differences(models.statistic, pairs)

    @property
    def pairs(self) -> list[Pair]:
        return self._plain_differences.pairs

    @cached_property
    def influence(self) -> np.ndarray:
        return self._plain_differences.between(self.models.influence)

    def _replicate(self) -> Batch:
        return Batch(self._plain_differences.between(self.models.replicates().value))


def positions(sample: Sample) -> np.ndarray:
    return sample.values[:, 0].astype(np.intp)
