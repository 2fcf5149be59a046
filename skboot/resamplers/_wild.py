"""Random signs for the wild bootstrap."""

import numpy as np

from .._random import Stream
from ._base import Resampler


class SignResampler(Resampler):
    """Gives each row, or each cluster, a sign at random."""

    _honours = ("groups",)
    random_state = None

    def _forms(self) -> tuple[str, ...]:
        return ("signs",)

    def _draw_signs(self, stream: Stream, count: int, size: int) -> np.ndarray:
        signs = 2 * stream.indices(2, count, self._data.n_units) - 1
        return signs if self._data.groups is None else signs.take(self._data.groups.codes, axis=1)
