"""Run tests on simulated data sets, and keep what a table of rates needs."""

import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._common.seeds import Seed, child, generator
from .._common.warning import quietly
from ..estimators._base import ResamplingEstimator
from ..results import IntervalResult
from ._base import BaseScenario

DATASETS_PER_BLOCK = 25


@dataclass
class Trial:
    """One test on one data set, with m hypotheses."""

    error: str | None = None  # if the test failed, why; there is then nothing else
    warned: bool = False
    names: list[Any] = field(default_factory=list)
    nulls: Any = np.nan
    pvalues: Any = None  # (m,), or None for an estimator that tests nothing
    limits: Any = None  # (levels, 2, m), or None for a test without an interval
    n_undefined: Any = 0
    n_redrawn: int = 0


@dataclass(frozen=True)
class Study:
    tests: list[Any]
    scenario: BaseScenario
    levels: list[float]
    seed: Seed
    blocks: list[tuple[tuple[int, ...], range]]  # (sample sizes, numbers of the data sets)

    def run_block(self, index: int) -> list[list[Trial]]:
        """For each data set of the block, a trial of each test."""
        sizes, numbers = self.blocks[index]
        trials = []
        for number in numbers:
            # Seeds depend on nothing but the size and the number, so a larger study extends a smaller one.
            seed = child(self.seed, *sizes, number)
            data = self.scenario.draw(sizes, generator(child(seed, 0)))
            trials.append([self._try(test, data, child(seed, 1)) for test in self.tests])
        return trials

    def _try(self, test: Any, data: dict[str, np.ndarray], seed: Seed) -> Trial:
        ours = isinstance(test, ResamplingEstimator)
        test = test.unfitted_copy() if ours else copy.deepcopy(test)
        state = seed if ours else int(seed.generate_state(1)[0])
        for name, value in {"random_state": state, "n_jobs": 1, "verbose": 0}.items():
            if hasattr(test, name):
                setattr(test, name, value)
        with quietly() as warnings:
            try:
                test.fit(**{name: column.copy() for name, column in data.items()})
                trial = self._read(test, ours)
            except Exception as error:  # whatever went wrong, it is counted and reported
                return Trial(error=f"{type(error).__name__}: {error}")
        trial.warned = bool(warnings)
        return trial

    def _read(self, test: Any, ours: bool) -> Trial:
        trial = Trial(n_undefined=getattr(test, "n_undefined_", 0), n_redrawn=getattr(test, "n_redrawn_", 0))
        if hasattr(test, "pvalue"):
            trial.pvalues = np.atleast_1d(test.pvalue())
            if np.isnan(trial.pvalues).any():
                raise ValueError("the p-value is NaN")
        if isinstance(test.results_[0], IntervalResult) if ours else hasattr(test, "confidence_interval"):
            limits = [test.confidence_interval(1 - level) for level in self.levels]
            trial.limits = np.array(limits, dtype=float).reshape(len(limits), 2, -1)
        if ours:
            trial.names, trial.nulls = [r.name for r in test.results_], [r.null for r in test.results_]
        else:
            trial.nulls = getattr(test, "null_value", np.nan)
        return trial
