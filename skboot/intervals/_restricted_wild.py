"""The default interval for the coefficients of least squares."""

import numpy as np

from .._engine.restricted_wild import Units, rejected_from
from .._engine.runs import Run
from ._interval import Interval
from ._limits import Limits, OrderLimits, Unavailable
from ._replicates import Replicates
from ._scales import Scale


class RestrictedWild(Interval):
    """The null values that the wild bootstrap, with each imposed in turn, does not reject.

    `targets` has a row for each estimate, which is that linear function of the fit's coordinates.
    """

    name = "restricted wild"
    reads_replicates = False
    _distances: np.ndarray | None = None

    def __init__(self, units: Units, targets: np.ndarray) -> None:
        self.units = units
        self.targets = targets

    def draw(self, run: Run) -> None:
        if self._distances is not None:
            return
        self._alone = self.units.rest_on_one(self.targets)
        usable = ~self._alone & (self.units.jackknife_errors(self.targets) > 0)
        distances = np.full((len(usable), run.plan.n_resamples + run.plan.n_resamples % 2), np.nan)
        if usable.any():
            distances[usable] = rejected_from(self.units, self.targets[usable], run.plan.branch(4))
        self._distances = distances

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        assert self._distances is not None
        values = replicates.estimate + self._distances[replicates.index]
        if self._alone[replicates.index]:  # nothing shows the noise of that row or cluster
            return OrderLimits(np.full_like(values, -np.inf), np.full_like(values, np.inf))
        if np.isnan(values).any():
            raise Unavailable("the model leaves no residuals")
        return OrderLimits(values, values)

    def _is_degenerate(self, replicates: Replicates) -> bool:
        return not self._alone[replicates.index] and super()._is_degenerate(replicates)
