"""How much more the estimates scatter than the likelihood says, as they do with clusters or a wrong model.

References
----------
- Rao and Scott (1984). On chi-squared tests for multiway contingency tables with cell proportions estimated
  from survey data. Annals of Statistics 12, 46-60.
- Bell and McCaffrey (2002). Bias reduction in standard errors for linear regression with multi-stage
  samples. Survey Methodology 28, 169-181.
- Imbens and Kolesár (2016). Robust standard errors in small samples: some practical advice. Review of
  Economics and Statistics 98, 701-712.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse, special

from ..._common.pickling import Stored
from ..._data.sample import Labels
from ...intervals._limits import TINY
from .profile import Profile

_POWER = 0.6  # of a unit's room, that its score is divided by; Bell and McCaffrey take 0.5, the jackknife 1
_LEAST_ROOM = 0.25  # Firth's estimate leaves a residual even where the leverage is near 1
_PRIOR_EVENTS = 5  # what the model's own variance is worth, as a floor under that of the clusters
_HEAVY = 1e-3  # a unit with less leverage needs no correction
_ALONE = 1e-6  # a leverage this close to 1 leaves no residual


class Spread(NamedTuple):
    """Twice the log of the likelihood ratio is taken for `least` times a chi-square over its `rank`.

    With clusters, it is also set against `total` times a variable of Fisher's F distribution.
    """

    least: float
    rank: float
    total: float = 0.0
    df: float = 1.0

    def pvalue(self, statistic: float) -> float:
        if self.df == 0:
            return 1.0
        found = special.chdtrc(self.rank, self.rank * statistic / self.least)
        if self.total > 0:
            found = max(found, special.fdtrc(self.rank, self.df, statistic / self.total))
        return max(float(found), TINY)

    def root(self, tail: float) -> float:
        """For one coefficient: the signed root of the statistic that has this one-sided p-value."""
        if self.df == 0:
            return np.inf
        near = min(tail, 1 - tail)
        size = -special.ndtri(near) * np.sqrt(self.least)
        if self.total > 0:
            size = max(size, -special.stdtrit(self.df, near) * np.sqrt(self.total))
        return float(np.copysign(size, 0.5 - tail))


class Sandwich(Stored):
    """The scores of the rows or clusters, in coordinates in which their information adds up to 1."""

    def __init__(self, profile: Profile, groups: Labels | None) -> None:
        weights, (columns, variances, scores) = (
            profile.likelihood.weights,
            profile.likelihood.working(profile.point),
        )
        values, vectors = np.linalg.eigh((columns.T * (weights * variances)) @ columns)
        root = vectors / np.sqrt(np.maximum(values, 1e-12 * values[-1]))
        self._point = profile.point
        self._covariance, self._back = profile.covariance, np.linalg.inv(root)[:, : len(profile.point)]
        self._columns, self._weights, self._variances = columns @ root, weights, variances
        codes = np.arange(len(weights)) if groups is None else groups.codes
        self._by_unit = sparse.csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))))
        self._scores = self._by_unit @ (scores * weights[:, None]) @ root
        weighted = self._columns * (weights * variances)[:, None]
        heavy = np.flatnonzero(self._by_unit @ (weighted * self._columns).sum(axis=1) > _HEAVY)
        own = self._by_unit[heavy]
        blocks = np.stack([own @ (weighted * column[:, None]) for column in self._columns.T], axis=1)
        self._leverages, self._axes = np.linalg.eigh(blocks)
        self._room = np.where(self._leverages < 1 - _ALONE, 1 - self._leverages, np.inf)
        turned = (
            np.einsum("gkr,gk->gr", self._axes, self._scores[heavy])
            / np.maximum(self._room, _LEAST_ROOM) ** _POWER
        )
        self._scores[heavy] = np.einsum("gkr,gr->gk", self._axes, turned)

    def spread(self, targets: np.ndarray) -> Spread:
        """For the test that these (q, k) functions of the coordinates are 0; or of any value of one."""
        scale = np.linalg.inv(np.linalg.cholesky(targets @ self._covariance @ targets.T))
        along = self._back @ self._covariance @ targets.T @ scale.T
        scores, pulls = self._scores @ along, self._columns @ along * self._weights[:, None]
        # Cox's information is only near that of its rows, so the weights' own effect is set against theirs.
        plain = pulls @ np.linalg.inv(np.linalg.cholesky(along.T @ along)).T
        expected = (plain.T * self._variances) @ plain
        seen = scores.T @ scores
        if len(scores) == len(pulls):
            return self._of_rows(seen, expected, pulls, scale @ targets @ self._point)
        events, excess = self._events((pulls**2).sum(axis=1)), np.trace(seen) / np.trace(expected) - 1
        floor = expected + (seen - expected) * events / (events + _PRIOR_EVENTS)
        df = self._degrees_of_freedom(np.linalg.qr(along)[0]) * self._loss(pulls, along, excess)
        return Spread(float(np.trace(floor)), _worth(np.linalg.eigvalsh(floor)), float(np.trace(seen)), df)

    def _of_rows(
        self, seen: np.ndarray, expected: np.ndarray, pulls: np.ndarray, estimate: np.ndarray
    ) -> Spread:
        """Each direction has its own design effect, and counts as far as the estimate lies along it.

        Under a right model an excess has a variance of about 1 / events. Only what lies beyond that counts.
        """
        ratios, axes = linalg.eigh(seen, expected)
        noise = 1 / self._events((pulls @ axes) ** 2)
        excess = np.maximum(ratios - 1, np.sqrt(noise))
        estimate = estimate / np.abs(estimate).max() if estimate.any() else np.ones(len(estimate))
        effect = estimate @ estimate / ((estimate @ axes) ** 2 @ (1 / (1 + excess - noise / excess)))
        return Spread(float(effect * len(estimate)), len(estimate))

    def _events(self, sizes: np.ndarray) -> np.ndarray:
        """How many equal events would give the information of rows with these squared pulls."""
        return (self._variances @ sizes) ** 2 / (self._variances @ sizes**2)

    def _degrees_of_freedom(self, along: np.ndarray) -> float:
        """Bell and McCaffrey's, which suit independent rows; 0 if the estimate rests on one cluster."""
        turned = self._axes.swapaxes(1, 2) @ along
        if (turned[np.isinf(self._room)] ** 2).sum() > _ALONE:
            return 0.0
        inflated = turned / np.sqrt(self._room)[..., None]
        pulled = inflated * self._leverages[..., None]
        own, moves = inflated.swapaxes(1, 2) @ pulled, self._axes @ pulled
        noise = (own * (own - 2 * pulled.swapaxes(1, 2) @ pulled)).sum()
        noise += (np.einsum("gkq,glq->kl", moves, moves) ** 2).sum()
        return float(along.shape[1] ** 2 / max(noise, 1 / len(self._scores)))

    def _loss(self, pulls: np.ndarray, along: np.ndarray, excess: float) -> float:
        """The share of those that is left, since large clusters count for more when their rows are alike."""
        plain = self._by_unit @ (((self._columns @ along) ** 2).sum(axis=1) * self._weights * self._variances)
        apart = self._by_unit @ ((pulls**2).sum(axis=1) * self._variances)
        together = ((self._by_unit @ (pulls * np.sqrt(self._variances)[:, None])) ** 2).sum(axis=1)
        correlation = np.clip(excess / max(together.sum() / apart.sum() - 1, 1e-9), 0, 1)
        return min(_worth(apart + correlation * (together - apart)) / _worth(plain), 1.0)


def _worth(variances: np.ndarray) -> float:
    """How many equal parts a sum of these is like."""
    return float(variances.sum() ** 2 / (variances @ variances))
