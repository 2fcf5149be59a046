"""What `resampler=None` and `interval="auto"` choose. docs/which-method.md holds the evidence."""

from .._data.sample import Sample
from .._engine.runs import ContrastRun, Run
from ..intervals._bca import BCa
from ..intervals._expanded import Expanded
from ..intervals._interval import Interval
from ..intervals._outward import Outward
from ..intervals._percentile import Percentile
from ..intervals._studentized import Studentized
from ..resamplers._banks import BanksResampler
from ..resamplers._beta_product import BetaProductResampler
from ..resamplers._efron import EfronResampler
from ..resamplers._kernel import KernelResampler
from ..resamplers._resampler import Resampler
from ..statistics._statistic import Statistic

# The statistics that are studentized, and on which scale.
_SCALES = {"mean": None, "spread": "log", "pearson": "atanh"}


def default_resampler(statistic: Statistic, sample: Sample) -> Resampler:
    family = statistic.family
    if sample.groups is not None or sample.strata is not None:
        return EfronResampler()
    if family == "quantile" and sample.event is None:
        return BanksResampler()
    if family in ("quantile", "survival", "proportion"):
        return BetaProductResampler()
    return KernelResampler() if family == "pearson" else EfronResampler()


def default_interval(run: Run, alternative: str) -> Interval:
    own = {group.resampler.own_interval(group.statistic) for group in run.groups}
    if own != {None}:
        return Outward() if "outward" in own else Percentile()
    family = run.statistic.family
    if run.statistic.sample.groups is not None and family not in ("mean", "spread"):
        return Expanded() if family == "quantile" else BCa(expanded=True)
    if family not in _SCALES:
        return BCa(expanded=True) if family == "callable" else Percentile()
    if isinstance(run, ContrastRun):
        # The groups' skews mostly cancel, and estimating what is left only adds noise. One tail needs it.
        return Studentized("log" if run.ratio else None, symmetric=alternative == "two-sided")
    return Studentized(_SCALES[family])
