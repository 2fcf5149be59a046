"""Other libraries' tests, in the shape that `rejection_rates` takes. All work at the 0.05 level only."""

import warnings

import numpy as np
from lifelines import KaplanMeierFitter
from lifelines.utils import median_survival_times
from scipy import stats


class Peer:
    """Rejects each null value that its 95% interval leaves out. An interval of NaNs is a failure."""

    def __init__(self, interval, null_value):
        self.interval, self.null_value, self.random_state = interval, null_value, None

    def fit(self, **data):
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            self.limits = tuple(self.interval(self.random_state, **data))
        if np.isnan(self.limits).any():
            raise ValueError("the interval is NaN")
        return self

    def confidence_interval(self, level):
        if not np.isclose(level, 0.95):
            raise ValueError("peers are measured at the 0.05 level only")
        return self.limits

    def pvalue(self):
        low, high = self.limits
        return np.array([float(low <= null <= high) for null in self.null_value])


def scipy_bca(function, seed, X):
    data = tuple(X.T) if X.ndim == 2 else (X,)
    return stats.bootstrap(
        data, function, paired=X.ndim == 2, n_resamples=999, random_state=seed
    ).confidence_interval


def scipy_quantile_test(q, seed, X):
    # scipy gives NaN where no order statistic is far enough out, which means no limit on that side.
    low, high = stats.quantile_test(X, p=q).confidence_interval()
    return np.nan_to_num(low, nan=-np.inf), np.nan_to_num(high, nan=np.inf)


def fishers_z(seed, X):
    return stats.pearsonr(*X.T).confidence_interval()


def lifelines_median(seed, X, event):
    return median_survival_times(KaplanMeierFitter().fit(X, event).confidence_interval_).iloc[0]


def pearson(x, y, axis):
    return stats.pearsonr(x, y, axis=axis).statistic
