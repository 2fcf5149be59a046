"""How the columns that the user gives become those that the model gets."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from pandas.api import types

from .._common.pickling import Stored
from .._common.warning import list_some
from .._data.columns import holds_labels, without_yes_and_no
from .._data.labels import read_labels
from ..exceptions import InvalidDataError


class Coding(Stored):
    """It is fixed on the whole data, so that a coefficient means the same in every resample."""

    terms: dict[str, list[str]]  # the coded columns of each term
    references: dict[str, Any]  # the level that a factor's others are set against, unless their names say so

    def apply(self, X: Any) -> pd.DataFrame:
        raise NotImplementedError

    def for_refitting(self, X: Any) -> Self | None:
        """The coding for a model of other rows; None if names that show their reference can be made anew."""
        return None


class Dummies(Coding):
    """A column of zeros and ones for each level but the first. The columns to `keep` stay as they are.

    scikit-learn wants names that are `all_text`, once any is.
    """

    def __init__(self, X: Any, keep: Sequence[Any] = (), all_text: bool = False) -> None:
        self._all_text = all_text
        self.terms, self.references, self._levels, self._keep = {}, {}, {}, list(keep)
        for name, column in named_frame(X).items():
            if name in keep:
                continue
            if is_factor(column):
                first, *others = self._levels[name] = levels_of(column)
                self.terms[str(name)] = [f"{name}={level} vs {first}" for level in others]
            else:
                self.terms[str(name)] = [str(name)]

    def apply(self, X: Any) -> pd.DataFrame:
        parts = []
        for name, column in named_frame(X).items():
            if name in self._levels:
                codes = as_factor(column, self._levels[name]).cat.codes
                parts += [
                    (1.0 * (codes == code)).rename(own) for code, own in enumerate(self.terms[str(name)], 1)
                ]
            else:
                parts.append(column if name in self._keep else without_yes_and_no(column))
        coded = pd.concat(parts, axis=1)
        return coded.rename(columns=str) if self._all_text else coded


def named_frame(X: Any) -> pd.DataFrame:
    """Columns that have only positions get scikit-learn's names for them."""
    frame = pd.DataFrame(X).infer_objects()
    unnamed = not isinstance(X, pd.DataFrame) or list(frame) == [0]
    return frame.set_axis([f"x{j}" for j in range(frame.shape[1])], axis=1) if unnamed else frame


def is_factor(column: pd.Series) -> bool:
    """Whether it holds categories, or words other than yes and no."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    return holds_labels(column) and not types.is_numeric_dtype(without_yes_and_no(column).dtype)


def levels_of(column: pd.Series) -> list[Any]:
    """Those that occur, in sorted or categorical order."""
    require_complete(column)
    levels = read_labels(column, f"Column {column.name!r}").names()
    if len(levels) == 1:
        raise InvalidDataError(
            f"Column {column.name!r} holds only {levels[0]!r}, so it has no effect. Leave it out."
        )
    if 2 < len(levels) == len(column):
        raise InvalidDataError(
            f"Column {column.name!r} has another label in every row, such as {levels[0]!r}, so their effects "
            "cannot be estimated. Leave it out."
        )
    return levels


def as_factor(column: pd.Series, levels: list[Any]) -> pd.Series:
    """The column as categories of just these levels."""
    require_complete(column)
    labels = read_labels(column, f"Column {column.name!r}")
    known = pd.Index(levels, tupleize_cols=False)
    places = known.get_indexer(pd.Index(labels.levels, tupleize_cols=False))
    if new := [labels.names()[code] for code in np.flatnonzero(places < 0)]:
        raise InvalidDataError(
            f"Column {column.name!r} holds {list_some(new)}, which the model was not fitted on. Its levels "
            f"are {list_some(levels)}."
        )
    return pd.Series(pd.Categorical.from_codes(places[labels.codes], known), column.index, name=column.name)


def require_complete(column: pd.Series) -> None:
    if column.hasnans:
        raise InvalidDataError(
            f"Column {column.name!r} has missing values (NaN), which cannot go into a formula, a column of "
            "categories or a survival model. Leave the column out, fill them, or pass nan_policy='omit' to "
            "drop those rows."
        )
