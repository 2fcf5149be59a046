"""The forms in which a block of b resamples passes from a resampler to a statistic.

================  =========================================================================
order_statistics  an `OrderStatistics`, from which the statistic draws only the ranks it needs
curves            `Curves`: b survival curves
counts            (b, n) integers: how often each original row was drawn
cluster_counts    (b, clusters) integers: how often each cluster was drawn
weights           (b, n) positive weights on the original rows, each vector summing to n
values            (k, b, size) floats; the reader may overwrite them
rows              (b, size) positions of original rows
signs             (b, n) of -1 and 1, one for each original row
samples           an iterator of `Sample`, for resamples of unequal size or with their own events
================  =========================================================================

A resampler offers a form through `as_<form>`, and a statistic reads it through `from_<form>`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .curves import Curves


@dataclass(frozen=True)
class OrderStatistics:
    """`count` resamples of `size` independent draws from a quantile function, not yet drawn."""

    ppf: Callable[[np.ndarray], np.ndarray]
    rng: np.random.Generator
    count: int
    size: int

    def at(self, ranks: np.ndarray) -> np.ndarray:
        """Draw the values of these increasing ranks, counted from 0, as a (ranks, count) array."""
        # Uniform order statistics are the partial sums of exponential gaps, divided by their total.
        edges = [-1, *ranks.tolist(), self.size]
        sums = np.empty((len(ranks) + 1, self.count))
        for i, row in enumerate(sums):
            self.rng.standard_gamma(edges[i + 1] - edges[i], out=row)
            if i:
                row += sums[i - 1]
        return self.ppf(sums[:-1] / sums[-1])


@dataclass(frozen=True)
class Population:
    """What is known in closed form about the distribution that a smoothed or parametric scheme samples."""

    ppf: Callable[[np.ndarray], np.ndarray] | None = None
    mean: np.ndarray | None = None  # (k,)
    covariance: np.ndarray | None = None  # (k, k)
    curve: Curves | None = None
