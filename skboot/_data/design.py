"""Checks that the rows, groups and clusters of a sample leave something to resample."""

from typing import Any

import numpy as np

from .._common.warning import list_some
from ..exceptions import InvalidDataError
from .sample import Labels, Sample


def check_design(sample: Sample, where: str = "") -> Sample:
    """Check that there is something to resample. `where` names the part of the data, if it is one."""
    if sample.n < 2:
        dropped = f" after {sample.n_dropped} with missing values were dropped" if sample.n_dropped else ""
        raise InvalidDataError(f"At least 2 rows are needed{where}; got {sample.n} sample(s){dropped}.")
    if sample.event is not None and not sample.event.any():
        raise InvalidDataError(
            f"There are no events{where}: every row is censored. event must be true where the event was seen."
        )
    if sample.n_units < 2:
        raise InvalidDataError(f"groups must name at least 2 clusters{where}; got 1.")
    if sample.groups is not None and sample.strata is not None:
        require_nested(sample.groups, sample.strata, "strata")
    return sample


def two_groups(sample: Sample, where: str = "") -> dict[Any, Sample]:
    """The rows of each of the two groups that y labels, in sorted or categorical order."""
    assert sample.y is not None
    if len(sample.y.levels) != 2:
        raise InvalidDataError(
            f"y must hold exactly two groups{where}; got {len(sample.y.levels)} class(es): "
            f"{list_some(sample.y.names())}. y gives the group of each row: stack two samples in X, and "
            "label their rows in y."
        )
    return sample.by_group()


def require_nested(groups: Labels, outer: Labels, name: str) -> None:
    """Raise unless every cluster lies within one level of `outer`."""
    level = np.empty(len(groups.levels), dtype=np.intp)
    level[groups.codes] = outer.codes
    split = level[groups.codes] != outer.codes
    if split.any():
        raise InvalidDataError(
            f"Cluster {groups.decode()[split].tolist()[0]!r} of groups has rows in more than one of the "
            f"{name}. If those are different clusters, give them different labels. For paired or matched "
            "data, test the differences within pairs with BootstrapTest."
        )


def check_columns(sample: Sample) -> list[Sample]:
    """Each column with its own rows, which must be enough."""
    return [check_design(column, f" for column {column.layout.names[0]!r}") for column in sample.columns()]
