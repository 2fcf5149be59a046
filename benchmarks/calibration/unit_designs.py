"""The designs of the calibration study that have subjects, clusters, strata or factors.

Every row is a normal score, made of its unit's, its slot's and its own share, which a margin turns into data.
The cells are alike; or differ in spread, size, correlation or censoring with the target equal; or have true
effects, of which the interval or the tested effect must take no notice.
"""

from dataclasses import dataclass, replace
from functools import partial, wraps
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pandas as pd
import unit_rivals
from populations import choose, log_uniform
from scenario import SKEWED, TINY, Scenario, any_alternative, any_size, by_pvalue, design, named
from scipy import special
from survival_designs import band_verdict

import skboot
from skboot import CumulativeIncidence, RestrictedMean, SurvivalAt, TwoSampleTest

FEW_UNITS = 5
STATISTICS = {
    "mean": "mean",
    "ratio": "mean",
    "superiority": "superiority",
    "median": "median",
    "share": "proportion",
    "variance": "var",
    "restricted mean": RestrictedMean(1),
    "survival": SurvivalAt(0.7),
    "incidence": CumulativeIncidence(0.9),
    "censored median": "median",
    "log-rank": None,
}
CENSORED = ("restricted mean", "survival", "incidence", "censored median", "log-rank")
DISCRETE = ("share", "survival", "incidence")


@dataclass(frozen=True)
class UnitCase:
    target: str
    groups: str  # "alike", "unequal" or "effect"
    between: tuple  # the numbers of levels of the factors that vary between units
    within: tuple
    sizes: np.ndarray  # units in each combination of the former
    spreads: np.ndarray  # of each cell, as are the next two
    ends: np.ndarray  # censoring is uniform up to these
    shifts: np.ndarray
    correlations: np.ndarray  # of a unit's rows, for each combination of the former
    fading: bool  # that correlation falls with the distance between the conditions
    replicates: tuple  # the fewest and the most rows of a slot
    skew: float
    tested: tuple = (0,)  # the factors of the effect
    missing: float = 0.0
    n_strata: int = 0
    adjusted: bool = False
    switching: bool = False  # subjects change their group during follow-up
    late: float = 0.0  # entries are uniform up to this time, and earlier exits are never seen
    buyers: float = 0.0  # the share of the values that are not 0, if most are
    confounded: bool = False  # one cell lacks half of its units in the first stratum

    @property
    def shape(self):
        return self.between + self.within

    def draw(self, rng):
        count, arm = int(np.prod(self.within)), np.repeat(np.arange(len(self.sizes)), self.sizes)
        rho, z = self.correlations[arm, None], rng.normal(size=(len(arm), count))
        if self.fading:
            for j in range(1, count):
                z[:, j] = rho[:, 0] * z[:, j - 1] + np.sqrt(1 - rho[:, 0] ** 2) * z[:, j]
        elif count > 1:
            z = np.sqrt(rho) * rng.normal(size=(len(arm), 1)) + np.sqrt(1 - rho) * z
        rows = rng.integers(self.replicates[0], self.replicates[1] + 1, z.shape)
        rows *= rng.random(z.shape) >= self.missing
        slot = np.repeat(np.arange(z.size), rows.ravel())
        unit, cell = slot // count, arm[slot // count] * count + slot % count
        shared = 1 if self.replicates[1] == 1 else 0.7 if count > 1 else rho[unit, 0]
        z = np.sqrt(shared) * z.ravel()[slot] + np.sqrt(1 - shared) * rng.normal(size=len(slot))
        strata = (unit - (np.cumsum(self.sizes) - self.sizes)[arm[unit]]) % max(self.n_strata, 1)
        data = self._observed(z, cell, strata, rng) | {"y": cell}
        if len(slot) > len(arm):
            data["groups"] = unit
        if self.n_strata:
            data["strata"] = strata
        if self.confounded:
            kept = (cell > 0) | (strata > 0) | (unit // self.n_strata % 2 == 0)
            data = {name: column[kept] for name, column in data.items()}
        if self.late:
            data["entry"] = rng.uniform(0, self.late, len(slot))
            data = {name: column[data["entry"] < data["X"]] for name, column in data.items()}
        return _with_switches(data, np.ptp(self.shifts), rng) if self.switching else data

    def _observed(self, z, cell, strata, rng):
        shift, spread, level = (
            self.shifts[cell] * (not self.switching),
            self.spreads[cell],
            strata / max(self.n_strata, 1) * (not self.confounded),
        )
        if self.target in CENSORED:
            life = -special.log_ndtr(-z) * np.exp(shift + level)
            end = rng.uniform(0, self.ends[cell])
            cause = 1 + (rng.random(len(z)) < 0.35) if self.target == "incidence" else 1
            return {"X": np.minimum(life, end), "event": (life <= end) * cause}
        if self.target == "share":
            return {"X": 1.0 * (z + shift + level > self.skew)}
        if self.target == "ratio":
            return {"X": np.exp(0.25 * spread * z - (0.25 * spread) ** 2 / 2 + shift + level)}
        if self.buyers:
            return {"X": np.exp(self.skew * z + level) * (z > -special.ndtri(self.buyers)) + shift}
        if self.skew:
            centre = 1 if self.target == "median" else np.exp(self.skew**2 / 2)
            z = (np.exp(self.skew * z) - centre) / self.skew
        if self.target == "variance":
            return {"X": z * np.exp(shift + level / 2) + spread}
        return {"X": z * spread + shift + 2 * level}

    def scenario(self, rng):
        count, contrast = len(self.shape), {"contrast": "ratio"} if self.target == "ratio" else {}
        two, statistic = self.shape == (2,), STATISTICS[self.target]
        kind = skboot.FactorialTest if count > 1 else skboot.TwoSampleTest if two else skboot.MultiSampleTest
        options = contrast | ({"adjust_for_strata": True} if self.adjusted else {})
        if self.target == "log-rank":
            kind, statistic = skboot.LogRankTest, 0
        pairs = (
            kind is not skboot.LogRankTest and not two and (rng.random() < 0.25 or self.groups == "effect")
        )
        pairs &= count == 1 or self.groups != "effect"
        cells = np.repeat(self.sizes, int(np.prod(self.within)))
        skewness = (np.exp(self.skew**2) + 2) * np.sqrt(np.expm1(self.skew**2))
        skewed = self.target in ("mean", "variance") and skewness > 1 and self.groups != "alike"
        tiny = (
            np.ptp(self.spreads) and cells[self.spreads.argmax()] < FEW_UNITS and self.target not in DISCRETE
        )
        rivals = {} if pairs else {n: by_pvalue(partial(self._rival, n)) for n in unit_rivals.names(self)}
        return Scenario(
            named(kind, statistic, **options) + ".comparisons()" * pairs,
            _describe(self),
            int(self.sizes.min()),
            self._draw_for_fit,
            partial(kind, statistic, **options),
            self._truth if kind is skboot.TwoSampleTest else None,
            self._false_pairs if pairs else self._effect,
            rivals,
            step=0.5 / np.sqrt(cells.mean()),
            alternative=any_alternative(rng) if two else "two-sided",
            discrete=self.target in DISCRETE,
            apart=SKEWED if skewed else TINY if tiny else "",
            n_resamples=999 if self.sizes.sum() > 2000 and not two and (pairs or count == 1) else 199,
            slow=self.sizes.sum() > 500,
        )

    def _draw_for_fit(self, rng, effect=0.0):
        places = np.unravel_index(np.arange(len(self.shifts)), self.shape)
        signs = np.prod([np.linspace(-1, 1, self.shape[j])[places[j]] for j in self.tested], axis=0)
        data = replace(self, shifts=self.shifts + effect * signs).draw(rng)
        if len(self.shape) > 1:
            data["y"] = pd.DataFrame(dict(zip("abc", np.unravel_index(data["y"], self.shape), strict=False)))
        return data

    def _rival(self, name, y, **data):
        cells = np.ravel_multi_index(y.to_numpy().T, self.shape) if len(self.shape) > 1 else y
        return unit_rivals.pvalue(name, self, y=cells, **data)

    def _truth(self):
        """The contrast of two cells. Only the targets that a shift moves by a known amount have one."""
        step = self.shifts[1] - self.shifts[0]
        return np.exp(step) if self.target == "ratio" else step + 0.5 * (self.target == "superiority")

    def _effect(self, test, data):
        name = ":".join("abc"[j] for j in self.tested)
        return [r for r in test.results_ if len(self.shape) == 1 or r.name == name]

    def _false_pairs(self, test, data):
        """The comparisons of levels that do not differ."""
        if len(self.shape) > 1:
            least = test.comparisons("b", by="a")["pvalue"].min()
            return [SimpleNamespace(pvalue=least, point=0, method=test.method_)]
        each = ((dict(r.details), r) for r in test.results_[0].with_limits())
        return [r for d, r in each if self.shifts[d["group"]] == self.shifts[d["reference"]]]


def unit_design(count):
    """Register a function that draws a `UnitCase`."""

    def register(function):
        return design(count)(wraps(function)(lambda rng: function(rng).scenario(rng)))

    return register


def _with_switches(data, effect, rng):
    """Each subject moves to the last factor's second level at a time of its own, if still followed then.

    An effect stretches what is left of its follow-up.
    """
    unit, switch = data.get("groups", np.arange(len(data["X"]))), rng.exponential(0.8, len(data["X"]))
    later, first = switch < data["X"], data["y"] // 2 * 2
    return {
        "X": np.append(
            np.minimum(data["X"], switch), (switch + (data["X"] - switch) * np.exp(effect))[later]
        ),
        "entry": np.append(np.zeros(len(later)), switch[later]),
        "event": np.append(data["event"] * ~later, data["event"][later]),
        "y": np.append(first, first[later] + 1),
        "groups": np.append(unit, unit[later]),
    }


def any_case(rng, between, within, targets, replicated, least=None, most=30):
    target, count = choose(rng, *targets), int(np.prod(between + within))
    two, factorial = between + within == (2,), len(between + within) > 1
    shiftable = target in ("mean", "ratio", "median") or (not two and target != "log-rank")
    groups = choose(rng, "alike", "unequal", "effect" if shiftable else "unequal")
    arms, unequal = int(np.prod(between)), groups != "alike"
    least = least or (3 if target in ("mean", "ratio", "superiority") else 5 if target == "median" else 10)
    sizes = np.full(arms, round(log_uniform(rng, least, most)))
    if rng.random() < 0.7:
        sizes = np.maximum(np.round(sizes * np.exp(rng.uniform(-0.6, 0.6, arms))).astype(int), least)
    symmetric = unequal and target == "superiority"
    shape = between + within
    tested = choose(rng, *(c for k in range(len(shape)) for c in combinations(range(len(shape)), k + 1)))
    shifts = np.zeros(count)
    if groups == "effect" and not factorial:
        shifts[-1] = rng.uniform(0.5, 3) / (3 if target in (*CENSORED, "share", "ratio") else 1)
    elif groups == "effect":
        # A main effect of a factor that the tested effect does not involve, or for an interaction of any.
        other = next((j for j in range(len(shape)) if j not in tested), tested[0])
        scale = 3 if target in (*CENSORED, "share", "ratio") else 1
        shifts = (
            np.unravel_index(np.arange(count), shape)[other] / (shape[other] - 1) * rng.uniform(1, 3) / scale
        )
    spreads = np.exp(rng.uniform(0, np.log(3), count) * unequal)
    if groups == "effect" and factorial and target == "superiority":
        spreads[:] = 1  # or the shifts would give the ranks an interaction
    return UnitCase(
        target,
        groups,
        between,
        within,
        sizes,
        spreads,
        ends=rng.uniform(2.5, 7, count) if unequal else np.full(count, rng.uniform(2.5, 7)),
        shifts=shifts,
        correlations=rng.uniform(0.1, 0.85, arms) if unequal else np.full(arms, rng.uniform(0.1, 0.85)),
        fading=unequal and rng.random() < 0.5,
        replicates=choose(rng, (3, 3), (2, 5), (1, 8)) if replicated else (1, 1),
        skew=0 if symmetric else choose(rng, 0, 0, 0.3, 0.6),
        tested=tested,
    )


MEASURED = ("mean", "mean", "mean", "ratio", "superiority", "median")
ALL = (*MEASURED, "share", "restricted mean", "survival", "incidence", "censored median", "variance")
FOR_FACTORS = ("mean",) * 5 + (
    "ratio",
    "superiority",
    "superiority",
    "share",
    "restricted mean",
    "survival",
    "incidence",
)


@unit_design(14)
def units_in_groups(rng):
    return any_case(rng, (choose(rng, 2, 2, 3, 4),), (), ALL, replicated=True)


@unit_design(16)
def repeated_measures(rng):
    case = any_case(rng, (), (choose(rng, 2, 2, 3, 4, 6),), ALL, rng.random() < 0.3)
    return replace(case, missing=choose(rng, 0, 0, 0.2) if case.sizes[0] >= 10 else 0)


@unit_design(16)
def factors(rng):
    between, within = choose(
        rng,
        ((2, 2), ()),
        ((2, 3), ()),
        ((2, 2, 2), ()),
        ((2,), (3,)),
        ((3,), (2,)),
        ((2,), (4,)),
        ((), (2, 3)),
        ((2,), (2, 2)),
    )
    case = any_case(rng, between, within, FOR_FACTORS, rng.random() < 0.25)
    return replace(case, sizes=2 * case.sizes, n_strata=2) if rng.random() < 0.2 else case


@unit_design(14)
def few_units(rng):
    between, within = choose(
        rng,
        ((2,), ()),
        ((3,), ()),
        ((3,), ()),
        ((), (2,)),
        ((), (3,)),
        ((2, 2), ()),
        ((2, 2), ()),
        ((2,), (2,)),
    )
    targets = ("mean", "mean", "superiority", "ratio") + ("share", "variance") * (len(between + within) == 1)
    return any_case(rng, between, within, targets, len(between + within) == 1, least=2, most=4.4)


@unit_design(12)
def many_units(rng):
    """As in an A/B test with several rows a user. The first arm can be far smaller than the others."""
    between, within = choose(rng, ((2,), ()), ((2,), ()), ((3,), ()), ((2, 2), ()), ((), (3,)))
    targets = ("mean", "mean", "mean", "share", "ratio", "superiority", "survival")
    targets += ("median", "variance") * (between == (2,))
    case = any_case(rng, between, within, targets, len(between) == 1, least=1500, most=4000)
    sizes = np.append(any_size(rng, 20, 2000) if between else case.sizes[0], case.sizes[1:] + 600)
    skewed = case.groups == "alike" or (case.target in ("mean", "share") and rng.random() < 0.5)
    buyers = log_uniform(rng, 0.01, 0.4) * (case.target == "mean" and case.groups == "alike")
    return replace(case, sizes=sizes, skew=rng.uniform(0, 1.8) if skewed else case.skew, buyers=buyers)


@unit_design(8)
def revenue_by_user(rng):
    """Alike arms of very unequal sizes, in which most amounts are 0. Some have strata."""
    replicated, count = rng.random() < 0.6, choose(rng, 0, 2, 4)
    case = any_case(rng, (2,), (), ("mean",), replicated)
    alike = {
        "groups": "alike",
        "shifts": np.zeros(2),
        "spreads": np.ones(2),
        "correlations": case.correlations[[0, 0]],
    }
    sizes = np.array([any_size(rng, 2, 100), any_size(rng, 500, 2000)]) * 4
    case = replace(case, **alike, sizes=sizes, skew=rng.uniform(0.3, 1.5), buyers=log_uniform(rng, 0.01, 0.4))
    return replace(case, n_strata=count, adjusted=bool(count) and rng.random() < 0.6)


@design(8)
def revenue_in_uneven_strata(rng):
    """Alike arms. One stratum spends far more than the others, and has another share of treated users."""
    n, rich, factor = any_size(rng, 2100, 5000), log_uniform(rng, 0.04, 0.4), log_uniform(rng, 5, 100)
    shares = (
        rng.permutation([rng.uniform(0.05, 0.2), 0.5])
        if rng.random() < 0.3
        else [0.5, rng.uniform(0.05, 0.2)]
    )
    buyers, skew, users = (
        rng.uniform(0.1, 0.6),
        rng.uniform(0.5, 1.5),
        np.arange(n).repeat(choose(rng, 1, 1, 2)),
    )
    strata = 1 * (users < rich * n)

    def draw(rng):
        amounts = (rng.random(len(users)) < buyers) * rng.lognormal(0, skew, len(users)) * factor**strata
        return {
            "X": amounts,
            "y": rng.random(n)[users] < np.take(shares, strata),
            "strata": strata,
            "groups": users,
        }

    return Scenario(
        named(TwoSampleTest, "mean", adjust_for_strata=True),
        f"{n} users, of whom {rich:.0%} spend {factor:.0f} times as much; {buyers:.0%} buy; treated "
        f"{np.round(shares, 2)}",
        round(n * np.dot(shares, [1 - rich, rich])),
        draw,
        partial(TwoSampleTest, "mean", adjust_for_strata=True),
        lambda: 0.0,
        alternative=any_alternative(rng),
        slow=True,
    )


@unit_design(10)
def groups_in_strata(rng):
    adjusted, clustered = rng.random() < 0.6, rng.random() < 0.4
    targets = ("variance", "incidence") + ("mean", "superiority", "restricted mean") * (
        clustered or not adjusted
    )
    case = any_case(rng, (2,), (), targets + ("median",) * (not adjusted), clustered)
    count = choose(rng, 2, 3)
    sizes = np.maximum(case.sizes // count, 8 if case.target in CENSORED else 3) * count
    if not adjusted and rng.random() < 0.6:
        return replace(case, sizes=2 * sizes, n_strata=count, confounded=True)
    return replace(case, sizes=sizes, n_strata=count, adjusted=adjusted)


@unit_design(5)
def factors_in_uneven_strata(rng):
    case = any_case(rng, (2, 2), (), FOR_FACTORS, replicated=False, least=8)
    return replace(case, sizes=4 * (case.sizes // 2), n_strata=2, confounded=True)


@unit_design(6)
def log_rank_of_units(rng):
    kind, count = choose(rng, "nested", "nested", "matched"), choose(rng, 2, 2, 3)
    if kind == "matched":
        return any_case(rng, (), (count,), ("log-rank",), rng.random() < 0.3)
    return any_case(rng, (count,), (), ("log-rank",), replicated=True)


@unit_design(14)
def units_with_entry(rng):
    """Subjects who change state, or clusters whose rows come under observation late."""
    switching = rng.random() < 0.6
    targets = ("log-rank", "restricted mean", "survival", "incidence", "censored median")
    factorial = rng.random() < 0.45
    between, targets = ((2, 2), targets[1:4]) if factorial else ((2,), targets + ("log-rank",) * 2)
    case = any_case(rng, between, (), targets, not switching or rng.random() < 0.3)
    case = replace(case, groups="unequal", sizes=2 * case.sizes, shifts=0 * case.shifts)
    return replace(case, switching=switching, late=0 if switching else rng.uniform(0.2, 0.8))


@design(5)
def curves_of_clusters(rng):
    case = any_case(rng, (2,), (), ("survival",), replicated=True)
    case = replace(
        case, sizes=case.sizes[:1], shifts=0 * case.shifts, late=choose(rng, 0, rng.uniform(0.2, 0.6))
    )
    band = choose(rng, "pointwise", "simultaneous")

    def results(fitted, data):
        times = np.array([0.7]) if band == "pointwise" else np.unique(data["X"][data["event"] == 1])
        return band_verdict(fitted, times, np.exp(-times))

    return Scenario(
        named(skboot.SurvivalCurve, band),
        _describe(case),
        int(case.sizes[0]),
        lambda rng: case.draw(rng) | {"y": None},
        partial(skboot.SurvivalCurve, band),
        results=results,
        asks_later=True,
    )


def _describe(case):
    parts = [
        f"{case.groups}; between {case.between}, within {case.within}, units {case.sizes.tolist()}",
        f"rows {case.replicates}, skew {case.skew}, spreads {case.spreads.round(1).tolist()}",
        f"correlations {case.correlations.round(2).tolist()}" + " fading" * case.fading,
        f"effect of {case.tested}" * (len(case.shape) > 1),
        f"missing {case.missing}" * bool(case.missing),
        f"{case.n_strata} strata{', adjusted' * case.adjusted}" * bool(case.n_strata),
        f"zeros but for {case.buyers:.1%}" * bool(case.buyers),
        "uneven" * case.confounded,
        "switching" * case.switching,
        f"entry up to {case.late:.2f}" * bool(case.late),
    ]
    return "; ".join(filter(None, parts))


@unit_design(4)
def four_subjects(rng):
    """Two in each of two arms, each under two conditions: the least that has an interaction."""
    return any_case(rng, (2,), (2,), ("mean",), replicated=False, least=2, most=2)


@unit_design(4)
def factors_of_many_rows(rng):
    case = any_case(rng, (2, 2), (), ("mean", "mean", "share"), replicated=False, least=1000, most=2000)
    sizes = np.append(any_size(rng, 10, 300), case.sizes[1:])
    return replace(case, sizes=sizes, skew=rng.uniform(0.3, 1.8))


@unit_design(3)
def variances_of_many_units(rng):
    case = any_case(rng, (2,), (), ("variance",), replicated=True, least=2000, most=2500)
    return replace(case, sizes=np.array([any_size(rng, 10, 400), case.sizes[1]]), replicates=(1, 2))
