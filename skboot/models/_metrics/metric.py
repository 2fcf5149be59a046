"""The base class of metrics, and the differences between models."""

import copy
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ..._data.batch import Batch
from ..._data.sample import Labels, Sample
from ..._engine.runs import SampleRun
from ..._methods.permutation.groups import Pair
from ...statistics._statistic import Statistic
from .._class_keeping import worth_keeping
from .inputs import Cut, class_scores, classes_of, positive_code
from .predictions import Predictions


class Variant(NamedTuple):
    """What the name of a metric stands for."""

    kind: str
    sign: int = 1
    macro: bool = False  # it is the mean over the classes, even if there are two or one is the positive

    def is_over_classes(self, data: Predictions) -> bool:
        return data.n_classes > 2 and (self.macro or data.pos_label is None)


class Metric(Statistic):
    """One value for each model. It is bound to a sample whose one column holds positions in the data."""

    family = "model"
    per_column = False
    reads: tuple[str, ...] = ("counts", "samples")
    classes: Labels | None = None  # those of the truth, if it has classes
    positive: Any = None  # the label of the positive class, if there is one
    durations = False  # whether the values are

    wants = "numbers"  # what a fitted model must give it: "numbers", "labels", "scores" or "chances"
    runs_wild = False  # on a few rows it can be huge or infinite, so that a mean says little
    cut: Cut | None = None  # how scores became labels, if they did

    def __init__(self, name: str, variant: Variant, data: Predictions) -> None:
        self.name, self.variant, self.models, self.n_rows = name, variant, tuple(data.models), len(data.truth)
        self.read(data)
        self.parts = [self.name]

    @cached_property
    def variant(self) -> Variant:
        """A metric that an earlier release stored has only its name."""
        return Variant(self.name)

    def read(self, data: Predictions) -> None:
        """Check the data, and `take` the predictions."""
        raise NotImplementedError

    def take(self, predictions: list[np.ndarray]) -> None:
        """Prepare for `of_counts`, from each model's predictions in the form that `coded` gives."""
        raise NotImplementedError

    def coded(self, predictions: np.ndarray) -> np.ndarray:
        """One model's values, labels or (n, classes) scores, in the form that this metric works with."""
        return predictions

    def of_model(self, predictions: np.ndarray) -> Self:
        """The metric of one other model on the same rows. Nothing is checked, so that it is fast."""
        other = copy.copy(self)
        other.take([self.coded(predictions)])
        return other

    def of_counts(self, counts: np.ndarray) -> Batch:
        """The values from (b, n) counts of the rows of the data."""
        raise NotImplementedError

    def kept_classes(self) -> Labels | None:
        """Those that every resample must hold."""
        return worth_keeping(self.classes)

    def needed_classes(self) -> Labels | None:
        """Those that any rows must hold for their score to mean what that of all the rows does."""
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


class OfClassScores(Metric):
    """It reads the scores of the positive class; or, if it has none, a matrix with those of each class."""

    wants = "scores"
    _code: int

    def read_scores(self, data: Predictions) -> list[np.ndarray]:
        self.classes, by_order = classes_of(data, self.name), self.wants == "scores"
        if self.variant.is_over_classes(data):
            return class_scores(data, self.classes, self.name, None, by_order)
        self._code = positive_code(self.classes, data.pos_label)
        self.positive, self._is_positive = self.classes.names()[self._code], self.classes.codes == self._code
        return class_scores(data, self.classes, self.name, self._code, by_order)

    def needed_classes(self) -> Labels | None:
        assert self.classes is not None
        return self.classes if self.positive is None else against_the_rest(self.classes.codes, self._code)

    def coded(self, predictions: np.ndarray) -> np.ndarray:
        return predictions if self.positive is None else predictions[:, self._code]


class Differences(Statistic):
    """For each pair of models, the metric of the first less that of the second, on the same rows."""

    family = "model"
    per_column = False

    def __init__(self, metric: Metric, pairs: list[Pair]) -> None:
        self.metric, self.pairs = metric, pairs
        self.name, self.reads, self.overhead = f"{metric.name} difference", metric.reads, metric.overhead
        self.parts, span = [self.name], metric.bounds[1] - metric.bounds[0]
        self.bounds, self.has_robust_spread = (-span, span), metric.has_robust_spread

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


def against_the_rest(codes: np.ndarray, code: int | None = None) -> Labels:
    """Two classes: the one with this code, or else the commonest, and all the others."""
    return Labels(
        (codes == (np.bincount(codes).argmax() if code is None else code)).astype(np.intp), np.arange(2)
    )


def positions(sample: Sample) -> np.ndarray:
    return sample.values[:, 0].astype(np.intp)
