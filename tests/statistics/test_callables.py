from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

from skboot import BanksResampler, Bootstrap, KernelResampler
from skboot.exceptions import UndefinedReplicatesWarning, UnreliableWarning


def fit(statistic, X, resampler=None, **keywords):
    options = {"interval": "percentile", "n_resamples": 199, "random_state": 0}
    return Bootstrap(statistic, resampler=resampler, **options).fit(X, **keywords)


@pytest.mark.parametrize("resampler", [None, KernelResampler()])
@pytest.mark.parametrize(
    "wrap", [np.asarray, pd.DataFrame, lambda d: d["gpa"], lambda d: pl.DataFrame(d.to_dict("list"))]
)
def test_function_gets_the_form_that_was_given(wrap, resampler, law):
    X, seen = wrap(law), set()

    def statistic(resample):
        seen.add((type(resample), resample.shape, tuple(getattr(resample, "columns", ()))))
        return np.mean(np.asarray(resample))

    fit(statistic, X, resampler)
    assert seen == {(type(X), X.shape, tuple(getattr(X, "columns", ())))}


def test_function_with_axis_runs_on_blocks_of_each_column(law):
    shapes = []

    def mean(x, axis):
        shapes.append(x.shape)
        return x.mean(axis=axis)

    result = fit(mean, law)
    assert (199, 15) in shapes and len(shapes) < 20
    assert result.score() == pytest.approx(law.mean().to_numpy())


@pytest.mark.parametrize("side", [0, -1])
def test_vector_valued_function_with_axis(side, flow):
    result = fit(lambda x, axis: np.stack([x.mean(axis=axis), -x.std(axis=axis)], axis=side), flow)
    assert result.replicates_.shape == (199, 2)
    assert (result.replicates_[:, 0] > 0).all() and (result.replicates_[:, 1] < 0).all()


def test_named_results_label_the_summary(law):
    assert list(fit(lambda d: d.mean(), law).summary().index) == ["lsat", "gpa"]
    assert list(fit(lambda d: {"a": d.gpa.mean(), "b": d.gpa.std()}, law).summary().index) == ["a", "b"]


def test_event_arrives_as_a_keyword(censored):
    times, event = censored
    assert (
        fit(lambda t, event: event.sum() / t.sum(), times, event=event).score() == event.sum() / times.sum()
    )
    with pytest.raises(ValueError, match="cannot honour event"):
        fit(np.median, times, event=event)


def test_function_may_change_its_argument(flow):
    def vandal(x):
        x -= 1000
        return x.mean()

    assert np.allclose(fit(vandal, flow).replicates_ + 1000, fit(lambda x: x.mean(), flow).replicates_)


def test_several_samples_through_strata_with_bca_equal_scipy(rng):
    a, b = rng.exponential(2, 15), rng.exponential(1, 25)
    frame = pd.DataFrame({"x": np.append(a, b), "arm": ["a"] * 15 + ["b"] * 25})

    def ratio(a, b, axis):
        return a.mean(axis=axis) / b.mean(axis=axis)

    ours = Bootstrap(ratio, interval="bca", n_resamples=20_000, random_state=0).fit(frame, strata="arm")
    theirs = stats.bootstrap((a, b), ratio, n_resamples=100_000, random_state=0)
    assert ours.confidence_interval() == pytest.approx(theirs.confidence_interval, rel=0.02)
    by_keyword = fit(
        lambda d, strata: d.x[strata == "a"].mean() / d.x[strata == "b"].mean(), frame, strata="arm"
    )
    by_column = fit(lambda d: d.x[d["arm"] == "a"].mean() / d.x[d["arm"] == "b"].mean(), frame, strata="arm")
    assert by_keyword.score() == pytest.approx(ours.score())
    assert np.array_equal(by_keyword.replicates_, by_column.replicates_)


def test_text_columns_reach_a_function_but_no_built_in():
    frame = pd.DataFrame({"x": [1.0, 2, 4, 8], "kind": list("aabb")})
    assert fit(lambda d: (d.kind == "a").mean() + d.x.mean(), frame).score() == 4.25
    with pytest.raises(ValueError, match="'kind' holds text"):
        fit("mean", frame)


def test_undefined_replicates_are_left_out(flow):
    with pytest.warns(UndefinedReplicatesWarning):
        result = fit(lambda x: x.mean() if x.mean() < 6500 else np.nan, flow)
    assert result.n_undefined_ == np.isnan(result.replicates_).sum() > 0
    assert result.confidence_interval().high < 6500


@pytest.mark.parametrize(
    "statistic", [np.max, min, np.ptp, lambda x: x.max() - x.min(), partial(np.quantile, q=0)]
)
def test_extremes_warn(statistic, flow):
    with pytest.warns(UnreliableWarning, match="minimum or maximum"):
        fit(statistic, flow)


def test_a_sum_has_no_bias_under_a_smoothed_scheme(flow):
    assert np.isnan(fit(np.sum, flow, BanksResampler()).bias_)


def test_censored_table_may_hold_negative_covariates():
    frame = pd.DataFrame({"t": [1.0, 2, 4, 8], "z": [-1, 0, 1, -2], "died": [1, 1, 1, 0]})
    assert fit(lambda d, event: d["z"][event].sum() / 7 + d["t"].mean(), frame, event="died").score() == 3.75
    with pytest.raises(ValueError, match="negative"):
        fit("median", frame, event="died")


def test_clusters_keep_their_labels_and_are_numbered_by_draw():
    frame = pd.DataFrame({"x": [1.0, 1, 20, 20, 300, 300], "firm": list("aabbcc")})

    def statistic(d, groups):
        assert d["firm"].map({"a": 1, "b": 20, "c": 300}).equals(d["x"].astype(int))
        assert np.bincount(groups).max() == 2
        return d["x"].mean()

    assert np.array_equal(*(fit(statistic, frame, groups=g).replicates_ for g in ("firm", frame["firm"])))


def test_any_keyword_counts_as_event_only_if_it_is_read(censored):
    times, event = censored
    assert fit(lambda t, **kw: kw["event"].mean(), times, event=event).score() == event.mean()
    with pytest.raises(ValueError, match="cannot honour event"):
        fit(lambda t, **kw: np.median(t), times, event=event)


def test_named_results_are_aligned_by_name():
    shares = fit(lambda d: d.value_counts(normalize=True), pd.Series(list("aabab" * 8)))
    assert shares.replicates_.mean(axis=0) == pytest.approx([0.6, 0.4], abs=0.015)
    assert shares.replicates_[:, 0].min() < 0.5


def test_methods_of_pandas(law):
    assert fit(pd.Series.median, law["lsat"]).score() == 580


@pytest.mark.parametrize(
    ("function", "message"),
    [(stats.describe, "one number or several"), (stats.pearsonr, "needs 2 arguments")],
)
def test_unsuitable_functions(function, message, flow):
    with pytest.raises(ValueError, match=message):
        fit(function, flow)
