import numpy as np
import pytest
from scipy import stats

from skboot import BanksResampler, BetaProductResampler
from skboot.exceptions import UnreliableWarning

INF = np.inf
TIMES, EVENT = [1, 2, 4, 6], [1, 0, 1, 1]


def draws(resampler, *data, **keywords):
    return resampler.fit(*data, **keywords).sample(1, size=200_000, random_state=0)[0]


def test_censored_example():
    banks = BanksResampler().fit(TIMES, event=EVENT)
    assert banks.intervals_.tolist() == [[0, 1], [1, 4], [2, 4], [4, 6], [6, INF]]
    assert banks.probabilities_ == pytest.approx([1 / 5, 1 / 5, 1 / 15, 4 / 15, 4 / 15])


@pytest.mark.filterwarnings("ignore:.*rows are censored")
def test_masses_sum_to_one_with_ties(censored):
    assert BanksResampler().fit(censored[0], event=censored[1]).probabilities_.sum() == pytest.approx(1)


@pytest.mark.filterwarnings("ignore:.*rows are censored")
def test_lookup_of_intervals_equals_a_search(censored, rng):
    banks, u = BanksResampler().fit(censored[0], event=censored[1]), rng.random((50, 2000))
    assert np.array_equal(banks._partition.pick(u), np.searchsorted(np.cumsum(banks.probabilities_)[:-1], u))


def test_bounded_draws_follow_the_piecewise_linear_distribution():
    x = draws(BanksResampler((0, 10)), [1, 2, 7])
    assert stats.kstest(x, lambda v: np.interp(v, [0, 1, 2, 7, 10], np.linspace(0, 1, 5))).pvalue > 1e-3


def test_ties_are_atoms():
    assert np.mean(draws(BanksResampler((0, 5)), [1, 3, 3, 3]) == 3) == pytest.approx(2 / 5, abs=0.005)


def test_normal_tails():
    x = draws(BanksResampler(), [1, 2, 7])
    tail = stats.norm(4, 3 / stats.norm.ppf(3 / 4))
    for point in (-4, 0, 8, 12):
        assert np.mean(x < point) == pytest.approx(tail.cdf(point), abs=0.004)


@pytest.mark.parametrize("sign", [1, -1])
def test_exponential_tail(sign):
    support = (-1, INF) if sign == 1 else (-INF, 1)
    x = sign * draws(BanksResampler(support), sign * np.array([1, 2, 7]))
    assert np.mean(x > 7) == pytest.approx(1 / 4, abs=0.004)
    assert stats.kstest(x[x > 7], stats.expon(7, 8 / np.log(4)).cdf).pvalue > 1e-3


def test_censored_variants():
    uniform = draws(BanksResampler(), TIMES, event=EVENT)
    assert np.mean(uniform < 3) == pytest.approx(1 / 5 + 2 / 15 + 1 / 30, abs=0.004)
    assert np.mean(uniform[uniform > 6]) == pytest.approx(6 + 6 / -np.log(4 / 15), rel=0.01)
    assert draws(BanksResampler((0, 9)), TIMES, event=EVENT).max() <= 9
    curved = draws(BanksResampler(within="exponential"), TIMES, event=EVENT)
    rate = np.log(2) / 2  # (4, 6) holds half of the mass from 4 on
    inside = curved[(curved > 4) & (curved < 6)]
    assert stats.kstest(inside, stats.truncexpon(2 * rate, 4, 1 / rate).cdf).pvalue > 1e-3


@pytest.mark.parametrize("within", ["uniform", "exponential"])
@pytest.mark.parametrize("support", [None, (0, INF), (-INF, 0), (0, 1)])
def test_tails_of_scale_zero_are_never_nan(support, within):
    assert np.isfinite(draws(BanksResampler(support, within), [0, 0, 0])).all()


def test_heavy_censoring_warns():
    with pytest.warns(UnreliableWarning, match="50% of the rows are censored"):
        BanksResampler().fit(TIMES, event=[1, 0, 0, 1])


def test_several_columns_are_resampled_apart_with_a_warning(law):
    with pytest.warns(UnreliableWarning, match="dependence is lost"):
        assert BanksResampler().fit(law).sample(3).shape == (3, 15, 2)


@pytest.mark.filterwarnings("ignore:.*rows are censored")
def test_beta_product_has_the_mean_curve_of_banks(censored):
    times, event = censored
    product, banks = (scheme().fit(times, event=event) for scheme in (BetaProductResampler, BanksResampler))
    survival = [banks.probabilities_[banks.intervals_[:, 1] > time].sum() for time in product.times_]
    assert product.sample(50_000, random_state=0).mean(axis=0) == pytest.approx(survival, abs=0.002)


def test_beta_product_of_complete_data_is_beta():
    curves = BetaProductResampler().fit([1, 2, 2, 2, 3, 5]).sample(20_000, random_state=0)
    assert stats.kstest(curves[:, 1], stats.beta(3, 4).cdf).pvalue > 1e-3
    assert (np.diff(curves, axis=1) <= 0).all()
