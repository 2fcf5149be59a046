"""All that knows of fitted models: their input, refits and residuals."""

from ._bootstrap_split import BootstrapSplit
from ._model_bootstrap import ModelBootstrap

__all__ = ["BootstrapSplit", "ModelBootstrap"]
