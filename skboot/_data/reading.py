"""The one place where user input becomes a validated sample."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse

from .._common.checks import check_choice
from .._common.warning import warn
from ..exceptions import InvalidDataError, SkbootWarning
from .columns import holds_labels, read_event, read_labels, read_numbers
from .design import check_design
from .sample import Layout, Sample


def read_sample(
    X: Any,
    y: Any = None,
    *,
    event: Any = None,
    strata: Any = None,
    groups: Any = None,
    y_role: Literal["unused", "labels", "variable"] = "unused",
    nan_policy: str = "raise",
) -> Sample:
    """Validate the arguments of a `fit`. With `y_role="variable"`, y becomes the last column."""
    check_choice("nan_policy", nan_policy, ("raise", "omit"))
    X, event = _unpack_survival_array(X, event)
    data, container, flat = as_table(X)
    if y_role == "unused" and y is not None:
        _check_unused_y(y, flat, data.shape[1])
        y = None
    arguments = {"y": y, "event": event, "strata": strata, "groups": groups}
    data, columns, roles = gather_columns(data, isinstance(X, pd.DataFrame | pd.Series), arguments)
    check_shape(data.shape)
    values, layout = _read_variables(data)
    layout = replace(layout, container=container, flat=flat, roles=roles)
    table = data if container is not np.ndarray else None
    if y_role == "variable" and "y" in columns:
        second, timed = read_numbers(columns["y"], "y")
        name = columns.pop("y").name
        values, table = np.column_stack([values, second]), None
        first = ("x",) if flat and layout.names == (0,) else layout.names
        names = (*first, "y" if name is None or name in first else name)
        if flat and container is not np.ndarray:
            layout = replace(layout, container=pd.DataFrame)
        durations, named = (*layout.durations, timed), layout.named and not flat
        layout = replace(layout, names=names, durations=durations, flat=False, named=named, ends_with_y=True)

    flags = read_event(columns.pop("event")) if "event" in columns else None
    labels = {name: read_labels(column, name) for name, column in columns.items()}
    seen = None if flags is None else flags == 1
    sample = Sample(values, layout, seen, labels.get("strata"), labels.get("groups"), labels.get("y"), table)
    missing = {name: column.codes < 0 for name, column in labels.items()}
    if flags is not None:
        missing["event"] = np.isnan(flags)
    sample = _drop_missing(sample, missing, nan_policy)
    return check_design(sample if flags is None else _tie_durations(sample))


def as_table(X: Any) -> tuple[Any, type, bool]:
    """Return X as a 2-D array or DataFrame, its container type, and whether it was one-dimensional."""
    if sparse.issparse(X):
        raise TypeError("X is a sparse matrix, which is not supported: pass X.toarray().")
    if isinstance(X, pd.Series):
        return X.to_frame(), pd.Series, True
    if isinstance(X, pd.DataFrame):
        return X, pd.DataFrame, False
    if _is_polars(X):
        flat = not hasattr(X, "columns")
        series = [X] if flat else X.get_columns()
        return pd.DataFrame({column.name: column.to_numpy() for column in series}), type(X), flat
    if isinstance(X, dict):
        return pd.DataFrame(X), pd.DataFrame, False
    array = _as_array(X, "X")
    if array.ndim not in (1, 2):
        got = repr(X) if array.ndim == 0 else f"{array.ndim} dimensions"
        raise InvalidDataError(f"X must be a sequence of values or a table of rows; got {got}.")
    return (array[:, None] if array.ndim == 1 else array), np.ndarray, array.ndim == 1


def gather_columns(
    data: Any, indexed: bool, arguments: dict[str, Any]
) -> tuple[Any, dict[str, pd.Series], tuple[tuple[str, Any], ...]]:
    """Line the other arguments up with the rows of X, taking those given by name out of it."""
    columns, roles = {}, []
    anchor = ("X", data.index) if indexed else None
    for name, value in arguments.items():
        if value is None:
            continue
        if np.isscalar(value):
            columns[name] = _named_column(data, name, value)
            roles.append((name, value))
            continue
        column = _as_series(value, name)
        if len(column) != len(data):
            raise InvalidDataError(
                f"X and {name} have unequal lengths: {len(data)} rows against {len(column)}."
            )
        if isinstance(value, pd.Series | pd.DataFrame):
            anchor = anchor or (name, column.index)
            column = _align(column, name, *anchor)
        columns[name] = column
    if roles:
        data = data.drop(columns=[column for _, column in roles])
    return data, columns, tuple(roles)


def _is_polars(value: Any) -> bool:
    return type(value).__module__.partition(".")[0] == "polars"


def _as_array(value: Any, name: str) -> np.ndarray:
    if np.ma.isMaskedArray(value):
        return np.where(np.ma.getmaskarray(value), np.nan, value.data.astype(object))
    try:
        array = np.asarray(value)
    except ValueError:
        raise InvalidDataError(f"The rows of {name} have unequal lengths.") from None
    # Among strings numpy would turn a NaN or a number into text.
    return np.asarray(value, dtype=object) if array.dtype.kind in "US" else array


def _as_series(value: Any, name: str) -> pd.Series:
    if isinstance(value, pd.DataFrame) and value.shape[1] == 1:
        return value.iloc[:, 0]
    if isinstance(value, pd.Series):
        return value
    if isinstance(value, pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(value)
    array = _as_array(value, name)
    if array.dtype.names or not (array.ndim == 1 or array.shape[1:] == (1,)):
        raise InvalidDataError(f"{name} must be one column, with a value a row; got shape {array.shape}.")
    return pd.Series(array.ravel())


def _named_column(data: Any, name: str, key: Any) -> pd.Series:
    if not isinstance(data, pd.DataFrame):
        raise InvalidDataError(
            f"{name}={key!r} can name a column only if X is a DataFrame. Otherwise pass a value for each row."
        )
    if list(data.columns).count(key) != 1 or isinstance(key, bool):
        raise InvalidDataError(f"{name}={key!r} must name one column of X, which has {list(data.columns)}.")
    return data[key]


def _align(column: pd.Series, name: str, anchor: str, index: pd.Index) -> pd.Series:
    if column.index.equals(index):
        return column
    if index.is_unique and column.index.is_unique and index.isin(column.index).all():
        return column.reindex(index)
    raise InvalidDataError(
        f"The index labels of {name} differ from those of {anchor}, or repeat in another order, so the rows "
        f"cannot be matched. To match them by position, pass {name}.to_numpy()."
    )


def _unpack_survival_array(X: Any, event: Any) -> tuple[Any, Any]:
    """Split scikit-survival's structured array into durations and events."""
    if not (isinstance(X, np.ndarray) and X.dtype.names):
        return X, event
    flags = [name for name in X.dtype.names if X.dtype[name].kind == "b"]
    times = [name for name in X.dtype.names if name not in flags]
    if len(flags) != 1 or len(times) != 1:
        raise InvalidDataError(
            "A structured array must have one boolean field for the events and one for the durations; got "
            f"{X.dtype}. For other tables pass pd.DataFrame(X)."
        )
    if event is not None:
        raise InvalidDataError("X is a structured array that carries its own events: leave event out.")
    return X[times[0]], X[flags[0]]


def _check_unused_y(y: Any, flat: bool, k: int) -> None:
    # Pipelines hand y to every step, so a table with a y is let through; fit(T, E) is not.
    hint = "Pass censoring flags as event=..., and compare groups with TwoSampleTest."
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


def _read_variables(data: Any) -> tuple[np.ndarray, Layout]:
    k = data.shape[1]
    named = isinstance(data, pd.DataFrame)
    names = tuple(data.columns) if named else tuple(range(k))
    if len(set(names)) < k:
        raise InvalidDataError(f"X has columns that share a name: {list(names)}. Rename them.")
    if all(isinstance(d, np.dtype) and d.kind in "biuf" for d in (data.dtypes if named else [data.dtype])):
        return np.array(data, dtype=float, order="C"), Layout(names, (False,) * k, named=named)

    frame = data if named else pd.DataFrame(data)
    text = tuple(name for name in names if named and holds_labels(frame[name]))
    values, durations = np.empty((len(frame), k)), []
    for j, name in enumerate(names):
        if name in text:
            codes = read_labels(frame[name], f"Column {name!r}").codes
            values[:, j], timed = np.where(codes < 0, np.nan, codes), False
        else:
            values[:, j], timed = read_numbers(frame[name], f"Column {name!r}" if k > 1 else "X")
        durations.append(timed)
    return values, Layout(names, tuple(durations), named=named, text=text)


def _drop_missing(sample: Sample, missing: dict[str, np.ndarray], nan_policy: str) -> Sample:
    finite = np.isfinite(sample.values)
    for j in () if finite.all() else np.flatnonzero(~finite.all(axis=0)):
        name = "X" if sample.k == 1 else f"Column {sample.layout.names[j]!r}"
        if np.isinf(sample.values[:, j]).any():
            raise InvalidDataError(
                f"{name} contains infinite values (inf). Remove them; for a duration that has not ended, "
                "give the time observed so far and mark it as censored with event."
            )
        missing[name] = ~finite[:, j]
    missing = {name: rows for name, rows in missing.items() if rows.any()}
    if not missing:
        return sample
    if nan_policy == "raise":
        name, rows = next(iter(missing.items()))
        raise InvalidDataError(
            f"{name} has missing values (NaN) in {rows.sum()} row(s), first at position {rows.argmax()}. "
            "Remove or fill them, or give the test nan_policy='omit' to drop those rows."
        )
    dropped = np.logical_or.reduce(list(missing.values()))
    return replace(sample.subset(np.flatnonzero(~dropped)), n_dropped=int(dropped.sum()))


def _tie_durations(sample: Sample) -> Sample:
    """Make durations equal that differ by rounding alone: the order of ties changes Kaplan-Meier."""
    # A table for the user's function may hold covariates too; other statistics check each column.
    if (sample.values < 0).any(axis=0).all():
        sample.require_durations("a censored analysis")
    for column in sample.values.T:
        order = np.argsort(column)
        times = column[order]
        starts = np.diff(times, prepend=-np.inf) > 4 * np.finfo(float).eps * np.abs(times)
        column[order] = times[starts][np.cumsum(starts) - 1]
    return sample
