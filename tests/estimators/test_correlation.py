import numpy as np
import pytest

from skboot import (
    BanksResampler,
    BayesianResampler,
    BlockResampler,
    CopulaResampler,
    CorrelationTest,
    EfronResampler,
    KernelResampler,
)
from skboot.exceptions import DegenerateWarning, UndefinedReplicatesWarning

NAMES = ["pearson", "spearman", "kendall"]


def test_two_columns_equal_x_and_y(law):
    whole = CorrelationTest(random_state=0).fit(law)
    assert np.array_equal(
        whole.replicates_, CorrelationTest(random_state=0).fit(law["lsat"], law["gpa"]).replicates_
    )
    assert list(whole.summary().index) == ["lsat ~ gpa"]
    assert isinstance(whole.resampler_, KernelResampler)


def test_each_column_against_y(law):
    X = law.assign(minus=-law["lsat"])
    assert CorrelationTest(n_resamples=99).fit(X, "gpa").score() == pytest.approx([0.7764, -0.7764], abs=1e-4)


@pytest.mark.filterwarnings("ignore::skboot.exceptions.SkbootWarning")
@pytest.mark.parametrize("statistic", NAMES)
@pytest.mark.parametrize(
    "resampler",
    [
        EfronResampler(),
        KernelResampler(),
        CopulaResampler(),
        CopulaResampler("kernel"),
        BayesianResampler(),
        BlockResampler(),
    ],
    ids=repr,
)
def test_every_scheme_and_interval_keeps_the_pairs(resampler, statistic, law):
    test = CorrelationTest(statistic, resampler=resampler, n_resamples=199, random_state=0).fit(law)
    methods = ["auto", "percentile", "basic", "normal", "standard", "t", "bc", "bca"]
    for method in methods + ["studentized"] * (not isinstance(resampler, BayesianResampler)):
        low, high = test.confidence_interval(0.8, method)
        assert 0.1 < low < test.score() < high


@pytest.mark.filterwarnings("ignore::skboot.exceptions.FallbackWarning", "ignore:.*undefined")
@pytest.mark.parametrize("statistic", NAMES)
@pytest.mark.parametrize("slope", [0.3, -7])
def test_perfect_correlation_gets_an_answer(statistic, slope):
    x = np.arange(10) / 10
    with pytest.warns(DegenerateWarning) as caught:
        test = CorrelationTest(statistic, random_state=0).fit(x, slope * x + 1)
    assert "perfect" in str(caught[0].message)
    low, high = test.confidence_interval()
    assert -1 <= low <= high <= 1 and low <= test.score() <= high
    assert test.score() == np.sign(slope) and test.pvalue() < 0.01


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_default_limits_stay_in_range(alternative):
    low, high = (
        CorrelationTest(alternative=alternative, random_state=0)
        .fit([1, 2, 3, 4], [1, 3, 2, 5])
        .confidence_interval()
    )
    assert -1 <= low < high <= 1


def test_constant_resamples_are_counted():
    with pytest.warns(UndefinedReplicatesWarning):
        test = CorrelationTest(resampler=EfronResampler(), random_state=0).fit([1, 2, 3, 4], [1, 3, 2, 5])
    assert test.n_undefined_ == pytest.approx(9999 * 4 / 256, rel=0.25)
    assert np.isfinite([*test.confidence_interval(), test.standard_error_, test.bias_]).all()


@pytest.mark.parametrize(
    ("options", "X", "message"),
    [
        ({}, [[1, 5], [2, 5], [3, 5]], "constant"),
        ({}, [[1], [2], [3]], "at least two columns"),
        ({}, [[1, 2], [2, 1]], "at least 3"),
        ({"null_value": 1}, [[1, 2], [2, 1], [3, 5]], "strictly between"),
        ({"statistic": "mean"}, [[1, 2], [2, 1], [3, 5]], "'pearson', 'spearman', 'kendall'"),
        ({"resampler": BanksResampler()}, [[1, 2], [2, 1], [3, 5]], "split the pairs"),
    ],
)
def test_errors(options, X, message):
    with pytest.raises(ValueError, match=message):
        CorrelationTest(**options).fit(X)
