"""Cox and logistic models: refits in blocks against real ones, and limits against R and plain searches."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from lifelines.datasets import load_gbsg2, load_larynx, load_rossi
from lifelines.exceptions import ConvergenceError
from scipy import optimize, special, stats
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression

from skboot import EfronResampler, ModelBootstrap
from skboot.exceptions import UnreliableWarning

pytestmark = pytest.mark.filterwarnings(
    "ignore::lifelines.exceptions.ConvergenceWarning", "ignore::lifelines.exceptions.StatisticalWarning"
)
ROSSI, ROWS = load_rossi(), np.arange(80)
rng = np.random.default_rng(0)
DATA = pd.DataFrame({"a": rng.normal(size=80), "b": rng.exponential(50, 80)})
DATA["t"], DATA["e"] = np.ceil(6 * rng.exponential(np.exp(-DATA["a"] / 2))), rng.random(80) < 0.6
WEIGHTS = rng.uniform(0.5, 3, 80)


def logistic(C=np.inf, **options):
    return LogisticRegression(C=C, **{"solver": "newton-cholesky", "tol": 1e-9} | options)


def fit(model, data=DATA, settings=(), **arguments):
    boot = ModelBootstrap(model, **{"n_resamples": 6, "random_state": 0} | dict(settings))
    if isinstance(model, CoxPHFitter):
        return boot.fit(data, "t", event="e", **arguments)
    return boot.fit(data.drop(columns="t", errors="ignore"), "e", **arguments)


def profiles(fitted):
    return fitted.results_[0].run.statistic.profiles


def coefficients(model):
    if isinstance(model, CoxPHFitter):
        return model.params_.to_numpy()
    return np.append(model.intercept_[: model.fit_intercept], model.coef_)


ENTRY = np.floor(DATA["t"] * rng.random(80))
BLOCKS = {
    "ties": (CoxPHFitter(), None, {}),
    "weights and clusters": (CoxPHFitter(), None, {"sample_weight": WEIGHTS, "groups": ROWS**2 // 300}),
    "entries in strata": (CoxPHFitter(strata="s"), ROWS % 3, {"entry": ENTRY}),
    "small strata": (CoxPHFitter(strata="s"), ROWS // 7, {}),
    "matched sets": (CoxPHFitter(strata="s"), ROWS // 4, {"groups": "s", "sample_weight": WEIGHTS}),
    "penalised Cox": (CoxPHFitter(penalizer=0.3), None, {"groups": ROWS**2 // 300}),
    "logistic": (logistic(), None, {"strata": ROWS % 2}),
    "no intercept": (logistic(fit_intercept=False), None, {"groups": ROWS // 4}),
    "penalised logistic": (logistic(0.1), None, {"sample_weight": WEIGHTS}),
}


@pytest.mark.parametrize("name", BLOCKS)
def test_blocks_equal_real_refits(name):
    model, strata, arguments = BLOCKS[name]
    data, settings = DATA if strata is None else DATA.assign(s=strata), {"interval": "t"}
    fast = fit(model, data, settings, **arguments)
    real = fit(model, data, settings | {"statistic": coefficients}, **arguments)
    assert fast.results_[0].run.statistic.newton is not None
    assert np.array_equal(fast.score(), real.score())
    np.testing.assert_allclose(fast.replicates_, real.replicates_, atol=3e-4)


@pytest.mark.parametrize(
    "model",
    [
        CoxPHFitter(penalizer=0.1, l1_ratio=0.5),
        logistic(class_weight="balanced"),
        logistic(1, solver="liblinear"),
    ],
)
def test_other_options_get_real_refits(model):
    own = fit(model, settings={"n_resamples": 3, "statistic": coefficients, "interval": "t"})
    assert np.array_equal(fit(model, settings={"n_resamples": 3}).replicates_, own.replicates_)


def test_naming_both_resampler_and_interval_keeps_the_real_refits():
    settings = {"interval": "t", "resampler": EfronResampler(), "n_resamples": 3}
    own = fit(CoxPHFitter(), settings=settings | {"statistic": coefficients})
    assert np.array_equal(fit(CoxPHFitter(), settings=settings).replicates_, own.replicates_)


@pytest.mark.parametrize("C", [np.inf, 1])
def test_a_band_equals_that_of_real_refits(C):
    rows = DATA[["a", "b"]][:3]
    fast, real = (
        fit(logistic(C), settings={"n_resamples": 19, "resampler": resampler, "interval": "percentile"})
        for resampler in (None, EfronResampler())
    )
    pd.testing.assert_frame_equal(fast.confidence_band(rows, 0.8), real.confidence_band(rows, 0.8), atol=1e-4)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_fit_that_stopped_short_is_warned_of_and_the_advice_helps():
    with pytest.warns(UnreliableWarning, match="stopped short.*newton-cholesky"):
        assert fit(LogisticRegression(C=np.inf, max_iter=1)).method_ == "robust_t"
    assert fit(logistic()).method_ == "likelihood"


def test_the_likelihood_ratios_are_those_of_r():
    cox = ModelBootstrap(CoxPHFitter(), formula="fin + age + prio").fit(ROSSI, "week", event="arrest")
    found = [profiles(cox).plain.statistic([j], np.zeros(1)) for j in range(3)]
    assert found == pytest.approx([3.37065, 12.57481, 10.75758], abs=1e-4)
    larynx = ModelBootstrap(CoxPHFitter(), formula="C(Stage_II + 2 * Stage_III + 3 * Stage_IV) + age")
    larynx.fit(load_larynx(), "time", event="death")
    assert profiles(larynx).plain.statistic([0, 1, 2], np.zeros(3)) == pytest.approx(15.68082, abs=1e-4)
    assert larynx.terms()["df"].tolist() == [3, 1] and 0.0013 < larynx.terms()["pvalue"].iloc[0] < 0.004


def test_clusters_give_about_the_robust_errors_of_r():
    cox = ModelBootstrap(CoxPHFitter(), formula="fin + age + prio")
    low, high = cox.fit(ROSSI, "week", event="arrest", groups=np.arange(432) // 4).confidence_interval()
    assert (high - low)[:2] / (2 * 1.96) == pytest.approx([0.194529, 0.024676], rel=0.08)


def test_the_limits_are_the_wider_of_the_two_profiles():
    data = ROSSI[:60]
    X, y = np.c_[np.ones(60), data[["fin", "prio"]]], data["arrest"].to_numpy()

    def loss(b, firth):
        p = special.expit(X @ b)
        return -stats.bernoulli.logpmf(y, p).sum() - firth * np.linalg.slogdet(X.T * p * (1 - p) @ X)[1] / 2

    def statistic(value, firth):
        held = optimize.minimize(lambda b: loss(np.append(b, value), firth), np.zeros(2)).fun
        return 2 * (held - optimize.minimize(loss, np.zeros(3), (firth,)).fun)

    model = ModelBootstrap(logistic(), formula="arrest ~ fin + prio").fit(data)
    low, high = np.array(model.confidence_interval())[:, 2]
    assert high == pytest.approx(0.36306, abs=1e-3)  # R's confint
    assert statistic(low, True) == pytest.approx(3.8415, abs=1e-3) and statistic(low, False) > 3.85
    assert model.pvalue()[2] == pytest.approx(stats.chi2.sf(statistic(0, True), 1), rel=1e-3)


def test_firths_cox_estimate_is_a_maximum():
    firth = profiles(
        fit(CoxPHFitter(strata="s"), DATA.assign(s=ROWS % 3), entry=ENTRY, sample_weight=WEIGHTS)
    ).firth
    surface = firth.likelihood.surface(firth.likelihood.whole)

    def loss(point):
        value, _, information = surface(point[None])
        return -value[0] - np.linalg.slogdet(information[0])[1] / 2

    assert optimize.minimize(loss, np.zeros(2)).x == pytest.approx(firth.point, abs=1e-3)


@pytest.mark.parametrize("model", [CoxPHFitter(), logistic(tol=1e-4)])
def test_a_level_without_events_has_one_limit(model):
    data = DATA.assign(rare=~DATA["e"] & (ROWS < 12))
    with pytest.warns(UnreliableWarning, match="'rare' no finite estimate"):
        fitted = fit(model, data, {"n_resamples": 50})
    rare, a = (fitted.summary().loc[name] for name in ("rare", "a"))
    assert (
        rare["ratio_low"] == 0 and 0.1 < rare["ratio_high"] < 3 and np.isfinite([a["low"], a["high"]]).all()
    )
    drawn = fitted.results_[-1].replicates
    assert (drawn[~np.isnan(drawn)] == -np.inf).all() and np.isfinite(fitted.results_[-2].replicates).all()


def test_one_event_in_a_level_is_not_taken_for_certain():
    data = pd.DataFrame({"t": np.arange(1, 31), "e": np.arange(30) < 24})
    data["rare"] = np.isin(range(30), [3, 27, 28, 29])
    model = fit(CoxPHFitter(), data, {"n_resamples": 199})
    assert 0.25 < np.isinf(model.replicates_).mean() < 0.45 and model.n_failed_ == 0
    assert model.pvalue() > model.estimator_.log_likelihood_ratio_test().p_value


def test_complete_separation_bounds_the_slope_on_one_side():
    with pytest.warns(UnreliableWarning, match="no finite estimate"):
        model = ModelBootstrap(LogisticRegression(C=np.inf)).fit(np.arange(20.0), np.arange(20) > 9)
    low, high = model.confidence_interval()
    assert 0 < low[1] < 1 and high[1] == np.inf and model.pvalue()[1] < 0.001


def test_an_effect_of_one_cluster_has_no_limits():
    with pytest.warns(UnreliableWarning, match="'first' rest on a single cluster.*infinite"):
        model = fit(CoxPHFitter(), DATA.assign(first=ROWS < 8), groups=ROWS // 8)
    assert model.results_[-1].limits(0.95) == (-np.inf, np.inf) and model.pvalue()[-1] == 1
    assert np.isfinite(model.results_[0].limits(0.95)).all()


@pytest.mark.parametrize("model", [CoxPHFitter(), logistic()])
@pytest.mark.parametrize("groups", [None, ROWS // 5])
def test_limits_agree_with_pvalues_and_ignore_scales(model, groups):
    fitted = fit(model, groups=groups, sample_weight=WEIGHTS)
    for result in fitted.results_:
        assert np.abs(result.limits(1 - result.pvalue)).min() < 1e-5
    moved = fit(model, DATA.assign(b=DATA["b"] * 10 + 300), groups=groups, sample_weight=1000 * WEIGHTS)
    assert moved.pvalue()[-2:] == pytest.approx(fitted.pvalue()[-2:], rel=1e-4)
    one_sided = fit(
        model,
        settings={"alternative": "greater", "confidence_level": 0.975},
        groups=groups,
        sample_weight=WEIGHTS,
    )
    assert one_sided.confidence_interval().low == pytest.approx(fitted.confidence_interval().low)


def test_rows_that_are_repeated_within_clusters_add_nothing():
    twice = fit(logistic(), DATA.loc[ROWS.repeat(3)].reset_index(drop=True), groups=ROWS.repeat(3))
    widths = [np.ptp(model.confidence_interval(), axis=0) for model in (twice, fit(logistic()))]
    assert widths[0] == pytest.approx(widths[1], rel=0.15)


def test_a_model_of_the_wrong_shape_gets_wider_limits(rng):
    x = rng.normal(size=1500)
    model = fit(
        CoxPHFitter(),
        pd.DataFrame({"x": x, "t": rng.exponential(np.exp(-x * x)), "e": x < 9}),
        {"n_resamples": 400},
    )
    error = np.ptp(model.confidence_interval()) / (2 * 1.96)
    assert error == pytest.approx(model.standard_error_, rel=0.12)
    assert error > 1.2 * model.estimator_.standard_errors_.item()


def test_ratios_are_printed_plotted_and_stored():
    model = pickle.loads(pickle.dumps(fit(logistic(), settings={"formula": "a + b"})))
    table, ax = model.summary(), model.plot()
    np.testing.assert_allclose(
        np.log(table[["ratio", "ratio_low", "ratio_high"]]), table[["estimate", "low", "high"]]
    )
    assert f"{table['ratio']['a']:.4g}" in str(model) and f"80 rows, with {DATA['e'].sum()} events" in str(
        model
    )
    assert (ax.get_xscale(), ax.get_xlabel()) == ("log", "odds ratio") and "80 rows" in ax.get_title()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a", "b"]
    assert clone(model).set_params(interval=model.method_).fit(DATA, "e").summary().equals(table)


def test_the_band_of_a_level_without_events_is_near_the_exact_limit():
    data = DATA.assign(rare=(~DATA["e"]).cumsum().le(6) & ~DATA["e"])
    with pytest.warns(UnreliableWarning, match="no finite estimate"):
        model = fit(logistic(tol=1e-4), data, {"formula": "rare"})
    rare, rest = model.confidence_band(pd.DataFrame({"rare": [True, False]})).to_numpy()
    assert rare[1] == 0 and 0.3 < rare[2] < 0.46
    assert rest[1:] == pytest.approx(
        stats.binomtest(DATA["e"].sum(), 74).proportion_ci(method="wilson"), abs=0.01
    )


def test_an_outlying_row_does_not_hide_the_effect_of_a_spline():
    model = ModelBootstrap(CoxPHFitter(), formula="bs(progrec, df=4)").fit(load_gbsg2(), "time", event="cens")
    assert model.terms()["pvalue"].item() < 1e-6  # R's likelihood ratio test gives 2e-11


def test_small_weights_and_overshooting_steps_do_not_spoil_the_cox_fit():
    small = fit(CoxPHFitter(), sample_weight=WEIGHTS / 1000)
    assert small.score() == pytest.approx(fit(CoxPHFitter(), sample_weight=WEIGHTS).score(), abs=1e-3)
    data = pd.DataFrame(
        {"t": np.arange(1, 401), "e": True, "early": np.isin(np.arange(400), [0, 1, 3, 4, 6, 15])}
    )
    with pytest.raises(ConvergenceError), warnings.catch_warnings(action="ignore"):
        CoxPHFitter().fit(data, "t", "e")
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        model = fit(CoxPHFitter(), data)
    assert model.score() == pytest.approx(profiles(model).plain.coefficients[0], abs=1e-3)
