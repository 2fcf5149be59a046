"""The histogram of the replicates."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..results import IntervalResult, NullResult
from ._axes import DATA, ESTIMATE, LIMIT, NULL, axes, number, pick, quantity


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
    if isinstance(shown, IntervalResult):
        low, high = shown.limits(shown.confidence_level)
        interval = f"{100 * shown.confidence_level:g}% interval ({number(low)}, {number(high)})"
        marks = [([shown.point], f"estimate {number(shown.point)}", ESTIMATE, "-")]
        marks.append(([low, high], interval, LIMIT, "--"))
        if not np.isnan(shown.null):
            marks.append(([shown.null], f"null value {number(shown.null)}", NULL, ":"))
        method = f"{type(shown.resampler).__name__}, {shown.interval}"
    elif isinstance(shown, NullResult):
        observed = float(shown.observed.value)
        what = "too many:" if shown.counts else "observed"
        marks, method = (
            [([observed], f"{what} {number(observed)}", ESTIMATE, "-")],
            "Under the null hypothesis",
        )
    else:
        marks, method = (
            [([shown.point], f"estimate {number(shown.point)}", ESTIMATE, "-")],
            str(shown.interval),
        )
    draw_histogram(ax, shown.replicates)
    for values, label, colour, style in marks:
        finite = [value for value in values if np.isfinite(value)]
        ax.plot([], [], color=colour, linestyle=style, label=label)
        ax.vlines(finite, 0, 0.74, color=colour, linestyle=style, transform=ax.get_xaxis_transform())
        ax.update_datalim([(value, 0) for value in finite], updatey=False)
    ax.autoscale_view()
    ax.set_ylim(0, ax.get_ylim()[1] * 1.4)  # room for the legend
    if shown.counts:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_xlabel(shown.counts or quantity(shown))
    ax.set_title(method + (f": p = {shown.pvalue:.2g}" if shown.tested else ""), fontsize="medium")
    ax.legend(loc="upper center", ncols=2, fontsize="small", frameon=False)
    return ax


def draw_histogram(ax: Axes, replicates: np.ndarray) -> None:
    """The label says how many replicates are off the picture: not finite, or far out."""
    shown = replicates[np.isfinite(replicates)]
    bins: Any = 1
    if len(shown):
        low, high = np.quantile(shown, [0.01, 0.99])
        if high > low:
            shown = shown[(shown >= low - (high - low)) & (shown <= high + (high - low))]
        whole = (shown == np.round(shown)).all() and np.ptp(shown) < 60
        bins = np.arange(shown.min() - 0.5, shown.max() + 1) if whole else 40
        if not whole and np.ptp(shown) <= 1e-12 * abs(shown[0]):
            bins = shown[0] * (1 + np.sign(shown[0]) * np.array([-0.01, 0.01]))
    hidden = 1 - len(shown) / len(replicates)
    label = "replicates" + (f" ({100 * hidden:.3g}% off the scale)" if hidden else "")
    ax.hist(shown, bins=bins, color=DATA, label=label)
    ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    ax.set_ylabel("resamples")
