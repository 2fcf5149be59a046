"""The steps from a validated sample to results, which the estimators put together."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from .._common.checks import refuse_class
from .._common.pvalues import condition_of
from .._common.warning import list_some, warn
from .._common.workers import map_blocks
from .._data.batch import Batch
from .._data.design import check_design
from .._data.sample import Sample
from .._engine.runs import Run, SampleRun
from ..exceptions import (
    InvalidDataError,
    InvalidParameterError,
    SkbootWarning,
    UndefinedReplicatesWarning,
    UnreliableWarning,
)
from ..intervals._interval import Interval
from ..intervals._limits import ASSUMED_TAIL, Limits
from ..intervals._names import as_interval
from ..intervals._replicates import Replicates
from ..resamplers._resampler import Resampler
from ..results import IntervalResult, NullResult, Result, names_of
from ..statistics._statistic import Statistic
from ._defaults import default_interval, default_resampler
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


def bind(statistic: Statistic, parts: list[Sample], where: str = "") -> list[Statistic]:
    """Bind the statistic to each part of the data, once it has checked that part."""
    bound = []
    for part in parts:
        place = (f" for column {part.layout.names[0]!r}" if len(parts) > 1 else "") + where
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
    runs: Sequence[Run], interval: Any, null_value: Any, alternative: str, default: Interval | None = None
) -> list[IntervalResult]:
    """Invert the interval for each hypothesis. `null_value=None` tests nothing."""
    chosen = as_interval("interval", interval) or default
    places = [(r, i) for r, run in enumerate(runs) for i in range(run.statistic.n_values)]
    labels, timed = [run.statistic.labels() for run in runs], [run.timed() for run in runs]
    named = [labels[r][i] for r, i in places]
    per_variable = max(len(runs[0].statistic.parts), len({statistic for _, statistic in named}))
    given = match_null_values(null_value, named, per_variable)
    places *= len(given) // len(places)
    nulls = [read_null_value(v, runs[r].bounds, timed[r][i]) for (r, i), v in zip(places, given, strict=True)]
    for r, i in places:
        require_defined(runs[r].estimate.lower[i, 0], labels[r][i])

    runs, methods, ends = _inverted(runs, places, chosen, alternative)
    conditions = [max(condition_of(group.statistic.sample.values) for group in run.groups) for run in runs]
    results: list[IntervalResult] = []
    for (r, i), null in zip(places, nulls, strict=True):
        run, (variable, statistic) = runs[r], labels[r][i]
        result = IntervalResult(
            variable=variable,
            statistic=statistic,
            timed=bool(timed[r][i]),
            point=float(run.estimate.value[i, 0]),
            drawn=run.replicates().pick(i) if methods[r, i].draws_replicates else None,
            null=null,
            alternative=alternative,
            condition=conditions[r],
            redrawn=sum(group.n_redrawn for group in run.groups),
            n_used=sum(group.statistic.sample.n for group in run.groups),
            details=run.statistic.details(),
            run=run,
            index=i,
            method=methods[r, i],
            ends=ends[r, i],
        )
        if len(results) < len(ends) and result.is_off_centre():
            result.ends.notes.append((_OFF_CENTRE, UnreliableWarning))
        results.append(result)
    _give_notes(results)
    return results


def with_interval(results: Sequence[IntervalResult], chosen: Interval | None) -> list[IntervalResult]:
    """The same results under another interval; None is the default one."""
    runs = list(dict.fromkeys(result.run for result in results))
    number = {run: r for r, run in enumerate(runs)}
    places, alternative = [(number[result.run], result.index) for result in results], results[0].alternative
    for run in runs:
        run.replicates()  # so that they do not depend on which interval is asked for first
    ends = _inverted(runs, places, chosen, alternative)[2]
    changed = [replace(result, ends=ends[place]) for result, place in zip(results, places, strict=True)]
    _give_notes(changed)
    return changed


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


def warn_of_assumed_tails(results: Sequence[IntervalResult], level: float, told: Sequence[Any] = ()) -> None:
    """Warn of limits at this level that rest on an assumed tail, unless each one's `told` text says so."""
    names = [
        result.name
        for result, text in zip(results, told or [""] * len(results), strict=True)
        if any(words in result.remarks(level) and words not in text for words in ASSUMED_TAIL.values())
    ]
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
    runs: Sequence[Run], places: list[Place], chosen: Interval | None, alternative: str
) -> tuple[list[Run], dict[Place, Interval], dict[Place, Limits]]:
    """The runs with their replicates, and for each estimate its interval and limits.

    The workers share out the runs, or the blocks of one.
    """
    methods = {
        (r, i): chosen or runs[r].default or default_interval(runs[r], i, alternative)
        for r, i in dict.fromkeys(places)
    }
    needs: list[list[Interval]] = [[] for _ in runs]
    for (r, _), method in methods.items():
        needs[r].append(method)
    work, plan = partial(_draw, runs, needs), runs[0].plan
    if len(runs) == 1:
        drawn = [work(0)]
    else:
        drawn = list(map_blocks(work, [1] * len(runs), plan.n_jobs, plan.verbose, " columns"))
    return (
        drawn,
        methods,
        {
            (r, i): method.invert(Replicates(drawn[r], i, alternative=alternative))
            for (r, i), method in methods.items()
        },
    )


def _draw(runs: Sequence[Run], needs: list[list[Interval]], index: int) -> Run:
    for method in needs[index]:
        method.draw(runs[index])
    if any(method.draws_replicates for method in needs[index]):
        runs[index].replicates()
    return runs[index]


def _give_notes(results: Sequence[IntervalResult]) -> None:
    """Give each warning once, naming the hypotheses that it concerns."""
    concerned = defaultdict(list)
    for name, result in zip(names_of(results), results, strict=True):
        for note in result.ends.notes:
            concerned[note].append(name)
    for (message, category), names in concerned.items():
        warn(message + (f" This concerns {list_some(names)}." if len(results) > 1 else ""), category)
