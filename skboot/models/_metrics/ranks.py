"""Metrics of the order in which a model puts the rows, from cumulative counts."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._data.batch import Batch
from ..._data.sample import Labels
from ...exceptions import InvalidDataError
from .bounded import Bounded
from .inputs import numbers
from .metric import OfClassScores
from .predictions import Predictions


@dataclass(frozen=True)
class ScorePairs:
    """The pairs of one of `rows` with one of `others`. Both are in the order of their scores."""

    rows: np.ndarray
    others: np.ndarray
    below: np.ndarray  # for each of `rows`, how many of the others have a lower score
    up_to: np.ndarray | None  # and how many have no higher one, if there are ties

    @classmethod
    def of(cls, scores: np.ndarray, rows: np.ndarray, others: np.ndarray) -> "ScorePairs":
        rows, others = (some[np.argsort(scores[some], kind="stable")] for some in (rows, others))
        below, up_to = (np.searchsorted(scores[others], scores[rows], side) for side in ("left", "right"))
        return cls(rows, others, below, None if (below == up_to).all() else up_to)

    def cumulative(self, counts: np.ndarray) -> np.ndarray:
        sums = np.zeros((len(counts), len(self.others) + 1), dtype=counts.dtype)
        np.cumsum(_take(counts, self.others), axis=1, out=sums[:, 1:])
        return sums

    def at_least(self, counts: np.ndarray) -> np.ndarray:
        """For each of `rows`, the count of the others whose score is as high."""
        sums = self.cumulative(counts)
        return sums[:, -1:] - _take(sums, self.below)

    def beaten(self, sums: np.ndarray) -> np.ndarray:
        """For each of `rows`, the count of the others with a lower score, and half of those with the same."""
        lower = _take(sums, self.below)
        return lower if self.up_to is None else (lower + _take(sums, self.up_to)) / 2

    def total(self, counts: np.ndarray, each: np.ndarray) -> np.ndarray:
        """The sum of a value for each of `rows`, as often as it was drawn."""
        return np.einsum("bn,bn->b", _take(counts, self.rows).astype(float), each.astype(float, copy=False))


def _take(counts: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return counts.take(columns, axis=1, mode="clip")  # they are in range; "clip" skips the check


class _OfTwoClasses(Bounded, OfClassScores):
    def read(self, data: Predictions) -> None:
        self.take(self.read_scores(data))

    @classmethod
    def of_class(cls, is_positive: np.ndarray, scores: list[np.ndarray]) -> Self:
        own = cls.__new__(cls)
        own._is_positive, own.n_rows = is_positive, len(is_positive)  # noqa: SLF001
        own.take(scores)
        return own

    def take(self, predictions: list[np.ndarray]) -> None:
        positives, negatives = np.flatnonzero(self._is_positive), np.flatnonzero(~self._is_positive)
        self._pairs = [
            [ScorePairs.of(s, positives, rest) for rest in (negatives, positives)] for s in predictions
        ]


class RocAuc(_OfTwoClasses):
    of_pairs = True

    def of_counts(self, counts: np.ndarray) -> Batch:
        values = []
        for pairs, _ in self._pairs:
            sums = pairs.cumulative(counts)
            negatives = sums[:, -1].astype(float)
            values.append(
                pairs.total(counts, pairs.beaten(sums)) / negatives / (counts.sum(axis=1) - negatives)
            )
        return Batch(np.array(values))

    def row_weights(self, index: int) -> np.ndarray:
        return 1 / np.bincount(self._is_positive)[self._is_positive.astype(int)]


class AveragePrecision(_OfTwoClasses):
    def of_counts(self, counts: np.ndarray) -> Batch:
        values = []
        for negatives, positives in self._pairs:
            true = positives.at_least(counts)
            precision = true / np.maximum(true + negatives.at_least(counts), 1)
            values.append(positives.total(counts, precision) / true[:, 0])
        return Batch(np.array(values))

    def row_weights(self, index: int) -> np.ndarray:
        return self._is_positive / self._is_positive.sum()

    def optimism(self, index: int) -> float:
        """The precision at each positive row counts that row itself, which a new threshold would not."""
        once = np.ones((1, self.n_rows), dtype=int)
        false, true = (pairs.at_least(once)[0] for pairs in self._pairs[index])
        estimate, others = np.mean(true / (true + false)), true + false - 1
        return float(estimate - np.where(others > 0, (true - 1) / np.maximum(others, 1), estimate).mean())


class OverClasses(Bounded, OfClassScores):
    """The mean AUC, or average precision, of each class against the rest. An absent one is left out."""

    def read(self, data: Predictions) -> None:
        self.of_pairs = self.variant.kind == "roc_auc"
        self.take(self.read_scores(data))
        assert self.classes is not None
        sizes, self.jumps = np.bincount(self.classes.codes), not self.of_pairs
        self.lost_variance = float(np.average(sizes / np.maximum(sizes - 1, 0.5), weights=1 / sizes))

    def take(self, predictions: list[np.ndarray]) -> None:
        assert self.classes is not None
        kind = RocAuc if self.of_pairs else AveragePrecision
        self._each = [
            kind.of_class(self.classes.codes == code, [own[:, code] for own in predictions])
            for code in range(len(self.classes.levels))
        ]

    def of_counts(self, counts: np.ndarray) -> Batch:
        values = np.array([own.of_counts(counts).value for own in self._each])
        return Batch(np.nansum(values, axis=0) / (~np.isnan(values)).sum(axis=0))

    def row_weights(self, index: int) -> np.ndarray:
        """A row's weight in its own class. It can hardly be the worst in all the others too."""
        assert self.classes is not None
        return 1 / (len(self._each) * np.bincount(self.classes.codes)[self.classes.codes])

    def optimism(self, index: int) -> float:
        return float(np.mean([own.optimism(index) for own in self._each]))


class Concordance(Bounded):
    """Harrell's C as lifelines has it: a higher prediction stands for a longer life."""

    of_pairs = True

    def read(self, data: Predictions) -> None:
        assert data.event is not None
        self._event = data.event
        self.classes = Labels(self._event.astype(np.intp), np.array([False, True])).compact()
        # A row that is censored at the time of an event has outlived it.
        turns = 2 * np.unique(data.truth, return_inverse=True)[1] + ~self._event
        # So a row has outlived the events of all earlier stages, and no others.
        self._stage = np.searchsorted(np.unique(turns[self._event]), turns)
        self._all = ScorePairs.of(self._stage, np.arange(self.n_rows), np.flatnonzero(self._event))
        if not self._stage.any():
            raise InvalidDataError("No row outlives an event, so 'concordance' has no pairs to compare.")
        self.take(numbers(data, self.name, by_order=True)[0])

    def take(self, predictions: list[np.ndarray]) -> None:
        self._halves = [self._split(scores) for scores in predictions]

    def needed_classes(self) -> None:
        return None

    def of_counts(self, counts: np.ndarray) -> Batch:
        wins = np.zeros((len(self._halves), len(counts)))
        for own, halves in zip(wins, self._halves, strict=True):
            for pairs, before in halves:
                sums = pairs.cumulative(counts)
                own += pairs.total(counts, pairs.beaten(sums) - _take(sums, before))
        return Batch(wins / self._all.total(counts, _take(self._all.cumulative(counts), self._all.below)))

    def row_weights(self, index: int) -> np.ndarray:
        stage = self._stage  # a row that is placed at random loses half of its pairs
        later = self._event * (len(stage) - np.searchsorted(np.sort(stage), stage, "right"))
        return (later + np.searchsorted(np.sort(stage[self._event]), stage)) / (2 * later.sum())

    def _split(self, scores: np.ndarray) -> list[tuple[ScorePairs, np.ndarray]]:
        """Every pair, under the highest binary digit in which the two stages differ.

        Rows are sorted first by the digits above it. The second item counts the others that this puts before.
        """
        ranks, found = np.unique(scores, return_inverse=True)[1], []
        for digit in range(int(self._stage.max()).bit_length()):
            block, late = self._stage >> (digit + 1), (self._stage >> digit) % 2 == 1
            pairs = ScorePairs.of(
                block * len(ranks) + ranks, np.flatnonzero(late), np.flatnonzero(~late & self._event)
            )
            found.append((pairs, np.searchsorted(block[pairs.others], block[pairs.rows])))
        return found
