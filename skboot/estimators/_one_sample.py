"""The analysis of one sample by an interval, which several estimators share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._data.columns import Takes
from .._data.sample import Sample
from .._engine.replicate import Plan
from .._engine.runs import start_runs
from ..exceptions import InvalidParameterError
from ..results import Result
from ..statistics._names import as_statistic
from ..statistics._statistic import Statistic
from ._base import ResamplingEstimator
from ._direction import warn_of_distance_from_zero
from ._hypothesis import HypothesisTest
from ._null_values import with_ratings_numbered
from ._parameters import IntervalParameters
from ._steps import bind, choose_resampler, interval_results, observe, resampler_used


class OneSampleEstimator(ResamplingEstimator, IntervalParameters):
    """An estimator that has a `statistic`, or overrides `chosen_statistic`."""

    statistic: Any
    _simplifies = True

    def chosen_statistic(self) -> Statistic:
        return as_statistic(self.statistic)

    def _null_value(self) -> Any:
        return None

    def _takes(self) -> Takes:
        return self.chosen_statistic().takes

    def _variables(self, sample: Sample) -> list[Sample]:
        """The sets of columns that the statistic is applied to."""
        return [sample]

    def _analyse(self, sample: Sample, plan: Plan) -> tuple[Sequence[Result], dict[str, Any]]:
        statistic, null_value = self.chosen_statistic(), with_ratings_numbered(self._null_value(), sample)
        resampler = choose_resampler(self.resampler, statistic, sample)
        parts = [p for some in self._variables(sample) for p in resampler.split_columns(statistic, some)]
        runs = start_runs(resampler, bind(statistic, parts), plan)
        results = interval_results(runs, self._interval(), null_value, self.alternative)
        warn_of_distance_from_zero(results)
        return results, {"resampler_": resampler_used(runs)}

    def _observe(self, sample: Sample, parts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        statistic = self.chosen_statistic()
        columns = [part for some in self._variables(sample) for part in statistic.split_columns(some)]
        return observe(bind(statistic, columns), parts)


class OneSampleTest(OneSampleEstimator, HypothesisTest):
    null_value: Any

    def _null_value(self) -> Any:
        if self.null_value is None:
            raise InvalidParameterError(
                "null_value must be a number; got None. To test nothing, use Bootstrap."
            )
        return self.null_value
