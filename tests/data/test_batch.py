import numpy as np

from skboot._data.batch import Batch, contrast


def test_contrast_of_ranges():
    def unreached(last):
        return Batch(np.array([np.inf]), np.array([last]), np.array([np.inf]))

    def ends(a, b, ratio):
        batch = contrast(a, b, ratio)
        return batch.lower.item(), batch.upper.item()

    known = Batch(np.array([4.0]))
    assert ends(unreached(10), known, False) == (6, np.inf)
    assert ends(known, unreached(10), True) == (0, 0.4)
    assert ends(unreached(10), unreached(7), False) == (-np.inf, np.inf)
