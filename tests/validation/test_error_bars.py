"""At the default 20 rays, the reported error against the true spread over seeds."""

import numpy as np
import pytest

import lightcanopy as lc
from support.canopies import BLACK, SKY, disc, leaf_cloud, read, scattered_sensors, scene_of

SEEDS = 2000  # the spread is then known to about 2%


def honesty(scene, sensors, value="value", stderr="stderr"):
    """The root mean square of the reported error over the true spread, by sensor and band."""
    runs = [lc.sense(scene, sensors, SKY, seed=seed) for seed in range(SEEDS)]
    values, errors = (np.array([getattr(run, name) for run in runs]) for name in (value, stderr))
    return np.sqrt(np.mean(errors**2, axis=0)) / np.std(values, axis=0)


def assert_honest(ratios):
    assert ratios.min() >= 0.9, ratios
    assert ratios.max() <= 1.5, ratios


@pytest.mark.parametrize("exponent", [1, 20])
def test_in_a_random_canopy(exponent):
    assert_honest(honesty(scene_of(leaf_cloud(3000)), scattered_sensors(12, exponent=exponent)))


def test_in_the_soybean(shared):
    plant = lc.read_mesh(shared / "data/meshes/soybean.ply", unit="mm")
    assert_honest(
        honesty(scene_of(plant), lc.read_sensors(shared / "reference/soybean-sensors.csv"))
    )


def test_at_one_sharp_edge_where_stratifying_gains_most():
    horizon = lc.Sensors([0, 0, 1], normal=[(1, 0, 0), (1, 0, 1), (1, 2, -1)])
    assert_honest(honesty(lc.Scene(), horizon))
    under_disc = lc.Sensors([(0, 0, 0), (0.7, 0, 0)])
    assert_honest(honesty(scene_of((disc(1, 1), BLACK)), under_disc))


def test_for_the_ratio_of_red_to_far_red():
    sensors = scattered_sensors(12, normal=(0, 0, 1))
    assert_honest(honesty(scene_of(leaf_cloud(3000)), sensors, "r_fr", "r_fr_stderr"))


def test_stratified_rays_beat_independent_ones():
    """A vertical sensor over black ground: independent rays would be binomial."""
    light = read(lc.Scene(ground=0), np.tile([0, 0, 1], (SEEDS, 1)), (1, 0, 0), rays=20)
    assert light.value[:, 0].var() < 0.5 * 0.25 / 20


@pytest.mark.slow
@pytest.mark.parametrize("rays", [2, 3, 7, 1000, 9000])
def test_at_other_numbers_of_rays(rays):
    """Copies of one sensor have other keys, and so are independent trials."""
    position = np.tile([0.1, 0, 0.6], (400 if rays > 100 else 8000, 1))
    light = read(scene_of(leaf_cloud(3000)), position, rays=rays)
    ratio = np.sqrt(np.mean(light.stderr**2, axis=0)) / light.value.std(axis=0)
    assert_honest(ratio)


def test_one_ray_has_an_unknown_error():
    light = read(lc.Scene(), [0, 0, 1], rays=1)
    assert np.isnan(light.stderr).all()
    assert np.isfinite(light.value).all()
