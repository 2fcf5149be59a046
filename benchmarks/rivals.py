"""The usual formulas, which the calibration study sets beside the defaults.

Each takes a data set, and those for one sample give the limits of their 95% interval.
"""

from functools import cache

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
    return np.tanh(_around(np.arctanh(r), np.sqrt(factor / (len(X) - lost))))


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


# scipy's tests of groups, each of which gives one p-value, or one for each comparison.


def _each_group(X, y):
    return [X[y == group] for group in range(y.max() + 1)]


def welch_test(X, y):
    return stats.ttest_ind(*_each_group(X, y), equal_var=False).pvalue


def brunner_munzel(X, y):
    """scipy has no p-value for groups that do not overlap, which count as a rejection here."""
    return np.nan_to_num(stats.brunnermunzel(*_each_group(X, y)).pvalue, nan=float(np.ptp(X) == 0))


def wilcoxon(X, y):
    differences = (y - X)[y != X]
    # With ties scipy would enumerate each small sample anew, which takes too long for the study.
    tied = len(np.unique(np.abs(differences))) < len(differences)
    return (
        stats.wilcoxon(differences, method="asymptotic" if tied else "auto").pvalue
        if len(differences)
        else 1.0
    )


def kruskal(X, y):
    return stats.kruskal(*_each_group(X, y)).pvalue if np.ptp(X) else 1.0


@cache
def _studentized_range(count, df):
    return stats.studentized_range.ppf(0.95, count, df)


def tukey(X, y):
    """The decisions of `tukey_hsd` at 0.05, as p-values of 0 or 1: its own take a second to integrate."""
    sizes, means = np.bincount(y), np.bincount(y, X) / np.bincount(y)
    df, (earlier, later) = len(X) - len(sizes), np.triu_indices(len(sizes), 1)
    errors = np.sqrt(np.square(X - means[y]).sum() / df * (1 / sizes[earlier] + 1 / sizes[later]) / 2)
    return 1.0 * (np.abs(means[later] - means[earlier]) <= errors * _studentized_range(len(sizes), df))


def dunnett(X, y):
    control, *others = _each_group(X, y)
    return stats.dunnett(*others, control=control).pvalue
