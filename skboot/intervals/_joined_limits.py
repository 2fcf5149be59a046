"""Limits that are put together from two others."""

from dataclasses import dataclass

import numpy as np

from ._limits import LOWER, Limits


@dataclass
class SidedLimits(Limits):
    """One for each side."""

    lower: Limits
    upper: Limits

    def limit(self, side: int, tail: float) -> float:
        return (self.lower if side == LOWER else self.upper).limit(side, tail)

    def tail(self, side: int, null: float, tolerance: float = 0.0) -> float:
        return (self.lower if side == LOWER else self.upper).tail(side, null, tolerance)

    def counts(self, side: int, null: float) -> bool:
        return (self.lower if side == LOWER else self.upper).counts(side, null)

    def tail_error(self, tail: float) -> float:
        return max(part.tail_error(tail) for part in (self.lower, self.upper))


@dataclass
class WiderLimits(Limits):
    """Whichever reaches further."""

    first: Limits
    second: Limits

    def limit(self, side: int, tail: float) -> float:
        return side * max(side * part.limit(side, tail) for part in (self.first, self.second))

    def tail(self, side: int, null: float, tolerance: float = 0.0) -> float:
        return max(part.tail(side, null, tolerance) for part in (self.first, self.second))

    def tail_error(self, tail: float) -> float:
        return max(part.tail_error(tail) for part in (self.first, self.second))

    def counts(self, side: int, null: float) -> bool:
        return max(self.first, self.second, key=lambda part: part.tail(side, null)).counts(side, null)

    def least_tail(self, side: int, null: float) -> float:
        return max(part.least_tail(side, null) for part in (self.first, self.second))

    def distance(self, null: float) -> float | None:
        return self.first.distance(null)

    def permuted(self, null: float) -> tuple[np.ndarray, float] | None:
        return self.first.permuted(null)
