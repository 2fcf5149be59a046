"""Restricted means and survival at a time, with Greenwood's variance.

References
----------
- Royston and Parmar (2013). Restricted mean survival time: an alternative to the hazard ratio for the design
  and analysis of randomized trials with a time-to-event outcome. BMC Medical Research Methodology 13, 152.
"""

from typing import Any

import numpy as np

from ..._data.curves import SAME_TIME
from ..._data.kaplan_meier import RiskTable, product_limit
from ..._data.sample import Sample
from .means import Welch
from .pivot import sorted_rows
from .shares import MiettinenNurminen


class WelchRestrictedMeans(Welch):
    """Greenwood's variance, with that of one more event, so that a group without any is not certain."""

    def __init__(self, statistic: Any, sample: Sample, ratio: bool) -> None:
        super().__init__(statistic, sample, ratio)
        table, horizon = RiskTable(sample), statistic.until
        self._order, self._times = table.order, np.minimum(table.times, horizon)
        self._event = table.event & (table.times < horizon)
        self._horizon = horizon
        self._typical_loss = horizon - (self._times[self._event].mean() if self._event.any() else horizon / 2)

    def summarise(self, groups: list[np.ndarray]) -> list[Any]:
        found = []
        for group in groups:
            rows, event, survival, greenwood = _curves(group, self._order, self._event)
            n, times = rows.shape[1], self._times[rows]
            strips = survival * np.diff(times, axis=1, append=self._horizon)
            rest = np.cumsum(strips[:, ::-1], axis=1)[:, ::-1]
            variance = (rest**2 * event) @ greenwood
            variance += (survival[:, -1] * self._typical_loss / n) ** 2
            variance *= n / (n - 1) if n > 1 else np.nan
            found.append(((times[:, 0] + rest[:, 0])[None], variance[None], n, 0.0))
        return found

    @property
    def one_event(self) -> float:  # type: ignore[override]
        return float(self._typical_loss)

    def row_values(self, index: int) -> np.ndarray:
        return ((self._times - self._horizon) * self._event)[self._order.argsort()]


class SurvivalScore(MiettinenNurminen):
    """A chance of survival is worth as many rows as would give Greenwood's variance."""

    def __init__(self, statistic: Any, sample: Sample, ratio: bool) -> None:
        self.ratio, table, time = ratio, RiskTable(sample), statistic.until
        self._order, self._event = table.order, table.event & (table.times <= time * (1 + SAME_TIME))
        self._followed = table.times >= time * (1 - SAME_TIME)

    def summarise(self, groups: list[np.ndarray]) -> list[Any]:
        found = []
        for group in groups:
            rows, event, curves, greenwood = _curves(group, self._order, self._event)
            survival, before_last = curves[:, -1], curves[:, -2] if rows.shape[1] > 1 else 1.0
            worth = (1 - survival) / (survival * (event[:, :-1] @ greenwood[:-1]))
            # At either end Greenwood's variance is 0, and Peto's count stands in.
            worth = np.where(survival == 1, np.maximum(self._followed[rows].sum(axis=1), 1), worth)
            found.append((survival[None], np.where(survival == 0, 1 / before_last, worth)[None]))
        return found

    def row_values(self, index: int) -> np.ndarray:
        return 1.0 - self._event[self._order.argsort()]


def _curves(group: np.ndarray, order: np.ndarray, events: np.ndarray) -> tuple[np.ndarray, ...]:
    """A group's (b, size) sorted rows, events and survival; and Greenwood's 1 / (r (r - 1)) at each."""
    rows = sorted_rows(group, order)
    event, risk = events[rows], np.arange(rows.shape[1], 0, -1.0)
    return rows, event, product_limit(event, risk), 1 / (risk * np.maximum(risk - 1, 1))
