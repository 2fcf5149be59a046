"""A coefficient means the same in every resample, or it is undefined and counted."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import sparse
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA, TruncatedSVD
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import Lasso, LinearRegression, LogisticRegression, QuantileRegressor, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler
from sklearn.svm import SVC

from skboot import ModelBootstrap
from skboot.exceptions import UndefinedReplicatesWarning, UnreliableWarning

SEEDED = {"n_resamples": 99, "random_state": 0}
LEVEL = np.repeat(list("abc"), [2, 9, 9])
RESPONSE = np.where(LEVEL == "a", 0, 10) + np.tile([-0.5, 0.5], 10)
LEVELS, DUMMIES = pd.DataFrame({"g": LEVEL}), pd.get_dummies(LEVEL, drop_first=True, dtype=float)


@pytest.fixture
def line(rng):
    X = pd.DataFrame(rng.normal(size=(60, 2)), columns=["u", "v"])
    return X, X["u"].to_numpy() + rng.normal(size=60)


@pytest.mark.parametrize(
    ("model", "X"),
    [
        (LinearRegression(), DUMMIES),
        (Ridge(0.01), DUMMIES),
        (make_pipeline(StandardScaler(), LinearRegression()), DUMMIES),
        (make_pipeline(OneHotEncoder(drop="first"), LinearRegression()), LEVELS),
        (make_pipeline(make_column_transformer((OneHotEncoder(drop="first"), ["g"])), Ridge(0.01)), LEVELS),
    ],
)
def test_a_contrast_needs_its_reference_level(model, X):
    with pytest.warns(UndefinedReplicatesWarning, match="lack a level"):
        fitted = ModelBootstrap(model, "pairs", **SEEDED).fit(X, RESPONSE)
    lacking = ModelBootstrap(Ridge(), statistic=lambda m, X, y: (y < 5).sum(), **SEEDED)
    lacking = lacking.fit(DUMMIES, RESPONSE).replicates_ == 0
    assert np.array_equal(np.isnan(fitted.replicates_[:, 1]), lacking) and lacking.any()
    assert np.max(fitted.standard_error_) < 1


def test_what_the_resample_does_determine_is_kept():
    def read(model):
        return {"b": model.coef_[0], "c less b": model.coef_[1] - model.coef_[0]}

    with pytest.warns(UndefinedReplicatesWarning):
        fitted = ModelBootstrap(LinearRegression(), statistic=read, **SEEDED).fit(DUMMIES, RESPONSE)
    assert fitted.n_undefined_[0] > 0 == fitted.n_undefined_[1]
    with pytest.warns(UndefinedReplicatesWarning):
        fitted = ModelBootstrap(LinearRegression(), "pairs", interval="t", **SEEDED).fit(DUMMIES, RESPONSE)
        band = fitted.confidence_band(DUMMIES.iloc[[0, 5]])
    assert (band["high"] - band["low"]).max() < 2


def test_unnamed_columns_are_not_matched_by_position():
    model = make_pipeline(FunctionTransformer(pd.get_dummies), LinearRegression(fit_intercept=False))
    with pytest.warns(UndefinedReplicatesWarning):
        fitted = ModelBootstrap(model, **SEEDED).fit(LEVELS, RESPONSE + 10 * (LEVEL == "c"))
    assert np.max(fitted.standard_error_) < 1


def test_a_column_that_was_not_selected_is_undefined(rng):
    X = pd.DataFrame(rng.normal(size=(40, 2)), columns=["up", "down"])
    model = make_pipeline(SelectKBest(f_regression, k=1), LinearRegression())
    with pytest.warns(UndefinedReplicatesWarning):
        slopes = ModelBootstrap(model, **SEEDED).fit(X, X["up"] - X["down"]).replicates_[:, 1]
    assert len(set(np.sign(slopes[~np.isnan(slopes)]))) == 1


@pytest.mark.parametrize("step", [PCA(1), TruncatedSVD(1)])
def test_components_keep_their_sign(step, rng):
    z = rng.normal(size=80)
    X = np.c_[z, -z] + 0.1 * rng.normal(size=(80, 2))
    fitted = ModelBootstrap(make_pipeline(step, LinearRegression()), **SEEDED).fit(X, z)
    assert fitted.standard_error_[1] < 0.02


@pytest.mark.filterwarnings("ignore::skboot.exceptions.DegenerateWarning")
def test_a_column_lost_to_its_scale_warns(line):
    X, y = line
    if LinearRegression().fit(X * [1, 1e8], y).rank_ == 2:
        pytest.skip("this version of scikit-learn keeps the column")
    with pytest.warns(UnreliableWarning, match="Rescale"):
        ModelBootstrap(LinearRegression(), **SEEDED).fit(X * [1, 1e8], y)


def test_a_coefficient_that_rests_on_one_cluster_warns(rng):
    site = np.repeat(np.arange(12), 5)
    X, y = pd.DataFrame({"treated": site == 0, "x": rng.normal(size=60)}), rng.normal(size=60)
    with pytest.warns(UnreliableWarning, match="'treated' rest on a single cluster"):
        ModelBootstrap(LinearRegression(), "wild", **SEEDED).fit(X, y, groups=site)
    with pytest.warns(UnreliableWarning, match="'treated' rest on a single row"):
        ModelBootstrap(LinearRegression(), "wild", **SEEDED).fit(X[4:], y[4:])


def test_a_few_separated_resamples_do_not_set_the_error():
    x = np.arange(30.0)[:, None]
    y = (x[:, 0] > 14) ^ np.isin(np.arange(30), [11, 13, 16, 19])
    model = ModelBootstrap(
        LogisticRegression(C=np.inf, max_iter=500), interval="robust_t", n_resamples=199, random_state=0
    )
    with pytest.warns(UnreliableWarning, match="wild values"):
        model.fit(x, y)
    wald = sm.Logit(y, sm.add_constant(x)).fit(disp=0)
    assert model.pvalue()[1] < 0.05 and 0.5 < model.standard_error_[1] / wald.bse[1] < 2
    with pytest.warns(UnreliableWarning) as seen:
        model.set_params(interval="auto").fit(x, x[:, 0] > 14)
    assert any("separates the classes" in str(warning.message) for warning in seen)


def test_a_penalty_leaves_degrees_of_freedom(rng):
    X = rng.normal(size=(40, 60))
    with pytest.warns() as seen:
        first = ModelBootstrap(Lasso(0.2), **SEEDED).fit(X, X[:, 0] + rng.normal(size=40)).results_[1]
    assert (first.high - first.low) / first.standard_error < 4.5
    assert UndefinedReplicatesWarning not in [warning.category for warning in seen]


def test_residuals_about_a_quantile_keep_it(line):
    model = QuantileRegressor(quantile=0.9, alpha=0)
    assert abs(ModelBootstrap(model, "residual", **SEEDED).fit(*line).bias_[0]) < 0.2
    with pytest.raises(ValueError, match=r"0\.9 quantile"):
        ModelBootstrap(model, "wild").fit(*line)


def test_rows_of_coefficients_are_named_for_their_classes(line):
    X, y = line
    labels = np.array(list("abc"))[np.argsort(np.argsort(y)) // 20]
    names = ModelBootstrap(SVC(kernel="linear"), **SEEDED).fit(X, labels).summary().index
    assert list(names[1::3]) == ["a vs b: u", "a vs c: u", "b vs c: u"]
    summary = ModelBootstrap(LogisticRegression(), **SEEDED).fit(X, np.where(y > 0, "high", "low")).summary()
    assert summary["positive_class"].iloc[0] == "low" and summary.loc["u", "estimate"] < 0


def test_sparse_coefficients(line):
    X, y = line
    sparse_input = FunctionTransformer(sparse.csr_matrix)
    fits = (
        ModelBootstrap(make_pipeline(step, SVC(kernel="linear")), **SEEDED).fit(X.to_numpy(), y > 0)
        for step in (sparse_input, FunctionTransformer())
    )
    assert next(fits).replicates_ == pytest.approx(next(fits).replicates_, abs=0.01)


@pytest.mark.parametrize("scheme", ["pairs", "wild"])
def test_a_level_of_one_row_is_warned_of(scheme, rng):
    X = pd.DataFrame({"x": rng.normal(size=30), "rare": np.arange(30) == 0}).astype(float)
    with pytest.warns(UserWarning, match="'rare' rest on a single row"):
        ModelBootstrap(LinearRegression(), scheme=scheme, n_resamples=49).fit(X, rng.normal(size=30))
