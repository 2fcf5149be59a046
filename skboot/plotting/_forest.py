"""The forest plot."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..estimators._analysis import names_of
from ..estimators._findings import IntervalFinding
from ._axes import ESTIMATE, LIMIT, NULL, axes, findings_of, wrap

_MOST_LABELS = 50


def plot_forest(result: Any, *, ax: Axes | None = None) -> Axes:
    """Draw each hypothesis as a row, with its estimate, its interval and its null value.

    An arrow is an infinite limit, and rejected hypotheses are filled in. For a test without an interval the
    bar is the middle 95% of the null distribution. Beyond 50 rows, only some are labelled.

    Parameters
    ----------
    result : fitted estimator
    ax : matplotlib Axes, optional

    Returns
    -------
    ax : matplotlib Axes
    """
    findings, level = findings_of(result), result._level
    count = len(findings)
    ax = axes(ax, 7.0, 1.5 + 0.3 * min(count, 30))
    if isinstance(findings[0], IntervalFinding):
        bars, meaning = [f.limits(level) for f in findings], f"{100 * level:g}% intervals"
        estimates = np.array([f.estimate for f in findings])
    else:
        bars = [tuple(np.nanquantile(f.batch.value, [0.025, 0.975], method="nearest")) for f in findings]
        estimates, meaning = (
            np.array([float(f.observed.value) for f in findings]),
            "95% of the null distribution",
        )
    (low, high), nulls, rows = np.array(bars).T, np.array([f.null for f in findings]), np.arange(count)
    everything = np.concatenate([low, high, estimates, nulls])
    finite = everything[np.isfinite(everything)] if np.isfinite(everything).any() else np.zeros(1)
    margin = 0.08 * (np.ptp(finite) or abs(finite[0]) or 1)
    left, right = finite.min() - margin, finite.max() + margin
    size = 6 if count <= _MOST_LABELS else 2.5

    ax.hlines(rows, np.clip(low, left, right), np.clip(high, left, right), color=LIMIT, linewidth=size / 4)
    for ends, edge, marker in ((low, left, "<"), (high, right, ">")):
        ax.plot(
            np.full(count, edge)[np.isinf(ends)], rows[np.isinf(ends)], marker, color=LIMIT, markersize=size
        )
    tested = hasattr(result, "pvalue")
    rejected = np.array([not tested or f.pvalue <= 1 - level + 1e-12 for f in findings])
    for chosen, face in ((rejected, ESTIMATE), (~rejected, "white")):
        ax.plot(
            estimates[chosen],
            rows[chosen],
            "o",
            color=ESTIMATE,
            markerfacecolor=face,
            markersize=size,
            mew=size / 6,
        )
    ax.vlines(
        nulls[~np.isnan(nulls)],
        rows[~np.isnan(nulls)] - 0.5,
        rows[~np.isnan(nulls)] + 0.5,
        color=NULL,
        linewidth=1,
    )

    step, names = -(-count // _MOST_LABELS), names_of(findings)
    labels = [wrap(name, 32, lines=2 if count <= 12 else 1) for name in names[::step]]
    ax.set_yticks(rows[::step], labels, fontsize="small" if count <= 30 else "x-small")
    ax.set(xlim=(left - margin / 4, right + margin / 4), ylim=(count - 0.4, -0.6))
    statistics = {f.replicate_name or f.statistic for f in findings}
    days = " (days)" if all(f.timed for f in findings) else ""
    ax.set_xlabel((statistics.pop() if len(statistics) == 1 else "estimate") + days)
    ax.set_title(
        meaning + (f"; filled if p ≤ {1 - level:.3g}, unadjusted" if tested else ""), fontsize="medium"
    )
    return ax
