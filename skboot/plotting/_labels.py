"""Users' labels on a plot: whole, as plain text, and in the order in which people would list them."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.axes import Axes

from .._common.labels import shorten_all

_NUMBER = re.compile(r"((?:(?<!\S)-)?\d+(?:\.\d+)?)")
_TICK_LETTERS = 52  # that fit side by side along an axis


class _Wrapper(textwrap.TextWrapper):
    wordsep_re = re.compile(r"(\s+|(?<=[^\W_][_/-])(?=[^\W_]))")  # a line may also end after _, / or -


def wrap(label: Any, width: int, lines: int = 2) -> str:
    return wrap_all([label], width, lines)[0]


def wrap_all(labels: Iterable[Any], width: int, lines: int = 2) -> list[str]:
    """Fit labels in, so that they can still be told apart. No word is broken."""
    wrapper = _Wrapper(width, break_long_words=False)
    return [plain(wrapper.fill(text)) for text in shorten_all(labels, width * lines)]


def plain(text: Any) -> str:
    """A bare dollar sign would start mathematics."""
    return str(text).replace("$", r"\$")


def name_ticks(ax: Axes, labels: Sequence[Any], notes: Sequence[str] = ()) -> None:
    """Name the places 0, 1, ... of the x axis, each over its note. Names that would collide are slanted."""
    width = _TICK_LETTERS // len(labels)
    names = wrap_all(labels, max(width, 8), 3)
    lines = (line for text in (*names, *notes) for line in text.split("\n"))
    style: dict[str, Any] = {}
    if max(map(len, lines)) > width:
        names, style = wrap_all(labels, 24, 1), {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
        notes = [note.split("\n")[0] for note in notes] * (len(labels) <= 12)
    gap = ", " if len(labels) > 6 and style else "\n"
    names = [name + gap + note for name, note in zip(names, notes, strict=True)] if notes else names
    ax.set_xticks(range(len(labels)), names, fontsize="small", **style)


def legend(ax: Axes, entries: Sequence[tuple[Any, str]], variable: Any = None, **style: Any) -> None:
    """A legend of (artist, text), under the name of its variable if that has one."""
    # The texts go in afterwards, since matplotlib leaves out any that start with an underscore.
    style = {"fontsize": "small", "title_fontsize": "small", "framealpha": 0.7, "edgecolor": "none", **style}
    drawn = ax.legend(
        [artist for artist, _ in entries], ["x"] * len(entries), title=name_of(variable), **style
    )
    for place, (_, text) in zip(drawn.get_texts(), entries, strict=True):
        place.set_text(text)


def name_of(variable: Any) -> str:
    """The name of a column or of several; nothing for those that have only a position."""
    names = [
        name for name in (variable if isinstance(variable, tuple) else [variable]) if isinstance(name, str)
    ]
    return wrap(", ".join(names), 40)


def in_natural_order(labels: Iterable[Any]) -> list[Any]:
    """With "2 uM" before "10 uM". An order other than that of plain sorting is the user's, and stays."""
    labels = list(labels)
    texts = [tuple(label) if isinstance(label, tuple) else (label,) for label in labels]
    kinds = {tuple(isinstance(part, str) for part in text) for text in texts}
    if len(kinds) > 1 or not any(map(any, kinds)) or texts != sorted(texts):
        return labels
    order = sorted(range(len(labels)), key=lambda i: [_by_numbers(part) for part in texts[i]])
    return [labels[i] for i in order]


def _by_numbers(label: Any) -> Any:
    if not isinstance(label, str):
        return label
    return [float(part) if i % 2 else part for i, part in enumerate(_NUMBER.split(label))]
