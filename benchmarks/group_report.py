"""Judge the rows of the calibration study that are about groups and pairs."""

import numpy as np
import pandas as pd
from tables import markdown

BAND, BOUND, FAMILY_BOUND = (0.04, 0.06), 0.075, 0.065
KINDS = {
    "alike": "Alike",
    "unequal": "Unequal, no effect",
    "effect": "A true effect",
    "discrete": "Discrete data",
    "unreached": "Target out of reach",
    "skewed": "Means of skewed data, not alike",
}


def judge(table):
    """The goal for alike groups is a band, and otherwise a bound."""
    apart = [table["skewed"], table["unreached"] > 0.25, table["discrete"]]
    kind = np.select(
        [np.asarray(rows, dtype=bool) for rows in apart], ["skewed", "unreached", "discrete"], table["groups"]
    )
    rate, bound = table["rate 0.05"], np.where(table["design"] == "many groups", FAMILY_BOUND, BOUND)
    met = np.where(kind == "alike", rate.between(*BAND), rate <= bound)
    return table.assign(kind=pd.Categorical(kind, list(KINDS)).rename_categories(KINDS), met=met)


def overview(table):
    rows = []
    for design, part in table.groupby("design", sort=False):
        for kind, some in part.groupby("kind", observed=True):
            rates = " / ".join(f"{some['rate 0.05'].quantile(q):.3f}" for q in (0, 0.5, 1))
            tail, small = some[["above 0.05", "below 0.05"]].max(axis=None), some["rate 0.01"].max()
            rows.append(
                [
                    design.capitalize(),
                    kind,
                    len(some),
                    some["met"].sum(),
                    rates,
                    f"{tail:.3f}",
                    f"{small:.3f}",
                ]
            )
    header = ["Design", "Groups", "Scenarios", "Meet the goal", "Lowest / median / highest at 0.05"]
    text = markdown([*header, "Highest tail", "Highest at 0.01"], rows)
    overall = table["overall rate"].dropna() if "overall rate" in table else []
    if len(overall):
        text += (
            f"\nIn the {len(overall)} scenarios of several groups without an effect, the overall p-value "
            f"has a median rate of {overall.median():.3f}, and a highest of {overall.max():.3f}.\n"
        )
    return text


def against_scipy(table):
    """`kruskal` is set against the overall test, and the others against the comparisons."""
    table = table[table["formula"].notna()]
    own = table["rate 0.05"].mask(table["formula"] == "kruskal", table.get("overall rate"))
    table, rows = table.assign(own=own, target=table["target"].str.removesuffix(", ratio")), []
    for (rival, target), some in table.groupby(["formula", "target"]):
        highest = f"{some['own'].max():.3f} / {some['formula rate'].max():.3f}"
        timed = some[some["power"].notna()]
        power = f"{timed['power'].mean():.2f} / {timed['rival power'].mean():.2f}" if len(timed) else ""
        rows.append([f"`{rival}`", target, len(some), highest, power])
    return markdown(
        ["scipy's test", "Our target", "Scenarios", "Highest rate, ours / scipy's", "Power, ours / scipy's"],
        rows,
    )


def misses(table):
    rows = []
    for key, some in (
        table[~table["met"]].sort_values("n").groupby(["design", "kind", "target"], observed=True)
    ):
        rows.append(
            [*key, "; ".join(f"{r:.4f} (n = {n})" for r, n in zip(some["rate 0.05"], some["n"], strict=True))]
        )
    return markdown(["Design", "Groups", "Target", "Rate at 0.05, and the smallest group"], rows)


def tables(table):
    judged = judge(table)
    return {
        "groups": overview(judged),
        "groups_scipy": against_scipy(judged),
        "groups_misses": misses(judged),
    }
