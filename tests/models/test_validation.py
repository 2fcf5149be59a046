import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, WeibullAFTFitter
from lifelines.datasets import load_larynx
from scipy import special, stats
from sklearn import metrics
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.compose import make_column_transformer
from sklearn.feature_selection import SelectKBest
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from skboot import ValidationBootstrap
from skboot.exceptions import SkbootWarning, UndefinedReplicatesWarning, UnreliableWarning
from skboot.models._class_keeping import ClassKeepingResampler
from skboot.plotting import plot_diagnostics

RNG, N = np.random.default_rng(5), 60
Y, THREE = np.arange(N) % 5 < 2, np.array(["a", "b", "c"])[np.arange(N) % 3]
X = RNG.normal(size=(N, 4)) + np.c_[Y, Y, THREE == "a", THREE == "b"]
NUMBERS, ROWS = X[:, 0] + RNG.normal(size=N), RNG.integers(N, size=(3, N))
BAYES, TREE = GaussianNB(), DecisionTreeClassifier(random_state=0)


def fit(estimator=BAYES, metric="roc_auc", X=X, y=Y, data=None, **options):
    options = {"n_resamples": 20, "random_state": 0} | options
    return ValidationBootstrap(estimator, metric, **options).fit(X, y, **data or {})


def scored_by(name):
    return metrics.get_scorer(name) if isinstance(name, str) else name


@pytest.mark.parametrize(
    ("model", "metric", "y", "scorer", "options"),
    [
        (BAYES, "roc_auc", Y, "roc_auc", {}),
        (RidgeClassifier(), "roc_auc", Y, "roc_auc", {"pos_label": False}),
        (BAYES, "roc_auc", THREE, "roc_auc_ovr", {}),
        (BAYES, "neg_log_loss", THREE, "neg_log_loss", {}),
        (DecisionTreeClassifier(max_depth=3, random_state=0), "f1", THREE, "f1_macro", {}),
        (BAYES, "mcc", Y, "matthews_corrcoef", {}),
        (BAYES, "recall", Y, lambda m, X, y: np.mean(m.predict_proba(X)[y, 1] >= 0.3), {"threshold": 0.3}),
        (BAYES, metrics.roc_auc_score, Y, "roc_auc", {}),
        (BAYES, metrics.get_scorer("neg_brier_score"), Y, "neg_brier_score", {}),
        (BAYES, metrics.cohen_kappa_score, THREE, metrics.make_scorer(metrics.cohen_kappa_score), {}),
        (LinearRegression(), "r2", NUMBERS, "r2", {}),
        (LinearRegression(), "rmse", NUMBERS, metrics.make_scorer(metrics.root_mean_squared_error), {}),
    ],
)
def test_every_method_equals_a_plain_loop(model, metric, y, scorer, options, monkeypatch):
    monkeypatch.setattr(ClassKeepingResampler, "_pick", lambda *_: ROWS.copy())
    score, whole, left_out, optimism = scored_by(scorer), clone(model).fit(X, y), [], []
    for rows in ROWS:
        refit, out = clone(model).fit(X[rows], y[rows]), np.setdiff1d(np.arange(N), rows)
        left_out.append(score(refit, X[out], y[out]))
        optimism.append(score(refit, X[rows], y[rows]) - score(refit, X, y))
    a, o, g = score(whole, X, y), np.mean(left_out), score(whole, np.tile(X, (N, 1)), np.repeat(y, N))
    w = 0.632 / (1 - 0.368 * np.clip((a - o) / (a - g), 0, 1))
    for method, expected in {
        ".632+": (1 - w) * a + w * o,
        "optimism": a - np.mean(optimism),
        "out_of_bag": o,
    }.items():
        fitted = fit(model, metric, y=y, n_resamples=3, method=method, **options)
        row = fitted.summary().iloc[0]
        assert [row["apparent"], row["out_of_bag"], row["estimate"]] == pytest.approx([a, o, expected])
        assert fitted.replicates_ == pytest.approx(left_out) and fitted.method_ == method
        assert row["low"] < min(o, expected) and max(o, expected) < row["high"]
    assert fitted.score(X[:30], y[:30]) == pytest.approx(score(whole, X[:30], y[:30]))


def test_the_limits_of_a_loss_follow_their_formula():
    fitted = fit(LinearRegression(), "mean_absolute_error", y=NUMBERS)
    scores, estimate = fitted.replicates_, fitted.score()
    reach = stats.t.ppf(0.975, 1 / (1 / 19 + 1 / 59)) * scores.std(ddof=1) * np.sqrt(0.7 + 1 / 20)
    assert fitted.confidence_interval() == pytest.approx((estimate - reach, scores.mean() + reach))
    assert fitted.confidence_interval(0.9, "percentile") == (scores.min(), scores.max())


def test_limits_and_tails_agree():
    for result in fit(metric=["roc_auc", "mcc", "brier"]).results_:
        low, high = result.limits(0.9)
        assert (replace(result, null=low).tails()[0], replace(result, null=high).tails()[1]) == pytest.approx(
            (0.05, 0.05)
        )


def test_selection_among_noise_is_refitted_and_so_found_out(rng):
    row = fit(make_pipeline(SelectKBest(k=5), BAYES), X=rng.normal(size=(N, 300))).summary().iloc[0]
    assert row["apparent"] > 0.85 and row["low"] < 0.5 < row["high"] and row["estimate"] < 0.65


def test_clusters_are_left_out_whole(rng):
    groups = np.arange(N) // 3
    columns, y = rng.normal(size=(20, 3))[groups] + X[:, :3] / 100, groups % 2
    leaky, honest = (
        fit(KNeighborsClassifier(1), "accuracy", columns, y, {"groups": g}) for g in (None, groups)
    )
    assert leaky.confidence_interval().low > 0.7 and honest.confidence_interval().low < 0.5


def test_a_search_does_not_reward_copies(rng):
    noise, chosen = rng.normal(size=(N, 3)), []

    class Search(GridSearchCV):
        def predict(self, X):
            chosen.append(self.best_score_)
            return super().predict(X)

    fit(Search(TREE, {"max_depth": [None]}, cv=3), "accuracy", noise, n_resamples=5)
    assert len(chosen) == 6 and np.mean(chosen) < 0.62


def test_pipelines_and_metrics_share_their_resamples_and_workers_change_nothing():
    pipelines, names = (
        {"bayes": BAYES, "tree": DecisionTreeClassifier(), "same": BAYES},
        ["roc_auc", "accuracy"],
    )
    both = pickle.loads(pickle.dumps(fit(pipelines, names, n_resamples=40, reference="bayes")))
    assert (
        both.summary().loc[("accuracy", "bayes")].equals(fit(metric=names, n_resamples=40).summary().iloc[1])
    )
    assert np.array_equal(fit(pipelines, names, n_resamples=40, n_jobs=2).replicates_, both.replicates_)
    pairs, scores = both.comparisons(), both.summary()["estimate"]
    assert pairs["estimate"].iloc[0] == scores["roc_auc", "tree"] - scores["roc_auc", "bayes"]
    same = pairs[pairs["group"] == "same"]
    assert (same["pvalue"] == 1).all() and (same["high"] > 0.01).all()
    assert set(both.estimator_) == set(pipelines) and "Pipeline 'tree' fits its own rows" in str(both)


def test_a_better_pipeline_is_found():
    strong = np.c_[X + Y[:, None], X[:, :1][::-1]]
    blind = make_pipeline(SelectKBest(lambda X, y: np.arange(5), k=1), BAYES)
    row = fit({"blind": blind, "bayes": BAYES}, X=strong).comparisons().iloc[0]
    assert row["pvalue"] < 0.01 and row["low"] > 0.1


def test_a_perfect_score_has_honest_limits_and_optimism_warns():
    low, high = fit(X=X + 30 * Y[:, None], metric="accuracy").confidence_interval()
    assert 0.9 < low < 0.97 and high == 1
    for model, metric, y in ((TREE, "brier", Y), (DecisionTreeRegressor(), "r2", NUMBERS)):
        with pytest.warns(UnreliableWarning, match="perfectly"):
            fit(model, metric, y=y, method="optimism", n_resamples=3)


def test_survival_models_have_the_concordance_of_lifelines():
    frame, fitters = load_larynx(), {"cox": CoxPHFitter(), "weibull": WeibullAFTFitter()}
    table = fit(fitters, "concordance", frame, "time", {"event": "death"}, n_resamples=3).summary()
    expected = [fitter.fit(frame, "time", "death").concordance_index_ for fitter in fitters.values()]
    assert table["apparent"].tolist() == pytest.approx(expected)
    assert (table["estimate"] != table["apparent"]).all()


def test_text_must_be_encoded_by_the_pipeline():
    frame = pd.DataFrame({"x": X[:, 0], "site": THREE, "y": Y})
    with pytest.raises(ValueError, match=r"'site'.*OneHotEncoder"):
        fit(X=frame, y="y")
    with pytest.raises(ValueError, match="OneHotEncoder"):
        fit(X=frame.assign(site=np.where(THREE == "a", "yes", "no")), y="y")
    encoded = make_pipeline(
        make_column_transformer((OneHotEncoder(), ["site"]), remainder="passthrough"), BAYES
    )
    fitted = fit(encoded, X=frame, y="y", data={"strata": frame["site"]}, n_resamples=3)
    assert fitted.score(frame[:20]) == metrics.get_scorer("roc_auc")(
        fitted.estimator_, frame[:20][["x", "site"]], Y[:20]
    )
    assert "is no predictor" in str(fit(X=frame, y="y", data={"strata": "site"}, n_resamples=3))


def test_a_mean_over_classes_is_always_over_all_of_them():
    y = np.where(np.arange(N) < 2, "rare", THREE)
    with pytest.warns(UndefinedReplicatesWarning, match="lack a class"):
        fitted = fit(RidgeClassifier(), "balanced_accuracy", np.eye(3)[np.arange(N) % 3], y)
    assert np.nanmax(fitted.replicates_) == np.nanmin(fitted.replicates_) == 0.75
    with pytest.raises(ValueError, match="'rare' is in only one row"):
        fit(metric="balanced_accuracy", X=X[1:], y=y[1:])
    assert 0.3 < fit(TREE, "accuracy", X[1:], y[1:]).score() < 0.9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"X": np.c_[X, Y]}, "Column 4 of X is the same as y"),
        ({"metric": ["recall", metrics.recall_score], "threshold": 0.2}, "'recall_score' gets the labels"),
        ({"metric": ["recall", metrics.recall_score], "pos_label": False}, "'recall_score' did not get it"),
    ],
)
def test_warnings(options, message):
    with pytest.warns(SkbootWarning, match=message):
        fit(n_resamples=3, **options)


def test_a_rare_class_is_always_trained_on_and_never_scored_when_absent():
    with pytest.warns(UndefinedReplicatesWarning, match="lack a class"):
        fitted = fit(RidgeClassifier(), "recall", X + 30 * (np.arange(N) < 2)[:, None], np.arange(N) < 2)
    assert 0 < fitted.n_undefined_ < 15 and np.nanmin(fitted.replicates_) == 1


def test_the_slope_takes_the_median_of_its_wild_scores():
    fitted = fit(metric="calibration_slope", method="out_of_bag")
    assert fitted.score() == np.median(fitted.replicates_) != fitted.replicates_.mean()


class Fragile(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        if X[:, 0].max() < 100:
            raise RuntimeError("no outlier")
        self.classes_ = np.unique(y)
        return self

    def predict_proba(self, X):
        return special.expit(X[:, 1:2] * [-1, 1])


def test_failed_refits_are_counted_with_their_cause():
    with pytest.warns(UndefinedReplicatesWarning, match="failed. RuntimeError: no outlier"):
        fitted = fit({"fragile": Fragile(), "bayes": BAYES}, X=X + 200 * (np.arange(N) == 0)[:, None])
    assert fitted.n_undefined_[0] > fitted.n_undefined_[1] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "632"}, "method must be one of"),
        ({"estimator": [BAYES]}, "a dict with a name"),
        ({"estimator": GaussianNB}, "not the class"),
        ({"estimator": FrozenEstimator(clone(BAYES).fit(X, Y))}, "MetricBootstrap"),
        ({"estimator": LinearRegression()}, "no classifier.*'r2'"),
        ({"metric": "r2"}, "is a classifier"),
        ({"estimator": RidgeClassifier(), "metric": "log_loss"}, "no predict_proba"),
        ({"estimator": CoxPHFitter()}, "metric='concordance'"),
        ({"metric": "concordance"}, "fitters of lifelines"),
        ({"data": {"entry": NUMBERS}}, "cannot honour entry"),
        ({"data": {"sample_weight": Y}}, "sample_weight"),
        ({"estimator": GridSearchCV(BAYES, {}, refit=False)}, "refit=True"),
        ({"metric": lambda model, X, y: 0}, "must take"),
        ({"metric": "recall_macro", "y": np.arange(N) // 2, "estimator": TREE}, "Over 80%"),
        ({"reference": "best"}, "not one of the models"),
        ({"metric": "calibration_slope", "estimator": KNeighborsClassifier(1)}, "exactly 0 or 1"),
    ],
)
def test_errors(options, message):
    with pytest.raises(ValueError, match=message):
        fit(**options)


def test_the_diagnostics_show_only_the_scores_on_the_rows_left_out():
    fitted = fit()
    panels = plot_diagnostics(fitted)
    assert panels[2].lines[0].get_xdata() == pytest.approx(np.sort(fitted.replicates_))
