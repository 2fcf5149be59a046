"""What the designs of the calibration study share. A design is a function that draws one scenario."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from populations import choose, log_uniform

DESIGNS = {}
SKEWED, TINY = "a moment of skewed data", "a tiny group that varies most"
MOST_RESAMPLED = 2000  # rows, for the percentile interval to be a rival beside formulas


def design(count):
    """Register a design, with how many scenarios it gets at least."""

    def register(function):
        DESIGNS[function.__name__.replace("_", " ")] = function, count
        return function

    return register


def any_size(rng, low=3, high=300):
    return round(log_uniform(rng, low, high))


def any_alternative(rng):
    return choose(rng, "two-sided", "two-sided", "two-sided", "two-sided", "greater", "less")


def with_limits(fitted, data):
    return fitted.results_[0].with_limits()


@dataclass(frozen=True)
class Scenario:
    """A call, and data for which its null hypothesis is true.

    A rival takes a data set and the null values, and says whether it rejects at 0.05, two-sided, for too high
    a value and for too low a one. A test without a direction gives its answer as the first.
    """

    call: str
    data: str  # a description
    n: int  # independent units, in the smallest group
    draw: Callable  # from a generator to the arguments of `fit`; with `step`, it takes an effect too
    estimator: Callable  # from its further parameters
    truth: Callable | None = None  # gives the true value of each result; None to take the fit's p-value
    results: Callable = with_limits  # from the fitted estimator and its data
    rivals: dict = field(default_factory=dict)
    step: float | None = None  # an effect of about one standard error. Otherwise the null value is moved
    alternative: str = "two-sided"
    discrete: bool = False
    apart: str = ""  # why it is counted apart
    n_resamples: int = 199  # a p-value of so many can be exactly 0.05
    asks_later: bool = False  # the result is a band, to which the rules of the fit do not apply
    slow: bool = False  # it gets half the data sets
    own_truths: bool = False  # the truth depends on the data set, and each result has it as its null value
    figures: Callable | None = None  # from the results to further numbers, whose means are kept

    @cached_property
    def truths(self):
        return None if self.truth is None else np.atleast_1d(self.truth())

    def nulls(self, results):
        return [result.null for result in results] if self.own_truths else self.truths

    def fit(self, data, rng, followed, **options):
        options = {"n_resamples": self.n_resamples, "random_state": rng} | options
        if options.setdefault("alternative", self.alternative) == "two-sided":
            del options["alternative"]
        fitted = self.estimator(**options).fit(**data)
        if self.asks_later:
            followed.clear()
        return self.results(fitted, data)

    def pvalues(self, results, nulls, alternative):
        """For too high a value and for too low a one. The null is rejected if either is at most the level."""
        if nulls is None:
            return min(result.pvalue for result in results), 1.0
        tails = np.min(
            [replace(r, null=null).tails() for r, null in zip(results, nulls, strict=True)], axis=0
        )
        return {"greater": (tails[0], 1.0), "less": (1.0, tails[1])}.get(alternative, tuple(2 * tails))

    def verdicts(self, results, data, nulls):
        """Those of the rivals. The percentile interval of the same resamples is one, wherever it is cheap."""
        found = {name: rival(data, nulls) for name, rival in self.rivals.items()}
        if (
            nulls is not None
            and hasattr(results[0], "run")
            and not (found and len(data["X"]) > MOST_RESAMPLED)
        ):
            found["percentile"] = np.any(
                [_percentile(r, null, 0.025 / len(results)) for r, null in zip(results, nulls, strict=True)],
                axis=0,
            )
        return found


def _percentile(result, null, tail):
    values = np.sort(result.replicates[~np.isnan(result.replicates)])
    if not len(values):
        return False, False
    rank = max(int((len(values) + 1) * tail + 1e-9), 1)
    return misses(values[rank - 1], values[-rank], null)


def misses(low, high, value):
    """Whether limits lie above the value, and whether below it."""
    slack = 1e-9 * np.abs(value)
    return bool(np.any(low > value + slack)), bool(np.any(high < value - slack))


def by_limits(function):
    """A rival, from a function of a data set that gives 95% limits."""
    return lambda data, nulls: misses(*function(**data), nulls[0])


def by_pvalue(function):
    """A rival, from a function that gives a p-value for no effect, or the least of several."""
    return lambda data, nulls: (bool(function(**data) <= 0.05), False)


def named(estimator, statistic, **options):
    """The call as text, with only the options that are not the default."""
    shown = getattr(statistic, "__name__", None) or repr(statistic)
    usual = ("None", "False", "'difference'")
    given = (f"{name}={value!r}" for name, value in options.items() if repr(value) not in usual)
    return f"{estimator.__name__}({', '.join([shown, *given])})"
