"""Where the score curves of two groups without censoring come nearest to a common quantile.

That is between the places where each passes 0, which in most shuffles are a few rows apart. Only those rows
are read, with those of all the shuffles laid end to end.
"""

import numpy as np


def meeting_scores(
    first: np.ndarray, times: np.ndarray, scores: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The (2, b) scores with the least sum of squares; and the shuffles for which it has not found them.

    `first` marks that group's rows in each shuffle, in the order of the rising `times`. `scores` has each
    group's at its own rows. A shuffle is left out if a curve would have to be read beyond its group's rows.
    """
    count, n = first.shape
    before = [int(own.searchsorted(0)) - 1 for own in scores]  # the last row whose score is below 0
    if not all(0 <= k < len(own) - 1 for k, own in zip(before, scores, strict=True)):
        return np.empty((2, count)), np.ones(count, dtype=bool)
    a, b = places = [np.flatnonzero(marks).reshape(count, -1) for marks in (first, ~first)]
    start = np.minimum(a[:, before[0]], b[:, before[1]])
    stop = np.maximum(a[:, before[0] + 1], b[:, before[1] + 1])
    left_out = (start < np.maximum(a[:, 0], b[:, 0])) | (stop >= np.minimum(a[:, -1], b[:, -1]))
    lengths = stop - start + 1
    ends, shuffles = np.cumsum(lengths), np.repeat(np.arange(count), lengths)
    offsets, starts = shuffles * n, ends - lengths
    at = np.arange(ends[-1]) + _pick(start - starts, shuffles)
    passed = np.cumsum(_pick(first.ravel(), at))
    at -= offsets
    # The last row of each group at or before each place follows from the one at the start.
    opening = np.where(start == a[:, before[0]], before[0], start % n - 1 - before[1])
    last = passed + _pick(opening - passed[starts], shuffles)
    here, curves = _pick(times, at), []
    for own, rows, k in zip(scores, places, (last, at - 1 - last), strict=True):
        index = shuffles * len(own)
        index += k
        left, right = (_pick(times, _pick(rows.ravel()[j:], index) - offsets) for j in (0, 1))
        right -= left
        curve = here - left
        curve /= right
        curve *= _pick(np.diff(own), k)
        curve += _pick(own, k)
        curves.append(curve)
    return _least_on_stretches(curves[0], curves[1], starts, shuffles), left_out


def _pick(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Places are out of range only in the shuffles that are left out."""
    return values.take(places, mode="clip")


def _least_on_stretches(a: np.ndarray, b: np.ndarray, starts: np.ndarray, shuffles: np.ndarray) -> np.ndarray:
    """Both curves are straight from each place to the next one of its shuffle."""
    rise_a, rise_b, a, b = np.diff(a), np.diff(b), a[:-1], b[:-1]
    share = np.clip((a * rise_a + b * rise_b) / (rise_a * rise_a + rise_b * rise_b + 1e-300), -1, 0)
    a, b = a - share * rise_a, b - share * rise_b
    squares = a * a + b * b
    squares[starts[1:] - 1] = np.inf
    best = np.flatnonzero(squares == _pick(np.minimum.reduceat(squares, starts), shuffles[:-1]))
    found = np.empty((2, len(starts)))
    found[:, shuffles[best]] = a[best], b[best]
    return found
