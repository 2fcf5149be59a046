"""Limits that hold every contrast whose t lies between two critical values."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import optimize, special

from ...intervals._limits import LOWER, SLACK, TINY, Limits, require_enough
from .comparison import Comparison

_SMOOTH_DF = 30  # at most, which keeps the tail probabilities between permuted values from underflowing
_FAR = 0.005  # the tail probability beyond which a normal score is not trusted
_WIDENINGS = 16  # the step of a search grows fourfold this many times before a limit counts as absent


@dataclass(frozen=True)
class NullDistribution:
    """The probability of a value at least this large: exact at the permuted values, and smooth between them.

    The observed value for no effect is one of them. Other null values fall between, where a step would make
    the interval too short if the permuted values are few or tied.
    """

    values: np.ndarray
    signs: tuple[int, ...]  # they count once with each of these
    exact: bool
    tolerance: float
    df: float  # of the Student's distribution whose shape fills in

    @property
    def count(self) -> int:
        return len(self.values) * len(self.signs)

    def tail(self, value: float) -> float:
        atoms, tails = self._table()
        slack = self.tolerance * (1 + abs(value)) if math.isfinite(value) else 0.0
        right = max(int(atoms.searchsorted(value - slack)), 1)
        tail = tails[right]
        if atoms[right] > value + slack:
            high, own, low = self._smooth([atoms[right - 1], value, atoms[right]])
            tail += (tails[right - 1] - tail) * (own - low) / (high - low) if high > low else 0
        return max(float(tail), TINY if self.exact else 1 / self.count)

    @property
    def least(self) -> float:
        """The probability of the largest value, if all the arrangements are there."""
        return self.tail(float(np.outer(self.signs, self.values).max())) if self.exact else 0.0

    def critical(self, tail: float) -> float:
        """The value from which the probability is at most `tail`."""
        if not self.exact:
            require_enough(len(self.values) - 1, tail * len(self.signs))
        atoms, tails = self._table()
        too_large = int(np.count_nonzero(tails > tail * (1 + SLACK)))
        at = max(too_large - 1, 0)
        (left, right), (high, low) = atoms[at : at + 2], self._smooth(atoms[at : at + 2])
        target = low + (high - low) * max(tail - tails[at + 1], 0) / (tails[at] - tails[at + 1] + TINY)
        if target == 0:
            return float(right)
        value = -special.stdtrit(min(self.df, _SMOOTH_DF), target)
        # It keeps clear of both, so that rounding cannot put a limit on the wrong side of no effect.
        margin = min(4 * self.tolerance * (1 + abs(value)), (right - left) / 2)
        return float(np.clip(value, left + margin, right - margin))

    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct values between the two infinities, and the probability of each."""
        ordered = np.sort(np.outer(self.signs, self.values), axis=None)
        with np.errstate(invalid="ignore"):
            apart = np.diff(ordered) > self.tolerance * (1 + np.minimum(np.abs(ordered[1:]), 1e300))
        starts = np.flatnonzero(np.append(True, apart))
        tails = (len(ordered) - starts) / len(ordered)
        return np.concatenate([[-np.inf], ordered[starts], [np.inf]]), np.concatenate([[1], tails, [0]])

    def _smooth(self, values: Any) -> np.ndarray:
        return special.stdtr(min(self.df, _SMOOTH_DF), np.negative(values))


@dataclass
class InvertedLimits(Limits):
    """Without a null distribution for each side, t is taken to have Student's distribution."""

    comparison: Comparison
    index: int
    estimate: float
    bounds: tuple[float, float]
    null_distributions: dict[int, NullDistribution] | None = None  # of t for LOWER, and of minus t for UPPER
    normalised: bool = True  # t is first turned into a normal score
    far_df: int | None = None  # far out, a score that is not permuted has the tail of Student's t with these
    _found: dict[tuple[int, float], float] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self.holds_estimate = self.comparison.has_own_centre

    def limit(self, side: int, tail: float) -> float:
        if (side, tail) not in self._found:
            critical = (
                self.null_distributions[side].critical(tail)
                if self.null_distributions
                else self._critical(tail)
            )
            found = self._solve(side, float(critical))
            self._found[side, tail] = (
                self.estimate if tail < 0.5 and self._contradicts(side, found) else found
            )
        return self._found[side, tail]

    def tail(self, side: int, null: float, tolerance: float = 0.0) -> float:
        return max(self.tail_of_score(side, -side * self._score(null)), 0.5 * self._contradicts(side, null))

    def tail_of_score(self, side: int, score: float) -> float:
        """The tail probability of a score that speaks this strongly for a limit on this side."""
        if self.null_distributions:
            return self.null_distributions[side].tail(score)
        tail = special.ndtr(-score)
        if self.far_df and tail < _FAR:
            tail = special.stdtr(self.far_df, -score * self._stretch)
        return max(float(tail), TINY)

    def _critical(self, tail: float) -> float:
        if self.far_df and tail < _FAR:
            return -special.stdtrit(self.far_df, tail) / self._stretch
        return -special.ndtri(tail)

    @property
    def _stretch(self) -> float:
        """It makes the two tails meet."""
        return special.stdtrit(self.far_df, _FAR) / special.ndtri(_FAR)

    def tail_error(self, tail: float) -> float:
        if not self.null_distributions or self.null_distributions[LOWER].exact:
            return 0.0
        return math.sqrt(tail * (1 - tail) / self.null_distributions[LOWER].count)

    def counts(self, side: int, null: float) -> bool:
        return self.null_distributions is not None and not self.null_distributions[side].exact

    def least_tail(self, side: int, null: float) -> float:
        counted = null == self.comparison.no_effect
        return self.null_distributions[side].least if self.null_distributions and counted else 0.0

    def distance(self, null: float) -> float:
        return min(abs(self._score(null)), 1e300)

    def permuted(self, null: float) -> tuple[np.ndarray, float] | None:
        return (self.null_distributions[LOWER].values, self._score(null)) if self.null_distributions else None

    def _contradicts(self, side: int, value: float) -> bool:
        """Whether to reject this value on this side would be to reject the estimate."""
        return self.comparison.has_own_centre and side * value <= side * self.estimate

    def _score(self, value: float) -> float:
        """It falls as the supposed value rises."""
        with np.errstate(all="ignore"):
            t = self.comparison.t_functions[self.index](
                max(value, 1e-100) if self.comparison.ratio else value
            )
            return float(t.as_normal() if self.normalised else t.studentized())

    def _solve(self, side: int, critical: float) -> float:
        """Where the score on this side reaches the critical value. A ratio is searched on the log scale."""
        ratio, span = self.comparison.ratio, self.comparison.span
        bounds = max(self.bounds[0], -span), min(self.bounds[1], span)
        ends = bounds[::-side]  # from the end of this side inwards
        if critical == np.inf:
            return ends[0]
        back = math.exp if ratio else float

        def excess(at: float) -> float:
            return float(np.clip(-side * self._score(back(at)) - critical, -1e3, 1e3))

        known = math.isfinite(self.estimate) and not (ratio and self.estimate == 0)
        start = (math.log(self.estimate) if ratio else self.estimate) if known else 0.0
        least, most = (-40.0, 40.0) if ratio else bounds
        # The search keeps to its side of no effect, so that the two agree even where the score wavers.
        origin = 0.0 if ratio else self.comparison.no_effect
        if (excess(origin) < 0) == (side == LOWER):
            most = origin
        else:
            least = origin
        start = min(max(start, least), most)
        inside = excess(start) < 0
        direction, step = side if inside else -side, self.comparison.step(self.index)
        first_step = step
        for _ in range(_WIDENINGS):
            end = min(max(start + direction * step, least), most)
            if (excess(end) < 0) != inside:
                found = optimize.brentq(
                    excess, start, end, xtol=self.comparison.precision * first_step, rtol=1e-14, maxiter=500
                )
                return self.comparison.settle(back(found), self.index)
            if end in (least, most):
                break
            start, step = end, 4 * step
        return ends[0] if inside else ends[1]
