"""A p-value in words, which say if it is only a bound."""

from ._common.numbers import format_pvalue
from .intervals._limits import LOWER, UPPER
from .results import IntervalResult, Result, RunResult

_LEAST_SHOWN = 1e-300  # below this a formula's tail is lost in rounding


def pvalue_cell(result: Result) -> str:
    """For a column of p-values."""
    at_floor = result.pvalue < _LEAST_SHOWN or is_at_floor(result)
    return "<= " * at_floor + format_pvalue(max(result.pvalue, _LEAST_SHOWN))


def pvalue_text(result: Result) -> str:
    """Such as "p = 0.03" or "p <= 0.0002"."""
    cell = pvalue_cell(result)
    return f"p {cell}" if cell.startswith("<") else f"p = {cell}"


def is_at_floor(result: Result) -> bool:
    """Whether the p-value is as small as its number of random draws allows."""
    if not result.tested or not result.pvalue_error:
        return False
    if isinstance(result, IntervalResult):
        side = min((LOWER, UPPER), key=lambda side: result.ends.tail(side, result.null))
        if not result.ends.counts(side, result.null):
            return False
    elif result.permuted() is None and (own := [r for r in result.with_limits() if r is not result]):
        return is_at_floor(min(own, key=lambda comparison: comparison.pvalue))
    shared_by = getattr(getattr(result, "ends", None), "count", 1)  # under Bonferroni's rule
    draws = result.pvalue * (draws_of(result) + 1) / shared_by
    # Two sides double the least tail, unless they are read from the size of the statistic.
    return draws <= 1.01 or (result.alternative == "two-sided" and abs(draws - 2) <= 0.02)


def draws_of(result: Result) -> int:
    return result.run.plan.n_resamples if isinstance(result, RunResult) else result.n_arrangements
