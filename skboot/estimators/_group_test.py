"""What the tests of groups add: a table of each group by itself."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._common.pickling import Stored
from .._common.warning import quietly
from .._data.durations import report
from .._data.sample import Sample
from .._engine.replicate import Plan
from .._engine.runs import start_runs
from ..intervals._names import as_interval
from ..results import names_of
from ..statistics._statistic import Statistic
from ._hypothesis import HypothesisTest
from ._steps import choose_resampler, interval_results, warn_of_assumed_tails


@dataclass(frozen=True)
class EachGroup(Stored):
    """How to analyse one group, as the parameters stood at the time of the fit."""

    statistic: Statistic
    plan: Plan
    resampler: Any = None
    interval: Any = None
    within_strata: bool = True

    @classmethod
    def named(cls, statistic: Statistic, plan: Plan, test: Any, within_strata: bool = True) -> "EachGroup":
        """With the resampler and the interval that the test names, if they serve one group."""
        interval = as_interval("interval", test.interval)
        interval = interval if interval is not None and interval.draws_replicates else None
        return cls(statistic, plan, clone(test.resampler, safe=False), interval, within_strata)

    def table(self, groups: dict[Any, Sample], level: float) -> pd.DataFrame:
        rows: list[dict[str, Any]] = []
        order: list[int] = []
        for number, (label, sample) in enumerate(groups.items()):
            found = self._rows(label, sample, self.plan.branch(7).branch(number), level)
            rows += found
            order += range(len(found))
        table = pd.DataFrame(rows).iloc[np.argsort(order, kind="stable")].infer_objects()
        return (
            table.set_index(["hypothesis", "group"])
            if max(order)
            else table.drop(columns="hypothesis").set_index("group")
        )

    def _rows(self, label: Any, sample: Sample, plan: Plan, level: float) -> list[dict[str, Any]]:
        sample = sample if self.within_strata else replace(sample, strata=None)
        resampler = choose_resampler(self.resampler, self.statistic, sample)
        with quietly():  # the fit has given these warnings
            parts = resampler.split_columns(self.statistic, sample)
            bound = [one.checked_on(part) for part in parts for one in self.statistic.split()]
            runs = start_runs(resampler, bound, plan)
        results = interval_results(runs, "auto", None, "two-sided", self.interval)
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
        if "_each_group_" not in vars(self):
            self._each_group_ = self._each_group(self._plan())
        return self._each_group_.table(self._samples_by_group(), self._level(None))

    def _each_group(self, plan: Plan) -> EachGroup:
        raise NotImplementedError

    def _samples_by_group(self) -> dict[Any, Sample]:
        return self._data.by_group()
