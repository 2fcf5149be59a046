"""From what the user passed as an interval to its object."""

import copy
from typing import Any

from .._common.checks import check_choice
from ._basic import Basic
from ._bca import BC, BCa
from ._expanded import Expanded
from ._interval import Interval
from ._normal import Normal, Standard, StudentT
from ._outward import Outward
from ._percentile import Percentile
from ._permutation import Permutation
from ._studentized import Studentized

_NAMED: dict[str, type[Interval]] = {
    method().name: method
    for method in (Percentile, Basic, Normal, Standard, StudentT, Studentized, BC, BCa, Expanded, Outward)
} | {"permutation": Permutation}


def as_interval(argument: str, interval: Any) -> Interval | None:
    """The interval object; None stands for "auto"."""
    if isinstance(interval, Interval):
        return copy.copy(interval)  # so that a later change to it does not reach a fitted object
    name = interval.lower() if isinstance(interval, str) else interval  # scipy spells it "BCa"
    check_choice(argument, name, ("auto", *_NAMED), also="an object from skboot.intervals")
    return None if name == "auto" else _NAMED[name]()
