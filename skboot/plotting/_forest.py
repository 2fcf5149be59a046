"""The forest plot."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._common.numbers import span
from ..exceptions import InvalidParameterError
from ..results import IntervalResult, Result, contrasts_of
from ._axes import ESTIMATE, LIMIT, NULL, axes, duration_axis, log_axis, number, results_of, wrap, wrap_all

_MOST_LABELS = 66  # the pairs of twelve groups
_MOST_WRITTEN = 12


def plot_forest(result: Any, *, ax: Axes | None = None) -> Axes:
    """Draw each hypothesis as a row, with its estimate, its interval and its null value.

    Ratios get a log axis. An arrow is a limit beyond any axis, and rejected hypotheses are filled in. For a
    test without an interval the bar is the middle 95% of the null distribution. Up to 12 rows have their
    numbers beside them, and beyond 66 only some are labelled. A test of several groups shows its comparisons.

    Parameters
    ----------
    result : fitted estimator, or list of Result
    ax : matplotlib Axes, optional

    Returns
    -------
    ax : matplotlib Axes
    """
    results: list[Any] = [shown for given in results_of(result) for shown in given.with_limits()]
    if len({(type(r), r.confidence_level, r.tested) for r in results}) > 1:
        raise InvalidParameterError("The results in one plot must be of one kind and one confidence level.")
    written = isinstance(results[0], IntervalResult) and len(results) <= _MOST_WRITTEN
    tall = written and max(len(str(result.name)) for result in results) > 32  # the labels take several lines
    ax = axes(ax, 7.0 + 1.6 * written, 1.5 + (0.45 if tall else 0.3) * min(len(results), 30))
    draw_forest(ax, results)
    if written:  # for the rows that a larger one squeezes into a point
        for row, shown in enumerate(results):
            place: dict[str, Any] = {"xycoords": ax.get_yaxis_transform(), "textcoords": "offset points"}
            ax.annotate(in_numbers(shown), (1, row), (6, 0), va="center", fontsize="small", **place)
    return ax


def in_numbers(result: IntervalResult) -> str:
    low, high = result.limits(result.confidence_level)
    return "{} ({})".format(*span(result.point, low, high, result.timed)) + _mark(result)


def _mark(result: Result) -> str:
    return " *" * result.assumes_tail(result.confidence_level)


def draw_forest(ax: Axes, results: list[Any]) -> None:
    count, level, tested = len(results), results[0].confidence_level, results[0].tested
    if isinstance(results[0], IntervalResult):
        bars, meaning = [f.limits(level) for f in results], f"{100 * level:g}% intervals"
        estimates = np.array([f.point for f in results])
    else:
        bars = [tuple(np.nanquantile(f.replicates, [0.025, 0.975], method="nearest")) for f in results]
        estimates, meaning = (
            np.array([float(f.observed.value) for f in results]),
            "95% of the null distribution",
        )
    (low, high), nulls, rows = np.array(bars).T, np.array([f.null for f in results]), np.arange(count)
    ratios = all(result.is_ratio for result in results)
    left, right, room = _edges(np.concatenate([low, high, estimates, nulls]), ratios)
    size = 6 if count <= _MOST_LABELS else 2.5

    ax.hlines(rows, np.clip(low, left, right), np.clip(high, left, right), color=LIMIT, linewidth=size / 4)
    for ends, edge, marker in ((low, left, "<"), (high, right, ">")):
        beyond = (ends < left) | (ends > right)
        ax.plot(np.full(count, edge)[beyond], rows[beyond], marker, color=LIMIT, markersize=size)
    rejected = np.array([not tested or f.pvalue <= 1 - level + 1e-12 for f in results])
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

    for row in np.flatnonzero(~((estimates >= left) & (estimates <= right))):
        words = f"estimate {number(estimates[row])}"
        place: dict[str, Any] = {"xycoords": ax.get_yaxis_transform(), "textcoords": "offset points"}
        ax.annotate(words, (0.98, row), (0, -4), ha="right", va="top", fontsize="x-small", **place)

    step, names = (
        -(-count // _MOST_LABELS),
        wrap_all([r.name for r in results], 32, 2 if count <= _MOST_WRITTEN else 1),
    )
    marks = [_mark(result) for result in results]
    labels = [names[i] + marks[i] for i in rows[::step]]
    ax.set_yticks(rows[::step], labels, fontsize="small" if count <= 30 else "x-small")
    ax.set(xlim=room, ylim=(count - 0.4, -0.6))
    if ratios:
        log_axis(ax)
    statistics = {f.counts or f.statistic for f in results}
    unit = duration_axis(ax, all(f.timed for f in results))
    name = wrap(results[0].counts or results[0].estimand.in_words, 45) if len(statistics) == 1 else "estimate"
    contrasts, simultaneous = set(contrasts_of(results)), getattr(results[0], "simultaneous", False)
    if count > 1 and len(contrasts) == 1 and "reference" in dict(results[0].details):
        name += f"\n{wrap(next(iter(contrasts)), 60)}"
    ax.set_xlabel(name + unit + "\n* A limit rests on an assumed tail." * any(marks))
    several = len(contrasts) < count or len({r.statistic for r in results}) > 1
    adjusted = "unadjusted" if not simultaneous else "adjusted for the groups only" if several else "adjusted"
    lines = results[0].title, wrap(meaning + f"; filled if p ≤ {1 - level:.3g}, {adjusted}" * tested, 48)
    ax.set_title("\n".join(filter(None, lines)), fontsize="medium")


def _edges(values: np.ndarray, ratios: bool) -> tuple[float, float, tuple[float, float]]:
    """Where the bars end that go on without limit, and the range of the axis."""
    with np.errstate(all="ignore"):
        values = np.log(values) if ratios else values
    finite = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    reach = np.ptp(finite) or abs(finite[0]) or 1
    further = 0.3 * max(reach, 2 * ratios)  # on a side where an interval has no end
    ends = np.repeat(
        [finite.min() - further * (-np.inf in values), finite.max() + further * (np.inf in values)], 2
    )
    ends += 0.08 * (np.ptp(ends) or reach) * np.array([-1.25, -1, 1, 1.25])
    start, left, right, end = np.exp(ends) if ratios else ends
    return left, right, (start, end)
