"""The probability that a value of one group exceeds a value of the other."""

from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from ..._data.sample import Sample
from ...statistics._two_groups import Ranking
from ..units.summary import Block, Summary
from .pivot import Pivot, TFunction, TStatistic

_NO_VARIANCE = 1e-28  # less than this is rounding


class BrunnerMunzel(Pivot):
    """Brunner and Munzel's variance, moved to the supposed value as Wilson's interval does for a share.

    Groups that do not overlap show no variance, and so have only what that move adds. The variance is
    that of each row's placement among the other group's rows, over its group's size, summed over the groups.

    References
    ----------
    - Brunner and Munzel (2000). The nonparametric Behrens-Fisher problem: asymptotic theory and a
      small-sample approximation. Biometrical Journal 42, 17-25.
    - Neubert and Brunner (2007). A studentized permutation test for the non-parametric Behrens-Fisher
      problem. Computational Statistics & Data Analysis 51, 5192-5204.
    - Brunner, Konietschke, Pauly and Puri (2017). Rank-based procedures in factorial designs: hypotheses
      about non-parametric treatment effects. JRSS B 79, 1463-1485.
    """

    overall_formula = "Box's F"
    estimates_spread = True

    def __init__(self, statistic: Any, sample: Sample, ratio: bool) -> None:
        super().__init__(statistic, sample, ratio)
        self._rankings = [Ranking(column) for column in sample.values.T]
        self._values = sample.values

    def summarise(self, groups: list[np.ndarray]) -> list[Any]:
        return [[ranking.tally(group) for ranking in self._rankings] for group in groups]

    def t_statistic(self, other: Any, reference: Any, value: float) -> TStatistic:
        return moved_t_statistic(np.swapaxes(list(map(_relative_effect, other, reference)), 0, 1), value)

    def observed(self, other: np.ndarray, reference: np.ndarray) -> list[TFunction]:
        return [
            partial(moved_t_statistic, found[:, 0])
            for found in map(_relative_effect, *self._observe(other, reference))
        ]

    def overall(self, groups: list[Any]) -> np.ndarray:
        return np.array([_overall_score(np.array(tallies)) for tallies in zip(*groups, strict=True)])

    def row_values(self, index: int) -> np.ndarray:
        return self._values[:, index]

    def linear_part(self, values: np.ndarray) -> np.ndarray:
        return stats.rankdata(values)

    def of_tallies(self, levels: np.ndarray, counts: np.ndarray) -> Any:
        return [counts]


def _overall_score(tallies: np.ndarray) -> np.ndarray:
    """From (groups, b, values) counts, Box's F of each group's chance against a row of any group.

    The groups count by their sizes, as in Kruskal and Wallis's test; but they may differ in spread.
    """
    sizes = tallies[:, 0].sum(axis=1)
    count, shares, roots = len(sizes), sizes / sizes.sum(), np.sqrt(sizes)
    beaten = (np.cumsum(tallies, axis=2) - tallies / 2) / sizes[:, None, None]
    pooled = np.tensordot(shares, beaten, 1)
    effects = np.einsum("gbv,bv->bg", tallies, pooled) / sizes - 0.5
    blocks = []
    for g, (own, rows) in enumerate(zip(tallies, sizes, strict=True)):
        # A row moves its own group's chance by its placement, and each other group's by what it takes away.
        moves = -shares[g] * beaten
        moves[g] += pooled
        moves -= np.einsum("gbv,bv->gb", moves, own)[..., None] / rows
        moves = (moves * roots[:, None, None]).transpose(1, 0, 2)
        covariance = (moves * own[:, None]) @ moves.transpose(0, 2, 1) / (rows * max(rows - 1, 1))
        blocks.append(Block(np.arange(count), covariance * (np.abs(covariance) > 1e-24), max(rows - 1, 1)))
    return Summary(effects * roots, blocks).effects([np.eye(count)])[1][0]


def _relative_effect(other: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """From each group's (b, values) counts, the five rows that `moved_t_statistic` reads."""
    m, n = other[0].sum(), reference[0].sum()
    variance, noise = 0, 0
    for own, rest, rows in ((reference, other, n), (other, reference, m)):
        beaten = (np.cumsum(rest, axis=1) - rest / 2) / (m + n - rows)
        effect = (own * beaten).sum(axis=1) / rows
        part = (own * (beaten - effect[:, None]) ** 2).sum(axis=1) / (rows * max(rows - 1, 1))
        variance, noise = variance + part, noise + part**2 / max(rows - 1, 1)
    # Groups without overlap get the most that there can be, so that no other arrangement is more extreme.
    df = np.where(variance > _NO_VARIANCE, variance**2 / noise, max(m + n - 2, 2))
    trials = 3 * m * n / (m + n)  # a share of so many has the variance of Mann and Whitney's test
    # Ties show no variance, but one more row of the smaller group could have broken them.
    hidden = (other * reference).sum(axis=1) / (m * n) / min(m, n) ** 2
    return np.array(np.broadcast_arrays(effect, variance, df, trials, hidden))


def moved_t_statistic(found: np.ndarray, value: float) -> TStatistic:
    """The variance shrinks in proportion towards 0 or 1, and grows by addition towards a half."""
    effect, variance, df, trials, hidden = found
    own, supposed = effect * (1 - effect), value * (1 - value)
    moved = np.where(supposed < own, variance * supposed / own, variance + (supposed - own) / trials)
    return TStatistic(effect - value, moved + hidden * supposed, df)
