import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from skboot import (
    BanksResampler,
    Bootstrap,
    BootstrapTest,
    EfronResampler,
    KernelResampler,
    QuantileTest,
    TwoSampleTest,
)
from skboot.exceptions import DegenerateWarning, FallbackWarning, UnreliableWarning
from skboot.intervals import Basic, BCa, Normal, Standard, Studentized, StudentT
from skboot.intervals._limits import LOWER, UPPER

EIGHT = ["percentile", "basic", "normal", "standard", "t", "studentized", "bc", "bca"]
ALL = [
    *EIGHT,
    "expanded",
    BCa(expanded=True),
    Studentized("log"),
    Studentized(symmetric=True),
    Normal("log"),
    Basic((np.sqrt, np.square)),
]
quiet = pytest.mark.filterwarnings("ignore::skboot.exceptions.SkbootWarning")


# The values are from R 4.2 with boot 1.3-28, at 199,999 resamples.
@pytest.mark.parametrize(
    ("interval", "limits"),
    [
        ("normal", (34.4, 181.9)),
        ("basic", (25.4, 169.5)),
        ("percentile", (46.7, 190.8)),
        ("bca", (57.0, 225.6)),
        ("studentized", (47.2, 292.6)),
    ],
)
def test_air_conditioning_mean_equals_r(interval, limits, hours):
    result = Bootstrap(interval=interval, n_resamples=199_999, random_state=0).fit(hours)
    assert result.confidence_interval() == pytest.approx(limits, rel=0.01, abs=0.8)
    assert (result.score(), result.standard_error_) == pytest.approx((108.083, 37.6), abs=0.25)


@pytest.mark.parametrize(
    ("interval", "limits"),
    [("basic", (0.591, 1.094)), ("percentile", (0.459, 0.962)), ("bca", (0.338, 0.942))],
)
def test_law_school_correlation_equals_r(interval, limits, law):
    result = Bootstrap(
        "pearson", resampler=EfronResampler(), interval=interval, n_resamples=199_999, random_state=0
    )
    assert result.fit(law).confidence_interval() == pytest.approx(limits, abs=0.008)
    assert (result.score(), result.standard_error_) == pytest.approx((0.7764, 0.133), abs=0.001)


@quiet
@pytest.mark.parametrize("interval", [*ALL, "outward"], ids=str)
@given(
    x=st.lists(st.integers(1, 40), min_size=6, max_size=15),
    null=st.integers(1, 90).map(lambda v: v / 2),
    level=st.sampled_from([0.5, 0.8, 0.9, 0.95, 0.99]),
    alternative=st.sampled_from(["two-sided", "less", "greater"]),
    median=st.booleans(),
    two_samples=st.booleans(),
)
def test_null_is_outside_exactly_when_the_pvalue_says_so(
    interval, x, null, level, alternative, median, two_samples
):
    slow = isinstance(interval, Studentized) or interval == "studentized"
    statistic = "median" if interval == "outward" or (median and not slow) else "mean"
    options = {"interval": interval, "n_resamples": 199, "alternative": alternative, "random_state": 0}
    if two_samples:
        test = TwoSampleTest(statistic, null / 15, "ratio", **options).fit(x, np.arange(len(x)) % 2)
    else:
        test = BootstrapTest(statistic, null, **options).fit(x)
    low, high = test.confidence_interval(level)
    assert (not low <= test.null_value <= high) == (test.pvalue() <= 1 - level + 1e-12)
    assert 0 < test.pvalue() <= 1


@pytest.mark.parametrize("interval", ALL, ids=str)
@pytest.mark.parametrize("side", [LOWER, UPPER])
def test_tail_passes_the_level_at_the_limit(interval, side, flow):
    inversion = Bootstrap(interval=interval, random_state=0).fit(flow).results_[0].ends
    for tail in (0.01, 0.025, 0.3, 0.7):
        limit = inversion.limit(side, tail)
        assert (
            inversion.tail(side, limit + side * 1e-6)
            <= tail + 1e-12
            < inversion.tail(side, limit - side * 1e-6)
        )


def test_formulas_by_hand(hours):
    test = BootstrapTest(null_value=70, interval="percentile", n_resamples=999, random_state=0).fit(hours)
    t, ordered, se = hours.mean(), np.sort(test.replicates_), test.replicates_.std(ddof=1)
    sides = np.array([-1, 1])
    assert test.confidence_interval(0.9) == (ordered[49], ordered[949])
    assert test.pvalue() == 2 * (1 + np.sum(ordered <= 70)) / 1000
    assert test.confidence_interval(0.9, "basic") == pytest.approx(2 * t - ordered[[949, 49]])
    assert test.confidence_interval(0.9, "standard") == pytest.approx(t + sides * stats.norm.ppf(0.95) * se)
    assert test.confidence_interval(0.9, "t") == pytest.approx(t + sides * stats.t.ppf(0.95, 11) * se)
    z0 = stats.norm.ppf(np.mean(ordered < t - 1e-9) / 2 + np.mean(ordered < t + 1e-9) / 2)
    shares = stats.norm.cdf(2 * z0 + sides * stats.norm.ppf(0.95))
    assert test.confidence_interval(0.9, "bc") == tuple(
        ordered[[int(1000 * shares[0]) - 1, 999 - int(1000 * (1 - shares[1]))]]
    )
    logs = np.log(ordered).std(ddof=1)
    assert test.confidence_interval(0.9, Standard("log")) == pytest.approx(
        t * np.exp(sides * stats.norm.ppf(0.95) * logs)
    )


@pytest.mark.parametrize("interval", EIGHT)
def test_one_sided_limit_is_the_two_sided_one_at_twice_the_tail(interval, flow):
    def limits(alternative, level):
        return (
            Bootstrap(interval=interval, alternative=alternative, random_state=0)
            .fit(flow)
            .confidence_interval(level)
        )

    low, high = limits("two-sided", 0.9)
    assert limits("greater", 0.95) == pytest.approx((low, np.inf))
    assert limits("less", 0.95) == pytest.approx((-np.inf, high))


@pytest.mark.parametrize("method", [Basic, Normal, StudentT, Studentized])
def test_users_scale_equals_the_named_one_even_when_it_decreases(method, hours):
    def limits(scale):
        return Bootstrap(interval=method(scale), random_state=0).fit(hours).confidence_interval()

    assert limits((np.log, np.exp)) == pytest.approx(limits("log"))
    assert limits((lambda x: -np.log(x), lambda y: np.exp(-y))) == pytest.approx(limits("log"))
    with pytest.raises(ValueError, match="must undo"):
        limits((np.log, np.sqrt))


def test_logit_scale_stays_inside_the_unit_interval():
    x = np.arange(200) < 14
    low, high = (
        Bootstrap("proportion", resampler=EfronResampler(), interval=Standard("logit"), random_state=0)
        .fit(x)
        .confidence_interval()
    )
    assert 0 < 0.07 - low < high - 0.07


@pytest.mark.parametrize("source", ["jackknife", "bootstrap", lambda x: x.std(ddof=1) / np.sqrt(len(x))])
def test_sources_of_the_standard_error_agree_with_the_formula(source, flow):
    formula = Bootstrap(interval=Studentized(standard_error="formula"), random_state=0).fit(flow)
    other = Bootstrap(interval=Studentized(standard_error=source), n_resamples=1999, random_state=0).fit(flow)
    assert other.confidence_interval() == pytest.approx(
        formula.confidence_interval(), abs=0.4 * stats.sem(flow)
    )


def test_smoothed_schemes_measure_bias_from_their_own_truth(flow):
    wide = KernelResampler("gaussian", bandwidth=5000)
    for statistic in ("var", lambda x: x.var(ddof=1)):  # in closed form, and by simulation
        result = Bootstrap(statistic, resampler=wide, interval="basic", random_state=0).fit(flow)
        assert result.replicates_.mean() > 2 * result.score()
        assert abs(result.bias_) < 0.05 * result.standard_error_
    banks = Bootstrap("median", resampler=BanksResampler((0, 9)), random_state=0).fit([1, 2, 4, 8])
    assert banks.bias_ == pytest.approx(banks.replicates_.mean() - 3)


@pytest.mark.parametrize("ones", [0, 3, 20])
def test_default_for_a_proportion_is_clopper_pearson(ones):
    result = Bootstrap("proportion", n_resamples=99_999, random_state=0).fit(np.arange(20) < ones)
    assert result.confidence_interval() == pytest.approx(stats.binomtest(ones, 20).proportion_ci(), abs=0.004)


def test_outward_limits_are_observed_values():
    ratings = np.repeat([1, 2, 3, 4, 5], [2, 4, 6, 5, 3])
    test = QuantileTest(interval="outward", random_state=0).fit(ratings)
    assert (test.interval_, test.confidence_interval()) == ("outward", (2, 4))
    with pytest.raises(ValueError, match="outward interval is for"):
        Bootstrap("mean", interval="outward").fit(ratings)


@pytest.mark.parametrize("interval", EIGHT)
@pytest.mark.parametrize("value", [4, 0.1])
def test_constant_data(interval, value):
    with pytest.warns(DegenerateWarning):
        test = BootstrapTest("mean", value, interval=interval).fit([value] * 8)
    assert test.confidence_interval() == pytest.approx((value, value), rel=1e-15)
    assert test.pvalue() == 1


def test_bca_names_its_fallback():
    with pytest.warns(FallbackWarning, match="fallback is the bc interval"):
        result = Bootstrap("median", resampler=EfronResampler(), interval="bca").fit(
            [1, 2, 3, 3, 3, 3, 3, 4, 9]
        )
    assert np.isfinite(result.confidence_interval()).all()
    assert result.summary()["interval"].item() == "bc"


def test_bca_with_few_resamples_is_finite():
    result = Bootstrap(interval="bca", n_resamples=200, random_state=0).fit(np.arange(1, 301) ** 2)
    assert np.isfinite(result.confidence_interval()).all()


def test_bca_limit_beyond_the_replicates_warns():
    result = Bootstrap(interval="bca", n_resamples=99, random_state=0).fit(np.exp(np.arange(12)))
    with pytest.warns(UnreliableWarning, match="beyond all 99"):
        assert result.confidence_interval().high > result.replicates_.max()


def test_too_few_replicates_says_how_many_are_needed(flow):
    with pytest.raises(ValueError, match="at least 39 are needed"):
        Bootstrap(n_resamples=38).fit(flow).confidence_interval()
    assert np.isfinite(Bootstrap(n_resamples=39).fit(flow).confidence_interval()).all()


@pytest.mark.parametrize("interval", ["percentile", "bca", "normal", "t"])
def test_monte_carlo_error_of_the_pvalue_matches_its_spread(interval, flow):
    tests = [
        BootstrapTest("mean", 5200, interval=interval, n_resamples=999, random_state=s).fit(flow)
        for s in range(150)
    ]
    stated = np.mean([test.results_[0].pvalue_error for test in tests])
    assert np.std([test.pvalue() for test in tests]) == pytest.approx(stated, rel=0.35)
