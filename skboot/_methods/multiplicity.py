"""Many hypotheses at once: adjusted p-values, limits for all comparisons together, and the test of any.

References
----------
- Holm (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal of Statistics 6,
  65-70.
- Benjamini and Hochberg (1995). Controlling the false discovery rate: a practical and powerful approach to
  multiple testing. JRSS B 57, 289-300.
- Westfall and Young (1993). Resampling-Based Multiple Testing: Examples and Methods for p-Value Adjustment.
  Wiley.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from .._common.warning import quietly
from .._data.batch import Batch, contrast
from .._engine.replicate import Plan, replicate
from .._engine.runs import Run
from .._engine.streams import Stream
from ..intervals._joined_limits import WiderLimits
from ..intervals._limits import LOWER, UPPER, Limits
from ..resamplers._efron import EfronResampler
from ..statistics._moments import Mean
from .permutation.groups import Groups, Pair, Summaries
from .permutation.interval import StudentApproximation, formula_words, permutation_words
from .permutation.inversion import InvertedLimits, NullDistribution

_TIE_BREAK = 1e-7  # the most by which a statistic's size lowers its p-value, as a share
_SIZES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "two-sided": np.abs,
    "greater": np.positive,
    "less": np.negative,
}

# A hypothesis's p-value, and the one that each resample which all hypotheses share, or the data, would get.
NullPvalues = tuple[float, np.ndarray]


def pairs_of(count: int, reference: int | None) -> list[Pair]:
    """Each of `count` groups with the reference; or without one, each with every earlier one."""
    if reference is not None:
        return [(group, reference) for group in range(count) if group != reference]
    return [(group, earlier) for earlier in range(count) for group in range(earlier + 1, count)]


@dataclass
class BonferroniLimits(Limits):
    """One of `count` intervals that share an error rate equally."""

    own: Limits
    count: int

    def __post_init__(self) -> None:
        own = self.own
        self.name, self.source = own.title + ", Bonferroni" * (self.count > 1), own.source
        self.resampled, self.is_fallback, self.simultaneous = own.resampled, own.is_fallback, True
        self.holds_estimate = own.holds_estimate
        self.remarks = tuple(remark._replace(tail=remark.tail * self.count) for remark in own.remarks)

    def limit(self, side: int, tail: float) -> float:
        return self.own.limit(side, tail / self.count)

    def tail(self, side: int, null: float, tolerance: float = 0.0) -> float:
        return min(self.own.tail(side, null, tolerance) * self.count, 1.0)

    def tail_error(self, tail: float) -> float:
        return self.own.tail_error(tail / self.count) * self.count

    def counts(self, side: int, null: float) -> bool:
        return self.own.counts(side, null)

    def least_tail(self, side: int, null: float) -> float:
        return min(self.own.least_tail(side, null) * self.count, 1.0)

    def distance(self, null: float) -> float | None:
        return self.own.distance(null)


class MaxT(StudentApproximation):
    """Each comparison is set against the largest of them all when the labels are rearranged.

    They are compared as normal scores, so that those of small groups, which scatter more, do not dominate.
    Shuffles of very small groups cannot show how far a contrast scatters once the groups really differ, so
    the limits can be `widened` to those of the formula under Bonferroni's rule.
    """

    def __init__(self, comparison: Any, alternative: str, widened: bool = False) -> None:
        groups, size, self.widened = comparison.groups, _SIZES[alternative], widened
        if "max_t" not in groups.shared:
            with np.errstate(all="ignore"):
                seen = [
                    [t(groups.no_effect).as_normal() for t in groups.observed(pair)] for pair in groups.pairs
                ]
            observed = size(np.array(seen)).max(axis=0)
            groups.shared["max_t"] = groups.permute(partial(_max_t, groups, size), observed, comparison.plan)
        self._maxima = groups.shared["max_t"]

    def limits_from(self, limits: InvertedLimits, alternative: str) -> Limits:
        formula = BonferroniLimits(
            super().limits_from(replace(limits), alternative), limits.comparison.n_pairs
        )
        values, exact, tolerance = self._maxima
        signs = (1, -1) if alternative == "two-sided" else (1,)  # each side then has half of the probability
        null = NullDistribution(values[limits.index], signs, exact, tolerance, np.inf)
        limits.null_distributions = dict.fromkeys((LOWER, UPPER), null)
        joined = WiderLimits(limits, formula) if self.widened else limits
        joined.name, joined.source = permutation_words(exact)
        if self.widened:
            joined.name, joined.is_union = f"permutation and {formula.name}", True
            joined.source += f" or, where that is wider, from {formula.source}"
        return joined


def _max_t(groups: Groups, size: Any, summaries: Summaries) -> np.ndarray:
    return np.max([size(groups.t_statistic(summaries, pair).as_normal()) for pair in groups.pairs], axis=0)


class OverallTest(NamedTuple):
    """The test of whether any of several groups differ."""

    name: str
    source: str
    pvalue: float
    score: float  # it grows with the evidence, also where the p-value is as small as it can be
    error: float = 0.0  # of the p-value, by Monte Carlo
    permuted: np.ndarray | None = None  # the score under each arrangement of the labels
    resampled: bool = False


def overall_tests(groups: Groups, permute: bool, plan: Plan) -> list[OverallTest] | None:
    """For each value of the statistic, by its pivot's statistic of all the groups, if it has one."""
    scores = groups.observed_overall()
    if scores is None:
        return None
    if not permute:
        words = formula_words(groups.kind.overall_formula)
        return [OverallTest(*words, float(special.ndtr(-score)), score) for score in scores]
    tests, (values, exact, tolerance) = [], groups.permute(groups.overall, scores, plan)
    for own, score in zip(values, scores, strict=True):
        pvalue = NullDistribution(own, (1,), exact, tolerance, np.inf).tail(score)
        error = 0.0 if exact else math.sqrt(pvalue * (1 - pvalue) / len(own))
        tests.append(OverallTest(*permutation_words(exact), pvalue, score, error, own))
    return tests


def benjamini_hochberg(pvalues: np.ndarray) -> np.ndarray:
    """The i-th least of m p-values becomes m p / i, or that of a larger one if that is less."""
    return np.asarray(stats.false_discovery_control(pvalues))


def holm(pvalues: np.ndarray) -> np.ndarray:
    """The i-th least of m p-values becomes (m - i + 1) p, or that of a smaller one if that is more."""
    order = np.argsort(pvalues)
    adjusted = np.empty_like(pvalues)
    adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(pvalues), 0, -1))
    return np.minimum(adjusted, 1)


def westfall_young(pvalues: np.ndarray, nulls: Sequence[NullPvalues]) -> np.ndarray:
    """Each p-value is set against the least that it and the larger ones reach together under the null.

    P-values stand in for the statistics, so that hypotheses on different scales count alike.
    """
    order, adjusted = np.argsort([own for own, _ in nulls], kind="stable"), np.empty(len(pvalues))
    least = np.full(len(nulls[0][1]), np.inf)
    for i in order[::-1]:
        np.minimum(least, nulls[i][1], out=least)
        adjusted[i] = np.mean(least <= nulls[i][0] * (1 + 1e-12))
    adjusted[order] = np.maximum.accumulate(np.maximum(adjusted, pvalues)[order])
    return np.minimum(adjusted, holm(pvalues))


def from_null_draws(pvalue: float, alternative: str, values: np.ndarray, observed: float) -> NullPvalues:
    """Of equal p-values, the one with the more outlying statistic counts as the smaller."""
    finite = values[np.isfinite(values)]
    middle, spread = (finite.mean(), finite.std() or 1.0) if len(finite) else (0.0, 1.0)
    with np.errstate(invalid="ignore"):
        scores = np.nan_to_num(np.round((np.append(values, observed) - middle) / spread, 7))
    lowered = 1 - _TIE_BREAK * np.arctan(np.abs(scores))
    return pvalue * lowered[-1], _pvalues(scores[:-1], alternative) * lowered[:-1]


def from_bootstrap(
    pvalues: np.ndarray, alternative: str, places: list[tuple[Run, int]]
) -> Iterator[NullPvalues]:
    """The replicates give only the dependence. Ties are broken at random, which errs on the safe side."""
    runs = list(dict.fromkeys(run for run, _ in places))
    independent = runs[0].groups[0].resampler.independent_rows
    # Several values of one run share its resamples; but a mean is drawn again, with its standard error.
    own = len(runs) == 1 and not (independent and isinstance(runs[0].statistic, Mean))
    batches = {run: run.replicates() if own else _by_rows(run) for run in runs}
    rng = runs[0].plan.generator(Stream.TIE_BREAKS)
    for pvalue, (run, index) in zip(pvalues, places, strict=True):
        batch = batches[run].pick(index)
        values = batch.value
        if batch.error is not None:
            with np.errstate(all="ignore"):
                values = (values - run.estimate.value[index, 0]) / batch.error
        ranks = np.lexsort((rng.random(len(values)), values)).argsort().astype(float)
        undefined = np.isnan(values)  # these sort last, and are moved to places at random
        ranks[undefined] = rng.uniform(0, len(values) - undefined.sum(), undefined.sum())
        yield pvalue, np.append(_pvalues(ranks, alternative), pvalue)


class _WholeRows(EfronResampler):
    """One seed draws the same rows for every column."""

    def forms(self) -> tuple[str, ...]:
        return tuple(form for form in super().forms() if form != "order_statistics")


def _by_rows(run: Run) -> Batch:
    each = []
    for group in run.groups:
        statistic = group.statistic.with_errors(bool(group.statistic.formula_reads))
        with quietly():
            each.append(replicate(_WholeRows().fitted_on(statistic.sample), statistic, group.plan)[0])
    return contrast(each[0], each[1], run.ratio) if len(each) > 1 else each[0]


def _pvalues(values: np.ndarray, alternative: str) -> np.ndarray:
    greater, less = (stats.rankdata(sign * values, "max") / len(values) for sign in (-1, 1))
    return {"greater": greater, "less": less}.get(alternative, np.minimum(2 * np.minimum(greater, less), 1))
