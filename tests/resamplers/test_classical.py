import numpy as np
import pytest
from arch import bootstrap as arch
from lifelines import WeibullFitter
from scipy import signal, stats

from skboot import (
    BayesianResampler,
    BlockResampler,
    Bootstrap,
    EfronResampler,
    ParametricResampler,
    PermutationResampler,
)


def ar1(phi, n, seed):
    return signal.lfilter([1], [1, -phi], np.random.default_rng(seed).normal(size=n))


def test_exponential_model_of_the_air_conditioning_mean(hours):
    model = ParametricResampler(stats.expon, fixed={"loc": 0})
    result = Bootstrap(resampler=model, interval="normal", n_resamples=199_999, random_state=0).fit(hours)
    assert result.standard_error_**2 == pytest.approx(973.5, rel=0.015)
    assert result.confidence_interval() == pytest.approx((46.93, 169.24), abs=0.5)


@pytest.mark.parametrize("unit", [1, 1e-12, 1e9])
def test_gamma_shape_in_any_unit(hours, unit):
    fitted = ParametricResampler("gamma", {"loc": 0}).fit(hours * unit)
    assert fitted.params_["a"] == pytest.approx(0.71, abs=0.005)
    assert fitted.distribution_.mean() == pytest.approx(hours.mean() * unit, rel=1e-6, abs=0)


@pytest.mark.parametrize("family", ["expon", "uniform", "norm", "laplace"])
def test_families_with_a_free_location_equal_scipys_fit(family, flow):
    fitted = ParametricResampler(family).fit(flow / 7)
    assert list(fitted.params_.values()) == pytest.approx(getattr(stats, family).fit(flow / 7))


def test_censored_fit_equals_lifelines(censored):
    times, event = censored
    ours = ParametricResampler(stats.weibull_min, {"loc": 0}).fit(times, event=event).params_
    with np.errstate():
        theirs = WeibullFitter().fit(times, event)
    assert (ours["c"], ours["scale"]) == pytest.approx((theirs.rho_, theirs.lambda_), rel=1e-3)


def test_parametric_resamples_are_censored_like_the_data(censored):
    times, event = censored
    model = ParametricResampler("expon", {"loc": 0})
    share = Bootstrap(lambda t, event: event.mean(), resampler=model, interval="percentile", n_resamples=500)
    assert share.set_params(random_state=0).fit(times, event=event).replicates_.mean() == pytest.approx(
        event.mean(), abs=0.04
    )


def test_discrete_family(rng):
    counts = rng.poisson(4, 50)
    assert ParametricResampler(stats.poisson).fit(counts).params_["mu"] == pytest.approx(
        counts.mean(), rel=1e-5
    )


@pytest.mark.parametrize(
    ("resampler", "message"),
    [
        (ParametricResampler(stats.norm(0, 1)), "not a frozen"),
        (ParametricResampler("norm", {"mean": 0}), "'loc', 'scale'"),
        (ParametricResampler("gamma", {"loc": 0}), "support"),
        (ParametricResampler("poisson"), "support"),
    ],
)
def test_parametric_errors(resampler, message):
    with pytest.raises(ValueError, match=message):
        resampler.fit([-1.5, 2, 3])


def test_bayesian_weights_are_dirichlet(hours):
    weights = BayesianResampler(random_state=0).fit(hours).sample(5000)
    assert stats.kstest(weights[:, 0], stats.beta(1, 11).cdf).pvalue > 1e-3
    for statistic in ("mean", np.average):
        result = Bootstrap(statistic, resampler=BayesianResampler(), random_state=0).fit(hours)
        assert result.standard_error_ == pytest.approx(np.sqrt(hours.var() / 13), rel=0.04)


def test_bayesian_weights_honour_strata_and_groups():
    weights = BayesianResampler().fit(range(8), strata=[0] * 4 + [1] * 4, groups=np.arange(8) // 2).sample(9)
    assert np.allclose(weights[:, :4].sum(axis=1), 0.5)
    assert np.array_equal(weights[:, ::2], weights[:, 1::2])


def test_permutations_are_uniform_within_strata():
    drawn = PermutationResampler(random_state=0).fit([1, 2, 3, 8, 9], strata=list("aaabb")).sample(6000)
    orders, counts = np.unique(drawn, axis=0, return_counts=True)
    assert len(orders) == 12 and (orders[:, :3] < 4).all()
    assert stats.chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize(
    ("kind", "peer"),
    [
        ("stationary", arch.StationaryBootstrap),
        ("moving", arch.MovingBlockBootstrap),
        ("circular", arch.CircularBlockBootstrap),
    ],
)
def test_block_standard_errors_equal_archs(kind, peer):
    x = ar1(0.6, 203, 0)
    ours = Bootstrap(resampler=BlockResampler(kind, 10), random_state=0).fit(x).standard_error_
    assert ours == pytest.approx(np.sqrt(peer(10, x, seed=0).var(np.mean, reps=5000)).item(), rel=0.04)
    assert ours > 1.4 * Bootstrap(resampler=EfronResampler()).fit(x).standard_error_


@pytest.mark.parametrize("n", [60, 300, 2000])
@pytest.mark.parametrize("phi", [-0.5, 0.3, 0.6, 0.9])
def test_automatic_lengths_equal_archs(phi, n):
    for seed in range(10):
        x = ar1(phi, n, seed)
        theirs = arch.optimal_block_length(x).iloc[0].clip(lower=1)
        assert BlockResampler().fit(x).block_length_ == pytest.approx(theirs["stationary"])
        assert BlockResampler("circular").fit(x).block_length_ == pytest.approx(theirs["circular"], abs=0.5)
