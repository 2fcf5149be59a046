"""Metrics that lie between two bounds, and their default intervals, which treat them as shares."""

from typing import Any

import numpy as np
from scipy import special

from ..._data.batch import Batch
from ..._engine.runs import SampleRun
from ..._engine.streams import Stream
from ..._methods.confidence_distribution import ConfidenceDistribution
from ..._methods.effective_size import PRIOR, draw_sizes, uneven_degrees_of_freedom
from ..._methods.proportion import ClopperPearson, ExactLimits, cautious_shares
from ...intervals._interval import Interval
from ...intervals._limits import Limits, OrderLimits
from ...intervals._replicates import Replicates
from ...intervals._scales import Scale
from .metric import DifferenceRun, Metric


class Bounded(Metric):
    bounds = (0.0, 1.0)
    jumps = False  # the least change in a prediction can turn its row from right to wrong
    lost_variance = 1.0  # by which resamples understate it, beyond dividing by n and not n - 1
    of_pairs = False  # a share of pairs has no bias and fine steps, so Jeffreys' limits are cautious enough

    def row_weights(self, index: int) -> np.ndarray:
        """For each row, about what share of the range a perfect model would lose by getting it all wrong."""
        raise NotImplementedError

    @property
    def span(self) -> float:
        return self.bounds[1] - self.bounds[0]

    def as_share(self, score: Any) -> Any:
        return (score - self.bounds[0]) / self.span

    def from_share(self, share: Any) -> Any:
        return self.bounds[0] + self.span * share

    def optimism(self, index: int) -> float:
        """By how much the estimate is too high on average."""
        return 0.0


class BinomialScore(Interval):
    """Clopper and Pearson's interval, for a metric that is the share of some independent rows."""

    name, in_words, reads_replicates = "binomial", ClopperPearson.in_words, False

    def invert(self, replicates: Replicates) -> Limits:
        outcomes = np.asarray(replicates.run.statistic.outcomes(replicates.index))
        return self._labelled(ExactLimits(int(outcomes.sum()), len(outcomes)), replicates, self.name)


class EffectiveBinomial(ConfidenceDistribution):
    """The same interval, at the number of trials that gives a share the variance of the replicates.

    For a score s with the variance v, that is about s (1 - s) / v.

    References
    ----------
    - Korn and Graubard (1998). Confidence intervals for proportions with small expected number of positive
      counts estimated from survey data. Survey Methodology 24, 193-201.
    - Brown, Cai and DasGupta (2001). Interval estimation for a binomial proportion. Statistical Science 16,
      101-133.
    """

    name = "effective binomial"
    in_words = "treating the score as a share that varies as much as it does in {resamples}"
    reads_replicates = never_degenerate = True

    def _draws(self, run: SampleRun, index: int, rng: np.random.Generator) -> Batch:
        metric = run.statistic
        assert isinstance(metric, Bounded)
        trials, share = _effective_sizes(run, index, rng), metric.as_share(run.estimate.value[index, 0])
        if metric.of_pairs:
            drawn = rng.beta(trials * share + 0.5, trials * max(1 - share, 0) + 0.5)
            return Batch(drawn, drawn * (share > 0), np.maximum(drawn, share >= 1))
        drawn, optimism = cautious_shares(trials, share, rng), metric.optimism(index)
        low = drawn.lower * (1 - optimism / share) if optimism > 0 else drawn.lower
        return Batch(*map(metric.from_share, (drawn.value, low, drawn.upper)))


class CoupledBinomial(Interval):
    """The difference of two models' plausible values, which move together as their replicates do."""

    name = "coupled binomial"
    in_words = "scoring all models on the same {resamples}"
    never_degenerate = True

    def __init__(self) -> None:
        self._plausible: dict[int, np.ndarray] = {}

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        run = replicates.run
        assert isinstance(run, DifferenceRun)
        metric, pair = run.models.statistic, run.pairs[replicates.index]
        assert isinstance(metric, Bounded)
        drawn = self._values(run.models, pair[0]) - self._values(run.models, pair[1])
        if metric.jumps:
            drawn = np.clip(drawn + next_disagreement(run, replicates.index), -1, 1)
        return OrderLimits(metric.span * drawn, metric.span * drawn)

    def _values(self, run: SampleRun, index: int) -> np.ndarray:
        if index not in self._plausible:
            assert isinstance(run.statistic, Bounded)
            values = run.replicates().value[index]
            share = run.statistic.as_share(run.estimate.value[index, 0])
            rng = run.plan.branch(Stream.MODEL_RANKS).generator(index)
            undefined = np.isnan(values)
            values = np.where(undefined, rng.choice(values[~undefined], len(values)), values)
            ranks = np.lexsort((rng.random(len(values)), values.round(12))).argsort()  # ties fall at random
            trials = _effective_sizes(run, index, run.plan.generator(Stream.LIMITS))
            self._plausible[index] = special.betaincinv(
                trials * share + 0.5, trials * (1 - share) + 0.5, (ranks + 0.5) / len(ranks)
            )
        return self._plausible[index]


def next_disagreement(run: DifferenceRun, index: int) -> np.ndarray:
    """Noise for a difference, since models that agree on all these rows may yet differ on the next."""
    metric = run.models.statistic
    assert isinstance(metric, Bounded)
    units = metric.sample.unit_codes()
    weight = max(usual_weight(metric.row_weights(model), units)[0] for model in run.pairs[index])
    return run.plan.generator(Stream.DISAGREEMENT).laplace(0, weight / np.sqrt(2), run.plan.n_resamples)


def _effective_sizes(run: SampleRun, index: int, rng: np.random.Generator) -> np.ndarray:
    metric = run.statistic
    assert isinstance(metric, Bounded)
    variance = (
        np.nan_to_num(run.standard_error[index] / metric.span) ** 2 * run.n_units / run.degrees_of_freedom
    )
    return effective_trials(
        run, index, metric.as_share(run.estimate.value[index, 0]), variance * metric.lost_variance, rng
    )


def effective_trials(
    run: SampleRun, index: int, share: float, variance: float, rng: np.random.Generator, cost: float = 1.0
) -> np.ndarray:
    """Draws of the number of trials, which is itself uncertain if there are clusters."""
    metric, count = run.statistic, run.plan.n_resamples
    assert isinstance(metric, Bounded)
    trials, least, sizes = trials_for(metric, index, share, variance, cost)
    if not trials:
        return np.zeros(count)
    df = np.inf if metric.sample.groups is None else uneven_degrees_of_freedom(run, sizes)
    return draw_sizes(trials, df, min(trials, least), rng, count)


def trials_for(
    metric: Bounded, index: int, share: float, variance: float, cost: float = 1.0
) -> tuple[float, float, np.ndarray]:
    """The trials that give a share this variance; those of a perfect score; and the weight of each unit.

    Near a perfect score the weights decide, as replicates say little. `cost` multiplies them.
    """
    sample, row_weights = metric.sample, cost * metric.row_weights(index)
    row = usual_weight(row_weights, np.arange(sample.n))[0]
    unit, sizes = usual_weight(row_weights, sample.unit_codes())
    if metric.of_pairs:  # the rows of a cluster can all get a wrong label, but hardly all the worst rank
        unit = np.sqrt(row * unit)
    trials = (share * (1 - share) / row + PRIOR) / (variance / row + PRIOR * unit)
    return trials * bool(row_weights.any()), 1 / unit, sizes


def usual_weight(row_weights: np.ndarray, units: np.ndarray) -> tuple[float, np.ndarray]:
    """That of the row or cluster in which a loss falls, on average; and that of each."""
    each = np.bincount(units, row_weights)
    return float(each @ each / each.sum()) if each.any() else 1.0, each
