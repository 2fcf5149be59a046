"""Several independent groups."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._common.checks import check_count
from .._data.checks import check_design
from .._data.mistakes import warn_of_second_sample
from .._data.reading import read_sample
from .._data.sample import Sample
from ..estimators._contrasts import Question
from ..exceptions import InvalidParameterError
from ..statistics._names import as_statistic
from ..statistics._statistic import Statistic
from ._base import GRID, BaseScenario
from ._scenario import Scenario


class GroupScenario(BaseScenario):
    """What scenarios of independent groups share."""

    groups: Sequence[Scenario]
    labels: Any

    def read_size(self, n: Any) -> tuple[int, ...]:
        count = self._n_sizes()
        sizes = tuple(n) if isinstance(n, tuple | list) and len(n) == count else (n,) * count
        return tuple(check_count("A sample size", size, 2) for size in sizes)

    def _n_sizes(self) -> int:
        return len(self.groups)

    def draw(self, sizes: tuple[int, ...], rng: np.random.Generator) -> dict[str, np.ndarray]:
        parts = [group.draw((size,), rng) for group, size in zip(self.groups, sizes, strict=True)]
        data = {
            "X": np.concatenate([part["X"] for part in parts]),
            "y": np.repeat(np.arange(len(sizes)), sizes),
        }
        if self.labels != tuple(range(len(sizes))):
            data["y"] = pd.Categorical.from_codes(data["y"], self.labels)
        if any("event" in part for part in parts):
            data["event"] = np.concatenate(
                [part.get("event", np.ones(len(part["X"]), bool)) for part in parts]
            )
        if any("groups" in part for part in parts):
            clusters = np.concatenate([part.get("groups", np.arange(len(part["X"]))) for part in parts])
            data["groups"] = clusters + np.repeat(np.cumsum(sizes) - sizes, sizes)
        return data

    def contrast(self, question: Question, other: int, reference: int, sizes: Any = (2, 2)) -> np.ndarray:
        """The true value for two of the groups. Only a standardized one depends on their sizes."""
        both = self.groups[other], self.groups[reference]
        if not question.joint:
            a, b = (group.truth(question.statistic) for group in both)
            return a / b if question.ratio else a - b
        if question.contrast == "standardized":
            (a, b), variances = ([g.true_value(name) for g in both] for name in ("mean", "var"))
            return np.array([(a - b) / np.sqrt(np.average(variances, weights=np.subtract(sizes, 1)))])
        a, b = (group.distribution.ppf(GRID) for group in both)
        return np.array([(b.searchsorted(a) + b.searchsorted(a, side="right")).mean() / (2 * len(b))])


def as_scenarios(groups: Sequence[Any]) -> list[Scenario]:
    return [group if isinstance(group, Scenario) else Scenario(group) for group in groups]


def read_groups(X: Any, y: Any, event: Any, nan_policy: str) -> Sample:
    sample = read_sample(X, y, event=event, y_role="groups", nan_policy=nan_policy)
    if sample.y is None:
        raise InvalidParameterError("y must give the group of each row; got None.")
    warn_of_second_sample(sample)
    return sample


def resembling(groups: dict[Any, Sample]) -> list[Scenario]:
    return [Scenario.resembling(check_design(part, f" in group {label!r}")) for label, part in groups.items()]


class MultiSampleScenario(GroupScenario):
    """Data sets of several groups, labelled 0, 1, 2 and so on in `y`.

    A sample size is that of each group, or a tuple with one for each. The rate of a
    :class:`skboot.MultiSampleTest` is that of its overall p-value.

    Parameters
    ----------
    groups : list of Scenario or of frozen scipy.stats distributions

    See Also
    --------
    TwoSampleScenario : Also gives the coverage of the contrast.

    References
    ----------
    - Morris, White and Crowther (2019). Using simulation studies to evaluate statistical methods. Statistics
      in Medicine 38, 2074-2102.

    Examples
    --------
    >>> from scipy import stats
    >>> scenario = MultiSampleScenario([stats.norm(0), stats.norm(0), stats.norm(2)])
    >>> scenario.true_value("mean"), scenario.sample((2, 2, 3))["y"]
    (array([0., 0., 2.]), array([0, 0, 1, 1, 2, 2, 2]))
    """

    def __init__(self, groups: Any) -> None:
        if not isinstance(groups, tuple | list) or len(groups) < 2:
            raise InvalidParameterError(
                f"groups must be a list of at least two scenarios or distributions; got {groups!r}."
            )
        self.groups, self.labels = as_scenarios(groups), tuple(range(len(groups)))

    @classmethod
    def from_data(
        cls, X: Any, y: Any, *, event: Any = None, nan_policy: str = "raise"
    ) -> "MultiSampleScenario":
        """Build a scenario whose groups resemble those of the data, as in :meth:`Scenario.from_data`.

        The groups keep their labels, and differ as the data do.
        """
        groups = read_groups(X, y, event, nan_policy).by_group()
        scenario = cls(resembling(groups))
        scenario.labels = tuple(groups)
        return scenario

    def true_value(self, statistic: Any) -> np.ndarray:
        """Return the true value in each group."""
        return self.truth(as_statistic(statistic))

    def truth(self, statistic: Statistic) -> np.ndarray:
        values = np.array([group.truth(statistic) for group in self.groups])
        return values[:, 0] if values.shape[1] == 1 else values

    def target(self, test: Any, sizes: tuple[int, ...]) -> np.ndarray | None:
        return None
