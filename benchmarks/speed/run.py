"""Time skboot beside scipy, arch, foostrap and a lifelines loop, in one run, on one thread.

    python benchmarks/speed/run.py [section ...]

With no names, every section runs. Each is printed, and replaces its figures in timings.csv. It needs the
`benchmark` extra, and an otherwise idle machine.
"""

import os

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[_name] = "1"  # must precede the imports

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from arch.bootstrap import IIDBootstrap
from foostrap import foostrap
from lifelines import KaplanMeierFitter
from lifelines.statistics import logrank_test
from models import likelihoods, models, pipelines
from scipy import stats
from sizes import clusters, designs, growth, longest, root_mean_square
from timing import B, Job, header, ms, peak, race, rng, row, save, times

from skboot import (
    BlockResampler,
    Bootstrap,
    CopulaResampler,
    EfronResampler,
    KernelResampler,
    LogRankTest,
    MultiSampleTest,
    RestrictedMean,
    TwoSampleTest,
)


def ours(statistic: Any, X: Any, n_resamples: int = B, event: Any = None, **options: Any) -> Any:
    options = {"resampler": EfronResampler(), "interval": "percentile", "random_state": 0} | options
    data = {name: options.pop(name, None) for name in ("strata", "groups")} | {"event": event}
    return Bootstrap(statistic, n_resamples=n_resamples, **options).fit(X, **data).confidence_interval()


def by_scipy(function: Any, data: tuple[Any, ...], batch: int | None = None, **options: Any) -> Any:
    options = {"method": "percentile", "n_resamples": B, "random_state": 0} | options
    return stats.bootstrap(data, function, batch=batch, **options).confidence_interval


def by_arch(function: Any, *data: Any) -> Any:
    return IIDBootstrap(*data, seed=0).conf_int(function, reps=B, method="percentile").ravel()


def by_foostrap(name: str, X: Any) -> Any:
    name = name.replace("median", "quantile")  # its default quantile is the median
    return foostrap(
        X, statistic=name, boot_samples=B, ci_method="percentile", parallel=False, random_state=0
    ).ci


def by_lifelines(times: np.ndarray, event: np.ndarray) -> Any:
    resamples = np.random.default_rng(0).integers(len(times), size=(999, len(times)))
    with np.errstate():
        medians = [KaplanMeierFitter().fit(times[r], event[r]).median_survival_time_ for r in resamples]
    return np.sort(medians)[[24, -25]]


def pearson(x: np.ndarray, y: np.ndarray, axis: int = -1) -> Any:
    return stats.pearsonr(x, y, axis=axis).statistic


def kendall(x: np.ndarray, y: np.ndarray) -> Any:
    return stats.kendalltau(x, y).statistic


def contrast(a: np.ndarray, b: np.ndarray, axis: int = -1) -> Any:
    return b.mean(axis=axis) - a.mean(axis=axis)


def pairs(n: int) -> np.ndarray:
    return rng.normal(size=(n, 2)) @ [[1, 0.6], [0, 0.8]]


def durations(n: int) -> tuple[np.ndarray, np.ndarray]:
    times, ends = rng.exponential(1, n), rng.exponential(4, n)
    return np.minimum(times, ends), times <= ends


def compare(job: str, skboot: Job, peers: dict[str, Job], scipy: Callable[..., Any] | None = None) -> None:
    """`scipy` takes a batch size; the fastest of a few is used."""
    if scipy is not None:
        batches = [8, 64, 512, None]
        trial = race(*(partial(scipy, batch, n_resamples=1024) for batch in batches), budget=0.2)
        peers = {"scipy": partial(scipy, batches[int(np.argmin([t for t, _ in trial]))]), **peers}
    (own, limits), *others = race(skboot, *peers.values())
    width = np.diff(np.array(limits), axis=0)
    for name, (seconds, theirs) in zip(peers, others, strict=True):
        gap = float(np.mean(np.abs(np.array(theirs) - np.array(limits)) / width))
        if not gap < 0.1:
            sys.exit(f"{job}: the interval of {name}, {theirs}, does not agree with {limits}")
        row(job, ms(own), name, ms(seconds), times(seconds / own), f"{gap:.1%}")


def peers() -> None:
    header("Job", "skboot", "Peer", "Its time", "Ratio", "Gap between limits")
    for name in ("median", "mean", "pearson"):  # numba compiles here
        by_foostrap(name, pairs(20) if name == "pearson" else rng.normal(size=20))
    for name, function, n in (
        ("median", np.median, 10_000),
        ("median", np.median, 50),
        ("mean", np.mean, 10_000),
    ):
        x = rng.normal(size=n)
        others: dict[str, Job] = {
            "foostrap": partial(by_foostrap, name, x),
            "arch": partial(by_arch, function, x),
        }
        compare(f"{name}, n = {n:,}", partial(ours, name, x), others, partial(by_scipy, function, (x,)))
    xy = pairs(10_000)
    x, y = xy.T.copy()
    others = {
        "foostrap": partial(by_foostrap, "pearson", xy),
        "arch": partial(by_arch, lambda a, b: np.corrcoef(a, b)[0, 1], x, y),
    }
    compare(
        "Pearson, n = 10,000",
        partial(ours, "pearson", xy),
        others,
        partial(by_scipy, pearson, (x, y), paired=True),
    )
    xy = pairs(100)
    others = {
        "scipy": partial(by_scipy, kendall, tuple(xy.T), paired=True),
        "arch": partial(by_arch, kendall, *xy.T),
    }
    compare("Kendall, n = 100", partial(ours, "kendall", xy), others)
    for n in (50, 500):
        t, event = durations(n)
        compare(
            f"censored median, n = {n}",
            partial(ours, "median", t, 999, event),
            {"lifelines": partial(by_lifelines, t, event)},
        )
    x = rng.normal(size=100)
    others = {"arch": partial(by_arch, root_mean_square, x)}
    compare(
        "Python callable, n = 100",
        partial(ours, root_mean_square, x),
        others,
        partial(by_scipy, root_mean_square, (x,)),
    )

    table, group = rng.normal(size=(100, 1000)), np.arange(100) % 2
    test = TwoSampleTest("mean", resampler=EfronResampler(), interval="percentile", random_state=0)

    def loop(batch: int | None, n_resamples: int = B) -> Any:
        columns = table.T if n_resamples == B else table.T[:20]
        return np.transpose(
            [by_scipy(contrast, (c[::2], c[1::2]), batch, n_resamples=n_resamples) for c in columns]
        )

    compare("two-sample mean, 1,000 columns", lambda: test.fit(table, group).confidence_interval(), {}, loop)


def bca() -> None:
    header("Statistic, n = 100,000", "Percentile", "BCa")
    x = rng.lognormal(size=100_000)
    for name in ("mean", "median"):
        (plain, _), (corrected, _) = race(partial(ours, name, x), partial(ours, name, x, interval="bca"))
        row(name, ms(plain), ms(corrected))


def defaults() -> None:
    header("Job", "Default, n = 50", "Plain Efron", "Default, n = 2,000", "Plain Efron")
    cells: dict[str, list[str]] = {}
    for n in (50, 2000):
        x, xy, (t, event) = rng.lognormal(size=n), pairs(n), durations(n)
        fives = np.arange(n) // 5
        jobs = {
            "median": ("median", {"X": x}),
            "mean": ("mean", {"X": x}),
            "var": ("var", {"X": x}),
            "mean of zeros and ones": ("mean", {"X": x > 1}),
            "pearson": ("pearson", {"X": xy}),
            "spearman": ("spearman", {"X": xy}),
            "censored median": ("median", {"X": t, "event": event}),
            "censored restricted mean": (RestrictedMean(1), {"X": t, "event": event}),
            "callable": (root_mean_square, {"X": x}),
            "mean in strata": ("mean", {"X": x, "strata": fives}),
            "median of clusters": ("median", {"X": x, "groups": fives}),
            "mean of a series": ("mean", {"X": x}),
        }
        for name, (statistic, data) in jobs.items():
            job, resampler = partial(ours, statistic, **data), BlockResampler() if "series" in name else None
            both = race(partial(job, resampler=resampler, interval="auto"), job, budget=0.5)
            (default, _), (plain, _) = both
            cells.setdefault(name, []).extend([ms(default), ms(plain)])
    for name, own in cells.items():
        row(name, *own)


def groups() -> None:
    def two(statistic: Any, n: int, censored: bool = False, k: int = 1, **options: Any) -> Job:
        X, event = durations(n) if censored else (rng.lognormal(size=(n, k)), None)
        test = TwoSampleTest(statistic, random_state=0, **options)
        return lambda: test.fit(X, np.arange(n) % 2, event=event).confidence_interval()

    def five(statistic: Any, censored: bool = False) -> Job:
        X, event = durations(150)
        test = MultiSampleTest(statistic, random_state=0)
        return lambda: test.fit(X, np.arange(150) % 5, event=event if censored else None).comparisons()

    jobs = {
        "two censored medians, 50 each": two("median", 100, True),
        "two medians, 50 each": two("median", 100),
        "two means, 50 each": two("mean", 100),
        "five censored medians, 30 each": five("median", True),
        "five medians, 30 each": five("median"),
        "five means, 30 each": five("mean"),
        "two medians, 1,000 each": two("median", 2000),
        "two medians, 50,000 each": two("median", 100_000),
        "two censored medians, 50,000 each": two("median", 100_000, True),
        "two means, 50,000 each": two("mean", 100_000),
        "100 columns of two medians, 50 each": two("median", 100, k=100),
        'the same with `interval="percentile"`': two("median", 100, k=100, interval="percentile"),
    }
    header("Job, with limits", "Time", "Peak memory")
    for name, job in jobs.items():
        row(name, ms(race(job)[0][0]), f"{peak(job):.0f} MB")


def survival() -> None:
    def log_rank(X: np.ndarray, event: np.ndarray) -> Job:
        return lambda: LogRankTest(random_state=0).fit(X, np.arange(len(X)) % 2, event=event).pvalue()

    def loop(X: np.ndarray, event: np.ndarray) -> float:
        arm, shuffles = np.arange(len(X)) % 2 == 1, np.random.default_rng(0)
        arms = [arm, *(shuffles.permutation(arm) for _ in range(B))]
        found = np.array([logrank_test(X[a], X[~a], event[a], event[~a]).test_statistic for a in arms])
        return float(np.mean(found >= found[0]))

    data = durations(200)
    (own, pvalue), (theirs, their_pvalue) = race(log_rank(*data), partial(loop, *data))
    header("Job", "skboot", "Peer", "Its time", "Ratio", "P-value", "Its p-value")
    row(
        "log-rank test, 200 rows",
        ms(own),
        "lifelines",
        ms(theirs),
        times(theirs / own),
        f"{pvalue:.3f}",
        f"{their_pvalue:.3f}",
    )


def workers() -> None:
    header("Job", "One worker", "Two workers", "Ratio")
    job = partial(ours, "pearson", pairs(10_000), 300_000)
    ours("mean", rng.normal(size=10_000), n_jobs=2)  # starts the workers
    (one, a), (two, b) = race(job, partial(job, n_jobs=2), budget=25)
    if a != b:
        sys.exit("The intervals of one worker and of two differ")
    row("Pearson, n = 10,000, 300,000 resamples", ms(one), ms(two), times(one / two))


def memory() -> None:
    header("Job, with the defaults", "Peak above the data")
    default = partial(ours, resampler=None, interval="auto")
    x = rng.normal(size=10_000)
    row("mean, n = 10,000", f"{peak(partial(default, 'mean', x)):.0f} MB")
    row("the same by scipy", f"{peak(partial(stats.bootstrap, (x,), np.mean)):,.0f} MB")
    x = rng.normal(size=1_000_000)
    for name in ("mean", "median"):
        row(f"{name}, n = 1,000,000, 999 resamples", f"{peak(partial(default, name, x, 999)):.0f} MB")
    xy = pairs(100_000)
    schemes = (EfronResampler(), KernelResampler(), CopulaResampler(), CopulaResampler("kernel"))
    jobs = [
        partial(default, name, xy, 199, resampler=r)
        for name in ("pearson", "spearman", "kendall")
        for r in schemes
    ]
    row("the worst correlation and scheme, 100,000 pairs, 199 resamples", f"{max(map(peak, jobs)):.0f} MB")


def scaling() -> None:
    header("Default for", "Ten times the", "Time grows by", "Memory grows by")
    for name in ("mean", "median", "pearson", "spearman", "kendall"):
        n, count, k = (
            2000,
            299 if name == "kendall" else 1999,
            2 if name in ("pearson", "spearman", "kendall") else 5,
        )
        shapes = {"": (n, count, k), "resamples": (n, 10 * count, k)}
        shapes |= {"columns": (n, count, 10 * k)} if k > 2 else {}
        jobs = [
            partial(ours, name, rng.normal(size=(n, k)), b, resampler=None, interval="auto")
            for n, b, k in shapes.values()
        ]
        seconds, sizes = [t for t, _ in race(*jobs, budget=0.5)], [peak(job) for job in jobs]
        for what, t, size in list(zip(shapes, seconds, sizes, strict=True))[1:]:
            row(name, what, f"{t / seconds[0]:.1f}", f"{size / sizes[0]:.1f}")


if __name__ == "__main__":
    sections = {
        section.__name__: section
        for section in (
            peers,
            bca,
            defaults,
            groups,
            survival,
            models,
            likelihoods,
            pipelines,
            clusters,
            designs,
            longest,
            growth,
            scaling,
            workers,
            memory,
        )
    }
    if not set(sys.argv[1:]) <= set(sections):
        sys.exit(f"{__doc__}\nThe sections are {list(sections)}.")
    warnings.simplefilter("ignore")
    ours("mean", rng.normal(size=9))  # the first fit sets up what all later ones share
    for chosen in sys.argv[1:] or sections:
        sections[chosen]()
        save(chosen)
