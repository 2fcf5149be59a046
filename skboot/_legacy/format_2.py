"""Pickles of format 2, which aec4178 wrote. They may hold objects that it opened from format 1."""

import copy
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._choice import Choice
from .._data.kaplan_meier import RiskTable
from .._engine.runs import Run
from .._methods.correlation import expected_z, from_expected_z
from .._methods.hypothesis import Hypothesis
from .._methods.moments import BonettLimits
from .._methods.multiplicity import BonferroniLimits, OverallTest
from .._methods.names import name_of_interval, studentized_contrast
from .._methods.permutation.comparison import Comparison, PermutationValues
from .._methods.permutation.groups import GroupComparison, Groups
from .._methods.permutation.inversion import InvertedLimits, NullDistribution
from .._methods.permutation.means import NoncentralT, StratifiedHedges, WelchMeans
from .._methods.permutation.pairs import SignFlips
from .._methods.permutation.quantiles import QuantileScores
from .._methods.permutation.ranks import BrunnerMunzel
from .._methods.permutation.shares import MiettinenNurminen
from .._methods.permutation.survival import SurvivalScore, WelchRestrictedMeans
from .._methods.proportion import ExactLimits, MeldedLimits
from .._methods.survival import Band, OnsetResampler
from .._rules import FEW_ROWS
from ..estimators._base import ResamplingEstimator
from ..estimators._group_test import EachGroup, GroupTest
from ..estimators._overall import Family, OverallResult
from ..intervals._interval import Interval
from ..intervals._limits import Remark
from ..intervals._percentile import Percentile
from ..intervals._studentized import Studentized
from ..models._least_squares import LeastSquares
from ..models._metrics.ranks import ScorePairs
from ..models._refit import Refit
from ..resamplers._beta_product import BetaProductResampler
from ..results import IntervalResult, Result
from ..statistics._callable import Function
from ..statistics._estimand import Estimand

_REASON = "it was chosen when an earlier release made this fit"
_CONTRAST = re.compile(
    r"(.*?)( paired)?(?: (standardized) difference| (difference|ratio))?(, adjusted for strata)?", re.S
)


class Record:
    """Holds the attributes of an object whose class is gone, until what is around it has been opened."""

    today: Any  # the class of a pivot, or the name of a method
    gap = repr  # any function will do for a pivot's bound method, which was stored and is made anew

    def __setstate__(self, state: Any) -> None:
        vars(self).update((state[1] if isinstance(state, tuple) else state) or {})

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(name)  # this tells type checkers that a record can have any attribute


def upgrade(opened: Any) -> None:
    state = vars(opened)
    if isinstance(opened, Result):
        _upgrade_result(opened, state)
    elif isinstance(opened, Run):
        state.pop("default", None)
        state["_comparisons"] = (
            [state.pop("comparison")] * len(opened.estimate.value) if "comparison" in state else ()
        )
        state.setdefault("shared", False)
    elif isinstance(opened, Comparison):
        state.pop("gaps", None)
        rename(state, reference="permuted", lopsided="unbalanced")
        if isinstance(opened, GroupComparison):
            rename(state, _plan="plan")
    elif isinstance(opened, Family):
        _upgrade_family(opened, state)
    elif isinstance(opened, BetaProductResampler) and "_final_censorings" in state:
        left = np.arange(len(state["_final_censorings"]), -1, -1)
        state |= {"_start": 0.0, "_early_weights": None, "_final_risk": left} | state
    elif isinstance(opened, Function):
        state |= {"_rest": "", "_outcomes": None} | state
    elif isinstance(opened, Refit):
        state |= {"weights": None, "_clusters": None} | state
        state["solution"] = state.get("solution") or LeastSquares.of(opened)
    elif isinstance(opened, ResamplingEstimator) and "_results" in state:
        _upgrade_estimator(opened, state)


def _upgrade_estimator(opened: Any, state: dict[str, Any]) -> None:
    for gone in ("_named", "_comparisons_"):
        state.pop(gone, None)
    state.setdefault("_warnings", ())
    if isinstance(opened, GroupTest) and "_each_group_" not in state:
        unfitted = copy.deepcopy(opened.unfitted_copy())  # whose random_state may be used up
        # This fails if it compares no groups, or if its parameters have changed since the fit.
        with suppress(ValueError, KeyError, TypeError):
            state["_each_group_"] = unfitted._each_group(unfitted._plan())  # noqa: SLF001
    if isinstance(state.get("_each_group_"), EachGroup):
        state["_each_group_"] = replace(state["_each_group_"], is_earlier=True)


def _upgrade_result(result: Result, state: dict[str, Any]) -> None:
    name, details = result.statistic, dict(result.details)
    if isinstance(result, OverallResult):
        name, asked = name.partition(" ")[2], result.family.asked[result.index][0]
        parts = (state.pop(key) for key in ("chance", "score", "error", "arranged"))
        test = OverallTest(state["method"], f"the test by {state['method']}", *parts)
        state["test"] = test._replace(resampled=True)
        state["method"] = (
            asked.method
            if asked
            else min(result.family.comparisons[result.index], key=lambda r: r.pvalue).method
        )
    elif isinstance(result, IntervalResult):
        interval, ends = state["method"], result.ends
        state["method"] = _name(interval, Hypothesis(result.run, result.index, result.alternative))
        public = Studentized() if getattr(interval, "today", "") == "studentized_loss" else Percentile()
        state["procedure"] = interval if isinstance(interval, Interval) else public
        state["caveat"] = FEW_ROWS[-1] if "too few rows" in ends.name else ""
        ends.source, ends.simultaneous = f"the {ends.name} interval", state.pop("simultaneous", False)
        ends.remarks = tuple(
            Remark(side, tail, words, "assumed" in words) for side, tail, words, *_ in ends.remarks
        )
    else:
        marks = {"exact": "permutation", "reference": "pooled", "critical_value": "count"}
        other = "silverman" if result.counts else "monte_carlo"
        state["method"] = next((method for mark, method in marks.items() if mark in details), other)
    state["estimand"], state["reason"] = _estimand(name, result.variable, "reference" in details), _REASON


def _estimand(name: str, variable: Any, compared: bool) -> Estimand:
    estimand, parts = Estimand(name), _CONTRAST.fullmatch(name)
    if compared and parts:
        kind = parts[3] or parts[4] or "superiority" * (parts[1] == "superiority")
        estimand = Estimand(parts[1], kind, bool(parts[2]), bool(parts[5]))
    cause = re.match("incidence of cause .*(?= by )", name)
    curve = (
        f"cumulative {cause[0]}"
        if cause
        else "survival" * name.startswith(("survival at", "restricted mean"))
    )
    columns = tuple(str(variable).split(" ~ "))
    return replace(estimand, curve=curve, columns=columns if len(columns) == 2 else ())


def _name(old: Any, h: Hypothesis) -> Any:
    """The name of the method that an interval of format 2 stands for."""
    if isinstance(old, Interval):
        usual = studentized_contrast(h)
        of_contrast = h.is_contrast and type(old) is type(usual) and repr(vars(old)) == repr(vars(usual))
        return "studentized_contrast" if of_contrast else name_of_interval(old)
    if old.today == "+":
        both = f"{_name(old.own, h)}+{_name(old.other, h)}"
        return "one_more_miss" if both.endswith("one_more_miss") else both
    if old.today == "inner":
        inner = _name(old.interval, h)
        smoothed = isinstance(getattr(old, "resampler", None), BetaProductResampler)
        return (
            {"percentile": "beta_product", "outward": "beta_product_outward"}.get(inner, inner)
            if smoothed
            else inner
        )
    if old.today == "bonett":
        return {"stratified_t": "stratified_bonett", "percentile+autoregressive": "series_bonett"}.get(
            _name(old.other, h), "bonett"
        )
    return (
        "coupled_binomial"
        if old.today == "binomial" and not getattr(h.statistic, "is_recall", True)
        else old.today
    )


def _upgrade_family(family: Family, state: dict[str, Any]) -> None:
    groups = vars(family.contrasts).pop("groups", None)
    vars(family.contrasts)["_groups"] = {}
    method, by_default, together = (state.pop(key) for key in ("method", "by_default", "_together"))
    choice = None  # then the comparisons were made by the fit
    if together:
        widened = method.today == "permutation" and by_default and groups.sizes.sum(axis=0).min() < 5
        aside = getattr(method, "reason", "")
        choice = Choice(
            method.today + "+formula" * bool(widened), _REASON, aside, FEW_ROWS[-1] * ("few" in aside)
        )
    state["asked"] = [[choice] * len(family.pairs)] * family.contrasts.statistic(family.pairs[0]).n_values


def _upgrade_groups(state: dict[str, Any]) -> None:
    state.pop("pivots", None)
    state |= {"kind": state["kind"].today, "pairs": [], "shared": {}}


def rename(state: dict[str, Any], **names: str) -> None:
    state.update({new: state.pop(old) for old, new in names.items() if old in state})


def moved(*classes: type) -> dict[str, Any]:
    return {kind.__name__: kind for kind in classes}


def _records(**today: Any) -> dict[str, Any]:
    return {name: type(name, (Record,), {"today": now}) for name, now in today.items()}


def _changed(kind: type, change: Callable[[dict[str, Any]], Any]) -> type:
    """For a class that stores no format: one whose objects become those of `kind` as they are opened."""

    def set_state(opened: Any, state: dict[str, Any]) -> None:
        change(state)
        vars(opened).update(state)
        opened.__class__ = kind

    return type(kind.__name__, (), {"__setstate__": set_state})


RISK_TABLE = _changed(RiskTable, lambda state: state.update({"entries": None, "competing": None} | state))
PATHS: dict[str, dict[str, Any]] = {
    "_data.risk": {"RiskTable": RISK_TABLE},
    "_engine.comparisons": moved(GroupComparison)
    | {
        "Groups": _changed(Groups, _upgrade_groups),
        "Reference": PermutationValues,
        "_over_strata_at": Record,
    },
    "_engine.pivots": {},
    "_engine.pivots.means": _records(
        Means=WelchMeans,
        Areas=WelchRestrictedMeans,
        StandardizedMeans=NoncentralT,
        StandardizedInStrata=StratifiedHedges,
    ),
    "_engine.pivots.quantiles": _records(Quantiles=QuantileScores, _gap=None),
    "_engine.pivots.ranks": _records(Placements=BrunnerMunzel, _gap=None),
    "_engine.pivots.score_curves": _records(PooledColumn=None, ScoreCurve=None),
    "_engine.pivots.shares": _records(Shares=MiettinenNurminen, Survivals=SurvivalScore),
    "_engine.restricted_wild": _records(Units=None),
    "_engine.sign_flips": moved(SignFlips) | _records(_gap=None),
    "intervals._autoregressive": _records(Autoregressive="autoregressive"),
    "intervals._band": moved(Band),
    "intervals._binomial": moved(ExactLimits) | _records(Binomial="binomial"),
    "intervals._bonett": {"_BonettLimits": BonettLimits} | _records(Bonett="bonett"),
    "intervals._enumerated": _records(Enumerated="exact_ranks"),
    "intervals._fisher": {"_expected_z": expected_z, "_from_expected_z": from_expected_z}
    | _records(Fisher="fisher_z"),
    "intervals._from_zero": _records(FromZero="beta_product_from_zero"),
    "intervals._mcnemar": {"_MeldedLimits": MeldedLimits} | _records(McNemar="mcnemar"),
    "intervals._normal": _records(RobustT="robust_t"),
    "intervals._onset": _records(Onset="beta_product_onset"),
    "intervals._order": _records(Order="order_statistics"),
    "intervals._permutation": _records(Formula="formula", Permutation="permutation", Instead="inner"),
    "intervals._pivot_limits": {
        "Calibration": NullDistribution,
        "PivotLimits": _changed(InvertedLimits, partial(rename, calibrations="null_distributions")),
    },
    "intervals._restricted_wild": _records(RestrictedWild="restricted_wild"),
    "intervals._series": _records(Series="+"),
    "intervals._simultaneous": moved(BonferroniLimits)
    | _records(Largest="permutation", LargestOrFormula="permutation+formula"),
    "intervals._stratified": _records(Stratified="stratified_t", StretchedT="rescaled_t"),
    "intervals._wider": _records(Wider="+", Under="inner"),
    "models._metrics.bounded": _records(
        Exact="binomial", Effective="effective_binomial", Coupled="effective_binomial"
    ),
    "models._metrics.labels": _records(_OnTheSameRows="binomial"),
    "models._metrics.losses": _records(_WithinBounds="studentized_loss", _OneMoreMiss="one_more_miss"),
    "models._metrics.ranks": {"_Against": ScorePairs},
    "resamplers._onset": moved(OnsetResampler),
}
