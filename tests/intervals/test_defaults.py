"""The intervals that "auto" chooses, against exact results, scipy and their nominal level."""

import pickle
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from sklearn.metrics import accuracy_score

from skboot import (
    BanksResampler,
    BayesianResampler,
    BlockResampler,
    Bootstrap,
    BootstrapTest,
    CopulaResampler,
    CorrelationTest,
    EfronResampler,
    KernelResampler,
    ParametricResampler,
    Quantile,
    QuantileTest,
    RestrictedMean,
    TwoSampleTest,
)
from skboot.exceptions import UnreliableWarning

MANY = {"n_resamples": 99_999, "random_state": 0}
FEW = {"n_resamples": 199, "random_state": 0}
quiet = pytest.mark.filterwarnings("ignore::skboot.exceptions.SkbootWarning")


def series(rng, n, *phi):
    return signal.lfilter([1], [1, *np.negative(phi)], rng.normal(size=n + 100))[100:]


def cases():
    rng = np.random.default_rng(0)
    x, xy, thirds = rng.lognormal(size=30), rng.normal(size=(30, 2)), np.arange(30) // 3
    event, block = rng.random(30) < 0.8, BlockResampler()
    return {
        "order statistics": ("median", None, {"X": x}),
        "order statistics, assumed upper tail": (Quantile(0.97), None, {"X": x, "groups": thirds}),
        "binomial": ("mean", None, {"X": x > 1, "strata": thirds}),
        "wider of percentile and binomial": ("mean", BayesianResampler(), {"X": x > 1}),
        "stratified t": ("mean", None, {"X": x, "strata": thirds}),
        "Bonett's with studentized (log scale)": ("std", None, {"X": x}),
        "Bonett's with stratified t (log scale)": ("var", None, {"X": x, "strata": thirds}),
        "Fisher's z with jackknife": ("pearson", None, {"X": xy}),
        "exact at zero": ("kendall", None, {"X": xy[:7]}),
        "percentile, from 0": (Quantile(0.03), None, {"X": x, "event": event}),
        "percentile with fitted onset": (RestrictedMean(2), None, {"X": x, "event": event}),
        "wider of percentile and autoregressive": ("mean", block, {"X": x}),
        "wider of percentile and studentized under EfronResampler": ("mean", BayesianResampler(), {"X": x}),
    }


@quiet
@pytest.mark.parametrize("name", cases())
@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_pvalue_and_limits_agree_also_after_pickling(name, alternative):
    statistic, resampler, data = cases()[name]

    def fit(null):
        options = {"resampler": resampler, "alternative": alternative, "n_resamples": 999, "random_state": 0}
        return BootstrapTest(statistic, null, **options).fit(**data)

    test = pickle.loads(pickle.dumps(fit(0.5)))
    assert test.interval_ in ([name] if alternative == "two-sided" else [name, name.split(", ")[0]])
    for level in (0.8, 0.95):
        limits = zip(test.confidence_interval(level), (-1e-6, 1e-6), ("less", "greater"), strict=True)
        for limit, outward, unbounded in limits:
            if alternative != unbounded and limit not in (0, 1):
                assert fit(limit + outward).pvalue() <= 1 - level + 1e-9 < fit(limit - outward).pvalue()


@quiet
@pytest.mark.parametrize("name", cases())
def test_workers_change_nothing(name):
    statistic, resampler, data = cases()[name]
    one, two = (Bootstrap(statistic, resampler=resampler, n_jobs=j, **FEW).fit(**data) for j in (1, 2))
    assert one.summary().equals(two.summary())


@pytest.mark.parametrize("q", [0.3, 0.5, 0.8])
def test_quantile_at_an_observed_value_is_the_sign_test(q, rng):
    x = np.sort(rng.lognormal(size=20))
    rank = round(20 * q) - 3
    test = QuantileTest(q, x[rank - 1], alternative="greater", **MANY).fit(x)
    assert test.pvalue() == pytest.approx(stats.binom.cdf(rank - 1, 20, q), abs=0.002)


def test_tied_quantile_has_scipys_limits():
    ratings = np.repeat([1, 2, 3, 4, 5], [2, 4, 6, 5, 3])
    assert QuantileTest(**MANY).fit(ratings).confidence_interval() == tuple(
        stats.quantile_test(ratings).confidence_interval()
    )


def test_assumed_tail_is_named_only_where_a_limit_leaves_the_data(rng):
    x = rng.lognormal(size=20)  # the largest is below the 0.8 quantile with probability 0.0115
    test = QuantileTest(0.8, random_state=0).fit(x)
    assert test.interval_ == "order statistics" and test.confidence_interval().high < x.max()
    with pytest.warns(UnreliableWarning, match="assumed tail"):
        assert test.confidence_interval(0.99).high > x.max()
    assert QuantileTest(0.1, random_state=0).fit(x).interval_ == "order statistics, assumed lower tail"
    assert QuantileTest(0.1, alternative="less", random_state=0).fit(x).interval_ == "order statistics"


@quiet
def test_assumed_tail_keeps_to_a_stated_support(rng):
    test = QuantileTest(0.05, resampler=BanksResampler(support=(0, np.inf)), **FEW)
    assert test.fit(rng.exponential(size=10)).confidence_interval().low == 0


@quiet
@pytest.mark.parametrize(("q", "n", "level"), [(0.9, 10, 0.05), (0.99, 100, 0.05), (0.75, 10, 0.01)])
def test_tail_quantiles_hold_their_level(q, n, level, rng, holds_level):
    test = QuantileTest(q, stats.lognorm(1).ppf(q), n_resamples=999, random_state=0)
    holds_level(test.fit(rng.lognormal(size=(n, 500))).pvalue(), level)


@pytest.mark.parametrize("ones", [0, 38, 40])
@pytest.mark.parametrize("statistic", ["mean", "proportion", np.mean])
def test_zeros_and_ones_get_clopper_pearson(ones, statistic):
    result = Bootstrap(statistic, **FEW).fit(np.arange(40) < ones)
    assert result.confidence_interval() == pytest.approx(stats.binomtest(ones, 40).proportion_ci())


@pytest.mark.parametrize("wrong", [0, 2])
def test_an_accuracy_is_a_share(wrong):
    truth = np.arange(40) % 3
    table = pd.DataFrame({"truth": truth, "guess": truth + (np.arange(40) < wrong)})
    result = Bootstrap(lambda t: accuracy_score(t["truth"], t["guess"]), **FEW)
    expected = stats.binomtest(40 - wrong, 40).proportion_ci()
    assert result.fit(table).confidence_interval() == pytest.approx(expected)
    assert result.interval_ == "binomial"


@quiet
@pytest.mark.parametrize("function", [np.median, np.max, np.var, lambda x: x.mean() ** 2])
@pytest.mark.parametrize("ones", [0, 14, 20])
def test_other_functions_of_zeros_and_ones_are_not_shares(function, ones):
    assert Bootstrap(function, **FEW).fit((np.arange(20) < ones) * 1.0).interval_ != "binomial"


def test_a_group_without_events_does_not_look_certain():
    x, y = np.r_[np.zeros(10), np.arange(40) % 5 == 0], np.repeat([0, 1], [10, 40])
    designs = ({}, {"strata": np.arange(50) % 2}, {"groups": np.arange(50)}, {"groups": np.arange(50) // 2})
    plain, strata, singles, pairs = (
        TwoSampleTest("mean", interval=name, **MANY).fit(x, y, **d).pvalue()
        for d, name in zip(designs, ["binomial"] * 3 + ["auto"], strict=True)
    )
    fisher = 2 * stats.fisher_exact([[0, 10], [8, 32]], alternative="less").pvalue
    assert [plain, strata, singles] == pytest.approx([fisher] * 3, abs=0.01)
    assert stats.hypergeom.pmf(0, 25, 8, 5) <= pairs < plain  # no pair has two events


def test_strata_of_two_give_the_survey_interval():
    x, strata = np.repeat(np.arange(30.0), 2) + np.tile([-1, 1], 30), np.repeat(np.arange(30), 2)
    low, high = Bootstrap("mean", **FEW).fit(x, strata=strata).confidence_interval()
    # Each stratum has variance 2. Equal variances earn somewhat more than 30 degrees of freedom.
    assert (low + high) / 2 == pytest.approx(14.5)
    assert stats.t.ppf(0.975, 90) < (high - low) / 2 / np.sqrt(2 / 60) < stats.t.ppf(0.975, 30)


@quiet
@pytest.mark.parametrize(("count", "size"), [(10, 2), (4, 5)])
def test_small_strata_hold_their_level(count, size, rng, holds_level):
    strata = np.repeat(np.arange(count), size)
    X = rng.normal(strata[:, None], size=(len(strata), 600))
    holds_level(BootstrapTest("mean", strata.mean(), **FEW).fit(X, strata=strata).pvalue())


@quiet
@pytest.mark.parametrize(("n", "phi"), [(50, [0.5]), (150, [0.2, 0.5])])
def test_series_hold_their_level(n, phi, rng, holds_level):
    X = np.column_stack([series(rng, n, *phi) for _ in range(300)])
    holds_level(BootstrapTest("mean", 0, resampler=BlockResampler(), **FEW).fit(X).pvalue())


def test_long_series_has_the_width_of_theory(rng):
    x = series(rng, 5000, 0.3, 0.3)
    low, high = Bootstrap("mean", resampler=BlockResampler(), random_state=0).fit(x).confidence_interval()
    assert (high - low) / 2 == pytest.approx(1.96 / (1 - 0.6) / np.sqrt(5000), rel=0.15)


@quiet
@pytest.mark.parametrize(
    "resampler", [BayesianResampler(), BanksResampler(), KernelResampler(), ParametricResampler("norm")]
)
def test_named_resamplers_hold_their_level(resampler, rng, holds_level):
    test = BootstrapTest("mean", 0, resampler=resampler, **FEW)
    holds_level(test.fit(rng.normal(size=(10, 400))).pvalue())


@quiet
@pytest.mark.parametrize("resampler", [EfronResampler(), BayesianResampler(), CopulaResampler()])
def test_a_named_resampler_keeps_its_replicates(resampler, law):
    auto, named = (
        CorrelationTest("spearman", resampler=resampler, interval=interval, **FEW).fit(law)
        for interval in ("auto", "percentile")
    )
    np.testing.assert_array_equal(auto.replicates_, named.replicates_)


def test_variance_has_bonetts_lower_limit(rng):
    x, z = rng.normal(size=60), stats.norm.ppf(0.975)
    kurtosis = (
        60 * np.sum((x - stats.trim_mean(x, 1 / (2 * 56**0.5))) ** 4) / np.sum((x - x.mean()) ** 2) ** 2
    )
    c = 60 / (60 - z)
    low, high = c * x.var(ddof=1) * np.exp(np.array([-z, z]) * c * np.sqrt((kurtosis - 57 / 60) / 59))
    variance, deviation = (Bootstrap(s, random_state=0).fit(x).confidence_interval() for s in ("var", "std"))
    assert variance.low == pytest.approx(low, rel=1e-3) and variance.high >= high * (1 - 1e-9)
    assert np.square(deviation) == pytest.approx(variance)


@quiet
def test_restricted_mean_with_a_late_onset_errs_on_both_sides(rng):
    life = stats.gamma(13)
    horizon = life.ppf(0.25)
    truth, X = life.expect(lambda t: min(t, horizon)), life.rvs((100, 600), random_state=rng)
    low, high = Bootstrap(RestrictedMean(horizon), **FEW).fit(X).confidence_interval()
    assert 5 <= np.sum(low > truth) <= 28 and 5 <= np.sum(high < truth) <= 28  # 15 expected


def test_law_schools_are_correlated(law):
    assert CorrelationTest(**FEW).fit(law).pvalue() < 0.02


@quiet
def test_pearson_is_nearly_as_powerful_as_fishers_z(rng):
    pairs = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], (600, 10))
    ours = sum(CorrelationTest(n_resamples=39, random_state=0).fit(xy).pvalue() <= 0.05 for xy in pairs)
    assert ours >= 0.85 * sum(stats.pearsonr(*xy.T).confidence_interval().low > 0 for xy in pairs)


@quiet
@pytest.mark.parametrize(("name", "function"), [("spearman", stats.spearmanr), ("kendall", stats.kendalltau)])
@pytest.mark.parametrize("y", [[1, 2, 3, 5, 4], [1, 2, 3, 4, 5], [4, 4, 2, 3, 1]])
def test_few_ranks_are_enumerated(name, function, y):
    x = [1, 2, 3, 4, 5]
    null, seen = np.array([function(x, order)[0] for order in permutations(y)]), function(x, y)[0]
    greater, less = np.mean(null >= seen - 1e-9), np.mean(null <= seen + 1e-9)
    for alternative, exact in (("greater", greater), ("less", less), ("two-sided", 2 * min(greater, less))):
        assert CorrelationTest(name, alternative=alternative, **FEW).fit(x, y).pvalue() == pytest.approx(
            exact
        )


@quiet
@pytest.mark.parametrize("name", ["spearman", "kendall"])
def test_perfect_and_nearly_perfect_ranks(name):
    one = np.arange(10) == 9
    for sign, alternative in ((1, "greater"), (-1, "less")):
        test = CorrelationTest(name, alternative=alternative, **FEW)
        assert test.fit(one, sign * one).pvalue() == pytest.approx(1 / 10)
        assert test.fit(range(10), sign * np.arange(10)).pvalue() == pytest.approx(1 / 3_628_800)
        assert test.fit(range(10), sign * np.r_[1, 0, 2:10]).pvalue() < 0.005


@quiet
def test_function_of_small_strata_holds_its_level(rng, holds_level):
    strata = np.repeat(np.arange(3), 2)
    test = BootstrapTest(np.mean, 1, **FEW).fit(rng.normal(strata[:, None], size=(6, 500)), strata=strata)
    holds_level(test.pvalue())


def test_function_of_a_sample_without_events_warns():
    x, strata = np.arange(40) > 34, np.repeat(["a", "b"], 20)
    with pytest.warns(UnreliableWarning, match="'a' holds only zeros"):
        Bootstrap(lambda a, b: b.mean() - a.mean(), random_state=0).fit(x, strata=strata)


@pytest.mark.parametrize("statistic", ["mean", "median"])
def test_seasons_and_trends_are_warned_of(statistic, rng):
    blocks = Bootstrap(statistic, resampler=BlockResampler(), **FEW)
    with pytest.warns(UnreliableWarning, match="repeat after 12 rows"):
        blocks.fit(series(rng, 180, *[0] * 11, 0.8))
    with pytest.warns(UnreliableWarning, match="worth fewer than 3"):
        blocks.fit(np.arange(60) + rng.normal(size=60))


def test_a_stated_support_does_not_widen_the_interval(hours):
    plain, bounded = (
        QuantileTest(resampler=r, **FEW).fit(hours) for r in (None, BanksResampler(support=(0, np.inf)))
    )
    assert bounded.confidence_interval() == plain.confidence_interval()


def test_forest_plot_marks_assumed_tails(hours):
    ax = QuantileTest([0.5, 0.75], 100, random_state=0).fit(hours).plot()
    assert [label.get_text().endswith("*") for label in ax.get_yticklabels()] == [False, True]
    assert "assumed tail" in ax.get_xlabel()
