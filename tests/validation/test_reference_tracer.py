"""Every backend against a textbook path tracer, which catches a mistake that they all share."""

import functools

import numpy as np
import pytest

import lightcanopy as lc
from support import reference_tracer as reference
from support.canopies import leaf_cloud, scattered_sensors, scene_of, sheet, soup
from support.stands import (
    METHODS,
    TILE,
    absorbed_by,
    assert_agree,
    two_faced,
)

SUN = lc.Sun([1, 0.8, 1.2], elevation=40, azimuth=115)
LIGHTS = {
    "sun": [SUN],
    "uniform sky": [lc.Sky([1, 0.8, 1.2])],
    "sun and overcast sky": [SUN, lc.Sky([0.7, 1.5, 1], model="overcast")],
}
EACH_LIGHT = [
    pytest.param("sun", marks=pytest.mark.slow),
    pytest.param("uniform sky", marks=pytest.mark.slow),
    "sun and overcast sky",
]
TILES = {"open": None, "tiled": TILE}
SENSORS = scattered_sensors(17, area=0)
TRANSMISSIONS = [(front, back) for front in ("direct", "diffuse") for back in ("direct", "diffuse")]


def canopy(layout):
    """Four parts of three large leaves, one for each pair of ways for the faces to transmit."""
    corners = leaf_cloud(12, leaf_area_index=1.5).vertices.reshape(4, -1, 3) + np.r_[0, 0, 0.15]
    parts = [(soup(c), two_faced(*ways)) for c, ways in zip(corners, TRANSMISSIONS, strict=True)]
    return scene_of(*parts, ground=[0.1, 0.3, 0.5], tile=TILES[layout])


def paths_under(lights):
    """A sun alone leaves sensors in the shade, whose little light is noisy."""
    return 180_000 if lights == "sun" else 40_000


@functools.cache
def sensed(layout, lights):
    paths = paths_under(lights)
    return reference.sense(canopy(layout), SENSORS, LIGHTS[lights], paths=paths, seed=1)


@functools.cache
def absorbed(layout, lights):
    return reference.absorb(canopy(layout), LIGHTS[lights], paths=20_000, seed=2)


def pooled(value, stderr, groups=1):
    """The means of runs of independent rows. They show a bias too small to see in any one row."""
    value, stderr = (each.reshape(groups, -1, each.shape[1]) for each in (value, stderr))
    return value.mean(axis=1), np.linalg.norm(stderr, axis=1) / value.shape[1]


@pytest.mark.parametrize("layout", TILES)
@pytest.mark.parametrize("ways", [("direct", "diffuse"), ("diffuse", "direct")], ids="-".join)
def test_the_reference_itself_sums_the_series_between_a_leaf_and_the_ground(layout, ways):
    """Under an endless leaf, t_upper (1 + a r_lower + (a r_lower)² + ...) reaches the ground."""
    lower = lc.Material(0.6, 0.1, transmission=ways[1])
    leaf = lc.Material(0.15, 0.3, transmission=ways[0], back=lower)
    half_width, tile = (1e5, None) if layout == "open" else (0.5, (-0.5, -0.5, 0.5, 0.5))
    scene = scene_of((sheet(0.5, half_width), leaf), ground=0.5, tile=tile, bands=["par"])
    lights = [lc.Sun(0.5, elevation=30, azimuth=20), lc.Sky(0.2), lc.Sky(0.3, model="overcast")]
    down = 0.3 / (1 - 0.5 * 0.6)
    up = 0.5 * down

    places = [(0.1, 0.2, 0.25), (0.1, 0.2, 0.25), (0, 0.1, 1), (0, 0.1, 1)]
    sensors = lc.Sensors(places, normal=[(0, 0, 1), (0, 0, -1)] * 2, area=0)
    expected = np.c_[[down, up, 1, 0.15 + 0.1 * up]]
    light = reference.sense(scene, sensors, lights, paths=100_000, seed=0)
    assert_agree(light, (expected, 0), precision=0.004)
    light = reference.absorb(scene, lights, paths=50_000, seed=0)
    assert_agree(light, (0.55 + 0.3 * up, 0), precision=0.004)


@pytest.mark.parametrize("lines", [1, 8])
@pytest.mark.parametrize("layout", TILES)
@pytest.mark.parametrize("lights", EACH_LIGHT)
def test_sensors(lights, layout, lines):
    rays = max(paths_under(lights) // 3, 20_000)
    light = lc.sense(canopy(layout), SENSORS, LIGHTS[lights], rays=rays, lines=lines, seed=3)
    ours, theirs = (light.value, light.stderr), sensed(layout, lights)
    assert_agree(ours, theirs, precision=0.01, rms=1.4)  # 51 rows give 1 ± 0.1
    assert_agree(pooled(*ours), pooled(*theirs), precision=0.003)


@pytest.mark.parametrize(
    ("layout", "method"), [("open", "surfaces"), *(("tiled", method) for method in METHODS)]
)
@pytest.mark.parametrize("lights", EACH_LIGHT)
def test_absorbed_light(lights, layout, method):
    light = lc.absorb(canopy(layout), LIGHTS[lights], method=method, total_rays=400_000, seed=4)
    theirs = absorbed(layout, lights)
    assert_agree((light.absorbed, light.stderr), theirs, precision=0.01)
    # The leaves are all of one size, so a part's mean is that of its rows.
    assert_agree(absorbed_by(light, "part"), pooled(*theirs, groups=4), precision=0.006)
    if layout == "tiled":
        leaf_area_index = 1.5 / 0.8
        scale = leaf_area_index / np.sum([each.irradiance for each in LIGHTS[lights]], axis=0)
        share = light.balance.canopy, light.balance.canopy_stderr
        assert_agree(share, [scale * each for each in pooled(*theirs)], precision=0.006)
