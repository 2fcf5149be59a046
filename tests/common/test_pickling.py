import pickle

import pytest

from skboot import BanksResampler, Bootstrap, BootstrapSplit, Quantile
from skboot._common import pickling
from skboot.intervals import BCa

X = [1.0, 4, 2, 8, 5, 7]


@pytest.mark.parametrize(
    "make",
    [
        lambda: Bootstrap(n_resamples=99).fit(X),
        lambda: Bootstrap(n_resamples=99).fit(X).results_[0],
        lambda: BanksResampler().fit(X),
        lambda: BootstrapSplit(3),
        lambda: Quantile(0.3),
        BCa,
    ],
)
def test_a_later_format_is_refused_before_its_classes_are_looked_up(make, monkeypatch):
    stored = make()
    with monkeypatch.context() as later:
        later.setattr(pickling, "FORMAT", pickling.FORMAT + 1)
        written = pickle.dumps(stored)
    name = type(stored).__name__.encode()
    with pytest.raises(pickle.UnpicklingError, match=r"later release of skboot.*Upgrade"):
        pickle.loads(written.replace(name, b"X" * len(name)))
    assert repr(pickle.loads(pickle.dumps(stored))) == repr(stored)


def test_every_earlier_format_has_an_upgrade():
    assert sorted(pickling.UPGRADES) == list(range(1, pickling.FORMAT))
