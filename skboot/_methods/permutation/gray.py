"""Gray's statistic for the cumulative incidence of one cause, under shuffles of the labels.

References
----------
- Gray (1988). A class of K-sample tests for comparing the cumulative incidence of a competing risk. Annals of
  Statistics 16, 1141-1154.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._data.sample import Sample
from ...statistics._estimand import Estimand
from .log_rank import LogRank, running_counts

_TINY = 1e-30


class Counts(NamedTuple):
    """(b, groups, times) arrays, at each time with an event of any cause."""

    at_risk: np.ndarray
    wanted: np.ndarray  # events of the cause
    competing: np.ndarray
    before: np.ndarray  # the chance of no event, before that time
    after: np.ndarray
    uncensored: np.ndarray  # how many of the group would still be followed, had none had an event
    eligible: np.ndarray  # how many of those have not had the cause


class Gray(LogRank):
    """A row with a competing event stays in the risk set, and fades as its own group is censored."""

    name = "Gray's chi-square"
    honours = ("event", "causes")

    def estimand_of(self, part: str) -> Estimand:
        return Estimand(part, curve=f"cumulative incidence of cause {self.sample.layout.causes[0]}")

    def counts(self, labels: np.ndarray) -> Counts:
        members = (
            labels.take(self._by_cause, axis=1)[:, None]
            == np.arange(self._count, dtype=labels.dtype)[:, None]
        )
        passed = running_counts(members)
        start, middle, end, last = (passed.take(places, axis=2).astype(float) for places in self._places)
        at_risk, wanted, competing = last - start, middle - start, end - middle
        factors = 1 - (wanted + competing) / np.maximum(at_risk, 1)
        before = np.exp(self._earlier(np.log(np.maximum(factors, _TINY))))
        uncensored = at_risk / before
        eligible = uncensored * (1 - self._earlier(wanted / np.maximum(uncensored, _TINY)))
        return Counts(at_risk, wanted, competing, before, before * factors, uncensored, eligible)

    def _moments(self, labels: np.ndarray, codes: list[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        own = self.counts(labels)
        events, total = own.wanted.sum(axis=1, keepdims=True), own.uncensored.sum(axis=1, keepdims=True)
        expected = (own.eligible / own.eligible.sum(axis=1, keepdims=True) * events).sum(axis=2)
        rises = events / total  # of the incidence that all groups share under the null hypothesis
        left = 1 - self._earlier(rises)
        # The second axis is now the group whose score moves, and the third the group that has an event.
        direct = own.uncensored[:, codes, None] * (
            np.eye(self._count)[codes, :, None] - (own.uncensored / total)[:, None]
        )
        later = self._later(direct * (rises / np.maximum(left, 1e-10))[:, None])
        odds = np.where(own.after > 0, (left - rises) / np.maximum(own.after, _TINY), 0)[:, None]
        each = np.where(own.at_risk > 0, 1 / np.maximum(own.uncensored, _TINY), 0)[:, None]
        of_wanted, of_competing = (direct + (1 - odds) * later) * each, -odds * later * each
        covariance: Any
        if self.sample.groups is not None:
            covariance = self._between_units(labels, own, rises, of_wanted, of_competing)
        else:
            untied = 1 - (events - 1) / np.maximum(total * own.before - 1, _TINY) * (events > 1)
            variances = (
                np.maximum(untied, 0) * own.uncensored * rises,
                (1 - (own.competing - 1) / np.maximum(own.at_risk - 1, 1)) * own.competing,
            )
            flat = (len(labels), len(codes), -1)
            covariance = sum(
                (effect * variance[:, None]).reshape(flat) @ effect.reshape(flat).swapaxes(1, 2)
                for effect, variance in zip((of_wanted, of_competing), variances, strict=True)
            )
        return own.wanted.sum(axis=2)[None, :, codes], expected[None, :, codes], covariance[None]

    def _between_units(
        self,
        labels: np.ndarray,
        own: Counts,
        rises: np.ndarray,
        of_wanted: np.ndarray,
        of_competing: np.ndarray,
    ) -> np.ndarray:
        """A row's part is the effect of its own event, less those of the events that it could have had."""
        hazards = rises / own.before, own.competing / np.maximum(own.at_risk, 1)
        expected = of_wanted * hazards[0][:, None] + of_competing * hazards[1][:, None]
        expected += self._earlier(expected)
        effects = np.stack([-expected, of_wanted - expected, of_competing - expected], axis=2)
        places = (self._kinds * self._count + labels) * rises.shape[-1] + self._reached
        parts = np.take_along_axis(effects.reshape(*effects.shape[:2], -1), places[:, None], axis=2)
        summed = (parts.reshape(-1, parts.shape[-1]) @ self._add_rows).reshape(*parts.shape[:2], -1)
        return summed @ summed.swapaxes(1, 2)

    def _earlier(self, values: np.ndarray) -> np.ndarray:
        """At each time, the sum over the earlier ones of its stratum."""
        sums = np.cumsum(values, axis=-1) - values
        return sums - sums.take(self._first_times, axis=-1) if self._first_times.any() else sums

    def _later(self, values: np.ndarray) -> np.ndarray:
        sums = np.cumsum(values, axis=-1)
        return sums.take(self._last_times, axis=-1) - sums

    def _load(self, sample: Sample) -> None:
        super()._load(sample)
        assert sample.causes is not None
        self._kinds, self.overhead = np.minimum(sample.causes, 2), sample.n * self._count**2
        distinct, ranks = np.unique(sample.values[:, 0], return_inverse=True)
        strata = np.zeros(sample.n, np.intp) if sample.strata is None else sample.strata.codes
        exits = ranks + strata * len(distinct)
        keys = 3 * exits + (self._kinds - 1) % 3  # at one time: the cause, the other causes, the censorings
        self._by_cause, times = np.argsort(keys), np.unique(exits[sample.ended])
        blocks = times // len(distinct)
        edges = [3 * times, 3 * times + 1, 3 * times + 2, 3 * (blocks + 1) * len(distinct)]
        self._places = keys[self._by_cause].searchsorted(edges)
        self._first_times, self._last_times = (
            blocks.searchsorted(blocks),
            blocks.searchsorted(blocks, "right") - 1,
        )
        self._reached = np.maximum(times.searchsorted(exits, "right") - 1, 0)
        counted = (times[self._reached] <= exits) & (blocks[self._reached] == strata)
        self._add_rows = sparse.csr_array((1.0 * counted, (np.arange(sample.n), sample.unit_codes())))
