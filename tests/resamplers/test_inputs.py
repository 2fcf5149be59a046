"""Every resampler, through the awkward inputs that it can meet."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import skboot
from skboot import (
    BanksResampler,
    BayesianResampler,
    BetaProductResampler,
    BlockResampler,
    CopulaResampler,
    EfronResampler,
    KernelResampler,
    ParametricResampler,
    PermutationResampler,
)

RESAMPLERS = [
    EfronResampler(),
    BanksResampler(),
    BetaProductResampler(),
    CopulaResampler(),
    CopulaResampler("kernel"),
    KernelResampler(),
    ParametricResampler("expon"),
    BayesianResampler(),
    PermutationResampler(),
    BlockResampler(),
]
pytestmark = pytest.mark.parametrize("resampler", RESAMPLERS, ids=repr)


@pytest.fixture
def X(resampler, law):
    return law if isinstance(resampler, CopulaResampler) else law[["gpa"]]


def test_list_is_complete(resampler):
    assert {type(r).__name__ for r in RESAMPLERS} == set(skboot.resamplers.__all__) - {"BootstrapSplit"}


def test_seeds(resampler, X):
    fitted = clone(resampler).set_params(random_state=1).fit(X)
    assert np.array_equal(
        fitted.sample(3), clone(resampler).fit(X.to_numpy().tolist()).sample(3, random_state=1)
    )
    assert not np.array_equal(fitted.sample(3), fitted.sample(3, random_state=2))
    for generator in (np.random.default_rng(0), np.random.RandomState(0)):
        assert not np.array_equal(
            fitted.sample(3, random_state=generator), fitted.sample(3, random_state=generator)
        )


def test_iter_samples_yields_the_same(resampler, X):
    fitted = clone(resampler).set_params(random_state=1).fit(X)
    items = list(fitted.iter_samples(3))
    np.testing.assert_array_equal(np.squeeze(items), fitted.sample(3))
    assert isinstance(
        items[0],
        np.ndarray if isinstance(resampler, BayesianResampler | BetaProductResampler) else pd.DataFrame,
    )


@pytest.mark.parametrize("argument", ["event", "strata", "groups"])
def test_no_argument_is_ignored(resampler, X, argument):
    value = np.arange(15) % 5 if argument == "groups" else np.arange(15) % 5 > 0
    try:
        changed = clone(resampler).fit(X, **{argument: value}).sample(3, random_state=0)
    except ValueError as error:
        assert f"cannot honour {argument}" in str(error)
    else:
        # Weights do not depend on the events; those reach the statistic.
        unmoved = isinstance(resampler, BayesianResampler) and argument == "event"
        assert np.array_equal(changed, clone(resampler).fit(X).sample(3, random_state=0)) == unmoved


def test_bad_input_leaves_it_unfitted(resampler, X):
    resampler = clone(resampler)
    for bad, message in [(X.mask(X == 3.39), "NaN"), (X[:1], "At least 2"), (X.astype(str), "text")]:
        with pytest.raises(ValueError, match=message):
            resampler.fit(bad)
    with pytest.raises(NotFittedError):
        resampler.sample()


def test_huge_sample_is_refused(resampler, X):
    fitted = clone(resampler).fit(X)
    with pytest.raises(ValueError, match=r"4 GiB.*iter_samples"):
        fitted.sample(10**9)
    assert len(next(fitted.iter_samples(10**9))) > 1
