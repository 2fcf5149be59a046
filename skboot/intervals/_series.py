"""The default interval under blocks, with warnings of the series that it does not suit."""

import numpy as np

from .._engine.autoregression import missed_cycle, variance_factor
from ..exceptions import UnreliableWarning
from ._limits import Limits
from ._replicates import Replicates
from ._wider import Wider

_FEWEST_VALUES = 3
_TOO_DEPENDENT = (
    f"The series is worth fewer than {_FEWEST_VALUES} independent values, so its limits are very wide or "
    "unreliable. If it has a trend, analyse its changes from row to row."
)


class Series(Wider):
    def invert(self, replicates: Replicates) -> Limits:
        limits, influence = super().invert(replicates), replicates.run.influence[replicates.index]
        if len(influence) < 4 or not 0 < np.abs(influence).max() < np.inf:
            return limits
        series = influence / np.abs(influence).max()
        if len(series) < _FEWEST_VALUES * variance_factor(series)[0]:
            limits.notes.append((_TOO_DEPENDENT, UnreliableWarning))
        elif lag := missed_cycle(series):
            lag *= -(-replicates.run.groups[0].n_units // len(series))  # a value may stand for several rows
            message = (
                f"The series seems to repeat after {lag} rows, which the interval does not allow for. "
                "Analyse one value for each whole cycle, such as the yearly means of monthly data."
            )
            limits.notes.append((message, UnreliableWarning))
        return limits
