"""Input for a model: X goes to the estimator as it is, and only positions are resampled."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from .._common.checks import check_choice
from .._data.reading import as_table, check_shape, gather_columns, read_sample
from .._data.sample import Layout, Sample
from ..exceptions import InvalidDataError


@dataclass(frozen=True)
class ModelData(Sample):
    """A sample whose one column holds the positions 0 to n - 1 in `X` and `response`."""

    X: Any = field(kw_only=True)
    response: np.ndarray = field(kw_only=True)
    features: Layout = field(kw_only=True)


def read_model_data(X: Any, y: Any, strata: Any, groups: Any, nan_policy: str) -> ModelData:
    check_choice("nan_policy", nan_policy, ("raise", "omit"))
    table, container, flat = as_table(X)
    arguments = {"y": y, "strata": strata, "groups": groups}
    table, columns, roles = gather_columns(table, isinstance(X, pd.DataFrame | pd.Series), arguments)
    check_shape(table.shape)
    response = columns.pop("y").infer_objects()
    if response.dtype.kind in "mM":
        raise InvalidDataError(
            "y holds dates or timedeltas, which the estimator would take as nanoseconds. Convert them to "
            "numbers, as in y / pd.Timedelta(days=1)."
        )
    missing = response.isna().to_numpy()
    if nan_policy == "omit":
        missing = missing | np.asarray(pd.isna(table)).any(axis=1)
    elif missing.any():
        raise InvalidDataError(
            f"y has missing values (NaN) in {missing.sum()} row(s). Remove them, or pass nan_policy='omit'."
        )
    labels = {name: column.array for name, column in columns.items()}
    sample = read_sample(np.where(missing, np.nan, np.arange(len(table))), nan_policy=nan_policy, **labels)
    kept = sample.values[:, 0].astype(np.intp)
    response = response.take(kept)
    numeric = types.is_numeric_dtype(response.dtype)
    named = isinstance(table, pd.DataFrame)
    names = tuple(table.columns) if named else tuple(range(table.shape[1]))
    parts: dict[str, Any] = vars(sample) | {"values": np.arange(sample.n, dtype=float)[:, None]}
    parts["layout"] = Layout((0,), (False,), flat=True, roles=roles)
    return ModelData(
        **parts,
        X=_for_estimator(table.take(kept, axis=0), flat),
        response=response.to_numpy(getattr(response.dtype, "numpy_dtype", None) if numeric else None),
        features=Layout(names, (False,) * len(names), container, flat, named),
    )


def read_new_rows(X: Any, data: ModelData) -> Any:
    """Rows to predict at, in the form that the model was fitted on."""
    table, _, flat = as_table(X)
    if not isinstance(table, pd.DataFrame):
        if isinstance(data.X, pd.DataFrame) and table.shape[1] == data.X.shape[1]:
            return pd.DataFrame(table, columns=data.X.columns)
        return _for_estimator(table, flat)
    return _for_estimator(table.drop(columns=[name for _, name in data.layout.roles], errors="ignore"), flat)


def _for_estimator(table: Any, flat: bool) -> Any:
    # One column of numbers is one feature; one of text is a list of documents, which must stay flat.
    if flat and types.infer_dtype(np.asarray(table)[:, 0]) == "string":
        return np.asarray(table)[:, 0]
    return table
