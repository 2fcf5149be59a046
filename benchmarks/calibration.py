"""Measure the error rate, power and width of every default, beside other methods.

    python benchmarks/calibration.py

This writes benchmarks/calibration.csv, from which calibration_report.py makes the tables of the manual. It
keeps each finished scenario in checkpoints/, and resumes from there; delete that folder to start afresh.
"""

import argparse
import warnings
import zlib
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import peers
from scipy import stats

from skboot import (
    BanksResampler,
    BootstrapTest,
    EfronResampler,
    Quantile,
    RestrictedMean,
    SurvivalAt,
    TwoSampleTest,
)
from skboot.intervals import BCa
from skboot.simulation import CopulaScenario, Scenario, TwoSampleScenario, rejection_rates

SIZES = (10, 30, 200)
CLUSTER_SIZE = 5
RATING = stats.rv_discrete(values=([1, 2, 3, 4, 5], [0.1, 0.2, 0.35, 0.25, 0.1]))()
WHOLE = np.arange(-20, 21)
ROUNDED = stats.rv_discrete(
    values=(WHOLE, np.diff(stats.norm(0.3, 3).cdf(np.r_[-np.inf, WHOLE[1:] - 0.5, np.inf])))
)()
Q1, Q3 = Quantile(0.25), Quantile(0.75)
EFRON = {"resampler": EfronResampler(), "interval": "percentile"}
BANKS = {"resampler": BanksResampler(), "interval": "percentile"}


def trimmed_mean(x, axis):
    cut = x.shape[axis] // 5
    return np.sort(x, axis=axis).take(range(cut, x.shape[axis] - cut), axis=axis).mean(axis=axis)


def cells():
    """Yield (design, data, scenario, sizes, {target: (statistic, {other method: options or function})})."""
    complete = {
        "first quartile": (Q1, {"Banks percentile": BANKS}),
        "median": (
            "median",
            {
                "scipy BCa": partial(peers.scipy_bca, np.median),
                "scipy quantile_test": partial(peers.scipy_quantile_test, 0.5),
            },
        ),
        "third quartile": (Q3, {"Efron percentile": EFRON}),
        "mean": ("mean", {"scipy BCa": partial(peers.scipy_bca, np.mean)}),
        "variance": ("var", {}),
    }
    more = {
        "standard deviation": ("std", {"BCa": {"interval": BCa()}}),
        "callable (trimmed mean)": (trimmed_mean, {}),
        "callable (mean)": (np.mean, {}),
    }
    for name, distribution in {
        "normal": stats.norm(), "exponential": stats.expon(), "lognormal": stats.lognorm(1),
        "t, 5 df": stats.t(5), "rounded": ROUNDED, "rating": RATING,
    }.items():  # fmt: skip
        yield (
            "one sample",
            name,
            Scenario(distribution),
            SIZES,
            complete | (more if name in ("normal", "exponential") else {}),
        )
    for share in (0.1, 0.3, 0.5):
        yield (
            "one sample",
            f"binary, {share}",
            Scenario(stats.bernoulli(share)),
            SIZES,
            {"proportion": ("proportion", {"Efron percentile": EFRON})},
        )

    light, heavy = (
        Scenario(stats.lognorm(1), censored_share=0.15),
        Scenario(stats.expon(), censored_share=0.5),
    )
    for name, scenario, time in [
        ("exponential, 0% censored", Scenario(stats.expon(), censored_share=0), 1),
        ("lognormal, 15% censored", light, 1),
        ("exponential, 50% censored", heavy, 0.5),
        ("lognormal, follow-up to 1.3", Scenario(stats.lognorm(1), follow_up=1.3), 1),
        ("whole numbers, 30% censored", Scenario(stats.geom(0.15), censored_share=0.3), 4),
    ]:
        usual = scenario in (light, heavy)
        yield "censored", name, scenario, SIZES, {
            "first quartile": (Q1, {}),
            "median": ("median", {"lifelines": peers.lifelines_median} if usual else {}),
            "third quartile": (Q3, {"Banks percentile": BANKS} if usual or "follow-up" in name else {}),
            "survival at a time": (SurvivalAt(time), {}),
            "restricted mean": (RestrictedMean(time), {}),
        }  # fmt: skip

    location, unequal = {"median": ("median", {}), "mean": ("mean", {})}, [(n, 3 * n) for n in SIZES]
    equal_tails = {"equal-tailed studentized": {"interval": "studentized"}}
    survival = {
        "median": ("median", {"Efron percentile": EFRON}),
        "restricted mean": (RestrictedMean(0.5), {}),
    }
    for name, first, second, sizes, targets in [
        ("normal", stats.norm(), stats.norm(), SIZES, location | {"variance": ("var", equal_tails)}),
        ("exponential", stats.expon(), stats.expon(), SIZES, location | {"mean": ("mean", equal_tails)}),
        (
            "normal, unequal spreads and sizes",
            stats.norm(0, 4),
            stats.norm(),
            unequal,
            location | {"median": ("median", {"pooled": {"pooled": True}})},
        ),
        ("rating", RATING, RATING, SIZES, location),
        (
            "binary, 0.3",
            stats.bernoulli(0.3),
            stats.bernoulli(0.3),
            SIZES,
            {"proportion": ("proportion", {})},
        ),
        ("lognormal, 15% censored", light, light, SIZES, survival),
        ("exponential, 50% censored", heavy, heavy, SIZES, survival),
    ]:
        yield "two samples", name, TwoSampleScenario(first, second), sizes, targets

    pearson = {"Fisher's z": peers.fishers_z, "scipy BCa": partial(peers.scipy_bca, peers.pearson)}
    for name, scenario in {
        "normal, 0.4": CopulaScenario("normal", 0.4),
        "Gumbel, uniform margins, 0.8": CopulaScenario("gumbel", pearson=0.8, margins=[stats.uniform()] * 2),
        "Clayton, 0.8": CopulaScenario("clayton", pearson=0.8),
        "exponential margins, 0.4": CopulaScenario("normal", pearson=0.4, margins=[stats.expon()] * 2),
        "rating, independent": CopulaScenario("normal", 0, margins=[RATING] * 2),
    }.items():
        yield (
            "pairs",
            name,
            scenario,
            SIZES,
            {"Pearson": ("pearson", pearson), "Spearman": ("spearman", {}), "Kendall": ("kendall", {})},
        )

    others = {"Efron percentile": EFRON, "t": {"interval": "t"}}
    clustered = {
        "mean": ("mean", others),
        "median": ("median", others),
        "standard deviation": ("std", others | {"expanded BCa": {"interval": BCa(expanded=True)}}),
    }
    for name, options, targets in [
        ("normal", {"distribution": stats.norm()}, clustered),
        ("exponential", {"distribution": stats.expon()}, location),
        (
            "exponential, 15% censored",
            {"distribution": stats.expon(), "censored_share": 0.15},
            {"median": ("median", {}), "survival at a time": (SurvivalAt(0.5), {})},
        ),
    ]:
        scenario = Scenario(**options, cluster_size=CLUSTER_SIZE, cluster_correlation=0.4)
        yield "clusters", name, scenario, [CLUSTER_SIZE * clusters for clusters in (5, 10, 30)], targets


def false_null(test, scenario, n, truth):
    """A value three standard deviations of the estimate from the truth; NaN if there is none in range."""
    estimates = []
    for seed in range(200):
        try:
            fitted = test.set_params(n_resamples=9, random_state=0, interval="percentile").fit(
                **scenario.sample(n, seed)
            )
        except ValueError:  # such data sets are counted in the study itself
            continue
        estimates.append(fitted.score())
    finite = np.array(estimates)[np.isfinite(estimates)]
    shift = 3 * finite.std() if len(finite) > len(estimates) / 2 else np.nan
    low, high = fitted.results_[0].run.bounds
    return next(
        (value for value in (truth - shift, truth + shift) if low < value < high and shift > 0), np.nan
    )


def measure(scenario, n, targets, n_datasets, seed):
    kind = TwoSampleTest if isinstance(scenario, TwoSampleScenario) else BootstrapTest
    tests = {}
    for target, (statistic, others) in targets.items():
        truth = round(scenario.true_value(statistic), 12)
        false = false_null(kind(statistic), scenario, n, truth)
        nulls = [truth] if np.isnan(false) else [truth, false]
        for method, how in ({"default": {}} | others).items():
            if callable(how):
                tests[target, method] = peers.Peer(how, nulls)
            else:
                tests[target, method] = kind(
                    statistic, None if how.get("pooled") else nulls, n_resamples=999, **how
                )
    table = rejection_rates(tests, scenario, [n], n_datasets, [0.05], random_state=seed, n_jobs=-1)
    for (target, method), rows in table.groupby("test", sort=False):
        first = rows.iloc[0]
        power = rows["rate"].iloc[1] if len(rows) > 1 else np.nan
        kept = first[["rate", "standard_error", "width", "n_datasets", "n_failed", "n_warned"]].to_dict()
        yield {"target": target, "method": method, "power": power} | kept


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--datasets", type=int, default=4000)
    parser.add_argument("--checkpoints", type=Path, default=Path("checkpoints"))
    parser.add_argument("--output", type=Path, default=Path(__file__).with_name("calibration.csv"))
    options = parser.parse_args()
    options.checkpoints.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore")  # failures and warnings are counted in the table
    tables = []
    for design, data, scenario, sizes, targets in cells():
        for n in sizes:
            seed = zlib.crc32(f"{design} {data} {n}".encode())
            path = options.checkpoints / f"calibration-{options.datasets}-{seed}.csv"
            if not path.exists():
                size = n // CLUSTER_SIZE if design == "clusters" else np.min(n)
                rows = measure(scenario, n, targets, options.datasets, seed)
                table = pd.DataFrame({"design": design, "data": data, "n": size} | row for row in rows)
                table.to_csv(path.with_suffix(".part"), index=False, float_format="%.5g")
                path.with_suffix(".part").replace(path)
                print(design, data, n, sep=", ", flush=True)
            tables.append(pd.read_csv(path))
    pd.concat(tables).to_csv(options.output, index=False)


if __name__ == "__main__":
    main()
