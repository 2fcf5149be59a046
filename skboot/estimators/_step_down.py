"""Westfall and Young's step-down adjustment of p-values, which uses the dependence between hypotheses."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.stats import rankdata

from .._common.pvalues import adjust_pvalues
from .._common.seeds import generator
from .._common.warning import quietly
from .._data.batch import Batch, contrast
from .._engine.replicate import replicate
from .._engine.runs import ContrastRun, Run, SampleRun
from ..exceptions import IncompatibleMethodError
from ..resamplers._efron import EfronResampler
from ..results import NullResult, Result, RunResult
from ._overall import OverallResult

_TIE_BREAK = 1e-7  # the most by which a statistic's size lowers its p-value, as a share


class _WholeRows(EfronResampler):
    """One seed draws the same rows for every column."""

    def forms(self) -> tuple[str, ...]:
        return tuple(form for form in super().forms() if form != "order_statistics")


def step_down(results: Sequence[Result]) -> np.ndarray:
    """Each p-value is set against the least that it and the larger ones reach together under the null.

    P-values stand in for the statistics, so that hypotheses on different scales count alike.
    """
    pvalues = np.array([result.pvalue for result in results])
    if len(results) == 1:
        return pvalues
    keys = list(_keys(results))
    order, adjusted = np.argsort([own for own, _ in keys], kind="stable"), np.empty(len(results))
    least = np.full(len(keys[0][1]), np.inf)
    for i in order[::-1]:
        np.minimum(least, keys[i][1], out=least)
        adjusted[i] = np.mean(least <= keys[i][0] * (1 + 1e-12))
    adjusted[order] = np.maximum.accumulate(np.maximum(adjusted, pvalues)[order])
    return np.minimum(adjusted, adjust_pvalues(pvalues, "holm"))


def _keys(results: Sequence[Any]) -> Iterator[tuple[float, np.ndarray]]:
    """For each hypothesis, its p-value; and the one that each joint resample, or the data, would get."""
    if results[0].data.layout.gaps:
        raise _refusal("under nan_policy='per_column' they have different rows")
    if isinstance(results[0], NullResult):
        if results[0].origin is None or any(r.origin is not results[0].origin for r in results):
            raise _refusal("each column was resampled by itself")
        for r in results:
            seen = float(r.observed.value)
            yield _ranked(r, r.batch.value if r.exact else np.append(r.batch.value, seen), seen)
    elif isinstance(results[0], OverallResult) and not all(r.shuffled() for r in results):
        raise _refusal("this test of several groups did not permute them")
    elif all(r.shuffled() for r in results) and len({r.n_arrangements for r in results}) == 1:
        yield from (_ranked(r, *r.shuffled()) for r in results)
    else:
        yield from _from_bootstrap(results)


def _ranked(result: Result, values: np.ndarray, observed: float) -> tuple[float, np.ndarray]:
    """Of equal p-values, the one with the more outlying statistic counts as the smaller."""
    finite = values[np.isfinite(values)]
    middle, spread = (finite.mean(), finite.std() or 1.0) if len(finite) else (0.0, 1.0)
    with np.errstate(invalid="ignore"):
        scores = np.nan_to_num(np.round((np.append(values, observed) - middle) / spread, 7))
    lowered = 1 - _TIE_BREAK * np.arctan(np.abs(scores))
    return result.pvalue * lowered[-1], _pvalues(scores[:-1], result.alternative) * lowered[:-1]


def _from_bootstrap(results: Sequence[RunResult]) -> Iterator[tuple[float, np.ndarray]]:
    """The replicates give only the dependence. Ties are broken at random, which errs on the safe side."""
    runs = list(dict.fromkeys(result.run for result in results))
    independent = runs[0].groups[0].resampler.independent_rows
    if len(runs) > 1 and not independent:
        raise _refusal("each column of the series was resampled by itself")
    # Several values of one run share its resamples; but a mean is drawn again, with its standard error.
    own = len(runs) == 1 and not (independent and runs[0].statistic.family in ("mean", "proportion"))
    batches = {run: run.replicates() if own else _by_rows(run) for run in runs}
    rng = generator(runs[0].plan.branch(6).seed)
    for result in results:
        batch = batches[result.run].pick(result.index)
        values = batch.value
        if batch.error is not None:
            with np.errstate(all="ignore"):
                values = (values - result.run.estimate.value[result.index, 0]) / batch.error
        ranks = np.lexsort((rng.random(len(values)), values)).argsort().astype(float)
        undefined = np.isnan(values)  # these sort last, and are moved to places at random
        ranks[undefined] = rng.uniform(0, len(values) - undefined.sum(), undefined.sum())
        yield result.pvalue, np.append(_pvalues(ranks, result.alternative), result.pvalue)


def _by_rows(run: Run) -> Batch:
    each = [_one_by_rows(group) for group in run.groups]
    return contrast(each[0], each[1], run.ratio) if isinstance(run, ContrastRun) else each[0]


def _one_by_rows(run: SampleRun) -> Batch:
    statistic = run.statistic.with_errors(bool(run.statistic.formula_reads))
    with quietly():
        return replicate(_WholeRows().fitted_on(statistic.sample), statistic, run.plan)[0]


def _pvalues(values: np.ndarray, alternative: str) -> np.ndarray:
    greater, less = (rankdata(sign * values, "max") / len(values) for sign in (-1, 1))
    return {"greater": greater, "less": less}.get(alternative, np.minimum(2 * np.minimum(greater, less), 1))


def _refusal(reason: str) -> IncompatibleMethodError:
    return IncompatibleMethodError(
        f"adjust='max_t' needs resamples that all hypotheses share, but {reason}. Use adjust='holm'."
    )
