"""What `resampler=None` and `interval="auto"` choose. docs/which-method.md holds the evidence."""

import numpy as np

from .._runs import Contrast, Run, Source
from .._sample import Sample
from ..intervals import BCa, Expanded, Outward, Percentile, Studentized
from ..intervals._base import Interval
from ..resamplers import BanksResampler, BetaProductResampler, EfronResampler, KernelResampler
from ..resamplers._base import Resampler
from ..resamplers._partition import is_discrete
from ..statistics._base import Calculator

# The statistics that are studentized, and on which scale.
_SCALES = {"mean": None, "spread": "log", "pearson": "atanh"}


def default_resampler(calculator: Calculator, sample: Sample) -> Resampler:
    family = calculator.family
    if sample.groups is not None or sample.strata is not None:
        return EfronResampler()
    if family == "quantile" and sample.event is None:
        return BanksResampler()
    if family in ("quantile", "survival", "proportion"):
        return BetaProductResampler()
    return KernelResampler() if family == "pearson" else EfronResampler()


def default_interval(source: Source, alternative: str) -> Interval:
    run = source.runs[0]
    family, sample = run.calculator.family, run.calculator.sample
    if run.resampler._wants_percentile:
        return Outward() if any(map(_discrete, source.runs)) else Percentile()
    if sample.groups is not None and family not in ("mean", "spread"):
        return Expanded() if family == "quantile" else BCa(expanded=True)
    if family not in _SCALES:
        return BCa(expanded=True) if family == "callable" else Percentile()
    if isinstance(source, Contrast):
        # The groups' skews mostly cancel, and estimating what is left only adds noise. One tail needs it.
        return Studentized("log" if source.ratio else None, symmetric=alternative == "two-sided")
    return Studentized(_SCALES[family])


def _discrete(run: Run) -> bool:
    """Whether a smoothing scheme meets data with so many ties that they are better seen as discrete."""
    if run.resampler._keeps_rows or not run.can_widen():
        return False
    # An estimate at an end of its range, as with no event before the time, would be outside the interval.
    at_bound = (
        run.calculator.family == "survival" and np.isclose(run.estimate.value, run.bounds, atol=0).any()
    )
    return bool(at_bound) or run.calculator.family == "proportion" or is_discrete(run.calculator.sample)
