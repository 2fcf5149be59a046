"""Which value of each argument belongs to which row of X."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types
from scipy import stats

from .._common.warning import note, warn
from ..exceptions import InvalidDataError, SkbootWarning
from .containers import as_series, has_index

_CLEAR = 0.01  # the p-value below which two columns plainly go together
_MOST_COLUMNS = 5  # of X, in which to look for that
_KEEP_MISSING = " If you dropped missing values from one of them, keep them and use nan_policy='omit'."


def gather_columns(
    data: Any, indexed: bool, arguments: dict[str, Any], about_y: str = ""
) -> tuple[Any, dict[str, pd.Series], tuple[tuple[str, Any], ...]]:
    """Line the other arguments up with the rows of X, taking those given by name out of it.

    `about_y` says what y is for, if it labels groups. The last result has (argument, name) for each name.
    """
    columns: dict[str, pd.Series] = {}
    roles: list[tuple[str, Any]] = []
    anchor = ("X", data.index) if indexed else None
    moved, unindexed = [], ["X"] * (not indexed)
    for name, value in arguments.items():
        if value is None:
            continue
        several, hint = name == "strata" or (name == "y" and bool(about_y)), about_y * (name == "y")
        if (keys := names_in(data, value)) is not None:
            columns[name] = as_series(named_columns(data, name, keys), name, several)
            roles += [(name, key) for key in keys if key in data.columns]
            continue
        column = as_series(value, name, several)
        require_equal_lengths("X", len(data), name, len(column), hint + _KEEP_MISSING)
        if not has_index(value[0] if several and isinstance(value, list) and value else value):
            unindexed.append(name)
        elif anchor is None:
            anchor = name, column.index
        elif not column.index.equals(anchor[1]):
            given, column = column, align(column, name, *anchor, hint)
            _remark_on_fresh_index(data, given, column, name, anchor[0])
            moved.append(name)
        columns[name] = column
    if anchor is not None and moved and unindexed:
        _warn_of_two_orders(unindexed, anchor[0], moved[0])
    if roles:
        data = data.drop(columns=[column for _, column in roles])
    return data, columns, tuple(roles)


def names_in(table: Any, value: Any, whole: bool = False) -> list[Any] | None:
    """The columns that `value` names, or None if it holds a value for each row.

    A list as long as the table holds values, unless it is to name the `whole` of X.
    """
    if np.isscalar(value):
        return [value]
    if not (isinstance(table, pd.DataFrame) and isinstance(value, list | tuple | pd.Index) and len(value)):
        return None
    known = [*table.columns, *filter(None, table.index.names)]
    if isinstance(value, tuple) and (value in known or 1 < len(value) == table.columns.nlevels != len(table)):
        return [value]
    if len(value) > len(known) or (len(value) == len(table) and not whole):
        return None
    found = [isinstance(key, Hashable) and key is not pd.NA and key in known for key in value]
    misspelt = any(found) and all(isinstance(key, str) for key in value)
    return list(value) if all(found) or misspelt else None


def named_columns(table: Any, argument: str, keys: list[Any], source: str = "X") -> pd.DataFrame:
    """These columns, or levels of the index."""
    if not isinstance(table, pd.DataFrame):
        raise InvalidDataError(
            f"{argument}={keys[0]!r} can name a column only if X is a DataFrame, or if you pass one as data. "
            "Otherwise pass a value for each row."
        )
    names, columns = list(table.columns), []
    for key in keys:
        if names.count(key) == 1 and not isinstance(key, bool):
            columns.append(table[key])
        elif key not in names and list(table.index.names).count(key) == 1:
            columns.append(table.index.get_level_values(key).to_series(index=table.index))
        else:
            raise InvalidDataError(f"{argument}={key!r} must name one column of {source}, which has {names}.")
    return pd.concat(columns, axis=1)


def require_equal_lengths(first: str, n: int, second: str, m: int, hint: str = "") -> None:
    if n != m:
        raise InvalidDataError(f"{first} and {second} have unequal lengths: {n} rows against {m}.{hint}")


def align(column: pd.Series, name: str, anchor: str, index: pd.Index, hint: str = "") -> pd.Series:
    """The column in the order of `index`, which is that of the argument `anchor`."""
    if column.index.equals(index):
        return column
    if index.is_unique and column.index.is_unique and index.isin(column.index).all():
        return column.reindex(index)
    raise InvalidDataError(
        f"The index labels of {name} differ from those of {anchor}, or repeat in another order, so the rows "
        f"cannot be matched.{hint} If the rows do belong together in the order given, pass {name}.to_numpy()."
    )


def with_one_index(X: Any, y: Any) -> Any:
    """X, in which any array beside a Series of a dict has the index of y, by whose order it goes alone."""
    if not (isinstance(X, Mapping) and has_index(X)):
        return X
    series = {f"X[{name!r}]": column.index for name, column in X.items() if isinstance(column, pd.Series)}
    arrays = [name for name, column in X.items() if not has_index(column) and types.is_list_like(column)]
    if not (series and arrays):
        return X
    first = next(iter(series.values()))
    if isinstance(y, pd.Series) and len(y) == len(first) and first.isin(y.index).all():
        series = {"y": y.index} | series
    (anchor, index), *others = series.items()
    differing = [name for name, other in others if not other.equals(index)]
    if not differing:
        return X
    columns = dict(X)
    for name in arrays:
        column = as_series(X[name], f"X[{name!r}]")
        require_equal_lengths(f"X[{name!r}]", len(column), anchor, len(index))
        columns[name] = column.set_axis(index)
    _warn_of_two_orders([f"X[{name!r}]" for name in arrays], anchor, differing[0])
    table = pd.DataFrame(columns)
    return table.loc[index] if len(table) == len(index) and index.is_unique else table


def _warn_of_two_orders(unindexed: list[str], anchor: str, other: str) -> None:
    warn(
        f"{anchor} and {other} have their rows in different orders, and were matched by their index labels. "
        f"{', '.join(unindexed)} has no index, and is taken to be in the order of {anchor}. To leave no "
        "doubt, make it a Series with the index that it belongs to.",
        SkbootWarning,
    )


def _remark_on_fresh_index(data: Any, given: pd.Series, matched: pd.Series, name: str, anchor: str) -> None:
    """A Series made from an array is numbered from 0, and the numbers mean nothing beside shuffled rows."""
    fresh = pd.RangeIndex(len(given))
    if not (given.index.equals(fresh) or matched.index.equals(fresh)):
        return
    new, shuffled = (name, anchor) if given.index.equals(fresh) else (anchor, name)
    message = (
        f"The rows of {new} are numbered from 0, those of {shuffled} are in another order, and they were "
        f"matched by these labels. To match them by position, pass {new}.to_numpy()."
    )
    table = pd.DataFrame(data).select_dtypes(["number", "bool"]).iloc[:, :_MOST_COLUMNS]
    by_position, by_label = (_least_pvalue(table, column) for column in (given, matched))
    if by_position * table.shape[1] < _CLEAR and by_position < by_label:
        warn(f"{message} By position they clearly go together better.", SkbootWarning)
    else:
        note(message)


def _least_pvalue(table: pd.DataFrame, column: pd.Series) -> float:
    """That of the strongest link between the ranks of a column of the table and `column`, by position."""
    numeric = types.is_numeric_dtype(column.dtype) or column.dtype.kind == "m"
    codes = pd.factorize(column if numeric else column.astype(str).where(column.notna()), sort=True)[0]
    pvalues = [1.0]
    for _, variable in table.items():
        kept = (codes >= 0) & variable.notna().to_numpy()
        values, levels = variable[kept].to_numpy(float), codes[kept]
        if min(len(np.unique(values)), len(np.unique(levels))) < 2:
            continue
        if numeric:
            pvalues.append(stats.spearmanr(values, levels).pvalue)
        else:
            pvalues.append(stats.kruskal(*(part for _, part in pd.Series(values).groupby(levels))).pvalue)
    return float(np.nanmin(pvalues))
