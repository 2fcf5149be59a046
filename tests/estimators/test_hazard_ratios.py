"""The log-rank test's hazard ratios and pairs, Gray's test, and the curves that go with them."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter
from lifelines.datasets import load_larynx
from lifelines.statistics import pairwise_logrank_test

from skboot import Bootstrap, CumulativeIncidence, LogRankTest, ModelBootstrap, SurvivalCurve
from skboot.exceptions import IncompatibleMethodError, InvalidDataError, InvalidParameterError

K = {"n_resamples": 999, "random_state": 0}
LARYNX = load_larynx().assign(stage=lambda d: d[["Stage_II", "Stage_III", "Stage_IV"]] @ [1, 2, 3] + 1)
ROWS = np.arange(120)
TIME, CAUSE, ARM = ROWS * 37 % 23 + 1 + 3 * (ROWS % 3 == 0), (ROWS**2 + ROWS // 7) % 5 % 3, ROWS % 3
CENTRE, TWO = ROWS // 10 % 2, ARM < 2


@pytest.mark.parametrize("design", [{}, {"strata": CENTRE}, {"groups": ROWS // 4}, {"entry": TIME // 3}])
def test_the_hazard_ratio_is_that_of_the_cox_model(design):
    test = LogRankTest(confidence_level=0.99, **K).fit(TIME, ARM == 0, event=CAUSE > 0, **design)
    frame = pd.DataFrame({"first": ARM == 0} | ({"centre": CENTRE} if "strata" in design else {}))
    cox = ModelBootstrap(
        CoxPHFitter(strata="centre" if "strata" in design else None), confidence_level=0.99, **K
    )
    expected = cox.fit(frame, TIME, event=CAUSE > 0, **design).summary().filter(like="ratio").to_numpy()
    assert test.summary().filter(like="ratio").to_numpy() == pytest.approx(expected, rel=1e-3)
    assert test.confidence_interval() == pytest.approx(expected[0, 1:], rel=1e-3)
    assert f"{test.comparisons()['estimate'].item():.4g}" in str(test)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("cause", [None, 1])
def test_the_limits_exclude_one_exactly_when_the_test_rejects(alternative, cause, rng):
    for n in (6, 10, 16, 40):
        times, y, event = rng.exponential(1 + np.arange(n) % 2), np.arange(n) % 2, np.arange(n) % 5 % 3
        test = LogRankTest(cause=cause, alternative=alternative, **K)
        pvalue = test.fit(times, y, event=event if cause else event > 0).pvalue()
        for rate in (0.05, 0.999 * pvalue, min(1.001 * pvalue, 0.9999)):
            low, high = test.confidence_interval(1 - rate)
            assert low <= high and (low > 1 or high < 1) == (pvalue <= rate)


def test_pairs_are_those_of_lifelines_with_bonferronis_rule():
    test = LogRankTest(**K).fit("time", "stage", event="death", data=LARYNX)
    table, theirs = (
        test.comparisons(),
        pairwise_logrank_test(LARYNX["time"], LARYNX["stage"], LARYNX["death"]),
    )
    assert [*zip(table["reference"], table["group"], strict=True)] == [*combinations(range(1, 5), 2)]
    assert table["chi_square"].to_numpy() == pytest.approx(theirs.test_statistic)
    assert table["pvalue"].to_numpy() == pytest.approx(np.minimum(6 * theirs.p_value, 1), abs=0.1)
    assert ((table["low"] > 1) == (table["pvalue"] <= 0.05)).all()
    assert pickle.loads(pickle.dumps(test.set_params(rho=1))).comparisons().equals(table)
    against = LogRankTest(reference=4, **K).fit("time", "stage", event="death", data=LARYNX).comparisons()
    assert against["estimate"].to_numpy() == pytest.approx(
        1 / table["estimate"][table["group"] == 4].to_numpy()
    )


def test_pairs_without_events_or_with_weights_claim_no_ratio():
    quiet = LogRankTest(**K).fit(TIME, ARM, event=(CAUSE > 0) & (ARM == 2)).comparisons()
    assert (
        quiet.loc[0, ["low", "high", "pvalue"]].tolist() == [0, np.inf, 1] and quiet["estimate"][1] == np.inf
    )
    weighted = LogRankTest(rho=1, **K).fit(TIME, TWO, event=CAUSE > 0)
    assert weighted.comparisons()[["estimate", "low"]].isna().all(axis=None) and "ratio" not in str(weighted)
    with pytest.raises(IncompatibleMethodError, match="with weights"):
        weighted.confidence_interval()


@pytest.mark.parametrize(
    ("cause", "rows", "strata", "expected"),
    [
        (1, ROWS, None, 3.36497738),
        (2, ROWS, None, 0.16536183),
        (1, ROWS, CENTRE, 2.92942288),
        (1, TWO, None, 3.190295748),
    ],
)
def test_grays_statistic_is_that_of_cmprsk(cause, rows, strata, expected):
    test = LogRankTest(cause=cause, **K).fit(TIME[rows], ARM[rows], event=CAUSE[rows], strata=strata)
    assert test.score() == pytest.approx(expected, rel=1e-7)


def test_grays_ratio_is_that_of_cmprsk_and_its_exact_pvalue_a_count():
    test = LogRankTest(cause=1, **K).fit((TIME + ROWS / 1000)[TWO], ARM[TWO], event=CAUSE[TWO])
    assert test.comparisons()["estimate"].item() == pytest.approx(2.2330598, rel=1e-5)
    assert test.by_group()["competing"].sum() == (CAUSE[TWO] == 2).sum() and "Gray" in test.plot().get_title()
    times, causes = np.arange(1, 9), [1, 2, 1, 1, 0, 2, 1, 0]
    test.fit(times, times > 4, event=causes)
    each = [test.score(times, np.isin(times, own), event=causes) for own in combinations(times, 4)]
    assert test.exact_ and test.pvalue() == pytest.approx(np.mean(each >= test.score() - np.float64(1e-9)))


def test_grays_variance_between_clusters_is_near_his_own_and_sees_through_copies(rng):
    times, causes, y = rng.exponential(size=900), rng.integers(3, size=900), np.arange(900) % 3
    times, test = times * (1 + 0.3 * (y == 1)), LogRankTest(cause=1, n_resamples=1)
    causes[(y == 1) & (rng.random(900) < 0.15)] = 2
    rows, strata = np.arange(900).repeat(2), np.arange(900) // 450
    copies = test.fit(
        times[rows] + 1e-6 * (np.arange(1800) % 2),
        y[rows],
        event=causes[rows],
        groups=rows,
        strata=strata[rows],
    ).score()
    assert copies == pytest.approx(test.fit(times, y, event=causes, strata=strata).score(), rel=0.1)


@pytest.mark.parametrize(
    ("estimator", "arguments", "error"),
    [
        (LogRankTest(cause=1), {"entry": TIME / 2}, IncompatibleMethodError),
        (LogRankTest(cause=1, rho=1), {}, IncompatibleMethodError),
        (LogRankTest(cause=3), {}, InvalidDataError),
        (LogRankTest(cause=[1, 2]), {}, InvalidParameterError),
        (LogRankTest(censored=0), {}, InvalidParameterError),
        (SurvivalCurve(cause=[1, 3]), {}, InvalidDataError),
        (SurvivalCurve(cause=1), {"groups": ROWS // 2}, IncompatibleMethodError),
        (SurvivalCurve("log-log", cause=1), {}, IncompatibleMethodError),
    ],
)
def test_what_has_no_method_is_refused(estimator, arguments, error):
    with pytest.raises(error):
        estimator.fit(TIME, ARM, event=CAUSE, **arguments)


def test_the_curves_of_all_causes_add_up():
    words = np.array(["alive", "relapse", "death"])[CAUSE]
    curves = SurvivalCurve(cause="all", censored="alive", **K).fit(TIME, event=words)
    table, free = curves.summary([9, 15]), SurvivalCurve(**K).fit(TIME, event=CAUSE > 0)
    assert table.groupby("time")["incidence"].sum().to_numpy() == pytest.approx(
        1 - free.summary([9, 15])["survival"]
    )
    one = Bootstrap(CumulativeIncidence([9, 15], 1), **K).fit(TIME, event=CAUSE).summary()
    own = table[table["cause"] == "relapse"][["incidence", "low", "high"]].to_numpy()
    assert own == pytest.approx(one[["estimate", "low", "high"]].to_numpy(), abs=0.02)
    assert [text.get_text() for text in curves.plot().get_legend().get_texts()][:2] == ["death", "relapse"]
    assert curves.score() == free.score()


def test_log_log_limits_are_those_of_lifelines_and_of_r():
    curve = SurvivalCurve("log-log").fit("time", "stage", event="death", data=LARYNX)
    assert np.array_equal(curve.confidence_interval(), [[4.3, 3.6, 1.6, 0.4], [np.inf, np.inf, 7.8, 3.6]])
    theirs = KaplanMeierFitter().fit(TIME, CAUSE > 0, entry=TIME // 3).confidence_interval_.loc[[5, 12]]
    ours = SurvivalCurve("log-log").fit(TIME, event=CAUSE > 0, entry=TIME // 3).summary([5, 12])
    assert ours[["low", "high"]].to_numpy() == pytest.approx(theirs.to_numpy(), abs=0.03)


def test_a_plot_can_rise_and_do_without_bands_and_marks():
    curve = SurvivalCurve(**K).fit(TIME, event=(CAUSE == 2) & (TIME < 15))
    full, bare = curve.plot(), curve.plot(bands=False, marks=False, cumulative=True)
    assert (len(full.lines), len(full.collections), len(bare.lines), len(bare.collections)) == (2, 1, 1, 0)
    assert bare.lines[0].get_ydata() == pytest.approx(1 - full.lines[0].get_ydata())
    assert "not reached" in str(curve) and " inf " not in str(curve)
