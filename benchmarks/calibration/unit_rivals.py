"""The usual tests for designs with units, each on the units' means, written from their textbook formulas."""

from functools import reduce

import numpy as np
from rival_tests import welch_anova
from scipy import stats


def names(case):
    """Those of the rivals that apply."""
    count, one = int(np.prod(case.within)), len(case.shape) == 1
    if case.target not in ("mean", "superiority") or case.n_strata or (case.groups == "effect" and one):
        return []
    found = ["Friedman"] * (one and count > 2)
    if case.target == "superiority":
        return found
    return [*found, "Welch" if one and count == 1 else "ANOVA" if count == 1 else "Greenhouse-Geisser"]


def pvalue(name, case, **data):
    count = int(np.prod(case.within))
    slots = data.get("groups", np.arange(len(data["X"]))) * count + data["y"] % count
    totals, rows = (
        np.bincount(slots, v, case.sizes.sum() * count).reshape(-1, count) for v in (data["X"], None)
    )
    complete = (rows > 0).all(axis=1)
    table, arm = (
        totals[complete] / rows[complete],
        np.repeat(np.arange(len(case.sizes)), case.sizes)[complete],
    )
    if len(table) <= len(case.sizes):
        return 1.0
    if name == "Friedman":
        return stats.friedmanchisquare(*table.T).pvalue
    return welch_anova(table[:, 0], arm) if name == "Welch" else anova(case, table, arm)


def anova(case, table, arm):
    """Type III, with a pooled error and Greenhouse and Geisser's correction."""

    def contrasts(places):
        each = (
            np.linalg.qr(np.eye(k) - 1 / k)[0][:, :-1] if j in case.tested else np.full((k, 1), k**-0.5)
            for j, k in ((j, case.shape[j]) for j in places)
        )
        return reduce(np.kron, each, np.ones((1, 1)))

    outer, inner = contrasts(range(len(case.between))), contrasts(range(len(case.between), len(case.shape)))
    scores, sizes = table @ inner, np.bincount(arm)
    means = np.array([scores[arm == code].mean(axis=0) for code in range(len(sizes))])
    errors, effect = (scores - means[arm]).T @ (scores - means[arm]), outer.T @ means
    squares = np.trace(effect.T @ np.linalg.solve(outer.T @ (outer / sizes[:, None]), effect))
    dimension, spare = np.trace(errors) ** 2 / np.trace(errors @ errors), len(arm) - len(sizes)
    ratio = squares / outer.shape[1] / (np.trace(errors) / spare)
    return stats.f.sf(ratio, outer.shape[1] * dimension, spare * dimension)
