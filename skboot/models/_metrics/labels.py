"""Metrics of predicted labels, from each class's counts."""

from typing import Any

import numpy as np
from scipy import sparse

from ..._common.warning import list_some, warn
from ..._data.batch import Batch
from ..._data.sample import Labels
from ..._methods.proportion import McNemar
from ..._methods.unconditional import UnconditionalPairs
from ...exceptions import UnreliableWarning
from ...intervals._replicates import Replicates
from .._model_data import ModelData
from .bounded import Bounded
from .inputs import classes_of, positive_code, predicted_codes
from .metric import DifferenceRun

# A class's score is its right predictions over a blend of its true rows and its predicted rows. This is the
# weight of the true ones.
_TRUE_WEIGHT = {"accuracy": 1.0, "balanced_accuracy": 1.0, "recall": 1.0, "f1": 0.5, "precision": 0.0}


class LabelMetric(Bounded):
    """The score of the positive class, or the mean of all the classes' scores. Accuracy pools the classes."""

    jumps = True

    def read(self, data: ModelData, pos_label: Any) -> None:
        self.classes = classes_of(data, self.name)
        self._weight, self._truth = _TRUE_WEIGHT[self.name], self.classes.codes
        self._predicted = predicted_codes(data, self.classes, self.name)
        self._right, self._scored = self._predicted == self._truth, np.arange(self._predicted.max() + 1)
        count = len(self.classes.levels)
        if self.name == "accuracy":
            self._truth, self._predicted = np.zeros_like(self._truth), np.zeros_like(self._predicted)
            self._scored = np.zeros(1, dtype=int)
        elif self.name == "balanced_accuracy":
            self._scored = np.arange(count)
        elif count == 2 or pos_label is not None:
            self._scored = np.array([positive_code(self.classes, pos_label)])
            self.positive = self.classes.names()[self._scored[0]]
        else:
            self._scored = np.arange(max(count, self._predicted.max() + 1))
            self.name = f"macro {self.name}"
            self.parts = [self.name]
        self._tables = [
            self.table(self._truth, *own) for own in zip(self._predicted, self._right, strict=True)
        ]
        self._warn_of_no_positives()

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
        labels = self._truth if self.name == "balanced_accuracy" else [self._truth, self._predicted[index]]
        return len(np.unique(labels))

    def kept_classes(self) -> Labels | None:
        assert self.classes is not None
        if self.name == "accuracy":
            return None
        if len(self._scored) > 1:
            return super().kept_classes()
        return Labels((self._truth == self._scored[0]).astype(np.intp), np.arange(2))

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
        blends = self._tables[index][len(self._scored) : 2 * len(self._scored)]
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
        true, predicted = self._members(truth), self._members(guesses)
        right = true @ sparse.diags_array(is_right.astype(float))
        blend = self._weight * true + (1 - self._weight) * predicted
        present = true if self.name == "balanced_accuracy" else true + predicted
        return sparse.vstack([right, blend, present], format="csr")

    def _members(self, codes: np.ndarray) -> Any:
        rows = np.flatnonzero(np.isin(codes, self._scored))
        places = (np.searchsorted(self._scored, codes[rows]), rows)
        return sparse.csr_array((np.ones(len(rows)), places), shape=(len(self._scored), len(codes)))

    def _warn_of_no_positives(self) -> None:
        true = np.intersect1d(self._scored, self._truth)
        never = [m for m, p in zip(self.models, self._predicted, strict=True) if not np.isin(true, p).all()]
        if self._weight == 0 and never:
            warn(
                f"Model(s) {list_some(never)} never predict one of the classes that are scored, so its "
                "precision is unknown. The estimate takes it as 0, as scikit-learn does.",
                UnreliableWarning,
            )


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
