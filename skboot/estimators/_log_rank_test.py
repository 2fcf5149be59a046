"""The log-rank test."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._common.checks import as_list
from .._common.report import Table
from .._common.warning import warn
from .._data.checks import require_same_groups, require_several_groups
from .._data.kaplan_meier import RiskTable
from .._data.mistakes import remark_on_no_event
from .._data.sample import Sample
from .._engine.replicate import Plan, check_total
from .._methods.permutation.log_rank import LogRank
from .._methods.units.log_rank import UnitLogRank
from ..exceptions import IncompatibleMethodError, InvalidParameterError, SkbootWarning
from ..resamplers._permutation import PermutationResampler
from ..results import ConfidenceInterval, Result
from ..statistics._names import as_statistic
from ._contrasts import reference_code
from ._docs import shared_docs
from ._group_test import EachGroup, GroupTest
from ._printing import compared, effects_table, variable_of
from ._steps import bind, null_method, null_results

_SOURCES = {
    "sign_flips": "random signs for each subject's part in the score",
    "chi_square": "{count} draws from the chi-square distribution",
}
_CONDITION = 1e4  # the statistic is a small difference of long sums, whatever the size of the times


@shared_docs
@dataclass(eq=False, repr=False)
class LogRankTest(GroupTest):
    """Test that the groups that `y` labels have the same survival curve.

    The p-value comes from shuffling the labels: within any `strata`, and between any `groups`. It is exact if
    there are no more arrangements than `n_resamples`. Unlike the chi-square formula it holds its level in
    small groups, and it lets their censoring differ. :meth:`score` is the usual chi-square statistic.
    For over 10,000 rows with ample events, draws from the chi-square distribution stand in for the shuffles.

    Parameters
    ----------
    rho, gamma : float or list of floats, default=0
        An event has the weight ``S ** rho * (1 - S) ** gamma``, where S is the survival just before it of all
        groups in its stratum. ``rho=1`` stresses early differences, and ``gamma=1`` late ones. Lists give
        several weightings, and the test is then of the largest chi-square.
    reference : label, optional
        Of two groups, the one that a one-sided `alternative` compares with. By default it is the first label
        in sorted or categorical order.
    n_resamples : int, default=9999
    confidence_level : float, default=0.95
        For :meth:`by_group` and :meth:`plot`.
    alternative : {"two-sided", "less", "greater"}, default="two-sided"
        With two groups, ``"greater"`` says that the other group **survives longer** than the reference.
    {shared}
    exact_ : bool
        Whether all arrangements were enumerated.

    See Also
    --------
    TwoSampleTest : Says how large a difference is, with an interval.
    SurvivalCurve : The curves as numbers.

    References
    ----------
    - Harrington and Fleming (1982). A class of rank test procedures for censored survival data. Biometrika
      69, 553-566.

    Examples
    --------
    >>> from lifelines.datasets import load_larynx
    >>> larynx = load_larynx()
    >>> stage = larynx[["Stage_II", "Stage_III", "Stage_IV"]] @ [1, 2, 3] + 1
    >>> test = LogRankTest(random_state=0).fit(larynx["time"], stage, event=larynx["death"])
    >>> round(test.score(), 3), test.pvalue() < 0.002
    (22.763, True)
    """

    rho: Any = 0
    gamma: Any = 0
    _: KW_ONLY
    reference: Any = None
    confidence_level: float = 0.95
    alternative: str = "two-sided"

    _y_role = "groups"
    _simplifies = True
    _takes_only_durations = True
    _requires_y = True
    _events_: tuple[np.ndarray, np.ndarray] = field(init=False)  # (columns, groups) observed and expected
    _alternative_: str = field(init=False)
    _n_weightings_: int = field(init=False)

    def by_group(self) -> pd.DataFrame:
        """Return each group's median with its interval, and its observed and expected events.

        Returns
        -------
        DataFrame
            It has ``n``, ``estimate``, ``low``, ``high`` and ``events``; the medians take no account of
            strata. ``observed`` and ``expected`` are the weighted sums that the test compares.
        """
        self._check_fitted()
        for column in self._data.columns():
            for label, part in column.by_group().items():
                RiskTable(part).warn_of_gaps(f" in group {label!r}")  # the test can bear them, unlike a curve
        table, (observed, expected) = super().by_group(), self._events_
        events = table["events"] if "events" in table else table["n"]
        return table.assign(events=events, observed=observed.ravel(), expected=expected.ravel())

    def confidence_interval(
        self, confidence_level: float | None = None, method: Any = None
    ) -> ConfidenceInterval:
        """Raise an error, as the test estimates no effect."""
        self._check_fitted()
        raise IncompatibleMethodError(
            "The log-rank test has no confidence interval. For the size of a difference, use TwoSampleTest "
            "with RestrictedMean(horizon), or ModelBootstrap(CoxPHFitter()) for a hazard ratio."
        )

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the groups' survival curves with the p-value, and return the axes.

        :func:`~skboot.plotting.plot_survival` has the options. Several columns get a forest plot.
        """
        from .. import plotting

        if len(self.results_) > 1:
            return super().plot(ax, **options)
        (result,), durations = self.results_, replace(self._data, event=self._data.observed)
        ax = plotting.plot_survival(replace(result, data=durations), ax=ax, **options)
        weighted = any(dict(result.details)[power] for power in ("rho", "gamma"))
        kinds = {
            "one-sided ": self._alternative_ != "two-sided",
            "stratified ": durations.strata,
            "weighted ": weighted or self._n_weightings_ > 1,
        }
        name = "".join(kind for kind, applies in kinds.items() if applies) + "log-rank test"
        least = not self.exact_ and result.pvalue < 1.5 / (result.n_arrangements + 1)
        ax.set_title(f"{name.capitalize()}: p {'≤' if least else '='} {result.pvalue:.2g}", fontsize="medium")
        return ax

    def _question_text(self) -> str:
        first, of = self._results[0], variable_of(self._results, " in ") * (len(self._results) > 1)
        if "reference" not in dict(first.details):
            return f"Does survival{of} differ between the {len(self._shown_groups())} groups?"
        group, reference = compared(first)
        if self._alternative_ != "two-sided":
            side = "longer" if self._alternative_ == "greater" else "shorter"
            return f"Is survival{of} {side} in {group} than in {reference}?"
        return f"Does survival{of} differ between {group} and {reference}?"

    def _effects(self) -> tuple[list[Table], Sequence[Result]]:
        def label(result: Result) -> Any:
            rho, gamma = (dict(result.details)[power] for power in ("rho", "gamma"))
            name = "log-rank test" if len(self._results) == 1 else result.name
            if self._n_weightings_ > 1:
                return f"{name}, largest of {self._n_weightings_}: rho {rho:g}, gamma {gamma:g}"
            return f"{name}, rho {rho:g}, gamma {gamma:g}" if rho or gamma else name

        labels = [label(result) for result in self._results]
        return [effects_table(self._results, labels=labels, heading="chi-square")], self._results

    def _remark_on_input(self, sample: Sample) -> None:
        super()._remark_on_input(sample)
        remark_on_no_event(sample)

    def _bind(self, sample: Sample, by_units: bool = True) -> list[Any]:
        require_several_groups(sample)
        assert sample.y is not None
        direction = {"greater": 1, "less": -1}.get(self.alternative, 0)
        if direction and len(sample.y.levels) > 2:
            raise InvalidParameterError(
                f"alternative={self.alternative!r} needs two groups; got {len(sample.y.levels)}. Leave it at "
                "'two-sided', or select two of them."
            )
        kind = UnitLogRank if by_units and sample.groups is not None else LogRank
        statistic = kind(self._weightings(), reference_code(sample, self.reference), direction)
        parts = statistic.split_columns(sample)
        for part in parts:
            require_same_groups(part, sample.y.names(), f" for column {part.layout.names[0]!r}")
        return bind(statistic, parts)

    def _weightings(self) -> list[tuple[float, float]]:
        rho, gamma = as_list("rho", self.rho), as_list("gamma", self.gamma)
        for name, powers in (("rho", rho), ("gamma", gamma)):
            if not all(isinstance(power, Real) and 0 <= float(power) < np.inf for power in powers):
                raise InvalidParameterError(
                    f"{name} must be a number of at least 0, or a list of them; got {getattr(self, name)!r}."
                )
        if len(rho) != len(gamma) and min(len(rho), len(gamma)) > 1:
            raise InvalidParameterError(
                f"rho and gamma go in pairs, but have {len(rho)} and {len(gamma)} values."
            )
        return [(float(r), float(g)) for r, g in np.broadcast(rho, gamma)]

    def _analyse(self, sample: Sample, plan: Plan) -> tuple[Sequence[Result], dict[str, Any]]:
        statistics, results, origin = self._bind(sample), [], object()
        check_total(plan.n_resamples, len(statistics))
        assert sample.y is not None
        labels, reference = sample.y.names(), statistics[0].reference
        pair = {"group": labels[1 - reference], "reference": labels[reference]} if len(labels) == 2 else {}
        for column, statistic in enumerate(statistics):
            method = "chi_square" if statistic.is_ample else statistic.method
            replicates, exact = (
                (statistic.in_large_samples(plan, column), False)
                if method == "chi_square"
                else statistic.shuffled(plan)
            )
            rho, gamma = statistic.weightings[statistic.strongest()]
            details = (*pair.items(), ("rho", rho), ("gamma", gamma), ("exact", exact))
            (result,) = null_results(
                statistic,
                statistic.estimate(),
                replicates,
                "greater",
                exact=exact,
                details=details,
                origin=origin,
                words=_SOURCES.get(method, ""),
                **null_method(method),
            )
            counts = "log-rank chi-square, signed towards the alternative" if statistic.direction else ""
            results.append(replace(result, point=abs(result.point), condition=_CONDITION, counts=counts))
        return results, {f"{name}_": label for name, label in pair.items()} | {
            "resampler_": PermutationResampler(),
            "_by_units_": True,
            "_alternative_": self.alternative,
            "_n_weightings_": len(statistics[0].weightings),
            "exact_": all(result.exact for result in results),
            "_each_group_": EachGroup(as_statistic("median"), plan, within_strata=False),
            "_events_": np.stack([statistic.observed_and_expected() for statistic in statistics], axis=1),
        }

    def _observe(self, sample: Sample, parts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        if self._data.strata is not None and sample.strata is None:
            warn("fit was given strata and score was not, so the statistic is not stratified.", SkbootWarning)
        by_units = vars(self).get("_by_units_", False)  # a fit of format 2 has the variance of single rows
        values = np.abs([statistic.estimate().value.item() for statistic in self._bind(sample, by_units)])
        return values, np.zeros(len(values), dtype=bool)
