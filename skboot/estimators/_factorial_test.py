"""The effects of two or three factors."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from .._choice import NAMED_BY_USER, Choice
from .._common.checks import check_choice
from .._common.labels import in_words
from .._common.report import Table
from .._common.warning import warn
from .._data.checks import warn_of_confounding
from .._data.columns import Takes
from .._data.mistakes import warn_of_subjects_as_strata
from .._data.sample import Sample
from .._data.units import Units
from .._engine.replicate import Plan, check_total
from .._methods.permutation.tallies import TalliedGroups
from .._methods.units.comparison import UnitComparison, UnitGroups, reader_for
from .._methods.units.placements import Placements
from .._methods.units.readers import LogPseudoValues, PseudoValues
from .._rules import FACTOR_RULES
from ..exceptions import DegenerateWarning, IncompatibleMethodError, InvalidDataError
from ..resamplers._permutation import PermutationResampler
from ..results import ConfidenceInterval, Result
from ._contrasts import Question
from ._docs import shared_docs
from ._effects import EffectResult, Factors, effect_results, observed_effects
from ._group_test import ContrastTest, EachGroup
from ._printing import effects_table


@shared_docs
@dataclass(eq=False, repr=False)
class FactorialTest(ContrastTest):
    """Test the main effects and the interactions of two or three factors.

    Call ``fit(values, factors)`` with a table of the factors, or with a list of their column names. With
    ``groups=subject``, each factor may vary between the subjects or within them; the data show which. The
    cells may differ in spread and size, and count equally in an effect. The observed statistic of an effect
    is its F ratio, and `replicates_` holds the normal scores of the rearranged ones.

    Parameters
    ----------
    statistic : str or statistic, default="mean"
        ``"mean"``, ``"proportion"``, ``"superiority"`` for ranks and ratings, or a
        :class:`RestrictedMean`, :class:`SurvivalAt` or :class:`CumulativeIncidence`.
    contrast : {"difference", "ratio"}, default="difference"
        With ``"ratio"``, there is no interaction if one factor multiplies the statistic alike at every level
        of the other. The values must then be positive.
    interval : {"auto", "permutation", "tallied_permutation", "formula"}, default="auto"
        The method. The default rearranges the units, unless they are very few, or very many and not skewed.
    confidence_level : float, default=0.95
        That of :meth:`comparisons` and :meth:`by_group`.
    {shared}

    See Also
    --------
    MultiSampleTest : For one factor.

    References
    ----------
    - Pauly, Brunner and Konietschke (2015). Asymptotic permutation tests in general factorial designs. JRSS B
      77, 461-473.

    Examples
    --------
    >>> import pandas as pd
    >>> plots = pd.DataFrame({"seed": list("aaaaaabbbbbb"), "water": [0, 0, 0, 1, 1, 1] * 2})
    >>> test = FactorialTest(random_state=0).fit([3, 4, 5, 7, 8, 9, 4, 5, 3, 8, 9, 7], plots)
    >>> (test.summary()["pvalue"] < 0.01).to_dict()
    {'seed': False, 'water': True, 'seed:water': False}
    """

    statistic: Any = "mean"
    contrast: str = "difference"
    _: KW_ONLY
    interval: str = "auto"
    confidence_level: float = 0.95

    _factors_: Factors = field(init=False)
    _subject_: str = field(init=False)  # the statistic and the variable, in words

    def comparisons(self, factor: Any, by: Any = None, reference: Any = None) -> pd.DataFrame:
        """Return the contrast of each pair of a factor's levels.

        The limits hold for all comparisons in the table at once, and the p-values agree with them.

        Parameters
        ----------
        factor : name
        by : name or list of names, optional
            Compare at each level of these factors. The contrasts are averaged over the remaining ones.
        reference : label, optional
            Compare each level with this one, and not all pairs.

        Returns
        -------
        DataFrame
            It has a column for each of `by`, then ``group``, ``reference``, ``estimate``, ``low``, ``high``
            and ``pvalue``. Several columns or statistics have their names as the index.
        """
        results: list[Any] = self.results_
        held = [] if by is None else list(by) if isinstance(by, list | tuple) else [by]
        labels, contrasts = zip(*self._factors_.contrasts(factor, held, reference), strict=True)
        firsts = [result for result in results if result.statistic == results[0].statistic]
        tables = [
            pd.DataFrame(labels).assign(**r.comparisons(list(contrasts), self._level(None))) for r in firsts
        ]
        if len(tables) == 1:
            return tables[0]
        return pd.concat(tables).set_axis([result.variable for result in firsts for _ in labels])

    def by_group(self) -> pd.DataFrame:
        """Return each cell's own estimate, with a two-sided interval. For superiority it is the median.

        Returns
        -------
        DataFrame
            Indexed by the factors. It has ``n``, ``estimate``, ``low`` and ``high``, and ``events`` for
            censored data.
        """
        table = super().by_group()
        index = table.index.to_frame(index=False)
        cells = pd.DataFrame(index.pop("group").tolist(), columns=list(self._factors_.names))
        return table.set_axis(pd.MultiIndex.from_frame(pd.concat([index, cells], axis=1)))

    def confidence_interval(
        self, confidence_level: float | None = None, method: Any = None
    ) -> ConfidenceInterval:
        """Raise an error, as the limits are those of :meth:`comparisons`."""
        self._check_fitted()
        raise IncompatibleMethodError(
            "An effect has no single confidence interval. Use comparisons(factor) or by_group()."
        )

    def plot(self, ax: Any = None) -> Any:
        """Draw each cell's observations, and its estimate with its interval; and return the axes.

        The last factor runs along the axis. Where the estimates are not on the scale of the observations,
        they have a second panel.
        """
        from ..plotting._cells import plot_cells

        self._check_fitted()
        if not self._has_one_statistic():
            raise IncompatibleMethodError("The plot shows one column and one statistic. Fit one at a time.")
        cells = {label: cell.complete() for label, cell in self._shown_groups().items()}
        statistic, level = self._each_group_.statistic, self._level(None)
        return plot_cells(cells, self.by_group(), self._factors_.names, statistic, level, ax)

    def _question_text(self) -> str:
        *others, last = map(str, self._factors_.names)
        return f"Do {', '.join(others)} and {last} affect {self._subject_}, alone or together?"

    def _effects(self) -> tuple[list[Table], Sequence[Result]]:
        return [effects_table(self._results, heading="F")], self._results

    def _has_one_statistic(self) -> bool:
        return len({result.variable for result in self._results}) == 1

    def _design_text(self) -> list[tuple[str, str]]:
        if self._data.groups is None:
            return []
        units, factors = Units(self._data), self._factors_
        varies = np.any(
            [np.ptp(np.unravel_index(p.cells, factors.shape), axis=1) for p in units.patterns], axis=0
        )
        roles = []
        for where, within in (("between", False), ("within", True)):
            if names := [str(name) for name, own in zip(factors.names, varies, strict=True) if own == within]:
                roles.append(f"{' and '.join(names)} {'varies' if len(names) == 1 else 'vary'} {where} them")
        return [
            ("Design", f"{units.describe(self._data.layout.unit_name, 'cell')} Here {', and '.join(roles)}.")
        ]

    def _read_call(self, X: Any, data: Any, given: dict[str, Any], others: dict[str, Any]) -> Sample:
        if isinstance(X, str) and "~" in X and given["y"] is None:
            raise InvalidDataError(
                "FactorialTest takes the outcome and a list of factors, as in fit('height', ['seed', "
                "'water'], data=frame). For a formula, use ModelBootstrap(LinearRegression(), formula=...) "
                "and its terms()."
            )
        return super()._read_call(X, data, given, others)

    def _takes(self) -> Takes:
        return self._question().takes

    def _remark_on_input(self, sample: Sample) -> None:
        warn_of_subjects_as_strata(sample)

    def _read(self, X: Any, y: Any, **given: Any) -> Sample:
        sample = super()._read(X, y, **given)
        return Factors.of(sample).numbered(sample)

    def _question(self) -> Question:
        return Question.of(self.statistic, check_choice("contrast", self.contrast, ("difference", "ratio")))

    def _cells(self, sample: Sample) -> Iterator[tuple[UnitGroups, list[tuple[Any, bool]]]]:
        """For each set of columns and each statistic, its cells, and a name and a unit for each value."""
        question = self._question()
        kind = reader_for(question.statistic, sample, adjusted=False)
        if kind not in (PseudoValues, Placements):
            raise IncompatibleMethodError(
                f"No method has been measured for the effects of factors on {question.statistic.describe()}. "
                "Use 'mean'; 'superiority' for skewed data or ratings; or RestrictedMean for censored times."
            )
        several = len(question.statistic.split()) > 1
        for column in question.on(sample, question.statistic.split_columns):
            statistic, own = column.statistic((1, 0)), column.question
            rows = replace(column.whole, table=None)
            cells = UnitGroups(own.statistic, rows, LogPseudoValues if own.ratio else kind, own.estimand, [])
            if isinstance(cells.reader, LogPseudoValues) and not cells.reader.is_positive():
                raise InvalidDataError(
                    "The effects of a ratio need a positive value for every unit in every cell. Use "
                    "contrast='difference'."
                )
            names = [
                (part if variable == 0 else f"{variable}: {part}") if several else variable
                for variable, part in statistic.labels()
            ]
            yield cells, list(zip(names, column.timed((1, 0)).tolist(), strict=True))

    def _analyse(self, sample: Sample, plan: Plan) -> tuple[Sequence[Result], dict[str, Any]]:
        named = check_choice(
            "interval", self.interval, ("auto", "permutation", "tallied_permutation", "formula")
        )
        factors, question = Factors.of(sample), self._question()
        results: list[EffectResult] = []
        for cells, topics in self._cells(sample):
            check_total(plan.n_resamples, len(results) + len(topics) * len(factors.effects()))
            choice = (
                FACTOR_RULES.choose(_facts(cells, len(topics), plan))
                if named == "auto"
                else Choice(named, NAMED_BY_USER)
            )
            results += effect_results(cells, factors, topics, choice, plan)
        warn_of_confounding(sample, "Make the strata a factor.")
        if any(np.isinf(result.point) for result in results) or (np.nanstd(sample.values, axis=0) == 0).any():
            warn(
                "The data show no noise to set an effect against, as when the cells are constant or their "
                "ranks do not overlap. Its p-value is rough, and limits may have no width.",
                DegenerateWarning,
            )
        what = "values" if question.joint else in_words(question.statistic.name)
        name = sample.layout.names[0]
        of = f" of each of {sample.k} variables" if sample.k > 1 else f" of {name}" * (name not in (0, ""))
        return results, {
            "resampler_": PermutationResampler(),
            "_factors_": factors,
            "_subject_": f"the {what}{of}" + ", as ratios" * question.ratio,
            "_each_group_": EachGroup(question.of_one_group(), plan),
        }

    def _observe(self, sample: Sample, parts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        factors = Factors.of(sample)
        ratios = np.concatenate(
            [observed_effects(cells, factors)[0].ravel() for cells, _ in self._cells(sample)]
        )
        return ratios, np.zeros(len(ratios), dtype=bool)


def _facts(cells: UnitGroups, count: int, plan: Plan) -> Any:
    """What the rules ask of a hypothesis. The most skewed of the columns speaks for all."""
    each = (TalliedGroups.of(cells, index) for index in range(count) if TalliedGroups.suits(cells))
    tallies = max(each, key=lambda own: own.departure, default=None)
    return SimpleNamespace(
        comparison=UnitComparison(cells, (1, 0), plan), family="units", index=0, tallies=tallies
    )
