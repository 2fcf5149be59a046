"""From what the user passed as an interval to its object."""

from typing import Any

from .._validation import check_choice
from ._base import Interval
from ._basic import Basic
from ._bca import BC, BCa
from ._expanded import Expanded
from ._normal import Normal, Standard, StudentT
from ._outward import Outward
from ._percentile import Percentile
from ._studentized import Studentized

NAMED: dict[str, type[Interval]] = {
    method._name: method
    for method in (Percentile, Basic, Normal, Standard, StudentT, Studentized, BC, BCa, Expanded, Outward)
}


def as_interval(argument: str, interval: Any) -> Interval | None:
    """The interval object; None stands for "auto"."""
    if isinstance(interval, Interval):
        return interval
    name = interval.lower() if isinstance(interval, str) else interval  # scipy spells it "BCa"
    check_choice(argument, name, ("auto", *NAMED), also="an object from skboot.intervals")
    return None if name == "auto" else NAMED[name]()
