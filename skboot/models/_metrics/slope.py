"""The calibration slope: that of a logistic regression of the truth on a model's log odds."""

from typing import Any

import numpy as np
from scipy import special

from ..._data.batch import Batch
from ..._methods.likelihood.base import maximise, moved_by
from ..._methods.likelihood.limits import ProfileLikelihood, Profiles
from ..._methods.likelihood.logistic import Logistic
from ...exceptions import InvalidDataError
from ...intervals._interval import Interval
from ...intervals._limits import Limits
from ...intervals._replicates import Replicates
from ...statistics._statistic import EPS
from .metric import OfClassScores
from .predictions import Predictions

_MANY = 20  # resamples


class CalibrationSlope(OfClassScores):
    """It is 1 if the probabilities are right, and below 1 if they are too sure.

    References
    ----------
    - Cox (1958). Two further applications of a model for binary regression. Biometrika 45, 562-565.
    """

    wants = "chances"
    runs_wild = has_robust_spread = True

    def read(self, data: Predictions) -> None:
        scores = self.read_scores(data)
        for name, own in zip(data.columns, scores, strict=True):
            if own.ndim > 1:
                raise InvalidDataError(
                    f"{self.name!r} is for one class against the rest. Name it with pos_label."
                )
            if sure := np.isin(own, (0, 1)).sum():
                raise InvalidDataError(
                    f"{self.name!r} needs log odds, but {name} has a probability of exactly 0 or 1 in "
                    f"{sure} row(s). Use 'brier', or set a least probability, as with np.clip(p, 0.01, "
                    "0.99), or wrap the model in CalibratedClassifierCV."
                )
        self.take(scores)
        for name, likelihood in zip(data.columns, self.likelihoods, strict=True):
            if likelihood is None:
                raise InvalidDataError(f"{name} is constant, so it has no {self.name!r}.")

    def take(self, predictions: list[np.ndarray]) -> None:
        odds = [special.logit(np.clip(own, EPS, 1 - EPS))[:, None] for own in predictions]
        self.likelihoods = [
            Logistic.of(own, self._is_positive, np.ones(self.n_rows), True) if np.ptp(own) else None
            for own in odds
        ]

    def of_counts(self, counts: np.ndarray) -> Batch:
        return Batch(np.array([_slopes(likelihood, counts) for likelihood in self.likelihoods]))


def _slopes(likelihood: Logistic | None, counts: np.ndarray) -> np.ndarray:
    """Infinite where the probabilities separate the classes, and NaN where they are all the same."""
    if likelihood is None:
        return np.full(len(counts), np.nan)
    start = np.zeros(2)
    if len(counts) > _MANY:  # they lie around the maximum for all the rows, unless that is infinite
        whole = maximise(lambda _: likelihood.surface(likelihood.whole), 1, start)
        start = whole.points[0] * (not whole.escapes.any())
    found = maximise(lambda some: likelihood.surface(counts[some]), len(counts), start, tolerance=1e-8)
    escapes = moved_by(found.escapes, likelihood.operator)[:, 1]
    slopes = np.where(escapes == 0, found.points @ likelihood.operator[1], np.copysign(np.inf, escapes))
    return np.where(
        likelihood.can_be_fitted(counts) & (np.linalg.det(found.first_information) > 1e-12), slopes, np.nan
    )


class SlopeLikelihood(Interval):
    """Each model's slope has a likelihood of its own."""

    name, in_words = ProfileLikelihood.name, ProfileLikelihood.in_words
    reads_replicates = draws_replicates = False

    def invert(self, replicates: Replicates) -> Limits:
        metric: Any = replicates.run.statistic
        profiles = Profiles(metric.likelihoods[replicates.index], metric.sample.groups)
        return self._labelled(profiles.limits(1), replicates, self.name)
