import numba
import numpy as np
import pytest
from scipy import stats

from lightcanopy_kernels.maths.rng import hash_combine, sensor_stream, uniform_pair


@numba.njit
def outputs(seed, count):
    return [hash_combine(seed, index) for index in range(count)]


@numba.njit
def draws(step, count):
    """A pair for each of `count` steps through (seed, key, sample, draw)."""
    pairs = np.empty((count, 2))
    for i in range(count):
        stream = sensor_stream(np.uint64(i * step[0]), np.uint64(i * step[1]))
        pairs[i] = uniform_pair(hash_combine(stream, i * step[2]), i * step[3])
    return pairs


def splitmix64(state):
    """The published generator, in Python's exact integers."""
    while True:
        z = state = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        yield z ^ z >> 31


@pytest.mark.parametrize("seed", [0, 1234567, 2**64 - 1])
def test_hash_combine_is_splitmix64(seed):
    expected = splitmix64(seed)
    assert outputs(np.uint64(seed), 5) == [next(expected) for _ in range(5)]


@pytest.mark.parametrize("step", [*np.eye(4, dtype=int), np.array([1, -1, 0, 0])])
def test_consecutive_draws_are_uniform_and_independent(step):
    pairs = draws(step, 200_000)
    counts, _ = np.histogramdd(pairs.reshape(-1, 4), bins=6, range=[(0, 1)] * 4)
    assert stats.chisquare(counts.ravel()).pvalue > 1e-3


def test_draws_are_exact_in_float32_and_never_0_or_1():
    pairs = draws(np.array([0, 0, 1, 0]), 100_000)
    assert (pairs.astype(np.float32) == pairs).all()
    assert (pairs * 2**24 % 2 == 1).all()
