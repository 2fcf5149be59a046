"""From the user's arrays and frames to tables of our own, and from a sample back to the user's kind."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types
from scipy import sparse

from ..exceptions import InvalidDataError
from .durations import to_timedelta64
from .sample import Labels, Sample


def as_table(X: Any) -> tuple[Any, type, bool]:
    """Return X as a 2-D array or DataFrame, its container type, and whether it was one-dimensional."""
    if sparse.issparse(X):
        raise TypeError("X is a sparse matrix, which is not supported: pass X.toarray().")
    if isinstance(X, pd.Series):
        return X.to_frame(), pd.Series, True
    if isinstance(X, pd.DataFrame):
        return X, pd.DataFrame, False
    if is_polars(X):
        X = collected(X)
        flat = not hasattr(X, "columns")
        series = [X] if flat else X.get_columns()
        return pd.DataFrame({column.name: _from_polars(column) for column in series}), type(X), flat
    if isinstance(X, dict):
        for name in (name for name, column in X.items() if getattr(column, "ndim", 1) > 1):
            raise InvalidDataError(f"X[{name!r}] must be one column; got shape {X[name].shape}.")
        return pd.DataFrame(X), pd.DataFrame, False
    if isinstance(X, pd.Categorical) and not types.is_numeric_dtype(X.categories):
        return pd.DataFrame({0: X}), pd.Series, True
    array = _as_array(X, "X")
    if array.ndim not in (1, 2):
        got = repr(X) if array.ndim == 0 else f"{array.ndim} dimensions"
        raise InvalidDataError(f"X must be a sequence of values or a table of rows; got {got}.")
    return (array[:, None] if array.ndim == 1 else array), np.ndarray, array.ndim == 1


def as_series(value: Any, name: str) -> pd.Series:
    if is_polars(value):
        value = as_table(value)[0]
    if isinstance(value, pd.DataFrame) and value.shape[1] == 1:
        return value.iloc[:, 0]
    if isinstance(value, pd.Series):
        return value
    if isinstance(value, pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(value)
    array = _as_array(value, name)
    if array.dtype.names or not (array.ndim == 1 or array.shape[1:] == (1,)):
        joined = " To combine several columns, pass frame.groupby(columns).ngroup()."
        raise InvalidDataError(
            f"{name} must be one column, with a value a row; got shape {array.shape}."
            + joined * (name in ("strata", "groups"))
        )
    return pd.Series(array.ravel())


def has_index(X: Any) -> bool:
    """Whether the rows have labels, by which other columns are to be matched with them."""
    columns = X.values() if isinstance(X, dict) else [X]
    return any(isinstance(column, pd.DataFrame | pd.Series) for column in columns)


def is_polars(value: Any) -> bool:
    return type(value).__module__.partition(".")[0] == "polars"


def collected(X: Any) -> Any:
    """X itself, unless it is a polars LazyFrame."""
    return X.collect() if is_polars(X) and hasattr(X, "collect") else X


def take_rows(table: Any, rows: np.ndarray | None = None) -> Any:
    """A copy of these rows, or of all, of an array or of a pandas or polars frame."""
    rows = np.arange(len(table)) if rows is None else rows
    if is_polars(table):
        return table[rows]
    taken = table.take(rows, axis=0)
    return taken.copy() if isinstance(taken, pd.DataFrame) else taken  # pandas may return a view of all rows


def to_user(sample: Sample, with_roles: bool = False, keep_index: bool = False, unit: str = "ns") -> Any:
    """A copy of the rows, in the kind of container that X came in.

    `with_roles` adds the columns that were named as y, event, entry, strata or groups. Durations that have
    to be made from days get this `unit`, which can be "given".
    """
    layout, table = sample.layout, sample.table
    units = dict(layout.units) if unit == "given" else dict.fromkeys(layout.names, unit)
    if layout.container is np.ndarray:
        values = sample.values[:, 0] if layout.flat else sample.values
        return to_timedelta64(values, units.get(0, "ns")) if all(layout.durations) else values.copy()
    roles = {name: getattr(sample, argument) for argument, name in (layout.roles if with_roles else ())}
    if with_roles and sample.entry is not None and "entry" in dict(layout.roles) and any(layout.durations):
        roles[dict(layout.roles)["entry"]] = to_timedelta64(sample.entry)
    if layout.polars is not None and table is not None:
        rows = layout.polars[table.index.to_numpy()]
        if layout.flat:
            return rows
        flags = {name: column for name, column in roles.items() if isinstance(column, np.ndarray)}
        return rows.select(*layout.names, *roles).with_columns(**flags)

    if table is None or table.columns.empty:
        columns = zip(layout.names, layout.durations, sample.values.T, strict=True)
        frame = pd.DataFrame(
            {name: to_timedelta64(v, units.get(name, "ns")) if timed else v for name, timed, v in columns}
        )
    else:
        frame = table.copy()
    frame.index = table.index.copy() if keep_index and table is not None else pd.RangeIndex(len(frame))
    for name, column in roles.items():
        frame[name] = column.decode() if isinstance(column, Labels) else column
    if issubclass(layout.container, pd.DataFrame | pd.Series):
        return frame.iloc[:, 0] if layout.flat else frame
    arrays = {str(name): frame[name].to_numpy() for name in frame}
    return layout.container(*next(iter(arrays.items()))) if layout.flat else layout.container(arrays)


def _from_polars(column: Any) -> Any:
    values = column.to_numpy()
    if type(column.dtype).__name__ == "Enum":
        return pd.Categorical(values, column.dtype.categories.to_list())
    return values if values.ndim == 1 else pd.Series(column.to_list(), dtype=object)


def _as_array(value: Any, name: str) -> np.ndarray:
    if np.ma.isMaskedArray(value):
        return np.where(np.ma.getmaskarray(value), np.nan, value.data.astype(object))
    try:
        array = np.asarray(value)
    except ValueError:
        raise InvalidDataError(f"The rows of {name} have unequal lengths.") from None
    # Among strings numpy would turn a NaN or a number into text.
    return np.asarray(value, dtype=object) if array.dtype.kind in "US" else array
