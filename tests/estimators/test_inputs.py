"""Every estimator, through the awkward inputs that it can meet."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression

import skboot
from skboot import (
    Bootstrap,
    BootstrapTest,
    CorrelationTest,
    LogRankTest,
    ModelBootstrap,
    MonteCarloTest,
    MultiSampleTest,
    PairedTest,
    ParametricResampler,
    PermutationTest,
    QuantileCountTest,
    QuantileTest,
    SurvivalCurve,
    TwoSampleTest,
    UnimodalityTest,
    ValidationBootstrap,
)

X = np.array([12, 3, 7, 30, 18, 5, 9, 22, 14, 41, 2, 27, 16, 11, 35, 8], dtype=float)
SECOND = np.array([5, 1, 4, 9, 8, 3, 2, 6, 7, 12, 0, 15, 10, 13, 11, 14], dtype=float)
GROUP = np.arange(16) % 2
CELLS = pd.MultiIndex.from_arrays([GROUP, np.arange(16) // 8]).to_numpy()
EVENT = np.arange(16) % 5 != 4
SMALL = {"n_resamples": 59, "random_state": 0}


@dataclass
class Case:
    estimator: Any
    y: Any = None
    event: Any = None

    def fit(self, X=X, params=None, **changes):
        data = {"y": self.y, "event": self.event} | changes
        return clone(self.estimator).set_params(**params or {}).fit(X, **data)

    def __str__(self):
        return type(self.estimator).__name__ + ("" if self.event is None else "-censored")


CASES = [
    Case(Bootstrap(**SMALL)),
    Case(Bootstrap("median", **SMALL), event=EVENT),
    Case(BootstrapTest("std", 10, **SMALL)),
    Case(QuantileTest(null_value=10, **SMALL)),
    Case(QuantileTest(null_value=10, **SMALL), event=EVENT),
    Case(TwoSampleTest(**SMALL), GROUP),
    Case(TwoSampleTest(**SMALL), GROUP, EVENT),
    Case(MultiSampleTest(**SMALL), np.arange(16) % 3),
    Case(MultiSampleTest(**SMALL), np.arange(16) % 3, EVENT),
    Case(skboot.FactorialTest(**SMALL), CELLS),
    Case(LogRankTest(**SMALL), GROUP, EVENT),
    Case(SurvivalCurve("simultaneous", **SMALL), np.arange(16) % 3, EVENT),
    Case(PairedTest(**SMALL), SECOND),
    Case(CorrelationTest(**SMALL), SECOND),
    Case(PermutationTest(**SMALL), GROUP),
    Case(PermutationTest("median_difference", **SMALL), GROUP, EVENT),
    Case(MonteCarloTest("mean", stats.expon(scale=12), **SMALL)),
    Case(MonteCarloTest("std", ParametricResampler("expon", {"loc": 0}), **SMALL)),
    Case(QuantileCountTest(null_value=10, **SMALL)),
    Case(UnimodalityTest(**SMALL)),
    Case(ModelBootstrap(LinearRegression(), **SMALL), SECOND),
    Case(skboot.MetricBootstrap("mean_absolute_error", **SMALL), SECOND),
    Case(ValidationBootstrap(LinearRegression(), "r2", n_resamples=4, random_state=0), SECOND),
]
REFITS = ModelBootstrap | ValidationBootstrap
every = pytest.mark.parametrize("case", CASES, ids=str)
with_y = pytest.mark.parametrize("case", [c for c in CASES if c.y is not None], ids=str)
with_groups = pytest.mark.parametrize("case", [c for c in CASES if c.y is GROUP], ids=str)
with_event = pytest.mark.parametrize("case", [c for c in CASES if c.event is not None], ids=str)


def assert_same(a, b):
    np.testing.assert_allclose(a.statistic_, b.statistic_, rtol=1e-5)
    np.testing.assert_allclose(a.replicates_, b.replicates_, rtol=1e-4, atol=1e-5)


def assert_refused(case, message, X=X, params=None, **changes):
    estimator = clone(case.estimator).set_params(**params or {})
    with pytest.raises(ValueError, match=message):
        estimator.fit(X, **{"y": case.y, "event": case.event} | changes)
    assert not [name for name in vars(estimator) if name.endswith("_")]
    with pytest.raises(NotFittedError):
        estimator.score()


def read_only(x):
    x = x.copy()
    x.flags.writeable = False
    return x


def with_value(x, value):
    return np.where(np.arange(len(x)) == 3, value, x)


def test_the_cases_cover_every_estimator():
    assert {type(case.estimator).__name__ for case in CASES} == {
        *skboot.estimators.__all__,
        "MetricBootstrap",
        "ValidationBootstrap",
    }


CONTAINERS = {
    "list": list,
    "tuple": tuple,
    "integers": lambda x: x.astype(int),
    "float32": lambda x: x.astype(np.float32),
    "read-only": read_only,
    "masked": np.ma.array,
    "frame": lambda x: pd.DataFrame({"x": x}),
    "series": lambda x: pd.Series(x, index=list("ponmlkjihgfedcba")),
    "repeated index": lambda x: pd.Series(x, index=[0] * len(x)),
    "Int64": lambda x: pd.Series(x).astype("Int64"),
    "Float64": lambda x: pd.Series(x).astype("Float64"),
    "object": lambda x: pd.Series(x, dtype=object),
    "polars frame": lambda x: pl.DataFrame({"x": x}),
    "polars series": lambda x: pl.Series("x", x),
}


@every
def test_containers_give_one_result(case):
    clean, before = case.fit(), X.copy()
    for wrap in CONTAINERS.values():
        assert_same(case.fit(wrap(X)), clean)
    assert np.array_equal(X, before)


@every
def test_fit_keeps_no_view_of_the_input(case):
    x, y = X.copy(), None if case.y is None else case.y.copy()
    fitted = case.fit(x, y=y)
    x[:] = 0
    if y is not None:
        y[:] = 0
    pd.testing.assert_frame_equal(fitted.summary(), case.fit().summary())


@with_event
def test_event_codings(case):
    words = [np.where(EVENT, *pair) for pair in (("true", "false"), ("Yes", "NO"), (" TRUE", "no"))]
    for event in [
        EVENT.astype(int),
        EVENT.astype(float),
        list(EVENT),
        pd.array(EVENT, "boolean"),
        pl.Series(EVENT),
        *words,
    ]:
        assert_same(case.fit(event=event), case.fit())
    structured = np.array(list(zip(EVENT, X, strict=True)), dtype=[("status", "?"), ("days", "f8")])
    assert_same(case.fit(structured, event=None), case.fit())


@with_event
def test_bad_censored_data(case):
    for codes in (EVENT + 1, np.where(EVENT, "dead", "alive"), EVENT * 0.5, np.where(EVENT, 1, -1)):
        assert_refused(case, "Recode", event=codes)
    assert_refused(case, "no events", event=np.zeros(16))
    assert_refused(case, "negative", X - 5)
    assert_refused(case, "missing", event=with_value(EVENT, np.nan))
    assert_refused(case, "unequal lengths", event=EVENT[1:])


@with_groups
def test_group_labels(case):
    unused = pd.Categorical(np.where(GROUP, "a", "z"), categories=["none", "z", "a"])
    for labels in (np.where(GROUP, "treated", "control"), GROUP.astype(bool), unused, pd.Series(unused)):
        assert_same(case.fit(y=labels), case.fit())
    if isinstance(case.estimator, LogRankTest):
        assert_refused(case, "at least two groups", y=np.zeros(16))
    else:
        assert_refused(case, "exactly two groups", y=np.zeros(16))
        assert_refused(case, "exactly two groups", y=np.arange(16) % 3)


@with_y
def test_series_are_aligned_by_label(case):
    x, y = pd.Series(X), pd.Series(case.y)
    event = None if case.event is None else pd.Series(case.event).sample(frac=1, random_state=0)
    assert_same(case.fit(x, y=y[::-1], event=event), case.fit())
    assert_refused(case, "index labels", x, y=y.set_axis(range(1, 17)))
    assert_refused(case, "unequal lengths", y=case.y[1:])


@every
def test_arguments_by_column_name(case):
    columns = {name: value for name, value in (("y", case.y), ("event", case.event)) if value is not None}
    frame = pd.DataFrame({"x": X} | columns)
    assert_same(case.fit(frame, **{name: name for name in columns}), case.fit())
    assert list(frame.columns) == ["x", *columns]
    assert_refused(case, "must name one column", frame, strata="absent")


@every
def test_missing_and_infinite_values(case):
    for missing in (
        with_value(X, np.nan),
        with_value(X, None),
        pd.Series(with_value(X, np.nan)).astype("Float64"),
    ):
        assert_refused(case, "NaN", missing)
        omitted = case.fit(missing, {"nan_policy": "omit"})
        rest = {name: np.delete(v, 3) for name, v in (("y", case.y), ("event", case.event)) if v is not None}
        assert_same(omitted, case.fit(np.delete(X, 3), **rest))
        assert omitted.n_dropped_ == 1
    for policy in ("raise", "omit"):
        assert_refused(case, "inf", with_value(X, np.inf), {"nan_policy": policy})


@with_y
def test_missing_y_drops_the_row(case):
    assert_refused(case, "missing", y=with_value(case.y, np.nan))
    dropped = case.fit(params={"nan_policy": "omit"}, y=with_value(case.y, np.nan))
    assert_same(dropped, case.fit(with_value(X, np.nan), {"nan_policy": "omit"}))


@every
def test_data_that_are_no_numbers_or_too_few(case):
    assert_refused(case, "text|string", [f"{v:.0f},5" for v in X])
    assert_refused(case, "dates", pd.Series(pd.Timestamp("2020-01-01") + pd.to_timedelta(X, "D")))
    for n, message in ((0, "empty"), (1, "At least 2 rows")):
        assert_refused(
            case,
            message,
            X[:n],
            **{k: v[:n] for k, v in (("y", case.y), ("event", case.event)) if v is not None},
        )


@every
def test_bad_parameters(case):
    bad = {
        "confidence_level": (95, "pass 0.95"),
        "q": (50, "pass 0.5"),
        "alternative": ("two.sided", "'two-sided', 'less', 'greater'"),
        "interval": ("best", "'auto'"),
        "statistic": ("mode", "statistic must be"),
        "resampler": (skboot.EfronResampler, "not the class"),
        "nan_policy": ("propagate", "'raise', 'omit'"),
        "n_resamples": (100_000_001, "100 million"),
        "random_state": ("seed", "random_state"),
        "n_jobs": (0, "n_jobs"),
    }
    for name in bad.keys() & case.estimator.get_params().keys():
        assert_refused(case, bad[name][1], params={name: bad[name][0]})


@every
@pytest.mark.filterwarnings("ignore::skboot.exceptions.SkbootWarning")
@pytest.mark.parametrize("argument", ["event", "strata", "groups"])
def test_no_argument_is_ignored(case, argument):
    if isinstance(case.estimator, PairedTest) and argument == "groups":
        pytest.skip("with y, groups are the subjects of long data")
    clusters = np.arange(16) % (9 if isinstance(case.estimator, MultiSampleTest) else 8)
    value = {"event": np.arange(16) % 3 != 0, "strata": X > 12, "groups": clusters}[argument]
    try:
        changed = case.fit(**{argument: value})
    except ValueError as error:
        assert f"cannot honour {argument}" in str(error)
    else:
        assert not np.array_equal(changed.replicates_, case.fit().replicates_, equal_nan=True)


@every
@pytest.mark.parametrize(("shift", "unit"), [(1e9, 1), (0, 1e-12)])
def test_data_far_from_zero_or_tiny(case, shift, unit):
    if isinstance(case.estimator, MonteCarloTest | REFITS) or (shift and case.event is not None):
        pytest.skip("the answer depends on the origin or the unit")
    params, null = {}, getattr(case.estimator, "null_value", None)
    if null:
        params["null_value"] = null * unit + (0 if isinstance(case.estimator, BootstrapTest) else shift)
    second = (
        {"y": SECOND * unit + shift}
        if isinstance(case.estimator, PairedTest | skboot.MetricBootstrap)
        else {}
    )
    moved, clean = case.fit(X * unit + shift, params, **second), case.fit()
    if hasattr(clean, "pvalue"):
        assert moved.pvalue() == pytest.approx(clean.pvalue(), rel=1e-6)  # a formula shows the rounding
    if isinstance(case.estimator, CorrelationTest | LogRankTest | QuantileCountTest | UnimodalityTest):
        unit = 1
    assert moved.standard_error_ == pytest.approx(clean.standard_error_ * unit, rel=1e-5, abs=0, nan_ok=True)


@pytest.mark.parametrize(
    "case", [c for c in CASES if not isinstance(c.estimator, MonteCarloTest | REFITS)], ids=str
)
def test_timedeltas_are_reported_as_durations(case):
    null = getattr(case.estimator, "null_value", None)
    second = (
        {"y": pd.to_timedelta(SECOND, "D")}
        if isinstance(case.estimator, PairedTest | skboot.MetricBootstrap)
        else {}
    )
    timed = case.fit(
        pd.to_timedelta(X, "D"), {"null_value": pd.Timedelta(days=null)} if null else {}, **second
    )
    clean = case.fit()
    np.testing.assert_allclose(timed.replicates_, clean.replicates_)
    if isinstance(case.estimator, CorrelationTest | LogRankTest | QuantileCountTest | skboot.FactorialTest):
        assert timed.score() == pytest.approx(clean.score(), rel=1e-12)
    else:
        assert timed.score() / pd.Timedelta(days=1) == pytest.approx(clean.score())
        assert timed.summary()["time" if isinstance(timed, SurvivalCurve) else "estimate"].dtype.kind == "m"


@every
def test_failed_refit_keeps_the_earlier_fit(case):
    fitted = case.fit()
    before = fitted.summary()
    with pytest.raises(ValueError, match="NaN"):
        fitted.fit(with_value(X, np.nan), case.y, event=case.event)
    pd.testing.assert_frame_equal(fitted.summary(), before)


@every
def test_refit_forgets_the_earlier_fit(case):
    fitted = case.fit()
    fitted.summary()
    assert_same(fitted.fit(X**1.5, case.y, event=case.event), case.fit(X**1.5))


@every
def test_score_on_other_data_is_their_statistic(case):
    if isinstance(case.estimator, ValidationBootstrap):
        pytest.skip("it scores the model that it has fitted")
    assert case.fit().score(X**1.5, case.y, event=case.event) == pytest.approx(case.fit(X**1.5).score())


def as_columns(case):
    return {name: column for name, column in {"y": case.y, "event": case.event}.items() if column is not None}


@every
@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, dict])
def test_names_are_looked_up_in_data(case, kind):
    given = as_columns(case)
    if case.y is CELLS and kind is pl.DataFrame:
        pytest.skip("polars has no tuples")
    data = kind({"note": list("abcdefghijklmnop"), "x": X, **given})
    names = {name: name for name in given}
    fitted = case.fit("x", data=data, **names)
    assert_same(fitted, case.fit())
    own = fitted.summary()["apparent"] if isinstance(fitted, ValidationBootstrap) else fitted.score()
    np.testing.assert_allclose(fitted.score("x", data=data, **names), own)


@every
def test_counts_repeat_the_rows(case):
    counts = np.array([2, 1, 0, 3, 1, 1, 2, 1, 1, 4, 0, 1, 2, 1, 1, 2])
    repeated = {name: np.repeat(column, counts) for name, column in as_columns(case).items()}
    expected = case.fit(np.repeat(X, counts), **repeated)
    assert_same(case.fit(with_value(X, X[3]), counts=counts), expected)
    fitted = case.fit(pd.DataFrame({"x": np.where(counts > 0, X, np.nan), "n": counts}), counts="n")
    assert_same(fitted, expected)
    assert fitted.results_[0].n == expected.results_[0].n


@every
@pytest.mark.parametrize("bad", [-1, 0.5, np.nan, np.inf, 10**8])
def test_counts_that_count_nothing_are_refused(case, bad):
    assert_refused(case, "counts must", counts=with_value(np.ones(16), bad))


@pytest.mark.parametrize(
    "case", [c for c in CASES if c.y is not None and c.y is not CELLS and c.y.max() < 3], ids=str
)
@pytest.mark.parametrize("kind", [list, np.array, pd.Series, pl.Series])
def test_a_dict_holds_the_groups_in_the_order_given(case, kind):
    names, order = dict(zip(np.unique(case.y), "zma", strict=False)), np.argsort(case.y, kind="stable")

    def split(column):
        return None if column is None else {name: kind(column[case.y == k]) for k, name in names.items()}

    fitted = case.fit(split(X), y=None, event=split(case.event))
    event = None if case.event is None else case.event[order]
    assert_same(fitted, case.fit(X[order], y=case.y[order], event=event))
    assert fitted._data.y.names() == list(names.values())
