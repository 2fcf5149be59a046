"""Quantiles of units' rows, by how far two cells' shares below one point are from the quantile's level.

t is the signed root of the least such distance over the points, with the covariance between units that holds
if both quantiles are that point. To test another contrast than none, one cell's rows are moved by it first.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._data.kaplan_meier import product_limit
from ..._data.sample import Sample
from ..permutation.pivot import TFunction, TStatistic
from .pseudo_values import curve_integrals, early_variance
from .readers import Contrast, Reader, moved
from .summary import Summary

_POINTS = np.linspace(-2.8, 2.8, 15)  # in standard errors of the share below the pooled quantile
_RAMP = 2  # the stretch, in those too, over which a row passes from above a point to below it
_TILT = 1e-3  # rows further off still count a little by their rank, which parts arrangements that would tie


class QuantileShares(Reader):
    """A row near a point counts as partly below it, or a few clusters could give only a few values of t."""

    formula = "the units' score"
    has_own_centre = True

    def _prepare(self) -> None:
        self._mass = self._masses()
        self._targets = [(j, q) for j in range(self.sample.k) for q in self.statistic.levels]
        self._parts = self._cells()
        if not self.sample.design.truncated:  # entries at 0 would otherwise be moved with the times
            self._parts = [(rows, replace(cell, entry=None)) for rows, cell in self._parts]
        self.overhead = 2 * len(self._targets) * len(_POINTS) * len(self._mass)
        self._early = np.diag([early_variance(cell) for _, cell in self._parts])
        self._totals: list[np.ndarray] = []
        self._known: dict[Any, TStatistic] = {}  # each p-value asks for the same t several times

    def summarise(self, sources: np.ndarray) -> Any:
        everyone = list(range(self.units.n_cells))
        self._totals = self._totals or [
            self._below(j, self._reachable(j, q), everyone, self._parts)[0] for j, q in self._targets
        ]
        return [
            self._scores(totals.take(sources, axis=-1), moved(self._mass, sources)) for totals in self._totals
        ]

    def _reachable(self, column: int, q: float) -> float:
        """The level to permute at. If the pooled rows do not reach q, every shuffle would seem to differ."""
        if self.sample.event is None:
            return q
        reached = _pooled_shares([cell for _, cell in self._parts], column)[2].max(initial=0)
        return min(q, max(reached - _RAMP * np.sqrt(q * (1 - q) / self.units.n), reached / 2))

    def t_statistic(self, summary: Any, contrast: Contrast) -> TStatistic:
        return TStatistic(
            np.array([_signed_root(own[0], own[1], *contrast[0]) for own in summary]), df=self._df(contrast)
        )

    def observed(self, contrast: Contrast) -> list[TFunction]:
        return [partial(self._remembered, j, q, contrast, self._df(contrast)) for j, q in self._targets]

    def step(self, index: int) -> float:
        return float(np.ptp(self.sample.values[:, self._targets[index][0]]) / np.sqrt(self.units.n)) or 1e-3

    def _remembered(self, *question: Any) -> TStatistic:
        if question not in self._known:
            self._known[question] = self._t_at(*question)
        return self._known[question]

    def _t_at(self, column: int, q: float, contrast: Contrast, df: float, value: float) -> TStatistic:
        (other, reference), parts = contrast[0], list(self._parts)
        rows, cell = parts[other]

        def without(times: Any) -> Any:
            return None if times is None else times / value if self.ratio else times - value

        parts[other] = rows, replace(cell, values=without(cell.values), entry=without(cell.entry))
        totals, unseen = self._below(column, q, [other, reference], parts)
        excess, covariance = self._scores(totals[:, :, None], self._mass[None])
        covariance += (1 - q) ** 2 * self._early
        # Past the end of its follow-up, a curve may have fallen any further.
        excess = np.where(unseen[:, None], np.maximum(excess, 0), excess)
        return TStatistic(_signed_root(excess, covariance, other, reference)[0], df=df)

    def _df(self, contrast: Contrast) -> float:
        """Those of two independent sets of units, or of one that is under both conditions."""
        count = self.units.count_in(contrast[0])
        return max(count - 1 - (count == self.units.per_cell()[list(contrast[0])].sum()), 1)

    def _below(
        self, column: int, q: float, cells: list[int], parts: list[Any]
    ) -> tuple[np.ndarray, np.ndarray]:
        """(1 or 2, points, slots) rows below each point, less the share q; with ties, fewest and most.

        The second result says which (points, cells) lie past the end of follow-up.
        """
        units, own = self.units, [parts[c][1] for c in cells]
        values, lower, upper = _pooled_shares(own, column)
        width = np.sqrt(q * (1 - q) / units.count_in(cells))
        points = (min(q, upper.max(initial=0)) + width * _POINTS)[:, None]
        edges = [upper] if (lower == upper).all() else [upper, lower]
        ramps = (
            np.clip((points - edge) / (_RAMP * width) + 0.5, 0, 1) + _TILT * (0.5 - edge) for edge in edges
        )
        worth = np.concatenate(list(ramps))
        totals = np.zeros((len(worth), len(self._mass)))
        unseen = np.zeros((len(points), units.n_cells), dtype=bool)
        for code, cell in zip(cells, own, strict=True):
            slots, times = units.slots_of_rows[parts[code][0]], cell.values[:, column]
            if cell.event is None:
                found = worth[:, values.searchsorted(times)] - q
            else:
                shares, influence = curve_integrals(cell, lambda t: worth[:, values.searchsorted(t)])
                mass = self._mass * (units.cells == code)
                found = influence * mass.sum()
                totals += np.outer(shares - q, mass)
                reached = np.append(0, upper)[values.searchsorted(times.max(), side="right")]
                unseen[:, code] = (points[:, 0] > reached) & ~cell.event[times == times.max()].all()
            totals += [np.bincount(slots, row, len(self._mass)) for row in found]
        return totals.reshape(len(edges), len(points), -1), unseen

    def _scores(self, totals: np.ndarray, masses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(points, b, cells) excess shares, each as near to 0 as ties allow; and their covariances."""
        in_cell = 1.0 * (self.units.cells[:, None] == np.arange(self.units.n_cells))
        whole = masses @ in_cell
        ends = totals @ in_cell / whole
        deviations = totals.mean(axis=0) / whole.take(self.units.cells, axis=-1)
        excess = np.clip(0, ends[0], np.maximum(ends[0], ends[-1]))
        return excess, Summary(excess, self.means.blocks(deviations)).covariance()


def _pooled_shares(cells: list[Sample], column: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct values of the events, and the share of all rows below the first and the last at each."""
    times = np.concatenate([cell.values[:, column] for cell in cells])
    values, counts = np.unique(times[np.concatenate([cell.observed for cell in cells])], return_counts=True)
    risk = len(times) - np.sort(times).searchsorted(values)
    if cells[0].entry is not None:
        risk -= len(times) - np.sort(
            np.concatenate([c.entry for c in cells if c.entry is not None])
        ).searchsorted(values)
    falls = -np.diff(product_limit(counts, np.maximum(risk, counts)), prepend=1.0)
    middles, halves = np.cumsum(falls) - falls / 2, falls / 2 * (1 - 1 / counts)
    return values, middles - halves, middles + halves


def _signed_root(excess: np.ndarray, covariance: np.ndarray, other: int, reference: int) -> np.ndarray:
    a, b = excess[..., other], excess[..., reference]
    va, vb = (covariance[..., c, c] * (1 + 1e-6) + 1e-12 for c in (other, reference))
    shared = covariance[..., other, reference]
    squares = (a * a * vb - 2 * a * b * shared + b * b * va) / (va * vb - shared**2)
    nearest = squares.argmin(axis=0), np.arange(squares.shape[1])
    return np.sign(b - a)[nearest] * np.sqrt(np.maximum(squares[nearest], 0))
