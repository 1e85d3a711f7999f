"""A ray meets every surface once, wherever the CPU cuts it into intervals."""

import numpy as np
import pytest

import lightcanopy as lc
from lightcanopy.engine.backends import cpu
from lightcanopy_kernels.traversal.intervals import IntervalPolicy
from support.backends import use
from support.canopies import BLACK, leaf_cloud, scattered_sensors, scene_of, sheet, soup

OVERHEAD = lc.Sun(1, elevation=90, azimuth=0)


@pytest.fixture(params=["cpu", "embree"], autouse=True)
def backend(request, monkeypatch):
    return use(request.param, monkeypatch)


@pytest.fixture
def stride(monkeypatch):
    def choose(length):
        monkeypatch.setattr(cpu, "interval_policy", lambda _: IntervalPolicy(length, length, 100.0))

    return choose


@pytest.mark.parametrize("length", [0.003, 0.1, 50.0])
@pytest.mark.parametrize("tile", [None, (-0.3, -0.2, 0.3, 0.2)])
def test_a_stack_of_doubled_sheets_counts_each_once(stride, tile, length):
    """Far more sheets than a ray has room for, under a sun that crosses many tiles."""
    heights = np.random.default_rng(0).uniform(0.1, 1, 60)
    sheets = [sheet(z, 0.31 if tile else 9, flipped=flip) for z in heights for flip in (0, 1)]
    stack = soup([each.vertices[each.faces] for each in sheets])
    scene = scene_of((stack, lc.Material(0, 0.97)), tile=tile, ground=None)
    stride(length)
    sensors = lc.Sensors(np.random.default_rng(1).uniform(0, 0.1, (50, 3)))
    light = lc.sense(scene, sensors, lc.Sun(1, elevation=15, azimuth=33), rays=4)
    np.testing.assert_allclose(light.value, 0.97**60, rtol=1e-6)


def test_coincident_sheets_on_either_side_of_an_intervals_end_share_the_light(stride):
    red, blue = (lc.Material(0, colour) for colour in ([0, 1, 0], [1, 0, 0]))
    scene = scene_of(
        (sheet(1, 2), red), (sheet(1 + 2**-23, 2), blue), (sheet(0.01, 2, (9, 0)), red)
    )
    sensor = lc.Sensors([0.1, 0.2, 0.5], area=0)
    stride(0.5 + 2**-24)
    light = lc.sense(scene, sensor, OVERHEAD, rays=4000)
    np.testing.assert_allclose(light.value[0, :2], 0.5, atol=4 * 0.5 / np.sqrt(4000))


@pytest.mark.parametrize("tile", [None, (-0.5, -0.5, 0.5, 0.5)])
def test_the_length_of_an_interval_changes_no_bit(stride, true_instances, tile):
    """It follows all the rays of a task, but a reading must not depend on other sensors."""
    scene = scene_of(leaf_cloud(2000, leaf_area_index=8), tile=tile)
    scene.add(leaf_cloud(300, seed=1), at=[(0, 0, 0.3), (0.2, 0.1, 0)])
    lights, readings = [lc.Sky(1), lc.Sun(1, elevation=20, azimuth=70)], []
    for length in (0.01, 0.3, 50.0):
        stride(length)
        readings.append(lc.sense(scene, scattered_sensors(60), lights).value)
    np.testing.assert_array_equal(readings[0], readings[1])
    np.testing.assert_array_equal(readings[0], readings[2])


def test_nor_do_surfaces_that_only_nearly_coincide_make_it_matter(stride):
    """Of three such copies, the middle one may coincide with two that do not with each other."""
    cloud, random = leaf_cloud(2000), np.random.default_rng(0)
    copies = [cloud.vertices + random.normal(0, 1e-7, cloud.vertices.shape) for _ in range(3)]
    scene, readings = scene_of(*(lc.Mesh(each, cloud.faces) for each in copies)), []
    for length in (0.01, 50.0):
        stride(length)
        readings.append(lc.sense(scene, scattered_sensors(60), lc.Sky(1)).value)
    np.testing.assert_array_equal(*readings)


def test_more_nearly_coincident_surfaces_than_a_ray_holds_shade_as_one():
    cloud, random = leaf_cloud(600), np.random.default_rng(0)
    copies = [cloud.vertices + random.normal(0, 1e-7, cloud.vertices.shape) for _ in range(20)]
    many = scene_of(*((lc.Mesh(each, cloud.faces), BLACK) for each in copies), ground=0)
    one, sensors = scene_of((cloud, BLACK), ground=0), scattered_sensors(300)
    readings = [lc.sense(scene, sensors, lc.Sky(1)).value for scene in (many, one)]
    np.testing.assert_allclose(*readings, atol=1.01 / 160)  # one line may graze an edge


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("gap", [0, 2**-24, 2**-23])
def test_sheets_within_rounding_of_each_other_share_the_light_of_one(axis, gap):
    """Their cells differ, so that they lie in different boxes of the tree."""

    def wall(cells, height):
        steps = (np.arange(cells) + 0.5) / cells
        squares = [sheet(height, 0.5 / cells, (x, y)) for x in steps for y in steps]
        return soup(np.roll([each.vertices[each.faces] for each in squares], axis, axis=-1)), BLACK

    scene = scene_of(wall(30, 0.5), wall(23, 0.5 + gap), ground=None)
    sun = lc.Sun(1, elevation=30, azimuth=45)
    light = lc.absorb(scene, sun, total_rays=20_000, method="surfaces")
    facing = 1 if axis == 0 else np.sqrt(0.5) / np.tan(np.radians(30))
    assert light.area @ light.par == pytest.approx(facing, rel=1e-3)
