"""The covariates and strata of a survival model, as lifelines can fit them."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from .._data.labels import read_labels
from .._data.sample import Labels
from ..exceptions import InvalidDataError
from ._coding import require_complete


def plain_covariates(X: pd.DataFrame, strata: list[Any], outcome: dict[str, np.ndarray]) -> pd.DataFrame:
    """The coded columns, in numpy's types."""
    for name in (name for name in strata if name not in X):
        raise InvalidDataError(
            f"The model is stratified by {name!r}, which must be a column of X, or with data one of its "
            "names."
        )
    parts = []
    for name, column in X.infer_objects().items():
        require_complete(column)
        if name in strata:
            labels = read_labels(column, f"Column {name!r}")
            parts.append(pd.Series(labels.levels[labels.codes], X.index, name=name))
        else:
            parts.append(_numbers(column, outcome))
    return pd.concat(parts, axis=1)


def _numbers(column: pd.Series, outcome: dict[str, np.ndarray]) -> pd.Series:
    name = column.name
    if not types.is_numeric_dtype(column.dtype):
        words = f"If it holds labels, make them categories, with X.astype({{{name!r}: 'category'}})."
        raise InvalidDataError(
            f"Column {name!r} holds values such as {column.iloc[0]!r}, and a covariate must be numbers or "
            f"categories. Convert it, or leave it out. {words * isinstance(column.iloc[0], str)}".rstrip()
        )
    column = column.astype(getattr(column.dtype, "numpy_dtype", column.dtype))
    for role in (role for role in ("y", "event") if np.array_equal(column, outcome.get(role, ()))):
        raise InvalidDataError(
            f"Column {name!r} of X is the same as {role}, and so cannot be a covariate. Pass "
            f"{role}={name!r}, which takes it out of X."
        )
    return column


def with_copies_apart(stratum: pd.Series, rows: np.ndarray) -> pd.Series:
    """These rows' strata, with a label of its own for each further copy of a row."""
    copies, drawn = Labels(rows, np.arange(len(stratum))).places, stratum.take(rows).reset_index(drop=True)
    if stratum.dtype.kind in "iuf":
        wide = drawn.astype(float if stratum.dtype.kind == "f" else np.int64)
        return wide + copies * (int(stratum.max()) - int(stratum.min()) + 2)
    texts = drawn.astype(str)
    return texts.where(copies == 0, texts + "\n" + copies.astype(str).astype(object))
