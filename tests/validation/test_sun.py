"""The sun is where astronomy puts it, whatever the clock."""

import numpy as np
import pandas as pd
import pytest

import lightcanopy as lc


def noon_of(site, day):
    """The clock time, in hours, at which the sun is highest."""
    minutes = pd.date_range(day, periods=1440, freq="min")
    return site.sun_position(minutes)["elevation"].argmax() / 60


@pytest.mark.parametrize(
    ("timezone", "time"),
    [
        (-7, "2003-10-17 12:30:30"),
        ("UTC-07:00", "2003-10-17 12:30:30"),
        ("America/Denver", "2003-10-17 13:30:30"),
        ("America/Denver", "2003-10-17T19:30:30Z"),
    ],
)
def test_the_example_of_nrels_solar_position_algorithm(timezone, time):
    site = lc.Site(39.742476, -105.1786, timezone=timezone, altitude=1830)
    position = site.sun_position(time).iloc[0]
    assert position["elevation"] == pytest.approx(39.872, abs=0.001)
    assert position["azimuth"] == pytest.approx(194.340, abs=0.001)


# On 15 April the equation of time is 0, so noon is at 12 + offset - longitude / 15.
def test_local_time_is_not_taken_for_solar_time():
    santiago = lc.Site(42.88, -8.54, timezone="Europe/Madrid")
    assert noon_of(santiago, "2021-04-15") == pytest.approx(12 + 2 + 8.54 / 15, abs=0.02)


@pytest.mark.parametrize("timezone", ["UTC+05:30", "+0530", 5.5, "5.5", "Asia/Kolkata"])
def test_half_an_hour_of_offset_is_not_cut_off(timezone):
    site = lc.Site(25, 82.5, timezone=timezone)
    assert noon_of(site, "2021-04-15") == pytest.approx(12, abs=0.02)
    day = lc.Weather.clear_sky(site, "2021-04-15", "2021-04-15")
    assert day.time[0] == pd.Timestamp("2021-04-14 18:30", tz="UTC")
    assert day.direct[:12] == pytest.approx(day.direct[:11:-1], abs=8)


def test_the_minutes_of_a_western_offset_are_west_too():
    site = lc.Site(47, -52.5, timezone="UTC-03:30")
    assert noon_of(site, "2021-04-15") == pytest.approx(12, abs=0.02)


def test_west_is_negative():
    assert noon_of(lc.Site(40, -30, timezone="UTC"), "2021-04-15") == pytest.approx(14, abs=0.02)
    with pytest.warns(lc.LightCanopyWarning, match="West is negative"):
        lc.Site(39.74, 105.18, timezone="America/Denver")


def test_clocks_that_are_truly_far_from_the_sun_or_across_the_date_line_pass():
    assert lc.Site(39.47, 75.99, timezone="Asia/Shanghai").timezone == "Asia/Shanghai"
    assert lc.Site(1.87, -157.4, timezone=14).timezone == "UTC+14:00"


@pytest.mark.parametrize(
    ("latitude", "longitude", "day"),
    [
        (52, 5, "2021-03-20"),
        (-34, 151, "2021-12-21"),
        (66.4, 7, "2021-06-12"),
        (80, 15, "2021-06-21"),
    ],
)
def test_an_hours_sun_is_that_of_the_middle_of_its_sunlit_part(latitude, longitude, day):
    site = lc.Site(latitude, longitude, timezone=round(longitude / 15))
    weather = lc.Weather.clear_sky(site, day, day)
    fine = pd.date_range(f"{day} 00:00:02", periods=24 * 900, freq="4s")
    position = site.sun_position(fine).to_numpy().reshape(24, 900, 2)
    for hour, course in enumerate(position):
        up = np.flatnonzero(course[:, 0] > 0)
        part = max(np.split(up, np.flatnonzero(np.diff(up) > 1) + 1), key=len)
        elevation, azimuth = course[part[len(part) // 2] if len(up) else 450]
        assert weather.elevation[hour] == pytest.approx(elevation, abs=0.02)
        assert weather.azimuth[hour] == pytest.approx(azimuth, abs=0.1)
