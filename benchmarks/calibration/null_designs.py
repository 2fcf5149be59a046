"""The calibration study's design for the tests that draw under the null hypothesis."""

from functools import partial

import numpy as np
import rival_tests
from populations import any_values, choose
from sample_designs import any_level
from scenario import Scenario, any_alternative, any_size, by_pvalue, design, named
from scipy import stats

import skboot


@design(16)
def null_tests(rng):
    kind, population = (
        choose(rng, "permutation", "pooled", "count", "monte_carlo", "silverman"),
        any_values(rng),
    )
    n, m, alternative = any_size(rng, 5, 100), any_size(rng, 5, 100), any_alternative(rng)
    words, given, options, known = population.name, (), {}, {}

    def draw(rng, effect=0.0):
        if kind not in ("permutation", "pooled"):
            return {
                "X": population.at(rng.standard_normal(n))
                if kind == "count"
                else shape.rvs(n, random_state=rng)
            }
        y = np.repeat([0, 1], [n, m])
        return {"X": population.at(rng.standard_normal(n + m)) + effect * y, "y": y}

    if kind in ("permutation", "pooled"):
        statistic, words = choose(rng, "mean", "median"), f"{words}; sizes {[n, m]}"
        known = {"Welch": by_pvalue(rival_tests.welch_anova)} if statistic == "mean" else {}
        estimator, options = skboot.TwoSampleTest, {"pooled": True}
        if kind == "permutation":
            estimator, statistic, options = skboot.PermutationTest, f"{statistic}_difference", {}
    elif kind == "count":
        estimator, statistic = skboot.QuantileCountTest, any_level(rng)
        options = {"null_value": float(population.quantile(statistic))}
    elif kind == "monte_carlo":
        shape = choose(rng, stats.norm(), stats.expon(), stats.t(4))
        estimator, statistic, words = (
            skboot.MonteCarloTest,
            choose(rng, "mean", "median", "var"),
            shape.dist.name,
        )
        given = (shape,)
    else:
        shape = choose(rng, stats.norm(), stats.gamma(4), stats.beta(2, 3))
        estimator, statistic, words, alternative = skboot.UnimodalityTest, 1, shape.dist.name, "two-sided"
    return Scenario(
        named(estimator, statistic, pooled=kind == "pooled"),
        words,
        min(n, m) if kind in ("permutation", "pooled") else n,
        draw,
        partial(estimator, statistic, *given, **options),
        rivals=known,
        step=population.width() * np.sqrt(1 / n + 1 / m) if known else None,
        alternative=alternative,
        discrete=population.discrete and kind not in ("monte_carlo", "silverman"),
        slow=kind == "silverman",
    )
