import tracemalloc

import numpy as np
import pytest
from scipy import stats

from skboot import CopulaResampler, CorrelationTest, EfronResampler, KernelResampler

PAIRS = {
    "plain": [[1, 2], [2, 1], [3, 5], [4, 4], [7, 9]],
    "tied": [[1, 2], [1, 1], [3, 2], [3, 4], [3, 2], [5, 9]],
    "perfect": [[1, 1], [2, 2], [3, 3]],
    "opposite": [[1, 4], [2, 3], [3, 2], [4, 1]],
}


@pytest.mark.parametrize("options", [{}, {"copula": "kernel"}, {"copula": "kernel", "bandwidth": [0, 1.5]}])
@pytest.mark.parametrize("pairs", PAIRS.values(), ids=PAIRS)
def test_blocks_have_uniform_margins_and_draws_follow_them(pairs, options):
    n = len(pairs)
    resampler = CopulaResampler(**options).fit(pairs)
    table = resampler.block_probabilities()
    assert table.shape == (n + 1, n + 1)
    assert np.allclose([table.sum(axis=0), table.sum(axis=1)], 1 / (n + 1), atol=1e-12)

    # A draw is below a data value exactly when its block is among the first that end there.
    drawn, cdf = resampler.sample(1, size=100_000, random_state=0)[0], table.cumsum(axis=0).cumsum(axis=1)
    xs, ys = np.sort(pairs, axis=0).T
    for x in set(xs):
        for y in set(ys):
            share = np.mean((drawn[:, 0] < x) & (drawn[:, 1] < y))
            assert share == pytest.approx(cdf[xs.searchsorted(x), ys.searchsorted(y)], abs=0.006)


def test_normal_copula_equals_scipys_bivariate_normal():
    resampler = CopulaResampler().fit(PAIRS["plain"])
    assert resampler.correlation_ == pytest.approx(np.sin(np.pi * 0.6 / 2))
    normal = stats.multivariate_normal(cov=[[1, resampler.correlation_], [resampler.correlation_, 1]])
    cdf = resampler.block_probabilities().cumsum(axis=0).cumsum(axis=1)
    for i, j in [(0, 0), (2, 2), (2, 0), (1, 4)]:
        assert cdf[i, j] == pytest.approx(normal.cdf(stats.norm.ppf([(i + 1) / 6, (j + 1) / 6])), abs=1e-4)


def test_each_margin_has_its_support():
    drawn = CopulaResampler(support=[(0, 8), None]).fit(PAIRS["plain"]).sample(500, random_state=0)
    assert 0 <= drawn[..., 0].min() < drawn[..., 0].max() <= 8
    assert drawn[..., 1].min() < 0


def test_default_bandwidth(law):
    spread = np.minimum(law.std(), stats.iqr(law, axis=0) / 1.349).to_numpy()
    assert KernelResampler().fit(law).bandwidth_ == pytest.approx(1.06 * spread * 15**-0.25)
    mostly_tied = [0, 1, 1, 1, 1, 1, 2]
    expected = 1.06 * np.std(mostly_tied, ddof=1) * 7**-0.25
    assert KernelResampler().fit(mostly_tied).bandwidth_ == pytest.approx([expected])


@pytest.mark.parametrize(
    ("kernel", "noise"), [("uniform", stats.uniform(-1, 2)), ("gaussian", stats.norm(0, 2))]
)
def test_noise_has_the_stated_width(kernel, noise):
    drawn = KernelResampler(kernel, bandwidth=2).fit([0, 0]).sample(5000, random_state=0)
    assert stats.kstest(drawn.ravel(), noise.cdf).pvalue > 1e-3


@pytest.mark.parametrize("kernel", ["uniform", "gaussian"])
def test_shrinking_keeps_mean_and_variance(kernel, law):
    drawn = (
        KernelResampler(kernel, [60, 0.5], shrink=True).fit(law).sample(1, size=200_000, random_state=0)[0]
    )
    assert drawn.var(axis=0) == pytest.approx(law.var(ddof=0).to_numpy(), rel=0.015)
    assert drawn.mean(axis=0) == pytest.approx(law.mean().to_numpy(), rel=0.001)


@pytest.mark.parametrize("statistic", ["pearson", "spearman", "kendall"])
@pytest.mark.parametrize(
    "resampler", [EfronResampler(), KernelResampler(), CopulaResampler(), CopulaResampler("kernel")]
)
def test_memory_is_bounded_for_many_pairs(resampler, statistic, rng):
    pairs = rng.normal(size=(100_000, 2))
    tracemalloc.start()
    CorrelationTest(statistic, resampler=resampler, n_resamples=9).fit(pairs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
