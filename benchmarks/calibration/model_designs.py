"""The calibration study's designs for regression slopes, and for the metrics of predictions."""

from functools import partial
from unittest import mock

import numpy as np
import rivals
import statsmodels.api as sm
from plain_models import Huber, Logistic, Poisson
from populations import any_shape, choose, log_uniform
from scenario import SKEWED, Scenario, any_alternative, any_size, by_limits, design, named
from scipy import signal, special, stats
from sklearn.linear_model import LinearRegression

from skboot import BlockResampler, MetricBootstrap, ModelBootstrap
from skboot.models import _model_bootstrap

POPULATION = 400_000  # rows that give a metric's true value
LABELS = ("accuracy", "balanced_accuracy", "precision", "recall", "f1")
OF_THE_REST = ("specificity", "negative_predictive_value")
MORE_LABELS = (*OF_THE_REST, "matthews_corrcoef", "f1_macro")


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

    def statsmodels(X, y, groups=None):
        errors = {"cov_type": "cluster", "cov_kwds": {"groups": groups}} if clustered else {"cov_type": "HC3"}
        return sm.OLS(y, sm.add_constant(X)).fit(use_t=True, **errors).conf_int()[1]

    # Under the scheme of residuals, the user says that the errors have one spread.
    scheme = choose(rng, "auto", "auto", "pairs", *["residual"] * 9 * (power == 0))
    data = f"{words}; column 1 of {k} is {kind}; errors {errors.name}, times it to the power {power}"
    return Scenario(
        f"ModelBootstrap(LinearRegression(), scheme={scheme!r})",
        data,
        n,
        draw,
        partial(ModelBootstrap, LinearRegression(), scheme),
        lambda: 1.0,
        slope,
        {"statsmodels": by_limits(statsmodels)},
        alternative=any_alternative(rng),
        apart=SKEWED * bool(power and (abs(errors.skewness()) > 1 or kind == "lognormal")),
    )


def slope(fitted, data):
    return fitted.results_[1:2]


@design(20)
def regression(rng):
    return least_squares(rng, clustered=rng.random() < 0.4)


@design(6)
def regression_of_a_series(rng):
    """The column and the errors are each an AR(1). The blocks hold rows, or residuals."""
    n, errors, carried = any_size(rng, 40, 300), any_shape(rng), rng.uniform(0, 0.7, 2)
    scheme = choose(rng, "auto", "auto", "residual")

    def draw(rng):
        x, noise = (
            signal.lfilter([np.sqrt(1 - a * a)], [1, -a], rng.standard_normal(n + 50))[50:] for a in carried
        )
        return {"X": x[:, None], "y": x + errors.at(noise)}

    return Scenario(
        f"ModelBootstrap(LinearRegression(), scheme={scheme!r}, resampler=BlockResampler())",
        f"errors {errors.name}; AR {carried.round(2).tolist()}",
        n,
        draw,
        partial(ModelBootstrap, LinearRegression(), scheme, resampler=BlockResampler()),
        lambda: 1.0,
        slope,
        slow=True,
    )


def band_result(fitted, data, row=None):
    """The result behind `confidence_band`, by default for a row of halves."""
    with mock.patch.object(_model_bootstrap, "warn_of_undefined") as spy:
        fitted.confidence_band(np.full((1, data["X"].shape[1]), 0.5) if row is None else row)
    return spy.call_args.args[0]


def own_slope(model):
    return model.coef_[0]


@design(10)
def refitted_models(rng):
    """Every resample is a real refit, so this has fewer data sets and resamples."""
    kind = choose(rng, "logistic", "logistic band", "Huber", "band", "statistic", "Poisson")
    n, errors, k = any_size(rng, 30, 150), any_shape(rng), int(rng.integers(1, 3))
    slopes, level = np.array([choose(rng, 0.0, rng.uniform(0.3, 1.2)), 0.5])[:k], rng.uniform(-1, 0)
    centre, spread = errors.mean(), np.sqrt(errors.variance())

    def draw(rng):
        X = rng.standard_normal((n, k))
        if kind.startswith("logistic"):
            return {"X": X, "y": (rng.random(n) < special.expit(level + X @ slopes)).astype(int)}
        if kind == "Poisson":  # the treated half expects about four counts in all
            treated = np.arange(n) % 2
            return {"X": treated[:, None], "y": rng.poisson(8 / n * np.exp(slopes[0] * (1 - treated)))}
        noise = (errors.at(rng.standard_normal(n)) - centre) / spread
        return {"X": X, "y": level + X @ slopes + noise}

    at_halves = level + slopes.sum() / 2
    model, statistic, truth, results = {
        "logistic": (Logistic(), None, slopes[0], slope),
        "logistic band": (Logistic(), None, special.expit(at_halves), band_result),
        "Huber": (Huber(), None, slopes[0], slope),
        "band": (Huber(np.inf), None, at_halves, band_result),
        "statistic": (Huber(), own_slope, slopes[0], lambda fitted, data: fitted.results_),
        "Poisson": (Poisson(alpha=0), None, -slopes[0], slope),
    }[kind]
    return Scenario(
        f"ModelBootstrap({model!r}{', statistic=own_slope' * bool(statistic)})"
        + ".confidence_band()" * ("band" in kind),
        f"slopes {slopes.round(2).tolist()}; errors {errors.name}",
        n,
        with_ten_of_each(draw) if kind.startswith("logistic") else draw,
        partial(ModelBootstrap, model, statistic=statistic),
        lambda: truth,
        results,
        apart=SKEWED * bool(kind == "band" and abs(errors.skewness()) > 1),
        asks_later="band" in kind,
        n_resamples=79,
        slow=True,
    )


def with_ten_of_each(draw):
    def again(rng, *effect):
        while np.bincount((data := draw(rng, *effect))["y"], minlength=2).min() < 10:
            pass
        return data

    return again


def two_models(rng, groups, shared, alike):
    """Each model's noise, as normal scores that are correlated between the models."""
    common, *own = scores(rng, groups, shared, 3).T
    return np.sqrt(alike) * common[:, None] + np.sqrt(1 - alike) * np.transpose(own)


def classifiers(rng, metric):
    """Each model gives the chance of a class from a noisy signal, and may be too sure or not sure enough."""
    labels = metric in LABELS + MORE_LABELS
    count, share = choose(rng, 2, 2, 3) if labels and metric not in OF_THE_REST else 2, rng.uniform(0.2, 0.5)
    gaps = rng.uniform(0.5, 3.3) * np.array([1, choose(rng, 1, rng.uniform(0.7, 1))])
    spread, sureness = choose(rng, 1, log_uniform(rng, 0.6, 1.8)), choose(rng, 1, log_uniform(rng, 0.5, 2))
    df = choose(rng, np.inf, np.inf, 5)

    def draw(rng, noise, own):
        y = np.searchsorted([1 - share] if count == 2 else [0.4, 0.7], special.ndtr(own))
        noise = noise if df == np.inf else noise / np.sqrt(rng.chisquare(df, (len(y), 1)) / (df - 2))
        signal = y[:, None] * gaps + noise * np.where(y == 1, spread, 1)[:, None]
        if labels:
            return {"X": np.clip(np.round(signal / gaps), 0, count - 1).astype(int), "y": y}
        odds = sureness * (gaps * (signal - gaps / 2) + special.logit(share))
        return {"X": special.expit(odds.clip(-30, 30) if metric == "calibration_slope" else odds), "y": y}

    words = f"{count} classes, share {share:.2f}, gaps {gaps.round(1)}, spread {spread:.1f}, df {df}"
    return draw, words + f", sureness {sureness:.1f}" * (not labels), share


def many_classes(rng, metric):
    """Classes of uneven shares. Rare ones may be harder, and errors go to the common ones or anywhere."""
    count = any_size(rng, 4, 1000 if metric == "accuracy" else 50)
    shares = np.arange(1.0, count + 1) ** -rng.uniform(0, 1.5)
    shares /= shares.sum()
    skill = rng.normal(rng.uniform(-0.2, 1.6), rng.uniform(0, 0.6), count)
    skill = np.sort(skill)[::-1] if rng.random() < 0.5 else skill
    worse, guesses = np.array([0, choose(rng, 0, rng.uniform(0, 0.4))]), choose(rng, None, shares)

    def draw(rng, noise, own):
        y = np.minimum(np.cumsum(shares).searchsorted(special.ndtr(own)), count - 1)
        right = noise < skill[y, None] - worse
        return {"X": np.where(right, y[:, None], rng.choice(count, noise.shape, p=guesses)), "y": y}

    words = f"{count} classes of shares {shares[0]:.2g} to {shares[-1]:.2g}, skills about {skill.mean():.1f}"
    return draw, words, min(3 / min(count, 30), 0.3)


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


def mean_error(y_true, y_pred):
    return np.mean(np.abs(y_true - y_pred))


def _skewness_of_losses(metric, compares, X, y, **ignored):
    losses = np.abs(X - y[:, None]) ** (
        2 if metric in ("mean_squared_error", "root_mean_squared_error", "r2") else 1
    )
    return stats.skew(losses[:, 1] - losses[:, 0] if compares else losses[:, 0])


def metric_case(rng, metric, models, blocks=False, least=None):
    """The first of two models, or their difference."""
    make, words, share = models(rng, metric)
    alike, clustered, compares = (
        rng.uniform(0.2, 0.95),
        not blocks and rng.random() < 0.25,
        rng.random() < 0.5,
    )
    least = least or max(30, round(14 / share))
    n = any_size(rng, 20, 50) if clustered else any_size(rng, least, 4 * least) * (1 + 2 * blocks)
    groups, size = cluster_codes(rng, n) if clustered else (np.arange(n) // (1 + blocks), f"{n} rows")
    shared = rng.uniform(0.1, 0.5) * (clustered or blocks)

    def draw(rng, groups=groups):
        data = make(rng, two_models(rng, groups, shared, alike), scores(rng, groups, shared, 1)[:, 0])
        X = data["X"][:, : 1 + compares]
        data["X"] = X if X.ndim == 2 else dict(enumerate(X.swapaxes(0, 1)))
        return data | ({"groups": groups} if clustered and len(groups) < POPULATION else {})

    def truth(seed=rng.integers(2**32)):  # noqa: B008
        whole = draw(np.random.default_rng(seed), np.arange(POPULATION))
        found = MetricBootstrap(metric, n_resamples=1, interval="percentile").fit(**whole).score()
        return found[1] - found[0] if compares else found

    many = draw(rng, np.arange(20_000))
    resampler, known = BlockResampler() if blocks else None, {}
    if metric == "roc_auc" and models is classifiers and not shared:
        known = {"DeLong": by_limits(rivals.delong)}
    elif metric == "accuracy" and not (shared or compares):
        known = {"Wilson": by_limits(lambda X, y: rivals.wilson(X[:, 0] == y))}
    return Scenario(
        named(MetricBootstrap, metric, resampler=resampler) + ".comparisons()" * compares,
        f"{size}; {words}; alike {alike:.2f}",
        n,
        with_ten_of_each(draw) if models is classifiers else draw,
        partial(MetricBootstrap, metric, resampler=resampler),
        truth,
        lambda fitted, data: fitted._comparisons_ if compares else fitted.results_,
        known,
        alternative=any_alternative(rng),
        discrete=metric in LABELS + MORE_LABELS,
        apart=SKEWED * bool(models is regressors and abs(_skewness_of_losses(metric, compares, **many)) > 1),
        slow=models not in (classifiers, regressors, survival_models) or callable(metric),
    )


@design(22)
def metrics_of_classifiers(rng):
    metric = choose(
        rng, *LABELS, "accuracy", "precision", "roc_auc", "roc_auc", "average_precision", "log_loss", "brier"
    )
    return metric_case(rng, metric, classifiers, blocks=rng.random() < 0.12)


@design(12)
def metrics_of_many_classes(rng):
    return metric_case(rng, choose(rng, *LABELS, "f1", "balanced_accuracy"), many_classes)


@design(12)
def other_metrics(rng):
    metric = choose(
        rng, "mean_squared_error", "mean_absolute_error", "r2", "concordance", mean_error, mean_error
    )
    blocks = rng.random() < (0.5 if callable(metric) else 0.3)
    return metric_case(rng, metric, survival_models if metric == "concordance" else regressors, blocks)
