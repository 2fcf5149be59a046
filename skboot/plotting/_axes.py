"""What the plots share."""

import textwrap
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from ..estimators._analysis import names_of
from ..estimators._base import ResamplingEstimator
from ..exceptions import InvalidParameterError

DATA, ESTIMATE, LIMIT, NULL = "#9dbfdc", "#1b1b1b", "#1f5f9c", "#c8402f"


def axes(ax: Axes | None, width: float = 6.4, height: float = 4.0) -> Axes:
    return plt.subplots(figsize=(width, height), layout="constrained")[1] if ax is None else ax


def findings_of(result: Any) -> list[Any]:
    if not isinstance(result, ResamplingEstimator):
        raise InvalidParameterError(f"result must be a fitted skboot estimator; got {result!r}.")
    return result._findings


def pick(result: Any, hypothesis: Any) -> Any:
    """The finding with this label in the summary, or else at this position."""
    findings = findings_of(result)
    names = names_of(findings)
    if hypothesis in names:
        return findings[names.index(hypothesis)]
    if hypothesis is None and len(findings) == 1:
        return findings[0]
    if isinstance(hypothesis, int | np.integer) and 0 <= hypothesis < len(findings):
        return findings[hypothesis]
    raise InvalidParameterError(f"hypothesis must be a position, or one of {names[:20]}; got {hypothesis!r}.")


def quantity(finding: Any) -> str:
    """An axis label for the statistic."""
    of = "" if finding.variable in (None, 0) else f" of {finding.variable}"
    return wrap(finding.statistic + of + (" (days)" if finding.timed else ""), 60)


def wrap(label: Any, width: int, lines: int = 2) -> str:
    """Fit a label in, cutting its middle: long names tend to differ at their ends."""
    text, half = str(label), (width * lines - 1) // 2
    if len(text) > width * lines:
        text = f"{text[:half]}…{text[-half:]}"
    return textwrap.fill(text, width).replace("$", r"\$")  # or matplotlib reads mathematics


def number(value: float) -> str:
    return f"{value:.4g}".replace("inf", "∞").replace("-", "\N{MINUS SIGN}")
