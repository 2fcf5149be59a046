"""Intervals for a contrast between groups or within pairs, from its t statistic."""

from dataclasses import replace

import numpy as np

from ...exceptions import DegenerateWarning, IncompatibleMethodError
from ...intervals._interval import Interval
from ...intervals._joined_limits import WiderLimits
from ...intervals._limits import LOWER, UPPER, Limits, Remark
from ...intervals._outward import Outward
from ...intervals._replicates import Replicates
from ...resamplers._permutation import PermutationResampler
from ...statistics._quantile import Quantile
from .comparison import Comparison, PermutationValues
from .inversion import InvertedLimits, NullDistribution

_CONSTANT = (
    "The values do not vary within the groups, or the pairs all differ alike, so the interval has no "
    "width, or no limits, and does not measure the uncertainty."
)


class StudentApproximation(Interval):
    """t is taken to have Student's distribution, or the normal. Nothing is rearranged."""

    reads_replicates = draws_replicates = False

    def invert(self, replicates: Replicates) -> Limits:
        run, index, comparison = replicates.run, replicates.index, comparison_of(replicates)
        plain = InvertedLimits(comparison, index, replicates.estimate, run.bounds)
        if isinstance(run.statistic, Quantile):
            if not run.statistic.sample.design.censored and replicates.is_constant():
                rounded = Outward().invert(replicates)  # no tail can be scaled from such data
                rounded.is_fallback = True
                return rounded
            # Its score, unlike a mean's, takes the spread as known.
            plain.far_df = max(comparison.n_units - 2, 1)
        limits = self.limits_from(plain, replicates.alternative)
        reach = zip((LOWER, UPPER), comparison.reach(index), strict=True)
        limits.remarks = tuple(
            Remark.of_assumed_tail(s, plain.tail_of_score(s, r)) for s, r in reach if r < np.inf
        )
        limits.resampled = False
        with np.errstate(all="ignore"):
            if comparison.t_functions[index](0.5).variance == 0:  # any contrast can take that value
                limits.notes.append((_CONSTANT, DegenerateWarning))
        return limits

    def limits_from(self, limits: InvertedLimits, alternative: str) -> Limits:
        limits.name, limits.source = formula_words(limits.comparison.formula)
        return limits


class Permutation(StudentApproximation):
    """t is set against its values when the labels are rearranged."""

    def draw(self, replicates: Replicates) -> None:
        self._permuted(comparison_of(replicates))

    def _permuted(self, comparison: Comparison) -> PermutationValues:
        return comparison.permuted

    def limits_from(self, limits: InvertedLimits, alternative: str) -> Limits:
        comparison = limits.comparison
        values, exact, tolerance = self._permuted(comparison)
        own, df = values[limits.index], max(comparison.n_units - 2, 1)
        limits.normalised = comparison.unbalanced
        limits.null_distributions = {
            side: NullDistribution(own, (-side,), exact, tolerance, df) for side in (LOWER, UPPER)
        }
        joined: Limits = limits
        if comparison.unbalanced:
            # The size of the score holds its level under unequal spreads, where each tail by itself does not.
            # One side must pass both, so that it is also exact for skewed groups that are alike.
            by_size = dict.fromkeys((LOWER, UPPER), NullDistribution(own, (1, -1), exact, tolerance, df))
            sized = replace(limits, null_distributions=by_size)
            joined = sized if alternative == "two-sided" else WiderLimits(sized, limits)
        joined.name, joined.source = permutation_words(exact)
        return joined


def formula_words(formula: str) -> tuple[str, str]:
    """The name and the source of a result that comes from this formula."""
    return formula, f"a formula, {formula}"


def permutation_words(exact: bool) -> tuple[str, str]:
    if exact:
        return "permutation (exact)", "every way to rearrange {labels}"
    return "permutation", PermutationResampler.in_words


def comparison_of(replicates: Replicates) -> Comparison:
    comparison = replicates.run.comparison(replicates.index)
    if comparison is None:
        raise IncompatibleMethodError(
            "The permutation interval compares groups by a mean, proportion, quantile, restricted mean, "
            "survival at a time or superiority; with clusters or strata also by a variance or an incidence. "
            "For pairs it serves the mean, without strata. Leave interval at 'auto'."
        )
    return comparison
