"""The best tests that users have for groups and pairs. Each gives its two-sided p-value for no effect."""

from functools import cache

import numpy as np
from scipy import special, stats

MOST_TABLES = 20_000  # for Boschloo's test


def _each_group(X, y):
    return [X[y == group] for group in range(y.max() + 1)]


def _moments(X, y):
    """Each group's size and mean, and the variance of that mean."""
    sizes = np.bincount(y)
    means = np.bincount(y, X) / sizes
    return sizes, means, np.bincount(y, (X - means[y]) ** 2) / sizes / (sizes - 1)


def welch_anova(X, y):
    """For two groups it is Welch's t test."""
    (sizes, means, variances), k = _moments(X, y), y.max() + 1
    weights = 1 / (variances + 1e-12 * X.var())
    noise = ((1 - weights / weights.sum()) ** 2 / (sizes - 1)).sum() / (k * k - 1)
    ratio = weights @ (means - weights @ means / weights.sum()) ** 2 / (k - 1) / (1 + 2 * (k - 2) * noise)
    return special.fdtrc(k - 1, 1 / (3 * noise), ratio)


def brunner_munzel(X, y):
    """scipy has no p-value for groups that do not overlap, which count as a rejection here."""
    return np.nan_to_num(stats.brunnermunzel(*_each_group(X, y)).pvalue, nan=float(np.ptp(X) == 0))


def kruskal(X, y):
    return stats.kruskal(*_each_group(X, y)).pvalue if np.ptp(X) else 1.0


def chi_square(X, y):
    sizes, shares, _ = _moments(X, y)
    return special.chdtrc(len(sizes) - 1, sizes @ (shares - X.mean()) ** 2 / X.var())


def mood(X, y):
    return chi_square(1.0 * (np.median(X) < X), y)


@cache
def _boschloo(m, n):
    """For each table, the p-value for a higher share in the second group."""
    x, y = np.indices((m + 1, n + 1)).reshape(2, -1)
    fisher, shares = stats.hypergeom.sf(y - 1, m + n, x + y, n), np.linspace(0.002, 0.998, 167)[:, None]
    order = np.argsort(fisher)
    first, second = (stats.binom.pmf(np.arange(size + 1), size, shares) for size in (m, n))
    worst = np.cumsum(first[:, x[order]] * second[:, y[order]], axis=1).max(axis=0)
    return worst[fisher[order].searchsorted(fisher * (1 + 1e-9), side="right") - 1].reshape(m + 1, n + 1)


def boschloo(X, y):
    """As scipy's, which is too slow to be called for each data set."""
    (m, n), (a, b) = np.bincount(y).tolist(), np.bincount(y, X).astype(int)
    return 2 * min(_boschloo(m, n)[a, b], _boschloo(m, n)[m - a, n - b])


@cache
def _studentized_range(count):
    """Its 0.95 quantile, as a table over the inverse of the degrees of freedom."""
    inverses = np.array([1e-4, 0.02, 0.05, 0.1, 0.17, 0.25, 0.35, 0.5, 0.7, 1])
    return inverses, np.log(stats.studentized_range.ppf(0.95, count, 1 / inverses))


def games_howell(X, y):
    """0 if any comparison is significant at 0.05, and otherwise 1."""
    (sizes, means, variances), (a, b) = _moments(X, y), np.triu_indices(y.max() + 1, 1)
    total = variances[a] + variances[b]
    inverse = (variances[a] ** 2 / (sizes[a] - 1) + variances[b] ** 2 / (sizes[b] - 1)) / total**2
    critical = np.exp(np.interp(inverse, *_studentized_range(len(sizes))))
    return 1.0 - (np.abs(means[a] - means[b]) > critical * np.sqrt(total / 2)).any()


def paired_t(X, y):
    changes = y - X
    return 2 * special.stdtr(len(X) - 1, -abs(changes.mean()) / changes.std(ddof=1) * np.sqrt(len(X)))


def sign_test(X, y):
    ups, downs = (y > X).sum(), (y < X).sum()
    return 2 * special.bdtr(min(ups, downs), ups + downs, 0.5)


def mid_p_mcnemar(X, y):
    ups, downs = (y > X).sum(), (y < X).sum()
    return sign_test(X, y) - stats.binom.pmf(ups, ups + downs, 0.5)


def log_rank(X, y, event):
    """The chi-square test of lifelines and of R."""
    times, deaths = np.unique(X[event], return_counts=True)
    risk = np.array([len(own) - np.sort(own).searchsorted(times) for own in _each_group(X, y)])
    total = risk.sum(axis=0)
    shares, spread = risk / total, deaths * (total - deaths) / np.maximum(total - 1, 1)
    excess = np.bincount(y, event) - shares @ deaths
    covariance = np.diag(shares @ spread) - shares * spread @ shares.T
    return special.chdtrc(len(excess) - 1, excess @ np.linalg.pinv(covariance, 1e-10) @ excess)
