import pickle

import lifelines
import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from lifelines.datasets import load_lung
from sklearn.base import clone
from sklearn.linear_model import LinearRegression

from skboot import EfronResampler, ModelBootstrap
from skboot.exceptions import SkbootWarning, UndefinedReplicatesWarning

LUNG = load_lung()[["time", "status", "age", "sex"]]
FEW = LUNG[:60]


def fit(fitter, data=FEW, y="time", n_resamples=3, statistic=None, options=(), **columns):
    model = ModelBootstrap(
        fitter, statistic=statistic, n_resamples=n_resamples, random_state=0, **dict(options)
    )
    return model.fit(data, y, **{"event": "status"} | columns)


def test_cox_has_the_coefficients_and_errors_of_r():
    model = fit(CoxPHFitter(), LUNG, n_resamples=119)
    assert model.summary().index.tolist() == ["age", "sex"] and model.n_failed_ == 0
    assert model.score() == pytest.approx([0.017045, -0.513219], abs=3e-6)  # where lifelines stops
    assert model.standard_error_ == pytest.approx([0.009223, 0.167458], rel=0.2)
    assert model.kaplan_meier_.median_survival_time_ == 310


@pytest.mark.parametrize(
    "fitter",
    [
        CoxPHFitter(penalizer=0.1),
        CoxPHFitter(strata=["sex"]),
        lifelines.WeibullAFTFitter(),
        lifelines.LogNormalAFTFitter(),
        lifelines.PiecewiseExponentialRegressionFitter([200]),
    ],
    ids=lambda fitter: type(fitter).__name__,
)
def test_entries_and_weights_reach_the_fitter_which_stays_untouched(fitter):
    data = FEW.assign(
        entered=FEW["time"] * (np.arange(60) % 3) / 10, weight=1 + np.arange(60) % 2, age=FEW["age"] / 60
    )
    model = fit(fitter, data, entry="entered", sample_weight="weight")
    assert not hasattr(fitter, "params_")
    theirs = clone(model).estimator.fit(data, "time", "status", entry_col="entered", weights_col="weight")
    assert np.ravel(model.score()) == pytest.approx(theirs.params_.to_numpy())
    assert pickle.loads(pickle.dumps(model)).summary().equals(model.summary())


@pytest.mark.filterwarnings("ignore::skboot.exceptions.DegenerateWarning")
def test_replicates_are_refits_on_whole_clusters_whatever_the_workers():
    clusters = np.arange(60) // 3
    model = fit(
        CoxPHFitter(),
        statistic=lambda m, X, y, event: [
            *m.hazard_ratios_,
            len(set(X.index // 3)) * 3 - X.index.nunique(),
            event.sum() - m.event_observed.sum(),
        ],
        groups=clusters,
        options={"interval": "t"},
    )
    assert (model.replicates_[:, 2:] == 0).all() and np.ptp(model.replicates_[:, 0]) > 0
    again = fit(CoxPHFitter(), groups=clusters, options={"n_jobs": 2, "resampler": EfronResampler()})
    assert np.exp(again.replicates_) == pytest.approx(model.replicates_[:, :2])


def test_rows_that_change_over_time_use_entry_and_clusters():
    late = FEW.assign(start=FEW["time"] / 2)
    rows = (
        pd.concat([FEW.assign(start=0.0, time=late["start"], status=0), late]).rename_axis("id").reset_index()
    )
    model = fit(lifelines.CoxTimeVaryingFitter(), rows, entry="start", groups="id")
    assert model.score() == pytest.approx(fit(CoxPHFitter()).score(), abs=1e-3)


def test_refits_that_do_not_converge_are_counted():
    """Without its one early death the rare group has no events, and its coefficient no finite estimate."""
    data = pd.DataFrame(
        {
            "time": np.arange(1, 31),
            "status": np.arange(30) < 24,
            "rare": np.isin(range(30), [3, 26, 27, 28, 29]) * 1,
        }
    )
    with pytest.warns(UndefinedReplicatesWarning, match="failed. Convergence"):
        model = fit(CoxPHFitter(), data, n_resamples=39, statistic=lambda model: model.params_)
    assert 7 < model.n_failed_ == np.isnan(model.replicates_).sum() and np.nanmin(model.replicates_) > -5


def test_arrays_timedeltas_missing_rows_and_new_data():
    plain = fit(CoxPHFitter())
    arrays = fit(
        CoxPHFitter(), FEW[["age", "sex"]].to_numpy(), pd.to_timedelta(FEW["time"], "D"), event=FEW["status"]
    )
    assert arrays.score() == pytest.approx(plain.score()) and arrays.summary().index.tolist() == ["x0", "x1"]
    gaps = FEW.assign(age=FEW["age"].mask(FEW.index == 1), status=FEW["status"].mask(FEW.index == 2))
    omitted = fit(CoxPHFitter(), gaps, options={"nan_policy": "omit"})
    assert omitted.n_dropped_ == 2 and omitted.score() == pytest.approx(plain.score(FEW.drop([1, 2])))


def test_strata_do_not_stratify_the_model_unless_it_says_so():
    with pytest.warns(SkbootWarning, match="the model is not stratified"):
        fit(CoxPHFitter(), strata="sex")
    assert fit(CoxPHFitter(strata=["sex"]), strata="sex").score() == fit(CoxPHFitter(strata=["sex"])).score()


@pytest.mark.parametrize(
    "fitter, changes, message",
    [
        (CoxPHFitter(), {"data": FEW.astype({"sex": str})}, "Column 'sex' holds values such as"),
        (CoxPHFitter(), {"y": FEW["time"]}, "Column 'time' of X is the same as y"),
        (CoxPHFitter, {}, "must be an instance"),
        (LinearRegression(), {}, "cannot honour event"),
        (LinearRegression(), {"event": None, "entry": "sex"}, "cannot honour entry"),
        (lifelines.KaplanMeierFitter(), {}, "no regression model"),
        (lifelines.AalenAdditiveFitter(coef_penalizer=1), {}, "give a statistic"),
        (lifelines.AalenAdditiveFitter(), {"entry": np.zeros(60)}, "cannot honour entry"),
        (CoxPHFitter(), {"options": {"scheme": "wild"}}, "needs residuals"),
        (CoxPHFitter(), {"event": FEW["status"] + 1}, "plainly true or false"),
        (CoxPHFitter(), {"event": np.zeros(60)}, "no events"),
        (CoxPHFitter(), {"entry": FEW["time"]}, "Row 0 has its entry"),
        (CoxPHFitter(), {"data": FEW.assign(age=np.nan)}, "Column 'age' has missing"),
    ],
)
def test_errors(fitter, changes, message):
    with pytest.raises(ValueError, match=message):
        fit(fitter, **changes)


def test_a_lost_formula_and_a_forgotten_event_get_warnings():
    with pytest.warns(SkbootWarning, match="as by a formula"):
        fit(CoxPHFitter().fit(FEW, "time", "status", formula="age * sex"))
    with pytest.warns(SkbootWarning, match="event was not given"):
        fit(CoxPHFitter(), FEW.drop(columns="status"), event=None)


def test_a_few_wild_refits_do_not_set_the_standard_error():
    class Astray(CoxPHFitter):
        def fit(self, df, duration_col, event_col):
            super().fit(df, duration_col, event_col)
            self.params_ = self.params_ + 50 * (df["age"].iloc[1] > 72)
            return self

    with pytest.warns(SkbootWarning, match="wild values"):
        model = fit(Astray(), n_resamples=39)
    assert model.standard_error_[1] < 1 and model.interval_ == "percentile"
