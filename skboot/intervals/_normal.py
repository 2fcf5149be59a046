"""The intervals that add a multiple of the bootstrap standard error to the estimate."""

from typing import ClassVar

import numpy as np

from ._interval import Interval
from ._limits import Limits, SymmetricLimits, Unavailable
from ._replicates import Replicates, on_scale, replicates_on_scale
from ._scales import Scale


class _Symmetric(Interval):
    _corrects_bias: ClassVar[bool] = False
    _student: ClassVar[bool] = False

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        middle = on_scale(scale, replicates.estimate)
        values = replicates_on_scale(scale, replicates.values)
        robust = replicates.run.statistic.has_robust_spread and not self._corrects_bias
        error = self._error(replicates, values) if robust or np.isfinite(values).all() else np.inf
        if np.isinf(error):
            raise Unavailable("some replicates are unbounded, so there is no standard error")
        if not error > 0:
            raise Unavailable("the standard error is zero")
        if self._corrects_bias:
            middle -= values.mean() - on_scale(scale, replicates.centre, "resampled truth")
        df = replicates.degrees_of_freedom if self._student else np.inf
        return SymmetricLimits(middle, error, df, scale, len(values), self._corrects_bias)

    def _error(self, replicates: Replicates, values: np.ndarray) -> float:
        return float(replicates.run.statistic.spread(values[None])[0])


class Normal(_Symmetric):
    """The estimate less its bias, plus or minus z bootstrap standard errors.

    Parameters
    ----------
    scale : {"log", "atanh", "logit"} or (function, inverse), optional
        Work on this scale, and transform the limits back.

    References
    ----------
    - Davison and Hinkley (1997). Bootstrap Methods and Their Application. Cambridge University Press.
    """

    name = "normal"
    _corrects_bias = True


class Standard(_Symmetric):
    """The estimate plus or minus z bootstrap standard errors.

    Parameters
    ----------
    scale : {"log", "atanh", "logit"} or (function, inverse), optional
        Work on this scale, and transform the limits back.

    References
    ----------
    - Efron and Tibshirani (1993). An Introduction to the Bootstrap. Chapman & Hall/CRC.
    """

    name = "standard"


class StudentT(_Symmetric):
    """The estimate plus or minus Student's quantile times the bootstrap standard error.

    The degrees of freedom are the rows, or clusters, less the number of strata; a model's slopes each take
    one more row. With two samples they are those of the smaller.

    Parameters
    ----------
    scale : {"log", "atanh", "logit"} or (function, inverse), optional
        Work on this scale, and transform the limits back.

    References
    ----------
    - Hesterberg (2015). What teachers should know about the bootstrap: resampling in the undergraduate
      statistics curriculum. The American Statistician 69, 371-386.
    """

    name = "t"
    in_words = "Student's t with the spread of {resamples}"
    _student = True
