"""How often tests reject."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._common.checks import as_list, check_count, check_fraction, refuse_class
from .._common.seeds import RandomStateLike, as_seed
from .._common.warning import warn
from .._common.workers import check_workers, map_blocks
from ..exceptions import InvalidParameterError, SkbootWarning
from ..intervals._limits import SLACK
from ._base import BaseScenario
from ._trials import DATASETS_PER_BLOCK, Study, Trial

_COLUMNS = [
    *("test", "hypothesis", "n", "level", "rate", "standard_error", "coverage", "width", "null_value"),
    *("true_value", "n_datasets", "n_failed", "n_warned", "n_undefined", "n_redrawn"),
]


def rejection_rates(
    tests: Any,
    scenario: BaseScenario,
    sample_sizes: Any,
    n_datasets: int = 1000,
    levels: Any = (0.05,),
    *,
    random_state: RandomStateLike = None,
    n_jobs: int | None = None,
    verbose: int | str = "auto",
) -> pd.DataFrame:
    """Measure how often tests reject on data sets from a scenario. Every test sees the same data sets.

    If the null hypothesis is true in the scenario the rate is the error rate; otherwise it is the power.

    Parameters
    ----------
    tests : estimator, or dict of them by name
        Their own `random_state`, `n_jobs` and `verbose` give way to the study's. A :class:`skboot.Bootstrap`
        rejects when its interval misses the true value. Any object with `fit` and `pvalue` will do.
    scenario : scenario from skboot.simulation
    sample_sizes : list of int
        For groups, an item is the size of each, or a tuple of their sizes.
    n_datasets : int, default=1000
    levels : list of float, default=(0.05,)
    random_state : int, Generator or RandomState, optional
        One seed gives the same table for every `n_jobs` and joblib backend.
    n_jobs : int, optional
    verbose : "auto" or int, default="auto"
        As for the estimators: whether to show a progress bar.

    Returns
    -------
    DataFrame
        A row for each test, hypothesis, size and level. ``rate`` has its Monte Carlo ``standard_error``.
        ``coverage`` is the share of intervals that hold ``true_value``, and ``width`` is their median width.
        These leave out the ``n_failed`` data sets on which the test raised an error, which also gives a
        warning. ``n_warned`` counts the data sets on which it warned; ``n_undefined`` and ``n_redrawn``
        count resamples over all data sets.

    See Also
    --------
    power_curve, required_sample_size

    Examples
    --------
    >>> from scipy import stats
    >>> from skboot import QuantileTest
    >>> from skboot.simulation import Scenario
    >>> test = QuantileTest(null_value=1, n_resamples=999)
    >>> table = rejection_rates(test, Scenario(stats.lognorm(1)), [10], n_datasets=200, random_state=0)
    >>> bool(table["rate"].item() < 0.08)
    True
    """
    named = _name_tests(tests)
    if not isinstance(scenario, BaseScenario):
        raise InvalidParameterError(
            f"scenario must be a scenario, such as Scenario(stats.norm()); got {scenario!r}."
        )
    check_workers(n_jobs, verbose)
    given = [tuple(n) if isinstance(n, list) else n for n in as_list("sample_sizes", sample_sizes)]
    sizes = {scenario.read_size(n): n for n in given}
    levels = [check_fraction("Each of levels", level) for level in as_list("levels", levels)]
    numbers = range(check_count("n_datasets", n_datasets))
    blocks = [
        (size, numbers[i : i + DATASETS_PER_BLOCK]) for size in sizes for i in numbers[::DATASETS_PER_BLOCK]
    ]
    study = Study(list(named.values()), scenario, levels, as_seed(random_state), blocks)

    done: dict[tuple[int, ...], list[list[Trial]]] = {size: [] for size in sizes}
    results = map_blocks(study.run_block, [len(block) for _, block in blocks], n_jobs, verbose, " data sets")
    for result, (size, _) in zip(results, blocks, strict=True):
        done[size] += result
    rows = []
    for i, (name, test) in enumerate(named.items()):
        for size, n in sizes.items():
            trials = [dataset[i] for dataset in done[size]]
            has_limits = any(trial.limits is not None for trial in trials)
            truth = _truth(scenario, test, size) if has_limits else None
            _report_failures(name, n, trials)
            rows += [{"test": name, "n": n} | row for row in _summarise(trials, levels, truth)]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _name_tests(tests: Any) -> dict[Any, Any]:
    named = dict(tests) if isinstance(tests, Mapping) else {type(tests).__name__: tests}
    for test in named.values() or [tests]:
        refuse_class("A test", test)
        if not hasattr(test, "fit") or not (hasattr(test, "pvalue") or hasattr(test, "confidence_interval")):
            raise InvalidParameterError(f"tests must be a test, or a dict of tests by name; got {test!r}.")
    return named


def _truth(scenario: BaseScenario, test: Any, sizes: tuple[int, ...]) -> np.ndarray | None:
    try:
        return scenario.target(test, sizes)
    except Exception as error:  # a finished study is not thrown away for want of its coverage
        warn(f"The true value could not be worked out, so there is no coverage. {error}", SkbootWarning)
        return None


def _report_failures(name: Any, n: Any, trials: list[Trial]) -> None:
    errors = [trial.error for trial in trials if trial.error]
    if errors:
        warn(
            f"Test {name!r} failed on {len(errors)} of {len(trials)} data sets at n={n}; its rates are those "
            f"of the other {len(trials) - len(errors)}. The first error was {errors[0]}",
            SkbootWarning,
        )


def _summarise(
    trials: list[Trial], levels: list[float], truth: np.ndarray | None
) -> Iterator[dict[str, Any]]:
    good = [trial for trial in trials if not trial.error]
    counts = {
        "n_datasets": len(trials),
        "n_failed": len(trials) - len(good),
        "n_warned": sum(trial.warned for trial in good),
        "n_redrawn": sum(trial.n_redrawn for trial in good),
    }
    if not good:
        yield from ({"level": level, "n_undefined": 0} | counts for level in levels)
        return
    first = good[0]
    pvalues = None if first.pvalues is None else np.array([trial.pvalues for trial in good])
    limits = None if first.limits is None else np.array([trial.limits for trial in good])
    m = first.limits.shape[-1] if pvalues is None else pvalues.shape[1]
    true_values = np.full(m, np.nan) if truth is None else np.resize(truth, m)
    undefined = np.broadcast_to(np.sum([trial.n_undefined for trial in good], axis=0), m)
    for j, (null, true) in enumerate(zip(np.broadcast_to(first.nulls, m), true_values, strict=True)):
        for k, level in enumerate(levels):
            coverage = width = np.nan
            if limits is not None:
                low, high = limits[:, k, :, j % limits.shape[-1]].T  # null values may share an interval
                with np.errstate(invalid="ignore"):
                    width = np.median(np.where(low == high, 0, high - low))
                rounding = 1e-12 * abs(true)
                coverage = (
                    np.nan
                    if np.isnan(true)
                    else np.mean((low <= true + rounding) & (true - rounding <= high))
                )
            rate = 1 - coverage if pvalues is None else np.mean(pvalues[:, j] <= level * (1 + SLACK))
            yield counts | {
                "hypothesis": first.names[j] if first.names else j,
                "level": level,
                "rate": rate,
                "standard_error": np.sqrt(rate * (1 - rate) / len(good)),
                "coverage": coverage,
                "width": width,
                "null_value": null,
                "true_value": true,
                "n_undefined": int(undefined[j]),
            }
