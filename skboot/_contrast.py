"""The difference or ratio of two batches."""

import numpy as np

from ._forms import Batch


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
