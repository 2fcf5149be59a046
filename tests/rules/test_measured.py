"""Every rule has been measured, and the manual shows what was found."""

import re
import runpy
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lifelines.statistics import multivariate_logrank_test
from scipy import stats

from skboot._rules import FACTOR_RULES, NULL_TESTS, RULES
from skboot.models._rules import METRIC_RULES, MODEL_RULES, TERM_RULES
from skboot.models._validation_bootstrap import METHODS

ROOT = Path(__file__).parents[2]
STUDY = ROOT / "benchmarks/calibration"


def test_every_rule_has_five_published_scenarios():
    table = pd.read_csv(STUDY / "results.csv").dropna(subset="rate")
    counts = Counter(name for names in table["rules"] for name in names.split(" | "))
    names = [
        rule.name
        for rules in (RULES, FACTOR_RULES, MODEL_RULES, TERM_RULES, METRIC_RULES)
        for rule in rules.rules
    ]
    assert len(set(names)) == len(names)
    assert not {name: counts[name] for name in [*names, *NULL_TESTS, *METHODS] if counts[name] < 5}


def test_the_manuals_tables_are_those_of_the_published_results():
    report = runpy.run_path(str(STUDY / "report.py"))
    for name, text in report["tables"](*report["read"](STUDY / "results.csv")).items():
        assert (ROOT / f"docs/_tables/{name}.md").read_text("utf-8") == text


def test_the_rivals_are_the_tests_that_users_have(rng):
    rivals, y = runpy.run_path(str(STUDY / "rival_tests.py")), np.repeat([0, 1], [9, 14])
    ones, values = 1.0 * np.r_[np.arange(9) < 2, np.arange(14) < 10], rng.exponential(size=23) * (1 + y)
    boschloo = stats.boschloo_exact([[2, 10], [7, 4]]).pvalue
    assert rivals["boschloo"](ones, y) == pytest.approx(boschloo, rel=0.01)
    assert rivals["welch_anova"](values, y) == pytest.approx(
        stats.ttest_ind(values[:9], values[9:], equal_var=False).pvalue
    )
    assert rivals["log_rank"](values, y, ones > 0) == pytest.approx(
        multivariate_logrank_test(values, y, ones).p_value
    )


def prose(page):
    return " ".join((ROOT / page).read_text("utf-8").split())


def test_the_readmes_error_rates_are_the_published_ones():
    report, readme = runpy.run_path(str(STUDY / "report.py")), prose("README.md")
    table = report["read"](STUDY / "results.csv")[0]
    for _, rows in table.groupby("apart"):
        assert (
            f"| {len(rows):,} | {(rows['rate'] <= 0.07).sum():,} | {(rows['rate'] > 0.09).sum()} |" in readme
        )
    counted = table[table["apart"] == ""]
    both, timed = counted.dropna(subset="percentile rate"), counted.dropna(subset="power")
    worst = counted[counted["rate"] > 0.09]
    guessed, rules = worst["call"].str.contains("not_reached"), report["rules"](table).splitlines()[2:]
    others, skewed = worst["rate"][~guessed], table[table["apart"].str.contains("skewed")]
    variances = skewed["call"].str.contains("'var'|'std'")
    for figure in (
        f"Of those {len(worst)}, {guessed.sum()} asked for a guess",
        f"reject {others.min():.3f} to {others.max():.2f}",
        f"in {(both['percentile rate'] > 0.09).sum()} of {len(both)} scenarios",
        f"skboot does in {(both['screened rate'] > 0.09).sum()} of the same",
        f"power is {timed['power'].mean():.2f}, against {timed['rival power'].mean():.2f}",
        f"for {sum('**' in rule for rule in rules)} of the {len(rules)} [rules]",
        f"a variance up to {skewed['rate'][variances].max():.2f}",
        f"mostly zeros up to {skewed['rate'].max():.2f}",
    ):
        assert figure in readme


def test_the_ratios_of_speed_are_the_published_ones():
    timings = pd.read_csv(ROOT / "benchmarks/speed/timings.csv")
    ratios = timings[timings["figure"].isin(["Ratio", "Ours over its"])].set_index("job")["value"]
    shown = re.findall(r"\| ([^|]+?) \| ([^|]+?) \| ([\d,.]+) \|", prose("docs/speed.md"))
    assert len(shown) > 20
    for job, peer, ratio in shown:
        assert float(ratio.replace(",", "")) == float(f"{ratios[f'{job} / {peer}']:.2g}"), job
    for words, job in {
        "about {} times as fast as by scipy": "median, n = 10,000 / scipy",
        "a mean {} times": "mean, n = 10,000 / scipy",
        "5,000 rows {} times": "AUC of 5,000 rows / scipy",
        "is {} times as fast as a loop": "censored median, n = 500 / lifelines",
        "300 rows {} times": "Cox, 300 rows / a loop of refits",
    }.items():
        assert words.format(f"{float(f'{ratios[job]:.2g}'):,g}") in prose("README.md")
