"""The default interval for the difference between two shares of the same subjects."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from ._interval import Interval
from ._limits import Limits
from ._replicates import Replicates

# Gauss and Legendre's rule, over the normal scores of a distribution.
_SCORES, _WEIGHTS = np.polynomial.legendre.leggauss(400)
_SCORES, _WEIGHTS = 8 * _SCORES, _WEIGHTS * np.exp(-((8 * _SCORES) ** 2) / 2)


class McNemar(Interval):
    """Fay and Lumbard's melded interval, whose p-value for no effect is that of McNemar's exact test."""

    name = "McNemar (exact)"
    reads_replicates = draws_replicates = False

    def invert(self, replicates: Replicates) -> Limits:
        return self.of_differences(replicates.run.statistic.sample.values[:, replicates.index])

    def of_differences(self, differences: np.ndarray) -> Limits:
        limits = _MeldedLimits(int((differences > 0).sum()), int((differences < 0).sum()), len(differences))
        limits.name = self.name
        return limits


@dataclass
class _MeldedLimits(Limits):
    """The difference is the share of pairs that differ, times the lead of the ups among those."""

    ups: int
    downs: int
    n: int

    def limit(self, side: int, tail: float) -> float:
        if self._below(side, -1 + 1e-12) > tail:
            return float(side)
        # No effect bounds the search, so that the limit and the exact p-value cannot disagree.
        ends = (0, 1) if self._below(side, 0) <= tail else (-1 + 1e-12, 0)
        if self._below(side, ends[1]) <= tail:
            return float(-side)
        found = optimize.brentq(lambda value: self._below(side, value) - tail, *ends, xtol=1e-13)
        return -side * (max(found, 1e-12) if ends[0] == 0 else found)

    def tail(self, side: int, null: float, tolerance: float = 0.0) -> float:
        return max(self._below(side, -side * null), float(np.finfo(float).tiny))

    def tail_error(self, tail: float) -> float:
        return 0.0

    def _below(self, side: int, value: float) -> float:
        """The chance that a cautious draw of the difference is at most this; mirrored for the upper side."""
        wins, losses = (self.ups, self.downs)[::-side]
        differing = wins + losses
        if value == 0:
            return float(special.bdtr(losses, differing, 0.5))
        # A positive lead is paired with a low draw of the share that differ, and a negative one with a high.
        count = differing + (value < 0)
        if count == 0:
            return 1.0
        share = (
            special.betaincinv(count, self.n - count + 1, special.ndtr(_SCORES))
            if count <= self.n
            else np.ones(1)
        )
        if wins == 0:  # the lead is -1
            return (
                1.0
                if value > 0 or count > self.n
                else float(special.betaincc(count, self.n - count + 1, -value))
            )
        with np.errstate(divide="ignore"):
            chances = special.betainc(wins, losses + 1, np.clip((1 + value / share) / 2, 0, 1))
        return float(np.average(chances, weights=_WEIGHTS if len(share) > 1 else None))
