from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from skboot import MonteCarloTest, ParametricResampler, PermutationTest, QuantileCountTest, UnimodalityTest
from skboot.exceptions import NotReachedWarning
from skboot.statistics._modes import count_modes

SIDES = ["less", "greater", "two-sided"]


def enumerated(statistic, y, strata, alternative):
    """The p-value from every order of the rows that keeps the strata."""
    orders = [p for p in permutations(range(len(y))) if [strata[i] for i in p] == list(strata)]
    values, observed = [statistic([y[i] for i in p]) for p in orders], statistic(y)
    greater, less = np.mean([v >= observed for v in values]), np.mean([v <= observed for v in values])
    return {"greater": greater, "less": less, "two-sided": min(1, 2 * min(greater, less))}[alternative]


@given(
    tenths=st.lists(st.integers(0, 5), min_size=6, max_size=6),
    shift=st.sampled_from([0, 1000, 10**7]),
    y=st.sampled_from([(0, 0, 0, 1, 1, 1), (1, 0, 1, 0, 0, 0)]),
    strata=st.sampled_from([(0,) * 6, (0, 1, 0, 1, 0, 1)]),
    alternative=st.sampled_from(SIDES),
    statistic=st.sampled_from(["mean_difference", "median_difference", "function"]),
)
def test_exact_pvalues_equal_enumeration_in_fractions(tenths, shift, y, strata, alternative, statistic):
    exact = np.array([Fraction(v + shift, 10) for v in tenths])
    middle = np.median if statistic == "median_difference" else np.mean

    def difference(x, labels):
        return middle(x[np.equal(labels, 1)]) - middle(x[np.equal(labels, 0)])

    test = PermutationTest(difference if statistic == "function" else statistic, alternative=alternative)
    test.fit(exact.astype(float), y, strata=strata)
    assert test.exact_
    assert test.pvalue() == pytest.approx(
        enumerated(lambda labels: difference(exact, labels), y, strata, alternative)
    )


@pytest.mark.parametrize(
    ("name", "oracle"),
    [("pearson", stats.pearsonr), ("spearman", stats.spearmanr), ("kendall", stats.kendalltau)],
)
def test_exact_correlations_with_ties(name, oracle):
    x, y = [1, 2, 2, 4, 7], (3, 1, 3, 5, 4)
    test = PermutationTest(name, alternative="greater").fit(x, y)
    assert len(test.replicates_) == 60
    assert test.pvalue() == pytest.approx(
        enumerated(lambda v: round(oracle(x, v).statistic, 12), y, [0] * 5, "greater")
    )


@pytest.mark.parametrize(
    ("first", "second", "pvalue"),
    [
        ([100.1, 100.2, 100.4], [100.3, 100.0, 100.2], 0.4),
        ([11, 12, 13], [1, 2, 3], 1 / 20),
        ([5] * 3, [5] * 3, 1),
    ],
)
def test_small_cases(first, second, pvalue):
    assert PermutationTest(alternative="greater").fit(first + second, [1, 1, 1, 0, 0, 0]).pvalue() == pvalue


def test_enumerates_only_up_to_n_resamples(rng):
    x, y = rng.normal(size=14), np.arange(14) % 2
    exact, sampled = (PermutationTest(n_resamples=n, random_state=0).fit(x, y) for n in (3432, 3431))
    assert exact.exact_ and not sampled.exact_
    assert exact.summary()["pvalue_error"].item() == 0
    assert sampled.pvalue() == pytest.approx(exact.pvalue(), abs=4 * sampled.summary()["pvalue_error"].item())


def test_enumerates_over_many_strata_that_cannot_change():
    strata = np.append([0, 0, 1, 1], np.arange(2, 3000))
    test = PermutationTest().fit(np.arange(len(strata)) ** 2, np.arange(len(strata)) % 2, strata=strata)
    assert len(test.replicates_) == 4


def test_monte_carlo_equals_the_z_test():
    x = [0.3, 1.2, -0.4, 0.9]
    test = MonteCarloTest("mean", stats.norm(), n_resamples=99_999, random_state=0).fit(x)
    assert test.pvalue() == pytest.approx(2 * stats.norm.sf(1), abs=0.008)
    assert MonteCarloTest("mean", stats.norm(50), n_resamples=99, alternative="less").fit(x).pvalue() == 0.01


def test_monte_carlo_with_a_multivariate_null(law):
    null = stats.multivariate_normal(cov=[[1, 0.7], [0.7, 1]])
    assert MonteCarloTest("pearson", null, random_state=0).fit(law).replicates_.mean() == pytest.approx(
        0.687, abs=0.01
    )


def test_count_test_rejects_in_the_uniform_example(rng):
    x = rng.uniform(0, 100, 1000)
    test = QuantileCountTest(0.3, 50, random_state=0).fit(x)
    assert test.score() == np.sum(x < 50) >= test.critical_value_
    assert test.pvalue() == 1 / 10_000
    assert test.critical_value_ == pytest.approx(stats.binom.isf(0.05, 1000, 0.3) + 1, abs=1)


@pytest.mark.parametrize("alternative", SIDES)
def test_count_test_equals_scipys_quantile_test(alternative):
    x = np.repeat([1, 2, 3, 4], [5, 3, 9, 3])
    ours = QuantileCountTest(0.3, 2, alternative=alternative, n_resamples=199_999, random_state=0).fit(x)
    assert ours.pvalue() == pytest.approx(
        stats.quantile_test(x, q=2, p=0.3, alternative=alternative).pvalue, abs=0.005
    )


def test_critical_values_are_where_rejection_starts():
    def fit(count):
        return QuantileCountTest(0.5, count - 0.5, alternative="two-sided", random_state=0).fit(range(20))

    low, high = fit(10).critical_value_
    assert [count for count in range(21) if fit(count).pvalue() > 0.05] == list(range(low + 1, high))


def test_shifted_data_would_not_hold_the_level():
    # Resampling the shifted data gives Binomial(n, floor(nq) / n) counts, not Binomial(n, q).
    smallest = stats.binom.isf(0.05, 10, 2 / 10) + 1
    assert stats.binom.sf(smallest - 1, 10, 0.25) > 0.075
    ours = QuantileCountTest(0.25, random_state=0).fit(range(10)).critical_value_
    assert stats.binom.sf(ours - 1, 10, 0.25) < 0.05


def test_mode_counts_equal_those_of_the_exact_density(rng):
    values, grid = rng.normal(size=(40, 25)), np.linspace(-5, 5, 4001)
    slopes = np.diff(stats.norm.pdf(grid[:, None, None], values, 0.3).sum(axis=-1), axis=0)
    exact = np.sum((slopes[:-1] > 0) & (slopes[1:] <= 0), axis=0)
    assert np.mean(count_modes(values, 0.3) == exact) >= 0.95


@pytest.mark.parametrize(("x", "n_modes"), [([0, 0, 2, 2], 1), ([0, 2, 1e7, 1e7], 2)])
def test_two_points_merge_at_half_their_distance(x, n_modes):
    assert UnimodalityTest(n_modes, n_resamples=9).fit(x).score() == pytest.approx(1, rel=0.005)


def variation(x, axis):
    return x.std(axis=axis) / x.mean(axis=axis)


HALVES = np.arange(30) % 2
# name: (test, data with the null hypothesis true at effect 0 and plainly false at effect 1)
STUDIES = {
    "permutation": (PermutationTest(), lambda r, e: (r.exponential(size=30) + 1.5 * e * HALVES, HALVES)),
    "independence": (
        PermutationTest("kendall"),
        lambda r, e: (np.arange(30), r.normal(size=30) + e * np.arange(30) / 8),
    ),
    "slope": (
        PermutationTest(np.dot),
        lambda r, e: (np.arange(30), r.random(30) < (1 - e) / 2 + e * np.arange(30) / 29),
    ),
    "known null": (MonteCarloTest("median", stats.norm()), lambda r, e: (r.normal(e, size=30),)),
    "fitted null": (
        MonteCarloTest(variation, ParametricResampler("expon", {"loc": 0})),
        lambda r, e: (r.gamma(1 + 3 * e, size=30),),
    ),
    "count": (QuantileCountTest(0.25, 0.25), lambda r, e: (r.random(30) - 0.4 * e,)),
    "unimodality": (UnimodalityTest(), lambda r, e: (r.normal(size=30) + 7 * e * HALVES,)),
}


@pytest.mark.parametrize("name", STUDIES)
def test_level_and_power(name, rng, holds_level):
    test, draw = STUDIES[name]

    def pvalues(effect, count):
        return [
            test.set_params(n_resamples=199, random_state=rng).fit(*draw(rng, effect)).pvalue()
            for _ in range(count)
        ]

    holds_level(pvalues(0, 300))
    assert np.mean(np.less_equal(pvalues(1, 40), 0.05)) > 0.75


def test_permuted_medians_warn_of_a_group_that_is_not_reached():
    with pytest.warns(NotReachedWarning, match="in group 1"):
        test = PermutationTest("median_difference").fit(
            range(1, 9), [0] * 4 + [1] * 4, event=[1] * 5 + [0] * 3
        )
    assert test.score() == np.inf


def test_known_null_refuses_timedeltas():
    with pytest.raises(ValueError, match="no unit"):
        MonteCarloTest("mean", stats.expon()).fit(np.array([1, 2, 3], dtype="timedelta64[h]"))
