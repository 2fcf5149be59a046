"""Rerun Tables 3 to 20 of "Smoothed bootstrap methods for hypothesis testing".

    python examples/reproduce_paper.py [--quick]

Each table is printed, and all rates are written to paper.csv in the checkpoint folder. Finished cells are
kept there, so an interrupted run resumes where it stopped. The paper is by Al Luhayb, Coolen and
Coolen-Maturi, and the method names are theirs.
"""

import argparse
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from skboot import (
    BanksResampler,
    CopulaResampler,
    CorrelationTest,
    EfronResampler,
    KernelResampler,
    Quantile,
    QuantileTest,
    TwoSampleTest,
)
from skboot.simulation import CopulaScenario, Scenario, TwoSampleScenario, rejection_rates

QUARTILES = [0.25, 0.5, 0.75]
LEVELS = [0.10, 0.05]  # each pair of tables has one for each level
BETA = stats.beta(1.2, 3.2)
A = Scenario(BETA, censoring=stats.uniform(0, 1.82))
B = Scenario(stats.lognorm(1), censoring=stats.weibull_min(3, scale=3.7))
WEIBULL = Scenario(stats.weibull_min(1, scale=1.443), censoring=stats.expon(scale=1 / 0.12))
MARGINS = {"gumbel": [stats.uniform(), stats.uniform()], "clayton": [stats.norm(1, 1), stats.norm(5, 3)]}
# name: (resampler, rule for a quantile that is not reached)
METHODS = {
    "SB": (BanksResampler((0, 1)), "exponential"),
    "SB_exp": (BanksResampler((0, np.inf), within="exponential"), "exponential"),
    "SB_Lexp": (BanksResampler((0, np.inf)), "exponential"),
    "E1": (EfronResampler(), "drop"),
    "E2": (EfronResampler(), "last_event"),
    "E3": (EfronResampler(), "exponential"),
    "Banks": (BanksResampler((0, 1)), "infinite"),
    "Efron": (EfronResampler(), "infinite"),
}


def studies(n_resamples):
    """Yield (number of the first of two tables, title, true correlation, tests, scenario, sizes)."""
    shared, sizes = {"interval": "percentile", "n_resamples": n_resamples}, [10, 50, 100, 500]
    for number, title, scenario, names in [
        (3, "quartiles, scenario A", A, ["SB", "SB_exp", "SB_Lexp", "E1", "E2", "E3"]),
        (5, "quartiles, scenario B", B, ["SB_exp", "SB_Lexp", "E1", "E2", "E3"]),
        (7, "quartiles, complete data", Scenario(BETA), ["Banks", "Efron"]),
    ]:
        truth = scenario.true_value(Quantile(QUARTILES))
        tests = {
            m: QuantileTest(QUARTILES, truth, METHODS[m][1], resampler=METHODS[m][0], **shared) for m in names
        }
        yield number, title, None, tests, scenario, sizes

    # The paper's achieved significance level is the upper tail.
    pooled = {"pooled": True, "alternative": "greater", "n_resamples": n_resamples}
    tests = {
        m: TwoSampleTest(Quantile(0.5, not_reached=METHODS[m][1]), resampler=METHODS[m][0], **pooled)
        for m in ("SB_exp", "SB_Lexp", "E2", "E3")
    }
    yield 9, "equal medians, B against B", None, tests, TwoSampleScenario(B, B), sizes
    yield 11, "equal medians, B against Weibull", None, tests, TwoSampleScenario(WEIBULL, B), sizes

    for number, statistic, copula in [
        (13, "pearson", "gumbel"),
        (15, "pearson", "clayton"),
        (17, "kendall", "gumbel"),
        (19, "kendall", "clayton"),
    ]:
        support = (0, 1) if copula == "gumbel" else None
        schemes = {
            "SBSP": CopulaResampler("normal", support),
            "SBNP": CopulaResampler("kernel", support),
            "Efron": EfronResampler(),
            "SEB": KernelResampler(),
        }
        for value in (0, 0.4, 0.8):
            scenario = CopulaScenario(copula, margins=MARGINS[copula], **{statistic: value})
            tests = {
                m: CorrelationTest(statistic, value, resampler=scheme, **shared)
                for m, scheme in schemes.items()
            }
            yield number, f"{statistic.title()}, {copula.title()} copula", value, tests, scenario, sizes[:3]


def run(folder, quick, n_jobs):
    n_datasets, n_resamples = (10, 100) if quick else (1000, 1000)
    tables = []
    for number, title, value, tests, scenario, sizes in studies(n_resamples):
        for n in sizes[:1] if quick else sizes:
            path = folder / f"table{number}-{value}-n{n}-{n_datasets}.csv"
            if not path.exists():
                seed = zlib.crc32(path.name.encode())
                rates = rejection_rates(
                    tests,
                    scenario,
                    [n],
                    n_datasets,
                    LEVELS,
                    random_state=seed,
                    n_jobs=n_jobs,
                    verbose=not quick,
                )
                rates = rates.assign(table=number + (rates["level"] == LEVELS[1]), title=title)
                rates["hypothesis"] = rates["hypothesis"] if value is None else f"true value {value}"
                # A file gets its name only once it is whole, so an interruption leaves no half cell.
                rates.to_csv(path.with_suffix(".part"), index=False)
                path.with_suffix(".part").replace(path)
            tables.append(pd.read_csv(path))
    return pd.concat(tables, ignore_index=True)


def show(results):
    for (number, title, level), rows in results.groupby(["table", "title", "level"]):
        table = rows.pivot_table("rate", ["n", "hypothesis"], "test", sort=False)
        if "E1" in table:
            efron = rows[rows["test"] == "E1"].set_index(["n", "hypothesis"])
            table["NA"], table["ABS"] = efron["n_undefined"], efron["n_redrawn"]
        print(f"\nTable {number}: {title}; rejection rates at level {level}")
        print(table.to_string(float_format="{:.3f}".format))
        if rows["n_failed"].any():
            print(f"A test failed on up to {rows['n_failed'].max()} data set(s) in a cell; see paper.csv.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--quick", action="store_true", help="10 data sets of 100 resamples, at n = 10 only")
    parser.add_argument("--checkpoints", type=Path, default=Path("checkpoints"))
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    options.checkpoints.mkdir(parents=True, exist_ok=True)
    results = run(options.checkpoints, options.quick, options.jobs)
    results.to_csv(options.checkpoints / "paper.csv", index=False)
    show(results)
