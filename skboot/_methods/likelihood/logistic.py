"""The likelihood of logistic regression."""

from typing import Self

import numpy as np
from scipy import special

from .base import Likelihood, Parts, Surface, Working

_LARGEST = 500  # log odds, short of overflow


class Logistic(Likelihood):
    """A row of the first class has its signs reversed, so that every row counts as a success."""

    signs: np.ndarray

    @classmethod
    def of(
        cls, X: np.ndarray, second: np.ndarray, weights: np.ndarray, intercept: bool, ridge: float = 0.0
    ) -> Self | None:
        """None if the columns cannot be told apart. An intercept comes first, and has no penalty."""
        own, centre = cls(), X.mean(axis=0) * intercept
        own.weights, operator = weights, np.eye(1 + X.shape[1])
        operator[0, 1:] = -centre
        own.signs = np.where(second, 1.0, -1.0)[:, None]
        columns = np.column_stack([np.ones(len(X)), X - centre]) * own.signs
        kept, ridges = slice(1 - intercept, None), np.append(0, np.full(X.shape[1], ridge))
        return own if own.standardise(columns[:, kept], operator[kept, kept], ridges[kept]) else None

    def surface(self, counts: np.ndarray) -> Surface:
        weights, gram = counts * self.weights, self.gram

        def at(points: np.ndarray) -> Parts:
            against = points @ -self.rows.T
            extreme = against.max() > _LARGEST
            odds = np.exp(np.minimum(against, _LARGEST) if extreme else against)
            hits = 1 / (odds + 1)
            logs = np.minimum(np.log(hits), -against) if extreme else np.log(hits)
            misses = odds * hits * weights
            return Parts(np.einsum("bn,bn->b", logs, weights), misses @ self.rows, gram(misses * hits))

        return at

    def can_be_fitted(self, counts: np.ndarray) -> np.ndarray:
        return (counts @ (self.signs == [-1, 1]).astype(float) > 0).all(axis=1)

    def jeffreys(self, point: np.ndarray, inverse: np.ndarray) -> np.ndarray:
        misses = special.expit(-self.rows @ point)
        leverages = self.weights * misses * (1 - misses) * (self.rows @ inverse * self.rows).sum(axis=1)
        return leverages * (misses - 0.5) @ self.rows

    def working(self, point: np.ndarray) -> Working:
        misses = special.expit(-self.rows @ point)
        return Working(self.rows * self.signs, misses * (1 - misses), self.rows * misses[:, None])
