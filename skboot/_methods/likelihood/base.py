"""What a likelihood offers, and Newton's method for many of its maxima at once."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._common.pickling import Stored

_MOST_STEPS = 200
_MOST_PRODUCTS = 2**22
_FLAT = 1e-10  # the gain that is left where a likelihood counts as having stopped rising
_SHORT = 1e-3  # the squared length of a step that is not on its way to infinity
_LEAST_DAMPING = 1e-12
SINGULAR = 1e-9  # a share of the information that is only rounding


class Parts(NamedTuple):
    value: np.ndarray  # (b,)
    score: np.ndarray  # (b, k)
    information: np.ndarray  # (b, k, k)


Surface: TypeAlias = Callable[[np.ndarray], Parts]  # from (b, k) points, or one for all


class Working(NamedTuple):
    """A fit as a weighted regression on independent rows, before their own weights."""

    columns: np.ndarray  # (n, r), of which the first k are the coordinates
    variances: np.ndarray  # (n,)
    scores: np.ndarray  # (n, r)


class Likelihood(Stored):
    """A point has coordinates in which the information, with no effect, is the identity matrix."""

    weights: np.ndarray
    rows: np.ndarray  # (n, k) what multiplies the coordinates
    operator: np.ndarray  # (k, k) from the coordinates to the coefficients

    def surface(self, counts: np.ndarray) -> Surface:
        """The log-likelihoods of (b, n) counts of the rows."""
        raise NotImplementedError

    def jeffreys(self, point: np.ndarray, inverse: np.ndarray) -> np.ndarray:
        """The gradient of half the log determinant of the information, given its inverse."""
        raise NotImplementedError

    def working(self, point: np.ndarray) -> Working:
        raise NotImplementedError

    def can_be_fitted(self, counts: np.ndarray) -> np.ndarray:
        """Which of the resamples hold an event, or both classes."""
        raise NotImplementedError

    @property
    def cells(self) -> int:
        """The size of the largest array that one resample needs."""
        return len(self.rows) + self.operator.size

    @cached_property
    def gram(self) -> Callable[[np.ndarray], np.ndarray]:
        return weighted_grams(self.rows, len(self.operator))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("gram", "_terms")}

    @property
    def whole(self) -> np.ndarray:
        """The counts of the data themselves."""
        return np.ones((1, len(self.rows)), dtype=np.intp)

    def standardise(self, columns: np.ndarray, operator: np.ndarray, ridge: np.ndarray) -> bool:
        """Set the coordinates. Return whether the data, or the (k,) ridge, settle every one of them."""
        sizes = np.sqrt(np.mean(columns**2, axis=0))
        sizes[sizes == 0] = 1
        self.rows, self.operator = columns / sizes, operator / sizes
        information = self.surface(self.whole)(np.zeros((1, len(sizes)))).information[0]
        values, vectors = np.linalg.eigh(information + (self.operator.T * ridge) @ self.operator)
        if values[0] <= 1e-12 * max(values[-1], self.weights.mean()):
            return False
        self.rows, self.operator = (part @ vectors / np.sqrt(values) for part in (self.rows, self.operator))
        del self.gram
        return True


def weighted_grams(rows: np.ndarray, count: int) -> Callable[[np.ndarray], np.ndarray]:
    """A function from (count, n) weights to the weighted sums of the rows' outer products."""
    n, k = rows.shape
    if n * k * k > _MOST_PRODUCTS or count < k:
        return lambda weights: np.array([(rows.T * own) @ rows for own in weights])
    first, second = np.triu_indices(k)
    products, places = rows[:, first] * rows[:, second], np.empty((k, k), dtype=np.intp)
    places[first, second] = places[second, first] = np.arange(len(first))
    return lambda weights: (weights @ products).take(places, axis=1)


class Maxima(NamedTuple):
    points: np.ndarray  # (b, k)
    values: np.ndarray
    escapes: np.ndarray  # (b, k) a direction in which the likelihood never stops rising; 0 if there is none
    first_information: np.ndarray


def maximise(
    surface_of: Callable[[np.ndarray], Surface],
    count: int,
    start: np.ndarray,
    free: np.ndarray | None = None,
    tolerance: float = _FLAT,
) -> Maxima:
    """Newton's steps, damped as by Levenberg and Marquardt wherever one went downhill.

    `surface_of` gives those of the `count` likelihoods that have these numbers. A point moves only along the
    orthonormal columns of `free`. It stops when a step promises less than half of `tolerance`.
    """
    going, surface = np.arange(count), surface_of(np.arange(count))
    here, damping = np.tile(start, (count, 1)), np.full(count, _LEAST_DAMPING)
    with np.errstate(all="ignore"):
        parts = surface(start[None])
        found = Maxima(here.copy(), np.empty(count), np.zeros_like(here), parts.information)
        for turn in range(_MOST_STEPS):
            step = _step(parts, damping, free)
            gain, long = (step * parts.score).sum(axis=1), (step * step).sum(axis=1) > _SHORT
            done = ~(gain > np.where(long, _FLAT, tolerance)) | (turn == _MOST_STEPS - 1)
            if done.any():
                ended, left = going[done], ~done
                found.points[ended], found.values[ended] = (here + step)[done], parts.value[done]
                found.escapes[ended] = (step * long[:, None])[done]
                if not left.any():
                    break
                going, here, step, damping = going[left], here[left], step[left], damping[left]
                parts, surface = Parts(*(part[left] for part in parts)), surface_of(going)
            there = here + step
            new = surface(there)
            worse = ~(new.value >= parts.value - 1e-13 * np.abs(parts.value))
            worse |= ~np.isfinite(new.value + new.information.sum(axis=(1, 2)))
            if worse.any():
                for kept, old in zip((there, *new), (here, *parts), strict=True):
                    kept[worse] = old[worse]
            # The curvature along a step that failed sets the scale of the damping.
            curvature = gain[~done] / (step * step).sum(axis=1)
            damping = np.where(worse, damping + 3 * curvature, np.maximum(damping / 10, _LEAST_DAMPING))
            here, parts = there, new
    return found


def _step(parts: Parts, damping: np.ndarray, free: np.ndarray | None) -> np.ndarray:
    score, information = parts.score, parts.information
    if free is not None:
        score, information = score @ free, free.T @ information @ free
    damped = information + damping[:, None, None] * np.eye(score.shape[1])
    step = np.linalg.solve(damped, score[..., None])[..., 0]
    return step if free is None else step @ free.T


def moved_by(directions: np.ndarray, operator: np.ndarray) -> np.ndarray:
    """(b, k) the sign with which each of (b, k) directions changes each coefficient; 0 if hardly at all."""
    changes = directions @ operator.T / np.maximum(np.linalg.norm(operator, axis=1), 1e-300)
    return np.sign(changes) * (np.abs(changes) > 1e-3 * np.linalg.norm(directions, axis=1, keepdims=True))
