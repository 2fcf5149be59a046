"""What the plots share."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from .._common.numbers import readable, time_unit
from ..exceptions import InvalidParameterError
from ..results import Result
from ._labels import wrap

DATA, ESTIMATE, LIMIT, NULL = "#9dbfdc", "#1b1b1b", "#1f5f9c", "#c8402f"


def axes(ax: Axes | None, width: float = 6.4, height: float = 4.0) -> Axes:
    return plt.subplots(figsize=(width, height), layout="constrained")[1] if ax is None else ax


def log_axis(ax: Axes, which: str = "x") -> None:
    """A logarithmic axis with plain numbers, for the range that it has now."""
    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    low, high = sorted(axis.get_view_interval())
    steps = (1, 2, 5) if high < 300 * low else (1,)
    axis.set_major_locator(
        MaxNLocator(7, steps=[1, 2, 5, 10]) if high < 6 * low else LogLocator(subs=steps, numticks=8)
    )
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


class _InUnits(MaxNLocator):
    """Ticks on an axis of days, at round numbers of a smaller unit."""

    def __init__(self, scale: int) -> None:
        super().__init__(6, steps=[1, 2, 5, 10])
        self.scale = scale

    def tick_values(self, vmin: float, vmax: float) -> Any:
        return np.asarray(super().tick_values(vmin * self.scale, vmax * self.scale)) / self.scale


def duration_axis(ax: Axes, timed: bool, which: str = "x") -> str:
    """Return the words to add to the label of an axis of days. If it is short, its ticks name their unit."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    unit, scale = time_unit(np.abs(axis.get_view_interval()).max())
    if not timed or unit == "days":
        return " (days)" * timed
    sign = {"hours": "h", "minutes": "min", "seconds": "s"}[unit]
    axis.set_major_locator(_InUnits(scale))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value * scale:g} {sign}"))
    return ""


def results_of(fitted: Any) -> list[Result]:
    """The results of a fitted estimator, or those that were picked from them."""
    results = fitted.results_ if hasattr(type(fitted), "results_") else fitted
    results = list(results) if isinstance(results, list | tuple) else [results]
    if not results or not all(isinstance(result, Result) for result in results):
        raise InvalidParameterError(
            f"result must be a fitted skboot estimator, or some of its results_; got {fitted!r}."
        )
    return results


def pick(fitted: Any, hypothesis: Any) -> Result:
    """The result with this label in the summary, or else at this position."""
    results = results_of(fitted)
    names = [result.name for result in results]
    if hypothesis in names:
        return results[names.index(hypothesis)]
    if hypothesis is None and len(results) == 1:
        return results[0]
    if isinstance(hypothesis, int | np.integer) and 0 <= hypothesis < len(results):
        return results[hypothesis]
    raise InvalidParameterError(f"hypothesis must be a position, or one of {names[:20]}; got {hypothesis!r}.")


def quantity(result: Result, ax: Axes) -> str:
    """A label for the statistic, which these axes have along the bottom."""
    of = "" if result.variable in (None, 0) else f" of {result.variable}"
    return wrap(result.statistic + of, 60) + duration_axis(ax, result.timed)


def numbers(values: Sequence[float], timed: bool = False) -> list[str]:
    """With like digits, and enough of them to tell the values apart."""
    texts, unit = readable(values, timed)
    return [
        text.replace("inf", "∞").replace("-", "\N{MINUS SIGN}") + unit * bool(np.isfinite(value))
        for text, value in zip(texts, values, strict=True)
    ]


def split(ax: Axes, shares: Sequence[float], across: bool, gap: float) -> list[Axes]:
    """Divide the place of these axes among them and new ones. `gap` is for a figure without a layout."""
    figure: Any = ax.figure
    if (place := ax.get_subplotspec()) is None:
        box = ax.get_position()
        place = figure.add_gridspec(left=box.x0, right=box.x1, bottom=box.y0, top=box.y1)[0]
    space = None if figure.get_constrained_layout() else gap
    grid = (
        place.subgridspec(1, len(shares), width_ratios=shares, wspace=space)
        if across
        else place.subgridspec(len(shares), 1, height_ratios=shares, hspace=space)
    )
    ax.set_subplotspec(grid[0])
    return [ax, *(figure.add_subplot(grid[j]) for j in range(1, len(shares)))]
