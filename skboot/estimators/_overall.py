"""The result of a test of several groups: whether any differ, and which."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from .._common.pickling import Stored
from .._engine.comparisons import Pair, Reference
from .._engine.replicate import Plan
from ..intervals._interval import Interval
from ..intervals._permutation import Formula, Permutation
from ..intervals._pivot_limits import Calibration
from ..intervals._simultaneous import BonferroniLimits, Largest, LargestOrFormula
from ..resamplers._resampler import Resampler
from ..results import IntervalResult, Result, RunResult
from ._contrasts import Contrasts
from ._steps import interval_results

_FEWEST_ROWS = 5  # in a group, for permutation alone


class Family(Stored):
    """The comparisons of groups, for the columns that share their resamples.

    `method` is the interval of each comparison, and None for its default. `by_default` says that the user
    did not name it.
    """

    def __init__(
        self,
        contrasts: Contrasts,
        pairs: list[Pair],
        resampler: Resampler,
        method: Interval | None,
        alternative: str,
        plan: Plan,
        by_default: bool,
    ) -> None:
        self.contrasts, self.pairs, self.resampler = contrasts, pairs, resampler
        self.method, self.alternative, self.plan, self.by_default = method, alternative, plan, by_default
        self._together = len(pairs) > 1 and isinstance(method, Formula) and contrasts.groups is not None

    @cached_property
    def comparisons(self) -> list[list[IntervalResult]]:
        """For each value of the statistic, a result for each pair."""
        contrasts, question, method = self.contrasts, self.contrasts.question, self.method
        permuted = self._together and isinstance(method, Permutation) and self.resampler.independent_rows
        if permuted and contrasts.groups is not None:
            few = self.by_default and contrasts.groups.sizes.sum(axis=0).min() < _FEWEST_ROWS
            method = (LargestOrFormula if few else Largest)(
                contrasts.groups, self.pairs, self.alternative, self.plan
            )
        runs = [contrasts.run(pair, self.resampler, self.plan) for pair in self.pairs]
        results = interval_results(runs, "auto", question.no_effect, self.alternative, method)
        count, found = len(results) // len(runs), []
        for number, result in enumerate(results):
            ends = result.ends if permuted or len(runs) == 1 else BonferroniLimits(result.ends, len(runs))
            details = self._details(self.pairs[number // count])
            name = result.statistic + question.suffix
            found.append(replace(result, ends=ends, details=details, statistic=name, simultaneous=True))
        return [found[index::count] for index in range(count)]

    def results(self) -> list["OverallResult"]:
        """For each value of the statistic: do any groups differ?"""
        found, runs, extreme = [], {}, "lowest" if self.alternative == "less" else "largest"
        for index, ((pair, point), test) in enumerate(
            zip(self.contrasts.widest(self.pairs, self.alternative), self._tests(), strict=True)
        ):
            if pair not in runs:
                runs[pair] = self.contrasts.run(pair, self.resampler, self.plan)
            variable, statistic = runs[pair].statistic.labels()[index]
            result = OverallResult(
                variable=variable,
                statistic=f"{extreme} {statistic}{self.contrasts.question.suffix}",
                timed=bool(runs[pair].timed()[index]),
                point=point,
                null=self.contrasts.question.no_effect,
                alternative="greater",
                n_used=self.contrasts.whole.n,
                details=self._details(pair),
                run=runs[pair],
                index=index,
                family=self,
                **test,
            )
            found.append(result)
        return found

    def _details(self, pair: Pair) -> tuple[tuple[str, Any], ...]:
        return ("group", self.contrasts.labels[pair[0]]), ("reference", self.contrasts.labels[pair[1]])

    def _tests(self) -> list[dict[str, Any]]:
        """By a statistic of all groups where there is one, and otherwise by the least adjusted p-value."""
        groups = self.contrasts.groups if self._together and self.alternative == "two-sided" else None
        scores = None if groups is None or not self.resampler.independent_rows else groups.observed_overall()
        if groups is None or scores is None:
            return [_by_least_pvalue(each) for each in self.comparisons]
        assert isinstance(self.method, Formula)
        if isinstance(self.method, Permutation):
            reference = groups.rearranged(groups.overall, scores, self.plan)
            return [_by_permutation(reference, index, score) for index, score in enumerate(scores)]
        name = f"{groups.kind.overall_formula} ({self.method.reason})"
        return [{"chance": float(special.ndtr(-score)), "method": name, "score": score} for score in scores]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OverallResult(RunResult):
    """Its estimate and replicates are those of the two groups that lie furthest apart."""

    family: Family
    chance: float  # the p-value
    method: str
    score: float  # it grows with the evidence, also where the p-value is as small as it can be
    error: float = 0.0
    arranged: np.ndarray | None = None  # the score under each arrangement of the labels
    alone: bool = True  # the fit has no other column or statistic

    @property
    def interval(self) -> str:
        return self.method

    @property
    def topic(self) -> Any:
        """Its name, without the word that picks one of the comparisons."""
        if self.name == self.variable:
            return self.name
        return self.name.replace(self.statistic, self.statistic.partition(" ")[2])

    def with_limits(self) -> Sequence[Result]:
        shared = {"confidence_level": self.confidence_level, "data": self.data, "resampler": self.resampler}
        prefix = "" if self.alone else f"{self.topic}: "
        return [
            replace(
                result, name=prefix + " against ".join(str(label) for _, label in result.details), **shared
            )
            for result in self.family.comparisons[self.index]
        ]

    def shuffled(self) -> tuple[np.ndarray, float] | None:
        return None if self.arranged is None else (self.arranged, self.score)

    def distance(self) -> float:
        return max(self.score, 0.0)

    def tails(self) -> tuple[float, float]:
        return self.chance, 1.0

    def _tail_error(self, tail: float) -> float:
        return self.error


def _by_permutation(reference: Reference, index: int, score: float) -> dict[str, Any]:
    values, exact = reference.values[index], reference.exact
    chance = Calibration(values, (1,), exact, reference.tolerance, np.inf).tail(score)
    error = 0.0 if exact else float(np.sqrt(chance * (1 - chance) / len(values)))
    method = "permutation" + " (exact)" * exact
    return {"chance": chance, "method": method, "score": score, "error": error, "arranged": values}


def _by_least_pvalue(comparisons: list[IntervalResult]) -> dict[str, Any]:
    least = min(comparisons, key=lambda result: result.pvalue)
    score = max(result.distance() for result in comparisons)
    return {"chance": least.pvalue, "method": least.ends.name, "score": score, "error": least.pvalue_error}
