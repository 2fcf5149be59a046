"""Names, dicts of groups and counts; and which value goes with which row."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression
from sklearn.metrics import roc_auc_score

import skboot as sk
from skboot.exceptions import SkbootWarning

SEEDED = {"n_resamples": 199, "random_state": 0}


@pytest.fixture
def frame(rng):
    arm, site, sex = np.tile(["b", "a"], 24), np.repeat([1, 2], 24), np.tile(list("ffmm"), 12)
    time, seen = rng.exponential(size=48), rng.random(48) < 0.8
    table = pd.DataFrame({"arm": arm, "site": site, "sex": sex, "time": time, "seen": seen})
    return table.assign(age=rng.normal(size=48)).set_axis(rng.permutation(48) + 100)


def test_a_table_of_counts_is_its_rows():
    test = sk.TwoSampleTest("proportion", **SEEDED).fit([1, 0, 1, 0], list("aabb"), counts=[30, 970, 55, 945])
    assert test.score() == pytest.approx(0.025) and test.by_group()["n"].tolist() == [1000, 1000]
    paired = sk.PairedTest("proportion", interval="mcnemar").fit(
        [1, 1, 0, 0], [1, 0, 1, 0], counts=[40, 3, 12, 45]
    )
    assert paired.pvalue() == pytest.approx(stats.binomtest(3, 15).pvalue)


def test_a_group_that_counts_nothing_is_gone():
    test = sk.TwoSampleTest("mean", **SEEDED).fit([1, 2, 3, 5, 9], list("aabbc"), counts=[3, 3, 3, 3, 0])
    assert test.score() == 2.5


def test_counts_keep_the_positions_in_errors_and_count_dropped_rows():
    with pytest.raises(ValueError, match="position 2"):
        sk.Bootstrap().fit([1, 2, None, 4], counts=[5, 5, 3, 5])
    assert sk.Bootstrap(nan_policy="omit", **SEEDED).fit([1, 2, None, 4], counts=[5, 5, 3, 5]).n_dropped_ == 3


def test_resamplers_take_names_and_counts():
    table = pd.DataFrame({"x": [1.0, 5.0], "n": [1, 3]})
    drawn = sk.EfronResampler(random_state=0).fit("x", counts="n", data=table).sample(5)
    assert np.array_equal(drawn, sk.EfronResampler(random_state=0).fit([1, 5, 5, 5]).sample(5))


def test_a_list_of_names_picks_columns_and_the_index_has_names_too(frame):
    fitted = sk.TwoSampleTest("mean", **SEEDED).fit(["age", "time"], "arm", data=frame.set_index("arm"))
    means = frame.groupby("arm")[["age", "time"]].mean()
    assert fitted.score() == pytest.approx(means.diff().iloc[1].to_numpy())
    model = sk.ModelBootstrap(LinearRegression(), **SEEDED).fit(
        ["age"], "time", sample_weight="site", data=frame
    )
    assert model.score()[1] == pytest.approx(
        np.polyfit(frame["age"], frame["time"], 1, w=frame["site"] ** 0.5)[0]
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"X": "tiem"}, "'tiem' must name one column of data"),
        ({"X": ["time", "aeg"]}, "'aeg' must name one column of data"),
        ({"X": np.arange(48)}, "no argument names a column"),
        ({"X": "time", "data": np.ones((48, 2))}, "data must be a DataFrame"),
        ({"X": "time", "data": None}, "pass the table as data"),
    ],
)
def test_names_that_lead_nowhere(arguments, message, frame):
    with pytest.raises(ValueError, match=message):
        sk.Bootstrap().fit(**{"data": frame} | arguments)


def test_groups_in_a_dict_can_be_tables_or_series_of_one_table(frame):
    whole = frame.sort_values("arm", kind="stable")
    expected = sk.LogRankTest(**SEEDED).fit("time", "arm", event="seen", data=whole).replicates_
    tables = {arm: rows[["time", "seen"]] for arm, rows in frame.groupby("arm")}
    times = {arm: rows["time"] for arm, rows in tables.items()}
    arrays = {arm: rows[["seen", "time"]].to_records(index=False) for arm, rows in tables.items()}
    for X, event in ((tables, "seen"), (times, frame["seen"]), (arrays, None)):
        assert np.array_equal(sk.LogRankTest(**SEEDED).fit(X, event=event).replicates_, expected)


@pytest.mark.parametrize(
    ("X", "event", "message"),
    [
        ({"a": [1, 2], "b": []}, None, "'b' in X is empty"),
        ({"a": [1, 2], "b": [3, 4]}, [1, 1, 0, 1], "dict with the same names"),
        ({"a": [1, 2], "b": [3, 4]}, {"a": [1, 1]}, "dict with the same names"),
        ({"a": [1, 2], "b": [3, 4]}, {"a": [1], "b": [1, 1, 0]}, "unequal lengths"),
        ({"a": pd.DataFrame({"t": [1, 2]}), "b": pd.DataFrame({"u": [1, 2]})}, None, "same columns"),
        ({"t": [1, 2, 3], "e": [1, 0, 1]}, "e", "requires y"),
    ],
)
def test_dicts_that_are_no_groups(X, event, message):
    with pytest.raises(ValueError, match=message):
        sk.LogRankTest().fit(X, event=event)


def test_several_columns_are_one_label(frame):
    joined = frame["site"].astype(str) + frame["sex"]
    own, columns = frame[["time", "arm", "seen"]], frame[["site", "sex"]]
    expected = sk.LogRankTest(**SEEDED).fit(own, "arm", event="seen", strata=joined)
    named = sk.LogRankTest(**SEEDED).fit(own.join(columns), "arm", event="seen", strata=["site", "sex"])
    assert np.array_equal(named.replicates_, expected.replicates_)
    assert named.score(own.join(columns)) == expected.score()
    index = pd.MultiIndex.from_frame(columns)
    for labels in (columns, index, pl.DataFrame(columns.to_dict("list")), list(index)):
        test = sk.MultiSampleTest("mean", **SEEDED).fit(frame["time"], labels)
        assert test.by_group()["estimate"].to_dict() == pytest.approx(
            frame.groupby(index)["time"].mean().to_dict()
        )
        assert "(1, 'f')" in str(test) and len(test.comparisons()) == 6


def test_a_function_can_ask_for_one_of_several_strata(frame):
    table = frame[["time", "site", "sex"]]
    fitted = sk.Bootstrap(lambda d: d["time"][d["sex"] == "f"].mean(), interval="t", **SEEDED)
    assert fitted.fit(table, strata=["site", "sex"]).score() == pytest.approx(
        frame["time"][frame["sex"] == "f"].mean()
    )


def test_a_blank_in_any_column_is_a_missing_label(frame):
    labels = frame[["site", "sex"]].mask(frame[["site", "sex"]].index.to_series() == 100, axis=0)
    labels["site"] = frame["site"]
    assert sk.Bootstrap(nan_policy="omit", **SEEDED).fit(frame["time"], strata=labels).n_dropped_ == 1


@pytest.fixture
def scored(rng):
    truth = pd.Series(rng.integers(2, size=80), index=rng.permutation(80))
    return 2 * truth + rng.normal(size=80), truth


def test_an_array_in_a_dict_keeps_to_the_order_of_y(scored):
    score, truth = scored
    with pytest.warns(SkbootWarning, match=r"X\['plain'\] has no index"):
        fitted = sk.MetricBootstrap(**SEEDED).fit(
            {"sorted": score.sort_index(), "plain": score.to_numpy()}, truth
        )
    assert fitted.score() == pytest.approx([roc_auc_score(truth, score)] * 2)


def test_an_array_beside_two_orders_is_warned_of(frame):
    with pytest.warns(SkbootWarning, match="event has no index, and is taken to be in the order of X"):
        sk.LogRankTest(**SEEDED).fit(frame["time"], frame["arm"].sort_index(), event=frame["seen"].to_numpy())


@pytest.mark.parametrize(
    "estimator",
    [
        sk.MetricBootstrap(),
        sk.TwoSampleTest("mean"),
        sk.CorrelationTest(),
        sk.ModelBootstrap(LinearRegression()),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_a_fresh_index_beside_a_shuffled_one(estimator, scored):
    score, truth = scored
    with pytest.warns(SkbootWarning, match=r"pass X.to_numpy\(\)"):
        estimator.set_params(**SEEDED).fit(pd.Series(score.to_numpy()), truth)
    expected = estimator.fit(score.to_numpy(), truth).score()
    assert estimator.fit(score.sort_index(), truth).score() == pytest.approx(expected)
    assert "matched by these labels" in " ".join(str(estimator).split())


def test_score_keeps_the_reference_and_misses_counts():
    test = sk.TwoSampleTest("mean", **SEEDED).fit({"z": [1, 2, 4], "b": [3, 5, 8]})
    assert test.score({"b": [3, 5, 8], "z": [1, 2, 4]}) == pytest.approx(3)
    counted = sk.Bootstrap(**SEEDED).fit([1, 2, 4], counts=[3, 2, 1])
    with pytest.warns(SkbootWarning, match="fit was given counts"):
        assert counted.score([1, 2, 6]) == 3
