"""The profile of a likelihood: its maximum when some coefficients are held at supposed values.

References
----------
- Heinze and Schemper (2002). A solution to the problem of separation in logistic regression. Statistics in
  Medicine 21, 2409-2419.
- Heinze and Schemper (2001). A solution to the problem of monotone likelihood in Cox regression. Biometrics
  57, 114-119.
"""

import copy
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._common.pickling import Stored
from .base import Likelihood, Maxima, Parts, Surface, maximise, moved_by


class Profile(Stored):
    """With `firth`, half the log determinant of the information is added, which keeps a maximum finite."""

    point: np.ndarray

    def __init__(self, likelihood: Likelihood, firth: bool, near: "Profile | None" = None) -> None:
        self.likelihood, self._firth = likelihood, firth
        top = self._maximise(np.zeros(len(likelihood.operator)) if near is None else near.point)
        self.point, self._top = top.points[0], top.values[0]
        self.operator, self._escape = likelihood.operator, top.escapes
        information = self._plain(self.point[None]).information[0]
        self.covariance = np.linalg.inv(information + 1e-12 * np.eye(len(information)))
        self._near: Profile = self if near is None else near

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_plain"}

    def reading(self, operator: np.ndarray) -> Self:
        """The same, with other linear functions of the coordinates in place of the coefficients."""
        other = copy.copy(self)
        other.operator = operator
        return other

    @property
    def coefficients(self) -> np.ndarray:
        return self.operator @ self.point

    @property
    def escapes(self) -> np.ndarray:
        """The side on which the data give each coefficient no bound; 0 if they do on both."""
        return moved_by(self._escape, self.operator)[0]

    def statistic(self, which: list[int], values: np.ndarray) -> float:
        """Twice the fall from the maximum, when the coefficients in these places have these values."""
        targets, near = self.operator[which], self._near
        pulls = near.covariance @ targets.T
        start = near.point + pulls @ np.linalg.solve(targets @ pulls, values - targets @ near.point)
        free = np.linalg.qr(targets.T, mode="complete")[0][:, len(which) :]
        return max(2 * float(self._top - self._maximise(start, free).values[0]), 0.0)

    @property
    def errors(self) -> np.ndarray:
        """Wald's standard errors."""
        return np.sqrt(np.abs((self.operator @ self.covariance * self.operator).sum(axis=1)))

    @cached_property
    def _plain(self) -> Surface:
        return self.likelihood.surface(self.likelihood.whole)

    def _maximise(self, start: np.ndarray, free: np.ndarray | None = None) -> Maxima:
        return maximise(lambda _: self._penalised if self._firth else self._plain, 1, start, free)

    def _penalised(self, points: np.ndarray) -> Parts:
        value, score, information = self._plain(points)
        sign, size = np.linalg.slogdet(information[0])
        if not (sign > 0 and np.isfinite(size)):
            return Parts(np.full(1, -np.inf), score, information)
        return Parts(
            value + size / 2,
            score + self.likelihood.jeffreys(points[0], np.linalg.inv(information[0])),
            information,
        )
