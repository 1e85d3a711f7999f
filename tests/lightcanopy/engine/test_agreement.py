"""Every backend draws the CPU's random numbers, and so follows the same paths."""

import numpy as np
import pytest

import lightcanopy as lc
from support.backends import EVERY_BACKEND, use
from support.canopies import leaf_cloud, scattered_sensors, scene_of
from support.stands import MAP, TILE, columns, mixture, two_faced

TURTLE = lc.Sky.from_directions(0.2, elevation=[10, 30, 50, 70, 90], azimuth=[0, 90, 180, 270, 0])
PEREZ = lc.Sky(0.3, model="perez", sun_elevation=40, sun_azimuth=115, clearness=3, brightness=0.2)
LIGHTS = {
    "sky": [lc.Sky(1)],
    "two suns": [
        lc.Sun([1, 0, 2], elevation=40, azimuth=115),
        lc.Sun(1, elevation=8, azimuth=0),
        PEREZ,
    ],
    "table": [TURTLE, lc.Sky(0.5, model="overcast")],
}


@pytest.fixture(params=EVERY_BACKEND[1:])
def backend(request, monkeypatch):
    return use(request.param, monkeypatch)


def share_alike(ours, theirs):
    """Of the rows. The rest differ by a ray that rounding sent past an edge, or a choice."""
    alike = np.isclose(ours, theirs, rtol=1e-4, atol=1e-6 * np.nanmax(theirs), equal_nan=True)
    return alike.reshape(len(ours), -1).all(axis=1).mean()


@pytest.mark.parametrize("lights", LIGHTS)
@pytest.mark.parametrize("tile", [None, TILE])
def test_sample_by_sample(backend, true_instances, lights, tile):
    """A sensor with one ray reads one sample."""
    sensors = scattered_sensors(4000, exponent=np.resize([1, 20, 0, 1e9], 4000), area=0.01)
    kept = {name: getattr(sensors, name) for name in ("normal", "exponent", "area")}
    sensors = lc.Sensors(sensors.position + MAP, **kept)
    scene = mixture(tile, MAP)
    ours, cpu = (
        lc.sense(scene, sensors, LIGHTS[lights], rays=1, backend=b) for b in (backend, "cpu")
    )
    assert (ours.backend, cpu.backend) == (backend, "cpu")
    assert np.isnan(ours.stderr).all()
    assert len(np.unique(cpu.value[:, 2])) > 20
    assert share_alike(ours.value, cpu.value) > 0.998


@pytest.mark.parametrize("rays", [2, 3, 20, 200])
def test_readings_and_their_errors_in_a_fine_canopy(backend, rays):
    scene, sensors = scene_of(leaf_cloud(20_000)), scattered_sensors(20_000 // max(rays, 20))
    ours, cpu = (
        lc.sense(scene, sensors, lc.Sky(1), rays=rays, backend=b) for b in (backend, "cpu")
    )
    table = [np.c_[each.value, each.stderr] for each in (ours, cpu)]
    assert share_alike(*table) > (0.97 if rays <= 20 else 0.9)
    assert np.isclose(ours.r_fr_stderr, cpu.r_fr_stderr, 1e-2, 1e-3, equal_nan=True).mean() > 0.9


@pytest.mark.parametrize("lines", [1, 2, 7])
def test_any_number_of_lines(backend, lines):
    query = scene_of(leaf_cloud(300)), scattered_sensors(200), lc.Sky(1)
    ours, cpu = (lc.sense(*query, lines=lines, backend=b).value for b in (backend, "cpu"))
    assert share_alike(ours, cpu) > 0.97


@pytest.mark.parametrize("bands", [1, 12])
def test_any_number_of_bands(backend, bands):
    shares = np.linspace(0.1, 0.45, bands)
    scene = lc.Scene(bands=[f"band{index}" for index in range(bands)])
    scene.add(leaf_cloud(300), lc.Material(shares, shares[::-1]))
    sensors, lights = scattered_sensors(200), [lc.Sun(shares, elevation=50, azimuth=10), lc.Sky(1)]
    ours, cpu = (lc.sense(scene, sensors, lights, backend=b).value for b in (backend, "cpu"))
    assert share_alike(ours, cpu) > 0.97


@pytest.mark.parametrize("lights", LIGHTS)
@pytest.mark.parametrize(
    ("method", "rays"), [("surfaces", 150), ("surfaces", 6000), ("lights", 3000)]
)
def test_absorbed_light(backend, true_instances, lights, method, rays):
    options = {"method": method, "total_rays": rays}
    ours, cpu = (
        lc.absorb(mixture(), LIGHTS[lights], backend=b, **options) for b in (backend, "cpu")
    )
    assert ours.backend == backend
    rows = [
        np.c_[each.front, each.back, each.absorbed, each.stderr, each.rays] for each in (ours, cpu)
    ]
    assert share_alike(*rows) > 0.9
    np.testing.assert_allclose(ours.balance.escaped, cpu.balance.escaped, atol=2e-3)


def test_totals_of_a_scene_too_large_for_rows(backend, totals_only):
    ours, cpu = (
        lc.absorb(mixture(), PEREZ, total_rays=4000, backend=b).by("material", "organ")
        for b in (backend, "cpu")
    )
    for pattern in ("total_{}", "back_{}", "total_{}_stderr"):
        np.testing.assert_allclose(columns(ours, pattern), columns(cpu, pattern), rtol=0.02)


def test_seasons(backend):
    day = lc.Weather.clear_sky(lc.Site(48, 2, timezone=1), "2024-05-01", "2024-05-01")
    scene, sensors = mixture(), scattered_sensors(20, area=0.01)
    scene.parts[1].material = two_faced("diffuse")
    for query in (
        lambda b: lc.sense_season(scene, sensors, day, rays=200, backend=b),
        lambda b: lc.absorb_season(scene, day, by=["plant", "organ"], total_rays=4000, backend=b),
    ):
        ours, cpu = query(backend), query("cpu")
        assert ours.backend == backend
        assert (
            share_alike(*(np.c_[each.daily[0], each.daily_stderr[0]] for each in (ours, cpu))) > 0.8
        )


def test_empty_scenes_and_no_sensors(backend):
    assert lc.sense(lc.Scene(), lc.Sensors([0, 0, 1]), lc.Sky(2)).value.tolist() == [[2, 2, 2]]
    assert lc.sense(mixture(), lc.Sensors([]), lc.Sky(2)).value.shape == (0, 3)
    assert lc.absorb(
        lc.Scene(tile=TILE), lc.Sky(1), total_rays=999
    ).balance.ground == pytest.approx([0.8] * 3, abs=1e-5)
