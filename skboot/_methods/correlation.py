"""Intervals for one correlation: Fisher's z, and for a few ranks one that is exact at zero."""

from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import gammaln, ndtri_exp
from scipy.stats import rankdata

from ..exceptions import IncompatibleMethodError
from ..intervals._formula_limits import FormulaLimits
from ..intervals._interval import Interval
from ..intervals._joined_limits import SidedLimits
from ..intervals._limits import UPPER, Limits, Unavailable
from ..intervals._replicates import Replicates, on_scale
from ..intervals._scales import Scale, as_scale
from ..statistics._correlation import Pearson
from ..statistics._ranks import Kendall, RankCorrelation, Spearman
from ..statistics._statistic import Statistic
from .moments import stratified_influence, welch_degrees_of_freedom

_NORMAL_ROWS = 10  # the variance for normal pairs counts as much as a jackknife of this many rows
MOST_PAIRS_ENUMERATED = 9  # ten have 3.6 million orderings


class FisherZ(Interval):
    """Fisher's z, with a variance that moves from that for normal pairs to the jackknife's as n grows.

    z = atanh(r) gets w times the jackknife's variance and 1 - w times that for normal pairs, with
    w = n / (n + 10). Normal theory knows nothing of strata or clusters, so with those w is 1.

    With heavy `ties` the jackknife is too small whenever rare values happen not to meet. So the variance is
    at least that of independent variables with these ties, times 1 - r^2.

    References
    ----------
    - Fisher (1921). On the "probable error" of a coefficient of correlation deduced from a small sample.
      Metron 1, 3-32.
    - Fieller, Hartley and Pearson (1957). Tests for rank correlation coefficients. I. Biometrika 44, 470-481.
    """

    name = "Fisher's z with jackknife"
    in_words = "Fisher's formula, with the spread found by leaving out each of the {units}"
    reads_replicates = False

    def __init__(self, ties: bool = False) -> None:
        self.ties = ties

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        statistic, r = replicates.run.statistic, replicates.estimate
        sample, scale = statistic.sample, as_scale("atanh", r)
        n, middle = sample.n, on_scale(scale, r)
        if isinstance(statistic, Pearson):
            bias = 1 / (2 * (n - 1))
            scale = Scale("atanh", partial(expected_z, bias), partial(from_expected_z, bias), scale.slope)
        if sample.design.plain:
            # If the other rows agree perfectly, their infinite z must not make a strong correlation doubtful.
            most = 1 - (1 - abs(r)) / 4
            left = np.arctanh(np.clip(np.nan_to_num(statistic.jackknife()[0]), -most, most))
            weight, jackknife = n / (n + _NORMAL_ROWS), (n - 1) * left.var()
            if isinstance(statistic, RankCorrelation):
                jackknife *= 1 - 2 / n  # it overstates the variance of a count of pairs
            variance = weight * jackknife + (1 - weight) * _normal_variance(statistic, n)
            if self.ties:
                variance = max(variance, _tied_variance(statistic) * (1 - r * r))
            return FormulaLimits(middle, float(np.sqrt(variance)), n + 2 * _NORMAL_ROWS - 2, scale)
        influence, strata = stratified_influence(replicates)
        error = float(np.linalg.norm(influence))
        if not 0 < error < np.inf:
            raise Unavailable("the jackknife values are all equal, or not all finite")
        df = welch_degrees_of_freedom(np.bincount(strata, (influence / error) ** 2), np.bincount(strata))
        return FormulaLimits(middle, error * float(scale.slope(r)), df, scale)


def _normal_variance(statistic: Statistic, n: int) -> float:
    """The variance of a correlation's atanh for normal pairs."""
    factor, lost = {Pearson: (1.0, 3), Spearman: (1.06, 3), Kendall: (0.437, 4)}[type(statistic)]
    return factor / max(n - lost, 0.25)


def _tied_variance(statistic: Statistic) -> float:
    """That for normal pairs, times what the ties do to the variance over all orderings.

    They change it only for Kendall's tau-b.
    """
    n, factor = statistic.sample.n, 1.0
    if isinstance(statistic, Kendall):
        overlaps = []
        for column in statistic.sample.values.T:
            ties = np.unique(column, return_counts=True)[1].astype(float)
            overlaps.append((n**3 - (ties**3).sum()) / 3 / (n * n - ties @ ties) - 1)
        # Kendall's variance of the count, over the pairs that are untied in each variable.
        factor = (4 * np.prod(overlaps) / max(n - 2, 1) + 2) / (4 * (n - 2) / 9 + 2)
    return factor * _normal_variance(statistic, n)


def expected_z(bias: float, rho: Any) -> Any:
    return np.arctanh(rho) + bias * rho


def from_expected_z(bias: float, z: Any) -> Any:
    rho = np.tanh(z)
    for _ in range(5):  # Newton's steps; the equation is nearly linear in rho
        image = np.tanh(z - bias * rho)
        rho = rho - (rho - image) / (1 + bias * (1 - image**2))
    return rho


def is_perfect(correlation: float) -> bool:
    return abs(correlation) > 1 - 1e-14


class ExactRanks(Interval):
    """Normal limits on the atanh scale, placed so that the p-values for a null of zero are the exact ones.

    Those count the orderings of one variable against the other, as under independence.

    References
    ----------
    - Ernst (2004). Permutation methods: a basis for exact inference. Statistical Science 19, 676-685.
    """

    name = "exact at zero"
    in_words = "a count of every ordering of one variable against the other"
    never_degenerate = True
    reads_replicates = False

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        statistic = replicates.run.statistic
        x, y = statistic.sample.values.T
        if len(x) <= MOST_PAIRS_ENUMERATED:
            greater, less, least = _log_tails(type(statistic), x, y)
        elif not is_perfect(replicates.estimate):
            raise IncompatibleMethodError(
                f"'exact_ranks' can count the orderings of at most {MOST_PAIRS_ENUMERATED} pairs; got "
                f"{len(x)}. Use interval='fisher_z'."
            )
        else:  # the correlation stays perfect only if tied values change places
            log_pvalue = gammaln(np.unique(x, return_counts=True)[1] + 1).sum() - gammaln(len(x) + 1)
            greater, less = (log_pvalue, 0.0) if replicates.estimate > 0 else (0.0, log_pvalue)
            least = (float(np.exp(log_pvalue)),) * 2
        error, scale = float(np.sqrt(_normal_variance(statistic, len(x)))), as_scale("atanh", 0.0)
        middles = (-error * ndtri_exp(greater), error * ndtri_exp(less))
        lower, upper = (FormulaLimits(float(middle), error, np.inf, scale) for middle in middles)
        return ExactAtZero(lower, upper, least)


@dataclass
class ExactAtZero(SidedLimits):
    least: tuple[float, float]  # the shares of the orderings with the highest and the lowest correlation

    def least_tail(self, side: int, null: float) -> float:
        return self.least[side == UPPER] if null == 0 else 0.0


def _log_tails(kind: type, x: np.ndarray, y: np.ndarray) -> tuple[float, float, tuple[float, float]]:
    """The log shares of orderings with a correlation at least, and at most, that observed; and `least`."""
    x, y = (2 * rankdata([x, y], axis=1)).astype(np.int16)
    values, counts = _distribution(kind, tuple(np.sort(x)), tuple(np.sort(y)))
    seen = _agreement(kind, x, y[:, None])[0]
    greater, less = (np.log(counts[reach].sum() / counts.sum()) for reach in (values >= seen, values <= seen))
    return greater, less, (counts[-1] / counts.sum(), counts[0] / counts.sum())


def _agreement(kind: type, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A whole number that rises with the correlation of x with each column of y, given their ties."""
    if kind is Spearman:
        return sum(rank * row for rank, row in zip(x, y, strict=True))  # type: ignore[return-value]
    pairs = combinations(range(len(x)), 2)
    return sum(np.sign(x[i] - x[j]) * np.sign(y[i] - y[j]) for i, j in pairs)  # type: ignore[return-value]


@lru_cache(maxsize=1024)
def _distribution(kind: type, x: tuple[int, ...], y: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    agreements = _agreement(kind, np.array(x), np.array(y)[_orderings(len(y))])
    counts = np.bincount(agreements - agreements.min())
    return np.arange(len(counts)) + agreements.min(), counts


@cache
def _orderings(n: int) -> np.ndarray:
    """(n, n!) every order of n positions."""
    if n == 1:
        return np.zeros((1, 1), dtype=np.int8)
    return np.hstack([np.insert(_orderings(n - 1), i, n - 1, axis=0) for i in range(n)])
