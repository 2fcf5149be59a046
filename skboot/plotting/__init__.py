"""Plots of fitted estimators and of simulation tables. Each takes `ax` and returns it."""

from ._diagnostics import plot_diagnostics
from ._forest import plot_forest
from ._rates import plot_error_rates, plot_power
from ._replicates import plot_replicates
from ._survival import plot_survival

__all__ = [
    "plot_diagnostics",
    "plot_error_rates",
    "plot_forest",
    "plot_power",
    "plot_replicates",
    "plot_survival",
]
