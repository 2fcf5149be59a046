"""The calibration study's designs for regression slopes, and for the metrics of predictions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import statsmodels.api as sm
from designs import any_size, design
from populations import any_shape, choose, log_uniform
from scipy import special
from sklearn.linear_model import LinearRegression, LogisticRegression

from skboot import MetricBootstrap, ModelBootstrap

POPULATION = 400_000  # rows that give a metric's true value


@dataclass(frozen=True)
class ModelCase:
    """One scenario. `limits` gives, for a data set, the 95% limits of each method for each target."""

    data: str
    n: int  # rows, or clusters
    draw: Callable
    limits: Callable  # from the options and the data to {target: {method: (low, high)}}, with "ours" first
    truths: dict  # by target
    share: float = 1.0  # of the study's data sets
    n_resamples: int | None = None


def cluster_codes(rng, count):
    """Equal clusters, or ones whose sizes are lognormal."""
    spread = choose(rng, 0, rng.uniform(0.3, 1), rng.uniform(0.3, 1))
    sizes = np.maximum(np.round(log_uniform(rng, 3, 20) * rng.lognormal(0, spread, count)), 1).astype(int)
    return np.repeat(np.arange(count), sizes), f"{count} clusters of {sizes.min()} to {sizes.max()}"


def scores(rng, groups, shared, columns):
    """Standard normal scores, with this share of their variance common to a cluster."""
    common = rng.standard_normal((groups.max() + 1, columns))[groups]
    return np.sqrt(shared) * common + np.sqrt(1 - shared) * rng.standard_normal((len(groups), columns))


def least_squares(rng, clustered):
    n = any_size(rng, 8, 50) if clustered else any_size(rng, 20, 200)
    groups, words = cluster_codes(rng, n) if clustered else (np.arange(n), f"{n} rows")
    k, errors, power = rng.integers(1, 5), any_shape(rng), choose(rng, 0, 0.5, 1, 1)
    kind, treated = choose(rng, "normal", "lognormal", "uniform", "treatment"), rng.uniform(0.25, 0.5)
    alike, errors_alike = (choose(rng, 1, rng.uniform(0, 1)), rng.uniform(0, 0.7)) if clustered else (0, 0)
    centre = errors.mean()

    def draw(rng):
        X = scores(rng, groups, alike, k)
        X[:, 1:] += 0.5 * X[:, :1]
        first = {"normal": X[:, 0], "lognormal": np.exp(X[:, 0]), "uniform": special.ndtr(X[:, 0])}.get(kind)
        X[:, 0] = (rng.permutation(n) < round(treated * n))[groups] if first is None else first
        spread = (np.abs(X[:, 0]) + 0.5 * (kind == "treatment")) ** power
        noise = errors.at(scores(rng, groups, errors_alike, 1)[:, 0]) - centre
        return {"X": X, "y": X.sum(axis=1) + spread * noise} | ({"groups": groups} if clustered else {})

    target = "least squares, " + ("clusters" if clustered else "rows")

    def limits(options, X, y, groups=None):
        ours = ModelBootstrap(LinearRegression(), **options).fit(X, y, groups=groups).results_[1].limits(0.95)
        errors = {"cov_type": "cluster", "cov_kwds": {"groups": groups}} if clustered else {"cov_type": "HC3"}
        theirs = sm.OLS(y, sm.add_constant(X)).fit(use_t=True, **errors).conf_int()[1]
        return {target: {"ours": ours, "statsmodels": theirs}}

    data = f"{words}; column 1 of {k} is {kind}; errors {errors.name}"
    data += f", scaled by that column to the power {power}"
    return ModelCase(data, n, draw, limits, {target: 1.0})


@design(30)
def regression(rng):
    return least_squares(rng, clustered=False)


@design(30)
def clustered_regression(rng):
    return least_squares(rng, clustered=True)


def with_ten_of_each(draw):
    def again(rng):
        while np.bincount((data := draw(rng))["y"], minlength=2).min() < 10:
            pass
        return data

    return again


@design(8)
def logistic(rng):
    """Every resample is a real refit, so this has fewer data sets and resamples."""
    n, k, slope = any_size(rng, 50, 150), rng.integers(1, 4), choose(rng, 0, *rng.uniform(0.3, 1.5, 2))
    level, kind = rng.uniform(-1, 0), choose(rng, "normal", "exponential", "treatment")

    def draw(rng):
        X = rng.standard_normal((n, k))
        X[:, 0] = {"normal": X[:, 0], "exponential": rng.exponential(size=n) - 1, "treatment": X[:, 0] > 0}[
            kind
        ]
        return {"X": X, "y": (rng.random(n) < special.expit(level + X @ [slope, 0.5, -0.5][:k])).astype(int)}

    def limits(options, X, y):
        ours = ModelBootstrap(LogisticRegression(C=np.inf), **options).fit(X, y).results_[1].limits(0.95)
        theirs = sm.GLM(y, sm.add_constant(X), sm.families.Binomial()).fit().conf_int()[1]
        return {"logistic": {"ours": ours, "statsmodels": theirs}}

    data = f"column 1 of {k} is {kind} with slope {slope:.2f}; intercept {level:.2f}"
    return ModelCase(data, n, with_ten_of_each(draw), limits, {"logistic": slope}, 0.25, 99)


def two_models(rng, groups, shared, alike):
    """Each model's noise, as normal scores that are correlated between the models."""
    common, *own = scores(rng, groups, shared, 3).T
    return np.sqrt(alike) * common[:, None] + np.sqrt(1 - alike) * np.transpose(own)


def classifiers(rng, metric):
    """Each model gives the chance of a class from a noisy signal, and may be too sure or not sure enough."""
    labels = metric in ("accuracy", "balanced_accuracy", "precision", "recall", "f1")
    count, share = choose(rng, 2, 2, 3) if labels else 2, rng.uniform(0.2, 0.5)
    gaps = rng.uniform(0.5, 3.3) * np.array([1, choose(rng, 1, rng.uniform(0.7, 1))])
    spread, sureness = choose(rng, 1, log_uniform(rng, 0.6, 1.8)), choose(rng, 1, log_uniform(rng, 0.5, 2))
    df = choose(rng, np.inf, np.inf, 5)

    def draw(rng, noise, own):
        y = np.searchsorted([1 - share] if count == 2 else [0.4, 0.7], special.ndtr(own))
        noise = noise if df == np.inf else noise / np.sqrt(rng.chisquare(df, (len(y), 1)) / (df - 2))
        signal = y[:, None] * gaps + noise * np.where(y == 1, spread, 1)[:, None]
        if labels:
            return {"X": np.clip(np.round(signal / gaps), 0, count - 1).astype(int), "y": y}
        return {"X": special.expit(sureness * (gaps * (signal - gaps / 2) + special.logit(share))), "y": y}

    words = f"{count} classes, share {share:.2f}, gaps {gaps.round(1)}, spread {spread:.1f}, df {df}"
    return draw, words + f", sureness {sureness:.1f}" * (not labels), share


def regressors(rng, metric):
    errors, sizes = (
        any_shape(rng),
        log_uniform(rng, 0.3, 1.5) * np.array([1, choose(rng, 1, rng.uniform(1, 1.5))]),
    )
    centre, spread = errors.mean(), np.sqrt(errors.variance())

    def draw(rng, noise, own):
        return {"X": own[:, None] + sizes * (errors.at(noise) - centre) / spread, "y": own}

    return draw, f"errors {errors.name}, of sizes {sizes.round(2)}", 0.5


def survival_models(rng, metric):
    sizes, rate = log_uniform(rng, 0.2, 2.5) * np.array([1, choose(rng, 1, 1.3)]), log_uniform(rng, 0.1, 1.5)

    def draw(rng, noise, own):
        lives, leaves = np.exp(own), rng.exponential(1 / rate, len(own))
        return {"X": own[:, None] + sizes * noise, "y": np.minimum(lives, leaves), "event": lives <= leaves}

    return draw, f"noise {sizes.round(2)}, censoring at rate {rate:.2f}", 0.5


def metric_case(rng, metric, models):
    make, words, share = models(rng, metric)
    alike, clustered = rng.uniform(0.2, 0.95), rng.random() < 0.25
    least = max(50, round(14 / share))
    n = any_size(rng, 20, 50) if clustered else any_size(rng, least, 3 * least)
    groups, size = cluster_codes(rng, n) if clustered else (np.arange(n), f"{n} rows")
    shared = rng.uniform(0.1, 0.5) * clustered

    def draw(rng, groups=groups):
        data = make(rng, two_models(rng, groups, shared, alike), scores(rng, groups, shared, 1)[:, 0])
        return data | ({"groups": groups} if clustered and len(groups) < POPULATION else {})

    def limits(options, **data):
        fit = MetricBootstrap(metric, **options).fit(**data)
        difference, values = fit.comparisons().loc[0, ["low", "high"]].to_numpy(float), fit.replicates_
        usual = (np.nanquantile(v, [0.025, 0.975]) for v in (values[:, 0], values[:, 1] - values[:, 0]))
        pairs = zip(truths, (fit.results_[0].limits(0.95), difference), usual, strict=True)
        return {target: {"ours": ours, "percentile": theirs} for target, ours, theirs in pairs}

    whole = draw(rng, np.arange(POPULATION))
    first, second = MetricBootstrap(metric, n_resamples=1, interval="percentile").fit(**whole).score()
    truths = {metric: first, f"{metric}, difference": second - first}
    drawing = with_ten_of_each(draw) if models is classifiers else draw
    return ModelCase(f"{size}; {words}; alike {alike:.2f}", n, drawing, limits, truths, 0.5)


METRICS = {
    classifiers: "accuracy balanced_accuracy precision recall f1 roc_auc average_precision log_loss brier",
    regressors: "mean_squared_error mean_absolute_error r2",
    survival_models: "concordance",
}
for models, names in METRICS.items():
    for name in names.split():
        scenario = partial(metric_case, metric=name, models=models)
        scenario.__name__ = name
        design(8)(scenario)


def measure_model(case, rng, n_datasets, n_resamples, misses, power):
    """A row of the table for each target."""
    options = {"n_resamples": case.n_resamples or n_resamples, "random_state": rng}
    found = [case.limits(options, **case.draw(rng)) for _ in range(round(case.share * n_datasets))]
    rows = []
    for target, truth in case.truths.items():
        (_, ours), (rival, theirs) = ((m, np.array([f[target][m] for f in found])) for m in found[0][target])
        above, below = misses(ours, truth)
        row = {"target": target, "data": case.data, "n": case.n, "n_refused": 0}
        row |= {"above 0.05": above, "below 0.05": below, "rate 0.05": above + below}
        row |= {"formula": rival, "formula rate": misses(theirs, truth).sum()}
        rows.append(row | power(ours, {rival: theirs}, truth))
    return rows
