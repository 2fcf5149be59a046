"""The calibration study's designs for one sample, and for correlations."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial, wraps
from typing import Any

import numpy as np
import rivals
from populations import (
    any_lifetime,
    any_values,
    censoring_rate,
    choose,
    log_uniform,
    mixed,
    ratings,
    revenue,
    zeros_and_ones,
)
from scenario import SKEWED, Scenario, any_alternative, any_size, by_limits, design, named
from scipy import signal, special, stats

import skboot
from skboot import Bootstrap, Quantile, RestrictedMean, SurvivalAt
from skboot.resamplers import RowResampler

CORRELATIONS = {"pearson": stats.pearsonr, "spearman": stats.spearmanr, "kendall": stats.kendalltau}


@dataclass(frozen=True)
class Case:
    """A scenario while it is put together."""

    statistic: Any
    truth: Any  # or a function that works it out
    data: str  # a description
    n: int = 0  # rows, or clusters
    draw: Callable | None = None  # from a generator to the arguments of `fit`
    rivals: dict = field(default_factory=dict)  # besides the percentile interval of the same resamples
    discrete: bool = False
    skewed: bool = False  # a moment of data whose skewness is beyond 1 either way
    resampler: Any = None

    def scenario(self, rng):
        return Scenario(
            named(Bootstrap, self.statistic, resampler=self.resampler),
            self.data,
            self.n,
            self.draw,
            partial(Bootstrap, self.statistic, resampler=self.resampler),
            self.truth if callable(self.truth) else lambda: self.truth,
            rivals={name: by_limits(rival) for name, rival in self.rivals.items()},
            alternative=any_alternative(rng),
            discrete=self.discrete,
            apart=SKEWED * bool(self.skewed),
            slow=self.n > 1000,
        )


def sample_design(count):
    """Register a function that draws a `Case`."""

    def register(function):
        return design(count)(wraps(function)(lambda rng: function(rng).scenario(rng)))

    return register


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
    case = partial(Case, data=population.name, discrete=population.discrete)
    skewed = abs(population.skewness()) > 1
    if target == "quantile":
        q = any_level(rng)
        truth, sign = population.quantile(q), {"sign test": partial(rivals.sign_test, q)}
        return case(Quantile(q), truth, rivals=sign)
    if target == "share":
        known = {"Wilson": rivals.wilson, "Clopper-Pearson": rivals.clopper_pearson}
        return case(choose(rng, "mean", "proportion"), population.mean(), rivals=known)
    if target == "variance":
        return case("var", population.variance(), rivals={"chi-square": rivals.chi_square}, skewed=skewed)
    if target == "deviation":
        return case("std", np.sqrt(population.variance()), skewed=skewed)
    if target == "trimmed mean":
        return case(trimmed_mean, population.quantile(np.linspace(0.2, 0.8, 20_001)).mean())
    return case("mean", population.mean(), rivals={"Student": rivals.student}, skewed=skewed)


def population_for(rng, target):
    return zeros_and_ones(special.expit(rng.uniform(-4, 4))) if target == "share" else any_values(rng)


def independent(rng, target, population=None, n=None):
    population, n = population or population_for(rng, target), n or any_size(rng)
    case = one_variable(rng, target, population)
    return replace(case, n=n, draw=lambda rng: {"X": population.at(rng.standard_normal(n))})


def correlation(rng, name, n, scores=lambda rng, n: rng.standard_normal(n), heavy=True):
    """Pairs from a normal or a t copula. `scores` draws normal scores, with any dependence between rows."""
    margins = choose(rng, *[(any_values(rng), any_values(rng))] * 4, (ratings(rng), ratings(rng)))
    rho = choose(rng, 0.0, *rng.uniform(-0.9, 0.9, 2))
    df = choose(rng, np.inf, np.inf, log_uniform(rng, 4, 20)) if heavy else np.inf

    def pairs(rng, n, scores=scores):
        first = scores(rng, n)
        both = np.array([first, rho * first + np.sqrt(1 - rho**2) * scores(rng, n)])
        if df < np.inf:
            both = special.ndtri(special.stdtr(df, both / np.sqrt(rng.chisquare(df, n) / df)))
        return np.column_stack([margin.at(z) for margin, z in zip(margins, both, strict=True)])

    def truth(seed=rng.integers(2**32)):  # noqa: B008
        if not rho and df == np.inf:
            return 0.0
        many = pairs(
            np.random.default_rng(seed),
            min(max(1000 * n, 200_000), 4_000_000),
            lambda rng, n: rng.standard_normal(n),
        )
        return CORRELATIONS[name](*many.T).statistic

    return Case(
        name,
        truth,
        f"{margins[0].name} and {margins[1].name}; copula rho {rho:.2f}, df {df:.2g}",
        n,
        lambda rng: {"X": pairs(rng, n)},
        {"Fisher's z": partial(rivals.fishers_z, name)},
        discrete=any(margin.discrete for margin in margins),
        skewed=name == "pearson" and any(abs(margin.skewness()) > 1 for margin in margins),
    )


def survival(rng, n, scores=lambda rng, n: rng.standard_normal(n), target=None, population=None):
    """Lifetimes with up to 60% censored at random, and in half of the scenarios an end of follow-up."""
    population, share = population or any_lifetime(rng), rng.uniform(0.02, 0.6)
    end = choose(rng, np.inf, population.quantile(rng.uniform(0.6, 0.95)))
    rate = censoring_rate(population, share)

    def draw(rng):
        lives, leaves = population.at(scores(rng, n)), np.minimum(rng.exponential(1 / rate, n), end)
        return {"X": np.minimum(lives, leaves), "event": lives <= leaves}

    target = target or choose(
        rng, "censored quantile", "censored quantile", "survival at a time", "restricted mean"
    )
    q = any_level(rng) if target == "censored quantile" else round(rng.uniform(0.1, 0.55), 2)
    time = float(population.quantile(q))
    data = f"{population.name}; q {q}; {share:.0%} censored, follow-up to {end:.2g}"
    case = partial(Case, data=data, n=n, draw=draw, discrete=population.discrete)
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
    if target in CORRELATIONS:
        return correlation(rng, target, n, scores, heavy=False)
    population = population_for(rng, target)
    case = one_variable(rng, target, population)
    return replace(case, n=n, draw=lambda rng: {"X": population.at(scores(rng, n))})


@sample_design(44)
def one_sample(rng):
    target = choose(rng, *["quantile", "mean"] * 3, "variance", "deviation", "share", "trimmed mean")
    case = independent(rng, target, n=choose(rng, *[any_size(rng)] * 5, any_size(rng, 3, 5)))
    return replace(case, statistic=np.mean) if target == "mean" and rng.random() < 0.15 else case


@sample_design(28)
def correlations(rng):
    return correlation(rng, choose(rng, *CORRELATIONS), choose(rng, any_size(rng, 4), any_size(rng, 4, 30)))


@sample_design(24)
def censored(rng):
    return survival(rng, any_size(rng, 5))


@sample_design(8)
def rules_for_unreached_quantiles(rng):
    """The paper's ways to guess a quantile that a resampled curve does not reach."""
    population = any_lifetime(rng)
    population = population.rounded(population.width() / 2) if rng.random() < 0.5 else population
    case = survival(rng, any_size(rng, 10), target="censored quantile", population=population)
    statistic = case.statistic.set_params(not_reached=choose(rng, "drop", "last_event", "exponential"))
    return replace(case, statistic=statistic, resampler=choose(rng, None, None, skboot.EfronResampler()))


@sample_design(12)
def large_sample(rng):
    target = choose(
        rng, "mean", "variance", "variance", "variance", "share", "quantile", "survival", "correlation"
    )
    n = (
        any_size(rng, 10_001, 100_000)
        if target not in ("mean", "survival", "correlation")
        else any_size(rng, 2000, 20_000)
    )
    if target == "survival":
        return survival(rng, n)
    if target == "correlation":
        return correlation(rng, choose(rng, *CORRELATIONS), n)
    rare = zeros_and_ones(log_uniform(rng, 2 / n, 0.1)) if target == "share" else revenue(rng, 0.01)
    return independent(rng, target, choose(rng, rare, population_for(rng, target)), n)


@sample_design(20)
def strata(rng):
    """Strata of equal or unequal sizes from 2, whose centres and spreads differ."""
    target = choose(rng, "mean", "mean", "mean", "quantile", "variance", "variance", "share", "function")
    function, target = target == "function", target.replace("function", "mean")
    count, typical = any_size(rng, 2, 20), log_uniform(rng, 2, 12)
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
    case = replace(case, statistic=np.mean) if function else case
    return replace(case, n=len(labels), draw=draw, data=data, skewed=skewed)


@sample_design(20)
def clusters(rng):
    """Clusters of equal or unequal sizes, within which the normal scores are correlated."""
    target = choose(
        rng, *["mean", "quantile", "survival"] * 2, "variance", "share", "pearson", "spearman", "trimmed mean"
    )
    count, typical, within = any_size(rng, 3, 60), log_uniform(rng, 2, 10), rng.uniform(0, 0.7)
    sizes = np.maximum(np.round(typical * rng.lognormal(0, choose(rng, 0, 0.5), count)), 1).astype(int)
    labels = np.repeat(np.arange(count), sizes)

    def scores(rng, n):
        shared = np.sqrt(within) * rng.standard_normal(count)
        return shared[labels] + np.sqrt(1 - within) * rng.standard_normal(n)

    case = dependent(rng, target, len(labels), scores)
    data = f"{case.data}; clusters of {sizes.min()} to {sizes.max()}, correlated at {within:.2f}"
    return replace(case, n=count, draw=lambda rng: case.draw(rng) | {"groups": labels}, data=data)


@sample_design(20)
def series(rng):
    """Normal scores from an AR(1), an AR(2) or an ARMA(1, 1)."""
    target = choose(rng, "mean", "mean", "quantile", "variance", "share", "pearson")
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


@sample_design(24)
def named_resampler(rng):
    """Each scheme with `interval="auto"`, on a target for which it is not the default."""
    name = choose(rng, "Efron", "Banks", "BetaProduct", "Kernel", "Copula", "Bayesian", "Parametric")
    n = any_size(rng, 5, 150)

    def single(*targets):
        return independent(rng, choose(rng, *targets), n=n)

    def paired(*names):
        return correlation(rng, choose(rng, *names), n)

    case = {
        "Efron": lambda: choose(rng, single("quantile", "share"), survival(rng, n), paired("pearson")),
        "Banks": lambda: choose(rng, single("mean", "variance", "trimmed mean"), survival(rng, n)),
        "BetaProduct": lambda: independent(rng, "quantile", choose(rng, any_lifetime(rng), ratings(rng)), n),
        "Kernel": lambda: choose(rng, single("mean", "quantile"), paired("spearman", "kendall")),
        "Copula": lambda: paired("pearson", "spearman", "kendall"),
        "Bayesian": lambda: choose(
            rng, single("mean", "quantile", "share"), survival(rng, n), paired("pearson")
        ),
        "Parametric": lambda: single("mean", "mean", "quantile"),
    }[name]()
    resampler = getattr(skboot, f"{name}Resampler")(*[stats.norm] * (name == "Parametric"))
    return replace(case, resampler=resampler)


class WholeRuns(RowResampler):
    """A user's resampler, for rows that come in independent runs of three."""

    independent_rows = False

    def draw_rows(self, rng, n_rows, n_resamples, size):
        starts = 3 * rng.integers(n_rows // 3, size=(n_resamples, -(-size // 3), 1))
        return (starts + np.arange(3)).reshape(n_resamples, -1)[:, :size]


@sample_design(8)
def own_resampler(rng):
    count, within = any_size(rng, 20, 100), rng.uniform(0, 0.7)

    def scores(rng, n):
        return np.sqrt(within) * rng.standard_normal(count).repeat(3) + np.sqrt(
            1 - within
        ) * rng.standard_normal(n)

    case = dependent(
        rng, choose(rng, "mean", "variance", "pearson", "pearson", "quantile"), 3 * count, scores
    )
    return replace(
        case, n=count, rivals={}, data=f"{case.data}; runs correlated at {within:.2f}", resampler=WholeRuns()
    )
