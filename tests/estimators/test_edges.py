"""Ties, tiny groups, many classes and large skewed samples."""

from itertools import permutations

import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone

import skboot as sk
from skboot._methods.correlation import _normal_variance, _tied_variance
from skboot._methods.permutation import groups as by_rows
from skboot._methods.permutation.log_rank import LogRank
from skboot._methods.permutation.tallies import _deal
from skboot.exceptions import InvalidDataError, UnreliableWarning
from skboot.statistics._ranks import Kendall

K = {"n_resamples": 999, "random_state": 0}
quiet = pytest.mark.filterwarnings("ignore::skboot.exceptions.SkbootWarning")


def prose(test):
    return " ".join(str(test).split())


def revenue(rng, n):
    return (rng.random(n) < 0.05) * rng.lognormal(3, 1.3, n)


@pytest.mark.parametrize("sizes", [(3, 6), (4, 4), (2, 9), (3, 3)])
def test_separated_groups_get_the_exact_pvalue_of_ranks(sizes):
    values, y = np.arange(sum(sizes)), np.repeat([0, 1], sizes)
    exact = stats.mannwhitneyu(values[y == 0], values[y == 1], method="exact").pvalue
    test = sk.TwoSampleTest("superiority", **K).fit(values, y)
    assert test.pvalue() == pytest.approx(exact)
    assert ("No outcome could have been significant" in prose(test)) == (exact > 0.05)


def test_several_separated_groups_get_the_exact_pvalue_of_ranks():
    three = sk.MultiSampleTest("superiority", n_resamples=1999).fit(np.arange(9), np.arange(9) // 3)
    assert three.pvalue() == pytest.approx(6 / 1680)
    assert sk.MultiSampleTest("superiority", **K).fit(np.arange(16), np.arange(16) // 4).pvalue() == 0.001


def test_the_ranks_of_many_rows_agree_with_kruskal_and_wallis(rng):
    y = np.repeat([0, 1, 2], [400, 1000, 2000])
    values = rng.normal(size=len(y)) + 0.08 * (y == 0)
    expected = stats.kruskal(*(values[y == g] for g in range(3))).pvalue
    assert sk.MultiSampleTest("superiority").fit(values, y).pvalue() == pytest.approx(expected, rel=0.15)


@quiet
@pytest.mark.parametrize(
    ("test", "data", "exact"),
    [
        (sk.TwoSampleTest("mean"), ([7, 7, 8, 8], list("aabb")), 1 / 3),
        (sk.TwoSampleTest("mean"), ([7, 7, 7, 8, 8, 8], list("aaabbb")), 0.1),
        (sk.PairedTest(), ([1, 5, 9], [2, 6, 10]), 0.25),
        (sk.MultiSampleTest("mean"), ([7, 7, 8, 8, 9, 9], list("aabbcc")), 6 / 90),
    ],
)
def test_constant_groups_get_the_exact_pvalue(test, data, exact):
    assert test.fit(*data).pvalue() == pytest.approx(exact)
    assert f"no p-value below {exact:.2g}" in prose(test)


@quiet
@pytest.mark.parametrize(
    ("test", "data", "least"),
    [
        (sk.CorrelationTest("kendall"), ([1, 2, 3, 4], [1, 3, 2, 4]), 2 / 24),
        (sk.BootstrapTest("proportion", 0.5), ([1, 0, 1, 1, 1],), 2 / 32),
        (sk.TwoSampleTest("proportion"), ([0, 1, 1, 1], list("aabb")), 2 / 16),
        (sk.PermutationTest(), ([1, 2, 4, 8, 16, 32], list("aaabbb")), 0.1),
    ],
)
def test_a_test_that_could_not_reject_says_so(test, data, least):
    assert f"no p-value below {least:.2g}" in prose(test.fit(*data))


def test_a_triplicate_gets_students_interval():
    expected = stats.ttest_1samp([1.8, 2.4, 2.1], 1)
    test = sk.BootstrapTest("mean", 1, **K).fit([1.8, 2.4, 2.1])
    assert (test.pvalue(), *test.confidence_interval()) == pytest.approx(
        (expected.pvalue, *expected.confidence_interval())
    )


def test_one_tie_hardly_moves_a_difference_of_medians():
    days, seen = (
        np.array([32, 36, 29, 14, 27, 35, 230, 100, 74, 94, 70, 74.0]),
        [0, 1, 0, 1, 0, 0, 0, 1, 1, 1, 0, 1],
    )
    tied, untied = (
        sk.TwoSampleTest(**K).fit(days - gap * (np.arange(12) == 11), np.arange(12) // 6, event=seen).pvalue()
        for gap in (0, 0.001)
    )
    assert tied == pytest.approx(untied, abs=0.01)


def test_a_ratio_to_a_group_without_buyers_is_refused_and_its_advice_works():
    amounts, y = np.r_[np.zeros(12), np.arange(8) * 5], np.arange(20) // 10
    with pytest.raises(InvalidDataError, match="contrast='difference'"):
        sk.TwoSampleTest("mean", contrast="ratio").fit(amounts, y)
    assert sk.TwoSampleTest("mean", **K).fit(amounts, y).confidence_interval().low > 0


@quiet
def test_the_variance_of_tied_ranks_is_that_over_all_orderings():
    def variance(x, y):
        taus = [np.sum(np.sign(np.subtract.outer(x, x) * np.subtract.outer(o, o))) for o in permutations(y)]
        return np.var(taus) / np.prod([np.count_nonzero(np.subtract.outer(v, v)) for v in (x, y)])

    x, y = [1, 1, 1, 2, 2, 3], [1, 2, 2, 2, 2, 3]
    statistic = sk.CorrelationTest("kendall").fit(x, y).results_[0].run.statistic
    assert isinstance(statistic, Kendall)
    expected = variance(x, y) / variance(range(6), range(6))
    assert _tied_variance(statistic) / _normal_variance(statistic, 6) == pytest.approx(expected)


@quiet
def test_kendalls_tau_of_ratings_holds_its_level(rng):
    pairs = [p for p in rng.choice([3, 4, 5], (400, 2, 12), p=[0.1, 0.3, 0.6]) if p.std(axis=1).all()]
    pvalues = [sk.CorrelationTest("kendall", n_resamples=39, random_state=0).fit(*p).pvalue() for p in pairs]
    assert 0.01 < np.mean(np.array(pvalues) <= 0.05) <= 0.07


def test_tallies_are_dealt_as_shuffles_deal_them(rng):
    counts, sizes = np.array([3, 50, 1, 6]), np.array([10, 20, 30])
    dealt = _deal(counts, sizes, 20_000, rng)
    assert (dealt.sum(axis=0) == counts).all() and (sizes == dealt.sum(axis=2).T).all()
    for own, size in zip(dealt, sizes, strict=True):
        assert np.cov(own.T) == pytest.approx(stats.multivariate_hypergeom.cov(counts, size), abs=0.06)


@pytest.mark.parametrize(
    ("statistic", "more"),
    [
        ("mean", None),
        ("superiority", None),
        ("mean", "groups"),
        ("mean", "strata"),
        (sk.RestrictedMean(20), "event"),
    ],
)
def test_tallied_shuffles_agree_with_plain_ones(statistic, more, rng):
    rows = np.arange(900)
    values, y = revenue(rng, 900), rows >= 140
    values = np.where(values > 0, values, 500) if more == "event" else values
    given = {more: {"groups": rows // 2, "strata": rows % 2, "event": rows % 7 > 0}[more]} if more else {}
    test = sk.TwoSampleTest(statistic, n_resamples=3999, random_state=0)
    test.set_params(**{"adjust_for_strata": True} if more == "strata" else {})
    tallied, plain = (
        test.set_params(interval=name).fit(values, y, **given).results_[0].permuted()[0]
        for name in ("tallied_permutation", "permutation")
    )
    assert stats.ks_2samp(tallied.round(6), plain.round(6)).statistic < 0.08
    assert np.mean(tallied > np.quantile(plain, 0.97)) == pytest.approx(0.03, abs=0.015)


def test_a_formula_stands_in_by_skewness_and_balance(rng):
    rows, skewed, bell = np.arange(20_000), revenue(rng, 20_000), rng.normal(size=20_000)
    cases = [(skewed, rows < 1000), (skewed, rows % 2), (bell, rows < 1000)]
    methods = [sk.TwoSampleTest("mean", **K).fit(*case).method_ for case in cases]
    assert methods == ["tallied_permutation", "formula", "formula"]


def test_factors_of_many_skewed_rows_are_tallied(rng):
    rows = np.arange(2400)
    data = revenue(rng, 2400), np.c_[rows < 200, rows % 2]
    tallied, plain = (sk.FactorialTest(interval=name, **K).fit(*data) for name in ("auto", "permutation"))
    assert tallied.method_ == "tallied_permutation" and tallied.pvalue() == pytest.approx(
        plain.pvalue(), abs=0.07
    )
    ours, theirs = (test.comparisons("factor 1")[["low", "high"]].to_numpy() for test in (tallied, plain))
    assert ours == pytest.approx(theirs, abs=0.15 * np.ptp(theirs))


@quiet
@pytest.mark.parametrize("contrast", ["difference", "ratio"])
@pytest.mark.parametrize(("digits", "censored"), [(9, False), (0, False), (1, True), (0, True)])
def test_many_strata_at_once_give_what_they_give_one_by_one(contrast, digits, censored, rng, monkeypatch):
    rows, found = np.arange(300), []
    given = {"strata": rows // 10} | ({"event": rng.random(300) < 0.9} if censored else {})
    values = rng.lognormal(1, size=300).round(digits) + 1
    for few in (20, 99):
        monkeypatch.setattr(by_rows, "_FEW_STRATA", few)
        test = sk.TwoSampleTest(contrast=contrast, adjust_for_strata=True, interval="formula").fit(
            values, rows % 2, **given
        )
        found.append([test.results_[0].ends.tail(-1, value) for value in (0.01, 0.5, 1, 1.1, 2, 50)])
    assert found[0] == pytest.approx(found[1])


@pytest.mark.parametrize(
    "statistic", ["median", sk.Quantile(0.001), sk.RestrictedMean(1), sk.SurvivalAt(2)], ids=repr
)
def test_coarse_curves_give_the_limits_of_fine_ones(statistic, rng):
    data = {"X": rng.exponential(size=10_500), "event": rng.random(10_500) < 0.8}
    coarse, fine = (
        sk.Bootstrap(statistic, resampler=resampler, interval="percentile", **K).fit(**data)
        for resampler in (None, sk.BetaProductResampler())
    )
    assert len(coarse.resampler_.times_) < len(fine.resampler_.times_) / 5
    assert coarse.confidence_interval() == pytest.approx(
        fine.confidence_interval(), abs=0.4 * fine.standard_error_
    )


@pytest.mark.parametrize("alternative", ["two-sided", "less"])
def test_the_log_rank_test_of_many_events_agrees_with_shuffling(alternative, rng, monkeypatch):
    y = np.arange(10_002) % 2
    test, times = sk.LogRankTest(alternative=alternative, **K), rng.exponential(size=10_002).round(1) + 0.1
    drawn = test.fit(times, y, event=times < 9).pvalue()
    assert test.method_ == "chi_square"
    monkeypatch.setattr(LogRank, "is_ample", False)
    assert test.fit(times, y, event=times < 9).pvalue() == pytest.approx(drawn, abs=0.07)


def test_columns_of_many_events_are_adjusted_as_separate_tests(rng):
    times, y = rng.exponential(size=(10_002, 4)), np.arange(10_002) % 2
    test = sk.LogRankTest(random_state=0).fit(times, y, event=np.ones(10_002, dtype=bool))
    assert test.pvalue(adjust="max_t").min() == pytest.approx(1 - (1 - test.pvalue().min()) ** 4, abs=0.02)


def test_arms_that_share_no_stratum_add_no_degree_of_freedom(rng):
    y = np.arange(12_000) % 4
    test = sk.LogRankTest(random_state=0).fit(
        rng.exponential(1 + 0.04 * (y == 0)), y, event=y >= 0, strata=y % 2
    )
    assert test.method_ == "chi_square" and test.pvalue() == pytest.approx(
        stats.chi2.sf(test.score(), 2), abs=0.01
    )


@quiet
@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize(("share", "method"), [(10, "permutation"), (2, "tallied_permutation")])
def test_tallies_serve_only_where_the_strata_that_vary_most_are_like_the_rest(share, method, clustered, rng):
    rows = np.arange(3000).repeat(1 + clustered)
    large = rows < 200
    amounts = (rng.random(len(rows)) < 0.2) * rng.lognormal(3, 1.5, len(rows)) * np.where(large, 100, 1)
    test = sk.TwoSampleTest("mean", adjust_for_strata=True, n_resamples=39, random_state=0)
    assert (
        test.fit(amounts, rows % np.where(large, share, 2) == 0, strata=large, groups=rows).method_ == method
    )


def test_a_stray_label_of_one_model_is_not_held_against_another():
    truth = [0, 1, 2] * 10
    with pytest.warns(UserWarning, match="'b' predicts 3") as given:
        test = sk.MetricBootstrap("precision", **K).fit({"right": truth, "b": [3, *truth[1:]]}, truth)
    assert test.score().tolist() == [1, 0.75] and len(given) == 1


def test_replicates_of_many_rows_wait_until_they_are_asked_for(rng):
    test = sk.CorrelationTest("pearson", n_resamples=99, random_state=0).fit(*rng.normal(size=(2, 10_001)))
    assert test.results_[0].drawn is None and test.standard_error_ == pytest.approx(0.01, rel=0.25)


@quiet
def test_accuracy_of_free_answers_varies_as_a_share_does(rng):
    truth, right = rng.integers(1000, size=200), rng.random(200) < 0.7
    test = sk.MetricBootstrap("accuracy", **K)
    assert test.fit(truth + ~right, truth).standard_error_ == pytest.approx(stats.sem(right), rel=0.1)
    width = np.ptp(test.fit(truth + ~right, truth, groups=np.arange(200) // 4).confidence_interval())
    assert width == pytest.approx(3.92 * stats.sem(right.reshape(50, 4).mean(axis=1)), rel=0.2)
    with pytest.warns(UnreliableWarning, match="Many classes"):
        labels = np.where(truth < 100, truth, -1).astype(str)
        sk.MetricBootstrap(lambda y, guess: np.mean(y == guess), **K).fit(
            np.where(right, labels, "-1"), labels
        )


def test_classes_of_one_row_are_about_as_certain_as_the_signs_of_those_rows():
    truth = np.r_[np.zeros(100, int), np.arange(1, 61)]
    a, b = truth.copy(), truth.copy()
    a[100:118], b[118:130] = 0, 0
    test = sk.MetricBootstrap("balanced_accuracy", **K).fit({"a": a, "b": b}, truth)
    assert test.comparisons()["pvalue"][0] == pytest.approx(2 * stats.norm.sf(6 / np.sqrt(30)), abs=0.08)


SKEWED, BELL = (
    np.exp(1.5 * stats.norm.ppf(np.linspace(0.01, 0.99, 40))),
    stats.norm.ppf(np.linspace(0.01, 0.99, 40)),
)
TURN = np.arange(40) * 7 % 40


@pytest.mark.parametrize(
    ("test", "data", "advice", "other"),
    [
        (sk.Bootstrap("var"), lambda x: (x,), "scipy.stats.iqr", {"statistic": stats.iqr}),
        (sk.Bootstrap("mean"), lambda x: (x,), "Use 'median'", {"statistic": "median"}),
        (sk.CorrelationTest("pearson"), lambda x: (x, x[TURN]), "Use 'kendall'", {"statistic": "kendall"}),
        (sk.PairedTest(), lambda x: (BELL, BELL + x), "Use 'median'", {"statistic": "median"}),
        (sk.TwoSampleTest("mean"), lambda x: (x, TURN % 2), "'superiority'", {"statistic": "superiority"}),
    ],
)
def test_a_known_miss_is_printed_with_an_alternative_that_works(test, data, advice, other):
    test.set_params(n_resamples=199, random_state=0)
    assert advice in prose(test.fit(*data(SKEWED))) and "skewed" not in prose(test.fit(*data(BELL)))
    assert "skewed" not in prose(test.set_params(**other).fit(*data(SKEWED)))


def test_a_tiny_group_and_large_errors_are_remarked_on():
    assert "says little of its own spread" in prose(sk.TwoSampleTest("mean", **K).fit(BELL, TURN < 3))
    errors = sk.MetricBootstrap("mean_squared_error", **K)
    assert "mean_absolute_error" in prose(errors.fit(BELL + SKEWED, BELL))
    assert "mean_absolute_error" not in prose(errors.fit(BELL + np.sign(BELL[TURN]) + BELL / 9, BELL))


@quiet
def test_thinned_shuffles_agree_with_plain_ones(rng):
    rows = np.arange(2600)
    data = rng.exponential(size=2600), rows >= 18
    test = sk.TwoSampleTest(sk.Quantile(0.95), **K)
    thinned, plain = (clone(test).set_params(interval=name).fit(*data) for name in ("auto", "permutation"))
    assert thinned.method_ == "thinned_permutation"
    assert stats.ks_2samp(*(one.results_[0].permuted()[0] for one in (thinned, plain))).statistic < 0.08


def test_a_few_equal_values_get_the_sign_test():
    with pytest.warns(sk.exceptions.DegenerateWarning, match="all equal"):
        test = sk.BootstrapTest("mean", 5, **K).fit([7, 7, 7])
    assert test.pvalue() == 0.25 and test.confidence_interval() == (-np.inf, np.inf)


@quiet
def test_clusters_without_an_event_are_not_as_certain_as_their_rows():
    times, test = np.linspace(2, 3, 60), sk.Bootstrap(sk.SurvivalAt(1), **K)
    low = test.fit(times, event=times > 0, groups=np.arange(60) // 6).confidence_interval().low
    assert low == pytest.approx(stats.binomtest(10, 10).proportion_ci().low, abs=0.1)


@quiet
def test_a_guess_for_an_unreached_quantile_is_remarked_on():
    for rule in ("drop", "last_event", "exponential", "infinite"):
        test = sk.Bootstrap(sk.Quantile(0.6, not_reached=rule), **K).fit(
            np.arange(1, 13), event=np.arange(12) < 8
        )
        assert ("not_reached='infinite'" in prose(test)) == (rule != "infinite")


@quiet
@pytest.mark.parametrize("design", ["plain", "adjusted", "uneven strata", "clusters"])
def test_a_small_group_of_zeros_is_as_likely_as_chance_makes_it(design, rng):
    units = np.repeat(np.arange(3000), 1 + np.arange(3000) % 3 * (design == "clusters"))
    values = ((rng.random(3000) < 0.2) * (np.arange(3000) >= 6))[units] * rng.lognormal(units % 2, 1)
    strata = units % 2 * (units >= 6) if design == "uneven strata" else units % 2
    given = {"plain": {}, "clusters": {"groups": units}}.get(design, {"strata": strata})
    test = sk.TwoSampleTest("mean", adjust_for_strata=design == "adjusted", **K).fit(
        values, units < 6, **given
    )
    assert test.method_ == "tallied_permutation" and test.pvalue() > 0.5 * 0.8**6
    assert "All the values of a group are equal" in prose(test)


def test_a_small_skewed_group_does_not_hide_a_difference_of_two_large_ones(rng):
    y = np.where(np.arange(6000) < 6, 2, np.arange(6000) % 2)
    test = sk.MultiSampleTest("mean", **K).fit(revenue(rng, 6000) * (1 + 3 * y), y)
    assert test.pvalue() < 0.01 and test.comparisons()["low"][0] > 0
