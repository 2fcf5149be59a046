"""How an estimator turns the arguments of a call into its sample."""

import re
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.utils.validation import validate_data

from .._data.arguments import holds_groups, how_to_label, looked_up, stacked
from .._data.columns import Takes
from .._data.fitted import Fittable
from .._data.follow_up import Causes, tie_durations
from .._data.mistakes import warn_of_second_sample
from .._data.reading import Role, read_sample
from .._data.sample import Sample
from .._data.simplest import without_idle_design
from ..exceptions import InvalidDataError
from ..resamplers._bayesian import BayesianResampler
from ..resamplers._efron import EfronResampler
from ..statistics._statistic import Statistic


class DataReader(Fittable):
    """A subclass says what y is for and what its statistic takes, or overrides `_read`."""

    nan_policy: str
    _y_role: ClassVar[Role] = "unused"
    _requires_y: ClassVar[bool] = False
    _takes_weights: ClassVar[bool] = False
    _simplifies: ClassVar[bool] = False

    def _read_call(self, X: Any, data: Any, given: dict[str, Any], others: dict[str, Any]) -> Sample:
        """Read the arguments, in whichever form they came. `others` are those that most estimators refuse."""
        if self._takes_weights:
            given = given | others
        else:
            self._refuse_arguments(others)
        X, given = looked_up(X, given, data)
        if self._role_of_y() == "groups" and holds_groups(X, given, self._needs_y()):
            X, given = stacked(X, given)
        if given["y"] is None and self._needs_y():
            raise InvalidDataError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
                + how_to_label(X) * (self._role_of_y() == "groups")
            )
        return self._simplest(self._read(X, **given))

    def _simplest(self, sample: Sample) -> Sample:
        """Without strata and clusters that change nothing, unless the user's code or method needs them."""
        if not self._simplifies or (sample.strata is None and sample.groups is None):
            return sample
        named = getattr(self, "interval", None)
        names = [name for name in (named if isinstance(named, list) else [named]) if isinstance(name, str)]
        by_design = any(re.search(r"stratified|\+(?!formula)", name) for name in names)
        resampler = getattr(self, "resampler", None)
        left_to_us = (
            isinstance(named, str)
            and named == "auto"
            and type(resampler) in (EfronResampler, BayesianResampler)
        )
        if by_design or (resampler is not None and not left_to_us):
            return sample
        statistic = getattr(self, "statistic", "")
        built_in = statistic.is_built_in if isinstance(statistic, Statistic) else isinstance(statistic, str)
        return without_idle_design(sample) if built_in else sample

    def _read(self, X: Any, y: Any, **given: Any) -> Sample:
        how = {"causes": self._causes(), "y_role": self._role_of_y(), "takes": self._takes()}
        sample = read_sample(X, y, nan_policy=self.nan_policy, **given, **how)
        # With event, reading has tied them already.
        return tie_durations(sample) if self._takes_only_durations and sample.event is None else sample

    def _causes(self) -> Causes | None:
        """How to read `event`, if it names causes."""
        statistic = getattr(self, "statistic", None)
        return statistic.causes() if isinstance(statistic, Statistic) else None

    def _role_of_y(self) -> Role:
        return self._y_role

    def _needs_y(self) -> bool:
        return self._requires_y

    def _takes(self) -> Takes:
        """What the statistic can work with, and so which words become numbers."""
        return "numbers"

    def _remark_on_input(self, sample: Sample) -> None:
        """Speak of what may not be meant, once it is plain that no error will say more."""
        warn_of_second_sample(sample)

    def _check_same_columns(self, sample: Sample) -> None:
        seen = self._describe_input(sample)
        names = seen.get("feature_names_in_") if hasattr(self, "feature_names_in_") else None
        probe = pd.DataFrame(np.empty((1, seen["n_features_in_"])), columns=names)
        if names is None and seen["n_features_in_"] == self.n_features_in_:
            return
        validate_data(self, probe, skip_check_array=True, reset=False)
