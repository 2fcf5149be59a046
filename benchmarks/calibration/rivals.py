"""The usual formulas, which the calibration study sets beside the defaults.

Each takes a data set, and gives the limits of its 95% interval. `rival_tests` has those that give p-values.
"""

import numpy as np
from scipy import special, stats

Z = special.ndtri(0.975)


def _around(middle, error, df=np.inf):
    return middle + np.array([-1, 1]) * error * (Z if np.isinf(df) else special.stdtrit(df, 0.975))


def student(X, strata=None, groups=None):
    """With strata or clusters, the survey sampler's version."""
    if groups is not None:
        totals = np.bincount(groups, X - X.mean())
        return _around(X.mean(), np.sqrt(totals.var(ddof=1) * len(totals)) / len(X), len(totals) - 1)
    strata = np.zeros(len(X), dtype=int) if strata is None else strata
    sizes = np.bincount(strata)
    squares = np.bincount(strata, (X - (np.bincount(strata, X) / sizes)[strata]) ** 2)
    return _around(X.mean(), np.sqrt(squares @ (sizes / (sizes - 1))) / len(X), len(X) - len(sizes))


def batch_means(X):
    means = np.array([part.mean() for part in np.array_split(X, 5)])
    return _around(X.mean(), means.std(ddof=1) / np.sqrt(5), 4)


def chi_square(X, **ignored):
    return X.var() * len(X) / special.chdtri(len(X) - 1, [0.025, 0.975])


def sign_test(q, X, **ignored):
    """The interval of scipy's `quantile_test`."""
    n, padded = len(X), np.r_[-np.inf, np.sort(X), np.inf]
    cdf = special.bdtr(np.arange(n + 1), n, q)
    return padded[cdf.searchsorted(0.025)], padded[cdf.searchsorted(0.975) + 1]


def wilson(X, **ignored):
    n, share = len(X), X.mean()
    return _around(share + Z * Z / (2 * n), np.sqrt(share * (1 - share) / n + (Z / (2 * n)) ** 2)) / (
        1 + Z * Z / n
    )


def clopper_pearson(X, **ignored):
    n, ones = len(X), X.sum()
    low, high = special.betaincinv([ones, ones + 1], [n - ones + 1, n - ones], [0.025, 0.975])
    return (low if ones else 0), (high if ones < n else 1)


def fishers_z(name, X, **ignored):
    """For ranks, with the variances of Fieller, Hartley and Pearson."""
    x, y = (X if name == "pearson" else stats.rankdata(X, axis=0)).T
    r = (
        stats.kendalltau(x, y, method="asymptotic").statistic
        if name == "kendall"
        else np.corrcoef(x, y)[0, 1]
    )
    factor, lost = {"pearson": (1, 3), "spearman": (1.06, 3), "kendall": (0.437, 4)}[name]
    return np.tanh(_around(np.arctanh(r), np.sqrt(factor / max(len(X) - lost, 1e-9))))


def _log_log_band(X, event):
    """Kaplan-Meier's pointwise band from Greenwood's variance, which is lifelines' default."""
    times, deaths = np.unique(X[event], return_counts=True)
    risk = len(X) - np.sort(X).searchsorted(times)
    log = np.cumsum(np.log1p(-deaths / risk))
    reach = np.exp(Z * np.sqrt(np.cumsum(deaths / (risk * (risk - deaths)))) / -log)
    return times, np.nan_to_num(np.exp([log * reach, log / reach]))


def log_log_quantile(q, X, event, **ignored):
    times, band = _log_log_band(X, event)
    return [np.append(times[curve <= 1 - q], np.inf)[0] for curve in band]


def log_log_survival(time, X, event, **ignored):
    times, band = _log_log_band(X, event)
    return np.column_stack([[1, 1], band])[:, times.searchsorted(time, side="right")]


def delong(X, y, **ignored):
    """For the AUC of one column of scores, or for the difference of two."""
    ill, well = X[y == 1], X[y == 0]
    ranks = stats.rankdata(np.vstack([ill, well]), axis=0)
    beaten = (ranks[: len(ill)] - stats.rankdata(ill, axis=0)) / len(well)
    beating = 1 - (ranks[len(ill) :] - stats.rankdata(well, axis=0)) / len(ill)
    a, b = (own @ [-1, 1][-X.shape[1] :] for own in (beaten, beating))
    return _around(a.mean(), np.sqrt(a.var(ddof=1) / len(a) + b.var(ddof=1) / len(b)))
