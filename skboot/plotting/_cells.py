"""The cells of a factorial design: their observations, and their estimates joined along the last factor."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .._data.durations import is_duration, to_days
from .._data.kaplan_meier import RiskTable
from .._data.sample import Sample
from ..statistics._moments import Mean
from ..statistics._quantile import Quantile
from ..statistics._statistic import Statistic
from ._axes import duration_axis
from ._labels import in_natural_order, legend, name_ticks, wrap
from ._observations import two_panels
from ._points import draw_points

_DASHES = ("-", "--", ":", "-.")


def plot_cells(
    cells: dict[Any, Sample],
    table: pd.DataFrame,
    factors: tuple[Any, ...],
    statistic: Statistic,
    level: float,
    ax: Any,
) -> Axes:
    """`table` has a row for each cell, in their order. The axes of the observations are returned."""
    first = next(iter(cells.values()))
    parts = zip(*((cell[:-1], cell[-1]) for cell in cells), strict=True)
    lines, along = (in_natural_order(dict.fromkeys(part)) for part in parts)
    if isinstance(statistic, Mean | Quantile) and first.event is None:
        left = right = plt.subplots(figsize=(7, 4.4), layout="constrained")[1] if ax is None else ax
    else:
        left, right = two_panels(ax, 4.4)
    numbers = table[["estimate", "low", "high"]].map(lambda v: to_days(v) if is_duration(v) else v)
    ends, gap = dict(zip(cells, numbers.to_numpy(float), strict=True)), 0.6 / len(lines)
    estimates, curves = [], []
    for i, line in enumerate(lines):
        places, colour = np.arange(len(along)) + gap * (i - (len(lines) - 1) / 2), f"C{i}"
        keys = [(*line, level) for level in along]
        if first.event is None:
            draw_points(left, [cells[key] for key in keys], places, gap / 4, colour)
        else:
            for j, key in enumerate(keys):
                curves.append((_draw_curve(left, cells[key], colour, _DASHES[j % len(_DASHES)]), _text(key)))
        estimates.append(
            (_draw_estimates(right, places, np.array([ends[key] for key in keys]), colour), _text(line))
        )
    name, timed = first.layout.names[0], first.layout.durations[0]
    name = "value" if name in (0, "") else str(name)
    for panel in [right] if first.event is not None else dict.fromkeys((left, right)):
        name_ticks(panel, along)
        panel.set(xlabel=wrap(factors[-1], 45), xlim=(-0.6, len(along) - 0.4))
        panel.spines[["top", "right"]].set_visible(False)
    right.set_ylabel(wrap(statistic.name, 45))
    right.set_title(
        f"Each cell's {wrap(statistic.name, 30)}, with its {100 * level:g}% interval",
        fontsize="medium",
        wrap=True,
    )
    legend(right, estimates, tuple(map(str, factors[:-1])))
    if first.event is None:
        left.set_ylabel(wrap(name, 45) + duration_axis(left, timed, "y"))
    else:
        curve = "survival" if first.causes is None else "cumulative incidence"
        left.set(xlabel=wrap(name, 45) + duration_axis(left, timed, "x"), ylabel=curve, ylim=(0, 1.02))
        legend(left, curves, tuple(map(str, factors)), fontsize="x-small")
        if (until := statistic.estimand_of(statistic.name).until) is not None:
            left.axvline(until, color="0.4", linestyle=":", linewidth=1)
    return left


def _text(levels: tuple[Any, ...]) -> str:
    return wrap(", ".join(map(str, levels)), 30)


def _draw_estimates(ax: Axes, places: np.ndarray, ends: np.ndarray, colour: str) -> Line2D:
    """`ends` has each cell's estimate and limits. What is infinite goes to the edge of the panel."""
    endless, across = np.isinf(ends[:, 1:]).any(axis=1), ax.get_xaxis_transform()
    ax.vlines(places[~endless], ends[~endless, 1], ends[~endless, 2], colour, zorder=3)
    ax.vlines(places[endless], 0, 1, colour, ":", transform=across)
    beyond = places[ends[:, 0] == np.inf]
    ax.plot(beyond, np.full(len(beyond), 0.98), "^", color=colour, transform=across)
    return ax.plot(places, ends[:, 0], "D-", color=colour, markeredgecolor="white", markersize=7, zorder=3)[0]


def _draw_curve(ax: Axes, cell: Sample, colour: str, dashes: str) -> Line2D:
    table = RiskTable(cell)
    heights = np.append(1, table.kaplan_meier().survival[0])
    times = np.concatenate([[table.start], table.times[table.event], table.times[-1:]])
    heights = np.append(heights, heights[-1])
    return ax.step(
        times, heights if cell.causes is None else 1 - heights, dashes, where="post", color=colour
    )[0]
