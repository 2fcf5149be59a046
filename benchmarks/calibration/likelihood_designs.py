"""The calibration study's designs for Cox and logistic models, and for the terms of any model."""

from dataclasses import dataclass, replace
from functools import partial
from types import SimpleNamespace

import likelihood_rivals
import numpy as np
import pandas as pd
import statsmodels.api as sm
from lifelines import CoxPHFitter
from model_designs import band_result, cluster_codes, scores, with_ten_of_each
from plain_models import Huber
from populations import any_shape, choose, log_uniform
from scenario import SKEWED, Scenario, any_alternative, any_size, by_pvalue, design
from scipy import special
from sklearn.linear_model import LinearRegression, LogisticRegression

from skboot import ModelBootstrap

FEWEST_EVENTS, MOST_ROWS = 10, 400


@dataclass(frozen=True)
class Study:
    """The first column is the one that is judged. Errors are linked within clusters by a normal copula, so
    the model holds for each row by itself. A curved effect is symmetric, and its true slope is 0.
    """

    cox: bool
    kind: str  # of the first column
    shares: np.ndarray  # of its levels
    slopes: np.ndarray
    n_others: int
    risk: float  # about the share of rows with an event
    groups: np.ndarray
    size: str
    alike: tuple[float, float]  # the correlations within clusters, of the columns and of the errors
    extra: str

    @classmethod
    def any(cls, rng, cox, clustered, kind=None):
        kind = kind or choose(
            rng, "normal", "lognormal", "treatment", "treatment", "rare level", "rare level", "curved"
        )
        extras = ("ties", "strata", "entry", *["matched"] * clustered) if cox else ()
        extra = choose(rng, "", "", "", "", "weights", *extras)
        n = any_size(rng, 10, 60) if clustered else any_size(rng, 30, 300)
        groups, size = cluster_codes(rng, n) if clustered else (np.arange(n), f"{n} rows")
        while len(groups) > MOST_ROWS:
            groups, size = cluster_codes(rng, n)
        if extra == "matched":
            groups, size = np.arange(2 * n).repeat(choose(rng, 2, 3)), f"{2 * n} sets"
        rows, count = len(groups), rng.integers(3, 6) if kind == "factor" else 2
        risk = min(max(log_uniform(rng, 0.1, 0.9), 12 / rows), 0.9 if cox else 0.5)
        shares = rng.dirichlet(np.full(count, choose(rng, 2, 20))) * 0.8 + 0.2 / count
        if kind == "rare level":
            rare = max(log_uniform(rng, 0.03, 0.15), 3 / n)
            shares = rng.permutation([rare, 1 - rare])
        slope = 0.0 if kind in ("factor", "curved") else choose(rng, 0, rng.uniform(-1.2, 1.2))
        slopes = np.full(count - 1, slope * (0.5 if kind == "lognormal" else 1))
        others = int(rng.integers(0, np.clip(rows * risk // 3 - count + 2, 1, 6)))
        alike = (choose(rng, 1, rng.uniform(0, 1)), rng.uniform(0, 0.6)) if clustered else (0, 0)
        alike = (0, 0) if extra == "matched" else alike
        return cls(cox, kind, shares, slopes, others, risk, groups, size, alike, extra)

    def describe(self):
        levels = "" if self.is_measured else f" of shares {self.shares.round(2).tolist()}"
        linked = f"; correlations {np.round(self.alike, 2).tolist()}" * any(self.alike)
        return (
            f"{self.size}; events {self.risk:.0%}; {self.kind}{levels}, slope {self.slopes[0]:.2f}; "
            f"{self.n_others} more columns{linked}" + f"; {self.extra}" * bool(self.extra)
        )

    @property
    def is_measured(self):
        return self.kind in ("normal", "lognormal", "curved")

    @property
    def n(self):
        return int(self.groups.max()) + 1

    def columns(self, rng, effect):
        """The table, and each row's linear predictor."""
        normal = scores(rng, self.groups, self.alike[0], 1 + self.n_others)
        first, others = normal[:, 0], normal[:, 1:] + 0.5 * normal[:, :1] * (self.kind != "curved")
        if self.is_measured:
            first = np.exp(first) if self.kind == "lognormal" else first
            predictor = (self.slopes[0] + effect) * first + 0.4 * first**2 * (self.kind == "curved")
        else:  # every level has at least two units
            places = np.unique(first, return_inverse=True)[1] + 0.5
            sizes = 2 + self.shares * (places.max() + 0.5 - 2 * len(self.shares))
            first = np.cumsum(sizes).searchsorted(places)
            predictor = np.append(0, self.slopes)[first] + effect * (first == len(self.slopes))
        table = pd.DataFrame({"x": first} | {f"z{j}": column for j, column in enumerate(others.T)})
        predictor = predictor + others @ np.resize([0.5, -0.3, 0], self.n_others)
        return table, predictor - np.median(predictor)

    def draw(self, rng, effect=0.0):
        for _ in range(1000):
            X, predictor = self.columns(rng, effect)
            chances = special.ndtr(scores(rng, self.groups, self.alike[1], 1)[:, 0])
            data = self.lives(rng, X, predictor, chances) if self.cox else self.classes(X, predictor, chances)
            if (
                data["event"].sum() if self.cox else np.bincount(data["y"], minlength=2).min()
            ) >= FEWEST_EVENTS:
                break
        if self.extra == "weights":
            data["sample_weight"] = rng.lognormal(1, 0.6, len(X))
        return data | ({"groups": self.groups} if self.n < len(X) else {})

    def classes(self, X, predictor, chances):
        return {"X": X, "y": 1 * (chances < special.expit(special.logit(self.risk) + predictor))}

    def lives(self, rng, X, predictor, chances):
        count, data = len(X), {}
        if self.extra in ("strata", "matched"):
            X["stratum"] = self.groups if self.extra == "matched" else rng.integers(3, size=count)
            predictor = predictor + 0.5 * rng.standard_normal(count)[X["stratum"]]
        entry = rng.uniform(0, self.risk, count) * (self.extra == "entry")
        lives = entry - np.log(chances) / np.exp(predictor)
        leaves = entry + rng.exponential(self.risk / (1 - self.risk), count)
        times = np.minimum(lives, leaves)
        if self.extra == "ties":
            times = np.ceil(times / self.risk * 8)
        if self.extra == "entry":
            data["entry"] = entry
        return data | {"X": X, "y": times, "event": lives <= leaves}


def of_terms(fitted, data):
    return [SimpleNamespace(pvalue=fitted.terms()["pvalue"].iloc[0], point=0)]


def scenario_of(rng, study, penalised=False):
    strata = "stratum" if study.extra in ("strata", "matched") else None
    model = CoxPHFitter(strata=strata, penalizer=0.02 * penalised)
    if not study.cox:
        model = LogisticRegression(C=1 if penalised else np.inf, solver="newton-cholesky")
    formula = " + ".join(["x" if study.is_measured else "C(x)", *(f"z{j}" for j in range(study.n_others))])
    whole, first = study.kind == "factor", int(not study.cox)
    events = len(study.groups) * study.risk * (1 if study.cox else 1 - study.risk)
    name = ("CoxPHFitter" if study.cox else "LogisticRegression") + ("(penalised)" if penalised else "()")
    return Scenario(
        f"ModelBootstrap({name}, formula={formula!r})" + ".terms()" * whole,
        study.describe(),
        study.n,
        study.draw,
        partial(ModelBootstrap, model, formula=formula),
        None if whole else lambda: study.slopes[0],
        of_terms if whole else lambda fitted, data: fitted.results_[first : first + 1],
        {} if penalised else likelihood_rivals.rivals_for(study),
        step=1 / np.sqrt(events * (1 if study.is_measured else study.shares[-1] * (1 - study.shares[-1]))),
        alternative="two-sided" if whole else any_alternative(rng),
        discrete=not study.cox,
        asks_later=whole,
        slow=study.cox,
    )


@design(20)
def cox_models(rng):
    return scenario_of(rng, Study.any(rng, cox=True, clustered=rng.random() < 0.4))


@design(24)
def logistic_models(rng):
    return scenario_of(rng, Study.any(rng, cox=False, clustered=rng.random() < 0.4))


@design(16)
def terms_of_likelihoods(rng):
    return scenario_of(
        rng, Study.any(rng, cox=rng.random() < 0.5, clustered=rng.random() < 0.4, kind="factor")
    )


@design(6)
def logistic_bands(rng):
    """At a row with the first column at 1, and the others at 0."""
    kind = choose(rng, "normal", "treatment", "rare level", "rare level")
    study = replace(Study.any(rng, False, rng.random() < 0.3, kind), extra="")
    row = pd.DataFrame({"x": [1]} | {f"z{j}": [0.0] for j in range(study.n_others)})

    def draw(rng):
        X = study.columns(rng, 0)[0]
        predictor = study.slopes[0] * X["x"] + X.filter(like="z").sum(axis=1) / 3
        chances = special.ndtr(scores(rng, study.groups, study.alike[1], 1)[:, 0])
        return study.classes(X, predictor, chances) | ({"groups": study.groups} if study.n < len(X) else {})

    found = scenario_of(rng, study)
    return replace(
        found,
        call=found.call + ".confidence_band()",
        draw=with_ten_of_each(draw),
        truth=lambda: special.expit(special.logit(study.risk) + study.slopes[0]),
        results=partial(band_result, row=row),
        rivals={},
        step=None,
        asks_later=True,
    )


@design(12)
def penalised_models(rng):
    """A penalty shrinks a true effect, so there is none."""
    kind = choose(rng, "normal", "treatment", "rare level", "factor", "factor")
    study = Study.any(rng, cox=rng.random() < 0.3, clustered=rng.random() < 0.25, kind=kind)
    return scenario_of(rng, replace(study, slopes=np.zeros_like(study.slopes)), penalised=True)


@design(16)
def terms_of_linear_models(rng):
    """A factor without an effect, whose levels may differ in spread."""
    robust = rng.random() < 0.25
    study = Study.any(rng, cox=False, clustered=not robust and rng.random() < 0.4, kind="factor")
    errors, spreads = any_shape(rng), np.exp(choose(rng, 0, 0.4) * rng.standard_normal(len(study.shares)))
    spreads = np.ones(len(spreads)) if robust else spreads
    centre, size = errors.mean(), np.sqrt(errors.variance())
    formula = " + ".join(["C(x)", *(f"z{j}" for j in range(study.n_others))])

    def draw(rng, effect=0.0):
        X, predictor = study.columns(rng, effect)
        noise = (errors.at(scores(rng, study.groups, study.alike[1], 1)[:, 0]) - centre) / size
        return {"X": X, "y": predictor + spreads[X["x"]] * noise} | (
            {"groups": study.groups} if study.n < len(X) else {}
        )

    def statsmodels(X, y, groups=None):
        errors = (
            {"cov_type": "HC3"} if groups is None else {"cov_type": "cluster", "cov_kwds": {"groups": groups}}
        )
        columns = sm.add_constant(likelihood_rivals.columns_of(study, X))
        return sm.OLS(y, columns).fit(**errors).f_test(np.eye(columns.shape[1])[1 : len(spreads)]).pvalue

    model = Huber() if robust else LinearRegression()
    return Scenario(
        f"ModelBootstrap({model!r}, formula={formula!r}).terms()",
        f"{study.size}; shares {study.shares.round(2).tolist()}; errors {errors.name}, times "
        f"{spreads.round(1).tolist()}; correlations {np.round(study.alike, 2).tolist()}",
        study.n,
        draw,
        partial(ModelBootstrap, model, formula=formula),
        results=of_terms,
        rivals={} if robust else {"statsmodels": by_pvalue(statsmodels)},
        step=spreads[-1] / np.sqrt(len(study.groups) * study.shares[-1]),
        apart=SKEWED * bool(np.ptp(spreads) and abs(errors.skewness()) > 1),
        asks_later=True,
        n_resamples=99 if robust else 199,
        slow=robust,
    )
