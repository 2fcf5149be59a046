"""Survival curves, with their bands and the numbers at risk."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import blended_transform_factory

from .._common.checks import as_list, check_flag
from .._common.labels import spoken
from .._common.numbers import time_unit
from .._common.seeds import as_seed, generator
from .._common.warning import quietly
from .._data.durations import to_number
from .._data.sample import Sample
from .._methods.survival import Band
from ..exceptions import IncompatibleMethodError
from ..resamplers._resampler import Resampler
from ._axes import axes, duration_axis, results_of
from ._labels import in_natural_order, legend, wrap, wrap_all

_STYLES = ("-", "--", "-.", ":")  # so that the curves can be told apart without colour
_MOST_KEYS = 6  # of groups and causes together, in a legend
_ROW = 12  # the height of a row of the table, in points
_TABLE_START = 42  # points below the axes
_LABELS = 24  # of those, what any figure leaves free


def plot_survival(
    result: Any,
    *,
    ax: Axes | None = None,
    times: Any = None,
    at_risk: bool = True,
    bands: bool = True,
    marks: bool = True,
    cumulative: bool = False,
) -> Axes:
    """Draw the Kaplan-Meier curve of each group, with its censorings, its band and its numbers at risk.

    The band is that of :class:`~skboot.SurvivalCurve`, at the result's confidence level. There is none for
    clusters. A resampler that makes new values, such as Banks', also shows the curve that it draws from.
    With competing causes, the curves are the cumulative incidences. Several causes differ in the style of
    their lines, and the groups in colour.

    Parameters
    ----------
    result : fitted estimator, or Result
        Fitted on one column, with `event`.
    ax : matplotlib Axes, optional
    times : list of floats or timedeltas, optional
        Where the time axis has its ticks, and the table its columns.
    at_risk : bool, default=True
        Whether to draw the table of numbers at risk.
    bands, marks : bool, default=True
        Whether to draw the bands, and a tick at each censoring.
    cumulative : bool, default=False
        Draw one less survival, which rises from 0. The axis then ends a little above the curves.

    Returns
    -------
    ax : matplotlib Axes
    """
    results = results_of(result)
    first, sample = results[0], results[0].data
    if sample.k != 1 or (sample.event is None and first.band is None):
        raise IncompatibleMethodError("plot_survival needs a fit on one column of durations, with event.")
    parts = sample.by_group() if sample.has_groups_to_compare() else {"all": sample}
    own = {dict(r.details)["group"]: r.band for r in results if r.band is not None}
    if not own:
        own = {label: Band(part, first.confidence_level) for label, part in parts.items()}
        for label, band in own.items():
            band.table.warn_of_gaps(f" in group {label!r}" * (len(parts) > 1))
    incidences = {dict(result.details).get("group"): result.incidences for result in results}
    own = {label: own[label] for label in in_natural_order(own)}
    timed, incidence = sample.layout.durations[0], sample.causes is not None
    rising = check_flag("cumulative", cumulative) or incidence
    shown = {"rising": rising, "banded": check_flag("bands", bands) and sample.groups is None}
    marks = check_flag("marks", marks)
    censored = {label: _censorings(parts[label], sample) if marks else np.empty(0) for label in own}
    ticks, limits = _time_axis(list(own.values()), times, timed)
    ax = axes(ax, 6.8, 4.0 + check_flag("at_risk", at_risk) * (len(own) + 1.5) * _ROW / 72)

    keys: list[Any] = []
    names = wrap_all(own, 30) if len(parts) > 1 else ["Aalen-Johansen" if incidence else "Kaplan-Meier"]
    for i, (name, group) in enumerate(zip(names, own, strict=True)):
        causes = incidences[group] if first.incidences else [(None, own[group])]
        for j, (cause, curve) in enumerate(causes):
            label = (
                name
                if len(causes) == 1
                else f"{name}: " * (len(parts) > 1) + wrap(spoken(cause, "cause"), 30)
            )
            colour, line = i if len(parts) > 1 else j, j if len(causes) > 1 else i
            style: dict[str, Any] = {"color": f"C{colour}", "ls": _STYLES[line % 4], "label": label}
            keys.append(_draw_curve(ax, curve, censored[group], **shown, **style))
    if len(keys) > max(len(own), len(causes), _MOST_KEYS):  # name each colour and each style of line once
        keys = [Line2D([], [], color=f"C{i}", label=name) for i, name in enumerate(names)]
        keys += [
            Line2D([], [], color="0.3", ls=_STYLES[j % 4], label=wrap(spoken(cause, "cause"), 30))
            for j, (cause, _) in enumerate(causes)
        ]
    smoothed = [
        _draw_smoothed(ax, first.resampler, parts[label], f"C{i}", rising) for i, label in enumerate(own)
    ]
    if any(smoothed):
        keys.append(Line2D([], [], color="0.3", linewidth=0.7, label="smoothed"))
    if any(map(len, censored.values())):
        keys.append(Line2D([], [], color="0.3", marker="|", linestyle="none", label="censored"))
    if shown["banded"]:
        keys.append(Patch(color="0.5", alpha=0.25, linewidth=0, label=curve.label))
    for until, result in {r.estimand.until: r for r in results if r.estimand.until is not None}.items():
        label = wrap(result.estimand.statistic, 30)
        keys.append(ax.axvline(until, color="0.4", linestyle=":", linewidth=1, label=label))

    name = "time" if sample.layout.names[0] == 0 else wrap(sample.layout.names[0], 60)
    top = min(max(1.15 * ax.dataLim.y1, 0.05), 1) if cumulative else 1
    ax.set(xlim=limits, ylim=(-0.02 * top, 1.03 * top))
    ax.set_xlabel(name + duration_axis(ax, timed))
    ax.set(xticks=ticks, xlim=limits)
    of = f" of cause {first.incidences[0][0]}" if len(first.incidences) == 1 else ""
    height = f"cumulative incidence{of}" if rising else "survival"
    ax.set_ylabel(wrap(height if cumulative and not incidence else first.estimand.curve or height, 45))
    ax.spines[["top", "right"]].set_visible(False)
    legend(ax, [(key, key.get_label()) for key in keys], sample.layout.label_name if len(parts) > 1 else None)
    if at_risk:
        _draw_table(ax, own, ticks, named=len(parts) > 1)
    return ax


def _time_axis(bands: list[Band], times: Any, timed: bool) -> tuple[np.ndarray, tuple[float, float]]:
    start, end = min(band.table.start for band in bands), max(band.table.times[-1] for band in bands)
    start = start if start > end / 4 else 0.0  # as for ages, where the entries are all late
    if times is None:
        scale = time_unit(end)[1] if timed else 1
        ticks = (
            np.asarray(MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(start * scale, end * scale)) / scale
        )
        ticks = ticks[(ticks >= start) & (ticks <= end)]
    else:
        ticks = np.array([to_number("times", time, timed) for time in as_list("times", times)])
    start, end = ticks.min(initial=start), ticks.max(initial=end)
    margin = 0.025 * (end - start) or 1.0
    return ticks, (start - margin, end + margin)


def _censorings(part: Sample, whole: Sample) -> np.ndarray:
    """The distinct times. A row is not censored if another of its subject goes on from where it ends."""
    censored, exits = ~part.ended, part.values[:, 0]
    if whole.entry is not None and whole.groups is not None and part.groups is not None:
        starts = set(zip(whole.groups.decode(), whole.entry, strict=True))
        censored &= [end not in starts for end in zip(part.groups.decode(), exits, strict=True)]
    return np.unique(exits[censored])


def _draw_curve(
    ax: Axes, band: Band, censored: np.ndarray, rising: bool, banded: bool, **style: Any
) -> Line2D:
    times, *heights = band.steps()
    heights.append(band.at(censored)["survival"])
    curve, low, high, marks = (1 - height if rising else height for height in heights)
    (line,) = ax.step(np.append(times[0], times), np.append(1 - rising, curve), where="post", **style)
    if len(censored):
        ax.plot(censored, marks, "|", color=style["color"], markersize=7)
    if banded:
        ax.fill_between(times, low, high, step="post", color=style["color"], alpha=0.14, linewidth=0)
    return line


def _draw_smoothed(ax: Axes, scheme: Resampler, sample: Sample, colour: str, rising: bool) -> bool:
    if "entry" in scheme.honours:  # it keeps the rows, or draws the curves that the band shows
        return False
    with quietly():
        resampler = scheme.fitted_on(sample)
    if resampler.population() is None:
        return False
    times = np.linspace(0, sample.values.max(), 300)
    draws = np.sort(resampler.as_values(generator(as_seed(0)), 1, 100_000), axis=None)
    ended = np.searchsorted(draws, times, side="right") / len(draws)
    ax.plot(times, ended if rising else 1 - ended, color=colour, linewidth=0.7)
    return True


def _draw_table(ax: Axes, bands: dict[Any, Band], ticks: np.ndarray, named: bool) -> None:
    below_ticks = blended_transform_factory(ax.transData, ax.transAxes)
    _make_room_below(ax, _TABLE_START + (len(bands) + 1) * _ROW)

    def write(text: str, row: int, time: float | None = None, left: float = 0, **style: Any) -> None:
        place = {"xy": (0, 0), "xycoords": "axes fraction"}
        ax.annotate(
            text,
            **place if time is None else {"xy": (time, 0), "xycoords": below_ticks},
            xytext=(-left, -_TABLE_START - row * _ROW),
            textcoords="offset points",
            annotation_clip=False,
            fontsize="small",
            va="center",
            **style,
        )

    write("Number at risk", 0, ha="left", fontweight="bold")
    digits = len(str(max(len(band.table.times) for band in bands.values())))
    for i, (name, band) in enumerate(zip(wrap_all(bands, 22, lines=1), bands.values(), strict=True)):
        if named:
            write(name, i + 1, left=4 + 2.5 * digits, ha="right", color=f"C{i}")
        for time, count in zip(ticks, band.at(ticks)["at_risk"], strict=True):
            write(str(count), i + 1, time, ha="center")


def _make_room_below(ax: Axes, points: float) -> None:
    """Raise the axes' lower edge, unless the figure's layout will."""
    figure: Any = ax.figure
    if figure.get_constrained_layout():
        return
    box = ax.get_position()
    rise = min((points - _LABELS) / 72 * figure.dpi / figure.bbox.height, box.height / 2)
    ax.set_position((box.x0, box.y0 + rise, box.width, box.height - rise))
    ax.set_in_layout(True)
