"""Seeds, and the random numbers that come from them."""

from numbers import Integral
from typing import TypeAlias

import numpy as np

from ..exceptions import InvalidParameterError

Seed: TypeAlias = np.random.SeedSequence
RandomStateLike: TypeAlias = int | np.random.Generator | np.random.RandomState | Seed | None


def as_seed(random_state: RandomStateLike) -> Seed:
    """Turn a `random_state` into a seed, without touching numpy's global generator."""
    if isinstance(random_state, Seed):
        return random_state
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return Seed(int.from_bytes(random_state.bytes(16), "little"))
    if random_state is None:
        return Seed()
    if isinstance(random_state, Integral) and not isinstance(random_state, bool) and random_state >= 0:
        return Seed(int(random_state))
    raise InvalidParameterError(
        "random_state must be None, a non-negative integer, or a numpy Generator, RandomState or "
        f"SeedSequence; got {random_state!r}."
    )


def child(seed: Seed, *key: int) -> Seed:
    """The child seed with this key. Unlike `spawn`, it leaves the parent as it was."""
    return Seed(seed.entropy, spawn_key=(*seed.spawn_key, *key))


def generator(seed: Seed) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(seed))


def draw_indices(rng: np.random.Generator, n: int, count: int, size: int) -> np.ndarray:
    """Draw a (count, size) array of integers below n."""
    if not can_scale_words(rng, n):
        return rng.integers(n, size=(count, size))
    # Scaling raw 32-bit words takes half the time of `integers`. Each probability is then off by less
    # than 2**-32, at most one part in 65,000 of it, which is far below the Monte Carlo error.
    cells = count * size
    words = rng.bit_generator.random_raw((cells + 1) // 2).view(np.uint32)[:cells]
    scaled = words.astype(np.int64)
    scaled *= n
    scaled >>= 32
    return scaled.reshape(count, size)


def can_scale_words(rng: np.random.Generator, n: int) -> bool:
    return n <= 2**16 and isinstance(rng.bit_generator, np.random.SFC64)


def draw_within_runs(
    rng: np.random.Generator, sizes: np.ndarray, runs: np.ndarray, places: np.ndarray, count: int
) -> np.ndarray:
    """For items at these places of these runs, draw `count` new places each.

    The numbers are those that `draw_indices` gives run by run.
    """
    used = (count * sizes + 1) // 2
    words = rng.bit_generator.random_raw(used.sum()).view(np.uint32)
    size = sizes.take(runs)
    drawn = np.arange(count)[:, None] * size
    drawn += (2 * (np.cumsum(used) - used)).take(runs)
    drawn += places
    np.multiply(words.take(drawn), size, out=drawn)
    drawn >>= 32
    return drawn
