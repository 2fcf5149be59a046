"""Readers for one column of user input: numbers, words that stand for numbers, event flags or counts."""

import re
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd
from pandas.api import types

from ..exceptions import InvalidDataError
from .durations import DAY, in_plain_units
from .sample import TextError

# What a statistic can work with: any table as it is, numbers, or anything that has an order.
Takes = Literal["table", "numbers", "order"]
_MOST_ROWS = 10**8
_EVENT_WORDS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_NUMBER_AS_TEXT = re.compile(r"\s*[-+]?[\d.,' ]*\d[.,]?([eE][-+]?\d+)?\s*%?\s*")


def read_numbers(column: pd.Series, name: str) -> tuple[np.ndarray, bool]:
    """Return the column as floats, NaN where missing, and whether it held durations (now days)."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    kind = types.infer_dtype(column, skipna=True)
    if kind.startswith("timedelta"):
        plain = [in_plain_units(value) for value in column] if column.dtype == object else column
        return (pd.to_timedelta(plain) / DAY).to_numpy(dtype=float), True
    if kind.startswith(("date", "period", "time")):
        raise InvalidDataError(
            f"{name} holds dates or times of day, where numbers or durations are wanted. "
            "Subtract the start from the end to get durations."
        )
    if kind == "complex":
        raise InvalidDataError(f"Complex data not supported: {name} holds complex numbers.")
    if not types.is_numeric_dtype(column.dtype) and any(isinstance(value, str | bytes) for value in column):
        cells = [value for value in column.dropna() if isinstance(value, str | bytes | Real)]
        raise _text_error(list(dict.fromkeys(cells)), name)
    try:
        return column.to_numpy(dtype=float, na_value=np.nan), False
    except (TypeError, ValueError):
        values = column.astype(object).where(column.notna(), np.nan)
        try:
            return np.array([float(value) for value in values]), False
        except TypeError as error:
            raise TypeError(f"{name} holds something that is not a number: {error}") from None


def holds_labels(column: pd.Series) -> bool:
    """Whether the column is text or categories, as opposed to numbers, or numbers typed as text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return not types.is_numeric_dtype(column.dtype.categories)
    if types.infer_dtype(column, skipna=True) != "string":
        return False
    return np.mean([bool(_NUMBER_AS_TEXT.fullmatch(text)) for text in column.dropna()]).item() < 0.5


def read_event(column: pd.Series) -> np.ndarray:
    """Return 1 for an event, 0 for a censored row and NaN where missing."""
    codes, levels = pd.factorize(column)
    flags = [_event_flag(level) for level in levels]
    if None in flags:
        seen = ", ".join(sorted(map(repr, levels.tolist()))[:6])
        raise InvalidDataError(
            "event must be plainly true or false (booleans, 0/1, true/false or yes/no), but it holds "
            f"{seen}. Recode it so that true means that the event was seen, as in status.map({{1: False, 2: "
            "True}), which keeps a blank missing. If the codes are competing causes, give SurvivalCurve or "
            "LogRankTest a cause, or another estimator the statistic CumulativeIncidence(time, cause)."
        )
    return np.array([*flags, np.nan])[codes]


def _event_flag(level: Any) -> float | None:
    if isinstance(level, str):
        return _EVENT_WORDS.get(level.strip().lower())
    return float(level) if level in (0, 1) else None


def words_as_numbers(column: pd.Series, name: str, takes: Takes) -> tuple[pd.Series, dict[Any, float]]:
    """Yes and no as 1 and 0, and ordered categories by their places if the statistic `takes` only order.

    The dict has the number of each such category. Other labels are refused, and numbers stay as they are.
    """
    column = without_yes_and_no(column)
    ordered = getattr(column.dtype, "ordered", False)
    reordered = ordered and takes == "order" and not column.dtype.categories.is_monotonic_increasing
    if not (_holds_words(column) or reordered):
        return column, {}
    if not ordered:
        raise _text_error(column.dropna().unique().tolist(), name, takes)
    column = column.cat.remove_categories([c for c in column.dtype.categories if not str(c).strip()])
    if takes != "order":
        raise TextError(
            f"{name} holds ordered categories, which have no distances between them. They serve "
            "TwoSampleTest('superiority'), with groups for pairs, 'spearman', 'kendall', and the quantiles "
            "of one sample. To count them as equal steps from 1, pass the pandas column as "
            "column.cat.codes.where(column.notna()) + 1, which keeps a blank missing."
        )
    scale = _places(column.dtype.categories)
    return _recoded(column, column.cat.codes.to_numpy(), list(scale.values())), scale


def without_yes_and_no(column: pd.Series) -> pd.Series:
    """Ones and zeros if the column holds the words that `event` takes; otherwise the column itself."""
    if not _holds_words(column):
        return column
    codes, levels = pd.factorize(column)
    possible = column.dtype.categories if getattr(column.dtype, "ordered", False) else levels
    if any(_event_flag(level) is None for level in possible):
        return column
    return _recoded(column, codes, [_event_flag(level) for level in levels])


def _recoded(column: pd.Series, codes: np.ndarray, numbers: list[Any]) -> pd.Series:
    return pd.Series(np.array([*numbers, np.nan])[codes], column.index, name=column.name)


def _holds_words(column: pd.Series) -> bool:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.dtype.categories.dtype.kind not in "biufmM"
    kind = types.infer_dtype(column, skipna=True)
    if not kind.startswith("mixed"):
        return kind == "string"
    cells = column.dropna().tolist()
    return all(isinstance(cell, str | Real) for cell in cells) and any(
        isinstance(cell, str) for cell in cells
    )


def _places(categories: pd.Index) -> dict[Any, float]:
    """From 1 upwards, unless the categories are rising numbers typed as text."""
    own = pd.to_numeric(pd.Series(categories.astype(str)), errors="coerce")
    rising = np.isfinite(own).all() and own.is_unique and own.is_monotonic_increasing
    numbers = own.tolist() if rising else range(1, len(categories) + 1)
    return dict(zip(categories, map(float, numbers), strict=True))


def _text_error(values: list[Any], name: str, takes: Takes = "numbers") -> TextError:
    """Name the cell that keeps the column from being numbers."""
    texts = [value for value in values if not isinstance(value, Real)]
    unreadable = [text for text in texts if not _is_number(text)]
    words = [text for text in unreadable if not _NUMBER_AS_TEXT.fullmatch(str(text))]
    odd = [word for word in words if _event_flag(word) is None] or words
    if not unreadable:
        what, advice = texts[0], "Convert it first, with pd.to_numeric."
    elif not words:
        what = unreadable[0]
        advice = (
            "Convert it first: read_csv has decimal and thousands for such commas, and pd.to_numeric takes "
            "it once any other signs are removed."
        )
    elif len(odd) < len(values):
        what = odd[0]
        advice = (
            "Correct such cells, or make them missing if they stand for no value, and convert the column."
        )
    else:
        what = odd[0]
        codes = {text: code for code, text in enumerate(sorted(texts, key=str)[:2])}
        numbers = f"give each its number, as in column.map({codes}), which keeps a blank missing"
        ratings = "say their order, with pd.Categorical(column, [lowest, ..., highest], ordered=True)"
        advice = (
            "If these are labels, name them as y, strata or groups, or leave them out. If they are outcomes, "
            f"{ratings if takes == 'order' else numbers}."
        )
    return TextError(f"{name} holds text such as {what!r}, where numbers are wanted. {advice}")


def _is_number(text: Any) -> bool:
    try:
        float(text)
    except (TypeError, ValueError):
        return False
    return True


def read_counts(column: pd.Series) -> np.ndarray:
    """How many times each row occurs."""
    counts, timed = read_numbers(column, "counts")
    wrong = ~np.isfinite(counts) | (counts < 0) | (counts != np.round(counts)) | timed
    if wrong.any():
        raise InvalidDataError(
            f"counts must be whole numbers of at least 0, but position {wrong.argmax()} holds "
            f"{column.iloc[[wrong.argmax()]].tolist()[0]!r}. They say how many times each row was seen, and "
            "cannot be weights or shares."
        )
    if not 0 < counts.sum() <= _MOST_ROWS:
        raise InvalidDataError(
            f"counts must total at least 1 and at most {_MOST_ROWS // 10**6} million, since each row is "
            f"repeated that often; got {counts.sum():,.0f}."
            + " With so many, a large-sample formula is as good as any resampling."
            * bool(counts.any())
        )
    return counts.astype(np.intp)
