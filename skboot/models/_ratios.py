"""Coefficients that are logarithms of ratios, and are shown as those ratios."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from sklearn.linear_model import GammaRegressor, LogisticRegression, PoissonRegressor

from ..estimators._log_ratios import as_ratios, recast
from ..results import IntervalResult, Result
from ..statistics._estimand import Estimand
from ._coefficients import has_intercept, unwrap
from ._refit import BaseRefit
from ._survival_refit import is_lifelines


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoefficientResult(IntervalResult):
    """The logarithm of a ratio of this `kind`; or for the intercept, of what those ratios multiply."""

    kind: str
    is_intercept: bool
    n_events: int | None

    def as_ratio(self) -> IntervalResult:
        title = f"{self.n:,} rows" + ("" if self.n_events is None else f", {self.n_events:,} events")
        estimand = Estimand(self.kind.removesuffix(" ratio"), "ratio")
        return as_ratios([replace(self, statistic=self.kind, estimand=estimand, title=title)])[0]

    def with_limits(self) -> Sequence[Result]:
        return [] if self.is_intercept else [self.as_ratio()]


def as_coefficients(results: Sequence[IntervalResult], refit: BaseRefit) -> Sequence[IntervalResult]:
    """The results as logarithms of ratios, if that is what they all are."""
    last, n_events = unwrap(refit.model)[1], None
    semiparametric = is_lifelines(last, "CoxPHFitter") and last.baseline_estimation_method == "breslow"
    if refit.function is not None:
        return results
    if semiparametric or is_lifelines(last, "CoxTimeVaryingFitter"):
        kind, n_events = "hazard ratio", int(np.sum(refit.more.get("event", len(refit.y))))
    elif isinstance(last, LogisticRegression) and len(last.classes_) == 2:
        kind, n_events = "odds ratio", int(np.sum(refit.y == last.classes_[1]))
    elif isinstance(last, PoissonRegressor | GammaRegressor):
        kind = "mean ratio"
    else:
        return results
    intercept = has_intercept(last)
    return [
        recast(r, CoefficientResult, kind=kind, is_intercept=intercept and i == 0, n_events=n_events)
        for i, r in enumerate(results)
    ]
