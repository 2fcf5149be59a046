"""The base class of schemes that draw existing rows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._common.subclassing import check_subclass
from .._data.containers import to_user
from .._data.durations import to_timedelta64
from .._data.forms import Population
from .._data.sample import Sample
from ..exceptions import InvalidParameterError
from ._resampler import Resampler


class RowResampler(Resampler):
    """Base class of resamplers that pick existing rows. A new one overrides :meth:`draw_rows`.

    Each row keeps its columns, its `event` and its `entry`. See :doc:`/extending`.

    Parameters
    ----------
    random_state : int, Generator or RandomState, optional

    See Also
    --------
    Resampler : For a scheme that makes new values. It also describes the attributes.
    """

    honours: tuple[str, ...] = ("event", "entry", "causes")
    _columns: np.ndarray  # (k, n)

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        check_subclass(cls, RowResampler, {"draw_rows": "as_rows"})

    def draw_rows(self, rng: np.random.Generator, n_rows: int, n_resamples: int, size: int) -> Any:
        """Return the positions of the rows in each resample of a block.

        Parameters
        ----------
        rng : numpy Generator
            The only source of random numbers to use.
        n_rows : int
            Rows in the data.
        n_resamples : int
        size : int
            Rows in each resample. It is `n_rows` unless `sample` or a pooled test asks for another.

        Returns
        -------
        array of shape (n_resamples, size), with integers from 0 to n_rows - 1
        """
        raise NotImplementedError(
            f"{type(self).__name__} must define draw_rows(self, rng, n_rows, n_resamples, size)."
        )

    def population(self) -> Population | None:
        return None

    def forms(self) -> tuple[str, ...]:
        if self._data.groups is not None:
            return ("counts", "samples")
        # Bare values would lose the events.
        return ("counts", "rows", "samples") + (("values",) if self._data.event is None else ())

    def as_rows(self, rng: np.random.Generator, count: int, size: int) -> np.ndarray:
        n, hook = self._data.n, f"{type(self).__name__}.draw_rows"
        rows = np.asarray(self.draw_rows(rng, n, count, size))
        if rows.shape != (count, size) or rows.dtype.kind not in "iu":
            raise InvalidParameterError(
                f"{hook} must return integers of shape {(count, size)}; got {rows.dtype} of shape "
                f"{rows.shape}."
            )
        if rows.min() < 0 or rows.max() >= n:
            raise InvalidParameterError(
                f"{hook} must return positions from 0 to {n - 1}; got {rows.min()} to {rows.max()}."
            )
        rows = rows.astype(np.intp, order="C")  # a copy, which the other forms may overwrite
        if self._data.groups is not None:
            counts, codes = tally(rows.copy(), n), self._data.groups.codes
            first = self._data.groups.firsts
            if (counts != counts[:, first[codes]]).any():
                raise InvalidParameterError(f"With groups, {hook} must draw whole clusters.")
        return rows

    def as_values(self, rng: np.random.Generator, count: int, size: int) -> np.ndarray:
        # The rows are in range; "clip" only skips the slower checked lookup.
        return self._columns.take(self.as_rows(rng, count, size), axis=1, mode="clip")

    def as_counts(self, rng: np.random.Generator, count: int, size: int) -> np.ndarray:
        return tally(self.as_rows(rng, count, size), self._data.n)

    def as_samples(self, rng: np.random.Generator, count: int, size: int) -> Iterator[Sample]:
        return map(self._data.resample, self.as_rows(rng, count, size))

    def as_array(self, rng: np.random.Generator, count: int, size: int) -> np.ndarray:
        return _as_array(self._data)[self.as_rows(rng, count, size)]

    def as_items(self, rng: np.random.Generator, count: int, size: int) -> Iterator[Any]:
        samples = self.as_samples(rng, count, size)
        return map(_as_array if self._data.layout.container is np.ndarray else _as_frame, samples)

    def _describe_input(self, sample: Sample) -> dict[str, Any]:
        return super()._describe_input(sample) | {"_columns": np.ascontiguousarray(sample.values.T)}

    def _shape(self, size: int) -> tuple[int, ...]:
        more = len(self._data.follow_up())
        return (size, self._data.k + more) if more else super()._shape(size)


def tally(drawn: np.ndarray, n: int) -> np.ndarray:
    """Count how often each of n things occurs in each row of `drawn`, which is overwritten."""
    drawn += np.arange(0, len(drawn) * n, n)[:, None]
    counts = np.zeros(len(drawn) * n, dtype=np.int32)  # half of bincount's width, which the cache rewards
    np.add.at(counts, drawn.ravel(), np.int32(1))
    return counts.reshape(-1, n)


def _as_array(sample: Sample) -> np.ndarray:
    if sample.event is not None:
        return np.column_stack([sample.values, *sample.follow_up().values()])
    return sample.values[:, 0] if sample.k == 1 else sample.values


def _as_frame(sample: Sample) -> Any:
    rows = to_user(sample, with_roles=True)
    more = {name: c for name, c in sample.follow_up().items() if name not in dict(sample.layout.roles)}
    if not more:
        return rows
    frame = pd.DataFrame(rows) if isinstance(rows, pd.Series | pd.DataFrame) else sample.table
    assert frame is not None
    frame = frame.reset_index(drop=True)
    for name, column in more.items():
        timed = name == "entry" and any(sample.layout.durations)
        frame.insert(frame.shape[1], name, to_timedelta64(column) if timed else column, allow_duplicates=True)
    return frame
