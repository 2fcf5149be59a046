"""Efron's bias-corrected intervals, with and without acceleration."""

from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from .._pvalues import tie_tolerance
from .._validation import check_flag
from ._base import Evidence, Interval, Unavailable
from ._expanded import expansion
from ._inversion import Inversion, LevelMap, OrderInversion
from ._scales import Scale


class BC(Interval):
    """The percentile interval, with its tails moved for the median bias of the replicates.

    Parameters
    ----------
    scale : {"log", "atanh", "logit"} or (function, inverse), optional
        The limits are the same on every monotone scale.
    expanded : bool, default=False
        First widen the tails for a small sample, as :class:`Expanded` does.
    """

    _name = "bc"

    def __init__(self, scale: Any = None, expanded: bool = False) -> None:
        super().__init__(scale)
        self.expanded = expanded

    def _details(self) -> list[str]:
        return ["expanded"] if check_flag("expanded", self.expanded) else []

    def _build(self, evidence: Evidence, scale: Scale) -> Inversion:
        if not np.isfinite(evidence.estimate):
            raise Unavailable("the estimate is not finite")
        replicates, centre = evidence.replicates, evidence.centre
        values = replicates.value
        tolerance = tie_tolerance(centre, values, 1.0)
        # Replicates that equal the centre count half, as do contrasts of two unbounded values.
        balance = np.count_nonzero(values < centre - tolerance) - np.count_nonzero(
            values > centre + tolerance
        )
        if abs(balance) == len(values) or np.isinf(centre):
            raise Unavailable("all replicates lie on one side of the estimate")
        bias, acceleration = ndtri(0.5 + balance / (2 * len(values))), self._acceleration(evidence)
        levels = LevelMap(
            partial(_share, bias, acceleration), partial(_tail, bias, acceleration), recentred=True
        )
        return OrderInversion(
            replicates.lower, replicates.upper, (expansion(evidence), levels) if self.expanded else (levels,)
        )

    def _acceleration(self, evidence: Evidence) -> float:
        return 0.0


class BCa(BC):
    """The bias-corrected interval, accelerated by the skewness of the jackknife values.

    Parameters
    ----------
    scale : {"log", "atanh", "logit"} or (function, inverse), optional
        The limits are the same on every monotone scale.
    expanded : bool, default=False
        First widen the tails for a small sample, as :class:`Expanded` does.
    """

    _name = "bca"
    _fallback = BC

    def _acceleration(self, evidence: Evidence) -> float:
        if not all(run.resampler._independent_draws for run in evidence.source.runs):
            raise Unavailable("the jackknife does not apply to dependent rows")
        influence = evidence.source.influence[evidence.index]
        largest = np.abs(influence).max()
        if not 0 < largest < np.inf:
            raise Unavailable("the jackknife values are all equal, or not all finite")
        scaled = influence / largest
        squares = scaled * scaled
        return float(squares @ scaled / (6 * squares.sum() ** 1.5))


def _share(bias: float, acceleration: float, side: int, tail: float) -> float:
    # The upper side is the lower side of the mirrored problem.
    z0, a = -side * bias, -side * acceleration
    z = z0 + ndtri(tail)
    return float(ndtr(z0 + z / (1 - a * z))) if a * z < 1 else float(z > 0)


def _tail(bias: float, acceleration: float, side: int, share: float) -> float:
    z0, a = -side * bias, -side * acceleration
    w = ndtri(share) - z0
    return float(ndtr(w / (1 + a * w) - z0)) if a * w > -1 else float(w > 0)
