import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from lifelines.datasets import load_rossi
from scipy import stats

from skboot import (
    BanksResampler,
    BetaProductResampler,
    BlockResampler,
    Bootstrap,
    EfronResampler,
    ParametricResampler,
    PermutationResampler,
    QuantileTest,
    RestrictedMean,
    SurvivalAt,
)
from skboot.exceptions import FallbackWarning, NotReachedWarning, SkbootWarning, UnreliableWarning


@pytest.mark.parametrize(("resampler", "limits"), [(EfronResampler(), (4560, 6050)), (None, (4560, 6027.6))])
def test_median_flow(resampler, limits, flow):
    options = {"resampler": resampler, "interval": "percentile", "n_resamples": 199_999, "random_state": 0}
    test = QuantileTest(null_value=5400, **options).fit(flow)
    assert test.confidence_interval(0.9) == pytest.approx(limits, abs=8)
    assert test.score() == 5370 and test.pvalue() > 0.1
    assert test.interval_ == "percentile"


@pytest.mark.parametrize(("arm", "median", "limits"), [(0, 23, (12.8, np.inf)), (1, 8, (4.0, 11.3))])
def test_leukaemia_medians(arm, median, limits, trial):
    rows = trial[trial["Rx"] == arm]
    test = QuantileTest(n_resamples=99_999, random_state=0).fit(rows["t"], event=rows["status"])
    assert isinstance(test.resampler_, BetaProductResampler)
    assert isinstance(test.kaplan_meier_, KaplanMeierFitter)
    assert test.score() == median == test.kaplan_meier_.median_survival_time_
    assert test.confidence_interval() == pytest.approx(limits, abs=0.15)


def test_rossi_median_is_not_reached():
    rossi = load_rossi()
    with pytest.warns(NotReachedWarning, match="median not reached"):
        test = QuantileTest(null_value=60, random_state=0).fit(rossi["week"], event=rossi["arrest"])
    assert (test.score(), *test.confidence_interval(), test.pvalue()) == (np.inf, 52, np.inf, 1)
    assert test.n_undefined_ == 9999


@pytest.mark.parametrize("interval", ["basic", "normal", "bca"])
def test_infinite_estimate_falls_back_to_the_percentile_interval(interval):
    with pytest.warns(NotReachedWarning), pytest.warns(FallbackWarning, match="fallback is the percentile"):
        test = QuantileTest(interval=interval, random_state=0).fit([2, 4, 6, 8, 10], event=[1, 0, 0, 0, 0])
    low, high = test.confidence_interval()
    assert np.isfinite(low) and high == test.score() == np.inf


def test_banks_warns_when_it_reports_its_assumed_tail():
    with pytest.warns(NotReachedWarning), pytest.warns(UnreliableWarning, match="censored"):
        QuantileTest(resampler=BanksResampler()).fit([2, 4, 6, 8, 10], event=[1, 0, 0, 0, 0])


@pytest.mark.parametrize("event", [[1] * 6, [1, 1, 1, 0, 0, 0]])
def test_curve_that_touches_one_half_has_reached_it(event):
    assert QuantileTest().fit(range(1, 7), event=event).score() == 3


def test_durations_tied_up_to_rounding():
    assert Bootstrap(SurvivalAt(0.4)).fit([0.1 + 0.2, 0.3, 0.5, 0.7], event=[1, 0, 1, 1]).score() == 0.75


@pytest.mark.parametrize("resampler", [None, EfronResampler(), BanksResampler()])
def test_durations_of_zero(resampler):
    test = QuantileTest(resampler=resampler, random_state=0).fit(
        [0, 0, 0, 1, 1, 2, 2, 3], event=[1, 0, 1, 1, 1, 1, 0, 1]
    )
    assert test.score() == 1 and not np.isnan(test.replicates_).any()


def test_timedeltas():
    days = pd.Series(pd.to_timedelta([1, 2, 3, 4, 5], "D"))
    test = QuantileTest(null_value=pd.Timedelta(hours=96), random_state=0).fit(days, event=[0, 0, 1, 1, 1])
    assert test.score() == pd.Timedelta(days=4) and test.pvalue() > 0.5
    low, high = test.confidence_interval()
    assert low < pd.Timedelta(days=3) and high == np.inf
    assert Bootstrap(np.median).fit(days).score() == pd.Timedelta(days=3)
    assert Bootstrap(RestrictedMean(pd.Timedelta(days=4))).fit(days, event=[0, 0, 1, 1, 1]).score().days == 3
    with pytest.raises(ValueError, match="needs a unit"):
        QuantileTest(null_value=4).fit(days)


def test_lists_of_levels_and_null_values(flow):
    test = QuantileTest([0.25, 0.5], [9000, 5400], random_state=0).fit(flow)
    assert list(test.summary().index) == ["quantile 0.25", "median"]
    assert test.pvalue()[0] < 0.001 < 0.5 < test.pvalue()[1]
    assert QuantileTest(0.5, [9000, 5400]).fit(flow).score().tolist() == [5370, 5370]
    with pytest.raises(ValueError, match="one for each of the 2"):
        QuantileTest([0.25, 0.5], [1, 2, 3]).fit(flow)


def test_row_order_does_not_matter(censored):
    times, event = censored
    forward, backward = (QuantileTest(random_state=0).fit(times[::s], event=event[::s]) for s in (1, -1))
    assert np.array_equal(forward.replicates_, backward.replicates_)


def test_pvalue_of_a_small_efron_median_by_enumeration():
    # The median of five draws is at most the second value when at least three draws are.
    test = QuantileTest(
        null_value=2, resampler=EfronResampler(), alternative="greater", n_resamples=99_999, random_state=0
    )
    assert test.fit([1, 2, 3, 4, 5]).pvalue() == pytest.approx(stats.binom.sf(2, 5, 0.4), abs=0.005)


def test_extreme_quantile_warns(flow):
    with pytest.warns(UnreliableWarning, match="minimum or maximum"):
        QuantileTest(0.99).fit(flow)


def test_events_passed_as_y_are_not_taken_silently(censored):
    with pytest.raises(ValueError, match=r"event=\.\.\."):
        QuantileTest().fit(*censored)
    with pytest.warns(SkbootWarning, match="y is not used"):
        QuantileTest().fit(censored[0][:, None], censored[1])


def test_no_event_before_the_time_keeps_one_in_the_interval(trial):
    low, high = (
        Bootstrap(SurvivalAt(0.5), random_state=0)
        .fit(trial["t"], event=trial["status"])
        .confidence_interval()
    )
    assert (low, high) == pytest.approx((0.025 ** (1 / 42), 1), abs=0.005)


def test_horizon_may_pass_a_curve_that_reached_zero():
    assert Bootstrap(RestrictedMean(99)).fit([1, 2, 6], event=[1, 1, 1]).score() == pytest.approx(3)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (Bootstrap("mean"), "RestrictedMean"),
        (Bootstrap(SurvivalAt(99)), "past the end of follow-up"),
        (Bootstrap(RestrictedMean(99)), "past the end of follow-up"),
        (QuantileTest(resampler=BanksResampler((0, 20))), "outside support"),
        (QuantileTest(resampler=PermutationResampler()), "only reorders"),
        (QuantileTest(not_reached="guess"), "'infinite', 'drop'"),
    ],
)
def test_errors_on_censored_data(estimator, message, trial):
    with pytest.raises(ValueError, match=message):
        estimator.fit(trial["t"], event=trial["status"])


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (Bootstrap("mean", resampler=BetaProductResampler()), "it draws curves"),
        (Bootstrap("proportion"), "zeros and ones"),
        (Bootstrap(resampler=BlockResampler(block_length=35)), "less than the 35 rows"),
    ],
)
def test_errors_on_complete_data(estimator, message, flow):
    with pytest.raises(ValueError, match=message):
        estimator.fit(flow)


def test_long_durations_come_back_whole():
    hours = pd.to_timedelta([10, 99_001, 200_000], "h")
    assert QuantileTest(resampler=EfronResampler()).fit(hours).score() == hours[1]


def test_labelled_null_values_are_matched_by_label(law):
    for nulls in (pd.Series({"gpa": 3, "lsat": 600}), {"gpa": 3, "lsat": 600}):
        assert QuantileTest(null_value=nulls).fit(law).summary()["null_value"].tolist() == [600, 3]
    with pytest.raises(ValueError, match="labels of null_value"):
        QuantileTest(null_value=pd.Series({"a": 3, "lsat": 600})).fit(law)


def test_estimate_outside_its_interval_warns(rng):
    with pytest.warns(UnreliableWarning, match="outside its own"):
        test = QuantileTest(resampler=ParametricResampler("norm"), interval="percentile", random_state=0)
        test.fit(rng.lognormal(size=300))


def test_median_of_many_ratings_is_known_exactly():
    test = QuantileTest(random_state=0).fit(np.repeat([1, 2, 3], 300))
    assert (test.interval_, test.confidence_interval()) == ("order statistics", (2, 2))
