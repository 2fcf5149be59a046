"""The default intervals for strata, which may be too small to resample well."""

import numpy as np

from ._formula_limits import FormulaLimits
from ._interval import Interval
from ._limits import Limits, SymmetricLimits, Unavailable
from ._normal import StudentT
from ._replicates import Replicates, on_scale
from ._scales import Scale


class Stratified(Interval):
    """Student's interval from each stratum's jackknife, with Hall's correction for skewness.

    Resampling a stratum of m rows loses a share 1 / m of its variance, and in small strata shows too few
    different resamples to studentize.
    """

    name = "stratified t"
    reads_replicates = False

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        middle = on_scale(scale, replicates.estimate)
        influence, strata = stratified_influence(replicates)
        error = float(np.linalg.norm(influence))
        if not 0 < error < np.inf:
            raise Unavailable("the standard error within the strata is zero or undefined")
        sizes = np.bincount(strata)
        shares, cubes = (np.bincount(strata, (influence / error) ** power) for power in (2, 3))
        skewness = (cubes * np.sqrt(sizes * (sizes - 1)) / np.maximum(sizes - 2, 1))[sizes > 2].sum()
        df = welch_degrees_of_freedom(shares, sizes)
        return FormulaLimits(
            middle, error * float(scale.slope(replicates.estimate)), df, scale, float(skewness)
        )


class StretchedT(StudentT):
    """For any statistic: the bootstrap standard error, with the share restored that small strata lose."""

    name = "stratified t"

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        limits = super()._build(replicates, scale)
        assert isinstance(limits, SymmetricLimits)
        limits.error *= np.sqrt(replicates.n_units / replicates.degrees_of_freedom)
        return limits


def stratified_influence(replicates: Replicates) -> tuple[np.ndarray, np.ndarray]:
    """Each row's or cluster's influence, and its stratum, for a statistic that pools the strata.

    Leaving out a row lightens its stratum, which no resample does; these values are corrected for that.
    """
    strata, factors, taken = [], [], 0
    for group in replicates.run.groups:
        codes = group.statistic.sample.unit_strata().codes
        sizes = np.bincount(codes)[codes]
        factors.append(sizes / np.maximum(sizes - 1, 1) * (1 - 1 / len(codes)))
        strata.append(codes + taken)
        taken += codes.max() + 1
    return replicates.influence * np.concatenate(factors), np.concatenate(strata)


def welch_degrees_of_freedom(shares: np.ndarray, sizes: np.ndarray) -> float:
    """For a variance to which strata of these sizes add these shares.

    With strata of two or three, Satterthwaite's figure is too low and Welch's of 1947 too high. This is their
    geometric mean.
    """
    squares = shares**2
    satterthwaite = 1 / (squares / np.maximum(sizes - 1, 1)).sum()
    return float(np.sqrt(satterthwaite * max(1 / (squares / (sizes + 1)).sum() - 2, 1)))
