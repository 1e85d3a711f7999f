import dataclasses
import datetime as dt

import numpy as np
import pandas as pd
import pvlib
import pytest

import lightcanopy as lc

PARIS = lc.Site(48.85, 2.35, timezone="Europe/Paris")
EQUATOR = lc.Site(0, 0, timezone="UTC")


def total(weather):
    return weather.direct + weather.diffuse


def by_day(weather, values):
    """mol/m² in each local day."""
    return pd.Series(values * weather.seconds / 1e6).groupby(weather.time.date).sum().to_numpy()


def shortwave(first="2021-06-01", days=4, share=0.6):
    """Hourly W/m² at Paris, stamped at the start: a share of that above the atmosphere."""
    times = pd.date_range(first, periods=24 * days, freq="h", tz="Europe/Paris")
    elevation = PARIS.sun_position(times + pd.Timedelta("30min"))["elevation"].to_numpy()
    return pd.Series(share * 1361 * np.sin(np.radians(elevation)).clip(0), times)


def hourly(series, site=PARIS, **options):
    return lc.Weather(site, series, **{"unit": "W/m2", "stamp": "start", **options})


def daily(values, first="2021-03-20", site=EQUATOR, **options):
    time = pd.date_range(first, periods=len(values))
    return lc.Weather(site, values, time=time, **{"unit": "MJ/m2/day", **options})


@pytest.mark.parametrize(
    ("unit", "per_watt"),
    [
        ("W m-2", 1),
        ("kW/m²", 1e-3),
        ("Wh/m2", 1),
        ("J/cm2", 0.36),
        ("MJ/m^2/h", 0.0036),
        ("µmol m⁻² s⁻¹", 2.04),
        ("umol/s/m2", 2.04),
        ("mol/m2", 2.04 * 0.0036),
        ("W/m2 PAR", 2.04 / 4.57),
    ],
)
def test_units(unit, per_watt):
    series = shortwave()
    assert total(hourly(series * per_watt, unit=unit)) == pytest.approx(2.04 * series.to_numpy())


def test_the_factor_for_par_scales_shortwave_and_leaves_par_alone():
    series = shortwave().to_numpy()
    assert total(hourly(shortwave(), par_per_joule=2.3)) == pytest.approx(2.3 * series)
    assert total(hourly(shortwave(), unit="umol/m2/s", par_per_joule=2.3)) == pytest.approx(series)


@pytest.mark.parametrize(("stamp", "minutes"), [("start", 0), ("middle", 30), ("end", 60)])
def test_time_is_the_start_whatever_the_stamp(stamp, minutes):
    series = shortwave()
    weather = hourly(series.shift(minutes, freq="min"), stamp=stamp)
    assert (weather.time == series.index).all()
    assert (weather.seconds == 3600).all()
    with pytest.raises(lc.InputError, match=f'stamp="start".*fits "{stamp}" best'):
        hourly(series.shift(minutes, freq="min"), stamp=None)


@pytest.mark.parametrize(("clearness", "fraction"), [(0.2, 0.982), (0.5, 0.659), (0.82, 0.165)])
def test_hours_are_split_as_erbs_published(clearness, fraction):
    # In early April the sun is at its mean distance.
    weather = hourly(shortwave("2021-04-03", 1, clearness * 1366 / 1361))
    assert (weather.diffuse / total(weather).clip(1))[11:17] == pytest.approx(fraction, abs=0.01)


def test_measured_diffuse_light_is_used_and_gives_perezs_indices():
    series = shortwave()
    weather = hourly(series, diffuse=0.4 * series)
    at = slice(8, 20)
    diffuse, zenith = 0.4 * series.to_numpy()[at], np.radians(90 - weather.elevation[at])
    normal, term = 1.5 * diffuse / np.cos(zenith), 1.041 * zenith**3
    assert weather.diffuse[at] == pytest.approx(2.04 * diffuse)
    assert weather.clearness[at] == pytest.approx(
        ((diffuse + normal) / diffuse + term) / (1 + term)
    )
    assert weather.brightness[at] == pytest.approx(diffuse / np.cos(zenith) / 1328, rel=0.01)


def test_twilight_is_diffuse_and_no_beam_outshines_the_sun():
    series = shortwave(share=0.9) + 8
    weather = hourly(series, diffuse=0.03 * series)
    up = weather.elevation > 0
    assert total(weather) == pytest.approx(2.04 * series.to_numpy())
    assert (weather.direct[~up] == 0).all()
    assert (weather.direct[up] / np.sin(np.radians(weather.elevation[up]))).max() < 2400
    assert np.isfinite(weather.to_frame()).all(axis=None)


def test_a_day_is_spread_and_split_as_spitters_published():
    # At the equator at the equinox, sin(elevation) = cos(hour angle), and 37.9 MJ/m² reach the top.
    weather = daily([0.05 * 37.9, 0.3 * 37.9, 0.5 * 37.9, 0.78 * 37.9])
    fractions = by_day(weather, weather.diffuse) / by_day(weather, total(weather))
    assert fractions == pytest.approx([1, 1 - 2.3 * 0.23**2, 1.33 - 0.73, 0.23], abs=0.005)
    hours = (np.arange(24 * 60) + 0.5) / 60 - 7.4 / 60  # the equation of time
    sine = np.cos(np.radians(15 * (hours - 12))).clip(0)
    shape = (sine * (1 + 0.4 * sine)).reshape(24, 60).sum(axis=1)
    first = total(weather)[:24]
    assert first / first.sum() == pytest.approx(shape / shape.sum(), abs=3e-4)


@pytest.mark.parametrize(("first", "hours"), [("2021-03-27", 23), ("2021-10-30", 25)])
def test_days_keep_their_totals_when_the_clocks_change(first, hours):
    weather = daily([5, 9, 7], first, PARIS, diffuse=[4, 3, 5])
    assert by_day(weather, total(weather)) == pytest.approx(2.04 * np.array([5, 9, 7]))
    assert by_day(weather, weather.diffuse) == pytest.approx(2.04 * np.array([4, 3, 5]))
    second = weather.time[24].date()
    assert len(weather.between(second, second)) == hours


def test_a_polar_night_keeps_its_twilight():
    weather = daily([0.02, 0], "2021-12-20", lc.Site(69.7, 18.9, timezone=1))
    assert by_day(weather, weather.diffuse) == pytest.approx([0.0408, 0])
    assert weather.diffuse.argmax() == 11


def test_daily_stamps_in_utc_or_at_the_end_give_the_sites_days():
    midnights = pd.date_range("2021-03-27", periods=3, tz="Europe/Paris")
    for time, stamp in ((midnights.tz_convert("UTC"), None), (midnights.shift(1), "end")):
        weather = lc.Weather(PARIS, [5, 9, 7], time=time, stamp=stamp, unit="MJ/m2")
        assert weather.time[0] == midnights[0]


@pytest.mark.parametrize("first", ["2021-03-27", "2021-10-30"])
def test_clock_times_follow_daylight_saving(first):
    series = shortwave(first)
    assert (hourly(series.tz_localize(None)).time == series.index).all()
    assert (hourly(series.tz_localize(None)[::-1]).time == series.index).all()
    with pytest.raises(lc.InputError, match=r'daylight saving.*timezone="UTC\+01:00"'):
        hourly(series.tz_convert("Etc/GMT-1").tz_localize(None))


def test_a_clock_on_daylight_saving_is_noticed_in_a_fixed_zone():
    series = shortwave("2021-01-01", 150).tz_localize(None)
    with pytest.warns(lc.LightCanopyWarning, match=r"1\.0 h later.* of [56] months.*daylight sav"):
        hourly(series, lc.Site(48.85, 2.35, timezone=1))


def test_cloudy_mornings_are_not_taken_for_a_wrong_clock():
    series = shortwave(days=30, share=0.75)
    series[series.index.hour < 14] *= 0.2
    assert len(hourly(series)) == 720


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s.shift(-2, freq="h"), r"2\.0 h earlier.*timezone"),
        (lambda s: s * 2.04, "times that above the atmosphere. Check unit"),
        (lambda s: s.where(s.index != s.index[37]), '2021-06-02 13:00.*gaps="fill"'),
        (lambda s: s.drop(s.index[37]), '2021-06-02 13:00.*gaps="skip"'),
        (lambda s: s.where(s.index != s.index[37], -9), "13:00 is -9, which the sun cannot"),
        (lambda s: s.where(s.index != s.index[25], 400), "01:00 is 400, which the sun cannot"),
        (lambda s: pd.concat([s, s[37:38] / 2]), '2021-06-02 13:00.*duplicates="mean"'),
        (lambda s: s[::3], "3 h apart"),
        (lambda s: pd.concat([s, s[37:38].shift(7, freq="min")]), "followed by 2021-06-02 13:07"),
        (lambda s: s[12:13], "One time"),
        (lambda s: s * np.nan, "no value"),
        (lambda s: s[:0], "no value"),
        (lambda s: s.to_numpy(), "Give time"),
        (lambda s: s.reset_index(drop=True), "Give dates and times"),
    ],
)
def test_faulty_series_are_refused(change, message):
    with pytest.raises(lc.InputError, match=message):
        hourly(change(shortwave()))


@pytest.mark.parametrize(
    ("series", "options", "message"),
    [
        (shortwave() / 100, {}, "Check unit"),
        (shortwave() + 40, {}, "comes at night"),
        (shortwave(), {"diffuse": 2 * shortwave()}, "diffuse radiation exceeds"),
        (shortwave(), {"temperature": np.full(96, 290)}, "no temperature is kept"),
    ],
)
def test_doubtful_series_give_a_warning(series, options, message):
    with pytest.warns(lc.LightCanopyWarning, match=message):
        hourly(series, **options)


def test_nights_may_be_absent_or_a_little_negative_and_rows_repeated():
    series = shortwave()
    expected = 2.04 * series.to_numpy()
    assert total(hourly(series.where(series > 0, -4))) == pytest.approx(expected)
    assert total(hourly(series.where(series > 0))) == pytest.approx(expected)
    assert total(hourly(pd.concat([series, series[30:40]]))) == pytest.approx(expected)
    halved = hourly(pd.concat([series, series[37:38] * 0]), duplicates="mean")
    assert total(halved)[37] == pytest.approx(expected[37] / 2)


def test_gaps_are_filled_along_the_suns_course_or_their_days_left_out():
    series = shortwave()
    holed = series.drop(series.index[34:37])
    assert total(hourly(holed, gaps="fill")) == pytest.approx(2.04 * series.to_numpy(), rel=0.005)
    assert hourly(holed, gaps="skip").time.day.tolist() == [1] * 24 + [3] * 24 + [4] * 24


@pytest.mark.parametrize("minutes", [60, 7])
def test_a_clear_sky_is_pvlibs(minutes):
    site = lc.Site(39.74, -105.18, timezone=-7, altitude=1830)
    weather = lc.Weather.clear_sky(site, "2021-06-21", dt.date(2021, 6, 21), minutes=minutes)
    times = pd.date_range("2021-06-21", periods=1440, freq="min", tz="Etc/GMT+7")
    theirs = pvlib.location.Location(39.74, -105.18, altitude=1830).get_clearsky(times).sum()
    assert weather.seconds.sum() == 86400
    assert by_day(weather, total(weather)) == pytest.approx(theirs["ghi"] * 60 * 2.04e-6, rel=0.01)
    assert weather.temperature is None


def test_the_lights_of_an_interval():
    series = shortwave()
    weather = hourly(series, diffuse=0.25 * series)
    par = 2.04 * series.iloc[9]
    sun, sky = weather.lights(9)
    position = PARIS.sun_position("2021-06-01 09:30").iloc[0]
    assert (sun.elevation, sun.azimuth) == pytest.approx(tuple(position), abs=0.01)
    assert sun.irradiance == pytest.approx(lc.daylight(0.75 * par))
    assert (sky.model, sky.irradiance["red"]) == ("perez", pytest.approx(0.25 * par))
    for model in ("uniform", "overcast", "clear"):
        sky = weather.lights(9, spectrum=[1, 2], sky=model)[1]
        assert (sky.model, sky.irradiance) == (model, pytest.approx((par / 4, par / 2)))
    assert [light.irradiance for light in weather.lights(-1, spectrum=1)] == [0]


def test_weather_cannot_be_changed():
    weather = hourly(shortwave(), temperature=np.arange(96) / 4).between("2021-06-02", "2021-06-03")
    assert weather.to_frame()["temperature"].tolist() == (np.arange(24, 72) / 4).tolist()
    with pytest.raises(ValueError, match="read-only"):
        weather.direct[0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        weather.site = EQUATOR


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: lc.Site(91, 0, timezone=0), "latitude is 91"),
        (lambda: lc.Site(0, 255, timezone=-7), "longitude is 255"),
        (lambda: lc.Site(0, 0, timezone="Paris"), "Europe/Paris"),
        (lambda: lc.Site(0, 0, timezone=None), "timezone is None"),
        (lambda: lc.Site(0, 0, timezone="Europe"), "timezone is 'Europe'"),
        (lambda: lc.Site(0, 82, timezone=5.30), "hours and minutes"),
        (lambda: lc.Site(0, 0, timezone=60), "within 14 h"),
        (lambda: PARIS.sun_position("01/02/2021 12:00"), "2024-06-21 12:00"),
        (lambda: PARIS.sun_position(12), "Give dates and times"),
        (lambda: PARIS.sun_position(["2021-01-01 12:00Z", "2021-01-01 13:00"]), "all with"),
        (lambda: PARIS.sun_position("2021-10-31 02:30"), "showed twice"),
        (lambda: daily([9], unit="lux"), "unit is 'lux'"),
        (lambda: daily([9], site=(0, 0)), "must be a Site"),
        (lambda: daily([9], gaps="zero"), "gaps is 'zero'"),
        (lambda: daily([9], stamp="begin"), "stamp is 'begin'"),
        (lambda: daily([9], par_per_joule=4.57), "par_per_joule is 4.57"),
        (lambda: daily([9], diffuse=[1, 2]), "diffuse has shape"),
        (lambda: daily([np.inf]), "Give NaN"),
        (lambda: daily([9] * 20 + [99]), "2021-04-09 is 99"),
        (lambda: daily([25] * 9, "2021-12-01", PARIS), "south is negative"),
        (lambda: hourly(shortwave(), diffuse=shortwave("2021-06-02")), "other times"),
        (lambda: daily([9]).between("2021-03-20", "2021-03-21"), "to 2021-03-20"),
        (lambda: daily([9]).between("2021-03-21", "2021-03-20"), "Swap"),
        (lambda: daily([9]).between("2021-03", "2021-03"), "first_date"),
        (lambda: daily([9]).between("2021-03-20 12:00", "2021-03-20"), "first_date"),
        (lambda: daily([9]).lights(24), "index is 24"),
        (lambda: daily([9]).lights(0, sky="cloudy"), "sky is 'cloudy'"),
        (lambda: daily([9]).lights(0, spectrum=-1), "spectrum is -1"),
    ],
)
def test_mistakes(mistake, message):
    with pytest.raises(lc.InputError, match=message):
        mistake()
