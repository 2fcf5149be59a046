"""The steps from a validated sample to results, which the estimators put together."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import combinations
from typing import Any

import numpy as np

from .._choice import Choice, Rules
from .._common.checks import refuse_class
from .._common.pvalues import condition_of
from .._common.warning import list_some, warn
from .._common.workers import map_blocks
from .._data.batch import Batch
from .._data.checks import check_design
from .._data.sample import Sample
from .._engine.replicate import Plan
from .._engine.runs import Run, SampleRun
from .._methods.hypothesis import Hypothesis
from .._rules import NULL_TESTS, RULES, default_resampler
from ..exceptions import (
    InvalidDataError,
    InvalidParameterError,
    SkbootWarning,
    UndefinedReplicatesWarning,
    UnreliableWarning,
)
from ..intervals._interval import Interval
from ..intervals._limits import Limits
from ..intervals._replicates import Replicates
from ..resamplers._resampler import Resampler
from ..results import IntervalResult, NullResult, Result, names_of
from ..statistics._statistic import Statistic
from ._null_values import match_null_values, read_null_value

Place = tuple[int, int]  # which run, and which of its estimates
_OFF_CENTRE = (
    "The estimate lies outside its own 95% interval, so the resampler or the estimate is badly biased here: "
    "a model may not fit, smoothing may blur ties, or blocks may be too short."
)


def choose_resampler(given: Any, statistic: Statistic, sample: Sample) -> Resampler:
    """The resampler for an interval: the user's if it can give one, else the default."""
    if given is None:
        return default_resampler(statistic, sample)
    refuse_class("resampler", given)
    if not isinstance(given, Resampler):
        raise InvalidParameterError(
            f"resampler must be None or a resampler, such as EfronResampler(); got {given!r}."
        )
    given.check_for_interval()
    return given


def pair_columns(sample: Sample, every_pair: bool = False) -> list[Sample]:
    """Each column of X with y; or without y, the two columns of X, or every pair of them."""
    if sample.layout.ends_with_y:
        return [sample.select([j, sample.k - 1]).complete() for j in range(sample.k - 1)]
    if sample.k < 2 or (sample.k > 2 and not every_pair):
        wanted = "at least" if every_pair else "exactly"
        raise InvalidDataError(f"Without y, X must have {wanted} two columns; got {sample.k} feature(s).")
    return [sample.select(list(pair)).complete() for pair in combinations(range(sample.k), 2)]


def bind(statistic: Statistic, parts: list[Sample]) -> list[Statistic]:
    """Bind the statistic to each part of the data, once it has checked that part."""
    bound = []
    for part in parts:
        place = f" for column {part.layout.names[0]!r}" if len(parts) > 1 else ""
        checked = check_design(part, place) if part.n_dropped else part
        bound += [one.checked_on(checked, place) for one in statistic.split()]
    return bound


def observe(statistics: list[Any], parts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The (m,) values of bound statistics, named values in the order of `parts`, and which are durations."""
    for statistic in statistics:
        statistic.match(parts)
    values = np.concatenate([statistic.estimate().value[:, 0] for statistic in statistics])
    return values, np.concatenate([statistic.timed() for statistic in statistics])


def resampler_used(runs: list[SampleRun]) -> Resampler:
    """The fitted resampler if there was just one, else an unfitted one that shows the scheme."""
    return runs[0].resampler if len(runs) == 1 else runs[0].resampler.unfitted_copy()


def interval_results(
    runs: Sequence[Run], interval: Any, null_value: Any, alternative: str, rules: Rules = RULES
) -> list[IntervalResult]:
    """Invert an `interval` from `Rules.read` for each hypothesis. `null_value=None` tests nothing."""
    places = [(r, i) for r, run in enumerate(runs) for i in range(run.statistic.n_values)]
    labels, timed = [run.statistic.labels() for run in runs], [run.timed() for run in runs]
    named = [labels[r][i] for r, i in places]
    per_variable = max(len(runs[0].statistic.parts), len({statistic for _, statistic in named}))
    given = match_null_values(null_value, named, per_variable)
    places *= len(given) // len(places)
    nulls = [read_null_value(v, runs[r].bounds, timed[r][i]) for (r, i), v in zip(places, given, strict=True)]
    for r, i in places:
        require_defined(runs[r].estimate.lower[i, 0], labels[r][i])
    runs, found = _inverted(runs, places, interval, alternative, rules)
    conditions = [max(condition_of(group.statistic.sample.values) for group in run.groups) for run in runs]
    results: list[IntervalResult] = []
    for (r, i), null, (choice, procedure, ends) in zip(places, nulls, found, strict=True):
        run, (variable, statistic) = runs[r], labels[r][i]
        result = IntervalResult(
            variable=variable,
            statistic=statistic,
            estimand=run.statistic.estimand_of(statistic),
            method=choice.method,
            reason=choice.reason,
            caveat="" if ends.is_fallback else choice.caveat,
            timed=bool(timed[r][i]),
            point=float(run.estimate.value[i, 0]),
            drawn=run.replicates().pick(i) if procedure.needs_replicates(run) else None,
            null=null,
            alternative=alternative,
            condition=conditions[r],
            redrawn=sum(group.n_redrawn for group in run.groups),
            n_used=sum(group.statistic.sample.n for group in run.groups),
            details=run.statistic.details(),
            run=run,
            index=i,
            procedure=procedure,
            ends=ends,
        )
        if len(results) < len(named) and result.is_off_centre():
            result.ends.notes.append((_OFF_CENTRE, UnreliableWarning))
        results.append(result)
    _give_notes(results)
    return results


def with_interval(results: Sequence[IntervalResult], interval: Any, rules: Rules) -> list[IntervalResult]:
    """The same results under another interval."""
    runs = list(dict.fromkeys(result.run for result in results))
    number = {run: r for r, run in enumerate(runs)}
    places, alternative = [(number[result.run], result.index) for result in results], results[0].alternative
    for run in runs:
        run.replicates()  # so that they do not depend on which interval is asked for first
    found = _inverted(runs, places, interval, alternative, rules)[1]
    changed = [replace(result, ends=ends) for result, (_, _, ends) in zip(results, found, strict=True)]
    _give_notes(changed)
    return changed


def one_for_each(interval: Any, count: int) -> list[Any]:
    """What was asked for each of so many hypotheses."""
    if isinstance(interval, list) and len(interval) != count:
        raise InvalidParameterError(
            f"A list of methods needs one for each of the {count} hypotheses; got {len(interval)}."
        )
    return interval if isinstance(interval, list) else [interval] * count


def for_each_column(work: Callable[[int], Any], count: int, plan: Plan) -> list[Any]:
    """The workers share out several columns, and are left for the blocks of a single one."""
    if count == 1:
        return [work(0)]
    return list(map_blocks(work, [1] * count, plan.n_jobs, plan.verbose, " columns"))


def null_method(name: str) -> dict[str, Any]:
    """The fields of a result that say by which method it was tested under the null hypothesis."""
    return {"method": name, "reason": NULL_TESTS[name]}


def null_results(
    statistic: Statistic, observed: Batch, replicates: Batch, alternative: str, **fields: Any
) -> list[NullResult]:
    """Set each observed value against its replicates under the null hypothesis."""
    condition, results = condition_of(statistic.sample.values), []
    fields = {"details": statistic.details(), "origin": object(), **fields}
    for i, (label, timed) in enumerate(zip(statistic.labels(), statistic.timed(), strict=True)):
        seen = observed.pick((i, 0))
        require_defined(float(seen.lower), label)
        result = NullResult(
            variable=label[0],
            statistic=label[1],
            estimand=statistic.estimand_of(label[1]),
            timed=bool(timed),
            point=float(seen.value),
            drawn=replicates.pick(i),
            alternative=alternative,
            condition=condition,
            observed=seen,
            n_used=statistic.sample.n,
            **fields,
        )
        results.append(result)
    return results


def require_defined(estimate: float, label: tuple[Any, str]) -> None:
    if np.isnan(estimate):
        variable, statistic = label
        raise InvalidDataError(
            f"The statistic {statistic!r} is undefined (NaN) on the data"
            + (f" of column {variable!r}." if variable else ".")
        )


def warn_of_undefined(results: Sequence[Result]) -> None:
    counts = [0 if r.drawn is None else np.count_nonzero(np.isnan(r.drawn.lower)) for r in results]
    if any(counts):
        names = [name for name, count in zip(names_of(results), counts, strict=True) if count]
        warn(
            f"{'Up to ' * (len(names) > 1)}{max(counts)} of {len(results[0].batch.value)} replicates of "
            f"{list_some(names)} were undefined, and are left out (see n_undefined_).{results[0].cause}",
            UndefinedReplicatesWarning,
        )


def warn_of_assumed_tails(results: Sequence[Result], level: float) -> None:
    names = [result.name for result in results if result.assumes_tail(level)]
    if names:
        warn(
            f"The data are too few to bound {list_some(names)} at confidence_level={level:g}, so a limit "
            "lies beyond them and rests on an assumed tail.",
            UnreliableWarning,
        )


def warn_of_lost_rows(results: Sequence[Result], sample: Sample) -> None:
    if sample.layout.costly and len({result.variable for result in results}) > 1:
        warn(
            f"Missing values in column(s) {list_some(list(sample.layout.costly))} cost the other columns "
            f"rows in which they have values: {sample.n} of {sample.n + sample.n_dropped} are left. With "
            "nan_policy='per_column' each column keeps its own rows.",
            SkbootWarning,
        )


def _inverted(
    runs: Sequence[Run], places: list[Place], interval: Any, alternative: str, rules: Rules
) -> tuple[list[Run], list[tuple[Choice, Interval, Limits]]]:
    """The runs with their replicates, and for each place its method and its limits."""

    @cache
    def method(r: int, i: int, asked: Any) -> tuple[Choice, Interval]:
        hypothesis = Hypothesis(runs[r], i, alternative)
        choice = rules.choose(hypothesis, asked)
        return choice, rules.build(hypothesis, choice.method)

    tasks = [
        (*place, asked) for place, asked in zip(places, one_for_each(interval, len(places)), strict=True)
    ]
    methods = {(r, i, asked): method(r, 0 if rules.one_for_all else i, asked) for r, i, asked in tasks}
    needs: list[list[tuple[int, Interval]]] = [[] for _ in runs]
    for (r, i, _), (_, procedure) in methods.items():
        needs[r].append((i, procedure))
    drawn = for_each_column(partial(_draw, runs, needs), len(runs), runs[0].plan)
    found = {}
    for (r, i, asked), (choice, procedure) in methods.items():
        limits = procedure.invert(Replicates(drawn[r], i, alternative=alternative))
        limits.name += "" if limits.is_fallback else choice.suffix
        found[r, i, asked] = choice, procedure, limits
    return drawn, [found[task] for task in tasks]


def _draw(runs: Sequence[Run], needs: list[list[tuple[int, Interval]]], number: int) -> Run:
    for index, procedure in needs[number]:
        procedure.draw(Replicates(runs[number], index))
    if any(procedure.needs_replicates(runs[number]) for _, procedure in needs[number]):
        runs[number].replicates()
    return runs[number]


def _give_notes(results: Sequence[IntervalResult]) -> None:
    """Give each warning once, naming the hypotheses that it concerns."""
    concerned = defaultdict(list)
    for name, result in zip(names_of(results), results, strict=True):
        for note in result.ends.notes:
            concerned[note].append(name)
    for (message, category), names in concerned.items():
        warn(message + (f" This concerns {list_some(names)}." if len(results) > 1 else ""), category)
