"""The parts of a printed result, which each estimator puts together."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from .._cautions import cautions_for
from .._common.labels import shorten, shorten_all, spoken
from .._common.numbers import quantity, span
from .._common.report import MOST_ROWS, Table
from .._common.warning import list_some, quietly
from .._floor import draws_of, is_at_floor, pvalue_cell
from .._methods.hypothesis import Hypothesis
from .._rules import COMPLETE_QUANTILE
from ..results import IntervalResult, Result, RunResult, names_of
from ..statistics._quantile import Quantile

_RELATIONS = {"two-sided": "different from", "greater": "above", "less": "below"}
_MOST_NOTES = 4
_AT_ONCE = ", which allow for all the comparisons at once,"


def variable_of(results: Sequence[Result], lead: str = " of ") -> str:
    """Words for the columns that the results are about; none if they have no name."""
    variables, estimand = list(dict.fromkeys(result.variable for result in results)), results[0].estimand
    if len(variables) > 1:
        return f"{lead}each of {len(variables):,} {'pairs of ' * bool(estimand.columns)}variables"
    if variables[0] in (None, 0) or estimand.curve:
        return ""
    return lead + shorten(" and ".join(map(str, estimand.columns or variables)), 60)


def compared(result: Result) -> list[str]:
    """The labels of its group and of its reference."""
    details = dict(result.details)
    return shorten_all([spoken(details["group"]), spoken(details["reference"])])


def effect_heading(result: Result) -> str:
    """The table of the groups names the statistic, so a long name need not be repeated."""
    estimand = result.estimand
    kind = {"standardized": "difference", "superiority": ""}.get(estimand.contrast, estimand.contrast)
    return kind + estimand.adjustment if kind and len(estimand.in_words) > 30 else estimand.in_words


def subject_of(results: Sequence[Result], name: str) -> str:
    """Such as "the median of weight". `name` is that of the statistic, if there is only one."""
    count = len({result.statistic for result in results})
    return (f"the {name}" if count == 1 else f"each of {count:,} statistics") + variable_of(results)


def plain_question(results: Sequence[Result], among: str = "") -> str:
    first = results[0]
    subject = subject_of(results, first.estimand.in_words)
    if not first.tested:
        return f"What is {subject}{among}?"
    same = len({result.null for result in results}) == 1
    null = quantity(first.null, first.timed) if same else "its null value"
    if math.isnan(first.null):
        null = "what the null hypothesis expects"
    return f"Is {subject}{among} {_RELATIONS[first.alternative]} {null}?"


def effects_table(
    results: Sequence[Result],
    rest: str = "summary()",
    labels: Sequence[Any] | None = None,
    heading: str = "estimate",
    with_n: bool = False,
) -> Table:
    """A row for each result, with its interval and p-value if it has those."""
    first = results[0]
    bounded = isinstance(first, IntervalResult)
    nulls = first.tested and len({str(result.null) for result in results}) > 1
    header = ["", *["n"] * with_n, heading, *[f"{100 * first.confidence_level:g}% interval"] * bounded]

    def row(position: int) -> list[str]:
        result = results[position]
        label = result.name if labels is None else labels[position]
        estimate, interval = span(result.point, *limits_of(result), result.timed)
        if _is_censored_quantile(result):
            estimate = reached(estimate)
        cells = [str(label), *[f"{result.n:,}"] * with_n, estimate, *[interval] * bounded]
        cells += [quantity(result.null, result.timed)] * nulls
        return [*cells, pvalue_cell(result)] if first.tested else cells

    header += ["null value"] * nulls + ["p-value"] * first.tested
    return Table.of(header, range(len(results)), row, rest)


def reached(text: str) -> str:
    """A censored quantile, or its limits, with words for one that lies beyond follow-up."""
    return re.sub(r"to inf( \w+)$", r"\1 to inf", text).replace("  ", " ").replace("inf", "not reached")


def _is_censored_quantile(result: Result) -> bool:
    quantile = isinstance(result, RunResult) and isinstance(result.run.statistic, Quantile)
    return quantile and result.data.event is not None and not result.estimand.contrast


def limits_of(result: Result) -> tuple[float, float]:
    try:
        with quietly():
            return result.limits(result.confidence_level)
    except ValueError:  # there are too few replicates
        return math.nan, math.nan


def remarks_on(
    results: Sequence[Result], warnings: Sequence[str], dropped: set[int], paired: bool
) -> list[tuple[str, str]]:
    """The methods, and then whatever a reader should know before trusting the numbers.

    `dropped` has the numbers of rows that the hypotheses left out.
    """
    users = defaultdict(list)
    for result, name in zip(results, names_of(results), strict=True):
        users[_method_sentence(result, paired)].append(name)
    methods = list(users)
    if len(methods) == 2 and methods[1].replace(_AT_ONCE, "") == methods[0]:
        methods[1] = "The comparisons have the same method, and their limits allow for all of them at once."
    if len({result.method for result in results}) > 1:
        methods = [f"{method} This concerns {list_some(names)}." for method, names in users.items()]
    notes = list(dict.fromkeys([*warnings, *_caveats(results)]))
    if most := max(dropped):
        what = ("pair" if paired else "row") + (" was" if most == 1 else "s were")
        notes.insert(0, f"{'Up to ' * (len(dropped) > 1)}{most:,} {what} left out; see n_dropped_.")
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES - 1 :] = [
            f"There are {len(notes) - _MOST_NOTES + 1} more notes, like the warnings of fit."
        ]
    if len(methods) > 2:
        methods[1:] = ["The other hypotheses have other methods; see summary()."]
    return [*(("Method", method) for method in methods), *(("Note", note) for note in notes)]


def _method_sentence(result: Result, paired: bool) -> str:
    """What the limits or the p-value come from, and why."""
    design, source = result.data.design, result.source
    units = "clusters" if design.clustered else "pairs" if paired else "rows"
    words = {
        "{count}": f"{draws_of(result):,}",
        "{labels}": "the values within pairs" if paired else "the labels",
        "{units}": "residuals" if dict(result.details).get("scheme") == "residual" else units,
    }
    how = ", allowing for the clusters" * (design.clustered and "{units}" not in source)
    how += ", within strata" * design.stratified
    for blank, filled in words.items():
        source = source.replace(blank, filled)
    name = result.method
    if not isinstance(result, IntervalResult):
        return f'The p-value comes from {source}{how} (method "{name}"), because {result.reason}.'
    subject = "The limits" + _AT_ONCE * result.simultaneous
    if result.ends.is_fallback:
        return f'{subject} come from {source}{how}, because the method "{name}" gives none for these data.'
    return f'{subject} come from {source}{how} (method "{name}"), because {result.reason}.'


def _caveats(results: Sequence[Result]) -> list[str]:
    first, found = results[0], []
    bounded = [result for result in results if isinstance(result, IntervalResult)]
    if any(result.assumes_tail(result.confidence_level) for result in bounded):
        found.append("A limit lies beyond the data, and rests on an assumed tail.")
    sides = {"greater": [0], "less": [1], "two-sided": [0, 1]}
    ends = [limits_of(result)[side] for result in bounded[:MOST_ROWS] for side in sides[result.alternative]]
    if any(map(_lacks_replicates, bounded[:MOST_ROWS])):
        found.append("There are too few resamples for the limits. Raise n_resamples.")
    if any(map(math.isinf, ends)):
        censored = first.data.event is not None and not first.data.event.all()
        in_time = all(isinstance(run.statistic, Quantile) for result in bounded for run in result.run.groups)
        why = "follow-up ends too early" if censored and in_time else "the data do not suffice"
        found.append(f"An infinite limit means that {why} to bound the value on that side.")
    if any(map(is_at_floor, results[:MOST_ROWS])):
        found.append("Where p <= is shown, the p-value is about as small as this many resamples can show.")
    found += _out_of_reach(results[:MOST_ROWS])
    found += [
        text for r in bounded[:MOST_ROWS] for text in cautions_for(Hypothesis(r.run, r.index, r.alternative))
    ]
    found += [result.caveat for result in results if result.caveat]
    if any(map(_is_tied_quantile, bounded[:MOST_ROWS])):
        found.append("Many values are tied, which makes a quantile coarse and its test cautious.")
    alone = [r for r in results if r.tested and not getattr(r, "simultaneous", False)]
    if len(alone) > 1 and "scheme" not in dict(first.details):
        found.append(
            f"The {len(alone):,} tests are not adjusted for their number; see pvalue(adjust='holm')."
        )
    return found


def _out_of_reach(results: Sequence[Result]) -> list[str]:
    """Say so if a test could not have rejected, whatever came out."""
    hopeless = [
        least
        for r in results
        if r.tested and (least := r.least_pvalue()) > (1 - r.confidence_level) * (1 + 1e-9)
    ]
    if not hopeless:
        return []
    noun = "comparisons" if getattr(results[0], "simultaneous", False) else "tests"
    which = f"In {len(hopeless)} of the {len(results)} {noun}, no" if len(results) > 1 else "No"
    return [
        f"{which} outcome could have been significant: these data allow no p-value below {min(hopeless):.2g}."
    ]


def _is_tied_quantile(result: IntervalResult) -> bool:
    hypothesis = Hypothesis(result.run, result.index, result.alternative)
    return COMPLETE_QUANTILE.holds(hypothesis) and hypothesis.is_tied


def _lacks_replicates(result: Result) -> bool:
    try:
        with quietly():
            result.limits(result.confidence_level)
    except ValueError:
        return True
    return False
