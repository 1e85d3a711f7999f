"""What surfaces absorb, where a formula says so, and where other simulators have gone wrong."""

import numpy as np
import pytest

import lightcanopy as lc
from support.canopies import BLACK, SKY, closed_box, leaf_cloud, scene_of, sheet, soup, unit
from support.stands import (
    MAP,
    METHODS,
    SUN,
    SUN_AND_SKY,
    TILE,
    absorbed_by,
    assert_agree,
    mixture,
    shares_of,
    stand,
)

SQUARE = (-0.5, -0.5, 0.5, 0.5)
OVERHEAD = lc.Sun(1, elevation=90, azimuth=0)


def roof(height=1):
    """It fills the tile SQUARE."""
    return sheet(height, 0.5)


@pytest.mark.parametrize(
    "offset", [np.zeros(3), np.array([40, -70, 3]), MAP + np.array([0, 0, 1830.4])]
)
def test_a_lone_leaf_in_the_sun_follows_the_cosine_and_never_hits_itself(offset):
    random, leaf = np.random.default_rng(2), lc.Material(0.2, 0.3, back=lc.Material(0.6, 0.1))
    up, around = np.radians([SUN.elevation, SUN.azimuth])
    beam = np.array([np.sin(around) / np.tan(up), np.cos(around) / np.tan(up), 1])
    for corners in random.uniform(-0.05, 0.05, (20, 3, 3)):
        cosine = unit(np.cross(corners[1] - corners[0], corners[2] - corners[0])) @ beam
        front, back = max(cosine, 0), max(-cosine, 0)
        light = lc.absorb(
            scene_of((soup(corners + offset), leaf), ground=None), SUN, total_rays=400
        )
        found = light.front[0, 0], light.back[0, 0], light.absorbed[0, 0]
        np.testing.assert_allclose(found, (front, back, 0.5 * front + 0.3 * back), atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("r", "t"), [(0, 0), (0.3, 0.3), (0.5, 0.5), (0, 1), (1, 0)])
def test_edge_cases_of_optics_give_the_right_number(method, r, t):
    scene = scene_of((roof(), lc.Material(r, t)), tile=SQUARE)
    light = lc.absorb(scene, SUN_AND_SKY, method=method, total_rays=8000)
    down = t / (1 - 0.2 * r)
    canopy = (1 - r - t) * (1 + 0.2 * down)
    assert_agree((light.absorbed, light.stderr), (canopy, 0))
    shares = np.c_[[canopy, 0.8 * down, r + 0.2 * down * t]]
    assert_agree(shares_of(light.balance), (shares, 0))


@pytest.mark.parametrize("method", METHODS)
def test_rows_are_per_square_metre_and_totals_are_not(method):
    scene = scene_of((sheet(1, 3), lc.Material(0.25)), bands=["par", "red"], tile=(-3, -3, 3, 3))
    light = lc.absorb(scene, lc.Sky(lc.daylight(400)), method=method, total_rays=2000)
    whole = light.by("part").iloc[0]
    assert list(light.area) == [18, 18]
    assert list(whole[["area", "absorbed_par", "total_par"]]) == pytest.approx(
        [36, 300, 10_800], rel=0.01
    )
    assert light.balance.canopy == pytest.approx([0.75, 0.75])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("count", [2, 5])
def test_coincident_triangles_share_the_light(method, count):
    """And together they transmit as one leaf does."""
    leaf = lc.Material(0.2, 0.3)
    sheets = [(sheet(1, 0.5, flipped=index % 2), leaf) for index in range(count)]
    scene = scene_of(*sheets, ground=0.5, tile=SQUARE)
    light = lc.absorb(scene, SUN_AND_SKY, method=method, total_rays=20_000)
    expected = 0.5 * (1 + 0.5 * 0.3 / (1 - 0.5 * 0.2)) / count
    assert_agree(absorbed_by(light, "part"), (expected, 0))


@pytest.mark.parametrize("method", ["surfaces", "both"])
@pytest.mark.parametrize("half_width", [0.01, 5e-4])
def test_a_tiny_leaf_in_a_100_m_scene_is_lit(method, half_width):
    """By area it would get none of the rays."""
    floor, leaf = sheet(0.01, 50), sheet(0.5, half_width, centre=(49, -49))
    corners = np.r_[floor.vertices[floor.faces], leaf.vertices[leaf.faces]]
    mesh = lc.Mesh(soup(corners).vertices, soup(corners).faces, organ=["floor"] * 2 + ["leaf"] * 2)
    scene = scene_of((mesh, lc.Material(0.3)), ground=None, tile=(-50, -50, 50, 50))
    light = lc.absorb(scene, SUN_AND_SKY, method=method, total_rays=10_000)
    value, error = absorbed_by(light, "organ")
    assert_agree((value[1], error[1]), (0.7 * (1 + 0.3), 1e-4))  # but for its own shadow


@pytest.mark.parametrize("method", METHODS)
def test_a_deeply_shaded_leaf_gets_its_faint_light(method):
    """Under five leaves that each pass a share straight on."""
    transmittance = np.array([0.2, 0.25, 0.3])
    layers = [(roof(1 + 0.1 * layer), lc.Material(0, transmittance)) for layer in range(5)]
    scene = scene_of((roof(0.5), BLACK), *layers, ground=0, tile=SQUARE)
    value, error = absorbed_by(lc.absorb(scene, SUN, method=method, total_rays=60_000), "part")
    assert_agree((value[0], error[0]), (transmittance**5, 0), 0.08)


def test_a_leaf_in_a_sealed_box_and_one_under_the_ground_get_nothing():
    scene = scene_of((closed_box(), BLACK), sheet(1.5, 0.1, (1.5, 1.5)), tile=(0, 0, 3, 3))
    with pytest.warns(lc.LightCanopyWarning, match="below the ground"):
        scene.add(sheet(-0.1, 0.1))
    light = lc.absorb(scene, SUN_AND_SKY, total_rays=20_000)
    assert (light.absorbed[12:] == 0).all()


@pytest.mark.parametrize("method", METHODS)
def test_a_sun_at_half_a_degree_in_a_narrow_tile(method):
    """A ray crosses 570 tiles. Black slats, far apart, each take 0.4 of what reaches them."""
    a, b, c, d = np.array([(0, 0, 0), (0.008, 0, 0), (0.008, 0.02, 0), (0, 0.02, 0)])
    slat = np.array([a, b, c, a, c, d])
    scene = lc.Scene(bands=["par"], ground=0, tile=(0, 0, 0.02, 0.02))
    scene.add(soup(slat), BLACK, at=[(0, 0, 0.1), (0, 0, 0.2)])
    # Between the two it runs 572.5 tiles in x, which puts the lower one clear of the shadow.
    azimuth = np.degrees(np.arcsin(572.5 * 0.02 * np.tan(np.radians(0.5)) / 0.1))
    light = lc.absorb(
        scene, lc.Sun(1, elevation=0.5, azimuth=azimuth), method=method, total_rays=4000
    )
    assert_agree((light.absorbed, light.stderr), (1, 0), 0.05)
    assert_agree(shares_of(light.balance), (np.c_[[0.8, 0.2, 0]], 0))


@pytest.mark.parametrize("azimuth", [90, 33])
def test_a_sun_at_a_thousandth_of_a_degree_still_meets_a_level_leaf(azimuth):
    """The leaf covers a quarter of the tile. Below this, single precision begins to blur it."""
    scene = scene_of((sheet(1, 0.25), BLACK), ground=0, tile=SQUARE)
    sun = lc.Sun(1, elevation=1e-3, azimuth=azimuth)
    balance = lc.absorb(scene, sun, method="lights", total_rays=20_000).balance
    assert_agree(shares_of(balance), (np.c_[[0.25, 0.75, 0]], 0))


@pytest.mark.parametrize("azimuth", [90, 33])
def test_a_ray_ends_however_low_the_sun(azimuth):
    scene = scene_of((sheet(1, 0.1), BLACK), (sheet(0.5, 0.1), BLACK), ground=0, tile=SQUARE)
    light = lc.absorb(scene, lc.Sun(1, elevation=0.001, azimuth=azimuth), total_rays=8)
    assert np.isfinite(light.absorbed).all()
    assert light.balance.canopy + light.balance.ground == pytest.approx([1, 1, 1])


@pytest.mark.parametrize("azimuth", [0, 90, 180, 270])
@pytest.mark.parametrize("elevation", [45, 90])
def test_beams_along_an_axis_that_start_on_the_planes_of_boxes(true_instances, elevation, azimuth):
    """Sensors under the edges and corners of squares that together roof the tile."""
    quarters = soup(
        [
            sheet(1, 0.125, (x, y)).vertices[sheet(0).faces]
            for x in (0.125, 0.375)
            for y in (0.125, 0.375)
        ]
    )
    scene = lc.Scene(ground=0, tile=(0, 0, 1, 1))
    scene.add(quarters, lc.Material(0, 0.5), at=[(x, y, 0) for x in (0, 0.5) for y in (0, 0.5)])
    spots = np.reshape(np.meshgrid(np.arange(9) / 8, np.arange(9) / 8, 0.5), (3, -1)).T
    sun = lc.Sun(1, elevation=elevation, azimuth=azimuth)
    np.testing.assert_allclose(lc.sense(scene, lc.Sensors(spots, area=0), sun).value, 0.5)


@pytest.mark.parametrize("method", METHODS)
def test_fewer_rays_than_triangles_give_the_right_total(method):
    """Black leaves take what the gaps do not let through to a sensor on the ground."""
    scene = scene_of((leaf_cloud(20_000, 1.5), BLACK), ground=0, tile=SQUARE)
    light = lc.absorb(scene, SUN_AND_SKY, method=method, total_rays=8000)
    gaps = lc.sense(scene, lc.Sensors([0, 0, 0], area=1), SUN_AND_SKY, rays=20_000)
    value, error = absorbed_by(light, "part")
    assert_agree((1.5 * value, 1.5 * error), (1 - gaps.value, gaps.stderr), 0.03)
    missed = light.rays == 0
    assert missed.mean() > 0.5
    assert (light.stderr[missed] == 1).all()


@pytest.mark.parametrize("method", METHODS)
def test_totals_without_rows_are_those_of_the_rows(method, request):
    options = {"method": method, "total_rays": 10_000}
    with_rows = lc.absorb(mixture(), SUN_AND_SKY, **options)
    request.getfixturevalue("totals_only")
    without = lc.absorb(mixture(), SUN_AND_SKY, **options)
    for keys in (["plant"], ["material", "organ"]):
        np.testing.assert_allclose(absorbed_by(without, *keys), absorbed_by(with_rows, *keys), 0.02)
    np.testing.assert_allclose(shares_of(without.balance), shares_of(with_rows.balance), 0.02)
    assert np.isclose(without.absorbed, with_rows.absorbed, rtol=1e-4).mean() > 0.9


def test_scenes_a_b_a_give_one_answer_for_a(true_instances):
    a, b = stand(), mixture(np.multiply(TILE, 2))
    first, _, again = (lc.absorb(scene, OVERHEAD, total_rays=2000) for scene in (a, b, a))
    np.testing.assert_array_equal(first.absorbed, again.absorbed)
    assert (first.absorbed != lc.absorb(a, SKY, total_rays=2000).absorbed).any()
