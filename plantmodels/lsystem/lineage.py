"""Keys and random numbers that depend on a module's descent, and not on its place in an array."""

import hashlib

import numpy as np
from numpy.typing import ArrayLike

from plantmodels.lsystem.modules import Column


def salt(*words: object) -> int:
    """A 64-bit number that stands for `words`, the same in every process."""
    return int.from_bytes(hashlib.sha256(repr(words).encode()).digest()[:8], "little", signed=True)


def derive(keys: Column, numbers: Column | int) -> Column:
    """A new int64 key from each key and number, by SplitMix64's output function."""
    steps = np.array(numbers, np.int64, ndmin=1).view(np.uint64) + np.uint64(1)
    bits = keys.view(np.uint64) + steps * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(factor)
    bits ^= bits >> np.uint64(31)
    return bits.view(np.int64)


class Random:
    """Draws one number for each module of a batch. Every call gives new ones."""

    def __init__(self, keys: Column, occasion: int) -> None:
        self._keys = derive(keys, occasion)
        self._calls = 0

    def uniform(self, low: ArrayLike = 0, high: ArrayLike = 1) -> Column:
        self._calls += 1
        bits = derive(self._keys, self._calls).view(np.uint64) >> np.uint64(12)
        drawn: Column = np.add(low, np.subtract(high, low) * (bits + 0.5) * 2.0**-52)
        return drawn

    def normal(self, mean: ArrayLike = 0, sd: ArrayLike = 1) -> Column:
        radius = np.sqrt(-2 * np.log(self.uniform()))
        drawn: Column = np.add(mean, np.multiply(sd, radius * np.cos(self.uniform(0, 2 * np.pi))))
        return drawn
