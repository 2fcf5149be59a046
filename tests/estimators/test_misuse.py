"""Calls that mean something else than they seem to get a warning or an error; ordinary ones stay silent."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import metrics

from skboot import (
    Bootstrap,
    BootstrapTest,
    EfronResampler,
    MonteCarloTest,
    PermutationTest,
    QuantileTest,
    TwoSampleTest,
)
from skboot.exceptions import SkbootWarning, UnreliableWarning
from skboot.simulation import CopulaScenario, Scenario, TwoSampleScenario, required_sample_size

SEEDED = {"n_resamples": 199, "random_state": 0}
PLAIN = SEEDED | {"interval": "percentile"}
RATINGS, OTHER_RATINGS = [3, 4, 5, 4, 3, 5, 4, 4], [4, 5, 5, 4, 5, 5, 4, 5]
TAKE_GROUPS = [TwoSampleTest("mean", **PLAIN).fit, PermutationTest().fit, TwoSampleScenario.from_data]


@pytest.mark.parametrize("fit", TAKE_GROUPS)
def test_a_second_sample_given_as_labels(fit):
    with pytest.warns(SkbootWarning, match="second sample.*concatenate"):
        fit(RATINGS, OTHER_RATINGS)
    with pytest.raises(ValueError, match="concatenate"):
        fit(RATINGS, OTHER_RATINGS[:-1])


@pytest.mark.parametrize(
    "labels", [(0, 1), (1, 2), (-1, 1), (False, True), ("4", "5"), (10, 20), (2019, 2020)]
)
def test_usual_labels_are_silent(labels):
    test = TwoSampleTest("mean", **PLAIN).fit([0, 1, 2, 4, 3, 5, 1, 2], np.repeat(labels, 4))
    assert test.score() == 1


def anova(x, y):
    return stats.f_oneway(*(x[y == level] for level in np.unique(y))).statistic


@pytest.mark.parametrize(
    ("statistic", "y"),
    [
        (anova, np.repeat(list("abc"), 8)),
        (lambda x, y: stats.chi2_contingency(pd.crosstab(x > 0, y)).statistic, np.repeat(list("abc"), 8)),
        (lambda x, y: abs(x[y].mean() - x[~y].mean()), np.arange(24) < 9),
        (lambda x, y: np.corrcoef(x, y)[0, 1] ** 2, np.arange(24.0) ** 2),
    ],
)
def test_two_sides_of_a_statistic_without_direction(statistic, y, rng):
    x = rng.normal(size=24)
    with pytest.warns(UnreliableWarning, match="alternative='greater'"):
        PermutationTest(statistic, n_resamples=39).fit(x, y)
    assert PermutationTest(statistic, alternative="greater", n_resamples=39).fit(x, y).score() > 0


def test_identical_groups_are_not_rejected_by_the_upper_tail():
    x, g = np.tile(np.arange(12.0), 3), np.repeat(list("abc"), 12)
    assert PermutationTest(anova, alternative="greater", **SEEDED).fit(x, g).pvalue() == 1


@pytest.mark.parametrize(
    "statistic", [lambda x, y: x[y].var() / x[~y].var(), lambda x, y: stats.rankdata(x)[y].sum()]
)
def test_a_positive_statistic_may_have_a_direction(statistic, rng):
    assert PermutationTest(statistic, **SEEDED).fit(rng.normal(size=24), np.arange(24) < 12).score() > 0


def test_two_sides_of_a_measure_of_fit(rng):
    x = rng.normal(size=25)
    with pytest.warns(UnreliableWarning, match="alternative='greater'"):
        MonteCarloTest(lambda x: stats.cramervonmises(x, "norm").statistic, stats.norm(), **SEEDED).fit(x)
    with pytest.warns(UnreliableWarning, match="alternative='less'"):
        MonteCarloTest(lambda x: stats.shapiro(x).statistic, stats.norm(), **SEEDED).fit(x)
    for statistic in (np.std, stats.skew, stats.kurtosis, lambda x: np.diff(x).var()):
        assert MonteCarloTest(statistic, stats.norm(), **SEEDED).fit(x).score() == pytest.approx(statistic(x))


def test_a_distance_is_never_zero(rng):
    x, g = rng.normal(size=30), np.repeat(list("abc"), 10)
    with pytest.warns(UnreliableWarning, match="Use PermutationTest"):
        BootstrapTest(lambda *s: stats.f_oneway(*s).statistic, 0, **PLAIN).fit(x, strata=g)


@pytest.mark.parametrize(
    "paired",
    [
        metrics.accuracy_score,
        metrics.cohen_kappa_score,
        lambda a, b: np.mean(a == b),
        lambda a, b: stats.pearsonr(a, b).statistic,
    ],
)
def test_a_function_of_pairs_is_none_of_two_strata(paired, rng):
    with pytest.raises(ValueError, match="pairs its arguments row by row"):
        Bootstrap(paired, **PLAIN).fit(rng.integers(2, size=40), strata=np.arange(40) < 20)


@pytest.mark.parametrize("fitted", [Bootstrap(), QuantileTest(), PermutationTest(), EfronResampler()])
def test_weights_and_unknown_arguments_are_refused_by_name(fitted):
    with pytest.raises(ValueError, match="cannot honour sample_weight"):
        fitted.fit([1, 2, 3], sample_weight=[1, 1, 2])
    with pytest.raises(TypeError, match="no argument 'events'"):
        fitted.fit([1, 2, 3], events=[1, 1, 0])


def test_a_sample_size_at_its_lower_bound_says_so():
    scenario = TwoSampleScenario(stats.norm(), stats.norm(5))
    with pytest.warns(SkbootWarning, match="smaller one may do"):
        assert required_sample_size(TwoSampleTest("mean", **SEEDED), scenario, n_datasets=20).n == 10


@pytest.mark.parametrize(
    "invalid", [stats.norm(0, -1), stats.gamma, stats.norm([0, 1]), stats.multivariate_normal([0, 0]), "norm"]
)
def test_an_invalid_distribution_is_found_at_once(invalid):
    for build in (
        Scenario,
        lambda d: Scenario(stats.expon(), censoring=d),
        lambda d: TwoSampleScenario(stats.norm(), d),
        lambda d: CopulaScenario("normal", 0.5, margins=[stats.norm(), d]),
    ):
        with pytest.raises(ValueError, match="distribution"):
            build(invalid)


def test_two_clusters_give_no_finite_studentized_limits(rng):
    x, sex = rng.normal(62, 9, 227).round(), rng.integers(2, size=227)
    found = Bootstrap("mean", interval="studentized", random_state=0).fit(x, groups=sex)
    assert found.confidence_interval() == (-np.inf, np.inf)
