"""Keys and random numbers that depend on a module's descent, and not on its place in an array."""

import hashlib

import numpy as np
from numpy.typing import ArrayLike

from plantmodels.lsystem.compiling import compiled, inline
from plantmodels.lsystem.modules import Column


def salt(*words: object) -> int:
    """A 64-bit number that stands for `words`, the same in every process."""
    return int.from_bytes(hashlib.sha256(repr(words).encode()).digest()[:8], "little", signed=True)


def derive(keys: Column, numbers: Column | int) -> Column:
    """A new int64 key from each key and number, by SplitMix64's output function."""
    derived = keys.copy()
    _mix_in(derived, np.array(numbers, np.int64, ndmin=1))
    return derived


class Random:
    """Draws one number for each module of a batch. Every call gives new ones."""

    def __init__(self, keys: Column, occasion: int) -> None:
        self._keys = derive(keys, occasion)
        self._calls = 0

    def uniform(self, low: ArrayLike = 0, high: ArrayLike = 1) -> Column:
        drawn: Column = np.add(low, np.subtract(high, low) * self._shares())
        return drawn

    def normal(self, mean: ArrayLike = 0, sd: ArrayLike = 1) -> Column:
        radius = np.sqrt(-2 * np.log(self._shares()))
        drawn: Column = np.add(mean, np.multiply(sd, radius * np.cos(2 * np.pi * self._shares())))
        return drawn

    def _shares(self) -> Column:
        """Between 0 and 1, and never either."""
        self._calls += 1
        shares = np.empty(len(self._keys))
        _fill_shares(self._keys, self._calls, shares)
        return shares


@inline
def _split_mix(key: int, number: int) -> np.uint64:
    bits = np.uint64(key) + np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return bits ^ bits >> np.uint64(31)


@compiled
def _mix_in(keys: Column, numbers: Column) -> None:
    """`numbers` has one for each key, or one for all."""
    for i in range(len(keys)):
        keys[i] = _split_mix(keys[i], numbers[i if len(numbers) > 1 else 0])


@compiled
def _fill_shares(keys: Column, number: int, shares: Column) -> None:
    for i in range(len(keys)):
        shares[i] = ((_split_mix(keys[i], number) >> np.uint64(12)) + 0.5) * 2.0**-52
