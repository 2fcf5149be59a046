"""Random signs for the wild bootstrap."""

import numpy as np

from .._common.seeds import draw_indices
from ..resamplers._resampler import Resampler


class SignResampler(Resampler):
    """Gives each row, or each cluster, a sign at random."""

    honours = ("groups",)

    def population(self) -> None:
        return None

    def forms(self) -> tuple[str, ...]:
        return ("signs",)

    def as_signs(self, rng: np.random.Generator, count: int, size: int) -> np.ndarray:
        signs = 2 * draw_indices(rng, 2, count, self._data.n_units) - 1
        return signs if self._data.groups is None else signs.take(self._data.groups.codes, axis=1)
