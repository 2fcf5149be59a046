"""Parametric fits are maxima of the likelihood."""

import numpy as np
import pytest
from lifelines import LogNormalFitter, WeibullFitter
from scipy import stats

from skboot import Bootstrap, ParametricResampler
from skboot.exceptions import UnreliableWarning

FAMILIES = [
    stats.norm(50, 10),
    stats.logistic(-3e5, 2e3),
    stats.laplace(1e-3, 1e-5),
    stats.gumbel_r(20, 3),
    stats.t(4, 100, 5),
    stats.expon(5, 3),
    stats.gamma(4, 0, 300),
    stats.lognorm(0.5, 0, 0.01),
    stats.weibull_min(2.5, 0, 40),
    stats.genextreme(-0.1, 30, 4),
    stats.pareto(3),
]


def height(distribution, x, seen):
    return distribution.logpdf(x[seen]).sum() + distribution.logsf(x[~seen]).sum()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("censor", [False, True])
@pytest.mark.parametrize("truth", FAMILIES, ids=lambda truth: truth.dist.name)
def test_no_lower_than_scipys_fit_or_the_truth(truth, censor, rng):
    if censor and truth.median() < 0:
        truth = truth.dist(3e5, 2e3)  # durations cannot be negative
    times, ends = truth.rvs(60, random_state=rng), truth.ppf(rng.uniform(0.3, 1, 60))
    x, seen = (np.minimum(times, ends), times <= ends) if censor else (times, np.ones(60, dtype=bool))
    ours = ParametricResampler(truth.dist).fit(x, event=seen if censor else None).distribution_
    theirs = truth.dist(*truth.dist.fit(stats.CensoredData.right_censored(x, ~seen) if censor else x))
    assert height(ours, x, seen) > max(height(theirs, x, seen), height(truth, x, seen)) - 1e-3


@pytest.mark.parametrize("unit", [1e-4, 1, 1e5])
def test_censored_fits_equal_lifelines(unit, censored):
    times, event = censored
    with np.errstate():
        weibull, lognormal = WeibullFitter().fit(times, event), LogNormalFitter().fit(times, event)
    for family, expected in (
        ("weibull_min", [weibull.rho_, 0, unit * weibull.lambda_]),
        ("lognorm", [lognormal.sigma_, 0, unit * np.exp(lognormal.mu_)]),
    ):
        ours = ParametricResampler(family, {"loc": 0}).fit(times * unit, event=event).params_
        assert list(ours.values()) == pytest.approx(expected, rel=2e-3)


def test_a_censored_fit_moves_its_location(rng):
    times, ends = rng.normal(50, 10, 200), rng.uniform(35, 70, 200)
    x, seen = np.minimum(times, ends), times <= ends
    expected = stats.norm.fit(stats.CensoredData.right_censored(x, ~seen))[0]
    drawn = Bootstrap("median", resampler=ParametricResampler("norm"), n_resamples=199, random_state=0)
    assert np.median(drawn.fit(x, event=seen).replicates_) == pytest.approx(expected, abs=0.5)


def test_angles():
    x = stats.vonmises(20).rvs(200, random_state=0)
    drawn = ParametricResampler("vonmises", random_state=0).fit(x).sample(50)
    assert drawn.std() == pytest.approx(x.std(), abs=0.01)
    with pytest.raises(ValueError, match="-pi to pi"):
        ParametricResampler("vonmises").fit(np.degrees(x))


def test_a_likelihood_without_a_maximum_warns(rng):
    with pytest.warns(UnreliableWarning, match="no maximum"):
        ParametricResampler("gamma").fit(rng.gamma(0.4, size=40))


def test_censored_counts():
    x, seen = np.array([1.0, 2, 2, 3, 5, 7, 7]), np.array([1, 1, 0, 1, 1, 0, 1], dtype=bool)
    fitted = ParametricResampler("geom").fit(x, event=seen)
    assert fitted.params_["p"] == pytest.approx(seen.sum() / x.sum())
