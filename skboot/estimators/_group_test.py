"""What the tests of groups add: each group by itself, in a table, in print and in the plot."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._common.labels import in_words
from .._common.numbers import quantity
from .._common.pickling import Stored
from .._common.report import Table
from .._common.warning import quietly
from .._data.durations import report
from .._data.mistakes import note_likely_reference, warn_of_subjects_as_strata
from .._data.pairs import Pairs
from .._data.sample import Sample
from .._data.simplest import strata_are_subjects, with_strata_as_units, without_idle_design
from .._engine.replicate import Plan
from .._engine.runs import start_runs
from .._engine.streams import Stream
from .._methods.names import general
from .._rules import EARLIER_RULES, RULES
from ..results import Result, contrasts_of, names_of
from ..statistics._moments import Mean
from ..statistics._quantile import Quantile
from ..statistics._statistic import Statistic
from ._hypothesis import HypothesisTest
from ._printing import (
    compared,
    effect_heading,
    effects_table,
    plain_question,
    reached,
    subject_of,
    variable_of,
)
from ._steps import choose_resampler, interval_results, warn_of_assumed_tails


@dataclass(frozen=True)
class EachGroup(Stored):
    """How to analyse one group, as the parameters stood at the time of the fit."""

    statistic: Statistic
    plan: Plan
    resampler: Any = None
    interval: Any = None
    within_strata: bool = True
    is_earlier: bool = False  # it was stored by an earlier release

    @classmethod
    def named(cls, statistic: Statistic, plan: Plan, test: Any, within_strata: bool = True) -> "EachGroup":
        """With the resampler and the interval that the test names, if they serve one group."""
        return cls(statistic, plan, clone(test.resampler, safe=False), general(test.interval), within_strata)

    def table(self, groups: dict[Any, Sample], level: float) -> pd.DataFrame:
        rows: list[dict[str, Any]] = []
        order: list[int] = []
        for number, (label, sample) in enumerate(groups.items()):
            found = self._rows(label, sample, self.plan.branch(Stream.EACH_GROUP).branch(number), level)
            rows += found
            order += range(len(found))
        table = pd.DataFrame(rows).iloc[np.argsort(order, kind="stable")].infer_objects()
        return (
            table.set_index(["hypothesis", "group"])
            if max(order)
            else table.drop(columns="hypothesis").set_index("group")
        )

    def estimates(self, sample: Sample) -> list[tuple[str, float, bool]]:
        """For one group, each value's name, the value, and whether it is a duration. Nothing is drawn."""
        with quietly():
            parts = self.statistic.split_columns(sample)
            bound = [one.checked_on(part) for part in parts for one in self.statistic.split()]
        return [
            (name, float(value), bool(timed))
            for one in bound
            for (_, name), value, timed in zip(
                one.labels(), one.estimate().value[:, 0], one.timed(), strict=True
            )
        ]

    def _rows(self, label: Any, sample: Sample, plan: Plan, level: float) -> list[dict[str, Any]]:
        sample = sample if self.within_strata else replace(sample, strata=None)
        with quietly():  # the fit has given these warnings
            if self.resampler is None and self.statistic.is_built_in:
                sample = without_idle_design(sample)
            resampler = choose_resampler(self.resampler, self.statistic, sample)
            parts = resampler.split_columns(self.statistic, sample)
            bound = [one.checked_on(part) for part in parts for one in self.statistic.split()]
            runs = start_runs(resampler, bound, plan)
        results = interval_results(
            runs, self.interval, None, "two-sided", EARLIER_RULES if self.is_earlier else RULES
        )
        warn_of_assumed_tails([replace(result, name=label) for result in results], level)
        rows = []
        for name, result in zip(names_of(results), results, strict=True):
            own, timed = result.run.statistic.sample, np.array([result.timed])
            values = (report(np.array([value]), timed) for value in (result.point, *result.limits(level)))
            row = {"hypothesis": name, "group": label, "n": own.n}
            row |= dict(zip(("estimate", "low", "high"), values, strict=True))
            rows.append(row if own.event is None else row | {"events": int(own.event.sum())})
        return rows


class GroupTest(HypothesisTest):
    """Base class of the tests that compare groups or conditions."""

    _each_group_: EachGroup
    _compares_pairs: ClassVar[bool] = False  # of more than two groups

    def by_group(self) -> pd.DataFrame:
        """Return each group's own estimate, with a two-sided interval.

        Whether two of these intervals overlap is no test of the contrast.

        Returns
        -------
        DataFrame
            Indexed by group, or with several hypotheses by hypothesis and group. It has ``n``, ``estimate``,
            ``low`` and ``high``, and ``events`` for censored data.
        """
        self._check_fitted()
        return self._each_group_.table(self._samples_by_group(), self._level(None))

    def plot(self, ax: Any = None) -> Any:
        """Draw the observations, or their curves, beside the effect and its interval.

        The axes that are returned are those of the data; any that are given are split in two. Several columns
        get a forest plot.
        """
        from ..plotting._observations import plot_observations

        results = self.results_
        groups = {label: sample.complete() for label, sample in self._shown_groups().items()}
        if not groups or any(s.k > 1 or s.layout.text or s.event is not None for s in groups.values()):
            return super().plot(ax)
        each, marks = self._each_group_, {}
        if isinstance(each.statistic, Mean | Quantile):  # these lie among the observations
            found = {label: each.estimates(sample) for label, sample in groups.items()}
            marks = {label: values[0][:2] for label, values in found.items() if len(values) == 1}
        return plot_observations(
            results, groups, marks, isinstance(self._data, Pairs), ax, isinstance(each.statistic, Quantile)
        )

    def _remark_on_input(self, sample: Sample) -> None:
        super()._remark_on_input(sample)
        if isinstance(sample, Pairs):
            labels = list(sample.conditions)
        else:
            labels = sample.y.names() if sample.y is not None and sample.layout.grouped else []
        if not hasattr(self, "reference"):
            note_likely_reference(labels, "put {!r} first in a dict of the groups")
        elif self.reference is None and (len(labels) == 2 or self._compares_pairs):
            note_likely_reference(labels, "pass reference={!r}")

    def _question_text(self) -> str:
        first, estimand = self._results[0], self._results[0].estimand
        if not estimand.contrast:
            return super()._question_text()
        (group, reference), of = compared(first), variable_of(self._results)
        if estimand.paired or not all(
            np.isnan(r.null) or r.null == estimand.no_effect for r in self._results
        ):
            return plain_question(self._results, f" ({contrasts_of([first], 40)[0]})")
        side = {"greater": "higher", "less": "lower"}.get(first.alternative, "higher or lower")
        if estimand.contrast == "superiority":
            return f"Do the values{of} tend to be {side} in {group} than in {reference}{estimand.adjustment}?"
        subject = subject_of(self._results, in_words(estimand.statistic))
        if first.alternative == "two-sided":
            return f"Does {subject} differ between {group} and {reference}{estimand.adjustment}?"
        return f"Is {subject} {side} in {group} than in {reference}{estimand.adjustment}?"

    def _tables(self) -> tuple[list[Table], Sequence[Result]]:
        results, groups = self._results, self._shown_groups()
        if not groups:
            return super()._tables()
        tables, shown = self._effects()
        each = self._each_group_ if self._has_one_statistic() else None
        censored = any(sample.event is not None for sample in groups.values())
        clustered = any(sample.groups is not None for sample in groups.values())

        def row(label: Any) -> list[str]:
            sample = groups[label] if each is None else groups[label].complete()
            counts = [sample.n, *[sample.n_units] * clustered, *[int(sample.observed.sum())] * censored]
            own = [] if each is None else [quantity(*each.estimates(sample)[0][1:])]
            own = list(map(reached, own)) if censored else own
            name = ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)
            return [name, *(f"{count:,}" for count in counts), *own]

        header = ["group", "n", *["units"] * clustered, *["events"] * censored]
        if each is not None:
            name = each.estimates(next(iter(groups.values())).complete())[0][0]
            header.append(name + ", not adjusted" * results[0].estimand.adjusted)
        return [Table.of(header, list(groups), row, "by_group()"), *tables], shown

    def _has_one_statistic(self) -> bool:
        return len(self._results) == 1

    def _effects(self) -> tuple[list[Table], Sequence[Result]]:
        """What is printed below the groups."""
        results = self._results
        contrast = contrasts_of(results[:1])
        if len(results) == 1:
            return [effects_table(results, labels=contrast, heading=effect_heading(results[0]))], results
        return [effects_table(results, heading=contrast[0], with_n=self._data.layout.gaps)], results

    def _shown_groups(self) -> dict[Any, Sample]:
        """Each group's rows; none if this fit compares no groups."""
        return self._samples_by_group()

    def _samples_by_group(self) -> dict[Any, Sample]:
        return self._data.by_group()


class ContrastTest(GroupTest):
    """Base class of the tests that contrast the groups of y by a statistic."""

    _y_role = "groups"
    _requires_y = True
    _simplifies = True

    def _simplest(self, sample: Sample) -> Sample:
        if strata_are_subjects(sample) and self._can_take_strata_for_units(sample):
            sample = with_strata_as_units(sample)
        return super()._simplest(sample)

    def _can_take_strata_for_units(self, sample: Sample) -> bool:
        """Whether the estimate stays as it is."""
        return True

    def _remark_on_input(self, sample: Sample) -> None:
        super()._remark_on_input(sample)
        warn_of_subjects_as_strata(sample)
