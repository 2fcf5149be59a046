"""The chance that a value of one group exceeds a value of the other."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..._data.sample import Sample
from ...statistics._two_groups import Ranking
from .pivot import Gap, Pivot

_NO_VARIANCE = 1e-28  # less than this is rounding


class Placements(Pivot):
    """Brunner and Munzel's variance, moved to the supposed value as Wilson's interval does for a share.

    Groups that do not overlap show no variance, and so have only what that move adds.
    """

    estimates_spread = True

    def __init__(self, statistic: Any, sample: Sample, ratio: bool) -> None:
        super().__init__(statistic, sample, ratio)
        self._rankings = [Ranking(column) for column in sample.values.T]

    def summarise(self, groups: list[np.ndarray]) -> list[Any]:
        return [[ranking.tally(group) for ranking in self._rankings] for group in groups]

    def gap(self, other: Any, reference: Any, value: float) -> Gap:
        return _gap(np.swapaxes(list(map(_chance, other, reference)), 0, 1), value)

    def observed(self, other: np.ndarray, reference: np.ndarray) -> list[Callable[[float], Gap]]:
        return [partial(_gap, found[:, 0]) for found in map(_chance, *self._observe(other, reference))]


def _chance(other: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """From each group's (b, values) counts, the five rows that `_gap` reads."""
    m, n = other[0].sum(), reference[0].sum()
    variance, noise = 0, 0
    for own, rest, rows in ((reference, other, n), (other, reference, m)):
        beaten = (np.cumsum(rest, axis=1) - rest / 2) / (m + n - rows)
        chance = (own * beaten).sum(axis=1) / rows
        part = (own * (beaten - chance[:, None]) ** 2).sum(axis=1) / (rows * max(rows - 1, 1))
        variance, noise = variance + part, noise + part**2 / max(rows - 1, 1)
    nearly_apart = 4 / (1 / max(m - 1, 1) + 1 / max(n - 1, 1))  # the df if just one pair is out of order
    df = np.where(variance > _NO_VARIANCE, variance**2 / noise, nearly_apart)
    trials = 3 * m * n / (m + n)  # a share of so many has the variance of Mann and Whitney's test
    # Ties show no variance, but one more row of the smaller group could have broken them.
    hidden = (other * reference).sum(axis=1) / (m * n) / min(m, n) ** 2
    return np.array(np.broadcast_arrays(chance, variance, df, trials, hidden))


def _gap(found: np.ndarray, value: float) -> Gap:
    """The variance shrinks in proportion towards 0 or 1, and grows by addition towards a half."""
    chance, variance, df, trials, hidden = found
    own, supposed = chance * (1 - chance), value * (1 - value)
    moved = np.where(supposed < own, variance * supposed / own, variance + (supposed - own) / trials)
    return Gap(chance - value, moved + hidden * supposed, df)
