"""Runs of several metrics, which draw their resamples once wherever they would draw the same."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from ..._data.batch import Batch
from ..._engine.replicate import Plan, check_total, replicate
from ..._engine.runs import SampleRun
from ...resamplers._resampler import Resampler
from ...statistics._statistic import Statistic
from .metric import Metric


class Together(Statistic):
    """The values of several metrics, with the standard errors of those that have a formula."""

    family = "model"
    reads = ("counts",)

    def __init__(self, resampler: Resampler, metrics: list[Metric], plan: Plan) -> None:
        self._resampler, self._plan = resampler, plan
        self._metrics = [metric.with_errors(bool(metric.formula_reads)) for metric in metrics]
        # The size of a chunk decides which resamples a seed gives, so it is that of one metric by itself.
        self.overhead = metrics[0].n_values - self.n_values

    @property
    def n_values(self) -> int:
        return sum(metric.n_values for metric in self._metrics)

    def from_counts(self, counts: np.ndarray) -> Batch:
        each = [metric.from_counts(counts) for metric in self._metrics]
        errors = [batch.value if batch.error is None else batch.error for batch in each]
        return Batch(np.vstack([batch.value for batch in each]), error=np.vstack(errors))

    @cached_property
    def drawn(self) -> list[Batch]:
        batch, count = replicate(self._resampler, self, self._plan)[0], len(self._metrics)
        assert batch.error is not None
        return [
            Batch(value, error=error if metric.gives_errors else None)
            for metric, value, error in zip(
                self._metrics, np.split(batch.value, count), np.split(batch.error, count), strict=True
            )
        ]


class JointRun(SampleRun):
    """It has the very replicates that it would have drawn by itself."""

    together: Together
    place: int

    def _draw(self, statistic: Statistic) -> Batch:
        return self.together.drawn[self.place] if isinstance(statistic, Metric) else super()._draw(statistic)


def start_joint_runs(resamplers: list[Resampler], metrics: list[Metric], plan: Plan) -> list[SampleRun]:
    """A run for each metric, with its own resampler. Nothing is drawn yet."""
    check_total(plan.n_resamples, sum(metric.n_values for metric in metrics))
    alike = defaultdict(list)
    for j, metric in enumerate(metrics):
        kept = metric.sample.y
        alike[j if "counts" not in metric.reads else None if kept is None else kept.codes.tobytes()].append(j)
    runs: dict[int, SampleRun] = {}
    for first, *others in alike.values():
        resampler = resamplers[first].fitted_on(metrics[first].sample)
        if not others:
            runs[first] = SampleRun(resampler, metrics[first], plan)
            continue
        together = Together(resampler, [metrics[j] for j in (first, *others)], plan)
        for place, j in enumerate((first, *others)):
            run = runs[j] = JointRun(resampler, metrics[j], plan)
            run.together, run.place = together, place
    return [runs[j] for j in range(len(metrics))]
