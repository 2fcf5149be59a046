"""The comparison of two values of each subject."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._common.checks import check_choice
from .._data.pairs import Pairs, read_pairs, without_noise
from .._data.sample import Sample
from .._engine.replicate import Plan
from .._engine.runs import start_runs
from .._methods.permutation.pairs import SignFlips
from ..exceptions import IncompatibleMethodError, InvalidDataError, InvalidParameterError
from ..results import Result
from ..statistics._correlation import Correlation
from ..statistics._differences import MeanDifference
from ..statistics._estimand import Estimand
from ..statistics._moments import Mean, Variance, is_binary
from ..statistics._names import as_statistic
from ..statistics._statistic import Statistic
from ..statistics._survival import CurveStatistic
from ._docs import shared_docs
from ._group_test import EachGroup, GroupTest
from ._log_ratios import as_ratios, log_null_values
from ._parameters import IntervalParameters
from ._steps import bind, choose_resampler, interval_results, observe, resampler_used
from ._two_sample_test import TwoSampleTest

_NAMES = ("mean", "median", "proportion", "std", "var")


@shared_docs
@dataclass(eq=False, repr=False)
class PairedTest(GroupTest, IntervalParameters):
    """Test a statistic of the changes within pairs, such as before and after.

    Call ``fit(before, after)``, or give one table of two columns. For long data call
    ``fit(values, condition, groups=subject)``; the rows are matched by subject, in any order. Under
    ``nan_policy="omit"`` an incomplete pair is dropped, and counted once in `n_dropped_`. Long data may
    have replicates, or with a survival statistic be censored; this is then a :class:`TwoSampleTest`.

    For a mean, the default lets the values of a pair change places, which is exact if the conditions are
    alike. For zeros and ones it is an unconditional test; ``interval="mcnemar"`` gives McNemar's.

    Parameters
    ----------
    statistic : str, Quantile or callable, default="mean"
        Of the differences: ``"mean"``, ``"median"``, ``"std"``, ``"var"``, a ``Quantile``, or a function of
        one resample. ``"proportion"`` is the mean, and requires zeros and ones.
    null_value : float, timedelta, or one for each hypothesis, optional
        The default is no effect: a difference of 0, or a ratio of 1.
    contrast : {"difference", "ratio"}, default="difference"
        The other value less, or over, the reference. For a ratio the statistic is that of the logarithms,
        turned back, so that ``"mean"`` gives the geometric mean of the ratios. All values must be positive.
    reference : label, optional
        A condition, or the name of a column. By default it is the first column, or the first condition in
        sorted or categorical order: note that "after" sorts before "before".
    {method}
    {shared}
    group_, reference_ : labels
        The contrast is `group_` against `reference_`.

    See Also
    --------
    TwoSampleTest : For independent groups.

    References
    ----------
    - Fay and Lumbard (2021). Confidence intervals for difference in proportions for matched pairs compatible
      with exact McNemar's or sign tests. Statistics in Medicine 40, 1147-1159.

    Examples
    --------
    >>> before, after = [0] * 150, [1] * 3 + [0] * 147
    >>> test = PairedTest(interval="mcnemar").fit(before, after)
    >>> test.score(), test.pvalue()
    (0.02, 0.25)
    """

    statistic: Any = "mean"
    null_value: Any = None
    contrast: str = "difference"
    reference: Any = None

    _simplifies = True

    def _read(self, X: Any, y: Any, **given: Any) -> Sample:
        if isinstance(self.statistic, str):
            check_choice(
                "statistic", self.statistic, _NAMES, also="a Quantile, a survival statistic or a callable"
            )
        censored = [name for name in ("entry", "event") if given.get(name) is not None]
        censored += ["event"] * bool(getattr(getattr(X, "dtype", None), "names", None))
        statistic = as_statistic(self.statistic)
        if censored and (
            y is None or given.get("groups") is None or not isinstance(statistic, CurveStatistic)
        ):
            raise IncompatibleMethodError(
                f"PairedTest cannot honour {censored[0]} like this: the difference within a pair is unknown "
                "if either value is censored. Use RestrictedMean(horizon) or SurvivalAt(time) on long "
                "data, as in fit(time, condition, event=seen, groups=subject)."
            )
        return read_pairs(X, y, self.nan_policy, super()._simplest, causes=statistic.causes(), **given)

    def _simplest(self, sample: Sample) -> Sample:
        return sample  # that is done before the rows are paired

    def _of_rows(self) -> TwoSampleTest:
        """The test for subjects that have no one difference each."""
        statistic = as_statistic(self.statistic)
        if not (
            isinstance(statistic, CurveStatistic)
            or (isinstance(statistic, Mean) and self.contrast != "ratio")
        ):
            raise IncompatibleMethodError(
                f"Subjects have several rows under a condition, so they have no one {self.contrast} each. "
                "Average those rows, or compare the conditions' own values with TwoSampleTest and the same "
                "arguments."
            )
        check_choice("contrast", self.contrast, ("difference", "ratio"))
        return TwoSampleTest(**self.get_params(deep=False))

    def _analyse(self, sample: Sample, plan: Plan) -> tuple[Sequence[Result], dict[str, Any]]:
        if not isinstance(sample, Pairs):
            return self._of_rows()._analyse(sample, plan)  # noqa: SLF001
        statistic, changes = self._changes(sample)
        resampler, ratio = choose_resampler(self.resampler, statistic, changes), self.contrast == "ratio"
        flips = isinstance(statistic, Mean) and changes.strata is None and resampler.independent_rows
        bound = bind(statistic, resampler.split_columns(statistic, changes))
        runs = start_runs(
            resampler, bound, plan, lambda s: [SignFlips(s.sample, plan)] * s.n_values if flips else []
        )
        null_value = float(ratio) if self.null_value is None else self.null_value
        results = interval_results(
            runs, self._interval(), log_null_values(null_value) if ratio else null_value, self.alternative
        )
        reference, group = (sample.conditions[side] for side in sample.reference_first(self.reference))
        estimand = Estimand(statistic.name, self.contrast, paired=True)
        results = [
            r.contrasting(estimand, group, reference) for r in (as_ratios(results) if ratio else results)
        ]
        attributes = {"group_": group, "reference_": reference, "_each_group_": self._each_group(plan)}
        return results, {"resampler_": resampler_used(runs)} | attributes

    def _observe(self, sample: Sample, parts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        if not isinstance(sample, Pairs):
            return self._of_rows()._observe(sample, parts)  # noqa: SLF001
        statistic, changes = self._changes(sample)
        values, timed = observe(bind(statistic, statistic.split_columns(changes)), parts)
        return np.exp(values) if self.contrast == "ratio" else values, timed

    def _each_group(self, plan: Plan) -> EachGroup:
        return EachGroup.named(as_statistic(self.statistic), plan, self)

    def _samples_by_group(self) -> dict[Any, Sample]:
        if not isinstance(self._data, Pairs):
            return super()._samples_by_group()
        return dict(zip(self._data.conditions, self._data.sides, strict=True))

    def _changes(self, pairs: Pairs) -> tuple[Statistic, Sample]:
        """The statistic, and the differences or the log ratios that it is applied to."""
        ratio = check_choice("contrast", self.contrast, ("difference", "ratio")) == "ratio"
        statistic = as_statistic(self.statistic)
        if isinstance(statistic, Correlation | CurveStatistic) or (ratio and isinstance(statistic, Variance)):
            raise InvalidParameterError(
                f"{statistic.describe().capitalize()} does not suit the {self.contrast}s within pairs. Use "
                "'mean', 'median' or a Quantile."
            )
        before, after = (pairs.sides[side] for side in pairs.reference_first(self.reference))
        both = np.vstack([before.values, after.values])
        if ratio:
            if (both <= 0).any():
                raise InvalidDataError(
                    f"A ratio within pairs needs positive values; got {np.nanmin(both):g}. Use "
                    "contrast='difference'."
                )
            layout = replace(before.layout, durations=(False,) * before.k, units=())
            changes = replace(before, values=np.log(after.values / before.values), layout=layout)
        else:
            changes = replace(before, values=without_noise(after.values - before.values, both))
        if isinstance(statistic, Mean):
            statistic.check(replace(before, values=np.nan_to_num(both)), "")
            binary = [is_binary(np.nan_to_num(column)) and not ratio for column in both.T]
            statistic = MeanDifference(statistic.name, dict(zip(before.layout.names, binary, strict=True)))
        return statistic, changes
