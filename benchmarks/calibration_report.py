"""Make the manual's tables and plot from calibration.csv.

python benchmarks/calibration_report.py
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

DOCS = Path(__file__).parents[1] / "docs"
DISCRETE = "rounded|rating|binary|whole numbers"


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def judge(table):
    """Mark each default that rejects a true null too often, or needlessly seldom."""
    small = table["n"] < 30
    beyond_follow_up = table["data"].str.contains("follow-up") & (table["target"] == "third quartile")
    may_be_cautious = small | table["data"].str.contains(DISCRETE) | beyond_follow_up
    high = table["rate"] > np.where(small, 0.075, 0.065)
    return table.assign(
        missed=(table["method"] == "default") & (high | (table["rate"] < 0.025) & ~may_be_cautious)
    )


def cell(row):
    if pd.isna(row.rate):
        return "always failed"
    rate = f"**{row.rate:.4f}**" if row.missed else f"{row.rate:.3f}"
    power = "-" if pd.isna(row.power) else f"{row.power:.2f}"
    return f"{rate} / {power} / {row.width:.3g}".replace("nan", "-") + (
        f" ({row.n_failed} failed)" if row.n_failed else ""
    )


def full_tables(table):
    text = ""
    for design, rows in table.groupby("design", sort=False):
        unit = "{} clusters" if design == "clusters" else "n = {}"
        header = ["Data", "Target", "Method", *map(unit.format, rows["n"].unique())]
        lines = rows.groupby(["data", "target", "method"], sort=False)
        text += f"\n## {design.capitalize()}\n\n" + markdown(
            header, [[*key, *map(cell, line.itertuples())] for key, line in lines]
        )
    return text


def misses(table):
    defaults, missed = table[table["method"] == "default"], table[table["missed"]]
    rows = [
        [*key, "; ".join(f"{row.rate:.4f} at {row.n}" for row in line.itertuples())]
        for key, line in missed.groupby(["design", "data", "target"], sort=False)
    ]
    count = f"{len(defaults) - len(missed)} of the {len(defaults)} cells meet it. These do not:\n\n"
    return count + markdown(["Design", "Data", "Target", "Rate, at n"], rows)


def plot(table):
    """Each other method beside the default, on the cells where both ran, at the smallest size and above."""
    keys = ["design", "data", "n", "target"]
    defaults = table[table["method"] == "default"].set_index(keys)["rate"]
    others = table[table["method"] != "default"].join(defaults.rename("default"), on=keys)
    family = others["target"].replace(
        dict.fromkeys(["first quartile", "median", "third quartile"], "quantile")
    )
    groups = others.groupby([others["design"], family, "method"], sort=False)
    figure, ax = plt.subplots(figsize=(8.5, 1.2 + 0.36 * len(groups)), layout="constrained")
    for i, (_, rows) in enumerate(groups):
        for column, shift, colour, label in (
            ("default", -0.16, "#1f5f9c", "skboot's default"),
            ("rate", 0.16, "#e08214", "the method named"),
        ):
            ax.plot(
                rows[column].clip(upper=0.3),
                np.full(len(rows), i + shift),
                "o",
                color=colour,
                markersize=4,
                alpha=0.6,
                label=None if i else label,
            )
    ax.axvline(0.05, color="#c8402f", linestyle=":", label="nominal 0.05")
    ax.set_yticks(
        range(len(groups)),
        [f"{design}, {target}: {method}" for (design, target, method), _ in groups],
        fontsize="small",
    )
    ax.set(
        xlabel="rejection rate of a true null, one dot a cell (0.30 stands for more)",
        ylim=(len(groups) - 0.5, -0.5),
    )
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize="small")
    return figure


if __name__ == "__main__":
    results = judge(pd.read_csv(Path(__file__).with_name("calibration.csv")))
    (DOCS / "_tables/calibration.md").write_text(full_tables(results), "utf-8")
    (DOCS / "_tables/misses.md").write_text(misses(results), "utf-8")
    plot(results).savefig(DOCS / "calibration.png", dpi=110)
