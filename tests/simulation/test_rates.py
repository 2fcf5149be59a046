import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from scipy import stats
from statsmodels.stats.power import TTestPower

from skboot import (
    BanksResampler,
    Bootstrap,
    BootstrapTest,
    CopulaResampler,
    CorrelationTest,
    EfronResampler,
    KernelResampler,
    Quantile,
    QuantileTest,
    RestrictedMean,
    SurvivalAt,
    TwoSampleTest,
)
from skboot.exceptions import SkbootWarning
from skboot.simulation import (
    CopulaScenario,
    Scenario,
    TwoSampleScenario,
    power_curve,
    rejection_rates,
    required_sample_size,
)

NORMAL, CENSORED = Scenario(stats.norm()), Scenario(stats.expon(), censored_share=0.3)
PERCENTILE = {"interval": "percentile", "n_resamples": 999}


class Student:
    def fit(self, X):
        self.result = stats.ttest_1samp(X, 0)

    def pvalue(self):
        return self.result.pvalue


def assert_agree(table, expected, n_reference):
    expected = np.array(expected)
    error = np.sqrt(expected * (1 - expected) * (1 / n_reference + 1 / table["n_datasets"].to_numpy()))
    np.testing.assert_array_less(np.abs(table["rate"].to_numpy() - expected), 3.5 * error)


def test_power_of_students_test_equals_theory():
    table = power_curve(
        Student(), lambda effect: Scenario(stats.norm(effect)), [0, 0.5], [20], 1000, random_state=0
    )
    assert_agree(table, [0.05, TTestPower().power(0.5, 20, 0.05)], np.inf)
    assert table["standard_error"].to_numpy() == pytest.approx(
        np.sqrt(table["rate"] * (1 - table["rate"]) / 1000)
    )
    assert table["coverage"].isna().all()


def test_sample_size_equals_theory():
    found = required_sample_size(Student(), Scenario(stats.norm(0.6)), n_datasets=400, random_state=0)
    assert found.n == pytest.approx(TTestPower().solve_power(0.6, alpha=0.05, power=0.8), abs=3)
    assert found.power >= 0.8
    with pytest.raises(ValueError, match="max_size"):
        required_sample_size(Student(), NORMAL, n_datasets=20, max_size=30)


# The expected rates in the next two tests are from an independent implementation of the same methods.
def test_quartile_rates_of_the_papers_lognormal_scenario():
    scenario = Scenario(stats.lognorm(1), censoring=stats.weibull_min(3, scale=3.7))
    methods = {
        "E1": (EfronResampler(), "drop"),
        "E3": (EfronResampler(), "exponential"),
        "SB": (BanksResampler(), "infinite"),
    }
    truth = scenario.true_value(Quantile([0.25, 0.75]))
    tests = {
        m: QuantileTest([0.25, 0.75], truth, rule, resampler=r, **PERCENTILE)
        for m, (r, rule) in methods.items()
    }
    table = rejection_rates(tests, scenario, [10], 800, random_state=0)
    assert_agree(table, [0.0676, 0.2912, 0.0676, 0.1374, 0.0332, 0.0536], 5000)
    assert table["coverage"].to_numpy() == pytest.approx(1 - table["rate"])
    assert (
        table["n_undefined"][1]
        == table["n_undefined"][3]
        > table["n_undefined"][0]
        > table["n_undefined"][5]
        == 0
    )


def test_correlation_rates_of_the_papers_clayton_scenario():
    schemes = [EfronResampler(), KernelResampler(), CopulaResampler(), CopulaResampler("kernel")]
    tests = {repr(r): CorrelationTest(null_value=0.8, resampler=r, **PERCENTILE) for r in schemes}
    table = rejection_rates(tests, CopulaScenario("clayton", pearson=0.8), [10], 800, [0.1], random_state=0)
    assert_agree(table, [0.2122, 0.1218, 0.139, 0.0352], 4000)


def test_coverage_of_the_median_equals_that_published_by_totty_molyneux_and_fuentes():
    estimator = Bootstrap("median", resampler=EfronResampler(), **PERCENTILE)
    table = rejection_rates(estimator, Scenario(stats.norm(4, 2)), [10, 50], 1000, random_state=0)
    assert_agree(table, [1 - 0.936, 1 - 0.948], 1000)


@pytest.mark.parametrize(
    ("statistic", "scenario"),
    [
        (Quantile(0.75), CENSORED),
        (SurvivalAt(0.3), CENSORED),
        (RestrictedMean(0.3), CENSORED),
        (Quantile(0.25), Scenario(stats.randint(1, 6))),
        ("mean", NORMAL),
        ("var", NORMAL),
        ("proportion", Scenario(stats.bernoulli(0.2))),
        ("mean", Scenario(stats.norm(), cluster_size=2, cluster_correlation=0.8)),
        ("pearson", CopulaScenario("clayton", pearson=0.4)),
        ("median", TwoSampleScenario(stats.lognorm(1), stats.lognorm(1))),
    ],
)
def test_defaults_hold_their_level_in_small_samples(statistic, scenario):
    kind = TwoSampleTest if isinstance(scenario, TwoSampleScenario) else BootstrapTest
    test = kind(statistic, scenario.true_value(statistic), n_resamples=399)
    rate = rejection_rates(test, scenario, [12], 600, random_state=0)["rate"].item()
    assert rate <= stats.binom.ppf(0.999, 600, 0.05) / 600


@pytest.mark.parametrize(
    ("statistic", "first", "second", "sizes"),
    [
        ("median", stats.lognorm(1), stats.lognorm(0.25), 12),
        ("mean", stats.norm(), stats.norm(0, 3), (20, 5)),  # each tail of Welch's t by itself gives 0.14
        # The medians are equal, though a sample's often is not.
        ("median", stats.bernoulli(0.51, loc=2), stats.bernoulli(0.49, loc=3), 30),
    ],
)
def test_groups_of_unequal_shape_keep_within_their_looser_goal(statistic, first, second, sizes):
    scenario = TwoSampleScenario(first, second)
    table = rejection_rates(TwoSampleTest(statistic, n_resamples=399), scenario, [sizes], 600, random_state=0)
    assert table["rate"].item() <= stats.binom.ppf(0.999, 600, 0.075) / 600


def test_every_test_sees_the_same_data_and_resamples():
    tests = {
        name: QuantileTest(null_value=0.7, n_resamples=99, random_state=seed)
        for seed, name in enumerate("ab")
    }
    table = rejection_rates(tests, CENSORED, [10, 20], 30, [0.5, 0.2], random_state=0).set_index("test")
    assert len(table) == 8 and np.array_equal(table.loc["a", "width"], table.loc["b", "width"])


def test_failures_are_counted_and_reported():
    scenario = Scenario(stats.expon(), follow_up=0.1)
    with pytest.warns(SkbootWarning, match="failed on .* no events"):
        row = rejection_rates(QuantileTest(n_resamples=39), scenario, [10], 300, random_state=0).iloc[0]
    assert row["n_failed"] == pytest.approx(300 * np.exp(-1), abs=30)
    assert row["n_warned"] == pytest.approx(300 - row["n_failed"], abs=3)
    with pytest.warns(SkbootWarning, match="failed on 5 of 5"):
        assert np.isnan(rejection_rates(BootstrapTest("mean"), scenario, [10], 5)["rate"].item())


def study(**options):
    scenario = TwoSampleScenario(CENSORED, stats.expon())
    return rejection_rates(
        TwoSampleTest(n_resamples=99), scenario, [12, (10, 20)], 60, random_state=0, **options
    )


def test_workers_give_the_same_table(capsys):
    pd.testing.assert_frame_equal(study(n_jobs=2, verbose=1), study())
    assert "120/120" in capsys.readouterr().err


def test_dask_cluster_gives_the_same_table():
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        Client(cluster) as client,
    ):
        with parallel_config(backend="dask"):
            table = study(n_jobs=-1)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
    pd.testing.assert_frame_equal(table, study())


def test_scenario_from_data_keeps_the_group_labels(flow):
    scenario = TwoSampleScenario.from_data(np.append(flow, flow + 9000), ["no"] * 35 + ["yes"] * 35)
    table = rejection_rates(
        TwoSampleTest(reference="yes", n_resamples=99), scenario, [20], 20, random_state=0
    )
    assert table["true_value"].item() == pytest.approx(-9000) and table["coverage"].item() > 0.7
