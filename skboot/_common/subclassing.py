"""Checks of a user's subclass, made when it is defined."""

import inspect
from collections.abc import Collection

from ..exceptions import SkbootWarning
from .warning import warn


def check_subclass(kind: type, base: type, hooks: dict[str, str], settings: Collection[str] = ()) -> None:
    """Warn of a hook in `kind` that is never called, and refuse a parameter that hides a part of `base`.

    `hooks` gives, for each hook, the method of `base` that calls it. `settings` are the attributes of
    `base` that a parameter may set.
    """
    for hook, caller in hooks.items():
        owner = next(parent for parent in kind.__mro__ if caller in vars(parent))
        if hook in vars(kind) and owner not in (kind, base):
            warn(
                f"{kind.__name__}.{hook} would never be called, because {owner.__name__} has its own way "
                f"to do that. Make {kind.__name__} a subclass of {base.__name__} instead.",
                SkbootWarning,
            )
    if "__init__" in vars(kind):
        taken = {*dir(base), *inspect.get_annotations(base)} - {"random_state", *settings}
        for name in sorted(taken.intersection(inspect.signature(vars(kind)["__init__"]).parameters)):
            raise TypeError(
                f"{kind.__name__} cannot have a parameter called {name!r}, because {base.__name__} uses "
                "that name itself. Rename the parameter."
            )
