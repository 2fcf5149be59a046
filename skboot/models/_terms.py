"""Tests that all the coefficients of a term are 0."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, special

from .._common.pvalues import combine_tails, tail_probability
from .._engine.runs import Run
from .._engine.streams import Stream
from .._methods.hypothesis import Hypothesis
from ..exceptions import IncompatibleMethodError
from ..intervals._limits import TINY
from ..results import IntervalResult
from ._coding import Coding
from ._coefficients import has_intercept, is_penalised, slopes, unwrap
from ._refit import BaseRefit, Refit
from ._restricted_wild import WEIGHTS, Units
from ._rules import TERM_RULES

_CELLS_AT_ONCE = 2**19


def places_of_terms(refit: BaseRefit, coding: Coding | None) -> dict[str, list[int]]:
    """Where the coefficients of each term are. One that a pipeline has made is a term by itself."""
    last, names = unwrap(refit.model)[1], list(refit.parts)
    if isinstance(refit, Refit) and len(slopes(last)) > 1:
        raise IncompatibleMethodError(
            "terms() needs one coefficient for each column, and this model has one for each class or output. "
            "Fit two classes at a time, or read summary()."
        )
    parameters = getattr(last, "params_", None)
    if isinstance(parameters, pd.Series) and parameters.index.nlevels > 1:
        names = list(parameters.index.get_level_values(-1))
        skipped = [j for j, name in enumerate(names) if name == "Intercept"]
    else:
        skipped = [0] * has_intercept(last)
    owners = {} if coding is None else {name: term for term, own in coding.terms.items() for name in own}
    places: dict[str, list[int]] = {}
    for j in (j for j in range(len(names)) if j not in skipped):
        places.setdefault(owners.get(names[j], refit.parts[j]), []).append(j)
    return places


def term_table(results: list[IntervalResult], terms: dict[str, list[int]]) -> pd.DataFrame:
    """`terms` has the places of each one's coefficients. A single coefficient keeps its own test."""
    rows = {}
    for term, which in terms.items():
        first = results[which[0]]
        if len(which) == 1:
            rows[term] = 1, combine_tails(*first.tails(), "two-sided"), first.method
            continue
        refit = first.run.statistic
        if (
            isinstance(refit, Refit)
            and not is_penalised(last := unwrap(refit.model)[1])
            and np.isin(refit.design.redundant + has_intercept(last), which).any()
        ):
            raise IncompatibleMethodError(
                f"The data cannot tell the columns of {term} from the others, as when a combination of "
                "levels never occurs, so it has no test. Merge some levels, or leave a term out."
            )
        if (rule := TERM_RULES.deciding(Hypothesis(first.run, first.index, "two-sided"), "terms")) is None:
            raise IncompatibleMethodError(
                f"The term {term} has {len(which)} coefficients, and no joint test has been measured for "
                "dependent rows. Read their p-values from summary(), and multiply the least by their number."
            )
        rows[term] = len(which), _TESTS[rule.method](first.run, which), rule.method
    table = pd.DataFrame(rows.values(), list(rows), ["df", "pvalue", "method"])
    return table.rename_axis("term")


def _by_likelihood(run: Any, which: list[int]) -> float:
    return float(run.statistic.profiles.pvalue(which))


def _by_wild_residuals(run: Any, which: list[int]) -> float:
    """The term's sum of squares over its jackknife variance, against those of the fit without the term."""
    refit, plan = run.statistic, run.plan.branch(Stream.TERMS)
    units = refit.solution.units(refit.sample)
    directions, factor = np.linalg.qr(refit.solution.targets[which].T)
    fitted = np.linalg.solve(factor.T, refit.observed[which])
    restricted = units.residuals + units.basis @ directions @ fitted
    # A level that rests on one row or cluster shows no noise, so the test is of the others.
    alone = units.basis[units.inflation() == 0] @ directions
    if len(alone):
        _, sizes, axes = linalg.svd(alone)
        directions = directions @ axes[np.count_nonzero(sizes > 1e-6) :].T
    if not directions.shape[1]:
        return 1.0
    observed = _wild_statistic(units, directions, restricted[:, None])[0]
    sizes, rng = np.diff(units.starts, append=len(restricted)), plan.generator(0)
    step, beyond = max(1, _CELLS_AT_ONCE // (len(restricted) * directions.shape[1])), 0
    for done in range(0, plan.n_resamples, step):
        weights = WEIGHTS[rng.integers(len(WEIGHTS), size=(len(sizes), min(step, plan.n_resamples - done)))]
        drawn = _wild_statistic(units, directions, np.repeat(weights, sizes, axis=0) * restricted[:, None])
        beyond += int(np.count_nonzero(~(drawn < observed * (1 - 1e-9))))
    return tail_probability(beyond, plan.n_resamples)


def _wild_statistic(units: Units, directions: np.ndarray, responses: np.ndarray) -> np.ndarray:
    coordinates = units.basis.T @ responses
    held_out = (responses - units.basis @ coordinates) * units.inflation()[:, None]
    scores = units.total(held_out[:, None] * (units.basis @ directions)[..., None])
    with np.errstate(all="ignore"):
        return ((directions.T @ coordinates) ** 2).sum(axis=0) / np.einsum("gqb,gqb->b", scores, scores)


def _by_covariance(run: Run, which: list[int]) -> float:
    """Wald's statistic with the covariance of the replicates, against Hotelling's distribution."""
    values, count, (share, df) = run.replicates().value[which], len(which), _support(run, which)
    values = values[:, np.isfinite(values).all(axis=0)]
    if values.shape[1] < max(0.2 * run.plan.n_resamples, count + 2) or df < count:
        return 1.0
    df, spreads = min(df, values.shape[1] - 1), values.std(axis=1)
    spreads[spreads == 0] = 1
    scores = run.estimate.value[which, 0] / spreads
    statistic = scores @ np.linalg.pinv(np.cov(values / spreads[:, None]), 1e-10, hermitian=True) @ scores
    pvalue = special.fdtrc(count, df - count + 1, share * statistic * (df - count + 1) / (df * count))
    return max(float(pvalue), TINY)


def _support(run: Any, which: list[int]) -> tuple[float, float]:
    """The share of the variance that resamples show, and its degrees of freedom, as for least squares.

    References
    ----------
    - Tipton and Pustejovsky (2015). Small-sample adjustments for tests of moderators and model fit using
      robust variance estimation in meta-regression. Journal of Educational and Behavioral Statistics 40,
      604-634.
    """
    X, tested = run.statistic.columns_of(which)
    if X is None or not tested.any():
        return 1.0, run.degrees_of_freedom
    X = np.column_stack([np.ones(len(X)), (X - X.mean(axis=0))[:, np.argsort(tested)]])
    units, count = (
        Units.of(np.linalg.qr(X)[0], np.zeros(len(X)), run.statistic.sample.groups),
        int(tested.sum()),
    )
    parts = (units.basis[:, -count:] ** 2).sum(axis=1)
    df = count * (count + 1) / 2 / (units.total(parts) ** 2).sum()
    return float(1 - parts @ units.leverages() / count), min(df, run.degrees_of_freedom)


_TESTS = {"likelihood": _by_likelihood, "restricted_wild": _by_wild_residuals, "wald": _by_covariance}
