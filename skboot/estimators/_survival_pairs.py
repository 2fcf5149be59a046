"""What a log-rank test asks, and its comparisons of two groups at a time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._common.pickling import Stored
from .._common.warning import quietly
from .._data.checks import require_same_groups, require_several_groups
from .._data.sample import Sample
from .._engine.replicate import Plan
from .._methods.hazard_ratio import HazardRatio
from .._methods.permutation.gray import Gray
from .._methods.permutation.log_rank import LogRank
from .._methods.units.log_rank import UnitGray, UnitLogRank
from ..exceptions import IncompatibleMethodError, InvalidDataError, InvalidParameterError
from ..results import NullResult
from ._contrasts import reference_code
from ._steps import bind, null_method, null_results

_SOURCES = {
    "sign_flips": "random signs for each subject's part in the score",
    "chi_square": "{count} draws from the chi-square distribution",
}
_CONDITION = 1e4  # the statistic is a small difference of long sums, whatever the size of the times


@dataclass(frozen=True)
class SurvivalQuestion(Stored):
    weightings: list[tuple[float, float]]
    reference: Any  # the label that the user gave, if any
    alternative: str
    by_units: bool = True  # a fit of format 2 has the variance of single rows

    @property
    def has_ratio(self) -> bool:
        """A weighted test is about some part of the follow-up, and a hazard ratio about all of it."""
        return not any(map(any, self.weightings))

    def statistic(self, sample: Sample) -> LogRank:
        kinds = (LogRank, UnitLogRank) if sample.causes is None else (Gray, UnitGray)
        direction = {"greater": 1, "less": -1}.get(self.alternative, 0)
        kind = kinds[self.by_units and sample.groups is not None]
        return kind(self.weightings, reference_code(sample, self.reference), direction)

    def on(self, sample: Sample) -> list[Any]:
        """The statistic, bound to each column."""
        require_several_groups(sample)
        assert sample.y is not None
        if self.alternative != "two-sided" and len(sample.y.levels) > 2:
            raise InvalidParameterError(
                f"alternative={self.alternative!r} needs two groups; got {len(sample.y.levels)}. Leave it at "
                "'two-sided', or select two of them."
            )
        if sample.causes is not None:
            way_out = "Compare at chosen times, with TwoSampleTest(CumulativeIncidence(time, cause))."
            sample.refuse("Gray's test", ("entry",), way_out)
            if not self.has_ratio:
                raise IncompatibleMethodError(
                    f"Gray's test takes no weights, so leave rho and gamma at 0. {way_out}"
                )
        statistic = self.statistic(sample)
        parts = statistic.split_columns(sample)
        for part in parts:
            require_same_groups(part, sample.y.names(), f" for column {part.layout.names[0]!r}")
        return bind(statistic, parts)


def result_of(statistic: Any, plan: Plan, column: int, origin: Any = None) -> NullResult:
    """The result of a bound statistic, which is that of this column."""
    method = "chi_square" if statistic.is_ample else statistic.method
    replicates, exact = (
        (statistic.in_large_samples(plan, column), False)
        if method == "chi_square"
        else statistic.shuffled(plan)
    )
    labels, reference = statistic.sample.y.names(), statistic.reference
    pair = {"group": labels[1 - reference], "reference": labels[reference]} if len(labels) == 2 else {}
    rho, gamma = statistic.weightings[statistic.strongest()]
    fields: dict[str, Any] = {"details": (*pair.items(), ("rho", rho), ("gamma", gamma), ("exact", exact))}
    fields |= {"exact": exact, "origin": origin, "words": _SOURCES.get(method, ""), **null_method(method)}
    (result,) = null_results(statistic, statistic.estimate(), replicates, "greater", **fields)
    counts = f"{statistic.name}, signed towards the alternative" if statistic.direction else ""
    return replace(result, point=abs(result.point), condition=_CONDITION, counts=counts)


class SurvivalPair:
    """Two groups of one column, on their own rows. It is one of `count` that share an error rate equally."""

    def __init__(
        self,
        question: SurvivalQuestion,
        column: Sample,
        pair: tuple[int, int],
        count: int,
        result: Any,
        plan: Plan,
    ) -> None:
        """`result` is that of the fit, if it has no other groups."""
        assert column.y is not None
        self.group, self.reference = (column.y.names()[code] for code in pair)
        self._question, self._count, self._result = question, count, result
        rows = column.subset(np.flatnonzero(np.isin(column.y.codes, pair)))
        self._statistic: LogRank | None = None
        try:
            with quietly():  # the fit has given these warnings
                if rows.observed.any():
                    self._statistic = (
                        replace(question, reference=self.reference).statistic(rows).checked_on(rows)
                    )
                    self._result = result or result_of(self._statistic, plan, 0)
        except InvalidDataError:  # the two are never at risk together
            self._statistic = None

    @property
    def pvalue(self) -> float:
        return 1.0 if self._result is None else min(self._count * self._result.pvalue, 1.0)

    def row(self, level: float) -> dict[str, Any]:
        ratio, limits = self._ratio, (np.nan, np.nan) if not self._question.has_ratio else (0.0, np.inf)
        if ratio is not None:
            significant = self.pvalue <= 1 - level + 1e-12
            limits = ratio.limits((1 - level) / self._count, self._question.alternative, significant)
        found = {
            "group": self.group,
            "reference": self.reference,
            "estimate": getattr(ratio, "estimate", np.nan),
        }
        found |= dict(zip(("low", "high"), limits, strict=True))
        return found | {"pvalue": self.pvalue, "chi_square": getattr(self._result, "point", 0.0)}

    @cached_property
    def _ratio(self) -> HazardRatio | None:
        return (
            HazardRatio(self._statistic) if self._statistic is not None and self._question.has_ratio else None
        )
