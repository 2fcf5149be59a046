"""Efron's bootstrap: rows, or whole clusters, drawn with replacement."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._common.seeds import draw_indices
from .._common.warning import warn
from .._data.sample import Labels, Sample
from ..exceptions import IncompatibleMethodError, UnreliableWarning
from ._row_resampler import RowResampler, tally


class EfronResampler(RowResampler):
    """Draw rows with replacement.

    With `strata`, each row is replaced by one from its own stratum. With `groups`, whole clusters are
    drawn. With `event`, the last axis of a sample is (duration, event), followed by any `entry`, and a
    resample without any event is drawn again.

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

    honours = ("event", "entry", "causes", "strata", "groups")
    needs_events = False

    def prepare(self, sample: Sample) -> None:
        self._sorted: np.ndarray | None = None
        self._strata = None if sample.strata is None else sample.unit_strata().members()
        self._clusters = None if sample.groups is None else sample.groups.members()
        self._has_event = sample.event if sample.observed.any() else None
        if self._has_event is not None and sample.groups is not None:
            self._has_event = np.bincount(sample.groups.codes, sample.event) > 0
        lone = sum(len(units) == 1 for units in self._strata or ())
        if lone:
            warn(
                f"{lone} of the strata hold a single row or cluster, which is the same in every resample, so "
                "the uncertainty is understated. Merge small strata.",
                UnreliableWarning,
            )

    def forms(self) -> tuple[str, ...]:
        data = self._data
        plain = data.k == 1 and data.event is None and data.strata is None and data.groups is None
        return super().forms() + (("order_statistics",) if plain else ())

    def _ppf(self, p: np.ndarray) -> np.ndarray:
        if self._sorted is None:
            self._sorted = np.sort(self._columns[0])
        return self._sorted.take((p * self._data.n).astype(np.intp), mode="clip")

    def as_rows(self, rng: np.random.Generator, count: int, size: int) -> np.ndarray:
        units = self._draw_units(rng, count, size)
        if self._clusters is None:
            return units
        if len({len(rows) for rows in self._clusters}) > 1:
            raise IncompatibleMethodError(
                "Clusters of unequal size give resamples of unequal size, which do not fit one array. "
                "Use iter_samples."
            )
        return np.array(self._clusters)[units].reshape(count, size)

    def as_counts(self, rng: np.random.Generator, count: int, size: int) -> np.ndarray:
        counts = tally(self._draw_units(rng, count, size), self._data.n_units)
        return counts if self._data.groups is None else counts.take(self._data.groups.codes, axis=1)

    def as_samples(self, rng: np.random.Generator, count: int, size: int) -> Iterator[Sample]:
        clusters, groups = self._clusters, self._data.groups
        for units in self._draw_units(rng, count, size):
            if clusters is None or groups is None:
                yield self._data.take(units)
                continue
            # A cluster that is drawn twice gets two codes, both with its own label.
            drawn = [clusters[unit] for unit in units]
            codes = np.repeat(np.arange(len(units)), [len(rows) for rows in drawn])
            yield replace(self._data.take(np.concatenate(drawn)), groups=Labels(codes, groups.levels[units]))

    def _draw_units(self, rng: np.random.Generator, count: int, size: int) -> np.ndarray:
        units = self._pick(rng, count, size)
        if self._has_event is None:
            return units
        # Nearly every resample shows an event among its first rows, which spares looking at the rest.
        empty = np.flatnonzero(~self._has_event[units[:, :16]].any(axis=1))
        while len(empty := empty[~self._has_event[units[empty]].any(axis=1)]):
            self._n_redrawn += len(empty)
            units[empty] = self._pick(rng, len(empty), size)
        return units

    def _pick(self, rng: np.random.Generator, count: int, size: int) -> np.ndarray:
        n_units = self._data.n_units
        if self._strata is None:
            return draw_indices(rng, n_units, count, size if self._clusters is None else n_units)
        units = np.empty((count, n_units), dtype=np.intp)
        for members in self._strata:
            units[:, members] = members[draw_indices(rng, len(members), count, len(members))]
        return units
