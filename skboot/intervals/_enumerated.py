"""The default interval for a rank correlation of very few pairs, or a perfect one."""

from functools import cache, lru_cache
from itertools import combinations

import numpy as np
from scipy.special import gammaln, ndtri_exp
from scipy.stats import rankdata

from .._engine.runs import Run
from ._fisher import normal_variance
from ._formula_limits import FormulaLimits
from ._interval import Interval
from ._joined_limits import SidedLimits
from ._limits import Limits
from ._replicates import Replicates
from ._scales import Scale, as_scale

_MOST_PAIRS = 9


def can_enumerate(run: Run) -> bool:
    return run.statistic.sample.n <= _MOST_PAIRS or abs(run.estimate.value[0, 0]) > 1 - 1e-14


class Enumerated(Interval):
    """Normal limits on the atanh scale, placed so that the p-values for a null of zero are the exact ones.

    Those count the orderings of one variable against the other, as under independence.
    """

    name = "exact at zero"
    reads_replicates = False

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        statistic = replicates.run.statistic
        x, y = statistic.sample.values.T
        if len(x) <= _MOST_PAIRS:
            greater, less = _log_tails(statistic.name, x, y)
        else:  # the correlation is perfect, and stays so only if tied values change places
            chance = gammaln(np.unique(x, return_counts=True)[1] + 1).sum() - gammaln(len(x) + 1)
            greater, less = (chance, 0.0) if replicates.estimate > 0 else (0.0, chance)
        error, scale = float(np.sqrt(normal_variance(statistic.name, len(x)))), as_scale("atanh", 0.0)
        middles = (-error * ndtri_exp(greater), error * ndtri_exp(less))
        return SidedLimits(*(FormulaLimits(float(middle), error, np.inf, scale) for middle in middles))

    def _is_degenerate(self, replicates: Replicates) -> bool:
        return False


def _log_tails(name: str, x: np.ndarray, y: np.ndarray) -> list[float]:
    """The logarithms of the shares of orderings with a correlation at least, and at most, that observed."""
    x, y = (2 * rankdata([x, y], axis=1)).astype(np.int16)
    values, counts = _distribution(name, tuple(np.sort(x)), tuple(np.sort(y)))
    seen = _agreement(name, x, y[:, None])[0]
    return [np.log(counts[reach].sum() / counts.sum()) for reach in (values >= seen, values <= seen)]


def _agreement(name: str, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A whole number that rises with the correlation of x with each column of y, given their ties."""
    if name == "spearman":
        return sum(rank * row for rank, row in zip(x, y, strict=True))  # type: ignore[return-value]
    pairs = combinations(range(len(x)), 2)
    return sum(np.sign(x[i] - x[j]) * np.sign(y[i] - y[j]) for i, j in pairs)  # type: ignore[return-value]


@lru_cache(maxsize=1024)
def _distribution(name: str, x: tuple[int, ...], y: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    agreements = _agreement(name, np.array(x), np.array(y)[_orderings(len(y))])
    counts = np.bincount(agreements - agreements.min())
    return np.arange(len(counts)) + agreements.min(), counts


@cache
def _orderings(n: int) -> np.ndarray:
    """(n, n!) every order of n positions."""
    if n == 1:
        return np.zeros((1, 1), dtype=np.int8)
    return np.hstack([np.insert(_orderings(n - 1), i, n - 1, axis=0) for i in range(n)])
