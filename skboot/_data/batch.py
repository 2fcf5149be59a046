"""A statistic's values on many resamples, and the contrast of two such batches."""

from typing import Any, NamedTuple

import numpy as np


class Batch(NamedTuple):
    """The m values of a statistic on each of b resamples, as (m, b) arrays. NaN is "undefined"."""

    value: np.ndarray
    # Where a value is only known to lie in a range, its ends. None when every value is known.
    low: np.ndarray | None = None
    high: np.ndarray | None = None
    error: np.ndarray | None = None  # standard errors, when they were asked for
    unreached: np.ndarray | None = None  # where a survival curve did not get down to the quantile
    # For a smoothed survival curve, the values of the step curves just below and just above it.
    floor: np.ndarray | None = None
    ceiling: np.ndarray | None = None

    @property
    def lower(self) -> np.ndarray:
        return self.value if self.low is None else self.low

    @property
    def upper(self) -> np.ndarray:
        return self.value if self.high is None else self.high

    def pick(self, index: Any) -> "Batch":
        """Index every array alike."""
        return Batch(self.value[index], *(None if part is None else part[index] for part in self[1:]))


def join(batches: list[Batch]) -> Batch:
    """Lay batches of resamples end to end."""
    if len(batches) == 1:
        return batches[0]
    if any(batch.low is not None for batch in batches):
        batches = [batch._replace(low=batch.lower, high=batch.upper) for batch in batches]
    fields: Any = (None if parts[0] is None else np.hstack(parts) for parts in zip(*batches, strict=True))
    return Batch(*fields)


def covering(batch: Batch, other: Batch) -> Batch:
    """The first batch, with ranges that hold those of the other too."""
    batch = batch._replace(
        low=np.minimum(batch.lower, other.lower), high=np.maximum(batch.upper, other.upper)
    )
    if batch.floor is None or batch.ceiling is None or other.floor is None or other.ceiling is None:
        return batch
    return batch._replace(
        floor=np.minimum(batch.floor, other.floor), ceiling=np.maximum(batch.ceiling, other.ceiling)
    )


def contrast(a: Batch, b: Batch, ratio: bool) -> Batch:
    """a - b or a / b. Where either is a range, so is the result, from the least to the most it can be."""
    with np.errstate(all="ignore"):
        combine = _ratio if ratio else np.subtract
        batch = Batch(combine(a.value, b.value))
        if a.low is not None or b.low is not None or np.isnan(batch.value).any():
            low, high = combine(a.lower, b.upper), combine(a.upper, b.lower)
            # inf - inf and 0 / 0 could be anything; only a part that is undefined makes the whole so.
            defined = ~(np.isnan(a.value) | np.isnan(b.value))
            low[defined & np.isnan(low)], high[defined & np.isnan(high)] = (0 if ratio else -np.inf), np.inf
            batch = batch._replace(low=low, high=high)
        if a.error is not None and b.error is not None:
            a_part, b_part = (
                (a.error / b.value, batch.value * b.error / b.value) if ratio else (a.error, b.error)
            )
            batch = batch._replace(error=np.sqrt(a_part**2 + b_part**2))
    if a.unreached is not None and b.unreached is not None:
        batch = batch._replace(unreached=a.unreached | b.unreached)
    return batch


def _ratio(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    # A ratio compares positive quantities, so a replicate at or below zero stands for "next to nothing".
    return (np.maximum(a, 0) + 0.0) / (np.maximum(b, 0) + 0.0)


def defined_mean(replicates: np.ndarray) -> np.ndarray:
    """The mean of the finite values in each row."""
    finite = np.isfinite(replicates)
    with np.errstate(invalid="ignore"):
        return np.sum(replicates, axis=1, where=finite) / finite.sum(axis=1)


def standard_deviation(replicates: np.ndarray) -> np.ndarray:
    """The spread of each row of replicates, leaving out the undefined ones.

    A few unbounded replicates are left out too. Beyond 2.5% of them, the spread is infinite.
    """
    finite = np.isfinite(replicates)
    spread = np.full(len(replicates), np.nan)
    for i, row in enumerate(replicates):
        kept = row if finite[i].all() else row[finite[i]]
        if len(kept) < len(row) and np.isinf(row).mean() > 0.025:
            spread[i] = np.inf
        elif len(kept) > 1:
            spread[i] = (kept - kept[0]).std(ddof=1)
    return spread


def read_only(values: np.ndarray) -> np.ndarray:
    view = values.view()
    view.flags.writeable = False
    return view


def unbound_noise(replicates: np.ndarray, data: np.ndarray) -> None:
    """Make infinite, in place, the replicates that come from dividing by a zero with a rounding error.

    They stand apart by many orders of magnitude from the data and from all the other replicates.
    """
    sizes = np.abs(replicates)
    for i in np.flatnonzero((sizes > 1e11).any(axis=1)):
        huge = sizes[i] > max(1e11, 1e3 * np.abs(data).max())
        rest = sizes[i, ~huge & ~np.isnan(sizes[i])]
        if 0 < huge.sum() < len(rest) and 0 < 1e8 * rest.max() < sizes[i, huge].min():
            replicates[i, huge] *= np.inf
