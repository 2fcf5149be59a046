"""Subjects or clusters under one or more factors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._common.checks import as_list, check_count, check_fraction
from ..estimators._contrasts import Question
from ..estimators._two_sample_test import TwoSampleTest
from ..exceptions import InvalidParameterError
from ._multi_sample import MultiSampleScenario


class DesignScenario(MultiSampleScenario):
    """Data sets of subjects with replicates, repeated measures or several factors, with their `groups`.

    A sample size is the number of subjects under each combination of the factors that vary between subjects,
    or a tuple with one for each.

    Parameters
    ----------
    cells : dict or list of Scenario or of frozen scipy.stats distributions
        The distribution of a row in each cell. A key is a label, or for :class:`skboot.FactorialTest` a tuple
        with a level of each factor.
    within : bool, or name or list of names, default=False
        Whether every subject is under every condition; or which of the factors vary within subjects.
    factors : list of names, optional
        By default they are "factor 1", "factor 2" and so on.
    correlation : float, default=0.5
        That of the normal scores of two rows of a subject.
    replicates : int, default=1
        How many rows a subject has in each of its cells.
    replicate_correlation : float, optional
        That of two such rows, if it is higher than `correlation`.
    missing : float, default=0
        The chance that a subject lacks any one of its cells.

    See Also
    --------
    MultiSampleScenario : For independent rows.

    References
    ----------
    - Morris, White and Crowther (2019). Using simulation studies to evaluate statistical methods. Statistics
      in Medicine 38, 2074-2102.

    Examples
    --------
    >>> from scipy import stats
    >>> visits = DesignScenario({"before": stats.norm(0), "after": stats.norm(1)}, within=True)
    >>> visits.sample(3, random_state=0)["groups"]
    array([0, 0, 1, 1, 2, 2])
    """

    def __init__(
        self,
        cells: Any,
        within: Any = False,
        *,
        factors: Any = None,
        correlation: float = 0.5,
        replicates: int = 1,
        replicate_correlation: float | None = None,
        missing: float = 0,
    ) -> None:
        super().__init__(list(cells.values()) if isinstance(cells, Mapping) else cells)
        self.labels = tuple(cells) if isinstance(cells, Mapping) else self.labels
        keys = [key if isinstance(key, tuple) else (key,) for key in self.labels]
        self.factors = (
            [f"factor {j + 1}" for j in range(len(keys[0]))]
            if factors is None
            else as_list("factors", factors)
        )
        if any(len(key) != len(self.factors) for key in keys):
            raise InvalidParameterError(f"Each key of cells must have a level for each of {self.factors}.")
        inner = self.factors * within if isinstance(within, bool) else as_list("within", within)
        if not set(inner) <= set(self.factors):
            raise InvalidParameterError(
                f"within must be true, false or some of {self.factors}; got {within!r}."
            )
        if any(group.cluster_size is not None for group in self.groups):
            raise InvalidParameterError("A cell cannot have clusters of its own. Use replicates for those.")
        outer = [
            tuple(level for name, level in zip(self.factors, key, strict=True) if name not in inner)
            for key in keys
        ]
        self._arms = [[c for c, own in enumerate(outer) if own == arm] for arm in dict.fromkeys(outer)]
        self.correlation = check_fraction("correlation", correlation, closed=True)
        closer = self.correlation if replicate_correlation is None else replicate_correlation
        self.replicate_correlation = check_fraction("replicate_correlation", closer, closed=True)
        if self.replicate_correlation < self.correlation:
            raise InvalidParameterError(
                f"replicate_correlation cannot be below correlation, {correlation!r}."
            )
        self.replicates = check_count("replicates", replicates)
        self.missing = check_fraction("missing", missing, closed=True)

    @classmethod
    def from_data(cls, X: Any, y: Any, *, event: Any = None, nan_policy: str = "raise") -> "DesignScenario":
        """Raise an error, as a design is not read from data."""
        raise InvalidParameterError(
            "A design is not read from data. Build each cell with Scenario.from_data, and give the "
            "correlation."
        )

    def _n_sizes(self) -> int:
        return len(self._arms)

    def draw(self, sizes: tuple[int, ...], rng: np.random.Generator) -> dict[str, Any]:
        arms = np.repeat(np.arange(len(sizes)), sizes)
        slots = np.array([(unit, cell) for unit, arm in enumerate(arms) for cell in self._arms[arm]])
        slots = slots[rng.random(len(slots)) >= self.missing]
        subjects, cells = np.repeat(slots, self.replicates, axis=0).T
        shares = np.sqrt(np.diff([0, self.correlation, self.replicate_correlation, 1]))
        scores = shares[0] * rng.standard_normal(len(arms))[subjects] + shares[2] * rng.standard_normal(
            len(cells)
        )
        scores += shares[1] * np.repeat(rng.standard_normal(len(slots)), self.replicates)
        data: dict[str, Any] = {"X": np.empty(len(cells)), "y": self._labelled(cells), "groups": subjects}
        for code, group in enumerate(self.groups):
            seen = group.observed(group.at_scores(scores[cells == code]), rng)
            for name, column in seen.items():
                data.setdefault(name, np.ones(len(cells), dtype=bool))[cells == code] = column
        return data

    def _labelled(self, cells: np.ndarray) -> Any:
        if not isinstance(self.labels[0], tuple):
            return pd.Categorical.from_codes(cells, self.labels)
        levels = zip(self.factors, zip(*self.labels, strict=True), strict=True)
        return pd.DataFrame(
            {name: pd.Categorical(own, list(dict.fromkeys(own)))[cells] for name, own in levels}
        )

    def target(self, test: Any, sizes: tuple[int, ...]) -> np.ndarray | None:
        if not isinstance(test, TwoSampleTest) or len(self.groups) != 2:
            return None
        reference = 0 if test.reference is None else self.labels.index(test.reference)
        counts = np.broadcast_to(sizes, 2)[[1 - reference, reference]]  # one arm has both conditions
        return self.contrast(Question.of(test.statistic, test.contrast), 1 - reference, reference, counts)
