"""The mean of a simulated autoregressive series, by three kinds of blocks."""

import numpy as np
from scipy import signal

from skboot import BlockResampler, Bootstrap

n, phi = 500, 0.6
series = signal.lfilter([1], [1, -phi], np.random.default_rng(0).normal(size=n))
print(f"standard error of the mean in theory: {1 / (1 - phi) / np.sqrt(n):.3f}")
for kind in ("stationary", "moving", "circular"):
    result = Bootstrap("mean", resampler=BlockResampler(kind), random_state=0).fit(series)
    print(f"{kind} blocks of length {result.resampler_.block_length_:.1f}: {result.standard_error_:.3f}")
