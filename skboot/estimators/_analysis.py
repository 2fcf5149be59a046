"""The steps from a validated sample to findings, which the estimators put together."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._engine import Plan, check_total
from .._forms import Batch
from .._parallel import map_blocks
from .._pvalues import condition_of
from .._runs import Run, Source
from .._sample import Sample, to_number
from .._validation import as_list, refuse_class, warn
from ..exceptions import (
    IncompatibleMethodError,
    InvalidDataError,
    InvalidParameterError,
    UndefinedReplicatesWarning,
)
from ..intervals._base import Evidence, Interval
from ..intervals._inversion import Inversion
from ..intervals._names import as_interval
from ..resamplers._base import Resampler
from ..statistics._base import Calculator
from ._defaults import default_interval, default_resampler
from ._findings import Finding, IntervalFinding, NullFinding


@dataclass
class Analysis:
    findings: list[Any]
    resampler: Resampler
    attributes: dict[str, Any] = field(default_factory=dict)  # further fitted attributes
    context: dict[str, Any] = field(default_factory=dict)  # further columns of the summary
    cause: str = ""  # why some replicates are undefined, if that is known


def choose_resampler(given: Any, calculator: Calculator, sample: Sample) -> Resampler:
    """The resampler for an interval: the user's if it can give one, else the default."""
    if given is None:
        return default_resampler(calculator, sample)
    refuse_class("resampler", given)
    if not isinstance(given, Resampler):
        raise InvalidParameterError(
            f"resampler must be None or a resampler, such as EfronResampler(); got {given!r}."
        )
    if not given._measures_uncertainty:
        raise IncompatibleMethodError(
            f"{type(given).__name__} only reorders the data, which says nothing of an estimate's "
            "uncertainty. Use PermutationTest, or EfronResampler."
        )
    return given


def split_columns(calculator: Calculator, sample: Sample, resampler: Resampler | None = None) -> list[Sample]:
    """The sample whole, or column by column where the statistic or the resampler takes one at a time."""
    apart = resampler is not None and not resampler._keeps_rows
    if calculator.per_column and (apart or calculator.one_column or sample.event is not None):
        return [sample.select([j]) for j in range(sample.k)]
    if apart and sample.k > 1:
        raise IncompatibleMethodError(
            f"{type(resampler).__name__} resamples one variable at a time, which would split the pairs that "
            f"{calculator.describe()} needs. Use EfronResampler, KernelResampler or CopulaResampler."
        )
    return [sample]


def pair_columns(sample: Sample) -> list[Sample]:
    """Each column of X with y; or without y, the two columns of X."""
    if sample.layout.ends_with_y:
        return [sample.select([j, sample.k - 1]) for j in range(sample.k - 1)]
    if sample.k != 2:
        raise InvalidDataError(f"Without y, X must have exactly two columns; got {sample.k} feature(s).")
    return [sample]


def two_groups(sample: Sample) -> list[Any]:
    """The two labels of y, in sorted or categorical order."""
    assert sample.y is not None
    labels: list[Any] = list(pd.Index(sample.y.levels, tupleize_cols=False))
    if len(labels) != 2:
        raise InvalidDataError(
            f"y must hold exactly two groups; got {len(labels)} class(es): {_some(labels)}. y gives the "
            "group of each row: stack two samples in X, and label their rows in y."
        )
    return labels


def bind(calculator: Calculator, parts: list[Sample], where: str = "") -> list[Calculator]:
    """Bind the statistic to each part of the data, once it has checked that part."""
    many = len(parts) > 1
    return [
        calculator.checked_on(part, (f" for column {part.layout.names[0]!r}" if many else "") + where)
        for part in parts
    ]


def start_runs(resampler: Resampler, calculators: list[Calculator], plan: Plan) -> list[Run]:
    check_total(plan.n_resamples, sum(calculator.width for calculator in calculators))
    if len(calculators) > 1:  # workers and the progress bar then go over the runs
        plan = replace(plan, n_jobs=1, verbose=0)
    return [Run(resampler._fitted_on(calculator.sample), calculator, plan) for calculator in calculators]


def resampler_used(runs: list[Run]) -> Resampler:
    """The fitted resampler if there was just one, else an unfitted one that shows the scheme."""
    return runs[0].resampler if len(runs) == 1 else runs[0].resampler._unfitted_copy()


def interval_findings(
    sources: list[Any], interval: Any, null_value: Any, alternative: str, plan: Plan, default: Any = None
) -> list[IntervalFinding]:
    """Draw the replicates, and invert the interval for each hypothesis. `null_value=None` tests nothing."""
    chosen = as_interval("interval", interval) or default
    intervals = [chosen or default_interval(source, alternative) for source in sources]
    places = [(s, i) for s, source in enumerate(sources) for i in range(source.calculator.width)]
    labels, timed = [source.calculator.labels() for source in sources], [source.timed() for source in sources]
    nulls = _null_values(null_value, [labels[s][i] for s, i in places], len(sources[0].calculator.parts))
    places *= len(nulls) // len(places)
    numbers = [_read_null(null, sources[s], timed[s][i]) for (s, i), null in zip(places, nulls, strict=True)]
    for s, i in places:
        require_defined(sources[s].estimate.lower[i, 0], labels[s][i])
    if len(sources) > 1:
        work = partial(_drawn, sources, intervals)
        sources = list(map_blocks(work, [1] * len(sources), plan.n_jobs, plan.verbose, " columns"))

    conditions = [max(condition_of(run.calculator.sample) for run in source.runs) for source in sources]
    findings = []
    for (s, i), null in zip(places, numbers, strict=True):
        source, evidence = sources[s], Evidence(sources[s], i)
        inversion = intervals[s]._invert(evidence)
        variable, statistic = labels[s][i]
        described = (variable, statistic, bool(timed[s][i]), evidence.estimate, source.replicates.pick(i))
        n_redrawn = sum(run.n_redrawn for run in source.runs)
        findings.append(
            IntervalFinding(
                *described, n_redrawn, null, alternative, conditions[s], evidence, intervals[s], inversion
            )
        )
    for finding in findings:
        finding.check_centring()
    give_notes(findings, [finding.inversion for finding in findings])
    return findings


def null_findings(
    calculator: Calculator, observed: Batch, replicates: Batch, alternative: str, n_redrawn: int = 0
) -> list[NullFinding]:
    """Set each observed value against its replicates under the null hypothesis."""
    condition, findings = condition_of(calculator.sample), []
    for i, (label, timed) in enumerate(zip(calculator.labels(), calculator.timed(), strict=True)):
        seen = observed.pick((i, 0))
        require_defined(float(seen.lower), label)
        described = (*label, bool(timed), float(seen.value), replicates.pick(i))
        findings.append(NullFinding(*described, n_redrawn, np.nan, alternative, condition, seen))
    return findings


def require_defined(estimate: float, label: tuple[Any, str]) -> None:
    if np.isnan(estimate):
        variable, statistic = label
        raise InvalidDataError(
            f"The statistic {statistic!r} is undefined (NaN) on the data"
            + (f" of column {variable!r}." if variable else ".")
        )


def give_notes(findings: list[Any], inversions: Iterable[Inversion]) -> None:
    """Give each warning once, naming the hypotheses that it concerns."""
    concerned = defaultdict(list)
    for name, inversion in zip(names_of(findings), inversions, strict=True):
        for note in inversion.notes:
            concerned[note].append(name)
    for (message, category), names in concerned.items():
        warn(message + (f" This concerns {_some(names)}." if len(findings) > 1 else ""), category)


def warn_of_undefined(findings: list[Finding], cause: str = "") -> None:
    counts = [int(np.isnan(finding.batch.lower).sum()) for finding in findings]
    if any(counts):
        names = [name for name, count in zip(names_of(findings), counts, strict=True) if count]
        warn(
            f"{'Up to ' * (len(names) > 1)}{max(counts)} of {len(findings[0].batch.value)} replicates of "
            f"{_some(names)} were undefined, and are left out (see n_undefined_).{cause}",
            UndefinedReplicatesWarning,
        )


def names_of(findings: list[Any]) -> list[Any]:
    """The shortest labels that tell the hypotheses apart."""
    variables, statistics = [f.variable for f in findings], [f.statistic for f in findings]
    one_variable = len(set(variables)) == 1
    if len(set(statistics)) == 1:
        return statistics if one_variable and variables[0] in (None, 0) else variables
    return statistics if one_variable else [f"{v}: {s}" for v, s in zip(variables, statistics, strict=True)]


def _some(names: list[Any]) -> str:
    return ", ".join(map(repr, names[:5])) + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def _drawn(sources: list[Source], intervals: list[Interval], index: int) -> Source:
    intervals[index]._draw(sources[index])
    sources[index].replicates  # noqa: B018  (drawn now, on the worker)
    return sources[index]


def _null_values(null_value: Any, labels: list[tuple[Any, str]], per_variable: int) -> list[Any]:
    labelled = isinstance(null_value, pd.Series) and not isinstance(null_value.index, pd.RangeIndex)
    if labelled or isinstance(null_value, Mapping):
        for keys in zip(*labels, strict=True):  # the variables, and then the statistics
            if all(key in null_value for key in keys):
                return [null_value[key] for key in keys]
        raise InvalidParameterError(
            f"The labels of null_value must cover the hypotheses, {_some(labels)}, by column or by "
            "statistic. To match by position, pass a list."
        )
    nulls, n_hypotheses = as_list("null_value", null_value), len(labels)
    if n_hypotheses == 1 or len(nulls) in (1, per_variable, n_hypotheses):
        return nulls * max(1, n_hypotheses // len(nulls))
    raise InvalidParameterError(
        f"null_value must be one value, or one for each of the {n_hypotheses} hypotheses; got {len(nulls)}."
    )


def _read_null(null: Any, source: Source, timed: bool) -> float:
    if null is None:
        return np.nan
    number, (low, high) = to_number("null_value", null, timed), source.bounds
    if not low <= number <= high:
        raise InvalidParameterError(
            f"null_value must lie between {low:g} and {high:g} for this statistic; got {null!r}."
        )
    return number
