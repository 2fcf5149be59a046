"""Sums over the risk sets of a Cox model, for a block of resamples at once."""

import numpy as np
from scipy import sparse

from ..._common.pickling import Stored
from ..._data.sample import Sample


class RiskSets(Stored):
    """Each stratum's rows from the last time to the first, with the events after the censorings of a time.

    A risk set is then a running sum, less another over the rows that have yet to enter.
    """

    def __init__(self, sample: Sample, drawn_whole: bool) -> None:
        times, self.drawn_whole = sample.values[:, 0], drawn_whole
        strata = np.zeros(sample.n, np.intp) if sample.strata is None else sample.strata.codes
        self.order = np.lexsort((sample.observed, -times, strata))
        times, strata, self.seen = times[self.order], strata[self.order], sample.observed[self.order]
        self.starts = np.flatnonzero(np.diff(strata, prepend=-1))
        self.ends = np.append(self.starts[1:], sample.n)
        events = np.flatnonzero(self.seen)
        new = (np.diff(times[events], prepend=np.inf) != 0) | (np.diff(strata[events], prepend=-1) != 0)
        self.ties = np.flatnonzero(new)  # where, among the events, those of each time begin
        self.firsts = events[self.ties]
        self.lasts = self.firsts + np.diff(self.ties, append=len(events)) - 1
        self.floors = self.starts[self.starts.searchsorted(self.firsts, side="right") - 1]
        self.by_entry = self.waiting = None
        if sample.entry is not None and sample.design.truncated:
            distinct, ranks = np.unique(-np.append(sample.entry[self.order], times), return_inverse=True)
            entries, exits = ranks.reshape(2, -1) + strata * len(distinct)
            self.by_entry = np.argsort(entries, kind="stable")
            self.waiting = entries[self.by_entry].searchsorted(exits[self.firsts], side="right") - 1

    def running(self, values: np.ndarray, backwards: bool = False) -> np.ndarray:
        """Running sums of (b, n, c) values within each stratum, in place.

        One sum through all the strata would lose a small risk in the rounding of the large ones before it.
        """
        sizes, way = self.ends - self.starts, -1 if backwards else 1
        if len(sizes) <= sizes.max():
            for start, end in zip(self.starts.tolist(), self.ends.tolist(), strict=True):
                own = values[:, start:end][:, ::way]
                np.cumsum(own, axis=1, out=own)
            return values
        for place in range(1, sizes.max()):
            rows = (self.ends - 1 if backwards else self.starts)[sizes > place] + way * place
            values[:, rows] += values[:, rows - way]
        return values


class Terms:
    """The likelihood has a term for each event. The l-th of d at one time lacks l / d of each of their rows.

    Resamples with fewer events are filled up with terms of no weight.
    """

    def __init__(self, sets: RiskSets, counts: np.ndarray, weights: np.ndarray) -> None:
        self._sets, counts, weights = sets, counts[:, sets.order].astype(np.intp), weights[sets.order]
        self.events = counts * (weights * sets.seen)
        copies = np.ones_like(counts) if sets.drawn_whole else counts
        self.sizes = copies * weights
        deaths, masses = (
            np.add.reduceat(part[:, sets.seen], sets.ties, axis=1) for part in (copies, self.events)
        )
        (count, n), totals, deaths = counts.shape, deaths.sum(axis=1), deaths.ravel()
        cells = np.repeat(np.arange(len(deaths)), deaths)
        resamples, times = np.divmod(cells, len(sets.ties))
        self._times, tied = times, deaths[cells]
        lacking = (np.arange(len(cells)) - (np.cumsum(deaths) - deaths)[cells]) / tied
        used = np.arange(max(totals.max(), 1)) < totals[:, None]
        self.weights = np.zeros(used.shape)
        self.weights[used] = masses.ravel()[cells] / tied

        def reading(places: list[np.ndarray], shares: list[np.ndarray]) -> sparse.csr_array:
            """The matrix that takes, for each term, these shares of the running sums at these places."""
            rows = np.column_stack([own[times] for own in places])
            inside = rows >= sets.floors[times, None]
            columns = np.maximum(rows, 0) + n * resamples[:, None]
            parts = (np.column_stack(shares) * inside).ravel(), columns.ravel()
            return sparse.csr_array(
                (*parts, np.append(0, np.cumsum(used) * len(places))), (used.size, count * n)
            )

        self._exits = reading([sets.lasts, sets.firsts - 1], [1 - lacking, lacking])
        self._entries = None if sets.waiting is None else reading([sets.waiting], [np.ones(len(cells))])
        self._back = self._exits.T, None if self._entries is None else self._entries.T

    def total(self, values: np.ndarray) -> np.ndarray:
        """From (b, n, c) values of the rows, which are overwritten, to their sum in each term."""
        sets, (count, _, width) = self._sets, values.shape
        waiting = 0
        if self._entries is not None:
            waiting = self._entries @ sets.running(values[:, sets.by_entry]).reshape(-1, width)
        return (self._exits @ sets.running(values).reshape(-1, width) - waiting).reshape(count, -1, width)

    def share_out(self, values: np.ndarray) -> np.ndarray:
        """From (b, terms, c) values to each row's sum over the terms that hold it."""
        sets, (count, _, width), (exits, entries) = self._sets, values.shape, self._back
        values = values.reshape(-1, width)
        found = sets.running((exits @ values).reshape(count, -1, width), backwards=True)
        if entries is not None:
            found[:, sets.by_entry] -= sets.running(
                (entries @ values).reshape(count, -1, width), backwards=True
            )
        return found

    def at_events(self, values: np.ndarray) -> np.ndarray:
        """For the data themselves: the mean of the (terms, c) values at the time of each event."""
        return (np.add.reduceat(values, self._sets.ties) / np.bincount(self._times)[:, None])[self._times]
