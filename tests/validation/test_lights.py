"""Suns and skies, against formulas and against quadrature of the published models."""

import numpy as np
import pytest

import lightcanopy as lc
from support.canopies import (
    BLACK,
    DOWN,
    assert_within_error,
    disc,
    read,
    scene_of,
    sheet,
    soup,
    unit,
)
from support.stands import SUN, assert_agree

NORMALS = unit(np.array([(0, 0, 1), (1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (2, -1, 2.0)]))


def towards(elevation, azimuth):
    up, around = np.broadcast_arrays(np.radians(elevation), np.radians(azimuth))
    east, north = np.cos(up) * np.sin(around), np.cos(up) * np.cos(around)
    return np.stack([east, north, np.sin(up)], axis=-1)


def beam_reading(normals, elevation, azimuth, exponent=1):
    """For an irradiance of 1 on level ground."""
    beam = towards(elevation, azimuth)
    return (exponent + 1) / 2 * np.maximum(normals @ beam, 0) ** exponent / beam[2]


@pytest.mark.parametrize(("azimuth", "lit"), [(0, 3), (90, 1), (180, 4), (270, 2), (-90, 2)])
def test_azimuth_runs_clockwise_from_north(azimuth, lit):
    sun = lc.Sun(100, elevation=45, azimuth=azimuth)
    light = read(lc.Scene(ground=0), [0, 0, 1], NORMALS[:5], sky=sun, rays=2)
    np.testing.assert_allclose(light.par, 100 * np.isin(range(5), (0, lit)), atol=1e-6)


@pytest.mark.parametrize("exponent", [0.5, 1, 20])
@pytest.mark.parametrize("elevation", [0.5, 35, 90])
def test_sun_on_tilted_sensors(exponent, elevation):
    sun = lc.Sun(1, elevation=elevation, azimuth=125)
    light = read(lc.Scene(ground=0), [0, 0, 1], NORMALS, sky=sun, exponent=exponent, rays=3)
    assert_within_error(light, beam_reading(NORMALS, elevation, 125, exponent)[:, None])


def test_a_tilted_sensor_also_sees_the_sunlit_ground():
    expected = beam_reading(NORMALS, 40, 115) + 0.3 * (1 - NORMALS[:, 2]) / 2
    assert_within_error(read(lc.Scene(ground=0.3), [0, 0, 1], NORMALS, sky=SUN), expected[:, None])


def test_a_shadow_falls_away_from_the_sun():
    centre = -towards(40, 115) / towards(40, 115)[2] * (1, 1, 0)
    spots = centre + np.array([(0, 0, 0), (0.09, 0, 0), (0.11, 0, 0), (0, -0.11, 0)])
    light = read(scene_of((disc(1, 0.1), BLACK), ground=0), spots, sky=SUN, rays=20)
    np.testing.assert_allclose(light.par, [0, 0, 1, 1])


@pytest.mark.parametrize("layers", [1, 6])
def test_a_beam_keeps_its_direction_through_directly_transmitting_leaves(layers):
    """The upper face's transmittance counts. Six layers are dim enough for roulette."""
    transmittance = np.array([0.2, 0.3, 0.4])
    leaf = lc.Material(0, transmittance, back=lc.Material(0, 0.9))
    scene = scene_of(*[(sheet(1 + layer), leaf) for layer in range(layers)], ground=0)
    expected = beam_reading(NORMALS, 40, 115)[:, None] * transmittance**layers
    assert_within_error(read(scene, [0, 0, 0.5], NORMALS, sky=SUN), expected)


@pytest.mark.parametrize("upper", ["direct", "diffuse"])
@pytest.mark.parametrize("lower", ["direct", "diffuse"])
def test_sun_scattered_between_a_two_faced_leaf_and_the_ground(upper, lower):
    """A geometric series in r_lower * albedo. A vertical sensor tells beam from diffuse light."""
    back = lc.Material(0.8, 0.1, transmission=lower)
    scene = scene_of((sheet(1), lc.Material(0.15, 0.3, transmission=upper, back=back)), ground=0.6)
    down = 0.3 / (1 - 0.8 * 0.6)
    beam = 0.3 * (upper == "direct")
    east = beam * beam_reading(NORMALS[1], 40, 115) + (down - beam + 0.6 * down) / 2
    spots, normals = [(0, 0, 0.5), (0, 0, 0.5), (0, 0, 2)], [*NORMALS[:2], DOWN]
    expected = np.array([[down], [east], [0.15 + down * 0.6 * 0.1]])
    assert_within_error(read(scene, spots, normals, sky=SUN), expected)


def test_a_sunlit_wall_is_as_bright_as_the_cosine_says():
    """Narrow views of the two sides of a wall that faces east."""
    wall = soup([(0, -9, 0), (0, 9, 0), (0, 0, 9)])
    scene = scene_of((wall, lc.Material(0.3, 0.5, transmission="diffuse")), ground=0)
    light = read(scene, [(0.1, 0, 1), (-0.1, 0, 1)], NORMALS[[2, 1]], sky=SUN, exponent=100)
    assert_within_error(light, np.array([[0.3], [0.5]]) * beam_reading(NORMALS[1], 40, 115))


def test_a_vertical_sensor_under_the_standard_overcast_sky():
    """(pi / 2 + 4 / 3) / (7 pi / 3), from a radiance of 1 + 2 sin(elevation)."""
    sky = lc.Sky(1, model="overcast")
    light = read(lc.Scene(ground=0), [0, 0, 1], NORMALS[:2], sky=sky, rays=200_000)
    assert_within_error(light, [[1], [0.396177]], slack=1e-6)


def cie_clear(sine, angle):
    """CIE (1973)."""
    indicatrix = 0.91 + 10 * np.exp(-3 * angle) + 0.45 * np.cos(angle) ** 2
    return (1 - np.exp(-0.32 / sine)) * indicatrix


def perez(a, b, c, d, e):
    """Equation 1 of Perez, Seals and Michalsky (1993)."""
    return lambda sine, angle: (
        (1 + a * np.exp(b / sine)) * (1 + c * np.exp(d * angle) + e * np.cos(angle) ** 2)
    )


# By clearness and brightness: their a to e for a sun at 35°, worked out from their table 1.
PEREZ = {
    (1.03, 0.15): (0.85802, -0.59307, 0.53862, -0.43423, -0.02668),
    (1.1, 0.35): (-1.09864, -1.23203, 9.36036, -2.65468, 0.10629),
    (1.3, 0.35): (-1.02286, -1.07543, 10.67653, -3.04655, 0.09780),
    (1.7, 0.3): (-1.06234, -0.82064, 12.09458, -3.12357, 0.11375),
    (2.3, 0.25): (-1.00935, -0.63706, 12.76739, -3.20192, 0.02928),
    (3.5, 0.2): (-0.89657, -0.34600, 13.06095, -3.41702, 0.28565),
    (5, 0.15): (-0.97808, -0.24510, 14.11198, -3.88010, 0.52645),
    (7, 0.1): (-0.94520, -0.13598, 17.84764, -5.44759, 1.12289),
}
SKIES = {"clear": ({"model": "clear"}, cie_clear)} | {
    f"perez {clearness}": (
        {"model": "perez", "clearness": clearness, "brightness": brightness},
        perez(*coefficients),
    )
    for (clearness, brightness), coefficients in PEREZ.items()
}


@pytest.mark.parametrize("name", SKIES)
def test_a_sky_follows_its_published_formula(name):
    """Tilted sensors, and narrow ones that look at the sun, the zenith and the horizon."""
    options, radiance = SKIES[name]
    directions = towards((np.arange(300)[:, None] + 0.5) * 0.3, np.arange(600) * 0.6).reshape(-1, 3)
    sine, angle = directions[:, 2], np.arccos(directions @ towards(35, 125))
    flux = radiance(sine, angle) * np.sqrt(1 - sine**2)
    normals = np.r_[NORMALS, towards([35, 90, 10, 55], [125, 0, 125, 305])]
    exponent = np.repeat([1, 50], [6, 4])
    response = (exponent + 1) / 2 * np.maximum(directions @ normals.T, 0) ** exponent
    expected = flux @ response / (flux @ sine)
    sky = lc.Sky(1, sun_elevation=35, sun_azimuth=125, **options)
    light = read(lc.Scene(ground=0), [0, 0, 1], normals, sky=sky, exponent=exponent)
    assert_within_error(light, expected[:, None], slack=2e-4)  # for rounded coefficients


def test_any_perez_sky_has_its_irradiance_and_no_negative_light():
    """Far outside the range of the fit too."""
    for clearness in (1, 1.1, 1.3, 1.7, 2.2, 3.5, 5, 12):
        for elevation, brightness in np.reshape(np.meshgrid([0, 20, 90], [0, 2]), (2, -1)).T:
            sun = {"sun_elevation": elevation, "sun_azimuth": 10}
            sky = lc.Sky(1, model="perez", clearness=clearness, brightness=brightness, **sun)
            light = read(lc.Scene(ground=0), [0, 0, 1], NORMALS[:5], sky=sky, rays=3000)
            assert abs(light.par[0] - 1) < 5 * light.par_stderr[0] + 1e-4, sky
            assert light.par_stderr[0] < 0.02, sky
            assert (light.value > 0).all(), sky


@pytest.mark.parametrize("count", [1, 4, 5, 46])
def test_a_table_of_directions_is_so_many_suns(count):
    """Up to four each get a shadow ray, and more take turns."""
    random = np.random.default_rng(count)
    elevation, azimuth, weight = random.uniform((10, 0, 0), (90, 360, 7), (count, 3)).T
    sky = lc.Sky.from_directions(3, elevation=elevation, azimuth=azimuth, weight=weight)
    beams = [beam_reading(NORMALS, *each) for each in zip(elevation, azimuth, strict=True)]
    expected = 3 * (weight / weight.sum() @ beams + 0.2 * (1 - NORMALS[:, 2]) / 2)
    assert_within_error(read(lc.Scene(), [0, 0, 1], NORMALS, sky=sky), expected[:, None])


def test_lights_of_different_colours_add_up():
    lights = [
        lc.Sun([5, 0, 1], elevation=40, azimuth=115),
        lc.Sun([0, 0, 2], elevation=20, azimuth=270),
        lc.Sky([1, 0, 0]),
        lc.Sky([0, 0, 3], model="overcast"),
    ]
    light = read(lc.Scene(ground=0.5), [0, 0, 1], NORMALS[1:5], sky=lights)
    expected = (
        np.outer(beam_reading(NORMALS[1:5], 40, 115), [5, 0, 1])
        + np.outer(beam_reading(NORMALS[1:5], 20, 270), [0, 0, 2])
        + np.array([0.5, 0, 3 * 0.396177])
        + np.array([6, 0, 6]) * 0.5 / 2
    )
    assert_agree((light.value, light.stderr), (expected, 0), precision=0.002)
