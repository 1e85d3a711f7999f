import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lightcanopy as lc


@pytest.mark.parametrize("spacing", [{"density": 10}, {"plant_spacing": 0.2}])
def test_rows_run_north_and_fill_their_tile(spacing):
    sowing = lc.sow_rows(row_spacing=0.5, rows=2, plants_per_row=3, **spacing)
    assert_allclose(sowing.tile, (0, 0, 1, 0.6))
    places = [(x, y, 0, 1) for x in (0.25, 0.75) for y in (0.1, 0.3, 0.5)]
    assert_allclose(sowing.at[:, :, 3], places)
    assert (sowing.at[:, :, :3] == np.eye(4, 3)).all()


def test_rows_along_x():
    sowing = lc.sow_rows(row_spacing=0.5, density=10, rows=2, plants_per_row=3, along="x")
    assert_allclose(sowing.tile, (0, 0, 0.6, 1))
    assert_allclose(sowing.at[:4, :2, 3], [(0.1, 0.25), (0.3, 0.25), (0.5, 0.25), (0.1, 0.75)])


@pytest.mark.parametrize("spacing", [{"density": 25}, {"plant_spacing": 0.2}])
def test_a_grid_is_square(spacing):
    sowing = lc.sow_grid(rows=2, plants_per_row=1, **spacing)
    assert_allclose(sowing.tile, (0, 0, 0.4, 0.2))
    assert_allclose(sowing.at[:, :2, 3], [(0.1, 0.1), (0.3, 0.1)])


def test_turns_and_moves_are_uniform_and_rigid():
    plot = {"density": 1, "rows": 50, "plants_per_row": 50}
    at = lc.sow_grid(**plot, turn=30, jitter=0.1).at
    rotation = at[:, :3, :3]
    assert_allclose(rotation @ rotation.mT - np.eye(3), 0, atol=1e-12)
    assert_allclose(np.linalg.det(rotation), 1)
    dx, dy, dz = (at - lc.sow_grid(**plot).at)[:, :3, 3].T
    assert not dz.any()
    turns = np.degrees(np.arctan2(at[:, 1, 0], at[:, 0, 0]))
    for values, most in (dx, 0.1), (dy, 0.1), (turns, 30):
        assert stats.kstest(values, stats.uniform(-most, 2 * most).cdf).pvalue > 1e-3


def test_the_seed_picks_the_plot():
    first, again, other = (lc.sow_grid(density=4, turn=180, seed=seed).at for seed in (1, 1, 2))
    assert_array_equal(first, again)
    assert (first[:, 0, 0] != other[:, 0, 0]).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"density": None}, "either density"),
        ({"plant_spacing": 0.1}, "not both"),
        ({"density": 0}, "density is 0"),
        ({"rows": 2.5}, "rows is 2.5"),
        ({"turn": True}, "180 is any direction"),
        ({"turn": 360}, "turn is 360"),
        ({"jitter": -1}, "jitter is -1"),
    ],
)
@pytest.mark.parametrize(("sow", "rows"), [(lc.sow_grid, {}), (lc.sow_rows, {"row_spacing": 1})])
def test_bad_sowings(sow, rows, change, message):
    with pytest.raises(lc.InputError, match=message):
        sow(**{"density": 10, **rows, **change})
