import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from lifelines.datasets import load_lung
from scipy import stats

import skboot.simulation
from skboot import MultiSampleTest, PairedTest, Quantile, RestrictedMean, SurvivalAt
from skboot.simulation import (
    CopulaScenario,
    MultiSampleScenario,
    PairedScenario,
    Scenario,
    TwoSampleScenario,
    rejection_rates,
)

MANY = 100_000


@pytest.mark.parametrize(
    ("options", "share"),
    [
        ({"censoring": stats.expon(scale=3)}, 0.25),
        ({"follow_up": 1}, np.exp(-1)),
        ({"censored_share": 0.6}, 0.6),
        ({"censored_share": 0}, 0),
        ({"censored_share": 0.5, "follow_up": 1, "censoring": stats.uniform()}, 0.5),
    ],
)
def test_censoring(options, share):
    assert 1 - Scenario(stats.expon(), **options).sample(MANY, 0)["event"].mean() == pytest.approx(
        share, abs=0.006
    )


def test_true_values():
    scenario = Scenario(stats.expon(), follow_up=1)
    assert scenario.true_value(Quantile([0.5, 0.9])) == pytest.approx(np.log([2, 10]))
    assert scenario.true_value(SurvivalAt(2)) == pytest.approx(np.exp(-2), rel=1e-4)
    assert scenario.true_value(RestrictedMean(2)) == pytest.approx(1 - np.exp(-2), rel=1e-4)
    assert Scenario(stats.expon(scale=2)).true_value("std") == 2
    assert Scenario(stats.uniform()).true_value(stats.iqr) == pytest.approx(0.5, rel=1e-4)
    assert TwoSampleScenario(stats.expon(), stats.expon(scale=3)).true_value(
        "median", "ratio"
    ) == pytest.approx(3)


def test_clusters_keep_the_margin_and_share_a_level():
    x = Scenario(stats.norm(5), cluster_size=2, cluster_correlation=0.6).sample(MANY, 0)["X"]
    assert stats.kstest(x[::2], stats.norm(5).cdf).pvalue > 1e-3
    assert np.corrcoef(x[::2], x[1::2])[0, 1] == pytest.approx(0.6, abs=0.015)


@pytest.mark.parametrize("copula", ["normal", "gumbel", "clayton"])
@pytest.mark.parametrize("value", [0, 0.4, 0.8])
def test_copulas_meet_their_targets(copula, value):
    margins = (stats.gamma(4), stats.uniform())
    x, y = CopulaScenario(copula, margins=margins, pearson=value).sample(MANY, 0)["X"].T
    assert np.corrcoef(x, y)[0, 1] == pytest.approx(value, abs=0.01)
    assert stats.kstest(x, margins[0].cdf).pvalue > 1e-3
    scenario = CopulaScenario(copula, kendall=value)
    x, y = scenario.sample(MANY, 0)["X"].T
    assert scenario.true_value("kendall") == pytest.approx(value)
    assert stats.kendalltau(x, y).statistic == pytest.approx(value, abs=0.008)
    assert stats.spearmanr(x, y).statistic == pytest.approx(scenario.true_value("spearman"), abs=0.01)


def test_pearson_of_lognormal_margins_by_theory():
    scenario = CopulaScenario("normal", -0.5, margins=[stats.lognorm(1)] * 2)
    assert scenario.true_value("pearson") == pytest.approx(np.expm1(-0.5) / np.expm1(1), abs=1e-4)


def test_scenario_from_censored_data_resembles_them():
    lung = load_lung()
    scenario = Scenario.from_data(lung["time"], event=lung["status"])
    drawn = scenario.sample(MANY, 0)
    assert drawn["event"].mean() == pytest.approx(lung["status"].mean(), abs=0.015)
    assert drawn["X"].max() <= lung["time"].max()
    assert scenario.true_value("median") == pytest.approx(310, rel=0.02)
    with np.errstate():
        median = KaplanMeierFitter().fit(drawn["X"], drawn["event"]).median_survival_time_
    assert median == pytest.approx(scenario.true_value("median"), rel=0.02)


def test_scenarios_from_complete_data(flow, law):
    assert Scenario.from_data(flow).true_value("median") == pytest.approx(5370)
    ratings = np.repeat([-1, 0, 4], [4, 10, 6])
    assert Scenario.from_data(ratings).sample(MANY, 0)["X"].mean() == pytest.approx(1, abs=0.03)
    assert set(Scenario.from_data(ratings).sample(99, 0)["X"]) == {-1, 0, 4}
    assert TwoSampleScenario.from_data(np.append(flow, flow + 9), np.repeat([0, 1], 35)).true_value(
        "median"
    ) == pytest.approx(9)
    assert CopulaScenario.from_data(law).true_value("kendall") == pytest.approx(
        stats.kendalltau(law.lsat, law.gpa).statistic
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Scenario(stats.lognorm), "frozen"),
        (lambda: Scenario(stats.expon(), 0.3), "censored_share"),
        (lambda: Scenario(stats.norm(), follow_up=1), "negative"),
        (lambda: Scenario(stats.expon(), follow_up=1, censored_share=0.1), "cannot be reached"),
        (lambda: Scenario(stats.norm(), cluster_size=3), "together"),
        (lambda: CopulaScenario("gumbel", kendall=-0.3), "between 0 and 1"),
        (lambda: CopulaScenario(pearson=-0.9, margins=[stats.expon()] * 2), "cannot be reached"),
        (lambda: CopulaScenario(pearson=0.3, kendall=0.3), "exactly one"),
    ],
)
def test_errors(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="scipy has these from 1.15")
def test_scipys_newer_random_variables():
    scenario = Scenario(stats.Normal(mu=3, sigma=2))
    assert (scenario.true_value("median"), scenario.true_value("std")) == (3, 2)
    assert stats.kstest(scenario.sample(5000, 0)["X"], stats.norm(3, 2).cdf).pvalue > 1e-3


def test_true_superiority_and_standardized_difference():
    scenario = TwoSampleScenario(stats.norm(0, 3), stats.norm(2, 4))
    assert scenario.true_value("superiority") == pytest.approx(stats.norm.cdf(2 / 5), abs=1e-5)
    assert scenario.true_value("mean", "standardized") == pytest.approx(2 / 12.5**0.5)


def test_pairs_have_their_correlation_truth_and_the_power_of_theory():
    scenario = PairedScenario(stats.norm(0), stats.norm(0.5), 0.68)
    assert np.corrcoef(scenario.sample(50_000, 0)["X"].T)[0, 1] == pytest.approx(0.68, abs=0.01)
    assert scenario.true_value("median") == pytest.approx(0.5, abs=0.005)
    assert PairedScenario(stats.lognorm(1), stats.lognorm(0.5, scale=2)).true_value(
        "mean", "ratio"
    ) == pytest.approx(2)
    row = rejection_rates(PairedTest(n_resamples=399), scenario, [16], 400, random_state=0).iloc[0]
    assert row["rate"] == pytest.approx(stats.nct.sf(stats.t.ppf(0.975, 15), 15, 4 * 0.5 / 0.8), abs=0.07)
    assert (row["true_value"], row["coverage"]) == pytest.approx((0.5, 0.95), abs=0.035)


def test_several_groups_have_their_sizes_censoring_and_level():
    scenario = MultiSampleScenario(
        [stats.expon(), Scenario(stats.expon(), censored_share=0.3), stats.expon()]
    )
    data = scenario.sample((3000, 2000, 1000), 0)
    assert np.bincount(data["y"], ~data["event"]) == pytest.approx([0, 600, 0], abs=70)
    row = rejection_rates(MultiSampleTest(n_resamples=99), scenario, [12], 200, [0.2], random_state=0).iloc[0]
    assert row["n_failed"] == 0 and row["rate"] == pytest.approx(0.2, abs=0.09)
    like = MultiSampleScenario.from_data(data["X"], np.array(list("abc"))[data["y"]], event=data["event"])
    assert like.true_value("median") == pytest.approx([np.log(2)] * 3, abs=0.1) and like.labels == tuple(
        "abc"
    )


def test_a_standardized_difference_of_a_design_depends_on_the_sizes_of_its_arms():
    scenario = skboot.simulation.DesignScenario([stats.norm(0, 1), stats.norm(2, 3)])
    truth = scenario.target(skboot.TwoSampleTest("mean", contrast="standardized"), (200, 20))
    assert truth == pytest.approx(2 / np.sqrt((199 + 19 * 9) / 218))
