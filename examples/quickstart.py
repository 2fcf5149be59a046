"""Test a median, and compare the medians of two censored groups."""

from lifelines.datasets import load_leukemia

from skboot import BanksResampler, EfronResampler, QuantileTest, TwoSampleTest
from skboot.datasets import load_flow_rates

print("Is the median yearly maximum flow 5400?")
for resampler in (EfronResampler(), BanksResampler()):
    test = QuantileTest(q=0.5, null_value=5400, resampler=resampler, interval="percentile", random_state=0)
    low, high = test.fit(load_flow_rates()).confidence_interval(0.90)
    print(f"  {resampler}: {test.score():.0f}, 90% interval ({low:.0f}, {high:.0f}), p = {test.pvalue():.2f}")

print("Do remissions last as long on placebo (Rx = 1) as on treatment (Rx = 0)? Medians in weeks:")
trial = load_leukemia()
test = TwoSampleTest("median", random_state=0).fit(trial["t"], trial["Rx"], event=trial["status"])
print(test.summary()[["group", "reference", "estimate", "low", "high", "pvalue", "resampler"]].to_string())
print("The lower limit is infinite because the treated group's median may lie beyond the end of follow-up.")
