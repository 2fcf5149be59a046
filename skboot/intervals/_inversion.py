"""Limits and p-values as two readings of one object, so that they cannot disagree."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from .._pvalues import tail_probability
from .._validation import warn
from ..exceptions import InvalidParameterError, UnreliableWarning
from ._scales import Scale

LOWER, UPPER = -1, 1
SLACK = 1e-9  # 1 - 0.9 is just under 0.1 in floating point, which must not cost an order statistic


@dataclass
class Inversion:
    """An interval at every level. For each side, `tail(null) <= a` exactly when null is beyond `limit(a)`."""

    name: str = field(default="", init=False)
    notes: list[tuple[str, type[Warning]]] = field(default_factory=list, init=False)

    def limit(self, side: int, tail: float) -> float:
        """The limit that leaves probability `tail` on this side."""
        raise NotImplementedError

    def tail(self, side: int, null: float, tolerance: float = 0.0) -> float:
        """The p-value against `null` lying beyond the limit on this side."""
        raise NotImplementedError

    def tail_error(self, tail: float) -> float:
        """The Monte Carlo standard error of a tail probability."""
        raise NotImplementedError


@dataclass(frozen=True)
class LevelMap:
    """How an interval moves a tail probability to a share of the replicates, and back."""

    share: Callable[[int, float], float]
    tail: Callable[[int, float], float]


@dataclass
class OrderInversion(Inversion):
    """Limits that are order statistics: of `lower` on the lower side and of `upper` on the upper."""

    lower: np.ndarray
    upper: np.ndarray
    levels: LevelMap | None = None

    def limit(self, side: int, tail: float) -> float:
        count = len(self.lower)
        rank = math.floor((count + 1) * tail + SLACK)
        if rank < 1:
            raise InvalidParameterError(
                f"{count} usable replicates are too few for a tail probability of {tail:.3g}: at least "
                f"{math.ceil(1 / tail - 1 - SLACK)} are needed. Raise n_resamples or lower confidence_level."
            )
        if self.levels is not None:
            rank = math.floor((count + 1) * self.levels.share(side, tail) + SLACK)
            if rank < 1:
                warn(
                    f"A limit of the {self.name} interval lies beyond all {count} replicates, so the most "
                    "extreme one stands in and the interval may be too short. Raise n_resamples.",
                    UnreliableWarning,
                )
        rank = min(max(rank, 1), count)
        values, position = (self.lower, rank - 1) if side == LOWER else (self.upper, count - rank)
        return float(np.partition(values, position)[position])

    def tail(self, side: int, null: float, tolerance: float = 0.0) -> float:
        beyond = self.lower <= null + tolerance if side == LOWER else self.upper >= null - tolerance
        share = tail_probability(int(np.count_nonzero(beyond)), len(beyond))
        if self.levels is None or share == 1:
            return share
        return max(self.levels.tail(side, share), tail_probability(0, len(beyond)))

    def tail_error(self, tail: float) -> float:
        return math.sqrt(tail * (1 - tail) / len(self.lower))


@dataclass
class SymmetricInversion(Inversion):
    """Limits at a multiple of the standard error from a middle, both on the transformed scale."""

    middle: float
    error: float
    degrees_of_freedom: float
    scale: Scale
    n_replicates: int
    shifted: bool  # the middle depends on the replicates

    def limit(self, side: int, tail: float) -> float:
        with np.errstate(all="ignore"):
            return float(
                self.scale.inverse(np.float64(self.middle - side * self._quantile(tail) * self.error))
            )

    def tail(self, side: int, null: float, tolerance: float = 0.0) -> float:
        with np.errstate(all="ignore"):
            at = self.scale.forward(np.float64(null))
            if np.isnan(at):  # off the scale altogether
                at = -np.inf if null < self.scale.inverse(np.float64(self.middle)) else np.inf
        return max(self._cdf(side * (self.middle - at) / self.error), float(np.finfo(float).tiny))

    def tail_error(self, tail: float) -> float:
        z = self._quantile(min(tail, 1 - 1e-16))
        noise = math.sqrt((z * z / 2 + self.shifted) / self.n_replicates)
        return (self._cdf(z + noise) - self._cdf(z - noise)) / 2

    def _cdf(self, z: float) -> float:
        df = self.degrees_of_freedom
        return float(special.ndtr(z) if math.isinf(df) else special.stdtr(df, z))

    def _quantile(self, tail: float) -> float:
        df = self.degrees_of_freedom
        return float(special.ndtri(tail) if math.isinf(df) else special.stdtrit(df, tail))
