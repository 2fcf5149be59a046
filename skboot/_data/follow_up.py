"""What censored data may carry besides their durations: times of entry, and competing causes."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._common.checks import as_list
from .._common.warning import list_some, warn
from ..exceptions import InvalidDataError, InvalidParameterError, SkbootWarning
from .columns import read_numbers
from .curves import SAME_TIME
from .labels import merged_spellings, warn_of_spellings, without_case, without_spaces
from .sample import Layout, Sample

_CENSORED = (0, "censored", "censor", "false", "no")
_CANCELLED = 1e-10  # the share of a duration that can be rounding, if it is a difference of two large times


@dataclass(frozen=True)
class Causes:
    """How to read an `event` column that names the cause of each event. With none `wanted`, the first is."""

    wanted: Any
    censored: Any = None

    def read(self, column: pd.Series) -> tuple[np.ndarray, tuple[Any, ...]]:
        """0 if censored, -1 if missing, and else a place from 1 in the causes; and those, wanted first."""
        markers = (
            _CENSORED if self.censored is None else tuple(map(_plain, as_list("censored", self.censored)))
        )
        if _plain(self.wanted) in markers:
            raise InvalidParameterError(f"cause={self.wanted!r} marks a censored row, and is no cause.")
        codes, found = pd.factorize(column)
        levels = found.tolist()
        merged = merged_spellings(levels, "event")
        warn_of_spellings({merged.get(level, level): 0 for level in levels}, "event", "They count as one")
        plain = [_plain(level) for level in levels]
        for level in (level for level in plain if isinstance(level, float) and not level.is_integer()):
            raise InvalidDataError(f"event must hold 0 for a censored row, or a cause; got {level!r}.")
        censored = np.array([level in markers for level in plain], dtype=bool)
        causes = sorted((level for level, no in zip(levels, censored, strict=True) if not no), key=str)
        names = {_plain(cause): cause for cause in causes[::-1]}
        order = list(dict.fromkeys(map(_plain, causes if self.wanted is None else [self.wanted, *causes])))
        if not order or order[0] not in names:
            those = f"The causes that do are {causes[:20]}." if causes else "Every row is censored."
            raise InvalidDataError(f"Cause {self.wanted!r} never occurs in event. " * bool(order) + those)
        declared = getattr(column.dtype, "categories", ())
        if (
            not censored.any()
            and markers not in ((0,), ("censored",))
            and not set(map(_plain, declared)) & set(markers)
        ):
            self._warn_of_no_censoring(causes)
        places = [order.index(level) + 1 if level in names else 0 for level in plain]
        return np.array([*places, -1])[codes], tuple(names[level] for level in order)

    def _warn_of_no_censoring(self, causes: list[Any]) -> None:
        if len(causes) > 1 or self.censored is not None:
            warn(
                f"No row counts as censored, since event holds only {list_some(causes)}. If one of these "
                "marks censoring, name it with censored=. If none does, pass censored=0.",
                SkbootWarning,
            )


def one_cause(cause: Any) -> Any:
    if not np.isscalar(cause):
        raise InvalidParameterError(
            f"cause must be one number or word; got {cause!r}. Fit once for each cause."
        )
    return cause


def place_of_cause(cause: Any, sample: Sample) -> int:
    """Its code in `sample.causes`."""
    known = [_plain(name) for name in sample.layout.causes]
    if _plain(cause) not in known:
        those = list(sample.layout.causes[:20])
        raise InvalidDataError(f"Cause {cause!r} never occurs in event. The causes that do are {those}.")
    return known.index(_plain(cause)) + 1


def refuse_marker_alone(censored: Any) -> None:
    if censored is not None:
        raise InvalidParameterError(
            "censored names a code among competing causes, and so needs cause. Without those, give an event "
            "that is true where the event was seen."
        )


def _plain(level: Any) -> float | str:
    """A code as a number if it is one, and otherwise as a word without its case."""
    word = without_case(without_spaces(level))
    if isinstance(level, Real | np.bool_):
        return float(level)
    return float(word) if word.lstrip("-").replace(".", "", 1).isdecimal() else word


def read_entry(column: pd.Series, exits: np.ndarray, layout: Layout, index: Any) -> np.ndarray:
    """The times of entry, NaN where missing. They must come before the exits in every column."""
    entry, timed = read_numbers(column, "entry")
    numeric = [j for j, name in enumerate(layout.names) if name not in layout.text]
    if any(layout.durations[j] != timed for j in numeric):
        raise InvalidDataError("entry and the durations must both be timedeltas, or both be numbers.")
    if (entry < 0).any():
        raise InvalidDataError(f"entry cannot be negative; got {np.nanmin(entry):g}.")
    for j in numeric:
        ends = np.where(np.isfinite(exits[:, j]), exits[:, j], np.nan)
        late = np.flatnonzero(entry >= ends - _rounding(ends, np.append(ends, entry)))
        if len(late):
            row, unit = late[0], " days" * timed
            label = row if index is None else index[row : row + 1].tolist()[0]
            name = f"Row {row}" if label == row else f"Row {label!r} (position {row})"
            of = f" in column {layout.names[j]!r}" if len(numeric) > 1 else ""
            raise InvalidDataError(
                f"{name} has its entry at {entry[row]:g}{unit}, which is not before its exit{of} at "
                f"{exits[row, j]:g}{unit}. {len(late)} row(s) are like that. Both times count from the same "
                "origin, so the exit is not the time spent in the study."
            )
    return entry


def tie_durations(sample: Sample) -> Sample:
    """Make times equal that differ by rounding alone: the order of ties changes Kaplan-Meier."""
    # A table for the user's function may hold covariates too; other statistics check each column.
    if (sample.values < 0).any(axis=0).all():
        sample.require_durations("a censored analysis")
    for column in sample.values.T:
        both = column if sample.entry is None else np.append(column, sample.entry)
        order = np.argsort(both)[: np.count_nonzero(~np.isnan(both))]
        times = both[order]
        starts = np.diff(times, prepend=-np.inf) > _rounding(times, times)
        both[order] = times[starts][np.cumsum(starts) - 1]
        if sample.entry is not None:
            column[:], sample.entry[:] = np.split(both, 2)
    return sample


def _rounding(times: np.ndarray, among: np.ndarray) -> np.ndarray:
    """How far each time may be off. Times that lie close together far from 0 are not differences."""
    known = among[np.isfinite(among)]
    spread = np.ptp(known) if len(known) else 0
    return np.maximum(SAME_TIME * np.abs(times), _CANCELLED * np.minimum(np.abs(times), spread))
