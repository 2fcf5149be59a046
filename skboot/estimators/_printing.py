"""The parts of a printed result, which each estimator puts together."""

import math
import re
from collections.abc import Sequence
from typing import Any

from .._common.labels import in_words, shorten, shorten_all, spoken
from .._common.numbers import chance, quantity, span
from .._common.report import MOST_ROWS, Table
from .._common.warning import quietly
from ..intervals._limits import ASSUMED_TAIL
from ..results import IntervalResult, Result
from ._method_words import draws_of, method_of

_RELATIONS = {"two-sided": "different from", "greater": "above", "less": "below"}
_MOST_NOTES = 4
_OF_TIME = ("survival at", "restricted mean", "incidence of")


def variable_of(results: Sequence[Result], lead: str = " of ") -> str:
    """Words for the columns that the results are about; none if they have no name."""
    variables = list(dict.fromkeys(result.variable for result in results))
    if len(variables) > 1:
        return f"{lead}each of {len(variables):,} {'pairs of ' * (' ~ ' in str(variables[0]))}variables"
    evident = variables[0] in (None, 0) or results[0].statistic.removeprefix("largest ").startswith(_OF_TIME)
    return "" if evident else lead + shorten(variables[0], 60).replace(" ~ ", " and ")


def compared(result: Result) -> list[str]:
    """The labels of its group and of its reference."""
    details = dict(result.details)
    return shorten_all([spoken(details["group"]), spoken(details["reference"])])


def effect_heading(result: Result) -> str:
    """The table of the groups names the statistic, so a long name need not be repeated."""
    name = in_words(result.statistic)
    kind = re.search(r"\b(difference|ratio)\b.*", result.statistic)
    return kind[0] if kind and len(name) > 30 else name


def subject_of(results: Sequence[Result]) -> str:
    """Such as "the median of weight"."""
    names = list(dict.fromkeys(result.statistic for result in results))
    what = f"the {in_words(names[0])}" if len(names) == 1 else f"each of {len(names):,} statistics"
    return what + variable_of(results)


def plain_question(results: Sequence[Result], among: str = "") -> str:
    first = results[0]
    if not first.tested:
        return f"What is {subject_of(results)}{among}?"
    same = len({result.null for result in results}) == 1
    null = quantity(first.null, first.timed) if same else "its null value"
    if math.isnan(first.null):
        null = "what the null hypothesis expects"
    return f"Is {subject_of(results)}{among} {_RELATIONS[first.alternative]} {null}?"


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
        cells = [str(label), *[f"{result.n:,}"] * with_n, estimate, *[interval] * bounded]
        cells += [quantity(result.null, result.timed)] * nulls
        return [*cells, chance(result.pvalue)] if first.tested else cells

    header += ["null value"] * nulls + ["p-value"] * first.tested
    return Table.of(header, range(len(results)), row, rest)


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
    names: dict[str, dict[str, None]] = {}
    for sentence, name in (method_of(result, paired) for result in results):
        names.setdefault(sentence, {})[name] = None
    methods = [text + f" [interval: {'; '.join(own)}]" * any(own) for text, own in names.items()]
    notes = list(dict.fromkeys([*warnings, *_caveats(results)]))
    if (most := max(dropped)) and not any("n_dropped_" in note for note in notes):
        what = ("pair" if paired else "row") + (" was" if most == 1 else "s were")
        notes.insert(0, f"{'Up to ' * (len(dropped) > 1)}{most:,} {what} left out; see n_dropped_.")
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES - 1 :] = [
            f"There are {len(notes) - _MOST_NOTES + 1} more notes, like the warnings of fit."
        ]
    method = ". ".join(methods[:2]) + "." + " For the others, see summary()." * (len(methods) > 2)
    if sum(getattr(result, "simultaneous", False) for result in results) > 1:
        method += " The limits and p-values allow for all the comparisons at once."
    return [("Method", method), *(("Note", note) for note in notes)]


def _caveats(results: Sequence[Result]) -> list[str]:
    first, found = results[0], []
    bounded = [result for result in results if isinstance(result, IntervalResult)]
    if any(words in result.interval for result in bounded for words in ASSUMED_TAIL.values()):
        found.append("A limit lies beyond the data, and rests on an assumed tail.")
    sides = {"greater": [0], "less": [1], "two-sided": [0, 1]}
    ends = [limits_of(result)[side] for result in bounded[:MOST_ROWS] for side in sides[result.alternative]]
    if any(map(math.isnan, ends)):
        found.append("There are too few resamples for the limits. Raise n_resamples.")
    if any(map(math.isinf, ends)):
        censored = first.data.event is not None
        why = "follow-up ends too early" if censored else "there are too few data"
        found.append(f"An infinite limit means that {why} to bound the value on that side.")
    if any(_is_least(result) for result in results[:MOST_ROWS]):
        found.append("A p-value is about as small as this many resamples can show, and may be smaller.")
    if any("too few rows" in result.interval for result in bounded):
        found.append("With so few rows the formula assumes bell-shaped data, and a small p-value is rough.")
    if any(map(_is_tied_quantile, bounded[:MOST_ROWS])):
        found.append("Many values are tied, which makes a quantile coarse and its test cautious.")
    alone = [r for r in results if r.tested and not getattr(r, "simultaneous", False)]
    if len(alone) > 1 and "scheme" not in dict(first.details):
        found.append(
            f"The {len(alone):,} tests are not adjusted for their number; see pvalue(adjust='holm')."
        )
    return found


def _is_tied_quantile(result: IntervalResult) -> bool:
    statistic = result.run.groups[0].statistic
    return (
        statistic.family == "quantile" and statistic.sample.event is None and statistic.sample.is_discrete()
    )


def _is_least(result: Result) -> bool:
    if not result.tested or not result.pvalue_error:
        return False
    shared_by = getattr(getattr(result, "ends", None), "count", 1)  # under Bonferroni's rule
    return result.pvalue * (draws_of(result) + 1) <= 1.01 * shared_by * (
        1 + (result.alternative == "two-sided")
    )
