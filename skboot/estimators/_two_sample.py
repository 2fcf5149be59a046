"""The comparison of two groups."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils import ClassifierTags

from .._contrast import contrast
from .._data import check_design, require_nested
from .._engine import Plan, check_total, replicate
from .._random import RandomStateLike
from .._runs import Contrast
from .._sample import Sample
from .._validation import check_choice, check_flag
from ..exceptions import IncompatibleMethodError, InvalidDataError, InvalidParameterError
from ..resamplers import BanksResampler, EfronResampler
from ..resamplers._base import Resampler
from ..statistics._base import Calculator
from ..statistics._names import as_calculator
from ._analysis import (
    Analysis,
    bind,
    choose_resampler,
    interval_findings,
    null_findings,
    split_columns,
    start_runs,
    two_groups,
)
from ._docs import shared_docs
from ._hypothesis import HypothesisTest


@shared_docs
class TwoSampleTest(HypothesisTest):
    """Test the difference or ratio of a statistic between two groups, which `y` labels.

    Each group is resampled by itself, so the groups may differ in spread and shape.

    Parameters
    ----------
    {statistic}
    null_value : float, timedelta, or one for each hypothesis, optional
        The default is no effect: a difference of 0, or a ratio of 1.
    contrast : {"difference", "ratio"}, default="difference"
        The other group less, or over, the reference group. A ratio needs positive values.
    pooled : bool, default=False
        Draw both groups from one resampler fitted to all rows. That tests equal distributions, rejects far
        too often if only the spreads differ, and gives no interval. Its default resampler is Banks' for a
        quantile of complete data, and otherwise Efron's.
    reference : label, optional
        By default the first label in sorted or categorical order.
    {method}
    {running}

    Attributes
    ----------
    {attributes}
    group_, reference_ : labels
        The contrast is `group_` against `reference_`.

    See Also
    --------
    PermutationTest : An exact test of equal distributions.

    Examples
    --------
    >>> from lifelines.datasets import load_leukemia
    >>> trial = load_leukemia()
    >>> test = TwoSampleTest("median", random_state=0).fit(trial["t"], trial["Rx"], event=trial["status"])
    >>> test.score(), test.pvalue() < 0.01
    (-15.0, True)
    """

    _y_role = "labels"
    _requires_y = True

    def __init__(
        self,
        statistic: Any = "median",
        null_value: Any = None,
        contrast: str = "difference",
        pooled: bool = False,
        reference: Any = None,
        *,
        resampler: Any = None,
        interval: Any = "auto",
        n_resamples: int = 9999,
        confidence_level: float = 0.95,
        alternative: str = "two-sided",
        nan_policy: str = "raise",
        random_state: RandomStateLike = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.statistic = statistic
        self.null_value = null_value
        self.contrast = contrast
        self.pooled = pooled
        self.reference = reference
        self.resampler = resampler
        self.interval = interval
        self.n_resamples = n_resamples
        self.confidence_level = confidence_level
        self.alternative = alternative
        self.nan_policy = nan_policy
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags = ClassifierTags(multi_class=False)
        return tags

    def _analyse(self, sample: Sample, plan: Plan) -> Analysis:
        calculator, ratio = as_calculator(self.statistic), self._is_ratio()
        pooled = check_flag("pooled", self.pooled)
        resampler = self._pooled_resampler(calculator, sample) if pooled else None
        resampler = resampler or choose_resampler(self.resampler, calculator, sample)
        (group, other), (reference, base) = self._bind_groups(calculator, sample, resampler)
        if pooled:
            check_total(plan.n_resamples, sum(bound.width for bound in other))
            wholes = split_columns(calculator, sample, resampler)
            fitted = [resampler._fitted_on(whole) for whole in wholes]
            parts = zip(fitted, other, base, strict=True)
            findings: list[Any] = [f for part in parts for f in self._test_pooled(*part, plan)]
        else:
            runs = (start_runs(resampler, bound, plan.branch(i)) for i, bound in enumerate((other, base)))
            sources = [Contrast(a, b, ratio) for a, b in zip(*runs, strict=True)]
            null_value = float(ratio) if self.null_value is None else self.null_value
            findings = interval_findings(sources, self.interval, null_value, self.alternative, plan)
        for finding in findings:
            finding.statistic += f" {self.contrast}"
        used = fitted[0] if pooled and len(fitted) == 1 else resampler._unfitted_copy()
        context = {"group": [group] * len(findings), "reference": [reference] * len(findings)}
        return Analysis(findings, used, {"group_": group, "reference_": reference}, context)

    def _observe(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        (_, other), (_, base) = self._bind_groups(as_calculator(self.statistic), sample, None)
        ratio = self._is_ratio()
        values = [contrast(a.estimate(), b.estimate(), ratio).value for a, b in zip(other, base, strict=True)]
        return np.concatenate(values)[:, 0], np.concatenate([a.timed() for a in other]) & (not ratio)

    def _is_ratio(self) -> bool:
        return check_choice("contrast", self.contrast, ("difference", "ratio")) == "ratio"

    def _bind_groups(
        self, calculator: Calculator, sample: Sample, resampler: Resampler | None
    ) -> list[tuple[Any, list[Calculator]]]:
        """(label, bound statistics) for the other group, and then for the reference."""
        if getattr(calculator, "n_samples", 1) > 1:
            raise InvalidParameterError(
                "statistic must be a function of one group: the test forms the contrast. For a function of "
                "both groups, use BootstrapTest with the labels as strata."
            )
        labels = two_groups(sample)
        assert sample.y is not None
        if self.reference is not None and self.reference not in labels:
            raise InvalidParameterError(f"reference must be one of {labels}; got {self.reference!r}.")
        if sample.groups is not None:
            require_nested(sample.groups, sample.y, "two groups of y")
        groups = []
        for label, rows in zip(labels, sample.y.members(), strict=True):
            where = f" in group {label!r}"
            part = check_design(replace(sample, y=None).subset(rows), where)
            bound = bind(calculator, split_columns(calculator, part, resampler), where)
            if self._is_ratio() and any((b.estimate().value <= 0).any() for b in bound):
                raise InvalidDataError(
                    f"A ratio needs positive values, but {calculator.describe()} is 0 or less{where}. "
                    "Use contrast='difference'."
                )
            groups.append((label, bound))
        if groups[0][1][0].parts != groups[1][1][0].parts:
            raise InvalidDataError("The statistic must return the same values, by name, for both groups.")
        return groups if self.reference == labels[1] else groups[::-1]

    def _pooled_resampler(self, calculator: Calculator, sample: Sample) -> Resampler:
        sample.refuse("A pooled test", ("strata", "groups"), "Use pooled=False, or PermutationTest.")
        if not (isinstance(self.interval, str) and self.interval == "auto"):
            raise IncompatibleMethodError("A pooled test has no interval: leave interval at 'auto'.")
        if self.null_value is not None and not np.all(np.equal(self.null_value, float(self._is_ratio()))):
            raise IncompatibleMethodError("A pooled test can only test no effect: leave null_value at None.")
        if self.resampler is None:
            smooth = calculator.family == "quantile" and sample.event is None
            return BanksResampler() if smooth else EfronResampler()
        return choose_resampler(self.resampler, calculator, sample)

    def _test_pooled(
        self, resampler: Resampler, other: Calculator, base: Calculator, plan: Plan
    ) -> list[Any]:
        if not resampler._independent_draws or resampler._fixed_size():
            raise IncompatibleMethodError(
                f"A pooled test needs independent draws of observations, which {type(resampler).__name__} "
                "does not give. Use EfronResampler or BanksResampler, or pooled=False."
            )
        # The draws are independent, so n + m of them, split, are the same as n and then m.
        ratio, whole = self._is_ratio(), other.on(resampler._data)
        (a, a_redrawn), (b, b_redrawn) = (
            replicate(resampler, whole, plan.branch(i), part.sample.n) for i, part in enumerate((other, base))
        )
        observed = contrast(other.estimate(), base.estimate(), ratio)
        findings = null_findings(
            whole, observed, contrast(a, b, ratio), self.alternative, a_redrawn + b_redrawn
        )
        for finding in findings:
            finding.null, finding.timed = float(ratio), finding.timed and not ratio
        return findings
