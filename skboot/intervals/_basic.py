"""The basic interval."""

from ._base import Evidence, Interval, on_scale, replicates_on_scale
from ._inversion import Inversion, OrderInversion
from ._scales import Scale


class Basic(Interval):
    """The estimate, less quantiles of the replicates' errors.

    Parameters
    ----------
    scale : {"log", "atanh", "logit"} or (function, inverse), optional
        Work on this scale, and transform the limits back.
    """

    _name = "basic"

    def _build(self, evidence: Evidence, scale: Scale) -> Inversion:
        t, c = on_scale(scale, evidence.estimate), on_scale(scale, evidence.centre, "resampled truth")
        ends = (evidence.replicates.upper, evidence.replicates.lower)
        lower, upper = (scale.inverse(t - (replicates_on_scale(scale, end) - c)) for end in ends)
        return OrderInversion(lower, upper)
