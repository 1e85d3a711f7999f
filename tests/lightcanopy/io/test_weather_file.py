import re
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import lightcanopy as lc

SITE = lc.Site(48.85, 1.95, timezone="UTC")
STARTS = pd.date_range("2021-06-12", periods=48, freq="h")
WATTS = np.tile(np.round(700 * np.sin(np.radians(12 * (np.arange(24) - 4))).clip(0)), 2)


def total(weather):
    return weather.direct + weather.diffuse


def table(header, row, values=WATTS):
    """`row` is a format of the start `t`, the end `e`, the hour `h` from 1 to 24, and `v`."""
    rows = [
        row.format(t=t, e=t + pd.Timedelta("1h"), h=t.hour + 1, v=v)
        for t, v in zip(STARTS, values, strict=True)
    ]
    return "\n".join([header, *rows]) + "\n"


def epw(days, location="Grignon,-,FRA,x,1,48.85,1.95,0.0,100", per_hour=1):
    """Days of (year, month, day) with light from 10:00 to 14:00 only."""
    rows = [
        f"{year},{month},{day},{hour},{minute},?,{hour / 2},1,80,99000,0,0,300,"
        f"{100 * (10 < hour <= 14)},0,{80 * (10 < hour <= 14)},0"
        for year, month, day in days
        for hour in range(1, 25)
        for minute in range(60 // per_hour, 61, 60 // per_hour)
    ]
    periods = f"DATA PERIODS,1,{per_hour},Data,Sunday,1/1,12/31"
    return "\n".join([f"LOCATION,{location}", *["COMMENTS,"] * 6, periods, *rows])


@pytest.fixture
def read(write):
    def read(content, name="weather.csv", **options):
        site = {} if name.endswith(".epw") else {"site": SITE}
        return lc.read_weather(write(name, content), **{**site, **options})

    return read


def test_amsterdam_is_read_as_pvlib_reads_it(shared):
    path = shared / "data/weather/amsterdam.epw"
    weather = lc.read_weather(path)
    theirs, _ = pvlib.iotools.read_epw(path, coerce_year=2001)
    assert weather.site == lc.Site(52.3, 4.77, timezone=1, altitude=-2)
    assert (weather.time == theirs.index).all()
    assert total(weather) == pytest.approx(2.04 * theirs["ghi"].to_numpy())
    assert weather.diffuse.sum() == pytest.approx(2.04 * theirs["dhi"].sum(), rel=1e-3)
    assert weather.temperature == pytest.approx(theirs["temp_air"].to_numpy())
    # The file's own beam, which is not read, tests where the sun is put.
    high = weather.elevation > 10
    beam = weather.direct[high] / 2.04 / np.sin(np.radians(weather.elevation[high]))
    assert np.abs(beam - theirs["dni"][high]).mean() < 2


def test_grignon_gives_back_its_own_par(shared):
    path = shared / "data/weather/grignon-1998-99.csv"
    weather, theirs = lc.read_weather(path, site=SITE), pd.read_csv(path)
    assert (weather.time == pd.date_range("1998-12-17 11:00Z", "1999-07-01 23:00Z", freq="h")).all()
    assert total(weather) == pytest.approx(theirs["PARi"].to_numpy())
    assert weather.temperature == pytest.approx(theirs["air_temperature"].to_numpy())
    with pytest.raises(lc.InputError, match=r"1\.0 h earlier"):
        lc.read_weather(path, site=SITE, timezone=1)


def test_the_french_table_is_read_and_its_stray_night_reading_named(shared):
    path = shared / "data/weather/meteo00-01.txt"
    with pytest.warns(lc.LightCanopyWarning, match=r"2001-06-06 21:00 is 220\.79"):
        weather = lc.read_weather(path, site=SITE)
    theirs = pd.read_csv(path, sep="\t")
    assert (weather.time == pd.date_range("2000-10-01 00:00Z", "2001-07-31 23:00Z", freq="h")).all()
    assert total(weather) == pytest.approx(theirs["PAR"].to_numpy())
    assert weather.temperature == pytest.approx(theirs["Tair"].to_numpy())


def test_a_typical_year_in_a_table_needs_a_year(write):
    path = Path(pvlib.__file__).parent / "data/723170TYA.CSV"
    site = lc.Site(36.1, -79.95, timezone=-5, altitude=273)
    of_no_known_format = write("a.csv", path.read_text().replace("ETR ", "Top "))
    with pytest.raises(lc.InputError, match="year=2001"):
        lc.read_weather(of_no_known_format, site=site)
    weather = lc.read_weather(path, site=site, year=2024)
    theirs, _ = pvlib.iotools.read_tmy3(path)
    assert weather.time[-1] == pd.Timestamp("2024-12-31 23:00-05:00")
    assert total(weather) == pytest.approx(2.04 * theirs["ghi"].to_numpy())
    assert weather.diffuse.sum() == pytest.approx(2.04 * theirs["dhi"].sum(), rel=1e-3)


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("time,GHI (W/m²)", "{t},{v}", {"stamp": "start"}),
        ("period_end,ghi_W_m2", "{e:%Y-%m-%dT%H:%M:%S.000Z},{v}", {}),
        ("start,end,Rs [W m-2]", "{t:%d.%m.%Y %H:%M},{e:%d.%m.%Y %H:%M},{v}", {}),
        ("start,Rs [W m-2]", "{t:%Y-%m-%d} {t:%H}:00Z,{v}", {}),
        ("start,Rs [W m-2]", "{e:%Y-%m-%d %H}:30+01:30,{v}", {}),
        ("time_start (UTC+1),Rs [W m-2]", "{t:%Y-%m-%d} {h}:00,{v}", {}),
        ("start,Rs [W m-2]", "{t:%Y-%m-%d} {h}:00,{v}", {"timezone": "UTC+01:00"}),
        (
            "TIMESTAMP_START,TIMESTAMP_END,SW_IN",
            "{t:%Y%m%d%H%M},{e:%Y%m%d%H%M},{v}",
            {"unit": "W/m2"},
        ),
        ("Date,Time,Solar Rad (W/m2)", "{e:%m/%d/%y},{e:%I:%M %p},{v}", {"stamp": "end"}),
        ("Date,Time,Solar Rad (W/m2)", "{t:%d-%b-%Y},{h}:00,{v}", {}),
        ("Année;Mois;Jour;Heure;HR;Rg (W/m2)", "{t:%Y;%m;%d};{h};20;{v:.0f},0", {}),
        ("An\tJour\thhmm\tRg (Wh/m2)", "{t:%Y\t%j}\t{h}00\t{v}", {}),
        ("YEAR,MO,DY,HR,radiation (W/m2)", "{t:%Y,%m,%d,%H},{v}", {"stamp": "start"}),
        ("doy hour Rg", "{t:%j %H}.5 {v}", {"stamp": "middle", "year": 2021, "unit": "W/m2"}),
        ("year,doy,hour,minute,Rg (W/m2)", "{t:%Y,%j,%H},30,{v}", {"stamp": "middle"}),
        (
            "Logger 7\nTIMESTAMP,SlrW_Avg\nTS,W/m^2\n,Avg",
            "{e},{v}",
            {"stamp": "end", "radiation": "SlrW_Avg"},
        ),
        ("when,K (W/m2)", "{t},{v}", {"stamp": "start", "time": "when", "radiation": "K"}),
    ],
)
def test_layouts(read, header, row, options):
    weather = read(table(header, row), **options)
    assert (weather.time == STARTS.tz_localize("UTC")).all()
    assert total(weather) == pytest.approx(2.04 * WATTS)


@pytest.mark.parametrize(
    ("name", "per_watt"),
    [("PAR", 2.04), ("PPFD", 2.04), ("PAR (W/m2)", 2.04 / 4.57), ("Rg_J_cm2", 0.36)],
)
def test_a_column_gives_its_quantity_and_unit(read, name, per_watt):
    weather = read(table(f"start,{name}", "{t},{v}", WATTS * per_watt))
    assert total(weather) == pytest.approx(2.04 * WATTS)


def test_diffuse_light_and_temperature_are_read_unless_declined(read):
    content = table("start,GHI (W/m2),DHI (W/m2),Temp (°F),soil_temp", "{t},{v},{v},68,1")
    weather = read(content)
    assert (weather.direct == 0).all()
    assert weather.temperature == pytest.approx(20)
    weather = read(content, diffuse=False, temperature=False)
    assert weather.direct[12] > 0
    assert weather.temperature is None
    assert read(content, temperature="soil_temp").temperature == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "size"), [("SRAD (MJ/m2/d)", 1), ("DLI", 2.04), ("RG J/cm2", 100)]
)
def test_daily_totals_and_extremes_are_kept(read, name, size):
    rows = f"13/06/2021,{25 * size},10,20\n14/06/2021,{8 * size},14,18"
    frame = read(f"date,{name},tmin,tmax\n{rows}").to_frame()
    days = frame.groupby(frame.index.day)
    assert list(days.groups) == [13, 14]
    sums = days.sum()
    assert (sums["direct"] + sums["diffuse"]).tolist() == pytest.approx(
        np.array([25, 8]) * 2.04 / 0.0036
    )
    assert days["temperature"].mean().tolist() == pytest.approx([15, 16], abs=0.01)
    assert days["temperature"].min().tolist() == pytest.approx([10, 14], abs=0.05)
    assert days["temperature"].idxmax().iloc[0].hour == 14


@pytest.mark.parametrize("size", [1, 100, 1000, 1 / 3.6, 1 / 0.0864])
def test_a_year_of_days_settles_its_own_unit(read, size):
    days = pd.date_range("2021-01-01", "2021-12-31")
    joules = (15 - 11 * np.cos(2 * np.pi * (np.arange(365) + 10) / 365)) * np.resize([1, 0.4], 365)
    content = pd.DataFrame({"date": days, "radiation": joules * size}).to_csv(index=False)
    assert total(read(content)).sum() * 0.0036 == pytest.approx(2.04 * joules.sum())


@pytest.mark.parametrize("code", ["", "NA", "NaN", "-9999", "-99.9", "999"])
def test_missing_values(read, code):
    values = [code if at == 35 else value for at, value in enumerate(WATTS)]
    content = table("start,GHI (W/m2)", "{t},{v}", values)
    with pytest.raises(lc.InputError, match=r"no radiation for 2021-06-13 11:00.*gaps"):
        read(content, missing=999)
    assert len(read(content, missing=999, gaps="skip")) == 24


def test_an_unclear_order_of_day_and_month_is_asked_for(read):
    content = "date,DLI\n01/06/2021,9\n02/06/2021,9"
    with pytest.raises(lc.InputError, match=r'Line 2.*"dmy" for 2021-06-01.*"mdy" for 2021-01-06'):
        read(content)
    assert read(content, date_order="dmy").time[-1].day == 2


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (table("time,GHI (W/m2)", "{t},{v}"), {}, 'stamp="start"'),
        (table("start,radiation", "{t},{v}"), {}, "could be in W/m2 or kJ/m2.*unit="),
        (table("start,radiation (lux)", "{t},{v}"), {}, r"unit \(lux\) is unknown"),
        (table("start,GHI,PAR", "{t},{v},{v}"), {}, "'GHI' and 'PAR'.*radiation="),
        (table("start,light", "{t},{v}"), {}, "no column radiation.*'light'"),
        (table("start,PAR", "{t},{v}"), {"temperature": "T"}, "no such column"),
        (table("start,PAR", "{t},{v}"), {"site": None}, "Give site"),
        (table("start,PAR", "{t},{v}"), {"radiation": 0}, "its number from 1"),
        (table("start,PAR", "{t},{v}"), {"date_order": "dmy"}, "no such date in the order"),
        (table("doy,hour,PAR", "{t:%j},{h},{v}"), {}, "year=2024"),
        (table("date,hhmm,PAR", "{t:%F},{h}75,{v}"), {}, "Line 2.*hours and minutes"),
        (table("date,time,PAR", "{t:%F},{h}:10,{v}"), {}, "Line 25.*Write times"),
        ("date,DLI\n2021-02-28,9\n2021-02-29,9", {}, "Line 3.*no such date"),
        ("year,doy,DLI\n2021,365,3\n2021,366,3", {}, "Line 3.*no such date"),
        ("date,DLI\n44348,9\n44349,9", {}, "Line 2.*Write dates"),
        ("date,DLI\n2021-06-01,9\n2021-06-02,cloudy", {}, "Line 3.*'cloudy'"),
        ("date,DLI\n2021-06-01,9\n2021-07-01,9", {}, "30 d apart"),
        ("date,DLI\n", {}, "no rows"),
    ],
)
def test_tables_that_are_refused(read, content, options, message):
    with pytest.raises(lc.InputError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("days", "year", "dates"),
    [
        ([(2019, 12, 31), (2020, 1, 1)], None, ["2019-12-31", "2020-01-01"]),
        ([(1988, 2, 28), (1995, 3, 1)], None, ["2001-02-28", "2001-03-01"]),
        ([(1988, 2, 28), (1988, 3, 1)], None, ["1988-02-28", "1988-03-01"]),
        ([(1988, 2, 29), (1995, 3, 1)], None, ["2000-02-29", "2000-03-01"]),
        ([(1988, 2, 28), (1988, 2, 29), (1995, 3, 1)], 2023, ["2023-02-28", "2023-03-01"]),
    ],
)
def test_the_years_of_an_epw_file(read, days, year, dates):
    weather = read(epw(days), "w.epw", year=year)
    assert weather.time.strftime("%Y-%m-%d").tolist() == np.repeat(dates, 24).tolist()


def test_an_epw_file_keeps_its_own_clock_at_another_site(read):
    paris = lc.Site(48.85, 2.35, timezone="Europe/Paris")
    weather = read(epw([(2021, 7, 1)], per_hour=4), "w.epw", site=paris)
    lit = weather.time[total(weather) > 0].strftime("%H:%M")
    assert (lit[0], lit[-1], len(lit)) == ("12:00", "15:45", 16)
    with pytest.warns(lc.LightCanopyWarning, match="1,001 km"):
        read(epw([(2021, 7, 1)]), "w.epw", site=lc.Site(39.85, 1.95, timezone=1))


def test_the_missing_values_of_an_epw_file(read):
    content = epw([(2021, 7, 1)])
    assert read(content.replace(",80,0", ",9999,0"), "w.epw").diffuse[12] > 2.04 * 95
    with pytest.warns(lc.LightCanopyWarning, match="no temperature for 2021-07-01 12:00"):
        assert read(content.replace("?,6.0", "?,99.9"), "w.epw").temperature[11] == 6
    with pytest.raises(lc.InputError, match="no radiation for 2021-07-01 11:00"):
        read(content.replace("300,100", "300,9999", 1), "w.epw")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (epw([(2021, 7, 1)])[:-30], {}, "Line 32.*cut short"),
        (epw([(2021, 6, 31)]), {}, "Line 9.*no such date"),
        (epw([(2021, 7, 1)], "Grignon,48.85"), {}, "LOCATION line"),
        (epw([]), {}, "no hours"),
        (epw([(2021, 7, 1)]), {"unit": "J/cm2"}, "settles unit"),
        ("date,DLI\n2021-06-01,9", {}, "DATA PERIODS"),
    ],
)
def test_epw_files_that_are_refused(read, content, options, message):
    with pytest.raises(lc.InputError, match=message):
        read(content, "w.epw", **options)


def test_a_unit_may_stand_in_a_description_above_the_header(read):
    description = "ALLSKY_SFC_SW_DWN     Shortwave from the whole sky (kW-hr/m^2/day)\nEnd"
    rows = "YEAR,DOY,T2M,T2M_MIN,T2M_MAX,ALLSKY_SFC_SW_DWN\n2021,160,17,10,-999,5"
    weather = read(f"{description}\n{rows}")
    assert total(weather).sum() == pytest.approx(2.04 * 5000)
    assert weather.temperature == pytest.approx(17)


def test_the_examples_in_the_manual_run(write, monkeypatch):
    page = (Path(__file__).parents[3] / "docs/guides/seasons.md").read_text("utf-8")
    monkeypatch.chdir(write("year.epw", epw([(2001, 6, 21)])).parent)
    write("station.csv", table("time,Rg", "{e},{v}", WATTS * 0.36))
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), names)
    assert total(names["station"]) == pytest.approx(2.04 * WATTS)
    assert (names["leaves"].daily > 0).all()


def test_a_huge_value_is_refused_without_overflow(write):
    path = write("a.csv", "date,rg (MJ/m2/day)\n2020-06-20,20\n2020-06-21,1e308\n")
    with pytest.raises(lc.InputError):
        lc.read_weather(path, site=lc.Site(48.85, 1.95, timezone="UTC"))
