"""Exact intervals for a share of ones, and for two shares given their number of ones."""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from .._data.batch import Batch
from .._engine.runs import SampleRun
from ..intervals._interval import Interval
from ..intervals._limits import LOWER, TINY, UPPER, Limits
from ..intervals._replicates import Replicates
from ..intervals._scales import Scale
from .confidence_distribution import ConfidenceDistribution
from .effective_size import effective_sizes
from .unconditional import OfPairs, Table, UnconditionalLimits

# Gauss and Legendre's rule, over the normal scores of a distribution.
_SCORES, _WEIGHTS = np.polynomial.legendre.leggauss(400)
_SCORES, _WEIGHTS = 8 * _SCORES, _WEIGHTS * np.exp(-((8 * _SCORES) ** 2) / 2)


class ClopperPearson(ConfidenceDistribution):
    """Clopper and Pearson's interval, at the number of independent rows that the sample is worth.

    For x ones in n rows, a draw is the range from Beta(x, n - x + 1) to Beta(x + 1, n - x). The effective n
    is never taken to exceed the rows, so strata make no difference.

    References
    ----------
    - Clopper and Pearson (1934). The use of confidence or fiducial limits illustrated in the case of the
      binomial. Biometrika 26, 404-413.
    """

    name = "binomial"
    in_words = "the number of successes and failures"
    never_degenerate = True

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        run = replicates.run.groups[0]
        sample, outcomes = run.statistic.sample, run.statistic.outcomes(replicates.index)
        if not (sample.design.plain and run.resampler.independent_rows) or len(replicates.run.groups) > 1:
            return super()._build(replicates, scale)
        return ExactLimits(int(np.count_nonzero(np.asarray(outcomes))), sample.n)

    def _draws(self, run: SampleRun, index: int, rng: np.random.Generator) -> Batch:
        outcomes, count = run.statistic.outcomes(index), run.plan.n_resamples
        assert outcomes is not None
        sizes = np.minimum(effective_sizes(run, outcomes, rng.spawn(1)[0], count), len(outcomes))
        return cautious_shares(sizes, outcomes.mean(), rng)


def cautious_shares(sizes: np.ndarray, share: float, rng: np.random.Generator) -> Batch:
    """For each number of rows, a range of plausible true shares. Their ends have the exact limits."""
    ones, zeros = rng.standard_gamma(sizes * share), rng.standard_gamma(sizes * max(1 - share, 0))
    undecided = rng.standard_exponential(len(sizes))  # one more row, which may be either
    total = ones + zeros + undecided
    return Batch((ones + undecided / 2) / total, ones / total, 1 - zeros / total)


@dataclass
class ExactLimits(Limits):
    ones: int
    n: int

    def limit(self, side: int, tail: float) -> float:
        if self._is_at_end(side):
            return float(side == UPPER)
        return float(
            (special.betaincinv if side == LOWER else special.betainccinv)(*self._shapes(side), tail)
        )

    def tail(self, side: int, null: float, tolerance: float = 0.0) -> float:
        if self._is_at_end(side):
            beyond = float(side * null <= (side == UPPER))
        else:
            beyond = float(
                (special.betainc if side == LOWER else special.betaincc)(
                    *self._shapes(side), np.clip(null, 0, 1)
                )
            )
        return max(beyond, TINY)

    def least_tail(self, side: int, null: float) -> float:
        return ExactLimits(self.n * (side == LOWER), self.n).tail(side, null)

    def _is_at_end(self, side: int) -> bool:
        return self.ones == (0 if side == LOWER else self.n)

    def _shapes(self, side: int) -> tuple[int, int]:
        return self.ones + (side == UPPER), self.n - self.ones + (side == LOWER)


class Fisher(Interval):
    """The melded interval of two shares, whose p-value for no effect is that of Fisher's exact test.

    References
    ----------
    - Fay, Proschan and Brittain (2015). Combining one-sample confidence procedures for inference in the
      two-sample case. Biometrics 71, 146-156.
    """

    name = "Fisher (exact)"
    in_words = "a count of the tables with the same totals"
    reads_replicates = draws_replicates = False

    def invert(self, replicates: Replicates) -> Limits:
        return self._labelled(FisherLimits(Table.of(replicates)), replicates, self.name)


@dataclass
class FisherLimits(UnconditionalLimits):
    def _lower_side(self, table: Table) -> Any:
        return _MeldedSide(table)


@dataclass
class _MeldedSide:
    """A low draw of the first share against a high draw of the second."""

    table: Table

    def tail(self, value: float) -> float:
        x, y, m, n, ratio = astuple(self.table)
        if value == 0 or (ratio and x == 0):
            return max(float(stats.hypergeom.sf(x - 1, m + n, x + y, m)), TINY)
        low, high, shift = (x, m - x + 1), (y + 1, n - y), np.exp(value) if ratio else value
        # The sum runs over the narrower of the two, across which the other changes smoothly.
        if y == n or (x > 0 and self._spread(*high) < self._spread(*low)):
            second = special.betaincinv(*high, special.ndtr(_SCORES)) if y < n else np.ones(len(_SCORES))
            first = second * shift if ratio else second + shift
            chances = special.betainc(*low, np.clip(first, 0, 1)) if x else first >= 0
        else:
            first = special.betaincinv(*low, special.ndtr(_SCORES)) if x else np.zeros(len(_SCORES))
            chances = special.betaincc(*high, np.clip(first / shift if ratio else first - shift, 0, 1))
        return max(float(np.average(chances, weights=_WEIGHTS)), TINY)

    def limit(self, tail: float) -> float:
        return self.table.lower_limit(lambda value: tail - self.tail(value), self.tail(0) <= tail)

    def _spread(self, a: int, b: int) -> float:
        """A beta distribution's variance, for a ratio over its squared mean."""
        return a * b / (a + b + 1) / (a if self.table.ratio else a + b) ** 2


class McNemar(OfPairs, Interval):
    """Fay and Lumbard's melded interval, whose p-value for no effect is that of McNemar's exact test.

    With u pairs that go up and d that go down, that test takes u to be Binomial(u + d, 1/2).

    References
    ----------
    - Fay and Lumbard (2021). Confidence intervals for difference in proportions for matched pairs compatible
      with exact McNemar's or sign tests. Statistics in Medicine 40, 1147-1159.
    """

    name = "McNemar (exact)"
    in_words = "a count of the pairs that disagree"
    reads_replicates = draws_replicates = False

    def invert(self, replicates: Replicates) -> Limits:
        table = self._table(replicates)
        return self._labelled(MeldedLimits(table.x, table.y, table.n), replicates, self.name)


@dataclass
class MeldedLimits(Limits):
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
        return max(self._below(side, -side * null), TINY)

    def least_tail(self, side: int, null: float) -> float:
        return 0.5 ** (self.ups + self.downs) if null == 0 else 0.0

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
            probabilities = special.betainc(wins, losses + 1, np.clip((1 + value / share) / 2, 0, 1))
        return float(np.average(probabilities, weights=_WEIGHTS if len(share) > 1 else None))
