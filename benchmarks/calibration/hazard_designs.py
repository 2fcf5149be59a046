"""The calibration study's designs for pairwise log-rank tests, hazard ratios and competing causes."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import rival_tests
from likelihood_designs import FEWEST_EVENTS, MOST_ROWS
from model_designs import cluster_codes, scores
from populations import choose, log_uniform
from scenario import Scenario, any_alternative, any_size, by_pvalue, design, misses
from scipy import special
from survival_designs import band_verdict

from skboot import LogRankTest, SurvivalCurve


@dataclass(frozen=True)
class Arms:
    """The first cause follows Fine and Gray's model, and with a `reach` of 1 is the only one.

    The arms may differ in their censoring and in the speed of the competing cause.
    """

    groups: np.ndarray
    size: str
    y: np.ndarray
    effects: np.ndarray
    reach: float
    speeds: np.ndarray
    censoring: np.ndarray
    alike: float
    extra: str

    @classmethod
    def any(cls, rng, count, competing):
        extra = choose(rng, "", "", "", "ties", "strata", "clusters", "clusters", "pairs")
        reach = rng.uniform(0.3, 0.8) if competing else 1.0
        n = any_size(rng, 5 * count, 50) if extra == "clusters" else any_size(rng, max(30, 20 / reach), 250)
        groups, size = cluster_codes(rng, n) if extra == "clusters" else (np.arange(n), f"{n} rows")
        while len(groups) > MOST_ROWS:
            groups, size = cluster_codes(rng, n)
        shares = rng.dirichlet(np.full(count, choose(rng, 2, 50)))
        y = np.cumsum(3 + shares * (n - 3 * count)).searchsorted(np.arange(n) + 0.5)[groups]
        if extra == "pairs":
            groups, y = np.arange(n // 2).repeat(count), np.tile(np.arange(count), n // 2)
        speeds, censoring = np.exp(choose(rng, 0, 0.6, 0.6) * rng.standard_normal((2, count)))
        alike = rng.uniform(0.1, 0.6) * (extra in ("clusters", "pairs"))
        censoring *= log_uniform(rng, 0.1, 1)
        return cls(groups, size, y, np.zeros(count), reach, speeds, censoring, alike, extra)

    def describe(self):
        parts = {"rows": np.bincount(self.y), "effects": self.effects, "censoring": self.censoring}
        parts |= {"other cause": self.speeds} if self.reach < 1 else {}
        words = [f"{name} {values.round(2).tolist()}" for name, values in parts.items()]
        return "; ".join(filter(None, [self.size, self.extra, *words, f"reach {self.reach:.2f}"]))

    def draw(self, rng, effect=0.0):
        count, ratios = len(self.y), np.exp(self.effects[self.y] + effect * (self.y == 1))
        while True:
            chances = special.ndtr(scores(rng, self.groups, self.alike, 1)[:, 0])
            share = (1 - chances ** (1 / ratios)) / self.reach
            others = rng.exponential(1 / self.speeds[self.y])
            lives = np.where(share < 1, -np.log1p(-np.minimum(share, 1 - 1e-16)), others)
            leaves = rng.exponential(1 / self.censoring[self.y])
            event = np.where(share < 1, 1, 2) * (lives <= leaves)
            if np.count_nonzero(event == 1) >= FEWEST_EVENTS:
                break
        data = {"X": np.minimum(lives, leaves), "y": self.y, "event": event if self.reach < 1 else event > 0}
        if self.extra == "ties":
            data["X"] = np.ceil(8 * data["X"])
        if self.extra == "strata":
            data["strata"] = rng.binomial(2, 0.35 + 0.3 * (self.y == 0), count)
            data["X"] = data["X"] * 2.0 ** data["strata"]
        return data | ({"groups": self.groups} if self.alike else {})

    def scenario(self, call="", **fields):
        options = {"cause": 1, "censored": 0} if self.reach < 1 else {}
        return Scenario(
            f"LogRankTest({'cause=1' * bool(options)}){call}",
            self.describe(),
            min(len(np.unique(self.groups[self.y == arm])) for arm in range(len(self.effects))),
            self.draw,
            partial(LogRankTest, **options),
            discrete=self.extra == "ties",
            **fields,
        )

    @property
    def step(self):
        return float(np.sqrt((1 / np.bincount(self.y)[:2]).sum() / self.reach))


def standing_in(pvalue):
    return [SimpleNamespace(pvalue=pvalue, point=0, method="permutation")]


@design(16)
def grays_test(rng):
    arms = Arms.any(rng, count := choose(rng, 2, 2, 3), competing=True)

    def formula(**data):
        return special.chdtrc(count - 1, LogRankTest(cause=1, censored=0, n_resamples=1).fit(**data).score())

    alternative = any_alternative(rng) if count == 2 else "two-sided"
    rivals = {} if arms.alike else {"Gray": by_pvalue(formula)}
    return arms.scenario(rivals=rivals, step=arms.step, alternative=alternative)


@design(14)
def pairwise_log_rank(rng):
    """The last arm may be far from the rest. An error is then a rejection among the others."""
    count, apart = choose(rng, 3, 3, 4), rng.random() < 0.5
    arms = Arms.any(rng, count, competing=rng.random() < 0.25)
    arms = replace(arms, effects=apart * rng.choice([-1.0, 1.0]) * (np.arange(count) == count - 1))

    def least(fitted, data):
        pairs = fitted._pairs(0)  # noqa: SLF001  (it spares their hazard ratios)
        return standing_in(min(pair.pvalue for pair in pairs if pair.group < count - apart))

    def bonferroni(X, y, event):
        each = [np.isin(y, pair) for pair in combinations(range(count - apart), 2)]
        found = [
            rival_tests.log_rank(X[rows], 1 * (y[rows] == y[rows].max()), event[rows])
            for rows in each
            if event[rows].any()
        ]
        return min(found, default=1) * count * (count - 1) / 2

    plain = arms.reach == 1 and arms.extra in ("", "ties")
    rivals = {"pairwise log-rank": by_pvalue(bonferroni)} if plain else {}
    return arms.scenario(".comparisons()", results=least, rivals=rivals, step=arms.step, n_resamples=599)


@design(16)
def hazard_ratios(rng):
    """An error is a limit that misses the true ratio, in any of the comparisons."""
    arms = Arms.any(rng, count := choose(rng, 2, 2, 2, 3), competing=rng.random() < 0.5)
    arms = replace(arms, effects=np.append(0, rng.uniform(-1, 1, count - 1)))

    def verdict(fitted, data):
        table = fitted.comparisons()
        truths = np.exp(arms.effects[table["group"]] - arms.effects[table["reference"]])
        return standing_in(0.05 if any(misses(table["low"], table["high"], truths)) else 1.0)

    return arms.scenario(".comparisons() limits", results=verdict)


@design(6)
def bands_of_incidence(rng):
    """The whole curve against a simultaneous band, or one time against a pointwise band."""
    arms, whole, time = Arms.any(rng, 2, competing=True), rng.random() < 0.5, rng.uniform(0.2, 1.2)
    arms, band = (
        replace(arms, extra="", alike=0.0, groups=np.arange(len(arms.y)), size=f"{len(arms.y)} rows"),
        "simultaneous" if whole else "pointwise",
    )

    def results(fitted, data):
        own = data["X"][data["y"] == 0]
        times = np.outer(own, [1 - 1e-9, 1 + 1e-9]).ravel() if whole else np.array([time])
        curve = SimpleNamespace(results_=[SimpleNamespace(band=fitted.results_[0].incidences[0][1])])
        return band_verdict(curve, times, 1 + arms.reach * np.expm1(-times))

    estimator = partial(SurvivalCurve, band, cause=1, censored=0)
    found = arms.scenario(results=results, asks_later=True)
    return replace(found, call=f"SurvivalCurve({band!r}, cause=1)", estimator=estimator)
