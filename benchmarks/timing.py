"""How the speed benchmark times its jobs and prints its tables."""

import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np

B = 9999
Job = Callable[[], Any]
rng = np.random.default_rng(0)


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
    print("\n| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|")


def row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def ms(seconds: float) -> str:
    return f"{1000 * seconds:,.{1 if seconds < 0.1 else 0}f} ms"


def times(ratio: float) -> str:
    return f"{ratio:,.{2 if ratio < 10 else 0}f}"
