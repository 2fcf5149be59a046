"""Separate columns are separate questions, each with its own missing values."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.feature_selection import SelectKBest

from skboot import (
    Bootstrap,
    CorrelationTest,
    MonteCarloTest,
    PermutationTest,
    QuantileCountTest,
    QuantileTest,
    TwoSampleTest,
    UnimodalityTest,
)
from skboot.exceptions import SkbootWarning

SEEDED = {"n_resamples": 99, "random_state": 0}
ARM, SEEN = np.arange(30) % 2, np.arange(30) % 5 > 0
CASES = [
    (Bootstrap(), {}),
    (Bootstrap(np.mean, interval="t"), {"groups": np.arange(30) // 2}),
    (QuantileTest(null_value=1), {}),
    (QuantileTest(null_value=1), {"event": SEEN}),
    (TwoSampleTest("mean"), {"y": ARM}),
    (TwoSampleTest(pooled=True), {"y": ARM}),
    (CorrelationTest(), {"y": np.arange(30.0)}),
    (PermutationTest(), {"y": ARM}),
    (PermutationTest("spearman"), {"y": np.arange(30.0)}),
    (MonteCarloTest("mean", stats.expon()), {}),
    (QuantileCountTest(null_value=1), {}),
    (UnimodalityTest(), {}),
]


@pytest.fixture
def gappy(rng):
    frame = pd.DataFrame(rng.exponential(size=(30, 3)), columns=list("abc"))
    frame.loc[[1, 8], "b"] = frame.loc[[8, 20, 21], "c"] = np.nan
    return frame


@pytest.mark.parametrize(("estimator", "arguments"), CASES)
def test_each_column_is_as_if_fitted_alone(estimator, arguments, gappy):
    fitted = clone(estimator).set_params(nan_policy="per_column", **SEEDED).fit(gappy, **arguments)
    summary = fitted.summary()
    assert summary["n"].tolist() == [30, 28, 27] and fitted.n_dropped_.tolist() == [0, 2, 3]
    assert np.array_equal(fitted.score(gappy, **arguments), fitted.score())
    for j, name in enumerate(gappy):
        kept = gappy[name].notna().to_numpy()
        alone = clone(estimator).set_params(**SEEDED)
        alone.fit(gappy.loc[kept, [name]], **{key: column[kept] for key, column in arguments.items()})
        assert alone.score() == pytest.approx(fitted.score()[j])
        assert alone.replicates_ == pytest.approx(fitted.replicates_[:, j])


@pytest.mark.parametrize(("estimator", "arguments"), CASES)
def test_omit_says_when_it_costs_a_column_its_rows(estimator, arguments, gappy):
    omitting = clone(estimator).set_params(nan_policy="omit", **SEEDED)
    with pytest.warns(SkbootWarning, match="'b', 'c' cost.*26 of 30.*per_column"):
        omitting.fit(gappy, **arguments)
    gappy[gappy.isna().any(axis=1)] = np.nan
    assert omitting.fit(gappy, **arguments).n_dropped_ == 4


def test_means_by_column():
    frame = pd.DataFrame({"a": [10, 12, 14, 12, 15, 20], "b": [1, 2, 3, 5, np.nan, np.nan]})
    assert Bootstrap(nan_policy="per_column", **SEEDED).fit(frame).score() == pytest.approx([83 / 6, 2.75])


def test_one_question_about_all_columns_needs_whole_rows(gappy):
    for policy in ("omit", "per_column"):
        test = CorrelationTest(nan_policy=policy, **SEEDED).fit(gappy[["b", "c"]])
        assert test.score() == pytest.approx(gappy["b"].corr(gappy["c"])) and test.n_dropped_ == 4
    with pytest.warns(SkbootWarning, match="can do without"):
        Bootstrap(lambda d: d["a"].mean(), nan_policy="omit", interval="percentile", **SEEDED).fit(gappy)


def test_a_missing_label_drops_the_row_for_all(gappy):
    test = TwoSampleTest(nan_policy="per_column", **SEEDED).fit(gappy, [None, None, *"ab" * 14])
    assert test.n_dropped_.tolist() == [2, 3, 5]


@pytest.mark.parametrize(("estimator", "arguments"), CASES)
def test_an_empty_column_is_named(estimator, arguments, gappy):
    with pytest.raises(ValueError, match="column 'c'"):
        clone(estimator).set_params(nan_policy="per_column").fit(gappy.assign(c=np.nan), **arguments)


@pytest.mark.parametrize("test", [CorrelationTest(**SEEDED), TwoSampleTest("mean", **SEEDED)])
def test_a_constant_column_comes_last_in_a_selector(test, rng):
    X = np.c_[np.ones(30), ARM + rng.normal(size=30) / 3, rng.normal(size=30)]
    selector = SelectKBest(test, k=1).fit(X, ARM)
    assert selector.get_support().tolist() == [False, True, False]
    assert (selector.scores_[0], selector.pvalues_[0]) == (0, 1)
