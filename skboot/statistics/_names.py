"""From what the user passed as a statistic to its calculator."""

from collections.abc import Callable
from typing import Any

from .._validation import check_choice, refuse_class
from ._base import Calculator, Statistic
from ._callable import Function
from ._correlation import Pearson
from ._moments import Mean, Proportion, StandardDeviation, Variance
from ._quantile import QuantileCalculator
from ._ranks import Kendall, Spearman

CORRELATIONS: dict[str, Callable[[], Calculator]] = {
    "pearson": Pearson,
    "spearman": Spearman,
    "kendall": Kendall,
}
NAMED: dict[str, Callable[[], Calculator]] = {
    "mean": Mean,
    "median": QuantileCalculator,
    "std": StandardDeviation,
    "var": Variance,
    "proportion": Proportion,
    **CORRELATIONS,
}


def as_calculator(statistic: Any) -> Calculator:
    refuse_class("statistic", statistic)
    if isinstance(statistic, Statistic):
        return statistic._calculator()
    if callable(statistic):
        return Function(statistic)
    also = "an object from skboot.statistics, or a callable"
    return NAMED[check_choice("statistic", statistic, NAMED, also)]()
