"""Categories keep their order in every container, and a fitted object has data of its own."""

import copy

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skboot import (
    Bootstrap,
    BootstrapTest,
    CorrelationTest,
    EfronResampler,
    ModelBootstrap,
    PermutationTest,
    QuantileTest,
    TwoSampleTest,
)
from skboot.simulation import TwoSampleScenario

SEEDED = {"n_resamples": 99, "random_state": 0}
PLAIN = SEEDED | {"interval": "percentile"}
VALUES, ARMS, ORDER = [1.0, 2, 3, 4, 11, 12, 13, 15], ["placebo"] * 4 + ["drug"] * 4, ["placebo", "drug"]
CATEGORIES, ENUM = pd.Categorical(ARMS, ORDER), pl.Series(ARMS, dtype=pl.Enum(ORDER))


@pytest.mark.parametrize(
    ("X", "arm"),
    [
        (VALUES, CATEGORIES),
        (VALUES, pd.Series(CATEGORIES)),
        (VALUES, pd.CategoricalIndex(CATEGORIES)),
        (VALUES, pd.DataFrame({"arm": CATEGORIES})),
        (VALUES, ENUM),
        (pd.DataFrame({"x": VALUES, "arm": CATEGORIES}), "arm"),
        (pl.DataFrame({"x": VALUES, "arm": ENUM}), "arm"),
        (pl.LazyFrame({"x": VALUES, "arm": ENUM}), "arm"),
    ],
)
def test_category_order_is_kept(X, arm):
    assert TwoSampleTest("mean", **PLAIN).fit(X, arm).score() == 10.25
    assert PermutationTest().fit(X, arm).score() == 10.25
    by_strata = Bootstrap(
        lambda a, b: np.mean(b.to_numpy() - a.to_numpy() if isinstance(arm, str) else b - a), **PLAIN
    )
    assert by_strata.fit(X, strata=arm).score() == 10.25
    assert by_strata.summary()["samples"].item() == "placebo, drug"
    assert TwoSampleScenario.from_data(X, arm).true_value("median") > 5


def test_a_function_gets_the_categories():
    def second_less_first(x, strata):
        return pd.Series(x).groupby(strata, observed=True).mean().diff().iloc[1]

    assert Bootstrap(second_less_first, **PLAIN).fit(VALUES, strata=CATEGORIES).score() == 10.25
    assert PermutationTest(second_less_first).fit(VALUES, ENUM).score() == 10.25
    frame = pd.DataFrame({"x": VALUES, "arm": CATEGORIES})
    drawn = next(EfronResampler().fit(frame, strata="arm").iter_samples())
    assert drawn["arm"].dtype == frame["arm"].dtype and list(drawn["arm"].cat.categories) == ORDER


def test_a_tuple_names_a_column():
    frame = pd.DataFrame({("os", "t"): [1, 2, 3, 4, 5], ("os", "e"): [0, 0, 1, 1, 1]})
    assert QuantileTest(**SEEDED).fit(frame, event=("os", "e")).score() == 4
    frame = pd.DataFrame({("a", "x"): VALUES, ("a", "arm"): CATEGORIES})
    assert TwoSampleTest("mean", **PLAIN).fit(frame, ("a", "arm")).score() == 10.25
    with pytest.raises(ValueError, match="must name one column"):
        TwoSampleTest().fit(frame, ("a", "typo"))


def test_the_curve_has_the_confidence_level():
    fitted = QuantileTest(confidence_level=0.8, **SEEDED).fit([1, 2, 3, 4, 5], event=[1, 0, 1, 1, 1])
    assert fitted.kaplan_meier_.alpha == pytest.approx(0.2)


@pytest.mark.parametrize("as_frame", [False, True])
@pytest.mark.parametrize(
    "estimator",
    [
        BootstrapTest(lambda d: np.asarray(d)[:, 0].std(), **PLAIN),
        TwoSampleTest("mean", **PLAIN),
        CorrelationTest(**PLAIN),
        ModelBootstrap(LinearRegression(), **PLAIN),
        ModelBootstrap(make_pipeline(StandardScaler(copy=False), LinearRegression(copy_X=False)), **PLAIN),
    ],
)
def test_data_are_neither_changed_nor_shared(estimator, as_frame, rng):
    X, y, strata = rng.normal(size=(24, 2)), np.arange(24.0) % 2, np.arange(24) // 12
    X = pd.DataFrame(X, columns=["a", "b"]) if as_frame else X
    kept = copy.deepcopy((X, y, strata))
    fitted = copy.deepcopy(estimator).fit(X, y, strata=strata)
    assert all(map(np.array_equal, (X, y, strata), kept))
    X[:], y[:], strata[:] = 0, 0, 0
    expected = copy.deepcopy(estimator).fit(*kept[:2], strata=kept[2])
    assert np.array_equal(*(f.confidence_interval(0.8, "bca") for f in (fitted, expected)))
    if hasattr(fitted, "confidence_band"):
        new = copy.deepcopy(kept[0])
        assert fitted.confidence_band(new).equals(expected.confidence_band(kept[0]))
        assert np.array_equal(new, kept[0])


def test_a_function_cannot_change_the_data(law):
    def vandal(frame):
        frame.iloc[:, 1] *= 2
        return frame["gpa"].mean()

    fitted = Bootstrap(vandal, **PLAIN).fit(law)
    assert fitted.score() == pytest.approx(2 * law["gpa"].mean()) and fitted.replicates_.max() < 7
