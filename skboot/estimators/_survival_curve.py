"""Survival curves with their bands."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._common.checks import as_list, check_choice
from .._common.numbers import span
from .._common.report import Table
from .._common.warning import quietly
from .._data.checks import check_design, require_labels, require_same_groups
from .._data.durations import to_number, to_timedelta64
from .._data.follow_up import Causes, place_of_cause, refuse_marker_alone
from .._data.kaplan_meier import RiskTable
from .._data.mistakes import remark_on_no_event
from .._data.sample import Sample
from .._engine.replicate import Plan
from .._engine.runs import start_runs
from .._engine.streams import Stream
from .._methods.log_log import LogLogBand, LogLogMedian
from .._methods.survival import Band
from .._rules import default_resampler
from ..exceptions import InvalidDataError, InvalidParameterError
from ..results import Result
from ..statistics._names import as_statistic
from ._base import ResamplingEstimator
from ._docs import shared_docs
from ._printing import limits_of, reached
from ._steps import interval_results, observe


@shared_docs
@dataclass(eq=False, repr=False)
class SurvivalCurve(ResamplingEstimator):
    """Estimate the Kaplan-Meier curve of each group that `y` labels, or of all rows, with a band.

    :meth:`summary` gives the curves as numbers, and :meth:`plot` draws them. :meth:`score`,
    :meth:`confidence_interval` and :meth:`by_group` are about each group's median, which is infinite if it is
    not reached.

    Parameters
    ----------
    band : {"pointwise", "simultaneous", "log-log"}, default="pointwise"
        Whether the band holds the true curve at each time by itself, or at all times at once. Each group's
        band is for its own curve. ``"log-log"`` gives the textbook pointwise limits with Greenwood's error,
        as lifelines does, and the medians' limits that follow. With few events they can be too narrow.
    cause : number or str, a list of them, or "all", optional
        With competing causes, `event` holds the cause of each event, and the curves are the cumulative
        incidences of these causes. The medians are those of the time to an event of any cause.
    censored : number or str, or a list of them, optional
        With `cause`, what marks a censored row, as in :class:`CumulativeIncidence`.
    n_resamples : int, default=9999
        For the medians, and for a simultaneous band. A pointwise band is not random.
    confidence_level : float, default=0.95
    {shared}

    See Also
    --------
    LogRankTest : Tests whether the curves differ. That their bands overlap is no test.
    SurvivalAt : A narrower interval at a chosen time, also for clusters and for contrasts.

    References
    ----------
    - Fay, Brittain and Proschan (2013). Pointwise confidence intervals for a survival distribution with small
      samples or heavy censoring. Biostatistics 14, 723-736.

    Examples
    --------
    >>> curve = SurvivalCurve().fit([1, 2, 4, 6], event=[1, 0, 1, 0])
    >>> curve.summary(times=[3, 5]).round(2)
      group  time  at_risk  survival   low  high
    0   all   3.0        2      0.75  0.12  0.99
    1   all   5.0        1      0.38  0.01  0.92
    """

    band: str = "pointwise"
    _: KW_ONLY
    cause: Any = None
    censored: Any = None
    confidence_level: float = 0.95

    _y_role = "groups"
    _simplifies = True
    _takes_only_durations = True

    def summary(self, times: Any = None) -> pd.DataFrame:
        """Return each group's survival with its limits.

        Parameters
        ----------
        times : float, timedelta, or a list of them, optional
            By default each group's event times; for a group without events, the end of its follow-up.

        Returns
        -------
        DataFrame
            It has ``group``, ``time``, ``at_risk``, ``survival``, ``low`` and ``high``. Outside a group's
            follow-up the limits are NaN. Past its end so is survival, unless that has reached 0. If `X`
            has several columns, ``variable`` tells them apart. With `cause`, there is a column of that name,
            and ``incidence`` in place of ``survival``.
        """
        timed, tables = self.results_[0].timed, []
        if any(result.timed != timed for result in self.results_):
            raise InvalidDataError("One table cannot hold columns of timedeltas and of plain numbers.")
        if times is not None:
            times = np.array([to_number("times", time, timed) for time in as_list("times", times)])
            if (times < 0).any():
                raise InvalidParameterError(f"times cannot be negative; got {times.min():g}.")
        for result in self.results_:
            for cause, band in result.incidences or [(None, result.band)]:
                table = band.table
                own = np.unique(table.times[table.event]) if table.event.any() else table.times[-1:]
                own = own if times is None else times
                labels = (*result.details, *[("cause", cause)] * bool(result.incidences))
                shown: dict[str, Any] = {name: [label] * len(own) for name, label in labels}
                shown["time"] = to_timedelta64(own) if timed else own
                found = band.at(own)
                if result.incidences:
                    turned = {"incidence": "survival", "low": "high", "high": "low"}
                    found = {"at_risk": found["at_risk"]} | {
                        new: 1 - found[old] for new, old in turned.items()
                    }
                tables.append(pd.DataFrame(shown | found))
        return pd.concat(tables, ignore_index=True)

    def by_group(self) -> pd.DataFrame:
        """Return a table with each group's ``n``, ``events``, and median: ``estimate``, ``low``, ``high``."""
        tables = [result.band.table for result in self.results_]
        columns = {"n": [len(table.times) for table in tables], "estimate": self.score()}
        columns |= self.confidence_interval()._asdict() | {"events": [table.event.sum() for table in tables]}
        labels = pd.DataFrame([dict(result.details) for result in self.results_])
        return labels.assign(**columns).set_index(list(labels)).infer_objects()

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the curves, and return the axes. :func:`~skboot.plotting.plot_survival` has the options."""
        from .. import plotting

        return plotting.plot_survival(self, ax=ax, **options)

    def _question_text(self) -> str:
        event = "an event of any cause" if self._results[0].incidences else "the event"
        return f"How long is it until {event}? For the curves, see summary() or plot()."

    def _tables(self) -> tuple[list[Table], Sequence[Result]]:
        def row(result: Result) -> list[str]:
            table, label = result.band.table, ": ".join(str(label) for _, label in result.details)
            counts = f"{len(table.times):,}", f"{table.event.sum():,}"
            return [label, *counts, *map(reached, span(result.point, *limits_of(result), result.timed))]

        header = ["group", "n", "events", "median", f"{100 * self._level(None):g}% interval"]
        return [Table.of(header, self._results, row, "by_group()")], self._results

    def _remark_on_input(self, sample: Sample) -> None:
        super()._remark_on_input(sample)
        remark_on_no_event(sample, loud=True)

    def _analyse(self, sample: Sample, plan: Plan) -> tuple[Sequence[Result], dict[str, Any]]:
        kind = check_choice("band", self.band, ("pointwise", "simultaneous", "log-log"))
        way_out = "Label the curves with y, or use Bootstrap(SurvivalAt(times)) on each group's rows."
        sample.refuse("SurvivalCurve", ("strata",), way_out)
        if kind == "log-log":
            sample.refuse("Greenwood's error", ("groups", "causes"), "Leave band at 'pointwise'.")
        if sample.causes is not None:
            sample.refuse(
                "A curve of incidence", ("groups",), "Use Bootstrap(CumulativeIncidence(times, cause))."
            )
        resampler, results = default_resampler(as_statistic("median"), _of_any_cause(sample)), []
        interval = LogLogMedian() if kind == "log-log" else None
        for number, ((column, label), part) in enumerate(_parts(sample).items()):
            own, median = plan.branch(number), as_statistic("median").on(_of_any_cause(part))
            with quietly():  # the median is not what was asked for
                (result,) = interval_results(
                    start_runs(resampler, [median], own), interval, None, "two-sided"
                )
            incidences = tuple(
                (sample.layout.causes[code - 1], self._band(_of_one_cause(part, code), own))
                for code in self._codes_of_causes(sample)
            )
            name = column if sample.y is None else label if sample.k == 1 else f"{column}: {label}"
            details = (("variable", column),) * (sample.k > 1) + (("group", label),)
            rows = sample.select([sample.layout.names.index(column)]).complete().n
            band = (
                Band(median.sample, self.confidence_level) if incidences else self._band(median.sample, own)
            )
            result = replace(
                result, variable=name, n_used=rows, band=band, incidences=incidences, details=details
            )
            results.append(result if interval is None else replace(result, method=interval.name))
        return results, {"resampler_": resampler}

    def _band(self, sample: Sample, plan: Plan) -> Band:
        if self.band == "log-log":
            return LogLogBand(sample, self.confidence_level)
        return Band(
            sample, self.confidence_level, plan.branch(Stream.BAND) if self.band == "simultaneous" else None
        )

    def _causes(self) -> Causes | None:
        if self.cause is None:
            refuse_marker_alone(self.censored)
            return None
        return Causes(None if self._wants_all() else as_list("cause", self.cause)[0], self.censored)

    def _wants_all(self) -> bool:
        return isinstance(self.cause, str) and self.cause == "all"

    def _codes_of_causes(self, sample: Sample) -> list[int]:
        if self.cause is None:
            return []
        wanted = sample.layout.causes if self._wants_all() else as_list("cause", self.cause)
        return list(dict.fromkeys(place_of_cause(cause, sample) for cause in wanted))

    def _observe(self, sample: Sample, parts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        medians = {
            key: as_statistic("median").on(_of_any_cause(part)) for key, part in _parts(sample).items()
        }
        groups, fitted = [label for _, label in medians], [dict(r.details)["group"] for r in self.results_]
        if groups != fitted:
            raise InvalidDataError(f"y must hold the groups that were fitted, {fitted}; got {groups}.")
        return observe(list(medians.values()), parts)


def _of_any_cause(sample: Sample) -> Sample:
    return replace(sample, event=sample.ended, causes=None)


def _of_one_cause(sample: Sample, code: int) -> Sample:
    wanted = np.asarray(sample.causes) == code
    return replace(sample, event=wanted, causes=np.where(wanted, 1, 2 * sample.ended))


def _parts(sample: Sample) -> dict[tuple[Any, Any], Sample]:
    """The rows of each column and group."""
    sample.require_numbers("SurvivalCurve")
    sample.require_durations("SurvivalCurve")
    parts = {}
    for column in replace(sample, event=sample.observed).columns():
        name = column.layout.names[0]
        place = f" for column {name!r}" * (sample.k > 1)
        if sample.y is not None:
            require_labels(column)
            require_same_groups(column, sample.y.names(), place)
        for label, part in ({"all": column} if sample.y is None else column.by_group()).items():
            where = place + f" in group {label!r}" * (sample.y is not None)
            if part.groups is not None:
                check_design(part, where, events=False)
            RiskTable(part).warn_of_gaps(where)
            parts[name, label] = part
    return parts
