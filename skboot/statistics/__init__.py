"""Statistics that take parameters. The others go by name, such as ``"mean"`` or ``"kendall"``."""

from ._quantile import Quantile
from ._statistic import Statistic as Statistic
from ._survival import CumulativeIncidence, RestrictedMean, SurvivalAt

__all__ = ["CumulativeIncidence", "Quantile", "RestrictedMean", "SurvivalAt"]
