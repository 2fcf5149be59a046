"""Test a correlation of 0.4 under the four bivariate schemes, and under the default."""

import pandas as pd

from skboot import CopulaResampler, CorrelationTest, EfronResampler, KernelResampler
from skboot.datasets import load_law_school

methods = {
    "Efron": (EfronResampler(), "percentile"),
    "uniform kernel": (KernelResampler(), "percentile"),
    "normal copula": (CopulaResampler("normal"), "percentile"),
    "kernel copula": (CopulaResampler("kernel"), "percentile"),
    "default": (None, "auto"),
}
for statistic in ("pearson", "kendall"):
    rows = {}
    for name, (resampler, interval) in methods.items():
        test = CorrelationTest(statistic, 0.4, resampler=resampler, interval=interval, random_state=0)
        rows[name] = test.fit(load_law_school()).summary().iloc[0]
    table = pd.DataFrame(rows.values(), index=list(rows))
    print(statistic, table[["estimate", "low", "high", "pvalue", "interval"]].round(3), sep="\n")
