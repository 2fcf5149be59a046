"""Intervals, each with the p-value that inverts it.

A name such as ``interval="bca"`` is short for the object with its defaults. Use the object to set a scale.
"""

from ._basic import Basic
from ._bca import BC, BCa
from ._expanded import Expanded
from ._interval import Interval as Interval
from ._normal import Normal, Standard, StudentT
from ._outward import Outward
from ._percentile import Percentile
from ._studentized import Studentized

__all__ = [
    "BC",
    "BCa",
    "Basic",
    "Expanded",
    "Normal",
    "Outward",
    "Percentile",
    "Standard",
    "StudentT",
    "Studentized",
]
