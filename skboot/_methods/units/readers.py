"""What each family of statistics makes of an arrangement of the units."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from ..._common.pickling import Stored
from ..._data.sample import Labels, Sample
from ..._data.units import Units
from ...statistics._moments import Mean, middle
from ..permutation.pivot import TFunction, TStatistic
from .pseudo_values import early_variance, estimate_and_influence, one_event
from .summary import Block, CellMeans, Summary

Contrast = tuple[tuple[int, int], ...]  # the (cell, reference) pairs whose contrasts are averaged


class Reader(Stored):
    """Its results are (m, b) arrays, for the m values of the statistic. The caller silences numpy."""

    formula: ClassVar[str] = "the units' t"
    overall_formula: ClassVar[str] = "Box's F"
    has_own_centre, span = False, np.inf  # as for a Pivot
    overhead = 0  # the cost of an arrangement, in array cells

    def __init__(self, statistic: Any, sample: Sample, means: CellMeans, ratio: bool) -> None:
        self.statistic, self.sample, self.means, self.ratio = statistic, sample, means, ratio
        self.units: Units = means.units
        self._prepare()

    def _prepare(self) -> None:
        raise NotImplementedError

    def summarise(self, sources: np.ndarray) -> Any:
        raise NotImplementedError

    def t_statistic(self, summary: Any, contrast: Contrast) -> TStatistic:
        """Against no effect."""
        raise NotImplementedError

    def observed(self, contrast: Contrast) -> list[TFunction]:
        """For each value of the statistic, t as a function of the supposed contrast."""
        raise NotImplementedError

    def of_cells(self, summary: Any) -> Summary | None:
        """An estimate for each cell, if the family has such to test effects on."""
        return None

    def step(self, index: int) -> float | None:
        """A first step in the search for a limit, if t has no standard error to give one."""
        return None

    @cached_property
    def unmoved(self) -> Any:
        with np.errstate(all="ignore"):
            return self.summarise(np.arange(len(self.units.cells))[None])

    def _masses(self) -> np.ndarray:
        """With delayed entry a slot's rows may be stretches of one follow-up, so each slot counts once."""
        return (
            np.ones(len(self.units.rows)) if self.sample.design.truncated else self.units.rows.astype(float)
        )

    def _cells(self) -> list[tuple[np.ndarray, Sample]]:
        """The rows that each estimate rests on."""
        parts, bare = self.means.parts[self.units.slots_of_rows], self.sample
        bare = replace(bare, table=None, y=None, strata=None, groups=None)
        return [(rows, bare.take(rows)) for rows in Labels(parts, np.arange(parts.max() + 1)).members()]


def moved(masses: np.ndarray, sources: np.ndarray) -> np.ndarray:
    return masses[None] if masses.min() == masses.max() else masses.take(sources)


class PseudoValues(Reader):
    """Means, and whatever is a mean of pseudo-values. A ratio has Fieller's t."""

    def _prepare(self) -> None:
        self._mass, bounds = self._masses(), self.statistic.bounds
        self._event = one_event(self.statistic, self.sample)[:, None, None, None]
        self._unseen = np.zeros(self.units.n_cells)  # the variance that delayed entry may hide
        self._totals = self._slot_totals()
        self.span = float(np.ptp(bounds)) if np.isfinite(bounds).all() else np.inf
        self.overhead = 2 * self._totals.size + len(self._totals) * self.units.n_cells**2

    def _slot_totals(self) -> np.ndarray:
        """(m, slots) totals, about the `origin` that this sets."""
        if isinstance(self.statistic, Mean):
            self.origin = middle(self.sample.values)[:, None]
            return self.units.totals(self.sample.values.T - self.origin)
        self.origin, cells, influence = np.zeros((1, 1)), self._cells(), np.empty((1, self.sample.n))
        estimates = np.empty(len(cells))
        for part, (rows, cell) in enumerate(cells):
            estimates[part], influence[0, rows] = estimate_and_influence(self.statistic, cell)
        if self.sample.design.truncated:
            at_stake = 1 - estimates if self.sample.causes is not None else estimates
            self._unseen = (at_stake**2 * [early_variance(cell) for _, cell in cells]) @ self.means.shares**2
        parts, whole = self.means.parts, self.means.masses_of_parts(self._mass)
        return estimates[parts] * self._mass + self.units.totals(influence) * whole[parts]

    def _moved_totals(self, sources: np.ndarray, masses: np.ndarray) -> np.ndarray:
        return self._totals.take(sources, axis=1)

    def one_event(self, index: int) -> float:
        return self._event[index].item()

    def slot_means(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """And the masses. Slots whose rows are all equal get the same, in spite of rounding."""
        means = self._totals[index] / self._mass
        step = 1e-12 * np.abs(means).max() or 1.0
        return np.round(means / step) * step, self._mass

    def is_positive(self) -> bool:
        """Whether every arrangement gives estimates that have logarithms."""
        return bool((self._totals + self.origin * self._mass > 0).all())

    def summarise(self, sources: np.ndarray) -> Summary:
        masses = moved(self._mass, sources)
        estimates, deviations = self.means(self._moved_totals(sources, masses), masses)
        blocks = self.means.blocks(deviations)
        if self._event.any():  # the variance of one more event, so that a cell without any is not certain
            for cell, count in enumerate(self.units.per_cell().tolist()):
                mass = (masses @ (self.units.cells == cell))[:, None, None]
                blocks.append(
                    Block(
                        np.array([cell]),
                        np.square(self._event / mass),
                        max(count - 1, 1),
                    )
                )
        return Summary(estimates, blocks)

    @cached_property
    def unmoved(self) -> Summary:
        """With what delayed entry may hide. Rearranged pseudo-values hide nothing, so they do without."""
        with np.errstate(all="ignore"):
            estimates, blocks = self.summarise(np.arange(len(self.units.cells))[None])
        for cell in np.flatnonzero(self._unseen).tolist():
            df = max(self.units.per_cell()[cell] - 1, 1)
            blocks.append(Block(np.array([cell]), np.full((1, 1, 1, 1), self._hidden(cell)), df))
        return Summary(estimates, blocks)

    def _hidden(self, cell: int) -> float:
        return float(self._unseen[cell])

    def t_statistic(self, summary: Summary, contrast: Contrast) -> TStatistic:
        return summary.contrast(self.weights(contrast))

    def observed(self, contrast: Contrast) -> list[TFunction]:
        return [
            partial(self._t_at, self.unmoved.pick((i, 0)), origin, contrast)
            for i, origin in enumerate(self.origin[:, 0])
        ]

    def of_cells(self, summary: Summary) -> Summary:
        return summary

    def weights(self, contrast: Contrast, factor: float = 1.0) -> np.ndarray:
        other, reference = (
            np.bincount(side, minlength=self.units.n_cells) for side in zip(*contrast, strict=True)
        )
        return (other - factor * reference) / len(contrast)

    def _t_at(self, summary: Summary, origin: float, contrast: Contrast, value: float) -> TStatistic:
        if self.ratio:
            return summary.contrast(self.weights(contrast, value), (value - 1) * origin)
        return summary.contrast(self.weights(contrast), value)


class LogPseudoValues(PseudoValues):
    """The same on the log scale, where ratios are differences and so can be averaged over other factors."""

    def summarise(self, sources: np.ndarray) -> Summary:
        return super().summarise(sources).on_log_scale(self.origin[..., None])

    def _hidden(self, cell: int) -> float:
        own = self.units.cells == cell
        return super()._hidden(cell) / (self._totals[0, own].sum() / self._mass[own].sum()) ** 2

    def _t_at(self, summary: Summary, origin: float, contrast: Contrast, value: float) -> TStatistic:
        return summary.contrast(self.weights(contrast), np.log(value))
