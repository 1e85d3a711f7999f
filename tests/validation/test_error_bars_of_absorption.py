"""Reported errors of absorbed light and of sunlit sensors, against the true spread over seeds."""

import numpy as np
import pytest

import lightcanopy as lc
from support.canopies import leaf_cloud, scene_of
from support.stands import METHODS, SUN, SUN_AND_SKY, absorbed_by, shares_of, stand

SEEDS = 64  # one spread is then known to 9%, and the mean of several ratios better
TABLE = lc.Sky.from_directions(1, elevation=np.linspace(10, 90, 16), azimuth=np.arange(16) * 137.5)


def honesty(runs):
    """The RMS reported error over the true spread, from each seed's (value, stderr)."""
    values, errors = np.swapaxes(runs, 0, 1)
    return np.sqrt(np.mean(errors**2, axis=0)) / np.std(values, axis=0, ddof=1)


def assert_honest(ratios, most=1.5):
    assert 0.87 <= ratios.mean() <= most
    assert ratios.min() >= 0.72


@pytest.mark.parametrize("method", METHODS)
def test_rows_groups_and_balance(method):
    scene = stand(lc.CLOVER_LEAF)
    runs = [
        lc.absorb(scene, SUN_AND_SKY, method=method, total_rays=1800, seed=s) for s in range(SEEDS)
    ]
    assert_honest(honesty([(run.absorbed, run.stderr) for run in runs]))
    assert_honest(honesty([absorbed_by(run, "plant", "organ") for run in runs]))
    assert_honest(honesty([absorbed_by(run, "part") for run in runs]))
    assert_honest(honesty([shares_of(run.balance) for run in runs]))


@pytest.mark.parametrize("method", ["surfaces", "both"])
def test_groups_with_fewer_rays_than_triangles(method):
    """A triangle's single sample can only bound its error, so these lean high."""
    cloud = leaf_cloud(1200)
    mesh = lc.Mesh(cloud.vertices, cloud.faces, organ=np.arange(1200) // 200)
    scene = scene_of(mesh, tile=(-0.5, -0.5, 0.5, 0.5))
    runs = [
        lc.absorb(scene, SUN_AND_SKY, method=method, total_rays=400, seed=s) for s in range(SEEDS)
    ]
    assert_honest(honesty([absorbed_by(run, "organ") for run in runs]), most=2)


@pytest.mark.parametrize("lights", [SUN, SUN_AND_SKY, TABLE], ids=["sun", "sun and sky", "table"])
def test_sunlit_sensors(lights):
    """Copies of a sensor have other keys, and so are independent trials."""
    spots = np.random.default_rng(0).uniform((-0.5, -0.4, 0), (0.5, 0.4, 0.6), (6, 3))
    sensors = lc.Sensors(np.tile(spots, (400, 1)), area=0.04)
    light = lc.sense(stand(lc.CLOVER_LEAF), sensors, lights)
    assert_honest(
        honesty(np.stack([light.value, light.stderr]).reshape(2, 400, 6, 3).swapaxes(0, 1))
    )
