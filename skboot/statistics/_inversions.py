"""The weight of the pairs that a sequence has in falling order, for many sets of weights at once."""

import numpy as np

from ._moments import dot

_BLOCK = 32  # pairs within so short a stretch are compared outright


class Inversions:
    """A merge sort whose comparisons are made once, so that each set of weights needs only sums."""

    def __init__(self, codes: np.ndarray) -> None:
        span = int(codes.max()) + 1
        codes = np.append(codes, np.full(-len(codes) % _BLOCK, span - 1))
        blocks, places = codes.reshape(-1, _BLOCK), np.arange(len(codes))
        self._within = np.triu(blocks[:, :, None] > blocks[:, None, :]).astype(np.float32)
        self._merges, half = [], _BLOCK
        while half < len(codes):
            keys = places // (2 * half) * span + codes
            order = np.argsort(keys)
            early, late = (order[order // half % 2 == side] for side in (0, 1))
            # For each later place: the run of the earlier half's sorted places that lie above it.
            start, end = keys[early].searchsorted(keys[late], "right"), (late // (2 * half) + 1) * half
            self._merges.append((early, late, start, end))
            half *= 2

    def weigh(self, counts: np.ndarray) -> np.ndarray:
        """For (b, n) whole numbers, the (b,) sums of their products over the falling pairs."""
        weights = np.zeros((len(counts), len(self._within) * _BLOCK))
        weights[:, : counts.shape[1]] = counts
        blocks = weights.reshape(len(counts), -1, _BLOCK).transpose(1, 0, 2)
        total = np.einsum("kbi,kbi->b", blocks.astype(np.float32) @ self._within, blocks)
        for early, late, start, end in self._merges:
            running = np.zeros((len(counts), len(early) + 1))
            np.cumsum(weights.take(early, axis=1), axis=1, out=running[:, 1:])
            total += dot(weights.take(late, axis=1), running.take(end, axis=1) - running.take(start, axis=1))
        return total
