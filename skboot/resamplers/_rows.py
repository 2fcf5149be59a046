"""The base of schemes that draw existing rows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._random import Stream
from .._sample import Sample
from ._base import Resampler


class RowResampler(Resampler):
    """A scheme that overrides `_draw_rows`, and gets the other forms from it."""

    def _prepare(self, sample: Sample) -> None:
        self._columns = np.ascontiguousarray(sample.values.T)

    def _forms(self) -> tuple[str, ...]:
        # Bare values would lose the events.
        return ("counts", "rows", "samples") + (("values",) if self._data.event is None else ())

    def _draw_rows(self, stream: Stream, count: int, size: int) -> np.ndarray:
        raise NotImplementedError

    def _draw_values(self, stream: Stream, count: int, size: int) -> np.ndarray:
        # The rows are in range; "clip" only skips the slower checked lookup.
        return self._columns.take(self._draw_rows(stream, count, size), axis=1, mode="clip")

    def _draw_counts(self, stream: Stream, count: int, size: int) -> np.ndarray:
        return tally(self._draw_rows(stream, count, size), self._data.n)

    def _draw_samples(self, stream: Stream, count: int, size: int) -> Iterator[Sample]:
        return map(self._data.take, self._draw_rows(stream, count, size))

    def _shape(self, size: int) -> tuple[int, ...]:
        return super()._shape(size) if self._data.event is None else (size, self._data.k + 1)

    def _draw_array(self, stream: Stream, count: int, size: int) -> np.ndarray:
        return _as_array(self._data)[self._draw_rows(stream, count, size)]

    def _draw_items(self, stream: Stream, count: int, size: int) -> Iterator[Any]:
        samples = self._draw_samples(stream, count, size)
        return map(_as_array if self._data.layout.container is np.ndarray else _as_frame, samples)


def tally(drawn: np.ndarray, n: int) -> np.ndarray:
    """Count how often each of n things occurs in each row of `drawn`, which is overwritten."""
    drawn += np.arange(0, len(drawn) * n, n)[:, None]
    counts = np.zeros(len(drawn) * n, dtype=np.int32)  # half of bincount's width, which the cache rewards
    np.add.at(counts, drawn.ravel(), np.int32(1))
    return counts.reshape(-1, n)


def _as_array(sample: Sample) -> np.ndarray:
    if sample.event is not None:
        return np.column_stack([sample.values, sample.event])
    return sample.values[:, 0] if sample.k == 1 else sample.values


def _as_frame(sample: Sample) -> Any:
    rows = sample.to_user(with_roles=True)
    if sample.event is None or "event" in dict(sample.layout.roles):
        return rows
    frame = pd.DataFrame(rows) if isinstance(rows, pd.Series | pd.DataFrame) else sample.table
    assert frame is not None
    frame = frame.reset_index(drop=True)
    frame.insert(frame.shape[1], "event", sample.event, allow_duplicates=True)
    return frame
