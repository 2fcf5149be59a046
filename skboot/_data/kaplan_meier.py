"""Who is at risk when, and the Kaplan-Meier curves that follow from counts of the rows."""

from typing import Any

import numpy as np

from .._common.warning import warn
from ..exceptions import UnreliableWarning
from .curves import ROUNDING, StepCurves
from .sample import Sample

_STEPS = 512


def product_limit(events: np.ndarray, at_risk: np.ndarray) -> np.ndarray:
    """Kaplan and Meier's S = prod(1 - events / at_risk), after each time along the last axis.

    References
    ----------
    - Kaplan and Meier (1958). Nonparametric estimation from incomplete observations. JASA 53, 457-481.
    """
    factors = events / at_risk
    np.subtract(1, factors, out=factors)
    return np.cumprod(factors, axis=-1, out=factors)


def just_before(survival: np.ndarray) -> np.ndarray:
    """The heights of one curve before each of its times."""
    return np.append(1, survival[:-1])


class RiskTable:
    """One column of durations sorted by time. At one time, events come first and censorings last.

    A row is at risk at t if entry < t <= exit. With competing causes, the curve is one less the cumulative
    incidence, and `at_risk` is the number that makes that a Kaplan-Meier curve.
    """

    def __init__(self, sample: Sample) -> None:
        self.order = np.lexsort((~sample.ended, ~sample.observed, sample.values[:, 0]))
        self.times = sample.values[self.order, 0]
        self.event = sample.observed[self.order]
        self.at_risk: np.ndarray = np.arange(sample.n, 0, -1)
        self.entries: np.ndarray | None = None  # sorted
        self.competing: np.ndarray | None = None
        if sample.entry is not None and sample.design.truncated:
            self._latest_first = np.argsort(sample.entry)[::-1]
            self.entries = sample.entry[self._latest_first[::-1]]
            self._not_yet = sample.n - self.entries.searchsorted(self.times)
            self.at_risk = self.at_risk - self._not_yet
        if sample.causes is not None:
            self.competing = sample.causes[self.order] > 1
            free = just_before(product_limit(self.ended, self.at_risk))
            left = 1 - np.append(0, np.cumsum(self.event * free / self.at_risk)[:-1])
            self.at_risk = self.at_risk * np.divide(left, free, out=np.ones(sample.n), where=free > 0)

    @property
    def ended(self) -> np.ndarray:
        """Which sorted rows had an event of any cause."""
        return self.event if self.competing is None else self.event | self.competing

    @property
    def start(self) -> float:
        """When the first row came under observation."""
        return 0.0 if self.entries is None else float(self.entries[0])

    @property
    def is_plain(self) -> bool:
        return self.entries is None and self.competing is None

    def at_risk_and_after(self) -> np.ndarray:
        """`at_risk`, and then what is left of it after the last row."""
        return np.append(self.at_risk, max(self.at_risk[-1] - self.event[-1], 0) * self.ended[-1])

    def early_weights(self) -> np.ndarray | None:
        """At even steps until the risk set is largest, by how much an event would weigh more than then."""
        if self.entries is None:
            return None
        sizes = np.arange(1, len(self.times) + 1) - self.times.searchsorted(self.entries, side="right")
        steps = np.linspace(self.start, self.entries[sizes.argmax()], 2 * _STEPS + 1)[1::2]
        risk = self.entries.searchsorted(steps, side="right") - self.times.searchsorted(steps)
        return np.maximum(1 / np.maximum(risk, 1) - 1 / sizes.max(), 0)

    def kaplan_meier(self, counts: np.ndarray | None = None) -> StepCurves:
        """The curve of each (b, n) vector of counts or weights on the unsorted rows, or of the data."""
        counts = np.ones((1, len(self.times))) if counts is None else counts
        # From the last row backwards, the running total is the number at risk.
        backwards, ended = counts.take(self.order[::-1], axis=1), self.ended
        columns = len(self.times) - 1 - np.flatnonzero(ended)
        at_risk, leaving = np.cumsum(backwards, axis=1).take(columns, axis=1), backwards.take(columns, axis=1)
        if self.entries is not None:
            waiting = np.pad(np.cumsum(counts.take(self._latest_first, axis=1), axis=1), ((0, 0), (1, 0)))
            at_risk = np.maximum(at_risk - waiting.take(self._not_yet[ended], axis=1), leaving)
        survival = product_limit(leaving, np.maximum(at_risk, 1e-300))
        if self.competing is not None:  # Aalen and Johansen: each fall goes to its own cause
            changes = np.diff(survival, axis=1, prepend=1.0)[:, self.event[ended]]
            survival = np.maximum(1 + np.cumsum(changes, axis=1), 0)
        last_seen = self.times[::-1][(backwards > 0).argmax(axis=1)]
        return StepCurves(self.times[self.event], survival, last_seen)

    def warn_of_gaps(self, where: str, until: float = np.inf) -> None:
        """Warn if, up to a time, the last row at risk leaves before later ones have entered."""
        if self.entries is None:
            return
        alone = (np.arange(len(self.times), 0, -1) - self._not_yet == 1) & (self._not_yet > 0)
        next_entry = self.entries.take(len(self.times) - self._not_yet, mode="clip")
        gaps = np.flatnonzero(alone & (self.ended | (next_entry > self.times)) & (self.times <= until))
        if len(gaps):
            row = gaps[self.ended[gaps].argmax()]
            effect = (
                "survival falls to 0 there, and the later rows count for nothing"
                if self.ended[row]
                else f"events from then until {next_entry[row]:g} cannot be seen, and survival is too high"
            )
            warn(
                f"The risk set{where} is empty at time {self.times[row]:g}, when {self._not_yet[row]} row(s) "
                f"have yet to enter. So {effect}. Start from a later time at which several are at risk: "
                "keep the rows that exit after it, and raise earlier entries to it.",
                UnreliableWarning,
            )


class LeaveOneOut:
    """The n Kaplan-Meier curves that each lack one row, without forming them.

    Without sorted row i, the curve follows `before` up to that row, and `scale[i] * after` from it on.
    Results are in the order of the unsorted rows.
    """

    def __init__(self, table: RiskTable) -> None:
        self._table = table
        risk = table.at_risk
        self._before = product_limit(table.event, np.maximum(risk - 1, 1))
        self._after = product_limit(table.event, risk)
        self._scale = just_before(self._before) / np.where(self._after > 0, self._after, 1)
        self._before_last = self._before[-2]

    def crossing(self, level: float) -> np.ndarray:
        rows, n = np.arange(len(self._after)), len(self._after)
        early = np.count_nonzero(self._before > level + ROUNDING)
        with np.errstate(divide="ignore"):
            late = np.searchsorted(-self._after, -(level + ROUNDING) / self._scale)
        late[-1] = n
        return self._unsort(np.append(self._table.times, np.inf)[np.where(early < rows, early, late)])

    def weighted_sum(self, weights: np.ndarray) -> np.ndarray:
        """The sum of each curve's heights just after each sorted row, times these weights."""
        head = np.append(0, np.cumsum(weights * self._before)[:-1])
        tail = self._scale * np.cumsum((weights * self._after)[::-1])[::-1]
        tail[-1] = weights[-1] * self._before_last
        return self._unsort(head + tail)

    def _unsort(self, values: np.ndarray) -> np.ndarray:
        unsorted = np.empty_like(values)
        unsorted[self._table.order] = values
        return unsorted


def fit_kaplan_meier(sample: Sample, level: float, label: str = "KM_estimate") -> Any:
    """lifelines' fitter for the observed data; a dict of them for several columns, or for groups."""
    from lifelines import KaplanMeierFitter

    if sample.k > 1:
        columns = zip(sample.layout.names, sample.columns(), strict=True)
        return {
            name: fit_kaplan_meier(column, level)
            for name, column in columns
            if name not in sample.layout.text
        }
    if sample.has_groups_to_compare():
        return {name: fit_kaplan_meier(group, level, str(name)) for name, group in sample.by_group().items()}
    with np.errstate():  # lifelines changes numpy's error state and does not restore it
        fitter = KaplanMeierFitter(alpha=1 - level)
        return fitter.fit(sample.values[:, 0], sample.ended, entry=sample.entry, label=label)
