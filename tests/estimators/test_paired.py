import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.contingency_tables import mcnemar

from skboot import BootstrapTest, PairedTest
from skboot.exceptions import DegenerateWarning, SkbootWarning

BEFORE = np.array([12.1, 14.3, 9.8, 11.0, 15.2, 13.3, 10.4, 12.9, 16.0, 11.7])
AFTER = np.array([13.0, 14.1, 11.9, 12.2, 15.1, 15.0, 10.4, 14.8, 15.2, 13.9])


@pytest.fixture
def long():
    frame = pd.DataFrame(
        {"value": [*BEFORE, *AFTER], "visit": [1] * 10 + [2] * 10, "id": list("abcdefghij") * 2}
    )
    return frame.sample(frac=1, random_state=0)


def fit_long(frame, **options):
    return PairedTest(random_state=0, **options).fit(frame, "visit", groups="id")


def figures(test):
    return pytest.approx((test.score(), test.pvalue(), *test.confidence_interval()))


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_mean_agrees_with_scipys_enumeration(alternative):
    exact = stats.permutation_test(
        (AFTER, BEFORE),
        lambda a, b: round((a - b).sum(), 9),
        permutation_type="samples",
        alternative=alternative,
    )
    assert PairedTest(alternative=alternative).fit(BEFORE, AFTER).pvalue() == pytest.approx(exact.pvalue)


def test_random_flips_are_near_all_flips_for_any_workers():
    before, after = np.tile(BEFORE, 2)[:15], np.tile(AFTER, 2)[::-1][:15]
    exact, *drawn = (
        PairedTest(n_resamples=b, n_jobs=j, random_state=0).fit(before, after).pvalue()
        for b, j in ((2**15, 1), (30_000, 1), (30_000, 2))
    )
    assert drawn[0] == drawn[1] == pytest.approx(exact, abs=0.015)


def test_too_few_pairs_get_students_test():
    test, theirs = PairedTest().fit(BEFORE[:5], AFTER[:5]), stats.ttest_rel(AFTER[:5], BEFORE[:5])
    assert (test.pvalue(), *test.confidence_interval()) == pytest.approx(
        (theirs.pvalue, *theirs.confidence_interval())
    )
    assert test.interval_ == "Student's t (too few rows to permute)"


@pytest.mark.parametrize("statistic", ["mean", "median"])
def test_every_form_gives_one_result(long, statistic):
    options = {"statistic": statistic, "random_state": 0}
    wide, frame = PairedTest(**options).fit(BEFORE, AFTER), pd.DataFrame({"pre": BEFORE, "post": AFTER})
    assert wide.score() == pytest.approx(getattr(np, statistic)(AFTER - BEFORE))
    for other in (
        PairedTest(**options).fit(frame),
        PairedTest(**options).fit(frame, "post"),
        PairedTest(**options).fit(frame["pre"], frame["post"][::-1]),
        PairedTest(reference="pre", **options).fit(frame[["post", "pre"]]),
        fit_long(long, statistic=statistic),
    ):
        assert (wide.score(), wide.pvalue(), *wide.confidence_interval()) == figures(other)
    assert fit_long(long, reference=2).score(long) == pytest.approx(np.mean(BEFORE - AFTER))
    assert fit_long(long).by_group()["estimate"].to_dict() == pytest.approx(
        {1: BEFORE.mean(), 2: AFTER.mean()}
    )


@pytest.mark.parametrize("statistic", ["mean", "median", lambda x: stats.trim_mean(x, 0.1)])
def test_ratio_is_the_analysis_of_logarithms(statistic):
    options = {"n_resamples": 1999, "random_state": 0}
    ratio = PairedTest(statistic, 1.02, "ratio", **options).fit(BEFORE, AFTER)
    logs = PairedTest(statistic, np.log(1.02), **options).fit(np.log(BEFORE), np.log(AFTER))
    assert (np.exp(logs.score()), logs.pvalue(), *np.exp(logs.confidence_interval())) == figures(ratio)
    assert ratio.score(BEFORE, AFTER) == pytest.approx(ratio.score())
    np.testing.assert_allclose(ratio.replicates_, np.exp(logs.replicates_))
    assert ratio.confidence_interval(method="basic") == pytest.approx(
        np.exp(logs.confidence_interval(method="basic"))
    )


def test_median_is_the_one_sample_test_of_the_differences():
    theirs = BootstrapTest("median", random_state=0).fit(AFTER - BEFORE)
    ours = PairedTest("median", random_state=0).fit(BEFORE, AFTER)
    assert (theirs.score(), theirs.pvalue(), *theirs.confidence_interval()) == figures(ours)


@pytest.mark.parametrize("statistic", ["mean", "proportion"])
@pytest.mark.parametrize(
    ("ups", "downs", "n"), [(3, 0, 150), (0, 6, 20), (9, 2, 26), (0, 0, 12), (5, 7, 12), (8, 0, 8)]
)
def test_zeros_and_ones_get_mcnemars_test_and_the_melded_interval(rng, statistic, ups, downs, n):
    before, after = np.repeat([[0, 1], [1, 0], [1, 1]], [ups, downs, n - ups - downs], axis=0).T
    test = PairedTest(statistic, interval="mcnemar").fit(before.astype(bool), after)
    assert test.pvalue() == pytest.approx(mcnemar([[0, ups], [downs, 0]]).pvalue)

    def lower(wins, losses):
        def beta(a, b):
            ones, zeros = rng.standard_gamma([[a], [b]], (2, 400_000))
            return ones / (ones + zeros)

        lead, m = 2 * beta(wins, losses + 1) - 1, wins + losses
        return np.quantile(lead * np.where(lead > 0, beta(m, n - m + 1), beta(m + 1, n - m)), 0.025)

    assert test.confidence_interval() == pytest.approx((lower(ups, downs), -lower(downs, ups)), abs=0.005)


def test_three_changed_ratings_are_no_more_evidence_than_three_discordant_pairs():
    before = np.arange(150) % 5
    test = PairedTest().fit(before, before + (np.arange(150) < 3))
    assert test.pvalue() == 0.25 and test.confidence_interval().low < 0


def test_clusters_of_pairs_change_places_together():
    pairs = np.column_stack([BEFORE, AFTER])
    tripled = PairedTest().fit(np.repeat(pairs, 3, axis=0), groups=np.arange(30) // 3)
    assert tripled.pvalue() == pytest.approx(PairedTest().fit(pairs).pvalue())


def test_a_constant_change_is_warned_of():
    with pytest.warns(DegenerateWarning):
        assert PairedTest().fit(BEFORE, BEFORE + 0.1).confidence_interval() == pytest.approx((0.1, 0.1))


def test_incomplete_pairs_are_named_or_dropped_and_counted(long):
    lone = long.drop(index=12)
    with pytest.raises(ValueError, match="Subject 'c' has a value under one condition only"):
        fit_long(lone)
    lone.loc[4, "value"], lone.loc[7, "id"] = np.nan, None
    test, kept = fit_long(lone, nan_policy="omit"), ~np.isin(np.arange(10), [2, 4, 7])
    assert (test.n_dropped_, test.summary()["n"].item()) == (3, 7)
    assert test.pvalue() == PairedTest().fit(BEFORE[kept], AFTER[kept]).pvalue()


@pytest.mark.parametrize("nan_policy", ["raise", "omit"])
@pytest.mark.parametrize("extra", [{"value": 1.0, "visit": 2}, {"value": np.nan, "visit": 1}])
def test_a_third_value_is_always_an_error(long, nan_policy, extra):
    with pytest.raises(ValueError, match="Subject 'd' has more than one row"):
        fit_long(
            pd.concat([long, pd.DataFrame([extra | {"id": "d"}])], ignore_index=True), nan_policy=nan_policy
        )


def test_each_column_of_long_data_can_keep_its_own_pairs(long):
    test = fit_long(long.assign(other=long["value"].where(long.index != 3) ** 2), nan_policy="per_column")
    assert test.summary()["n"].tolist() == [10, 9] and test.n_dropped_.tolist() == [0, 1]
    assert test.score()[1] == pytest.approx(np.delete(AFTER**2 - BEFORE**2, 3).mean())


@pytest.mark.parametrize(
    ("options", "data", "message"),
    [
        ({}, {"event": [1] * 10}, "cannot honour event"),
        ({}, {"y": None}, "exactly two columns"),
        ({}, {"y": list("ab") * 5}, "groups=subject"),
        ({}, {"groups": np.arange(10)}, "exactly two conditions"),
        ({}, {"y": pd.to_timedelta(AFTER, "D")}, "durations and the other plain"),
        (
            {},
            {"y": [0, 1] * 5, "groups": np.arange(10) // 2, "strata": np.arange(10) < 3},
            "different strata",
        ),
        ({"contrast": "ratio"}, {"X": BEFORE - 10}, "positive values"),
        ({"contrast": "ratio", "null_value": 0}, {}, "positive number"),
        ({"statistic": "pearson"}, {}, "must be one of 'mean', 'median', 'proportion', 'std', 'var', or"),
        ({"statistic": "std", "contrast": "ratio"}, {}, "does not suit"),
        ({"statistic": "proportion"}, {}, "zeros and ones"),
        ({"reference": "z"}, {}, "reference must be one of"),
    ],
)
def test_errors(options, data, message):
    with pytest.raises(ValueError, match=message):
        PairedTest(**options).fit(**{"X": BEFORE, "y": AFTER} | data)


def test_labels_without_subjects_are_warned_of():
    with pytest.warns(SkbootWarning, match="looks like labels"):
        PairedTest().fit(BEFORE, [0, 1] * 5)
