"""Efron's bootstrap: rows, or whole clusters, drawn with replacement."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._random import RandomStateLike, Stream
from .._sample import Labels, Sample
from .._validation import warn
from ..exceptions import IncompatibleMethodError, UnreliableWarning
from ._rows import RowResampler, tally


class EfronResampler(RowResampler):
    """Draw rows with replacement.

    With `strata`, each row is replaced by one from its own stratum. With `groups`, whole clusters are
    drawn. With `event`, the last axis of a sample is (duration, event), and a resample without any event
    is drawn again.

    Parameters
    ----------
    random_state : int, Generator or RandomState, optional

    See Also
    --------
    BanksResampler : Smoother, and closer to its nominal level for quantiles of small samples.

    Examples
    --------
    >>> EfronResampler(random_state=0).fit([3, 5, 7, 18]).sample(1000).shape
    (1000, 4)
    """

    _honours = ("event", "strata", "groups")

    def __init__(self, *, random_state: RandomStateLike = None) -> None:
        self.random_state = random_state

    def _prepare(self, sample: Sample) -> None:
        super()._prepare(sample)
        self._sorted: np.ndarray | None = None
        self._strata = None if sample.strata is None else sample.unit_strata().members()
        self._clusters = None if sample.groups is None else sample.groups.members()
        self._has_event = sample.event
        if sample.event is not None and sample.groups is not None:
            self._has_event = np.bincount(sample.groups.codes, sample.event) > 0
        lone = sum(len(units) == 1 for units in self._strata or ())
        if lone:
            warn(
                f"{lone} of the strata hold a single row or cluster, which is the same in every resample, so "
                "the uncertainty is understated. Merge small strata.",
                UnreliableWarning,
            )

    def _forms(self) -> tuple[str, ...]:
        data = self._data
        if data.groups is not None:
            return ("counts", "samples")
        plain = data.k == 1 and data.event is None and data.strata is None
        return super()._forms() + (("order_statistics",) if plain else ())

    def _fixed_size(self) -> str | None:
        return "strata and clusters keep their sizes" if self._strata or self._clusters else None

    def _ppf(self, p: np.ndarray) -> np.ndarray:
        if self._sorted is None:
            self._sorted = np.sort(self._columns[0])
        return self._sorted.take((p * self._data.n).astype(np.intp), mode="clip")

    def _draw_rows(self, stream: Stream, count: int, size: int) -> np.ndarray:
        units = self._draw_units(stream, count, size)
        if self._clusters is None:
            return units
        if len({len(rows) for rows in self._clusters}) > 1:
            raise IncompatibleMethodError(
                "Clusters of unequal size give resamples of unequal size, which do not fit one array. "
                "Use iter_samples."
            )
        return np.array(self._clusters)[units].reshape(count, size)

    def _draw_counts(self, stream: Stream, count: int, size: int) -> np.ndarray:
        counts = tally(self._draw_units(stream, count, size), self._data.n_units)
        return counts if self._data.groups is None else counts.take(self._data.groups.codes, axis=1)

    def _draw_samples(self, stream: Stream, count: int, size: int) -> Iterator[Sample]:
        clusters, groups = self._clusters, self._data.groups
        for units in self._draw_units(stream, count, size):
            if clusters is None or groups is None:
                yield self._data.take(units)
                continue
            # A cluster that is drawn twice gets two codes, both with its own label.
            drawn = [clusters[unit] for unit in units]
            codes = np.repeat(np.arange(len(units)), [len(rows) for rows in drawn])
            yield replace(self._data.take(np.concatenate(drawn)), groups=Labels(codes, groups.levels[units]))

    def _draw_units(self, stream: Stream, count: int, size: int) -> np.ndarray:
        units = self._pick(stream, count, size)
        if self._has_event is None:
            return units
        # Nearly every resample shows an event among its first rows, which spares looking at the rest.
        empty = np.flatnonzero(~self._has_event[units[:, :16]].any(axis=1))
        while len(empty := empty[~self._has_event[units[empty]].any(axis=1)]):
            stream.n_redrawn += len(empty)
            units[empty] = self._pick(stream, len(empty), size)
        return units

    def _pick(self, stream: Stream, count: int, size: int) -> np.ndarray:
        n_units = self._data.n_units
        if self._strata is None:
            return stream.indices(n_units, count, size if self._clusters is None else n_units)
        units = np.empty((count, n_units), dtype=np.intp)
        for members in self._strata:
            units[:, members] = members[stream.indices(len(members), count, len(members))]
        return units
