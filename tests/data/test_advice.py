"""Each message is followed on the input that raised it, and must lead to the right answer."""

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter
from lifelines.statistics import logrank_test
from scipy import stats
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.metrics import f1_score, roc_auc_score
from sklearn.neighbors import KNeighborsClassifier

import skboot as sk
from skboot.exceptions import SkbootWarning

K = {"n_resamples": 99, "random_state": 0}
FEW = {"interval": "t", "n_resamples": 4, "random_state": 0}
rng = np.random.default_rng(0)
X, Z = pd.Series(rng.exponential(size=24)), rng.normal(size=(24, 1))
SEEN, ARM, SUBJECT = np.arange(24) % 4 > 0, np.repeat(["a", "b"], 12), np.tile(np.arange(12), 2)
DIGITS = np.where(ARM == "a", "1", "2")
CENTRE, GAPPY = SUBJECT // 4, X.where(np.arange(24) != 5)
CODES = pd.Series(1 + SEEN).where(np.arange(24) != 5)
RATINGS = pd.Series(pd.Categorical(["low", "high", None, "mid"] * 6, ["low", "mid", "high"], ordered=True))
WIDE = pd.DataFrame({"z": X[:12].to_numpy(), "a": GAPPY[:12].to_numpy() + 1})
A, B = [1, 2, 3, 2, 2, 1, 3, 2, 4, 2], [4, 5, 4, 5, 3, 5, 3, 4, 5, 5]
DIFFERENCE = X[12:].mean() - X[:12].mean()
KM = KaplanMeierFitter().fit(X, SEEN)
COX = CoxPHFitter().fit(pd.DataFrame({"t": X, "e": SEEN, "z": Z[:, 0]}), "t", "e").params_["z"]
MODEL = LogisticRegression().fit(Z, ARM)


def mean_test(**settings):
    return sk.TwoSampleTest("mean", **K | settings)


# The call, what its error must say, the call that follows the advice, and the right estimate.
ERRORS = {
    "ratings": (
        lambda: sk.Bootstrap().fit(RATINGS),
        r"cat.codes.where\(column.notna\(\)\)",
        lambda: sk.Bootstrap(nan_policy="omit").fit(RATINGS.cat.codes.where(RATINGS.notna())),
        1,
    ),
    "words": (
        lambda: sk.Bootstrap().fit(RATINGS.astype(object)),
        r"column.map\(\{'high': 0",
        lambda: sk.Bootstrap(nan_policy="omit").fit(
            RATINGS.astype(object).map({"low": 0, "mid": 1, "high": 5})
        ),
        2,
    ),
    "condition": (
        lambda: sk.Bootstrap("proportion", nan_policy="omit").fit(GAPPY),
        r"\(x == .*\).where\(x.notna\(\)\)",
        lambda: sk.Bootstrap("proportion", nan_policy="omit").fit((GAPPY > 1).where(GAPPY.notna())),
        (GAPPY.dropna() > 1).mean(),
    ),
    "status codes": (
        lambda: sk.Bootstrap(sk.SurvivalAt(1)).fit(X, event=CODES),
        r"status.map\(\{1: False, 2: True\}\)",
        lambda: sk.Bootstrap(sk.SurvivalAt(1), nan_policy="omit").fit(
            X, event=CODES.map({1: False, 2: True})
        ),
        KaplanMeierFitter().fit(X.drop(5), np.delete(SEEN, 5)).predict(1),
    ),
    "a column a group": (
        lambda: mean_test().fit(WIDE),
        r"\{name: X\[name\] for name in X.columns\}",
        lambda: mean_test(nan_policy="omit").fit({name: WIDE[name] for name in WIDE.columns}),
        WIDE["a"].mean() - WIDE["z"].mean(),
    ),
    "an array of groups": (
        lambda: mean_test().fit(X.to_numpy().reshape(2, 12).T),
        r"dict\(enumerate\(X.T\)\)",
        lambda: mean_test().fit(dict(enumerate(X.to_numpy().reshape(2, 12)))),
        DIFFERENCE,
    ),
    "two parts of a table": (
        lambda: mean_test().fit(X[:12], X[12:]),
        "stack",
        lambda: mean_test().fit({"a": X[:12], "b": X[12:]}),
        DIFFERENCE,
    ),
    "two measurements": (
        lambda: sk.MultiSampleTest("mean").fit(X[:12], X[12:].to_numpy()),
        "stack",
        lambda: sk.MultiSampleTest("mean", **K).fit({"a": X[:12], "b": X[12:]}),
        abs(DIFFERENCE),
    ),
    "two samples of times": (
        lambda: sk.LogRankTest().fit(X[:12], X[12:].to_numpy()),
        "stack",
        lambda: sk.LogRankTest(**K).fit({"a": X[:12], "b": X[12:]}),
        logrank_test(X[:12], X[12:]).test_statistic,
    ),
    "weights that count": (
        lambda: sk.Bootstrap().fit(X, sample_weight=SUBJECT),
        "counts",
        lambda: sk.Bootstrap(**K).fit(X, counts=SUBJECT),
        np.average(X, weights=SUBJECT),
    ),
    "clusters of pairs": (
        lambda: sk.PairedTest().fit(SEEN, ARM == "b", groups=CENTRE),
        "two columns of X",
        lambda: sk.PairedTest(**K).fit(np.c_[SEEN, ARM == "b"], groups=np.arange(24) // 3),
        0.5 - 0.75,
    ),
    "marks": (
        lambda: sk.MetricBootstrap("accuracy").fit(np.c_[SEEN, ARM == "b"] * 1, np.ones(24, int)),
        r"PairedTest\('proportion'\)",
        lambda: sk.PairedTest("proportion").fit(np.c_[SEEN, ARM == "b"] * 1),
        0.5 - 0.75,
    ),
    "models": (
        lambda: sk.MetricBootstrap().fit({"logistic": MODEL}, ARM),
        "predict_proba",
        lambda: sk.MetricBootstrap(**K).fit({"logistic": MODEL.predict_proba(Z)[:, 1]}, ARM),
        roc_auc_score(ARM, MODEL.predict_proba(Z)[:, 1]),
    ),
    "nested clusters": (
        lambda: sk.Bootstrap().fit(X, groups=pd.DataFrame({"row": range(24), "subject": SUBJECT})),
        "nested.*'subject'",
        lambda: sk.Bootstrap(**K).fit(X, groups=SUBJECT),
        X.mean(),
    ),
    "a pooled test in strata": (
        lambda: mean_test(pooled=True).fit(X, ARM, strata=CENTRE),
        r"Use pooled=False\.",
        lambda: mean_test().fit(X, ARM, strata=CENTRE),
        DIFFERENCE,
    ),
    "counting censored rows": (
        lambda: sk.QuantileCountTest().fit(X, event=SEEN, strata=CENTRE),
        "QuantileTest can",
        lambda: sk.QuantileTest(**K).fit(X, event=SEEN, strata=CENTRE),
        KM.median_survival_time_,
    ),
    "smoothing in clusters": (
        lambda: sk.Bootstrap(resampler=sk.KernelResampler()).fit(X, groups=SUBJECT),
        "EfronResampler can",
        lambda: sk.Bootstrap(resampler=sk.EfronResampler(), **K).fit(X, groups=SUBJECT),
        X.mean(),
    ),
    "a curve in strata": (
        lambda: sk.SurvivalCurve().fit(X, event=SEEN, strata=CENTRE),
        r"Bootstrap\(SurvivalAt",
        lambda: sk.Bootstrap(sk.SurvivalAt(1), **K).fit(X, event=SEEN, strata=CENTRE),
        KM.predict(1),
    ),
    "a censored correlation": (
        lambda: sk.CorrelationTest().fit(X, Z, event=SEEN),
        "CoxPHFitter",
        lambda: sk.ModelBootstrap(CoxPHFitter(), **FEW).fit(Z, X, event=SEEN),
        COX,
    ),
    "a censored mean": (
        lambda: mean_test(contrast="standardized").fit(X, ARM, event=SEEN),
        "a quantile, with a difference",
        lambda: sk.TwoSampleTest("median", **K).fit(X, ARM, event=np.ones(24)),
        np.sort(X[12:])[5] - np.sort(X[:12])[5],
    ),
    "a function of both groups": (
        lambda: sk.TwoSampleTest(lambda a, b: b.mean() - a.mean()).fit(X, ARM),
        "BootstrapTest with the labels as strata",
        lambda: sk.BootstrapTest(lambda a, b: b.mean() - a.mean(), **K).fit(X, strata=ARM),
        DIFFERENCE,
    ),
    "no coefficients": (
        lambda: sk.ModelBootstrap(KNeighborsClassifier()).fit(Z, ARM),
        r"predict_proba\(X_new\)",
        lambda: sk.ModelBootstrap(
            KNeighborsClassifier(), statistic=lambda m: m.predict_proba(Z[:1]), **K
        ).fit(Z, ARM),
        KNeighborsClassifier().fit(Z, ARM).predict_proba(Z[:1])[0],
    ),
    "a covariate of digits": (
        lambda: sk.ModelBootstrap(CoxPHFitter()).fit(pd.DataFrame({"arm": DIGITS}), X, event=SEEN),
        r"astype\(\{'arm': 'category'\}\)",
        lambda: sk.ModelBootstrap(CoxPHFitter(), **FEW).fit(
            pd.DataFrame({"arm": DIGITS}, dtype="category"), X, event=SEEN
        ),
        CoxPHFitter().fit(pd.DataFrame({"t": X, "e": SEEN, "b": ARM == "b"}), "t", "e").params_["b"],
    ),
    "a stratum of one": (
        lambda: sk.TwoSampleTest("std", adjust_for_strata=True).fit(X, ARM, strata=np.minimum(SUBJECT, 1)),
        "stratum 0, which has 1 row",
        lambda: sk.TwoSampleTest("std", adjust_for_strata=True, **K).fit(X, ARM, strata=np.zeros(24)),
        X[12:].std() - X[:12].std(),
    ),
}


@pytest.mark.parametrize("name", ERRORS)
def test_the_advice_of_an_error_works(name):
    call, advice, follow, expected = ERRORS[name]
    with pytest.raises(ValueError, match=advice):
        call()
    assert follow().score() == pytest.approx(expected)


def test_crossed_clusters_are_not_told_to_combine():
    with pytest.raises(ValueError, match="crossed, and two-way") as error:
        sk.ModelBootstrap(LinearRegression()).fit(Z, X, groups=pd.DataFrame({"firm": SUBJECT, "year": ARM}))
    assert "ngroup" not in str(error.value)


def test_a_null_is_not_told_to_draw_from_the_data():
    with pytest.raises(ValueError, match="cannot honour groups") as error:
        sk.MonteCarloTest("mean", sk.ParametricResampler("expon")).fit(X, groups=SUBJECT)
    assert "Efron" not in str(error.value)


@pytest.mark.parametrize(
    "test", [sk.MultiSampleTest("superiority"), sk.MultiSampleTest("mean"), sk.LogRankTest()]
)
def test_a_second_sample_of_ratings_is_warned_of(test):
    with pytest.warns(SkbootWarning, match="second sample"):
        test.set_params(**K).fit(A, B)
    assert test.fit({"a": A, "b": B}).pvalue() < 0.05


def test_a_second_sample_of_categories_is_warned_of():
    a, b = (pd.Categorical.from_codes(np.array(x) - 1, list("vwxyz"), ordered=True) for x in (A, B))
    with pytest.warns(SkbootWarning, match="second sample"):
        sk.MultiSampleTest("superiority", **K).fit(a, b)


@pytest.mark.parametrize(
    "y", [[1, 1, 1, 2, 2, 2, 3, 3, 3], [2, 0, 1, 1, 0, 2, 0, 2, 1], [2, 2, 2, 3, 3, 3, 4, 4, 4]]
)
def test_numbered_groups_of_a_design_are_silent(y):
    assert len(sk.MultiSampleTest("mean", **K).fit(A[:9], y).by_group()) == 3


@pytest.mark.parametrize(("values", "labels"), [(X[:19], [0] * 10 + [1] * 9), (A, [1, 2] * 5)])
def test_labels_as_the_second_value_are_warned_of(values, labels):
    for arguments in ((values, labels), (np.c_[values, labels],)):
        with pytest.warns(SkbootWarning, match="looks like labels"):
            sk.PairedTest(**K).fit(*arguments)


def test_events_in_the_place_of_groups_are_noted():
    assert "pass it as event" in " ".join(str(sk.LogRankTest(**K).fit(X, SEEN)).split())


def test_causes_without_a_code_for_censoring():
    status = 1 + np.arange(24) % 3
    with pytest.warns(SkbootWarning, match="No row counts as censored"):
        sk.Bootstrap(sk.CumulativeIncidence(1, 1), **K).fit(X, event=status)
    declared = pd.Categorical(status, [1, 2, 3, 9])
    for censored, event in ((0, status), (9, declared)):
        fitted = sk.Bootstrap(sk.CumulativeIncidence(1, 1, censored=censored), **K).fit(X, event=event)
        assert fitted.score() == pytest.approx(np.mean((X <= 1) & (status == 1)))


def test_an_abstention_is_said_to_be_a_class():
    truth = np.arange(24) % 3
    guess = np.append(-1, truth[1:])
    with pytest.warns(SkbootWarning, match="class of its own"):
        assert sk.MetricBootstrap("f1", **K).fit(guess, truth).score() == pytest.approx(
            f1_score(truth, guess, average="macro")
        )


@pytest.mark.parametrize(
    ("test", "counted"),
    [
        (sk.BootstrapTest(interval="percentile"), True),
        (sk.BootstrapTest(interval="t"), False),
        (sk.BootstrapTest(interval=sk.intervals.Normal()), False),
        (sk.TwoSampleTest("mean"), True),
        (sk.TwoSampleTest("mean", interval="formula"), False),
        (sk.MultiSampleTest("mean"), True),
        (sk.MultiSampleTest("mean", interval="t"), False),
        (sk.PermutationTest(), True),
    ],
)
def test_only_a_counted_pvalue_is_said_to_be_at_its_floor(test, counted):
    y = None if isinstance(test, sk.BootstrapTest) else ARM
    fitted = test.set_params(**K).fit(stats.norm.ppf(np.linspace(0.1, 0.9, 24)) + 9 * (ARM == "b") + 9, y)
    assert fitted.pvalue() <= 0.021
    assert ("as small as this many" in " ".join(str(fitted).split())) == counted


def test_follow_up_is_blamed_only_for_a_quantile():
    time, seen = np.arange(1.0, 25), np.arange(24) % 4 > 0
    ratio = sk.TwoSampleTest(sk.SurvivalAt(12.5), contrast="ratio", **K).fit(time, ARM, event=seen)
    assert np.isinf(ratio.confidence_interval().high) and "follow-up" not in str(ratio)


def test_rates_with_their_trials_are_told_to_count_successes_and_failures():
    ones, trials, arm = np.array([12, 30, 21, 44]), np.array([100, 300, 150, 350]), list("aabb")
    with pytest.warns(sk.exceptions.SkbootWarning, match="row of 1 with its successes"):
        sk.TwoSampleTest("mean", **K).fit(ones / trials, arm, counts=trials)
    test = sk.TwoSampleTest("proportion").fit([1] * 4 + [0] * 4, arm * 2, counts=[*ones, *(trials - ones)])
    assert test.score() == pytest.approx(65 / 500 - 42 / 400) and test.pvalue() > 0.1


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: sk.TwoSampleTest("rmst").fit(X, ARM), "RestrictedMean"),
        (lambda: sk.TwoSampleTest("proportion", contrast="odds_ratio").fit(SEEN, ARM), "LogisticRegression"),
        (lambda: sk.FactorialTest().fit("z ~ a", data=WIDE), "list of factors"),
        (lambda: sk.PairedTest(interval="mcnemar").fit(1 + SEEN, 1 + (ARM == "a")), "coded as 0 and 1"),
    ],
)
def test_common_first_guesses_are_led_to_the_right_call(call, advice):
    with pytest.raises(ValueError, match=advice):
        call()


def test_a_printed_model_speaks_of_a_penalty_and_of_weights_that_may_be_counts():
    shrunk = sk.ModelBootstrap(LogisticRegression(), **FEW).fit(Z, ARM, sample_weight=1 + SEEN)
    assert "C=np.inf" in str(shrunk) and "as counts" in " ".join(str(shrunk).split())
    assert "Note" not in str(sk.ModelBootstrap(LogisticRegression(C=np.inf)).fit(Z, ARM))
