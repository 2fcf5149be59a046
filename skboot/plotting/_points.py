"""Observations as points. The rows of a cluster are drawn faintly, behind the cluster's own value."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._data.sample import Sample

MOST_POINTS = 500  # of each group


def draw_points(
    ax: Axes,
    samples: Sequence[Sample],
    places: Sequence[float] | np.ndarray,
    width: float,
    colour: str,
    paired: bool = False,
    by_median: bool = False,
) -> None:
    """Draw each sample within `width` of its place. A unit or pair that is in several is joined."""
    rows = [
        pd.Series(own.values[:, 0], ids)
        for own, ids in zip(samples, _unit_numbers(samples, paired), strict=True)
    ]
    units = [own.groupby(level=0, sort=False).agg("median" if by_median else "mean") for own in rows]
    every = pd.concat(units).index
    rng, spans = np.random.default_rng(0), every.has_duplicates
    # A unit has the same offset in each sample, which also decides whether it is among those that are drawn.
    offsets = pd.Series(rng.uniform(-1, 1, every.nunique()) * width * (0.35 if spans else 1), every.unique())
    turns = pd.Series(rng.permutation(len(offsets)), offsets.index)
    shown = []
    for place, own, values in zip(places, rows, units, strict=True):
        values = values[turns.loc[values.index].rank().to_numpy() <= MOST_POINTS]
        shown.append(pd.DataFrame({"x": place + offsets.loc[values.index], "y": values}))
        replicated = own.index.has_duplicates
        if replicated:
            own = own[own.index.isin(values.index)]
            own = own.iloc[rng.permutation(len(own))[:MOST_POINTS]]
            near = place + offsets.loc[own.index] + rng.uniform(-1, 1, len(own)) * width / 8
            ax.scatter(near, own, 8, colour, alpha=0.2, linewidths=0, zorder=1.5)
        size = 8 if len(values) >= 100 else 34 if replicated else 22
        ax.scatter(
            shown[-1]["x"], values, size, colour, alpha=0.85 if replicated else 0.55, linewidths=0, zorder=2
        )
    if spans:
        _join(ax, shown)


def is_thinned(samples: Sequence[Sample]) -> bool:
    return any(sample.n > MOST_POINTS for sample in samples)


def _unit_numbers(samples: Sequence[Sample], paired: bool) -> list[np.ndarray]:
    """For each row, a number of its unit that holds across the samples."""
    known: dict[Any, int] = {}
    numbers, start = [], 0
    for sample in samples:
        if sample.groups is None or paired:
            numbers.append(start + np.arange(sample.n))
            start += sample.n * (not paired)
        else:
            levels = np.array([known.setdefault(label, len(known)) for label in sample.groups.names()])
            numbers.append(levels[sample.groups.codes])
    return numbers


def _join(ax: Axes, shown: list[pd.DataFrame]) -> None:
    """A unit that lacks a condition has a gap there."""
    xs, ys = (pd.concat([own[axis] for own in shown], axis=1).to_numpy().T for axis in "xy")
    style: dict[str, Any] = {"color": "0.6", "linewidth": 0.6, "alpha": 0.7, "zorder": 1}
    ax.plot(xs[:, :MOST_POINTS], ys[:, :MOST_POINTS], **style)
