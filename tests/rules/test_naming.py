"""A method follows from the question and its own data, and can be named only where it belongs."""

import pickle
import re
import runpy
from pathlib import Path

import choices
import numpy as np
import pandas as pd
import pytest
from choices import PAIRS, PLAIN, THREE, TRIAL, TWO, many, metric, model, one, paired, sample, two
from scipy import stats
from sklearn.base import clone
from sklearn.linear_model import LinearRegression

import skboot as sk
from skboot.exceptions import IncompatibleMethodError, InvalidParameterError
from skboot.intervals import BCa, Studentized

pytestmark = pytest.mark.filterwarnings("ignore::skboot.exceptions.SkbootWarning")
DOCS = Path(__file__).parents[2] / "docs"


def limits(test):
    return test.summary()[["low", "high"]].to_numpy()


def test_the_manuals_tables_are_those_of_the_rules():
    for name, text in runpy.run_path(str(DOCS / "rule_tables.py"))["tables"]().items():
        assert (DOCS / "_tables" / name).read_text("utf-8") == text, "Run python docs/rule_tables.py."


def test_the_manual_explains_every_name():
    from skboot._methods.names import GENERAL
    from skboot._rules import NULL_TESTS, RULES
    from skboot.models._rules import METRIC_RULES, MODEL_RULES

    names = {*GENERAL, *NULL_TESTS, *RULES.methods, *MODEL_RULES.methods, *METRIC_RULES.methods}
    assert names <= set(re.findall(r'`"([\w+]+)"`', (DOCS / "methods.md").read_text("utf-8")))


@pytest.mark.parametrize("name", ["two means", "mean", "log-rank", "three variances", "Efron, median", "auc"])
def test_the_printed_method_is_one_sentence_with_its_name_and_reason(name):
    unfitted, data = choices.CALLS[name]
    test = clone(unfitted).fit(**data)
    sentence = " ".join(re.split("Method:|Note:", str(test))[1].split())
    assert sentence.endswith(f'(method "{test.method_}"), because {test.results_[0].reason}.')
    assert ". " not in sentence and "{" not in sentence
    assert set(test.summary()["method"]) == {test.method_}


def test_a_fallback_is_printed_as_one():
    text = " ".join(str(one("mean").fit([4.0] * 8)).split())
    assert 'percentiles of 199 resamples of the rows, because the method "studentized" gives none' in text


@pytest.mark.parametrize(
    ("name", "resampler"),
    [
        *[(name, None) for name in ("two means", "median", "pearson", "two shares", "variance, strata")],
        *[(name, None) for name in ("paired shares", "three medians", "least squares", "accuracy")],
        *[(name, "EfronResampler") for name in ("mean", "variance", "Efron, median", "three variances")],
        ("censored median", "BetaProductResampler"),
    ],
)
def test_the_summary_names_a_resampler_only_if_the_limits_rest_on_it(name, resampler):
    unfitted, data = choices.CALLS[name]
    assert set(clone(unfitted).fit(**data).summary()["resampler"]) == {resampler}


def test_the_formula_by_name_is_welchs_test():
    test = two("mean", interval="formula").fit(**TWO)
    welch = stats.ttest_ind(*(TWO["X"][TWO["y"] == group] for group in (1, 0)), equal_var=False)
    assert test.pvalue() == pytest.approx(welch.pvalue) and test.results_[0].reason == "you named it"
    assert two("mean").fit(**TWO).confidence_interval(method="formula") == pytest.approx(
        welch.confidence_interval()
    )


@pytest.mark.parametrize(
    ("test", "data"),
    [
        (one("mean", interval="fisher_z"), PLAIN),
        (one("mean", interval="binomial"), PLAIN),
        (one("median", interval="order_statistics"), choices.CENSORED),
        (one("mean", interval="percentile+basic"), PLAIN),
        (one("mean", resampler=choices.BLOCKS, interval="autoregressive"), PLAIN),
        (two("mean", interval="permutation+formula"), TWO),
        (two(choices.root_mean_square, interval="formula"), sample(y=2, groups=10)),
        (many("var", interval="formula"), THREE),
        (metric("f1", interval="binomial"), choices.predictions("labels")),
        (model(LinearRegression(), "residual", interval="restricted_wild"), choices.regression()),
    ],
)
def test_a_method_is_refused_where_no_rule_gives_it_and_the_advice_works(test, data):
    with pytest.raises(IncompatibleMethodError, match="is not made for") as refusal:
        clone(test).fit(**data)
    advised = re.findall(r"'([\w+]+)'", str(refusal.value).partition("Leave interval")[2])
    assert len(advised) > 1
    for name in advised:
        assert name in ("auto", clone(test).set_params(interval=name).fit(**data).method_)


def test_columns_with_different_methods_are_named_and_can_be_pinned_from_the_summary():
    rng, arm = np.random.default_rng(0), np.arange(30) % 2
    frame = pd.DataFrame({"mark": rng.normal(size=30), "passed": rng.integers(2, size=30)})
    test = sk.TwoSampleTest("mean", n_resamples=99, random_state=0).fit(frame, arm)
    assert re.search(
        "permutation.*concerns 'mark'.*unconditional.*concerns 'passed'", " ".join(str(test).split())
    )
    assert clone(test).set_params(interval=test.summary()["method"]).fit(frame, arm).method_ == test.method_
    with pytest.raises(IncompatibleMethodError, match=r"'passed', which is a share.*A list of names"):
        test.set_params(interval="formula").fit(frame, arm)


@pytest.mark.parametrize(
    ("test", "data", "error", "message"),
    [
        (one("mean", interval="percentile+"), PLAIN, InvalidParameterError, "must be one of"),
        (one("mean", interval=[]), PLAIN, InvalidParameterError, "must be one of"),
        (one("mean", interval=["t"] * 3), PAIRS, InvalidParameterError, "each of the 2 hypotheses"),
        (one("spearman", interval="exact_ranks"), PAIRS, IncompatibleMethodError, "at most 9 pairs"),
        (two("mean", interval="pooled"), TWO, IncompatibleMethodError, "pooled=True"),
        (many("mean", interval=["permutation", "t", "t"]), THREE, InvalidParameterError, "one for all"),
        (
            metric(interval=["t"] * 3),
            choices.predictions("scores"),
            InvalidParameterError,
            "cannot be a list",
        ),
    ],
)
def test_a_bad_name_or_list_is_refused(test, data, error, message):
    with pytest.raises(error, match=message):
        test.fit(**data)


def test_a_call_that_no_rule_covers_is_refused():
    class Unmeasured(choices.Midhinge):
        family = "new"

    for data in (PLAIN, sample(groups=10)):
        with pytest.raises(IncompatibleMethodError, match="No method has been measured"):
            one(Unmeasured()).fit(**data)
    assert one(Unmeasured(), interval="percentile").fit(**PLAIN).method_ == "percentile"


def test_a_list_gives_each_hypothesis_its_own_method():
    test = one("mean", interval=["basic", BCa()]).fit(**PAIRS)
    alone = [limits(one("mean", interval=name).fit(**PAIRS))[i] for i, name in enumerate(["basic", "bca"])]
    assert test.method_ == ["basic", "bca"] and np.array_equal(limits(test), alone)


def test_an_object_with_its_own_parameters_can_be_pinned_too():
    test = one("mean", interval=Studentized(symmetric=True)).fit(**PLAIN)
    assert test.method_ == "Studentized(symmetric=True)"
    pinned = clone(clone(test).set_params(interval=pickle.loads(pickle.dumps(test.method_))))
    assert np.array_equal(limits(pinned.fit(**PLAIN)), limits(test))
    assert one("var", interval=Studentized("log")).fit(**PLAIN).method_ == "studentized_log"


def test_exactly_100_arrangements_are_permuted():
    assert choices.adjusted("mean").fit(**choices.in_cells((2, 3), (3, 2))).method_ == "permutation"


def test_a_share_keeps_its_limits_beside_a_measurement():
    frame = pd.DataFrame({"ill": np.arange(40) >= 38, "age": np.arange(40.0) % 7}, dtype=float)
    test, labels = (
        choices.adjusted("mean", n_resamples=4999),
        {"y": np.arange(40) >= 20, "strata": np.arange(40) % 2},
    )
    alone, beside = (limits(test.fit(X, **labels))[0] for X in (frame[["ill"]], frame))
    assert beside == pytest.approx(alone, abs=0.01)


LARGE, TIED = sample(2001, y=2), sample(2001, distinct=9)["X"]
SPARSE = {
    "X": np.column_stack([np.arange(2001) % 100 == 0, LARGE["X"]]) * LARGE["X"][:, None],
    "y": np.zeros(2001),
}


@pytest.mark.parametrize(
    ("alone", "beside"),
    [
        ((two(), TWO), (two(sk.Quantile([0.5, 1])), TWO)),
        ((two(), LARGE), (two(sk.Quantile([0.5, 0.01])), LARGE)),
        ((many(), THREE), (many(sk.Quantile([0.5, 0])), THREE)),
        ((paired(), SPARSE | {"X": SPARSE["X"][:, 0]}), (paired(), SPARSE)),
    ],
)
def test_another_hypothesis_does_not_change_the_method(alone, beside):
    first, second = (clone(test).fit(**data).results_[0] for test, data in (alone, beside))
    assert first.method == second.method


def test_ties_or_a_constant_in_another_column_do_not_change_the_method():
    test = two(resampler=choices.EFRON)
    for other, data in ((TIED, LARGE), (np.ones(40), TWO)):
        beside = clone(test).fit(np.column_stack([other, data["X"]]), data["y"]).results_[1]
        assert beside.interval == clone(test).fit(**data).interval_


def empty_subclass(instance):
    return type("Own", (type(instance),), {})(**instance.get_params(deep=False))


@pytest.mark.parametrize(
    ("test", "parameter", "data"),
    [
        *[
            (two(statistic), "statistic", TRIAL)
            for statistic in (choices.AREA, choices.ALIVE, sk.Quantile(0.4))
        ],
        (one("mean", resampler=choices.EFRON), "resampler", sample(strata=4)),
        (one("median", resampler=choices.BANKS), "resampler", PLAIN),
        (model(LinearRegression()), "estimator", choices.regression()),
    ],
)
def test_an_empty_subclass_keeps_the_method_and_the_limits(test, parameter, data):
    own = clone(test).set_params(**{parameter: empty_subclass(getattr(test, parameter))}).fit(**data)
    assert own.method_ == test.fit(**data).method_ and np.array_equal(limits(own), limits(test))


def test_a_subclass_with_its_own_fit_is_really_refitted():
    class Doubled(LinearRegression):
        def fit(self, X, y):
            return super().fit(X, y)

    assert model(Doubled(), n_resamples=39).fit(**choices.regression()).method_ == "t"


@pytest.mark.parametrize("name", ["signal to noise ratio", "survival at dusk", "x paired", "largest gap"])
def test_no_word_in_a_name_changes_what_is_printed(name):
    def texts(title):
        def function(values):
            return values.mean() / values.std()

        function.__name__ = title
        X = pd.Series(THREE["X"], name="weight")
        fits = (two(function).fit(X, TWO["y"]), many(function).fit(X, THREE["y"]), one(function).fit(X))
        return [" ".join(str(test).replace(title, "NAME").split()) for test in fits]

    assert texts(name) == texts("q" * len(name))
