"""skboot inside scikit-learn and pandas."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import clone
from sklearn.feature_selection import SelectFdr, SelectKBest, f_classif
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks
from statsmodels.stats.multitest import multipletests

import skboot
from skboot import (
    BanksResampler,
    BootstrapSplit,
    CorrelationTest,
    ModelBootstrap,
    MonteCarloTest,
    ParametricResampler,
    QuantileTest,
    TwoSampleTest,
)

REQUIRED = {
    ModelBootstrap: (LinearRegression(),),
    skboot.MetricBootstrap: ("mean_absolute_error",),
    skboot.ValidationBootstrap: (LinearRegression(), "mean_absolute_error"),
    MonteCarloTest: ("mean", ParametricResampler("norm")),
    ParametricResampler: ("norm",),
}


def every_estimator():
    for name in {*skboot.estimators.__all__, *skboot.resamplers.__all__, *skboot.models.__all__} - {
        "BootstrapSplit",
        "FactorialTest",  # the checks give every estimator one column as y
    }:
        kind = getattr(skboot, name)
        estimator = kind(*REQUIRED.get(kind, ()))
        yield estimator.set_params(n_resamples=9) if hasattr(estimator, "n_resamples") else estimator


ESTIMATORS = sorted(every_estimator(), key=lambda estimator: type(estimator).__name__)


def expected_failures(estimator):
    groups = TwoSampleTest | skboot.MultiSampleTest | skboot.PairedTest | skboot.PermutationTest
    if isinstance(
        estimator,
        groups
        | skboot.LogRankTest
        | skboot.SurvivalCurve
        | CorrelationTest
        | ModelBootstrap
        | skboot.MetricBootstrap
        | skboot.ValidationBootstrap,
    ):
        return {"check_fit1d": "A plain sequence of values is valid as X."}
    return {}


@pytest.mark.filterwarnings("ignore::skboot.exceptions.SkbootWarning")
@parametrize_with_checks(ESTIMATORS, expected_failed_checks=expected_failures)
def test_scikit_learn_contract(estimator, check):
    check(estimator)


@pytest.fixture
def table(rng):
    y = np.arange(60) % 2
    X = rng.normal(size=(60, 8)) + np.outer(y, [0, 4, 0, 0, 2, 0, 0, 0])
    return pd.DataFrame(X, columns=list("abcdefgh")), y


def test_nested_parameters_and_clone(flow):
    test = QuantileTest(resampler=BanksResampler(), random_state=0).set_params(resampler__support=(0, 30_000))
    fitted = clone(test).fit(flow)
    assert fitted.resampler_.intervals_[-1, 1] == 30_000
    assert not hasattr(fitted.resampler, "intervals_") and not hasattr(clone(fitted), "replicates_")


@pytest.mark.parametrize("method", [None, "bca"])
def test_pickle_keeps_results_and_what_is_computed_later(method, trial):
    test = TwoSampleTest(skboot.RestrictedMean(20), n_resamples=999).fit(
        trial["t"], trial["Rx"], event=trial["status"]
    )
    restored = pickle.loads(pickle.dumps(test))
    assert restored.confidence_interval(0.8, method) == test.confidence_interval(0.8, method)
    assert restored.summary().equals(test.summary())
    assert pickle.loads(pickle.dumps(test.kaplan_meier_))[1].median_survival_time_ == 8


@pytest.mark.parametrize("routing", [False, True])
def test_last_step_of_a_pipeline(routing, table):
    X, y = table
    with sklearn.config_context(enable_metadata_routing=routing):
        pipe = make_pipeline(SimpleImputer(), TwoSampleTest(random_state=0)).fit(X.mask(X < -2), y)
        assert pipe[-1].pvalue()[1] < 0.001
        assert np.array_equal(pipe.score(X.mask(X < -2), y), pipe[-1].score())


@pytest.mark.parametrize("request_it", [False, True])
def test_event_reaches_it_by_routing(request_it, trial):
    times, event = trial[["t"]], trial["status"]
    with sklearn.config_context(enable_metadata_routing=True):
        test = QuantileTest(random_state=0)
        test = test.set_fit_request(event=True).set_score_request(event=True) if request_it else test
        pipe = make_pipeline(FunctionTransformer(np.sqrt), test).fit(times, event=event)
        assert pipe.score(times, event=event) == pipe[-1].score() == np.sqrt(12)


def test_grid_search(law):
    search = GridSearchCV(
        CorrelationTest(n_resamples=99), {"statistic": ["pearson", "kendall"]}, cv=KFold(2)
    ).fit(law)
    expected = np.mean([law[:8].corr().iloc[0, 1], law[8:].corr().iloc[0, 1]])
    assert search.cv_results_["mean_test_score"][0] == pytest.approx(expected)


def test_feature_selection_is_scale_free(table):
    X, y = table
    test = TwoSampleTest("median", random_state=0)
    ours, by_f_test = (SelectFdr(score, alpha=0.01).fit(X, y) for score in (test, f_classif))
    assert list(ours.get_feature_names_out()) == list(by_f_test.get_feature_names_out())
    assert list(SelectKBest(test, k=1).fit(X * [1, 1e-6, 1, 1, 1e6, 1, 1, 1], y).get_feature_names_out()) == [
        "b"
    ]
    assert list(
        SelectKBest(CorrelationTest(n_resamples=199), k=2).fit(X, X["b"] + 2 * X["e"]).get_feature_names_out()
    ) == ["b", "e"]
    assert not hasattr(test, "statistic_")


def test_cross_validation_with_bootstrap_splits(table):
    X, y = table
    scores = cross_val_score(LinearRegression(), X, y, cv=BootstrapSplit(20, random_state=0))
    assert len(scores) == 20 and 0.6 < scores.mean() < LinearRegression().fit(X, y).score(X, y)


@pytest.mark.parametrize("adjust", ["holm", "fdr_bh"])
def test_adjusted_pvalues_equal_statsmodels(adjust, table):
    test = TwoSampleTest("mean", random_state=0).fit(*table)
    assert test.pvalue(adjust) == pytest.approx(multipletests(test.pvalue(), method=adjust)[1])
    assert list(test.summary().index) == list(test.feature_names_in_) == list("abcdefgh")


def test_groupby_apply(trial):
    def analyse(rows):
        return QuantileTest(null_value=10, random_state=0).fit(rows, event="status").summary()

    assert trial.groupby("Rx")[["t", "status"]].apply(analyse)["estimate"].to_dict() == {
        (0, "t"): 23,
        (1, "t"): 8,
    }
