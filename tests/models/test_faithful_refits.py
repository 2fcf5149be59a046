"""A refit is what scikit-learn or lifelines would do on those rows."""

import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, LogNormalAFTFitter, PiecewiseExponentialRegressionFitter, WeibullAFTFitter
from lifelines.utils import concordance_index
from sklearn.base import clone
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import (
    LinearRegression,
    LogisticRegression,
    LogisticRegressionCV,
    Ridge,
    RidgeClassifierCV,
    RidgeCV,
)
from sklearn.model_selection import GridSearchCV, TunedThresholdClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

from skboot import BootstrapSplit, MetricBootstrap, ModelBootstrap
from skboot.exceptions import SkbootWarning, UndefinedReplicatesWarning, UnreliableWarning
from skboot.models._inner import Folds


def few(model, statistic=None, count=6, **settings):
    return ModelBootstrap(
        model, statistic=statistic, interval="t", n_resamples=count, random_state=0, **settings
    )


@pytest.fixture
def rows(rng):
    X = rng.normal(size=(30, 3))
    return X, X @ [1, 0.3, 0] + rng.normal(size=30)


@pytest.fixture
def times(rng):
    x = rng.normal(size=30)
    return pd.DataFrame({"x": x, "t": rng.weibull(1.5, 30) * np.exp(x / 2), "e": np.arange(30) % 5 > 0})


@pytest.mark.parametrize("clustered", [False, True])
def test_ridge_leaves_out_one_row_or_cluster_with_its_copies(rows, clustered):
    X, y = rows
    unit = dict(zip(y, np.arange(30) // (3 if clustered else 1), strict=True))

    def chosen_and_by_hand(model, X, y):
        units, errors = np.array([unit[value] for value in y]), []
        for alpha in model.alphas:
            fits = {u: Ridge(alpha).fit(X[units != u], y[units != u]) for u in set(units)}
            each = [np.mean((fit.predict(X[units == u]) - y[units == u]) ** 2) for u, fit in fits.items()]
            errors.append(np.average(each, weights=None if clustered else [sum(units == u) for u in fits]))
        best = Ridge(model.alphas[np.argmin(errors)]).fit(X, y)
        assert type(model) is RidgeCV
        return np.append(model.coef_, best.coef_)

    fitted = few(RidgeCV((0.1, 3, 10)), chosen_and_by_hand, 4).fit(
        X, y, groups=list(unit.values()) if clustered else None
    )
    assert fitted.replicates_[:, :3] == pytest.approx(fitted.replicates_[:, 3:])


def test_ridge_keeps_its_class_weights_and_its_results_for_each_row(rows):
    def own_and_refitted(model, X, y):
        plain = clone(model).set_params(alphas=[model.alpha_]).fit(X, y)
        return [model.coef_.ravel()[0], plain.coef_.ravel()[0], len(model.cv_results_) + y.mean()]

    model = RidgeClassifierCV(class_weight="balanced", store_cv_results=True)
    own, plain, size = few(model, own_and_refitted).fit(rows[0], rows[1] > 0.5).replicates_.T
    assert own == pytest.approx(plain) and (size // 1 == 30).all()


@pytest.mark.parametrize("last", [LinearRegression(), Ridge()])
def test_a_bias_column_changes_nothing(last, rows):
    def limits(bias):
        model = make_pipeline(PolynomialFeatures(2, include_bias=bias), last)
        return ModelBootstrap(model, n_resamples=199, random_state=0).fit(rows[0][:, :1], rows[1]).summary()

    with pytest.warns(SkbootWarning):
        found = limits(True)
    assert found.loc["1", ["estimate", "low", "high", "pvalue"]].tolist() == [0, 0, 0, 1]
    assert found["method"].tolist()[2:] == limits(False)["method"].tolist()[1:]
    assert found.drop("1")["low"].tolist() == pytest.approx(limits(False)["low"].tolist(), abs=0.01)


@pytest.mark.parametrize(
    "model",
    [
        GridSearchCV(RandomForestRegressor(2), {"max_depth": [1, 2]}, cv=2),
        GridSearchCV(make_pipeline(StandardScaler(), RidgeCV()), {"standardscaler__with_std": [True]}, cv=2),
        GridSearchCV(Ridge(), {"alpha": [1]}, cv=[(np.arange(30) < 20, np.arange(30) >= 20)]),
        TunedThresholdClassifierCV(LogisticRegression(), cv=0.3),
    ],
)
def test_searches_are_refitted(model, rows):
    X, y = rows

    def prediction(fitted):
        return getattr(fitted, "predict_proba", fitted.predict)(X[:1])

    fitted = few(model, prediction, 4).fit(X, 1 * (y > 0))
    assert fitted.n_failed_ == 0 and np.ptp(fitted.replicates_, axis=0).all()


def test_an_inner_bootstrap_keeps_its_repeats():
    drawn = np.array([0, 0, 1, 2, 3, 4, 5, 5, 6, 7])
    splitter = BootstrapSplit(1, random_state=0)
    ((train, _),), ((own, _),) = (
        Folds(splitter, False, drawn, drawn).split(drawn),
        splitter.split(np.arange(8)),
    )
    assert np.array_equal(np.bincount(train, minlength=10), np.bincount(own, minlength=8)[drawn])


def test_few_clusters_with_both_classes_get_plain_folds():
    units = np.repeat(np.arange(6), 2)
    labels = [0, 1] * 3 + [1, 0] * 3
    assert len(list(Folds(LogisticRegressionCV().cv, True, np.arange(12), units).split(units, labels))) == 5


@pytest.mark.parametrize("label", [int, str])
def test_a_pair_drawn_twice_is_two_strata(label):
    """The matched estimate is the log of the odds that the treated one fails first."""
    pair, treated = np.repeat(np.arange(15), 2), np.tile([1, 0], 15)
    frame = pd.DataFrame({"pair": list(map(label, pair)), "x": treated})
    time = 2 - (treated == (pair < 9)) + pair / 100

    def both(model, X, y):
        first = X["x"][y < 1.5]
        return [model.params_["x"], np.log(first.sum() / (1 - first).sum())]

    found = (
        few(CoxPHFitter(strata="pair"), both, 4).fit(frame, time, event=time > 0, groups="pair").replicates_
    )
    assert found[:, 0] == pytest.approx(found[:, 1], abs=1e-3)
    with pytest.warns(SkbootWarning) as caught:
        few(CoxPHFitter(strata="pair"), count=4).fit(frame, time, event=time > 0)
    assert any(w.category is UnreliableWarning and "groups='pair'" in str(w.message) for w in caught)


@pytest.mark.parametrize("fitter", [WeibullAFTFitter(), LogNormalAFTFitter(), CoxPHFitter(penalizer=0.1)])
@pytest.mark.parametrize("levels", [["rare", "a", "b"], ["a", "b", "rare"]])
@pytest.mark.filterwarnings("ignore:The coefficient.* rest on a single row")
def test_a_coefficient_without_its_level_is_undefined(fitter, levels, times):
    frame = times.assign(level=pd.Categorical(["a", "rare", *["a", "b"] * 14], levels))
    name = "level=b vs rare" if levels[0] == "rare" else "level=rare vs a"

    def with_count(model, X, y):
        return [model.params_.filter(like=name).item(), (y == frame["t"][1]).sum() + y.mean() / 100]

    with pytest.warns(UndefinedReplicatesWarning):
        own = few(fitter, with_count, 12).fit(frame, "t", event="e").replicates_
        plain = few(fitter, count=12).fit(frame, "t", event="e")
    lacking = ~(own[:, 1] >= 1)
    assert lacking.any() and np.array_equal(np.isnan(own[:, 0]), lacking)
    found = plain.replicates_[:, plain.summary().index.str.endswith(name)].ravel()
    np.testing.assert_allclose(found, own[:, 0], atol=2e-3)


@pytest.mark.parametrize(
    "fitter", [CoxPHFitter(), WeibullAFTFitter(), PiecewiseExponentialRegressionFitter([1])]
)
@pytest.mark.filterwarnings("ignore::lifelines.exceptions.ApproximationWarning")
def test_a_fitted_fitter_starts_afresh(fitter, times):
    def replicates():
        return (
            few(fitter, lambda model: [model.concordance_index_, model.log_likelihood_], 2)
            .fit(times, "t", event="e")
            .replicates_
        )

    fresh = replicates()
    assert 0 < fitter.fit(times[:20], "t", "e").concordance_index_ <= 1
    assert np.array_equal(replicates(), fresh)


def test_nullable_and_categorical_columns_are_plain_ones(times, rng):
    plain = times.assign(age=rng.integers(30, 80, 30), old=rng.random(30) < 0.5, arm=np.arange(30) % 2)
    typed = plain.astype({"age": "Int64", "old": "boolean", "x": "Float64"})
    typed["arm"] = pd.Categorical.from_codes(plain["arm"], ["placebo", "drug", "unused"])
    found, expected = (few(CoxPHFitter()).fit(frame, "t", event="e") for frame in (typed, plain))
    assert found.replicates_ == pytest.approx(expected.replicates_)
    assert found.summary().index[-1] == "arm=drug vs placebo"


def test_threads_give_the_same_failures(times):
    frame = times[["t", "e"]].assign(z=1.0 * np.isin(np.arange(30), [0, 1, 5]))
    with warnings.catch_warnings(), joblib.parallel_config(backend="threading"):
        warnings.simplefilter("ignore")
        before = list(warnings.filters)
        one, four = (
            few(CoxPHFitter(), lambda model: model.params_, count=32, n_jobs=n).fit(frame, "t", event="e")
            for n in (1, 4)
        )
        assert warnings.filters == before
    assert one.n_failed_ > 0 and np.array_equal(one.replicates_, four.replicates_, equal_nan=True)


def test_concordance_takes_a_median_that_is_not_reached(times):
    medians = np.where(times["x"] > 0.5, np.inf, times["x"])
    fitted = MetricBootstrap("concordance", n_resamples=99).fit(medians, times["t"], event=times["e"])
    assert fitted.score() == pytest.approx(concordance_index(times["t"], medians, times["e"]))


def test_an_effect_that_rests_on_one_row_is_warned_of(times):
    with pytest.warns(SkbootWarning) as caught:
        few(WeibullAFTFitter(), count=3).fit(times.assign(rare=np.arange(30) == 1), "t", event="e")
    assert any("'rare' rest on a single row" in str(w.message) for w in caught)


def test_a_text_cell_is_named_and_a_band_takes_a_wider_table(rows):
    frame = pd.DataFrame({"x": rows[0][:, 0], "other": "?", "y": rows[1]})
    with pytest.raises(ValueError, match=r"'other'.*'\?'"):
        ModelBootstrap(LinearRegression()).fit(frame, "y")
    model = ModelBootstrap(LinearRegression(), n_resamples=99, random_state=0).fit(["x"], "y", data=frame)
    assert model.confidence_band(frame).equals(model.confidence_band(frame[["x"]]))
