"""Limits and tests from the profile likelihood and from Firth's, whichever is the more cautious.

The plain profile alone rejects too often with few events. Firth's alone bounds what the data do not.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self

import numpy as np
from scipy import optimize, special

from ..._common.pickling import Stored
from ..._data.sample import Labels
from ...intervals._interval import Interval
from ...intervals._limits import Limits
from ...intervals._replicates import Replicates
from .base import Likelihood
from .profile import Profile
from .spread import Sandwich, Spread

_DOUBLINGS = 10  # of the distance from the estimate, after which a limit counts as infinite


class Profiles(Stored):
    """Both profiles of one likelihood. `groups` are the clusters of its rows.

    The coefficients in the places `alone` rest on one cluster, whose noise nothing shows.
    """

    gives_chances = False  # the values are log odds, whose limits are wanted as probabilities

    def __init__(self, likelihood: Likelihood, groups: Labels | None, alone: Sequence[int] = ()) -> None:
        self.alone = list(alone)
        self.firth = Profile(likelihood, firth=True)
        self.plain, self._groups = Profile(likelihood, firth=False, near=self.firth), groups

    def predicting(self, rows: np.ndarray) -> Self:
        """Those of a logistic model's probabilities at these rows of its columns."""
        other, operator = copy.copy(self), rows @ self.plain.operator
        other.firth, other.plain = self.firth.reading(operator), self.plain.reading(operator)
        other.alone, other.gives_chances = np.flatnonzero(rows[:, self.alone].any(axis=1)).tolist(), True
        return other

    def spread(self, which: list[int]) -> Spread:
        if set(which) & set(self.alone):
            return Spread(1, 1, df=0)
        return self._sandwich.spread(self.plain.operator[which])

    def limits(self, index: int) -> "LikelihoodLimits":
        return LikelihoodLimits(self, index, self.spread([index]))

    def pvalue(self, which: list[int]) -> float:
        """That of the test that all these coefficients are 0. Any that rest on one cluster are left out."""
        if not (which := [index for index in which if index not in self.alone]):
            return 1.0
        statistics = (own.statistic(which, np.zeros(len(which))) for own in (self.firth, self.plain))
        return self.spread(which).pvalue(min(statistics))

    @cached_property
    def _sandwich(self) -> Sandwich:
        return Sandwich(self.firth, self._groups)


@dataclass
class LikelihoodLimits(Limits):
    profiles: Profiles
    index: int
    spread: Spread

    def __post_init__(self) -> None:
        self.holds_estimate = True
        self._limits: dict[tuple[int, float], float] = {}
        self._roots: dict[float, list[float]] = {}

    def limit(self, side: int, tail: float) -> float:
        if (side, tail) not in self._limits:
            firth, plain, needed = self.profiles.firth, self.profiles.plain, self.spread.root(tail)
            found = side * np.inf
            if needed < np.inf and not (plain.escapes[self.index] == side and needed > 0):
                found = self._crossing(firth, side, needed, firth.coefficients[self.index])
                if np.isfinite(found) and -side * self._root(plain, found) < needed:
                    found = self._crossing(plain, side, needed, found)
            self._limits[side, tail] = found
        found = self._limits[side, tail]
        return float(special.expit(found)) if self.profiles.gives_chances else found

    def tail(self, side: int, null: float, tolerance: float = 0.0) -> float:
        null = float(special.logit(null)) if self.profiles.gives_chances else null
        if null not in self._roots:
            self._roots[null] = [self._root(own, null) for own in (self.profiles.firth, self.profiles.plain)]
        root = min(-side * root for root in self._roots[null])
        half = self.spread.pvalue(root**2) / 2
        return 1.0 if self.spread.df == 0 else half if root > 0 else 1 - half

    def distance(self, null: float) -> float:
        return abs(self._root(self.profiles.firth, null))

    def _root(self, profile: Profile, value: float) -> float:
        """The signed root of the statistic. It falls as the supposed value rises."""
        sign = profile.escapes[self.index] or np.sign(profile.coefficients[self.index] - value)
        return float(sign * np.sqrt(profile.statistic([self.index], np.array([value]))))

    def _crossing(self, profile: Profile, side: int, needed: float, start: float) -> float:
        """The value at which the evidence on this side is just what is `needed`."""
        error = self.profiles.firth.errors[self.index]

        @cache
        def excess(distance: float) -> float:
            return -side * self._root(profile, start + side * error * distance) - needed

        way = 1 if excess(0) < 0 else -1
        near, far = 0.0, way * float(np.clip(abs(needed), 0.5, 3))
        for _ in range(_DOUBLINGS):
            if way * excess(far) >= 0:
                return float(start + side * error * optimize.brentq(excess, near, far, xtol=1e-7))
            near, far = far, 2 * far
        return side * way * np.inf


class ProfileLikelihood(Interval):
    """For the coefficients of a Cox or logistic model without a penalty, and for the probabilities."""

    name = "profile likelihood"
    in_words = "the profile likelihood, with and without Firth's penalty"
    reads_replicates = draws_replicates = False

    def __init__(self, profiles: Profiles) -> None:
        self.profiles = profiles

    def invert(self, replicates: Replicates) -> Limits:
        return self._labelled(self.profiles.limits(replicates.index), replicates, self.name)
