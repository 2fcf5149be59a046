"""What `resampler=None` and `interval="auto"` choose. docs/which-method.md holds the evidence."""

import math

from .._data.sample import Sample
from .._engine.runs import ContrastRun, Run, SampleRun
from ..intervals._autoregressive import Autoregressive
from ..intervals._bca import BCa
from ..intervals._binomial import Binomial
from ..intervals._bonett import Bonett
from ..intervals._enumerated import Enumerated, can_enumerate
from ..intervals._expanded import Expanded
from ..intervals._fisher import Fisher
from ..intervals._from_zero import FromZero
from ..intervals._interval import Interval
from ..intervals._mcnemar import McNemar
from ..intervals._onset import Onset
from ..intervals._order import Order
from ..intervals._outward import Outward
from ..intervals._percentile import Percentile
from ..intervals._permutation import Formula, Instead, Permutation
from ..intervals._series import Series
from ..intervals._stratified import Stratified, StretchedT
from ..intervals._studentized import Studentized
from ..intervals._wider import Under, Wider
from ..resamplers._banks import BanksResampler
from ..resamplers._beta_product import BetaProductResampler
from ..resamplers._block import BlockResampler
from ..resamplers._efron import EfronResampler
from ..resamplers._kernel import KernelResampler
from ..resamplers._resampler import Resampler
from ..statistics._differences import MeanDifference
from ..statistics._outcomes import MOST_ROWS
from ..statistics._quantile import Quantile
from ..statistics._statistic import Statistic
from ..statistics._survival import RestrictedMean

# The statistics that are studentized, and on which scale.
_SCALES = {"mean": None, "spread": "log", "pearson": "atanh"}
_SMALL_STRATA = 0.8  # strata of five keep this share of their variance when resampled
_FEWEST_ARRANGEMENTS = (
    100  # with fewer, an exact test at 0.05 falls well short of that level, and of its power
)
_MOST_PERMUTED = 2000
_TOO_MANY = "too many rows to permute"
_SKEWNESS_MATTERS = 500  # in a smaller group
_AMPLE_TAIL = 100  # rows beyond a quantile


def default_resampler(statistic: Statistic, sample: Sample) -> Resampler:
    family = statistic.family
    if sample.groups is not None or sample.strata is not None:
        return EfronResampler()
    if family == "quantile" and sample.event is None:
        return BanksResampler()
    if family in ("quantile", "survival", "proportion"):
        return BetaProductResampler()
    return KernelResampler() if family == "pearson" else EfronResampler()


def default_interval(run: Run, index: int, alternative: str) -> Interval:
    """The interval for one estimate of a run.

    Under another resampler than the default, it is the interval that suits that scheme. Where that alone
    would reject too often, it is widened to hold the default's.
    """
    statistic, resampler = run.statistic, run.groups[0].resampler
    own = _own(run, alternative)
    if isinstance(resampler, BlockResampler):
        return _guarded(run, Series(own, _for_series(run, index)))
    if not resampler.independent_rows or statistic.family == "model" or _assumes_an_ending(statistic):
        return own  # what else would hold here is not known
    usual = default_resampler(statistic, statistic.sample)
    best = _for_default_resampler(run, index, alternative)
    if type(resampler) is type(usual):
        return _guarded(run, best)
    if isinstance(own, Studentized | BCa) and isinstance(best, type(own)):
        return own
    if isinstance(best, Fisher):  # a studentized correlation has little power
        own = Percentile()
    return Wider(own, Under(usual, best) if best.reads_replicates else best)


def for_comparison(n_units: int, log_arrangements: float) -> Formula:
    """The interval for a studentized contrast, with this many rows to rearrange in this many ways."""
    if log_arrangements < math.log(_FEWEST_ARRANGEMENTS):
        return Formula("too few rows to permute")
    return Permutation() if n_units <= _MOST_PERMUTED else Formula(_TOO_MANY)


def _for_large_samples(run: Run, alternative: str) -> Interval | None:
    """The bootstrap interval that serves better than a formula once the rows are too many to permute."""
    statistic = run.statistic
    if statistic.family == "mean" and run.n_units < _SKEWNESS_MATTERS:
        return _for_rows(run, alternative)
    if isinstance(statistic, Quantile) and statistic.sample.event is None:
        beyond = run.n_units * min(min(q, 1 - q) for q in statistic.levels)
        if beyond >= _AMPLE_TAIL:  # the two then agree, and this is the faster
            return _for_two_quantiles(run)
    return None


def _for_two_quantiles(run: Run) -> Interval:
    return Outward() if any(group.statistic.sample.is_discrete() for group in run.groups) else Percentile()


def _guarded(run: Run, interval: Interval) -> Interval:
    return Bonett(interval) if run.statistic.family == "spread" and len(run.groups) == 1 else interval


def _own(run: Run, alternative: str) -> Interval:
    """The interval that suits the run's resampler."""
    named = {group.resampler.own_interval(group.statistic) for group in run.groups}
    if named != {None}:
        return Outward() if "outward" in named else Percentile()
    return _for_rows(run, alternative)


def _for_rows(run: Run, alternative: str) -> Interval:
    """The interval that suits resamples which are like the data."""
    family = run.statistic.family
    if run.statistic.sample.groups is not None and family not in ("mean", "spread"):
        return Expanded() if family == "quantile" else BCa(expanded=True)
    if family not in _SCALES:
        return BCa(expanded=True) if family == "callable" else Percentile()
    if isinstance(run, ContrastRun):
        # The groups' skews mostly cancel, and estimating what is left only adds noise. One tail needs it.
        return Studentized(_scale(run), symmetric=alternative == "two-sided")
    return Studentized(_scale(run))


def _for_default_resampler(run: Run, index: int, alternative: str) -> Interval:
    sample, family, single = run.statistic.sample, run.statistic.family, len(run.groups) == 1
    designed = sample.strata is not None or sample.groups is not None
    if _is_share(run, index):
        return Binomial()
    if (
        isinstance(run.statistic, MeanDifference)
        and run.statistic.is_between_shares(index)
        and sample.groups is None
    ):
        return McNemar()
    if run.comparison is not None:
        if run.comparison.n_units > _MOST_PERMUTED and (resampled := _for_large_samples(run, alternative)):
            return Instead(resampled, _TOO_MANY)
        return for_comparison(run.comparison.n_units, run.comparison.log_arrangements)
    if family == "survival" or (family == "quantile" and sample.event is not None):
        # Resampled rows look certain wherever a curve has few events.
        smooth = _for_curves(run)
        return (
            Wider(_for_rows(run, alternative), Under(BetaProductResampler(), smooth)) if designed else smooth
        )
    if family == "quantile" and single:
        return Order()
    if family == "quantile" and not designed:
        return _for_two_quantiles(run)
    if family == "rank" and single and not designed and can_enumerate(run):
        return Enumerated()
    if family in ("pearson", "rank") and single:
        return Fisher()
    if family in ("mean", "spread") and any(_has_strata(group.statistic.sample) for group in run.groups):
        return Stratified(_scale(run))
    if family == "callable" and _has_strata(sample) and run.degrees_of_freedom <= _SMALL_STRATA * run.n_units:
        return Wider(_for_rows(run, alternative), StretchedT())
    return _for_rows(run, alternative)


def _for_curves(run: Run) -> Interval:
    """The interval under the beta product."""
    if any(group.statistic.is_coarse(("curves",)) for group in run.groups):
        return Outward()
    if len(run.groups) == 1 and isinstance(run.statistic, Quantile | RestrictedMean):
        return FromZero() if isinstance(run.statistic, Quantile) else Onset()
    return Percentile()


def _for_series(run: Run, index: int) -> Interval:
    family = run.statistic.family
    if _is_share(run, index):
        return Binomial()
    return Order() if family == "quantile" else Autoregressive(_SCALES.get(family.replace("rank", "pearson")))


def _scale(run: Run) -> str | None:
    if isinstance(run, ContrastRun):
        return "log" if run.ratio else None
    return _SCALES[run.statistic.family]


def _assumes_an_ending(statistic: Statistic) -> bool:
    """Whether the user has said what to make of a curve that does not reach its quantile."""
    censored = statistic.sample.event is not None
    return censored and isinstance(statistic, Quantile) and statistic.not_reached != "infinite"


def _is_share(run: Run, index: int) -> bool:
    def known(group: SampleRun) -> bool:
        sample = group.statistic.sample
        needs_order = (
            sample.groups is not None or sample.strata is not None or not group.resampler.independent_rows
        )
        if needs_order and group.statistic.family == "callable" and sample.n > MOST_ROWS:
            return False
        return group.statistic.outcomes(index) is not None

    return all(map(known, run.groups))


def _has_strata(sample: Sample) -> bool:
    return sample.strata is not None and len(sample.strata.levels) > 1
