"""The log-rank score with its variance between units, which is worked out afresh for every arrangement.

References
----------
- Lin and Wei (1989). The robust inference for the Cox proportional hazards model. JASA 84, 1074-1078.
"""

from functools import partial

import numpy as np
from scipy import sparse

from ..._data.batch import Batch
from ..._data.sample import Sample
from ..._data.units import Units, may_change_state
from ..._engine.replicate import Plan
from ..permutation.arrangements import Swaps
from ..permutation.gray import Gray
from ..permutation.log_rank import AMPLE_EVENTS, LogRank
from .moves import Moves


class UnitLogRank(LogRank):
    """A row's part in the score is its event less those expected of it, against the groups' shares.

    The covariance is the sum over the units of the products of their rows' parts. The states of a subject
    follow one another, so they cannot be shuffled; its whole part gets a random sign instead.
    """

    @property
    def is_ample(self) -> bool:
        return super().is_ample and self._units.per_cell().min() >= 20 * AMPLE_EVENTS

    def shuffled(self, plan: Plan) -> tuple[Batch, bool]:
        if self.method == "permutation":
            return Moves(self._units).evaluate(self._from_sources, 1, plan, 4 * self.overhead)
        labels, others = self._labels[None], self._others()
        parts = self._parts(labels, others, self._shares_and_events(labels, others)[0])[:, 0]
        return Swaps(self._units.n).evaluate(partial(self._from_signs, parts), 1, plan)

    def _from_signs(self, parts: np.ndarray, swaps: np.ndarray) -> Batch:
        by_unit = np.swapaxes(parts, 1, 2)
        covariance = np.repeat((parts @ by_unit)[:, None], len(swaps), axis=1)
        with np.errstate(all="ignore"):
            return Batch(self._chi_squares((1.0 - 2 * swaps[:, ::2]) @ by_unit, covariance).max(axis=0)[None])

    def _from_sources(self, sources: np.ndarray) -> Batch:
        cells = np.empty(sources.shape, dtype=self._labels.dtype)
        np.put_along_axis(cells, sources, self._units.cells[None], axis=1)
        return self.from_labels(cells.take(self._units.slots_of_rows, axis=1))

    def _covariance(self, labels: np.ndarray, codes: list[int], shares: np.ndarray) -> np.ndarray:
        parts = self._parts(labels, codes, shares)
        return parts @ np.swapaxes(parts, -1, -2)

    def _parts(self, labels: np.ndarray, codes: list[int], shares: np.ndarray) -> np.ndarray:
        """(weightings, b, groups, units) what each unit adds to the score."""
        members = labels[:, None, self._firsts] == np.array(codes, labels.dtype)[:, None]
        shares, found = shares.reshape(-1, shares.shape[-1]), []
        for weights, residuals in zip(self._weights, self._residuals, strict=True):
            expected = np.cumsum(shares * (weights * self._deaths / self._risk), axis=1)
            parts = (members * residuals).reshape(len(shares), -1) @ self._add_slots
            parts += expected @ self._at_risk - (shares * weights) @ self._events
            found.append(parts.reshape(len(labels), len(codes), -1))
        return np.array(found)

    def _load(self, sample: Sample) -> None:
        super()._load(sample)
        self._units = units = Units(sample)
        self.method = "sign_flips" if may_change_state(sample) else "permutation"
        self._firsts = np.unique(units.slots_of_rows, return_index=True)[1]
        of_rows, (first, last), seen = units.of_slots[units.slots_of_rows], self._stretches, sample.observed

        def by_unit(reached: np.ndarray) -> sparse.csr_array:
            """(times, units) how many rows have reached just so many of the times."""
            cells = (reached[reached > 0] - 1, of_rows[reached > 0])
            return sparse.csr_array((np.ones(len(cells[0])), cells), shape=(len(self._risk), units.n))

        self._at_risk, self._events = by_unit(last) - by_unit(first), by_unit(last * seen)
        slots = np.arange(len(units.cells))
        self._add_slots = sparse.csr_array((np.ones(len(slots)), (slots, units.of_slots)))
        weights = np.pad(self._weights, ((0, 0), (1, 0)))
        hazards = np.cumsum(weights * np.append(0, self._deaths / self._risk), axis=1)
        self._residuals = units.totals(weights[:, last] * seen - hazards[:, last] + hazards[:, first])


class UnitGray(Gray, UnitLogRank):
    """Gray's statistic, with whole units rearranged."""
