"""The default interval for a restricted mean."""

from .._engine.runs import Run
from ..resamplers._onset import OnsetResampler
from ._interval import Interval, percentile_of
from ._limits import Limits
from ._replicates import Replicates
from ._scales import Scale


class Onset(Interval):
    """The percentile interval of beta product curves that need not begin to fall at time 0.

    Where the events begin late, a slope from 0 to the first of them takes too much off the area.
    """

    name = "percentile with fitted onset"

    def draw(self, run: Run) -> None:
        run.under(OnsetResampler()).replicates()

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        return percentile_of(replicates.usable(replicates.run.under(OnsetResampler()).replicates()))
