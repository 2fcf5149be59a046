"""Two independent groups."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._data import check_design, read_sample
from .._validation import check_choice, check_count
from ..estimators import TwoSampleTest
from ..estimators._analysis import two_groups
from ..exceptions import InvalidParameterError
from ..statistics._base import Calculator
from ..statistics._names import as_calculator
from ._base import BaseScenario
from ._scenario import Scenario


class TwoSampleScenario(BaseScenario):
    """Data sets of two groups, labelled 0 and 1 in `y`.

    A sample size is that of each group, or a pair of sizes.

    Parameters
    ----------
    first, second : Scenario or frozen scipy.stats distribution
        The first is the reference.

    See Also
    --------
    Scenario : Describes each group, with its censoring.

    Examples
    --------
    >>> from scipy import stats
    >>> scenario = TwoSampleScenario(stats.norm(0, 1), stats.norm(2, 3))
    >>> scenario.true_value("mean"), scenario.sample((2, 3))["y"]
    (2.0, array([0, 0, 1, 1, 1]))
    """

    _labels: Any = (0, 1)

    def __init__(self, first: Any, second: Any) -> None:
        self.first, self.second = (s if isinstance(s, Scenario) else Scenario(s) for s in (first, second))

    @classmethod
    def from_data(
        cls, X: Any, y: Any, *, event: Any = None, nan_policy: str = "raise"
    ) -> "TwoSampleScenario":
        """Build a scenario whose groups resemble those of the data, as in :meth:`Scenario.from_data`.

        The groups keep their labels. They differ as the data do, so
        the true null value is :meth:`true_value`, not 0.
        """
        sample = read_sample(X, y, event=event, y_role="labels", nan_policy=nan_policy)
        if sample.y is None:
            raise InvalidParameterError("y must give the group of each row; got None.")
        groups = zip(two_groups(sample), sample.y.members(), strict=True)
        parts = [check_design(replace(sample.subset(r), y=None), f" in group {g!r}") for g, r in groups]
        scenario = cls(*map(Scenario._resembling, parts))
        scenario._labels = tuple(two_groups(sample))
        return scenario

    def true_value(self, statistic: Any, contrast: str = "difference") -> Any:
        """Return the second group's true value less, or with ``"ratio"`` over, the first's."""
        values = self._truth(as_calculator(statistic), contrast)
        return float(values[0]) if len(values) == 1 else values

    def _sizes(self, n: Any) -> tuple[int, ...]:
        sizes = tuple(n) if isinstance(n, tuple | list) and len(n) == 2 else (n, n)
        return tuple(check_count("A sample size", size, 2) for size in sizes)

    def _draw(self, sizes: tuple[int, ...], rng: np.random.Generator) -> dict[str, np.ndarray]:
        a, b = self.first._draw(sizes[:1], rng), self.second._draw(sizes[1:], rng)
        data = {"X": np.append(a["X"], b["X"]), "y": np.repeat([0, 1], sizes)}
        if self._labels != (0, 1):
            data["y"] = pd.Categorical.from_codes(data["y"], self._labels)
        if "event" in a or "event" in b:
            data["event"] = np.concatenate(
                [part.get("event", np.ones(len(part["X"]), bool)) for part in (a, b)]
            )
        if "groups" in a or "groups" in b:
            first, second = (part.get("groups", np.arange(len(part["X"]))) for part in (a, b))
            data["groups"] = np.append(first, second + sizes[0])
        return data

    def _truth(self, calculator: Calculator, contrast: str = "difference", swap: bool = False) -> np.ndarray:
        ratio = check_choice("contrast", contrast, ("difference", "ratio")) == "ratio"
        base, other = (scenario._truth(calculator) for scenario in (self.first, self.second)[:: 1 - 2 * swap])
        return other / base if ratio else other - base

    def _target(self, test: Any) -> np.ndarray | None:
        if not isinstance(test, TwoSampleTest):
            return None
        return self._truth(
            as_calculator(test.statistic), test.contrast, swap=test.reference == self._labels[1]
        )
