"""Numbers as people read them."""

import math
from collections.abc import Sequence

import numpy as np

_UNITS = {"days": 1, "hours": 24, "minutes": 1440, "seconds": 86_400}


def readable(values: Sequence[float], timed: bool = False) -> tuple[list[str], str]:
    """Values that belong together, to the same decimal place; and their unit, with its space.

    Durations come in days.
    """
    finite = np.array([value for value in values if math.isfinite(value)] or [0.0])
    unit, scale = time_unit(np.abs(finite).max()) if timed else ("", 1)
    style = _style(finite * scale)
    texts = ["unknown" if math.isnan(v) else format(v * scale + 0.0, style) for v in values]
    return texts, f" {unit}".rstrip()


def _style(values: np.ndarray) -> str:
    """Four digits of the largest, and one more if the first has fewer; three of their range.

    A value that would look like 0 gets more still.
    """
    sizes, spread = np.abs(values[values != 0]), np.ptp(values)
    if not len(sizes):
        return ".0f"
    spread = spread if spread > 1e-13 * sizes.max() else 0
    top = math.floor(math.log10(sizes.max()))
    for_size = 3 - top + (0 < abs(values[0]) < 10.0**top)
    decimals = max(for_size, 2 - math.floor(math.log10(spread or sizes.max())))
    if not -5 <= top < 15:
        return f".{int(np.clip(top + decimals, 2, 14))}e"
    least = -math.floor(math.log10(sizes[sizes > 1e-13 * sizes.max()].min()))
    if least > max(decimals, 0) + 3:  # as for a ratio whose limits lie many powers of ten apart
        return f".{max(3, top + 1)}g"
    decimals = max(decimals, least + bool((values >= 0).all()), 0)
    while decimals and all(f"{value:.{decimals}f}".endswith("0") for value in values):
        decimals -= 1
    return f".{decimals}f"


def time_unit(days: float) -> tuple[str, int]:
    """The unit that suits durations of up to this length, and how many of it make a day."""
    unit = next((name for name, count in _UNITS.items() if days * count >= 2 or not days), "seconds")
    return unit, _UNITS[unit]


def quantity(value: float, timed: bool = False) -> str:
    (text,), unit = readable([value], timed)
    return text + unit * math.isfinite(value)


def span(estimate: float, low: float, high: float, timed: bool = False) -> tuple[str, str]:
    """The estimate, and its interval."""
    (middle, lower, upper), unit = readable([estimate, low, high], timed)
    return middle + unit * math.isfinite(estimate), f"{lower} to {upper}{unit}"


def format_pvalue(pvalue: float) -> str:
    return f"{pvalue:.3g}"
