"""Rows without replacement, at random or in every distinct order."""

from collections.abc import Iterator
from itertools import combinations
from math import comb

import numpy as np

from .._data.sample import Sample
from ..exceptions import IncompatibleMethodError
from ._row_resampler import RowResampler


class PermutationResampler(RowResampler):
    """Draw rows without replacement: a shuffle, within `strata` if given, or a subsample of `size` rows.

    Parameters
    ----------
    random_state : int, Generator or RandomState, optional

    See Also
    --------
    PermutationTest : Shuffles y against X.

    Examples
    --------
    >>> sorted(PermutationResampler().fit([3, 1, 2]).sample()[0].tolist())
    [1.0, 2.0, 3.0]
    """

    honours = ("event", "entry", "causes", "strata")
    independent_rows = False

    def check_for_interval(self) -> None:
        raise IncompatibleMethodError(
            f"{type(self).__name__} only reorders the data, which says nothing of an estimate's "
            "uncertainty. Use PermutationTest, or EfronResampler."
        )

    def prepare(self, sample: Sample) -> None:
        self._strata = sample.unit_strata().members()

    def strata_in_turn(self) -> int:
        return len(self._strata)

    def checked_size(self, size: int | None) -> int:
        if size is not None and size > self._data.n:
            raise IncompatibleMethodError(f"size={size} is more than the {self._data.n} rows there are.")
        return super().checked_size(size)

    def as_rows(self, rng: np.random.Generator, count: int, size: int) -> np.ndarray:
        rows = np.empty((count, self._data.n), dtype=np.intp)
        for members in self._strata:
            rows[:, members] = rng.permuted(np.tile(members, (count, 1)), axis=1)
        return rows[:, :size]

    def arrangements(self, codes: np.ndarray, limit: int) -> Iterator[np.ndarray] | None:
        """One row order for each distinct arrangement of `codes`; None if there are more than `limit`."""
        total, steps = 1, []
        for members in self._strata:
            free = len(members)
            values, sizes = np.unique(codes[members], return_counts=True)
            for value, size in zip(values[:-1], sizes[:-1].tolist(), strict=True):
                # A choice among more than 64 on both sides is past any limit, and slow to count.
                total *= comb(free, min(size, free - size, 64))
                if total > limit:
                    return None
                free -= size
                steps.append((members, members[codes[members] == value]))
        # Every place starts with the last value of its stratum; each step then puts another value in.
        rows = np.empty(len(codes), dtype=np.intp)
        for members in self._strata:
            rows[members] = members[codes[members].argmax()]
        return _place(rows, np.ones(len(codes), dtype=bool), steps)


def _place(
    rows: np.ndarray, free: np.ndarray, steps: list[tuple[np.ndarray, np.ndarray]]
) -> Iterator[np.ndarray]:
    if not steps:
        yield rows
        return
    members, sources = steps[0]
    for places in map(list, combinations(members[free[members]].tolist(), len(sources))):
        filled, still_free = rows.copy(), free.copy()
        filled[places], still_free[places] = sources, False
        yield from _place(filled, still_free, steps[1:])
