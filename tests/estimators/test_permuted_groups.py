"""The permutation-calibrated defaults for two groups, against enumeration, theory and other libraries."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lifelines import KaplanMeierFitter
from scipy import optimize, stats
from statsmodels.stats.proportion import confint_proportions_2indep

from skboot import (
    BanksResampler,
    Bootstrap,
    EfronResampler,
    PermutationResampler,
    PermutationTest,
    Quantile,
    RestrictedMean,
    SurvivalAt,
    TwoSampleTest,
)
from skboot._methods.permutation.score_curves import PooledColumn
from skboot.exceptions import NotReachedWarning, SkbootWarning, UnreliableWarning

quiet = pytest.mark.filterwarnings("ignore::skboot.exceptions.SkbootWarning")


def stacked(a, b):
    return np.append(a, b), np.repeat([0, 1], [len(a), len(b)])


def every_labelling(y):
    return [np.isin(np.arange(len(y)), rows).astype(int) for rows in combinations(range(len(y)), y.sum())]


def t_statistic(test, value=None):
    comparison = test.results_[0].run.comparison(0)
    with np.errstate(all="ignore"):
        return comparison.t_functions[0](comparison.no_effect if value is None else value)


def welch(a, b, axis=0):
    return stats.ttest_ind(b, a, equal_var=False, axis=axis)


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("digits", [0, 1, 9])
def test_equal_groups_agree_with_scipys_enumeration(rng, alternative, digits):
    a, b = (100 + rng.normal([[0], [1]], 1.5, (2, 6))).round(digits)
    test = TwoSampleTest("mean", alternative=alternative).fit(*stacked(a, b))
    exact = stats.permutation_test((b, a), lambda b, a: round(b.sum() - 600, 10), alternative=alternative)
    assert test.pvalue() == pytest.approx(exact.pvalue)
    assert (test.interval_, test.results_[0].pvalue_error) == ("permutation (exact)", 0)


def test_unequal_groups_enumerate_welchs_pvalue(rng):
    x, y = stacked(rng.normal(0, 1, 7), rng.normal(1.5, 3, 4))
    every = np.array([welch(x[m == 0], x[m == 1])[:2] for m in every_labelling(y)])
    seen = welch(x[y == 0], x[y == 1])
    as_small = every[:, 1] <= seen.pvalue * (1 + 1e-9)
    assert TwoSampleTest("mean").fit(x, y).pvalue() == pytest.approx(as_small.mean())
    same_side = np.mean(as_small & (every[:, 0] * seen.statistic > 0))
    one_sided = TwoSampleTest("mean", alternative="greater" if seen.statistic > 0 else "less").fit(x, y)
    assert one_sided.pvalue() == pytest.approx(max(same_side, as_small.mean() / 2))


@pytest.mark.parametrize(
    ("sizes", "reason"), [((3, 3), "too few"), ((4, 4), "too few"), ((1500, 900), "too many")]
)
def test_welchs_test_stands_in_and_is_named(rng, sizes, reason):
    a, b = rng.normal(0, 1, sizes[0]), rng.normal(0.1, 2, sizes[1])
    test = TwoSampleTest("mean").fit(*stacked(a, b))
    assert test.interval_ == f"Welch's t ({reason} rows to permute)"
    assert test.pvalue() == pytest.approx(welch(a, b).pvalue)
    assert test.confidence_interval() == pytest.approx(welch(a, b).confidence_interval())


def test_named_permutation_does_not_give_way():
    test = TwoSampleTest("mean", interval="permutation").fit([1, 2, 3, 11, 12, 13], list("aaabbb"))
    assert test.pvalue() == pytest.approx(0.1)
    assert test.confidence_interval().low < 0 < test.confidence_interval(0.9).low


@quiet
@pytest.mark.parametrize(
    "statistic", ["median", Quantile(0.15), Quantile(0.9), RestrictedMean(0.5), SurvivalAt(0.5)]
)
@pytest.mark.parametrize("censored", [0, 0.3, 0.7])
def test_all_arrangements_at_once_equal_each_fitted_by_itself(rng, statistic, censored):
    x, y = rng.exponential(size=9), np.repeat([0, 1], [5, 4])
    event = rng.random(9) >= censored
    x[[0, -1]] += 1  # both groups are followed long enough
    event[[1, 6]] = True
    test = TwoSampleTest(statistic, interval="permutation").fit(x, y, event=event)
    comparison, plain = test.results_[0].run.comparison(0), []
    with np.errstate(all="ignore"):
        for labels in every_labelling(y):
            own = comparison.groups.pivots[0][1].observed(labels == 1, labels == 0)[0]
            plain.append(comparison.score(own(0.0)))
    np.testing.assert_allclose(np.sort(comparison.permuted.values[0]), np.sort(plain), atol=1e-8)


@pytest.mark.parametrize("q", [0.3, 0.5])
def test_quantile_statistic_is_the_least_sum_of_exact_beta_scores(rng, q):
    a, b = np.sort(rng.normal(0, 1, 25)), np.sort(rng.normal(0.9, 2, 31))
    grid = np.linspace(-1.2, 1.5, 100_001)

    def scores(x, at):
        k = np.arange(1, len(x) + 1)
        return np.interp(at, x, stats.norm.isf(stats.beta.cdf(q, k, len(x) + 1 - k)))

    test = TwoSampleTest(Quantile(q), n_resamples=99).fit(*stacked(a, b))
    for difference in (0, 1.7):
        least = np.sqrt((scores(a, grid) ** 2 + scores(b, grid + difference) ** 2).min())
        assert abs(t_statistic(test, difference).numerator) == pytest.approx(least, abs=0.02)


def test_survival_without_censoring_is_fishers_exact_test():
    x, y = stacked([1, 1, 2, 2, 3, 3, 8], [2, 7, 8, 9, 9, 9, 9])
    test = TwoSampleTest(SurvivalAt(5)).fit(x, y)
    assert test.pvalue() == pytest.approx(stats.fisher_exact([[6, 1], [1, 6]]).pvalue)


@pytest.mark.parametrize(("contrast", "name"), [("difference", "diff"), ("ratio", "ratio")])
def test_many_shares_get_the_score_interval_of_statsmodels(contrast, name):
    x, y = stacked(np.arange(1500) < 40, np.arange(900) < 45)
    ours = (
        TwoSampleTest(SurvivalAt(0.5), contrast=contrast, interval="formula").fit(x, y).confidence_interval()
    )
    assert ours == pytest.approx(confint_proportions_2indep(45, 900, 40, 1500, "score", name), rel=0.01)


def test_survival_is_worth_the_rows_that_give_greenwoods_variance(trial):
    test = TwoSampleTest(SurvivalAt(12), n_resamples=99).fit(trial["t"], trial["Rx"], event=trial["status"])
    treated = trial[trial["Rx"] == 0]
    table = KaplanMeierFitter().fit(treated["t"], treated["status"]).event_table.loc[:12]
    greenwood = (table["observed"] / (table["at_risk"] * (table["at_risk"] - table["observed"]))).sum()
    share, worth = test.results_[0].run.comparison(0).t_functions[0].args[1]
    assert share * (1 - share) / worth == pytest.approx(share**2 * greenwood)


def test_restricted_mean_of_whole_lives_is_the_mean(rng):
    data = stacked(rng.exponential(1, 8), rng.exponential(2, 13))
    area, mean = (TwoSampleTest(s, random_state=0).fit(*data) for s in (RestrictedMean(100), "mean"))
    assert (area.pvalue(), *area.confidence_interval()) == pytest.approx(
        (mean.pvalue(), *mean.confidence_interval())
    )


def test_ratio_of_means_is_fiellers(rng):
    a, b = rng.normal(10, 2, 3), rng.normal(30, 5, 4)
    for limit in TwoSampleTest("mean", contrast="ratio").fit(*stacked(a, b)).confidence_interval():
        assert welch(a * limit, b).pvalue == pytest.approx(0.05)


def test_superiority_is_mann_whitneys_share_with_a_pvalue_near_brunner_munzels(rng):
    a, b = rng.integers(1, 6, 60), rng.integers(2, 6, 45)
    test = TwoSampleTest("superiority", random_state=0).fit(*stacked(a, b))
    assert test.score() == pytest.approx(stats.mannwhitneyu(b, a).statistic / (60 * 45))
    assert stats.norm.isf(test.pvalue() / 2) == pytest.approx(-stats.brunnermunzel(b, a).statistic, rel=0.1)
    plain = [stats.mannwhitneyu(rng.choice(b, 45), rng.choice(a, 60)).statistic / 2700 for _ in range(400)]
    assert test.standard_error_ == pytest.approx(np.std(plain), rel=0.12)


def test_groups_that_do_not_overlap_are_not_certainly_superior():
    test = TwoSampleTest("superiority").fit(*stacked(np.arange(6), np.arange(10, 16)))
    assert (test.score(), test.pvalue()) == pytest.approx((1, 2 / 924))
    assert 0.5 < test.confidence_interval().low < 0.8 and test.confidence_interval().high == 1


def test_a_wild_value_does_not_move_the_limits_of_medians(rng):
    a, b = rng.normal(size=12), rng.normal(1.2, size=11)
    near, far = (TwoSampleTest(random_state=0).fit(*stacked(a, np.append(b, x))) for x in (50, 1e12))
    assert far.confidence_interval() == pytest.approx(near.confidence_interval(), rel=1e-9)


def test_hedges_g_has_the_noncentral_t_interval_and_the_pvalue_of_the_means():
    a = stats.norm.ppf((np.arange(20) + 0.5) / 20)
    test, means = (
        TwoSampleTest("mean", contrast=c, random_state=0).fit(*stacked(a, a + 0.9))
        for c in ("standardized", "difference")
    )
    d = 0.9 / a.std(ddof=1)
    assert test.score() == pytest.approx(d * (1 - 3 / (4 * 38 - 1)), rel=1e-4)
    exact = [
        optimize.brentq(lambda g, p=p: stats.nct.cdf(d * 10**0.5, 38, g * 10**0.5) - p, -1, 2.2)
        for p in (0.975, 0.025)
    ]
    assert test.confidence_interval() == pytest.approx(exact, abs=0.03)
    assert test.pvalue() == means.pvalue()


QUESTIONS = [
    *(
        (s, c)
        for s in ("mean", "median", Quantile(0.8), RestrictedMean(2), SurvivalAt(2))
        for c in ("difference", "ratio")
    ),
    ("superiority", "difference"),
    ("mean", "standardized"),
]


@quiet
@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.sampled_from(QUESTIONS),
    st.sampled_from(["two-sided", "less", "greater"]),
    st.tuples(
        st.integers(4, 14), st.integers(4, 14), st.sampled_from([0, 1, 9]), st.booleans(), st.booleans()
    ),
    st.integers(0, 10**6),
)
def test_limits_and_pvalues_agree_for_any_null_value(question, alternative, design, seed):
    (statistic, contrast), (m, n, digits, censored, adjusted), rng = (
        question,
        design,
        np.random.default_rng(seed),
    )
    x, y = stacked(1 + rng.exponential(2, m), 1 + rng.exponential(3, n))
    x[[0, 1, -2, -1]] += 2
    data = {"X": x.round(digits), "y": y, "strata": np.arange(m + n) % 2 if adjusted else None}
    if censored and statistic not in ("mean", "superiority"):
        data["event"] = (rng.random(m + n) < 0.7) | (np.arange(m + n) == 2)
    options = {"contrast": contrast, "alternative": alternative, "adjust_for_strata": adjusted}
    test = TwoSampleTest(statistic, n_resamples=399, random_state=0, **options)
    low, high = test.fit(**data).confidence_interval()
    least, most = test.results_[0].run.bounds
    near = [end + step for end in (low, high) for step in (-1e-4, 1e-4) if least < end + step < most]
    for null in [None, *near]:
        result = test.set_params(null_value=null).fit(**data).results_[0]
        assert (result.pvalue <= 0.05 + 1e-12) == (not low <= result.null_value <= high)


@quiet
@pytest.mark.parametrize(("statistic", "contrast"), QUESTIONS)
def test_swapping_the_groups_mirrors_exactly_and_workers_and_pickles_change_nothing(rng, statistic, contrast):
    data = stacked(1 + rng.exponential(2, 14), 1 + rng.exponential(3, 19))
    first, second, shared = (
        TwoSampleTest(statistic, contrast=contrast, reference=r, n_jobs=j, random_state=0).fit(*data)
        for r, j in ((0, 1), (1, 1), (0, 2))
    )
    mirror = np.reciprocal if contrast == "ratio" else lambda v: (statistic == "superiority") - np.array(v)
    assert first.pvalue() == pytest.approx(second.pvalue())
    assert first.confidence_interval() == pytest.approx(mirror(second.confidence_interval())[::-1])
    assert pickle.loads(pickle.dumps(shared)).summary().equals(first.summary())


def test_ratings_give_whole_limits_that_hold_the_estimate():
    a, b = np.repeat([1, 2, 3, 4, 5], [17, 13, 6, 3, 1]), np.repeat([1, 2, 3, 4, 5], [1, 3, 6, 16, 14])
    for unit in (1, 0.1):
        test = TwoSampleTest(random_state=0).fit(*stacked(a * unit, b * unit))
        assert np.divide(test.confidence_interval(), unit) == pytest.approx([2, 3], abs=1e-12)
    # These differ in all but the median.
    assert TwoSampleTest().fit(*stacked([1] * 18 + [3] * 22, [3] * 22 + [5] * 18)).pvalue() > 0.5


def test_replicates_wait_until_asked_for_and_are_those_of_each_group(rng):
    data, options = stacked(rng.normal(0, 1, 12), rng.normal(0, 3, 15)), {"random_state": 0}
    test, plain = (
        TwoSampleTest("mean", interval=i, **options).fit(*data) for i in ("permutation", "percentile")
    )
    assert test.results_[0].run._plain is None
    assert test.confidence_interval(method="percentile") == plain.confidence_interval()
    assert np.array_equal(test.replicates_, plain.replicates_) and test.bias_ == plain.bias_
    assert plain.confidence_interval(method="permutation") == test.confidence_interval()


def test_a_limit_beyond_the_data_says_so(rng):
    data = stacked(rng.normal(size=20), rng.normal(size=20))
    assert "assumed" in TwoSampleTest(Quantile(0.9)).fit(*data).interval_
    assert TwoSampleTest().fit(*data).interval_ == "permutation"


NO_EVENTS = {
    "X": np.append(np.arange(1, 21) / 2, np.linspace(8, 12, 20)),
    "y": np.repeat([0, 1], 20),
    "event": np.arange(40) < 16,
}


@pytest.mark.parametrize("options", [{}, {"resampler": EfronResampler()}, {"interval": "outward"}])
@pytest.mark.parametrize("statistic", [SurvivalAt(7), RestrictedMean(7)])
def test_an_arm_without_events_has_an_estimate_and_limits(statistic, options):
    test = TwoSampleTest(statistic, random_state=0, **options).fit(**NO_EVENTS)
    low, high = test.confidence_interval()
    assert 0 < low < test.score() < high and test.summary()["standard_error"].item() > 0
    arm = test.by_group().loc[1]
    assert arm["events"] == 0 and arm["low"] < arm["estimate"] == arm["high"]
    if isinstance(statistic, SurvivalAt):
        assert arm["low"] == pytest.approx(0.025 ** (1 / 20), abs=0.01)  # Clopper and Pearson's


def test_the_median_of_an_arm_without_events_has_only_a_lower_limit():
    with pytest.warns(NotReachedWarning):
        test = TwoSampleTest(random_state=0).fit(**NO_EVENTS)
    assert test.score() == test.confidence_interval().high == np.inf
    assert 0 < test.confidence_interval().low < 12 - 5
    # While five are at risk, the next event halves the curve with the chance 1 / 32.
    assert test.by_group().loc[1, "low"] == pytest.approx(NO_EVENTS["X"][-6])
    with pytest.raises(ValueError, match="no events"), pytest.warns(NotReachedWarning):
        TwoSampleTest(resampler=BanksResampler()).fit(**NO_EVENTS)


def test_a_share_of_zero_has_a_ratio():
    test = TwoSampleTest("proportion", contrast="ratio", random_state=0).fit(
        *stacked([1] * 9 + [0] * 21, [0] * 30)
    )
    assert test.score() == test.confidence_interval().low == 0 and 0.3 < test.confidence_interval().high < 0.6


@pytest.fixture
def confounded(rng):
    centre, arm = np.repeat([0, 1], 40), np.repeat([0, 1, 0, 1], [32, 8, 10, 30])
    return {"X": 20 + 5 * centre + rng.normal(size=80), "y": arm, "strata": centre}


@pytest.mark.parametrize(
    "statistic", ["mean", "median", "superiority", "std", lambda x: stats.trim_mean(x, 0.1)]
)
def test_adjusted_contrast_is_the_weighted_mean_over_strata(confounded, statistic):
    options = {"n_resamples": 399, "random_state": 0}
    test = TwoSampleTest(statistic, adjust_for_strata=True, **options).fit(**confounded)
    x, y = confounded["X"], confounded["y"]
    each = [TwoSampleTest(statistic, **options).fit(x[rows], y[rows]) for rows in (slice(40), slice(40, 80))]
    weights = np.array([32 * 8, 10 * 30]) / (32 * 8 + 10 * 30)
    assert (
        test.score() == test.score(**confounded) == pytest.approx(weights @ [part.score() for part in each])
    )
    assert test.standard_error_ == pytest.approx(
        np.hypot(*weights * [p.standard_error_ for p in each]), rel=0.2
    )
    assert test.pvalue() > 0.05


def test_confounding_is_warned_of_unless_the_shares_agree(confounded):
    with pytest.warns(UnreliableWarning, match="adjust_for_strata"):
        assert TwoSampleTest("mean").fit(**confounded).pvalue() < 0.001
    TwoSampleTest("mean").fit(**confounded | {"y": np.arange(80) % 2})


def test_adjusted_means_agree_with_enumeration_within_strata(rng):
    x, y, strata = (
        rng.normal(size=12) + np.repeat([0, 9], 6),
        np.tile([0, 0, 0, 1, 1, 1], 2),
        np.repeat([0, 1], 6),
    )

    def parts(values, labels):
        a, b = values[labels == 0], values[labels == 1]
        return b.mean() - a.mean(), a.var() + b.var()

    first, second = (np.array([parts(x[strata == s], m) for m in every_labelling(y[:6])]) for s in (0, 1))
    t = np.add.outer(first[:, 0], second[:, 0]) / np.sqrt(np.add.outer(first[:, 1], second[:, 1]))
    test = TwoSampleTest("mean", adjust_for_strata=True, alternative="greater").fit(x, y, strata=strata)
    assert test.pvalue() == pytest.approx(np.mean(t >= t[-1, -1]))


@quiet
def test_strata_of_one_pair_give_the_paired_t_test(rng):
    a, b = rng.normal(size=(2, 6))
    test = TwoSampleTest("mean", adjust_for_strata=True).fit(*stacked(a, b), strata=np.tile(np.arange(6), 2))
    assert t_statistic(test).studentized() == pytest.approx(stats.ttest_rel(b, a).statistic)


def test_a_stratum_that_lacks_a_group_is_reported(confounded):
    test = TwoSampleTest("mean", adjust_for_strata=True, random_state=0)
    whole = test.fit(**confounded).pvalue()
    more = {
        name: np.append(column, [v] * 3)
        for (name, column), v in zip(confounded.items(), (99, 1, 7), strict=True)
    }
    with pytest.warns(SkbootWarning, match="Stratum 7 lacks one of the groups.*3 row"):
        test.fit(**more)
    assert (test.pvalue(), test.n_dropped_, test.summary()["n"].item()) == (whole, 3, 80)


@pytest.mark.parametrize(
    "test", [TwoSampleTest(random_state=0), PermutationTest("median_difference", random_state=0)]
)
def test_by_group_is_each_groups_own_analysis(trial, test):
    table = test.fit(trial["t"], trial["Rx"], event=trial["status"]).set_params(statistic="x").by_group()
    assert list(table) == ["n", "estimate", "low", "high", "events"] and table.index.name == "group"
    for arm, rows in trial.groupby("Rx"):
        own = Bootstrap("median", random_state=1).fit(rows["t"], event=rows["status"])
        expected = [21, own.score(), *own.confidence_interval(), rows["status"].sum()]
        assert table.loc[arm].tolist() == pytest.approx(expected, rel=0.05)


def test_by_group_of_several_columns_keeps_units_and_its_seed(rng):
    frame = pd.DataFrame({"size": rng.normal(size=20), "wait": pd.to_timedelta(rng.integers(1, 99, 20), "h")})
    test = TwoSampleTest("mean").fit(frame, np.arange(20) % 2)
    table = test.by_group()
    assert list(table.index) == [("size", 0), ("size", 1), ("wait", 0), ("wait", 1)]
    assert table.loc[("wait", 1), "estimate"] == frame["wait"][1::2].mean() and table.equals(test.by_group())


def test_large_samples_of_a_quantile_are_resampled_and_agree_with_the_formula(rng):
    data = stacked(rng.normal(0, 1, 4000), rng.normal(0, 2, 3000))
    plain, censored = (
        TwoSampleTest(random_state=0).fit(data[0] + 20, data[1], event=e) for e in (None, [1] * 7000)
    )
    assert plain.interval_ == "percentile (too many rows to permute)"
    assert censored.interval_ == "large-sample score (too many rows to permute)"
    assert plain.confidence_interval() == pytest.approx(censored.confidence_interval(), abs=0.02)


@quiet
def test_an_adjusted_median_that_one_stratum_does_not_reach_has_no_upper_limit(confounded):
    event = (confounded["y"] == 0) | (confounded["strata"] == 1)
    test = TwoSampleTest(adjust_for_strata=True, random_state=0).fit(**confounded, event=event)
    assert test.score() == test.confidence_interval().high == np.inf


def test_adjusted_hedges_g_is_centred_on_its_estimate_when_the_strata_disagree(confounded):
    x = confounded["X"] + 6 * confounded["y"] * confounded["strata"]
    test = TwoSampleTest("mean", contrast="standardized", adjust_for_strata=True, random_state=0)
    assert np.mean(test.fit(**confounded | {"X": x}).confidence_interval()) == pytest.approx(test.score())


def test_a_difference_of_shares_stays_within_one():
    test = TwoSampleTest("mean", interval="permutation", alternative="less").fit(
        [0, 0, 0, 1, 1, 1], list("aaabbb")
    )
    assert test.confidence_interval().high == 1


def test_six_values_give_no_tiny_pvalue_for_medians():
    x, y = [1, 1.1, 0.9, 5, 5.5, 4.6], [0, 0, 0, 1, 1, 1]
    test = TwoSampleTest("median", n_resamples=99).fit(x, y)
    assert stats.ttest_ind(x[:3], x[3:]).pvalue < test.pvalue() < 0.01
    assert test.confidence_interval(1 - test.pvalue()).low == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("sizes", "q", "digits"), [((30, 30), 0.5, 9), ((7, 40), 0.3, 9), ((25, 18), 0.8, 1), ((3, 4), 0.5, 9)]
)
def test_reading_only_the_rows_between_two_quantiles_equals_reading_all(sizes, q, digits, rng, monkeypatch):
    X, y = rng.lognormal(size=(sum(sizes), 1)).round(digits), np.repeat([0, 1], sizes)
    test = TwoSampleTest(Quantile(q), interval="permutation", n_resamples=499, random_state=0)
    fast = test.fit(X, y).results_[0].permuted()[0]
    monkeypatch.setattr(
        PooledColumn,
        "meeting",
        lambda _, groups, q: (np.empty((2, len(groups[0]))), np.ones(len(groups[0]), bool)),
    )
    assert fast == pytest.approx(test.fit(X, y).results_[0].permuted()[0], abs=1e-9)


def test_columns_draw_their_shuffles_once_and_get_those_that_they_would_alone(rng, monkeypatch):
    X, y, test = rng.normal(size=(40, 3)), np.arange(40) % 2, TwoSampleTest(n_resamples=2999, random_state=0)
    alone, drawn, draw = [test.fit(column, y).pvalue() for column in X.T], [], PermutationResampler.as_rows
    monkeypatch.setattr(
        PermutationResampler, "as_rows", lambda *given: drawn.append(given[2]) or draw(*given)
    )
    assert test.fit(X, y).pvalue().tolist() == alone and sum(drawn) == 2999
    X[0, 1] = X[1, 2] = np.nan
    each = [test.set_params(nan_policy="omit").fit(column, y).pvalue() for column in X.T]
    assert test.set_params(nan_policy="per_column").fit(X, y).pvalue().tolist() == each
