"""Statistics that take parameters. The others go by name, such as ``"mean"`` or ``"kendall"``."""

from ._quantile import Quantile
from ._statistic import Statistic as Statistic
from ._survival import RestrictedMean, SurvivalAt

__all__ = ["Quantile", "RestrictedMean", "SurvivalAt"]
