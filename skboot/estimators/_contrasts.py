"""From a sample with groups to the runs of the contrasts between them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._common.checks import check_choice
from .._common.warning import list_some, warn
from .._data.batch import Batch, contrast
from .._data.checks import check_design, require_same_groups, shared_strata
from .._data.columns import Takes
from .._data.labels import reference_position
from .._data.sample import Labels, Sample
from .._data.units import has_spanning_units, linked_cells
from .._engine.replicate import Plan, common_form
from .._engine.runs import ContrastRun, Run, SampleRun, start_runs
from .._methods.permutation.arrangements import LastShuffles
from .._methods.permutation.groups import GroupComparison, Groups, Pair, pivots_for, stratum_weights
from .._methods.permutation.pivot import Pivot
from .._methods.units.comparison import UnitComparison, UnitGroups, reader_for
from .._rules import MEAN
from ..exceptions import IncompatibleMethodError, InvalidDataError, InvalidParameterError, SkbootWarning
from ..resamplers._resampler import Resampler
from ..statistics._across_units import AcrossUnits
from ..statistics._estimand import Estimand
from ..statistics._moments import Mean
from ..statistics._names import NAMED, OTHER_STATISTICS, as_statistic
from ..statistics._over_strata import OverStrata
from ..statistics._quantile import Quantile
from ..statistics._statistic import Statistic
from ..statistics._survival import CurveStatistic
from ..statistics._two_groups import HedgesG, Superiority, TwoGroups
from ._steps import choose_resampler


@dataclass(frozen=True)
class Question:
    """What is compared between groups, and how."""

    statistic: Statistic
    contrast: str
    adjusted: bool = False

    @classmethod
    def of(cls, statistic: Any, kind: Any, adjusted: bool = False) -> "Question":
        if isinstance(kind, str) and kind.lower().startswith(("odds", "hazard")):
            raise InvalidParameterError(
                f"contrast={kind!r} needs a model: ModelBootstrap(LogisticRegression(C=np.inf)) gives odds "
                "ratios, and LogRankTest a hazard ratio. A ratio of two shares is contrast='ratio'."
            )
        check_choice("contrast", kind, ("difference", "ratio", "standardized"))
        if isinstance(statistic, str):
            check_choice("statistic", statistic, (*NAMED, "superiority"), OTHER_STATISTICS)
            if statistic == "superiority":
                if kind != "difference":
                    raise InvalidParameterError("'superiority' is a contrast itself: leave contrast out.")
                return cls(Superiority(), kind, adjusted)
        chosen = as_statistic(statistic)
        if getattr(chosen, "n_samples", 1) > 1:
            raise InvalidParameterError(
                "statistic must be a function of one group: the test forms the contrast. For a function of "
                "both groups, use BootstrapTest with the labels as strata."
            )
        if kind == "standardized" and not MEAN.holds(chosen):
            raise InvalidParameterError(f"contrast='standardized' needs statistic='mean'; got {statistic!r}.")
        return cls(HedgesG() if kind == "standardized" else chosen, kind, adjusted)

    @property
    def ratio(self) -> bool:
        return self.contrast == "ratio"

    @property
    def joint(self) -> bool:
        """Whether the statistic takes both groups at once."""
        return isinstance(self.statistic, TwoGroups)

    @property
    def takes(self) -> Takes:
        """A difference or ratio of two ratings needs more than their order."""
        return "numbers" if self.statistic.takes == "order" and not self.joint else self.statistic.takes

    @property
    def estimand(self) -> Estimand:
        kind = "superiority" if isinstance(self.statistic, Superiority) else self.contrast
        return Estimand(self.statistic.name, kind, adjusted=self.adjusted)

    def of_one_group(self) -> Statistic:
        if not self.joint:
            return self.statistic
        return as_statistic("mean" if self.contrast == "standardized" else "median")

    def resampler(self, given: Any, sample: Sample) -> Resampler:
        resampler = choose_resampler(given, self.statistic, sample)
        if self.joint and "strata" not in resampler.honours:
            raise IncompatibleMethodError(
                f"The {self.estimand.name} needs resamples of both groups at once, which "
                f"{type(resampler).__name__} does not give. Leave resampler at None."
            )
        return resampler

    def on(self, sample: Sample, split: Callable[[Sample], list[Sample]]) -> list["Contrasts"]:
        """The contrasts for each set of columns that `split` makes."""
        assert sample.y is not None
        if has_spanning_units(sample) and reader_for(self.statistic, sample, self.adjusted) is None:
            raise IncompatibleMethodError(
                f"Some units in groups have rows in more than one group, and no method has been measured for "
                f"the {self.estimand.name} under that design. Use a mean, a proportion, a variance, "
                "'superiority', a survival statistic, or a quantile that is not adjusted for strata."
            )
        if self.adjusted and sample.strata is None:
            raise InvalidDataError("adjust_for_strata=True needs strata to be passed to fit.")
        if isinstance(self.statistic, Quantile) and sample.event is None and not sample.layout.text:
            _warn_of_outcomes(sample, self.statistic.name)
        parts, labels = split(sample), sample.y.names()
        places = [f" for column {part.layout.names[0]!r}" if len(parts) > 1 else "" for part in parts]
        each = [replace(self, statistic=one) for one in self.statistic.split()]
        last = LastShuffles() if len(parts) * len(each) > 1 else None
        return [
            Contrasts(q, part, labels, where, last)
            for part, where in zip(parts, places, strict=True)
            for q in each
        ]


class Contrasts:
    """The contrasts between any two groups, for the columns that can share their resamples."""

    _spanning = False  # some units have rows in several groups
    _last_shuffles: LastShuffles | None = None

    def __init__(
        self,
        question: Question,
        whole: Sample,
        labels: list[Any],
        where: str,
        last_shuffles: LastShuffles | None,
    ) -> None:
        require_same_groups(whole, labels, where)
        if whole.n_dropped:
            check_design(whole, where)
        self.question, self.labels, self._where, self._last_shuffles = question, labels, where, last_shuffles
        self.whole = shared_strata(whole, where) if question.adjusted else whole
        self._spanning = has_spanning_units(self.whole)
        self._runs: dict[int, SampleRun] = {}
        self._groups: dict[type, Any] = {}
        self.each: list[Statistic] = []  # bound to each group, unless the statistic takes both at once
        for label, part in self.whole.by_group().items():
            place = f"{where} in group {label!r}"
            check_design(part, place, events=False)
            if not question.joint:
                self.each.append(self._bind(part, place))

    def statistic(self, pair: Pair) -> Statistic:
        """The one that names the values."""
        return self._joint(pair) if self.question.joint else self.each[pair[0]]

    def estimate(self, pair: Pair) -> Batch:
        if self.question.joint:
            return self._joint(pair).estimate()
        return contrast(self._estimates[pair[0]], self._estimates[pair[1]], self.question.ratio)

    def widest(self, pairs: list[Pair], alternative: str) -> list[tuple[Pair, float]]:
        """For each value of the statistic, the contrast that goes furthest towards the alternative.

        For a two-sided one that is the largest, with the pairs taken in either order.
        """
        both = [pair[::step] for pair in pairs for step in ((1, -1) if alternative == "two-sided" else (1,))]
        values = np.array([self.estimate((a, b)).value[:, 0] for a, b in both])
        sign = -1 if alternative == "less" else 1
        best = np.where(np.isnan(values), -np.inf, sign * values).argmax(axis=0)
        return [((both[i][0], both[i][1]), float(values[i, index])) for index, i in enumerate(best)]

    def run(self, pair: Pair, pairs: list[Pair], resampler: Resampler, plan: Plan) -> Run:
        """The run of one of the `pairs` that are compared."""
        comparisons = self._comparisons(pair, pairs, plan) if resampler.independent_rows else []
        run: Run
        if self._spanning or self.question.joint:
            both = self._across_units(pair) if self._spanning else self._joint(pair)
            run = start_runs(resampler, [both], plan, lambda _: comparisons)[0]
        else:
            many = len(self.labels) > 2
            for side, group in enumerate(pair):
                if group not in self._runs or not many:
                    own, statistic = plan.branch(group if many else side), self.each[group]
                    self._runs[group] = SampleRun(
                        resampler.fitted_on(statistic.sample), statistic, own, shared=many
                    )
            run = ContrastRun(self._runs[pair[0]], self._runs[pair[1]], self.question.ratio, comparisons)
        for part in run.groups:  # the replicates may be drawn later, and must not fail then
            common_form(part.resampler, part.statistic)
        return run

    def _comparisons(self, pair: Pair, pairs: list[Pair], plan: Plan) -> list[Any]:
        """For each value of the statistic, what a permutation test needs, if it and the design allow one."""
        question, design = self.question, self.whole.design
        by_rows = not design.clustered and (question.adjusted or not design.stratified)
        if not (by_rows and (design.plain or self._pivots)):
            reader = reader_for(question.statistic, self.whole, question.adjusted)
            if reader is None:
                return []
            if reader not in self._groups:
                rows = replace(self.whole, table=None)
                self._groups[reader] = UnitGroups(question.statistic, rows, reader, question.estimand, pairs)
            return [UnitComparison(self._groups[reader], pair, plan)] * (
                len(question.statistic.parts) * self.whole.k
            )
        for kind in filter(None, self._pivots):  # each gets all the columns, so that they share shuffles
            if kind not in self._groups:
                rows = replace(self.whole, table=None)
                self._groups[kind] = Groups(question.statistic, rows, kind, question.estimand, pairs)
                self._groups[kind].last_shuffles = self._last_shuffles
        each = {kind: GroupComparison(groups, pair, plan) for kind, groups in self._groups.items()}
        return [None if kind is None else each[kind] for kind in self._pivots]

    @cached_property
    def _pivots(self) -> Sequence[type[Pivot] | None]:
        return pivots_for(self.question.statistic, self.whole)

    def match(self, parts: Sequence[str]) -> "Contrasts":
        """Give the values of a function in the order of the fit."""
        for bound in self.each:
            bound.match(parts)
        return self

    def timed(self, pair: Pair) -> np.ndarray:
        return self.statistic(pair).timed() & (not self.question.ratio)

    @cached_property
    def _estimates(self) -> list[Batch]:
        return [bound.estimate() for bound in self.each]

    @cached_property
    def _weights(self) -> np.ndarray | None:
        if not self.question.adjusted:
            return None
        return stratum_weights(self.whole.cell_sizes())

    def _bind(self, part: Sample, place: str) -> Statistic:
        statistic = self.question.statistic
        bound = (statistic if self._weights is None else OverStrata(statistic, self._weights)).checked_on(
            part, place
        )
        if self.question.ratio:
            # A share of 0 is an ordinary result, and has a ratio of 0 or infinity.
            binary = isinstance(statistic, Mean) and np.isin(self.whole.values, (0, 1)).all(axis=0)
            values, shares = bound.estimate().value[:, 0], isinstance(statistic, CurveStatistic) or binary
            if ((values < 0) | ((values == 0) & ~np.asarray(shares))).any():
                raise InvalidDataError(
                    f"A ratio needs positive values, but {statistic.describe()} is 0 or less{place}. "
                    "Use contrast='difference'."
                )
        if self.each and set(self.each[0].parts) == set(bound.parts):
            bound.match(self.each[0].parts)
        if self.each and list(self.each[0].parts) != list(bound.parts):
            raise InvalidDataError("The statistic must return the same values, by name, for all groups.")
        return bound

    def _rows_of(self, pair: Pair) -> tuple[Sample, np.ndarray]:
        """The two groups' rows, and their codes in its y: 1 for the group and 0 for its reference."""
        assert self.whole.y is not None
        rows = np.flatnonzero(np.isin(self.whole.y.codes, pair))
        other = (self.whole.y.codes[rows] == pair[0]).astype(np.intp)
        return replace(self.whole.subset(rows), y=Labels(other, np.arange(2))), other

    def _across_units(self, pair: Pair) -> Statistic:
        """The contrast on the two groups' rows, whose units are resampled whole."""
        part = replace(self._rows_of(pair)[0], table=None)
        if part.strata is None and len((sets := linked_cells(part)).levels) > 1:
            part = replace(part, strata=sets)
        return AcrossUnits(self.question.statistic, self.question.ratio, self._weights).on(part)

    def _joint(self, pair: Pair) -> Statistic:
        """The statistic of the two groups' rows, which are resampled within each group and stratum."""
        whole = self.whole
        whole.refuse(f"The {self.question.estimand.name}", ("entry",))
        if whole.event is not None:
            raise IncompatibleMethodError(
                f"The {self.question.estimand.name} cannot honour event: censored data do not determine it. "
                "Use RestrictedMean(horizon), SurvivalAt(time) or a quantile, with a difference or a ratio."
            )
        part, other = self._rows_of(pair)
        cells = other if part.strata is None else 2 * part.strata.codes + other
        strata = Labels(cells, np.arange(cells.max() + 1)).compact()
        part = replace(part, strata=strata)
        return type(self.question.statistic)(self._weights).checked_on(part, self._where)


def _warn_of_outcomes(sample: Sample, name: str) -> None:
    zeros, ones = sample.values == 0, sample.values == 1
    binary = (zeros | ones | np.isnan(sample.values)).all(axis=0) & zeros.any(axis=0) & ones.any(axis=0)
    names = [sample.layout.names[j] for j in np.flatnonzero(binary)]
    if names:
        what = "X holds" if sample.k == 1 else f"Column(s) {list_some(names)} hold"
        warn(
            f"{what} only zeros and ones, whose {name} hides how often each occurs. To compare the shares, "
            "use statistic='proportion'.",
            SkbootWarning,
        )


def reference_code(sample: Sample, reference: Any) -> int:
    """Which level of y is the reference; by default the first."""
    assert sample.y is not None
    return reference_position(reference, sample.y.names())
