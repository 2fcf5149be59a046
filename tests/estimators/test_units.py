"""Tests that permute whole units, against enumeration, scipy, statsmodels and lifelines."""

import warnings
from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import pytest
from lifelines.datasets import load_kidney_transplant
from scipy import stats
from sklearn.base import clone

import skboot as sk
from skboot._common.seeds import as_seed
from skboot._data.batch import Batch
from skboot._data.kaplan_meier import RiskTable
from skboot._data.reading import read_sample
from skboot._data.units import Units
from skboot._engine.replicate import Plan
from skboot._methods.units import placements
from skboot._methods.units.moves import Moves
from skboot._methods.units.pseudo_values import estimate_and_influence
from skboot.exceptions import UnreliableWarning
from skboot.simulation import DesignScenario, Scenario, rejection_rates

K = {"n_resamples": 999, "random_state": 0}
STATISTICS = ["mean", "median", "superiority", "std", sk.RestrictedMean(1.5), sk.SurvivalAt(1)]


def long(table):
    """Subjects by conditions, as the arguments of fit."""
    subjects, conditions = np.indices(np.shape(table)).reshape(2, -1)
    return {"X": np.ravel(table), "y": np.array(list("abcdef"))[conditions], "groups": subjects}


def printed(test):
    return " ".join(str(test).split())


def test_the_formula_is_welchs_test_of_the_means_and_the_paired_t(rng):
    values, animal = rng.normal(size=(11, 3)), np.repeat(np.arange(11), 3)
    nested = sk.TwoSampleTest("mean", interval="formula").fit(values.ravel(), animal < 4, groups=animal)
    paired = sk.TwoSampleTest("mean", interval="formula").fit(**long(values[:, :2]))
    welch = stats.ttest_ind(values[:4].mean(axis=1), values[4:].mean(axis=1), equal_var=False)
    for test, expected in ((nested, welch), (paired, stats.ttest_rel(values[:, 1], values[:, 0]))):
        assert test.pvalue() == pytest.approx(expected.pvalue)
        assert test.confidence_interval() == pytest.approx(expected.confidence_interval())


def greenhouse_geisser(table):
    n, k = table.shape
    errors = table - table.mean(axis=0) - table.mean(axis=1, keepdims=True) + table.mean()
    roots = np.linalg.eigvalsh(errors.T @ errors)
    ratio, df = n * k * table.mean(axis=0).var() / (roots.sum() / (n - 1)), roots.sum() ** 2 / (roots @ roots)
    return stats.f.sf(ratio, df, df * (n - 1))


def test_repeated_measures_enumerate_greenhouse_and_geissers_test(rng):
    table = rng.normal(size=(4, 3)) + np.array([0, 0.5, 1.5])
    assert sk.MultiSampleTest("mean", interval="formula").fit(**long(table)).pvalue() == pytest.approx(
        greenhouse_geisser(table)
    )
    every = np.array([greenhouse_geisser(np.array(rows)) for rows in product(*map(permutations, table))])
    assert sk.MultiSampleTest("mean").fit(**long(table)).pvalue() == pytest.approx(
        np.mean(every <= every[0] + 1e-12)
    )


@pytest.mark.parametrize("statistic", ["mean", "superiority", "median"])
def test_unequal_clusters_get_an_exact_test(statistic, rng):
    """Over all ways to label the clusters, a p-value of at most p has the chance p."""
    cluster = np.repeat(np.arange(7), [1, 2, 3, 4, 2, 5, 3])
    values, test = (
        rng.normal(size=7)[cluster] + rng.normal(size=20),
        sk.TwoSampleTest(statistic, interval="permutation"),
    )
    pvalues = np.array(
        [test.fit(values, np.isin(cluster, c), groups=cluster).pvalue() for c in combinations(range(7), 3)]
    )
    assert pvalues.min() < 0.06
    assert [np.mean(pvalues <= p + 1e-9) for p in pvalues] == pytest.approx(pvalues)


def test_every_arrangement_of_a_mixed_design_occurs_once():
    cells, subject = [0, 1, 0, 1, 0, 2, 0, 1, 1], [0, 0, 1, 1, 2, 2, 3, 4, 5]
    units = Units(read_sample(np.arange(9), cells, groups=subject, y_role="groups"))
    moves = Moves(units)
    batch, exact = moves.evaluate(lambda sources: Batch(sources.T), 9, Plan(999, as_seed(0), None, 0), 0)
    sources = batch.value.T.astype(int)
    labelled = {tuple(units.cells[np.argsort(row)]) for row in sources}
    assert exact and len(labelled) == len(sources) == 3 * 2**3 * 3 == round(np.exp(moves.log_count))
    assert all(len(set(units.of_slots[row][units.of_slots == u])) == 1 for row in sources for u in range(6))


@pytest.mark.parametrize("statistic", [sk.RestrictedMean(2), sk.SurvivalAt(1.5), sk.CumulativeIncidence(1.5)])
@pytest.mark.parametrize("late", [False, True])
def test_influence_is_the_slope_in_a_rows_weight(statistic, late, rng):
    times, statistic = rng.exponential(2, 30).round(1) + 0.1, statistic.configured()
    event = rng.integers(3 if statistic.causes() else 2, size=30)
    sample = read_sample(
        times, event=event, entry=times * rng.random(30) ** 3 * late, causes=statistic.causes()
    )
    bound, weights = statistic.on(sample), 1 + 1e-6 * np.vstack([np.zeros(30), np.eye(30)])
    values = bound.from_curves(RiskTable(sample).kaplan_meier(weights)).value[0]
    assert estimate_and_influence(statistic, sample)[1] == pytest.approx(
        (values[1:] - values[0]) / 1e-6, abs=1e-5
    )


def test_the_log_rank_score_has_the_robust_variance_of_r():
    """The robust score of R's coxph(ties = "breslow"), with clusters that span the groups."""
    data = load_kidney_transplant()[::8]
    test = sk.LogRankTest(**K).fit("time", "white_male", event="death", groups="age", data=data)
    assert test.score() == pytest.approx(1.5262, rel=1e-5)


def test_stretches_of_follow_up_are_one_subject(rng):
    time, arm = np.ceil(rng.exponential(4, 40)).astype(int), np.arange(40) % 2
    subject = np.repeat(np.arange(40), time)
    stop = np.concatenate([np.arange(1, t + 1) for t in time])
    cut = {"entry": stop - 1, "event": stop == time[subject], "groups": subject}
    found = sk.TwoSampleTest(sk.RestrictedMean(5), interval="formula").fit(stop, arm[subject], **cut)
    welch = stats.ttest_ind(*(np.minimum(time[arm == code], 5) for code in (1, 0)), equal_var=False)
    # The allowance for one more event adds (2.5 / 20) ** 2 to the variance of each group.
    error = np.sqrt((found.score() / welch.statistic) ** 2 + 2 * (2.5 / 20) ** 2)
    assert np.ptp(found.confidence_interval()) / 2 == pytest.approx(
        error * stats.t.isf(0.025, welch.df), rel=0.01
    )


@pytest.fixture
def rows(rng):
    return {"X": rng.exponential(size=36) + 0.1, "y": np.arange(36) % 3}


@pytest.mark.filterwarnings("ignore::skboot.exceptions.SkbootWarning")
@pytest.mark.parametrize(
    ("test", "labels"),
    [
        *((sk.TwoSampleTest(statistic), 2) for statistic in STATISTICS),
        (sk.TwoSampleTest("var", adjust_for_strata=True), 2),
        (sk.MultiSampleTest("mean"), 3),
        (sk.LogRankTest(), 3),
        (sk.SurvivalCurve(), 3),
        (sk.QuantileTest(0.25, 1), None),
        (sk.CorrelationTest(), 36),
        (sk.PairedTest(), 36),
    ],
    ids=repr,
)
def test_a_design_that_changes_nothing_gives_the_plain_answer(test, labels, rows):
    test, thrice = clone(test).set_params(**K), np.repeat(np.arange(36), 3)
    x, y = rows["X"], None if labels is None else np.arange(36) % labels
    one = {"strata": np.zeros(36)}
    adjusted = getattr(test, "adjust_for_strata", False)
    expected = clone(test).set_params(**{"adjust_for_strata": False} if adjusted else {}).fit(x, y).summary()
    if isinstance(test, sk.PairedTest):
        x, y = np.c_[x, y], None
    calls = [(x, y, one), (x, y, one | {"groups": np.arange(36)})]
    calls.append((x[thrice], None if y is None else y[thrice], {"groups": thrice, "strata": np.zeros(108)}))
    for X, labelled, design in calls:
        numbers = test.fit(X, labelled, **design).summary().filter(["estimate", "low", "high", "pvalue"])
        assert np.array_equal(numbers, expected[numbers.columns], equal_nan=True)


def test_repeated_rows_of_long_pairs_are_the_pairs(rng):
    data = long(rng.integers(2, size=(30, 2)))
    twice = sk.PairedTest().fit(**{name: np.repeat(column, 2) for name, column in data.items()})
    assert twice.method_ == "unconditional" and twice.pvalue() == sk.PairedTest().fit(**data).pvalue()


@pytest.mark.parametrize("statistic", STATISTICS, ids=repr)
def test_units_that_lack_a_condition_are_used(statistic, rng):
    data = pd.DataFrame(long(rng.exponential(size=(20, 2)) + rng.random((20, 1)))).drop([0, 3, 5])
    test = sk.TwoSampleTest(statistic, **K).fit("X", "y", groups="groups", data=data)
    assert test.score() == pytest.approx(sk.TwoSampleTest(statistic, **K).fit("X", "y", data=data).score())
    assert "17 under 2 conditions and 3 under one" in printed(test) and test.summary()["n"].item() == 37
    low, high = test.confidence_interval()
    assert low < test.score() < high and test.standard_error_ > 0
    at_limit = clone(test).set_params(null_value=high + 1e-6).fit("X", "y", groups="groups", data=data)
    assert at_limit.pvalue() <= 0.05


def test_the_printed_result_says_what_the_units_are(rng):
    donor, condition = (
        pd.Series(np.repeat(range(6), 9), name="donor_id"),
        np.tile(np.repeat(list("abc"), 3), 6),
    )
    test = sk.MultiSampleTest("mean", **K).fit(rng.normal(size=54), condition, groups=donor)
    assert "6 donors, each under 3 conditions, with 3 rows each" in printed(test)


def test_subjects_as_strata_are_units_or_get_a_warning(rng):
    data = long(rng.normal(size=(12, 3)))
    expected, subjects = sk.MultiSampleTest("mean", **K).fit(**data), data.pop("groups")
    assert (
        sk.MultiSampleTest("mean", **K)
        .fit(**data, strata=subjects)
        .comparisons()
        .equals(expected.comparisons())
    )
    wells = np.repeat(data["X"], 3) + rng.normal(0, 0.3, 108)
    with pytest.warns(UnreliableWarning, match="groups="):
        sk.MultiSampleTest("mean", **K).fit(wells, np.repeat(data["y"], 3), strata=np.repeat(subjects, 3))


def test_paired_test_takes_replicates_and_censored_pairs(rng):
    data = long(rng.exponential(size=(24, 2)))
    for statistic, more in (
        ("mean", {"groups": data["groups"] // 2}),
        (sk.RestrictedMean(1), {"event": rng.random(48) < 0.8}),
    ):
        paired, two = (kind(statistic, **K).fit(**data | more) for kind in (sk.PairedTest, sk.TwoSampleTest))
        assert paired.summary().equals(two.summary()) and paired.by_group().equals(two.by_group())
    with pytest.raises(ValueError, match="no one difference each"):
        sk.PairedTest("median").fit(**data | {"groups": data["groups"] // 2})


def test_the_bootstrap_of_pairs_draws_whole_subjects(rng):
    table = rng.normal(size=(40, 1)) * 5 + rng.normal(size=(40, 2))
    test = sk.TwoSampleTest("mean", random_state=0).fit(**long(table))
    assert test.standard_error_ == pytest.approx(stats.sem(np.diff(table)[:, 0], ddof=0), rel=0.03)


def test_clusters_widen_a_survival_band(rng):
    cluster = np.repeat(np.arange(30), 5)
    time = rng.exponential(size=30)[cluster] * rng.uniform(0.95, 1.05, 150)
    found, alone = (
        sk.SurvivalCurve(**K).fit(*given, **more).summary([0.7])[["low", "high"]].to_numpy()[0]
        for given, more in (((time,), {"groups": cluster}), ((time[::5],), {}))
    )
    assert found == pytest.approx(alone, abs=0.04)


def test_a_scenario_has_its_design_and_its_truth():
    cells = {(arm, visit): stats.norm(visit) for arm in "ab" for visit in (0, 1, 2)}
    scenario = DesignScenario(
        cells, "visit", factors=["arm", "visit"], correlation=0.4, replicates=2, replicate_correlation=0.7
    )
    data = scenario.sample((3000, 1000), random_state=0)
    table = data["X"].reshape(4000, 6)
    assert np.corrcoef(table.T)[0, 1:3] == pytest.approx([0.7, 0.4], abs=0.04)
    assert table.mean(axis=0) == pytest.approx([0, 0, 1, 1, 2, 2], abs=0.06)
    assert data["y"].groupby(data["groups"])["arm"].first().value_counts().tolist() == [3000, 1000]
    rates = rejection_rates(sk.FactorialTest(n_resamples=99), scenario, 6, n_datasets=40, random_state=0)
    rates = rates[rates["level"] == 0.05].set_index("hypothesis")["rate"]
    assert rates["visit"] == 1 and rates["arm:visit"] < 0.2


def test_a_scenario_of_censored_pairs_has_coverage():
    cells = [Scenario(stats.expon(scale=scale), censored_share=0.2) for scale in (1, 2)]
    test = sk.TwoSampleTest(sk.SurvivalAt(0.5), n_resamples=99)
    row = rejection_rates(
        test, DesignScenario(cells, True, missing=0.1), 30, n_datasets=60, random_state=0
    ).iloc[0]
    assert (
        row["true_value"] == pytest.approx(np.exp(-0.25) - np.exp(-0.5), abs=1e-3) and row["coverage"] > 0.8
    )


def test_the_states_of_a_subject_are_not_shuffled(rng):
    """A death always ends the last state, so shuffled states would be far from chi-square."""
    life, wait = rng.exponential(size=(2, 150))
    later = wait < life
    data = {
        "X": np.append(np.minimum(life, wait), life[later]),
        "y": np.repeat(["waiting", "treated"], [150, later.sum()]),
        "entry": np.append(np.zeros(150), wait[later]),
        "event": np.append(~later, later[later]),
        "groups": np.append(np.arange(150), np.flatnonzero(later)),
    }
    test = sk.LogRankTest(alternative="greater", random_state=0).fit(**data)
    assert test.method_ == "sign_flips" and "random signs" in printed(test)
    assert np.mean(test.replicates_ > stats.norm.isf(0.05) ** 2) == pytest.approx(0.05, abs=0.01)
    assert test.set_params(alternative="two-sided").fit(**data).pvalue() == pytest.approx(
        stats.chi2.sf(test.score(), 1), abs=0.02
    )
    with warnings.catch_warnings(action="ignore", category=UnreliableWarning):
        assert sk.TwoSampleTest(sk.SurvivalAt(1)).fit(**data).method_ == "formula"
        with pytest.raises(ValueError, match="follow one another"):
            sk.TwoSampleTest(sk.SurvivalAt(1), interval="permutation").fit(**data)


@pytest.mark.filterwarnings("ignore::skboot.exceptions.NotReachedWarning")
def test_a_median_that_one_condition_does_not_reach_can_differ(rng):
    life = rng.exponential([1, 8], (150, 2))
    data = long(np.minimum(life, 1.3)) | {"event": life.ravel() <= 1.3}
    assert data["event"].mean() < 0.5
    test = sk.TwoSampleTest("median", **K).fit(**data)
    assert test.pvalue() < 0.01 and test.confidence_interval().low > 0


def test_a_sum_keeps_its_repeated_rows():
    assert (
        sk.Bootstrap(np.sum, interval="t", **K).fit([1, 1, 2, 2, 4, 4], groups=[0, 0, 1, 1, 2, 2]).score()
        == 14
    )


@pytest.mark.parametrize("adjusted", [False, True])
def test_both_ways_to_count_wins_agree(adjusted, rng, monkeypatch):
    data = long(rng.integers(5, size=(24, 2)))
    data |= {"groups": data["groups"] // 2, "strata": data["groups"] // 8}
    test, found = sk.TwoSampleTest("superiority", adjust_for_strata=adjusted), []
    for gain in (0, 10**9):
        monkeypatch.setattr(placements, "_DENSE_GAIN", gain)
        found.append([test.fit(**data).pvalue(), *test.confidence_interval()])
    assert found[0] == pytest.approx(found[1])
    assert test.results_[0].run.comparison(0).t_functions[0](test.score()).numerator == pytest.approx(
        0, abs=1e-12
    )
