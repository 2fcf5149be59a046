"""Lists of metrics, thresholds, matrices of probabilities and the calibration slope."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import special
from sklearn import metrics
from sklearn.linear_model import LinearRegression, LogisticRegression

from skboot import EfronResampler, MetricBootstrap, ModelBootstrap
from skboot.exceptions import SkbootWarning
from skboot.models._metrics.names import _VARIANTS

RNG, N = np.random.default_rng(3), 70
Y, THREE = (RNG.random(N) < 0.35).astype(int), RNG.integers(3, size=N)
P = dict(zip("ab", special.expit(2 * Y - 1 + RNG.normal(size=(2, N))), strict=True))
M = dict(zip("ab", special.softmax(np.eye(3)[THREE] * 1.5 + RNG.normal(size=(2, N, 3)), axis=2), strict=True))
WORDS = np.array(["ant", "bee", "cat"])
ROWS = RNG.integers(N, size=(3, N))


def fit(metric, X, y, **options):
    return MetricBootstrap(metric, **{"n_resamples": 199, "random_state": 0} | options).fit(X, y)


class Listed(EfronResampler):
    def _pick(self, rng, count, size):
        return ROWS.copy()


def slope(y, p):
    return sm.Logit(y, sm.add_constant(special.logit(p))).fit(disp=0).params[1]


@pytest.mark.parametrize(
    ("metric", "function", "X", "y", "options"),
    [
        ("roc_auc", partial(metrics.roc_auc_score, multi_class="ovr"), M, THREE, {}),
        ("average_precision", metrics.average_precision_score, M, THREE, {}),
        ("log_loss", metrics.log_loss, M, THREE, {}),
        ("brier", lambda y, p: ((p - np.eye(3)[y]) ** 2).sum(axis=1).mean(), M, THREE, {}),
        (metrics.log_loss, metrics.log_loss, M, THREE, {}),
        ("f1", lambda y, p: metrics.f1_score(y, p.argmax(axis=1), average="macro"), M, THREE, {}),
        ("roc_auc", lambda y, p: metrics.roc_auc_score(y == 0, p[:, 0]), M, THREE, {"pos_label": 0}),
        ("specificity", lambda y, p: np.mean(p.argmax(axis=1)[y != 1] != 1), M, THREE, {"pos_label": 1}),
        ("npv", lambda y, p: np.mean(y[p[:, 0] < 0.4] != 0), M, THREE, {"pos_label": 0, "threshold": 0.4}),
        ("f1", lambda y, p: metrics.f1_score(y, p >= 0.3), P, Y, {"threshold": 0.3}),
        ("accuracy", lambda y, p: np.mean(y == (p < 0.6)), P, 1 - Y, {"threshold": 0.6, "pos_label": 0}),
        ("calibration_slope", slope, P, Y, {}),
    ],
)
def test_values_and_replicates(metric, function, X, y, options):
    fitted = fit(metric, X, y, resampler=Listed(), n_resamples=3, interval="standard", **options)
    expected = np.array(
        [[function(y[rows], own[rows]) for own in X.values()] for rows in (np.arange(N), *ROWS)]
    )
    assert np.vstack([fitted.score(), fitted.replicates_]) == pytest.approx(expected, abs=1e-7)
    assert fitted.score(X, y) == pytest.approx(expected[0], abs=1e-7)


@pytest.mark.parametrize("name", sorted(set(_VARIANTS) & set(metrics.get_scorer_names())))
def test_a_scorers_name_gives_that_scorers_value(name):
    X, regresses = np.column_stack(list(P.values())), "error" in name or name == "r2"
    model = (LinearRegression() if regresses else LogisticRegression()).fit(X, Y)
    predictions = {"model": model.predict(X) if regresses else model.predict_proba(X)}
    assert fit(name, predictions, Y).score() == pytest.approx(metrics.get_scorer(name)(model, X, Y))


@pytest.mark.filterwarnings("ignore:threshold was not used")
@pytest.mark.parametrize("options", [{"n_resamples": 2500}, {"interval": "percentile"}])
def test_each_metric_of_a_list_has_the_result_that_it_has_alone(options):
    names = ["roc_auc", "log_loss", "accuracy", "recall", "specificity"]
    together = pickle.loads(pickle.dumps(fit(names, P, Y, threshold=0.5, **options)))
    table, pairs = together.summary(), together.comparisons()
    assert table.index.names == ["metric", "model"] and table.index[1] == ("roc_auc", "b")
    for name in names:
        alone, columns = fit(name, P, Y, threshold=0.5, **options), ["estimate", "low", "high", "method"]
        assert table.loc[name, columns].to_numpy().tolist() == alone.summary()[columns].to_numpy().tolist()
        assert pairs.loc[name].tolist() == alone.comparisons().iloc[0].tolist()
    assert "b - a: recall" in str(together)


def test_metrics_share_their_draws(monkeypatch):
    calls, pick = [], EfronResampler._pick
    monkeypatch.setattr(EfronResampler, "_pick", lambda *given: calls.append(1) or pick(*given))
    fit(["roc_auc", "brier", "f1"], P, Y, threshold=0.5).summary()
    assert len(calls) == 1


def test_matrices_in_any_container_and_order():
    clean, truth = fit("log_loss", M, THREE).replicates_, pd.Series(WORDS[THREE])
    frames = {name: pd.DataFrame(own, columns=WORDS) for name, own in M.items()}
    for X in (
        {name: own.tolist() for name, own in M.items()},
        {"a": pl.DataFrame(M["a"]), "b": pl.DataFrame(frames["b"].to_dict("list"))},
        {"a": frames["a"].iloc[::-1, ::-1], "b": frames["b"].assign(dog=0.0)},
    ):
        assert fit("log_loss", X, truth).score() == pytest.approx(fit("log_loss", M, THREE).score())
    assert fit("log_loss", M["a"], THREE).replicates_ == pytest.approx(clean[:, 0])
    two = fit("brier", {"a": np.c_[1 - P["a"], P["a"]], "b": P["b"]}, Y)
    assert np.array_equal(two.replicates_, fit("brier", P, Y).replicates_)
    gaps = {"a": np.where(np.arange(N)[:, None] == [0, 1, 1], np.nan, M["a"])}
    assert (
        fit("f1", gaps, THREE, nan_policy="omit").score() == fit("f1", {"a": M["a"][2:]}, THREE[2:]).score()
    )


@pytest.mark.filterwarnings("ignore:X predicts")
def test_a_matrix_keeps_the_classes_that_these_rows_lack():
    y, chances = THREE[THREE != 1], M["a"][THREE != 1]
    fitted = fit(["log_loss", "f1"], {0: pd.DataFrame(chances, columns=[0, 1, 2])}, y)
    assert fitted.score() == pytest.approx(
        [
            metrics.log_loss(y, chances, labels=[0, 1, 2]),
            metrics.f1_score(y, chances.argmax(axis=1), average="macro"),
        ]
    )


def test_a_threshold_leaves_labels_as_they_are():
    mixed = fit("recall", {"labels": 1 + (P["a"] >= 0.4), "scores": P["a"]}, 1 + Y, threshold=0.4).score()
    assert mixed[0] == mixed[1] == metrics.recall_score(Y, P["a"] >= 0.4)


def test_limits_follow_from_those_of_related_questions():
    y = RNG.normal(size=N)
    squares, roots, negative = (
        np.array(fit(name, P, y).confidence_interval())
        for name in ("mean_squared_error", "rmse", "neg_mean_squared_error")
    )
    assert roots**2 == pytest.approx(squares, rel=1e-5) and -negative[::-1] == pytest.approx(squares)
    logistic = ModelBootstrap(LogisticRegression(C=np.inf, tol=1e-8)).fit(special.logit(P["a"]), Y)
    assert fit("calibration_slope", P, Y).results_[0].limits(0.95) == pytest.approx(
        logistic.results_[1].limits(0.95)
    )
    assert (
        fit("specificity", P, Y, threshold=0.5)
        .comparisons()
        .equals(fit("recall", {name: (p >= 0.5) * 1 for name, p in P.items()}, Y, pos_label=0).comparisons())
    )


def test_matthews_limits_reach_below_zero_and_are_honest_when_perfect():
    low, high = fit("mcc", {"noise": np.arange(N) % 2, "perfect": Y}, Y).confidence_interval()
    assert low[0] < -0.05 < 0.05 < high[0] and 0.8 < low[1] < 0.95 and high[1] == 1


@pytest.mark.parametrize(
    ("metric", "X", "y", "options", "message"),
    [
        ([], P, Y, {}, "empty"),
        (["f1", "f1"], P, Y, {}, "their own name"),
        (["roc_auc", "f1_weighted"], P, Y, {}, "must be one of"),
        (["roc_auc", "f1"], P, Y, {}, "give a threshold"),
        ("f1", P, Y, {"threshold": 50}, "between 0 and 1"),
        ("f1", P, Y, {"threshold": "0.5"}, "must be None or a number"),
        ("specificity", M, THREE, {}, "with pos_label"),
        ("calibration_slope", M, THREE, {}, "with pos_label"),
        ("calibration_slope", P["a"].round(), Y, {}, "exactly 0 or 1"),
        ("calibration_slope", np.full(N, 0.3), Y, {}, "constant"),
        ("log_loss", {"a": M["a"] / 2}, THREE, {}, "do not sum to 1"),
        ("log_loss", M, Y, {}, "name each column by its class"),
        ("log_loss", {"a": pd.DataFrame(M["a"], columns=WORDS)}, THREE, {}, "named by each class"),
        ("roc_auc", M | P | {"c": M["a"]}, THREE, {}, "whole predict_proba"),
        ("r2", M, THREE, {}, "is a matrix"),
        ("accuracy", P, None, {}, "MultiSampleTest"),
    ],
)
def test_errors(metric, X, y, options, message):
    with pytest.raises(ValueError, match=message):
        fit(metric, X, y, **options)


@pytest.mark.parametrize(
    ("metric", "X", "options", "message"),
    [
        ("f1", M, {"threshold": 0.5}, "threshold was not used"),
        ("roc_auc", {"a": np.eye(3)[THREE, ::-1]}, {}, "in that order"),
    ],
)
def test_warnings(metric, X, options, message):
    with pytest.warns(SkbootWarning, match=message):
        fit(metric, X, THREE, **options)
