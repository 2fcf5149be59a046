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
from ._resampler import Resampler as Resampler
from ._row_resampler import RowResampler as RowResampler

__all__ = [
    "BanksResampler",
    "BayesianResampler",
    "BetaProductResampler",
    "BlockResampler",
    "CopulaResampler",
    "EfronResampler",
    "KernelResampler",
    "ParametricResampler",
    "PermutationResampler",
]
