import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from lifelines.datasets import load_lung
from scipy import stats

from skboot import Quantile, RestrictedMean, SurvivalAt
from skboot.simulation import CopulaScenario, Scenario, TwoSampleScenario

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
