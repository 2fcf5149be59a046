"""The percentile interval for discrete data."""

import numpy as np

from .._runs import Source
from ._base import Evidence, Interval, percentile_of
from ._inversion import Inversion
from ._scales import Scale


class Outward(Interval):
    """The percentile interval, rounded outward to what was observed; for heavily tied data.

    Smoothing puts limits between the values that the data can take, and so excludes a true value that
    it all but touched. Here a quantile's limits move out to the neighbouring observed values, and a
    survival curve's to its neighbouring steps. For a proportion under the beta product this is the
    Clopper-Pearson interval.

    Parameters
    ----------
    scale : {"log", "atanh", "logit"} or (function, inverse), optional
        The limits are the same on every monotone scale.
    """

    _name = "outward"

    def _draw(self, source: Source) -> None:
        source.outward  # noqa: B018  (raises here if the statistic cannot be rounded)

    def _is_degenerate(self, evidence: Evidence) -> bool:
        # With enough discrete data a quantile is known exactly, and that is no fault.
        constant = all(
            np.ptp(run.calculator.sample.values, axis=0).min() == 0 for run in evidence.source.runs
        )
        return constant and super()._is_degenerate(evidence)

    def _build(self, evidence: Evidence, scale: Scale) -> Inversion:
        return percentile_of(evidence.usable(evidence.source.outward))
