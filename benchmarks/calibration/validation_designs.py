"""The calibration study's designs for pipelines that are judged without a test set."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import plain_pipelines as plain
from model_designs import cluster_codes, mean_error, scores, with_ten_of_each
from populations import any_shape, choose
from scenario import SKEWED, Scenario, any_alternative, any_size, by_pvalue, design
from scipy import special, stats
from sklearn.base import clone
from sklearn.model_selection import RepeatedStratifiedKFold

from skboot import ValidationBootstrap

POPULATION = 10_000  # new rows, which give a fitted pipeline's true score
N_REFITS = 40
OF_LABELS = ("accuracy", "balanced_accuracy", "recall", "precision", "f1", "specificity", "matthews_corrcoef")
OF_CHANCES = ("roc_auc", "average_precision", "log_loss", "brier", "calibration_slope")
OF_NUMBERS = ("r2", "mean_squared_error", "root_mean_squared_error", "mean_absolute_error", mean_error)


@dataclass
class World:
    """Two halves of columns that tell equally much about y, through the first `useful` of each."""

    outcome: str
    width: int
    useful: int
    strength: float
    curved: bool  # every other useful column tells by its size, and not by its sign
    alike: float  # the share of their noise that the halves have in common
    shares: np.ndarray  # of the classes
    shape: object  # of a measured y
    seed: int
    groups: np.ndarray | None = None
    shared: float = 0.0  # within a cluster

    def rows(self, rng, groups, effect=0.0):
        own = scores(rng, groups, self.shared, 1)[:, 0]
        y = np.cumsum(self.shares)[:-1].searchsorted(special.ndtr(own))
        signal = (y - y.mean()) * 2 / (len(self.shares) - 1) if self.outcome == "classes" else own
        common, *halves = np.split(scores(rng, groups, self.shared, 3 * self.width), 3, axis=1)
        halves = [np.sqrt(self.alike) * common + np.sqrt(1 - self.alike) * half for half in halves]
        for half, strength in zip(halves, (self.strength, self.strength + effect), strict=True):
            half[:, : self.useful] += signal[:, None] * max(strength, 0) / np.sqrt(self.useful)
            if self.curved:
                half[:, 1 : self.useful : 2] *= np.exp(signal[:, None] * max(strength, 0) / 3)
        data = {"X": np.hstack(halves), "y": y if self.outcome == "classes" else self.shape.at(own)}
        if self.outcome == "times":
            leaves = rng.exponential(2.5, len(own))
            data |= {"y": np.minimum(np.exp(own), leaves), "event": np.exp(own) <= leaves}
        return data

    @cached_property
    def population(self):
        return self.rows(np.random.default_rng(self.seed), np.arange(POPULATION))

    def drawing(self, n):
        def draw(rng, effect=0.0):
            if self.groups is None:
                return self.rows(rng, np.arange(n), effect)
            return self.rows(rng, self.groups, effect) | {"groups": self.groups}

        return with_ten_of_each(draw) if self.outcome == "classes" else draw


def any_case(rng, metric, family=None, noise=False, count=2, clustered=False):
    """A world, its number of units, a maker of pipelines, and words for them."""
    outcome = "times" if metric == "concordance" else "numbers" if metric in OF_NUMBERS else "classes"
    family = family or choose(rng, "linear", "trees", "selection")
    linear = (
        plain.ridge
        if outcome != "classes"
        else choose(rng, plain.discriminant, *[plain.logistic] * (count == 2))
    )
    learn = (
        choose(rng, plain.full_tree, plain.small_tree, plain.forest, plain.neighbours)
        if family == "trees"
        else linear
    )
    width = (
        any_size(rng, 30, 200) if family == "selection" else any_size(rng, 2, 12 if family == "linear" else 8)
    )
    keep = any_size(rng, 2, 10) if family == "selection" else None
    n = any_size(rng, 60, 1500 if rng.random() < 0.2 and learn is not plain.forest and not keep else 200)
    share = rng.uniform(0.25, 0.5)
    world = World(
        outcome,
        width,
        int(rng.integers(1, min(width, 8) + 1)),
        0.0 if noise else rng.uniform(0.3, 1.8),
        rng.random() < 0.3,
        choose(rng, 0, rng.uniform(0.3, 0.95)),
        np.array([1 - share, share]) if count == 2 else np.full(count, 1 / count),
        any_shape(rng),
        rng.integers(2**32),
    )
    size = f"{n} rows"
    if clustered:
        (world.groups, size), world.shared = (
            cluster_codes(rng, n := any_size(rng, 15, 40)),
            rng.uniform(0.1, 0.6),
        )
    kind = {"classes": plain.Classifier, "numbers": plain.Regressor, "times": plain.Hazards}[outcome]
    told = {
        "classes": f"shares {world.shares.round(2).tolist()}",
        "numbers": f"y {world.shape.name}",
        "times": "censored",
    }
    words = (
        f"{size}; {told[outcome]}; {world.useful} of {width} columns of strength {world.strength:.1f}"
        f"{', curved' * world.curved}"
    )
    name = learn.__name__.replace("_", " ") + f" on the best {keep}" * bool(keep)
    return world, n, partial(kind, learn, keep=keep), name, words


def scenario(metric, method, world, n, pipelines, name, words, **more):
    heavy = metric in OF_NUMBERS and abs(world.shape.skewness()) > 1
    shown = getattr(metric, "__name__", repr(metric)) + f", {method!r}" * (method != ".632+")
    return Scenario(
        f"ValidationBootstrap({name}, {shown})" + ".comparisons()" * isinstance(pipelines, dict),
        words,
        n,
        world.drawing(n),
        partial(ValidationBootstrap, pipelines, metric, method),
        apart=SKEWED * bool(heavy),
        n_resamples=N_REFITS,
        slow=True,
        **more,
    )


def against_new_rows(world, fitted, data):
    """The result, with the fitted pipeline's score on new rows as its null value; or two's difference."""
    truth = fitted.score(**world.population)
    if np.ndim(truth):
        return [replace(fitted._comparisons_[0], null=truth[1] - truth[0])]
    return [replace(fitted.results_[0], null=truth)]


def bias_and_widths(results):
    (result,) = results
    percentiles = np.nanquantile(result.replicates, [0.025, 0.975], method="normal_unbiased")
    two_sided = replace(result, alternative="two-sided")
    return {
        "bias": result.point - result.null,
        "apparent bias": result.run.apparent[0] - result.null,
        "width": np.ptp(two_sided.limits(0.95)),
        "percentile width": np.ptp(percentiles),
    }


def one_pipeline(rng, metric, method=".632+", **options):
    world, n, make, name, words = any_case(rng, metric, **options)
    return scenario(
        metric,
        method,
        world,
        n,
        make(),
        name,
        words,
        results=partial(against_new_rows, world),
        own_truths=True,
        figures=bias_and_widths,
    )


@design(24)
def validated_aucs(rng):
    return one_pipeline(rng, "roc_auc")


@design(6)
def validated_noise(rng):
    """No column tells anything, so every fitted pipeline's AUC is exactly one half."""
    world, n, make, name, words = any_case(rng, "roc_auc", noise=True)
    return scenario(
        "roc_auc",
        ".632+",
        world,
        n,
        make(),
        name,
        words,
        results=lambda fitted, data: [replace(fitted.results_[0], null=0.5)],
        own_truths=True,
        figures=bias_and_widths,
    )


def any_metric(rng):
    """With the options of its case."""
    metric = choose(rng, *OF_LABELS, *OF_CHANCES, *OF_NUMBERS, "concordance", "concordance")
    of_several = metric not in ("specificity", "calibration_slope")
    family = choose(rng, "linear", "selection") if metric == "calibration_slope" else None
    return metric, {
        "count": choose(rng, 2, 2, 3) if of_several else 2,
        "clustered": rng.random() < 0.2,
        "family": family,
    }


@design(32)
def validated_metrics(rng):
    metric, options = any_metric(rng)
    method = choose(rng, ".632+", ".632+", ".632+", "optimism", "out_of_bag")
    return replace(one_pipeline(rng, metric, method, **options), alternative=any_alternative(rng))


def corrected_t(pipelines, X, y):
    """Nadeau and Bengio's test of the AUCs from ten folds, repeated three times."""
    gains = []
    for train, test in RepeatedStratifiedKFold(n_splits=10, n_repeats=3, random_state=0).split(X, y):
        chances = [
            clone(one).fit(X[train], y[train]).predict_proba(X[test])[:, 1] for one in pipelines.values()
        ]
        first, second = (np.sign(own[y[test] == 1, None] - own[y[test] == 0]).mean() / 2 for own in chances)
        gains.append(second - first)
    error = np.std(gains, ddof=1) * np.sqrt(1 / len(gains) + 1 / 9)
    return 2 * stats.t.sf(abs(np.mean(gains)) / error, len(gains) - 1)


@design(14)
def equal_pipelines(rng):
    """One pipeline on each half of the columns. For the power, the second half tells more or less."""
    world, n, make, name, words = any_case(rng, "roc_auc", noise=rng.random() < 0.15)
    pipelines = {"a": make(), "b": make(half=1)}
    return scenario(
        "roc_auc",
        ".632+",
        world,
        n,
        pipelines,
        f"two of {name}",
        f"{words}; alike {world.alike:.2f}",
        truth=lambda: 0.0,
        results=lambda fitted, data: fitted._comparisons_,
        rivals={"corrected resampled t": by_pvalue(partial(corrected_t, pipelines))},
        step=np.sqrt(12 / n),
    )


@design(12)
def unequal_pipelines(rng):
    """Two kinds of model on the same columns. The truth is the difference of the two that were fitted."""
    metric, options = any_metric(rng)
    world, n, make, name, words = any_case(rng, metric, **options)
    linear = plain.discriminant if world.outcome == "classes" else plain.ridge
    others = [linear] if metric == "calibration_slope" else [linear, plain.small_tree, plain.neighbours]
    other = choose(rng, *others)
    second = make.func(
        other, keep=choose(rng, 1, 5) if make.keywords["keep"] or other is make.args[0] else None
    )
    return scenario(
        metric,
        choose(rng, ".632+", ".632+", "optimism", "out_of_bag"),
        world,
        n,
        {"a": make(), "b": second},
        f"{name} and {other.__name__.replace('_', ' ')}",
        words,
        results=partial(against_new_rows, world),
        own_truths=True,
    )
