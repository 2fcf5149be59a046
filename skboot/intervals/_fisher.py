"""The default interval for a correlation."""

from functools import partial
from typing import Any

import numpy as np

from ._formula_limits import FormulaLimits
from ._interval import Interval
from ._limits import Limits, Unavailable
from ._replicates import Replicates, on_scale
from ._scales import Scale, as_scale
from ._stratified import stratified_influence, welch_degrees_of_freedom

_NORMAL_ROWS = 10  # the variance for normal pairs counts as much as a jackknife of this many rows


class Fisher(Interval):
    """Fisher's z, with a variance that moves from that for normal pairs to the jackknife's as n grows.

    Normal theory knows nothing of strata or clusters, so with those the variance is the jackknife's alone.
    """

    name = "Fisher's z with jackknife"
    reads_replicates = False

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        statistic, r = replicates.run.statistic, replicates.estimate
        sample, scale = statistic.sample, as_scale("atanh", r)
        n, middle = sample.n, on_scale(scale, r)
        if statistic.family == "pearson":
            bias = 1 / (2 * (n - 1))
            scale = Scale("atanh", partial(_expected_z, bias), partial(_from_expected_z, bias), scale.slope)
        if sample.groups is None and sample.strata is None:
            # If the other rows agree perfectly, their infinite z must not make a strong correlation doubtful.
            most = 1 - (1 - abs(r)) / 4
            left = np.arctanh(np.clip(np.nan_to_num(statistic.jackknife()[0]), -most, most))
            weight, jackknife = n / (n + _NORMAL_ROWS), (n - 1) * left.var()
            if statistic.family == "rank":  # the jackknife overstates the variance of a count of pairs
                jackknife *= 1 - 2 / n
            variance = weight * jackknife + (1 - weight) * normal_variance(statistic.name, n)
            return FormulaLimits(middle, float(np.sqrt(variance)), n + 2 * _NORMAL_ROWS - 2, scale)
        influence, strata = stratified_influence(replicates)
        error = float(np.linalg.norm(influence))
        if not 0 < error < np.inf:
            raise Unavailable("the jackknife values are all equal, or not all finite")
        df = welch_degrees_of_freedom(np.bincount(strata, (influence / error) ** 2), np.bincount(strata))
        return FormulaLimits(middle, error * float(scale.slope(r)), df, scale)


def normal_variance(name: str, n: int) -> float:
    """The variance of a correlation's atanh for normal pairs, after Fieller, Hartley and Pearson (1957)."""
    factor, lost = {"pearson": (1.0, 3), "spearman": (1.06, 3), "kendall": (0.437, 4)}[name]
    return factor / max(n - lost, 0.25)


def _expected_z(bias: float, rho: Any) -> Any:
    return np.arctanh(rho) + bias * rho


def _from_expected_z(bias: float, z: Any) -> Any:
    rho = np.tanh(z)
    for _ in range(5):  # Newton's steps; the equation is nearly linear in rho
        image = np.tanh(z - bias * rho)
        rho = rho - (rho - image) / (1 + bias * (1 - image**2))
    return rho
