"""The one place where user input becomes a validated sample."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._common.checks import check_choice
from .._common.warning import note, warn
from ..exceptions import InvalidDataError, SkbootWarning
from .checks import check_design
from .columns import Takes, holds_labels, read_counts, read_event, read_numbers, words_as_numbers
from .containers import as_table, collected, has_index, is_polars, take_rows, unpack_survival_array
from .follow_up import Causes, read_entry, tie_durations
from .labels import code_labels, read_labels
from .matching import gather_columns, with_one_index
from .mistakes import STACK, warn_of_rates
from .sample import Layout, Sample

NAN_POLICIES = ("raise", "omit", "per_column")
Role = Literal["unused", "groups", "labels", "variable"]


def read_sample(X: Any, y: Any = None, *, nan_policy: str = "raise", **options: Any) -> Sample:
    """Validate the arguments of a `fit`, which are those of `read_rows`.

    Under `nan_policy="per_column"` the values can hold NaN, which `Sample.columns` and `Sample.complete`
    drop.
    """
    check_choice("nan_policy", nan_policy, NAN_POLICIES)
    sample = check_design(drop_missing(*read_rows(X, y, nan_policy=nan_policy, **options), nan_policy))
    return sample if sample.event is None else tie_durations(sample)


def read_rows(
    X: Any,
    y: Any = None,
    *,
    event: Any = None,
    strata: Any = None,
    groups: Any = None,
    entry: Any = None,
    counts: Any = None,
    causes: Causes | None = None,
    y_role: Role = "unused",
    takes: Takes = "table",
    nan_policy: str = "raise",
) -> tuple[Sample, dict[str, np.ndarray]]:
    """All rows, and where each argument other than X is missing. A missing label has the code -1.

    y is "groups" to compare, other "labels", or a "variable" that becomes the last column.
    """
    X, event = unpack_survival_array(with_one_index(collected(X), y), event)
    data, container, flat = as_table(X)
    if y_role == "unused" and y is not None:
        _check_unused_y(y, flat, data.shape[1])
        y = None
    arguments = {"y": y, "event": event, "entry": entry, "strata": strata, "groups": groups, "counts": counts}
    data, columns, roles = gather_columns(data, has_index(X), arguments, STACK * (y_role == "groups"))
    check_shape(data.shape)
    if takes == "order" and (event is not None or entry is not None):
        takes = "numbers"
    given, (data, ratings) = data, _without_words(data, takes)
    values, layout = _read_variables(data)
    layout = replace(layout, container=container, flat=flat, roles=roles, grouped=y_role == "groups")
    unit_name, label_name = (getattr(columns.get(name), "name", None) for name in ("groups", "y"))
    layout = replace(layout, ratings=ratings, unit_name=unit_name, label_name=label_name)
    table, missing = None, {}
    if container is not np.ndarray:
        table = data.copy().set_axis(data.index.copy(deep=True))
        polars = take_rows(X) if is_polars(X) and data is given else None
        layout = replace(layout, polars=polars, numbered=data.index.equals(pd.RangeIndex(len(data))))
    if y_role == "variable" and "y" in columns:
        values, layout = _with_y(values, layout, columns.pop("y"), takes)
        table = None if table is None else table.iloc[:, :0]
        missing[f"Column {layout.names[-1]!r}"] = np.isnan(values[:, -1])

    repeats = read_counts(columns.pop("counts")) if "counts" in columns else None
    if repeats is not None:
        warn_of_rates(values, repeats)
    flags = entered = codes = None
    if "entry" in columns:
        entered = read_entry(columns.pop("entry"), values, layout, getattr(data, "index", None)).copy()
        flags, missing["entry"] = np.ones(len(values)), np.isnan(entered)
    if causes is not None:
        if "event" not in columns:
            raise InvalidDataError("An incidence needs event: 0 for a censored row, or else its cause.")
        codes, names = causes.read(columns.pop("event"))
        flags, layout = np.where(codes < 0, np.nan, codes == 1), replace(layout, causes=names)
    elif "event" in columns:
        flags = read_event(columns.pop("event"))
    labels = {name: read_labels(column, name) for name, column in columns.items()}
    seen = None if flags is None else flags == 1
    sample = Sample(values, layout, seen, labels.get("strata"), labels.get("groups"), labels.get("y"), table)
    sample = replace(sample, entry=entered, causes=codes)
    missing |= {name: column.codes < 0 for name, column in labels.items()}
    if flags is not None:
        missing["event"] = np.isnan(flags)
    return (sample, missing) if repeats is None else _repeated(sample, missing, repeats, nan_policy)


def _repeated(
    sample: Sample, missing: dict[str, np.ndarray], counts: np.ndarray, nan_policy: str
) -> tuple[Sample, dict[str, np.ndarray]]:
    if nan_policy == "raise":  # while the positions in its message are still those that the user knows
        seen = replace(sample, values=np.where(counts[:, None] > 0, sample.values, 0))
        drop_missing(seen, {name: rows & (counts > 0) for name, rows in missing.items()}, nan_policy)
    rows = np.repeat(np.arange(sample.n), counts)
    return sample.subset(rows), {name: column[rows] for name, column in missing.items()}


def _check_unused_y(y: Any, flat: bool, k: int) -> None:
    # Pipelines hand y to every step, so a table with a y is let through; fit(T, E) is not.
    hint = (
        "Pass censoring flags as event=..., compare groups with TwoSampleTest, and put paired variables "
        "in two columns of X."
    )
    if flat or np.isscalar(y) or getattr(getattr(y, "dtype", None), "names", None):
        raise InvalidDataError(f"This analysis of one sample has no use for y. {hint}")
    if k == 1:
        warn(f"y is not used in this analysis of one sample. {hint}", SkbootWarning)


def check_shape(shape: tuple[int, int]) -> None:
    for size, what in zip(shape, ("sample", "feature"), strict=True):
        if size == 0:
            raise InvalidDataError(
                f"X is empty: found 0 {what}(s) (shape={shape}) while a minimum of 1 is required."
            )


def name_of_column(column: Any, k: int) -> str:
    return "X" if k == 1 and column in (0, "") else f"Column {column!r}"


def _without_words(data: Any, takes: Takes) -> tuple[Any, tuple[tuple[Any, dict[Any, float]], ...]]:
    """The table with numbers for its words, unless the statistic takes those; and the scales of ratings."""
    named = isinstance(data, pd.DataFrame)
    if takes == "table" or all(dtype.kind in "biufm" for dtype in (data.dtypes if named else [data.dtype])):
        return data, ()
    frame, ratings = pd.DataFrame(data).copy(), []
    for j, name in enumerate(frame.columns):
        column, scale = words_as_numbers(frame.iloc[:, j], name_of_column(name, frame.shape[1]), takes)
        frame.isetitem(j, column)
        ratings += [(name, scale)] * bool(scale)
    _note_scales([scale for _, scale in ratings])
    return frame if named else frame.to_numpy(), tuple(ratings)


def _note_scales(scales: list[dict[Any, float]]) -> None:
    for scale in scales:
        (first, low), *_, (last, high) = [*scale.items()] * 2
        note(
            f"The categories are numbered in their order, from {low:g} for {first!r} to {high:g} for "
            f"{last!r}."
        )


def _read_variables(data: Any) -> tuple[np.ndarray, Layout]:
    k = data.shape[1]
    named = isinstance(data, pd.DataFrame)
    names = tuple(data.columns) if named else tuple(range(k))
    if len(set(names)) < k:
        raise InvalidDataError(f"X has columns that share a name: {list(names)}. Rename them.")
    if all(isinstance(d, np.dtype) and d.kind in "biuf" for d in (data.dtypes if named else [data.dtype])):
        return np.array(data, dtype=float, order="C"), Layout(names, (False,) * k, named=named)

    frame = data if named else pd.DataFrame(data)
    values, durations, text, unreadable = np.empty((len(frame), k)), [False] * k, [], []
    for j, name in enumerate(names):
        column = frame.iloc[:, j]
        try:
            if not (named and holds_labels(column)):
                values[:, j], durations[j] = read_numbers(column, name_of_column(name, k))
                continue
            codes = code_labels(column, name_of_column(name, k)).codes
        except (InvalidDataError, TypeError) as error:
            if not named or k == 1:
                raise
            # The user's function may know what to do with it, or have no use for it.
            unreadable.append((name, str(error)))
            codes = -column.isna().to_numpy(int)
        values[:, j] = np.where(codes < 0, np.nan, codes)
        text.append(name)
    layout = Layout(names, tuple(durations), named=named, text=tuple(text), unreadable=tuple(unreadable))
    return values, replace(layout, units=_units(names, data.dtypes if named else [data.dtype] * k))


def _units(names: Any, dtypes: Any) -> tuple[tuple[Any, str], ...]:
    timed = ((n, d) for n, d in zip(names, dtypes, strict=True) if isinstance(d, np.dtype) and d.kind == "m")
    return tuple((name, np.datetime_data(dtype)[0]) for name, dtype in timed)


def _with_y(values: np.ndarray, layout: Layout, y: pd.Series, takes: Takes) -> tuple[np.ndarray, Layout]:
    y, scale = words_as_numbers(y, "y", "numbers" if takes == "table" else takes)
    _note_scales([scale] * bool(scale))
    second, timed = read_numbers(y, "y")
    first = ("x",) if layout.flat and layout.names == (0,) else layout.names
    name = "y" if y.name is None or y.name in first else y.name
    units = tuple((first[layout.names.index(column)], unit) for column, unit in layout.units)
    return np.column_stack([values, second]), replace(
        layout,
        names=(*first, name),
        durations=(*layout.durations, timed),
        units=units + _units([name], [y.dtype]),
        container=pd.DataFrame if layout.flat and layout.container is not np.ndarray else layout.container,
        flat=False,
        named=layout.named and not layout.flat,
        ends_with_y=True,
        polars=None,
    )


def drop_missing(sample: Sample, shared: dict[str, np.ndarray], nan_policy: str) -> Sample:
    """`shared` says where each argument that all columns depend on is missing."""
    finite, missing = np.isfinite(sample.values), dict(shared)
    for j in () if finite.all() else np.flatnonzero(~finite.all(axis=0)):
        name, infinite = name_of_column(sample.layout.names[j], sample.k), np.isinf(sample.values[:, j])
        if infinite.any():
            raise InvalidDataError(
                f"{name} contains infinite values (inf), first at position {infinite.argmax()}. Remove them; "
                "for a duration that has not ended, give the time observed so far and mark it as censored "
                "with event."
            )
        missing[name] = ~finite[:, j]
    missing = {name: rows for name, rows in missing.items() if rows.any()}
    if not missing:
        return sample
    check_missing(missing, nan_policy)
    dropped = np.logical_or.reduce([np.zeros(sample.n, dtype=bool), *shared.values()])
    sample = sample.subset(np.flatnonzero(~dropped))
    layout = replace(sample.layout, gaps=bool(np.isnan(sample.values).any()))
    sample = replace(sample, layout=layout, n_dropped=int(dropped.sum()))
    return sample if nan_policy == "per_column" and sample.k > 1 else sample.complete()


def check_missing(missing: dict[str, np.ndarray], nan_policy: str) -> None:
    """Raise for a column that has no values at all, or that lacks some if none may be dropped."""
    for name, rows in missing.items():
        if rows.all():
            raise InvalidDataError(
                f"There are no values in {name.replace('Column', 'column', 1)}: all {len(rows)} are missing "
                "(NaN). Leave it out."
            )
    for name, rows in missing.items():
        if nan_policy == "raise" and rows.any():
            raise InvalidDataError(
                f"{name} has missing values (NaN) in {rows.sum()} row(s), first at position {rows.argmax()}. "
                "Remove or fill them. An estimator can also drop those rows, with nan_policy='omit'."
                + " With 'per_column' each column keeps its own." * name.startswith("Column")
                + (" If a blank means censored, fill it with 0." if name == "event" else "")
            )
