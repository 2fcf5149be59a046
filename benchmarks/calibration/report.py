"""Judge a table of the calibration study.

python benchmarks/calibration/report.py              # remake the manual's tables and picture
python benchmarks/calibration/report.py table.csv    # print the tables of another run
"""

import json
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

DOCS = Path(__file__).parents[2] / "docs"
USUAL, BOUND, GAP = 0.07, 0.09, 0.03
_KINDS = {
    "Selection among many columns": "on the best",
    "Trees and nearest neighbours": "tree|forest|neighbours",
}


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def read(path):
    """The scenarios that were measured, and how many were refused nearly always."""
    table = pd.read_csv(path).fillna({"apart": "", "rules": ""})
    return table[table["rate"].notna()], int(table["rate"].isna().sum())


def by_rule(table):
    """A row for each scenario and each rule that it followed."""
    return table.assign(rule=table["rules"].str.split(" | ", regex=False)).explode("rule")


def _rates(rows):
    rates, sides = rows["rate"], rows.loc[rows["alternative"] == "two-sided", ["above", "below"]]
    tail = sides[(sides["below"] > 0) & (sides["above"] > 0)].max(axis=None)
    counts = len(rows), (rates <= USUAL).sum(), (rates > BOUND).sum()
    return [*counts, f"{rates.median():.3f} / {rates.max():.3f}", f"{tail:.3f}" if tail > 0 else ""]


def _power(rows):
    timed = rows[rows["power"].notna()]
    return f"{timed['power'].mean():.2f} / {timed['rival power'].mean():.2f}" if len(timed) else ""


def overview(table, n_refused):
    counted, apart = table[table["apart"] == ""], table[table["apart"] != ""]
    parts = [(design.capitalize(), rows) for design, rows in counted.groupby("design", sort=False)]
    parts += [
        ("**All of these**", counted),
        ("Of them, discrete data", counted[counted["discrete"]]),
        ("Of them, fewer than five units in a group", counted[counted["n"] < 5]),
        ("Of them, one-sided", counted[counted["alternative"] != "two-sided"]),
        *((f"Apart: {kind}", rows) for kind, rows in apart.groupby("apart")),
    ]
    header = [
        "Design",
        "Scenarios",
        f"At most {USUAL}",
        f"Above {BOUND}",
        "Median / highest rate",
        "Highest tail",
    ]
    text = markdown(
        [*header, "Power / the rival's"], [[name, *_rates(rows), _power(rows)] for name, rows in parts]
    )
    small = counted["rate at 0.01"]
    return (
        f"{text}\nAt the level 0.01 the median rate is {small.median():.3f}, and the highest "
        f"{small.max():.3f}. {n_refused} more scenarios have no rate, since over four in five of their data "
        "sets were refused.\n"
    )


def rivals(table):
    """Ours is the screened rate here, which comes from the same data sets as theirs."""
    counted, rows = table[table["apart"] == ""], []
    parts = [("Percentile interval", counted.dropna(subset="percentile rate"), "percentile rate")]
    more = [
        row | {"formula": name, "formula rate": rate}
        for row in counted.dropna(subset="more rates").to_dict("records")
        for name, rate in json.loads(row["more rates"]).items()
    ]
    each = pd.concat([counted, pd.DataFrame(more)])
    parts += [(name, some, "formula rate") for name, some in each.groupby("formula")]
    for name, some, column in parts:
        both = some["screened rate"], some[column]
        rows.append(
            [
                name,
                len(some),
                " / ".join(str((r > BOUND).sum()) for r in both),
                " / ".join(f"{r.max():.2f}" for r in both),
            ]
        )
    levels = markdown(["Rival", "Scenarios", f"Above {BOUND}, ours / theirs", "Highest, ours / theirs"], rows)
    powers = [[name, len(some), _power(some)] for name, some in counted.groupby("rival")]
    return levels + "\n" + markdown(["Best valid rival", "Scenarios", "Power, ours / theirs"], powers)


def rules(table):
    rows = []
    for rule, some in by_rule(table).query("rule != 'band'").groupby("rule"):
        counted = some[some["apart"] == ""]
        timed = some[some["power"].notna()]
        gap = (timed["rival power"] - timed["power"]).mean()
        highest = f"{counted['rate'].max():.3f}" if len(counted) else ""
        power = f"**{_power(some)}**" if gap > GAP else _power(some)
        *conditions, method = rule.split(" / ")
        rows.append(
            [
                "; ".join(c for c in conditions if c not in ("", "any")),
                f"`{method}`",
                len(some),
                highest,
                len(timed),
                power,
            ]
        )
    return markdown(
        ["If", "Method", "Scenarios", "Highest rate", "With a valid rival", "Power / the rival's"], rows
    )


def misses(table):
    rows = [
        [
            f"{row.rate:.3f}",
            f"`{row.call}`" + f", {row.alternative}" * (row.alternative != "two-sided"),
            row.n,
            row.data,
            row.apart,
        ]
        for row in table[table["rate"] > USUAL]
        .sort_values(["apart", "rate"], ascending=[True, False])
        .itertuples()
    ]
    return markdown(["Rate", "Call", "Fewest units", "Data", "Counted apart as"], rows)


def validation(table):
    """The AUCs of single pipelines, by the kind of model; and then the comparisons of equal ones."""
    aucs = table[table["design"].isin(["validated aucs", "validated noise"])]
    kinds = np.select(
        [aucs["design"] == "validated noise", *(aucs["call"].str.contains(word) for word in _KINDS.values())],
        ["Any, on pure noise", *_KINDS],
        "Linear",
    )
    rows = [
        [
            kind,
            len(some),
            *(
                "{:.3f} to {:.3f}".format(*some[name].agg(["min", "max"]))
                for name in ("apparent bias", "bias")
            ),
            f"{1 - some['rate'].max():.3f}",
            f"{some['width'].mean():.2f} / {some['percentile width'].mean():.2f}",
        ]
        for kind, some in aucs.groupby(kinds)
    ]
    header = [
        "Pipeline",
        "Scenarios",
        "Bias, apparent",
        "Bias, .632+",
        "Least coverage",
        "Width, ours / percentiles",
    ]
    equal = table[table["design"] == "equal pipelines"]
    timed = equal[equal["formula power"].notna()]
    return markdown(header, rows) + (
        f"\nTwo equally good pipelines differed at most {equal['rate'].max():.3f} of the time, in "
        f"{len(equal)} scenarios; by Nadeau and Bengio's corrected resampled t test, up to "
        f"{equal['formula rate'].max():.3f}. The mean power was {timed['power'].mean():.2f}, against that "
        f"test's {timed['formula power'].mean():.2f}.\n"
    )


def plot(table):
    designs = list(table["design"].unique())
    figure, ax = plt.subplots(figsize=(9, 11), layout="constrained")
    height = table["design"].map(designs.index) + np.random.default_rng(0).uniform(-0.3, 0.3, len(table))
    counted, discrete = table["apart"] == "", table["discrete"]
    layers = (
        (counted & ~discrete, "o", "#1f5f9c", "continuous data"),
        (counted & discrete, "s", "#3f9b6d", "discrete data"),
        (~counted, "x", "#e08214", "counted apart"),
    )
    for rows, marker, colour, label in layers:
        ax.plot(
            table["rate"][rows].clip(upper=0.15),
            height[rows],
            marker,
            color=colour,
            ms=3.5,
            alpha=0.7,
            label=label,
        )
    for rate, style, label in ((0.05, ":", "nominal"), (USUAL, "--", "goal"), (BOUND, "-", "bound")):
        ax.axvline(rate, color="0.3", linestyle=style, linewidth=1, label=label)
    ax.hlines(np.arange(len(designs) - 1) + 0.5, 0, 0.15, color="0.9", linewidth=0.8)
    ax.set(yticks=range(len(designs)), yticklabels=designs, ylim=(len(designs) - 0.5, -0.5))
    ax.set_xlabel("How often a true null is rejected at 0.05; the right edge stands for more")
    figure.legend(loc="outside upper center", ncols=6, frameon=False)
    return figure


def tables(table, n_refused):
    return {
        "calibration": overview(table, n_refused),
        "rivals": rivals(table),
        "by_rule": rules(table),
        "validation": validation(table),
        "misses": misses(table),
    }


if __name__ == "__main__":
    results, refused = read(sys.argv[1] if sys.argv[1:] else Path(__file__).with_name("results.csv"))
    if sys.argv[1:]:
        print(*tables(results, refused).values(), sep="\n")
    else:
        for name, text in tables(results, refused).items():
            (DOCS / f"_tables/{name}.md").write_text(text, "utf-8")
        plot(results).savefig(DOCS / "calibration.png", dpi=100)
