"""The forest plot."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._common.numbers import span
from ..exceptions import InvalidParameterError
from ..results import IntervalResult, NullResult, Result, contrasts_of
from ._axes import ESTIMATE, LIMIT, NULL, axes, duration_axis, log_axis, numbers, results_of, split
from ._labels import wrap, wrap_all

_MOST_LABELS = 66  # the pairs of twelve groups
_MOST_WRITTEN = 15
_SAME_SCALE = 10  # variables whose sizes are within this factor share an axis


def plot_forest(result: Any, *, ax: Axes | None = None) -> Axes:
    """Draw each hypothesis as a row, with its estimate, its interval and its null value.

    Ratios get a log axis. An arrow is a limit beyond any axis, and rejected hypotheses are filled in. For a
    test without an interval the bar is the middle 95% of the null distribution. Up to 15 rows have their
    numbers beside them, and beyond 66 only some are labelled. A test of several groups shows its comparisons.

    Different metrics, and variables of very different sizes, get axes of their own, one below the other. The
    first is returned.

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
    panels = _by_unit(results)
    height = 0.7 + 0.8 * len(panels) + (0.45 if tall else 0.3) * min(len(results), 30)
    ax = axes(ax, 7.0 + 1.6 * written, height)
    each = split(ax, [len(panel) + 0.5 for panel in panels], False, 0.9) if len(panels) > 1 else [ax]
    for own, panel in zip(each, panels, strict=True):
        draw_forest(own, panel)
        if len(panel) == 1 and "reference" in dict(panel[0].details):
            own.set_xlabel(f"{own.get_xlabel()}\n{wrap(contrasts_of(panel)[0], 60)}")
        own.set_title(_title(results) if own is ax else "", fontsize="medium")
        for row, shown in enumerate(panel if written else ()):  # a larger row may squeeze one into a point
            place: dict[str, Any] = {"xycoords": own.get_yaxis_transform(), "textcoords": "offset points"}
            own.annotate(in_numbers(shown), (1, row), (6, 0), va="center", fontsize="small", **place)
    return ax


def _by_unit(results: list[Any]) -> list[list[Any]]:
    """The results that can share an axis. A column's unit is not known, so its size stands in for that."""
    units = [_unit_of(result) for result in results]
    sizes = dict.fromkeys(units, 0.0)
    for unit, result in zip(units, results, strict=True):
        ends = np.abs([_estimate(result), *_bar(result)])
        sizes[unit] = max(sizes[unit], ends[np.isfinite(ends)].max(initial=0))
    panel_of = {}
    least: dict[Any, float] = {}
    for kind, variable in sorted(sizes, key=lambda unit: sizes[unit] or np.inf):
        if kind not in least or sizes[kind, variable] > _SAME_SCALE * least[kind]:
            least[kind] = sizes[kind, variable]
        panel_of[kind, variable] = kind, least[kind]
    panels = defaultdict(list)
    for unit, result in zip(units, results, strict=True):
        panels[panel_of[unit]].append(result)
    return list(panels.values())


def _unit_of(result: Any) -> tuple[Any, Any]:
    """The kind of quantity; and unless that settles its unit, the variable whose unit it has."""
    estimand, statistic = result.estimand, getattr(getattr(result, "run", None), "statistic", None)
    if estimand.contrast in ("ratio", "standardized", "superiority"):
        return estimand.contrast, None
    if _is_metric(result):
        return estimand.statistic, None
    if statistic is not None and np.isfinite(statistic.bounds).all():
        return statistic.bounds, None
    own = statistic is not None and statistic.keeps_unit
    return result.timed, (result.variable, None if own else estimand.statistic)


def _is_metric(result: Result) -> bool:
    """Its variable is a model, where a coefficient has none."""
    return (
        isinstance(result, IntervalResult)
        and result.run.statistic.family == "model"
        and result.variable is not None
    )


def _estimate(result: Any) -> float:
    return float(result.observed.value) if isinstance(result, NullResult) else float(result.point)


def _bar(result: Result) -> tuple[float, ...]:
    if isinstance(result, IntervalResult):
        return result.limits(result.confidence_level)
    return tuple(np.nanquantile(result.replicates, [0.025, 0.975], method="nearest"))


def _title(results: list[Any]) -> str:
    first, level = results[0], results[0].confidence_level
    meaning = (
        f"{name_of_interval(first)}s" if isinstance(first, IntervalResult) else "95% of the null distribution"
    )
    several = len(set(contrasts_of(results))) < len(results) or len({r.statistic for r in results}) > 1
    adjusted = (
        f"adjusted for the {'models' if _is_metric(first) else 'groups'} only" if several else "adjusted"
    )
    adjusted = adjusted if getattr(first, "simultaneous", False) else "unadjusted"
    lines = first.title, wrap(meaning + f"; filled if p ≤ {1 - level:.3g}, {adjusted}" * first.tested, 48)
    return "\n".join(filter(None, lines))


def name_of_interval(result: Result) -> str:
    return f"{100 * result.confidence_level:g}% {'one-sided ' * (result.alternative != 'two-sided')}interval"


def in_numbers(result: IntervalResult) -> str:
    low, high = result.limits(result.confidence_level)
    return "{} ({})".format(*span(result.point, low, high, result.timed)) + _mark(result)


def _mark(result: Result) -> str:
    return " *" * result.assumes_tail(result.confidence_level)


def draw_forest(ax: Axes, results: list[Any]) -> None:
    count, level, tested = len(results), results[0].confidence_level, results[0].tested
    bars, estimates = list(map(_bar, results)), np.array(list(map(_estimate, results)))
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

    for row in np.flatnonzero((estimates < left) | (estimates > right)):
        edge, side = (right, "right") if estimates[row] > right else (left, "left")
        face = ESTIMATE if rejected[row] else "white"
        ax.scatter(edge, row, size**2, face, marker="D", edgecolors=ESTIMATE, zorder=3)
        words = f"estimate {numbers([estimates[row]])[0]}"
        ax.annotate(
            words, (edge, row), (0, -6), textcoords="offset points", ha=side, va="top", fontsize="x-small"
        )

    contrasts, step = contrasts_of(results), -(-count // _MOST_LABELS)
    names = contrasts if 1 < len(set(contrasts)) == count else [result.name for result in results]
    names = wrap_all(names, 32, 2 if count <= _MOST_WRITTEN else 1)
    marks = [_mark(result) for result in results]
    labels = [names[i] + marks[i] for i in rows[::step]]
    ax.set_yticks(rows[::step], labels, fontsize="small" if count <= 30 else "x-small")
    ax.set(xlim=room, ylim=(count - 0.4, -0.6))
    if ratios:
        log_axis(ax)
    statistics = {f.counts or f.statistic for f in results}
    unit = duration_axis(ax, all(f.timed for f in results))
    name = wrap(results[0].counts or results[0].estimand.in_words, 45) if len(statistics) == 1 else "estimate"
    if count > 1 and len(set(contrasts)) == 1 and "reference" in dict(results[0].details):
        name += f"\n{wrap(contrasts[0], 60)}"
    ax.set_xlabel(name + unit + "\n* A limit rests on an assumed tail." * any(marks))
    ax.set_title(_title(results), fontsize="medium")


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
