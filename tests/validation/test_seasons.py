"""A season from one trace equals the formulas, and every hour traced on its own."""

import numpy as np
import pandas as pd
import pytest

import lightcanopy as lc
from support.canopies import BLACK, DOWN, UP, scene_of, sheet
from support.stands import absorbed_by, stand, two_faced

SITE = lc.Site(48.85, 1.95, timezone="Europe/Paris")


@pytest.fixture(scope="module")
def weather():
    """A dull day, a bright one and a mixed one."""
    clear = lc.Weather.clear_sky(SITE, "2024-05-01", "2024-05-03")
    share = np.concatenate([np.full(24, 0.25), np.ones(24), np.resize([0.9, 0.4, 0.7], 24)])
    radiation = pd.Series((clear.direct + clear.diffuse) * share, clear.time)
    return lc.Weather(SITE, radiation, unit="umol/m2/s", stamp="start")


def season_at(scene, position, normal, weather, **options):
    sensors = lc.Sensors(position, normal=normal)
    return lc.sense_season(scene, sensors, weather, **{"spectrum": 1, **options})


def assert_season_is(season, expected, slack=0.0):
    gap = np.abs(season.value[:, 0, 0] - expected)
    assert (
        gap <= 6 * season.stderr[:, 0, 0] + (slack + 1e-5) * expected
    ).all()  # 7 degrees of freedom
    assert (season.stderr[:, 0, 0] <= 0.03 * expected.max()).all()


@pytest.mark.parametrize("sky", ["uniform", "overcast", "clear", "perez"])
def test_open_ground_gets_the_weather_itself(weather, sky):
    season = season_at(lc.Scene(), [0, 0, 1], UP, weather, sky=sky)
    total = weather.direct + weather.diffuse
    assert_season_is(season, total)
    expected = total.reshape(3, 24).sum(axis=1) * 3600 / 1e6
    np.testing.assert_allclose(season.daily_par[:, 0], expected, rtol=2e-3)


def test_bare_ground_sends_back_its_albedo(weather):
    season = season_at(lc.Scene(ground=0.3), [0, 0, 1], DOWN, weather, rays=400_000)
    assert_season_is(season, 0.3 * (weather.direct + weather.diffuse))


def test_a_wall_that_faces_east_gets_the_morning_sun(weather):
    season = season_at(lc.Scene(ground=0), [0, 0, 1], (1, 0, 0), weather, sky="uniform")
    slant = np.sin(np.radians(weather.azimuth)) / np.tan(np.radians(weather.elevation))
    assert_season_is(season, weather.direct * np.maximum(slant, 0) + weather.diffuse / 2)
    assert season.time[np.argmax(season.par[:, 0])].hour < 11


def test_sun_and_sky_pass_straight_through_a_leaf(weather):
    scene = scene_of((sheet(1, 0.5), lc.Material(0, 0.3)), ground=0, tile=(-0.5, -0.5, 0.5, 0.5))
    season = season_at(scene, [0, 0, 0.5], UP, weather)
    assert_season_is(season, 0.3 * (weather.direct + weather.diffuse))


@pytest.mark.parametrize("step", [0, 5, 30])
def test_merging_suns_keeps_what_a_closed_canopy_absorbs(weather, step):
    scene = scene_of((sheet(1, 0.5), BLACK), ground=0, tile=(-0.5, -0.5, 0.5, 0.5))
    season = lc.absorb_season(scene, weather, sun_step=step, spectrum=1, total_rays=20_000)
    assert_season_is(season, weather.direct + weather.diffuse)
    assert season.sun_step == step
    assert (season.sun_shift > 0) == (step > 0)
    assert season.sun_shift <= 1.5 * step


def hour_by_hour(weather, trace):
    """The day's integral, and its error."""
    lit = np.flatnonzero(weather.direct + weather.diffuse)
    value, stderr = np.array([trace(weather.lights(hour), hour) for hour in lit]).swapaxes(0, 1)
    return value.sum(axis=0) * 3600e-6, np.sqrt((stderr**2).sum(axis=0)) * 3600e-6


def test_a_day_at_sensors_equals_its_hours(weather):
    day, scene = weather.between("2024-05-03", "2024-05-03"), stand(two_faced("direct", "diffuse"))
    random = np.random.default_rng(0)
    position = random.uniform((-0.5, -0.4, 0.05), (0.5, 0.4, 0.9), (6, 3))
    sensors = lc.Sensors(position, normal=random.normal(size=(6, 3)), exponent=[1, 1, 1, 1, 4, 20])

    def trace(lights, seed):
        light = lc.sense(scene, sensors, lights, rays=1500, seed=seed)
        return light.value, light.stderr

    expected, error = hour_by_hour(day, trace)
    season = lc.sense_season(scene, sensors, day, rays=40_000)
    assert np.sqrt(np.mean((season.daily[0] / expected - 1) ** 2)) < 0.03
    assert np.mean(np.hypot(error, season.daily_stderr[0]) / expected) < 0.03


def test_a_day_on_organs_equals_its_hours(weather):
    day, scene = weather.between("2024-05-02", "2024-05-02"), stand(two_faced("direct", "diffuse"))

    def trace(lights, seed):
        return absorbed_by(lc.absorb(scene, lights, total_rays=8000, seed=seed), "organ")

    expected, error = hour_by_hour(day, trace)
    season = lc.absorb_season(scene, day, total_rays=120_000)
    assert list(season.labels["organ"]) == ["leaf", "stem", "ear"]
    both = np.hypot(error, season.daily_stderr[0])
    assert (np.abs(season.daily[0] - expected) < 4 * both).all()
    assert (both < 0.015 * expected).all()


@pytest.mark.parametrize("where", ["sensors", "organs"])
def test_error_bars_match_the_spread_over_seeds(weather, where):
    day, scene = weather.between("2024-05-03", "2024-05-03"), stand()
    sensors = lc.Sensors([[0.1, 0.1, 0.1], [-0.2, 0, 0.5]], area=0.01)
    seasons = [
        lc.sense_season(scene, sensors, day, rays=400, seed=seed)
        if where == "sensors"
        else lc.absorb_season(scene, day, total_rays=2500, seed=seed)
        for seed in range(40)
    ]
    for value, stderr in (("daily", "daily_stderr"), ("value", "stderr")):
        spread = np.var([getattr(each, value) for each in seasons], axis=0, ddof=1).sum()
        stated = np.mean([getattr(each, stderr) ** 2 for each in seasons], axis=0).sum()
        # Forty seeds give the spread to about a tenth, and strata make the stated error lean high.
        assert 0.75 < np.sqrt(stated / spread) < 1.6
