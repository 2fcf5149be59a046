"""Pipelines that are refitted on a resample, and scored on the rows that it left out."""

from collections.abc import Iterable
from contextlib import nullcontext

import numpy as np

from ..._common.warning import FILTERS
from ..._data.batch import Batch
from ..._data.containers import take_rows
from ..._data.sample import Sample
from ...statistics._statistic import LOOP_OVERHEAD, Statistic
from .._metrics.metric import positions
from .._survival_refit import is_lifelines
from .judge import Judge
from .pipelines import Pipeline


class Refits(Statistic):
    """For each metric and pipeline, the score on the rows left out; then, if asked, each refit's optimism."""

    family = "model"
    per_column = False
    reads = ("samples",)

    def __init__(self, pipelines: list[Pipeline], judges: list[Judge], with_optimism: bool) -> None:
        self._pipelines, self._judges = pipelines, judges
        self._shape = (1 + with_optimism, len(judges), len(pipelines))
        # The size of a chunk decides which resamples a seed gives, and must not depend on what is asked.
        self.overhead = 4 * LOOP_OVERHEAD - self.n_values

    @property
    def n_values(self) -> int:
        return int(np.prod(self._shape))

    def from_samples(self, samples: Iterable[Sample]) -> Batch:
        values, failed = zip(*(self._one(positions(sample)) for sample in samples), strict=True)
        return Batch(
            np.reshape(values, (len(values), -1)).T, unreached=np.reshape(failed, (len(values), -1)).T
        )

    def unpacked(self, values: np.ndarray) -> np.ndarray:
        """As (kinds, metrics, pipelines, b)."""
        return values.reshape(*self._shape, -1)

    def _one(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, failed = np.full(self._shape, np.nan), np.zeros(self._shape, dtype=bool)
        drawn = np.bincount(rows, minlength=len(self._pipelines[0].refit.y))
        scored = [drawn == 0, drawn, np.ones_like(drawn)]  # the rows left out, the resample, and all the rows
        counts = np.array(scored if len(values) > 1 else scored[:1], dtype=np.intp)
        for j, pipeline in enumerate(self._pipelines if counts[0].any() else ()):
            try:
                values[..., j] = self._scores(j, rows, counts)
            except Exception as error:  # any estimator may raise anything on an unlucky resample
                first, failed[..., j] = pipeline.refit.first_failure, True
                first[:] = first or [f"{type(error).__name__}: {error}"]
        return values, failed

    def _scores(self, j: int, rows: np.ndarray, counts: np.ndarray) -> np.ndarray:
        pipeline, needed = self._pipelines[j], np.flatnonzero(counts.any(axis=0))
        refit, found, scores = pipeline.refit, {}, np.full((len(counts), len(self._judges)), np.nan)
        with FILTERS if is_lifelines(pipeline.model) else nullcontext():
            model = refit.fit(rows, refit.y[rows])
        for k, judge in enumerate(self._judges):
            if (method := judge.methods[j]) not in found:
                found[method] = judge.fitted[j].copy()  # the rows that are not needed count for nothing
                found[method][needed] = pipeline.predictions(model, method, take_rows(refit.X, needed))
            first = int(not judge.can_score(counts[0]))
            if first < len(counts):
                scores[first:, k] = judge.metric.of_model(found[method]).of_counts(counts[first:]).value[0]
        return scores if len(scores) == 1 else np.array([scores[0], scores[1] - scores[2]])
