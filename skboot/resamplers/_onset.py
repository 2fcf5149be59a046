"""The beta product for lifetimes whose events begin well after time 0."""

from dataclasses import replace

import numpy as np

from .._data.curves import LinearCurves
from ._beta_product import BetaProductResampler

_FIRST_EVENTS = 4  # how many show the shape of the onset


class OnsetResampler(BetaProductResampler):
    """The curves stay at 1 for a while, and only then slope down to the first event.

    If the distribution begins like t ** k, what lies below the first event t has the mean t k / (k + 1). The
    slope starts so as to give that mean, with Hill's estimate of k.
    """

    def _curves(self, factors: np.ndarray, spare: np.ndarray) -> LinearCurves:
        curves, first = super()._curves(factors, spare), self.times_[:_FIRST_EVENTS]
        if len(first) < 2 or first[0] == 0:
            return curves
        inverse_k = np.log(first[-1] / first[:-1]).mean()
        onset = first[0] * max(1 - inverse_k, 0) / (1 + inverse_k)
        survival = np.column_stack([np.ones(len(spare)), curves.survival])
        return replace(curves, times=np.append(onset, curves.times), survival=survival)
