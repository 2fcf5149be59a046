"""Superiority between cells. A row's value against a cell is the share of that cell's rows that it beats."""

from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from ..._data.units import distinct
from ..permutation.pivot import TFunction, TStatistic
from ..permutation.ranks import moved_t_statistic
from .readers import Contrast, Reader, moved
from .summary import Block, Summary, add_up, adder, products

_DENSE_GAIN = 100  # how many steps of a product of plain matrices cost as much as one through the ranks


class Placements(Reader):
    """For each column, a summary has the (cells, b, cells) chances to beat a cell, and the deviations."""

    def _prepare(self) -> None:
        units, n = self.units, self.sample.n
        self._mass = units.rows.astype(float)
        # Adjusted, a row meets only those of its stratum, whose ranks are made to follow the one before.
        self._strata = units.strata[units.of_slots] * self.means.adjusted
        self._same_stratum, self._tallies = adder(self._strata), []
        for column in self.sample.values.T:
            ranks = np.unique(column, return_inverse=True)[1] + self._strata[units.slots_of_rows] * n
            self._tallies.append(sparse.csr_array((np.ones(n), (units.slots_of_rows, distinct(ranks)[1]))))
        self._ties = [(c @ c - n) / n**2 for c in (tally.sum(axis=0) for tally in self._tallies)]
        self._by_slots = len(self._mass) ** 2 < _DENSE_GAIN * n
        self.overhead = 2 * self.sample.k * units.n_cells * (len(self._mass) if self._by_slots else n)

    def _beaten(self, tally: Any, members: np.ndarray) -> np.ndarray:
        """For (k, slots) sets of slots, how many of their rows each slot's rows beat, ties by half."""
        counts, own = members @ tally, add_up(members * self._mass, self._same_stratum)
        earlier = (np.cumsum(own, axis=1) - own).take(self._strata, axis=1)
        return (np.cumsum(counts, axis=1) - counts / 2) @ tally.T - self._mass * earlier

    @cached_property
    def _wins(self) -> list[np.ndarray]:
        """For each column, that of every single slot."""
        singles = np.array_split(np.eye(len(self._mass)), 1 + len(self._mass) * self.sample.n // 2**20)
        return [
            np.vstack([self._beaten(tally, some) for some in singles if len(some)]) for tally in self._tallies
        ]

    def summarise(self, sources: np.ndarray) -> Any:
        count, cells = self.units.n_cells, np.empty(sources.shape, dtype=np.intp)
        np.put_along_axis(cells, sources, self.units.cells[None], axis=1)
        members = (1.0 * (cells == np.arange(count)[:, None, None])).reshape(-1, len(self._mass))
        if self._by_slots and len(sources) > 1:
            each = [members @ wins for wins in self._wins]
        else:
            each = [self._beaten(tally, members) for tally in self._tallies]
        places = sources + np.arange(0, sources.size, sources.shape[1])[:, None]
        masses = moved(self._mass, sources)
        return [self._chances(wins.reshape(count, -1).take(places, axis=1), masses) for wins in each]

    def _chances(self, wins: np.ndarray, masses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        in_cell = self.units.cells == np.arange(self.units.n_cells)[:, None, None]
        met = add_up(masses * in_cell, self._same_stratum).take(self._strata, axis=-1)
        return self.means(wins / met, masses)

    def _combined(self, summary: Any, weights: np.ndarray) -> Summary:
        """Sums of the chances, less a half each, with these (k, cells, cells) weights."""
        estimates, deviations = (np.array(part) for part in zip(*summary, strict=True))
        both_ways, blocks = weights - np.swapaxes(weights, 1, 2), []
        for pattern, df in zip(self.units.patterns, self.means.dfs, strict=True):
            if (own := both_ways[:, pattern.cells]).any():
                met = np.flatnonzero(own.any(axis=(0, 1)))
                part = deviations[:, met, :, pattern.slots]
                part = part.reshape(*part.shape[:-1], pattern.n_units, -1)
                sums = np.tensordot(part, own[..., met], axes=([1, 4], [2, 1]))
                blocks.append(Block(np.arange(len(weights)), products(sums), df))
        return Summary(np.tensordot(estimates - 0.5, weights, axes=([1, 3], [2, 1])), blocks)

    def _found(self, summary: Any, contrast: Contrast) -> np.ndarray:
        """What `moved_t_statistic` reads."""
        units, sides = self.units, np.transpose(contrast)
        weights = np.zeros((1, units.n_cells, units.n_cells))
        weights[0, sides[0], sides[1]] = 1 / len(contrast)
        t = self._combined(summary, weights).contrast(np.ones(1))
        m, n = (units.count_in(side) for side in sides)
        hidden = np.array(self._ties)[:, None] / min(m, n) ** 2
        effect = np.clip(t.numerator + 0.5, 0, 1)
        return np.array(np.broadcast_arrays(effect, t.variance, t.df, 3 * m * n / (m + n), hidden))

    def t_statistic(self, summary: Any, contrast: Contrast) -> TStatistic:
        return moved_t_statistic(self._found(summary, contrast), 0.5)

    def observed(self, contrast: Contrast) -> list[TFunction]:
        return [partial(moved_t_statistic, own) for own in self._found(self.unmoved, contrast)[..., 0].T]

    def of_cells(self, summary: Any) -> Summary:
        """Each cell's relative effect: its mean chance of beating the cells."""
        count = self.units.n_cells
        return self._combined(summary, np.repeat(np.eye(count)[..., None], count, axis=2) / count)
