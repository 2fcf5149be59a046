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


def default_resampler(calculator: Calculator, sample: Sample) -> Resampler:
    family = calculator.family
    if sample.groups is not None or sample.strata is not None:
        return EfronResampler()
    if family == "quantile" and sample.event is None:
        return BanksResampler()
    if family in ("quantile", "survival", "proportion"):
        return BetaProductResampler()
    return KernelResampler() if family == "pearson" else EfronResampler()


def default_interval(source: Source) -> Interval:
    run = source.runs[0]
    family, sample = run.calculator.family, run.calculator.sample
    if run.resampler._wants_percentile:
        return Outward() if any(map(_discrete, source.runs)) else Percentile()
    contrast = isinstance(source, Contrast)
    scale = "log" if isinstance(source, Contrast) and source.ratio else None
    if family == "mean":
        return Studentized(scale)
    if sample.groups is not None:
        return Expanded() if family == "quantile" else BCa(expanded=True)
    if family == "spread":
        return Studentized(scale if contrast else "log")
    if family == "pearson":
        return Studentized(scale if contrast else "atanh")
    return BCa(expanded=True) if family == "callable" else Percentile()


def _discrete(run: Run) -> bool:
    """Whether a smoothing scheme meets data with so many ties that they are better seen as discrete."""
    if run.resampler._keeps_rows or not run.can_widen():
        return False
    # An estimate at an end of its range, as with no event before the time, would be outside the interval.
    at_bound = (
        run.calculator.family == "survival" and np.isclose(run.estimate.value, run.bounds, atol=0).any()
    )
    return bool(at_bound) or run.calculator.family == "proportion" or is_discrete(run.calculator.sample)
