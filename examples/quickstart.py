"""Test a median, and compare the medians of two censored groups."""

from lifelines.datasets import load_waltons

from skboot import QuantileTest, TwoSampleTest
from skboot.datasets import load_flow_rates

print(QuantileTest(q=0.5, null_value=5400, random_state=0).fit(load_flow_rates()), end="\n\n")

flies = load_waltons().rename(columns={"T": "days"})
print(TwoSampleTest("median", random_state=0).fit(flies["days"], flies["group"], event=flies["E"]))
