"""The way to hand a sample to the user's function, found by trying the function on the data."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from .._data.containers import to_user
from .._data.sample import Sample
from ..exceptions import IncompatibleMethodError


@dataclass(frozen=True)
class Handover:
    each_stratum: bool = False  # one argument for each stratum
    with_roles: bool = False  # with the columns that were named as event, strata or groups
    keep_index: bool = False  # each row has its index label, and not its position
    needs_index: bool = False  # and the result depends on that
    unit: str = "ns"  # of timedeltas that are made from days

    def give(self, sample: Sample) -> Any:
        if self.needs_index and sample.table is None:
            raise IncompatibleMethodError(
                "The function reads the index, and this resampler makes new rows, which have none. Use "
                "EfronResampler or BlockResampler."
            )
        return to_user(sample, self.with_roles, self.keep_index, self.unit)


# The function's values on some rows, handed over in some way; None if it raised an error.
Outcome = Callable[[Sample, Handover], np.ndarray | None]


def attempt(function: Callable[[], np.ndarray]) -> np.ndarray | None:
    """The values from a trial call on rearranged data, which the user's function may fail on in any way."""
    try:
        with np.errstate(all="ignore"):
            values = function()
    except Exception:
        return None
    return None if np.isnan(values).all() else values


def same(a: np.ndarray | None, b: np.ndarray | None, tolerance: float = 1e-8) -> bool:
    if a is None or b is None or a.shape != b.shape:
        return False
    return np.allclose(a, b, tolerance, 1e-13 * np.abs(a[np.isfinite(a)]).max(initial=0), equal_nan=True)


def shuffled_rows(n: int) -> np.ndarray:
    return np.roll(np.random.default_rng(0).permutation(n), n == 2)


def first_that_works(call: Callable[[Handover], Any], sample: Sample, each: bool) -> tuple[Handover, Any]:
    """A way in which the function takes the data, and its result. Failing all, its own error is raised."""
    errors: dict[bool, Exception] = {}
    for keep_index in (True, False) if _has_index(sample) else (False,):
        for with_roles in (False, True):
            handover = Handover(each, with_roles, keep_index)
            try:
                return handover, call(handover)
            except Exception as error:
                errors[keep_index] = error
                # A column named as strata, groups or event is no variable, but a function may ask for it.
                if not any(str(name) in str(error) for _, name in sample.layout.roles):
                    break
    raise next(iter(errors.values()))


def refined(handover: Handover, outcome: Outcome, sample: Sample) -> Handover:
    """The same with the index and the unit that the function needs."""
    if handover.keep_index:
        handover = _with_index(handover, outcome, sample)
    if any(unit != "ns" for _, unit in sample.layout.units):
        # A mean of whole days would be cut to whole days. So nanoseconds serve better, unless the function
        # reads the number of ticks, which shows in another result for microseconds.
        made = replace(sample, table=None) if not handover.needs_index else sample
        fine, coarse = (outcome(made, replace(handover, unit=unit)) for unit in ("ns", "us"))
        handover = replace(handover, unit="ns" if same(fine, coarse, 1e-3) else "given")
    return handover


def _has_index(sample: Sample) -> bool:
    return sample.table is not None and issubclass(sample.layout.container, pd.DataFrame | pd.Series)


def _with_index(labelled: Handover, outcome: Outcome, sample: Sample) -> Handover:
    """Rows keep their labels, unless the function only uses those to find or line up rows.

    Copies of a row share a label, which would break `d.loc[d["x"].idxmax()]`. Such a function gets the
    labels 0 to n - 1. One that reads the labels as data shows itself when the rows are shuffled: its result
    then stays the same if they take their labels along, and changes if they do not.
    """
    assert sample.table is not None
    index, order = sample.table.index, shuffled_rows(sample.n)
    fresh, needed = replace(labelled, keep_index=False), replace(labelled, needs_index=True)
    if not types.is_integer_dtype(index) and _bears_copies(labelled, outcome, sample):
        return labelled

    both = (sample, sample.take(order))
    (kept, kept_shuffled), (reset, reset_shuffled) = (
        [outcome(s, h) for s in both] for h in (labelled, fresh)
    )
    if reset is None:
        return needed
    if kept is None or (same(kept, reset) and same(kept_shuffled, reset_shuffled)):
        return fresh
    follows_labels, follows_rows = same(kept, kept_shuffled), same(reset, reset_shuffled)
    if sample.layout.numbered:  # these labels may be mere positions, as in `for i in range(len(x)): x[i]`
        copies = sample.take(order[np.sqrt(np.arange(sample.n) * sample.n // 3).astype(int)])
        reads = follows_labels and not follows_rows and outcome(copies, labelled) is not None
        return needed if reads else fresh
    return fresh if follows_rows and not follows_labels else needed


def _bears_copies(labelled: Handover, outcome: Outcome, sample: Sample) -> bool:
    """Whether it makes no difference to the function that copies of a row share a label."""
    assert sample.table is not None
    n, index = sample.n, sample.table.index
    # The halves put every row in twice. A median can agree by chance, so ordinary resamples follow.
    halves = [np.resize(half, n) for half in np.array_split(shuffled_rows(n), 2)]
    for rows in (*halves, *np.random.default_rng(0).integers(n, size=(10, n))):
        copies = sample.take(rows)
        assert copies.table is not None
        relabelled = replace(copies, table=copies.table.set_axis(index))
        if not same(outcome(copies, labelled), outcome(relabelled, labelled)):
            return False
    return True
