import dataclasses

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression

from skboot import Bootstrap, ModelBootstrap, PermutationTest, QuantileTest, Result, TwoSampleTest
from skboot.plotting import plot_forest, plot_replicates

rng = np.random.default_rng(0)
X, ARM = pd.DataFrame(rng.lognormal(size=(30, 2)), columns=["a", "b"]), np.arange(30) % 2
FEW = {"n_resamples": 199, "random_state": 0}
FITS = {
    "no test": lambda: Bootstrap(**FEW).fit(X),
    "groups": lambda: TwoSampleTest(confidence_level=0.8, **FEW).fit(X, ARM),
    "no interval": lambda: PermutationTest(**FEW).fit(X, ARM),
    "durations": lambda: QuantileTest([0.4, 0.6], pd.Timedelta(days=1), **FEW).fit(
        pd.to_timedelta(X["a"], "D")
    ),
    "model": lambda: ModelBootstrap(LinearRegression(), n_resamples=39).fit(X, "b"),
}


@pytest.mark.parametrize("name", FITS)
def test_results_are_the_rows_of_the_summary(name):
    fitted = FITS[name]()
    table, results = fitted.summary(), fitted.results_
    assert [result.name for result in results] == list(table.index)
    for column in {"estimate", "low", "high", "pvalue", "standard_error", "bias", "n"} & set(table):
        assert pd.Series([getattr(result, column) for result in results], table.index).equals(table[column])
    assert np.array_equal(np.transpose([result.replicates for result in results]), fitted.replicates_)
    assert all(isinstance(result, Result) and repr(result.name) in repr(result) for result in results)


def test_what_a_result_lacks_is_nan():
    assert np.isnan(FITS["no test"]().results_[0].pvalue)
    shuffled = FITS["no interval"]().results_[0]
    assert np.isnan([shuffled.low, shuffled.high]).all() and "low" not in repr(shuffled)


def test_results_are_read_only():
    fitted = FITS["groups"]()
    before, result = fitted.summary(), fitted.results_[0]
    for name in ("name", "estimate", "low", "pvalue", "replicates"):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(result, name, 0)
    with pytest.raises(ValueError, match="read-only"):
        result.replicates.sort()
    fitted.results_.clear()
    assert fitted.summary().equals(before)


def test_unfitted_estimator_has_no_results():
    with pytest.raises(NotFittedError):
        Bootstrap().results_  # noqa: B018


def test_plots_take_results():
    results = FITS["groups"]().results_
    assert [label.get_text() for label in plot_forest(results[::-1]).get_yticklabels()] == ["b", "a"]
    assert plot_replicates(results[1]).get_xlabel() == "median difference of b"
    with pytest.raises(ValueError, match="one kind and one confidence level"):
        plot_forest(results + FITS["no test"]().results_)
