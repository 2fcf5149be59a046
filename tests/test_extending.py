"""A user's own resampler, statistic and interval, written with public names alone."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression

import skboot
from skboot import Bootstrap, BootstrapTest, EfronResampler, ModelBootstrap, TwoSampleTest
from skboot.exceptions import (
    DegenerateWarning,
    FallbackWarning,
    IncompatibleMethodError,
    SkbootWarning,
    UnreliableWarning,
)
from skboot.intervals import Basic, Interval, Standard, Studentized
from skboot.resamplers import Resampler, RowResampler
from skboot.statistics import Statistic

FEW = {"n_resamples": 999, "random_state": 0}


class HalfSample(skboot.resamplers.RowResampler):
    def draw_rows(self, rng, n_rows, n_resamples, size):
        return rng.random((n_resamples, n_rows)).argsort(axis=1)[:, np.arange(size) // 2]


class Shifted(Resampler):
    def __init__(self, shift=1.0):
        self.shift = shift
        self._scale = 1.0

    def prepare(self, sample):
        self.mean_, self.sd_ = sample.values.mean(axis=0) + self.shift, sample.values.std(axis=0)

    def draw(self, rng, n_resamples, size):
        return rng.normal(self.mean_, self._scale * self.sd_, (n_resamples, size, len(self.mean_)))


class Average(Statistic):
    keeps_unit = True

    def compute(self, values):
        return values.mean(axis=1)

    def standard_error(self, values):
        return stats.sem(values, axis=1)


class Line(Statistic):
    per_column = False
    parts = ("slope", "intercept")

    def compute(self, values):
        return [np.polyfit(*rows.T, 1) for rows in values]


class Rate(Statistic):
    honours = ("event",)

    def compute(self, values, event):
        return event.sum(axis=1) / values.sum(axis=1)


class Wald(Interval):
    def limits(self, replicates, tail):
        margin = stats.norm.isf(tail) * replicates.standard_error
        return replicates.estimate - margin, replicates.estimate + margin


class Reflected(Interval):
    def limits(self, replicates, tail):
        rank, ordered = int((len(replicates.values) + 1) * tail + 1e-9), np.sort(replicates.values)
        return replicates.estimate + replicates.centre - ordered[[-rank, rank - 1]]


def test_half_samples_have_the_standard_error_of_a_mean(rng):
    x = rng.normal(size=60)
    fitted = Bootstrap(resampler=HalfSample(), random_state=0).fit(x)
    assert fitted.standard_error_ == pytest.approx(stats.sem(x), rel=0.03)
    assert [len(set(row)) for row in HalfSample(random_state=0).fit(x).sample(3)] == [30] * 3


def test_own_rows_serve_censored_data_and_models_and_refuse_clusters(censored, law):
    times, event = censored
    drawn = HalfSample().fit(times, event=event).sample(5).reshape(-1, 2)
    assert set(map(tuple, drawn)) <= set(zip(times, event, strict=True))
    model = ModelBootstrap(LinearRegression(), resampler=HalfSample(), n_resamples=99, random_state=0)
    assert model.fit(law, "lsat").standard_error_[1] == pytest.approx(31, rel=0.3)
    with pytest.raises(IncompatibleMethodError, match="HalfSample cannot honour groups"):
        Bootstrap(resampler=HalfSample()).fit(times, groups=np.arange(40) // 4)


def test_own_values_are_centred_on_their_own_truth(law):
    fitted = Bootstrap(resampler=Shifted(50).fit([1, 2]), interval="basic", **FEW).fit(law)
    assert np.all(np.abs(fitted.replicates_.mean(axis=0) - law.mean() - 50) < fitted.standard_error_ / 5)
    assert np.all(
        np.abs(np.mean(fitted.confidence_interval(), axis=0) - law.mean()) < fitted.standard_error_ / 3
    )


@pytest.mark.parametrize("interval", ["percentile", "bca", "studentized"])
@pytest.mark.parametrize("kind", [Bootstrap, TwoSampleTest])
def test_own_statistic_equals_the_built_in_one(kind, interval, rng):
    x, y = pd.to_timedelta(rng.lognormal(size=30), "D"), None if kind is Bootstrap else np.arange(30) % 2
    own, built_in = (kind(s, interval=interval, **FEW).fit(x, y).results_[0] for s in (Average(), "mean"))
    assert own.statistic.startswith("Average")
    assert abs(own.low - built_in.low) + abs(own.high - built_in.high) < pd.Timedelta(microseconds=1)


def assert_agree(own, plain):
    assert own.score() == pytest.approx(plain.score())
    assert own.standard_error_ == pytest.approx(plain.standard_error_, rel=0.1)


def test_statistic_of_several_columns_and_parts(law):
    own = Bootstrap(Line(), **FEW).fit(law)
    assert list(own.summary().index) == ["slope", "intercept"]
    assert_agree(own, Bootstrap(lambda rows: np.polyfit(*rows.T, 1), **FEW).fit(law.to_numpy()))


@pytest.mark.parametrize("groups", [None, np.arange(40) // 3])
def test_statistic_of_censored_data(censored, groups):
    times, event = censored
    statistics = (Rate(), lambda t, event: event.sum() / t.sum())
    assert_agree(*(Bootstrap(s, **FEW).fit(times, event=event, groups=groups) for s in statistics))
    with pytest.raises(IncompatibleMethodError, match="'Average' cannot honour event"):
        Bootstrap(Average()).fit(times, event=event)


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("scale", [None, "log"])
@pytest.mark.parametrize(("own", "built_in"), [(Wald, Standard), (Reflected, Basic)])
def test_own_interval_has_the_limits_and_pvalues_of_the_built_in_one(
    own, built_in, scale, alternative, hours
):
    test = BootstrapTest("mean", [70, 100, 150], alternative=alternative, **FEW)
    expected = test.set_params(interval=built_in(scale)).fit(hours).summary()
    fitted = pickle.loads(pickle.dumps(test.set_params(interval=own(scale)).fit(hours)))
    np.testing.assert_allclose(fitted.confidence_interval(), expected[["low", "high"]].T)
    # Above one half a one-sided p-value comes from the other limit, and so can differ by one replicate.
    assert np.all(np.abs(fitted.pvalue() - expected["pvalue"]) < 1e-9 + (expected["pvalue"] > 0.5) / 1000)


def test_interval_that_does_not_exist_falls_back(hours):
    class Never(Interval):
        def limits(self, replicates, tail):
            return np.nan, np.nan

    with pytest.warns(FallbackWarning, match="No Never interval"):
        assert Bootstrap(interval=Never(), **FEW).fit(hours).interval_ == "percentile"


class Clusters(RowResampler):
    honours = ("groups",)

    def prepare(self, sample):
        self.members_ = np.argsort(sample.groups.codes).reshape(sample.groups.codes.max() + 1, -1)

    def draw_rows(self, rng, n_rows, n_resamples, size):
        drawn = rng.integers(len(self.members_), size=(n_resamples, len(self.members_)))
        return self.members_[drawn].reshape(n_resamples, size)


@pytest.mark.parametrize("statistic", ["mean", Average()])
def test_own_clusters_are_studentized_as_clusters(statistic, rng):
    groups = np.arange(96) % 12
    x, interval = (
        3 * rng.normal(size=12)[groups] + rng.normal(size=96),
        Studentized(standard_error="jackknife"),
    )
    test = Bootstrap(statistic, interval="auto" if statistic == "mean" else interval, **FEW)
    own, built_in = (
        test.set_params(resampler=r).fit(x, groups=groups).results_[0] for r in (Clusters(), None)
    )
    assert own.high - own.low == pytest.approx(built_in.high - built_in.low, rel=0.1)
    with pytest.raises(ValueError, match="whole clusters"):
        Bootstrap(resampler=subclass(HalfSample, honours=("groups",))()).fit(x, groups=groups)


def test_intervals_that_are_not_nested_are_warned_of(hours):
    backwards = subclass(Interval, limits=lambda s, r, tail: (r.estimate - tail, r.estimate + tail))
    with pytest.warns(UnreliableWarning) as seen:
        Bootstrap(interval=backwards(), **FEW).fit(hours)
    assert "can disagree with its limits" in str(seen[0].message)


def test_replicates_that_differ_by_rounding_alone_are_degenerate(rng):
    shuffle = subclass(RowResampler, draw_rows=lambda s, r, n, b, m: r.random((b, n)).argsort(axis=1))
    with pytest.warns(DegenerateWarning):
        Bootstrap(resampler=shuffle(), interval="percentile", **FEW).fit(rng.lognormal(size=12))


@pytest.mark.parametrize("kind", [Wald, Standard])
def test_there_is_no_limit_beyond_a_pole_of_the_scale(kind, hours):
    fitted = Bootstrap(interval=kind((np.reciprocal, np.reciprocal)), **FEW).fit(hours)
    low, high = fitted.confidence_interval(0.998)
    assert 0 < low < fitted.score() and high == np.inf


def subclass(base, **members):
    return type("Mine", (base,), members)


@pytest.mark.parametrize(
    ("argument", "kind", "message"),
    [
        ("resampler", subclass(RowResampler), "must define draw_rows"),
        ("resampler", subclass(RowResampler, draw_rows=lambda s, r, n, b, m: np.zeros((b, m))), "integers"),
        ("resampler", subclass(RowResampler, draw_rows=lambda s, r, n, b, m: np.full((b, m), n)), "0 to 11"),
        ("resampler", subclass(Resampler, draw=lambda s, r, b, m: np.zeros((m, b))), "must return shape"),
        ("resampler", subclass(Resampler, draw=lambda s, r, b, m: np.full((b, m), np.nan)), "NaN"),
        ("statistic", subclass(Statistic), "must define compute"),
        ("statistic", subclass(Statistic, compute=lambda s, v: v.mean()), "one value for each resample"),
        ("statistic", subclass(Statistic, compute=lambda s, v: v[:, :2]), "a name for each in parts"),
        ("statistic", subclass(Statistic, compute=lambda s, v: v.mean(1) / v.std()), "axis=1 missing"),
        ("statistic", subclass(Average, bounds=(0, 1)), "outside its bounds"),
        ("statistic", subclass(Average, parts="mean"), "list of names"),
        ("interval", subclass(Interval), "must define limits"),
        ("interval", subclass(Interval, limits=lambda s, r, t: (2, 1)), "in that order"),
    ],
)
def test_mistakes_are_named(argument, kind, message, hours):
    with pytest.raises((ValueError, NotImplementedError), match=message):
        Bootstrap(**{argument: kind()}, **FEW).fit(hours)


@pytest.mark.parametrize(
    ("base", "hook"),
    [
        (EfronResampler, "draw_rows"),
        (RowResampler, "draw"),
        (skboot.BanksResampler, "draw"),
        (skboot.KernelResampler, "draw"),
        (skboot.Quantile, "compute"),
        (Basic, "limits"),
    ],
)
def test_a_hook_that_would_be_ignored_is_warned_of(base, hook):
    with pytest.warns(SkbootWarning, match=f"Mine.{hook} would never be called"):
        subclass(base, **{hook: lambda self: None})


def test_a_parameter_may_not_hide_what_the_base_class_needs():
    with pytest.raises(TypeError, match="cannot have a parameter called 'family'"):
        subclass(Statistic, __init__=lambda self, family: None)
