"""The designs of the calibration study. Each is a function that draws one scenario from a generator.

To add one, write such a function under `@design(count)`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import rivals
from populations import any_lifetime, any_shape, choose, log_uniform, mixed, zeros_and_ones
from scipy import optimize, signal, special, stats

import skboot
from skboot import Quantile, RestrictedMean, SurvivalAt

DESIGNS = {}


def design(count):
    """Register a design, with how many scenarios it gets."""

    def register(function):
        DESIGNS[function.__name__.replace("_", " ")] = function, count
        return function

    return register


@dataclass(frozen=True)
class Case:
    """One scenario."""

    target: str  # the kind of statistic
    statistic: Any
    truth: float
    data: str  # a description
    n: int = 0  # rows, or clusters
    draw: Callable | None = None  # from a generator to the arguments of `fit`
    rivals: dict = field(default_factory=dict)  # besides the percentile interval of the same resamples
    discrete: bool = False
    skewed: bool = False  # a moment of data whose skewness is beyond 1 either way
    cut: float | None = None  # the data reach the target if they have events on both sides of this value
    resampler: Any = None


def any_size(rng, low=5, high=500):
    return round(log_uniform(rng, low, high))


def any_level(rng):
    """A quantile's level: a common one half of the time, and otherwise any from 0.01 to 0.99."""
    common = choose(rng, 0.5, 0.5, 0.25, 0.75, 0.1, 0.9)
    return choose(rng, common, round(float(special.expit(rng.uniform(-4.6, 4.6))), 2))


def trimmed_mean(x, axis):
    """The mean of the middle 60%, with a share of the two values at its ends."""
    n = x.shape[axis]
    return np.sort(np.moveaxis(x, axis, -1)) @ np.diff(np.clip(np.arange(n + 1) / n, 0.2, 0.8)) / 0.6


def one_variable(rng, target, population):
    """A case that still lacks its way of drawing data."""
    case = partial(Case, target, data=population.name, discrete=bool(population.step))
    skewed = abs(population.skewness()) > 1
    if target == "quantile":
        q = any_level(rng)
        truth, sign = population.quantile(q), {"sign test": partial(rivals.sign_test, q)}
        return case(Quantile(q), truth, data=f"{population.name}; q {q}", rivals=sign, cut=truth)
    if target == "share":
        known = {"Wilson": rivals.wilson, "Clopper-Pearson": rivals.clopper_pearson}
        return case(choose(rng, "mean", "proportion"), population.mean(), rivals=known)
    if target == "variance":
        return case("var", population.variance(), rivals={"chi-square": rivals.chi_square}, skewed=skewed)
    if target == "trimmed mean":
        return case(trimmed_mean, population.quantile(np.linspace(0.2, 0.8, 20_001)).mean())
    return case("mean", population.mean(), rivals={"Student": rivals.student}, skewed=skewed)


def population_for(rng, target):
    return zeros_and_ones(special.expit(rng.uniform(-4, 4))) if target == "share" else any_shape(rng)


def independent(rng, target, population=None, most=500):
    population, n = population or population_for(rng, target), any_size(rng, high=most)
    case = one_variable(rng, target, population)
    return replace(case, n=n, draw=lambda rng: {"X": population.at(rng.standard_normal(n))})


def correlation(rng, name, n, scores=lambda rng, n: rng.standard_normal(n), heavy=True):
    """Pairs from a normal or a t copula. `scores` draws normal scores, with any dependence between rows."""
    margins, rho = (any_shape(rng), any_shape(rng)), choose(rng, 0.0, *rng.uniform(-0.9, 0.9, 2))
    df = choose(rng, np.inf, np.inf, log_uniform(rng, 4, 20)) if heavy else np.inf

    def pairs(rng, n, scores=scores):
        first = scores(rng, n)
        both = np.array([first, rho * first + np.sqrt(1 - rho**2) * scores(rng, n)])
        if df < np.inf:
            both = special.ndtri(special.stdtr(df, both / np.sqrt(rng.chisquare(df, n) / df)))
        return np.column_stack([margin.at(z) for margin, z in zip(margins, both, strict=True)])

    truth = 0.0
    if rho or df < np.inf:
        measure = {"pearson": stats.pearsonr, "spearman": stats.spearmanr, "kendall": stats.kendalltau}[name]
        truth = measure(*pairs(rng, 2_000_000, lambda rng, n: rng.standard_normal(n)).T).statistic
    return Case(
        name.capitalize(),
        name,
        truth,
        f"{margins[0].name} and {margins[1].name}; copula rho {rho:.2f}, df {df:.2g}",
        n,
        lambda rng: {"X": pairs(rng, n)},
        {"Fisher's z": partial(rivals.fishers_z, name)},
        discrete=any(margin.step for margin in margins),
        skewed=name == "pearson" and any(abs(margin.skewness()) > 1 for margin in margins),
    )


def survival(rng, n, scores=lambda rng, n: rng.standard_normal(n)):
    """Lifetimes with up to 60% censored at random, and in half of the scenarios an end of follow-up."""
    population, share = any_lifetime(rng), rng.uniform(0.02, 0.6)
    end = choose(rng, np.inf, population.quantile(rng.uniform(0.6, 0.95)))
    rate = optimize.brentq(lambda r: population.mean(lambda x: -np.expm1(-r * x)) - share, 0, 1e6)

    def draw(rng):
        lives, leaves = population.at(scores(rng, n)), np.minimum(rng.exponential(1 / rate, n), end)
        return {"X": np.minimum(lives, leaves), "event": lives <= leaves}

    target = choose(rng, "censored quantile", "censored quantile", "survival at a time", "restricted mean")
    q = any_level(rng) if target == "censored quantile" else round(rng.uniform(0.1, 0.55), 2)
    time = float(population.quantile(q))
    data = f"{population.name}; q {q}; {share:.0%} censored, follow-up to {end:.2g}"
    case = partial(Case, target, data=data, n=n, draw=draw, discrete=bool(population.step), cut=time)
    if target == "censored quantile":
        return case(Quantile(q), time, rivals={"log-log": partial(rivals.log_log_quantile, q)})
    if target == "restricted mean":
        return case(RestrictedMean(time), population.mean(lambda x: np.minimum(x, time)))
    truth = population.mean(lambda x: x > time)
    return case(SurvivalAt(time), truth, rivals={"log-log": partial(rivals.log_log_survival, time)})


def dependent(rng, target, n, scores):
    """Any target, for rows whose normal scores are dependent."""
    if target == "survival":
        return survival(rng, n, scores)
    if target in ("pearson", "spearman"):
        return correlation(rng, target, n, scores, heavy=False)
    population = population_for(rng, target)
    case = one_variable(rng, target, population)
    return replace(case, n=n, draw=lambda rng: {"X": population.at(scores(rng, n))})


@design(110)
def quantile(rng):
    return independent(rng, "quantile")


@design(60)
def mean(rng):
    return independent(rng, "mean")


@design(25)
def variance(rng):
    return independent(rng, "variance")


@design(25)
def share(rng):
    return independent(rng, "share")


@design(20)
def own_function(rng):
    case = independent(rng, choose(rng, "trimmed mean", "trimmed mean", "mean"), most=200)
    return replace(case, statistic=np.mean) if case.target == "mean" else case


@design(60)
def pearson(rng):
    return correlation(rng, "pearson", any_size(rng))


@design(40)
def ranks(rng):
    return correlation(rng, choose(rng, "spearman", "kendall"), any_size(rng, high=300))


@design(90)
def censored(rng):
    return survival(rng, any_size(rng))


@design(60)
def strata(rng):
    """Strata of equal or unequal sizes from 2, whose centres and spreads differ."""
    target = choose(rng, "mean", "mean", "mean", "quantile", "quantile", "variance", "share")
    count, typical = any_size(rng, 2, 20), log_uniform(rng, 2, 20)
    sizes = np.maximum(np.round(typical * rng.lognormal(0, choose(rng, 0, 0.6), count)), 2).astype(int)
    base = population_for(rng, target)
    if target == "share":
        centre = special.logit(base.mean())
        parts = [zeros_and_ones(special.expit(centre + shift)) for shift in rng.normal(0, 1, count)]
    else:
        shifts = rng.normal(0, rng.uniform(0, 1.5) * np.sqrt(base.variance()), count)
        scales = rng.lognormal(0, rng.uniform(0, 0.4), count)
        centred = base.values - base.mean()
        parts = [replace(base, values=a + b * centred) for a, b in zip(shifts, scales, strict=True)]
    case, labels = one_variable(rng, target, mixed(parts, sizes)), np.repeat(np.arange(count), sizes)

    def draw(rng):
        values = [part.at(rng.standard_normal(size)) for part, size in zip(parts, sizes, strict=True)]
        return {"X": np.concatenate(values), "strata": labels}

    data = f"{case.data}; {count} strata of {sizes.min()} to {sizes.max()}"
    skewed = target in ("mean", "variance") and (case.skewed or abs(base.skewness()) > 1)
    if target == "mean" and len(labels) < 100 and rng.random() < 0.3:
        case = replace(case, target="mean as a function", statistic=np.mean)
    return replace(case, n=len(labels), draw=draw, data=data, skewed=skewed)


@design(50)
def clusters(rng):
    """Clusters of equal or unequal sizes, within which the normal scores are correlated."""
    target = choose(rng, *["mean", "quantile"] * 3, "variance", "share", "survival", "pearson", "spearman")
    count, typical, within = any_size(rng, 5, 60), log_uniform(rng, 2, 10), rng.uniform(0, 0.7)
    sizes = np.maximum(np.round(typical * rng.lognormal(0, choose(rng, 0, 0.5), count)), 1).astype(int)
    labels = np.repeat(np.arange(count), sizes)

    def scores(rng, n):
        shared = np.sqrt(within) * rng.standard_normal(count)
        return shared[labels] + np.sqrt(1 - within) * rng.standard_normal(n)

    case = dependent(rng, target, len(labels), scores)
    data = f"{case.data}; clusters of {sizes.min()} to {sizes.max()}, correlated at {within:.2f}"
    return replace(case, n=count, draw=lambda rng: case.draw(rng) | {"groups": labels}, data=data)


@design(40)
def series(rng):
    """Normal scores from an AR(1), an AR(2) or an ARMA(1, 1)."""
    target = choose(rng, *["mean"] * 4, "quantile", "quantile", "variance", "share", "pearson")
    first, second, moving = rng.uniform(-0.3, 0.8), rng.uniform(-0.3, 0.4), rng.uniform(-0.3, 0.7)
    ar, ma = choose(rng, ([first], []), ([first * (1 - second), second], []), ([first], [moving]))
    filtered = partial(signal.lfilter, [1, *ma], [1, *np.negative(ar)])
    scale = np.linalg.norm(filtered(np.eye(1, 1000)[0]))
    case = dependent(
        rng, target, any_size(rng, 20), lambda rng, n: filtered(rng.standard_normal(n + 200))[200:] / scale
    )
    known = case.rivals | ({"batch means": rivals.batch_means} if target in ("mean", "share") else {})
    data = f"{case.data}; AR {np.round(ar, 2).tolist()}, MA {np.round(ma, 2).tolist()}"
    kind = choose(rng, "stationary", "stationary", "moving", "circular")
    return replace(case, rivals=known, data=data, resampler=skboot.BlockResampler(kind))


@design(70)
def named_resampler(rng):
    """Each scheme with `interval="auto"`, on a target for which it is not the default."""
    name = choose(rng, "Efron", "Banks", "BetaProduct", "Kernel", "Copula", "Bayesian", "Parametric")
    n = any_size(rng, high=150)

    def single(*targets):
        return independent(rng, choose(rng, *targets), most=150)

    def paired(*names):
        return correlation(rng, choose(rng, *names), n)

    case = {
        "Efron": lambda: choose(rng, single("quantile", "share"), survival(rng, n), paired("pearson")),
        "Banks": lambda: choose(rng, single("mean", "variance", "trimmed mean"), survival(rng, n)),
        "BetaProduct": lambda: independent(rng, "quantile", any_lifetime(rng), most=150),
        "Kernel": lambda: choose(rng, single("mean", "quantile"), paired("spearman", "kendall")),
        "Copula": lambda: paired("pearson", "spearman", "kendall"),
        "Bayesian": lambda: choose(
            rng, single("mean", "quantile", "share"), survival(rng, n), paired("pearson")
        ),
        "Parametric": lambda: single("mean", "mean", "quantile"),
    }[name]()
    resampler = getattr(skboot, f"{name}Resampler")(*[stats.norm] * (name == "Parametric"))
    return replace(case, resampler=resampler)
