"""The sections of the speed benchmark that are about many rows, and many clusters."""

from functools import partial
from timeit import timeit

import numpy as np
from sklearn.linear_model import LinearRegression, LogisticRegression
from timing import header, ms, peak, race, rng, row, times

import skboot
from skboot import (
    BlockResampler,
    Bootstrap,
    CorrelationTest,
    MetricBootstrap,
    ModelBootstrap,
    MultiSampleTest,
    PairedTest,
    TwoSampleTest,
)

RESAMPLES = 199  # few, so that a slow preparation shows
SIZES = (100, 1000, 10_000, 100_000)


def answer(estimator, *data, **more):
    fitted = estimator.set_params(n_resamples=RESAMPLES, random_state=0).fit(*data, **more)
    return fitted.comparisons() if hasattr(fitted, "comparisons") else fitted.summary()


def by_numpy(x, users):
    """The percentile interval of a mean, from each user's sum and count."""
    sums, counts, draws = np.bincount(users, x), np.bincount(users).astype(float), np.random.default_rng(0)
    resamples = (draws.integers(len(sums), size=len(sums)) for _ in range(RESAMPLES))
    return np.quantile([sums[drawn].sum() / counts[drawn].sum() for drawn in resamples], [0.025, 0.975])


def clusters():
    users = rng.permutation(np.append(np.arange(100_000), rng.integers(100_000, size=900_000)))
    x = rng.lognormal(size=100_000)[users] * rng.lognormal(size=len(users))
    jobs = {
        "mean": partial(answer, Bootstrap("mean"), x),
        "proportion": partial(answer, Bootstrap("proportion"), x > 2),
        "variance": partial(answer, Bootstrap("var"), x),
        "mean, in 1,000 strata": partial(answer, Bootstrap("mean"), x, strata=users % 1000),
        "two means": partial(answer, TwoSampleTest("mean"), x, users % 2),
        "two proportions": partial(answer, TwoSampleTest("proportion"), x > 2, users % 2),
    }
    header("Default for", "Time", "numpy's mean", "Times as long", "Peak above the data")
    for name, job in jobs.items():
        job = partial(job, groups=users)
        (own, _), (plain, _) = race(job, partial(by_numpy, x, users))
        row(name, ms(own), ms(plain), times(own / plain), f"{peak(job):.0f} MB")


def designs():
    x, rows = rng.normal(size=360), np.arange(360)

    def repeated(statistic):
        return MultiSampleTest(statistic).fit(x[:120], rows[:120] % 4, groups=rows[:120] // 4).comparisons()

    def factorial(n):
        test = skboot.FactorialTest().fit(x[:n], {"a": rows[:n] % 2, "b": rows[:n] % 3})
        return [test.comparisons(*asked) for asked in ("a", "b", "ab", "ba")]

    jobs = {
        f"30 subjects under 4 conditions, {name}": partial(repeated, name)
        for name in ("mean", "median", "superiority")
    }
    jobs |= {f"2 x 3 cells, {n} rows, four tables": partial(factorial, n) for n in (60, 360)}
    header("With 9,999 resamples and all comparisons", "Time")
    for name, job in jobs.items():
        row(name, ms(race(job)[0][0]))
    header("With 199 resamples", "10,000 units", "100,000 units", "Time grows by", "Memory grows by")
    for name, (test, count, labels) in {
        "A/B test, 10 rows a user": (TwoSampleTest("mean"), 10, lambda rows: rows // 10 % 2),
        "4 conditions": (MultiSampleTest("mean"), 4, lambda rows: rows % 4),
        "4 conditions, superiority": (MultiSampleTest("superiority"), 4, lambda rows: rows % 4),
    }.items():
        each = (np.arange(units * count) for units in (10_000, 100_000))
        both = [partial(answer, test, rng.normal(size=len(r)), labels(r), groups=r // count) for r in each]
        (few, _), (many, _) = race(*both)
        row(name, ms(few), ms(many), f"{many / few:.1f}", f"{peak(both[1]) / peak(both[0]):.1f}")


def root_mean_square(x):
    return float(np.sqrt(x @ x / len(x)))


def defaults_on(n):
    """Jobs by name. Clusters and strata have a fixed size, so that they multiply with the rows."""
    x, xy, rows = rng.lognormal(size=n), rng.normal(size=(n, 2)) @ [[1, 0.6], [0, 0.8]], np.arange(n)
    fives, arm, truth = rows // 5, rows // 5 % 2, xy[:, 0] + rng.normal(size=n) > 0
    censored, by_cluster = {"event": rng.random(n) < 0.8}, {"groups": fives}
    samples = {
        "mean": ("mean", x, {}),
        "proportion": ("proportion", x > 1, {}),
        "variance": ("var", x, {}),
        "median": ("median", x, {}),
        "censored median": ("median", x, censored),
        "restricted mean": (skboot.RestrictedMean(2), x, censored),
        "a function": (root_mean_square, x, {}),
    }
    jobs = {}
    for name, (statistic, X, more) in samples.items():
        for design, labels in {"": {}, ", clusters": by_cluster, ", strata": {"strata": fives}}.items():
            jobs[name + design] = partial(answer, Bootstrap(statistic), X, **more, **labels)
        for design, labels in {"": {}, ", clusters": by_cluster}.items():
            jobs[f"{name}, two groups{design}"] = partial(
                answer, TwoSampleTest(statistic), X, arm, **more, **labels
            )
        if not more:
            jobs[f"{name}, series"] = partial(answer, Bootstrap(statistic, resampler=BlockResampler()), X)
    for name in ("mean", "median"):
        jobs[f"{name}, two groups, strata"] = partial(answer, TwoSampleTest(name), x, arm, strata=rows // 10)
        jobs[f"{name}, pairs"] = partial(answer, PairedTest(name), xy)
        jobs[f"{name}, four groups"] = partial(answer, MultiSampleTest(name), x, rows % 4)
    for name in ("mean", "median", "var", "superiority"):
        adjusted = TwoSampleTest(name, adjust_for_strata=True)
        jobs[f"{name}, adjusted for strata"] = partial(answer, adjusted, x, arm, strata=rows // 20)
    for design, labels in {"": {}, ", clusters": by_cluster}.items():
        some = {name: (CorrelationTest(name), xy) for name in ("pearson", "spearman", "kendall")} | {
            "superiority": (TwoSampleTest("superiority"), x, arm),
            "least squares": (ModelBootstrap(LinearRegression()), xy, x),
            "logistic": (ModelBootstrap(LogisticRegression(C=np.inf)), xy, truth),
            "AUC, two models": (MetricBootstrap("roc_auc"), xy, truth),
            "accuracy, two models": (MetricBootstrap("accuracy"), xy > 0, truth),
            "F1, two models": (MetricBootstrap("f1"), xy > 0, truth),
            "squared error, two models": (MetricBootstrap("mean_squared_error"), xy, x),
        }
        jobs |= {name + design: partial(answer, *job, **labels) for name, job in some.items()}
        jobs[f"log-rank{design}"] = partial(answer, skboot.LogRankTest(), x, arm, **censored, **labels)
    return jobs | {
        "log-rank, strata": partial(answer, skboot.LogRankTest(), x, arm, strata=rows // 20, **censored),
        "concordance, two models": partial(answer, MetricBootstrap("concordance"), xy, x, **censored),
        "survival curves": partial(answer, skboot.SurvivalCurve(), x, arm, **censored),
        "permutation test": partial(answer, skboot.PermutationTest(), x, arm),
        "permutation test, strata": partial(answer, skboot.PermutationTest(), x, arm, strata=rows // 20),
        "unimodality": partial(answer, skboot.UnimodalityTest(), xy[:, 0]),
    }


def growth():
    by_size = [defaults_on(n) for n in SIZES]
    header("Default for", *(f"{n:,} rows" for n in SIZES), "Largest step")

    def timed(name):
        return [best for best, _ in race(*(jobs[name] for jobs in by_size), budget=0.3)]

    # A shared machine is slow for many seconds on end, so each job is timed in two passes, minutes apart.
    first = {name: timed(name) for name in by_size[0]}
    for name, before in first.items():
        seconds = np.minimum(before, timed(name))
        row(name, *map(ms, seconds), f"{(seconds[1:] / seconds[:-1]).max():.1f}")


def longest():
    """The defaults as they come, with 9,999 resamples: the fit, its p-value and its limits."""
    header("Default for", "200 rows", "100,000 rows")
    each = [_common_calls(n) for n in (200, 100_000)]
    for name in each[0]:
        row(name, *(ms(timeit(partial(_limits, *calls[name]), number=1)) for calls in each))


def _limits(estimator, data, given):
    return [(result.pvalue, result.low) for result in estimator.fit(*data, **given).results_]


def _common_calls(n):
    rows, (x, z) = np.arange(n), rng.lognormal(size=(2, n))
    arm, small, seen, ones = rows % 2, rows % 20 == 0, rng.random(n) < 0.7, 1 * (rng.random((2, n)) < 0.3)
    censored, clusters, strata = {"event": seen}, {"groups": rows // 8 * 2 + arm}, {"strata": rows // 20}
    adjusted, area = partial(TwoSampleTest, adjust_for_strata=True), skboot.RestrictedMean(1)
    return {
        **{f"two of {s}": (TwoSampleTest(s), (x, arm), {}) for s in ("mean", "median", "var", "superiority")},
        "two of mean, 1 to 19": (TwoSampleTest("mean"), (x, small), {}),
        "two of mean, 1 to 19, clusters": (
            TwoSampleTest("mean"),
            (x, rows // 4 % 20 == 0),
            {"groups": rows // 4},
        ),
        "two shares, 1 to 19": (TwoSampleTest("proportion"), (ones[0], small), {}),
        "two of kendall": (TwoSampleTest("kendall"), (np.c_[x, z], arm), {}),
        "two censored medians": (TwoSampleTest(), (x, arm), censored),
        "two censored medians, clusters": (TwoSampleTest(), (x, arm), censored | clusters),
        "two restricted means, delayed entry": (
            TwoSampleTest(area),
            (x, arm),
            censored | {"entry": x * ones[0] / 4},
        ),
        "two incidences": (
            TwoSampleTest(skboot.CumulativeIncidence(1)),
            (x, arm),
            {"event": seen * (1 + ones[0])},
        ),
        **{
            f"two of {s}, adjusted for strata of 20": (adjusted(s), (x, arm), strata)
            for s in ("mean", "median")
        },
        "two of numpy's mean": (TwoSampleTest(np.mean), (x, arm), {}),
        "paired means": (PairedTest(), (x, z), {}),
        "paired shares": (PairedTest(), ones, {}),
        "log-rank": (skboot.LogRankTest(), (x, arm), censored),
        "survival curves": (skboot.SurvivalCurve(), (x, arm), censored),
        **{f"one {s}": (Bootstrap(s), (x,), {}) for s in ("mean", "median", "var")},
        "one censored median": (Bootstrap("median"), (x,), censored),
        "kendall": (CorrelationTest("kendall"), (x, z), {}),
        "accuracy, two models": (MetricBootstrap("accuracy"), (ones.T, arm), {}),
        "AUC, two models": (MetricBootstrap("roc_auc"), (np.c_[x, z], arm), {}),
        "permutation test": (skboot.PermutationTest(), (x, arm), {}),
        "log-rank, 100 events": (skboot.LogRankTest(), (x, small), {"event": rng.permutation(n) < 100}),
    }
