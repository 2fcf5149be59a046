"""Estimators: a resampler, a statistic and an interval, with a null hypothesis."""

from ._bootstrap import Bootstrap
from ._correlation import CorrelationTest
from ._model_bootstrap import ModelBootstrap
from ._monte_carlo import MonteCarloTest
from ._one_statistic import BootstrapTest
from ._permutation import PermutationTest
from ._quantile import QuantileTest
from ._quantile_count import QuantileCountTest
from ._two_sample import TwoSampleTest
from ._unimodality import UnimodalityTest

__all__ = [
    "Bootstrap",
    "BootstrapTest",
    "CorrelationTest",
    "ModelBootstrap",
    "MonteCarloTest",
    "PermutationTest",
    "QuantileCountTest",
    "QuantileTest",
    "TwoSampleTest",
    "UnimodalityTest",
]
