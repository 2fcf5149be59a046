"""The hazard ratio of two groups, with limits that agree with a log-rank test of them."""

from dataclasses import replace

import numpy as np

from .._data.sample import Labels, Sample
from ..intervals._limits import LOWER, UPPER
from .likelihood.cox import Cox
from .likelihood.limits import LikelihoodLimits, Profiles
from .likelihood.spread import Spread
from .permutation.gray import Gray
from .permutation.log_rank import LogRank

_JUST_PAST = 1e-9  # no effect, on the log scale


class HazardRatio:
    """That of Cox's model; with competing causes, that of Fine and Gray's.

    References
    ----------
    - Fine and Gray (1999). A proportional hazards model for the subdistribution of a competing risk. JASA 94,
      496-509.
    """

    def __init__(self, statistic: LogRank) -> None:
        self._limits = _of_incidence(statistic) if isinstance(statistic, Gray) else _of_survival(statistic)
        self.estimate = np.nan
        if self._limits is not None:
            plain = self._limits.profiles.plain
            self.estimate = float(
                np.exp(plain.escapes[0] * np.inf if plain.escapes[0] else plain.coefficients[0])
            )

    def limits(self, error_rate: float, alternative: str, significant: bool) -> tuple[float, float]:
        """Where the likelihood and the test disagree about a ratio of 1, the nearer limit is moved to 1.

        The `alternative` is about survival, so "greater" bounds the ratio from above.
        """
        sides = {"greater": [UPPER], "less": [LOWER]}.get(alternative, [LOWER, UPPER])
        found = {LOWER: -np.inf, UPPER: np.inf}
        if self._limits is not None:
            found |= {side: self._limits.limit(side, error_rate / len(sides)) for side in sides}
        excluding = sides[0] if len(sides) == 1 else LOWER if self.estimate > 1 else UPPER
        for side in sides:
            if significant and side == excluding:
                found[side] = side * min(side * found[side], -_JUST_PAST)
            elif not significant:
                found[side] = side * max(side * found[side], 0)
        with np.errstate(over="ignore"):
            return float(np.exp(found[LOWER])), float(np.exp(found[UPPER]))


def _of_survival(statistic: LogRank) -> LikelihoodLimits | None:
    sample = statistic.sample
    likelihood = Cox.of(1.0 * (statistic.codes() != statistic.reference)[:, None], sample, np.ones(sample.n))
    return None if likelihood is None else Profiles(likelihood, sample.groups).limits(0)


def _of_incidence(statistic: Gray) -> LikelihoodLimits | None:
    """Each time is a stratum, with a row for each event, and a weighted one for the rest of each group."""
    counts, sample = statistic.counts(statistic.codes()[None]), statistic.sample
    order, times = [statistic.reference, 1 - statistic.reference], counts.wanted[0].any(axis=0)
    events, eligible = (part[0][order][:, times] for part in (counts.wanted, counts.eligible))
    cells = np.append(
        np.arange(events.size), np.repeat(np.arange(events.size), events.ravel().astype(np.intp))
    )
    seen, (group, time) = np.arange(len(cells)) >= events.size, np.divmod(cells, events.shape[1])
    rows = replace(Sample.of(np.ones(len(cells)), seen), strata=Labels(time, np.arange(events.shape[1])))
    likelihood = Cox.of(
        1.0 * group[:, None], rows, np.where(seen, 1, np.maximum(eligible - events, 0).ravel()[cells])
    )
    if likelihood is None:
        return None
    shares = eligible[1] / eligible.sum(axis=0)
    effect = max(statistic.variance() / (events.sum(axis=0) @ (shares * (1 - shares))), 1e-12)
    spread = (
        Spread(effect, 1) if sample.groups is None else Spread(effect, 1, effect, max(sample.n_units - 2, 1))
    )
    return LikelihoodLimits(Profiles(likelihood, None), 0, spread)
