"""The model of a warp's lanes."""

import pytest

from benchmarks.gpu.lockstep import share_at_work


def test_lanes_wait_for_the_longest_search():
    assert share_at_work([[8]] + [[2]] * 31, refill=True) == pytest.approx((8 + 62) / (32 * 8))


def test_a_lane_that_takes_the_next_path_does_not_wait_for_a_long_one():
    paths = [[1, 1]] + [[1]] * 62
    assert share_at_work(paths, refill=True) == 1
    assert share_at_work(paths, refill=False) == pytest.approx(64 / (32 * 3))
