"""Resamplers: objects that know how to draw."""

from ._banks import BanksResampler
from ._bayesian import BayesianResampler
from ._beta_product import BetaProductResampler
from ._block import BlockResampler
from ._copula import CopulaResampler
from ._efron import EfronResampler
from ._kernel import KernelResampler
from ._parametric import ParametricResampler
from ._permutation import PermutationResampler
from ._split import BootstrapSplit

__all__ = [
    "BanksResampler",
    "BayesianResampler",
    "BetaProductResampler",
    "BlockResampler",
    "BootstrapSplit",
    "CopulaResampler",
    "EfronResampler",
    "KernelResampler",
    "ParametricResampler",
    "PermutationResampler",
]
