"""The usual tests for Cox and logistic models, from skboot's own likelihoods, which the tests hold to R's."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from skboot._data.sample import Labels, Sample
from skboot._methods.likelihood.cox import Cox
from skboot._methods.likelihood.limits import Profiles
from skboot._methods.likelihood.logistic import Logistic


def columns_of(study, X):
    first = X[["x"]].to_numpy()
    first = first if study.is_measured else first == np.arange(1, len(study.shares))
    return np.column_stack([first, X.filter(like="z")]).astype(float)


def _profiles(study, X, y, event=None, entry=None, sample_weight=None, groups=None):
    weights = np.ones(len(y)) if sample_weight is None else sample_weight
    if not study.cox:
        return Profiles(Logistic.of(columns_of(study, X), y > 0, weights, intercept=True), None)
    strata = Labels(*np.unique(X["stratum"], return_inverse=True)[::-1]) if "stratum" in X else None
    times = replace(Sample.of(y, event), entry=entry, strata=strata)
    return Profiles(Cox.of(columns_of(study, X), times, weights), None)


def _verdict(study, kind, data, nulls):
    try:
        profiles = _profiles(study, **data)
    except AttributeError:  # the data say nothing of some level
        return False, False
    own = profiles.firth if kind == "Firth" else profiles.plain
    which = [j + (not study.cox) for j in range(len(study.slopes))]
    away, targets = own.coefficients[which] - study.slopes, own.likelihood.operator[which]
    if kind == "Wald":
        statistic = away @ np.linalg.pinv(targets @ own.covariance @ targets.T) @ away
    elif kind == "robust Wald":
        scores = own.likelihood.working(own.point).scores[:, : len(own.point)].T * own.likelihood.weights
        moves = targets @ own.covariance @ np.array([np.bincount(study.groups, row) for row in scores])
        statistic = away @ np.linalg.pinv(moves @ moves.T) @ away
    else:
        statistic = own.statistic(which, study.slopes)
    rejects, high = special.chdtrc(len(which), statistic) <= 0.05, len(which) > 1 or away[0] > 0
    return bool(rejects and high), bool(rejects and not high)


def rivals_for(study):
    """With clusters or weights, only the sandwich of R's coxph and of GEE is on offer."""
    plain = study.n == len(study.groups) and study.extra != "weights"
    kinds = ("Wald", "profile likelihood", "Firth") if plain else ("robust Wald",)
    return {kind: partial(_verdict, study, kind) for kind in kinds}
