"""Input for a model: X goes to the estimator as it is, and only positions are resampled."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from .._common.checks import check_choice
from .._data.checks import check_design
from .._data.columns import read_counts, read_numbers, without_yes_and_no
from .._data.containers import as_table, collected, has_index, is_polars, take_rows
from .._data.follow_up import tie_durations
from .._data.matching import gather_columns, with_one_index
from .._data.reading import NAN_POLICIES, check_missing, check_shape, drop_missing, read_rows, read_sample
from .._data.sample import Layout, Sample, TextError
from ..exceptions import InvalidDataError, InvalidParameterError
from ._formula import columns_in


@dataclass(frozen=True)
class ModelData(Sample):
    """A sample whose one column holds the positions 0 to n - 1 in `X` and `response`."""

    X: Any = field(kw_only=True)
    response: np.ndarray = field(kw_only=True)
    features: Layout = field(kw_only=True)
    weights: np.ndarray | None = field(default=None, kw_only=True)
    polars: Any = field(default=None, kw_only=True)  # X as a polars frame, if it came as one
    follow_up_times: Sample | None = field(default=None, kw_only=True)  # y, for a survival model
    matrices: tuple[Any, ...] = field(default=(), kw_only=True)  # of predictions, whose columns are among X


def read_model_data(
    X: Any,
    y: Any,
    given: dict[str, Any],
    nan_policy: str,
    follow_up: dict[str, Any] | None = None,
    needed: Sequence[Any] = (),
    measured: bool = False,
    formula: str | None = None,
) -> ModelData:
    """Read X, y, and the `given` strata, groups, counts and weights.

    For a survival model y holds durations, and `follow_up` the arguments `event` and `entry`. The `needed`
    columns stay in X even if they are named as strata or groups. A `measured` y is no label, so
    yes and no become 1 and 0. With a `formula`, the columns that it does not read are left out.
    """
    check_choice("nan_policy", nan_policy, NAN_POLICIES)
    X = with_one_index(collected(X), y)
    whole, container, flat = as_table(X)
    table, columns, roles = gather_columns(whole, has_index(X), {"y": y, **given, **(follow_up or {})})
    if formula is not None:
        table = whole[_columns_for(formula, whole, table, roles, needed)]
    elif any(name in needed for _, name in roles):
        table = whole.drop(columns=[name for _, name in roles if name not in needed])
    check_shape(table.shape)
    response = columns.pop("y").infer_objects()
    response = without_yes_and_no(response) if measured else response
    counts = read_counts(columns["counts"]) if "counts" in columns else np.ones(len(table), np.intp)
    times, weights, missing = None, None, {"y": response.isna().to_numpy()}
    if follow_up is not None:
        index = getattr(table, "index", pd.RangeIndex(len(table)))
        own = {name: columns.pop(name).set_axis(index) for name in follow_up if name in columns}
        times, gaps = read_rows(response.set_axis(index).rename(response.name or "y"), **own)
        times.require_numbers("A survival model")
        times.require_durations("a survival model")
        drop_missing(times.take(np.flatnonzero(counts)), {}, "omit")  # for its errors
        response, missing = pd.Series(tie_durations(times).values[:, 0]), missing | gaps
    if "sample_weight" in columns:
        weights = read_numbers(columns.pop("sample_weight"), "sample_weight")[0]
        if (weights < 0).any() or np.isinf(weights).any() or not (weights > 0).any():
            raise InvalidDataError("sample_weight must be finite and at least 0, and not all zero.")
        missing["sample_weight"] = np.isnan(weights)
    if nan_policy != "raise":  # every value that a model learns rests on all the columns
        blanks = pd.DataFrame(table).isna()
        missing |= {f"Column {name!r}": rows.to_numpy() for name, rows in blanks.items()}
    check_missing({name: rows & (counts > 0) for name, rows in missing.items()}, nan_policy)
    positions = np.where(np.logical_or.reduce(list(missing.values())), np.nan, np.arange(len(table)))
    labels = {name: column.array for name, column in columns.items()}
    sample = read_sample(positions, nan_policy=nan_policy, **labels)
    kept = sample.values[:, 0].astype(np.intp)
    response = response.take(kept)
    numeric = types.is_numeric_dtype(response.dtype)
    named = isinstance(table, pd.DataFrame)
    names = tuple(table.columns) if named else tuple(range(table.shape[1]))
    parts: dict[str, Any] = sample.as_dict() | {"values": np.arange(sample.n, dtype=float)[:, None]}
    parts["layout"] = Layout((0,), (False,), flat=True, roles=roles)
    return ModelData(
        **parts,
        follow_up_times=None if times is None else check_design(times.take(kept)),
        X=_for_estimator(take_rows(table, kept), flat),
        weights=None if weights is None else weights[kept],
        polars=take_rows(X.select(names), kept) if is_polars(X) and not flat and formula is None else None,
        response=response.to_numpy(getattr(response.dtype, "numpy_dtype", None) if numeric else None).copy(),
        features=Layout(names, (False,) * len(names), container, flat, named),
    )


def _columns_for(
    formula: str, whole: Any, rest: Any, roles: Sequence[tuple[str, Any]], needed: Sequence[Any]
) -> list[Any]:
    if not isinstance(whole, pd.DataFrame):
        raise InvalidDataError("A formula needs columns with names, so X must be a DataFrame.")
    used = columns_in(formula, list(whole), [name for name in rest if name not in needed])
    for role, name in roles:
        if name in used and role in ("y", "event"):
            raise InvalidParameterError(
                f"{name!r} is given as {role}, and so cannot be in the formula's terms."
            )
    return [name for name in whole if name in used or name in needed]


def read_new_rows(X: Any, data: ModelData, like: Any) -> Any:
    """Rows to predict at, in the kind of table that the model was fitted on."""
    X, roles = collected(X), [name for _, name in data.layout.roles if name not in data.features.names]
    if is_polars(like) and type(X) is type(like):
        return X.drop(roles, strict=False)
    table, _, flat = as_table(X)
    if isinstance(table, pd.DataFrame):
        table = table.drop(columns=roles, errors="ignore")
        if data.features.named and set(data.features.names) < set(table.columns):
            table = table[list(data.features.names)]
    elif isinstance(data.X, pd.DataFrame) and table.shape[1] == data.X.shape[1]:
        table, flat = pd.DataFrame(table, columns=data.X.columns), False
    if is_polars(like) and isinstance(table, pd.DataFrame):
        return type(like)({str(name): column.tolist() for name, column in table.items()})
    return _for_estimator(table, flat)


def name_text_column(X: Any) -> None:
    """Raise for the first column that holds text, as scikit-learn's own error names none."""
    for name, column in pd.DataFrame(X).items():
        try:
            read_numbers(column, f"Column {name!r}")
        except TextError as error:
            raise TextError(f"{error} A pipeline can also encode it, with OneHotEncoder.") from None


def _for_estimator(table: Any, flat: bool) -> Any:
    # One column of numbers is one feature; one of text is a list of documents, which must stay flat.
    rated = isinstance(table, pd.DataFrame) and getattr(table.dtypes.iloc[0], "ordered", False)
    if flat and not rated and types.infer_dtype(np.asarray(table)[:, 0]) == "string":
        return np.asarray(table)[:, 0]
    return table
