"""The beta product for lifetimes whose events begin well after time 0."""

import numpy as np

from ._beta_product import BetaProductResampler

_FIRST_EVENTS = 4  # how many show the shape of the onset


class OnsetResampler(BetaProductResampler):
    """The curves stay at 1 for a while, and only then slope down to the first event.

    If the distribution begins like t ** k, what lies below the first event t has the mean t k / (k + 1). The
    slope starts so as to give that mean, with Hill's estimate of k.
    """

    def _onset(self) -> float | None:
        first = self.times_[:_FIRST_EVENTS] - self._start
        if len(first) < 2 or first[0] == 0:
            return super()._onset()
        inverse_k = np.log(first[-1] / first[:-1]).mean()
        return self._start + first[0] * max(1 - inverse_k, 0) / (1 + inverse_k)
