import numpy as np
import pytest
from scipy import stats

from skboot._common.seeds import as_seed, draw_indices, generator


@pytest.mark.parametrize("n", [3, 1000, 2**16 + 1])
def test_indices_are_uniform_and_in_range(n):
    drawn = draw_indices(generator(as_seed(0)), n, 31, n + 1000).ravel()
    assert (drawn.min(), drawn.max()) == (0, n - 1)
    assert stats.chisquare(np.bincount(drawn)).pvalue > 1e-3
