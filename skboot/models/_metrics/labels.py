"""Metrics of predicted labels, from each class's counts."""

from typing import Any

import numpy as np
from scipy import sparse

from ..._common.warning import list_some, warn
from ..._data.batch import Batch
from ..._data.sample import Labels
from ..._methods.proportion import McNemar
from ..._methods.unconditional import UnconditionalPairs
from ...exceptions import InvalidDataError, UnreliableWarning
from ...intervals._replicates import Replicates
from .bounded import Bounded
from .inputs import Cut, classes_of, holds_scores, positive_code, predicted_codes
from .metric import DifferenceRun, against_the_rest
from .predictions import Predictions

# A class's score is its right predictions over a blend of its true rows and its predicted rows. This is the
# weight of the true ones.
_TRUE_WEIGHT = {"f1": 0.5, "precision": 0.0, "negative_predictive_value": 0.0}  # and otherwise 1
_OF_THE_REST = ("specificity", "negative_predictive_value")  # the other classes' recall and precision
_OF_ONE_CLASS = ("precision", "recall", "f1", *_OF_THE_REST)


class LabelMetric(Bounded):
    """The score of the positive class, or the mean of all the classes' scores. Accuracy pools the classes."""

    jumps = True
    wants = "labels"

    def read(self, data: Predictions) -> None:
        self.classes, kind = classes_of(data, self.name), self.variant.kind
        count, self._code = len(self.classes.levels), positive_code(self.classes, data.pos_label)
        self._pools_the_rest = kind in _OF_THE_REST and data.n_classes > 2
        if kind in _OF_ONE_CLASS and not (self.variant.macro or self.variant.is_over_classes(data)):
            self.positive = self.classes.names()[self._code]
        elif kind in _OF_THE_REST:
            raise InvalidDataError(
                f"{self.name!r} is for one class against the rest, and y holds "
                f"{list_some(self.classes.names())}. Name the positive one with pos_label."
            )
        scored = any(holds_scores(column, data.truth) for column in data.columns.values())
        if data.threshold is not None and scored and (data.n_classes == 2 or self.positive is not None):
            self.cut = Cut(self._code, data.threshold)
        predicted = predicted_codes(data, self.classes, self.name, self.cut)
        self._weight, self._truth = _TRUE_WEIGHT.get(kind, 1.0), self._pooled(self.classes.codes)
        if kind == "accuracy" or self._pools_the_rest:
            self._scored = np.zeros(1, dtype=int)
        elif self.positive is not None:
            self._scored = np.array([1 - self._code if kind in _OF_THE_REST else self._code])
        else:
            self._scored = np.arange(
                count if kind == "balanced_accuracy" else max(count, np.max(predicted) + 1)
            )
            self.name = (
                f"macro {self.name}" if kind in _OF_ONE_CLASS and not self.variant.macro else self.name
            )
        self.take(predicted)
        self._warn_of_no_positives()

    def coded(self, predictions: np.ndarray) -> np.ndarray:
        assert self.classes is not None
        if predictions.ndim == 1:  # a classifier's labels are among the classes, which are sorted
            return np.searchsorted(np.asarray(self.classes.levels), predictions)
        return predictions.argmax(axis=1) if self.cut is None else self.cut.codes(predictions)

    def take(self, predictions: list[np.ndarray]) -> None:
        assert self.classes is not None
        codes = np.array(predictions)
        self._predicted = self._pooled(codes)
        self._right = (
            codes == self.classes.codes if self.variant.kind == "accuracy" else self._predicted == self._truth
        )
        self._tables = [
            self.table(self._truth, *own) for own in zip(self._predicted, self._right, strict=True)
        ]

    def _pooled(self, codes: np.ndarray) -> np.ndarray:
        """The codes with 0 for all the classes that are scored as one."""
        if self.variant.kind == "accuracy":
            return np.zeros_like(codes)
        return (codes == self._code).astype(np.intp) if self._pools_the_rest else codes

    @property
    def truth(self) -> np.ndarray:
        return self._truth

    @property
    def predicted(self) -> np.ndarray:
        return self._predicted

    @property
    def is_mean_of_classes(self) -> bool:
        """Whether it is a mean over three or more true classes."""
        return len(self._scored) > 2 and self._truth.max() > 1

    @property
    def classes_per_error(self) -> int:
        """How many classes a wrong row harms: for the F1 both the true and the predicted one."""
        return 1 if self._weight in (0, 1) else 2

    def n_classes(self, index: int) -> int:
        """How many this model's score is the mean of."""
        labels = (
            self._truth if self.variant.kind == "balanced_accuracy" else [self._truth, self._predicted[index]]
        )
        return len(np.unique(labels))

    def kept_classes(self) -> Labels | None:
        return super().kept_classes() if len(self._scored) > 1 else self.needed_classes()

    def needed_classes(self) -> Labels | None:
        if self.variant.kind == "accuracy":
            return None
        return self.classes if len(self._scored) > 1 else against_the_rest(self._truth, self._scored[0])

    def of_counts(self, counts: np.ndarray) -> Batch:
        return Batch(self.scores(self._tables, counts))

    def scores(self, tables: list[Any], counts: np.ndarray, seen: int = 0) -> np.ndarray:
        """(models, b) values from (b, rows) counts. With `seen`, they are the mean over that many classes."""
        values, weights = [], counts.T.astype(float, order="C")
        for table in tables:
            right, blend, present = (table @ weights).reshape(3, len(self._scored), -1)
            scores = np.divide(right, blend, out=np.zeros_like(right), where=blend > 0)
            values.append(scores.sum(axis=0) / (seen or np.maximum((present > 0).sum(axis=0), 1)))
        return np.array(values)

    def row_weights(self, index: int) -> np.ndarray:
        blends = self._tables[index].tocsr()[len(self._scored) : 2 * len(self._scored)]
        sizes = blends.sum(axis=1)
        each = sparse.diags_array(1 / np.maximum(sizes, 0.5)) @ (blends > 0)
        return each.max(axis=0).toarray().ravel() * max(self._weight, 1 - self._weight) / len(sizes)

    @property
    def is_recall(self) -> bool:
        """Whether it is a share of the same rows for every model. Accuracy pools the classes."""
        return self._weight == 1 and len(self._scored) == 1

    def outcomes(self, index: int) -> np.ndarray | None:
        if len(self._scored) > 1 or self._weight not in (0, 1):
            return None
        return self._right[
            index, (self._truth if self._weight else self._predicted[index]) == self._scored[0]
        ]

    def table(self, truth: np.ndarray, guesses: np.ndarray, is_right: np.ndarray) -> Any:
        """What each row adds to each class's right predictions, then to its blend, then to its presence."""
        count, ones = len(self._scored), np.ones(len(truth))
        true, predicted = truth - self._scored[0], guesses - self._scored[0]  # the scored codes are in a run
        places = np.array([true, true, predicted, true, predicted]).T
        seen = self.variant.kind != "balanced_accuracy"
        entries = np.array([is_right, self._weight * ones, (1 - self._weight) * ones, ones, seen * ones]).T
        entries *= (places >= 0) & (places < count)
        places = places.clip(0, count - 1) + count * np.array([0, 1, 1, 2, 2])
        starts = np.arange(0, places.size + 1, 5)
        table = sparse.csc_array((entries.ravel(), places.ravel(), starts), shape=(3 * count, len(truth)))
        table.eliminate_zeros()
        return table

    def _warn_of_no_positives(self) -> None:
        true = np.intersect1d(self._scored, self._truth)
        never = [m for m, p in zip(self.models, self._predicted, strict=True) if not np.isin(true, p).all()]
        if self._weight == 0 and never:
            warn(
                f"Model(s) {list_some(never)} never predict one of the classes that are scored, so its "
                f"{self.variant.kind.replace('_', ' ')} is unknown. The estimate takes it as 0, as "
                "scikit-learn does.",
                UnreliableWarning,
            )


class Matthews(LabelMetric):
    """The correlation of the true classes with the predicted ones; 0 if either are all the same.

    References
    ----------
    - Gorodkin (2004). Comparing two K-category assignments by a K-category correlation coefficient.
      Computational Biology and Chemistry 28, 367-374.
    """

    bounds = (-1.0, 1.0)
    is_mean_of_classes = False

    def needed_classes(self) -> Labels | None:
        return against_the_rest(self._truth)

    def of_counts(self, counts: np.ndarray) -> Batch:
        values, weights, n = [], counts.T.astype(float, order="C"), counts.sum(axis=1, dtype=float)
        for table in self._tables:
            right, true, present = (table @ weights).reshape(3, len(self._scored), -1)
            predicted = present - true
            spreads = (n * n - (true * true).sum(axis=0)) * (n * n - (predicted * predicted).sum(axis=0))
            agreement = n * right.sum(axis=0) - (true * predicted).sum(axis=0)
            values.append(agreement / np.sqrt(np.where(spreads > 0, spreads, np.inf)))
        return Batch(np.array(values))

    def row_weights(self, index: int) -> np.ndarray:
        sizes = np.bincount(self._truth).astype(float)
        return np.full(self.n_rows, self.n_rows / (self.n_rows**2 - sizes @ sizes) / 2)


def differences_of_models(replicates: Replicates) -> np.ndarray:
    """For each row, whether the first of two models is right less whether the second is."""
    run = replicates.run
    assert isinstance(run, DifferenceRun)
    first, second = (np.asarray(run.models.statistic.outcomes(m), int) for m in run.pairs[replicates.index])
    return first - second


class McNemarOfModels(McNemar):
    in_words = "a count of the rows on which two models disagree"
    _differences = staticmethod(differences_of_models)


class UnconditionalOfModels(UnconditionalPairs):
    _differences = staticmethod(differences_of_models)
