"""Trial calls that show when the user's function does not suit the bootstrap, or the way it is called."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._common.warning import warn
from .._data.sample import Sample
from ..exceptions import IncompatibleMethodError, SkbootWarning, UnreliableWarning
from ._handover import same

# The function's values on some rows; None if it raised an error.
Trial = Callable[[Sample], np.ndarray | None]


def refuse_pairing(trial: Trial, sample: Sample, estimates: np.ndarray, name: str) -> None:
    """Raise if a function of several strata matches their rows by position, as a correlation does."""
    assert sample.strata is not None
    members, rng = sample.strata.members(), np.random.default_rng(0)
    if len({len(some) for some in members}) > 1:
        return
    order_matters = False
    for _ in range(8):  # with tied values, one shuffle can give the same result by chance
        order, first, every = rng.permutation(len(members[0])), np.arange(sample.n), np.arange(sample.n)
        first[members[0]] = members[0][order]
        for some in members:
            every[some] = some[order]
        if not same(trial(sample.take(every)), estimates):
            return
        outcome = trial(sample.take(first))
        order_matters |= outcome is not None and not same(outcome, estimates)
    if order_matters:
        raise IncompatibleMethodError(pairing_message(name))


def pairing_message(name: str) -> str:
    return (
        f"The function {name} pairs its arguments row by row, so they cannot be separate samples. Put them "
        f"in two columns of X, and pass a function of that table, such as lambda d: {name}(d['a'], d['b'])."
    )


def refuse_changing_order(trial: Trial, sample: Sample, estimates: np.ndarray, name: str) -> None:
    """Raise if the function gives the same values in another order each time, as polars' group_by does."""
    for _ in range(12 if sample.layout.polars is not None and len(estimates) > 1 else 0):
        again = trial(sample)
        if again is not None and not same(again, estimates) and same(np.sort(again), np.sort(estimates)):
            raise IncompatibleMethodError(
                f"The function {name} returns its values in a changing order, so they cannot be matched "
                "between resamples. Sort the result by its key, or return a dict."
            )


def is_distance(trial: Trial, sample: Sample, estimates: np.ndarray) -> bool:
    """Whether a function of several strata is the same in any order of them, and 0 if they are alike."""
    assert sample.strata is not None
    strata, count = sample.strata, len(sample.strata.levels)
    turned = replace(sample, strata=replace(strata, codes=(strata.codes + 1) % count))
    if not ((estimates > 0).all() and same(trial(turned), estimates)):
        return False
    first = strata.members()[0]
    labels = replace(strata, codes=np.repeat(np.arange(count), len(first)))
    alike = trial(replace(sample.take(np.tile(first, count)), strata=labels))
    return alike is not None and bool((np.abs(alike) <= 1e-6 * estimates).all())


def warn_of_extremes(trial: Trial, sample: Sample, estimates: np.ndarray, name: str) -> None:
    # A median of tied data may equal an extreme too, so a shared extreme counts only by name.
    named = name.removeprefix("nan").removeprefix("a") in ("min", "max", "ptp")
    if named or _rests_on_an_extreme(trial, sample, estimates):
        warn(
            "The statistic rests on a minimum or maximum, for which the bootstrap is unreliable: its "
            "intervals do not hold their level, however many rows there are.",
            UnreliableWarning,
        )


def _rests_on_an_extreme(trial: Trial, sample: Sample, estimates: np.ndarray) -> bool:
    """Whether an estimate is an extreme or the range, and without that row is another value or range."""
    smallest, largest = sample.values.min(axis=0), sample.values.max(axis=0)
    for extremes, rows in (
        (smallest, sample.values.argmin(axis=0)),
        (largest, sample.values.argmax(axis=0)),
        (largest - smallest, sample.values.argmax(axis=0)),
    ):
        for j in np.flatnonzero(np.isin(extremes, estimates))[:10]:
            rest = sample.take(np.delete(np.arange(sample.n), rows[j]))
            after = None if sample.layout.names[j] in sample.layout.text else trial(rest)
            if after is None:
                continue
            moved, column = after[(estimates == extremes[j]) & (after != estimates)], rest.values[:, j]
            if np.isin(moved, [column.min(), column.max(), np.ptp(column)]).any():
                return True
    return False


def warn_of_needless_drops(trial: Trial, sample: Sample, estimates: np.ndarray) -> None:
    """Warn if rows were dropped for a column that some of the function's values do not depend on."""
    table = sample.table
    if table is None or sample.layout.ends_with_y:
        return
    for name in sample.layout.costly[:10]:
        others = [j for j, other in enumerate(sample.layout.names) if other != name]
        without = trial(replace(sample.select(others), table=table.iloc[:, others]))
        if without is not None and (without == estimates).any():
            warn(
                f"Rows were dropped for missing values in column {name!r}, which the function, or some of "
                "its values, can do without. To keep those rows, leave that column out of X.",
                SkbootWarning,
            )
            return


def warn_of_certain_strata(sample: Sample) -> None:
    """Warn if one of several samples of zeros and ones holds only one of the two."""
    assert sample.strata is not None
    if sample.k == 1 and sample.event is None and set(np.unique(sample.values)) == {0, 1}:
        for name, rows in zip(sample.strata.names(), sample.strata.members(), strict=True):
            if np.ptp(sample.values[rows]) == 0:
                warn(
                    f"Sample {name!r} holds only zeros or only ones, so its resamples look certain and the "
                    "interval is too short. TwoSampleTest('proportion') allows for that.",
                    UnreliableWarning,
                )
