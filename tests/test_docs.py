"""The code in the README, the manual and examples/ runs, and prints what the text says."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn import linear_model

import skboot

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)
NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]\d+)?")
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if BLOCK.search(page.read_text("utf-8"))
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for code, shown in BLOCK.findall(page.read_text("utf-8")):
        exec(compile(code, page.name, "exec"), namespace)
        printed = capsys.readouterr().out
        assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", shown).split()
        # Another version of numpy may draw other random numbers.
        ours, theirs = ([float(number) for number in NUMBER.findall(text)] for text in (printed, shown))
        assert ours == pytest.approx(theirs, rel=0.05, abs=0.005)


def test_own_classes_work_in_a_users_file_with_workers_and_pickles(tmp_path):
    blocks = [code for code, _ in BLOCK.findall((ROOT / "docs/extending.md").read_text("utf-8"))]
    assert not re.search(r"\b_\w+ import|\._[a-z]", "".join(blocks))
    code = "".join(block for block in blocks if "rejection_rates" not in block)  # test_page runs the study
    code += """
import pickle
options = {"resampler": Lognormal(), "interval": RobustNormal(), "n_resamples": 99_999, "random_state": 0}
alone, shared = (Bootstrap(TrimmedMean(), n_jobs=j, **options).fit(hours) for j in (1, 2))
print(pickle.loads(pickle.dumps(shared)).summary().equals(alone.summary()))
"""
    (tmp_path / "mine.py").write_text(code, "utf-8")
    assert subprocess.check_output([sys.executable, tmp_path / "mine.py"], text=True).endswith("True\n")


def run(script, monkeypatch, capsys, *arguments):
    monkeypatch.setattr(sys, "argv", [script, *map(str, arguments)])
    runpy.run_path(str(ROOT / "examples" / script), run_name="__main__")
    return capsys.readouterr().out


@pytest.mark.parametrize(
    "script", sorted({path.name for path in ROOT.glob("examples/*.py")} - {"reproduce_paper.py"})
)
def test_example(script, monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    printed = run(script, monkeypatch, capsys)
    assert NUMBER.search(printed) and "nan" not in printed.lower()


def test_reproduction_prints_every_table_and_resumes(tmp_path, monkeypatch, capsys):
    arguments = ("reproduce_paper.py", monkeypatch, capsys, "--quick", "--jobs", 1, "--checkpoints", tmp_path)
    first = run(*arguments)
    assert re.findall(r"Table (\d+):", first) == [str(number) for number in range(3, 21)]
    lost, *kept = sorted(tmp_path.glob("table*.csv"))
    lost.unlink()
    written = [path.stat().st_mtime_ns for path in kept]
    assert run(*arguments) == first
    assert [path.stat().st_mtime_ns for path in kept] == written


def test_reference_lists_every_public_name():
    listed = set(re.findall(r"^   (\w+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE))
    modules = [
        "estimators",
        "models",
        "resamplers",
        "statistics",
        "intervals",
        "simulation",
        "plotting",
        "datasets",
        "exceptions",
    ]
    assert listed == {name for module in modules for name in getattr(skboot, module).__all__}


NAMED_CALLS = re.findall(
    r"^\| (.*?) \| `(.*?)` \| \[", (ROOT / "docs/coming-from.md").read_text("utf-8"), re.MULTILINE
)


@pytest.mark.filterwarnings("ignore::skboot.exceptions.UnreliableWarning")
def test_the_call_for_each_known_name_answers(rng):
    before, after, values = rng.normal(size=(3, 36))
    columns = {
        "before": before,
        "after": after,
        "values": values,
        "cured": values > 0,
        "time": np.exp(values),
    }
    columns |= {"arm": np.repeat(["a", "b"], 18), "dose": np.tile(["placebo", "low", "high"], 12)}
    names = vars(skboot) | vars(linear_model) | columns | {"frame": pd.DataFrame(columns), "seen": before < 1}
    names |= {"subject": np.arange(36) // 3, "margin": 1, "horizon": 1}
    assert len(NAMED_CALLS) > 20
    for name, call in NAMED_CALLS:
        answer = eval(call.replace(").fit(", ").set_params(n_resamples=99, random_state=0).fit("), names)
        assert len(answer.summary() if hasattr(answer, "summary") else answer), name
