"""The base of schemes that model one variable at a time."""

from typing import Self

import numpy as np

from .._common.warning import warn
from .._data.sample import Sample
from ..exceptions import IncompatibleMethodError, UnreliableWarning
from ..statistics._statistic import Statistic
from ._resampler import Resampler


class MarginalResampler(Resampler):
    """A scheme for one variable. Fitted on several, it holds a copy of itself for each column.

    The fitted attributes are then lists with an item a column.
    """

    def split_columns(self, statistic: Statistic, sample: Sample) -> list[Sample]:
        if sample.k > 1 and not statistic.per_column:
            raise IncompatibleMethodError(
                f"{type(self).__name__} resamples one variable at a time, which would split the pairs that "
                f"{statistic.describe()} needs. Use EfronResampler, KernelResampler or CopulaResampler."
            )
        return sample.columns()

    def _prepare_column(self, sample: Sample) -> None:
        raise NotImplementedError

    def prepare(self, sample: Sample) -> None:
        sample.require_numbers(type(self).__name__)
        if sample.k == 1:
            self._prepare_column(sample)
            return
        self._margins: list[Self] = [self.fitted_on(column) for column in sample.columns()]
        for name in vars(self._margins[0]):
            if name.endswith("_") and not name.endswith("_in_"):
                setattr(self, name, [getattr(margin, name) for margin in self._margins])

    def _check_request(self, n_resamples: int, size: int | None) -> tuple[int, int]:
        request = super()._check_request(n_resamples, size)
        if self._data.k > 1:
            warn(
                f"{type(self).__name__} resamples each column by itself, so their dependence is lost. "
                "CopulaResampler and KernelResampler keep it.",
                UnreliableWarning,
            )
        return request

    def as_array(self, rng: np.random.Generator, count: int, size: int) -> np.ndarray:
        if self._data.k == 1:
            return super().as_array(rng, count, size)
        return np.stack([margin.as_array(rng, count, size) for margin in self._margins], axis=-1)
