"""The interval of a mean over classes, such as the balanced accuracy or the macro F1.

A class of one or two rows looks certain in every resample, and its precision and F1 are biased. So the bias
and the variance are measured in a smoothed world, where each class also has a few rows that fare as the rows
of other classes do.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ..._common.pickling import Stored
from ..._data.batch import Batch
from ..._engine.runs import SampleRun
from ..._engine.streams import Stream
from ..._methods.effective_size import design_effect
from ..._methods.proportion import cautious_shares
from ...intervals._interval import Interval
from ...intervals._limits import Limits, OrderLimits
from ...intervals._replicates import Replicates
from ...intervals._scales import Scale
from .bounded import effective_trials, next_disagreement
from .labels import LabelMetric
from .metric import DifferenceRun

_BORROWED = 2  # the weight, in rows, of what a class borrows
_DONORS = 2000  # the borrowed rows are shared out among the classes, with at least ten for each
_WORLDS = 1000  # data sets that measure the bias and the variance
_CELLS_AT_ONCE = 2**20


class SmoothedWorld(Stored):
    """Its rows are the distinct (truth, predictions) of the data and of the borrowed rows."""

    def __init__(self, run: SampleRun) -> None:
        assert isinstance(run.statistic, LabelMetric)
        self._run, self._metric = run, run.statistic

    @cached_property
    def errors(self) -> np.ndarray:
        """(models, worlds) how far each data set's score lies from the world's own."""
        metric, rng = self._metric, self._run.plan.branch(Stream.MODEL_RANKS).generator(0)
        rows, weights = self._rows(rng)
        sizes, (truth, *predicted) = np.bincount(metric.truth), rows
        weights *= (sizes / np.bincount(truth, weights))[truth]
        tables = [metric.table(truth, own, own == truth) for own in predicted]
        true_scores = metric.scores(tables, weights[None], seen=len(sizes))
        # Each class has one row for certain, as it has in the data, and a Poisson number of others.
        ends, found = np.cumsum(weights), []
        step = max(1, _CELLS_AT_ONCE // len(weights))
        for done in range(0, _WORLDS, step):
            count = min(step, _WORLDS - done)
            counts = rng.poisson(weights * (1 - 1 / sizes)[truth], (count, len(weights)))
            first = ends.searchsorted(
                np.cumsum(sizes) - sizes * rng.uniform(1e-6, 1 - 1e-6, (count, len(sizes)))
            )
            counts[np.arange(count)[:, None], first] += 1
            found.append(metric.scores(tables, counts, seen=len(sizes)))
        return np.hstack(found) - true_scores

    def _rows(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        truth, predicted = self._metric.truth, self._metric.predicted
        sizes = np.bincount(truth)
        each = max(_DONORS // len(sizes), 10)
        borrowers = np.repeat(np.arange(len(sizes)), each)
        donors = rng.choice(len(truth), len(borrowers), p=1 / sizes[truth] / len(sizes))
        # A donor's class and the borrower's change places, so that right stays right and wrong stays wrong.
        own, guess = truth[donors], predicted[:, donors]
        borrowed = np.where(guess == own, borrowers, np.where(guess == borrowers, own, guess))
        both = np.hstack([np.vstack([truth, predicted]), np.vstack([borrowers, borrowed])])
        rows, codes = np.unique(both, axis=1, return_inverse=True)
        weights = np.append(np.ones(len(truth)), np.full(len(borrowers), _BORROWED / each))
        return rows, np.bincount(codes.ravel(), weights)


class SmoothedClasses(Interval):
    """One model's score is treated as a share with the world's variance, and a difference as normal."""

    name = "smoothed classes"
    in_words = "simulated data, in which small classes fare partly as the others do"
    reads_replicates, never_degenerate = False, True

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        run: Any = replicates.run
        compares = isinstance(run, DifferenceRun)
        models = run.models if compares else run
        metric, rng = models.statistic, run.plan.generator(Stream.LIMITS)
        errors = vars(models).setdefault("smoothed_world", SmoothedWorld(models)).errors
        own = list(run.pairs[replicates.index]) if compares else [replicates.index]
        signs = np.array([1.0, -1.0][: len(own)])
        error, estimates = signs @ errors[own], models.estimate.value[own, 0]
        effect, df = _design_effect(models, signs @ (metric.predicted[own] == metric.truth))
        variance, count = error.var() * effect * _lost_variance(metric), run.plan.n_resamples
        # The bias is only roughly known, so the limits make room for none and for all of it. A class that
        # is predicted but never seen scores 0, and may in truth do as well as the others.
        unseen = estimates * [metric.n_classes(model) / (metric.truth.max() + 1) - 1 for model in own]
        shifts = [0, -error.mean(), signs @ unseen - error.mean()]
        if compares:
            t = rng.standard_normal(count) if np.isinf(df) else rng.standard_t(df, count)
            noise = np.sqrt(variance) * t + next_disagreement(run, replicates.index)
            drawn = Batch(replicates.estimate + noise)
        else:
            trials = effective_trials(
                models, own[0], replicates.estimate, variance, rng, metric.classes_per_error
            )
            drawn = cautious_shares(trials, replicates.estimate, rng)
        return OrderLimits(*np.clip([drawn.lower + min(shifts), drawn.upper + max(shifts)], *run.bounds))


def _lost_variance(metric: LabelMetric) -> float:
    """The factor for what a class's own rows take from its variance, as when dividing by n and not n - 1."""
    sizes = np.bincount(metric.truth)
    return float(1 / (1 - np.average(sizes / (sizes + _BORROWED) ** 2, weights=1 / sizes)))


def _design_effect(run: SampleRun, right: np.ndarray) -> tuple[float, float]:
    """That of each row's part in the mean of the classes' recalls. It is taken to be at least 1."""
    assert isinstance(run.statistic, LabelMetric)
    truth = run.statistic.truth
    sizes = np.bincount(truth)[truth]
    parts = (right - np.bincount(truth, right)[truth] / sizes) / sizes
    if not np.ptp(parts):
        return 1.0, np.inf
    effect, df = design_effect(run, parts)
    return max(effect, 1.0), df
