"""Formulas, the coding of text and categories, and the tests of whole terms."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula.api as smf
from lifelines import CoxPHFitter, WeibullAFTFitter
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from skboot import BlockResampler, ModelBootstrap
from skboot.exceptions import (
    IncompatibleMethodError,
    InvalidDataError,
    InvalidParameterError,
    UnreliableWarning,
)

rng = np.random.default_rng(0)
DATA = pd.DataFrame({"arm": list("abc") * 40, "grade": np.arange(120) // 30, "x": rng.lognormal(size=120)})
DATA["y"] = 5 + 0.4 * (DATA["arm"] == "b") + np.log(DATA["x"]) / 2 + rng.normal(size=120)
PLAIN = DATA[["arm", "x", "y"]]


def fit(formula=None, data=DATA, model=None, y="y", settings=(), **arguments):
    model = LinearRegression() if model is None else model
    boot = ModelBootstrap(model, formula=formula, **{"n_resamples": 99, "random_state": 0} | dict(settings))
    return boot.fit(data, y, **arguments)


@pytest.mark.parametrize("formula", ["arm * x", "C(grade) + np.log(x)", "bs(x, df=4) + arm", "center(x):arm"])
def test_predictions_and_terms_are_those_of_statsmodels(formula):
    model, theirs = fit(formula, settings={"n_resamples": 1999}), smf.ols(f"y ~ {formula}", DATA).fit()
    assert np.sort(model.score()) == pytest.approx(np.sort(theirs.params), abs=1e-6)
    assert model.confidence_band(DATA[5:7])["prediction"].to_numpy() == pytest.approx(
        theirs.predict(DATA[5:7])
    )
    tests = theirs.wald_test_terms(scalar=True).table[1:]
    assert model.terms()["df"].to_dict() == tests["df_constraint"].to_dict()
    if "np.log" in formula:
        assert model.terms()["pvalue"]["C(grade)"] == pytest.approx(tests["pvalue"]["C(grade)"], abs=0.05)


@pytest.mark.parametrize(
    "data",
    [
        DATA.assign(unused=np.nan, when=pd.Timestamp(0)),
        DATA.convert_dtypes(),
        DATA.astype(object),
        DATA.assign(arm=pd.Categorical(DATA["arm"], list("zabc"))),
        DATA.set_axis([7] * 120),
        pl.DataFrame(DATA.to_dict("list")),
    ],
)
def test_other_forms_of_the_data_give_the_same(data):
    assert fit("arm + C(grade) + x", data).summary().equals(fit("arm + C(grade) + x").summary())


def test_a_response_a_dot_and_odd_names():
    expected = fit("arm + x").score()
    assert fit("y ~ .", PLAIN, y=None).score() == pytest.approx(expected)
    odd = DATA.rename(columns={"x": "x.1 (mm)", "y": "the y"})
    assert fit("`the y` ~ arm + I(`x.1 (mm)`)", odd, y=None).score() == pytest.approx(expected)


def test_the_coding_is_that_of_the_rows_that_are_kept_and_serves_new_data():
    gaps = DATA.assign(x=DATA["x"].where(DATA["arm"] != "a"))
    model = fit("arm + center(x)", gaps, settings={"nan_policy": "omit"})
    assert model.n_dropped_ == 40 and "The reference is b for arm" in str(model)
    assert model.score(gaps.assign(x=gaps["x"] + 1))[0] == pytest.approx(model.score()[0] - model.score()[2])
    with pytest.raises(InvalidDataError, match="'a', which the model was not fitted on"):
        model.confidence_band(DATA)
    for formula, rows in (("arm", DATA["arm"] != "a"), ("C(grade)", DATA["grade"] > 0)):
        with pytest.raises(InvalidDataError, match="lacks the level"):
            fit(formula).score(DATA[rows])


def test_small_integers_do_not_overflow():
    data = DATA.assign(age=np.arange(120))
    assert fit("I(age**2)", data.astype({"age": "int8"})).score() == pytest.approx(
        fit("I(age**2)", data).score()
    )


def test_a_column_of_clusters_or_of_strata_stays_for_those_who_need_it():
    assert (
        fit("x + grade", DATA.assign(grade=np.arange(120) // 9), groups="grade").terms().index[1] == "grade"
    )
    cox = fit("arm", DATA.assign(e=True), CoxPHFitter(strata="grade"), event="e")
    theirs = CoxPHFitter(strata="grade").fit(DATA, "y", formula="arm")
    assert cox.score() == pytest.approx(theirs.params_.to_numpy())


@pytest.mark.parametrize(
    ("formula", "error", "words"),
    [
        ("age", InvalidDataError, "'age', which is no column"),
        ("np.log(age) + x", InvalidDataError, "'age' is not defined"),
        ("np.log(grade)", InvalidDataError, "undefined or infinite"),
        ("C(arm, levels=['a', 'b'])", InvalidDataError, "outside of the nominated levels"),
        ("x +* (", InvalidParameterError, "cannot be read"),
        ("x + strata(arm)", InvalidParameterError, "CoxPHFitter.strata"),
        ("np.log(y) ~ x", InvalidParameterError, "left side"),
        ("I(grade^2)", InvalidParameterError, "no power"),
        ("x ~ arm", InvalidParameterError, "y gives another"),
        ("x + y", InvalidParameterError, "given as y"),
        ("0 + arm", InvalidParameterError, "fit_intercept=False"),
        (["x"], InvalidParameterError, "must be text"),
    ],
)
def test_a_bad_formula_is_explained(formula, error, words):
    with pytest.raises(error, match=words):
        fit(formula)


@pytest.mark.parametrize("formula", [None, "arm + x"])
def test_bad_columns_are_explained(formula):
    with pytest.raises(InvalidDataError, match=r"'arm' has missing values"):
        fit(formula, PLAIN.assign(arm=DATA["arm"].where(DATA.index > 0)))
    with pytest.raises(InvalidDataError, match="'x' holds"):
        fit(formula, PLAIN.assign(x=DATA["x"].map("{:.1f}".format).str.replace(".", ",")))


def test_without_an_intercept_each_level_has_its_mean():
    model = fit("0 + arm", model=LinearRegression(fit_intercept=False))
    assert model.score() == pytest.approx(DATA.groupby("arm")["y"].mean().to_numpy())


def test_text_and_categories_are_coded_only_if_the_model_cannot_take_them():
    coded = fit(data=PLAIN)
    assert coded.summary().index.tolist() == ["intercept", "arm=b vs a", "arm=c vs a", "x"]
    assert np.array_equal(coded.replicates_, fit("arm + x").replicates_)
    assert coded.confidence_band(DATA[2:3]).equals(fit("arm + x").confidence_band(DATA[2:3]))
    assert fit(data=DATA[["grade", "y"]].astype({"grade": "category"})).terms()["df"].tolist() == [3]
    scaled = fit(data=PLAIN, model=make_pipeline(StandardScaler(), Ridge()), settings={"n_resamples": 9})
    assert scaled.terms()["df"].to_dict() == {"arm": 2, "x": 1}
    own = make_pipeline(make_column_transformer((OneHotEncoder(drop="first"), ["arm"])), Ridge())
    assert fit(data=PLAIN, model=own, settings={"n_resamples": 3}).results_[1].name == "onehotencoder__arm_b"


def test_a_term_does_not_depend_on_its_reference_and_one_coefficient_keeps_its_pvalue():
    for model, y in ((LinearRegression(), "y"), (LogisticRegression(C=np.inf), DATA["y"] > 5)):
        first, other = (fit(f"C(arm, contr.treatment('{level}')) + x", model=model, y=y) for level in "ac")
        assert first.terms()["pvalue"].iloc[0] == pytest.approx(other.terms()["pvalue"].iloc[0], rel=1e-4)
        assert first.terms()["pvalue"]["x"] == first.pvalue()[-1]


def test_the_terms_of_other_models_are_near_walds():
    ridge = fit("arm + np.log(x)", model=Ridge(1e-6), settings={"n_resamples": 1999}).terms().loc["arm"]
    theirs = smf.ols("y ~ arm + np.log(x)", DATA).fit(cov_type="HC1").wald_test_terms(scalar=True).table
    assert ridge["method"] == "wald" and ridge["pvalue"] == pytest.approx(theirs["pvalue"]["arm"], abs=0.03)
    weibull = fit("arm", DATA.assign(e=True), WeibullAFTFitter(), settings={"n_resamples": 5}, event="e")
    assert weibull.terms()["df"].to_dict() == {"arm": 2}


def test_a_level_of_one_row_does_not_hide_the_others():
    data = DATA.assign(arm=DATA["arm"].mask(DATA.index == 0, "d"), y=DATA["y"] + 2 * (DATA["arm"] == "b"))
    with pytest.warns(UnreliableWarning, match="single row"):
        assert fit("arm", data).terms()["pvalue"].item() == 0.01


def test_terms_that_have_no_test_are_refused():
    for model in (
        fit("x", settings={"statistic": lambda model: model.coef_, "n_resamples": 3}),
        fit("x", model=LogisticRegression(), y="arm", settings={"n_resamples": 3}),
        fit("arm", settings={"resampler": BlockResampler(), "interval": "t"}),
    ):
        with pytest.raises(IncompatibleMethodError, match="term"):
            model.terms()


def test_a_term_that_others_determine_has_no_test():
    with pytest.warns(UnreliableWarning, match="apart"):
        model = fit("arm * C(grade)", DATA.query("arm != 'a' or grade > 0"))
    with pytest.raises(IncompatibleMethodError, match="never occurs"):
        model.terms()
