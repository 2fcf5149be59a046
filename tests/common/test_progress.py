"""The progress bar, and interrupts."""

import io
import itertools
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from skboot import Bootstrap, TwoSampleTest
from skboot._common import progress

X = np.random.default_rng(0).normal(size=40)


def spread(x):
    return x.std()


@pytest.mark.parametrize(
    ("verbose", "place", "slow", "shown"),
    [
        ("auto", "terminal", True, True),
        ("auto", "notebook", True, True),
        ("auto", "terminal", False, False),
        ("auto", "log", True, False),
        (0, "terminal", True, False),
        (1, "log", False, True),
    ],
)
def test_when_the_bar_appears(monkeypatch, verbose, place, slow, shown):
    import tqdm.auto  # noqa: F401  before the notebook is faked

    stream, clock = io.StringIO(), itertools.count(1, float(slow))
    stream.isatty = lambda: place == "terminal"
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    if place == "notebook":
        monkeypatch.setitem(
            sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=1))
        )
    Bootstrap(spread, interval="percentile", verbose=verbose).fit(X)
    assert ("/9999" in stream.getvalue()) == bool(stream.getvalue()) == shown


def test_auto_is_the_default_and_other_words_are_refused():
    assert TwoSampleTest().verbose == "auto"
    with pytest.raises(ValueError, match="verbose must be"):
        Bootstrap(verbose="yes").fit(X)


@pytest.mark.parametrize("after", [0, 50, 215])  # at the estimate, in the resamples, and in the jackknife
def test_an_interrupt_leaves_the_object_as_it_was(after):
    left = [np.inf]

    def interrupted(x):
        left[0] -= 1
        if left[0] < 0:
            raise KeyboardInterrupt
        return x.std()

    fitted = Bootstrap(interrupted, n_resamples=199, random_state=0).fit(X)
    before, left[0] = (str(fitted), dict(vars(fitted))), after
    with pytest.raises(KeyboardInterrupt):
        fitted.fit(2 * X)
    assert vars(fitted).keys() == before[1].keys()
    assert str(fitted) == before[0] and all(vars(fitted)[name] is old for name, old in before[1].items())
