"""What must hold for any call, tried on calls and data that hypothesis makes up."""

import pickle
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone

import skboot as sk
from skboot.exceptions import IncompatibleMethodError, InvalidDataError

pytestmark = pytest.mark.filterwarnings("ignore::skboot.exceptions.SkbootWarning")
QUICK = settings(max_examples=40, deadline=None, derandomize=True, database=None)
SCALES = {
    "measured": lambda z: 20 + 3 * z,
    "skewed": np.exp,
    "counted": lambda z: np.ceil(np.exp(1 + z / 2)),
    "rated": lambda z: np.clip(np.round(3 + z), 1, 5),
}


@dataclass(frozen=True)
class Study:
    """Two arms with an outcome and a baseline, and the question that is asked of them."""

    estimator: object
    table: pd.DataFrame

    def fit(self, **changes):
        test, table = clone(self.estimator).set_params(**changes), self.table
        more = {name: table[name] for name in ("event", "entry", "strata", "groups") if name in table}
        if isinstance(test, sk.PairedTest | sk.CorrelationTest):
            return test.fit(table["baseline"], table["outcome"], **more)
        return test.fit(
            table["outcome"], None if isinstance(test, sk.BootstrapTest) else table["arm"], **more
        )

    def numbers(self, **changes):
        result = self.fit(**changes).results_[0].with_limits()[0]
        return np.array([result.point, *result.limits(result.confidence_level), result.pvalue])

    def having(self, **columns):
        return replace(self, table=self.table.assign(**columns))

    def is_refused(self):
        try:
            self.fit()
        except (InvalidDataError, IncompatibleMethodError):
            return True
        return False


@st.composite
def studies(
    draw,
    kinds=("one", "two", "paired", "correlated"),
    names=None,
    most=25,
    alternatives=("two-sided", "less", "greater"),
):
    kind, rng = draw(st.sampled_from(kinds)), np.random.default_rng(draw(st.integers(0, 10**6)))
    usual = {
        "one": ("mean", "median", "std", "proportion"),
        "two": ("mean", "median", "superiority", "proportion", "var"),
        "paired": ("mean", "median", "proportion"),
        "correlated": ("pearson", "spearman", "kendall"),
    }
    name, arm = (
        draw(st.sampled_from(names or usual[kind])),
        np.repeat([0, 1], draw(st.tuples(*[st.integers(3, most)] * 2))),
    )
    scale = (
        (lambda z: 1.0 * (z > 0.3)) if name == "proportion" else SCALES[draw(st.sampled_from(list(SCALES)))]
    )
    first, noise = rng.normal(size=(2, len(arm)))
    table = pd.DataFrame(
        {"baseline": scale(first), "outcome": scale(0.7 * (first + noise + arm)), "arm": arm}
    )
    if name == "median" and kind != "paired" and draw(st.booleans()):
        table["event"] = rng.random(len(arm)) < 0.85
    options = {"alternative": draw(st.sampled_from(alternatives)), "n_resamples": 399, "random_state": 0}
    estimator = {
        "one": sk.BootstrapTest,
        "two": sk.TwoSampleTest,
        "paired": sk.PairedTest,
        "correlated": sk.CorrelationTest,
    }
    options |= {"null_value": 0.5 if name == "proportion" else 2.5} if kind == "one" else {}
    return Study(estimator[kind](name, **options), table)


def answered(**options):
    return given(studies(**options).filter(lambda study: not study.is_refused()))


@QUICK
@answered()
def test_the_limits_hold_the_estimate_and_widen_with_the_level(study):
    (estimate, low, high, pvalue), (_, lower, higher, same) = (
        study.numbers(confidence_level=c) for c in (0.8, 0.95)
    )
    assert (lower <= low <= estimate + 1e-9 and estimate - 1e-9 <= high <= higher) or not np.isfinite(
        estimate
    )
    assert 0 < pvalue == same <= 1


@QUICK
@answered()
def test_a_value_is_rejected_just_when_it_is_outside_the_limits(study):
    result = study.fit().results_[0]
    low, high = result.limits(0.95)
    near = [end + step * (1 + abs(end)) for end in (low, high) if np.isfinite(end) for step in (-1e-4, 1e-4)]
    for value in (v for v in [result.null, *near] if result.run.bounds[0] < v < result.run.bounds[1]):
        if min(abs(value - low), abs(value - high)) > 1e-9:
            assert (replace(result, null=value).pvalue <= 0.05 + 1e-12) == (not low < value < high)


@QUICK
@answered(kinds=("two", "paired"), names=("mean", "median"))
def test_the_unit_of_measurement_does_not_matter(study):
    inches = study.having(outcome=study.table["outcome"] / 2.54, baseline=study.table["baseline"] / 2.54)
    assert inches.numbers() * [2.54, 2.54, 2.54, 1] == pytest.approx(study.numbers(), abs=1e-6, nan_ok=True)


@QUICK
@answered(kinds=("two",), names=("mean", "superiority", "var"))
def test_the_origin_does_not_matter_to_a_contrast(study):
    kelvins = study.having(outcome=study.table["outcome"] + 256)
    assert kelvins.numbers() == pytest.approx(study.numbers(), rel=1e-5, abs=1e-6)


@QUICK
@answered(kinds=("two",), names=("mean", "superiority", "proportion"), most=5, alternatives=("two-sided",))
def test_the_other_reference_mirrors_the_result(study):
    """The groups are small, so that no shuffle is left to chance."""
    estimate, low, high, pvalue = study.numbers(reference=1)
    top = 1 if study.estimator.statistic == "superiority" else 0
    assert [top - estimate, top - high, top - low, pvalue] == pytest.approx(study.numbers(), abs=1e-6)


@QUICK
@answered(kinds=("two",), most=5, names=("mean", "median", "superiority", "proportion"))
def test_the_order_of_the_rows_does_not_matter(study):
    backwards = replace(study, table=study.table[::-1])
    assert backwards.numbers() == pytest.approx(study.numbers(), abs=1e-6, nan_ok=True)


@QUICK
@answered()
def test_a_design_that_says_nothing_changes_nothing(study):
    expected, rows = study.numbers(), study.table.index
    idle = (
        [{"strata": "all"}]
        + [{"groups": rows}] * (not isinstance(study.estimator, sk.PairedTest))
        + [{"entry": 0.0}] * ("event" in study.table)
    )
    for columns in idle:
        assert study.having(**columns).numbers() == pytest.approx(expected, nan_ok=True)


@QUICK
@answered()
def test_an_omitted_row_is_as_if_it_were_not_there(study):
    longer = pd.concat([study.table, study.table[:1].assign(outcome=np.nan)], ignore_index=True)
    assert replace(study, table=longer).numbers(nan_policy="omit") == pytest.approx(
        study.numbers(), nan_ok=True
    )


@QUICK
@answered(kinds=("two",), names=("mean", "superiority"), alternatives=("greater",))
def test_a_larger_effect_is_no_less_significant(study):
    outcome, arm = study.table["outcome"], study.table["arm"]
    assert study.having(outcome=outcome + 2 * np.ptp(outcome) * arm).numbers()[3] <= study.numbers()[3] + 0.03


@QUICK
@answered(kinds=("two",), names=("mean", "median"), alternatives=("two-sided",))
def test_one_tie_moves_a_pvalue_little(study):
    outcome = study.table["outcome"] + 1e-3 * np.arange(len(study.table)) ** 0.5
    untied, tied = (
        study.having(outcome=outcome.mask(outcome.index == 1, outcome[0] + gap)).numbers()[3]
        for gap in (1e-7, 0)
    )
    assert tied <= 2 * untied + 0.03 and untied <= 2 * tied + 0.03


@QUICK
@answered()
def test_a_stored_fit_prints_the_same(study):
    fitted = study.fit()
    assert str(pickle.loads(pickle.dumps(fitted))) == str(fitted)
