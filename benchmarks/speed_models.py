"""The sections of the speed benchmark that are about regression and metrics."""

from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import stats
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.metrics import roc_auc_score
from timing import B, header, ms, peak, race, rng, row, times
from wildboottest.wildboottest import wildboottest

from skboot import MetricBootstrap, ModelBootstrap


def by_refits(model, X, y):
    draws = np.random.default_rng(0)
    resamples = (draws.integers(len(y), size=len(y)) for _ in range(B))
    return np.quantile([model.fit(X[rows], y[rows]).coef_ for rows in resamples], [0.025, 0.975], axis=0)


def by_wildboottest(X, y, groups):
    """The p-value of one slope, with the null hypothesis imposed."""
    model = sm.OLS(y, sm.add_constant(pd.DataFrame(X).add_prefix("x")))
    options = {"bootstrap_type": "11"} if groups is None else {"cluster": groups, "weights_type": "webb"}
    return wildboottest(model, B, param="x0", seed=0, show=False, **options)


def models():
    X, groups = rng.normal(size=(1000, 10)), np.arange(1000) % 50
    y, truth = rng.normal(size=1000), rng.random(5000) < 0.3
    scores = truth + rng.normal(size=5000)

    def ours(model, scheme="auto", groups=None):
        return lambda: ModelBootstrap(model, scheme, random_state=0).fit(X, y, groups=groups).summary()

    def by_scipy():
        options = {"paired": True, "vectorized": False, "method": "percentile", "batch": 64}
        return stats.bootstrap((truth, scores), roc_auc_score, **options).confidence_interval

    plain, loop = LinearRegression(), "a loop of refits"
    jobs = [
        ("least squares", ours(plain), loop, partial(by_refits, plain, X, y)),
        ("least squares", ours(plain), "wildboottest", partial(by_wildboottest, X, y, None)),
        (
            "least squares, 50 clusters",
            ours(plain, groups=groups),
            "wildboottest",
            partial(by_wildboottest, X, y, groups),
        ),
        ('least squares, `scheme="pairs"`', ours(plain, "pairs"), loop, partial(by_refits, plain, X, y)),
        ("ridge", ours(Ridge()), loop, partial(by_refits, Ridge(), X, y)),
        ("AUC of 5,000 rows", lambda: MetricBootstrap().fit(scores, truth).summary(), "scipy", by_scipy),
    ]
    header("Job", "skboot", "Peak memory", "Peer", "Its time", "Ratio")
    for name, job, peer, theirs in jobs:
        (own, _), (other, _) = race(job, theirs)
        row(name, ms(own), f"{peak(job):.0f} MB", peer, ms(other), times(other / own))
