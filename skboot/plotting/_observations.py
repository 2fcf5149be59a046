"""The observations, or their curves, beside the effect and its interval."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .._common.numbers import quantity
from .._data.sample import Sample
from .._floor import pvalue_text
from ..results import IntervalResult, Result, contrasts_of
from ._axes import DATA, ESTIMATE, LIMIT, duration_axis, log_axis, split
from ._forest import draw_forest, in_numbers, name_of_interval
from ._labels import in_natural_order, legend, name_of, name_ticks, wrap, wrap_all
from ._points import MOST_POINTS, draw_points, is_thinned
from ._replicates import plot_replicates
from ._survival import plot_survival

_MOST_WRITTEN = 8  # effects that have their numbers written beside them


def plot_observations(
    results: Sequence[Result],
    groups: dict[Any, Sample],
    marks: dict[Any, tuple[str, float]],
    paired: bool,
    ax: Any,
    by_median: bool = False,
) -> Axes:
    """Draw both panels, and return that of the data. `marks` names and gives each group's statistic.

    A cluster is drawn at the mean of its rows, or `by_median`.
    """
    groups = {label: groups[label] for label in in_natural_order(groups)}
    effects = _in_order_of(list(groups), [shown for result in results for shown in result.with_limits()])
    censored = results[0].data.event is not None
    height = 4.2 + 0.17 * (len(groups) + 1) * censored + 0.35 * np.clip(len(effects) - 8, 0, 12)
    left, right = two_panels(ax, height)
    if censored:
        plot_survival(list(results), ax=left)
    else:
        if all(np.isin(sample.values, (0, 1)).all() for sample in groups.values()):
            _draw_shares(left, groups)
        else:
            _draw_points(left, groups, marks, paired, results[0].is_ratio, by_median)
        _name_groups(left, groups, paired)
    if effects[0].estimand.adjusted:
        left.set_title(f"Not adjusted for strata\n{left.get_title()}".strip(), fontsize="medium")
    if len(effects) == 1 and not isinstance(effects[0], IntervalResult):
        plot_replicates(effects[0], ax=right)
        right.legend(loc="upper center", fontsize="x-small", frameon=False)
    else:
        _draw_effects(right, effects)
    return left


def plot_scatter(result: Result, pairs: Sample, ax: Any) -> Axes:
    """Draw the pairs beside their correlation, and return the axes of the pairs."""
    left, right = two_panels(ax, 4.2)
    rows = np.random.default_rng(0).permutation(pairs.n)[: 4 * MOST_POINTS]
    left.scatter(
        pairs.values[rows, 0],
        pairs.values[rows, 1],
        22 if pairs.n < 200 else 8,
        LIMIT,
        alpha=0.55,
        linewidths=0,
    )
    for which, name, timed in zip("xy", pairs.layout.names, pairs.layout.durations, strict=True):
        left.set(**{f"{which}label": (name_of(name) or which) + duration_axis(left, timed, which)})
    picked = f", of which {len(rows):,} are picked at random" * (len(rows) < pairs.n)
    left.set_title(f"{pairs.n:,} pairs{picked}", fontsize="medium")
    left.spines[["top", "right"]].set_visible(False)
    _draw_effects(right, [result])
    return left


def two_panels(ax: Axes | None, height: float) -> tuple[Axes, Axes]:
    if ax is None:
        shape = {"width_ratios": (3, 2), "wspace": 0.08}
        left, right = plt.subplots(1, 2, figsize=(10, height), gridspec_kw=shape, layout="constrained")[1]
    else:
        left, right = split(ax, (3, 2), True, 0.5)
    return left, right


def _in_order_of(labels: list[Any], effects: list[Any]) -> list[Any]:
    """The comparisons of one statistic, in the order in which their groups are drawn."""
    pairs = [[dict(effect.details).get(side) for side in ("group", "reference")] for effect in effects]
    if len({effect.statistic for effect in effects}) > 1 or any(
        g not in labels for pair in pairs for g in pair
    ):
        return effects
    return [effects[i] for i in sorted(range(len(pairs)), key=lambda i: sorted(map(labels.index, pairs[i])))]


def _draw_points(
    ax: Axes,
    groups: dict[Any, Sample],
    marks: dict[Any, tuple[str, float]],
    paired: bool,
    ratio: bool,
    by_median: bool,
) -> None:
    samples = list(groups.values())
    entries: dict[str, Any] = {}
    draw_points(ax, samples, range(len(samples)), 0.2, LIMIT, paired, by_median)
    for i, label in enumerate(groups):
        if label in marks and np.isfinite(marks[label][1]):
            name, value = marks[label]
            entries[wrap(name, 30)] = ax.hlines(value, i - 0.3, i + 0.3, ESTIMATE, linewidth=2, zorder=3)
    if not paired and any(sample.n > sample.n_units for sample in samples):
        unit = name_of(samples[0].layout.unit_name) or "unit"
        for text, size, alpha in (
            (f"each {unit}'s {'median' if by_median else 'mean'}", 6, 0.85),
            ("its rows", 3, 0.3),
        ):
            entries[text] = Line2D([], [], color=LIMIT, marker="o", ms=size, mew=0, alpha=alpha, ls="none")
    if ratio and all((sample.values > 0).all() for sample in samples):
        log_axis(ax, "y")
    if is_thinned(samples):
        ax.set_title(f"At most {MOST_POINTS} points of each group, picked at random", fontsize="small")
    if entries:
        legend(ax, [(artist, text) for text, artist in entries.items()])


def _draw_shares(ax: Axes, groups: dict[Any, Sample]) -> None:
    """Zeros and ones are better counted than scattered."""
    shares = [float(sample.values.mean()) for sample in groups.values()]
    bars = ax.bar(range(len(groups)), shares, 0.5, color=DATA)
    counts = [f"{np.count_nonzero(sample.values):,} of {sample.n:,}" for sample in groups.values()]
    ax.bar_label(bars, counts, padding=2, fontsize="small" if len(groups) <= 6 else "x-small")
    ax.set_ylim(0, 1.12 * (max(shares) or 1))


def _name_groups(ax: Axes, groups: dict[Any, Sample], paired: bool) -> None:
    layout = next(iter(groups.values())).layout
    notes = [f"n = {own.n_units:,}" + f"\n{own.n:,} rows" * (own.n > own.n_units) for own in groups.values()]
    name_ticks(ax, list(groups), notes)
    ax.set_xlabel(name_of(layout.label_name) if layout.label_name not in list(groups) else "")
    name = "value" if layout.names[0] in (0, *groups, *["x"] * paired) else layout.names[0]
    name = "share of ones" + f" in {name}" * (name != "value") if ax.containers else name
    ax.set(
        xlim=(-0.6, len(groups) - 0.4), ylabel=wrap(name, 45) + duration_axis(ax, layout.durations[0], "y")
    )
    ax.spines[["top", "right"]].set_visible(False)


def _draw_effects(ax: Axes, effects: list[Any]) -> None:
    draw_forest(ax, effects)
    first = effects[0]
    if not first.is_ratio:
        ax.locator_params("x", nbins=5)
    if not isinstance(first, IntervalResult) or len(effects) > _MOST_WRITTEN:
        return
    ax.set_yticks([])
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.set_ylim(len(effects) - 0.5, -0.8)
    names = contrasts_of(effects)
    names = names if len(set(names)) == len(names) else [effect.name for effect in effects]
    for row, (effect, name) in enumerate(zip(effects, wrap_all(names, 52, 1), strict=True)):
        numbers = in_numbers(effect) + (f", {pvalue_text(effect)}" if effect.tested else "")
        if effect.tested and effect.null != effect.estimand.no_effect:
            name += f", against {quantity(effect.null, effect.timed)}"
        ax.annotate(
            f"{name}\n{numbers}",
            (0.5, row),
            (0, 7),
            xycoords=ax.get_yaxis_transform(),
            textcoords="offset points",
            ha="center",
            fontsize="small" if len(effects) < 5 else "x-small",
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1},
        )
    together = first.simultaneous and len({effect.statistic for effect in effects}) == 1 < len(effects)
    adjusted = ", for all comparisons at once" * together
    ax.set_title(f"{name_of_interval(first)}{'s' * (len(effects) > 1)}{adjusted}", fontsize="medium")
