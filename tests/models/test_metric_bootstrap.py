import pickle
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from lifelines.utils import concordance_index
from scipy import special, stats
from sklearn import metrics
from sklearn.base import clone
from statsmodels.stats.contingency_tables import mcnemar

from skboot import BanksResampler, BlockResampler, EfronResampler, MetricBootstrap
from skboot.exceptions import SkbootWarning, UnreliableWarning

RNG, N = np.random.default_rng(1), 60
Y, THREE = (RNG.random(N) < 0.35).astype(int), RNG.integers(3, size=N)
SCORES = special.expit(2 * Y[:, None] - 1 + RNG.normal(size=(N, 3))).round(2)
LABELS, GUESSES = (SCORES > 0.5).astype(int), (THREE[:, None] + (RNG.random((N, 2)) < 0.3)) % 3
TIMES, EVENT, GROUPS = RNG.integers(1, 25, N) + 0.5, RNG.random(N) < 0.7, RNG.integers(15, size=N)
PREDICTED = (TIMES[:, None] + RNG.normal(0, 4, (N, 2))).round()

OF_LABELS = {name: getattr(metrics, f"{name}_score") for name in ("accuracy", "balanced_accuracy")}
OF_A_CLASS = {name: getattr(metrics, f"{name}_score") for name in ("precision", "recall", "f1")}
CASES = [
    *((name, f, LABELS, Y) for name, f in (OF_LABELS | OF_A_CLASS).items()),
    *((name, f, GUESSES, THREE) for name, f in OF_LABELS.items()),
    *((name, partial(f, average="macro"), GUESSES, THREE) for name, f in OF_A_CLASS.items()),
    ("roc_auc", metrics.roc_auc_score, SCORES, Y),
    ("average_precision", metrics.average_precision_score, SCORES, Y),
    ("log_loss", metrics.log_loss, SCORES, Y),
    ("brier", metrics.brier_score_loss, SCORES, Y),
    ("mean_squared_error", metrics.mean_squared_error, PREDICTED, TIMES),
    ("mean_absolute_error", metrics.mean_absolute_error, PREDICTED, TIMES),
    ("r2", metrics.r2_score, PREDICTED, TIMES),
    ("concordance", concordance_index, PREDICTED, TIMES),
    ("specificity", partial(metrics.recall_score, pos_label=0), LABELS, Y),
    ("npv", partial(metrics.precision_score, pos_label=0), LABELS, Y),
    ("matthews_corrcoef", metrics.matthews_corrcoef, LABELS, Y),
    ("mcc", metrics.matthews_corrcoef, GUESSES, THREE),
    ("f1_macro", partial(metrics.f1_score, average="macro"), LABELS, Y),
    ("rmse", metrics.root_mean_squared_error, PREDICTED, TIMES),
    ("neg_root_mean_squared_error", lambda *both: -metrics.root_mean_squared_error(*both), PREDICTED, TIMES),
    ("neg_log_loss", lambda *both: -metrics.log_loss(*both), SCORES, Y),
]
every = pytest.mark.parametrize(("name", "function", "X", "y"), CASES, ids=[case[0] for case in CASES])


def fit(metric, X, y, data=None, **options):
    data = ({"event": EVENT} if metric == "concordance" and len(y) == N else {}) | (data or {})
    return MetricBootstrap(metric, **{"n_resamples": 999, "random_state": 0} | options).fit(X, y, **data)


class Listed(EfronResampler):
    """The same three resamples each time."""

    ROWS = np.random.default_rng(2).integers(N, size=(3, N))

    def _pick(self, rng, count, size):
        return self.ROWS.copy()


@every
def test_values_and_replicates_equal_scikit_learn_and_lifelines(name, function, X, y):
    def expected(rows):
        more = (EVENT[rows],) if name == "concordance" else ()
        return [function(y[rows], column[rows], *more) for column in X.T]

    fitted = fit(name, X, y, resampler=Listed(), n_resamples=3, interval="standard")
    assert fitted.score() == pytest.approx(expected(np.arange(N)), abs=1e-12)
    assert fitted.replicates_ == pytest.approx(np.array([expected(rows) for rows in Listed.ROWS]), abs=1e-12)


@every
@pytest.mark.parametrize("data", [{}, {"groups": GROUPS}])
def test_limits_hold_the_estimate_and_agree_with_pvalues(name, function, X, y, data):
    fitted = pickle.loads(pickle.dumps(fit(name, X, y, data)))
    own, paired = fitted.summary(), fitted.comparisons()
    for table in (own, paired):
        assert ((table["low"] < table["estimate"]) & (table["estimate"] < table["high"])).all()
    assert paired["estimate"][0] == pytest.approx(own["estimate"][1] - own["estimate"][0])
    assert ((paired["pvalue"] <= 0.05) == (paired["low"] * paired["high"] > 0)).all()
    widths = np.ptp(fitted.confidence_interval(), axis=0) / (3.92 * fitted.standard_error_)
    assert ((widths > 0.85) & (widths < 2.2)).all()


def delong(scores, y):
    wins = (1 + np.sign(scores[y == 1, None] - scores[y == 0])) / 2
    return sum(np.cov(wins.mean(axis=axis).T) / wins.shape[1 - axis] for axis in (0, 1))


@pytest.mark.parametrize("alike", [0.3, 0.95])
def test_errors_of_aucs_and_of_their_difference_equal_delongs(alike, rng):
    y = (rng.random(300) < 0.3).astype(int)
    scores = y[:, None] * [1.2, 1.4] + rng.multivariate_normal([0, 0], [[1, alike], [alike, 1]], 300)
    fitted, covariance = fit("roc_auc", scores, y, n_resamples=4999), delong(scores, y)
    of_difference, paired = np.sqrt(covariance @ [1, -1] @ [1, -1]), fitted.comparisons().iloc[0]
    assert fitted.standard_error_ == pytest.approx(np.sqrt(np.diag(covariance)), rel=0.05)
    assert np.diff(fitted.replicates_).std() == pytest.approx(of_difference, rel=0.05)
    assert (paired["high"] - paired["low"]) / 3.92 == pytest.approx(of_difference, rel=0.1)


def test_shares_get_the_exact_limits_and_mcnemars_test():
    right = Y[:, None] == LABELS
    fitted = fit("accuracy", LABELS[:, :2], Y, interval="binomial")
    assert fitted.results_[0].limits(0.95) == pytest.approx(
        stats.binomtest(right[:, 0].sum(), N).proportion_ci()
    )
    assert fitted.comparisons()["pvalue"][0] == pytest.approx(mcnemar(pd.crosstab(*right.T[:2])).pvalue)
    exact = stats.binomtest(int((LABELS[:, 0] * Y).sum()), LABELS[:, 0].sum()).proportion_ci()
    assert fit("precision", LABELS[:, 0], Y).confidence_interval() == pytest.approx(exact)


@pytest.mark.parametrize("name", [*OF_LABELS, *OF_A_CLASS, "roc_auc", "average_precision", "brier"])
def test_perfect_scores_have_honest_limits(name):
    y = np.arange(40) % 2
    fitted = fit(name, np.c_[y, y], y)
    low, high = np.transpose(fitted.confidence_interval())[0]
    assert (high == 1 or low == 0) and 0.06 < high - low < 0.2
    if name != "brier":
        assert fitted.comparisons()["high"][0] > 0.03 and fitted.comparisons()["pvalue"][0] > 0.8


def test_copies_within_a_cluster_leave_the_error_as_it_is():
    once, copied = fit("roc_auc", SCORES, Y), np.repeat(np.arange(N), 5)
    clustered, ignored = (fit("roc_auc", SCORES[copied], Y[copied], {"groups": g}) for g in (copied, None))
    assert clustered.standard_error_ == pytest.approx(once.standard_error_, rel=0.1)
    widths = [np.ptp(fitted.confidence_interval(), axis=0) for fitted in (clustered, ignored)]
    assert (widths[0] > 2 * widths[1]).all()


@pytest.mark.parametrize("data", [{}, {"groups": np.arange(N) // 4}, {"strata": np.arange(N) % 2}])
def test_no_resample_loses_a_class_and_all_models_share_it(data):
    y, seen = np.array([*"abcde", *"f" * (N - 5)]), []

    def record(truth, predicted):
        seen.append(truth)
        return np.mean(truth == "f")

    fit(record, np.c_[y, y], y, data, n_resamples=99, interval="percentile")
    assert {len(set(truth)) for truth in seen} == {6}
    assert all(np.array_equal(a, b) for a, b in zip(seen[::2], seen[1::2], strict=True))
    assert len({np.sum(truth == "f") for truth in seen}) > 1


@pytest.mark.parametrize("name", ["roc_auc", "f1", "brier"])
def test_level_and_power_of_a_comparison(name, rng, holds_level):
    def pvalue(gain):
        y = np.arange(80) % 3 == 0
        scores = special.expit((y[:, None] - 0.5) * [1, 1 + gain] + rng.normal(size=(80, 2)))
        return fit(name, scores > 0.5 if name == "f1" else scores, y, n_resamples=199).comparisons()[
            "pvalue"
        ][0]

    holds_level([pvalue(0) for _ in range(60)])
    assert np.median([pvalue(2.5) for _ in range(5)]) < 0.02


def test_order_of_comparisons_reference_and_adjustment():
    frame = pd.DataFrame(LABELS, columns=["old", "new", "big"])
    every_pair, to_one = (fit("accuracy", frame, Y, reference=r).comparisons() for r in (None, "new"))
    assert every_pair[["group", "reference"]].to_numpy().tolist() == [
        ["new", "old"],
        ["big", "old"],
        ["big", "new"],
    ]
    assert to_one["group"].tolist() == ["old", "big"]
    alone = fit("accuracy", frame[["old", "new"]], Y, confidence_level=1 - 0.05 / 3).comparisons()
    assert every_pair.loc[0, "low"] == pytest.approx(alone.loc[0, "low"])


def test_words_columns_and_containers():
    clean, words = fit("f1", LABELS[:, :2], Y), np.array(["ham", "spam"])
    frame = pd.DataFrame({"a": words[LABELS[:, 0]], "b": words[LABELS[:, 1]], "truth": words[Y]})
    shuffled = frame["truth"].sample(frac=1, random_state=0)
    for X, y in [
        (frame, "truth"),
        (frame.astype("category"), "truth"),
        (pl.DataFrame(frame.to_dict("list")), "truth"),
        (frame[["a", "b"]].to_dict("list"), list(words[Y])),
        (frame[["a", "b"]], shuffled),
        ({"a": frame["a"], "b": frame["b"][::-1]}, shuffled),
        (pd.DataFrame(LABELS[:, :2], dtype="Int64"), Y == 1),
    ]:
        assert np.array_equal(fit("f1", X, y).replicates_, clean.replicates_)
    fitted = fit("f1", frame, "truth", pos_label="ham")
    assert fitted.score(frame)[0] == pytest.approx(metrics.f1_score(Y, LABELS[:, 0], pos_label=0))
    assert fitted.summary()["positive_class"].tolist() == ["ham", "ham"]


def test_timedeltas_and_missing_rows():
    days = partial(pd.to_timedelta, unit="D")
    clean, timed = (fit("mean_absolute_error", f(PREDICTED[:, 0]), f(TIMES)) for f in (np.array, days))
    assert timed.confidence_interval().low / days(1) == pytest.approx(clean.confidence_interval().low)
    assert fit("concordance", PREDICTED[:, 0], days(TIMES)).score() == concordance_index(
        TIMES, PREDICTED[:, 0], EVENT
    )
    gaps = np.where(np.arange(N)[:, None] == [0, 1, 1], np.nan, SCORES)
    dropped = fit("roc_auc", gaps, Y, nan_policy="omit")
    assert dropped.n_dropped_ == 2 and np.array_equal(
        dropped.score(), fit("roc_auc", SCORES[2:], Y[2:]).score()
    )


def test_functions_named_intervals_blocks_and_workers():
    same = {"resampler": Listed(), "n_resamples": 3, "interval": "t"}
    named = fit("mean_absolute_error", PREDICTED, TIMES, **same)
    own = fit(lambda truth, predicted: np.abs(truth - predicted).mean(), PREDICTED, TIMES, **same)
    pd.testing.assert_frame_equal(own.comparisons(), named.comparisons())
    assert (
        fit(metrics.median_absolute_error, PREDICTED[:, 0] + SCORES[:, 0], TIMES).interval_
        == "bca (expanded)"
    )
    censored = fit(concordance_index, PREDICTED, TIMES, {"event": EVENT}, n_resamples=9, interval="t")
    assert censored.score() == pytest.approx(fit("concordance", PREDICTED, TIMES).score())
    runs = np.repeat(np.arange(N), 6)
    single, blocks = (
        fit("accuracy", LABELS[runs, 0], Y[runs], resampler=r) for r in (None, BlockResampler("moving", 24))
    )
    assert np.ptp(blocks.confidence_interval()) > 1.6 * np.ptp(single.confidence_interval())
    one, two = (fit("roc_auc", SCORES[runs], Y[runs], n_resamples=5999, n_jobs=j) for j in (1, 2))
    assert one.comparisons().equals(two.comparisons())


@pytest.mark.parametrize(
    ("metric", "X", "y", "options", "message"),
    [
        ("accuracy", SCORES, Y, {}, "holds scores or probabilities"),
        ("accuracy", LABELS, np.array(["no", "yes"])[Y], {}, "written like those of y"),
        ("roc_auc", Y, SCORES[:, 0], {}, "predictions come first"),
        ("roc_auc", SCORES, 0 * Y, {}, "only one class"),
        ("accuracy", LABELS, 0 * Y, {}, "only one class"),
        ("roc_auc", SCORES, THREE, {}, "two classes"),
        ("roc_auc", np.array(["no", "yes"])[Y], np.array(["no", "yes"])[Y], {}, "predict_proba"),
        ("brier", 2 * SCORES, Y, {}, "needs probabilities"),
        ("r2", PREDICTED, 0 * TIMES, {}, "constant"),
        ("r2", np.where(Y, np.inf, 0), TIMES, {}, "infinite"),
        ("roc_auc", np.where(Y, np.nan, 0), Y, {}, "missing values"),
        (
            "roc_auc",
            np.where(Y[:, None] > [0, 1, 1], np.nan, SCORES),
            Y,
            {"nan_policy": "per_column"},
            "same rows",
        ),
        ("roc_auc", {"a": SCORES}, Y, {}, "has 3 column"),
        ("auc", SCORES, Y, {}, "must be one of"),
        (metrics.get_scorer("roc_auc"), SCORES, Y, {}, "scorer"),
        (metrics.confusion_matrix, LABELS, Y, {}, "one number|must return"),
        ("f1", LABELS, Y, {"pos_label": 2}, "not a class"),
        ("accuracy", LABELS, Y, {"pos_label": 1}, "no positive class"),
        ("f1", LABELS, Y, {"reference": "best"}, "not one of the models"),
        ("f1", LABELS, Y, {"resampler": BanksResampler()}, "existing rows"),
        ("r2", PREDICTED, TIMES, {"data": {"event": EVENT}}, "cannot honour event"),
        (metrics.r2_score, PREDICTED, TIMES, {"data": {"event": EVENT}}, "cannot honour event"),
        ("concordance", PREDICTED, TIMES, {"data": {"entry": 0 * TIMES}}, "cannot honour entry"),
        ("concordance", PREDICTED, TIMES, {"data": {"event": EVENT + 1}}, "Recode"),
        ("f1", LABELS, Y, {"data": {"sample_weight": TIMES}}, "sample_weight"),
    ],
)
def test_errors(metric, X, y, options, message):
    with pytest.raises(ValueError, match=message):
        fit(metric, X, y, **options)


@pytest.mark.parametrize(
    ("metric", "X", "y", "kind", "message"),
    [
        ("brier", np.c_[1 - SCORES[:, 0], SCORES[:, 0]], Y, SkbootWarning, "sum to 1"),
        ("log_loss", 1 - SCORES, Y, SkbootWarning, "worse than chance"),
        ("r2", pd.Series(TIMES, name="y_true"), PREDICTED[:, 0], SkbootWarning, "come first"),
        ("concordance", PREDICTED[1:], TIMES[1:], SkbootWarning, "event was not given"),
        ("roc_auc", -SCORES, Y, SkbootWarning, "worse than chance"),
        ("concordance", -PREDICTED, TIMES, SkbootWarning, "minus a risk"),
        ("accuracy", GUESSES, Y, SkbootWarning, "never holds"),
        ("precision", 0 * Y, Y, UnreliableWarning, "never predict"),
    ],
)
def test_warnings(metric, X, y, kind, message):
    with pytest.warns(kind, match=message):
        fit(metric, X, y)


def test_one_model_has_no_comparisons_and_a_refit_forgets_the_old_ones():
    fitted = fit("roc_auc", SCORES, Y)
    assert len(fitted.comparisons()) == 3 and len(clone(fitted).fit(SCORES[:, 1:], Y).comparisons()) == 1
    with pytest.raises(ValueError, match="only one model"):
        fitted.fit(SCORES[:, 0], Y).comparisons()


def test_score_keeps_the_meaning_of_the_metric():
    with pytest.raises(ValueError, match="other classes"):
        fit("f1", GUESSES, THREE).score(LABELS[:, :2], Y)
