"""What all scenarios share."""

from typing import Any

import numpy as np

from .._random import RandomStateLike, Stream, as_seed
from .._sample import Sample
from .._validation import check_count, quietly
from ..statistics._base import Calculator
from ..statistics._names import as_calculator

# The probabilities at which a quantile function stands in for its distribution.
GRID = (np.arange(2**18) + 0.5) / 2**18


class BaseScenario:
    """A way to make data sets whose true values are known."""

    def sample(self, n: Any, random_state: RandomStateLike = None) -> dict[str, np.ndarray]:
        """Draw one data set of size `n`, as the keyword arguments of an estimator's `fit`."""
        return self._draw(self._sizes(n), Stream(as_seed(random_state)).rng)

    def true_value(self, statistic: Any) -> Any:
        """Return the value of a statistic in the population, without censoring.

        It is exact for quantiles and moments, and otherwise comes from numerical integration or from a
        very large sample.
        """
        values = self._truth(as_calculator(statistic))
        return float(values[0]) if len(values) == 1 else values

    def _sizes(self, n: Any) -> tuple[int, ...]:
        return (check_count("A sample size", n, 2),)

    def _draw(self, sizes: tuple[int, ...], rng: np.random.Generator) -> dict[str, np.ndarray]:
        raise NotImplementedError

    def _truth(self, calculator: Calculator) -> np.ndarray:
        raise NotImplementedError

    def _target(self, test: Any) -> np.ndarray | None:
        """The true values of what `test` estimates, if it has an interval for them."""
        return self._truth(test._calculator()) if hasattr(test, "_calculator") else None


def bound_to(calculator: Calculator, values: np.ndarray, censored: bool = False) -> Calculator:
    """The statistic of a large sample that stands in for a population."""
    event = np.ones(len(values), dtype=bool) if censored and calculator.family == "callable" else None
    with quietly():
        return calculator.checked_on(Sample.of(values, event))
