"""The result of a test of several groups: whether any differ, and which."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from .._choice import Choice
from .._common.pickling import Stored
from .._engine.replicate import Plan
from .._engine.runs import Run
from .._methods.hypothesis import Hypothesis
from .._methods.multiplicity import BonferroniLimits, MaxT, OverallTest, overall_tests
from .._methods.permutation.groups import Pair
from .._rules import RULES
from ..exceptions import InvalidParameterError
from ..resamplers._resampler import Resampler
from ..results import IntervalResult, Result, RunResult
from ._contrasts import Contrasts
from ._steps import interval_results

_BY_T = ("permutation", "permutation+formula", "formula")


class Family(Stored):
    """The comparisons of groups, for the columns that share their resamples.

    `asked` has, for each value of the statistic and each pair, what `Rules.read` made of the user's interval.
    """

    def __init__(
        self,
        contrasts: Contrasts,
        pairs: list[Pair],
        resampler: Resampler,
        asked: list[list[Any]],
        alternative: str,
        plan: Plan,
    ) -> None:
        self.contrasts, self.pairs, self.resampler = contrasts, pairs, resampler
        self.asked, self.alternative, self.plan = asked, alternative, plan

    @cached_property
    def comparisons(self) -> list[list[IntervalResult]]:
        """For each value of the statistic, a result for each pair."""
        estimand, count, found = self.contrasts.question.estimand, len(self.asked), []
        runs = [self.contrasts.run(pair, self.pairs, self.resampler, self.plan) for pair in self.pairs]
        asked = [one for of_pair in zip(*self.asked, strict=True) for one in of_pair]
        for number, result in enumerate(interval_results(runs, asked, estimand.no_effect, self.alternative)):
            ends = (
                result.ends
                if isinstance(result.procedure, MaxT)
                else BonferroniLimits(result.ends, len(runs))
            )
            ends.simultaneous = True
            labels = (self.contrasts.labels[group] for group in self.pairs[number // count])
            found.append(replace(result, details=(), ends=ends).contrasting(estimand, *labels))
        return [found[index::count] for index in range(count)]

    def methods(self, index: int) -> list[Any]:
        """Those of one value's comparisons, which are not made for that if they have waited so far."""
        if isinstance(self.asked[index][0], Choice):
            return [choice.method for choice in self.asked[index]]
        return [result.method for result in self.comparisons[index]]

    def results(self) -> list["OverallResult"]:
        """For each value of the statistic: do any groups differ?"""
        contrasts, estimand, found = self.contrasts, self.contrasts.question.estimand, []
        widest = contrasts.widest(self.pairs, self.alternative)
        runs = {pair: contrasts.run(pair, self.pairs, self.resampler, self.plan) for pair in dict(widest)}
        tests = self._tests([runs[pair] for pair, _ in widest])
        extreme = "lowest" if self.alternative == "less" else "largest"
        for index, ((pair, point), (choice, test)) in enumerate(zip(widest, tests, strict=True)):
            variable, statistic = runs[pair].statistic.labels()[index]
            result = OverallResult(
                variable=variable,
                statistic=statistic,
                estimand=runs[pair].statistic.estimand_of(statistic),
                method=choice.method,
                reason=choice.reason,
                timed=bool(runs[pair].timed()[index]),
                point=point,
                null=estimand.no_effect,
                alternative="greater",
                n_used=contrasts.whole.n,
                run=runs[pair],
                index=index,
                family=self,
                test=test,
            ).contrasting(estimand, *(contrasts.labels[group] for group in pair))
            found.append(replace(result, statistic=f"{extreme} {result.statistic}"))
        return found

    def _tests(self, runs: list[Run]) -> Iterator[tuple[Choice, OverallTest]]:
        """By a statistic of all groups where there is one, and otherwise by the least adjusted p-value."""
        of_all_groups = cache(partial(overall_tests, plan=self.plan))
        for index, choice in enumerate([self._settle(run, index) for index, run in enumerate(runs)]):
            tests = None
            if choice is not None and self.alternative == "two-sided":
                tests = of_all_groups(runs[index].comparison(index).groups, choice.method != "formula")
            if choice is None or tests is None:
                yield _by_least_pvalue(self.comparisons[index])
            else:
                yield choice, tests[index]._replace(name=tests[index].name + choice.suffix)

    def _settle(self, run: Run, index: int) -> Choice | None:
        """The method of all pairs, if it works on t statistics. The test of any difference then shares it."""
        asked = self.asked[index]
        if len(set(asked)) > 1 and any(one is None or one in _BY_T for one in asked):
            raise InvalidParameterError(
                f"The methods {list(_BY_T)} and 'auto' serve all comparisons together. Name one for all."
            )
        if len(set(asked)) > 1 or len(asked) == 1 or run.comparison(index) is None:
            return None
        choice = RULES.choose(Hypothesis(run, index, self.alternative), asked[0])
        if choice.method not in _BY_T:
            return None
        self.asked[index] = [choice] * len(asked)  # the comparisons may be made much later
        return choice


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OverallResult(RunResult):
    """Its estimate and replicates are those of the two groups that lie furthest apart."""

    family: Family
    test: OverallTest
    alone: bool = True  # the fit has no other column or statistic

    @property
    def interval(self) -> str:
        return self.test.name

    @property
    def source(self) -> str:
        return self.test.source

    @property
    def resampler_name(self) -> str | None:
        return super().resampler_name if self.test.resampled else None

    @property
    def topic(self) -> Any:
        """Its name, without the word that picks one of the comparisons."""
        return (
            self.name if self.name == self.variable else self.name.replace(self.statistic, self.estimand.name)
        )

    def with_limits(self) -> Sequence[Result]:
        shared = {"confidence_level": self.confidence_level, "data": self.data, "resampler": self.resampler}
        prefix = "" if self.alone else f"{self.topic}: "
        return [
            replace(
                result, name=prefix + " against ".join(str(label) for _, label in result.details), **shared
            )
            for result in self.family.comparisons[self.index]
        ]

    def permuted(self) -> tuple[np.ndarray, float] | None:
        return None if self.test.permuted is None else (self.test.permuted, self.test.score)

    def least_pvalue(self) -> float:
        values = self.test.permuted
        return 0.0 if values is None or self.test.error else float(np.isclose(values, values.max()).mean())

    def distance(self) -> float:
        return max(self.test.score, 0.0)

    def tails(self) -> tuple[float, float]:
        return self.test.pvalue, 1.0

    def _tail_error(self, tail: float) -> float:
        return self.test.error


def _by_least_pvalue(comparisons: list[IntervalResult]) -> tuple[Choice, OverallTest]:
    least = min(comparisons, key=lambda result: result.pvalue)
    score, ends = max(result.distance() for result in comparisons), least.ends
    test = OverallTest(ends.title, ends.source, least.pvalue, score, least.pvalue_error, None, ends.resampled)
    return Choice(least.method, least.reason), test
