"""On both sides of every threshold and branch, the choice and the result are those that aec4178 gave.

recorded.csv holds `choices.answers` of each call under that release, and the name that its method has since.
If a default moves, its old name must still give the recorded limits.
"""

from pathlib import Path

import choices
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from skboot import EfronResampler, _choice, _rules
from skboot._data import design
from skboot._methods import hypothesis
from skboot.models import _rules as model_rules

pytestmark = pytest.mark.filterwarnings("ignore::skboot.exceptions.SkbootWarning")
RECORDED = pd.read_csv(Path(__file__).with_name("recorded.csv"), index_col="call").fillna({"interval": ""})
NUMBERS = ["low", "high", "pvalue"]
# These defaults have since moved, to the method that is named.
BY_UNITS_NOW = [
    *(f"two means, {design}" for design in ("strata", "ratio, strata", "clusters", "one-sided, clusters")),
    *(f"{what}, clusters" for what in ("two shares", "two medians", "two censored medians", "superiority")),
    "two variances, adjusted",
    "two medians, strata",
    "log-rank, clusters",
]
UNEVEN = [
    f"two means, {size} in a group{more}"
    for size, more in ((499, ""), (500, ""), (499, ", ratio"), (499, ", adjusted"))
]
MOVED = {
    **dict.fromkeys([*BY_UNITS_NOW, "two constant medians"], "permutation"),
    **dict.fromkeys(
        ["two shares", "paired shares", "paired shares, strata", "accuracy", "recall, strata"],
        "unconditional",
    ),
    **dict.fromkeys(UNEVEN, "tallied_permutation"),
    "three means, clusters": "permutation+formula",
    "accuracy, clusters": "effective_binomial",  # whose resamples need not hold every class
    "least squares, series": "t+autoregressive",
    "own metric, series": "expanded+autoregressive",
    "macro recall": "smoothed_classes",
    **dict.fromkeys(["logistic, no penalty", "Cox"], "likelihood"),
}
# Refits in blocks reach the maximum, which the libraries' own solvers only come near.
IN_BLOCKS = ["logistic", "logistic, no penalty", "logistic, nearly separated", "Cox"]
# No name brings these back: the test of any difference has another statistic, or the union another part.
REPLACED = ["three superiorities", "three superiorities, Bayesian", "two means, 499 in a group, kernel"]
ROWS = np.arange(2100)
# Calls that reach the later rules, and their methods.
LATER = [
    (
        "formula",
        choices.two(choices.ALIVE),
        {
            "X": np.arange(1, 41) / 9,
            "y": np.arange(40) % 2,
            "groups": np.arange(40) // 2,
            "entry": np.arange(40) / 900,
        },
    ),
    ("formula", choices.two("mean"), choices.sample(12, y=2, groups=6)),
    ("formula", choices.two("mean"), choices.sample(4004, y=2, groups=2002)),
    (
        "tallied_permutation",
        choices.two("mean"),
        choices.sample(4200, y=(200, 4000)) | {"groups": np.arange(4200) // 2},
    ),
    ("tallied_permutation", choices.many("mean"), choices.sample(2100, y=(50, 50, 2000))),
    ("stratified_t", choices.two("var"), choices.sample(10_002, y=2)),
    ("stratified_bonett", choices.one("var"), choices.sample(10_001)),
    ("thinned_permutation", choices.two("median"), choices.sample(2100, y=(8, 2092))),
    (
        "formula+permutation",
        choices.two("var"),
        {"X": np.arange(40.0), "y": np.arange(40) % 2 * (np.arange(40) > 9), "strata": np.arange(40) // 20},
    ),
    (
        "permutation",
        choices.two("var"),
        choices.sample(4200, y=(200, 4000)) | {"groups": np.arange(4200) // 2},
    ),
    (
        "permutation",
        choices.two("mean", adjust_for_strata=True),
        {
            "X": (ROWS % 7) ** 4 * (1 + 99 * (ROWS < 200)),
            "y": ROWS % (2 + 8 * (ROWS < 200)) == 0,
            "strata": ROWS < 200,
        },
    ),
    ("student", choices.one("mean"), choices.sample(4)),
    (
        "likelihood",
        choices.metric("calibration_slope"),
        {"X": np.arange(1, 21) / 21, "y": np.arange(20) % 3 > 0},
    ),
    ("fisher_z_ties", choices.one("kendall"), {"X": np.c_[np.arange(20) % 3, np.arange(20) % 4]}),
    (
        "formula",
        choices.two("mean"),
        {"X": np.arange(40.0), "y": np.arange(40) % 2 * (np.arange(40) > 9), "strata": np.arange(40) // 20},
    ),
    (
        "permutation",
        choices.two("mean"),
        {"X": np.arange(40.0) ** 2, "y": np.arange(40) % 2, "groups": np.arange(40) // 2},
    ),
]


def fitted(name, **changes):
    unfitted, data = choices.CALLS[name]
    return clone(unfitted).set_params(**changes).fit(**data)


def recorded_method(name):
    methods = RECORDED.loc[[name], "method"].iloc[0].split(";")
    return methods[0] if len(methods) == 1 else methods


def has_recorded_numbers(name, test):
    found, recorded = choices.answers(test)[NUMBERS], RECORDED.loc[[name], NUMBERS]
    tolerance = (
        {"rtol": 0.03, "atol": 0}
        if name in IN_BLOCKS and test.resampler is None
        else {"rtol": 1e-6, "atol": 1e-12}
    )
    return np.allclose(found, recorded, **tolerance, equal_nan=True)


@pytest.mark.parametrize("name", MOVED)
def test_a_moved_default_has_its_new_method(name):
    assert fitted(name).method_ == MOVED[name]


@pytest.mark.parametrize(("method", "test", "data"), LATER)
def test_the_later_rules(method, test, data):
    assert clone(test).fit(**data).method_ == method


@pytest.mark.parametrize("name", [name for name in choices.CALLS if name not in [*MOVED, *REPLACED]])
def test_choice_and_result(name):
    test = fitted(name)
    assert test.method_ == recorded_method(name)
    assert has_recorded_numbers(name, test)
    for column in ("interval", "resampler"):  # the words for people may change their order
        found, recorded = choices.answers(test)[column], RECORDED.loc[[name], column]
        assert [sorted(text.split()) for text in found] == [sorted(text.split()) for text in recorded]


@pytest.mark.parametrize(
    "name",
    [name for name, (test, _) in choices.CALLS.items() if hasattr(test, "interval") and name not in REPLACED],
)
def test_naming_the_method_gives_the_same_limits(name):
    method = fitted(name).method_ if name == "own interval" else recorded_method(name)
    pinned = fitted(name, interval=method)
    assert has_recorded_numbers(name, pinned) and pinned.method_ == method


@pytest.mark.parametrize("name", IN_BLOCKS)
def test_naming_the_resampler_too_gives_the_very_same_refits(name):
    assert has_recorded_numbers(
        name, fitted(name, interval=recorded_method(name), resampler=EfronResampler())
    )


def test_every_rule_is_reached_by_a_recorded_call(monkeypatch):
    reached, fits = set(), _choice.Rule.fits
    monkeypatch.setattr(_choice.Rule, "fits", lambda rule, facts: fits(rule, facts) and not reached.add(rule))
    for name in choices.CALLS:
        test = fitted(name)
        if name.startswith(("logistic", "lasso")):
            test.confidence_band(choices.CALLS[name][1]["X"][:1])
    for _, test, data in LATER:
        clone(test).fit(**data)
    tables = (_rules.RULES, model_rules.MODEL_RULES, model_rules.METRIC_RULES)
    assert not [rule for table in tables for rule in table.rules if rule not in reached]


# Each threshold, with a lower and a higher value, and the call that each of those changes.
MOVES = [
    (_rules, "FEWEST_ARRANGEMENTS", {99: "two means, 99 arrangements", 103: "two means, 102 arrangements"}),
    (_rules, "MOST_PERMUTED", {1999: "two means, 2,000 rows", 2001: "two means, 2,001 rows"}),
    (_rules, "FEWEST_IN_GROUP", {4: "three means, 4 rows in one", 6: "three means, 5 rows in one"}),
    (_rules, "SPARSE_TAIL", {200: "two deciles, 999 in a group"}),
    (_rules, "MOST_KEPT", {}),  # no recorded call is near these three; those in LATER reach their rules
    (_rules, "MOST_UNEVEN", {}),
    (_rules, "FEWEST_SQUARES", {}),
    (_rules, "MOST_SKEW", {-1: "two means, 2,001 rows"}),
    (_rules, "MANY_ROWS", {10: "variance"}),
    (_rules, "AMPLE_TAIL", {99: "two deciles, 999 in a group", 101: "two deciles, 1,000 in a group"}),
    (_rules, "SMALL_STRATUM", {4.9: "function, 8 strata of 40", 5.2: "function, 8 strata of 41"}),
    (_rules, "MOST_PAIRS_ENUMERATED", {8: "spearman of 9"}),
    (
        hypothesis,
        "MOST_ROWS_TRIED",
        {
            499: "function that is a share, 500 rows in clusters",
            501: "function that is a share, 501 rows in clusters",
        },
    ),
    (design, "HEAVY_TIES", {0.74: "median, 30 distinct of 40", 0.78: "median, 31 distinct of 40"}),
    (
        design,
        "HEAVY_TIES_IF_CENSORED",
        {0.33: "censored median, 10 distinct of 30", 0.37: "censored median, 11 distinct of 30"},
    ),
    (
        design,
        "RATINGS_SHARE",
        {0.33: "two medians, 10 distinct of 30", 0.37: "two medians, 11 distinct of 30"},
    ),
    (design, "RATINGS_COUNT", {4: "two medians, 5 distinct of 12", 6: "two medians, 6 distinct of 12"}),
    (
        model_rules,
        "ROWS_PER_COEFFICIENT",
        {1.8: "ridge, 5 columns of 11 rows", 2.1: "ridge, 5 columns of 12 rows"},
    ),
]


@pytest.mark.parametrize(
    ("module", "threshold", "value", "name"),
    [(module, threshold, *move) for module, threshold, moves in MOVES for move in moves.items()],
)
def test_a_moved_threshold_changes_a_recorded_call(module, threshold, value, name, monkeypatch):
    monkeypatch.setattr(module, threshold, value)
    test = fitted(name)
    assert test.method_ != recorded_method(name) or not has_recorded_numbers(name, test)


def test_every_threshold_of_the_rules_is_moved():
    modules = (_rules, design, model_rules)
    numbers = {
        name for module in modules for name, value in vars(module).items() if type(value) in (int, float)
    }
    assert numbers <= {threshold for _, threshold, _ in MOVES}
