"""How a table of rules is read: from what the user asked for and the facts of a hypothesis to its method."""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate, product
from typing import Any, NamedTuple

from pandas.api.types import is_list_like

from ._common.checks import check_choice
from ._methods.hypothesis import Hypothesis
from ._methods.names import GENERAL, SPECIAL, Builder, ObjectName, name_of_interval
from ._methods.permutation.interval import Permutation
from ._methods.series import SeriesUnion
from ._methods.union import Union, WithResampler
from .exceptions import IncompatibleMethodError
from .intervals._interval import Interval
from .resamplers._block import BlockResampler
from .resamplers._resampler import Resampler

NAMED_BY_USER = "you named it"


@dataclass(frozen=True)
class Condition:
    """A test of the facts, with the words that the manual has for it."""

    words: str
    holds: Callable[[Any], Any]

    def __and__(self, other: "Condition") -> "Condition":
        return Condition(
            f"{self.words}; {other.words}", lambda facts: self.holds(facts) and other.holds(facts)
        )

    def __or__(self, other: "Condition") -> "Condition":
        return Condition(
            f"{self.words}, or {other.words}", lambda facts: self.holds(facts) or other.holds(facts)
        )


ANY, ALWAYS = Condition("any", lambda facts: True), Condition("", lambda facts: True)
# Unlike ALWAYS, this leaves the methods of later rules to be named.
OTHERWISE = Condition("", lambda facts: True)


class Rule(NamedTuple):
    """In `method`, "a+b" is the wider of two, and "{section}" the first that fits from there on."""

    statistic: Condition
    design: Condition
    provided: Condition
    method: str
    because: str
    aside: str = ""  # for `interval_`, if the method stands in for another
    caveat: str = ""  # for the printed result

    @property
    def name(self) -> str:
        """It tells the rule from all others."""
        return " / ".join(
            [*(condition.words for condition in (self.statistic, self.design, self.provided)), self.method]
        )

    def covers(self, facts: Any) -> bool:
        return self.design.holds(facts) and self.statistic.holds(facts)

    def fits(self, facts: Any) -> bool:
        return self.covers(facts) and self.provided.holds(facts)


class Choice(NamedTuple):
    method: str
    reason: str
    aside: str = ""
    caveat: str = ""

    @property
    def suffix(self) -> str:
        return f" ({self.aside})" if self.aside else ""


class Rules:
    """One ordered table, in sections. The first rule that fits a hypothesis gives its method.

    `methods` builds those that are not general. `other_resampler` gives the default resampler of a hypothesis
    that has another. With `one_for_all`, the first estimate of a run speaks for the rest. The rules `by_name`
    give no default, but allow their methods to be named.
    """

    def __init__(
        self,
        sections: dict[str, list[Rule]],
        methods: dict[str, Builder],
        other_resampler: Callable[[Hypothesis], Resampler | None] = lambda h: None,
        one_for_all: bool = False,
        by_name: Sequence[Rule] = (),
    ) -> None:
        self.by_name = by_name
        self.sections, self.methods = sections, methods
        self.other_resampler, self.one_for_all = other_resampler, one_for_all
        self.rules = [rule for section in sections.values() for rule in section]
        starts = accumulate(map(len, sections.values()), initial=0)
        self._starts = {"": 0} | dict(zip(sections, starts, strict=False))

    def read(self, argument: str, given: Any) -> Any:
        """Check what the user gave. It becomes None for "auto", a name, an object, or a list of those."""
        if is_list_like(given) and len(given):
            return [self._read_one(argument, one) for one in given]
        return self._read_one(argument, given)

    def choose(self, h: Hypothesis, asked: Any = None) -> Choice:
        """The method that was `asked` for, if the rules allow it; or else the default."""
        if asked is None:
            return self._default(h)
        if isinstance(asked, Choice):
            return asked
        if isinstance(asked, Interval):
            return Choice(name_of_interval(asked), NAMED_BY_USER)
        # Any contrast can be studentized through the public class, and permutation says what it cannot serve.
        released = asked == "permutation" or (asked == "studentized_contrast" and h.is_contrast)
        if asked in GENERAL or (released and asked in self.methods):
            return Choice(asked, NAMED_BY_USER)
        default = self._default(h)
        if asked not in self._allowed(h, 0):
            raise IncompatibleMethodError(
                f"The method {asked!r} is not made for {self._describe(h)}. Leave interval at 'auto', or "
                f"name {default.method!r} or an interval from skboot.intervals."
                + " That method needs outcomes that are coded as 0 and 1."
                * (asked in ("fisher", "mcnemar") and h.family == "mean")
                + " A list of names gives each hypothesis its own method." * (not self.one_for_all)
            )
        return (
            default._replace(reason=NAMED_BY_USER)
            if default.method == asked
            else Choice(asked, NAMED_BY_USER)
        )

    def build(self, h: Hypothesis, method: str) -> Interval:
        if isinstance(method, ObjectName):
            return method.interval
        if method in GENERAL or method in self.methods:
            return self.methods[method](h) if method in self.methods else copy.copy(GENERAL[method])
        # In a union each pair of groups stands alone, and all but the first part have the default resampler.
        first, *rest = (Permutation() if p == "permutation" else self.build(h, p) for p in method.split("+"))
        second, usual = reduce(Union, rest), self.other_resampler(h)
        if usual is not None and second.reads_replicates:
            second = WithResampler(usual, second)
        return (SeriesUnion if isinstance(h.resampler, BlockResampler) else Union)(first, second)

    def without(self, *conditions: Condition) -> "Rules":
        """The table without the rules that apply only under one of these conditions."""
        kept = {
            name: [r for r in rules if r.provided not in conditions] for name, rules in self.sections.items()
        }
        return Rules(kept, self.methods, self.other_resampler, self.one_for_all, self.by_name)

    def first(self, facts: Any, section: str) -> Rule | None:
        return next((rule for rule in self.rules[self._starts[section] :] if rule.fits(facts)), None)

    def deciding(self, h: Hypothesis, section: str) -> Rule | None:
        """The rule that is followed. The calibration study watches this, to know what it has measured."""
        return self.first(h, section)

    def _default(self, h: Hypothesis, section: str = "") -> Choice:
        if (rule := self.deciding(h, section)) is None:
            raise IncompatibleMethodError(
                f"No method has been measured for {h.statistic.describe()} with this design and resampler. "
                "To use a general interval all the same, name it, as in interval='percentile'."
            )
        parts = [
            self._default(h, part[1:-1]) if part[0] == "{" else Choice(part, "", *rule[-2:])
            for part in rule.method.split("+")
        ]
        return parts[-1]._replace(method="+".join(part.method for part in parts), reason=rule.because)

    def _describe(self, h: Hypothesis) -> str:
        if self.one_for_all:
            scheme = getattr(h.statistic, "scheme", None)
            under = f"scheme={scheme!r} and " if scheme else ""
            return f"{h.statistic.describe()} with {under}this design and resampler"
        variable = h.statistic.labels()[h.index][0]
        of = f" of column {variable!r}" if variable else ""
        share = ", which is a share of zeros and ones," if h.is_share or h.is_paired_share else ""
        return f"{h.statistic.describe()}{of}{share} with this design and resampler"

    def _allowed(self, h: Hypothesis, start: int) -> Iterator[str]:
        """The methods that this statistic and design could get from the rules, whatever the data are like."""
        yield from (rule.method for rule in self.by_name if rule.covers(h))
        for rule in (rule for rule in self.rules[start:] if rule.covers(h)):
            parts = [
                list(self._allowed(h, self._starts[part[1:-1]])) if part[0] == "{" else [part]
                for part in rule.method.split("+")
            ]
            yield from map("+".join, product(*parts))
            if rule.provided is ALWAYS:
                return

    def _read_one(self, argument: str, given: Any) -> Any:
        given = given.interval if isinstance(given, ObjectName) else given
        if isinstance(given, Interval):
            return copy.copy(given)  # so that a later change to it does not reach a fitted object
        name = given.lower() if isinstance(given, str) else given  # scipy spells it "BCa"
        known = ("auto", *GENERAL, *(method for method in self.methods if "+" not in method))
        for part in name.split("+") if isinstance(name, str) else [name]:
            if part not in tuple(SPECIAL):  # `choose` says better why such a one does not suit
                check_choice(argument, part, known, also="an object from skboot.intervals")
        return None if name == "auto" else name
