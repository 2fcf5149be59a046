"""The calibration study's designs for the log-rank test, bands, delayed entry and competing causes."""

from dataclasses import dataclass, replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import rival_tests
from populations import any_lifetime, censoring_rate, choose, log_uniform
from scenario import Scenario, any_alternative, any_size, by_pvalue, design, misses, named
from scipy import special

from skboot import (
    Bootstrap,
    CumulativeIncidence,
    LogRankTest,
    Quantile,
    RestrictedMean,
    SurvivalAt,
    SurvivalCurve,
    TwoSampleTest,
)


@dataclass(frozen=True)
class Cohort:
    """Lifetimes that are censored at random and at an end, and perhaps seen only after an entry."""

    population: object
    size: int
    share: float  # censored at random, were there no entry
    rate: float
    end: float = np.inf
    latest_entry: float = 0.0
    from_start: float = 0.0  # the share of entries at time 0

    @classmethod
    def any(cls, rng, population, size, late=False):
        share, end = rng.uniform(0.02, 0.6), choose(rng, np.inf, population.quantile(rng.uniform(0.75, 0.95)))
        entries = (population.quantile(rng.uniform(0.1, 0.7)), choose(rng, 0, rng.uniform(0.1, 0.6)))
        return cls(population, size, share, censoring_rate(population, share), end, *entries * late)

    def describe(self):
        late = f", entry up to {self.latest_entry:.2g} with {self.from_start:.0%} at 0"
        return f"{self.size} rows, {self.share:.0%} censored, to {self.end:.2g}" + late * bool(
            self.latest_entry
        )

    def draw(self, rng, hazard_ratio=1.0):
        count = self.size * (12 if self.latest_entry else 1)
        lives = self.population.at(-special.ndtri(rng.random(count) ** (1 / hazard_ratio)))
        entry = rng.uniform(0, self.latest_entry, count) * (rng.random(count) >= self.from_start)
        leaves = np.minimum(entry + rng.exponential(1 / self.rate, count), self.end)
        data = {"X": np.minimum(lives, leaves), "event": lives <= leaves}
        if not self.latest_entry:
            return data
        seen = np.flatnonzero(entry < data["X"])[: self.size]
        return {name: column[seen] for name, column in (data | {"entry": entry}).items()}


def stacked(parts):
    data = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return data | {"y": np.repeat(np.arange(len(parts)), [len(part["X"]) for part in parts])}


def survival_of(population, times):
    if population.step:
        values = population.at(np.linspace(-7, 7, len(population.weights)))
        return 1 - np.append(0, np.cumsum(population.weights))[values.searchsorted(times, side="right")]
    return 1 - np.interp(times, population.values, np.cumsum(population.weights) - population.weights / 2)


def band_verdict(fitted, times, truth):
    """What stands in for a result: a band that misses the curve counts as a rejection."""
    found = fitted.results_[0].band.at(times)
    return [
        SimpleNamespace(
            pvalue=0.05 if any(misses(found["low"], found["high"], truth)) else 1.0, point=0, method="band"
        )
    ]


@design(22)
def log_rank(rng):
    """Two to four groups with one survival curve; some scenarios have strata, weights or delayed entry."""
    population, count, equal = any_lifetime(rng), choose(rng, 2, 2, 2, 3, 4), rng.random() < 0.4
    kind = choose(rng, "plain", "plain", "plain", "weighted", "several weightings", "strata", "entry")
    n, imbalance = choose(rng, *[any_size(rng, 3, 60)] * 3, any_size(rng, 100, 1000)), choose(rng, 1, 4)
    sizes = rng.permutation([n, *(round(n * log_uniform(rng, 1, imbalance)) for _ in range(count - 1))])
    sizes[0] += 10_000 * (n >= 100)
    cohorts = [Cohort.any(rng, population, int(size), kind == "entry") for size in sizes]
    cohorts = [replace(cohorts[0], size=c.size) if equal else replace(c, end=cohorts[0].end) for c in cohorts]
    rho, gamma = {
        "weighted": choose(rng, (1, 0), (0, 1), (1, 1)),
        "several weightings": ([0, 1, 0], [0, 0, 1]),
    }.get(kind, (0, 0))
    rho, gamma = (0, 0) if n >= 100 and isinstance(rho, list) else (rho, gamma)

    def draw(rng, effect=0.0):
        data = stacked([c.draw(rng, np.exp(effect * (i == count - 1))) for i, c in enumerate(cohorts)])
        if kind == "strata":  # they differ in the groups' shares too
            data["strata"] = rng.binomial(2, 0.35 + 0.3 * (data["y"] == 0))
            data["X"] = data["X"] * 2.0 ** data["strata"]
        return data

    return Scenario(
        f"LogRankTest({rho}, {gamma})",
        f"{population.name}; {kind}; " + "; ".join(c.describe() for c in cohorts),
        n,
        draw,
        partial(LogRankTest, rho, gamma),
        rivals={"log-rank": by_pvalue(rival_tests.log_rank)} if kind == "plain" else {},
        step=np.sqrt(1 / sizes[-1] + 1 / sizes[:-1].sum()),
        alternative=any_alternative(rng) if count == 2 else "two-sided",
        discrete=population.discrete,
        slow=n >= 100,
    )


@design(8)
def bands(rng):
    """The whole curve against a simultaneous band, or one time against a pointwise band."""
    population, whole = any_lifetime(rng), rng.random() < 0.7
    cohort = Cohort.any(rng, population, any_size(rng, 10, 300), late=rng.random() < 0.25)
    time = population.quantile(rng.uniform(0.1, 0.55))

    def times_to_check(X):
        """A band can first be left just before one of its steps, or just after."""
        times = np.outer(np.unique(X), [1 - 1e-9, 1, 1 + 1e-9]).ravel() if whole else np.array([time])
        return times[times <= X.max()]

    def results(fitted, data):
        times = times_to_check(data["X"])
        return band_verdict(fitted, times, survival_of(population, times))

    band = "simultaneous" if whole else "pointwise"
    words = f"{population.name}; {cohort.describe()}" + f"; at {time:.2g}" * (not whole)
    return Scenario(
        named(SurvivalCurve, band),
        words,
        cohort.size,
        cohort.draw,
        partial(SurvivalCurve, band),
        results=results,
        asks_later=True,
        discrete=population.discrete,
    )


def of_cohorts(rng, statistic, truth, cohorts, words, draw):
    estimator = TwoSampleTest if len(cohorts) > 1 else Bootstrap
    return Scenario(
        named(estimator, statistic),
        f"{words}; " + "; ".join(c.describe() for c in cohorts),
        min(c.size for c in cohorts),
        draw,
        partial(estimator, statistic),
        lambda: truth,
        alternative=any_alternative(rng),
        discrete=cohorts[0].population.discrete,
    )


@design(12)
def delayed_entry(rng):
    """The truth is that from time 0, also where nobody is seen from then."""
    population, two = any_lifetime(rng), rng.random() < 0.25
    cohorts = [Cohort.any(rng, population, any_size(rng, 10, 200), late=True) for _ in range(1 + two)]
    target, q = (
        choose(rng, "quantile", "survival at a time", "restricted mean"),
        round(rng.uniform(0.25, 0.6), 2),
    )
    time = float(population.quantile(q))
    statistic, truth = {
        "quantile": (Quantile(q), time),
        "survival at a time": (SurvivalAt(time), population.mean(lambda x: x > time)),
        "restricted mean": (RestrictedMean(time), population.mean(lambda x: np.minimum(x, time))),
    }[target]

    draw = (lambda rng: stacked([c.draw(rng) for c in cohorts])) if two else cohorts[0].draw
    return of_cohorts(rng, statistic, 0 if two else truth, cohorts, f"{population.name}; q {q}", draw)


@design(10)
def incidence(rng):
    """The first cause's share of the events moves from one value to another over time."""
    population, two = any_lifetime(rng), rng.random() < 0.35
    late, time = rng.random() < 0.2, float(population.quantile(rng.uniform(0.2, 0.7)))
    cohorts = [Cohort.any(rng, population, any_size(rng, 10, 300), late) for _ in range(1 + two)]
    shares, middle = rng.uniform(0.05, 0.95, (len(cohorts), 2)), population.quantile(0.4)

    def chance(own, times):
        return own[0] + (own[1] - own[0]) * special.expit(4 * (times / middle - 1))

    def draw(rng):
        parts = [cohort.draw(rng) for cohort in cohorts]
        for own, part in zip(shares, parts, strict=True):
            part["event"] = part["event"] * (1 + (rng.random(len(part["X"])) > chance(own, part["X"])))
        return stacked(parts) if two else parts[0]

    truths = [population.mean(lambda x, own=own: (x <= time) * chance(own, x)) for own in shares]
    truth = truths[1] - truths[0] if two else truths[0]

    words = f"{population.name}; truths {np.round(truths, 2).tolist()}"
    return of_cohorts(rng, CumulativeIncidence(time), truth, cohorts, words, draw)
