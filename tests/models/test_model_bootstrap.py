import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression, PoissonRegressor, Ridge
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from skboot import BanksResampler, BlockResampler, ModelBootstrap
from skboot.exceptions import UndefinedReplicatesWarning

ERROR = 0.09  # four standard errors of a standard deviation from 999 replicates


@pytest.fixture
def data(rng):
    X = pd.DataFrame({"dose": rng.exponential(size=60), "age": rng.normal(size=60)})
    return X, 1 + 2 * X["dose"] + rng.normal(size=60) * (0.3 + X["dose"])


def fit(X, y, estimator=None, n_resamples=999, groups=None, **options):
    model = ModelBootstrap(
        LinearRegression() if estimator is None else estimator,
        n_resamples=n_resamples,
        random_state=0,
        **options,
    )
    return model.fit(X, y, groups=groups)


@pytest.mark.parametrize(("scheme", "covariance"), [("residual", "nonrobust"), ("wild", "HC2")])
def test_standard_errors_equal_statsmodels(scheme, covariance, data):
    X, y = data[0].to_numpy(), data[1].to_numpy()
    theirs, ours = sm.OLS(y, sm.add_constant(X)).fit(cov_type=covariance), fit(X, y, scheme=scheme)
    assert ours.score() == pytest.approx(theirs.params)
    assert ours.standard_error_ == pytest.approx(theirs.bse, rel=ERROR)


@pytest.mark.parametrize("scheme", ["pairs", "wild"])
def test_clustered_errors_equal_statsmodels(scheme, rng):
    groups = np.repeat(range(60), 4)
    x = rng.normal(size=60)[groups]
    y = x + rng.normal(size=60)[groups] + 0.3 * rng.normal(size=240)
    theirs = sm.OLS(y, sm.add_constant(x)).fit(cov_type="cluster", cov_kwds={"groups": groups})
    assert fit(x, y, scheme=scheme, groups=groups).standard_error_ == pytest.approx(
        theirs.bse, rel=ERROR + 0.03
    )


def test_band_equals_the_classical_one(data):
    X, y = data[0].to_numpy(), data[1].to_numpy()
    theirs = sm.OLS(y, sm.add_constant(X)).fit().get_prediction(sm.add_constant(X[:5])).conf_int()
    band = fit(X, y, scheme="residual").confidence_band(X[:5])
    assert band["prediction"].to_numpy() == pytest.approx(theirs.mean(axis=1))
    assert (band["high"] - band["low"]).to_numpy() == pytest.approx(np.ptp(theirs, axis=1), rel=ERROR)


def test_band_of_a_classifier_is_for_the_probability(data):
    X, y = data
    band = fit(X, np.where(y > 2.5, "yes", "no"), LogisticRegression(), 59).confidence_band(X.iloc[10:13])
    assert list(band.index) == [10, 11, 12]
    assert ((band["low"] >= 0) & (band["low"] < band["high"]) & (band["high"] <= 1)).all()


def test_pipeline_coefficients_have_names_and_the_imputer_is_refitted(data):
    X, y = data
    X = X.assign(dose=X["dose"].mask(X.index < 9), site=list("ab") * 30)
    prepare = make_column_transformer(
        (SimpleImputer(), ["dose"]), (OneHotEncoder(drop="first"), ["site"]), verbose_feature_names_out=False
    )
    pipeline = make_pipeline(prepare, Ridge())
    assert list(fit(X, y, pipeline, 39).summary().index) == ["intercept", "dose", "site_b"]
    fills = fit(X, y, pipeline, 39, statistic=lambda model: model[0].transformers_[0][1].statistics_)
    assert fills.score() == pytest.approx(X["dose"].mean()) and fills.standard_error_ > 0.05


def test_failed_refits_are_counted_and_reported():
    with pytest.warns(UndefinedReplicatesWarning, match=r"refit\(s\) failed.*class"):
        model = fit(np.arange(10.0), np.arange(10) == 6, LogisticRegression(), 99)
    assert model.n_failed_ == np.isnan(model.replicates_[:, 0]).sum() == pytest.approx(99 * 0.9**10, abs=15)


def test_column_that_a_resample_lacks_gets_no_coefficient(data):
    X, y = data
    with pytest.warns(UndefinedReplicatesWarning, match="'rare'"):
        model = fit(X.assign(rare=X.index == 0), y, n_resamples=59, scheme="pairs")
    assert model.n_undefined_[:3].tolist() == [0, 0, 0] and model.n_undefined_[3] > 10


def test_flexible_model_takes_residuals_out_of_fold(data):
    model = fit(
        *data, KNeighborsRegressor(1), 59, scheme="residual", statistic=lambda m, X, y: m.predict(X[:1])
    )
    assert model.standard_error_ > 0.5  # its in-sample residuals are all zero


def test_random_estimator_is_repeatable_and_leaves_the_global_state(data):
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    first, second = (
        fit(*data, RandomForestRegressor(2), 9, statistic=lambda m: m.feature_importances_) for _ in "12"
    )
    assert np.array_equal(first.replicates_, second.replicates_)
    assert np.array_equal(state, np.random.get_state()[1])  # noqa: NPY002


def test_blocks_of_residuals_allow_for_dependence(rng):
    t, errors = np.arange(120.0), np.convolve(rng.normal(size=129), np.ones(10), "valid")
    single, blocks = (
        fit(t, errors, n_resamples=199, scheme="residual", resampler=r)
        for r in (None, BlockResampler("moving", 20))
    )
    assert blocks.standard_error_[1] > 1.6 * single.standard_error_[1]


def test_level_and_power_of_a_slope(rng, holds_level):
    def pvalue(slope):
        x = rng.normal(size=25)
        return fit(x, slope * x + rng.normal(size=25), n_resamples=399, scheme="wild").pvalue()[1]

    holds_level([pvalue(0) for _ in range(80)])
    assert np.median([pvalue(1) for _ in range(9)]) < 0.01


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": KNeighborsRegressor()}, "give a statistic"),
        ({"estimator": LinearRegression}, "not the class"),
        ({"estimator": LogisticRegression(), "scheme": "wild"}, "need a regressor"),
        ({"scheme": "residual", "groups": np.arange(60) // 3}, "cannot honour groups"),
        ({"scheme": "residual", "interval": "studentized"}, "cannot be used"),
        ({"resampler": BanksResampler()}, "existing rows"),
    ],
)
def test_errors(options, message, data):
    with pytest.raises(ValueError, match=message):
        fit(data[0], (data[1] > 2.5).astype(int), **options)


def test_coefficients_do_not_use_up_clusters(rng):
    X, y = rng.normal(size=(100, 8)), rng.normal(size=100)
    model = fit(X, y, n_resamples=39, groups=np.arange(100) % 10, interval="t")
    half_width = model.confidence_interval().high - model.score()
    assert half_width / model.standard_error_ == pytest.approx(stats.t.ppf(0.975, 9))


def test_nearly_all_refits_failing_is_an_error(rng):
    with pytest.raises(ValueError, match=r"Too few.*failed"):
        fit(rng.normal(size=60), rng.poisson(0.7, 60), PoissonRegressor(), 39, scheme="wild")


def test_timedelta_response_is_refused(data):
    with pytest.raises(ValueError, match="nanoseconds"):
        fit(data[0], pd.to_timedelta(data[1], "h"))
