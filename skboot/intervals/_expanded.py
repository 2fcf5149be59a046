"""The percentile interval, widened for few independent units."""

from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from ._base import Evidence, Interval
from ._inversion import Inversion, LevelMap, OrderInversion
from ._scales import Scale


class Expanded(Interval):
    """The percentile interval, taken further into the tails when there are few rows or clusters.

    The bootstrap has the spread of divisor n, and treats it as known. The tails are moved so that normal
    replicates would give Student's interval.

    Parameters
    ----------
    scale : {"log", "atanh", "logit"} or (function, inverse), optional
        The limits are the same on every monotone scale.
    """

    _name = "expanded"

    def _build(self, evidence: Evidence, scale: Scale) -> Inversion:
        return OrderInversion(evidence.replicates.lower, evidence.replicates.upper, (expansion(evidence),))


def expansion(evidence: Evidence) -> LevelMap:
    df = evidence.source.degrees_of_freedom
    stretch = np.sqrt(evidence.source.n_units / df)
    return LevelMap(partial(_share, df, stretch), partial(_tail, df, stretch))


def _share(df: int, stretch: float, side: int, tail: float) -> float:
    return float(ndtr(stretch * stdtrit(df, tail)))


def _tail(df: int, stretch: float, side: int, share: float) -> float:
    return float(stdtr(df, ndtri(share) / stretch))
