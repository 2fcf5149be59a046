"""Two independent groups."""

from typing import Any

import numpy as np
import pandas as pd

from .._common.checks import check_choice, check_count
from .._data.design import check_design, two_groups
from .._data.reading import read_sample
from ..estimators._two_sample_test import TwoSampleTest
from ..exceptions import InvalidParameterError
from ..statistics._names import as_statistic
from ..statistics._statistic import Statistic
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

    labels: Any = (0, 1)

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
        sample = read_sample(X, y, event=event, y_role="groups", nan_policy=nan_policy)
        if sample.y is None:
            raise InvalidParameterError("y must give the group of each row; got None.")
        groups = two_groups(sample)
        parts = [check_design(part, f" in group {label!r}") for label, part in groups.items()]
        scenario = cls(*map(Scenario.resembling, parts))
        scenario.labels = tuple(groups)
        return scenario

    def true_value(self, statistic: Any, contrast: str = "difference") -> Any:
        """Return the second group's true value less, or with ``"ratio"`` over, the first's."""
        values = self.truth(as_statistic(statistic), contrast)
        return float(values[0]) if len(values) == 1 else values

    def read_size(self, n: Any) -> tuple[int, ...]:
        sizes = tuple(n) if isinstance(n, tuple | list) and len(n) == 2 else (n, n)
        return tuple(check_count("A sample size", size, 2) for size in sizes)

    def draw(self, sizes: tuple[int, ...], rng: np.random.Generator) -> dict[str, np.ndarray]:
        a, b = self.first.draw(sizes[:1], rng), self.second.draw(sizes[1:], rng)
        data = {"X": np.append(a["X"], b["X"]), "y": np.repeat([0, 1], sizes)}
        if self.labels != (0, 1):
            data["y"] = pd.Categorical.from_codes(data["y"], self.labels)
        if "event" in a or "event" in b:
            data["event"] = np.concatenate(
                [part.get("event", np.ones(len(part["X"]), bool)) for part in (a, b)]
            )
        if "groups" in a or "groups" in b:
            first, second = (part.get("groups", np.arange(len(part["X"]))) for part in (a, b))
            data["groups"] = np.append(first, second + sizes[0])
        return data

    def truth(self, statistic: Statistic, contrast: str = "difference", swap: bool = False) -> np.ndarray:
        ratio = check_choice("contrast", contrast, ("difference", "ratio")) == "ratio"
        base, other = (scenario.truth(statistic) for scenario in (self.first, self.second)[:: 1 - 2 * swap])
        return other / base if ratio else other - base

    def target(self, test: Any) -> np.ndarray | None:
        if not isinstance(test, TwoSampleTest):
            return None
        return self.truth(as_statistic(test.statistic), test.contrast, swap=test.reference == self.labels[1])
