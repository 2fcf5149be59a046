"""Metrics that lie between 0 and 1, and their default intervals, which treat them as shares."""

import numpy as np
from scipy import special

from ..._common.seeds import generator
from ..._data.batch import Batch
from ..._engine.effective_size import PRIOR, uneven_degrees_of_freedom
from ..._engine.runs import SampleRun
from ...intervals._binomial import ExactLimits, cautious_shares
from ...intervals._drawn import Drawn
from ...intervals._interval import Interval
from ...intervals._limits import Limits, OrderLimits
from ...intervals._replicates import Replicates
from ...intervals._scales import Scale
from .metric import DifferenceRun, Metric


class Bounded(Metric):
    bounds = (0.0, 1.0)
    jumps = False  # the least change in a prediction can turn its row from right to wrong
    of_pairs = False  # a share of pairs has no bias and fine steps, so Jeffreys' limits are cautious enough

    def stakes(self, index: int) -> np.ndarray:
        """For each row, about how much of a perfect score this model would lose by getting it all wrong."""
        raise NotImplementedError

    def optimism(self, index: int) -> float:
        """By how much the estimate is too high on average."""
        return 0.0

    def interval(self, independent: bool) -> Interval:
        return Effective()

    def difference_interval(self, independent: bool, alternative: str) -> Interval:
        return Coupled()


class Exact(Interval):
    """Clopper and Pearson's interval, for a metric that is the share of some independent rows."""

    name = "binomial"

    def invert(self, replicates: Replicates) -> Limits:
        outcomes = np.asarray(replicates.run.statistic.outcomes(replicates.index))
        limits = ExactLimits(int(outcomes.sum()), len(outcomes))
        limits.name = self.name
        return limits


class Effective(Drawn):
    """The same interval, at the number of trials that gives a share the variance of the replicates."""

    name = "effective binomial"

    def _draws(self, run: SampleRun, index: int, rng: np.random.Generator) -> Batch:
        trials, share = _trials(run, index, rng), run.estimate.value[index, 0]
        assert isinstance(run.statistic, Bounded)
        if run.statistic.of_pairs:
            drawn = rng.beta(trials * share + 0.5, trials * max(1 - share, 0) + 0.5)
            return Batch(drawn, drawn * (share > 0), np.maximum(drawn, share >= 1))
        drawn, optimism = cautious_shares(trials, share, rng), run.statistic.optimism(index)
        return drawn._replace(low=drawn.lower * (1 - optimism / share)) if optimism > 0 else drawn

    def _is_degenerate(self, replicates: Replicates) -> bool:
        return False


class Coupled(Interval):
    """The difference of two models' plausible values, which move together as their replicates do."""

    name = "coupled binomial"

    def __init__(self) -> None:
        self._plausible: dict[int, np.ndarray] = {}

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        run = replicates.run
        assert isinstance(run, DifferenceRun)
        metric, pair = run.models.statistic, run.pairs[replicates.index]
        assert isinstance(metric, Bounded)
        drawn = self._values(run.models, pair[0]) - self._values(run.models, pair[1])
        if metric.jumps:  # models that agree on all these rows may yet differ on the next
            rng, sample = generator(run.plan.branch(8).seed), metric.sample
            stake = max(_usual_stake(metric.stakes(model), sample.unit_codes())[0] for model in pair)
            drawn = np.clip(drawn + rng.laplace(0, stake / np.sqrt(2), len(drawn)), -1, 1)
        return OrderLimits(drawn, drawn)

    def _values(self, run: SampleRun, index: int) -> np.ndarray:
        if index not in self._plausible:
            values, share = run.replicates().value[index], run.estimate.value[index, 0]
            rng = generator(run.plan.branch(9).branch(index).seed)
            undefined = np.isnan(values)
            values = np.where(undefined, rng.choice(values[~undefined], len(values)), values)
            ranks = np.lexsort((rng.random(len(values)), values.round(12))).argsort()  # ties fall at random
            trials = _trials(run, index, generator(run.plan.branch(4).seed))
            self._plausible[index] = special.betaincinv(
                trials * share + 0.5, trials * (1 - share) + 0.5, (ranks + 0.5) / len(ranks)
            )
        return self._plausible[index]

    def _is_degenerate(self, replicates: Replicates) -> bool:
        return False


def _trials(run: SampleRun, index: int, rng: np.random.Generator) -> np.ndarray:
    """Draws of the number of trials. Near a perfect score the stakes decide, as replicates say little."""
    metric, share, count = run.statistic, run.estimate.value[index, 0], run.plan.n_resamples
    assert isinstance(metric, Bounded)
    sample, stakes = metric.sample, metric.stakes(index)
    if not stakes.any():
        return np.zeros(count)
    row = _usual_stake(stakes, np.arange(sample.n))[0]
    unit, sizes = _usual_stake(stakes, sample.unit_codes())
    if metric.of_pairs:  # the rows of a cluster can all get a wrong label, but hardly all the worst rank
        unit = np.sqrt(row * unit)
    variance = np.nan_to_num(run.standard_error[index]) ** 2 * run.n_units / run.degrees_of_freedom
    trials = (share * (1 - share) / row + PRIOR) / (variance / row + PRIOR * unit)
    if sample.groups is None:
        return np.full(count, trials)
    df = uneven_degrees_of_freedom(run, sizes)
    return np.maximum(trials * rng.chisquare(df, count) / df, min(trials, 1 / unit))


def _usual_stake(stakes: np.ndarray, units: np.ndarray) -> tuple[float, np.ndarray]:
    """That of the row or cluster in which a loss falls, on average; and that of each."""
    each = np.bincount(units, stakes)
    return float(each @ each / each.sum()) if each.any() else 1.0, each
