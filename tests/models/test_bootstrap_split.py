import numpy as np
import pytest
from sklearn.model_selection import cross_val_score
from sklearn.naive_bayes import GaussianNB

from skboot import BootstrapSplit


def test_split_leaves_out_about_a_third():
    splits = list(BootstrapSplit(200, random_state=0).split(np.zeros(50)))
    assert all(len(train) == 50 and set(test) == set(range(50)) - set(train) for train, test in splits)
    assert np.mean([len(test) for _, test in splits]) == pytest.approx(50 * 0.98**50, rel=0.04)


def test_split_keeps_clusters_together_and_never_tests_on_nothing():
    groups = np.array([0, 0, 1, 1, 1])
    for train, test in BootstrapSplit(20, random_state=0).split(np.zeros(5), groups=groups):
        assert len(test) and not set(groups[train]) & set(groups[test])


def test_a_stratified_search_has_every_score_with_five_positives(rng):
    X, y = rng.normal(size=(80, 2)), np.arange(80) % 16 == 0
    splits = BootstrapSplit(40, random_state=0, stratify=True)
    assert all(
        y[train].sum() == 5 and y[test].any() and len(train) == 80 for train, test in splits.split(X, y)
    )
    assert not all(y[test].any() for _, test in BootstrapSplit(40, random_state=0).split(X, y))
    assert np.isfinite(cross_val_score(GaussianNB(), X, y, scoring="roc_auc", cv=splits)).all()


def test_stratified_clusters_of_mixed_classes_stay_whole_and_leave_each_class_on_both_sides():
    groups = np.arange(40) // 4
    y = np.where(np.isin(np.arange(40), [0, 1, 9, 30]), "ill", "well")
    for train, test in BootstrapSplit(30, random_state=0, stratify=True).split(y, y, groups):
        assert not set(groups[train]) & set(groups[test])
        assert set(y[train]) == set(y[test]) == {"ill", "well"}


@pytest.mark.parametrize(
    ("y", "message"),
    [(None, "needs y"), (np.arange(6) / 7, "needs y"), ([0, 0, 1, 1, 1, 2], "class 2 is in only one row")],
)
def test_what_cannot_be_stratified(y, message):
    with pytest.raises(ValueError, match=message):
        next(BootstrapSplit(3, stratify=True).split(np.zeros(6), y))
