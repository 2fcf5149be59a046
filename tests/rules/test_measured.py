"""Every rule has been measured, and the manual shows what was found."""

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
STUDY = ROOT / "benchmarks"


def test_every_rule_has_five_published_scenarios():
    table = pd.read_csv(STUDY / "calibration.csv").dropna(subset="rate")
    counts = Counter(name for names in table["rules"] for name in names.split(" | "))
    names = [
        rule.name
        for rules in (RULES, FACTOR_RULES, MODEL_RULES, TERM_RULES, METRIC_RULES)
        for rule in rules.rules
    ]
    assert len(set(names)) == len(names)
    assert not {name: counts[name] for name in [*names, *NULL_TESTS, *METHODS] if counts[name] < 5}


def test_the_manuals_tables_are_those_of_the_published_results(monkeypatch):
    monkeypatch.syspath_prepend(STUDY)
    report = runpy.run_path(str(STUDY / "calibration_report.py"))
    for name, text in report["tables"](*report["read"](STUDY / "calibration.csv")).items():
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
