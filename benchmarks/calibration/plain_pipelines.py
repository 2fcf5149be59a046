"""Pipelines for the calibration study of validation, which refit faster than those of the libraries."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import sklearn
from lifelines.fitters import BaseFitter
from plain_models import Logistic
from scipy import spatial, special
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.tree import DecisionTreeRegressor


def ridge(X, Y, rng):
    centre, level = X.mean(axis=0), Y.mean(axis=0)
    slopes = np.linalg.solve((X - centre).T @ (X - centre) + np.eye(X.shape[1]), (X - centre).T @ Y)
    return lambda X: level + (X - centre) @ slopes


def discriminant(X, Y, rng):
    means = Y.T @ X / Y.sum(axis=0)[:, None]
    within = X - Y @ means
    slopes = np.linalg.solve((within.T @ within + 5 * np.eye(X.shape[1])) / len(X), means.T)
    levels = np.log(Y.mean(axis=0)) - (means * slopes.T).sum(axis=1) / 2
    return lambda X: special.softmax(levels + X @ slopes, axis=1)


def logistic(X, Y, rng):
    return Logistic().fit(X, Y[:, 1]).predict_proba


def _tree(X, Y, rng, **options):
    """On columns of zeros and ones, its squared error is the Gini index."""
    with sklearn.config_context(skip_parameter_validation=True):
        tree = DecisionTreeRegressor(random_state=rng, **options).fit(
            X.astype(np.float32), Y, check_input=False
        )
    return lambda X: tree.tree_.predict(X.astype(np.float32)).reshape(len(X), -1)


def full_tree(X, Y, rng):
    return _tree(X, Y, rng)


def small_tree(X, Y, rng):
    return _tree(X, Y, rng, max_depth=3, min_samples_leaf=5)


def forest(X, Y, rng):
    trees = [
        _tree(X[rows], Y[rows], rng, max_features="sqrt") for rows in rng.randint(len(X), size=(10, len(X)))
    ]
    return lambda X: np.mean([tree(X) for tree in trees], axis=0)


def neighbours(X, Y, rng):
    """The seven nearest, weighted by distance, so that it knows its own rows by heart."""
    index = spatial.cKDTree(X)

    def predict(X):
        distances, rows = index.query(X, 7)
        weights = 1 / (distances + 1e-9)
        return np.einsum("nk,nkc->nc", weights / weights.sum(axis=1, keepdims=True), Y[rows])

    return predict


@dataclass(repr=False)
class _Learner(BaseEstimator):
    """It reads the first or the second `half` of the columns, and may `keep` only those most like y."""

    learn: object
    half: int = 0
    keep: int | None = None

    def __sklearn_clone__(self):
        return type(self)(self.learn, self.half, self.keep)

    def _fit(self, X, Y):
        self.columns_ = np.array_split(np.arange(X.shape[1]), 2)[self.half]
        if self.keep:
            own = X[:, self.columns_]
            likeness = ((own.T @ (Y - Y.mean(axis=0))) ** 2).sum(axis=1) / own.var(axis=0)
            self.columns_ = self.columns_[np.argsort(-likeness)[: self.keep]]
        RANDOM.seed(len(X) + int(abs(X[:, 0].sum()) * 1e4))
        self.predict_ = self.learn(X[:, self.columns_], Y, RANDOM)
        return self


RANDOM = np.random.RandomState()


class Classifier(ClassifierMixin, _Learner):
    def fit(self, X, y):
        self.classes_ = np.unique(y)
        return self._fit(X, (y[:, None] == self.classes_).astype(float))

    def predict_proba(self, X):
        return (
            self.predict_(X[:, self.columns_]).clip(1e-3, 1 - 1e-3)
            if self.learn in TREES
            else self.predict_(X[:, self.columns_])
        )

    def predict(self, X):
        return self.classes_[self.predict_proba(X).argmax(axis=1)]


TREES = (full_tree, small_tree, forest, neighbours)


class Regressor(RegressorMixin, _Learner):
    def fit(self, X, y):
        return self._fit(X, y[:, None])

    def predict(self, X):
        return self.predict_(X[:, self.columns_])[:, 0]


class Hazards(BaseFitter):
    """A fitter like those of lifelines, which regresses each row's log-rank score on the columns."""

    def __init__(self, learn, half=0, keep=None):
        self.inner = Regressor(learn, half, keep)

    def __repr__(self):
        return "Hazards()"

    def fit(self, df, duration_col, event_col):
        table = df.to_numpy(float)
        times, event = table[:, -2], table[:, -1]
        order = np.argsort(times)
        scores = np.empty(len(times))
        scores[order] = event[order] - np.cumsum(event[order] / np.arange(len(times), 0, -1))
        self.inner.fit(table[:, :-2], scores)
        self.params_ = pd.Series(dtype=float)
        return self

    def predict_log_partial_hazard(self, X):
        return self.inner.predict(X.to_numpy(float))
