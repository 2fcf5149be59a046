"""The mean of the differences within pairs."""

from typing import Any

import numpy as np

from ._moments import Mean


class MeanDifference(Mean):
    """`binary` says, by name, which variables hold zeros and ones under both conditions."""

    def __init__(self, name: str, binary: dict[Any, bool]) -> None:
        self.name, self.binary = name, binary
        if all(binary.values()):
            self.bounds = (-1.0, 1.0)

    def outcomes(self, index: int) -> np.ndarray | None:
        """Differences that happen to be 0 or 1 could also have been negative, so their mean is no share."""
        return None

    def is_between_shares(self, index: int) -> bool:
        return self.binary[self.sample.layout.names[index]]
