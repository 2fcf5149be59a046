"""The weighted log-rank statistic of two or more groups, under shuffles of their labels."""

import numpy as np

from ..._common.warning import warn
from ..._data.batch import Batch
from ..._data.checks import check_design, require_labels
from ..._data.kaplan_meier import RiskTable, just_before, product_limit
from ..._data.sample import Sample
from ..._engine.replicate import Plan
from ...exceptions import InvalidDataError, UnreliableWarning
from .independence import Shuffled

AMPLE_EVENTS = 25  # with as many, the score's skewness is at most 0.2
_NOISE = 1e-10  # a variance that is this small beside the events' own is rounding error


class LogRank(Shuffled):
    """The largest chi-square over the (rho, gamma) weightings.

    With a `direction`, of 1 or -1, each is first given a sign: it is positive if the group that is not the
    reference has fewer events than expected, or for -1 more. Of d events among r at risk, a group with the
    share p of those expects d p, with the variance d p (1 - p) (r - d) / (r - 1).

    References
    ----------
    - Neuhaus (1993). Conditional rank tests for the two-sample problem under random censorship. Annals of
      Statistics 21, 1760-1779.
    """

    name = "log-rank chi-square"
    honours = ("event", "entry")
    method = "permutation"

    def __init__(self, weightings: list[tuple[float, float]], reference: int, direction: int) -> None:
        self.weightings, self.reference, self.direction = weightings, reference, direction

    def split_columns(self, sample: Sample) -> list[Sample]:
        return sample.columns()

    def check(self, sample: Sample, where: str) -> None:
        sample.require_numbers("A log-rank test")
        sample.require_durations("a log-rank test")
        require_labels(sample)
        if sample.groups is not None:
            for label, part in sample.by_group().items():
                check_design(part, f"{where} in group {label!r}", events=False)
        if any(map(any, self.weightings)):  # the weights come from the curve of each stratum
            for rows in [np.arange(sample.n)] if sample.strata is None else sample.strata.members():
                RiskTable(sample.take(rows)).warn_of_gaps(where)

    def try_out(self) -> None:
        variances = np.diagonal(self._moments(self.codes()[None], list(range(self._count)))[2], 0, -2, -1)
        silent = np.flatnonzero((variances[:, 0] <= self._noise).all(axis=0))
        assert self.sample.y is not None
        names = [self.sample.y.names()[code] for code in silent]
        if len(names) == self._count:
            raise InvalidDataError(
                "The groups cannot be compared: no event that has any weight occurs while two of them are "
                "at risk together" + " in one stratum" * (self.sample.strata is not None) + "."
            )
        if names:
            warn(
                f"No event occurs while group(s) {names} are at risk together with another, so the test "
                "says nothing of them.",
                UnreliableWarning,
            )

    @property
    def is_ample(self) -> bool:
        """Whether the rows are slow to shuffle, and every group expects enough events to do without."""
        if not self.sample.design.has_many_rows or len(self.weightings) > 1:
            return False
        shares = self._shares_and_events(self._labels[None], list(range(self._count)))[0][0]
        parts = shares * (1 - shares) * self._variances[0]
        squares = self._weights[0] ** 2
        return bool((parts.sum(axis=1) ** 2 > AMPLE_EVENTS * (parts @ squares)).all())

    def in_large_samples(self, plan: Plan, column: int) -> Batch:
        """Draws from the chi-square distribution that the shuffled statistic then has.

        Each column has its own, or `adjust="max_t"` would take them all for one test.
        """
        covariance = self._moments(self._labels[None], self._others())[2][0, 0]
        rank = np.linalg.matrix_rank(covariance, self._noise.item())  # some groups may never share a stratum
        scores = plan.generator(column).standard_normal((rank, plan.n_resamples))
        return Batch((np.square(scores).sum(axis=0) * (np.sign(scores[0]) if self.direction else 1))[None])

    def from_labels(self, labels: np.ndarray) -> Batch:
        return Batch(self._each(labels).max(axis=0)[None])

    def strongest(self) -> int:
        """Which weighting gives the statistic of the data."""
        return int(self._each(self._labels[None])[:, 0].argmax())

    def observed_and_expected(self) -> tuple[np.ndarray, np.ndarray]:
        """Each group's events, under that weighting."""
        observed, expected, _ = self._moments(self._labels[None], list(range(self._count)))
        weighting = self.strongest()
        return observed[weighting, 0], expected[weighting, 0]

    def variance(self) -> float:
        """That of the score of two groups, under the first weighting."""
        return float(self._moments(self._labels[None], self._others())[2][0, 0, 0, 0])

    def _each(self, labels: np.ndarray) -> np.ndarray:
        observed, expected, covariance = self._moments(labels, self._others())
        return self._chi_squares(observed - expected, covariance)

    def _others(self) -> list[int]:
        return [code for code in range(self._count) if code != self.reference]

    def _chi_squares(self, excess: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        """(weightings, b) values. Each group in turn is taken out of the later ones, in place."""
        total = np.zeros(excess.shape[:2])
        for g in range(excess.shape[-1]):
            variance = np.where(covariance[..., g, g] > self._noise, covariance[..., g, g], np.inf)
            total += excess[..., g] ** 2 / variance
            slopes = covariance[..., g + 1 :, g] / variance[..., None]
            excess[..., g + 1 :] -= slopes * excess[..., g, None]
            covariance[..., g + 1 :, g + 1 :] -= slopes[..., None] * covariance[..., None, g, g + 1 :]
        return total * np.sign(-self.direction * excess[..., 0]) if self.direction else total

    def _moments(self, labels: np.ndarray, codes: list[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(weightings, b, groups) events observed and expected, and the covariance of their differences."""
        shares, events = self._shares_and_events(labels, codes)
        observed, expected = events @ self._weights.T, shares @ (self._weights * self._deaths).T
        covariance = self._covariance(labels, codes, shares)
        return np.moveaxis(observed, -1, 0), np.moveaxis(expected, -1, 0), covariance

    def _shares_and_events(self, labels: np.ndarray, codes: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """Each group's (b, groups, times) share of the rows at risk, and its events."""
        members = labels.take(self._by_exit, axis=1)[:, None] == np.array(codes, labels.dtype)[:, None]
        entered = left = running_counts(members)
        if self._by_entry is not None:
            entered = running_counts(labels.take(self._by_entry, axis=1)[:, None] == np.array(codes)[:, None])
        gone = left.take(self._n_left, axis=2)
        shares = (entered.take(self._n_entered, axis=2) - gone) / self._risk
        events = left.take(self._n_left + self._deaths, axis=2) - gone
        return shares, events

    def _covariance(self, labels: np.ndarray, codes: list[int], shares: np.ndarray) -> np.ndarray:
        covariance = np.empty((len(self._weights), len(labels), len(codes), len(codes)))
        diagonal = range(len(codes))
        for matrix, variances in zip(covariance, self._variances, strict=True):
            weighted = shares * variances
            matrix[:] = -weighted @ shares.transpose(0, 2, 1)
            matrix[:, diagonal, diagonal] += weighted.sum(axis=2)
        return covariance

    def _load(self, sample: Sample) -> None:
        """Times become ranks, with each stratum's after those of the one before. So one count serves all."""
        assert sample.y is not None
        self._count = len(sample.y.levels)
        self._labels = sample.y.codes.astype(np.min_scalar_type(self._count))
        self.overhead = sample.n * (self._count - 1)
        entry = sample.entry if sample.entry is not None else np.full(sample.n, -1.0)
        distinct, ranks = np.unique(np.append(entry, sample.values[:, 0]), return_inverse=True)
        strata = 0 if sample.strata is None else sample.strata.codes
        entries, exits = ranks.reshape(2, -1) + strata * len(distinct)
        self._by_exit = np.lexsort((~sample.observed, exits))
        self._by_entry = np.argsort(entries) if sample.design.truncated else None
        times, self._deaths = np.unique(exits[sample.observed], return_counts=True)
        # How many of the times had passed when each row entered, and when it left.
        self._stretches = times.searchsorted([entries, exits], side="right")
        self._n_entered = np.sort(entries).searchsorted(times)
        self._n_left = exits[self._by_exit].searchsorted(times)
        self._risk = risk = (self._n_entered - self._n_left).astype(float)

        before = np.ones(len(times))
        if any(map(any, self.weightings)):
            for own in np.split(np.arange(len(times)), np.flatnonzero(np.diff(times // len(distinct))) + 1):
                before[own] = just_before(product_limit(self._deaths[own], risk[own]))
        self._weights = np.array([before**rho * (1 - before) ** gamma for rho, gamma in self.weightings])
        self._variances = self._weights**2 * self._deaths * (risk - self._deaths) / np.maximum(risk - 1, 1)
        self._noise = _NOISE * self._variances.sum(axis=1, keepdims=True)


def running_counts(members: np.ndarray) -> np.ndarray:
    """How many of the first 0, 1, ..., n rows belong to each group."""
    counts = np.zeros((*members.shape[:2], members.shape[2] + 1), dtype=np.int32)
    np.cumsum(members, axis=2, out=counts[..., 1:])
    return counts
