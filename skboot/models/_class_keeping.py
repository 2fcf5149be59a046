"""Resamples that hold every class."""

import numpy as np
from scipy import sparse

from .._data.sample import Labels, Sample
from ..resamplers._efron import EfronResampler
from ..resamplers._row_resampler import tally

_NEVER_LOST = 50  # a class in this many units is missed by one resample in 1e21
_MOST_PUT_BACK = 2  # classes, on average in a resample


def worth_keeping(classes: Labels | None) -> Labels | None:
    """The classes, unless so many would have to be put back that a resample would lose its variation."""
    if classes is None or np.exp(-np.bincount(classes.codes)).sum() > _MOST_PUT_BACK:
        return None
    return classes


class ClassKeepingResampler(EfronResampler):
    """Efron's bootstrap. A resample that lacks a class of `sample.y` gets one of its rows or clusters back.

    The sizes of the classes still vary, as they would in new data.
    """

    def prepare(self, sample: Sample) -> None:
        super().prepare(sample)
        self._holders = None  # (rare classes, units)
        if sample.y is not None:
            places = (sample.y.codes, sample.unit_codes())
            holders = sparse.csr_array(
                (np.ones(sample.n), places), shape=(len(sample.y.levels), sample.n_units)
            )
            sizes = np.diff(holders.indptr)
            rare = np.flatnonzero((sizes > 0) & (sizes < _NEVER_LOST))
            self._holders = holders[rare] if len(rare) else None

    def _pick(self, rng: np.random.Generator, count: int, size: int) -> np.ndarray:
        units, holders, lacking = super()._pick(rng, count, size), self._holders, np.arange(count)
        while holders is not None and len(lacking) and units.shape[1] == self._data.n_units:
            classes, resamples = np.nonzero(holders @ tally(units[lacking], self._data.n_units).T == 0)
            back = holders.indices[rng.integers(holders.indptr[classes], holders.indptr[classes + 1])]
            # A unit goes to its own position, which is in its stratum, and from which no other will push it.
            units[lacking[resamples], back] = back
            lacking = lacking[np.unique(resamples)]
        return units
