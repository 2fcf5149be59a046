"""The comparison of several groups."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from .._common.labels import in_words
from .._common.report import Table
from .._data.checks import require_rows_in_groups, require_several_groups, warn_of_confounding
from .._data.columns import Takes
from .._data.sample import Sample
from .._engine.replicate import Plan, check_total
from .._floor import pvalue_cell
from .._methods.multiplicity import pairs_of
from .._methods.permutation.groups import Pair
from ..exceptions import IncompatibleMethodError
from ..resamplers._resampler import Resampler
from ..results import ConfidenceInterval, Result, comparison_table, contrasts_of
from ..statistics._moments import Mean, is_binary
from ._base import one_or_each
from ._contrasts import Question, reference_code
from ._docs import shared_docs
from ._group_test import ContrastTest, EachGroup
from ._overall import Family, OverallResult
from ._parameters import IntervalParameters
from ._printing import effect_heading, effects_table, subject_of
from ._steps import for_each_column, one_for_each, warn_of_assumed_tails


@shared_docs
@dataclass(eq=False, repr=False)
class MultiSampleTest(ContrastTest, IntervalParameters):
    """Test whether any of the groups that `y` labels differ in a statistic, and find which do.

    :meth:`pvalue` answers the first question and :meth:`comparisons` the second. The observed statistic is
    the contrast between the two groups that lie furthest apart. The groups may differ in spread and shape.

    Parameters
    ----------
    {statistic}
        Or ``"superiority"``, as in :class:`TwoSampleTest`.
    contrast : {"difference", "ratio", "standardized"}, default="difference"
        A later group less, or over, an earlier one; or Hedges' g of the two.
    reference : label, optional
        Compare each group with this one, such as a control, and not all pairs.
    {method}
    {shared}

    See Also
    --------
    TwoSampleTest : For two groups, with any null value or an adjustment for strata.

    References
    ----------
    - Westfall and Young (1993). Resampling-Based Multiple Testing: Examples and Methods for p-Value
      Adjustment. Wiley.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> iris = load_iris()
    >>> test = MultiSampleTest(random_state=0).fit(iris.data[:, 1], iris.target_names[iris.target])
    >>> test.pvalue() < 0.001, test.comparisons()["estimate"].round(1).tolist()
    (True, [-0.6, -0.4, 0.2])
    """

    statistic: Any = "median"
    contrast: str = "difference"
    reference: Any = None

    _compares_pairs = True

    def comparisons(self) -> pd.DataFrame:
        """Return the contrast of each pair of groups, or of each group with `reference`.

        The limits hold for all comparisons at once, and the p-values are adjusted to agree with them.
        Several columns or statistics each have their own comparisons, and their names as the index.

        Returns
        -------
        DataFrame
            It has ``group``, ``reference``, ``estimate``, ``low``, ``high`` and ``pvalue``.
        """
        overalls: list[Any] = self.results_
        each = [(overall.topic, result) for overall in overalls for result in overall.with_limits()]
        results: list[Any] = [result for _, result in each]
        level = self._level(None)
        warn_of_assumed_tails(results, level)
        index = pd.Index([name for name, _ in each], tupleize_cols=False) if len(self._results) > 1 else None
        return comparison_table(results, level, index)

    def confidence_interval(
        self, confidence_level: float | None = None, method: Any = None
    ) -> ConfidenceInterval:
        """Raise an error, as the limits are those of :meth:`comparisons`."""
        self._check_fitted()
        raise IncompatibleMethodError(
            "A test of several groups has no single confidence interval. Use comparisons() or by_group()."
        )

    @property
    def method_(self) -> Any:
        """The name of the method. If the pairs differ in it, a list for the rows of :meth:`comparisons`."""
        overalls: list[Any] = self.results_
        each = [overall.family.methods(overall.index) for overall in overalls]
        mixed = any(isinstance(one_or_each(own), list) for own in each)
        return [method for own in each for method in own] if mixed else super().method_

    def _question_text(self) -> str:
        estimand = self._results[0].estimand
        what = "values" if estimand.contrast == "superiority" else in_words(estimand.statistic)
        what = subject_of(self._results, what) + estimand.adjustment
        more = " For the pairs, see comparisons()." * (len(self._results) > 1)
        return f"Do any of the {len(self._shown_groups())} groups differ in {what}?{more}"

    def _effects(self) -> tuple[list[Table], Sequence[Result]]:
        overalls: list[Any] = self._results
        if len(overalls) > 1:
            table = Table.of(["", "p-value"], overalls, lambda r: [str(r.topic), pvalue_cell(r)], "summary()")
            return [table], overalls
        each = overalls[0].with_limits()
        pairs = effects_table(each, "comparisons()", contrasts_of(each), effect_heading(each[0]))
        overall = ["any difference", *[""] * (len(pairs.header) - 2), pvalue_cell(overalls[0])]
        return [replace(pairs, rows=[overall, *pairs.rows])], each

    def _analyse(self, sample: Sample, plan: Plan) -> tuple[Sequence[Result], dict[str, Any]]:
        question, pairs = Question.of(self.statistic, self.contrast), self._pairs(sample)
        resampler = question.resampler(self.resampler, sample)
        columns = question.on(sample, partial(_split, question, resampler))
        warn_of_confounding(sample, "Compare two at a time, with TwoSampleTest(adjust_for_strata=True).")
        sizes = [column.statistic(pairs[0]).n_values for column in columns]
        check_total(plan.n_resamples, sum(sizes))
        asked = iter(_for_each_comparison(self._interval(), sum(sizes), len(pairs)))
        families = [
            Family(column, pairs, resampler, list(islice(asked, size)), self.alternative, plan)
            for column, size in zip(columns, sizes, strict=True)
        ]
        each = for_each_column(partial(_results, families), len(families), plan)
        attributes = {"resampler_": resampler.unfitted_copy(), "_each_group_": self._each_group(plan)}
        found = [result for results in each for result in results]
        return [replace(result, alone=len(found) == 1) for result in found], attributes

    def _observe(self, sample: Sample, parts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        question, pairs = Question.of(self.statistic, self.contrast), self._pairs(sample)
        columns = [column.match(parts) for column in question.on(sample, question.statistic.split_columns)]
        values = np.array([value for c in columns for _, value in c.widest(pairs, self.alternative)])
        return values, np.concatenate([column.timed(pairs[0]) for column in columns])

    def _takes(self) -> Takes:
        return Question.of(self.statistic, self.contrast).takes

    def _each_group(self, plan: Plan) -> EachGroup:
        return EachGroup.named(Question.of(self.statistic, self.contrast).of_one_group(), plan, self)

    def _pairs(self, sample: Sample) -> list[Pair]:
        assert sample.y is not None
        count, reference = len(sample.y.levels), reference_code(sample, self.reference)
        require_several_groups(sample)
        require_rows_in_groups(sample)
        return pairs_of(count, None if self.reference is None else reference)


def _for_each_comparison(interval: Any, n_values: int, n_pairs: int) -> list[list[Any]]:
    if isinstance(interval, list) and len(interval) == n_values * n_pairs:
        return [interval[start : start + n_pairs] for start in range(0, len(interval), n_pairs)]
    return [[asked] * n_pairs for asked in one_for_each(interval, n_values)]


def _split(question: Question, resampler: Resampler, sample: Sample) -> list[Sample]:
    """Columns of zeros and ones are set apart from other means. The resamples of a seed depend on that."""
    if isinstance(question.statistic, Mean) and len({is_binary(column) for column in sample.values.T}) > 1:
        return sample.columns()
    return resampler.split_columns(question.statistic, sample)


def _results(families: list[Family], index: int) -> list[OverallResult]:
    return families[index].results()
