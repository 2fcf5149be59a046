"""The base of schemes that model one variable at a time."""

from typing import Self

import numpy as np

from .._random import Stream
from .._sample import Sample
from .._validation import warn
from ..exceptions import UnreliableWarning
from ._base import Resampler


class MarginalResampler(Resampler):
    """A scheme for one variable. Fitted on several, it holds a copy of itself for each column.

    The fitted attributes are then lists with an item a column.
    """

    _keeps_rows = False

    def _prepare_column(self, sample: Sample) -> None:
        raise NotImplementedError

    def _prepare(self, sample: Sample) -> None:
        sample.require_numbers(type(self).__name__)
        if sample.k == 1:
            self._prepare_column(sample)
            return
        self._margins: list[Self] = [self._fitted_on(sample.select([j])) for j in range(sample.k)]
        for name in vars(self._margins[0]):
            if name.endswith("_") and not name.endswith("_in_"):
                setattr(self, name, [getattr(margin, name) for margin in self._margins])

    def _check_request(self, n_resamples: int, size: int | None) -> tuple[int, int]:
        request = super()._check_request(n_resamples, size)
        if self._data.k > 1:
            warn(
                f"{type(self).__name__} resamples each column by itself, so their dependence is lost. "
                "CopulaResampler and KernelResampler keep it.",
                UnreliableWarning,
            )
        return request

    def _draw_array(self, stream: Stream, count: int, size: int) -> np.ndarray:
        if self._data.k == 1:
            return super()._draw_array(stream, count, size)
        return np.stack([margin._draw_array(stream, count, size) for margin in self._margins], axis=-1)
