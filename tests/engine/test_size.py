"""The short cuts for many rows, clusters and strata give what the plain paths give."""

import numpy as np
import pytest
from scipy import stats

from skboot import (
    BayesianResampler,
    BlockResampler,
    Bootstrap,
    EfronResampler,
    LogRankTest,
    PermutationResampler,
    TwoSampleTest,
)
from skboot._common.seeds import as_seed
from skboot._engine.jackknife import affordable_influence
from skboot._engine.replicate import Plan
from skboot.intervals import Studentized
from skboot.resamplers import _efron

pytestmark = pytest.mark.filterwarnings("ignore::skboot.exceptions.SkbootWarning")

PLAIN = {
    "mean": np.mean,
    "proportion": np.mean,
    "var": lambda x: x.var(ddof=1),
    "std": lambda x: x.std(ddof=1),
}


def run_of(statistic, x, **labels):
    options = {"resampler": EfronResampler(), "interval": "percentile", "n_resamples": 99, "random_state": 0}
    return Bootstrap(statistic, **options).fit(x, **labels).results_[0].run


@pytest.mark.parametrize("stratified", [False, True])
@pytest.mark.parametrize("name", PLAIN)
def test_sums_of_clusters_give_the_statistic_of_their_rows(rng, name, stratified):
    groups = rng.permutation(np.repeat(np.arange(12), rng.integers(1, 9, 12)))
    x = rng.lognormal(size=len(groups)) + groups
    x, labels = (x > 6) * 1.0 if name == "proportion" else x + 1e6, {"groups": groups}
    run = run_of(name, x, **labels, strata=groups % 3 if stratified else None)
    counts = rng.multinomial(12, np.full(12, 1 / 12), 20)
    expected = [PLAIN[name](np.repeat(x, row[groups])) for row in counts]
    assert run.statistic.from_cluster_counts(counts).value[0] == pytest.approx(expected, rel=1e-9)
    without = [PLAIN[name](x[groups != cluster]) for cluster in range(12)]
    assert run.statistic.jackknife_in_closed_form()[0] == pytest.approx(without, rel=1e-9)


def test_the_error_of_a_clustered_mean_is_the_sandwich_formula(rng):
    groups = np.repeat(np.arange(9), rng.integers(1, 9, 9))
    x, counts = rng.lognormal(size=len(groups)) + groups, rng.multinomial(9, np.full(9, 1 / 9), 20)
    found = run_of("mean", x, groups=groups).statistic.with_errors().from_cluster_counts(counts).error[0]
    for row, error in zip(counts, found, strict=True):
        drawn = [x[groups == cluster] for cluster in np.repeat(np.arange(9), row)]
        rows = np.concatenate(drawn)
        squares = sum((cluster - rows.mean()).sum() ** 2 for cluster in drawn)
        assert error == pytest.approx(np.sqrt(squares * 9 / 8) / len(rows))


def test_copies_of_one_cluster_have_no_error():
    statistic = run_of("mean", [0.1, 0.4, 7.3, 7.7, 1e6, 3.0], groups=[0, 0, 1, 1, 2, 2]).statistic
    assert not statistic.with_errors().from_cluster_counts(3 * np.eye(3, dtype=int)).error.any()


@pytest.mark.parametrize("count", [1, 7])
def test_many_strata_are_drawn_as_they_are_one_by_one(rng, monkeypatch, count):
    strata = rng.permutation(np.repeat(np.arange(80), rng.integers(1, 6, 80)))
    resampler = EfronResampler().fit(np.arange(len(strata)), strata=strata)
    at_once = resampler.sample(count, random_state=0)
    monkeypatch.setattr(_efron, "_FEW_STRATA", 1000)
    np.testing.assert_array_equal(at_once, resampler.sample(count, random_state=0))
    assert (strata[at_once.astype(int)] == strata).all()


@pytest.mark.parametrize("size", [1, 2], ids=["rows", "clusters"])
@pytest.mark.parametrize(("statistic", "plain"), [("mean", np.mean), ("median", np.median), (np.max, np.max)])
def test_the_jackknife_over_strata_leaves_out_each_unit_that_is_not_alone(rng, statistic, plain, size):
    unit_strata = rng.permutation(np.repeat(np.arange(3), [1, 4, 6]))
    units = rng.permutation(np.repeat(np.arange(11), size)) if size > 1 else np.arange(11)
    x, strata = rng.lognormal(size=(2, len(units))), unit_strata[units]
    test = TwoSampleTest(statistic, adjust_for_strata=True, interval="bca", n_resamples=99, random_state=0)
    groups = np.append(units, units + 11) if size > 1 else None
    test.fit(x.ravel(), np.repeat([1, 0], len(units)), strata=np.tile(strata, 2), groups=groups)

    def without(unit):
        kept = (units != unit) | (strata == 0)
        return np.average([plain(x[0][kept & (strata == s)]) for s in range(3)], weights=[1, 4, 6])

    found = test.results_[0].run.groups[0].statistic.jackknife()[0]
    assert found == pytest.approx([without(unit) for unit in range(11)])
    assert np.isfinite(test.confidence_interval()).all()


def test_chunks_do_not_shrink_as_strata_multiply(rng, monkeypatch):
    def n_chunks(n):
        calls, draw, rows = [], PermutationResampler.as_rows, np.arange(n)
        with monkeypatch.context() as patch:
            patch.setattr(PermutationResampler, "as_rows", lambda *given: calls.append(1) or draw(*given))
            LogRankTest(n_resamples=199).fit(rng.exponential(size=n), rows % 2, strata=rows // 10)
        return len(calls)

    assert n_chunks(30_000) <= n_chunks(3000)


def test_random_weights_keep_each_stratums_share(rng):
    strata = rng.permutation(np.repeat(np.arange(60), rng.integers(2, 6, 60)))
    fitted = Bootstrap("mean", resampler=BayesianResampler(), interval="percentile", n_resamples=99)
    assert fitted.fit(strata, strata=strata).replicates_ == pytest.approx(strata.mean())


@pytest.mark.parametrize("share", [False, True])
@pytest.mark.parametrize("design", ["rows", "groups", "strata", "series", "two groups"])
def test_a_function_is_called_about_twice_for_each_resample(rng, design, share):
    calls, rows = [], np.arange(5000)

    def counted(x):
        calls.append(1)
        return (x > 1).mean() if share else np.sqrt(x @ x / len(x))

    options = {"n_resamples": 499, "resampler": BlockResampler() if design == "series" else None}
    labels = {design: rows // 5} if design in ("groups", "strata") else {}
    if design == "two groups":
        TwoSampleTest(counted, **options).fit(rng.lognormal(size=5000), rows % 2).summary()
    else:
        Bootstrap(counted, **options).fit(rng.lognormal(size=5000), **labels).summary()
    assert len(calls) <= 2.3 * 499 * (2 if design == "two groups" else 1)


def test_the_jackknife_of_batches_finds_the_skewness():
    x = stats.lognorm(1.5).ppf((np.arange(4000) + 0.5) / 4000)
    statistic, exact = run_of(lambda x: x.mean(), x).statistic, (x - x.mean()) / 4000
    found = np.array(
        [affordable_influence(statistic, Plan(199, as_seed(seed)), True)[0] for seed in range(50)]
    )
    assert np.count_nonzero(found[0]) <= 199
    for power in (2, 3):
        shares = (found**power).sum(axis=1) / (exact**power).sum()
        assert abs(shares.mean() - 1) < 3 * stats.sem(shares) < 0.25


def test_a_ratio_of_users_totals_is_the_mean_of_their_rows(rng):
    users = np.repeat(np.arange(1500), rng.integers(1, 9, 1500))
    clicks = rng.poisson(rng.gamma(2, 0.5, 1500)[users])
    totals = np.column_stack([np.bincount(users, clicks), np.bincount(users)])
    by_row = Bootstrap("mean", interval=Studentized(), random_state=0).fit(clicks, groups=users)
    by_user = Bootstrap(lambda t: t[:, 0].sum() / t[:, 1].sum(), n_resamples=2999, random_state=0).fit(totals)
    assert by_user.confidence_interval() == pytest.approx(
        by_row.confidence_interval(), abs=0.25 * by_row.standard_error_
    )


def test_a_share_of_many_uneven_clusters_has_the_width_of_its_error(rng):
    users = np.repeat(np.arange(40_000), np.ceil(rng.lognormal(2.5, 1, 40_000)).astype(int))
    clicks = rng.random(len(users)) < rng.beta(1, 9, 40_000)[users]
    fitted = Bootstrap("proportion", n_resamples=999, random_state=0).fit(clicks, groups=users)
    error = np.linalg.norm(np.bincount(users, clicks - clicks.mean())) / len(users)
    assert np.ptp(fitted.confidence_interval()) == pytest.approx(2 * 1.96 * error, rel=0.1)


@pytest.mark.parametrize("digits", [0, 8])
@pytest.mark.parametrize("n", [1024, 1057])
def test_kendalls_tau_of_many_rows_is_scipys(rng, n, digits):
    pairs, counts = np.round(rng.normal(size=(n, 2)) @ [[1, 1], [0, 1]], digits), rng.poisson(1, (3, n))
    expected = [stats.kendalltau(*np.repeat(pairs, row, axis=0).T).statistic for row in counts]
    assert run_of("kendall", pairs).statistic.from_counts(counts).value[0] == pytest.approx(
        expected, rel=1e-12
    )
