"""How the speed benchmark times its jobs and reports them."""

import re
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

B = 9999
Job = Callable[[], Any]
rng = np.random.default_rng(0)
TABLE = Path(__file__).with_name("timings.csv")
_NUMBER = re.compile(r"([\d,.]+) ?(ms|MB|%|)")
_COLUMNS: list[str] = []
_FIGURES: list[tuple[str, str, str, str]] = []


def race(*jobs: Job, budget: float = 1.5) -> list[tuple[float, Any]]:
    """Each job's best time and its result. They take turns, so that a busy moment slows all alike."""
    best, spent, results = [np.inf] * len(jobs), [0.0] * len(jobs), [None] * len(jobs)
    for turn in range(200):
        for i, job in enumerate(jobs):
            # A job of over ten seconds runs once; beside that its warm-up is nothing.
            if spent[i] < budget or (turn < 5 and spent[i] < 10):
                start = time.perf_counter()
                results[i] = job()
                elapsed = time.perf_counter() - start
                best[i], spent[i] = min(best[i], elapsed), spent[i] + elapsed
    return list(zip(best, results, strict=True))


def peak(job: Job) -> float:
    """Megabytes allocated above what was held before."""
    tracemalloc.start()
    job()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most / 1e6


def header(*columns: str) -> None:
    _COLUMNS[:] = columns
    print("\n| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|")


def row(*cells: Any) -> None:
    """Print it, and keep each of its numbers. Its other cells name the job."""
    texts = list(map(str, cells))
    print("| " + " | ".join(texts) + " |", flush=True)
    numbers = [_NUMBER.fullmatch(text) for text in texts]
    job = " / ".join(text for text, number in zip(texts, numbers, strict=True) if not number)
    for figure, number in zip(_COLUMNS, numbers, strict=True):
        if number:
            _FIGURES.append((job, figure, number[1].replace(",", ""), number[2]))


def save(section: str) -> None:
    """Put the figures so far in the place of this section's earlier ones."""
    new = pd.DataFrame(
        [(section, *figure) for figure in _FIGURES], columns=["section", "job", "figure", "value", "unit"]
    )
    table = pd.read_csv(TABLE, dtype=str) if TABLE.exists() else new[:0]
    table = pd.concat([table[table["section"] != section], new])
    table.sort_values("section", kind="stable").to_csv(TABLE, index=False)
    _FIGURES.clear()


def ms(seconds: float) -> str:
    return f"{1000 * seconds:,.{1 if seconds < 0.1 else 0}f} ms"


def times(ratio: float) -> str:
    return f"{ratio:,.{2 if ratio < 10 else 0}f}"
