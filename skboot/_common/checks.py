"""Checks of parameters."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..exceptions import InvalidParameterError

ALTERNATIVES = ("two-sided", "less", "greater")


def check_choice(name: str, value: Any, choices: Collection[str], also: str = "") -> str:
    """Return `value` if it is one of `choices`; `also` names what else the caller takes."""
    if isinstance(value, str) and value in choices:
        return value
    refuse_class(name, value)
    valid = ", ".join(map(repr, choices)) + (f", or {also}" if also else "")
    raise InvalidParameterError(f"{name} must be one of {valid}; got {value!r}.")


def check_count(name: str, value: Any, minimum: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InvalidParameterError(f"{name} must be a whole number of at least {minimum}; got {value!r}.")
    return int(value)


def check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InvalidParameterError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def check_fraction(name: str, value: Any, *, closed: bool = False) -> float:
    """Return `value` if it lies between 0 and 1, the ends included only when `closed`."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else np.nan
    if 0 < number < 1 or (closed and number in (0, 1)):
        return number
    hint = f" For {number:g}%, pass {number / 100:g}." if 1 < number < 100 else ""
    strictly = "" if closed else "strictly "
    raise InvalidParameterError(f"{name} must be a number {strictly}between 0 and 1; got {value!r}.{hint}")


def as_list(name: str, value: Any) -> list[Any]:
    """Turn a parameter that takes one value or several into a list."""
    listed = isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0
    values = list(value) if listed else [value[()] if isinstance(value, np.ndarray) else value]
    if not values:
        raise InvalidParameterError(f"{name} is empty: give at least one value.")
    return values


def refuse_class(name: str, value: Any) -> None:
    if isinstance(value, type):
        raise InvalidParameterError(
            f"{name} must be an instance, not the class {value.__name__}: write {value.__name__}(...)."
        )
