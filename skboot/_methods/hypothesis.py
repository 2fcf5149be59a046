"""The facts of one hypothesis, from which its method is chosen and built."""

import numpy as np

from .._engine.runs import Run
from ..statistics._differences import MeanDifference
from ..statistics._outcomes import MOST_ROWS_TRIED
from ..statistics._quantile import Quantile
from .permutation.tallies import TalliedGroups


class Hypothesis:
    """One estimate of a run. No fact depends on the run's other estimates."""

    def __init__(self, run: Run, index: int, alternative: str) -> None:
        self.run, self.index, self.alternative = run, index, alternative
        self.statistic, self.resampler = run.statistic, run.groups[0].resampler
        self.family, self.design = run.statistic.family, run.statistic.sample.design
        self.is_contrast = len(run.groups) > 1  # of two samples that are each resampled by themselves
        self.comparison = run.comparison(index)  # None unless it can be permuted

    @property
    def is_share(self) -> bool:
        """Whether the estimate of each sample is the mean of a zero or one for each row."""
        # Under a design the outcomes must be known row by row, which for a function takes a call for each.
        in_order = not (self.design.plain and self.resampler.independent_rows)
        return all(
            not (in_order and self.family == "callable" and group.statistic.sample.n > MOST_ROWS_TRIED)
            and group.statistic.outcomes(self.index) is not None
            for group in self.run.groups
        )

    @property
    def is_paired_share(self) -> bool:
        return isinstance(self.statistic, MeanDifference) and self.statistic.is_between_shares(self.index)

    @property
    def tallies(self) -> TalliedGroups | None:
        groups = getattr(self.comparison, "groups", None)
        return TalliedGroups.of(groups, self.index) if groups and TalliedGroups.suits(groups) else None

    @property
    def has_tied_column(self) -> bool:
        """Whether either variable of a correlation is heavily tied."""
        return any(ties.heavy for group in self.run.groups for ties in group.statistic.sample.design.ties)

    @property
    def is_tied(self) -> bool:
        """Whether the variable is heavily tied in any of the samples."""
        column = self.index // len(self.statistic.parts)
        return any(group.statistic.sample.design.ties[column].heavy for group in self.run.groups)

    @property
    def is_at_bound(self) -> bool:
        """Whether the estimate of any sample is at an end of its range."""
        return any(
            np.isclose(own.estimate.value[self.index], own.bounds, atol=0).any() for own in self.run.groups
        )

    @property
    def level(self) -> float:
        """That of a quantile."""
        assert isinstance(self.statistic, Quantile)
        return self.statistic.column_and_level(self.index)[1]

    @property
    def rows_beyond(self) -> float:
        """How many rows of the smaller sample lie on the nearer side of a quantile."""
        return self.run.n_units * min(self.level, 1 - self.level)
