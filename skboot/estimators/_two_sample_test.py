"""The comparison of two groups."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.utils import ClassifierTags

from .._common.checks import check_choice, check_flag
from .._common.seeds import RandomStateLike
from .._data.batch import contrast
from .._data.design import check_design, require_nested, two_groups
from .._data.sample import Sample
from .._engine.replicate import Plan, replicate
from .._engine.runs import ContrastRun, SampleRun, start_runs
from ..exceptions import IncompatibleMethodError, InvalidDataError, InvalidParameterError
from ..resamplers._banks import BanksResampler
from ..resamplers._efron import EfronResampler
from ..resamplers._resampler import Resampler
from ..results import NullResult, Result
from ..statistics._names import as_statistic
from ..statistics._statistic import Statistic
from ._docs import shared_docs
from ._hypothesis import HypothesisTest
from ._steps import bind, choose_resampler, interval_results, null_results, resampler_used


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

    _y_role = "groups"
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

    def _analyse(self, sample: Sample, plan: Plan) -> tuple[Sequence[Result], dict[str, Any]]:
        statistic, ratio = as_statistic(self.statistic), self._is_ratio()
        pooled = check_flag("pooled", self.pooled)
        resampler = self._pooled_resampler(statistic, sample) if pooled else None
        resampler = resampler or choose_resampler(self.resampler, statistic, sample)
        split = partial(resampler.split_columns, statistic)
        (group, other), (reference, base) = self._bind_groups(statistic, sample, split)
        results: Sequence[Result]
        used = resampler.unfitted_copy()
        if pooled:
            wholes = [bound.on(whole) for bound, whole in zip(other, split(sample), strict=True)]
            runs = start_runs(resampler, wholes, plan)
            results = [r for part in zip(runs, other, base, strict=True) for r in self._test_pooled(*part)]
            used = resampler_used(runs)
        else:
            sides = (start_runs(resampler, bound, plan.branch(i)) for i, bound in enumerate((other, base)))
            contrasts = [ContrastRun(a, b, ratio) for a, b in zip(*sides, strict=True)]
            null_value = float(ratio) if self.null_value is None else self.null_value
            results = interval_results(contrasts, self.interval, null_value, self.alternative)
        details = (("group", group), ("reference", reference))
        results = [
            replace(r, statistic=f"{r.statistic} {self.contrast}", details=details + r.details)
            for r in results
        ]
        return results, {"resampler_": used, "group_": group, "reference_": reference}

    def _observe(self, sample: Sample, parts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        statistic, ratio = as_statistic(self.statistic), self._is_ratio()
        (_, other), (_, base) = self._bind_groups(statistic, sample, statistic.split_columns)
        for bound in other + base:
            bound.match([part.removesuffix(f" {self.contrast}") for part in parts])
        values = [contrast(a.estimate(), b.estimate(), ratio).value for a, b in zip(other, base, strict=True)]
        return np.concatenate(values)[:, 0], np.concatenate([a.timed() for a in other]) & (not ratio)

    def _is_ratio(self) -> bool:
        return check_choice("contrast", self.contrast, ("difference", "ratio")) == "ratio"

    def _bind_groups(
        self, statistic: Statistic, sample: Sample, split: Callable[[Sample], list[Sample]]
    ) -> list[tuple[Any, list[Statistic]]]:
        """(label, bound statistics) for the other group, and then for the reference."""
        if getattr(statistic, "n_samples", 1) > 1:
            raise InvalidParameterError(
                "statistic must be a function of one group: the test forms the contrast. For a function of "
                "both groups, use BootstrapTest with the labels as strata."
            )
        parts = two_groups(sample)
        labels = list(parts)
        assert sample.y is not None
        if self.reference is not None and self.reference not in labels:
            raise InvalidParameterError(f"reference must be one of {labels}; got {self.reference!r}.")
        if sample.groups is not None:
            require_nested(sample.groups, sample.y, "two groups of y")
        groups = []
        for label, part in parts.items():
            where = f" in group {label!r}"
            bound = bind(statistic, split(check_design(part, where)), where)
            if self._is_ratio() and any((b.estimate().value <= 0).any() for b in bound):
                raise InvalidDataError(
                    f"A ratio needs positive values, but {statistic.describe()} is 0 or less{where}. "
                    "Use contrast='difference'."
                )
            groups.append((label, bound))
        first, second = (bound[0] for _, bound in groups)
        if set(first.parts) == set(second.parts):
            second.match(first.parts)
        if first.parts != second.parts:
            raise InvalidDataError("The statistic must return the same values, by name, for both groups.")
        return groups if self.reference == labels[1] else groups[::-1]

    def _pooled_resampler(self, statistic: Statistic, sample: Sample) -> Resampler:
        sample.refuse("A pooled test", ("strata", "groups"), "Use pooled=False, or PermutationTest.")
        if not (isinstance(self.interval, str) and self.interval == "auto"):
            raise IncompatibleMethodError("A pooled test has no interval: leave interval at 'auto'.")
        if self.null_value is not None and not np.all(np.equal(self.null_value, float(self._is_ratio()))):
            raise IncompatibleMethodError("A pooled test can only test no effect: leave null_value at None.")
        if self.resampler is None:
            smooth = statistic.family == "quantile" and sample.event is None
            return BanksResampler() if smooth else EfronResampler()
        return choose_resampler(self.resampler, statistic, sample)

    def _test_pooled(self, run: SampleRun, other: Statistic, base: Statistic) -> list[NullResult]:
        resampler, whole, plan, ratio = run.resampler, run.statistic, run.plan, self._is_ratio()
        if not resampler.independent_rows or resampler.why_fixed_size():
            raise IncompatibleMethodError(
                f"A pooled test needs independent draws of observations, which {type(resampler).__name__} "
                "does not give. Use EfronResampler or BanksResampler, or pooled=False."
            )
        # The draws are independent, so n + m of them, split, are the same as n and then m.
        (a, a_redrawn), (b, b_redrawn) = (
            replicate(resampler, whole, plan.branch(i), part.sample.n) for i, part in enumerate((other, base))
        )
        observed = contrast(other.estimate(), base.estimate(), ratio)
        results = null_results(
            whole, observed, contrast(a, b, ratio), self.alternative, n_redrawn=a_redrawn + b_redrawn
        )
        return [replace(result, null=float(ratio), timed=result.timed and not ratio) for result in results]
