"""What `print` and a notebook show of a fitted estimator."""

import pickle
import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import sklearn
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.base import BaseEstimator, clone
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skboot
from skboot import Bootstrap, BootstrapTest, LogRankTest, MultiSampleTest, QuantileTest, TwoSampleTest
from skboot._common.labels import shorten_all
from skboot._common.numbers import readable
from skboot.exceptions import SkbootWarning

pytestmark = pytest.mark.filterwarnings("ignore::skboot.exceptions.SkbootWarning")

X = pd.DataFrame(np.random.default_rng(0).lognormal(size=(24, 2)), columns=["weight", "height"])
TWO, THREE = np.tile(["control", "fat"], 12), np.tile(["a", "b", "c"], 8)
SEEN = np.arange(24) % 5 > 0
FITS = {
    "Bootstrap": (Bootstrap(), X, None),
    "BootstrapTest": (BootstrapTest(null_value=1), X, None),
    "CorrelationTest": (skboot.CorrelationTest(), X, None),
    "FactorialTest": (skboot.FactorialTest(), X["weight"], np.c_[np.arange(24) % 2, np.arange(24) // 8]),
    "LogRankTest": (LogRankTest(), X["weight"], THREE),
    "MetricBootstrap": (skboot.MetricBootstrap(), X, TWO),
    "ModelBootstrap": (skboot.ModelBootstrap(LinearRegression()), X, np.arange(24.0)),
    "MonteCarloTest": (skboot.MonteCarloTest("mean", stats.expon()), X["weight"], None),
    "MultiSampleTest": (MultiSampleTest(), X["weight"], THREE),
    "PairedTest": (skboot.PairedTest(), X, None),
    "PermutationTest": (skboot.PermutationTest(), X["weight"], TWO),
    "QuantileCountTest": (skboot.QuantileCountTest(null_value=1), X["weight"], None),
    "QuantileTest": (QuantileTest(null_value=1), X["weight"], None),
    "SurvivalCurve": (skboot.SurvivalCurve(), X["weight"], TWO),
    "TwoSampleTest": (TwoSampleTest(), X["weight"], TWO),
    "UnimodalityTest": (skboot.UnimodalityTest(), X["weight"], None),
    "ValidationBootstrap": (skboot.ValidationBootstrap(LinearRegression(), "r2"), X, np.arange(24.0)),
}


def fit(estimator, *data, **more):
    return clone(estimator).set_params(n_resamples=199, random_state=0).fit(*data, **more)


def cells(fitted, start):
    (line,) = (line for line in str(fitted).splitlines() if line.startswith(f"  {start}  "))
    return re.split(r"\s{2,}| to ", line.strip())[1:]


def prose(fitted):
    return " ".join(str(fitted).split())


def test_every_estimator_is_tried():
    assert set(FITS) >= {name for name in skboot.__all__ if name.endswith(("Test", "Bootstrap", "Curve"))}


@pytest.mark.parametrize("name", FITS)
def test_a_fit_prints_its_result_and_keeps_its_repr(name):
    unfitted = clone(FITS[name][0]).set_params(n_resamples=199, random_state=0)
    fitted = fit(*FITS[name])
    text = str(fitted)
    assert repr(fitted) == BaseEstimator.__repr__(fitted) and repr(fitted).startswith(f"{name}(")
    assert str(unfitted) == repr(unfitted) and "<table><thead>" not in unfitted._repr_html_()
    assert "?" in text and "Method:" in text and not re.search(r"\bnan\b|Resampler", text)
    assert len(text.splitlines()) < 20 and max(map(len, text.splitlines())) <= 100
    shown = fitted._repr_mimebundle_()
    assert shown["text/plain"] == text and "<table><thead>" in shown["text/html"]
    changed = pickle.loads(pickle.dumps(fitted)).set_params(n_resamples=5, n_jobs=2)
    assert str(changed) == text


@pytest.mark.parametrize("contrast", ["difference", "ratio"])
def test_the_numbers_are_those_of_the_summary(contrast):
    test = fit(TwoSampleTest("mean", contrast=contrast, reference="fat"), X["weight"], TWO)
    assert str(test).startswith("Does the mean of weight differ between control and fat?")
    found = cells(test, "control - fat" if contrast == "difference" else "control / fat")
    expected = test.summary().iloc[0][["estimate", "low", "high", "pvalue"]]
    assert list(map(float, found)) == pytest.approx(list(expected), rel=5e-3, abs=5e-5)
    for label, values in X["weight"].groupby(TWO):
        assert list(map(float, cells(test, label))) == pytest.approx([12, values.mean()], rel=1e-3)


def test_one_sided_questions_name_their_side():
    for side, mean, survival in (("greater", "higher", "longer"), ("less", "lower", "shorter")):
        test = fit(TwoSampleTest("mean", alternative=side), X["weight"], TWO)
        assert f"{mean} in fat than in control?" in str(test) and "infinite" not in str(test)
        test = fit(LogRankTest(alternative=side), X["weight"], TWO, event=SEEN)
        assert f"{survival} in fat than in control?" in str(test)
    assert "different from 2?" in prose(fit(TwoSampleTest("mean", null_value=2), X["weight"], TWO))


def test_close_limits_and_short_durations_can_be_read():
    *_, low, high = cells(fit(Bootstrap(), X["weight"] + 1e9), "weight")
    assert 1e9 < float(low) < float(high) < 1e9 + 3
    waits = pd.to_timedelta(10 * X["weight"], "s")
    assert cells(fit(Bootstrap(), waits), "weight")[1] == f"{10 * X['weight'].mean():.4g} seconds"


def test_caveats_are_printed_where_they_apply():
    assert "Note" not in str(fit(MultiSampleTest(), X["weight"], THREE))
    gaps = X["weight"].mask(X.index < 2)
    assert "2 rows were left out" in prose(fit(MultiSampleTest(nan_policy="omit"), gaps, THREE))
    assert "follow-up ends too early" in prose(fit(QuantileTest(), range(1, 9), event=np.arange(8) < 4))
    assert "as small as this many" in prose(fit(BootstrapTest(null_value=-50), X["weight"]))
    with pytest.warns(SkbootWarning) as warned:
        constant = fit(Bootstrap(), [3.0] * 9)
    assert str(warned[0].message) in prose(constant)
    assert "Note" not in str(constant.fit(range(9)))


def test_long_tables_are_cut_short(rng):
    test = fit(BootstrapTest(), pd.DataFrame(rng.normal(size=(20, 50))).add_prefix("gene "))
    assert len(str(test).splitlines()) < 20 and "not adjusted" in str(test)
    assert "and 40 more" in str(test) and "and 40 more" in test._repr_html_()


def test_labels_are_escaped_in_a_notebook():
    class Page(HTMLParser):
        tags, text = frozenset(), ""

        def handle_starttag(self, tag, attributes):
            self.tags |= {tag}

        def handle_data(self, data):
            self.text += data

    labels, page = np.tile(["<script>a</script>", "R&D <i>"], 12), Page()
    page.feed(fit(TwoSampleTest(), X["weight"].rename("<img src=x>"), labels)._repr_html_())
    assert not page.tags & {"script", "i", "img"}
    assert all(label in page.text for label in (*labels, "<img src=x>"))


def test_scikit_learns_displays_still_work():
    pipeline = make_pipeline(StandardScaler(), Bootstrap(n_resamples=99)).fit(X)
    assert "StandardScaler" in pipeline._repr_html_() and "Bootstrap(n_resamples=99)" in str(pipeline)
    with sklearn.config_context(display="text"):
        assert set(pipeline[-1]._repr_mimebundle_()) == {"text/plain"}
        assert not hasattr(pipeline[-1], "_repr_html_")


def test_long_labels_show_where_they_differ():
    labels = [
        f"untreated animals that were kept on a {diet} diet for all eight weeks" for diet in ("lean", "rich")
    ]
    question, _, first, second, *_ = str(fit(TwoSampleTest(), X["weight"], np.tile(labels, 12))).split("\n  ")
    assert "lean" in question and "rich" in question and "lean" in first and "rich" in second


@given(st.lists(st.text("ab _", max_size=8), max_size=6), st.integers(10, 30))
def test_shortened_labels_stay_distinct(middles, width):
    labels = [f"a long shared start {middle} and a long shared end" for middle in middles]
    assert len(set(shorten_all(labels, width))) == len(set(labels))


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([15, 6.2371, np.inf], ["15.00", "6.24", "inf"]),
        ([-32, -41, -27], ["-32", "-41", "-27"]),
        ([0.20761, 0.087962, 0.45913], ["0.2076", "0.0880", "0.4591"]),
        ([12.34, -0.0004, 25.1], ["12.3400", "-0.0004", "25.1000"]),
        ([2.5e-9, 1e-9, 4.25e-9], ["2.500e-09", "1.000e-09", "4.250e-09"]),
        ([3, 1e-9, 1234.5], ["3", "1e-09", "1234"]),
        ([0, 0, np.nan], ["0", "0", "unknown"]),
    ],
)
def test_a_row_has_like_digits_and_shows_no_small_value_as_zero(values, texts):
    assert readable(values)[0] == texts


def test_all_pairs_of_six_groups_are_printed_and_a_least_pvalue_is_a_bound():
    codes = np.arange(48) % 6
    test = MultiSampleTest("mean", n_resamples=199, random_state=0).fit(
        codes**2 * 9 + np.arange(48) % 7, codes
    )
    assert str(test).count(" - group ") == 15 and cells(test, "any difference") == ["<= 0.005"]
    assert (
        set(re.findall(r"<= (0\S+)", str(test))) == {"0.005"} and test.comparisons()["pvalue"].nunique() > 1
    )
    assert "<=" not in str(fit(TwoSampleTest("mean"), X["height"], TWO))
