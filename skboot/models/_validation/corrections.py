"""From the apparent score and those of the refits to an estimate of the score on new rows."""

from functools import cached_property
from typing import Self

import numpy as np

from ..._common.warning import quietly
from ..._data.batch import Batch, defined_mean, standard_deviation
from ..._engine.replicate import Plan
from ..._engine.runs import SampleRun
from ..._engine.streams import Stream
from ..._methods.permutation.groups import Pair
from ...resamplers._resampler import Resampler
from ...statistics._statistic import Statistic
from .._metrics.metric import Differences, Metric
from .._robust import robust_spread
from .judge import Judge

_MOST_MISMATCHED = 10_000  # pairs of a row's truth and a row's prediction


def without_information(judge: Judge, plan: Plan) -> np.ndarray:
    """Each pipeline's score over all pairs of a truth and a prediction, or over an even share of them."""
    n = judge.metric.n_rows
    turns, order = min(n, -(-_MOST_MISMATCHED // n)), plan.generator(Stream.MODEL_RANKS).permutation(n)
    rows, shifts = np.tile(np.arange(n), turns), np.repeat(np.arange(turns), n) + (turns < n)
    with quietly(), np.errstate(all="ignore"):
        return judge.mismatched(order[rows], order[(rows + shifts) % n])


def six_three_two_plus(apparent: np.ndarray, left_out: np.ndarray, blind: np.ndarray) -> np.ndarray:
    """Efron and Tibshirani's estimate, written so that a higher or a lower score may be the better."""
    with np.errstate(all="ignore"):
        overfit = np.clip(np.nan_to_num((apparent - left_out) / (apparent - blind), posinf=0, neginf=0), 0, 1)
    weight = 0.632 / (1 - 0.368 * overfit)
    return 0.368 * apparent + 0.632 * left_out - (weight - 0.632) * overfit * (apparent - blind)


def _typical(scores: np.ndarray, metric: Metric) -> np.ndarray:
    if not metric.runs_wild:
        return defined_mean(scores)
    return np.array([np.median(own) if len(own := row[~np.isnan(row)]) else np.nan for row in scores])


class ValidationRun(SampleRun):
    """Its estimates are corrected scores, and its replicates the scores on the rows that were left out."""

    def __init__(
        self,
        resampler: Resampler,
        statistic: Statistic,
        plan: Plan,
        estimates: np.ndarray,
        left_out: np.ndarray,
        scores: np.ndarray,
    ) -> None:
        super().__init__(resampler, statistic, plan)
        self.apparent, self.left_out = self.estimate.value[:, 0], left_out
        self.estimate, self._plain = Batch(estimates[:, None]), Batch(scores)

    @classmethod
    def of(cls, judge: Judge, scores: np.ndarray, method: str, resampler: Resampler, plan: Plan) -> Self:
        """From the (kinds, pipelines, b) scores of the refits."""
        metric = judge.metric
        apparent, left_out = judge.apparent, _typical(scores[0], metric)
        if method == ".632+":
            estimates = six_three_two_plus(apparent, left_out, without_information(judge, plan))
        else:
            estimates = apparent - _typical(scores[1], metric) if method == "optimism" else left_out
        return cls(resampler, metric, plan, np.clip(estimates, *metric.bounds), left_out, scores[0])

    @cached_property
    def standard_error(self) -> np.ndarray:
        scores, metric = self.replicates().value, getattr(self.statistic, "metric", self.statistic)
        assert isinstance(metric, Metric)
        if not metric.runs_wild:
            return standard_deviation(scores)
        return np.array([robust_spread(row[~np.isnan(row)]) or np.inf for row in scores])

    def differences(self, pairs: list[Pair]) -> Self:
        assert isinstance(self.statistic, Metric)
        plain = Differences(self.statistic, pairs).on(self.statistic.sample)
        with np.errstate(invalid="ignore"):
            parts = map(plain.between, (self.estimate.value[:, 0], self.left_out, self.replicates().value))
            return type(self)(self.resampler, plain, self.plan, *parts)
