"""Metrics that are a mean loss, or one over the variance of the truth."""

import copy
from typing import Any

import numpy as np

from ..._data.batch import Batch
from ..._engine.runs import SampleRun
from ..._methods.confidence_distribution import ConfidenceDistribution
from ..._methods.permutation.groups import Pair
from ...exceptions import InvalidDataError
from ...intervals._limits import Limits, OrderLimits
from ...intervals._replicates import Replicates
from ...intervals._scales import Scale
from ...intervals._studentized import Studentized
from ...statistics._statistic import EPS, Statistic
from .inputs import numbers
from .metric import Differences, Metric, OfClassScores
from .predictions import Predictions


class MeanLoss(Metric):
    """`offset` plus the sum of the rows' `losses` over that of their sizes. The errors allow for clusters."""

    bounds = (0.0, np.inf)
    losses: np.ndarray  # (models, n)
    offset = 0.0
    _firsts: Any  # a row of each unit

    def read(self, data: Predictions) -> None:
        (*predictions, self._observed), timed = numbers(data, self.name, by_order=False)
        self.durations = timed and self.variant.kind in ("mean_absolute_error", "root_mean_squared_error")
        self.take(predictions)

    @property
    def squares_errors(self) -> bool:
        return self.variant.kind in ("mean_squared_error", "root_mean_squared_error", "r2")

    def take(self, predictions: list[np.ndarray]) -> None:
        errors = np.abs(np.array(predictions) - self._observed)
        self.set_losses(errors if self.variant.kind == "mean_absolute_error" else errors**2, np.inf)

    def needed_classes(self) -> None:
        return None

    def set_losses(self, losses: np.ndarray, most: float) -> None:
        """With the sign of the metric, which is negative under scikit-learn's names."""
        self.losses = self.variant.sign * losses
        self.bounds = (0.0, most) if self.variant.sign > 0 else (-most, 0.0)

    def of_counts(self, counts: np.ndarray) -> Batch:
        weights = counts.astype(float)
        sizes = self._sizes(weights)
        total = np.einsum("bn,bn->b", weights, np.broadcast_to(sizes, weights.shape))
        ratios = self.losses @ weights.T / np.where(total > 0, total, np.nan)
        if not self.gives_errors:
            return Batch(self.offset + ratios)
        squares, drawn = [], weights[:, self._firsts]
        unit_sizes = self._unit_rows if sizes.ndim == 1 else self._by_unit(sizes)
        for losses, ratio in zip(self._unit_losses, ratios, strict=True):
            own = losses - ratio[:, None] * unit_sizes
            squares.append(np.einsum("bg,bg,bg->b", drawn, own, own))
        # What is left of equal losses is rounding.
        error = np.sqrt(squares) / total
        return Batch(self.offset + ratios, error=error * (error > 4 * EPS * np.abs(ratios)))

    def differences(self, pairs: list[Pair]) -> Statistic:
        """A difference of mean losses is a mean loss, and so has the same formula for its error."""
        plain, other = Differences(self, pairs), copy.copy(self)
        other.losses, other.offset, other.bounds = plain.between(self.losses), 0.0, plain.bounds
        other.models, other.name = tuple(name for name, _ in plain.labels()), plain.name
        return other.on(self.sample)

    def _sizes(self, weights: np.ndarray) -> np.ndarray:
        return np.ones(self.n_rows)

    def _by_unit(self, rows: np.ndarray) -> np.ndarray:
        return rows if self._order is None else np.add.reduceat(rows[..., self._order], self._starts, axis=-1)

    def _load(self, sample: Any) -> None:
        super()._load(sample)
        self.formula_reads = self.reads if self._rows is None else ()
        self._order, self._firsts = None, slice(None)
        if sample.groups is not None and self._rows is None:
            self._order, self._starts, _ = sample.groups.runs
            self._firsts = sample.groups.firsts
        self._unit_losses, self._unit_rows = self._by_unit(self.losses), self._by_unit(np.ones(self.n_rows))


class RootLoss(MeanLoss):
    """The root mean squared error. A difference of two roots is that of their squares, over their sum."""

    _pairs: list[Pair] | None = None

    def take(self, predictions: list[np.ndarray]) -> None:
        super().take(predictions)
        self._squares = np.abs(self.losses)

    def of_counts(self, counts: np.ndarray) -> Batch:
        squares, roots = super().of_counts(counts), np.sqrt(self._squares @ counts.T / counts.sum(axis=1))
        sums = 2 * roots if self._pairs is None else roots[np.array(self._pairs)].sum(axis=1)
        sums[sums == 0] = 1
        value = self.variant.sign * roots if self._pairs is None else squares.value / sums
        return Batch(value, error=None if squares.error is None else squares.error / sums)

    def differences(self, pairs: list[Pair]) -> Statistic:
        other = super().differences(pairs)
        assert isinstance(other, RootLoss)
        other._pairs = pairs  # noqa: SLF001
        return other


class R2(MeanLoss):
    bounds = (-np.inf, 1.0)
    offset = 1.0

    def read(self, data: Predictions) -> None:
        super().read(data)
        if not np.ptp(self._observed):
            raise InvalidDataError("y is constant, so there is no variance for 'r2' to explain.")
        self._truth = self._observed - self._observed.mean()

    def set_losses(self, losses: np.ndarray, most: float) -> None:
        self.losses = -losses

    def _sizes(self, weights: np.ndarray) -> np.ndarray:
        centred = self._truth - (weights @ self._truth / weights.sum(axis=1))[:, None]
        return centred**2 * (np.abs(centred) > 8 * EPS * np.abs(self._truth))


class ProbabilityLoss(MeanLoss, OfClassScores):
    """The log loss, or the Brier score. That of a matrix is summed over the classes, and so can reach 2."""

    wants = "chances"

    def read(self, data: Predictions) -> None:
        self.take(self.read_scores(data))

    def take(self, predictions: list[np.ndarray]) -> None:
        losses, if_wrong = np.transpose([self._losses(own) for own in predictions], (1, 0, 2))
        most = np.inf if self.variant.kind == "log_loss" else float(predictions[0].ndim)
        self.set_losses(np.ascontiguousarray(losses), most)
        self.if_wrong = self.variant.sign * if_wrong

    def _losses(self, chances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each row's; and what it would be, on average, if the row were of another class."""
        assert self.classes is not None
        if chances.ndim == 1:
            chances, codes = np.column_stack([1 - chances, chances]), self._is_positive.astype(np.intp)
            each = chances[:, ::-1] ** 2
        else:
            codes, each = self.classes.codes, (chances**2).sum(axis=1, keepdims=True) - 2 * chances + 1
        if self.variant.kind == "log_loss":
            each = -np.log(np.clip(chances, EPS, 1 - EPS))
        own = codes[:, None] == np.arange(each.shape[1])
        return each[own], each[~own].reshape(len(codes), -1).mean(axis=1)


def signed_square(x: Any) -> Any:
    return x * np.abs(x)


def signed_root(x: Any) -> Any:
    return np.sign(x) * np.sqrt(np.abs(x))


class BoundedStudentized(Studentized):
    @classmethod
    def of(cls, metric: Statistic) -> "BoundedStudentized":
        """The limits of a root are the roots of those of its square."""
        return cls((signed_square, signed_root) if isinstance(metric, RootLoss) else None)

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        limits = super()._build(replicates, scale)
        assert isinstance(limits, OrderLimits)
        return OrderLimits(*(np.clip(ends, *replicates.bounds) for ends in (limits.lower, limits.upper)))


class PseudoObservation(ConfidenceDistribution):
    """The mean loss with one more row, like one of these but of the other class, at a random weight.

    A model that is sure and happens to be right on every row has losses that hardly vary. With clusters, the
    weight is between that of a row and that of a cluster.
    """

    name = "one more miss"
    in_words = "supposing that one more row had been missed"
    never_degenerate = True

    def _draws(self, run: SampleRun, index: int, rng: np.random.Generator) -> Batch:
        metric, count, estimate = run.statistic, run.plan.n_resamples, run.estimate.value[index, 0]
        assert isinstance(metric, ProbabilityLoss)
        weight, loss = (
            rng.beta(1, np.sqrt(run.n_units * metric.n_rows), count),
            rng.choice(metric.if_wrong[index], count),
        )
        moved = estimate + weight * (loss - estimate)
        return Batch(moved, np.minimum(moved, estimate), np.maximum(moved, estimate))
