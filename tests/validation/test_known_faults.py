"""Faults that canopy simulators are known to have had. Those of the BVH are in tests/kernels."""

import numpy as np
import pytest

import lightcanopy as lc
from support.canopies import (
    BLACK,
    DOWN,
    SKY,
    assert_within_error,
    closed_box,
    leaf_cloud,
    read,
    scattered_sensors,
    scene_of,
    sheet,
    soup,
    unit,
)

MAP = np.array([654_321.7, 5_432_109.3, 0])
PLACES = [np.zeros(3), np.array([40, -70, 3]), MAP, MAP + np.array([0, 0, 1830.4])]


def tilted_leaves(offset):
    """Lone triangles, tilted at random: corners, normal, and ten points on each."""
    random = np.random.default_rng(2)
    for _ in range(20):
        corners = random.uniform(-0.05, 0.05, (3, 3)) + np.array([0, 0, 1]) + offset
        normal = unit(np.cross(corners[1] - corners[0], corners[2] - corners[0]))
        yield corners, normal, random.dirichlet([20] * 3, 10) @ (corners - offset) + offset


@pytest.mark.parametrize("offset", PLACES)
def test_a_sensor_on_a_leaf_is_not_shaded_by_it(offset):
    """Whichever way it faces, though half of its square is then under the leaf."""
    for corners, normal, spots in tilted_leaves(offset):
        scene = scene_of((soup(corners), BLACK), ground=None)
        bare = lc.Scene(ground=None)
        for facing in (normal, -normal, (0, 0, 1)):
            shaded, free = (read(each, spots, facing, rays=50).value for each in (scene, bare))
            np.testing.assert_array_equal(shaded, free)


def test_a_sensor_stays_on_its_leaf_when_written_with_six_decimals():
    for corners, normal, spots in tilted_leaves(0):
        normal = normal * np.sign(normal[2])
        scene = scene_of((soup(corners), BLACK), ground=None)
        exact, rounded = (
            read(scene, each, normal, area=0, rays=50) for each in (spots, spots.round(6))
        )
        np.testing.assert_array_equal(rounded.value, exact.value)


def test_a_wall_shades_a_sensor_that_is_only_in_its_plane():
    """An endless wall from 0.2 to 2 m up hides half the difference of the sines of its edges."""
    wall = soup(
        [(-1e4, 0, 0.2), (1e4, 0, 0.2), (1e4, 0, 2), (-1e4, 0, 0.2), (1e4, 0, 2), (-1e4, 0, 2)]
    )
    offset = (np.arange(1000) + 0.5) / 2000
    hidden = (offset / np.hypot(offset, 0.2) - offset / np.hypot(offset, 2)).mean() / 2
    assert_within_error(read(scene_of((wall, BLACK), ground=0), [0, 0, 0], area=1), 1 - hidden)


def test_a_sensor_on_a_shared_edge_or_corner_is_not_shaded():
    scene = scene_of((sheet(0.3, 1), BLACK), ground=0)
    assert_within_error(read(scene, [[0, 0, 0.3], [0.1, 0.1, 0.3], [1, 1, 0.3]]), 1)


@pytest.mark.parametrize("offset", PLACES)
def test_a_ray_does_not_hit_the_triangle_that_it_left(offset):
    """A second hit would square the transmittance, or darken the reflection."""
    leaf = lc.Material([0.5, 0, 0], [0, 0.5, 0.25])
    for corners, normal, spots in tilted_leaves(offset):
        normal = normal * np.sign(normal[2])
        scene = scene_of((soup(corners), leaf), (soup(corners[::-1]), leaf), ground=None)
        through = read(scene, spots - 1e-4 * normal, normal, exponent=1e9, area=0, rays=20)
        np.testing.assert_allclose(through.value[:, 1:], np.tile([0.5, 0.25], (10, 1)))
        back = read(scene, spots[0] + 1e-4 * normal, -normal, exponent=1e9, area=0, rays=20_000)
        assert abs(back.value[0, 0] - 0.5 * (1 + normal[2]) / 2) <= 4 * back.stderr[0, 0] + 1e-4


def test_map_coordinates_lose_no_accuracy():
    """The same random numbers meet the same leaves, but for the rare ray that grazes an edge."""
    cloud, sensors = leaf_cloud(20_000, side=0.5), scattered_sensors(500)
    here = lc.sense(scene_of(cloud), sensors, SKY)
    moved = lc.Sensors(sensors.position + MAP, normal=sensors.normal)
    there = lc.sense(scene_of(lc.Mesh(cloud.vertices + MAP, cloud.faces)), moved, SKY)
    assert np.isclose(here.value, there.value).all(axis=1).mean() > 0.98


@pytest.mark.parametrize("corner", [0, 50])
def test_a_2_cm_leaf_in_a_100_m_scene_is_lit_and_casts_shade(corner):
    leaf = sheet(0.5, 0.01, centre=(corner, corner))
    scene = scene_of(
        (sheet(0.01, 50.5), BLACK), leaf_cloud(500, side=0.3, seed=corner), ground=None
    )
    scene.parts[1].mesh.vertices[:] -= (50, 50, 0)
    scene.add(leaf)
    close = {"exponent": 1000, "area": 0}
    above = read(scene, [corner, corner, 0.501], DOWN, **close)
    np.testing.assert_allclose(above.value[0], [0.055, 0.053, 0.426], rtol=1e-3)
    assert_within_error(read(scene, [corner, corner, 0.499], **close), [0.005, 0.020, 0.405])


def test_a_vast_floor_does_not_blur_a_small_plant():
    cloud, sensors = leaf_cloud(5000), scattered_sensors(300)
    on_ground = lc.sense(scene_of(cloud, ground=0.3), sensors, SKY)
    floor = (sheet(0, 1e6, centre=(9e5, 9e5)), lc.Material(0.3))
    on_floor = lc.sense(scene_of(cloud, floor, ground=None), sensors, SKY)
    assert np.isclose(on_ground.value, on_floor.value).all(axis=1).mean() > 0.98


@pytest.mark.parametrize(("r", "t"), [(0, 0), (0.3, 0.3), (0.5, 0.5), (0, 1), (1, 0)])
def test_edge_cases_of_optics_give_the_right_number(r, t):
    scene = scene_of((sheet(1), lc.Material(r, t)))
    assert_within_error(read(scene, [0, 0, 0.5]), t / (1 - 0.2 * r))


def test_every_path_ends_in_a_sealed_box_that_absorbs_nothing():
    """A bounce within rounding of a corner gets out, so a rare path of hundreds does find light."""
    scene = scene_of((closed_box(), lc.Material(1)), ground=1)
    light = read(scene, np.tile([1.4, 1.5, 1.6], (2000, 1)), rays=1)
    assert np.isfinite(light.value).all()
    assert np.mean(light.value > 0) < 0.005


def test_scattered_light_leaks_through_corners_only_by_rounding():
    """Planes here are 2**-22 * 2 m thick, so a few millionths of each wall lie within another."""
    light = read(scene_of((closed_box(), lc.Material(0.5))), [1.4, 1.5, 1.6], rays=2_000_000)
    assert light.value.max() < 1e-5


def test_a_sealed_box_lets_no_direct_light_in():
    scene = scene_of((closed_box(), BLACK))
    light = read(scene, [1.4, 1.5, 1.6], rays=500_000, exponent=0)
    assert (light.value == 0).all()
    assert np.isnan(light.r_fr).all()


def test_triangles_of_no_area_change_nothing():
    cloud, sensors = leaf_cloud(300), scattered_sensors(50)
    points = np.repeat(sensors.position, 3, axis=0)
    lines = sensors.position[:, None] + np.array([0.1, 0.2, 0.4])[:, None] * [0, 0, 1]
    plain = lc.sense(scene_of(cloud), sensors, SKY)
    littered = lc.sense(scene_of(soup(points), cloud, soup(lines)), sensors, SKY)
    np.testing.assert_array_equal(littered.value, plain.value)


@pytest.mark.parametrize("parts", [[], [lc.Mesh([], [])], [soup(np.zeros((3000, 3)))]])
def test_a_scene_with_no_area_is_open_sky(parts):
    assert_within_error(read(scene_of(*parts), [0, 0, 0]), 1)


def test_no_sensors_give_no_rows():
    light = lc.sense(scene_of(sheet(1)), lc.Sensors([]), SKY)
    assert light.value.shape == light.stderr.shape == (0, 3)
    assert len(light.to_frame()) == 0


@pytest.mark.parametrize("count", [2, 40])
def test_coincident_triangles_share_the_light(count):
    """Though their corners come in another order, so that their roundings differ."""
    corners = np.array([(-3, -2, 0.4), (3.1, -2.2, 1.7), (0.2, 4, 1.1)])
    materials = [lc.Material(0, np.eye(3)[min(index, 2)]) for index in range(count)]
    copies = [(soup(np.roll(corners, index, axis=0)), each) for index, each in enumerate(materials)]
    light = read(scene_of(*copies, ground=0), [0, 0, 0.5], exponent=1000)
    assert_within_error(light, np.array([1, 1, count - 2]) / count)


def test_scenes_a_b_a_give_one_answer_for_a():
    sensors = scattered_sensors(40)
    a, b = scene_of(leaf_cloud(500)), scene_of((leaf_cloud(900, seed=4), BLACK), ground=0.7)
    first, other, again = (lc.sense(scene, sensors, SKY).value for scene in (a, b, a))
    np.testing.assert_array_equal(first, again)
    assert (first != other).any()


def test_a_reading_is_per_square_metre_whatever_the_sensors_area():
    assert_within_error(read(lc.Scene(), [0, 0, 1], area=[0, 2e-6, 4], sky=lc.Sky(300)), 300)


def test_overlapping_bands_are_not_summed():
    light = read(lc.Scene(bands=["par", "blue", "red"]), [0, 0, 1], sky=lc.Sky(lc.daylight(400)))
    assert light.par == pytest.approx([400])
