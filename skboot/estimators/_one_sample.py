"""The analysis of one sample by an interval, which several estimators share."""

from typing import Any

import numpy as np

from .._engine import Plan
from .._sample import Sample
from ..exceptions import InvalidParameterError
from ..resamplers._base import Resampler
from ..statistics._base import Calculator
from ._analysis import (
    Analysis,
    bind,
    choose_resampler,
    interval_findings,
    resampler_used,
    split_columns,
    start_runs,
)
from ._base import ResamplingEstimator, observe
from ._hypothesis import HypothesisTest


class OneSampleEstimator(ResamplingEstimator):
    """An estimator that overrides `_calculator`."""

    resampler: Any
    interval: Any
    alternative: str

    def _calculator(self) -> Calculator:
        raise NotImplementedError

    def _null_value(self) -> Any:
        return None

    def _split(self, calculator: Calculator, sample: Sample, resampler: Resampler | None) -> list[Sample]:
        return split_columns(calculator, sample, resampler)

    def _analyse(self, sample: Sample, plan: Plan) -> Analysis:
        calculator, null_value = self._calculator(), self._null_value()
        resampler = choose_resampler(self.resampler, calculator, sample)
        runs = start_runs(resampler, bind(calculator, self._split(calculator, sample, resampler)), plan)
        findings = interval_findings(runs, self.interval, null_value, self.alternative, plan)
        return Analysis(findings, resampler_used(runs))

    def _observe(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        calculator = self._calculator()
        return observe(bind(calculator, self._split(calculator, sample, None)))


class OneSampleTest(OneSampleEstimator, HypothesisTest):
    null_value: Any

    def _null_value(self) -> Any:
        if self.null_value is None:
            raise InvalidParameterError(
                "null_value must be a number; got None. To test nothing, use Bootstrap."
            )
        return self.null_value
