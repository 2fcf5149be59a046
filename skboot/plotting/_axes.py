"""What the plots share."""

import textwrap
from collections.abc import Iterable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from .._common.labels import shorten_all
from .._common.numbers import readable, time_unit
from ..exceptions import InvalidParameterError
from ..results import Result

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


def wrap(label: Any, width: int, lines: int = 2) -> str:
    return wrap_all([label], width, lines)[0]


def wrap_all(labels: Iterable[Any], width: int, lines: int = 2) -> list[str]:
    """Fit labels in, so that they can still be told apart. A bare dollar sign would start mathematics."""
    return [textwrap.fill(text, width).replace("$", r"\$") for text in shorten_all(labels, width * lines)]


def number(value: float, *others: float, timed: bool = False) -> str:
    """With enough digits to tell it from the others."""
    (text, *_), unit = readable([value, *others], timed)
    return text.replace("inf", "∞").replace("-", "\N{MINUS SIGN}") + unit * bool(np.isfinite(value))
