"""Three cases in which the bootstrap misleads: a maximum, dependent rows, and an outlier."""

import warnings

import numpy as np
from scipy import signal

from skboot import BlockResampler, Bootstrap

rng = np.random.default_rng(0)

with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    maximum = Bootstrap(np.max, interval="percentile", random_state=0).fit(rng.uniform(0, 1, 50))
low, high = maximum.confidence_interval()
print(f"The end of Uniform(0, 1) is 1, but no resample passes the largest value: ({low:.3f}, {high:.3f}).")
print(f"  skboot warns: {caught[0].message}")

series = signal.lfilter([1], [1, -0.8], rng.normal(size=400))
rows, blocks = (Bootstrap(resampler=r, random_state=0).fit(series) for r in (None, BlockResampler()))
print(f"The mean of this dependent series has a standard error of {1 / 0.2 / 400**0.5:.2f}.")
print(f"  Single rows give {rows.standard_error_:.2f}, and blocks {blocks.standard_error_:.2f}.")
print("  Nothing warns here: only you know whether the rows are in time order.")

clean = rng.normal(10, 1, 20)
print("One outlier takes over the interval of the mean, and hardly moves that of the median.")
for statistic in ("mean", "median"):
    for name, x in (("without", clean), ("with", np.append(clean, 100))):
        low, high = Bootstrap(statistic, random_state=0).fit(x).confidence_interval()
        print(f"  {statistic} {name} it: ({low:.1f}, {high:.1f})")
