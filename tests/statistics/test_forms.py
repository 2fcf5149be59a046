"""Every fast form and closed-form jackknife, against numpy, scipy and lifelines on the resample itself."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lifelines import KaplanMeierFitter
from lifelines.utils import restricted_mean_survival_time
from scipy import stats

from skboot import (
    BanksResampler,
    BetaProductResampler,
    Bootstrap,
    EfronResampler,
    Quantile,
    RestrictedMean,
    SurvivalAt,
)
from skboot._common.seeds import as_seed, generator
from skboot._data.reading import read_sample
from skboot._data.sample import Sample
from skboot.statistics import _ranks
from skboot.statistics._names import as_statistic
from skboot.statistics._quantile import _METHODS

pytestmark = pytest.mark.filterwarnings("ignore::skboot.exceptions.SkbootWarning")

ORACLES = [
    ("mean", lambda x: x.mean(axis=0)),
    ("var", lambda x: x.var(axis=0, ddof=1)),
    ("std", lambda x: x.std(axis=0, ddof=1)),
    ("pearson", lambda x: stats.pearsonr(*x.T).statistic),
    ("spearman", lambda x: stats.spearmanr(*x.T).statistic),
    ("kendall", lambda x: stats.kendalltau(*x.T).statistic),
    *[
        (Quantile([0.3, 0.5], m), lambda x, m=m: np.quantile(x, [0.3, 0.5], axis=0, method=m).T)
        for m in _METHODS
    ],
]


def bind(statistic, x, event=None):
    return as_statistic(statistic).on(Sample.of(np.asarray(x, dtype=float), event))


@pytest.mark.parametrize(("statistic", "oracle"), ORACLES)
@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("n", [20, 45])
def test_forms_of_complete_data(statistic, oracle, ties, n, rng):
    x = rng.normal(size=(n, 2)) @ [[2, 1], [0, 2]]
    x = x.round() if ties else x
    calculator, rows = bind(statistic, x), rng.integers(n, size=(6, n))
    expected = np.array([np.ravel(oracle(x[r])) for r in rows]).T
    counts = np.array([np.bincount(r, minlength=n) for r in rows])
    np.testing.assert_allclose(calculator.estimate().value[:, 0], np.ravel(oracle(x)), atol=1e-13)
    np.testing.assert_allclose(calculator.from_values(x.T[:, rows]).value, expected, atol=1e-13)
    np.testing.assert_allclose(calculator.from_counts(counts).value, expected, atol=1e-13)
    np.testing.assert_allclose(
        calculator.from_samples(map(calculator.sample.take, rows)).value, expected, atol=1e-13
    )
    deleted = np.array([np.ravel(oracle(np.delete(x, i, axis=0))) for i in range(n)]).T
    np.testing.assert_allclose(calculator.jackknife(), deleted, atol=1e-13)


def test_kendall_is_the_same_beyond_the_pairwise_sizes(rng, monkeypatch):
    x = rng.integers(9, size=(40, 2)).astype(float)
    counts, weights, values = rng.poisson(size=(5, 40)), rng.random((5, 40)), rng.integers(9, size=(2, 5, 40))

    def taus():
        kendall = bind("kendall", x)
        return [
            kendall.from_counts(counts).value,
            kendall.from_weights(weights).value,
            kendall.from_values(values).value,
        ]

    pairwise = taus()
    monkeypatch.setattr(_ranks, "_MAX_PAIRWISE_COUNTS", 0)
    monkeypatch.setattr(_ranks, "_MAX_PAIRWISE_VALUES", 0)
    np.testing.assert_allclose(taus(), pairwise, atol=1e-13)


@pytest.mark.parametrize("statistic", ["var", "pearson"])
def test_counts_stay_accurate_within_a_far_cluster(statistic):
    far = np.array([[1, 2], [2, 1], [4, 5.5]])
    x = np.vstack([np.zeros((4, 2)), far + 1e9])
    counts = np.array([[0, 0, 0, 0, 1, 1, 1]])
    np.testing.assert_allclose(
        bind(statistic, x).from_counts(counts).value, bind(statistic, far).estimate().value
    )


@pytest.mark.parametrize(
    "resampler", [EfronResampler(), BanksResampler(), BanksResampler((0, np.inf), "exponential")]
)
def test_order_statistics_have_the_distribution_of_sorted_resamples(resampler, hours):
    levels = [0.25, 0.5, 0.6]
    fast = Bootstrap(Quantile(levels), resampler=resampler, random_state=0).fit(hours).replicates_
    plain = np.quantile(resampler.fit(hours).sample(9999, random_state=1), levels, axis=1).T
    for weights in ([1, 0, 0], [0, 1, 0], [-1, 0, 1]):  # the last checks that they are drawn jointly
        assert stats.ks_2samp((fast @ weights).round(9), (plain @ weights).round(9)).pvalue > 1e-3


def test_kaplan_meier_kernel_equals_lifelines(censored, rng):
    times, event = censored
    counts = np.vstack([rng.multinomial(40, np.full(40, 1 / 40), size=8), rng.random((2, 40))])
    ours = [
        bind(s, times, event).from_counts(counts).value[0]
        for s in (SurvivalAt(7), RestrictedMean(12.5), Quantile(0.437))
    ]
    for weights, (height, area, quantile) in zip(counts, np.transpose(ours), strict=True):
        with np.errstate(), pytest.warns() if (weights % 1).any() else np.errstate():
            fitter = KaplanMeierFitter().fit(
                times[weights > 0], event[weights > 0], weights=weights[weights > 0]
            )
        assert height == pytest.approx(fitter.predict(7))
        assert area == pytest.approx(fitter.survival_function_at_times(np.arange(0.25, 12.5, 0.5)).sum() / 2)
        assert quantile == fitter.percentile(1 - 0.437)


def test_restricted_mean_equals_lifelines(trial):
    result = Bootstrap(RestrictedMean(20), n_resamples=99).fit(trial["t"], event=trial["status"])
    assert result.score() == pytest.approx(restricted_mean_survival_time(result.kaplan_meier_, 20), rel=1e-3)


@given(st.lists(st.tuples(st.integers(0, 6), st.booleans()), min_size=3, max_size=12), st.floats(0, 7))
def test_censored_jackknives_equal_deletion(rows, time):
    times, event = np.array([(3, True), (5, True), *rows]).T
    for statistic in (SurvivalAt(time), RestrictedMean(time), Quantile([0.25, 0.5, 0.8])):
        calculator = bind(statistic, times, event.astype(bool))
        np.testing.assert_allclose(calculator.jackknife(), calculator.jackknife_by_deletion(), atol=1e-12)


@pytest.mark.parametrize(
    ("rule", "value"),
    [
        ("infinite", np.inf),
        ("drop", np.nan),
        ("last_event", 4),
        ("exponential", 4 * np.log(0.5) / np.log(0.6)),
    ],
)
def test_not_reached_rules(rule, value):
    calculator = bind(
        Quantile(0.5, not_reached=rule), [2, 4, 6, 8, 10, 11], np.array([1, 1, 0, 0, 0, 1], bool)
    )
    counts = np.array([[1, 1, 1, 2, 0, 0]])
    for batch in (
        calculator.from_counts(counts),
        calculator.from_samples([calculator.sample.take(np.array([0, 1, 2, 3, 3]))]),
    ):
        np.testing.assert_allclose(batch.value, [[value]])
        assert batch.unreached.all()
        if rule == "infinite":
            assert (batch.low.item(), batch.high.item()) == (8, np.inf)


def test_beta_product_area_is_the_integral_of_its_heights(censored):
    curves = (
        BetaProductResampler().fit(censored[0], event=censored[1]).as_curves(generator(as_seed(0)), 3, 40)
    )
    grid = np.arange(0.005, 9.5, 0.01)
    heights = np.array([curves.at(time, outward=True) for time in grid])
    np.testing.assert_allclose(curves.area(9.5, outward=True), heights.sum(axis=0) * 0.01, rtol=1e-9)
    for i, time in enumerate(curves.crossing(0.6)):
        assert curves.at(time - 1e-9, False)[0][i] >= 0.6 >= curves.at(time + 1e-9, False)[0][i]


def test_error_formulas(rng):
    x = rng.normal(size=(30, 2))
    mean = bind("mean", x).with_errors()
    np.testing.assert_allclose(mean.estimate().error[:, 0], stats.sem(x))
    np.testing.assert_allclose(mean.from_values(x.T[:, None].copy()).error[:, 0], stats.sem(x))
    clustered = as_statistic("mean").on(read_sample(x, groups=np.arange(30) // 3)).with_errors()
    np.testing.assert_allclose(clustered.estimate().error[:, 0], stats.sem(x.reshape(10, 3, 2).mean(axis=1)))


@pytest.mark.parametrize("groups", [None, np.arange(30) // 4])
def test_error_of_a_variance_is_the_jackknife_of_its_logarithm(groups, rng):
    calculator = as_statistic("var").on(read_sample(rng.normal(size=(30, 2)), groups=groups))
    logs, batch = np.log(calculator.jackknife_by_deletion()), calculator.with_errors().estimate()
    np.testing.assert_allclose(
        batch.error[:, 0], batch.value[:, 0] * logs.std(axis=1) * np.sqrt(logs.shape[1] - 1)
    )


@pytest.mark.parametrize("statistic", ["mean", "std"])
def test_cluster_errors_from_counts_equal_those_of_the_resamples(statistic, rng):
    sample = read_sample(rng.normal(size=(30, 2)), groups=np.arange(30) // 4)
    resampler, calculator = (
        EfronResampler().fitted_on(sample),
        as_statistic(statistic).on(sample).with_errors(),
    )
    fast = calculator.from_counts(resampler.as_counts(generator(as_seed(0)), 5, 30))
    plain = calculator.from_samples(resampler.as_samples(generator(as_seed(0)), 5, 30))
    np.testing.assert_allclose(fast.error, plain.error)
