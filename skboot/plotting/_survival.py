"""The Kaplan-Meier curve beside the smoothed one."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._common.seeds import as_seed, generator
from .._common.warning import quietly
from .._data.curves import RiskTable
from .._data.sample import Sample
from ..exceptions import IncompatibleMethodError
from ..resamplers._beta_product import BetaProductResampler
from ..resamplers._resampler import Resampler
from ._axes import axes, results_of, wrap


def plot_survival(result: Any, *, ax: Axes | None = None) -> Axes:
    """Draw the Kaplan-Meier curve of each group, with the mean curve of the resampler.

    For the beta product, the band holds the middle of its curves at each time, at the result's confidence
    level. Efron's scheme has no smoothed curve, and shows Kaplan-Meier's alone.

    Parameters
    ----------
    result : fitted estimator, or Result
        Fitted on one column, with `event`.
    ax : matplotlib Axes, optional

    Returns
    -------
    ax : matplotlib Axes
    """
    first = results_of(result)[0]
    sample = first.data
    if sample.event is None or sample.k != 1:
        raise IncompatibleMethodError("plot_survival needs a fit on one column of durations, with event.")
    ax = axes(ax)
    groups = [("", sample)]
    if sample.has_groups_to_compare():
        groups = [(f"{wrap(label, 30)}: ", part) for label, part in sample.by_group().items()]
    for i, (prefix, part) in enumerate(groups):
        table, colour = RiskTable(part), f"C{i}"
        survival = np.cumprod(1 - table.event / table.at_risk)
        ax.step([0, *table.times], [1, *survival], where="post", color=colour, label=f"{prefix}Kaplan-Meier")
        ax.plot(table.times[~table.event], survival[~table.event], "|", color=colour)
        _draw_smoothed(ax, first.resampler, part, first.confidence_level, colour, f"{prefix}smoothed")
    name = "time" if sample.layout.names[0] == 0 else wrap(sample.layout.names[0], 60)
    ax.set(xlabel=name + (" (days)" if sample.layout.durations[0] else ""), ylabel="survival", ylim=(0, 1.03))
    ax.set_xlim(left=0)
    ax.legend(fontsize="small", frameon=False)
    return ax


def _draw_smoothed(
    ax: Axes, scheme: Resampler, sample: Sample, level: float, colour: str, label: str
) -> None:
    with quietly():
        resampler = scheme.fitted_on(sample)
    population, rng = resampler.population(), generator(as_seed(0))
    if population is None:
        return
    times = np.linspace(0, sample.values.max(), 300)
    if isinstance(resampler, BetaProductResampler) and population.curve is not None:
        curves, tail = resampler.as_curves(rng, 2000, sample.n), (1 - level) / 2
        heights = [curves.at(time, outward=False) for time in times]
        band = [(np.quantile(low, tail), np.quantile(high, 1 - tail)) for _, low, high in heights]
        ax.fill_between(times, *np.transpose(band), color=colour, alpha=0.15, linewidth=0)
        times = times[times < resampler.times_.max(initial=0)]
        mean = np.array([population.curve.at(time, outward=False)[0].item() for time in times])
    else:
        draws = np.sort(resampler.as_values(rng, 1, 100_000), axis=None)
        mean = 1 - np.searchsorted(draws, times, side="right") / len(draws)
    ax.plot(times, mean, "--", color=colour, linewidth=1, label=label)
