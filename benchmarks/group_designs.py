"""The calibration study's designs for groups and pairs, and how they are measured.

The groups are **alike**; or **unequal** in spread or censoring, with no effect; or have a true **effect**,
which is then the null value. In a test of several groups, an effect parts only some of them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import rivals
from designs import any_level, any_size, design, population_for
from populations import any_lifetime, choose, log_uniform, zeros_and_ones
from scipy import optimize, special, stats

from skboot import MultiSampleTest, PairedTest, Quantile, RestrictedMean, SurvivalAt, TwoSampleTest

COMPLETE = ("quantile", "quantile", "mean", "superiority")
CENSORED = ("censored quantile", "censored quantile", "restricted mean", "survival at a time")
POWER_SHARE = 4  # a quarter as many data sets measure the power


@dataclass(frozen=True)
class GroupCase:
    """One scenario. `draw(rng, shift)` adds the shift to the last group."""

    target: str
    groups: str  # alike, unequal or effect
    data: str
    n: int  # of the smallest group
    test: Callable  # from further parameters to the estimator
    truths: np.ndarray  # of each comparison
    draw: Callable
    spread: float  # about the standard error of a difference
    rivals: dict = field(default_factory=dict)  # scipy's tests, each from a data set to its p-values
    discrete: bool = False
    skewed: bool = False
    reaches: Callable | None = None  # whether a data set reaches the target in every group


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

    def draw(self, rng, shift):
        values = self.moved().at(rng.standard_normal(self.size)) + shift
        leaves = np.minimum(rng.exponential(1 / self.rate, self.size), self.end) if self.rate else np.inf
        return np.minimum(values, leaves), values <= leaves


def censoring_rate(population, share):
    return optimize.brentq(lambda r: population.mean(lambda x: -np.expm1(-r * x)) - share, 0, 1e6)


def chance_of_more(other, reference):
    values = reference.at(np.linspace(-7, 7, len(reference.weights)))
    below = np.append(0, np.cumsum(reference.weights))
    return other.mean(lambda x: (below[values.searchsorted(x)] + below[values.searchsorted(x, "right")]) / 2)


def describe_target(rng, target, population):
    """The statistic, its value in a population, and the value that data must reach."""
    if target.endswith("quantile"):
        q = choose(rng, 0.5, any_level(rng))
        return Quantile(q), lambda p: p.quantile(q), lambda p: p.quantile(q), f"; q {q}"
    if target in ("restricted mean", "survival at a time"):
        q = round(rng.uniform(0.2, 0.6), 2)
        time = float(population.quantile(q))
        if target == "restricted mean":
            return (
                RestrictedMean(time),
                lambda p: p.mean(lambda x: np.minimum(x, time)),
                lambda p: time,
                f"; q {q}",
            )
        return SurvivalAt(time), lambda p: p.mean(lambda x: x > time), lambda p: time, f"; q {q}"
    if target == "superiority":
        return target, lambda p: p.quantile(0.5), None, ""
    return "mean", lambda p: p.mean(), None, ""


def several_groups(rng, target, count, largest):
    """The groups, what is estimated, and a description."""
    censored, kind = target in CENSORED, choose(rng, "alike", "unequal", "effect")
    contrast = "standardized" if target == "standardized mean" else "difference"
    if target in (*CENSORED, "quantile", "mean", "share") and rng.random() < 0.25:
        contrast = "ratio"
    positive = censored or (contrast == "ratio" and target != "share")
    population = any_lifetime(rng) if positive else population_for(rng, target)
    statistic, value, cut, words = describe_target(rng, target, population)
    n, imbalance = any_size(rng, high=largest), choose(rng, 1, 4)
    sizes = rng.permutation([n, *(round(n * log_uniform(rng, 1, imbalance)) for _ in range(count - 1))])
    groups = [Group(population, int(size)) for size in sizes]
    width = float(population.quantile(0.75) - population.quantile(0.25)) or population.step
    if censored:
        shares = rng.uniform(0.02, 0.6, count) if kind != "alike" else [rng.uniform(0.02, 0.6)] * count
        end = choose(rng, np.inf, population.quantile(rng.uniform(0.7, 0.95)))
        groups = [
            replace(g, rate=censoring_rate(population, s), end=end)
            for g, s in zip(groups, shares, strict=True)
        ]
        words += f"; censored {np.round(shares, 2).tolist()}, follow-up to {end:.2g}"
    if target == "share":
        kind = kind.replace("unequal", "alike")
    elif kind != "alike" and not positive:
        centre = value(replace(population, step=0))
        scales = (
            [log_uniform(rng, 3**-0.5, 3**0.5) for _ in groups]
            if count > 2
            else [1, log_uniform(rng, 1 / 3, 3)]
        )
        groups = [replace(g, scale=s, shift=centre * (1 - s)) for g, s in zip(groups, scales, strict=True)]
        words += f"; spreads {np.round(scales, 2).tolist()}"
    if kind == "effect":
        for i in range(count - rng.integers(1, max(count - 1, 2)), count):
            effect = rng.uniform(0.2, 2) * rng.choice([-1, 1])
            if target == "share":
                share = special.expit(special.logit(population.mean()) + effect)
                groups[i] = replace(groups[i], population=zeros_and_ones(share))
            elif positive:
                groups[i] = replace(
                    groups[i], scale=np.exp(effect * min(width / population.quantile(0.5), 1) / 2)
                )
            else:
                groups[i] = replace(groups[i], shift=groups[i].shift + effect * width)
    elif kind == "unequal" and positive and not censored:
        kind = "alike"

    def truth(other, reference):
        a, b = other.moved(), reference.moved()
        if target == "superiority":
            return chance_of_more(a, b)
        if contrast == "standardized":
            pooled = np.average([a.variance(), b.variance()], weights=[other.size - 1, reference.size - 1])
            return (a.mean() - b.mean()) / np.sqrt(pooled)
        return value(a) / value(b) if contrast == "ratio" else value(a) - value(b)

    y, cuts = np.repeat(np.arange(count), sizes), cut and [cut(group.moved()) for group in groups]

    def draw(rng, shift=0.0):
        values, seen = np.hstack([g.draw(rng, shift * (i == count - 1)) for i, g in enumerate(groups)])
        return {"X": values, "y": y} | ({"event": seen > 0} if censored else {})

    def reaches(X, y, event=True):
        both = [
            (X[(y == i) & event] <= c, X[(y == i) & (event | (target in CENSORED[2:]))] > c)
            for i, c in enumerate(cuts)
        ]
        return all(below.any() and above.any() for below, above in both)

    moment = target in ("mean", "standardized mean")
    case = GroupCase(
        target + ", ratio" * (contrast == "ratio"),
        kind,
        f"{population.name}{words}; sizes {sizes.tolist()}",
        n,
        partial(TwoSampleTest if count == 2 else MultiSampleTest, statistic, contrast=contrast),
        np.array([truth(groups[1], groups[0])]),
        draw,
        width * np.sqrt(1 / sizes[0] + 1 / sizes[-1]),
        discrete=bool(population.step),
        skewed=moment and kind != "alike" and abs(population.skewness()) > 1,
        reaches=cut and reaches,
    )
    return case, groups, truth


def with_rivals(case, tests):
    """scipy's tests take complete data, and test only for no effect."""
    complete = not case.target.startswith((*CENSORED, "share"))
    return replace(case, rivals=tests if complete else {})


@design(200)
def two_groups(rng):
    target = choose(rng, *COMPLETE * 2, *CENSORED * 2, "mean", "share", "standardized mean")
    case = several_groups(rng, target, 2, 100)[0]
    tests = {"ttest_ind": rivals.welch_test} if "mean" in target else {"brunnermunzel": rivals.brunner_munzel}
    return with_rivals(case, tests if case.groups != "effect" else {})


@design(30)
def many_groups(rng):
    count, control = int(rng.integers(3, 7)), rng.random() < 0.35
    case, groups, truth = several_groups(
        rng, choose(rng, *COMPLETE, "mean", "mean", *CENSORED, "share"), count, 40
    )
    pairs = [(i, j) for j in range(1 if control else count) for i in range(j + 1, count)]
    post_hoc = {"dunnett": rivals.dunnett} if control else {"tukey_hsd": rivals.tukey}
    return replace(
        with_rivals(case, post_hoc if case.target.startswith("mean") else {"kruskal": rivals.kruskal}),
        data=case.data + "; against a control" * control,
        test=partial(case.test, reference=0 if control else None),
        truths=np.array([truth(groups[i], groups[j]) for i, j in pairs]),
    )


@design(24)
def adjusted_groups(rng):
    """Strata that differ in level and in the groups' shares, with one effect in all."""
    target, count = choose(rng, *COMPLETE, "mean", "share", *CENSORED), any_size(rng, 2, 8)
    case, groups, _ = several_groups(rng, target, 2, 20)
    if case.groups == "effect" and not case.target.startswith(("quantile", "mean")):
        return adjusted_groups(rng)  # such an effect would change with the level of the stratum
    width, kept = case.spread, np.zeros((count, len(case.draw(rng)["y"])), dtype=bool)
    for row in kept:
        for start, group in zip((0, groups[0].size), groups, strict=True):
            row[start : start + rng.integers(2, group.size + 1)] = True
    stretch = target in CENSORED or "ratio" in case.target
    levels = (
        np.zeros(count) if target == "share" else np.abs(rng.normal(0, 0.3 if stretch else 3 * width, count))
    )

    def draw(rng, shift=0.0):
        parts = [{name: column[row] for name, column in case.draw(rng, shift).items()} for row in kept]
        data = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        strata = np.nonzero(kept)[0]
        moved = data["X"] * np.exp(levels[strata]) if stretch else data["X"] + levels[strata]
        return data | {"X": moved, "strata": strata}

    def reaches(**data):
        strata, values = data.pop("strata"), data.pop("X")
        values = values / np.exp(levels[strata]) if stretch else values - levels[strata]
        return all(
            case.reaches(values[strata == s], *(c[strata == s] for c in data.values())) for s in range(count)
        )

    return replace(
        case,
        data=f"{case.data} at most, in each of {count} strata",
        n=int(min(kept[:, : groups[0].size].sum(), kept[:, groups[0].size :].sum())),
        test=partial(case.test, adjust_for_strata=True),
        draw=draw,
        reaches=case.reaches and reaches,
    )


@design(50)
def pairs(rng):
    """Two conditions of one shape, joined by a normal copula."""
    target, kind = (
        choose(rng, "mean", "mean", "mean", "median", "median", "share"),
        choose(rng, "alike", "unequal", "effect"),
    )
    ratio, n, rho = target != "share" and rng.random() < 0.2, any_size(rng, high=200), rng.uniform(0, 0.95)
    before = after = replace(any_lifetime(rng), step=0) if ratio else population_for(rng, target)
    width = float(before.quantile(0.75) - before.quantile(0.25)) or before.step
    if target == "share":
        kind = kind.replace("unequal", "alike")
        after = zeros_and_ones(
            special.expit(special.logit(before.mean()) + rng.normal() * (kind == "effect"))
        )
    elif kind != "alike":
        scale, effect = log_uniform(rng, 1 / 3, 3), rng.uniform(-1, 1) * (kind == "effect")
        centre = before.mean()
        values = centre + scale * (before.values - centre) + effect * width
        after = replace(before, values=before.values**scale * np.exp(effect) if ratio else values)

    def draw(rng, shift=0.0, n=n):
        first, noise = rng.standard_normal((2, n))
        return {"X": before.at(first), "y": after.at(rho * first + np.sqrt(1 - rho**2) * noise) + shift}

    many = draw(rng, n=2_000_000)
    changes = np.log(many["y"] / many["X"]) if ratio else many["y"] - many["X"]
    truth = 0.0 if kind == "alike" else np.median(changes) if target == "median" else changes.mean()
    if target != "median" and not ratio:
        truth = after.mean() - before.mean()
    return GroupCase(
        target + ", ratio" * ratio,
        kind,
        f"{before.name}; correlation {rho:.2f}",
        n,
        partial(PairedTest, target.replace("share", "mean"), contrast="ratio" if ratio else "difference"),
        np.array([np.exp(truth) if ratio else truth]),
        draw,
        float((many["y"] - many["X"]).std() / np.sqrt(n)),
        {"wilcoxon": rivals.wilcoxon} if target != "share" and not ratio and abs(truth) < 1e-9 else {},
        discrete=bool(before.step),
        skewed=target == "mean" and kind != "alike" and abs(stats.skew(changes)) > 1,
    )


def measure_groups(case, rng, n_datasets, levels, n_resamples):
    """One row of the table. A rate is that of any comparison's limits missing its truth."""
    tails, overall, others, unreached = [], [], [], 0
    no_effect = 0.5 if case.target == "superiority" else float("ratio" in case.target)
    is_null = np.isclose(case.truths, no_effect, atol=1e-6)
    for _ in range(n_datasets):
        data = case.draw(rng)
        unreached += bool(case.reaches) and not case.reaches(**data)
        try:
            result = case.test(n_resamples=n_resamples, random_state=rng).fit(**data).results_[0]
        except ValueError:  # as when there is no event, or the time asked for is past a group's follow-up
            continue
        found = [
            replace(r, null=truth).tails() for r, truth in zip(result.with_limits(), case.truths, strict=True)
        ]
        tails.append(2 * np.min(found, axis=0))
        overall.append(result.pvalue)
        for rival in case.rivals.values():
            pvalues = np.atleast_1d(rival(**data))
            others.append(
                pvalues[is_null if len(pvalues) > 1 else is_null.all(keepdims=True)].min(initial=np.inf)
            )
    row = {name: getattr(case, name) for name in ("target", "groups", "data", "n")}
    row |= {"discrete": bool(case.discrete), "skewed": bool(case.skewed)}
    row |= {"resampler": "default", "unreached": unreached / n_datasets, "n_refused": n_datasets - len(tails)}
    for level in levels if tails else ():
        missed = np.array(tails) <= level * (1 + 1e-9)
        row |= {f"above {level}": missed[:, 0].mean(), f"below {level}": missed[:, 1].mean()}
        row[f"rate {level}"] = missed.any(axis=1).mean()
    if len(case.truths) > 1 and is_null.all() and tails:
        row["overall rate"] = np.mean(np.array(overall) <= 0.05 + 1e-9)
    if others and not np.isinf(others).all():
        row |= {"formula": next(iter(case.rivals)), "formula rate": np.mean(np.array(others) <= 0.05)}
    if case.rivals and case.groups == "alike" and not case.discrete:
        row |= power_of(case, rng, n_datasets // POWER_SHARE, n_resamples)
    return row


def power_of(case, rng, n_datasets, n_resamples):
    """How often the default and scipy's test find that the last group is shifted."""
    ((name, rival),), found = case.rivals.items(), []
    for _ in range(n_datasets):
        data = case.draw(rng, 2 * case.spread)
        result = case.test(n_resamples=n_resamples, random_state=rng).fit(**data).results_[0]
        own = [result] if name == "kruskal" else result.with_limits()
        found.append([min(r.pvalue for r in own), np.min(rival(**data))])
    power, theirs = np.mean(np.array(found) <= 0.05 + 1e-9, axis=0)
    return {"power": power, "rival": name, "rival power": theirs}
