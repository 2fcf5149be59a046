"""Checks of parameters, and the way warnings reach the caller."""

import inspect
import os
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real
from typing import Any

import numpy as np

from .exceptions import InvalidParameterError

ALTERNATIVES = ("two-sided", "less", "greater")
_PACKAGE = os.path.dirname(__file__) + os.sep
_HELD: ContextVar[list[type[Warning]] | None] = ContextVar("held", default=None)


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


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first line outside skboot, however deep the call is."""
    held = _HELD.get()
    if held is not None:
        held.append(category)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def quietly() -> Iterator[list[type[Warning]]]:
    """Collect skboot's warnings instead of giving them. Safe in threads, unlike a warnings filter."""
    held: list[type[Warning]] = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)
