"""Cox's partial likelihood, with Efron's rule for ties.

References
----------
- Efron (1977). The efficiency of Cox's likelihood function for censored data. JASA 72, 557-565.
"""

from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._data.sample import Sample
from .base import Likelihood, Parts, Surface, Working
from .risk_sets import RiskSets, Terms


class Cox(Likelihood):
    """Its `rows` are in the order of its risk sets."""

    sets: RiskSets

    @classmethod
    def of(
        cls, X: np.ndarray, times: Sample, weights: np.ndarray, ridge: Any = 0.0, drawn_whole: bool = False
    ) -> Self | None:
        """None if the columns cannot be told apart. The strata of `times` are those of the model.

        If they are `drawn_whole`, each copy of a stratum in a resample is a stratum of its own.
        """
        own = cls()
        own.weights, own.sets = weights, RiskSets(times, drawn_whole)
        ridge = np.broadcast_to(ridge, X.shape[1])
        fits = times.observed.any() and own.standardise(
            X[own.sets.order] - X.mean(axis=0), np.eye(X.shape[1]), ridge
        )
        return own if fits else None

    def surface(self, counts: np.ndarray) -> Surface:
        terms, rows = Terms(self.sets, counts, self.weights), self.rows
        gram, with_ones = self.gram, np.column_stack([np.ones(len(rows)), rows])

        def at(points: np.ndarray) -> Parts:
            logs = points @ rows.T
            logs -= logs.max(axis=1, keepdims=True)
            risks = np.exp(logs) * terms.sizes
            sums = terms.total(risks[..., None] * with_ones)
            totals = np.where(terms.weights > 0, sums[..., 0], 1)
            hazards = terms.weights / totals
            expected = risks * terms.share_out(hazards[..., None])[..., 0]
            value = (terms.events * logs).sum(axis=1) - (terms.weights * np.log(totals)).sum(axis=1)
            between = ((sums * (hazards / totals)[..., None]).swapaxes(1, 2) @ sums)[:, 1:, 1:]
            return Parts(value, (terms.events - expected) @ rows, gram(expected) - between)

        return at

    def can_be_fitted(self, counts: np.ndarray) -> np.ndarray:
        return counts[:, self.sets.order[self.sets.seen]].sum(axis=1) > 0

    @property
    def cells(self) -> int:
        return self.rows.size // 2 + super().cells

    def jeffreys(self, point: np.ndarray, inverse: np.ndarray) -> np.ndarray:
        """The information changes by the third central moments of the risk sets."""
        rows, risks, hazards, means = self._fitted(point)
        squares = (means @ inverse * means).sum(axis=1)
        summed = self._terms.share_out(
            (hazards * np.column_stack([np.ones(len(means)), means, squares]).T).T[None]
        )[0]
        turned = rows @ inverse
        own = (turned * rows).sum(axis=1)
        distances = own * summed[:, 0] - 2 * (turned * summed[:, 1:-1]).sum(axis=1) + 2 * summed[:, -1]
        return (risks * distances @ rows - risks * own @ summed[:, 1:-1]) / 2

    def working(self, point: np.ndarray) -> Working:
        """Each row is set against the means of its risk sets. A last column stands for the baseline."""
        rows, risks, hazards, means = self._fitted(point)
        terms, seen = self._terms, self.sets.seen
        summed = terms.share_out((hazards * np.column_stack([np.ones(len(means)), means]).T).T[None])[0]
        hazard = np.maximum(summed[:, 0], 0)
        centred = (rows - summed[:, 1:] / np.maximum(hazard, 1e-300)[:, None]) * (hazard > 0)[:, None]
        expected = risks * hazard / terms.sizes[0]
        scores = -expected[:, None] * centred
        scores[seen] += rows[seen] - terms.at_events(means)
        back = np.argsort(self.sets.order)
        columns = np.column_stack([centred, np.ones(len(rows))])
        return Working(columns[back], expected[back], np.column_stack([scores, seen - expected])[back])

    @cached_property
    def _terms(self) -> Terms:
        return Terms(self.sets, self.whole, self.weights)

    def _fitted(self, point: np.ndarray) -> tuple[np.ndarray, ...]:
        """The sorted rows and their risks; and each term's hazard and mean row."""
        terms, rows = self._terms, self.rows
        logs = rows @ point
        risks = np.exp(logs - logs.max()) * terms.sizes[0]
        sums = terms.total((risks * np.column_stack([np.ones(len(rows)), rows]).T).T[None])[0]
        return rows, risks, terms.weights[0] / sums[:, 0], sums[:, 1:] / sums[:, :1]
