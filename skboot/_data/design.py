"""How a sample was collected, as far as that bears on the choice of a method."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

# The largest share of the values that may be distinct for the ties to count as heavy. The beta product, which
# serves censored data, bears more ties than Banks' scheme does.
HEAVY_TIES, HEAVY_TIES_IF_CENSORED = 3 / 4, 1 / 3
# The values are a scale of ratings if at most this share of them is distinct, or at most this many
# if they occur twice each on average.
RATINGS_SHARE, RATINGS_COUNT = 1 / 3, 5
MANY_ROWS = 10_000  # more take seconds to resample


class Design:
    """The facts of a `Sample`, which works them out once."""

    def __init__(self, sample: Any) -> None:
        self.n_strata = 0 if sample.strata is None else len(sample.strata.levels)
        self.stratified = self.n_strata > 1
        self.clustered = sample.groups is not None
        self.plain = not (self.n_strata or self.clustered)
        self.censored = sample.event is not None
        self.truncated = sample.entry is not None and bool(sample.entry.any())
        self._values, self._rows = sample.values, slice(None) if sample.event is None else sample.event

    @property
    def has_many_rows(self) -> bool:
        return len(self._values) > MANY_ROWS

    @cached_property
    def ties(self) -> list["Ties"]:
        """Those of each column. A censored time is no value of the variable, and does not count."""
        return [
            Ties(len(column), len(np.unique(column)), self.censored) for column in self._values[self._rows].T
        ]


@dataclass(frozen=True)
class Ties:
    """How tied the values of a column are."""

    n_values: int
    n_distinct: int
    censored: bool

    @property
    def present(self) -> bool:
        return self.n_distinct < self.n_values

    @property
    def heavy(self) -> bool:
        """Whether smoothing would misrepresent the values."""
        return self.n_distinct <= self.n_values * (HEAVY_TIES_IF_CENSORED if self.censored else HEAVY_TIES)

    @property
    def ratings(self) -> bool:
        """Whether the values are the steps of a scale, and not measurements that were merely rounded."""
        return self.present and self.n_distinct <= max(
            self.n_values * RATINGS_SHARE, min(RATINGS_COUNT, self.n_values / 2)
        )
