"""The base class of statistics."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator

from .._common.pickling import Stored
from .._common.subclassing import check_subclass
from .._data.batch import Batch, covering, join, standard_deviation, unbound_noise
from .._data.columns import Takes
from .._data.curves import Curves
from .._data.follow_up import Causes
from .._data.forms import Population
from .._data.sample import Sample
from ..exceptions import IncompatibleMethodError, InvalidDataError, InvalidParameterError
from ._estimand import Estimand

EPS = np.finfo(float).eps
LOOP_OVERHEAD = 2**13  # the cost of a Python call for each resample, in array cells


class Statistic(Stored, BaseEstimator):
    """Base class of statistics. A new one overrides :meth:`compute`; see :doc:`/extending`.

    Attributes
    ----------
    name : str
        What summaries and messages call the statistic. The default is the name of the class.
    parts : list of str
        A name for each value, if :meth:`compute` gives several for a resample.
    per_column : bool, default=True
        Whether this is a statistic of one variable, which is applied to each column.
    bounds : (low, high), default=(-inf, inf)
        The values that the statistic can take. Null values and one-sided intervals keep within them.
    keeps_unit : bool, default=False
        Whether the statistic has the unit of the data, so that timedeltas give a timedelta.
    honours : tuple of str, default=()
        ``("event",)`` if the statistic allows for censoring, and ``("event", "entry")`` if also for delayed
        entry.
    """

    per_column: bool = True
    bounds: tuple[float, float] = (-np.inf, np.inf)
    keeps_unit: bool = False
    honours: tuple[str, ...] = ()

    # The engine works with a copy that `on` has bound to a sample, through a `from_<form>` for each form.
    sample: Sample
    takes: Takes = "numbers"
    family = "callable"  # what the rules know it by
    reads: tuple[str, ...] = ("samples",)  # the forms, in order of preference
    formula_reads: tuple[str, ...] = ()  # the forms from which it can also give a standard error
    gives_errors = False
    overhead: int = 0  # the cost of a resample beyond its numbers, in array cells
    strata_in_turn = 1  # how many strata it goes through one by one for each chunk
    gathers = False  # it reads many small chunks as one, in a form that is an array with a row a resample
    has_robust_spread = False  # `spread` allows for infinite replicates, and does not just leave them out
    extra_parameters: int = 0  # degrees of freedom that it uses beyond one

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        settings = ("name", "parts", "per_column", "bounds", "keeps_unit")
        check_subclass(cls, Statistic, {"compute": "_load", "standard_error": "_load"}, settings)

    @cached_property
    def name(self) -> str:
        return type(self).__name__

    @cached_property
    def parts(self) -> Sequence[str]:
        return [self.name]

    def compute(self, values: np.ndarray, **columns: np.ndarray) -> Any:
        """Return the statistic of each resample in a block. The observed data come as a block of one.

        Parameters
        ----------
        values : ndarray of shape (n_resamples, size), or (n_resamples, size, k) unless `per_column`
            Floats, which may be overwritten. Timedeltas come as days.
        event, entry : ndarray of shape (n_resamples, size)
            True where the event was seen; when the row came under observation, which is 0 unless `fit` was
            told. Each is passed by name, if `honours` lists it.

        Returns
        -------
        array of shape (n_resamples,), or (n_resamples, len(parts))
            NaN where the statistic is undefined.
        """
        raise NotImplementedError(f"{type(self).__name__} must define compute(self, values).")

    def standard_error(self, values: np.ndarray, **columns: np.ndarray) -> Any:
        """Return the standard error of each resample's statistic, called and shaped like :meth:`compute`.

        This is optional. Without it, and with clusters, the studentized interval runs an inner bootstrap.
        """
        raise NotImplementedError(f"{type(self).__name__} has no formula for its standard error.")

    def validate(self, sample: Sample) -> None:
        """Raise a ValueError if the parameters or the observed data do not suit. This is optional.

        ``sample.values`` has shape (n, k), and ``sample.event`` is None or has shape (n,).
        """

    def configured(self) -> Self:
        """A copy with its parameters checked, which later changes to this object do not reach."""
        return copy.copy(self)

    def split(self) -> list[Self]:
        """The statistics that this one stands for, each of which has its own run."""
        return [self]

    def causes(self) -> Causes | None:
        """How to read `event`, if it names causes."""
        return None

    def split_columns(self, sample: Sample) -> list[Sample]:
        """The sample whole, or column by column if they cannot share a block."""
        apart = self.per_column and (sample.event is not None or sample.layout.gaps)
        return sample.columns() if apart else [sample.complete()]

    def check(self, sample: Sample, where: str) -> None:
        """Raise or warn if observed data do not suit. `where` names them in messages."""
        sample.require_numbers(self.describe().capitalize())
        way_out = "Use RestrictedMean(horizon), SurvivalAt(time) or a quantile."
        if not self.per_column:
            way_out = "To relate censored times to another variable, use ModelBootstrap(CoxPHFitter())."
        if "entry" not in self.honours:
            sample.refuse(f"The statistic {self.name!r}", ("entry",), way_out)
        if sample.event is not None and "event" not in self.honours:
            raise IncompatibleMethodError(
                f"The statistic {self.name!r} cannot honour event: censored data do not determine it. "
                f"{way_out}"
                + " A class of your own that allows for censoring says so with honours = ('event',)."
                * (type(self).compute is not Statistic.compute)
            )

    def on(self, sample: Sample) -> Self:
        """A copy bound to `sample`. This is also done for resamples, so it neither warns nor validates."""
        bound = copy.copy(self)
        bound.sample = sample
        bound._load(sample)  # noqa: SLF001
        return bound

    def checked_on(self, sample: Sample, where: str = "") -> Self:
        """A copy bound to observed data, which must suit the statistic."""
        self.check(sample, where)
        self.validate(sample)
        bound = self.on(sample)
        bound.try_out()
        return bound

    def try_out(self) -> None:
        """Apply the user's code to the observed data, to learn or to check what it returns."""
        if type(self).compute is Statistic.compute:
            return
        who, rows = type(self).__name__, np.arange(self.sample.n)
        if isinstance(self.parts, str) or np.shape(self.bounds) != (2,):
            raise InvalidParameterError(f"In {who}, parts must be a list of names, and bounds one pair.")
        with np.errstate(all="ignore"):
            alone, together = self.estimate().value, self.from_rows(np.array([rows, rows // 2])).value
        if not np.allclose(alone, together[:, :1], rtol=1e-6, atol=1e-12, equal_nan=True):
            raise InvalidParameterError(
                f"{who}.compute gives the data another value when they share a block with a resample. It "
                "must treat each resample by itself: is an axis=1 missing?"
            )
        if ((alone < self.bounds[0]) | (alone > self.bounds[1])).any():
            raise InvalidDataError(
                f"{who} is {alone[:, 0]} on these data, outside its bounds, {self.bounds}."
            )

    def match(self, parts: Sequence[str]) -> None:
        """Give these values in this order from now on, if they are told apart by name."""

    def with_errors(self, wanted: bool = True) -> Self:
        """A copy that gives a standard error by formula beside each value."""
        changed = copy.copy(self)
        changed.gives_errors = wanted
        return changed

    def seeded(self, rng: np.random.Generator) -> Self:
        """The statistic to use within one block; only one that draws random numbers needs the generator."""
        return self

    def forms(self) -> tuple[str, ...]:
        return self.formula_reads if self.gives_errors else self.reads

    def describe(self) -> str:
        formula = " with its standard error by formula" if self.gives_errors else ""
        return f"the statistic {self.name!r}{formula}"

    @property
    def n_values(self) -> int:
        return len(self.parts) * (self.sample.k if self.per_column else 1)

    def labels(self) -> list[tuple[Any, str]]:
        """(variable, statistic) for each value; the variable is None where it has no name to give."""
        variables = self.sample.layout.names if self.per_column else (None,)
        return [(variable, part) for variable in variables for part in self.parts]

    def estimand_of(self, part: str) -> Estimand:
        return Estimand(part)

    def details(self) -> tuple[tuple[str, Any], ...]:
        """Further columns for the summary."""
        return ()

    def timed(self) -> np.ndarray:
        """Which values are durations."""
        durations = self.sample.layout.durations
        if self.keeps_unit and self.per_column:
            return np.repeat(durations, len(self.parts))
        return np.full(self.n_values, self.keeps_unit and all(durations))

    def estimate(self) -> Batch:
        """The statistic of the bound sample, as a batch of one."""
        if self.sample.event is not None:
            return self.from_rows(np.arange(self.sample.n)[None])
        return self.from_values(self.sample.values.T[:, None, :].copy())

    def from_values(self, values: np.ndarray) -> Batch:
        return self._from_hooks(values, {})

    def from_rows(self, rows: np.ndarray) -> Batch:
        columns = {name: column[rows] for name, column in self.sample.follow_up().items()}
        return self._from_hooks(self.sample.values.T[:, rows], columns)

    def from_counts(self, counts: np.ndarray) -> Batch:
        raise NotImplementedError

    def from_curves(self, curves: Curves) -> Batch:
        batch, lowered = self._read_curves(curves), curves.lowered()
        return batch if lowered is None else covering(batch, self._read_curves(lowered))

    def _read_curves(self, curves: Curves) -> Batch:
        raise NotImplementedError

    def from_weights(self, weights: np.ndarray) -> Batch:
        return self.from_counts(weights)

    def from_samples(self, samples: Iterable[Sample]) -> Batch:
        return join([self.on(sample).estimate() for sample in samples])

    def settle(self, batch: Batch) -> None:
        """Put right, in place, what shows only among all the replicates."""
        if self.family == "callable":
            unbound_noise(batch.value, self.sample.values)

    def spread(self, replicates: np.ndarray) -> np.ndarray:
        """The standard error from each row of (m, b) replicates."""
        return standard_deviation(replicates)

    @property
    def is_built_in(self) -> bool:
        """Whether its formula is known, unlike that of a function or a model."""
        return self.family not in ("callable", "model")

    @property
    def is_smooth(self) -> bool:
        """Whether the jackknife is known to give its variance. It does not for a quantile."""
        return self.is_built_in and self.family != "quantile"

    def is_distance(self) -> bool:
        """Whether this measures how far apart several samples are, whichever way they differ."""
        return False

    def under(self, population: Population) -> np.ndarray | None:
        """The value for a distribution, if it follows from what is known of that in closed form."""
        return None

    def outcomes(self, index: int) -> np.ndarray | None:
        """A zero or one for each row, if this value of the statistic is their mean."""
        return None

    def round_outward(self, batch: Batch) -> Batch | None:
        """Each replicate as the range between the observed values on either side, if there are such."""
        if batch.floor is None:
            return None
        return Batch(batch.value, batch.floor, batch.ceiling)

    def jackknife(self) -> np.ndarray:
        """The (m, units) values with each row, or cluster, left out."""
        closed = self.jackknife_in_closed_form()
        return self.jackknife_by_deletion() if closed is None else closed

    def jackknife_in_closed_form(self) -> np.ndarray | None:
        with np.errstate(all="ignore"):
            return self._leave_one_out() if self.sample.groups is None else self._leave_cluster_out()

    def jackknife_by_deletion(self, batches: np.ndarray | None = None) -> np.ndarray:
        """The values without each unit, or without each batch if these codes of the rows are given."""
        sample = self.sample
        codes, count = (
            (sample.unit_codes(), sample.n_units) if batches is None else (batches, batches.max() + 1)
        )
        kept = (sample.take(np.flatnonzero(codes != code)) for code in range(count))
        with np.errstate(all="ignore"):
            return self.with_errors(False).from_samples(kept).value

    def _leave_cluster_out(self) -> np.ndarray | None:
        """The jackknife over clusters in closed form."""
        return None

    def _leave_one_out(self) -> np.ndarray | None:
        """The jackknife over rows in closed form."""
        return None

    def _load(self, sample: Sample) -> None:
        """Prepare for reading resamples of `sample`."""
        self.reads = ("values", "samples") if sample.event is None else ("rows", "samples")
        has_formula = type(self).standard_error is not Statistic.standard_error
        self.formula_reads = self.reads if has_formula and sample.groups is None else ()

    def _from_hooks(self, values: np.ndarray, given: dict[str, np.ndarray]) -> Batch:
        columns = {
            name: given.get(name, np.full(values.shape[1:], otherwise))
            for name, otherwise in (("event", True), ("entry", 0.0))
            if name in self.honours
        }
        error = None
        if self.gives_errors:
            error = self._apply(self.standard_error, values.copy(), copy.deepcopy(columns))
        if error is not None and (error < 0).any():
            raise InvalidParameterError(f"{type(self).__name__}.standard_error returned a negative value.")
        return Batch(self._apply(self.compute, values, columns), error=error)

    def _apply(
        self, hook: Callable[..., Any], values: np.ndarray, columns: dict[str, np.ndarray]
    ) -> np.ndarray:
        count, n_parts, results = values.shape[1], len(self.parts), []
        for block in values if self.per_column else [np.moveaxis(values, 0, -1)]:
            result = np.array(hook(block, **columns), dtype=float)
            if result.shape not in ((count, n_parts), (count,) if n_parts == 1 else None):
                raise InvalidParameterError(
                    f"{type(self).__name__}.{hook.__name__} got {count} resample(s) in an array of shape "
                    f"{block.shape}, and returned shape {result.shape}. It must return one value for each "
                    "resample, or a row of values with a name for each in parts."
                )
            results.append(result.reshape(count, n_parts).T)
        return np.concatenate(results)


def read_curves(curves: Curves, read: Callable[[bool], tuple[np.ndarray, ...]]) -> Batch:
    """A batch from `curves.at` or `curves.area` at one time; for smoothed curves, with the steps around."""
    value, low, high = read(False)
    exact = low is high or (low == high).all()
    batch = Batch(value[None]) if exact else Batch(value[None], low[None], high[None])
    if not curves.smoothed:
        return batch
    _, floor, ceiling = read(True)
    return batch._replace(floor=floor[None], ceiling=ceiling[None])
