"""What the plots share."""

import textwrap
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from ..exceptions import InvalidParameterError
from ..results import Result

DATA, ESTIMATE, LIMIT, NULL = "#9dbfdc", "#1b1b1b", "#1f5f9c", "#c8402f"


def axes(ax: Axes | None, width: float = 6.4, height: float = 4.0) -> Axes:
    return plt.subplots(figsize=(width, height), layout="constrained")[1] if ax is None else ax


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


def quantity(result: Result) -> str:
    """An axis label for the statistic."""
    of = "" if result.variable in (None, 0) else f" of {result.variable}"
    return wrap(result.statistic + of + (" (days)" if result.timed else ""), 60)


def wrap(label: Any, width: int, lines: int = 2) -> str:
    """Fit a label in, cutting its middle: long names tend to differ at their ends."""
    text, half = str(label), (width * lines - 1) // 2
    if len(text) > width * lines:
        text = f"{text[:half]}…{text[-half:]}"
    return textwrap.fill(text, width).replace("$", r"\$")  # or matplotlib reads mathematics


def number(value: float) -> str:
    return f"{value:.4g}".replace("inf", "∞").replace("-", "\N{MINUS SIGN}")
