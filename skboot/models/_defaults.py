"""What `interval="auto"` chooses for a model. docs/regression.md holds the evidence."""

import numpy as np
from sklearn.base import is_classifier

from .._common.warning import list_some, warn
from .._data.batch import standard_deviation
from .._engine.runs import SampleRun
from ..exceptions import UnreliableWarning
from ..intervals._interval import Interval
from ..intervals._normal import RobustT, StudentT
from ..intervals._percentile import Percentile
from ..intervals._wider import Wider
from ._coefficients import is_penalised, unwrap
from ._least_squares import LeastSquares
from ._refit import BaseRefit, Refit


def default_for_refits(run: SampleRun, scheme: str, solution: LeastSquares | None) -> Interval:
    refit = run.statistic
    assert isinstance(refit, BaseRefit)
    if refit.function is not None:
        return Percentile()
    if solution is not None:
        return for_least_squares(solution, scheme, run) or StudentT()
    last, wild = unwrap(refit.model)[1], _has_wild_refits(run)
    if isinstance(refit, Refit) and is_classifier(last) and (wild or not is_penalised(last)):
        return RobustT()  # resamples come nearer to separating the classes than new data would
    return Percentile() if wild else StudentT()


def for_least_squares(solution: LeastSquares, scheme: str, run: SampleRun) -> Interval | None:
    """The restricted wild interval, where it applies. Resampled residuals ask for equal spreads."""
    if scheme == "residual" or not run.resampler.independent_rows:
        return None
    wild = solution.restricted_wild(run.statistic.sample)
    return wild if wild is None or scheme == "wild" else Wider(StudentT(), wild)


def _has_wild_refits(run: SampleRun) -> bool:
    wild = np.flatnonzero(run.standard_error < standard_deviation(run.replicates().value)).tolist()
    if wild:
        warn(
            f"Some refits gave wild values for {list_some([run.statistic.parts[j] for j in wild])}, as "
            "happens when a resample separates the classes or the solver goes astray. The standard error is "
            "that of the other refits. A penalty would steady the model.",
            UnreliableWarning,
        )
    return bool(wild)
