"""The calibration study's designs for groups of rows, and for pairs.

The groups are alike; or unequal in spread or censoring, with no effect; or have a true effect, which is then
the null value. In a test of several groups, an effect parts only some of them.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import rival_tests
from populations import any_lifetime, censoring_rate, choose, log_uniform, ratings, revenue, zeros_and_ones
from sample_designs import CORRELATIONS, any_level, correlation, population_for, trimmed_mean
from scenario import SKEWED, TINY, Scenario, any_alternative, any_size, by_pvalue, design, named
from scipy import special, stats

import skboot
from skboot import MultiSampleTest, PairedTest, Quantile, RestrictedMean, SurvivalAt, TwoSampleTest

COMPLETE = ("quantile", "quantile", "mean", "mean", "superiority", "share")
CENSORED = ("censored quantile", "censored quantile", "restricted mean", "survival at a time")
MOMENTS = ("mean", "standardized mean", "variance")


@dataclass(frozen=True)
class Group:
    """A population, moved and stretched, and perhaps censored."""

    population: object
    size: int
    scale: float = 1.0
    shift: float = 0.0
    rate: float = 0.0  # of censoring
    end: float = np.inf

    def moved(self):
        return replace(self.population, values=self.population.values * self.scale + self.shift)

    def draw(self, rng, effect):
        """An effect moves the normal scores, so that the values stay of their kind."""
        values = self.moved().at(rng.standard_normal(self.size) + effect)
        leaves = np.minimum(rng.exponential(1 / self.rate, self.size), self.end) if self.rate else np.inf
        return np.minimum(values, leaves), values <= leaves


def chance_of_more(other, reference):
    values = reference.at(np.linspace(-7, 7, len(reference.weights)))
    below = np.append(0, np.cumsum(reference.weights))
    return other.mean(lambda x: (below[values.searchsorted(x)] + below[values.searchsorted(x, "right")]) / 2)


def statistic_for(rng, target, population):
    """The statistic, and its value in a population."""
    if target.endswith("quantile") or target == "maximum":
        q = 1.0 if target == "maximum" else choose(rng, 0.5, any_level(rng))
        return Quantile(q), lambda p: p.quantile(q)
    time = float(population.quantile(round(rng.uniform(0.2, 0.6), 2)))
    return {
        "restricted mean": (RestrictedMean(time), lambda p: p.mean(lambda x: np.minimum(x, time))),
        "survival at a time": (SurvivalAt(time), lambda p: p.mean(lambda x: x > time)),
        "superiority": (target, lambda p: p.quantile(0.5)),
        "variance": ("var", lambda p: p.variance()),
        "trimmed mean": (trimmed_mean, lambda p: p.quantile(np.linspace(0.2, 0.8, 20_001)).mean()),
    }.get(target, ("mean", lambda p: p.mean()))


def any_sizes(rng, count, low, high):
    n, imbalance = any_size(rng, low, high), choose(rng, 1, 4, 10)
    return rng.permutation([n, *(round(n * log_uniform(rng, 1, imbalance)) for _ in range(count - 1))])


class Groups:
    """The groups of one scenario, and what is estimated."""

    def __init__(self, rng, target, sizes, kind=None, population=None, ratios=True):
        self.target, self.sizes, self.censored = target, np.array(sizes), target in CENSORED
        self.kind = kind or choose(rng, "alike", "unequal", "effect")
        self.contrast = "standardized" if target == "standardized mean" else "difference"
        if ratios and target not in ("superiority", "standardized mean", "maximum") and rng.random() < 0.25:
            self.contrast = "ratio"
        self.positive = self.censored or (self.contrast == "ratio" and target not in ("share", "variance"))
        self.population = population or (any_lifetime(rng) if self.positive else population_for(rng, target))
        self.statistic, self.value = statistic_for(rng, target, self.population)
        self.each, self.words = [Group(self.population, int(size)) for size in sizes], self.population.name
        if self.censored:
            self._censor(rng)
        if self.kind != "alike" and not self.positive and target not in ("share", "variance"):
            self._stretch(rng)
        elif self.kind == "unequal" and not self.censored:
            self.kind = "alike"
        if self.kind == "effect":
            self._part(rng)

    def _censor(self, rng):
        shares = rng.uniform(0.02, 0.6, 1 if self.kind == "alike" else len(self.each))
        end = choose(rng, np.inf, self.population.quantile(rng.uniform(0.7, 0.95)))
        rates = np.resize([censoring_rate(self.population, share) for share in shares], len(self.each))
        self.each = [replace(g, rate=rate, end=end) for g, rate in zip(self.each, rates, strict=True)]
        self.words += f"; censored {np.round(shares, 2).tolist()}, follow-up to {end:.2g}"

    def _stretch(self, rng):
        centre = self.value(replace(self.population, step=0))
        scales = [log_uniform(rng, 3**-0.5, 3**0.5) for _ in self.each]
        scales = scales if len(scales) > 2 else [1, log_uniform(rng, 1 / 3, 3)]
        self.each = [
            replace(g, scale=s, shift=centre * (1 - s)) for g, s in zip(self.each, scales, strict=True)
        ]
        self.words += f"; spreads {np.round(scales, 2).tolist()}"

    def _part(self, rng):
        count, population = len(self.each), self.population
        for i in range(count - rng.integers(1, max(count - 1, 2)), count):
            effect, width = rng.uniform(0.2, 2) * rng.choice([-1, 1]), population.width()
            if self.target == "share":
                change = {
                    "population": zeros_and_ones(special.expit(special.logit(population.mean()) + effect))
                }
            elif self.positive or self.target == "variance":
                change = {
                    "scale": np.exp(effect * min(width / (abs(population.quantile(0.5)) + 1e-9), 1) / 2)
                }
            else:
                change = {"shift": self.each[i].shift + effect * width}
            self.each[i] = replace(self.each[i], **change)

    def truth(self, other, reference):
        sizes, (a, b) = self.sizes[[other, reference]], (self.each[i].moved() for i in (other, reference))
        if self.target == "superiority":
            return chance_of_more(a, b)
        if self.contrast == "standardized":
            return (a.mean() - b.mean()) / np.sqrt(
                np.average([a.variance(), b.variance()], weights=sizes - 1)
            )
        return self.value(a) / self.value(b) if self.contrast == "ratio" else self.value(a) - self.value(b)

    def draw(self, rng, effect=0.0):
        values, seen = np.hstack([g.draw(rng, effect * (g is self.each[-1])) for g in self.each])
        data = {"X": values, "y": np.repeat(np.arange(len(self.each)), self.sizes)}
        return data | ({"event": seen > 0} if self.censored else {})

    def apart(self):
        if self.kind != "alike" and self.target in MOMENTS and abs(self.population.skewness()) > 1:
            return SKEWED
        scales = np.array([group.scale for group in self.each])
        return TINY * bool(np.ptp(scales) and self.sizes[scales.argmax()] < 5)

    def rivals(self, overall):
        """They test only for no effect."""
        two, median = len(self.each) == 2, getattr(self.statistic, "q", None) == 0.5
        if self.target in ("mean", "standardized mean"):
            return (
                {"Welch": rival_tests.welch_anova}
                if two or overall
                else {"Games-Howell": rival_tests.games_howell}
            )
        if not (two or overall):
            return {}
        if self.target == "superiority":
            return (
                {"Brunner-Munzel": rival_tests.brunner_munzel}
                if two
                else {"Kruskal-Wallis": rival_tests.kruskal}
            )
        if self.target == "share":
            small = two and self.sizes.prod() <= rival_tests.MOST_TABLES
            return {"chi-square": rival_tests.chi_square} | (
                {"Boschloo": rival_tests.boschloo} if small else {}
            )
        return (
            {"Mood": rival_tests.mood}
            if self.target == "quantile" and median and not self.population.discrete
            else {}
        )

    def scenario(self, rng, **options):
        count, control = len(self.each), len(self.each) > 2 and rng.random() < 0.3
        pairs = [(i, j) for j in range(1 if control else count) for i in range(j + 1, count)]
        truths = np.array([self.truth(*pair) for pair in pairs])
        no_effect = np.allclose(
            truths, 0.5 if self.target == "superiority" else self.contrast == "ratio", atol=1e-6
        )
        overall, estimator = (
            count > 2 and no_effect and rng.random() < 0.6,
            MultiSampleTest if count > 2 else TwoSampleTest,
        )
        options |= {"contrast": self.contrast} | ({"reference": 0} if control else {})
        known = self.rivals(overall) if no_effect and not (control and not overall) else {}
        has_pivot = (
            self.target not in ("variance", "trimmed mean")
            and "resampler" not in options
            and self.sizes.sum() <= 2000
        )
        return Scenario(
            named(estimator, self.statistic, **options) + ".comparisons()" * (count > 2 and not overall),
            f"{self.kind}; {self.words}; sizes {self.sizes.tolist()}",
            int(self.sizes.min()),
            self.draw,
            partial(estimator, self.statistic, **options),
            None if overall else lambda: truths,
            (lambda fitted, data: fitted.results_) if overall else Scenario.results,
            {name: by_pvalue(test) for name, test in known.items()},
            step=np.sqrt(1 / self.sizes[0] + 1 / self.sizes[-1]) if known else None,
            alternative="two-sided" if overall else any_alternative(rng),
            discrete=self.population.discrete,
            apart=self.apart(),
            n_resamples=199 if count == 2 or has_pivot else 999,
            slow=self.sizes.sum() > 1000,
        )


@design(70)
def two_groups(rng):
    target = choose(
        rng, *COMPLETE * 2, *CENSORED * 2, "share", "standardized mean", "variance", "trimmed mean"
    )
    return Groups(rng, target, any_sizes(rng, 2, 5, 50)).scenario(rng)


@design(26)
def tiny_groups(rng):
    count = choose(rng, 2, 2, 2, 3, 3, 4)
    sizes = choose(rng, [2 + (count != 3)] * count, rng.integers(2, 6, count), any_sizes(rng, count, 3, 4))
    return Groups(rng, choose(rng, *COMPLETE, "mean", "superiority"), sizes).scenario(rng)


@design(20)
def several_groups(rng):
    target = choose(rng, *COMPLETE * 2, "superiority", *CENSORED, "variance")
    return Groups(rng, target, any_sizes(rng, rng.integers(3, 7), 5, 15)).scenario(rng)


@design(36)
def large_groups(rng):
    """Up to 100,000 rows, of which a group may have very few. Half are amounts or events that are rare."""
    target = choose(rng, *COMPLETE, "mean", "median", "median", "variance", *CENSORED[1:])
    count = choose(rng, 2, 2, 3) if target not in ("median", "variance") else 2
    most = 100_000 if target in ("mean", "share", "variance") else 12_000
    total = any_size(rng, 10_500 if target == "variance" else 2100, most)
    first = (
        total // count
        if target in ("median", "variance")
        else choose(rng, total // count, any_size(rng, 5, total / count))
    )
    sizes = rng.permutation([first, *[(total - first) // (count - 1)] * (count - 1)])
    rare = {"mean": revenue(rng, 0.01), "superiority": revenue(rng, 0.01), "median": ratings(rng)}
    rare["share"] = zeros_and_ones(log_uniform(rng, 1e-3, 0.1))
    population = choose(rng, None, rare.get(target))
    kind = "alike" if population and target != "share" else None
    return Groups(rng, target.replace("median", "quantile"), sizes, kind, population).scenario(rng)


@design(6)
def small_beside_large(rng):
    sizes = rng.permutation([any_size(rng, 4, 40), any_size(rng, 2000, 10_000)])
    return Groups(rng, choose(rng, "quantile", "quantile", "censored quantile"), sizes).scenario(rng)


@design(12)
def groups_under_a_named_resampler(rng):
    target = choose(rng, "mean", "quantile", "variance", "share", "superiority")
    names = {"share": ["Bayesian"], "superiority": ["Bayesian"], "quantile": ["Efron", "Kernel", "Bayesian"]}
    resampler = getattr(skboot, choose(rng, *names.get(target, ["Banks", "Kernel"])) + "Resampler")()
    return Groups(rng, target, any_sizes(rng, 2, 5, 30), ratios=False).scenario(rng, resampler=resampler)


@design(5)
def highest_ratings(rng):
    return Groups(rng, "maximum", any_sizes(rng, 2, 20, 100), "alike", ratings(rng)).scenario(rng)


@design(10)
def two_correlations(rng):
    name = choose(rng, *CORRELATIONS, "pearson", "pearson")
    n = choose(rng, *[any_size(rng, 8, 100)] * 4, any_size(rng, 5001, 8000))
    case, y = correlation(rng, name, 2 * n), np.repeat([0, 1], n)
    return Scenario(
        named(TwoSampleTest, name),
        f"alike; {case.data}",
        n,
        lambda rng: case.draw(rng) | {"y": y},
        partial(TwoSampleTest, name),
        lambda: 0.0,
        alternative=any_alternative(rng),
        discrete=case.discrete,
        slow=n > 1000,
    )


@design(14)
def adjusted_groups(rng):
    """Strata that differ in level and in the groups' shares, with one effect in all."""
    target, count = (
        choose(rng, *COMPLETE, *CENSORED[1:]),
        choose(rng, *[any_size(rng, 2, 8)] * 5, any_size(rng, 21, 40)),
    )
    kind = choose(rng, "alike", "unequal", "effect" if target in ("quantile", "mean") else "alike")
    groups = Groups(rng, target, any_sizes(rng, 2, *((10, 20) if target in CENSORED else (3, 10))), kind)
    scenario, (m, n) = groups.scenario(rng, adjust_for_strata=True), groups.sizes
    kept = np.hstack(
        [np.arange(size) < rng.integers(max(size // 2, 2), size + 1, (count, 1)) for size in (m, n)]
    )
    strata, stretch = np.nonzero(kept)[0], groups.positive or groups.contrast == "ratio"
    levels = np.abs(rng.normal(0, 0.3 if stretch else groups.population.width(), count)) * (target != "share")

    def draw(rng):
        parts = [{name: column[row] for name, column in groups.draw(rng).items()} for row in kept]
        data = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        moved = data["X"] * np.exp(levels[strata]) if stretch else data["X"] + levels[strata]
        return data | {"X": moved, "strata": strata}

    return replace(
        scenario,
        data=f"{scenario.data} at most, in each of {count} strata",
        n=int(min(kept[:, :m].sum(), kept[:, m:].sum())),
        draw=draw,
        apart=scenario.apart if scenario.apart == SKEWED else "",  # no group is tiny over all its strata
        rivals={},
        step=None,
        slow=count > 8 or "quantile" in target,
    )


@design(28)
def pairs(rng):
    """Two conditions of one shape, joined by a normal copula."""
    target, kind = choose(rng, "mean", "mean", "median", "share"), choose(rng, "alike", "unequal", "effect")
    ratio, rho = target != "share" and rng.random() < 0.2, rng.uniform(0, 0.95)
    n = choose(rng, *[any_size(rng, 3, 200)] * 7, any_size(rng, 2001, 30_000))
    before = after = replace(any_lifetime(rng), step=0) if ratio else population_for(rng, target)
    if target == "share":
        kind = kind.replace("unequal", "alike")
        after = zeros_and_ones(
            special.expit(special.logit(before.mean()) + rng.normal() * (kind == "effect"))
        )
    elif kind != "alike":
        scale, effect = log_uniform(rng, 1 / 3, 3), rng.uniform(-1, 1) * (kind == "effect")
        values = before.mean() + scale * (before.values - before.mean()) + effect * before.width()
        after = replace(before, values=before.values**scale * np.exp(effect) if ratio else values)

    def draw(rng, effect=0.0, n=n):
        first, noise = rng.standard_normal((2, n))
        return {"X": before.at(first), "y": after.at(rho * first + np.sqrt(1 - rho**2) * noise + effect)}

    def changes(count, seed=rng.integers(2**32)):  # noqa: B008
        many = draw(np.random.default_rng(seed), n=count)
        return np.log(many["y"] / many["X"]) if ratio else many["y"] - many["X"]

    def truth():
        if kind == "alike":
            return float(ratio)
        if target != "median" and not ratio:
            return after.mean() - before.mean()
        many = changes(min(max(1000 * n, 400_000), 4_000_000))
        found = np.median(many) if target == "median" else many.mean()
        return np.exp(found) if ratio else found

    known = {
        "mean": {"paired t": rival_tests.paired_t},
        "median": {"sign test": rival_tests.sign_test},
        "share": {"mid-p McNemar": rival_tests.mid_p_mcnemar},
    }[target]
    known = known if not ratio and (kind == "alike" or (kind, target) == ("unequal", "mean")) else {}
    statistic, contrast = target.replace("share", "mean"), "ratio" if ratio else "difference"
    return Scenario(
        named(PairedTest, statistic, contrast=contrast),
        f"{kind}; {before.name}; correlation {rho:.2f}",
        n,
        draw,
        partial(PairedTest, statistic, contrast=contrast),
        truth,
        Scenario.results,
        {name: by_pvalue(test) for name, test in known.items()},
        step=np.sqrt(2 * (1 - rho) / n) if known else None,
        alternative=any_alternative(rng),
        discrete=before.discrete,
        apart=SKEWED * bool(target == "mean" and kind != "alike" and abs(stats.skew(changes(50_000))) > 1),
        slow=n > 1000,
    )
