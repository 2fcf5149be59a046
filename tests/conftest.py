import numpy as np
import pytest
from lifelines.datasets import load_leukemia
from scipy import stats

from skboot.datasets import load_air_conditioning, load_flow_rates, load_law_school


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def hours():
    return load_air_conditioning()["hours"].to_numpy(float)


@pytest.fixture
def flow():
    return load_flow_rates()["flow"].to_numpy(float)


@pytest.fixture
def law():
    return load_law_school()


@pytest.fixture
def trial():
    return load_leukemia()


@pytest.fixture
def censored(rng):
    """Forty durations with ties, about a third of them censored."""
    times, ends = np.ceil(rng.exponential(10, 40)), np.ceil(rng.exponential(20, 40))
    return np.minimum(times, ends), times <= ends


@pytest.fixture
def holds_level():
    """Check p-values under a true null by a binomial bound that a valid test passes 999 times in 1,000."""

    def check(pvalues, level=0.05):
        assert np.sum(np.asarray(pvalues) <= level) <= stats.binom.ppf(0.999, len(pvalues), level)

    return check
