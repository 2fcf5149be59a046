"""Error rates and power, from the tables of skboot.simulation."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..exceptions import InvalidParameterError
from ._axes import NULL, axes
from ._labels import in_natural_order, legend, name_ticks, wrap_all


def plot_error_rates(table: pd.DataFrame, level: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw each test's rejection rate at each sample size, with two standard errors either side.

    Parameters
    ----------
    table : DataFrame
        From :func:`skboot.simulation.rejection_rates`.
    level : float, optional
        Which of the table's levels; by default the smallest.
    ax : matplotlib Axes, optional

    Returns
    -------
    ax : matplotlib Axes
    """
    rows, ax = _at_level(table, level, "n"), axes(ax)
    sizes, lines = (
        list(dict.fromkeys(rows["n"])),
        _lines(rows, ["test", "hypothesis", "null_value", "effect"]),
    )
    entries = []
    for i, (label, line) in enumerate(lines):
        x = np.array([sizes.index(n) for n in line["n"]]) + 0.3 * (i - (len(lines) - 1) / 2) / len(lines)
        entries.append((_draw_line(ax, x, line, i), label))
    ax.set_xticks(range(len(sizes)), [str(n) for n in sizes])
    ax.set(xlabel="sample size", ylabel="rejection rate", xlim=(-0.4, len(sizes) - 0.6))
    return _finish(ax, rows, entries)


def plot_power(table: pd.DataFrame, level: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw power against the effect, or against the sample size if the table has no effects.

    Parameters
    ----------
    table : DataFrame
        From :func:`skboot.simulation.power_curve` or :func:`skboot.simulation.rejection_rates`.
    level : float, optional
        Which of the table's levels; by default the smallest.
    ax : matplotlib Axes, optional

    Returns
    -------
    ax : matplotlib Axes
    """
    across = "effect" if "effect" in getattr(table, "columns", ()) else "n"
    rows, ax = _at_level(table, level, across), axes(ax)
    by = ["test", "hypothesis", "null_value"] + (["n"] if across == "effect" else [])
    if not pd.api.types.is_numeric_dtype(rows[across]):
        names = in_natural_order(dict.fromkeys(rows[across].astype(str)))
        rows = rows.assign(**{across: rows[across].astype(str).map(names.index)})
        name_ticks(ax, names)
    lines = ((label, line.sort_values(across)) for label, line in _lines(rows, by))
    entries = [(_draw_line(ax, line[across], line, i), label) for i, (label, line) in enumerate(lines)]
    ax.set(xlabel="effect" if across == "effect" else "sample size", ylabel="power", ylim=(0, 1.02))
    return _finish(ax, rows, entries)


def _at_level(table: Any, level: float | None, across: str) -> pd.DataFrame:
    needed = {"test", "level", "rate", "standard_error", across}
    if not isinstance(table, pd.DataFrame) or not needed <= set(table.columns):
        raise InvalidParameterError(
            f"table must come from skboot.simulation, with the columns {sorted(needed)}."
        )
    rows = table[np.isclose(table["level"], table["level"].min() if level is None else level)]
    if rows.empty:
        raise InvalidParameterError(
            f"level must be one of {table['level'].unique().tolist()}; got {level!r}."
        )
    return rows


def _lines(rows: pd.DataFrame, by: list[str]) -> list[tuple[str, pd.DataFrame]]:
    """Split into lines, labelled by the test and by whatever else tells its lines apart."""
    keys = ["test"]
    for name in by[1:]:
        if name in rows and rows.groupby(keys, dropna=False)[name].nunique().max() > 1:
            keys.append(name)
    lines = []
    for values, line in rows.groupby(keys, sort=False, dropna=False):
        parts = [
            str(v) if k in ("test", "hypothesis") else f"{k} = {v}" for k, v in zip(keys, values, strict=True)
        ]
        lines.append((", ".join(parts), line))
    names = wrap_all([name for name, _ in lines], 40)
    return [(name, line) for name, (_, line) in zip(names, lines, strict=True)]


def _draw_line(ax: Axes, x: Any, line: pd.DataFrame, number: int) -> Any:
    marker = "osD^v"[number % 5]
    return ax.errorbar(x, line["rate"], 2 * line["standard_error"], marker=marker, markersize=4, linewidth=1)


def _finish(ax: Axes, rows: pd.DataFrame, entries: list[tuple[Any, str]]) -> Axes:
    level = rows["level"].iloc[0]
    nominal = ax.axhline(level, color=NULL, linestyle=":")
    ax.set_ylim(bottom=0)
    legend(ax, [(nominal, f"nominal {level:g}"), *entries], "test")
    return ax
