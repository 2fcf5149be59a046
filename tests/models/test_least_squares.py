"""Closed forms against real refits, and the restricted wild bootstrap against its definition."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

from skboot import BlockResampler, EfronResampler, ModelBootstrap
from skboot.exceptions import DegenerateWarning, UnreliableWarning
from skboot.intervals import Studentized
from skboot.models import _model_bootstrap
from skboot.models import _restricted_wild as restricted_wild

GROUPS = np.repeat(np.arange(8), [1, 2, 2, 3, 4, 6, 9, 13])
WEIGHTS = np.arange(40) % 4 / 2


@pytest.fixture
def data(rng):
    X = pd.DataFrame({"dose": rng.lognormal(size=40), "age": rng.normal(50, 10, 40)})
    return X, (0.5 * X["dose"] + X["dose"] * rng.normal(size=40)).to_numpy()


def fit(X, y, model=None, scheme="auto", n_resamples=999, data=None, **options):
    model = LinearRegression() if model is None else model
    bootstrap = ModelBootstrap(model, scheme, n_resamples=n_resamples, random_state=0, **options)
    return bootstrap.fit(X, y, **data or {})


@pytest.mark.filterwarnings("ignore::skboot.exceptions.SkbootWarning")
@pytest.mark.parametrize(
    "model",
    [
        LinearRegression(),
        LinearRegression(fit_intercept=False),
        Ridge(30),
        make_pipeline(
            PolynomialFeatures(interaction_only=True, include_bias=False), Ridge(fit_intercept=False)
        ),
    ],
)
@pytest.mark.parametrize(
    ("scheme", "more", "columns"),
    [
        ("pairs", {}, {"rare": np.arange(40) < 2}),
        ("pairs", {"groups": GROUPS, "sample_weight": WEIGHTS}, {}),
        ("pairs", {"strata": GROUPS > 5}, {"a": np.arange(40) % 2, "b": 1 - np.arange(40) % 2}),
        ("wild", {"groups": GROUPS, "sample_weight": WEIGHTS}, {}),
        ("residual", {}, {}),
    ],
)
def test_closed_form_equals_real_refits(model, scheme, more, columns, data, monkeypatch):
    X, y = data[0].assign(**columns), data[1]
    fast = fit(X, y, model, scheme, 39, more, interval="percentile")
    monkeypatch.setattr(_model_bootstrap, "has_fixed_columns", lambda *_: False)
    real = fit(X, y, model, scheme, 39, more, interval="percentile")
    assert type(fast.results_[0].run.statistic) is not type(real.results_[0].run.statistic)
    np.testing.assert_allclose(fast.replicates_, real.replicates_, rtol=1e-6, atol=1e-8)
    if scheme == "residual" or "groups" in more:
        np.testing.assert_allclose(fast.confidence_band(X[:3]), real.confidence_band(X[:3]), rtol=1e-6)


def test_steps_that_learn_are_refitted(data):
    scaled = fit(*data, make_pipeline(StandardScaler(), LinearRegression()), n_resamples=39)
    # The intercept is then each resample's mean.
    means = fit(*data, n_resamples=39, statistic=lambda model, X, y: y.mean())
    assert scaled.replicates_[:, 0] == pytest.approx(means.replicates_)
    assert scaled.interval_ == "wider of t and restricted wild"


def by_definition(X, y, groups, null, rng, count=4000):
    """The p-value for the last column's slope, by a fit without each cluster for every residual and error."""
    units = [groups == g for g in np.unique(groups)]
    solve, without = np.linalg.pinv(X)[-1], [np.linalg.pinv(X * ~rows[:, None])[-1] for rows in units]

    def t(Y):
        return Y @ solve / np.linalg.norm([Y @ (other - solve) for other in without], axis=0)

    y, rest, residuals = y - null * X[:, -1], X[:, :-1], np.empty(len(y))
    for rows in units:
        residuals[rows] = y[rows] - rest[rows] @ np.linalg.lstsq(rest[~rows], y[~rows], rcond=None)[0]
    weights = rng.choice([-1, 1], (count, len(units))) * rng.choice([0.5, 1, 1.5], (count, len(units))) ** 0.5
    return np.mean(np.abs(t(weights[:, groups] * residuals)) >= abs(t(y)))


@pytest.mark.parametrize("groups", [None, GROUPS])
def test_limits_and_pvalue_follow_the_definition(groups, data, rng):
    X, y = data[0][["age", "dose"]], data[1]
    model = fit(X, y, n_resamples=19_999, data={"groups": groups})
    result, design = model.results_[-1], sm.add_constant(X).to_numpy()
    nulls, codes = (0, *result.limits(0.9)), np.arange(40) if groups is None else groups
    found = [by_definition(design, y, codes, null, rng, 20_000) for null in nulls]
    assert found == pytest.approx([result.pvalue, 0.1, 0.1], abs=0.02)
    assert model.summary()[["scheme", "interval"]].iloc[0].tolist() == ["wild", "restricted wild"]


def test_the_crossings_are_the_outermost_roots(rng):
    departure, vectors = rng.normal(size=(2, 1, 300)), rng.normal(size=(2, 300, 2)) * [[[1]], [[0.5]]]
    square = restricted_wild._paired(vectors, vectors)[:, None]
    with np.errstate(all="ignore"):
        found = -restricted_wild._last_crossings(departure, square).reshape(2, -1)
    roots = [
        np.roots(np.r_[s[::-1], 0, 0] - np.r_[0, 0, np.convolve(d, d)[::-1]])
        for d, s in zip(departure[:, 0].T, square[:, 0].T, strict=True)
    ]
    real = [r[np.isreal(r)].real for r in roots]
    assert any(len(r) == 4 for r in real)
    np.testing.assert_allclose(found.T, [(r.max(), r.min()) for r in real], rtol=1e-4, atol=1e-5)


def test_many_rows_take_the_short_way_to_the_same_limits(rng, monkeypatch):
    X = rng.normal(size=(1500, 3))
    y = rng.normal(size=1500) * (1 + np.abs(X[:, 0]))
    short = np.array(fit(X, y, n_resamples=3999).confidence_interval())
    monkeypatch.setattr(restricted_wild, "_DILUTE", 0)
    full = np.array(fit(X, y, n_resamples=3999).confidence_interval())
    assert 0 < (np.abs(short - full) / np.ptp(full, axis=0)).max() < 0.005
    theirs = sm.OLS(y, sm.add_constant(X)).fit(cov_type="HC3").conf_int().T
    assert (np.abs(short - theirs) / np.ptp(theirs, axis=0)).max() < 0.03


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_pvalue_agrees_with_the_limits(alternative, data):
    for result in fit(*data, alternative=alternative, data={"groups": GROUPS}).results_:
        for step, rejects in ((1e-6, True), (-1e-6, False)):
            low, high = result.limits(1 - result.pvalue - step)
            assert (not low <= 0 <= high) == rejects


@pytest.mark.parametrize("scheme", ["auto", "pairs"])
def test_level_and_power_under_unequal_spreads(scheme, rng, holds_level):
    def pvalue(slope):
        x = rng.lognormal(size=20)
        return fit(x, x * (slope + rng.normal(size=20)), None, scheme, 99).pvalue()[1]

    holds_level([pvalue(0) for _ in range(150)], 0.07)
    assert np.median([pvalue(3) for _ in range(9)]) < 0.05


def test_units_origins_and_workers_change_nothing(data):
    X, y = data
    clean = fit(X, y, n_resamples=4999)
    assert fit(X + 1e6, 1e9 + y, n_resamples=4999).pvalue()[1:] == pytest.approx(clean.pvalue()[1:], abs=1e-3)
    assert fit(X, y * 1e-12, n_resamples=4999).pvalue() == pytest.approx(clean.pvalue())
    assert fit(X, y, n_resamples=4999, n_jobs=2).summary().equals(clean.summary())


def test_a_dummy_for_each_cluster_leaves_the_slope_and_bounds_no_dummy(data):
    X, y = data
    groups = np.arange(40) % 8
    dummies = pd.get_dummies(groups, prefix="site", drop_first=True)
    with pytest.warns(UnreliableWarning, match="single cluster"):
        table = fit(X.join(dummies), y, data={"groups": groups}).summary()
    within = fit(X - X.groupby(groups).transform("mean"), y, data={"groups": groups}).summary()
    assert table.loc["dose", "pvalue"] == pytest.approx(within.loc["dose", "pvalue"], abs=0.06)
    assert table.loc["site_3", ["low", "high", "pvalue"]].tolist() == [-np.inf, np.inf, 1]


def test_a_perfect_fit_is_warned_of(data):
    with pytest.warns(DegenerateWarning):
        assert fit(data[0], 1 + data[0] @ [2, 3]).confidence_interval().low == pytest.approx([1, 2, 3])


@pytest.mark.parametrize(
    ("options", "interval"),
    [
        ({"interval": "percentile"}, "percentile"),
        ({"resampler": EfronResampler()}, "wider of t and restricted wild"),
        ({"resampler": BlockResampler("moving", 4)}, "wider of t and autoregressive"),
        ({"data": {"strata": GROUPS > 5}}, "wider of t and restricted wild"),
        ({"model": Ridge()}, "wider of t and restricted wild"),
        ({"statistic": lambda model: model.coef_}, "percentile"),
    ],
)
def test_otherwise_auto_is_pairs(options, interval, data):
    auto, pairs = (fit(*data, scheme=scheme, n_resamples=39, **options) for scheme in ("auto", "pairs"))
    assert auto.summary().equals(pairs.summary()) and auto.interval_ == interval


def test_the_default_answers_all_that_pairs_do(data):
    X, y = data
    model = pickle.loads(pickle.dumps(fit(X, y, n_resamples=39)))
    assert set(model.resampler_.sample(5).ravel()) == {-1, 1}
    assert np.array_equal(model.confidence_interval(method="auto"), model.confidence_interval())
    for method in ("bca", "basic", Studentized(n_inner=4)):
        low, high = model.confidence_interval(0.8, method)
        assert (low < model.score()).all() and (model.score() < high).all()
    # At 0 the prediction is the intercept.
    assert model.confidence_band(X[:1] * 0).iloc[0, 1:].tolist() == pytest.approx(
        model.results_[0].limits(0.95)
    )


def test_logistic_limits_are_near_walds(rng):
    x = rng.normal(size=200)
    y = (rng.logistic(size=200) < x).astype(int)
    model = fit(x, y, LogisticRegression(C=np.inf), n_resamples=299, interval="robust_t")
    theirs = sm.Logit(y, sm.add_constant(x)).fit(disp=0).conf_int().T
    assert model.interval_ == "robust t"
    assert np.array(model.confidence_interval()) == pytest.approx(theirs, abs=0.07)


def test_inner_resamples_of_the_wild_scheme_equal_real_refits(data, monkeypatch):
    fast = fit(*data, Ridge(9), "wild", 9).confidence_interval(0.6, Studentized(standard_error="jackknife"))
    monkeypatch.setattr(_model_bootstrap, "has_fixed_columns", lambda *_: False)
    real = fit(*data, Ridge(9), "wild", 9).confidence_interval(0.6, Studentized(standard_error="jackknife"))
    np.testing.assert_allclose(fast, real, rtol=1e-6)


def test_awkward_designs_are_named(data):
    X, y = data
    assert fit(X, y > 0).summary().equals(fit(X, (y > 0) * 1.0).summary())
    with pytest.warns(UnreliableWarning, match="'age', 'months' apart"):
        fit(X.assign(months=12 * X["age"]), y)
    with pytest.warns(UnreliableWarning, match="4 clusters are too few"):
        fit(X, y, data={"groups": np.arange(40) % 4})
    with pytest.raises(ValueError, match=r"'const'.*constant"):
        fit(sm.add_constant(X), y)
