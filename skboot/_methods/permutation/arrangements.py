"""The one way to rearrange: labels change places among the units of each block.

For independent groups a unit is a row or a cluster, and a block is a stratum. For pairs a block is a subject,
whose two conditions change places, which flips the sign of their difference.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np

from ..._common.workers import map_blocks
from ..._data.batch import Batch, join
from ..._data.sample import Labels, Layout, Sample
from ..._engine.replicate import Plan, replicate
from ...exceptions import InvalidDataError
from ...resamplers._permutation import PermutationResampler
from ...statistics._statistic import Statistic

_CELLS_AT_ONCE = 2**17
_MOST_KEPT = 2**25  # labels

Read: TypeAlias = Callable[[np.ndarray], Batch]  # a statistic's values from (b, rows) labels


class LastShuffles:
    """The shuffles that one column drew, for the next that would draw the same. A pickle holds none."""

    kept: tuple[Any, np.ndarray] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()


class Arrangements:
    """`units` has a row for each unit, with its block as the stratum. `of_rows` gives each row's unit."""

    def __init__(self, labels: np.ndarray, units: Sample, of_rows: np.ndarray | None = None) -> None:
        self._labels, self._units = labels.astype(np.min_scalar_type(labels.max(initial=0))), units
        self._of_rows = of_rows

    @classmethod
    def of(cls, sample: Sample, labels: np.ndarray) -> "Arrangements":
        """Those of the rows' labels, within the sample's strata and between its whole clusters."""
        clusters = sample.groups
        if clusters is not None:
            mixed = labels != labels[clusters.firsts][clusters.codes]
            if mixed.any():
                raise InvalidDataError(
                    f"y varies within cluster {clusters.decode()[mixed].tolist()[0]!r} of groups, so whole "
                    "clusters cannot be shuffled. To shuffle within pairs or blocks, pass them as strata."
                )
            labels, sample = labels[clusters.firsts], replace(sample.take(clusters.firsts), groups=None)
        blocks = sample.unit_strata()
        if (labels == labels[blocks.firsts][blocks.codes]).all():
            where = "" if sample.strata is None else " within any stratum"
            raise InvalidDataError(f"y does not vary{where}, so there is nothing to shuffle.")
        return cls(labels, sample, None if clusters is None else clusters.codes)

    def evaluate(
        self, read: Read, n_values: int, plan: Plan, overhead: int = 0, last: LastShuffles | None = None
    ) -> tuple[Batch, bool]:
        """A statistic's values, and whether they are those of all arrangements, the observed one included.

        All are used if there are at most `n_resamples`. `overhead` is as for a `Statistic`.
        """
        if self._of_rows is not None:
            read, overhead = partial(_read_at, read, self._of_rows), overhead + len(self._of_rows)
        steps = self._steps(plan.n_resamples)
        if steps is None and last is not None and len(self._labels) * plan.n_resamples <= _MOST_KEPT:
            shuffles = self._shuffles(last, plan, n_values + overhead)
            chunk = max(1, 2 * _CELLS_AT_ONCE // len(self._labels))
            with np.errstate(all="ignore"):
                return join([read(shuffles[i : i + chunk]) for i in range(0, len(shuffles), chunk)]), False
        if steps is None:
            return self._at_random(read, n_values, plan, overhead), False
        total = math.prod(len(step.choices) for step in steps)
        chunk = max(1, _CELLS_AT_ONCE // (len(self._labels) + overhead + 1))
        with np.errstate(all="ignore"):
            numbers = (np.arange(start, min(start + chunk, total)) for start in range(0, total, chunk))
            return join([read(self._numbered(some, steps, total)) for some in numbers]), True

    def _at_random(self, read: Read, n_values: int, plan: Plan, overhead: int) -> Batch:
        statistic = _OfLabels(partial(_read_in_order, read, self._labels), n_values, overhead)
        return replicate(PermutationResampler().fitted_on(self._units), statistic, plan)[0]

    def _shuffles(self, last: LastShuffles, plan: Plan, cost: int) -> np.ndarray:
        """The (b, units) labels that a statistic of this cost is given, which decides the size of a chunk."""
        strata = self._units.unit_strata().codes
        key = self._labels.tobytes(), strata.tobytes(), plan.seed, plan.n_resamples, cost
        kept = last.kept
        if kept is None or kept[0] != key:
            count = len(self._labels)
            drawn = self._at_random(lambda labels: Batch(labels.T), count, plan, cost - count)
            kept = last.kept = key, np.ascontiguousarray(drawn.value.T)
        return kept[1]

    def _steps(self, limit: int) -> list["_Step"] | None:
        """The choices that make up an arrangement; None if they make more than `limit`."""
        total, steps, (order, starts, sizes) = 1, [], self._units.unit_strata().runs
        for start, free in zip(starts.tolist(), sizes.tolist(), strict=True):
            members = order[start : start + free]
            labels, counts = np.unique(self._labels[members], return_counts=True)
            for label, count in zip(labels[:-1], counts[:-1].tolist(), strict=True):
                # A choice among more than 64 on both sides is past any limit, and slow to count.
                total *= math.comb(free, min(count, free - count, 64))
                if total > limit:
                    return None
                steps.append(_Step(members, label, labels[-1], free, count))
                free -= count
        return steps

    def _numbered(self, numbers: np.ndarray, steps: list["_Step"], total: int) -> np.ndarray:
        """(b, units) labels. Each step takes one digit of the arrangement's number."""
        labels = np.tile(self._labels, (len(numbers), 1))
        for step in steps:
            labels[:, step.members] = step.last
        for step in steps:
            total //= len(step.choices)
            block = labels[:, step.members]
            chosen = step.chosen(numbers // total % len(step.choices))
            block[block == step.last] = np.where(chosen, step.label, step.last).ravel()
            labels[:, step.members] = block
        return labels


class Swaps(Arrangements):
    """Blocks of two units, labelled 0 and 1. One random bit shuffles such a block."""

    def __init__(self, n_blocks: int) -> None:
        units, blocks = np.arange(2 * n_blocks), np.arange(n_blocks)
        sample = Sample(np.empty((len(units), 0)), Layout((), ()), strata=Labels(units // 2, blocks))
        super().__init__(units % 2, sample)

    def _steps(self, limit: int) -> list["_Step"] | None:
        return None if len(self._labels) // 2 > math.log2(limit) else super()._steps(limit)

    def _at_random(self, read: Read, n_values: int, plan: Plan, overhead: int) -> Batch:
        step = max(1, 2 * _CELLS_AT_ONCE // len(self._labels))
        counts = [min(step, plan.n_resamples - done) for done in range(0, plan.n_resamples, step)]
        work = partial(self._chunk, read, plan, counts)
        return join(list(map_blocks(work, counts, plan.n_jobs, plan.verbose, " resamples")))

    def _chunk(self, read: Read, plan: Plan, counts: list[int], index: int) -> Batch:
        bits = plan.generator(index).integers(2, size=(len(self._labels) // 2, counts[index]), dtype=np.int8)
        return read(np.stack([bits, 1 - bits], axis=1).reshape(len(self._labels), -1).T)


@dataclass
class _Step:
    """`count` of the `free` places of a block, which still hold its `last` label, get this `label`."""

    members: np.ndarray
    label: Any
    last: Any
    free: int
    count: int

    @cached_property
    def choices(self) -> np.ndarray:
        """Each choice by the places that it takes, or by those that it leaves if they are fewer."""
        listed = np.array(list(combinations(range(self.free), min(self.count, self.free - self.count))))
        return listed[::-1] if 2 * self.count > self.free else listed

    def chosen(self, numbers: np.ndarray) -> np.ndarray:
        listed = np.zeros((len(numbers), self.free), dtype=bool)
        np.put_along_axis(listed, self.choices[numbers], True, axis=1)
        return ~listed if 2 * self.count > self.free else listed


class _OfLabels(Statistic):
    """Lets the engine draw shuffles as it draws resamples, in seeded blocks."""

    reads, n_values = ("rows",), 0

    def __init__(self, read: Read, count: int, cost: int) -> None:
        self._read, self.n_values, self.overhead = read, count, cost

    def from_rows(self, rows: np.ndarray) -> Batch:
        return self._read(rows)

    def settle(self, batch: Batch) -> None:
        """The values stay as they are."""


def _read_in_order(read: Read, labels: np.ndarray, orders: np.ndarray) -> Batch:
    return read(labels.take(orders))


def _read_at(read: Read, units: np.ndarray, labels: np.ndarray) -> Batch:
    return read(labels.take(units, axis=1))
