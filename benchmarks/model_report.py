"""Judge the rows of the calibration study that are about regression and metrics."""

from tables import markdown

TABLES = {"statsmodels": "slopes", "percentile": "metrics"}  # by the rival, which no other design has


def concerned(table):
    return table["formula"].isin(TABLES)


def tables(table):
    found = {}
    for name, part in table.groupby(table["formula"].map(TABLES)):
        rows, missed = [], []
        for target, some in part.groupby("target", sort=False):
            rates, theirs, timed = some["rate 0.05"], some["formula rate"], some[some["power"].notna()]
            met = rates <= (0.08 if target.startswith("least squares") else 0.075)
            label = target.capitalize() if name == "slopes" else "`{}`{}{}".format(*target.partition(","))
            rows.append(
                [
                    label,
                    f"{met.sum()} of {len(some)}",
                    " / ".join(f"{rates.quantile(q):.3f}" for q in (0, 0.5, 1)),
                    f"{theirs.median():.3f} / {theirs.max():.3f}",
                    f"{timed['power'].mean():.2f} / {timed['rival power'].mean():.2f}" if len(timed) else "",
                ]
            )
            failed = some[~met]
            missed += [
                f"- {label}: {r:.3f}, for {d}.\n"
                for r, d in zip(failed["rate 0.05"], failed["data"], strict=True)
            ]
        header = ["Target", "Meet the goal", "Lowest / median / highest rate"]
        text = markdown(
            [*header, f"{part['formula'].iloc[0]}: median / highest", "Power, ours / theirs"], rows
        )
        found[name] = text + ("\nThese miss their goal:\n\n" + "".join(missed) if missed else "")
    return found
