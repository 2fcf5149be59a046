"""Limits and p-values as two readings of one object, so that they cannot disagree."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import special

from .._common.pvalues import tail_probability
from .._common.warning import warn
from ..exceptions import InvalidParameterError, UnreliableWarning
from ._scales import Scale

LOWER, UPPER = -1, 1
SLACK = 1e-9  # 1 - 0.9 is just under 0.1 in floating point, which must not cost an order statistic
TINY = float(np.finfo(float).tiny)  # a tail probability is never given as less


class Unavailable(Exception):
    """The interval does not exist for these replicates; the message says why."""


class Remark(NamedTuple):
    """What one side's limit rests on besides the data, once it leaves out less than `tail`."""

    side: int
    tail: float
    words: str
    is_assumed_tail: bool = False

    @classmethod
    def of_assumed_tail(cls, side: int, tail: float) -> "Remark":
        return cls(side, tail, f"assumed {'lower' if side == LOWER else 'upper'} tail", True)


@dataclass
class Limits:
    """An interval at every level. For each side, `tail(null) <= a` exactly when null is beyond `limit(a)`."""

    name: str = field(default="", init=False)
    notes: list[tuple[str, type[Warning]]] = field(default_factory=list, init=False)
    remarks: tuple[Remark, ...] = field(default=(), init=False)
    source: str = field(default="", init=False)  # what they come from, as `Interval.in_words` has it
    resampled: bool = field(default=True, init=False)  # they rest on the resampler's replicates
    is_fallback: bool = field(default=False, init=False)  # the method that was asked for gave none
    is_union: bool = field(default=False, init=False)  # `name` lists the intervals that they are the wider of
    simultaneous: bool = field(default=False, init=False)  # they allow for the other comparisons of groups
    holds_estimate: bool = field(default=False, init=False)  # that is certain, and so need not be checked

    @property
    def title(self) -> str:
        return "wider of " * self.is_union + self.name

    def limit(self, side: int, tail: float) -> float:
        """The limit that leaves probability `tail` on this side."""
        raise NotImplementedError

    def tail(self, side: int, null: float, tolerance: float = 0.0) -> float:
        """The p-value against `null` lying beyond the limit on this side."""
        raise NotImplementedError

    def tail_error(self, tail: float) -> float:
        """The Monte Carlo standard error of a tail probability; 0 unless it rests on random draws."""
        return 0.0

    def counts(self, side: int, null: float) -> bool:
        """Whether this tail probability is a share of random draws, and so cannot fall below one of them."""
        return False

    def least_tail(self, side: int, null: float) -> float:
        """The least tail probability that any outcome could have had, if the outcomes are counted."""
        return 0.0

    def distance(self, null: float) -> float | None:
        """How many standard errors the estimate lies from `null`, if that is known without replicates."""
        return None

    def permuted(self, null: float) -> tuple[np.ndarray, float] | None:
        """If labels were rearranged: the studentized contrast for each arrangement, and against `null`."""
        return None


@dataclass(frozen=True)
class LevelMap:
    """How an interval moves a tail probability to a share of the replicates, and back."""

    share: Callable[[int, float], float]
    tail: Callable[[int, float], float]
    recentred: bool = False  # it depends on the median of the replicates


@dataclass
class OrderLimits(Limits):
    """Limits that are order statistics: of `lower` on the lower side and of `upper` on the upper."""

    lower: np.ndarray
    upper: np.ndarray
    levels: tuple[LevelMap, ...] = ()  # applied in turn
    bounds: tuple[float, float] = (-np.inf, np.inf)  # for limits at moved levels

    def limit(self, side: int, tail: float) -> float:
        count = len(self.lower)
        require_enough(count, tail)
        share = tail
        for step in self.levels:
            share = step.share(side, share)
        rank = min(math.floor((count + 1) * share + SLACK), count)
        if rank < 1:
            warn(
                f"A limit of the {self.name} interval lies beyond all {count} replicates, and is "
                "extrapolated. Raise n_resamples; if that does not help, the data are too few or too skewed.",
                UnreliableWarning,
            )
            edge, score, slope = self._edge(side)
            return float(np.clip(edge + side * slope * (score - special.ndtri(share)), *self.bounds))
        values, position = (self.lower, rank - 1) if side == LOWER else (self.upper, count - rank)
        limit = np.partition(values, position)[position]
        return float(np.clip(limit, *self.bounds) if self.levels else limit)

    def tail(self, side: int, null: float, tolerance: float = 0.0) -> float:
        beyond = self.lower <= null + tolerance if side == LOWER else self.upper >= null - tolerance
        count, least = int(np.count_nonzero(beyond)), tail_probability(0, len(beyond))
        share = tail_probability(count, len(beyond))
        if self.levels and count == 0:
            edge, score, slope = self._edge(side)
            share = float(special.ndtr(score - abs(null - edge) / slope))
        for step in self.levels[::-1]:
            share = step.tail(side, share) if 0 < share < 1 else share
        return max(share, least)

    def counts(self, side: int, null: float) -> bool:
        return True

    def _edge(self, side: int) -> tuple[float, float, float]:
        """The last replicate, its normal score, and the distance per unit of score to go on with past it.

        Moved levels can ask for more than the replicates reach. To stop at the last one would make the
        interval too short.
        """
        values = self.lower if side == LOWER else self.upper
        edge = float(values.min() if side == LOWER else values.max())
        finite = values[np.isfinite(values)]
        score = float(special.ndtri(tail_probability(0, len(values) + (len(values) == 1))))
        reach = abs(edge - float(finite.mean())) if len(finite) else 0.0
        return edge, score, max(reach / -score, 1e-300)

    def tail_error(self, tail: float) -> float:
        variance = tail * (1 - tail)
        if any(step.recentred for step in self.levels):
            # The noise in the bias correction enters twice, and partly cancels that of the count.
            pull = 2 * math.exp(-(special.ndtri(tail) ** 2) / 2)
            variance += pull**2 / 4 - pull * min(tail, 1 - tail)
        return math.sqrt(max(variance, 0) / len(self.lower))


@dataclass
class SymmetricLimits(Limits):
    """Limits at a multiple of the standard error from a middle, both on the transformed scale."""

    middle: float
    error: float
    degrees_of_freedom: float
    scale: Scale
    n_replicates: int
    shifted: bool  # the middle depends on the replicates
    bounds: tuple[float, float] = field(default=(-np.inf, np.inf), init=False)

    def limit(self, side: int, tail: float) -> float:
        with np.errstate(all="ignore"):
            t = self._from_student(side * self._quantile(tail))
            limit = float(self.scale.inverse(np.float64(self.middle - t * self.error)))
        return min(max(limit, self.bounds[0]), self.bounds[1])

    def tail(self, side: int, null: float, tolerance: float = 0.0) -> float:
        with np.errstate(all="ignore"):
            at = self.scale.forward(np.float64(null))
            if np.isnan(at):  # off the scale altogether
                at = -np.inf if null < self.scale.inverse(np.float64(self.middle)) else np.inf
            y = self._to_student((self.middle - at) / self.error)
        return max(self._cdf(side * y), TINY)

    def tail_error(self, tail: float) -> float:
        z = self._quantile(min(tail, 1 - 1e-16))
        noise = math.sqrt((z * z / 2 + self.shifted) / self.n_replicates)
        return (self._cdf(z + noise) - self._cdf(z - noise)) / 2

    def _to_student(self, t: float) -> float:
        """From (middle - truth) / error to what has Student's distribution."""
        return t

    def _from_student(self, y: float) -> float:
        return y

    def _cdf(self, z: float) -> float:
        df = self.degrees_of_freedom
        return float(special.ndtr(z) if math.isinf(df) else special.stdtr(df, z))

    def _quantile(self, tail: float) -> float:
        df = self.degrees_of_freedom
        return float(special.ndtri(tail) if math.isinf(df) else special.stdtrit(df, tail))


@dataclass
class SolvedLimits(Limits):
    """Limits from a function of the tail probability, which is solved for the p-value."""

    function: Callable[[float], tuple[float, float]]  # the (low, high) at a tail probability below one half
    n_replicates: int

    @staticmethod
    def some_tails(n_replicates: int) -> list[float]:
        """From the smallest tail probability that the replicates allow to nearly one half."""
        least = min(tail_probability(0, n_replicates), 0.4)
        return [least, *(tail for tail in (0.005, 0.025, 0.05, 0.1, 0.25, 0.45) if tail > least)]

    def limit(self, side: int, tail: float) -> float:
        require_enough(self.n_replicates, tail)
        if tail > 0.5:  # this is the other side's limit
            side, tail = -side, max(1 - tail, tail_probability(0, self.n_replicates))
        return self.function(min(tail, 0.5 - 1e-12))[side == UPPER]

    def tail(self, side: int, null: float, tolerance: float = 0.0) -> float:
        def excludes(tail: float) -> bool:
            return side * (null - self.limit(side, tail)) > tolerance

        tails = self.some_tails(self.n_replicates)
        tails += [1 - tail for tail in tails[::-1]]
        first = next((i for i, tail in enumerate(tails) if excludes(tail)), None)
        if not first:
            return 1.0 if first is None else tails[0]
        low, high = tails[first - 1 : first + 1]
        while high - low > 1e-12:
            middle = (low + high) / 2
            low, high = (low, middle) if excludes(middle) else (middle, high)
        return round(high, 11)

    def counts(self, side: int, null: float) -> bool:
        return True

    def tail_error(self, tail: float) -> float:
        return math.sqrt(tail * (1 - tail) / self.n_replicates)


def require_enough(count: int, tail: float) -> None:
    if (count + 1) * tail + SLACK < 1:
        raise InvalidParameterError(
            f"{count} usable replicates are too few for a tail probability of {tail:.3g}: at least "
            f"{math.ceil(1 / tail - 1 - SLACK)} are needed. Raise n_resamples or lower confidence_level."
        )
