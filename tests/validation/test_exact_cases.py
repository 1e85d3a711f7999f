"""Scenes whose light follows from a formula."""

import numpy as np
import pytest

import lightcanopy as lc
from support.canopies import (
    BLACK,
    DOWN,
    SKY,
    UP,
    assert_within_error,
    disc,
    leaf_cloud,
    read,
    scattered_sensors,
    scene_of,
    sheet,
)


@pytest.mark.parametrize("exponent", [0, 0.5, 1, 20, 1e6])
def test_open_sky_reads_its_irradiance_at_any_exponent(exponent):
    light = read(lc.Scene(), [0, 0, 1], exponent=exponent, sky=lc.Sky(lc.daylight(500, 1.15)))
    assert_within_error(light, [500, 500, 500 / 1.15])


@pytest.mark.parametrize("height", [0, 1e-3, 30])
def test_downward_sensor_reads_the_albedo(height):
    assert_within_error(read(lc.Scene(), [0, 0, height], DOWN), 0.2)
    assert_within_error(read(lc.Scene(ground=[0, 0.1, 1]), [0, 0, height], DOWN), [0, 0.1, 1])


def test_no_light_comes_from_below_without_a_ground():
    assert_within_error(read(lc.Scene(ground=None), [0, 0, -3], DOWN), 0)


@pytest.mark.parametrize("tilt", [30, 90, 135])
@pytest.mark.parametrize("albedo", [0, 0.2])
@pytest.mark.parametrize("height", [0, 1])
def test_tilted_sensor_sees_sky_and_ground_by_their_view_factors(tilt, albedo, height):
    sine, cosine = np.sin(np.radians(tilt)), np.cos(np.radians(tilt))
    light = read(lc.Scene(ground=albedo), [0, 0, height], (0.6 * sine, 0.8 * sine, cosine))
    assert_within_error(light, (1 + cosine) / 2 + albedo * (1 - cosine) / 2)


@pytest.mark.parametrize("gap", [1e-6, 1e-3, 0.5])
def test_under_one_clover_leaf(gap):
    light = read(scene_of(sheet(1), ground=None), [0.3, 0.1, 1 - gap])
    assert_within_error(light, [0.005, 0.020, 0.405])


def test_over_one_clover_leaf():
    light = read(scene_of(sheet(1), ground=None), [0.3, 0.1, 1.01], DOWN)
    assert_within_error(light, [0.055, 0.053, 0.426])


@pytest.mark.parametrize("transmission", ["direct", "diffuse"])
@pytest.mark.parametrize("flipped", [False, True])
@pytest.mark.parametrize("height", [0.5, 0])
def test_two_faced_leaf_over_the_ground(transmission, flipped, height):
    """Light bounces between leaf and ground, a geometric series in r_lower * albedo."""
    (r_upper, t_upper), (r_lower, t_lower), albedo = (0.15, 0.3), (0.8, 0.1), 0.6
    faces = [(r_upper, t_upper), (r_lower, t_lower)][:: -1 if flipped else 1]
    back = lc.Material(*faces[1], transmission=transmission)
    leaf = lc.Material(*faces[0], transmission=transmission, back=back)
    scene = scene_of((sheet(height, flipped=flipped), leaf), ground=albedo)
    below = t_upper / (1 - r_lower * albedo)
    assert_within_error(read(scene, [0, 0, 0.6], DOWN), r_upper + below * albedo * t_lower)
    if height:
        assert_within_error(read(scene, [0, 0, 0.2]), below)
        scene.ground = None
        assert_within_error(read(scene, [0, 0, 0.2]), t_upper)


def test_a_deep_stack_has_no_depth_limit():
    """Forty layers that do not absorb pass t / (t + 40 r), by Stokes's pile of plates."""
    glass = lc.Material(0.3, 0.7, transmission="diffuse")
    scene = scene_of(*[(sheet(1 + 0.01 * layer), glass) for layer in range(40)], ground=0)
    assert_within_error(read(scene, [0, 0, 0.5], rays=100_000), 0.7 / (0.7 + 40 * 0.3))


def test_roulette_keeps_faint_light():
    scene = scene_of(*[(sheet(1 + layer), lc.Material(0, [0.3, 0.5, 0.6])) for layer in range(5)])
    assert_within_error(read(scene, [0, 0, 0.5], rays=100_000), np.array([0.3, 0.5, 0.6]) ** 5)


@pytest.mark.parametrize("exponent", [0, 1, 20])
def test_sensor_response_is_a_power_of_the_cosine(exponent):
    """A black disc of half-angle a overhead leaves cos(a) ** (n + 1)."""
    light = read(scene_of((disc(1, 0.3), BLACK), ground=0), [0, 0, 0], exponent=exponent, area=0)
    assert_within_error(light, np.cos(np.arctan(0.3)) ** (exponent + 1))


@pytest.mark.parametrize(("upper", "lower"), [("direct", "diffuse"), ("diffuse", "direct")])
def test_the_lit_face_decides_how_light_is_transmitted(upper, lower):
    """A narrow view through a leaf at a black disc 45° wide: dark, unless the leaf diffuses."""
    leaf = lc.Material(0, 0.4, transmission=upper, back=lc.Material(0, 0.2, transmission=lower))
    scene = scene_of((sheet(1), leaf), (disc(2, 1), BLACK), ground=0)
    light = read(scene, [0, 0, 0.999], exponent=1000, area=0)
    assert_within_error(light, 0.4 * 0.5 if upper == "diffuse" else 0)


def test_a_sensor_averages_over_its_square():
    """A black plate just above covers a quarter of the width of a 1 m² sensor."""
    scene = scene_of((sheet(1 + 1e-6, 10, centre=(10.25, 0)), BLACK), ground=0)
    assert_within_error(read(scene, [0, 0, 1], area=1), 0.75)
    assert_within_error(read(scene, [0, 0, 1], area=0), 1)


@pytest.mark.parametrize("transmission", ["direct", "diffuse"])
def test_white_furnace(transmission):
    """Where nothing absorbs, radiance is the sky's in every place and direction."""
    reflectance = np.array([1, 0.5, 0.2])
    leaf = lc.Material(reflectance, 1 - reflectance, transmission=transmission)
    scene = scene_of((leaf_cloud(2000, leaf_area_index=1.5), leaf), ground=1)
    sensors = scattered_sensors(12, exponent=[1, 20, 0] * 4)
    assert_within_error(lc.sense(scene, sensors, SKY, rays=100_000), 1)


# de Wit's densities of leaf inclination, and G at a zenith angle by quadrature of each.
INCLINATIONS = {
    "spherical": (np.sin, {0: 0.5, 60: 0.5}),
    "planophile": (lambda angle: 1 + np.cos(2 * angle), {0: 0.84883, 60: 0.47288}),
    "erectophile": (lambda angle: 1 - np.cos(2 * angle), {0: 0.42441, 60: 0.50876}),
}


@pytest.mark.parametrize("kind", INCLINATIONS)
def test_gap_fraction_follows_beers_law(kind):
    density, projections = INCLINATIONS[kind]
    random, count = np.random.default_rng(5), 400_000
    angles = (np.arange(9000) + 0.5) * np.pi / 18000
    tilt = random.choice(angles, count, p=density(angles) / density(angles).sum())
    turn = random.uniform(0, 2 * np.pi, count)
    normals = np.c_[np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn), np.cos(tilt)]
    scene = scene_of((leaf_cloud(count, 1.5, side=8, normals=normals), BLACK), ground=0)
    # Each ray has a place of its own, far apart for the leaves' size, so the count is binomial.
    grid = np.meshgrid(np.linspace(-3.5, 1.5, 120), np.linspace(-3.5, 3.5, 160), 0.1)
    position = np.reshape(grid, (3, -1)).T
    for zenith, projection in projections.items():
        sine, cosine = np.sin(np.radians(zenith)), np.cos(np.radians(zenith))
        gaps = read(scene, position, (sine, 0, cosine), rays=1, exponent=1e9).value[:, 0]
        expected = np.exp(-projection * 1.5 / cosine)
        assert abs(gaps.mean() - expected) < 4 * np.sqrt(expected * (1 - expected) / len(gaps))


def test_any_number_of_bands():
    transmittance = np.linspace(0, 0.5, 50)
    bands = [f"nm{400 + 8 * index}" for index in range(50)]
    scene = scene_of((sheet(1), lc.Material(0.4, transmittance)), bands=bands, ground=0.5)
    assert_within_error(read(scene, [0, 0, 0.5], UP), transmittance / (1 - 0.4 * 0.5))
