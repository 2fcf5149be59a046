"""The sections of the speed benchmark that are about regression, metrics and pipelines."""

from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
from lifelines import CoxPHFitter
from scipy import special, stats
from sklearn.base import clone
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier
from timing import B, header, ms, peak, race, rng, row, times
from wildboottest.wildboottest import wildboottest

from skboot import MetricBootstrap, ModelBootstrap, TwoSampleTest, ValidationBootstrap
from skboot._common.warning import quietly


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


def likelihoods():
    """A loop is timed on 100 refits, and scaled to 9,999."""

    def table(n):
        X = pd.DataFrame(rng.normal(size=(n, 5))).add_prefix("x")
        lives, leaves = rng.exponential(np.exp(-X["x0"] / 2)), rng.exponential(2, n)
        ones = rng.random(n) < special.expit(X["x0"].to_numpy())
        return X.assign(t=np.minimum(lives, leaves), e=lives <= leaves), X.to_numpy(), ones

    def cox(frame, strata=None):
        model = ModelBootstrap(CoxPHFitter(strata=strata), random_state=0)
        return lambda: model.fit(frame, "t", event="e", groups=strata).summary()

    def logistic(X, y):
        return lambda: ModelBootstrap(LogisticRegression(C=np.inf), random_state=0).fit(X, y).summary()

    (frame, X, y), (large, more, ones) = table(300), table(3000)
    drawn = rng.integers(300, size=(100, 300))
    jobs = {
        "Cox": (cox(frame), cox(large), lambda: [CoxPHFitter().fit(frame.iloc[r], "t", "e") for r in drawn]),
        "logistic": (
            logistic(X, y),
            logistic(more, ones),
            lambda: [LogisticRegression(C=np.inf).fit(X[r], y[r]) for r in drawn],
        ),
    }
    header("Job", "skboot", "Peak memory", "Peer", "Its time", "Ratio", "3,000 rows", "Growth")
    for name, each in jobs.items():
        own, tenfold, loop = (seconds for seconds, _ in race(*each))
        loop *= B / len(drawn)
        row(
            f"{name}, 300 rows",
            ms(own),
            f"{peak(each[0]):.0f} MB",
            "a loop of refits",
            ms(loop),
            times(loop / own),
            ms(tenfold),
            times(tenfold / own),
        )
    ((pairs, _),) = race(cox(table(394)[0].assign(pair=np.arange(394) // 2), "pair"))
    header("Job", "skboot")
    row("Cox, 197 matched pairs", ms(pairs))


def pipelines():
    """Validation beside its bare work, a list of metrics, and the screening of many columns."""
    X = rng.normal(size=(200, 10))
    y = (rng.random(200) < special.expit(X[:, 0])).astype(int)

    def bare(model, method):
        draws = np.random.default_rng(0)
        getattr(clone(model).fit(X, y), method)(X)
        for rows in draws.integers(len(y), size=(199, len(y))):
            getattr(clone(model).fit(X[rows], y[rows]), method)(X[np.bincount(rows, minlength=len(y)) == 0])

    def validated(model, metric):
        ValidationBootstrap(model, metric, random_state=0).fit(X, y).summary()

    def scored(*metrics):
        for metric in metrics:
            MetricBootstrap(metric, threshold=0.5, random_state=0).fit(chances, truth).summary()

    def screened(n, interval):
        TwoSampleTest(interval=interval, random_state=0).fit(columns[:n], np.arange(n) % 2).pvalue()

    chances, columns = rng.random(1000), rng.normal(size=(200, 100))
    truth, five = rng.random(1000) < chances, ["roc_auc", "log_loss", "accuracy", "recall", "f1"]
    selecting = make_pipeline(StandardScaler(), SelectKBest(k=3), LogisticRegression())
    models = [
        ("selection and a logistic model, AUC", selecting, "roc_auc", "predict_proba"),
        ("a logistic model, AUC", LogisticRegression(), "roc_auc", "predict_proba"),
        ("a tree, F1", DecisionTreeClassifier(random_state=0), "f1", "predict"),
    ]
    jobs = [
        *(
            (
                f"Validation of {name}",
                partial(validated, model, metric),
                "its bare refits and predictions",
                partial(bare, model, method),
            )
            for name, model, metric, method in models
        ),
        ("Five metrics of 1,000 rows", partial(scored, five), "five fits", partial(scored, *five)),
        *(
            (
                f"Two medians in 100 columns, {n} rows",
                partial(screened, n, "auto"),
                "the percentile interval",
                partial(screened, n, "percentile"),
            )
            for n in (60, 100, 200)
        ),
    ]
    header("Job", "skboot", "Beside", "Its time", "Ours over its")
    for name, job, other, theirs in jobs:
        with quietly():  # some of the separate fits have no use for the threshold
            (own, _), (seconds, _) = race(job, theirs)
        row(name, ms(own), other, ms(seconds), f"{own / seconds:.2f}")
