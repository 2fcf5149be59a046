"""The log-rank test."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._common.checks import as_list
from .._common.numbers import quantity, span
from .._common.report import Table
from .._common.warning import warn
from .._data.durations import report
from .._data.follow_up import Causes, one_cause, refuse_marker_alone
from .._data.kaplan_meier import RiskTable
from .._data.mistakes import remark_on_no_event
from .._data.sample import Sample
from .._engine.replicate import Plan, check_total
from .._engine.streams import Stream
from .._floor import pvalue_cell, pvalue_text
from .._methods.multiplicity import pairs_of
from ..exceptions import IncompatibleMethodError, InvalidParameterError, SkbootWarning
from ..resamplers._permutation import PermutationResampler
from ..results import ConfidenceInterval, Result
from ..statistics._names import as_statistic
from ._contrasts import reference_code
from ._docs import shared_docs
from ._group_test import EachGroup, GroupTest
from ._printing import compared, variable_of
from ._survival_pairs import SurvivalPair, SurvivalQuestion, result_of


@shared_docs
@dataclass(eq=False, repr=False)
class LogRankTest(GroupTest):
    """Test that the groups that `y` labels have the same survival curve.

    The p-value comes from shuffling the labels: within any `strata`, and between any `groups`. It is exact if
    there are no more arrangements than `n_resamples`. Unlike the chi-square formula it holds its level in
    small groups, and it lets their censoring differ. :meth:`score` is the usual chi-square statistic.
    For over 10,000 rows with ample events, draws from the chi-square distribution stand in for the shuffles.

    Two groups also get their hazard ratio, with limits that agree with the p-value, unless the test is
    weighted. :meth:`comparisons` has those of several groups.

    Parameters
    ----------
    rho, gamma : float or list of floats, default=0
        An event has the weight ``S ** rho * (1 - S) ** gamma``, where S is the survival just before it of all
        groups in its stratum. ``rho=1`` stresses early differences, and ``gamma=1`` late ones. Lists give
        several weightings, and the test is then of the largest chi-square.
    reference : label, optional
        The group that the others are set against. By default it is the first label in sorted or categorical
        order, and :meth:`comparisons` has all pairs.
    cause : number or str, optional
        With competing causes, `event` holds the cause of each event, and this is Gray's test of whether the
        cumulative incidence of this one differs. The hazard ratio is then that of Fine and Gray.
    censored : number or str, or a list of them, optional
        With `cause`, what marks a censored row, as in :class:`CumulativeIncidence`.
    n_resamples : int, default=9999
    confidence_level : float, default=0.95
        For the hazard ratios, :meth:`by_group` and :meth:`plot`.
    alternative : {"two-sided", "less", "greater"}, default="two-sided"
        With two groups, ``"greater"`` says that the other group **survives longer** than the reference, or
        has less of the `cause`. Its hazard ratio is then below 1.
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
    cause: Any = None
    censored: Any = None
    confidence_level: float = 0.95
    alternative: str = "two-sided"

    _y_role = "groups"
    _simplifies = True
    _takes_only_durations = True
    _requires_y = True
    _events_: tuple[np.ndarray, np.ndarray] = field(init=False)  # (columns, groups) observed and expected
    _alternative_: str = field(init=False)
    _question_: SurvivalQuestion = field(init=False)
    _n_weightings_: int = field(init=False)

    def by_group(self) -> pd.DataFrame:
        """Return each group's median with its interval, and its observed and expected events.

        Returns
        -------
        DataFrame
            It has ``n``, ``estimate``, ``low``, ``high`` and ``events``; the medians take no account of
            strata. ``observed`` and ``expected`` are the weighted sums that the test compares. With
            `cause`, the number of ``competing`` events takes the place of the medians.
        """
        self._check_fitted()
        for column in self._data.columns():
            for label, part in column.by_group().items():
                RiskTable(part).warn_of_gaps(f" in group {label!r}")  # the test can bear them, unlike a curve
        observed, expected = self._events_
        table = super().by_group() if self._data.causes is None else self._counts_of_causes()
        events = table["events"] if "events" in table else table["n"]
        return table.assign(events=events, observed=observed.ravel(), expected=expected.ravel())

    def comparisons(self) -> pd.DataFrame:
        """Return the hazard ratio and the test of each pair of groups, or of each group with `reference`.

        Each pair is judged on its own rows. The limits hold for all comparisons at once, by Bonferroni's
        rule, and the p-values are adjusted to agree with them. A weighted test has NaN for the ratios.

        Returns
        -------
        DataFrame
            It has ``group``, ``reference``, ``estimate``, ``low``, ``high``, ``pvalue`` and ``chi_square``.
            Several columns each have their own comparisons, and their names as the index.
        """
        level, results = self._level(None), self.results_
        rows = [(r.name, pair.row(level)) for j, r in enumerate(results) for pair in self._pairs(j)]
        index = pd.Index([name for name, _ in rows], tupleize_cols=False) if len(results) > 1 else None
        return pd.DataFrame([row for _, row in rows], index)

    def confidence_interval(
        self, confidence_level: float | None = None, method: Any = None
    ) -> ConfidenceInterval:
        """Return the limits of the hazard ratio of two groups.

        They exclude 1 exactly when the p-value is at most one minus the level. `method` must be None.
        """
        level = self._level(confidence_level)
        if not self._shows_ratio():
            raise IncompatibleMethodError(
                "A log-rank test of several groups, or with weights, has no confidence interval. Use "
                "comparisons() for the pairs, or TwoSampleTest with RestrictedMean(horizon)."
            )
        if method is not None:
            raise IncompatibleMethodError(
                "The limits of this hazard ratio go with the test, and take no method. For another interval, "
                "use ModelBootstrap(CoxPHFitter())."
            )
        rows = [self._pairs(j)[0].row(level) for j in range(len(self._results))]
        return ConfidenceInterval(
            *(report(np.array([row[end] for row in rows]), np.array(False)) for end in ("low", "high"))
        )

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for each column, whose ``estimate`` is the chi-square.

        For two groups it has their hazard ratio too, as ``ratio``, ``ratio_low`` and ``ratio_high``.
        """
        table = super().summary()
        if self._shows_ratio():
            table[["ratio", "ratio_low", "ratio_high"]] = self.comparisons()[
                ["estimate", "low", "high"]
            ].to_numpy()
        return table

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
        name = "".join(kind for kind, applies in kinds.items() if applies) + self._name()
        title = f"{name[0].upper()}{name[1:]}: {pvalue_text(result)}"
        if self._shows_ratio():
            kind = "subdistribution " * (self._data.causes is not None)
            title += "\n{}hazard ratio {} ({})".format(kind, *self._ratio_cells(0))
        ax.set_title(title, fontsize="medium")
        return ax

    def _question_text(self) -> str:
        first, of = self._results[0], variable_of(self._results, " in ") * (len(self._results) > 1)
        subject, sides = f"survival{of}", ("longer", "shorter")
        if self._data.causes is not None:
            subject, sides = f"the {first.estimand.curve}{of}", ("lower", "higher")
        if "reference" not in dict(first.details):
            count = len(self._shown_groups())
            return f"Does {subject} differ between the {count} groups? For the pairs, see comparisons()."
        group, reference = compared(first)
        if self._alternative_ != "two-sided":
            return f"Is {subject} {sides[self._alternative_ == 'less']} in {group} than in {reference}?"
        return f"Does {subject} differ between {group} and {reference}?"

    def _effects(self) -> tuple[list[Table], Sequence[Result]]:
        def row(column: int) -> list[str]:
            result = self._results[column]
            rho, gamma = (dict(result.details)[power] for power in ("rho", "gamma"))
            name = self._name() if len(self._results) == 1 else str(result.name)
            if self._n_weightings_ > 1:
                name += f", largest of {self._n_weightings_}: rho {rho:g}, gamma {gamma:g}"
            elif rho or gamma:
                name += f", rho {rho:g}, gamma {gamma:g}"
            ratio = self._ratio_cells(column) if self._shows_ratio() else ()
            return [name, quantity(result.point), *ratio, pvalue_cell(result)]

        ratio = ["hazard ratio", f"{100 * self._level(None):g}% interval"] * self._shows_ratio()
        header = ["", "chi-square", *ratio, "p-value"]
        return [Table.of(header, range(len(self._results)), row, "summary()")], self._results

    def _design_text(self) -> list[tuple[str, str]]:
        if not self._shows_ratio():
            return super()._design_text()
        group, reference = compared(self._results[0])
        model = "Cox's model" if self._data.causes is None else "Fine and Gray's model of the subdistribution"
        ratio = f"It is that of {group} over {reference} in {model}, with limits from the likelihood."
        return [*super()._design_text(), ("Ratio", ratio)]

    def _has_one_statistic(self) -> bool:
        return super()._has_one_statistic() and self._data.causes is None

    def _name(self) -> str:
        return "log-rank test" if self._data.causes is None else "Gray's test"

    def _shows_ratio(self) -> bool:
        return "reference" in dict(self._results[0].details) and self._asked().has_ratio

    def _ratio_cells(self, column: int) -> tuple[str, str]:
        row = self._pairs(column)[0].row(self._level(None))
        return span(row["estimate"], row["low"], row["high"])

    @cached_property
    def _known_pairs_(self) -> dict[int, list[SurvivalPair]]:
        return {}

    def _pairs(self, column: int) -> list[SurvivalPair]:
        """They are worked out when they are first asked for."""
        known = self._known_pairs_
        if column not in known:
            question, sample = self._asked(), self._data.select([column]).complete()
            count, plan = len(self._shown_groups()), self._each_group_.plan.branch(Stream.PAIRS)
            pairs = pairs_of(
                count, None if question.reference is None else reference_code(sample, question.reference)
            )
            own = self._results[column] if count == 2 else None
            known[column] = [SurvivalPair(question, sample, pair, len(pairs), own, plan) for pair in pairs]
        return known[column]

    def _asked(self) -> SurvivalQuestion:
        """The question of the fit. One that was stored by an earlier release has it in parts."""
        if "_question_" in vars(self):
            return self._question_
        details = dict(self._results[0].details)
        weightings = self._weightings() if self._n_weightings_ > 1 else [(details["rho"], details["gamma"])]
        return SurvivalQuestion(
            weightings, details.get("reference", self.reference), self._alternative_, False
        )

    def _counts_of_causes(self) -> pd.DataFrame:
        rows = {
            (result.name, label): (part.n, part.observed.sum(), part.ended.sum() - part.observed.sum())
            for result, column in zip(self._results, self._data.columns(), strict=True)
            for label, part in column.by_group().items()
        }
        table = pd.DataFrame(
            rows.values(),
            pd.MultiIndex.from_tuples(rows, names=["hypothesis", "group"]),
            ["n", "events", "competing"],
        )
        return table if len(self._results) > 1 else table.droplevel(0)

    def _causes(self) -> Causes | None:
        if self.cause is None:
            refuse_marker_alone(self.censored)
            return None
        return Causes(one_cause(self.cause), self.censored)

    def _remark_on_input(self, sample: Sample) -> None:
        super()._remark_on_input(sample)
        remark_on_no_event(sample)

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
        question = SurvivalQuestion(self._weightings(), self.reference, self.alternative)
        statistics, origin = question.on(sample), object()
        check_total(plan.n_resamples, len(statistics))
        results = [result_of(statistic, plan, column, origin) for column, statistic in enumerate(statistics)]
        details = dict(results[0].details)
        return results, {f"{name}_": details[name] for name in ("group", "reference") if name in details} | {
            "resampler_": PermutationResampler(),
            "_question_": question,
            "_alternative_": self.alternative,
            "_n_weightings_": len(statistics[0].weightings),
            "exact_": all(result.exact for result in results),
            "_each_group_": EachGroup(as_statistic("median"), plan, within_strata=False),
            "_events_": np.stack([statistic.observed_and_expected() for statistic in statistics], axis=1),
        }

    def _observe(self, sample: Sample, parts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        if self._data.strata is not None and sample.strata is None:
            warn("fit was given strata and score was not, so the statistic is not stratified.", SkbootWarning)
        question = SurvivalQuestion(
            self._weightings(), self.reference, self.alternative, self._asked().by_units
        )
        values = np.abs([statistic.estimate().value.item() for statistic in question.on(sample)])
        return values, np.zeros(len(values), dtype=bool)
