"""The histogram of the replicates."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._floor import pvalue_text
from ..results import IntervalResult, NullResult
from ._axes import DATA, ESTIMATE, LIMIT, NULL, axes, log_axis, numbers, pick, quantity


def plot_replicates(result: Any, hypothesis: Any = None, *, ax: Axes | None = None) -> Axes:
    """Draw the replicates, with the estimate, the limits and the null value.

    Parameters
    ----------
    result : fitted estimator, or Result
    hypothesis : label or position, optional
        Which row of the summary, if there are several.
    ax : matplotlib Axes, optional

    Returns
    -------
    ax : matplotlib Axes
    """
    shown, ax = pick(result, hypothesis), axes(ax)
    method, (value,) = "The estimate on each resample", numbers([shown.point], shown.timed)
    marks = [([shown.point], f"estimate {value}", ESTIMATE, "-")]
    if isinstance(shown, IntervalResult):
        limits = shown.limits(shown.confidence_level)
        value, low, high = numbers([shown.point, *limits], shown.timed)
        interval = f"{100 * shown.confidence_level:g}% interval ({low}, {high})"
        marks = [([shown.point], f"estimate {value}", ESTIMATE, "-"), ([*limits], interval, LIMIT, "--")]
        if shown.tested:
            marks.append(([shown.null], f"null value {numbers([shown.null], shown.timed)[0]}", NULL, ":"))
    elif isinstance(shown, NullResult):
        method, observed = "Under the null hypothesis", [float(shown.observed.value)]
        what = "too many:" if shown.counts else "observed"
        marks = [(observed, f"{what} {numbers(observed, shown.timed)[0]}", ESTIMATE, "-")]
    draw_histogram(ax, shown.replicates, shown.is_ratio)
    for values, label, colour, style in marks:
        finite = [value for value in values if np.isfinite(value) and (value > 0 or not shown.is_ratio)]
        ax.plot([], [], color=colour, linestyle=style, label=label)
        ax.vlines(finite, 0, 0.74, color=colour, linestyle=style, transform=ax.get_xaxis_transform())
        ax.update_datalim([(value, 0) for value in finite], updatey=False)
    ax.autoscale_view()
    if shown.is_ratio:
        log_axis(ax)
    ax.set_ylim(0, ax.get_ylim()[1] * 1.4)  # room for the legend
    if shown.counts:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_xlabel(shown.counts or quantity(shown, ax))
    ax.set_title(method + (f": {pvalue_text(shown)}" if shown.tested else ""), fontsize="medium")
    ax.legend(loc="upper center", ncols=2, fontsize="small", frameon=False)
    return ax


def draw_histogram(ax: Axes, replicates: np.ndarray, log: bool = False) -> None:
    """The label says how many replicates are off the picture: not finite, or far out."""
    with np.errstate(all="ignore"):
        replicates = np.log(replicates) if log else replicates
    shown = replicates[np.isfinite(replicates)]
    bins: Any = 1
    if len(shown):
        low, high = np.quantile(shown, [0.01, 0.99])
        if high > low:
            shown = shown[(shown >= low - (high - low)) & (shown <= high + (high - low))]
        whole = (shown == np.round(shown)).all() and 0 < np.ptp(shown) < 60 and not log
        bins = np.arange(shown.min() - 0.5, shown.max() + 1) if whole else 40
        if not whole and np.ptp(shown) <= 1e-12 * abs(shown[0]):
            bins = shown[0] + 0.01 * (abs(shown[0]) or 1) * np.array([-1, 1])
    hidden = 1 - len(shown) / len(replicates)
    label = "replicates" + (f" ({100 * hidden:.3g}% off the scale)" if hidden else "")
    if log:
        ax.set_xscale("log")
        shown, bins = np.exp(shown), np.exp(np.histogram_bin_edges(shown, bins))
    ax.hist(shown, bins=bins, color=DATA, label=label)
    if not len(shown):
        ax.text(0.5, 0.4, "No resample gave a finite value", ha="center", transform=ax.transAxes)
    ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    ax.set_ylabel("resamples")
