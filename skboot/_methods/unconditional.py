"""Two shares, of separate groups or of the same subjects, without conditioning on the number of ones.

The p-value of a supposed contrast is the chance of as large a score, summed over the outcomes, at the most
likely shares that have this contrast. That is the parametric bootstrap without Monte Carlo error.

References
----------
- Storer and Kim (1990). Exact properties of some exact test statistics for comparing two binomial
  proportions. JASA 85, 146-155.
- Lloyd (2008). Exact p-values for discrete models obtained by estimation and maximization. Australian & New
  Zealand Journal of Statistics 50, 329-345.
- Tango (1998). Equivalence test and confidence interval for the difference in proportions for the
  paired-sample design. Statistics in Medicine 17, 891-908.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import optimize, special

from ..intervals._interval import Interval
from ..intervals._limits import LOWER, TINY, UPPER, Limits
from ..intervals._replicates import Replicates
from .permutation.shares import likeliest_shares

_AMPLE = 1000  # with so many in every cell, the score's normal tail is as good as the sum
_NODES = np.arange(-3, 6.01, 0.125)  # the scores at which the sum is worked out, besides that of no effect
_OFFSETS = np.geomspace(1e-9, 1, 250)  # from the estimate, at which those are looked for
_FAR = 30.0  # the largest log ratio


@dataclass(frozen=True)
class Table:
    """Two counts. The contrast rises with `x` and falls with `y`; a ratio is given by its logarithm."""

    x: int
    y: int
    m: int  # the most that x can be
    n: int
    ratio: bool = False

    @classmethod
    def of(cls, replicates: Replicates) -> "Table":
        a, b = (np.asarray(group.statistic.outcomes(replicates.index)) for group in replicates.run.groups)
        return cls(int(a.sum()), int(b.sum()), len(a), len(b), replicates.run.ratio)

    @property
    def reach(self) -> float:
        return _FAR if self.ratio else 1 - 1e-12

    @property
    def least_cell(self) -> int:
        return min(self.x, self.y, self.m - self.x, self.n - self.y)

    @property
    def most_extreme(self) -> Self:
        return replace(self, x=self.m, y=0)

    def mirrored(self) -> Self:
        return replace(self, x=self.y, y=self.x, m=self.n, n=self.m)

    def middle(self) -> float:
        if self.ratio:
            return math.log(max(self.x, 0.5) / self.m * self.n / max(self.y, 0.5))
        return self.x / self.m - self.y / self.n

    def lower_limit(self, excess: Callable[[float], float], significant: bool) -> float:
        """Where the evidence against a supposed contrast falls to what is needed, so that `excess` is 0.

        No effect bounds the search, so that the limit and its p-value cannot disagree.
        """
        low, high = (1e-12, self.reach) if significant else (-self.reach, -1e-12)
        if excess(low) <= 0:
            return max(low, 0) or (-np.inf if self.ratio else -1.0)
        return high if excess(high) >= 0 else float(optimize.brentq(excess, low, high, xtol=1e-14))

    def shares(self, x: Any, y: Any, value: Any) -> tuple[Any, Any]:
        """The most likely ones that have this contrast."""
        contrast = np.exp(value) if self.ratio else value
        return likeliest_shares(x / self.m, self.m, y / self.n, self.n, contrast, self.ratio)

    def score(self, x: Any, y: Any, value: Any) -> Any:
        (p, q), factor = self.shares(x, y, value), np.exp(value) if self.ratio else 1.0
        size = x / self.m - factor * y / self.n - (0 if self.ratio else value)
        return size / np.sqrt(p * (1 - p) / self.m + factor**2 * q * (1 - q) / self.n + 1e-200)

    def trials(self, y: np.ndarray, p: np.ndarray, q: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The size and the probability of the binomial distribution that x has, given y."""
        return np.full_like(y, self.m), p

    def tails(self, values: np.ndarray) -> np.ndarray:
        """For each supposed contrast, the chance of a score at least as high as the observed one."""
        value = values[:, None]
        seen, (p, q) = self.score(self.x, self.y, value), self.shares(self.x, self.y, value)
        if self.least_cell >= _AMPLE:
            return special.ndtr(-seen[:, 0])
        width = int((np.abs(self.n * q - self.y) + 7 * np.sqrt(self.n * q * (1 - q))).max(initial=0)) + 8
        y = np.clip(np.round(self.n * q) - width, 0, max(self.n - 2 * width, 0)).astype(np.intp)
        y = y + np.arange(min(2 * width, self.n) + 1)
        size, share = self.trials(y, p, q)
        # The score rises with x, so halving finds the last x that falls short.
        short, enough = np.full_like(y, -1), size + 1
        for _ in range((self.m + 1).bit_length()):
            x = np.maximum((short + enough) // 2, 0)
            reaches = self.score(np.minimum(x, size), y, value) >= seen - 1e-9 * (1 + np.abs(seen))
            short, enough = np.where(reaches, short, x), np.where(reaches, x, enough)
        ways = special.gammaln(self.n + 1) - special.gammaln(y + 1) - special.gammaln(self.n - y + 1)
        chances = np.exp(ways + special.xlogy(y, q) + special.xlog1py(self.n - y, -q))
        return (chances * special.bdtrc(np.minimum(short, size), size, share)).sum(axis=1)


class PairedTable(Table):
    """Of m = n pairs, x go up and y go down."""

    @property
    def least_cell(self) -> int:
        return min(self.x, self.y)

    def shares(self, x: Any, y: Any, value: Any) -> tuple[Any, Any]:
        linear = (2 * self.n - x + y) * value - x - y
        root = np.sqrt(np.maximum(linear**2 + 8 * self.n * y * value * (1 - value), 0))
        down = np.clip((root - linear) / (4 * self.n), np.maximum(-value, 0), (1 - value) / 2)
        return down + value, down

    def score(self, x: Any, y: Any, value: Any) -> Any:
        up, down = self.shares(x, y, value)
        return (x - y - self.n * value) / np.sqrt(self.n * np.maximum(up + down - value**2, 1e-200))

    def trials(self, y: np.ndarray, p: np.ndarray, q: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.n - y, np.minimum(p / (1 - q), 1)


class _LowerSide:
    """Turns the score of a supposed contrast into the normal score of its p-value.

    The sum jumps up and down as the contrast moves. So it is taken at some contrasts, raised to the largest
    that lies further out, and interpolated. The p-value of no effect stays as it is.
    """

    def __init__(self, table: Table) -> None:
        self.table = table

    def score(self, value: Any) -> Any:
        table = self.table
        return table.score(table.x, table.y, np.clip(value, -table.reach, table.reach))

    @cached_property
    def at_no_effect(self) -> float:
        return float(np.clip(self.table.tails(np.zeros(1))[0], TINY, 1))

    def tail(self, value: float) -> float:
        if value == 0:
            return self.at_no_effect
        return max(float(special.ndtr(-np.interp(self.score(value), *self._nodes))), TINY)

    def limit(self, tail: float) -> float:
        critical = np.interp(-special.ndtri(tail), *self._nodes[::-1])
        return self.table.lower_limit(lambda value: self.score(value) - critical, self.at_no_effect <= tail)

    @cached_property
    def _nodes(self) -> tuple[np.ndarray, np.ndarray]:
        table = self.table
        near = table.middle() + 2 * table.reach * np.append(_OFFSETS[::-1], -_OFFSETS)
        near = np.clip(near, -table.reach, table.reach)
        values = np.unique(np.interp(_NODES, np.maximum.accumulate(self.score(near)), near))[::-1]
        scores, origin = self.score(values), float(self.score(0.0))
        apart = (np.abs(scores - origin) > 1e-6) & (np.diff(scores, prepend=-np.inf) > 1e-6)
        apart &= np.abs(scores) < 2 * _NODES[-1]
        tails = np.append(table.tails(values[apart]), self.at_no_effect)
        scores = np.append(scores[apart], origin)
        tails = np.where(scores > origin, np.minimum(tails, tails[-1]), tails)[order := np.argsort(scores)]
        scores, tails = scores[order], np.maximum.accumulate(tails[::-1])[::-1]
        normal = -special.ndtri(np.clip(tails, TINY, 1 - 1e-12)) + 1e-9 * (scores - origin)
        return np.r_[scores[0] - 1e3, scores, scores[-1] + 1e3], np.r_[
            normal[0] - 1e3, normal, normal[-1] + 1e3
        ]


@dataclass
class UnconditionalLimits(Limits):
    table: Table

    def __post_init__(self) -> None:
        self._sides = {LOWER: self._lower_side(self.table), UPPER: self._lower_side(self.table.mirrored())}
        self.holds_estimate = True

    def _lower_side(self, table: Table) -> Any:
        return _LowerSide(table)

    def limit(self, side: int, tail: float) -> float:
        found = -side * self._sides[side].limit(tail)
        return math.exp(found) if self.table.ratio else found

    def tail(self, side: int, null: float, tolerance: float = 0.0) -> float:
        return self._sides[side].tail(-side * self._on_scale(null))

    def least_tail(self, side: int, null: float) -> float:
        return self._lower_side(self._sides[side].table.most_extreme).tail(-side * self._on_scale(null))

    def distance(self, null: float) -> float:
        return abs(float(_LowerSide(self.table).score(self._on_scale(null))))

    def _on_scale(self, null: float) -> float:
        return math.log(max(null, 1e-300)) if self.table.ratio else null


class Unconditional(Interval):
    """For the shares of two groups of independent rows."""

    name = "unconditional"
    in_words = "adding up the chances of all the counts that could have been seen"
    reads_replicates = draws_replicates = False

    def invert(self, replicates: Replicates) -> Limits:
        return self._labelled(UnconditionalLimits(self._table(replicates)), replicates, self.name)

    def _table(self, replicates: Replicates) -> Table:
        return Table.of(replicates)


class OfPairs:
    """What the intervals for two shares of the same subjects count."""

    def _table(self, replicates: Replicates) -> Table:
        differences = self._differences(replicates)
        ups, downs, n = int((differences > 0).sum()), int((differences < 0).sum()), len(differences)
        return PairedTable(ups, downs, n, n)

    def _differences(self, replicates: Replicates) -> np.ndarray:
        return replicates.run.statistic.sample.values[:, replicates.index]


class UnconditionalPairs(OfPairs, Unconditional):
    """For two shares of the same subjects."""
