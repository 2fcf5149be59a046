"""Two shares and paired shares, against enumeration and scipy."""

import numpy as np
import pytest
from scipy import stats

from skboot import MetricBootstrap, PairedTest, TwoSampleTest
from skboot._methods.unconditional import PairedTable, Table, UnconditionalLimits

binomial = stats.binom.pmf
SHARES = np.linspace(0.005, 0.995, 199)


def fit(x, m, y, n, **options):
    """y ones of n in the reference group, and x of m in the other."""
    test = TwoSampleTest("proportion", **options)
    return test.fit(np.r_[np.arange(n) < y, np.arange(m) < x], np.repeat([0, 1], [n, m]))


def rejects(table):
    limits = UnconditionalLimits(table)
    return min(limits.tail(-1, 0), limits.tail(1, 0)) <= 0.025


def test_level_and_power_of_two_shares_of_fifteen():
    counts = np.arange(16)
    region = np.array([[rejects(Table(x, y, 15, 15)) for y in range(16)] for x in range(16)])
    assert max(binomial(counts, 15, p) @ region @ binomial(counts, 15, p) for p in SHARES) <= 0.053
    assert binomial(counts, 15, 0.2) @ region @ binomial(counts, 15, 0.6) >= 0.58


def test_level_and_power_of_twenty_pairs():
    outcomes = [
        (u, d, 20 - u - d) for u in range(21) for d in range(21 - u) if rejects(PairedTable(u, d, 20, 20))
    ]
    assert max(stats.multinomial.pmf(outcomes, 20, [p / 2, p / 2, 1 - p]).sum() for p in SHARES) <= 0.053
    assert stats.multinomial.pmf(outcomes, 20, [0.35, 0.05, 0.6]).sum() >= 0.58


@pytest.mark.parametrize("counts", [(9, 15, 3, 15), (0, 4, 11, 30), (2, 200, 30, 900), (7, 7, 1, 5)])
def test_the_pvalue_is_the_sum_over_all_tables(counts):
    x, m, y, n = counts
    a, b = np.indices((m + 1, n + 1))
    pooled = (a + b) / (m + n)
    scores = (a / m - b / n) / np.sqrt(np.maximum(pooled * (1 - pooled), 1e-12))
    chances = binomial(a, m, pooled[x, y]) * binomial(b, n, pooled[x, y])
    expected = chances[scores >= scores[x, y] - 1e-9].sum()
    for contrast in ("difference", "ratio"):
        assert fit(*counts, contrast=contrast, alternative="greater").pvalue() == pytest.approx(expected)


@pytest.mark.parametrize("ratio", [False, True])
def test_the_interval_covers_by_enumeration(ratio):
    tables = [UnconditionalLimits(Table(x, y, 5, 9, ratio)) for x in range(6) for y in range(10)]
    low, high = (np.array([limits.limit(side, 0.025) for limits in tables]) for side in (-1, 1))
    missed = [
        np.outer(binomial(range(6), 5, p), binomial(range(10), 9, q)).ravel()
        @ ((low > truth) | (high < truth))
        for p in SHARES[::9]
        for q in SHARES[::9]
        for truth in [p / q if ratio else p - q]
    ]
    assert 0.035 < max(missed) <= 0.06


def test_large_counts_meet_the_score_interval():
    summed, by_formula = (fit(k, 5000, 1100, 5000).confidence_interval() for k in (999, 1000))
    assert np.add(summed, 1 / 5000) == pytest.approx(by_formula, abs=2e-4)


@pytest.mark.parametrize("contrast", ["difference", "ratio"])
@pytest.mark.parametrize(
    "counts", [(9, 15, 3, 15), (0, 4, 11, 30), (7, 7, 0, 5), (3, 8, 400, 5000), (4, 6, 5, 5)]
)
def test_fishers_test_by_name(counts, contrast):
    x, m, y, n = counts
    test = fit(*counts, interval="fisher", contrast=contrast)
    tails = [stats.fisher_exact([[x, m - x], [y, n - y]], side).pvalue for side in ("less", "greater")]
    assert test.pvalue() == pytest.approx(min(1, 2 * min(tails)))
    drawn = fit(
        *counts,
        interval="binomial",
        contrast=contrast,
        n_resamples=60_000 if n < 99 else 20_000,
        random_state=0,
    )
    assert test.confidence_interval() == pytest.approx(drawn.confidence_interval(), rel=0.05, abs=0.005)


def test_two_models_are_compared_as_pairs_are():
    a, b = np.repeat([[1, 1], [1, 0], [0, 1], [0, 0]], [30, 2, 9, 4], axis=0).T
    models = MetricBootstrap("accuracy").fit({"a": a, "b": b}, np.ones(45, dtype=int) - (np.arange(45) == 0))
    right = (np.c_[a, b] == (np.arange(45) > 0)[:, None]).T
    assert (
        models.comparisons()["pvalue"][0] == PairedTest().fit(*right).pvalue() < stats.binomtest(2, 11).pvalue
    )
