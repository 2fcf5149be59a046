"""Smoothed and classical bootstrap tests for small and censored samples."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from . import _legacy, datasets, exceptions, intervals
from .estimators import (
    Bootstrap,
    BootstrapTest,
    CorrelationTest,
    FactorialTest,
    LogRankTest,
    MonteCarloTest,
    MultiSampleTest,
    PairedTest,
    PermutationTest,
    QuantileCountTest,
    QuantileTest,
    SurvivalCurve,
    TwoSampleTest,
    UnimodalityTest,
)
from .models import BootstrapSplit, MetricBootstrap, ModelBootstrap, ValidationBootstrap
from .resamplers import (
    BanksResampler,
    BayesianResampler,
    BetaProductResampler,
    BlockResampler,
    CopulaResampler,
    EfronResampler,
    KernelResampler,
    ParametricResampler,
    PermutationResampler,
)
from .results import Result
from .statistics import CumulativeIncidence, Quantile, RestrictedMean, SurvivalAt

__version__ = "0.3.0"

__all__ = [
    "BanksResampler",
    "BayesianResampler",
    "BetaProductResampler",
    "BlockResampler",
    "Bootstrap",
    "BootstrapSplit",
    "BootstrapTest",
    "CopulaResampler",
    "CorrelationTest",
    "CumulativeIncidence",
    "EfronResampler",
    "FactorialTest",
    "KernelResampler",
    "LogRankTest",
    "MetricBootstrap",
    "ModelBootstrap",
    "MonteCarloTest",
    "MultiSampleTest",
    "PairedTest",
    "ParametricResampler",
    "PermutationResampler",
    "PermutationTest",
    "Quantile",
    "QuantileCountTest",
    "QuantileTest",
    "RestrictedMean",
    "Result",
    "SurvivalAt",
    "SurvivalCurve",
    "TwoSampleTest",
    "UnimodalityTest",
    "ValidationBootstrap",
    "datasets",
    "exceptions",
    "intervals",
]

_legacy.install()


def __getattr__(name: str) -> _ModuleType:
    # These load on first use, so that importing skboot does not import matplotlib.
    if name in ("plotting", "simulation"):
        return _import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
