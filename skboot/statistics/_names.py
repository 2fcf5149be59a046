"""From what the user passed as a statistic to its object."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .._common.checks import check_choice, refuse_class
from ._callable import Function
from ._correlation import Pearson
from ._moments import Mean, Proportion, StandardDeviation, Variance
from ._quantile import Quantile
from ._ranks import Kendall, Spearman
from ._statistic import Statistic

OTHER_STATISTICS = "an object from skboot.statistics such as RestrictedMean(horizon), or a callable"
CORRELATIONS: dict[str, Callable[[], Statistic]] = {
    "pearson": Pearson,
    "spearman": Spearman,
    "kendall": Kendall,
}
NAMED: dict[str, Callable[[], Statistic]] = {
    "mean": Mean,
    "median": partial(Quantile, 0.5),
    "std": StandardDeviation,
    "var": Variance,
    "proportion": Proportion,
    **CORRELATIONS,
}


def as_statistic(statistic: Any) -> Statistic:
    refuse_class("statistic", statistic)
    if isinstance(statistic, Statistic):
        return statistic.configured()
    if callable(statistic):
        return Function(statistic)
    return NAMED[check_choice("statistic", statistic, NAMED, OTHER_STATISTICS)]().configured()
