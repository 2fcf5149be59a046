"""Where a method is known to miss its level, as the printed result says. The manual prints this table."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ._choice import Condition
from ._methods.hypothesis import Hypothesis
from ._rules import FEWEST_IN_GROUP, GUESSED_QUANTILE
from .statistics._differences import MeanDifference
from .statistics._moments import is_binary
from .statistics._over_strata import OverStrata
from .statistics._two_groups import HedgesG

_SKEWED = 1  # a skewness beyond this, either way
_HEAVY_TAILED = 3  # an excess kurtosis above this
_FELT = 0.1  # the skewness of a mean, from which the data's own matters


def _is(h: Hypothesis, family: str) -> bool:
    """Also if the statistic is adjusted for strata."""
    return (h.statistic.inner.family if isinstance(h.statistic, OverStrata) else h.family) == family


def _shapes(h: Hypothesis) -> Iterator[tuple[float, float, int]]:
    """The size of the skewness, the excess kurtosis and the rows, of each variable in each group."""
    for run in h.run.groups:
        statistic, sample = run.statistic, run.statistic.sample
        columns = [h.index // len(statistic.parts)] if statistic.per_column else range(sample.k)
        for part in sample.by_group().values() if isinstance(statistic, HedgesG) else [sample]:
            for column in part.values.T[list(columns)]:
                if np.ptp(column) > 0 and not is_binary(column):
                    z = (column - column.mean()) / np.ptp(column)
                    z /= z.std()
                    yield abs(float(np.mean(z**3))), float(np.mean(z**4)) - 3, part.n_units


def _is_skewed_mean(h: Hypothesis) -> bool:
    if h.is_paired_share:
        return False
    return any(skewness > max(_SKEWED, _FELT * np.sqrt(n)) for skewness, _, n in _shapes(h))


def _is_skewed_square(h: Hypothesis) -> bool:
    """Squares and products are about as skewed as the data's kurtosis is large."""
    return any(
        (skewness > _SKEWED or kurtosis > _HEAVY_TAILED) and kurtosis + 3 > _FELT * np.sqrt(n)
        for skewness, kurtosis, n in _shapes(h)
    )


def _has_tiny_group(h: Hypothesis) -> bool:
    groups: Any = getattr(h.comparison, "groups", None)
    if groups is None or h.is_share or h.family == "survival":
        return False
    sizes = groups.sizes.sum(axis=0)
    return bool(sizes.min() < FEWEST_IN_GROUP and sizes.max() >= 2 * sizes.min())


def _has_constant_group(h: Hypothesis) -> bool:
    if not (_is(h, "mean") and h.is_contrast):
        return False
    columns = [run.statistic.sample.values[:, h.index] for run in h.run.groups]
    return not all(map(is_binary, columns)) and any(np.ptp(column) == 0 for column in columns)


def _has_large_errors(h: Hypothesis) -> bool:
    if not getattr(h.statistic, "squares_errors", False) or not h.resampler.independent_rows:
        return False
    influence = h.run.influence[h.index]
    return bool(abs((influence**3).sum()) > 0.5 * (influence @ influence) ** 1.5)


def _rests_on_a_guess(h: Hypothesis) -> bool:
    unreached = (run.replicates().unreached for run in h.run.groups)
    return GUESSED_QUANTILE.holds(h) and any(
        own is not None and own[h.index].mean() > 0.01 for own in unreached
    )


CAUTIONS: list[tuple[Condition, str]] = [
    (
        Condition(
            'A quantile that resamples do not reach, with `not_reached` other than `"infinite"`',
            _rests_on_a_guess,
        ),
        "Some resamples do not reach the quantile, and the rule that you chose for them can make the "
        "interval far too short. Use not_reached='infinite'.",
    ),
    (
        Condition("A group whose values are all equal", _has_constant_group),
        "All the values of a group are equal, which may be chance. Its spread is then taken as 0, so the "
        "limits can be too close.",
    ),
    (
        Condition(
            "A variance of skewed or heavy-tailed data", lambda h: _is(h, "spread") and _is_skewed_square(h)
        ),
        "The data are skewed or have outlying values, so the interval of a variance is often too short. "
        "Take logarithms, or ask for the distance between the quartiles, as with scipy.stats.iqr.",
    ),
    (
        Condition("Pearson's r of such data", lambda h: _is(h, "pearson") and _is_skewed_square(h)),
        "The data are skewed or have outlying values, so the interval of Pearson's r is often too short. "
        "Use 'kendall' or 'spearman'.",
    ),
    (
        Condition(
            "Skewed differences within pairs",
            lambda h: isinstance(h.statistic, MeanDifference) and _is_skewed_mean(h),
        ),
        "The differences are skewed, so the interval of their mean can be too short on one side. Use "
        "'median'.",
    ),
    (
        Condition(
            "A mean of skewed data", lambda h: _is(h, "mean") and not h.is_contrast and _is_skewed_mean(h)
        ),
        "The data are skewed, so the interval of a mean can be too short on the side of the long tail. Use "
        "'median', unless most values are equal, or take logarithms.",
    ),
    (
        Condition(
            "Means of skewed groups",
            lambda h: (_is(h, "mean") or isinstance(h.statistic, HedgesG)) and _is_skewed_mean(h),
        ),
        "The data are skewed. The test holds for groups that are alike, but if they differ in spread the "
        "interval can be too short. 'superiority' bears skewness better.",
    ),
    (
        Condition(f"A group of fewer than {FEWEST_IN_GROUP} beside one of twice its size", _has_tiny_group),
        "The smallest group says little of its own spread. If it varies more than the others, the test "
        "rejects too often; only more data can mend that.",
    ),
    (
        Condition("A squared error or R² with a few large errors", _has_large_errors),
        "A few large errors dominate, so the interval can be too short. Use 'mean_absolute_error'.",
    ),
]


def cautions_for(h: Hypothesis) -> list[str]:
    """The first that fits, since the later ones say the same in more general words."""
    return next(([text] for condition, text in CAUTIONS if condition.holds(h)), [])
