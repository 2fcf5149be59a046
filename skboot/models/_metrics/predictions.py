"""What a metric is given: the truth, and for each model a column or a matrix of predictions."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ..._common.warning import list_some
from ..._data.containers import as_table, has_index, is_polars
from ..._data.labels import code_labels
from ..._data.reading import name_of_column
from ...exceptions import InvalidDataError
from .._model_data import ModelData

_NAME_THE_COLUMNS = "pd.DataFrame(model.predict_proba(X), columns=model.classes_, index=X.index)"


class Matrix(NamedTuple):
    """One model's columns, which were read beside the other models' under these `keys`."""

    model: Any
    keys: list[str]
    names: list[Any] | None  # those that the user gave them


@dataclass(frozen=True)
class Predictions:
    """A matrix is a DataFrame with a column for each class: first those of the truth, in sorted order."""

    models: dict[Any, Any]
    truth: np.ndarray
    event: np.ndarray | None = None
    pos_label: Any = None
    threshold: float | None = None
    given: bool = True  # they are columns of X, and not made by pipelines

    @classmethod
    def of(cls, data: ModelData, pos_label: Any, threshold: float | None) -> Self:
        frame, names = pd.DataFrame(data.X).infer_objects().reset_index(drop=True), data.features.names
        if len(set(names)) < len(names):
            raise InvalidDataError(f"X has columns that share a name: {list(names)}. Rename them.")
        columns = {name: frame.iloc[:, j] for j, name in enumerate(names)}
        matrices = data.matrices
        if not matrices and pos_label is None and _is_one_matrix(frame, data.response):
            matrices = (Matrix(0, list(names), list(names) if data.features.named else None),)
        owners = {key: matrix for matrix in matrices for key in matrix.keys}
        models: dict[Any, Any] = {}
        for name, column in columns.items():
            if (matrix := owners.get(name)) is None:
                models[name] = column
            elif matrix.model not in models:
                models[matrix.model] = _by_class([columns[key] for key in matrix.keys], matrix, data.response)
        event = None if data.follow_up_times is None else data.follow_up_times.observed
        return cls(models, data.response, event, pos_label, threshold)

    @cached_property
    def columns(self) -> dict[str, Any]:
        """Each model's predictions, under the words that name them in a message."""
        columns = {self._words_for(name): own for name, own in self.models.items()}
        for name, column in columns.items():
            if missing := pd.DataFrame(column).isna().any(axis=1).sum():
                raise InvalidDataError(
                    f"{name} has missing values (NaN) in {missing} row(s). Remove those rows, or pass "
                    "nan_policy='omit'."
                )
        return columns

    @cached_property
    def n_classes(self) -> int:
        """A matrix may know of some that these rows lack."""
        return max(
            len(pd.unique(self.truth)), *(own.shape[-1] * (own.ndim - 1) for own in self.models.values())
        )

    def _words_for(self, name: Any) -> str:
        if self.given:
            return name_of_column(name, len(self.models))
        return "The pipeline's output" if len(self.models) == 1 else f"The output of {name!r}"

    def mismatched(self, rows: np.ndarray, others: np.ndarray) -> Self:
        """The truth of these rows, with the predictions for the others."""
        models = {name: own.take(others).reset_index(drop=True) for name, own in self.models.items()}
        event = None if self.event is None else self.event[rows]
        return replace(self, models=models, truth=self.truth[rows], event=event)


def flattened(X: Any) -> tuple[Any, tuple[Matrix, ...]]:
    """X with each matrix in a dict taken apart, so that its rows are read and matched like any others."""
    if not isinstance(X, Mapping):
        return X, ()
    columns, matrices = {}, []
    for model, given in X.items():
        nested = isinstance(given, list | tuple) and len(given) and np.ndim(given[0]) == 1
        if not nested and len(getattr(given, "shape", ())) != 2:
            columns[model] = given
            continue
        table = pd.DataFrame(as_table(given, f"X[{model!r}]")[0])
        named = not (is_polars(given) and table.columns[0] == "column_0")
        names = list(table) if named and not isinstance(table.columns, pd.RangeIndex) else None
        matrices.append(Matrix(model, [f"{model}[:, {j}]" for j in range(table.shape[1])], names))
        for key, (_, column) in zip(matrices[-1].keys, table.items(), strict=True):
            columns[key] = column if has_index(given) else column.to_numpy()
    return (columns if matrices else X), tuple(matrices)


def sum_to_one(columns: list[np.ndarray], tolerance: float = 1e-5) -> bool:
    floats = len(columns) > 1 and all(column.dtype.kind == "f" for column in columns)
    return floats and bool(np.allclose(sum(columns), 1, rtol=0, atol=tolerance))


def _is_one_matrix(frame: pd.DataFrame, truth: np.ndarray) -> bool:
    """Two such columns could also be two models, and have always been taken so."""
    columns = [column.to_numpy() for _, column in frame.items()]
    return 2 < len(columns) == len(pd.unique(truth)) and sum_to_one(columns, 0.005 * len(columns))


def _by_class(columns: list[pd.Series], matrix: Matrix, truth: np.ndarray) -> pd.DataFrame:
    classes, who = code_labels(pd.Series(truth), "y").names(), f"The matrix of model {matrix.model!r}"
    if matrix.names is None and len(columns) != len(classes):
        raise InvalidDataError(
            f"{who} has {len(columns)} column(s), and y holds {len(classes)} class(es). Pass one column of "
            f"predictions, or name each column by its class, as in {_NAME_THE_COLUMNS}."
        )
    spelled = {str(label): label for label in classes}
    names = [spelled.get(str(name), name) for name in matrix.names or classes]
    if (lacking := [label for label in classes if names.count(label) != 1]) or len(names) < 2:
        raise InvalidDataError(
            f"{who} must have one column named by each class, but has {list_some(names)}, and y holds "
            f"{list_some(lacking or classes)}. Name them as in {_NAME_THE_COLUMNS}; or pass an array, whose "
            "columns stand for the classes in sorted order."
        )
    order = [*classes, *(name for name in names if name not in classes)]
    return pd.concat([columns[names.index(label)] for label in order], axis=1).set_axis(order, axis=1)
