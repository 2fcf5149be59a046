"""Judge the rows of the calibration study that are about survival analysis."""

from tables import markdown

DESIGNS = ("log rank", "bands", "delayed entry", "incidence")
GOALS = {"log-rank, equal censoring": (0.04, 0.06), "simultaneous band": (0, 0.065)}  # otherwise at most 0.07


def tables(table):
    rows, missed = [], []
    for target, some in table.groupby("target"):
        rates, theirs = some["rate 0.05"], some["formula rate"].dropna()
        met, timed = rates.between(*GOALS.get(target, (0, 0.07))), some[some["power"].notna()]
        rows.append(
            [
                target.capitalize(),
                len(some),
                met.sum(),
                " / ".join(f"{rates.quantile(q):.3f}" for q in (0, 0.5, 1)),
                f"{theirs.median():.3f} / {theirs.max():.3f}" if len(theirs) else "",
                f"{timed['power'].mean():.2f} / {timed['rival power'].mean():.2f}" if len(timed) else "",
            ]
        )
        failed = some[~met].sort_values("n")
        if len(failed):
            figures = (f"{r:.4f} (n = {n})" for r, n in zip(failed["rate 0.05"], failed["n"], strict=True))
            missed.append(f"- {target.capitalize()}: {'; '.join(figures)}.\n")
    header = ["Target", "Scenarios", "Meet the goal", "Lowest / median / highest rate"]
    text = markdown([*header, "lifelines: median / highest", "Power, ours / lifelines'"], rows)
    return {"survival": text + ("\nThese miss their goal:\n\n" + "".join(missed) if missed else "")}
