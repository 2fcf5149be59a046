"""Reference values are from R's survival package."""

import pickle
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from lifelines.datasets import load_larynx, load_lung
from lifelines.statistics import multivariate_logrank_test
from scipy import stats
from sklearn.base import clone

from skboot import LogRankTest, SurvivalCurve
from skboot.exceptions import IncompatibleMethodError, SkbootWarning, UnreliableWarning
from skboot.simulation import Scenario, TwoSampleScenario, rejection_rates

LUNG = load_lung()
TIMES = np.array([1, 2, 2, 3, 5, 5, 6, 8, 9, 12.0])
SEEN = np.array([1, 1, 1, 0, 1, 0, 1, 1, 0, 1], dtype=bool)
ARM = np.array([0, 0, 1, 0, 0, 1, 0, 1, 1, 1])


def by_hand(times, arm, seen, entry=-1, rho=0, gamma=0):
    """Group 1's events less those expected, and their variance."""
    excess, variance, survival = 0, 0, 1
    for time in np.unique(times[seen]):
        risk, died = (times >= time) & (entry < time), seen & (times == time)
        n, d, share, weight = (
            risk.sum(),
            died.sum(),
            arm[risk].mean(),
            survival**rho * (1 - survival) ** gamma,
        )
        excess += weight * (arm[died].sum() - d * share)
        variance += weight**2 * d * share * (1 - share) * (n - d) / max(n - 1, 1)
        survival *= 1 - d / n
    return np.array([excess, variance])


def z_score(*data, **options):
    excess, variance = by_hand(*data, **options)
    return excess / np.sqrt(variance) if variance else 0


def test_four_stages_of_larynx_cancer():
    larynx = load_larynx()
    stage = larynx[["Stage_II", "Stage_III", "Stage_IV"]] @ [1, 2, 3] + 1
    test = LogRankTest(n_resamples=999, random_state=0).fit(larynx["time"], stage, event=larynx["death"])
    table = test.by_group()
    assert test.score() == pytest.approx(22.76276, abs=5e-6) and test.pvalue() < 0.005
    assert table[["estimate", "n", "events"]].T.to_numpy().tolist() == [
        [6.5, 7, 5, 1.5],
        [33, 17, 27, 13],
        [15, 7, 17, 11],
    ]
    assert table["expected"].sum() == pytest.approx(50) and (table["observed"] == table["events"]).all()


@pytest.mark.parametrize(
    "rho, strata, value, n",
    [(0, None, 10.326742, 228), (1, None, 12.714151, 228), (0, "inst", 8.524467, 227)],
)
def test_lung_cancer_by_sex(rho, strata, value, n):
    data = LUNG[["time", "sex", "status", *["inst"] * bool(strata)]]
    test = LogRankTest(rho, n_resamples=99, nan_policy="omit").fit(data, "sex", event="status", strata=strata)
    assert test.score() == pytest.approx(value, abs=5e-7) == test.score(data)
    assert (test.summary()["n"].item(), test.n_dropped_) == (n, 228 - n)


@pytest.mark.parametrize("count, rho, gamma", [(2, 0, 0), (3, 1, 0), (5, 0.5, 2)])
def test_the_statistic_is_that_of_lifelines(rng, count, rho, gamma):
    times, arm, seen = rng.integers(1, 12, size=80), rng.integers(count, size=80), rng.random(80) < 0.7
    theirs = multivariate_logrank_test(times, arm, seen, weightings="fleming-harrington", p=rho, q=gamma)
    ours = LogRankTest(rho, gamma, n_resamples=9).fit(times, arm, event=seen)
    assert ours.score() == pytest.approx(theirs.test_statistic)


@pytest.mark.parametrize("entry", [None, np.array([0, 1, 0, 2, 0, 2, 5, 0, 3, 6])])
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("rho, gamma", [([0], [0]), ([0, 1, 0], [0, 0, 1])])
def test_small_groups_agree_with_enumeration(entry, alternative, rho, gamma):
    turn = {"two-sided": np.abs, "greater": np.negative, "less": np.positive}[alternative]

    def statistic(arm):
        each = zip(rho, gamma, strict=True)
        return max(turn(z_score(TIMES, arm, SEEN, -1 if entry is None else entry, r, g)) for r, g in each)

    every = np.array([statistic(np.isin(range(10), rows)) for rows in combinations(range(10), 5)])
    test = LogRankTest(rho, gamma, alternative=alternative).fit(TIMES, ARM, event=SEEN, entry=entry)
    assert test.exact_ and test.score() == pytest.approx(statistic(ARM) ** 2)
    assert test.pvalue() == pytest.approx(np.mean(every >= statistic(ARM) - 1e-9))


def test_strata_have_their_own_weights_and_shuffles():
    strata, entry = np.arange(10) % 2, TIMES // 4
    rows = [np.flatnonzero(strata == s) for s in (0, 1)]

    def statistic(arm):
        excess, variance = sum(by_hand(TIMES[r], arm[r], SEEN[r], entry[r], rho=1) for r in rows)
        return excess**2 / variance

    picks = product(*(combinations(r, ARM[r].sum()) for r in rows))
    every = np.array([statistic(np.isin(range(10), a + b)) for a, b in picks])
    test = LogRankTest(rho=1).fit(TIMES, ARM, event=SEEN, strata=strata, entry=entry)
    assert (test.score(), test.pvalue()) == pytest.approx(
        (statistic(ARM), np.mean(every >= statistic(ARM) - 1e-9))
    )


def test_clusters_change_labels_whole():
    test = LogRankTest().fit(np.arange(1, 25), np.arange(24) // 12, groups=np.arange(24) // 4)
    assert test.pvalue() == pytest.approx(2 / 20)


def test_greater_means_longer_survival_than_the_reference():
    def pvalue(**options):
        test = LogRankTest(n_resamples=999, random_state=0, **options)
        return test.fit(LUNG["time"], LUNG["sex"], event=LUNG["status"]).pvalue()

    assert pvalue(alternative="greater") == pvalue(alternative="less", reference=2) < 0.01
    assert pvalue(alternative="less") > 0.99


def test_an_arm_without_events():
    test = LogRankTest().fit([1, 2, 3, 4, 5, 6, 7, 8], list("aaaabbbb"), event=[1] * 4 + [0] * 4)
    table = test.by_group()
    assert test.pvalue() == pytest.approx(2 / 70) and table["events"].tolist() == [4, 0]
    assert table["estimate"].tolist() == [2, np.inf] and table["expected"].sum() == pytest.approx(4)


def test_a_group_that_is_never_at_risk_is_named_and_changes_nothing():
    with pytest.warns(UnreliableWarning, match=r"group\(s\) \[-1\]"):
        test = LogRankTest().fit([*TIMES, 0.1, 0.2], [*ARM, -1, -1], event=[*SEEN, 0, 0])
    assert test.score() == pytest.approx(z_score(TIMES, ARM, SEEN) ** 2)


def test_columns_workers_units_pickles_and_plots(rng):
    frame, arm = pd.DataFrame(rng.exponential(size=(300, 2)), columns=["a", "b"]), np.arange(300) % 3
    test = LogRankTest(n_resamples=2999, random_state=0)
    alone = clone(test).fit(frame["b"] * pd.Timedelta(days=1), arm)
    both = pickle.loads(pickle.dumps(clone(test).set_params(n_jobs=2).fit(frame, arm)))
    assert both.pvalue()[1] == alone.pvalue() and (both.pvalue("max_t") >= both.pvalue()).all()
    assert both.by_group().loc["b", "expected"].tolist() == pytest.approx(
        alone.by_group()["expected"].tolist()
    )
    assert f"p = {alone.pvalue():.2g}" in alone.plot().get_title() and len(both.plot().get_yticks()) == 2
    with pytest.raises(IncompatibleMethodError, match="RestrictedMean"):
        alone.confidence_interval()


def test_unequal_censoring_keeps_the_level():
    light, heavy = (Scenario(stats.expon(), censored_share=share) for share in (0.1, 0.5))
    rates = rejection_rates(
        LogRankTest(n_resamples=199), TwoSampleScenario(light, heavy), [12], 1000, random_state=0
    )
    assert 0.03 < rates["rate"].item() < 0.07


@pytest.mark.parametrize(
    "options, data, message",
    [
        ({"rho": -1}, {}, "rho must be a number of at least 0"),
        ({"gamma": "late"}, {}, "gamma must be"),
        ({"rho": [0, 1], "gamma": [0, 1, 1]}, {}, "go in pairs"),
        ({"reference": 7}, {}, "reference must be one of"),
        ({"alternative": "less"}, {"y": np.arange(10) % 3}, "needs two groups"),
        ({}, {"y": np.zeros(10)}, "at least two groups"),
        ({}, {"y": np.arange(10)}, "y must label groups"),
        ({}, {"y": None}, "requires y"),
        ({}, {"event": SEEN + 1}, "CumulativeIncidence"),
        ({}, {"event": np.zeros(10)}, "no events"),
        ({}, {"X": -TIMES, "event": None}, "cannot be negative"),
        ({}, {"strata": ARM}, "cannot be compared"),
    ],
)
def test_errors(options, data, message):
    with pytest.raises(ValueError, match=message):
        LogRankTest(**options).fit(**{"X": TIMES, "y": ARM, "event": SEEN} | data)


def test_a_group_of_one_row():
    data = LUNG[["time", "ph.ecog", "status"]].dropna()
    test = LogRankTest(n_resamples=199, random_state=0).fit(data, "ph.ecog", event="status")
    assert test.score() == pytest.approx(multivariate_logrank_test(*data.to_numpy().T).test_statistic)
    curve = SurvivalCurve(n_resamples=199).fit(data, "ph.ecog", event="status")
    for table in (test.by_group(), curve.by_group()):
        assert table.loc[3, ["n", "low", "estimate", "high"]].tolist() == [1, 0, 118, np.inf]


def test_curves_that_empty_early_are_reported_where_they_are_shown():
    ages = LUNG["age"] + LUNG["time"] / 365.25
    test = LogRankTest(n_resamples=99).fit(ages, LUNG["sex"], event=LUNG["status"], entry=LUNG["age"])
    for show in (test.by_group, test.plot):
        with pytest.warns(UnreliableWarning, match="risk set in group . is empty"):
            show()


def test_the_title_and_the_score_keep_the_strata_in_view():
    data = LUNG["time"], LUNG["sex"]
    test = LogRankTest(n_resamples=19, random_state=0).fit(
        *data, event=LUNG["status"], strata=LUNG["age"] > 60
    )
    assert (
        test.plot(times=[0, 365]).get_title().startswith("Stratified log-rank test: p <= 0.05\nhazard ratio")
    )
    with pytest.warns(SkbootWarning, match="not stratified"):
        test.score(*data, event=LUNG["status"])
