"""Weather as its sources write it. The files in cases/ are made up, and their values are sums."""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import lightcanopy as lc

CASES = Path(__file__).parent / "cases"
SITE = lc.Site(44, 5, timezone=1)
JUNE = [20, 5, 24, 12, 18]


def watts(weather):
    return (weather.direct + weather.diffuse) / 2.04


def megajoules(weather):
    joules = pd.Series(watts(weather) * weather.seconds / 1e6)
    return joules.groupby(weather.time.strftime("%Y-%m-%d")).sum()


def test_the_rows_of_pvgis_are_instants_in_utc():
    weather = lc.read_weather(CASES / "pvgis-offset.epw")
    assert (weather.elevation[7], weather.azimuth[7]) == pytest.approx((21.67, 100.31), abs=0.02)
    assert megajoules(weather).sum() == pytest.approx(60.27, abs=0.01)
    up = weather.direct > 0
    elevation, azimuth = np.radians([weather.elevation[up], weather.azimuth[up]])
    east = weather.direct[up] * 0.0036 / np.tan(elevation) * np.sin(azimuth)
    assert (east.clip(0).sum(), -east.clip(max=0).sum()) == pytest.approx((47.8, 48.0), abs=0.06)
    table = lc.read_weather(CASES / "pvgis-tmy.csv")
    assert (table.time == weather.time).all()
    assert table.diffuse.sum() / 2.04 / watts(table).sum() == pytest.approx(0.25, abs=0.001)
    assert (table.site.latitude, table.site.longitude, table.site.altitude) == (44, 5, 100)


@pytest.mark.parametrize(
    ("name", "options", "count", "total", "celsius"),
    [
        ("pvgis-tmy.csv", {}, 72, 60.27, 15),
        ("knmi-winter.txt", {"site": lc.Site(52, 5, timezone=1)}, 120, 12, 2.5),
        ("hobo-fahrenheit.csv", {"site": SITE, "stamp": "end"}, 72, 120.56 / 2.04, 5),
        ("fluxnet-names.csv", {"site": SITE}, 72, 60.28, 12.5),
        ("flux-day-366.txt", {"site": SITE, "stamp": "end"}, 96, 11.15, 3),
        ("extra-location-field.epw", {}, 72, 60.28, 15),
        ("dwd-solar-hours.txt", {"site": lc.Site(50, 5.9, timezone=1)}, 72, 55.42, None),
        ("clock-column-name.csv", {"site": SITE, "stamp": "start"}, 24, 18.90, None),
    ],
)
def test_totals_and_temperatures(name, options, count, total, celsius):
    weather = lc.read_weather(CASES / name, **options)
    assert len(weather) == count
    assert megajoules(weather).sum() == pytest.approx(total, abs=0.006)
    mean = None if weather.temperature is None else weather.temperature.mean()
    assert mean == pytest.approx(celsius, abs=0.01)


@pytest.mark.parametrize(
    ("name", "options", "year"),
    [
        ("toa5-daily.dat", {"site": SITE}, 2019),
        ("dssat.WTH", {}, 1995),
        ("stics-climate.txt", {"site": SITE}, 1995),
        ("r-write-table.txt", {"site": SITE, "unit": "MJ/m2/day"}, 1995),
    ],
)
def test_days(name, options, year):
    weather = lc.read_weather(CASES / name, **options)
    days = {f"{year}-06-{day}": value for day, value in enumerate(JUNE, 10)}
    assert megajoules(weather).to_dict() == pytest.approx(days)
    if year == 1995:
        extremes = weather.temperature.min(), weather.temperature.max()
        assert extremes == pytest.approx((14, 26), abs=0.06)


def test_times_that_need_care():
    assert lc.read_weather(CASES / "extra-location-field.epw").site == lc.Site(
        44, 5, timezone=1, altitude=100
    )
    flux = lc.read_weather(CASES / "flux-day-366.txt", site=SITE, stamp="end")
    assert flux.time[-1] == pd.Timestamp("2018-12-31 23:30+01:00")
    solar = lc.read_weather(CASES / "dwd-solar-hours.txt", site=lc.Site(50, 5.9, timezone=0))
    assert solar.time[[0, -1]].strftime("%d %H:%M").tolist() == ["09 23:38", "12 22:37"]
    # FLUXNET ignores daylight saving.
    paris = lc.read_weather(
        CASES / "fluxnet-names.csv", site=lc.Site(44, 5, timezone="Europe/Paris")
    )
    assert paris.time[0] == pd.Timestamp("2019-04-10 00:00+01:00")


DAILY = {
    "dssat": (
        "$WEATHER DATA : x\n\n@ INSI      LAT     LONG  ELEV\n  NEWT {lat:8.3f} {lon:8.3f}   -99\n"
        "! a remark\n@  DATE  SRAD  TMAX  TMIN  RAIN  DEWP",
        "{t:%Y%j}{v:6.2f}E{hi:5.1f}{lo:6.1f}         3.0",
    ),
    "apsim": (
        "[weather.met.weather]\n!Latitude = 1\nlatitude = {lat} (DECIMAL DEGREES)\n"
        "Longitude= {lon} ! east\ntav = 12 (oC)\n\n"
        "year day radn maxt mint\n() () (MJ/m^2) (oC) (oC)",
        "{t:%Y %j} {v} {hi} {lo} ! measured",
    ),
    "cabo": (
        "* Longitude: 5 40 E\n*-----*\n {lon} {lat} 7. -0.18 -0.55",
        "-999 {t:%Y %j} 1 1 1 1 1 1\n 1 {t:%Y %j} {kj:.0f}. {lo} {hi} 0.7 2.8 -99.",
    ),
    "power": (
        "-BEGIN HEADER-\nNASA/POWER Source Native Resolution Daily Data\nDates in LST\n"
        "Location: latitude  {lat}   longitude {lon}\n"
        "elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 69.07 meters\n"
        "ALLSKY_SFC_SW_DWN     CERES Shortwave Downward Irradiance (MJ/m^2/day)\n-END HEADER-\n"
        "YEAR,DOY,ALLSKY_SFC_PAR_TOT,ALLSKY_SFC_SW_DWN,T2M_MAX,T2M_MIN",
        "{t:%Y,%j},1,{v},{hi},{lo}",
    ),
    "open-meteo": (
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "{lat},{lon},NaN,0,GMT,GMT\n\ntime,rain (mm)\n2020-01-01T00:00,0\n\ntime,"
        "temperature_2m_max (°C),temperature_2m_min (°C),shortwave_radiation_sum (MJ/m²)",
        "{t:%F},{hi},{lo},{v}",
    ),
    "stics": ("", "x {t:%Y %m %d %j} {lo} {hi} {v} -999.9 0 2 12 330"),
    "toa5": (
        '"TOA5","a"\n"TIMESTAMP","RECORD","AirTC_Min","AirTC_Max","SlrMJ_Tot"\n'
        '"TS","RN","Deg C","Deg C","MJ/m^2"\n"","","Min","Max","Tot"',
        '"{next:%F %T}",1,{lo},{hi},{v}',
    ),
    "tenths": (
        "Latitude: {lat}\nLongitude: {lon}\nTemperatures in tenths of a degree\n"
        "Unit of radiation: kJ/m2\ndate;rg;tmin;tmax",
        "{t:%F};{kj:.0f};{lo10:.0f};{hi10:.0f}",
    ),
}


@pytest.mark.parametrize("kind", DAILY)
@pytest.mark.parametrize("seed", range(3))
def test_random_days_come_back(write, kind, seed):
    rng = np.random.default_rng(seed)
    lat, lon = rng.uniform((-35, -170), (35, 170)).round(2)
    first = pd.Timestamp(int(rng.integers(1960, 2050)), 12, 25)
    days, light = pd.date_range(first, periods=15), rng.uniform(2, 12, 15).round(2)
    low = rng.uniform(-15, 10, 15).round(1)
    head, row = DAILY[kind]
    site = None if "{lat" in head else lc.Site(lat, lon, timezone=round(lon / 15))
    rows = [
        row.format(
            t=t,
            next=t + pd.Timedelta(days=1),
            v=v,
            kj=1000 * v,
            lo=lo,
            hi=lo + 8,
            lo10=10 * lo,
            hi10=10 * lo + 80,
        )
        for t, v, lo in zip(days, light, low, strict=True)
    ]
    text = "\n".join([head.format(lat=lat, lon=lon), *rows])
    weather = lc.read_weather(write("a.txt", text), site=site)
    assert (weather.site.latitude, weather.site.longitude) == (lat, lon)
    expected = dict(zip(days.strftime("%Y-%m-%d"), light, strict=True))
    assert megajoules(weather).to_dict() == pytest.approx(expected)
    assert weather.temperature.reshape(15, 24).mean(axis=1) == pytest.approx(low + 4, abs=0.02)


# The start, middle and end of each hour are s, m and e, on a clock that is z hours ahead of UTC.
HOURLY = {
    "nsrdb": (
        "Source,Location ID,City,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n"
        "NSRDB,1,-,{lat},{lon},{z},20,{local}\nYear,Month,Day,Hour,Minute,Clearsky GHI,DHI,GHI",
        "{m:%Y,%m,%d,%H,%M},0,{d},{v}",
    ),
    "power": (
        "NASA/POWER Hourly Data\nDates (month/day/year): in LST\nLocation: Latitude {lat} "
        "Longitude {lon}\nALLSKY_SFC_SW_DWN  Irradiance (MJ/hr)\nYEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN",
        "{s:%Y,%m,%d,%H},{mj}",
    ),
    "open-meteo": (
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "{lat},{lon},5,{seconds},x,x\n\ntime,shortwave_radiation (W/m²),diffuse_radiation (W/m²)",
        "{e:%FT%R},{v},{d}",
    ),
    "open-meteo in seconds": (
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "{lat},{lon},5,{seconds},x,x\n\ntime,shortwave_radiation (W/m²)",
        "{unix:.0f},{v}",
    ),
    "wea": (
        "place x\nlatitude {lat}\nlongitude {west}\ntime_zone {meridian}\nsite_elevation 5.0\n"
        "weather_data_file_units 1",
        "{m.month} {m.day} {m.hour}.500 {normal} {d}",
    ),
    "pvgis": (
        "Latitude (decimal degrees):\t{lat}\nLongitude (decimal degrees):\t{lon}\nSlope: 0 deg. \n"
        "time,Gb(i),Gd(i),Gr(i)",
        "{utc:%Y%m%d:%H%M},{beam},{d},0",
    ),
    "tmy3": (
        '723170,"A, B",NC,{z},{lat},{lon},27\n'
        "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2)",
        "{e:%m/%d/%Y,%R},0,{v}",
    ),
    "fluxnet": (
        "TIMESTAMP_START,TIMESTAMP_END,SW_IN_POT,SW_IN_F",
        "{s:%Y%m%d%H%M},{e:%Y%m%d%H%M},0,{v}",
    ),
    "dwd": ("STATIONS_ID;MESS_DATUM;FG_LBERG;eor", "1;{utc_end:%Y%m%d%H:%M};{jcm2};eor"),
    "zone above": (
        "Latitude,{lat}\nLongitude,{lon}\nTime zone: UTC{z:+}\nperiod_end,GHI (W/m2)",
        "{e},{v}",
    ),
}


@pytest.mark.parametrize("kind", HOURLY)
@pytest.mark.parametrize("seed", range(3))
def test_random_hours_come_back_under_their_sun(write, kind, seed):
    rng = np.random.default_rng(seed)
    lat, lon = rng.uniform((-50, -170), (50, 170)).round(2)
    local = round(lon / 15)
    z = local + (0 if kind == "power" else int(rng.integers(-2, 3)))
    middles = pd.date_range(f"2001-{rng.integers(1, 13):02}-09 00:30", periods=48, freq="h")
    utc, half = (middles - pd.Timedelta(hours=z)).tz_localize("UTC"), pd.Timedelta("30min")
    sine = np.sin(np.radians(pvlib.solarposition.spa_python(utc, lat, lon)["elevation"].to_numpy()))
    normal, diffuse = np.where(sine > 0.15, rng.uniform((100, 40), (500, 90), (48, 2)).T, 0)
    total = normal * sine + diffuse
    head, row = HOURLY[kind]
    site = None if "{lat" in head else lc.Site(lat, lon, timezone=z)
    head = head.format(
        lat=lat, lon=lon, west=-lon, z=z, local=local, seconds=3600 * z, meridian=-15 * z
    )
    rows = [
        row.format(
            **{"s": m - half, "m": m, "e": m + half, "utc": u, "unix": (u + half).timestamp()},
            **{"v": v, "d": d, "normal": n, "beam": v - d, "mj": v * 0.0036},
            **{"utc_end": u + half, "jcm2": v * 0.36},
        )
        for m, u, v, d, n in zip(middles, utc, total, diffuse, normal, strict=True)
    ]
    weather = lc.read_weather(write("a.txt", "\n".join([head, *rows])), site=site)
    assert (weather.time == utc - half).all()
    # The hour's mean sine is up to 0.003 below that of its middle.
    assert watts(weather) == pytest.approx(total, abs=1.6 if kind == "wea" else 1e-6)


def test_any_column_by_number_after_skipped_lines(write):
    rows = "".join(f"{v} x {161 + n} 1995 57.2 78.8\n" for n, v in enumerate(JUNE))
    columns = {"doy": 3, "year": 4, "tmin": 5, "tmax": 6}
    options = {"site": SITE, "radiation": 1, "unit": "MJ/m2", "temperature_unit": "F"}
    weather = lc.read_weather(
        write("a.txt", "1 2 3 4 5 6\n" + rows), skip=1, columns=columns, **options
    )
    assert megajoules(weather).tolist() == pytest.approx(JUNE)
    assert weather.temperature.mean() == pytest.approx(20, abs=0.01)


def test_a_resolution_is_no_unit_and_old_names_come_first(write):
    content = (
        "Temperature (0.1 °C)\ndate,DLI,SlrW_Avg,temp\n2020-06-20,30,1,21.5\n2020-06-21,30,1,21.5"
    )
    weather = lc.read_weather(write("a.csv", content), site=SITE)
    assert weather.temperature == pytest.approx(21.5)
    assert megajoules(weather).tolist() == pytest.approx([30 / 2.04] * 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Slope: 30 deg.\ntime,G(i)\n20160101:0010,0", "tilted.*slope of 0"),
        ("5 52 7 0.18 0.55\n1 1987 1 4.7 3 7 0.7 2.8 13\n", "hours of sunshine"),
        ("[weather.met.weather]\nlatitude = 5\nyear day radn\n2000 1 9", "state its longitude"),
        ("latitude 1\nlongitude 1\ntime_zone 0\nweather_data_file_units 3\n", "only 1 and 2"),
        ("date,rise,set,DLI\n" + "2020-06-20,05:00,21:00,9\n" * 3, 'columns={"hour": "rise"}'),
        ("date,DLI\n2020-06-20,9\n\nA remark\n2020-06-21,9", "Line 4 has 1 cells"),
        (
            "location_id,latitude,longitude,elevation,utc_offset_seconds\n0,1,1,1,0\n1,2,2,2,0\n\n"
            "location_id,time,shortwave_radiation\n0,2020-06-20,9\n1,2020-06-20,8",
            "several locations",
        ),
        ("date,DLI\n2020-06-20,9\n2020-0", "Line 3 has 1 cells"),
    ],
)
def test_a_refusal_names_the_cause(write, content, message):
    with pytest.raises(lc.InputError, match=message):
        lc.read_weather(write("a.txt", content))


TWO_DAYS = "date,rg (MJ/m2){}\n2020-03-20,9{}\n2020-03-21,9{}\n"


@pytest.mark.parametrize(
    ("title", "place"),
    [
        ("Latitude (S): 24.5\nLongitude (deg W): 5.25", (-24.5, -5.25)),
        ("Latitude (N): -24.5\nLongitude (W): -5.25", (-24.5, 5.25)),
        ("Latitude: 24.5 South, longitude: 5.25 west", (-24.5, -5.25)),
        ("Lat S 24.5 Lon E 5.25", (-24.5, 5.25)),
        ("Lat: 24°30' S, Lon: 5°15'36\" W", (-24.5, -5.26)),
        ("Latitude: 24 30 N\nLongitude: -0:15", (24.5, -0.25)),
        ("Lat 24.5 Lon 5.25 Elevation 7 Source x", (24.5, 5.25)),
        ("site,lat (south),lon (west)\nx,24.5,5.25", (-24.5, -5.25)),
        (
            "# STN   LON(east)   LAT(north)  NAME\n# 260   5.250       24.500      De Bilt",
            (24.5, 5.25),
        ),
        (
            "@ INSI      LAT     LONG  ELEV   TAV   AMP\n  NEWT   24.500    5.250        12.0",
            (24.5, 5.25),
        ),
    ],
)
def test_a_place_as_people_write_it(write, title, place):
    site = lc.read_weather(write("a.csv", f"{title}\n" + TWO_DAYS.format("", "", ""))).site
    assert (site.latitude, site.longitude) == pytest.approx(place)


@pytest.mark.parametrize(
    ("name", "options", "celsius"),
    [
        ("temp_F", {}, 5),
        ("TempF", {}, 5),
        ("AirTF_Avg", {}, 5),
        ("TA_F", {"temperature": 3}, 41),
        ("Tair_f", {"temperature": 3}, 41),
    ],
)
def test_an_f_is_fahrenheit_or_filled(write, name, options, celsius):
    path = write("a.csv", TWO_DAYS.format(f",{name}", ",41", ",41"))
    assert lc.read_weather(path, site=SITE, **options).temperature == pytest.approx(celsius)


def test_a_temperature_under_an_unknown_name_is_pointed_out(write):
    path = write("a.csv", TWO_DAYS.format(",air_temp_set_1", ",9", ",9"))
    with pytest.warns(lc.LightCanopyWarning, match='temperature="air_temp_set_1"'):
        assert lc.read_weather(path, site=SITE).temperature is None
    assert lc.read_weather(path, site=SITE, temperature=False).temperature is None


def test_a_unit_in_the_middle_of_a_description(write):
    title = "HH = hour (UT)\nQ = global radiation (in J/cm2) in that hour\nYYYYMMDD,HH,Q\n"
    rows = "".join(f"20190410,{hour},{36 * (9 < hour < 16)}\n" for hour in range(1, 25))
    weather = lc.read_weather(write("a.txt", title + rows), site=SITE)
    assert weather.time[0] == pd.Timestamp("2019-04-10 00:00Z")
    assert watts(weather)[9:15] == pytest.approx(100)


@pytest.mark.parametrize("name", ["703165TY.csv", "723170TYA.CSV"])
def test_tmy3_as_pvlib_reads_it(name):
    path = Path(pvlib.__file__).parent / "data" / name
    table, station = pvlib.iotools.read_tmy3(path, coerce_year=2001)
    weather = lc.read_weather(path)
    assert weather.site == lc.Site(
        station["latitude"],
        station["longitude"],
        timezone=station["TZ"],
        altitude=station["altitude"],
    )
    assert (weather.time == table.index - pd.Timedelta("1h")).all()
    assert watts(weather).sum() == pytest.approx(table["ghi"].sum(), rel=1e-4)
    assert weather.temperature == pytest.approx(table["temp_air"].to_numpy())


@pytest.mark.parametrize("comma", [" , ", ",  "])
def test_a_source_is_known_with_spaces_around_its_names(write, comma):
    text = (CASES / "pvgis-tmy.csv").read_text().replace(",", comma).replace("\n", " \n")
    assert lc.read_weather(write("a.csv", text)).time[0] == pd.Timestamp("2019-04-09 23:42Z")


def test_a_zone_that_names_no_one_clock_is_not_passed_over(write):
    rows = "".join(f"2001-06-{10 + n},{v}\n" for n, v in enumerate(JUNE))
    path = write("a.csv", f"Time zone: IST\ndate,radiation (MJ/m2/day)\n{rows}")
    with pytest.warns(lc.LightCanopyWarning, match="time zone as 'IST'"):
        assert list(megajoules(lc.read_weather(path, site=SITE))) == pytest.approx(JUNE)
    assert len(lc.read_weather(path, site=SITE, timezone=1)) == 120
