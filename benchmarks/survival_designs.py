"""The calibration study's designs for the log-rank test, bands, delayed entry and competing causes.

lifelines is slow, so it gets the first quarter of the data sets.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from designs import any_size, design
from group_designs import censoring_rate
from lifelines import AalenJohansenFitter, KaplanMeierFitter
from lifelines.exceptions import StatError
from lifelines.statistics import multivariate_logrank_test
from populations import any_lifetime, choose, log_uniform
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

RIVAL_SHARE = 4


@dataclass(frozen=True)
class SurvivalCase:
    """One scenario. `errs` and `rival` say of a data set whether they are too high, and too low, at 0.05."""

    target: str
    data: str
    n: int  # of the smallest group
    draw: Callable  # from a generator; with `effect=True` the last group differs
    errs: Callable  # from the estimator's options and the data
    rival: Callable | None = None
    discrete: bool = False
    has_effect: bool = False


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


def misses(low, high, truth):
    return np.any(low > truth + 1e-9), np.any(high < truth - 1e-9)


def interval_misses(estimator, truth, options, data):
    return misses(*estimator(**options).fit(**data).confidence_interval(), truth)


def survival_of(population, times):
    if population.step:
        return np.array([population.mean(lambda x, t=t: x > t) for t in times])
    return 1 - np.interp(times, population.values, np.cumsum(population.weights) - population.weights / 2)


def log_log_band(times, X, event, entry=None):
    band = KaplanMeierFitter().fit(X, event, entry=entry).confidence_interval_
    return band.to_numpy()[band.index.searchsorted(times, side="right") - 1].T


@design(48)
def log_rank(rng):
    """Two to four groups with one survival curve; some scenarios have strata, weights or delayed entry."""
    population, count, equal = any_lifetime(rng), choose(rng, 2, 2, 2, 3, 4), rng.random() < 0.4
    kind = choose(rng, "plain", "plain", "plain", "weighted", "several weightings", "strata", "entry")
    n, imbalance = any_size(rng, 10, 60), choose(rng, 1, 4)
    sizes = rng.permutation([n, *(round(n * log_uniform(rng, 1, imbalance)) for _ in range(count - 1))])
    cohorts = [Cohort.any(rng, population, int(size), kind == "entry") for size in sizes]
    cohorts = [replace(cohorts[0], size=c.size) if equal else replace(c, end=cohorts[0].end) for c in cohorts]
    rho, gamma = {
        "weighted": choose(rng, (1, 0), (0, 1), (1, 1)),
        "several weightings": ([0, 1, 0], [0, 0, 1]),
    }.get(kind, (0, 0))
    ratio = np.exp(2.5 * np.sqrt(1 / sizes[-1] + 1 / sizes[:-1].sum()))

    def draw(rng, effect=False):
        data = stacked(
            [c.draw(rng, ratio if effect and i == count - 1 else 1) for i, c in enumerate(cohorts)]
        )
        if kind == "strata":  # they differ in the groups' shares too
            data["strata"] = rng.binomial(2, 0.35 + 0.3 * (data["y"] == 0))
            data["X"] = data["X"] * 2.0 ** data["strata"]
        return data

    def rival(X, y, event):
        weights = {"weightings": "fleming-harrington", "p": rho, "q": gamma} if kind == "weighted" else {}
        return multivariate_logrank_test(X, y, event, **weights).p_value <= 0.05, False

    return SurvivalCase(
        f"log-rank, {'equal' if equal else 'unequal'} censoring",
        f"{population.name}; {kind}, rho {rho}, gamma {gamma}; " + "; ".join(c.describe() for c in cohorts),
        n,
        draw,
        lambda options, data: (LogRankTest(rho, gamma, **options).fit(**data).pvalue() <= 0.05 + 1e-9, False),
        rival if kind in ("plain", "weighted") else None,
        bool(population.step),
        has_effect=True,
    )


@design(30)
def bands(rng):
    """The whole curve against a simultaneous band, or one time against a pointwise band."""
    population, whole = any_lifetime(rng), rng.random() < 0.7
    cohort = Cohort.any(rng, population, any_size(rng, 10, 300), late=rng.random() < 0.25)
    time = population.quantile(rng.uniform(0.1, 0.55))

    def times_to_check(X):
        """A band can first be left just before one of its steps, or just after."""
        times = np.outer(np.unique(X), [1 - 1e-9, 1, 1 + 1e-9]).ravel() if whole else np.array([time])
        return times[times <= X.max()]

    def errs(options, data):
        times = times_to_check(data["X"])
        curve = SurvivalCurve("simultaneous" if whole else "pointwise", **options).fit(**data)
        found = curve.results_[0].band.at(times)
        return misses(found["low"], found["high"], survival_of(population, times))

    def rival(**data):
        """lifelines' band has no width before the first event, nor at 0, so it is spared those times."""
        times, events = times_to_check(data["X"]), data["X"][data["event"]]
        times = times[(events.min() <= times) & (times < events.max())] if whole else times
        return misses(*log_log_band(times, **data), survival_of(population, times))

    target = "simultaneous band" if whole else "pointwise band"
    words = f"{population.name}; {cohort.describe()}" + f"; at {time:.2g}" * (not whole)
    return SurvivalCase(target, words, cohort.size, cohort.draw, errs, rival, bool(population.step))


@design(36)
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

    def rival(**data):
        if target == "survival at a time":
            return misses(*log_log_band([time], **data), truth)
        times = np.unique(data["X"])
        return misses(*(np.append(times[c <= 1 - q], np.inf)[0] for c in log_log_band(times, **data)), truth)

    return SurvivalCase(
        f"entry, {'two groups' if two else target}",
        f"{population.name}; {target}, q {q}; " + "; ".join(c.describe() for c in cohorts),
        min(c.size for c in cohorts),
        (lambda rng: stacked([c.draw(rng) for c in cohorts])) if two else cohorts[0].draw,
        partial(
            interval_misses, partial(TwoSampleTest if two else Bootstrap, statistic), 0 if two else truth
        ),
        None if two or target == "restricted mean" else rival,
        bool(population.step),
    )


@design(36)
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

    def rival(X, event, entry=None):
        band = AalenJohansenFitter(seed=0).fit(X, event, 1, entry=entry).confidence_interval_
        return misses(
            *np.sort(band.to_numpy()[band.index.searchsorted(time * 1.001, side="right") - 1]), truth
        )

    return SurvivalCase(
        f"incidence, {'two groups' if two else 'one group'}",
        f"{population.name}; truths {np.round(truths, 2).tolist()}; "
        + "; ".join(c.describe() for c in cohorts),
        min(c.size for c in cohorts),
        draw,
        partial(
            interval_misses, partial(TwoSampleTest if two else Bootstrap, CumulativeIncidence(time)), truth
        ),
        None if two else rival,
        bool(population.step),
    )


def measure_survival(case, rng, n_datasets, n_resamples):
    """One row of the table. A data set that skboot refuses, as for a cause that never occurs, is counted."""
    options = {"n_resamples": n_resamples, "random_state": rng}

    def run(count, with_rival, **effect):
        ours, theirs = [], []
        for number in range(count):
            data = case.draw(rng, **effect)
            try:
                ours.append(case.errs(options, data))
                if case.rival and number < with_rival:
                    theirs.append(any(case.rival(**data)))
            except (ValueError, StatError):
                continue
        return np.array(ours).reshape(-1, 2), theirs

    few = n_datasets // RIVAL_SHARE
    errors, theirs = run(n_datasets, few)
    row = {name: getattr(case, name) for name in ("target", "data", "n", "discrete")}
    row |= {"skewed": False, "n_refused": n_datasets - len(errors), "rate 0.05": errors.any(axis=1).mean()}
    if not case.has_effect:
        row["above 0.05"], row["below 0.05"] = errors.mean(axis=0)
    if theirs:
        row |= {"formula": "lifelines", "formula rate": np.mean(theirs)}
    if theirs and case.has_effect:
        found, theirs = run(few // 2, few, effect=True)
        row |= {"power": found[:, 0].mean(), "rival": "lifelines", "rival power": np.mean(theirs)}
    return row
