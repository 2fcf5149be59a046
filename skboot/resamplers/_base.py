"""What all resamplers share: fitting, seeding, and the public ways to draw."""

from collections.abc import Iterator
from typing import Any, ClassVar, Self

import numpy as np

from .._data import read_sample
from .._fitted import Fittable
from .._forms import OrderStatistics, Population
from .._random import RandomStateLike, Stream, as_seed, child
from .._sample import Sample
from .._validation import check_count
from ..exceptions import IncompatibleMethodError, InvalidParameterError

_MAX_BYTES = 4 * 2**30
_CELLS_AT_ONCE = 2**17


class Resampler(Fittable):
    """Base class of resamplers.

    A scheme overrides `_prepare`, and one `_draw_<form>(stream, count, size)` for each form in `_forms`.
    """

    random_state: RandomStateLike
    _honours: ClassVar[tuple[str, ...]] = ()  # which of event, strata and groups
    _keeps_rows: ClassVar[bool] = True  # the columns of a row stay together
    _independent_draws: ClassVar[bool] = True  # two resamples laid end to end are one resample
    _measures_uncertainty: ClassVar[bool] = True  # the replicates mimic the sampling distribution
    _wants_percentile: ClassVar[bool] = False  # the scheme is made for the percentile interval
    _advice: ClassVar[str] = ""  # the way out, when a statistic reads none of the forms

    def fit(
        self, X: Any, y: Any = None, *, event: Any = None, strata: Any = None, groups: Any = None
    ) -> Self:
        """Learn the distribution to draw from.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n,) or (n, k)
            The observations.
        y : None
            Not used; accepted for pipelines.
        event, strata, groups : array-like of shape (n,) or column name, optional
            True where the event was seen; the strata to resample within; the clusters to resample whole.
            A scheme that cannot honour one of them raises an error.

        Returns
        -------
        self
        """
        sample = read_sample(X, y, event=event, strata=strata, groups=groups)
        return self._adopt(self._fitted_on(sample).__dict__)

    def sample(
        self, n_resamples: int = 1, *, size: int | None = None, random_state: RandomStateLike = None
    ) -> np.ndarray:
        """Draw resamples into one array. Timedeltas come out as days.

        Parameters
        ----------
        n_resamples : int, default=1
        size : int, optional
            Rows in each resample; by default as many as were fitted.
        random_state : int, Generator or RandomState, optional
            Takes the place of the resampler's own.

        Returns
        -------
        ndarray of shape (n_resamples, size) for one variable, or (n_resamples, size, k) for k
        """
        n_resamples, size = self._check_request(n_resamples, size)
        self._data.require_numbers("sample, unlike iter_samples,")
        shape = (n_resamples, *self._shape(size))
        if 8 * np.prod(shape, dtype=float) > _MAX_BYTES:
            raise InvalidParameterError(
                f"An array of shape {shape} would take more than 4 GiB. Use iter_samples to get the "
                "resamples one by one, or Bootstrap to compute a statistic on them."
            )
        out, start = np.empty(shape), 0
        for stream, count in self._streams(n_resamples, size, random_state):
            out[start : start + count] = self._draw_array(stream, count, size)
            start += count
        return out

    def iter_samples(
        self, n_resamples: int = 1, *, size: int | None = None, random_state: RandomStateLike = None
    ) -> Iterator[Any]:
        """Yield the resamples of :meth:`sample` one by one, as DataFrames if fitted on one.

        A DataFrame keeps the columns that were named as `event`, `strata` or `groups`.
        """
        n_resamples, size = self._check_request(n_resamples, size)
        streams = self._streams(n_resamples, size, random_state)
        return (item for stream, count in streams for item in self._draw_items(stream, count, size))

    # What a scheme may override.

    def _prepare(self, sample: Sample) -> None:
        """Check the parameters and set the fitted attributes."""

    def _forms(self) -> tuple[str, ...]:
        return ("values", "samples")

    def _draw_values(self, stream: Stream, count: int, size: int) -> np.ndarray:
        raise NotImplementedError

    def _draw_samples(self, stream: Stream, count: int, size: int) -> Iterator[Sample]:
        values = self._draw_values(stream, count, size)
        return (self._data.with_values(values[:, i].T) for i in range(count))

    def _draw_order_statistics(self, stream: Stream, count: int, size: int) -> OrderStatistics:
        return OrderStatistics(self._ppf, stream.rng, count, size)

    def _ppf(self, p: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _population(self) -> Population | None:
        """The distribution being sampled; None if that is the data themselves."""
        return None

    def _cells(self, form: str, size: int) -> int:
        """About how many numbers one resample takes in this form."""
        if form == "order_statistics":
            return 4
        return max(size, self._data.n) if form in ("counts", "weights", "rows") else size * self._data.k

    def _fixed_size(self) -> str | None:
        """Why resamples must have the size of the data, if they must."""
        return None

    def _shape(self, size: int) -> tuple[int, ...]:
        return (size,) if self._data.k == 1 else (size, self._data.k)

    def _draw_array(self, stream: Stream, count: int, size: int) -> np.ndarray:
        values = self._draw_values(stream, count, size)
        return np.moveaxis(values, 0, -1).reshape(count, *self._shape(size))

    def _draw_items(self, stream: Stream, count: int, size: int) -> Iterator[Any]:
        arrays = self._draw_array(stream, count, size)
        if self._data.layout.container is np.ndarray:
            return iter(arrays)
        return (self._data.with_values(a.reshape(size, -1)).to_user(with_roles=True) for a in arrays)

    # What the engine and the estimators call.

    def _fitted_on(self, sample: Sample) -> Self:
        """A copy fitted on a validated sample."""
        unsupported = tuple(name for name in ("event", "strata", "groups") if name not in self._honours)
        sample.refuse(type(self).__name__, unsupported, "EfronResampler can.")
        fitted = self._unfitted_copy()
        fitted._adopt(fitted._describe_input(sample))
        fitted._prepare(sample)
        return fitted

    def _size(self, size: int | None) -> int:
        if size is None or size == self._data.n:
            return self._data.n
        reason = self._fixed_size()
        if reason:
            raise IncompatibleMethodError(f"{type(self).__name__} cannot draw size={size}: {reason}.")
        return size

    def _check_request(self, n_resamples: int, size: int | None) -> tuple[int, int]:
        self._check_fitted()
        size = None if size is None else check_count("size", size)
        return check_count("n_resamples", n_resamples), self._size(size)

    def _streams(self, total: int, size: int, random_state: RandomStateLike) -> Iterator[tuple[Stream, int]]:
        seed = as_seed(self.random_state if random_state is None else random_state)
        step = max(1, _CELLS_AT_ONCE // (size * self._data.k))
        return ((Stream(child(seed, i)), min(step, total - i)) for i in range(0, total, step))
