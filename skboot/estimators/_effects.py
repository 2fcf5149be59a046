"""The effects of crossed factors, and the comparisons of their levels."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._choice import Choice
from .._common.pickling import Stored
from .._common.pvalues import combine_tails
from .._common.warning import list_some
from .._data.batch import Batch
from .._data.durations import report
from .._data.labels import reference_position
from .._data.sample import Labels, Sample
from .._engine.replicate import Plan
from .._methods.multiplicity import BonferroniLimits, MaxT, pairs_of
from .._methods.permutation.interval import StudentApproximation, formula_words, permutation_words
from .._methods.permutation.inversion import InvertedLimits
from .._methods.permutation.stand_in import StandInPermutation, with_observed
from .._methods.permutation.tallies import TalliedGroups
from .._methods.units.comparison import UnitComparison, UnitGroups
from .._methods.units.readers import Contrast
from .._rules import FEWEST_IN_GROUP
from ..exceptions import InvalidDataError, InvalidParameterError
from ..intervals._limits import LOWER, UPPER, Limits
from ..results import NullResult


@dataclass(frozen=True)
class Factors(Stored):
    """The cells are numbered with the last factor running fastest."""

    names: tuple[Any, ...]
    levels: tuple[list[Any], ...]

    @classmethod
    def of(cls, sample: Sample) -> "Factors":
        assert sample.y is not None
        cells = sample.y.names()
        count = len(cells[0]) if isinstance(cells[0], tuple) else 1
        if count not in (2, 3) or not all(isinstance(cell, tuple) and len(cell) == count for cell in cells):
            raise InvalidDataError(
                f"y must hold two or three factors, as a table or a list of column names; got {count}."
                + " For one factor, use MultiSampleTest." * (count == 1)
            )
        names = sample.layout.label_name
        if not isinstance(names, tuple) or names == tuple(range(count)) or len(set(names)) != count:
            names = tuple(f"factor {j + 1}" for j in range(count))
        levels = [list(dict.fromkeys(own)) for own in zip(*cells, strict=True)]
        for name, own in zip(names, levels, strict=True):
            if len(own) < 2:
                raise InvalidDataError(f"The factor {name!r} has only the level {own[0]!r}. Leave it out.")
        if lacking := math.prod(map(len, levels)) - len(cells):
            known = set(cells)
            empty = next(cell for cell in product(*levels) if cell not in known)
            raise InvalidDataError(
                f"The cell {dict(zip(names, empty, strict=True))} has no rows"
                + f", nor have {lacking - 1:,} more" * (lacking > 1)
                + ". An effect needs every combination of the levels. Leave out or merge a level, or compare "
                "the cells that there are with MultiSampleTest."
            )
        return cls(names, tuple(levels))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.levels))

    def numbered(self, sample: Sample) -> Sample:
        """The sample with its cells in this order."""
        assert sample.y is not None
        cells = pd.Index(list(product(*self.levels)), tupleize_cols=False)
        codes = cells.get_indexer(pd.Index(sample.y.names(), tupleize_cols=False))
        return replace(sample, y=Labels(codes[sample.y.codes], np.asarray(cells), True, True))

    def effects(self) -> dict[str, np.ndarray]:
        """The projection of each effect by its name, the main effects first."""
        places = range(len(self.names))
        return {
            ":".join(str(self.names[j]) for j in tested): reduce(
                np.kron,
                (
                    np.eye(k) - 1 / k if j in tested else np.full((k, k), 1 / k)
                    for j, k in enumerate(self.shape)
                ),
            )
            for size in places
            for tested in combinations(places, size + 1)
        }

    def contrasts(
        self, factor: Any, by: Sequence[Any], reference: Any
    ) -> Iterator[tuple[dict[Any, Any], Contrast]]:
        """The labels of each comparison, and the pairs of cells that it averages."""
        for name in (name for name in (factor, *by) if name not in self.names):
            raise InvalidParameterError(
                f"{name!r} is not one of the factors, which are {list_some(list(self.names))}."
            )
        if len({factor, *by}) <= len(by):
            raise InvalidParameterError(f"by must name other factors than {factor!r}, each once; got {by!r}.")
        own, *held = (self.names.index(name) for name in (factor, *by))
        cells = np.moveaxis(
            np.arange(math.prod(self.shape)).reshape(self.shape), [*held, own], range(len(by) + 1)
        )
        levels = self.levels[own]
        pairs = pairs_of(len(levels), None if reference is None else reference_position(reference, levels))
        for place in np.ndindex(cells.shape[: len(by)]):
            where = {self.names[j]: self.levels[j][code] for j, code in zip(held, place, strict=True)}
            for a, b in pairs:
                both = zip(cells[place][a].ravel().tolist(), cells[place][b].ravel().tolist(), strict=True)
                yield where | {"group": levels[a], "reference": levels[b]}, tuple(both)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EffectResult(NullResult):
    """Its estimate is Box's F. What is set against the rearranged data is the normal score of that F."""

    cells: UnitGroups
    index: int  # which of the statistic's values
    plan: Plan
    in_days: bool  # the statistic is a duration

    @property
    def is_permuted(self) -> bool:
        return self.method != "formula"

    @property
    def source(self) -> str:
        words = (
            permutation_words(self.exact)
            if self.is_permuted
            else formula_words(self.cells.kind.overall_formula)
        )
        return words[1]

    @property
    def resampler_name(self) -> str | None:
        return super().resampler_name if self.is_permuted else None

    def tails(self) -> tuple[float, float]:
        return super().tails() if self.is_permuted else (float(special.ndtr(-self.observed.value)), 1.0)

    def _tail_error(self, tail: float) -> float:
        return super()._tail_error(tail) if self.is_permuted else 0.0

    def comparisons(self, contrasts: list[Contrast], level: float) -> dict[str, Any]:
        """The columns of a table, with limits and p-values that hold for all these contrasts at once."""
        cells = copy.copy(self.cells)
        cells.pairs, cells.shared, rows = contrasts, {}, []
        bounds = (0.0, np.inf) if cells.ratio else (0.0, 1.0) if cells.no_effect else (-np.inf, np.inf)
        for contrast in contrasts:
            comparison = UnitComparison(cells, contrast, self.plan)
            with np.errstate(all="ignore"):
                size = float(comparison.t_functions[self.index](cells.no_effect).numerator)
            estimate = math.exp(size) if cells.ratio else size + cells.no_effect
            plain = InvertedLimits(comparison, self.index, estimate, bounds)
            if self.method == "tallied_permutation":
                own = StandInPermutation(TalliedGroups.inside(comparison, self.index))
                ends: Limits = BonferroniLimits(own.limits_from(plain, "two-sided"), len(contrasts))
            elif self.is_permuted:
                widened = len(contrasts) > 1 and cells.sizes.min() < FEWEST_IN_GROUP
                ends = MaxT(comparison, "two-sided", widened).limits_from(plain, "two-sided")
            else:
                ends = BonferroniLimits(
                    StudentApproximation().limits_from(plain, "two-sided"), len(contrasts)
                )
            greater, less = (ends.tail(side, cells.no_effect) for side in (LOWER, UPPER))
            limits = (ends.limit(side, (1 - level) / 2) for side in (LOWER, UPPER))
            rows.append((estimate, *limits, combine_tails(greater, less, "two-sided")))
        *values, pvalues = np.transpose(rows)
        timed = np.array([self.in_days])
        shown = ([report(np.array([value]), timed) for value in column] for column in values)
        return dict(zip(("estimate", "low", "high"), shown, strict=True)) | {"pvalue": pvalues}


def observed_effects(cells: UnitGroups, factors: Factors) -> tuple[np.ndarray, np.ndarray]:
    """(values, effects) Box's F and its normal score."""
    ratios, scores = _effects(cells, list(factors.effects().values()), cells.reader.unmoved)
    return ratios[..., 0], scores[..., 0]


def _effects(cells: UnitGroups, projections: list[np.ndarray], summary: Any) -> np.ndarray:
    of_cells = cells.reader.of_cells(summary)
    assert of_cells is not None
    with np.errstate(all="ignore"):
        return np.swapaxes(of_cells.effects(projections), 1, 2)


def _scores(cells: UnitGroups, projections: list[np.ndarray], summary: Any) -> np.ndarray:
    scores = _effects(cells, projections, summary)[1]
    return scores.reshape(-1, scores.shape[-1])


def effect_results(
    cells: UnitGroups, factors: Factors, topics: list[tuple[Any, bool]], choice: Choice, plan: Plan
) -> Iterator[EffectResult]:
    """`topics` names each value of the statistic, and says whether it is a duration."""
    effects, (ratios, scores) = factors.effects(), observed_effects(cells, factors)
    values, exact, origin = np.empty((scores.size, 0)), False, None
    read = partial(_scores, cells, list(effects.values()))
    if choice.method == "permutation":
        values, exact, _ = cells.permute(read, scores.ravel(), plan)
        values, origin = values if exact else values[:, :-1], object()
    elif choice.method == "tallied_permutation":
        drawn = np.vstack([TalliedGroups.of(cells, index).draw(read, plan) for index in range(len(topics))])
        values = np.array([with_observed(*both)[:-1] for both in zip(drawn, scores.ravel(), strict=True)])
        origin = object() if len(topics) == 1 else None  # each column has shuffles of its own
    for place, ((index, (variable, timed)), effect) in enumerate(product(enumerate(topics), effects)):
        yield EffectResult(
            variable=variable,
            statistic=effect,
            method=choice.method,
            reason=choice.reason,
            caveat=choice.caveat,
            timed=False,
            point=float(ratios.flat[place]),
            drawn=Batch(values[place]),
            observed=Batch(np.array(scores.flat[place])),
            alternative="greater",
            counts="normal score of the effect's F",
            n_used=cells.sample.n,
            exact=exact,
            origin=origin,
            cells=cells,
            index=index,
            plan=plan,
            in_days=timed,
        )
