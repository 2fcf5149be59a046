"""What a family of statistics must give for its contrasts to be permuted."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy import special

from ..._data.sample import Sample


class TStatistic(NamedTuple):
    """t = (estimate - supposed value) / sqrt(variance), in its parts."""

    numerator: Any
    variance: Any = 1.0
    df: Any = np.inf  # of Student's distribution, which t roughly has

    def studentized(self) -> Any:
        return np.where(self.numerator == 0, 0.0, self.numerator / np.sqrt(self.variance))

    def as_normal(self) -> Any:
        """The normal score with the tail probability that Student's distribution gives t."""
        t = self.studentized()
        if np.all(np.isinf(self.df)):
            return t
        return np.sign(t) * normal_score(special.stdtr(self.df, -np.abs(t)))


TFunction = Callable[[float], TStatistic]  # t against any supposed value


class UnitValues(NamedTuple):
    """What stands for each unit when very many are shuffled."""

    values: np.ndarray
    masses: np.ndarray  # how many rows have that value on average
    codes: np.ndarray  # its group
    linear: np.ndarray  # the contrast moves about as a difference in the mean of these does
    strata: np.ndarray | None  # if the contrast is a mean over them


def less_medians(values: np.ndarray, strata: np.ndarray) -> np.ndarray:
    """Unlike their means, the strata's medians leave the zeros of mostly empty data tied."""
    sizes = np.bincount(strata)
    return values - values[np.lexsort((values, strata))][np.cumsum(sizes) - sizes // 2 - 1][strata]


class Pivot:
    """Works on the rows of all groups together. A group is a (b, n) mask of them, with a row an arrangement.

    Its results are (m, b) arrays, for the m values of the statistic. The caller silences numpy's warnings.
    """

    formula: ClassVar[str] = "large-sample score"  # the name of its interval without permutation
    overall_formula: ClassVar[str] = "chi-square"  # and that of its test of several groups
    is_score: ClassVar[bool] = False  # its numerators come studentized, and have no unit
    estimates_spread: ClassVar[bool] = False  # its variance is estimated from how far apart the rows lie
    has_own_centre: ClassVar[bool] = False  # its t need not be 0 at the estimate
    has_row_values: ClassVar[bool] = True
    span: ClassVar[float] = np.inf  # the largest difference that there can be
    sees_data_as_they_are = True  # whether `summarise` does, as `observed` always does

    def __init__(self, statistic: Any, sample: Sample, ratio: bool) -> None:
        self.ratio = ratio

    def summarise(self, groups: list[np.ndarray]) -> list[Any]:
        """What the other methods need of each group: by default a tuple of (m, b) arrays."""
        raise NotImplementedError

    def t_statistic(self, other: Any, reference: Any, value: float) -> TStatistic:
        """Against a contrast of `value`. For more than the observed arrangement, that is always no effect."""
        raise NotImplementedError

    def overall(self, groups: list[Any]) -> np.ndarray | None:
        """A normal score that grows as the groups differ, if the family has one."""
        return None

    def observed(self, other: np.ndarray, reference: np.ndarray) -> list[TFunction]:
        """For each value of the statistic, t as a function of the supposed contrast."""
        both = [np.array(np.broadcast_arrays(*parts))[..., 0].T for parts in self._observe(other, reference)]
        return [partial(self.t_statistic, tuple(a), tuple(b)) for a, b in zip(*both, strict=True)]

    def observed_overall(self, groups: list[np.ndarray]) -> np.ndarray | None:
        scores = self.overall(self._observe(*groups))
        return None if scores is None else scores[:, 0]

    def row_values(self, index: int) -> np.ndarray:
        """For each row, a value that stands for it when very many are shuffled, if the family has one."""
        raise NotImplementedError

    def linear_part(self, values: np.ndarray) -> np.ndarray:
        """The contrast moves about as a difference in the mean of these does."""
        return values

    def of_tallies(self, levels: np.ndarray, counts: np.ndarray) -> Any:
        """A group's summary, from (b, levels) counts of its rows that have each of those values."""
        raise NotImplementedError

    def settle(self, limit: float, index: int, other: np.ndarray, reference: np.ndarray) -> float:
        """A limit that was found by search, made exact if it can only take certain values."""
        return limit

    def reach(self, t_function: TFunction) -> tuple[float, float]:
        """The values of t, for the lower and the upper limit, past which a tail is assumed."""
        return np.inf, np.inf

    def _observe(self, *groups: np.ndarray) -> list[Any]:
        return self.summarise([group[None] for group in groups])


def normal_score(tail: Any) -> Any:
    """The score that a normal variable exceeds with this probability; finite however small that is."""
    return -special.ndtri(np.clip(tail, 1e-300, 1 - 1e-16))


def sorted_rows(group: np.ndarray, order: np.ndarray) -> np.ndarray:
    """(b, size) the places that a group's rows have in the sorted order of all."""
    places = np.flatnonzero(group.take(order, axis=1)).reshape(len(group), -1)
    places -= np.arange(0, group.size, group.shape[1])[:, None]
    return places
