"""Other ways to pass the same data, turned into X and a column for each further argument."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import InvalidDataError
from .containers import as_series, as_table, collected, has_index, is_polars, unpack_survival_array
from .matching import align, named_columns, names_in, require_equal_lengths
from .mistakes import STACK


def looked_up(X: Any, given: dict[str, Any], data: Any) -> tuple[Any, dict[str, Any]]:
    """Replace the names among the arguments by those columns of `data`."""
    if data is None:
        return X, given
    data = collected(data)
    table, _, flat = as_table(data, "data")
    if flat or not isinstance(table, pd.DataFrame):
        raise InvalidDataError(f"data must be a DataFrame or a dict of columns; got {type(data).__name__}.")
    found = {}
    for argument, value in {"X": X, **given}.items():
        keys = names_in(table, value, whole=argument == "X")
        if keys is None:
            continue
        columns = named_columns(table, argument, keys, "data")
        one = isinstance(value, Hashable) and keys == [value]
        if is_polars(data):
            found[argument] = data[value] if one else data.select(keys)
        elif one and not has_index(data):
            found[argument] = columns.iloc[:, 0].array if argument != "X" else columns.iloc[:, 0]
        else:
            found[argument] = columns.iloc[:, 0] if one else columns
    if not found:
        raise InvalidDataError(
            "data was given, but no argument names a column of it. Write fit('value', 'group', data=frame), "
            "or leave data out."
        )
    return found.pop("X", X), given | found


def holds_groups(X: Any, given: dict[str, Any], required: bool) -> bool:
    """Whether X is a dict with a sample for each group. Where y is not `required`, it may be a table."""
    if not isinstance(X, Mapping) or given["y"] is not None:
        return False
    if any(isinstance(value, Mapping) for value in given.values()) or any(map(_is_table, X.values())):
        return True
    if any(map(np.isscalar, given.values())):  # these name columns
        return False
    return required or len({len(part) for part in X.values() if hasattr(part, "__len__")}) > 1


def how_to_label(X: Any) -> str:
    """Advice for a test of groups that got no y."""
    if len(getattr(X, "shape", ())) < 2:
        return STACK
    each = "{name: X[name] for name in X.columns}" if _is_table(X) else "dict(enumerate(X.T))"
    return (
        f" Name the column that holds the group of each row. If each column is a group, pass {each}, which "
        "stacks them, with nan_policy='omit' if some are shorter. If each row is one subject's two values, "
        "use PairedTest. If the cells are counts, as in a crosstab, give a row for each cell and pass "
        "their numbers as counts."
    )


def stacked(X: Mapping[Any, Any], given: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The samples one below the other, with y to label their rows in the order of the dict."""
    labels = pd.Index(list(X), tupleize_cols=False)
    if labels.empty or labels.hasnans:
        raise InvalidDataError(f"X must have a name and a sample for each group; its names are {list(X)}.")
    parts, events = {}, {}
    for label, part in X.items():
        parts[label], events[label] = unpack_survival_array(collected(part), given.get("event"))
    if given.get("event") is None and any(event is not None for event in events.values()):
        given = given | {"event": events}
    tables = {label: as_table(part, f"X[{label!r}]") for label, part in parts.items()}
    frames = {label: pd.DataFrame(table) for label, (table, _, _) in tables.items()}
    for label in (label for label, frame in frames.items() if len(frame) == 0):
        raise InvalidDataError(f"The group {label!r} in X is empty. Leave it out.")
    flat = all(flat for _, _, flat in tables.values())
    scales = [[d for d in frame.dtypes if getattr(d, "ordered", False)] for frame in frames.values()]
    if any(scale != scales[0] for scale in scales):
        raise InvalidDataError(
            "The groups in X hold ratings with different categories. Give all the same ones."
        )
    whole = pd.concat([frame.iloc[:, 0] for frame in frames.values()]) if flat else _stack_tables(frames)
    indexes = {label: frames[label].index if has_index(part) else None for label, part in parts.items()}
    sizes = {label: len(frame) for label, frame in frames.items()}
    columns = {name: _stack_argument(name, value, sizes, indexes, whole) for name, value in given.items()}
    columns["y"] = pd.Categorical.from_codes(np.repeat(np.arange(len(X)), list(sizes.values())), labels)
    return whole.to_numpy() if all(kind is np.ndarray for _, kind, _ in tables.values()) else whole, columns


def _is_table(part: Any) -> bool:
    return hasattr(part, "columns") or bool(getattr(getattr(part, "dtype", None), "names", None))


def _stack_tables(frames: dict[Any, pd.DataFrame]) -> pd.DataFrame:
    (name, first), *others = frames.items()
    for label, frame in others:
        if set(frame.columns) != set(first.columns):
            raise InvalidDataError(
                f"The groups in X must have the same columns, but {name!r} has {list(first.columns)} and "
                f"{label!r} has {list(frame.columns)}."
            )
    return pd.concat(frames.values())


def _stack_argument(name: str, value: Any, sizes: dict[Any, int], indexes: dict[Any, Any], whole: Any) -> Any:
    if value is None or names_in(whole, value) is not None:
        return value
    if isinstance(value, Mapping) and set(value) == set(sizes):
        columns = []
        for label, size in sizes.items():
            own, other = f"{name}[{label!r}]", f"X[{label!r}]"
            column = as_series(value[label], own, several=name == "strata")
            require_equal_lengths(other, size, own, len(column))
            matched = indexes[label] is not None and has_index(value[label])
            columns.append(align(column, own, other, indexes[label]) if matched else column)
        return pd.concat(columns).array
    labelled = all(index is not None for index in indexes.values()) and whole.index.is_unique
    if labelled and isinstance(value, pd.Series | pd.DataFrame) and len(value) == len(whole):
        return align(as_series(value, name, several=name == "strata"), name, "X", whole.index).array
    raise InvalidDataError(
        f"X has a sample for each group, so {name} must be a dict with the same names, {list(sizes)}, and a "
        "value for each row of each."
    )
