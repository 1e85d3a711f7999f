"""A tile stands for its own endless repetition."""

import numpy as np
import pytest

import lightcanopy as lc
from support.canopies import (
    BLACK,
    DOWN,
    SKY,
    assert_within_error,
    leaf_cloud,
    read,
    scattered_sensors,
    scene_of,
    sheet,
    soup,
)
from support.stands import (
    MAP,
    METHODS,
    SUN,
    SUN_AND_SKY,
    TILE,
    absorbed_by,
    assert_agree,
    assert_same_paths,
    shares_of,
    stand,
    two_faced,
    written_out,
)

STEP = np.array([1, 0.8, 0])
SQUARE = (-0.5, -0.5, 0.5, 0.5)
SENSORS = scattered_sensors(300)


def sensed(scene, sensors=SENSORS):
    return lc.sense(scene, sensors, SUN_AND_SKY, rays=10)


def wall(x, height=1, half_width=0.5):
    """Its front faces east."""
    a, b, c, d = ((x, y * half_width, z * height) for y, z in ((-1, 0), (1, 0), (1, 1), (-1, 1)))
    return soup([a, b, c, a, c, d])


def repeated(mesh, reach):
    steps = np.arange(-reach, reach + 1)
    shifts = np.reshape(np.meshgrid(steps, steps, 0), (3, -1)).T * STEP
    return soup(mesh.vertices + shifts[:, None])


def assert_alike_path_by_path(one, other, seed):
    """Each sensor reads one path, with the same random numbers in both scenes.

    The paired differences are independent, and nearly all zero. So their mean has a standard error
    a hundred times smaller than that of the light, unless more than the odd path differs.
    """
    spread = scattered_sensors(100_000)
    sensors = lc.Sensors(spread.position * (1, 1, 0.7), normal=spread.normal)
    a, b = (lc.sense(each, sensors, SUN_AND_SKY, rays=1, seed=seed).value for each in (one, other))
    differs = ~np.isclose(a, b, rtol=1e-4, atol=1e-7).all(axis=1, keepdims=True)
    assert differs.mean() < 1e-3
    gaps = np.where(differs, a - b, 0)
    stderr = gaps.std(axis=0, ddof=1) / np.sqrt(len(gaps))
    assert_agree((b.mean(axis=0) + gaps.mean(axis=0), stderr), (b.mean(axis=0), 0), 1e-4)


def test_a_tile_is_its_explicit_repetition():
    """A finite field lets in light at its edge, along any level layer that is free of leaves.

    So these leaves reach the ground, and the sensors lie below the highest of them.
    """
    cloud = soup(leaf_cloud(30, leaf_area_index=1.6).vertices - (0, 0, 0.2))
    tiled = scene_of((cloud, two_faced()), tile=TILE)
    assert_alike_path_by_path(tiled, scene_of((repeated(cloud, 40), two_faced())), seed=0)


@pytest.mark.parametrize("shift", [(0.37, -0.11), (0.5, 0.4), (-31.3, 7.9)])
def test_only_a_tiles_size_matters(shift):
    """The last leaves every triangle and sensor far outside it."""
    assert_same_paths(sensed(stand()), sensed(stand(tile=np.add(TILE, shift * 2))))


def test_triangles_and_sensors_may_each_lie_in_any_tile():
    random, cloud = np.random.default_rng(0), leaf_cloud(200)
    strewn = cloud.vertices + np.repeat(random.integers(-9, 9, (200, 3)) * STEP, 3, axis=0)
    position = SENSORS.position + random.integers(-9, 9, (300, 3)) * STEP
    here, there = scene_of(cloud, tile=TILE), scene_of(soup(strewn), tile=TILE)
    assert_same_paths(sensed(here), sensed(there, lc.Sensors(position, normal=SENSORS.normal)))
    one, other = (lc.absorb(each, SUN_AND_SKY, total_rays=10_000) for each in (here, there))
    assert np.isclose(one.absorbed, other.absorbed, rtol=1e-4).mean() > 0.9


@pytest.mark.parametrize("method", METHODS)
def test_absorbed_light_in_a_shifted_tile_in_map_coordinates(method):
    here = written_out(stand())
    parts = [(lc.Mesh(p.mesh.vertices + MAP, p.mesh.faces), p.material) for p in here.parts]
    tile = np.add(TILE, np.tile(np.add(MAP[:2], (0.3, 0.55)), 2))
    there = scene_of(*parts, tile=tile, ground=here.ground)
    one, other = (
        lc.absorb(scene, SUN_AND_SKY, method=method, total_rays=20_000, seed=seed)
        for seed, scene in enumerate((here, there))
    )
    assert_agree((one.absorbed, one.stderr), (other.absorbed, other.stderr), 0.1)
    assert_agree(shares_of(one.balance), shares_of(other.balance))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("flipped", [False, True])
@pytest.mark.parametrize("height", [0.5, 0])
def test_a_sheet_of_the_tiles_size_is_endless(method, flipped, height):
    """Light bounces between it and the ground. Turning it over swaps its front and back."""
    faces = [(0.15, 0.3), (0.6, 0.1)][:: -1 if flipped else 1]
    leaf = lc.Material(*faces[0], back=lc.Material(*faces[1], transmission="diffuse"))
    scene = scene_of((sheet(height, 0.5, flipped=flipped), leaf), ground=0.5, tile=SQUARE)
    down = 0.3 / (1 - 0.6 * 0.5)
    canopy, ground = 0.55 + 0.3 * 0.5 * down, 0.5 * down
    light = lc.absorb(scene, SUN_AND_SKY, method=method, total_rays=16_000)
    assert_agree((light.absorbed, light.stderr), (canopy, 0))
    assert_agree(shares_of(light.balance), (np.c_[[canopy, ground, 1 - canopy - ground]], 0))
    upper, lower = (light.back, light.front) if flipped else (light.front, light.back)
    np.testing.assert_allclose([upper.mean(), lower.mean()], [1, 0.5 * down], atol=0.015)


def test_no_light_leaks_through_the_seams():
    scene = scene_of((sheet(1, 0.5), BLACK), tile=SQUARE)
    spots = [(0, 0, 0.5), (0.5, 0.5, 0.999), (-0.5, 0.1, 0.5)]
    lights = [SKY, lc.Sun(1, elevation=90, azimuth=0), lc.Sun(1, elevation=45, azimuth=90)]
    assert (read(scene, spots, sky=lights, area=0).value == 0).all()
    assert (lc.absorb(scene, lights, method="lights", total_rays=50_000).balance.ground == 0).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("places", [[0.2], [0.5], [-0.5], [-0.5, 0.5]], ids=str)
def test_black_walls_in_rows(method, places):
    """Inside the tile, on either edge, and on both, where the two coincide and share the light.

    Walls 1 m tall and 1 m apart each see 1 - sqrt(1/2) of the sky (Hottel's crossed strings). A
    sun in the east at 60° lights the front with cot 60°.
    """
    scene = scene_of(*[(wall(x), BLACK) for x in places], ground=0, tile=SQUARE)
    lights = [lc.Sky([1, 0, 0]), lc.Sun([0, 1, 1], elevation=60, azimuth=90)]
    light = lc.absorb(scene, lights, method=method, total_rays=30_000)
    sky, sun = 1 - 0.5**0.5, 3**-0.5
    frame = light.by("part")
    value, error = (frame[[f"absorbed_blue{s}", f"absorbed_red{s}"]] for s in ("", "_stderr"))
    assert_agree(
        (value.to_numpy(), error.to_numpy()), (np.array([2 * sky, sun]) / len(places), 0), 0.03
    )
    assert (light.back[:, 1] == 0).all()
    assert_agree((light.balance.canopy, light.balance.canopy_stderr), ([2 * sky, sun, sun], 0))


@pytest.mark.parametrize("x", [0.2, 0.5, -0.5])
def test_a_wall_on_the_edge_is_crossed_once(x):
    """A beam that runs 2 m east or west on its way down to the sensor passes two walls."""
    scene = scene_of((wall(x, height=2), lc.Material(0, 0.5)), ground=0, tile=SQUARE)
    suns = [lc.Sun(1, elevation=45, azimuth=azimuth) for azimuth in (90, 270)]
    assert_within_error(read(scene, [0, 0.1, 0], sky=suns, rays=100), 2 * 0.5**2)


def test_a_sensor_on_a_wall_is_shaded_by_the_next_copy_of_it():
    scene = scene_of((wall(0.5), BLACK), ground=0, tile=SQUARE)
    light = read(scene, [(0.5, 0, 0.5), (-0.5, 0.5, 0.5)], [(1, 0, 0), (-1, 0, 0)], area=0)
    assert_within_error(light, (1 - 0.5 / np.hypot(0.5, 1)) / 2)


@pytest.mark.parametrize("method", METHODS)
def test_a_triangle_that_spans_many_tiles_shades_itself(method):
    """A black ramp, 5 tiles long: its copies roof the ground, and take exactly all the light."""
    a, b, c, d = (-2.5, -0.5, 0.2), (2.5, -0.5, 1.2), (2.5, 0.5, 1.2), (-2.5, 0.5, 0.2)
    scene = scene_of((soup([a, b, c, a, c, d]), BLACK), ground=0, tile=SQUARE)
    light = lc.absorb(scene, lc.Sun(1, elevation=70, azimuth=200), method=method, total_rays=9000)
    total, error = light.by("part")[["total_par", "total_par_stderr"]].to_numpy().T
    assert_agree((total, error), (1, 0))


@pytest.mark.parametrize("transmission", ["direct", "diffuse"])
def test_white_furnace_in_a_tile(transmission):
    """Sensors, a tile and scattering together: with no absorption, all is as bright as the sky."""
    leaf = lc.Material([0.7, 0.5, 0.4], [0.3, 0.5, 0.6], transmission=transmission)
    scene = scene_of((leaf_cloud(40, leaf_area_index=0.8), leaf), ground=1, tile=TILE)
    light = lc.sense(scene, scattered_sensors(4), SKY, rays=5000)
    assert_agree((light.value, light.stderr), (1, 0))
    for method in METHODS[:2]:
        light = lc.absorb(scene, SKY, method=method, total_rays=15_000)
        np.testing.assert_allclose([light.front.mean(0), light.back.mean(0)], 1, atol=0.05)
        np.testing.assert_allclose(light.absorbed, 0, atol=1e-12)
        np.testing.assert_allclose(light.balance.escaped, 1)


def test_an_empty_tile_is_bare_ground():
    scene = lc.Scene(tile=TILE, ground=0.3)
    assert_within_error(read(scene, [[5, 5, 0], [0, 0, 9]], DOWN, sky=SUN), 0.3)
    assert_agree(
        shares_of(lc.absorb(scene, SUN, total_rays=999).balance), (np.c_[[0, 0.7, 0.3]], 0)
    )


@pytest.mark.parametrize("method", METHODS)
def test_copies_of_one_triangle_that_coincide_each_get_their_share(method):
    """A floor of 3 x 3 tiles lies nine deep, so a leaf that lies on it is one of ten surfaces."""
    scene = scene_of((sheet(1, 1.5), BLACK), (sheet(1, 0.3), BLACK), ground=0, tile=SQUARE)
    value, error = absorbed_by(
        lc.absorb(scene, SUN_AND_SKY, method=method, total_rays=20_000), "part"
    )
    assert_agree((value, error), (np.c_[[(1 - 0.36 / 10) / 9, 1 / 10]], 0), 0.03)
