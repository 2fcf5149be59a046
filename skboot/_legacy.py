"""The one place that knows older pickles and paths.

Only the package's `__init__` imports this. It makes the old module names resolve, and turns the attributes
that format 1 stored into those of today. tests/releases checks it against the released code itself.
"""

import sys
from collections.abc import Iterator
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from . import estimators, models, resamplers
from ._common import pickling
from ._common.distributions import RandomVariable
from ._common.seeds import draw_indices
from ._data.batch import Batch
from ._data.forms import Population
from ._data.risk import RiskTable
from ._data.sample import Labels, Layout, Sample
from ._engine.replicate import Plan, replicate
from ._engine.runs import ContrastRun, Run, SampleRun
from ._engine.standard_errors import ErrorMethod
from .intervals._limits import LevelMap, OrderLimits, SymmetricLimits
from .models._model_data import ModelData
from .models._refit import Refit
from .models._signs import SignResampler
from .results import ConfidenceInterval, IntervalResult, NullResult, Result, completed
from .statistics import Quantile, RestrictedMean, Statistic, SurvivalAt
from .statistics._callable import Function
from .statistics._handover import Handover


def install() -> None:
    pickling.UPGRADES[1] = _upgrade_format_1
    for path, names in _FORMAT_1_PATHS.items():
        path = f"{__package__}.{path}"
        if path not in sys.modules:
            parent, _, child = path.rpartition(".")
            sys.modules[path] = ModuleType(path)
            setattr(sys.modules[parent], child, sys.modules[path])
        vars(sys.modules[path]).update(names)
    estimators.__all__.append("ModelBootstrap")
    resamplers.__all__.append("BootstrapSplit")


# The first release's recipe for a resampler, whose hooks had underscores.


class _Stream:
    def __init__(self, rng: np.random.Generator) -> None:
        self.rng, self.n_redrawn = rng, 0

    def indices(self, n: int, count: int, size: int) -> np.ndarray:
        return draw_indices(self.rng, n, count, size)


class _Resampler(resamplers.Resampler):
    _honours: tuple[str, ...] = ()
    _independent_draws = True
    _draw_values: Any

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls.honours, cls.independent_rows = cls._honours, cls._independent_draws

    def prepare(self, sample: Sample) -> None:
        self._prepare(sample)

    def population(self) -> Population | None:
        return self._population()

    def as_values(self, rng: np.random.Generator, count: int, size: int) -> np.ndarray:
        return self._with_stream(self._draw_values, rng, count, size)

    def _prepare(self, sample: Sample) -> None:
        pass

    def _population(self) -> Population | None:
        return None

    def _with_stream(self, draw: Any, rng: np.random.Generator, count: int, size: int) -> np.ndarray:
        stream = _Stream(rng)
        drawn = draw(stream, count, size)
        self._n_redrawn += stream.n_redrawn
        return drawn


class _RowResampler(_Resampler, resamplers.RowResampler):
    _draw_rows: Any

    def as_rows(self, rng: np.random.Generator, count: int, size: int) -> np.ndarray:
        return self._with_stream(self._draw_rows, rng, count, size)

    def as_values(self, rng: np.random.Generator, count: int, size: int) -> np.ndarray:
        return resamplers.RowResampler.as_values(self, rng, count, size)


# Pickles of format 1.


class _Record(SimpleNamespace):
    """Holds the attributes of an object whose class is gone, until the estimator around it is opened."""


class _ModeRecord(_Record):
    pass


class _Format1Run(SampleRun):
    """Format 1 stored too little to round its replicates outward, and drew them again for that."""

    def round_outward(self) -> Batch:
        rounded = self.statistic.round_outward(replicate(self.resampler, self.statistic, self.plan)[0])
        return super().round_outward() if rounded is None else rounded


def _upgrade_format_1(opened: Any, state: dict[str, Any]) -> dict[str, Any]:
    if isinstance(opened, estimators.TwoSampleTest):
        state["adjust_for_strata"] = False
    if isinstance(opened, resamplers.EfronResampler) and "_data" in state:
        del state["_clusters"]
        state["_unit_strata"] = None if state.pop("_strata") is None else state["_data"].unit_strata()
    if "_analysis" in state:
        analysis = state.pop("_analysis")
        results = list(_results(analysis))
        state["_results"] = completed(results, state.pop("_level"), state["_data"], analysis.resampler)
    elif isinstance(opened, Run):
        _rename(state, calculator="statistic")
        if "_other" in state:
            state["plan"] = state["_other"].plan
    elif isinstance(opened, Statistic):
        _upgrade_statistic(opened, state)
    elif type(opened).__module__.startswith(f"{__package__}.simulation"):
        _rename(state, _labels="labels")
    return state


def _upgrade_statistic(opened: Statistic, state: dict[str, Any]) -> None:
    if "sample" not in state:  # it holds the user's parameters and no more
        return
    _rename(state, _parts="parts")
    if isinstance(opened, Quantile):
        state |= vars(Quantile(list(state["levels"]), state["method"], state.pop("rule")).configured())
    elif isinstance(opened, SurvivalAt | RestrictedMean):
        del state["time"]
        state |= vars(type(opened)(state.pop("_given")).configured())
    elif isinstance(opened, Function):
        state["_handover"] = Handover(
            each_stratum=state["n_samples"] > 1, with_roles=state.pop("_with_roles")
        )
    elif isinstance(opened, Refit):
        _rename(state, _observed="observed", _statistic="function")
        del state["_unseeded"]


def _results(analysis: _Record) -> Iterator[Result]:
    for old in analysis.findings:
        # Each was one value for all hypotheses, or a list that repeated it.
        details = tuple((name, v[0] if isinstance(v, list) else v) for name, v in analysis.context.items())
        kept = ("variable", "statistic", "timed", "null", "alternative", "condition")
        fields: dict[str, Any] = {name: getattr(old, name) for name in kept}
        fields |= {"point": old.estimate, "details": details, "drawn": old.batch, "redrawn": old.n_redrawn}
        if hasattr(old, "evidence"):
            run, index = old.evidence.source, old.evidence.index
            if isinstance(old.inversion, OrderLimits):
                old.inversion.bounds = run.bounds
            yield IntervalResult(**fields, run=run, index=index, method=old.interval, ends=old.inversion)
        else:
            counts = "number of modes" if isinstance(old, _ModeRecord) else ""
            yield NullResult(**fields, observed=old.observed, exact=old.exact, counts=counts)


def _rename(state: dict[str, Any], **names: str) -> None:
    state.update({new: state.pop(old) for old, new in names.items() if old in state})


def _moved(*classes: type) -> dict[str, type]:
    return {kind.__name__: kind for kind in classes}


_FORMAT_1_PATHS: dict[str, dict[str, type]] = {
    "_curves": _moved(RiskTable),
    "_distributions": {"_RandomVariable": RandomVariable},
    "_engine": _moved(Plan),
    "_errors": _moved(ErrorMethod),
    "_forms": _moved(Batch, Population),
    "_model_data": _moved(ModelData),
    "_runs": {"Run": _Format1Run, "Contrast": ContrastRun},
    "_sample": _moved(Labels, Layout, Sample),
    "estimators": _moved(models.ModelBootstrap),
    "estimators._analysis": {"Analysis": _Record},
    "estimators._correlation": _moved(estimators.CorrelationTest),
    "estimators._findings": {"IntervalFinding": _Record, "NullFinding": _Record} | _moved(ConfidenceInterval),
    "estimators._model_bootstrap": _moved(models.ModelBootstrap),
    "estimators._monte_carlo": _moved(estimators.MonteCarloTest),
    "estimators._one_statistic": _moved(estimators.BootstrapTest),
    "estimators._permutation": _moved(estimators.PermutationTest),
    "estimators._quantile": _moved(estimators.QuantileTest),
    "estimators._quantile_count": _moved(estimators.QuantileCountTest),
    "estimators._two_sample": _moved(estimators.TwoSampleTest),
    "estimators._unimodality": {"_ModeFinding": _ModeRecord} | _moved(estimators.UnimodalityTest),
    "intervals._base": {"Evidence": _Record},
    "intervals._inversion": {"OrderInversion": OrderLimits, "SymmetricInversion": SymmetricLimits}
    | _moved(LevelMap),
    "resamplers": _moved(models.BootstrapSplit),
    "resamplers._base": {"Resampler": _Resampler},
    "resamplers._rows": {"RowResampler": _RowResampler},
    "resamplers._split": _moved(models.BootstrapSplit),
    "resamplers._wild": _moved(SignResampler),
    "statistics._model": _moved(Refit),
    "statistics._quantile": {"QuantileCalculator": Quantile},
    "statistics._survival": {"_Height": SurvivalAt, "_Area": RestrictedMean},
}
