"""The bootstrap as a cross-validator."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.model_selection import BaseCrossValidator
from sklearn.utils.multiclass import type_of_target

from .._common.checks import check_count, check_flag
from .._common.pickling import Stored
from .._common.seeds import RandomStateLike, as_seed, generator
from .._data.containers import as_series
from .._data.labels import read_labels
from .._data.reading import read_sample
from .._data.sample import Sample
from ..exceptions import InvalidDataError
from ..resamplers._efron import EfronResampler


class BootstrapSplit(Stored, BaseCrossValidator):
    """Train on a bootstrap resample, and test on the rows that it leaves out.

    With `groups`, whole clusters are drawn or left out. A resample that leaves nothing out is drawn again.

    Parameters
    ----------
    n_splits : int
    random_state : int, Generator or RandomState, optional
    stratify : bool, default=False
        Draw within each class of `y`, and leave out at least one row of each, so that a score such as the AUC
        always exists. A cluster is drawn with those that have the same rarest class.

    See Also
    --------
    ValidationBootstrap : Turns such scores into an estimate with an interval.

    References
    ----------
    - Efron and Tibshirani (1997). Improvements on cross-validation: the .632+ bootstrap method. JASA 92,
      548-560.

    Examples
    --------
    >>> train, test = next(BootstrapSplit(5, random_state=0).split(range(10)))
    >>> len(train), sorted(set(train.tolist()) | set(test.tolist())) == list(range(10))
    (10, True)
    """

    __metadata_request__split = {"groups": True}  # noqa: RUF012

    stratify = False  # for one that an earlier release stored

    def __init__(
        self, n_splits: int, random_state: RandomStateLike = None, *, stratify: bool = False
    ) -> None:
        self.n_splits = n_splits
        self.random_state = random_state
        self.stratify = stratify

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of splits."""
        return check_count("n_splits", self.n_splits)

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the positions of the in-bag rows, with repeats, and of the out-of-bag rows."""
        n = X.shape[0] if hasattr(X, "shape") else len(X)
        if y is not None and len(y) != n:
            raise ValueError(f"X and y have unequal lengths: {n} rows against {len(y)}.")
        positions = np.arange(n)
        whole = read_sample(positions, groups=groups)
        parts = _by_class(whole, y) if check_flag("stratify", self.stratify) else [whole]
        resamplers = [EfronResampler().fitted_on(part) for part in parts]
        rng = generator(as_seed(self.random_state))
        for _ in range(self.get_n_splits()):
            train = np.concatenate([_leaving_out(*both, rng) for both in zip(resamplers, parts, strict=True)])
            # A model that holds out its last rows, or learns in order, must not meet them by class.
            yield rng.permutation(train) if len(parts) > 1 else train, np.setdiff1d(positions, train)


def _leaving_out(resampler: EfronResampler, part: Sample, rng: np.random.Generator) -> np.ndarray:
    while True:
        train = next(resampler.as_samples(rng, 1, part.n)).values[:, 0].astype(np.intp)
        if len(np.unique(train)) < part.n:
            return train


def _by_class(whole: Sample, y: Any) -> list[Sample]:
    """The rows of each class, or the clusters of which it is the rarest."""
    if y is None or type_of_target(y) not in ("binary", "multiclass"):
        raise InvalidDataError("stratify=True needs y, with a class for each row.")
    classes, units = read_labels(as_series(y, "y"), "y"), whole.unit_codes()
    sizes = whole.units_with(classes)
    order = np.argsort(sizes, kind="stable")
    rarest = np.full(whole.n_units, len(sizes))
    np.minimum.at(rarest, units, order.argsort()[classes.codes])
    if sizes.min() < 2:
        raise InvalidDataError(
            f"The class {classes.names()[order[0]]!r} is in only one "
            f"{'row' if whole.groups is None else 'cluster'}, which cannot be both trained and tested on. "
            "Merge it with another class, or leave it out."
        )
    rarest[np.bincount(rarest)[rarest] == 1] = 0  # a cluster by itself could never be left out
    members = (np.flatnonzero(rarest[units] == rank) for rank in np.unique(rarest))
    return [read_sample(rows, groups=None if whole.groups is None else units[rows]) for rows in members]
