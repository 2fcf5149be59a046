"""The progress bar, and when it appears."""

import sys
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral
from typing import Any, TypeVar

from ..exceptions import InvalidParameterError

_Item = TypeVar("_Item")
_PATIENCE = 2.0  # seconds
_STARTED: ContextVar[float | None] = ContextVar("started", default=None)


def check_verbose(verbose: Any) -> None:
    if not (
        verbose == "auto" if isinstance(verbose, str) else isinstance(verbose, Integral) and int(verbose) >= 0
    ):
        raise InvalidParameterError(f"verbose must be 'auto', 0 or more, or a boolean; got {verbose!r}.")


@contextmanager
def one_wait() -> Iterator[None]:
    """Count the user's wait from here, over all the stages that follow."""
    token = _STARTED.set(time.monotonic())
    try:
        yield
    finally:
        _STARTED.reset(token)


def with_progress(
    items: Iterable[_Item], sizes: Sequence[int], verbose: int | str, unit: str
) -> Iterator[_Item]:
    """Yield the items, each of which stands for its size in units of work."""
    if not verbose or (verbose == "auto" and not _is_watched()):
        yield from items
        return
    due, done, total = (_STARTED.get() or time.monotonic()) + _PATIENCE, 0, sum(sizes)
    bar = None if verbose == "auto" else _bar(total=total, unit=unit)
    try:
        for size, item in zip(sizes, items, strict=True):
            done += size
            if bar is not None:
                bar.update(size)
            elif done < total and time.monotonic() > due:
                bar = _bar(total=total, unit=unit, initial=done, leave=False)
            yield item
    finally:
        if bar is not None:
            bar.close()


def _is_watched() -> bool:
    """Whether the output goes to a terminal or a notebook, and not to a log."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    try:
        return hasattr(shell, "kernel") or sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no stream, or it is closed
        return False


def _bar(**options: Any) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "IProgress not found")  # a bar of text serves as well
        from tqdm.auto import tqdm

    return tqdm(**options)
