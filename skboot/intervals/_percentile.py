"""The percentile interval."""

from ._base import Evidence, Interval, percentile_of
from ._inversion import Inversion
from ._scales import Scale


class Percentile(Interval):
    """Quantiles of the replicates: the k-th from each end, with ``k = floor((B + 1) * tail)``.

    Parameters
    ----------
    scale : {"log", "atanh", "logit"} or (function, inverse), optional
        The limits are the same on every monotone scale.
    """

    _name = "percentile"

    def _build(self, evidence: Evidence, scale: Scale) -> Inversion:
        return percentile_of(evidence.replicates)
