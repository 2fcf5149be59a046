"""A column of labels, with the slips of typing that would split a group in two."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._common.warning import list_some, warn
from ..exceptions import InvalidDataError, InvalidParameterError, SkbootWarning
from .sample import Labels

_SPACE, _INVISIBLE = re.compile(r"\s"), re.compile("[\u200b\u2060\ufeff]")


def code_labels(column: pd.Series, name: str) -> Labels:
    """Code the labels as they are, in sorted or categorical order, with -1 where one is missing."""
    try:
        codes, levels = pd.factorize(column, sort=True)
    except TypeError as error:
        raise InvalidDataError(f"{name} holds labels that cannot be put in order: {error}") from None
    values = np.asarray(levels)
    if values.dtype.kind == "f" and np.isinf(values).any():
        raise InvalidDataError(f"{name} contains infinity (inf), which is no label.")
    declared = isinstance(column.dtype, pd.CategoricalDtype)
    return Labels(codes, values, declared and values.dtype.kind not in "biuf", declared)


def read_labels(column: pd.Series, name: str) -> Labels:
    """Code the labels of groups, clusters or strata. Those that differ only in spaces are one."""
    labels = code_labels(column, name)
    levels = labels.levels
    if levels.dtype.kind == "f" and (np.abs(levels) >= 2.0 ** (np.finfo(levels.dtype).nmant + 1)).any():
        warn(
            f"{name} holds labels as large as {np.abs(levels).max():.3g}, which are stored as floats and may "
            "have lost their last digits, so that different ones look alike. Read them as text or as "
            "integers, as in read_csv(dtype='Int64').",
            SkbootWarning,
        )
    if levels.dtype.kind != "O" or (labels.declared and len(levels) and isinstance(levels[0], tuple)):
        return labels  # `combined` has read each part of those tuples
    if merged := merged_spellings(levels, name):
        names = pd.Index([merged.get(level, level) for level in levels], tupleize_cols=False)
        same = pd.Series(names).astype(pd.CategoricalDtype(names.unique()) if labels.declared else object)
        tidy = code_labels(same, name)
        codes = np.append(tidy.codes, -1)[labels.codes]
        labels = Labels(codes, tidy.levels, labels.categorical, labels.declared)
    if any(without_spaces(level) == "" for level in labels.levels):
        warn(
            f"{name} holds an empty text, which is taken for a label like any other. If it stands for no "
            "value, make it missing, as with column.mask(column.str.strip() == '').",
            SkbootWarning,
        )
    warn_of_spellings(labels.levels, name, "They are taken for different labels")
    return labels


def combined(frame: pd.DataFrame, name: str) -> pd.Series:
    """A tuple of each row's labels, in the order of the columns' own labels; missing where any is."""
    each = [read_labels(column, f"Column {key!r} of {name}") for key, column in frame.items()]
    codes = np.column_stack([labels.codes for labels in each])
    complete, places = (codes >= 0).all(axis=1), np.full(len(frame), -1)
    cells, found = np.unique(codes[complete], axis=0, return_inverse=True)
    places[complete], names = found.ravel(), [labels.names() for labels in each]
    levels = [tuple(own[code] for own, code in zip(names, cell, strict=True)) for cell in cells]
    return pd.Series(
        pd.Categorical.from_codes(places, pd.Index(levels, tupleize_cols=False)),
        frame.index,
        name=tuple(frame),
    )


def merged_spellings(levels: Iterable[Any], name: str) -> dict[Any, Any]:
    """The label to use for each that differs from another only in its spaces."""
    families = _alike(levels, without_spaces)
    if families:
        warn(
            f"{name} holds labels that differ only in their spaces, such as {list_some(families[0])}. They "
            "are taken for one label.",
            SkbootWarning,
        )
    return {level: without_spaces(level) for family in families for level in family}


def warn_of_spellings(levels: Iterable[Any], name: str, treatment: str) -> None:
    for family in _alike(levels, without_case)[:1]:
        warn(
            f"{name} holds labels that differ only in case, spacing or type, such as {list_some(family)}. "
            f"{treatment}. If that is not meant, change how they are written.",
            SkbootWarning,
        )


def reference_position(reference: Any, labels: Sequence[Any]) -> int:
    """Which label is the reference, whatever spaces it was typed with; by default the first."""
    if reference is None or reference in labels:
        return 0 if reference is None else labels.index(reference)
    tidy = [without_spaces(label) for label in labels]
    if without_spaces(reference) not in tidy:
        raise InvalidParameterError(f"reference must be one of {list(labels)}; got {reference!r}.")
    return tidy.index(without_spaces(reference))


def _alike(levels: Iterable[Any], key: Callable[[Any], Any]) -> list[list[Any]]:
    families = defaultdict(list)
    for level in levels:
        families[key(level)].append(level)
    return [family for family in families.values() if len(family) > 1]


def without_spaces(label: Any) -> Any:
    if isinstance(label, tuple):
        return tuple(map(without_spaces, label))
    return _SPACE.sub(" ", _INVISIBLE.sub("", label)).strip() if isinstance(label, str) else label


def without_case(label: Any) -> str:
    return " ".join(str(label).split()).casefold()
