"""Power curves, and the sample size for a wanted power."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from .._common.checks import as_list, check_count, check_fraction
from .._common.seeds import RandomStateLike, as_seed
from .._common.warning import warn
from ..exceptions import InvalidParameterError, SkbootWarning
from ._base import BaseScenario
from ._rates import rejection_rates


class SampleSize(NamedTuple):
    """The size found, the power measured at it with its standard error, and the rates at all sizes tried."""

    n: int
    power: float
    standard_error: float
    table: pd.DataFrame


def power_curve(
    tests: Any,
    scenario: Callable[[Any], BaseScenario],
    effects: Any,
    sample_sizes: Any,
    n_datasets: int = 1000,
    levels: Any = (0.05,),
    *,
    random_state: RandomStateLike = None,
    n_jobs: int | None = None,
    verbose: int | str = "auto",
) -> pd.DataFrame:
    """Measure rejection rates over a range of effects, with the same random numbers for each.

    Parameters
    ----------
    tests : estimator, or dict of them by name
    scenario : callable
        Takes an effect, and returns the scenario that has it.
    effects : list
    sample_sizes, n_datasets, levels, random_state, n_jobs, verbose
        As in :func:`rejection_rates`.

    Returns
    -------
    DataFrame
        The table of :func:`rejection_rates`, with the column ``effect``.

    Examples
    --------
    >>> from scipy import stats
    >>> from skboot import QuantileTest
    >>> from skboot.simulation import Scenario
    >>> shifted = lambda effect: Scenario(stats.norm(effect))
    >>> table = power_curve(QuantileTest(n_resamples=199), shifted, [0, 2], [20], 50, random_state=0)
    >>> table["rate"].round().tolist()
    [0.0, 1.0]
    """
    if not callable(scenario):
        raise InvalidParameterError(
            "scenario must be a function from an effect to a scenario, such as "
            "lambda effect: Scenario(stats.norm(effect)). For one scenario, use rejection_rates."
        )
    running: dict[str, Any] = {"random_state": as_seed(random_state), "n_jobs": n_jobs, "verbose": verbose}
    tables = []
    for effect in as_list("effects", effects):
        tables.append(rejection_rates(tests, scenario(effect), sample_sizes, n_datasets, levels, **running))
        tables[-1].insert(2, "effect", [effect] * len(tables[-1]))
    return pd.concat(tables, ignore_index=True)


def required_sample_size(
    test: Any,
    scenario: BaseScenario,
    power: float = 0.8,
    level: float = 0.05,
    n_datasets: int = 1000,
    *,
    min_size: int = 10,
    max_size: int = 5000,
    random_state: RandomStateLike = None,
    n_jobs: int | None = None,
    verbose: int | str = "auto",
) -> SampleSize:
    """Find the sample size at which a test reaches a wanted power, by doubling and then bisection.

    The power at each size is simulated, so the size is approximate: with 1,000 data sets, to about 5%.
    A data set on which the test fails counts as no rejection. For groups the size is that of each.

    Parameters
    ----------
    test : estimator
        With one hypothesis.
    scenario : scenario from skboot.simulation
        One in which that hypothesis is false.
    power : float, default=0.8
    level : float, default=0.05
    n_datasets : int, default=1000
    min_size, max_size : int, default=10 and 5000
        The range to search. If `min_size` already has the power, a warning says that a smaller size may do.
    random_state, n_jobs, verbose
        As in :func:`rejection_rates`.

    Returns
    -------
    n, power, standard_error, table : named tuple

    Examples
    --------
    >>> from scipy import stats
    >>> from skboot import BootstrapTest
    >>> from skboot.simulation import Scenario
    >>> test, scenario = BootstrapTest(n_resamples=199), Scenario(stats.norm(0.7))
    >>> 14 < required_sample_size(test, scenario, n_datasets=100, random_state=0).n < 26
    True
    """
    power, seed = check_fraction("power", power), as_seed(random_state)
    check_count("max_size", max_size, check_count("min_size", min_size, 2))
    tables: dict[int, pd.DataFrame] = {}

    def power_at(n: int) -> float:
        if n not in tables:
            tables[n] = rejection_rates(
                test, scenario, [n], n_datasets, [level], random_state=seed, n_jobs=n_jobs, verbose=verbose
            )
        if len(tables[n]) != 1 or not hasattr(test, "pvalue"):
            raise InvalidParameterError("test must be one test, with one null hypothesis.")
        row = tables[n].iloc[0]
        return 0.0 if pd.isna(row["rate"]) else float(row["rate"] * (1 - row["n_failed"] / n_datasets))

    low, high = min_size - 1, min_size
    while power_at(high) < power:
        if high == max_size:
            raise InvalidParameterError(
                f"The power is only {power_at(high):.3g} at max_size={max_size}. Raise max_size, and check "
                "that the null hypothesis is false in this scenario."
            )
        low, high = high, min(2 * high, max_size)
    if high == min_size:
        warn(
            f"The power is already {power_at(high):.3g} at min_size={min_size}, where the search starts, so "
            "that size is enough but a smaller one may do. Lower min_size to find out.",
            SkbootWarning,
        )
    while high - low > max(1, high // 100):
        middle = (low + high) // 2
        low, high = (low, middle) if power_at(middle) >= power else (middle, high)
    reached, table = power_at(high), pd.concat([tables[n] for n in sorted(tables)], ignore_index=True)
    return SampleSize(high, reached, (reached * (1 - reached) / n_datasets) ** 0.5, table)
