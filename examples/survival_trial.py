"""A trial from its data to a table and a figure.

The German Breast Cancer Study Group followed 686 women, with and without hormone therapy, until a recurrence
or death (Schumacher and others, 1994). lifelines ships the data. The figure goes to survival_trial.png.
"""

import pandas as pd
from lifelines import CoxPHFitter
from lifelines.datasets import load_gbsg2

from skboot import LogRankTest, ModelBootstrap, RestrictedMean, SurvivalAt, SurvivalCurve, TwoSampleTest

trial = load_gbsg2()
years, seen = (trial["time"] / 365.25).rename("years"), trial["cens"]
arm = trial["horTh"].map({"no": "control", "yes": "hormones"})

log_rank = LogRankTest(random_state=0).fit(years, arm, event=seen, strata=trial["menostat"])
print("Median years without recurrence", log_rank.by_group().drop(columns="observed").round(1), sep="\n")
print(f"Log-rank, stratified by menopause: chi-square {log_rank.score():.2f}, p = {log_rank.pvalue():.3f}\n")

rows = [
    TwoSampleTest(statistic, random_state=0).fit(years, arm, event=seen).summary()
    for statistic in (SurvivalAt([2, 5]), RestrictedMean(5))
]
cox = ModelBootstrap(CoxPHFitter(), formula="horTh + age + pnodes", n_resamples=999, random_state=0)
hormones = cox.fit(trial, years, event=seen).summary().iloc[:1]
rows.append(hormones.assign(statistic="log hazard ratio, for age and nodes"))
print(pd.concat(rows).set_index("statistic")[["estimate", "low", "high", "pvalue"]].round(3))

ax = SurvivalCurve(random_state=0).fit(years, arm, event=seen).plot()
ax.set(ylabel="recurrence-free survival", title=f"Stratified log-rank test: p = {log_rank.pvalue():.3f}")
ax.figure.savefig("survival_trial.png", dpi=200)
