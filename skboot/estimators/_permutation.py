"""Permutation tests."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from sklearn.utils import ClassifierTags

from .._data import read_sample
from .._engine import Plan, check_total, replicate
from .._forms import Batch, join
from .._random import RandomStateLike
from .._sample import Sample
from .._validation import check_choice, refuse_class
from ..exceptions import InvalidDataError
from ..resamplers import PermutationResampler
from ..statistics._names import CORRELATIONS, NAMED
from ..statistics._shuffled import ShuffledCorrelation, ShuffledDifference, ShuffledFunction
from ._analysis import Analysis, bind, null_findings, pair_columns, split_columns, two_groups
from ._base import observe
from ._docs import shared_docs
from ._hypothesis import HypothesisTest

_DIFFERENCES = ("mean_difference", "median_difference")


@shared_docs
class PermutationTest(HypothesisTest):
    """Test that `y` is independent of `X`, by shuffling it; within `strata` if those are given.

    If there are no more distinct arrangements than `n_resamples`, all are used and the p-value is exact.
    The null hypothesis is equal distributions, not just equal means or medians.

    Parameters
    ----------
    statistic : str or callable, default="mean_difference"
        ``"mean_difference"`` or ``"median_difference"``: the second group of `y` less the first, in sorted
        or categorical order; the median takes `event`. ``"pearson"``, ``"spearman"`` or ``"kendall"``.
        Or ``f(x, y)``, which gets `X` as it was given and the shuffled `y`.
    {null}
    {running}

    Attributes
    ----------
    {attributes}
    exact_ : bool
        Whether all arrangements were enumerated.

    See Also
    --------
    TwoSampleTest : Allows unequal spreads, and gives an interval.

    Examples
    --------
    >>> test = PermutationTest(alternative="greater").fit([1, 2, 3, 11, 12, 13], list("aaabbb"))
    >>> test.score(), test.pvalue(), test.exact_
    (10.0, 0.05, True)
    """

    def __init__(
        self,
        statistic: Any = "mean_difference",
        *,
        n_resamples: int = 9999,
        alternative: str = "two-sided",
        nan_policy: str = "raise",
        random_state: RandomStateLike = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.statistic = statistic
        self.n_resamples = n_resamples
        self.alternative = alternative
        self.nan_policy = nan_policy
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = self.statistic not in tuple(CORRELATIONS)
        if self.statistic in _DIFFERENCES:
            tags.classifier_tags = ClassifierTags(multi_class=False)
        return tags

    def _read(self, X: Any, y: Any, event: Any, strata: Any, groups: Any) -> Sample:
        refuse_class("statistic", self.statistic)
        if not callable(self.statistic):
            check_choice(
                "statistic", self.statistic, (*_DIFFERENCES, *CORRELATIONS), also="a function f(x, y)"
            )
        paired = self.statistic in tuple(CORRELATIONS)
        if y is None and not paired:
            raise InvalidDataError("PermutationTest requires y to be passed, but the target y is None.")
        role: Any = "variable" if paired else "labels"
        sample = read_sample(
            X, y, event=event, strata=strata, groups=groups, y_role=role, nan_policy=self.nan_policy
        )
        sample.refuse(
            "PermutationTest", ("groups",), "To shuffle within pairs or blocks, pass them as strata."
        )
        return sample

    def _bind(self, sample: Sample) -> list[Any]:
        name = self.statistic
        if callable(name):
            return bind(ShuffledFunction(name), [sample])
        if name in CORRELATIONS:
            return bind(ShuffledCorrelation(CORRELATIONS[name](), name), pair_columns(sample))
        two_groups(sample)
        calculator = ShuffledDifference(NAMED[name.removesuffix("_difference")](), name.replace("_", " "))
        return bind(calculator, split_columns(calculator, sample))

    def _analyse(self, sample: Sample, plan: Plan) -> Analysis:
        calculators, resampler = self._bind(sample), PermutationResampler()._fitted_on(sample)
        check_total(plan.n_resamples, sum(calculator.width for calculator in calculators))
        codes = calculators[0].codes()
        if all(np.ptp(codes[rows]) == 0 for rows in sample.unit_strata().members()):
            where = "" if sample.strata is None else " within any stratum"
            raise InvalidDataError(f"y does not vary{where}, so there is nothing to shuffle.")
        findings = []
        for calculator in calculators:
            orders = resampler._arrangements(codes, plan.n_resamples)
            replicates = (
                replicate(resampler, calculator, plan)[0] if orders is None else _each(calculator, orders)
            )
            findings += null_findings(calculator, calculator.estimate(), replicates, self.alternative)
        for finding in findings:
            finding.exact = orders is not None
        context: dict[str, Any] = {"exact": orders is not None}
        if self.statistic in _DIFFERENCES:
            reference, group = two_groups(sample)
            context = {"group": [group] * len(findings), "reference": [reference] * len(findings)} | context
        return Analysis(findings, resampler, {"exact_": orders is not None}, context)

    def _observe(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        return observe(self._bind(sample))


def _each(calculator: Any, orders: Iterator[np.ndarray]) -> Batch:
    batches, step = [], max(1, 2**17 // calculator.sample.n)
    with np.errstate(all="ignore"):
        while chunk := list(islice(orders, step)):
            batches.append(calculator.from_rows(np.array(chunk)))
    return join(batches)
