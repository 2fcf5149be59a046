"""What the estimators share whose samples hold positions in a table."""

from dataclasses import replace
from typing import Any

from .._data.sample import Sample
from ..estimators._base import ResamplingEstimator
from ..estimators._steps import choose_resampler
from ..exceptions import IncompatibleMethodError
from ..resamplers._resampler import Resampler
from ..resamplers._row_resampler import RowResampler
from ..statistics._statistic import Statistic
from ._model_data import ModelData


class OnModelData(ResamplingEstimator):
    """Base class of the estimators that read their input with `read_model_data`."""

    _requires_y = True
    resampler: Any = None

    def _simplest(self, sample: Sample) -> Sample:
        """One stratum is no strata. Clusters stay, since the model may be given them."""
        idle = sample.strata is not None and len(sample.strata.levels) == 1 and self.resampler is None
        return replace(sample, strata=None) if idle else sample

    def _follow_up(self, sample: Sample | None = None) -> Sample:
        data = super()._follow_up(sample)
        assert isinstance(data, ModelData)
        return data.follow_up_times or data

    def _describe_input(self, sample: Sample) -> dict[str, Any]:
        assert isinstance(sample, ModelData)
        return super()._describe_input(replace(sample, layout=sample.features)) | {"_data": sample}

    def _row_resampler(self, default: RowResampler, statistic: Statistic) -> Resampler:
        if self.resampler is None:
            return default
        resampler = choose_resampler(self.resampler, statistic, statistic.sample)
        if not isinstance(resampler, RowResampler):
            raise IncompatibleMethodError(
                f"{type(self).__name__} works on existing rows, which {type(resampler).__name__} does not "
                "draw. Use EfronResampler or BlockResampler."
            )
        return resampler
