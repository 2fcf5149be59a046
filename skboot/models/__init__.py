"""All that knows of fitted models: their input, refits, residuals and metrics."""

from ._bootstrap_split import BootstrapSplit
from ._metric_bootstrap import MetricBootstrap
from ._model_bootstrap import ModelBootstrap
from ._validation_bootstrap import ValidationBootstrap

__all__ = ["BootstrapSplit", "MetricBootstrap", "ModelBootstrap", "ValidationBootstrap"]
