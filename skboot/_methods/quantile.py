"""The interval for a quantile of complete data, which fills in the sign test between the values."""

import numpy as np
from scipy.special import expit, logit

from .._data.batch import Batch
from .._engine.runs import SampleRun
from ..intervals._limits import LOWER, UPPER, Remark
from ..intervals._replicates import Replicates
from ..statistics._quantile import Quantile
from .confidence_distribution import ConfidenceDistribution
from .effective_size import effective_sizes

_TAIL_INDEX = 0.5  # the assumed tail is Pareto's, as heavy as it can be before the variance is infinite
_TAIL_VALUES = 3  # how many of the outermost values set its scale
_UNITS_BEYOND = 3  # the design effect is measured at a quantile that has this many rows or clusters beyond it


class OrderStatisticInterval(ConfidenceDistribution):
    """The number of rows below the true quantile is binomial, which places it among the sorted values.

    Between two of them the draw is interpolated as Nyblom does, or for discrete data is the whole gap.
    Beyond the last it is a range, from that value to a point in an assumed tail.

    References
    ----------
    - Nyblom (1992). Note on interpolated order statistics. Statistics & Probability Letters 14, 129-131.
    """

    name = "order statistics"
    in_words = "how many of the sorted values can lie below the true one"

    def _draws(self, run: SampleRun, index: int, rng: np.random.Generator) -> Batch:
        q, column, discrete = _target(run, index)
        ordered, count = np.sort(column), run.plan.n_resamples
        n, least = len(column), min(_UNITS_BEYOND / run.n_units, 0.5)
        below = column <= ordered[int(np.clip(q, least, 1 - least) * n - 0.5)]
        sizes = effective_sizes(run, below.astype(float), rng, count)
        if not least <= q <= 1 - least:  # what strata gain further in says nothing of so outlying a quantile
            sizes = np.minimum(sizes, n)
        sizes = np.maximum(np.floor(sizes + rng.random(count)), 2).astype(np.intp)
        ranks = rng.binomial(sizes, q)
        share = expit(rng.logistic(size=count) + logit(q) - logit(ranks / sizes))
        inner = np.clip(ranks, 1, sizes - 1)
        start, end = _score(inner, sizes), _score(inner + 1, sizes)
        scores = np.where(ranks == inner, start + share * (end - start), np.copysign(np.inf, ranks - inner))

        held = np.minimum(sizes, n)
        edge, own_scores = _score(held, held), _score(np.arange(1, n + 1), n)
        within = np.clip(scores, -edge, edge)
        if discrete:
            low = ordered[own_scores.searchsorted(within + 1e-9) - 1]
            high = ordered[own_scores.searchsorted(within - 1e-9)]
        else:
            low = np.interp(within, own_scores, ordered)
            high = low.copy()
        for side, ends, level in ((LOWER, low, 1 - q), (UPPER, high, q)):
            beyond = np.flatnonzero(side * scores > edge + 1e-9)
            if len(beyond):
                values = (side * ordered)[::side]
                ends[beyond] += side * _excess(
                    np.unique(values) if discrete else values, level, held[beyond], rng
                )
        low, high = np.clip([low, high], *run.resampler.value_range())
        return Batch((low + high) / 2, low, high)

    def _remarks(self, drawn: Batch, run: SampleRun, index: int) -> tuple[Remark, ...]:
        column = _target(run, index)[1]
        shares = {LOWER: (drawn.lower < column.min()).mean(), UPPER: (drawn.upper > column.max()).mean()}
        return tuple(Remark.of_assumed_tail(side, float(share)) for side, share in shares.items())

    def _is_degenerate(self, replicates: Replicates) -> bool:
        return replicates.is_constant() and super()._is_degenerate(replicates)


def _target(run: SampleRun, index: int) -> tuple[float, np.ndarray, bool]:
    """Which quantile of which values an estimate is, and whether they are heavily tied."""
    assert isinstance(run.statistic, Quantile)
    (column, q), sample = run.statistic.column_and_level(index), run.statistic.sample
    return q, sample.values[:, column], sample.design.ties[column].heavy


def _score(ranks: np.ndarray, size: np.ndarray | int) -> np.ndarray:
    """Where a rank stands in its sample, on a scale that suits samples of any size."""
    return np.log((ranks - 0.5) / (size - ranks + 0.5))


def _excess(ordered: np.ndarray, q: float, sizes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """How far the q-quantile lies above the largest of `sizes` values, given that it does.

    That distance is drawn in the assumed tail, as a multiple of the spread of the outermost values.
    """
    if q == 1:
        return np.full(len(sizes), np.inf)
    n = len(ordered)
    steps = np.arange(min(_TAIL_VALUES, n - 1) + 1)[:, None]

    def spread(top: np.ndarray) -> np.ndarray:
        return (top - top[-1]).sum(axis=0)

    ranks = np.maximum(sizes - steps, 1)
    uniforms = q * np.exp(-np.cumsum(rng.standard_exponential(ranks.shape) / ranks * (steps < sizes), axis=0))
    assumed, held = (1 - uniforms) ** -_TAIL_INDEX, np.minimum(sizes, n)
    seen = np.interp(_score(np.maximum(held - steps, 1), held), _score(np.arange(1, n + 1), n), ordered)
    # Tied values say nothing of the tail's scale; the range of the data is a cautious one.
    scale = np.where(spread(seen) > 0, spread(seen), ordered[-1] - ordered[0])
    return scale * ((1 - q) ** -_TAIL_INDEX - assumed[0]) / spread(assumed)
