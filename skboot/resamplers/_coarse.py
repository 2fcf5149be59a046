"""The beta product for very many events."""

import numpy as np
from scipy import special

from .._data.design import MANY_ROWS
from .._data.sample import Sample
from ._beta_product import BetaProductResampler

_FINENESS = 100  # a stretch holds about one in so many of the events before it, or after it if fewer


class CoarseBetaProductResampler(BetaProductResampler):
    """Stretches of neighbouring events share one beta factor, which has the two moments of their product.

    The curve is then exact at the ends of the stretches, up to its shape, and straight between them.
    """

    def _prepare_column(self, sample: Sample) -> None:
        super()._prepare_column(sample)
        if sample.n <= MANY_ROWS or not len(self._knots):
            return
        stretches = np.floor(_FINENESS * special.logit((np.cumsum(self._beta) - 0.5) / self._beta.sum()))
        ends = np.flatnonzero(np.diff(stretches, append=np.inf))
        starts = np.append(0, ends[:-1] + 1)
        log_mean, log_spread = np.add.reduceat(self.log_moments(), starts, axis=1)
        total = np.expm1(-log_mean) / np.expm1(log_spread) - 1
        self._alpha, self._beta = total * np.exp(log_mean), total * -np.expm1(log_mean)
        self._knots, self._drops = self._knots[ends], np.arange(len(ends))
        self._last_knots = np.flatnonzero(np.diff(self._knots, append=np.inf))
        self.times_ = self._knots[self._last_knots]

    def log_moments(self) -> np.ndarray:
        """(2, knots) the logarithms of each factor's mean, and of its mean square over its squared mean."""
        alpha, beta = self._alpha, self._beta
        return np.array([-np.log1p(beta / alpha), np.log1p(beta / (alpha * (alpha + beta + 1)))])
