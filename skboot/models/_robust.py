"""What keeps a few wild refits from deciding a model's limits."""

import numpy as np
from scipy import stats

from .._common.warning import list_some, warn
from .._data.batch import standard_deviation
from .._engine.runs import Run
from ..exceptions import UnreliableWarning
from ..intervals._normal import StudentT
from ..intervals._replicates import Replicates


class RobustT(StudentT):
    """With the error from the middle half of the replicates, where their tails overstate it.

    That error is 1.4826 times their median absolute deviation.

    References
    ----------
    - Rousseeuw and Croux (1993). Alternatives to the median absolute deviation. JASA 88, 1273-1283.
    """

    name = "robust t"
    in_words = "Student's t with the spread of the middle half of {resamples}"

    def _error(self, replicates: Replicates, values: np.ndarray) -> float:
        return robust_spread(values) or super()._error(replicates, values)


def robust_spread(values: np.ndarray) -> float:
    """0 if it says nothing: the many exact zeros of a lasso are no sign that the other values are wild."""
    if (values == 0).mean() >= 0.05 or np.isinf(values).mean() >= 0.5:
        return 0.0
    return float(stats.median_abs_deviation(values, scale="normal"))


def wild_values(run: Run) -> list[str]:
    """The names of the values whose standard error had to leave out some refits."""
    wild = run.standard_error < standard_deviation(run.replicates().value)
    return [run.statistic.parts[j] for j in np.flatnonzero(wild).tolist()]


def warn_of_wild_refits(run: Run, advise_default: bool) -> None:
    if wild := wild_values(run):
        warn(
            f"Some refits gave wild values for {list_some(wild)}, as happens when a resample separates the "
            "classes or the solver goes astray. The standard error is that of the other refits, and the "
            "limits can be too close. "
            + ("Leave interval at 'auto'." if advise_default else "A penalty would steady the model."),
            UnreliableWarning,
        )
