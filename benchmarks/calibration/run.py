"""Measure the error rates and the power of the defaults, on calls and data that are drawn at random.

    python benchmarks/calibration/run.py                      # the published study
    python benchmarks/calibration/run.py --seed 1 series      # one design, on other scenarios

Each finished scenario is kept in checkpoints/, and a run resumes from there; delete that folder after a
change to the library. A run with the published seed and size adds each design to results.csv as it ends.
"""

import argparse
import json
import time
import warnings
import zlib
from collections import Counter
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scenario import DESIGNS
from tqdm import tqdm

from skboot import _choice, _rules
from skboot.models import _rules as model_rules
from skboot.models._validation_bootstrap import METHODS as VALIDATIONS

for family in (
    "sample",
    "group",
    "unit",
    "survival",
    "model",
    "likelihood",
    "hazard",
    "metric",
    "validation",
    "null",
):
    import_module(f"{family}_designs")

PUBLISHED_SEED = 20261224  # Develop with any other.
N_SCREENED = 400  # data sets; a suspicious scenario then gets five times as many new ones
SUSPICIOUS = 0.06
FEWEST_SCENARIOS = 5  # for each rule
MOST_TURNS = 20  # through the designs, in search of them
COUNTS_FROM = 0.1  # the share of a scenario's data sets that a rule must decide
VALID, VALID_TAIL = 0.06, 0.04  # the most that a rival may reject
TABLE = Path(__file__).with_name("results.csv")


def all_rules():
    """Their names. Those of the tests that have one method each are the names of the methods."""
    tables = (
        _rules.RULES,
        _rules.FACTOR_RULES,
        model_rules.MODEL_RULES,
        model_rules.TERM_RULES,
        model_rules.METRIC_RULES,
    )
    return [
        *dict.fromkeys(rule.name for table in tables for rule in table.rules),
        *_rules.NULL_TESTS,
        *VALIDATIONS,
    ]


def draw_scenario(design, number, seed):
    """The scenario, and the generator for its data sets. Neither depends on the other designs."""
    rng = np.random.default_rng([seed, zlib.crc32(design.encode()), number])
    return DESIGNS[design][0](rng), rng


@contextmanager
def watching():
    """Yield a set that collects the names of the rules that are followed. A warning excuses no error."""
    followed, deciding = set(), _choice.Rules.deciding

    def watched(*arguments):
        if (rule := deciding(*arguments)) is not None:
            followed.add(rule.name)
        return rule

    with (
        mock.patch.object(_choice.Rules, "deciding", watched),
        warnings.catch_warnings(),
        np.errstate(all="ignore"),
    ):
        warnings.simplefilter("ignore")
        yield followed


def trials(scenario, rng, n_datasets, effect=(), **options):
    """Each data set with its results and its rules. One that is refused, as for no event, is left out."""
    with watching() as followed:
        for _ in range(n_datasets):
            data = scenario.draw(rng, *effect)
            followed.clear()
            try:
                results = scenario.fit(data, rng, followed, **options)
            except ValueError as error:
                if not type(error).__module__.startswith("skboot"):
                    raise
                continue
            yield data, results, set(followed) or {results[0].method}


def rates(pvalues):
    high, low = np.reshape(pvalues, (-1, 2)).T
    row = {
        "n_datasets": len(high),
        "above": np.mean(high <= 0.05 + 1e-9),
        "below": np.mean(low <= 0.05 + 1e-9),
    }
    return row | {
        name: np.mean(np.minimum(high, low) <= level + 1e-9)
        for name, level in (("rate", 0.05), ("rate at 0.01", 0.01))
    }


def measure(design, number, seed, n_screened):
    """The row of the table for one scenario."""
    (scenario, rng), start = draw_scenario(design, number, seed), time.process_time()
    n_screened //= 1 + scenario.slow
    pvalues, verdicts, estimates, figures, rules = [], [], [], [], Counter()
    for data, results, followed in trials(scenario, rng, n_screened):
        pvalues.append(scenario.pvalues(results, scenario.nulls(results), scenario.alternative))
        verdicts.append(scenario.verdicts(results, data, scenario.nulls(results)))
        figures.append(scenario.figures(results) if scenario.figures else {})
        estimates.append(results[0].point)
        rules.update(followed)
    row = {"design": design, "number": number}
    row |= {
        name: getattr(scenario, name) for name in ("call", "alternative", "data", "n", "discrete", "apart")
    }
    row["refused"] = 1 - len(pvalues) / n_screened
    if row["refused"] > 0.8:
        return row
    row["rules"] = " | ".join(
        sorted(name for name, times in rules.items() if times >= COUNTS_FROM * len(pvalues))
    )
    row |= rates(pvalues) | pd.DataFrame(figures).mean().to_dict()
    row["screened rate"] = row["rate"]
    if row["rate"] > SUSPICIOUS and not scenario.apart:
        again = trials(scenario, rng, 5 * n_screened)
        row |= rates(
            [
                scenario.pvalues(results, scenario.nulls(results), scenario.alternative)
                for _, results, _ in again
            ]
        )
    theirs = {name: np.array([one[name] for one in verdicts if name in one]) for name in verdicts[0]}
    wrong = {name: own.any(axis=1).mean() for name, own in theirs.items()}
    row["percentile rate"] = wrong.get("percentile")
    if formula := next((name for name in theirs if name != "percentile"), None):
        row |= {"formula": formula, "formula rate": wrong[formula]}
    if more := {name: round(rate, 4) for name, rate in wrong.items() if name not in ("percentile", formula)}:
        row["more rates"] = json.dumps(more)
    valid = [name for name, own in theirs.items() if wrong[name] <= VALID and _is_even(name, own)]
    if valid and (scenario.step or scenario.truth):
        row |= power(scenario, rng, valid, estimates, n_screened // 4)
    return row | {"seconds": time.process_time() - start}


def _is_even(name, verdicts):
    """Whether a rival keeps each side's share of the level, if it tells the sides apart."""
    return (name != "percentile" and not verdicts[:, 1].any()) or verdicts.mean(axis=0).max() <= VALID_TAIL


def power(scenario, rng, valid, estimates, n_datasets):
    """Ours and the best valid rival's, two-sided, at an effect that one of them finds about half the time."""

    formula = list(scenario.rivals)[:1]
    shown = list(dict.fromkeys([*valid, *formula]))

    def found(effect, count, n_resamples):
        nulls, rows = scenario.truths, []
        nulls, moved = (nulls, (effect,)) if scenario.step else (nulls - effect, ())
        for data, results, _ in trials(
            scenario, rng, count, moved, n_resamples=n_resamples, alternative="two-sided"
        ):
            ours = min(scenario.pvalues(results, nulls, "two-sided")) <= 0.05 + 1e-9
            theirs = scenario.verdicts(results, data, nulls)
            rows.append({"ours": ours} | {name: any(theirs.get(name, ())) for name in shown})
        return pd.DataFrame(rows, columns=["ours", *shown], dtype=float).mean()

    finite = np.array(estimates)[np.isfinite(estimates)]
    step = scenario.step or (len(finite) and (np.ptp(np.quantile(finite, [0.16, 0.84])) / 2 or finite.std()))
    effect = 1.5 * step * rng.choice([-1, 1])
    for _ in range(8 * bool(step)):
        if found(effect, 10, scenario.n_resamples)[["ours", *valid]].max() >= 0.45:
            shares = found(effect, n_datasets, scenario.n_resamples if scenario.slow else 999)
            return {
                "power": shares["ours"],
                "rival": shares[valid].idxmax(),
                "rival power": shares[valid].max(),
                "formula power": shares[formula].max(),
            }
        effect *= 1.4
    return {}


def probe(design, number, seed):
    """The rules that decide at least half of a scenario's first data sets. No result is looked at."""
    scenario, rng = draw_scenario(design, number, seed)
    rules = Counter(name for *_, followed in trials(scenario, rng, 4) for name in followed)
    return [name for name, times in rules.items() if times >= 2]


def plan(seed, parallel):
    """Each design's own number of scenarios, and then those of its next that reach a rule with too few."""
    chosen, wanted = (
        {design: [] for design in DESIGNS},
        Counter(dict.fromkeys(all_rules(), FEWEST_SCENARIOS + 1)),
    )
    reaches = {design: set() for design in DESIGNS}
    for turn in range(MOST_TURNS):
        useful = [design for design in DESIGNS if turn < 2 or reaches[design] & set(wanted)]
        batch = [
            (design, turn * DESIGNS[design][1] + i) for design in useful for i in range(DESIGNS[design][1])
        ]
        for (design, number), rules in zip(
            batch, parallel(delayed(probe)(*one, seed) for one in batch), strict=True
        ):
            reaches[design].update(rules)
            if not turn or set(rules) & set(wanted):
                chosen[design].append(number)
                wanted -= Counter(rules)
    for name, lacking in wanted.items():
        print(f"Only {FEWEST_SCENARIOS + 1 - lacking} scenarios reach {name}")
    return chosen


def measure_and_keep(path, *scenario):
    row = measure(*scenario)
    path.with_suffix(".part").write_text(json.dumps(row, default=lambda value: value.item()))
    path.with_suffix(".part").replace(path)
    return scenario[0]


def write(paths, output, others):
    """Write the designs that have ended, after the rows that a run of other designs has left."""
    ended = [design for design, own in paths.items() if all(path.exists() for path in own.values())]
    table = pd.DataFrame(json.loads(path.read_text()) for design in ended for path in paths[design].values())
    pd.concat([others, table]).to_csv(output, index=False, float_format="%.4g")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("designs", nargs="*", help=f"any of {list(DESIGNS)}; by default all")
    parser.add_argument("--seed", type=int, default=PUBLISHED_SEED)
    parser.add_argument("--datasets", type=int, default=N_SCREENED, help="for the screening")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--checkpoints", type=Path, default=Path("checkpoints"))
    options = parser.parse_args()
    if unknown := set(options.designs) - set(DESIGNS):
        parser.error(f"There is no design {sorted(unknown)}; choose from {list(DESIGNS)}.")
    folder = options.checkpoints / f"calibration-{options.seed}-{options.datasets}"
    folder.mkdir(parents=True, exist_ok=True)
    published, planned = (
        (options.seed, options.datasets) == (PUBLISHED_SEED, N_SCREENED),
        folder / "plan.json",
    )
    if options.designs and not published:
        numbers = {design: range(DESIGNS[design][1]) for design in options.designs}
    else:
        if not planned.exists():
            planned.write_text(json.dumps(plan(options.seed, Parallel(options.jobs))))
        numbers = json.loads(planned.read_text())
    paths = {
        design: {number: folder / f"{design} {number}.json" for number in numbers[design]}
        for design in options.designs or DESIGNS
    }
    output, others = TABLE if published else folder / "table.csv", None
    if published and options.designs:
        others = pd.read_csv(TABLE).query("design not in @options.designs")
    work = [
        (path, design, number)
        for design, own in paths.items()
        for number, path in own.items()
        if not path.exists()
    ]
    left = Counter(design for _, design, _ in work)
    done = Parallel(options.jobs, return_as="generator_unordered", batch_size=1)(
        delayed(measure_and_keep)(*one, options.seed, options.datasets) for one in work
    )
    for design in tqdm(done, total=len(work), unit=" scenarios"):
        left[design] -= 1
        if not left[design]:
            write(paths, output, others)
    write(paths, output, others)
    print(f"Wrote {output}. To read it: python benchmarks/calibration/report.py {output}")


if __name__ == "__main__":
    import_module("run").main()  # so that the workers import the designs too
