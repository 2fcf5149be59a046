"""Limits that come from a formula, and so have no Monte Carlo error."""

import math
from dataclasses import dataclass

import numpy as np

from ._limits import SymmetricLimits
from ._scales import Scale


@dataclass(init=False)
class FormulaLimits(SymmetricLimits):
    """Student's limits, after Hall's cubic transformation for the skewness of the estimate."""

    skewness: float

    def __init__(self, middle: float, error: float, df: float, scale: Scale, skewness: float = 0.0) -> None:
        super().__init__(middle, error, df, scale, 0, False)
        self.skewness = skewness

    def tail_error(self, tail: float) -> float:
        return 0.0

    def _to_student(self, t: float) -> float:
        g = self.skewness
        return t if math.isinf(t) else t * (1 + g * t / 3 * (1 + g * t / 9)) + g / 6

    def _from_student(self, y: float) -> float:
        root = np.cbrt(1 + self.skewness * (y - self.skewness / 6))
        return float(3 * (y - self.skewness / 6) / (root * root + root + 1))
