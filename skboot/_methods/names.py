"""Every method by its name. A name is public, and keeps its meaning in every release."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from ..intervals._basic import Basic
from ..intervals._bca import BC, BCa
from ..intervals._expanded import Expanded
from ..intervals._interval import Interval
from ..intervals._normal import Normal, Standard, StudentT
from ..intervals._outward import Outward
from ..intervals._percentile import Percentile
from ..intervals._studentized import Studentized
from ..resamplers._beta_product import BetaProductResampler
from ..resamplers._coarse import CoarseBetaProductResampler
from ..statistics._correlation import Correlation
from ..statistics._moments import Variance
from .correlation import ExactRanks, FisherZ
from .hypothesis import Hypothesis
from .moments import Bonett, RescaledT, StratifiedT, Student
from .multiplicity import MaxT
from .permutation.interval import Permutation, StudentApproximation
from .permutation.stand_in import StandIn, StandInPermutation
from .permutation.tallies import TalliedGroups
from .permutation.thinning import ThinnedGroups
from .proportion import ClopperPearson, Fisher, McNemar
from .quantile import OrderStatisticInterval
from .series import Autoregressive, SeriesUnion
from .survival import FittedOnset, InClusters, PercentileFromZero
from .unconditional import Unconditional, UnconditionalPairs
from .union import WithResampler

Builder: TypeAlias = Callable[[Hypothesis], Interval]

# The intervals of skboot.intervals, which work from any replicates and so may be named for any hypothesis.
GENERAL: dict[str, Interval] = {
    **{each.name: each for each in (Percentile(), Basic(), Normal(), Standard(), StudentT(), Studentized())},
    **{each.name: each for each in (BC(), BCa(), Expanded(), Outward())},
    "expanded_bca": BCa(expanded=True),
    "studentized_log": Studentized("log"),
    "studentized_atanh": Studentized("atanh"),
}


def studentized_contrast(h: Hypothesis) -> Interval:
    # The groups' skews mostly cancel, and estimating what is left only adds noise. One tail needs it.
    return Studentized("log" if h.run.ratio else None, symmetric=h.alternative == "two-sided")


def permutation(h: Hypothesis) -> Interval:
    several = h.comparison is not None and h.comparison.n_pairs > 1
    return MaxT(h.comparison, h.alternative) if several else Permutation()


def _standing_in(kind: type[StandIn], h: Hypothesis) -> Interval:
    return StandInPermutation(kind.inside(h.comparison, h.index))


def _stratified_t(h: Hypothesis) -> Interval:
    positive = h.run.ratio if h.is_contrast else isinstance(h.statistic, Variance)
    return StratifiedT("log" if positive else None)


def _autoregressive(h: Hypothesis) -> Interval:
    scale = "log" if isinstance(h.statistic, Variance) else None
    return Autoregressive("atanh" if isinstance(h.statistic, Correlation) else scale)


def _beta_product(interval: type[Interval]) -> Builder:
    """With strata or clusters, which the beta product cannot honour, it is not the run's resampler."""

    def build(h: Hypothesis) -> Interval:
        many = any(group.statistic.sample.design.has_many_rows for group in h.run.groups)
        resampler = CoarseBetaProductResampler() if many else BetaProductResampler()
        if h.design.plain:
            return interval()
        of_one_curve = h.design.clustered and h.family == "survival" and not h.is_contrast
        return (InClusters if of_one_curve else WithResampler)(resampler, interval())

    return build


# The methods that are made for one kind of hypothesis.
SPECIAL: dict[str, Builder] = {
    "permutation": permutation,
    "permutation+formula": lambda h: MaxT(h.comparison, h.alternative, widened=True),
    **{kind.method: partial(_standing_in, kind) for kind in (TalliedGroups, ThinnedGroups)},
    "student": lambda h: Student(),
    "fisher_z_ties": lambda h: FisherZ(ties=True),
    "formula": lambda h: StudentApproximation(),
    "studentized_contrast": studentized_contrast,
    "order_statistics": lambda h: OrderStatisticInterval(),
    "binomial": lambda h: ClopperPearson(),
    "unconditional": lambda h: Unconditional() if h.is_contrast else UnconditionalPairs(),
    "fisher": lambda h: Fisher(),
    "mcnemar": lambda h: McNemar(),
    "fisher_z": lambda h: FisherZ(),
    "exact_ranks": lambda h: ExactRanks(),
    "stratified_t": _stratified_t,
    "rescaled_t": lambda h: RescaledT(),
    "bonett": lambda h: Bonett(Studentized("log")),
    "stratified_bonett": lambda h: Bonett(StratifiedT("log")),
    "series_bonett": lambda h: Bonett(SeriesUnion(Percentile(), Autoregressive("log"))),
    "autoregressive": _autoregressive,
    "beta_product": _beta_product(Percentile),
    "beta_product_outward": _beta_product(Outward),
    "beta_product_from_zero": _beta_product(PercentileFromZero),
    "beta_product_onset": _beta_product(FittedOnset),
}


def general(interval: Any) -> Interval | None:
    """What the user gave as `interval`, if that serves any statistic; None if it is made for one question."""
    found = (
        getattr(interval, "interval", GENERAL.get(interval.lower()))
        if isinstance(interval, str)
        else interval
    )
    return copy.copy(found) if isinstance(found, Interval) else None


class ObjectName(str):
    """The text of an interval object that no name stands for. It carries the object, for `interval=`."""

    interval: Interval


def name_of_interval(interval: Interval) -> str:
    for name, known in GENERAL.items():
        if type(known) is type(interval) and repr(vars(known)) == repr(vars(interval)):
            return name
    text = ObjectName(" ".join(repr(interval).split()))
    text.interval = interval
    return text
