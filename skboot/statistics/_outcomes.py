"""Finds out whether a user's function is the share of rows that meet some condition, as an accuracy is."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._data.sample import Sample
from ._handover import shuffled_rows
from ._misuse import Trial
from ._moments import is_binary

_MOST_COLUMNS = 50  # in which to look for a cell that changes an outcome
MOST_ROWS_TRIED = 500  # that are each tried
_SOME_ROWS = 60  # that are tried of more


def find_outcomes(trial: Trial, sample: Sample, estimates: np.ndarray) -> dict[int, np.ndarray]:
    """For each value of the function that is a mean of zeros and ones, those of the rows.

    Of more than `MOST_ROWS_TRIED` rows only some are tried, and the outcomes are then in no order.
    """
    n, counts = sample.n, estimates * sample.n
    with np.errstate(invalid="ignore"):
        whole = (estimates >= 0) & (estimates <= 1) & (np.abs(counts - np.round(counts)) < 1e-7 * n)
    candidates, each = np.flatnonzero(whole), []
    tried = np.arange(n) if n <= MOST_ROWS_TRIED else shuffled_rows(n)[:_SOME_ROWS]
    for row in tried:
        if not len(candidates):
            return {}
        # Twice the row, since a function may treat a single one in another way.
        alone = trial(sample.take(np.array([row, row])))
        if alone is None:
            return {}
        each.append(alone)
        candidates = candidates[np.isin(alone[candidates], (0, 1))]
    outcomes, some = np.array(each).T, np.arange(len(tried)) ** 2 % len(tried)
    together, resampled = (trial(sample.take(rows)) for rows in (tried, tried[some]))
    return {
        i: outcomes[i] if n <= MOST_ROWS_TRIED else (np.arange(n) < np.round(counts[i])).astype(float)
        for i in candidates.tolist()
        if together is not None
        and resampled is not None
        and np.allclose([outcomes[i].mean(), outcomes[i, some].mean()], [together[i], resampled[i]], 1e-6)
        and (np.ptp(outcomes[i]) > 0 or _counts_one_row(trial, sample, i, estimates[i]))
    }


def _counts_one_row(trial: Trial, sample: Sample, index: int, estimate: float) -> bool:
    """Whether changing one row moves the value by 1 / n, which tells a mean from a median."""
    for changed in _with_one_cell_changed(sample):
        value = trial(changed)
        if value is not None and value[index] != estimate:
            return bool(np.isclose(abs(value[index] - estimate) * sample.n, 1))
    return False


def _with_one_cell_changed(sample: Sample) -> Iterator[Sample]:
    for j, column in enumerate(sample.values.T[:_MOST_COLUMNS]):
        other = int(np.argmax(column != column[0]))
        if other and sample.table is not None and not sample.layout.ends_with_y:
            table, values = sample.table.copy(), sample.values.copy()
            place = table.columns.get_loc(sample.layout.names[j])
            table.iloc[0, place], values[0, j] = table.iloc[other, place], column[other]
            yield replace(sample, values=values, table=table)
        far = 1e6 * (1 + np.abs(column).max())
        for value in (1 - column[0],) if is_binary(column) else (column[other], far, -far):
            values = sample.values.copy()
            values[0, j] = value
            yield sample.with_values(values)
