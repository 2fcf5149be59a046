"""The validated sample that all inner code works on."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import IncompatibleMethodError, InvalidDataError
from .design import Design


class TextError(InvalidDataError):
    """A column holds text where numbers are wanted."""


@dataclass(frozen=True)
class Layout:
    """What the user's X looked like."""

    names: tuple[Any, ...]  # one a column; positions where X had no names
    durations: tuple[bool, ...]  # which columns were timedeltas, now held in days
    container: type = np.ndarray
    flat: bool = False  # X was one-dimensional
    named: bool = False
    ends_with_y: bool = False  # the last column was passed as y
    grouped: bool = False  # y labels groups that are to be compared
    text: tuple[Any, ...] = ()  # columns of labels, held as codes
    roles: tuple[tuple[str, Any], ...] = ()  # (argument, column name) of the columns that are no variables
    unreadable: tuple[tuple[Any, str], ...] = ()  # (name, why) of the text columns that are not even labels
    units: tuple[tuple[Any, str], ...] = ()  # (name, numpy's unit) of the timedelta columns
    numbered: bool = True  # the index, if there was one, was 0 to n - 1
    polars: Any = field(default=None, compare=False)  # a copy of X, if it was polars'
    gaps: bool = False  # under nan_policy="per_column", the values still hold NaN: see `Sample.complete`
    costly: tuple[Any, ...] = ()  # columns whose missing values made other columns lose rows
    ratings: tuple[tuple[Any, dict[Any, float]], ...] = ()  # (name, the number of each ordered category)
    idle_strata: bool = False  # strata were given, but the sample does without them: see `simplest`
    unit_name: Any = None  # that of the column of groups
    label_name: Any = None  # that of y; for several columns, a tuple
    causes: tuple[Any, ...] = ()  # those that `Sample.causes` counts from 1

    def number_for(self, value: Any) -> Any:
        """The number that stands for a rating, if `value` is one in every column; otherwise `value`."""
        scales = [dict(self.ratings).get(name, {}) for name in self.names]
        numbers = {scale.get(value) for scale in scales} if isinstance(value, str | pd.Interval) else {None}
        return value if None in numbers or len(numbers) > 1 else numbers.pop()

    def named_for(self, argument: str) -> list[Any]:
        """The columns of X that were named as this argument."""
        return [name for role, name in self.roles if role == argument]

    def select(self, columns: list[int]) -> Layout:
        names, durations = [self.names[j] for j in columns], [self.durations[j] for j in columns]
        return replace(self, names=tuple(names), durations=tuple(durations))


@dataclass(frozen=True)
class Labels:
    """A column of labels, as codes into its sorted levels. Every level occurs in the observed data."""

    codes: np.ndarray
    levels: np.ndarray
    categorical: bool = False  # the levels are words, in an order that the user chose
    declared: bool = False  # the column had a categorical dtype

    def take(self, rows: np.ndarray) -> Labels:
        return Labels(self.codes[rows], self.levels, self.categorical, self.declared)

    def compact(self) -> Labels:
        used = np.bincount(self.codes + 1, minlength=len(self.levels) + 1)[1:] > 0
        codes = np.append(np.cumsum(used) - 1, -1)[self.codes]  # a missing label stays missing
        return Labels(codes, self.levels[used], self.categorical, self.declared)

    @cached_property
    def firsts(self) -> np.ndarray:
        """The first position that holds each level; 0 for one that does not occur."""
        first = np.full(len(self.levels), len(self.codes))
        np.minimum.at(first, self.codes, np.arange(len(self.codes)))
        return first % len(self.codes)

    @cached_property
    def runs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The positions in the order of their levels, and each level's start among those and its size."""
        sizes = np.bincount(self.codes, minlength=len(self.levels))
        return np.argsort(self.codes, kind="stable"), np.cumsum(sizes) - sizes, sizes

    @cached_property
    def places(self) -> np.ndarray:
        """For each position, how many earlier ones hold the same level."""
        order, starts, sizes = self.runs
        places = np.empty(len(order), dtype=np.intp)
        places[order] = np.arange(len(order)) - np.repeat(starts, sizes)
        return places

    def members(self) -> list[np.ndarray]:
        """The positions that hold each level."""
        sizes = np.bincount(self.codes, minlength=len(self.levels))
        return np.split(np.argsort(self.codes, kind="stable"), np.cumsum(sizes)[:-1])

    def names(self) -> list[Any]:
        """The levels as Python objects."""
        return list(pd.Index(self.levels, tupleize_cols=False))

    def decode(self) -> Any:
        """The label of each row, in an array or else a Categorical."""
        if self.categorical:
            return pd.Categorical.from_codes(self.codes, self.levels)
        return self.levels[self.codes]


@dataclass(frozen=True)
class Sample:
    """Rows of finite numbers, with whatever says how they were collected."""

    values: np.ndarray  # (n, k) floats
    layout: Layout
    event: np.ndarray | None = None  # (n,) booleans
    strata: Labels | None = None
    groups: Labels | None = None
    y: Labels | None = None
    table: pd.DataFrame | None = None  # the same rows with their index and dtypes, if X was a frame
    n_dropped: int = 0
    entry: np.ndarray | None = None  # (n,) the time after which each row was under observation
    causes: np.ndarray | None = None  # (n,) 0 if censored, 1 where `event` is true, more if competing

    @classmethod
    def of(cls, values: np.ndarray, event: np.ndarray | None = None) -> Sample:
        """A sample of numbers that are already known to be clean."""
        columns = values.reshape(len(values), -1)
        k = columns.shape[1]
        return cls(columns, Layout(tuple(range(k)), (False,) * k, flat=values.ndim == 1), event)

    @property
    def n(self) -> int:
        return self.values.shape[0]

    @property
    def k(self) -> int:
        return self.values.shape[1]

    @property
    def n_units(self) -> int:
        """The number of independent units: clusters if there are any, else rows."""
        return self.n if self.groups is None else len(self.groups.levels)

    @property
    def observed(self) -> np.ndarray:
        """Which rows are events; all of them in complete data."""
        return np.ones(self.n, dtype=bool) if self.event is None else self.event

    @property
    def ended(self) -> np.ndarray:
        """Which rows are events of any cause."""
        return self.observed if self.causes is None else self.causes > 0

    @cached_property
    def design(self) -> Design:
        return Design(self)

    def as_dict(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def follow_up(self) -> dict[str, np.ndarray]:
        """Copies of `event` and `entry`, if given, as the keywords for a user's function."""
        given = {"event": self.event, "entry": self.entry}
        return {name: column.copy() for name, column in given.items() if column is not None}

    def has_groups_to_compare(self) -> bool:
        return self.y is not None and (self.layout.grouped or len(self.y.levels) == 2)

    def cell_sizes(self) -> np.ndarray:
        """(strata, groups of y) numbers of rows."""
        assert self.y is not None
        count, codes = len(self.y.levels), 0 if self.strata is None else self.strata.codes
        cells = count * (1 if self.strata is None else len(self.strata.levels))
        return np.bincount(codes * count + self.y.codes, minlength=cells).reshape(-1, count)

    def unit_codes(self) -> np.ndarray:
        """The independent unit of each row."""
        return np.arange(self.n) if self.groups is None else self.groups.codes

    def units_with(self, labels: Labels) -> np.ndarray:
        """For each of these labels of the rows, the number of independent units in which it occurs."""
        return np.bincount(np.unique([labels.codes, self.unit_codes()], axis=1)[0])

    def unit_strata(self) -> Labels:
        """The stratum of each independent unit."""
        if self.strata is None:
            return Labels(np.zeros(self.n_units, dtype=np.intp), np.zeros(1))
        if self.groups is None:
            return self.strata
        return self.strata.take(self.groups.firsts)

    def take(self, rows: np.ndarray) -> Sample:
        strata, groups, y = (None if v is None else v.take(rows) for v in (self.strata, self.groups, self.y))
        event, entry, causes = (None if v is None else v[rows] for v in (self.event, self.entry, self.causes))
        table = None if self.table is None else self.table.take(rows)
        values = self.values[rows]
        return Sample(values, self.layout, event, strata, groups, y, table, self.n_dropped, entry, causes)

    def resample(self, rows: np.ndarray) -> Sample:
        """Like `take`, for whole clusters: one that is drawn twice gets two codes, both with its label."""
        drawn = self.take(rows)
        if drawn.groups is None:
            return drawn
        copy_number = Labels(rows, np.arange(self.n)).places
        copies, codes = np.unique(drawn.groups.codes * len(rows) + copy_number, return_inverse=True)
        return replace(drawn, groups=Labels(codes, drawn.groups.levels[copies // len(rows)]))

    def subset(self, rows: np.ndarray) -> Sample:
        """Like `take`, but forgets the labels that no longer occur."""
        part = self.take(rows)
        strata, groups, y = (None if v is None else v.compact() for v in (part.strata, part.groups, part.y))
        return replace(part, strata=strata, groups=groups, y=y)

    def by_group(self) -> dict[Any, Sample]:
        """The rows of each level of y, in sorted or categorical order, as samples without y."""
        assert self.y is not None
        unlabelled = replace(self, y=None)
        return dict(zip(self.y.names(), map(unlabelled.subset, self.y.members()), strict=True))

    def columns(self) -> list[Sample]:
        """Each column by itself, with the rows in which it has a value."""
        return [self.select([j]).complete() for j in range(self.k)]

    def complete(self) -> Sample:
        """The rows in which every column has a value."""
        if not self.layout.gaps:
            return self
        missing = np.isnan(self.values[:, : -1 if self.layout.ends_with_y else None])
        dropped = missing.any(axis=1)
        costly = np.flatnonzero(missing[~missing.all(axis=1)].any(axis=0))
        layout = replace(self.layout, gaps=False, costly=tuple(self.layout.names[j] for j in costly))
        kept = self.subset(np.flatnonzero(~dropped))
        return replace(kept, layout=layout, n_dropped=self.n_dropped + int(dropped.sum()))

    def select(self, columns: list[int]) -> Sample:
        if columns == list(range(self.k)):
            return self
        index = self.table if self.layout.ends_with_y else None  # that table is an index without columns
        return replace(self, values=self.values[:, columns], layout=self.layout.select(columns), table=index)

    def coded_like(self, fitted: Sample) -> Sample:
        """With the groups in the order that they had in a fit, which decides the sign of a contrast."""
        if self.layout.ratings and [s for _, s in self.layout.ratings] != [
            s for _, s in fitted.layout.ratings
        ]:
            raise InvalidDataError("X must have the ordered categories that it had in the fit.")
        if self.y is None or fitted.y is None or not self.layout.grouped:
            return self
        own, order = self.y.names(), fitted.y.names()
        if own == order or set(own) != set(order):
            return self
        return replace(self, y=replace(fitted.y, codes=np.array([order.index(n) for n in own])[self.y.codes]))

    def with_values(self, values: np.ndarray, event: np.ndarray | None = None) -> Sample:
        """New rows, (size, k), of the same variables. If the data had events, so have these.

        Each position keeps its stratum and its cluster, so with those the size cannot change.
        """
        if event is None and self.event is not None:
            event = np.ones(len(values), dtype=bool)
        return Sample(values, self.layout, event, self.strata, self.groups)

    def require_numbers(self, who: str) -> None:
        for _, why in self.layout.unreadable:
            raise InvalidDataError(why)
        if self.layout.text:
            raise TextError(
                f"{who} needs numbers, but column {self.layout.text[0]!r} holds text or categories. "
                "Drop it, name it as y, strata or groups, or give each value a number, as in "
                "column.map({'no': 0, 'yes': 1}), which keeps a blank missing."
            )

    def require_durations(self, who: str) -> None:
        if (self.values < 0).any():
            raise InvalidDataError(
                f"Negative values in data passed to {who}: durations cannot be negative, and the smallest "
                f"is {np.nanmin(self.values):g}."
            )

    def refuse(self, who: str, arguments: tuple[str, ...], way_out: str = "") -> None:
        """Raise if the sample carries any of `arguments`, which `who` would have to ignore."""
        for argument in arguments:
            if getattr(self, argument) is not None:
                raise IncompatibleMethodError(f"{who} cannot honour {argument}. {way_out}".strip())
