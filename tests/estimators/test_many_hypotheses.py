"""The step-down adjustment, all pairs of correlations, and shuffles of clusters."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skboot import (
    BootstrapTest,
    CorrelationTest,
    MultiSampleTest,
    PairedTest,
    PermutationTest,
    QuantileCountTest,
    QuantileTest,
    TwoSampleTest,
)

GROUP = np.arange(36) % 2
TESTS = [
    (TwoSampleTest("mean"), {"y": GROUP}),
    (TwoSampleTest("median"), {"y": GROUP}),
    (TwoSampleTest("median"), {"y": GROUP, "event": np.arange(36) % 7 > 0}),
    (TwoSampleTest("std"), {"y": GROUP}),
    (MultiSampleTest("mean"), {"y": np.arange(36) % 3}),
    (PermutationTest(), {"y": GROUP}),
    (PairedTest(), {"y": np.full(36, 10.0)}),
    (BootstrapTest("mean", 10), {}),
    (QuantileTest(null_value=10), {}),
    (CorrelationTest(), {"y": np.arange(36)}),
]


@pytest.mark.parametrize(("test", "data"), TESTS)
def test_copies_of_a_column_cost_nothing_and_independent_columns_about_sidaks_price(rng, test, data):
    X = rng.normal(10, 1, (36, 4))
    test.set_params(n_resamples=4999, random_state=0)
    copies = test.fit(X[:, [0, 0, 0]], **data)
    assert copies.pvalue("max_t") == pytest.approx(copies.pvalue(), abs=0.06)
    raw, adjusted = test.fit(X, **data).pvalue(), test.pvalue("max_t")
    assert (raw <= adjusted).all() and (adjusted <= test.pvalue("holm")).all()
    assert adjusted.min() == pytest.approx(1 - (1 - raw.min()) ** 4, abs=0.06)


def test_step_down_agrees_with_enumeration(rng):
    X = rng.normal(size=(10, 1)) + rng.normal(size=(10, 3)) + np.outer(np.arange(10) >= 5, [3, 2, 0])
    sums = np.array([X[list(rows)].sum(axis=0) for rows in combinations(range(10), 5)])
    pvalues = (sums[None] >= sums[:, None]).mean(axis=1)
    order = np.argsort(pvalues[-1])
    steps = [np.mean(pvalues[:, order[i:]].min(axis=1) <= pvalues[-1, order[i]]) for i in range(3)]
    ours = TwoSampleTest("mean", alternative="greater").fit(X, np.arange(10) >= 5).pvalue("max_t")[order]
    # Arrangements that tie with the observed p-value count only if their statistic is as large.
    assert (ours <= np.maximum.accumulate(steps) + 1e-12).all()
    assert ours == pytest.approx(np.maximum.accumulate(steps), abs=2.5 / 252)


def test_step_down_finds_a_clear_effect_where_holm_has_too_few_resamples(rng):
    X = rng.normal(size=(36, 300))
    X[:, 7] += 3 * GROUP
    test = TwoSampleTest("mean", n_resamples=999, random_state=0).fit(X, GROUP)
    assert np.flatnonzero(test.pvalue("max_t") < 0.01).tolist() == [7] and test.pvalue("holm").min() > 0.5


def test_step_down_refuses_replicates_that_are_not_joint(rng):
    X = rng.normal(size=(36, 2))
    gaps = TwoSampleTest(nan_policy="per_column").fit(np.where(np.eye(36, 2), np.nan, X), GROUP)
    for test in (gaps, TwoSampleTest(pooled=True).fit(X, GROUP), QuantileCountTest().fit(X)):
        with pytest.raises(ValueError, match="holm"):
            test.pvalue("max_t")


def test_correlation_of_every_pair(rng):
    frame = pd.DataFrame(rng.normal(size=(25, 3)), columns=list("abc"))
    test = CorrelationTest("spearman", random_state=0).fit(frame)
    assert list(test.summary().index) == ["a ~ b", "a ~ c", "b ~ c"]
    assert test.score() == pytest.approx(frame.corr("spearman").to_numpy()[np.triu_indices(3, 1)])
    assert test.pvalue()[2] == CorrelationTest("spearman", random_state=0).fit(frame[["b", "c"]]).pvalue()


def test_whole_clusters_are_shuffled(rng):
    sizes = [3, 1, 4, 2, 2, 5, 3]
    clusters, arm = np.repeat(np.arange(7), sizes), np.repeat([0, 0, 0, 0, 1, 1, 1], sizes)
    x = rng.normal(size=7)[clusters] + rng.normal(size=20) + arm
    treated = [np.isin(clusters, chosen) for chosen in combinations(range(7), 3)]
    every = np.array([x[rows].mean() - x[~rows].mean() for rows in treated])
    test = PermutationTest(alternative="greater").fit(x, arm, groups=clusters)
    assert test.exact_ and test.pvalue() == pytest.approx(np.mean(every >= every[-1]))
    drawn = PermutationTest(n_resamples=30, random_state=0).fit(x, arm, groups=clusters).replicates_
    assert np.isclose(drawn[:, None], every).any(axis=1).all()
    with pytest.raises(ValueError, match="y varies within cluster 0"):
        PermutationTest().fit(x, np.arange(20) % 2, groups=clusters)


def test_copied_rows_in_clusters_add_no_evidence(rng):
    x, y = rng.normal(size=(2, 6))
    copied = PermutationTest("pearson").fit(np.repeat(x, 4), np.repeat(y, 4), groups=np.arange(24) // 4)
    assert copied.pvalue() == pytest.approx(stats.pearsonr(x, y, method=stats.PermutationMethod()).pvalue)
