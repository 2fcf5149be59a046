import numpy as np
import pytest

from skboot import BootstrapSplit


def test_split_leaves_out_about_a_third():
    splits = list(BootstrapSplit(200, random_state=0).split(np.zeros(50)))
    assert all(len(train) == 50 and set(test) == set(range(50)) - set(train) for train, test in splits)
    assert np.mean([len(test) for _, test in splits]) == pytest.approx(50 * 0.98**50, rel=0.04)


def test_split_keeps_clusters_together_and_never_tests_on_nothing():
    groups = np.array([0, 0, 1, 1, 1])
    for train, test in BootstrapSplit(20, random_state=0).split(np.zeros(5), groups=groups):
        assert len(test) and not set(groups[train]) & set(groups[test])
