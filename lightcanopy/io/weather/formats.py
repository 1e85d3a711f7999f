"""What each known kind of weather table leaves unsaid, because its format settles it."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lightcanopy.errors import InputError
from lightcanopy.io.tables.shape import split
from lightcanopy.io.weather import preamble
from lightcanopy.weather.clock import HOUR, as_zone
from lightcanopy.weather.units import squeeze

_HEAD = 200  # lines
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"


@dataclass(frozen=True, kw_only=True)
class Format:
    """The default is an ordinary table, which settles nothing.

    Attributes:
        lines: the file's, with those that are no part of a table left empty.
        header: names for the columns, if the file has none.
        meanings: for some columns, a name with their role and unit. Of rivals, the first wins.
        place: any of latitude, longitude and altitude, beside what the lines above the table say.
        zone: that of the clock. With `standard_time`, it is the site's without daylight saving.
        local_zone: that of the site, if it differs.
        offset: the seconds to add to each time.
        typical: whether it may be a typical year.
        beam: the column that holds the beam alone, and whether on a "horizontal" or "normal" plane.
    """

    lines: list[str]
    known: bool = True
    header: list[str] | None = None
    meanings: dict[str, str] = field(default_factory=dict)
    place: dict[str, float] = field(default_factory=dict)
    zone: dt.tzinfo | None = None
    standard_time: bool = False
    local_zone: dt.tzinfo | None = None
    stamp: str | None = None
    offset: int = 0
    typical: bool = False
    beam: tuple[str, str] | None = None

    def meaning(self, written: str) -> str:
        return self._by_letters.get(squeeze(written), "")

    def rank(self, written: str) -> int | None:
        """A column's place among `meanings`."""
        return list(self._by_letters).index(squeeze(written)) if self.meaning(written) else None

    @cached_property
    def _by_letters(self) -> dict[str, str]:
        return {squeeze(name): meaning for name, meaning in self.meanings.items()}


def recognise(lines: list[str]) -> Format:
    head = "\n".join(line[:5000] for line in lines[:_HEAD]).replace('"', "")
    head = re.sub(r"(?m)(?<! ) *([,;]|$) *", r"\1", head)
    for sign, describe in _FORMATS.items():
        if re.search(sign, head, re.MULTILINE | re.IGNORECASE):
            return describe(lines, head)
    return Format(lines=lines, known=False)


def pvgis_offset(head: str) -> int | None:
    """The seconds by which the instant of PVGIS's radiation follows the time of its row."""
    found = re.search(r"(?i)Irradiance Time Offset \(h\)[:\s,;]*(-?\d(?:[.,]\d+)?)", head)
    return round(float(found[1].replace(",", ".")) * HOUR) if found else None


def _pvgis(lines: list[str], head: str) -> Format:
    meanings = {"G(h)": "ghi", "G(i)": "ghi", "Gb(i)": "ghi", "Gd(h)": "dhi", "Gd(i)": "dhi"}
    if re.search(r"(?i)\bGb?\(i\)", head) and not re.search(r"(?m)^Slope:\s*0(?:\.0*)? deg", head):
        raise InputError(
            "Its radiation is that on a tilted or tracking plane. Download it again with a fixed "
            "slope of 0."
        )
    return Format(
        lines=lines,
        meanings={name: f"{role} (W/m2)" for name, role in meanings.items()},
        zone=dt.UTC,
        stamp="middle",
        offset=pvgis_offset(head) or 0,
        typical=True,
        beam=("Gb(i)", "horizontal"),
    )


def _nsrdb(lines: list[str], head: str) -> Format:
    """Its values are instants. SAM's own files of this layout have hours without minutes."""
    local = preamble.fields(head).get("local_time_zone")
    return Format(
        lines=lines,
        meanings={"GHI": "ghi (W/m2)", "DHI": "dhi (W/m2)", "Tdry": "temperature"},
        local_zone=as_zone(local) if local else None,
        stamp="middle" if re.search(r"(?i)\bMinute\b", head) else "start",
        typical=True,
    )


def _power(lines: list[str], head: str) -> Format:
    """Its "local solar time" is that of the nearest meridian of a whole hour."""
    place = preamble.stated_place(head)
    if altitude := re.search(rf"(?im)^elevation.*= *({_NUMBER})", head):
        place["altitude"] = float(altitude[1])
    hours = 0 if re.search(r"\bin UTC\b", head) else round(place.get("longitude", 0) / 15)
    return Format(
        lines=[line.replace("(MJ/hr)", "(MJ/m2/hr)") for line in lines[:_HEAD]] + lines[_HEAD:],
        meanings={"ALLSKY_SFC_SW_DWN": "ghi"},
        place=place,
        zone=as_zone(hours) if "longitude" in place else None,
        stamp="start",
    )


def _open_meteo(lines: list[str], head: str) -> Format:
    """Its clock has one offset throughout. Hours and days are tables one below the other."""
    stated = preamble.fields(head)
    starts = [at for at, line in enumerate(lines) if re.search(r"(?i)\btime\b", line)]
    chosen = next((at for at in starts if "shortwave_radiation" in lines[at]), None)
    if chosen is None:
        raise InputError("It has no shortwave_radiation. Download it again with that variable.")
    stop = next((at for at in starts if at > chosen), len(lines))
    instant = not re.search(r"shortwave_radiation(?!_instant)", lines[chosen])
    names = [name for own in ",;\t" for name in split(lines[chosen], own)]
    if not re.fullmatch(r"0|[-+]?\d{1,3}00", seconds := stated.get("utc_offset_seconds", "")):
        raise InputError(f"Its utc_offset_seconds is {seconds!r}. Give one such as 3600.")
    rows = lines[chosen:stop]
    if re.match(r'[" ]*location_id', rows[0]) and any(re.match(r'[" ]*[1-9]', r) for r in rows):
        raise InputError("It holds several locations. Download each to a file of its own.")

    def local(unix: re.Match[str]) -> str:
        return str(np.datetime64(int(unix[0]) + int(seconds), "s"))

    if re.match(r"-?\d{9,10}[,;\t]", "".join(rows[1:2])):
        rows = [re.sub(r"^-?\d{1,10}(?=[,;\t])", local, row) for row in rows]
    return Format(
        lines=lines[: starts[0]] + [""] * (chosen - starts[0]) + rows,
        meanings={name: name.replace("_instant", "") for name in names if instant},
        zone=as_zone(int(seconds) / HOUR),
        local_zone=as_zone(stated["timezone"]) if "/" in stated.get("timezone", "") else None,
        stamp="middle" if instant else "end",
    )


def _tmy3(lines: list[str], head: str) -> Format:
    """Its first line has the station's number, name and state, and then four numbers."""
    numbers = re.search(rf"(?m)^ *\d{{6}}\b.*?((?:[,;\t]{_NUMBER}){{4}})[,;\t ]*$", head)
    if numbers is None:
        return Format(lines=lines, stamp="end", typical=True, standard_time=True)
    hours, *place = map(float, re.findall(_NUMBER, numbers[1]))
    return Format(
        lines=lines,
        place=dict(zip(("latitude", "longitude", "altitude"), place, strict=True)),
        zone=as_zone(hours),
        stamp="end",
        typical=True,
    )


def _dssat(lines: list[str], head: str) -> Format:
    """A letter after a number flags its quality."""

    def tidy(line: str) -> str:
        if re.match(r" *\d{5}", line):
            return re.sub(r"(?<=\d)[A-Za-z](?= |-|$)", " ", line.partition("!")[0])
        return "" if line.lstrip().startswith("!") else re.sub(r"^@(?= *DATE)", " ", line)

    return Format(
        lines=list(map(tidy, lines)),
        meanings={"DATE": "yyddd", "SRAD": "srad (MJ/m2/day)", "PAR": "par (mol/m2/day)"},
    )


def _apsim(lines: list[str], head: str) -> Format:
    lines = [line.partition("!")[0] for line in lines]
    meanings = {"radn": "radn (MJ/m2/day)", "maxt": "tmax", "mint": "tmin"}
    return Format(lines=lines, meanings=meanings)


def _cabo(lines: list[str], head: str) -> Format:
    """The first line of numbers is the site. Rows of station -999 tell the quality of the next."""
    rows = [line if not re.match(r"\s*(\*|-999\s)", line) else "" for line in lines]
    at = next(at for at, line in enumerate(rows) if line.strip())
    longitude, latitude, altitude, *angstrom = map(float, rows[at].split())
    if min(angstrom) > 0:
        raise InputError(
            f"The Ångström coefficients on line {at + 1} are positive, so it holds hours of "
            "sunshine and no radiation. Convert those to kJ/m2, and make the coefficients negative."
        )
    return Format(
        lines=[""] * (at + 1) + rows[at + 1 :],
        header=["station", "year", "doy", "radiation (kJ/m2/day)", "tmin", "tmax"],
        place={"latitude": latitude, "longitude": longitude, "altitude": altitude},
    )


def _stics(lines: list[str], head: str) -> Format:
    dates = ["year", "month", "day", "doy"]
    return Format(lines=lines, header=["station", *dates, "tmin", "tmax", "radiation (MJ/m2/day)"])


def _radiance(lines: list[str], head: str) -> Format:
    """Longitudes and the zone's meridian count westwards."""
    stated = {
        key: float(text) for key, text in re.findall(rf"(?m)^ *([a-z_]+)\s+({_NUMBER})\s*$", head)
    }
    for key in ("latitude", "longitude", "time_zone", "weather_data_file_units"):
        if key not in stated:
            raise InputError(f"Its header has no number for {key}. Add that line.")
    if (plane := {1: "normal", 2: "horizontal"}.get(int(min(stated[key], 9)))) is None:
        raise InputError(
            f"Its {key} is {stated[key]:g}, but only 1 and 2 are irradiance. Export it in W/m2."
        )
    start = 1 + next(at for at, line in enumerate(lines) if key in line)
    place = {"latitude": stated["latitude"], "longitude": -stated["longitude"]}
    return Format(
        lines=[""] * start + lines[start:],
        header=["month", "day", "hour", "beam", "diffuse (W/m2)"],
        meanings={"beam": "ghi (W/m2)"},
        place=place | {"altitude": stated.get("site_elevation", 0)},
        zone=as_zone(-stated["time_zone"] / 15),
        stamp="middle",
        typical=True,
        beam=("beam", plane),
    )


def _fluxnet(lines: list[str], head: str) -> Format:
    """Gap-filled variables come first, and then those of the first sensor."""
    roles = {
        "SW_IN": "ghi (W/m2)",
        "PPFD_IN": "par (umol/m2/s)",
        "SW_DIF": "dhi (W/m2)",
        "PPFD_DIF": "par_diffuse (umol/m2/s)",
        "TA": "temperature (°C)",
    }
    ends = ("_F", "_F_MDS", "_PI_F", "", "_PI_F_1_1_1", "_1_1_1", "_ERA")
    meanings = {name + end: role for name, role in roles.items() for end in ends}
    return Format(lines=lines, meanings=meanings, standard_time=True)


def _campbell(lines: list[str], head: str) -> Format:
    """A row is written when its interval is over, also that of a day."""
    return Format(lines=lines, stamp="end")


def _dwd(lines: list[str], head: str) -> Format:
    meanings = {"MESS_DATUM": "date", "FG_LBERG": "ghi (J/cm2)", "FD_LBERG": "dhi (J/cm2)"}
    return Format(lines=lines, meanings=meanings, zone=dt.UTC, stamp="end")


_FORMATS: dict[str, Callable[[list[str], str], Format]] = {
    r"^(?=.*\btime(?:\(UTC\))?(?:[,;\t]|$)).*\bGb?\([hi]\)(?:[,;\t]|$)": _pvgis,
    r"^(?=.*\bSource\b)(?=.*\bLocation ID\b).*[,;\t]Time Zone": _nsrdb,
    r"^ *Date \(MM/DD/YYYY\).Time \(HH:MM\).ETR ": _tmy3,
    r"^NASA/POWER": _power,
    r"^(?=.*\blatitude\b).*\butc.offset.seconds\b": _open_meteo,
    r"^@ *DATE +[A-Z]": _dssat,
    r"^[ \t]*\[weather[.\w]*\]": _apsim,
    r"(?-i:^ *weather_data_file_units\b)": _radiance,
    rf"\A(?:[ \t]*(?:\*.*)?\n)*(?:[ \t]*{_NUMBER}(?=\s)){{5}}[ \t]*\n(?:[ \t]*(?:\*.*)?\n)*"
    rf"[ \t]*-?\d+[ \t]+\d{{4}}[ \t]+\d{{1,3}}(?:[ \t]+{_NUMBER}){{6}}[ \t]*$": _cabo,
    r"\A\s*\S+[ \t]+[12]\d{3}(?:[ \t]+\d\d?){2}[ \t]+\d{1,3}"
    rf"(?:[ \t]+{_NUMBER}){{6,8}}[ \t]*$": _stics,
    r"^(?=.*\bTIMESTAMP(?:_START|_END)\b).*\b(?:SW|PPFD)_IN|^TIMESTAMP\b.*\bSW_IN_F\b": _fluxnet,
    r"\ATOA5\b|^TIMESTAMP[,;\t]RECORD\b": _campbell,
    r"^(?=.*\bMESS.DATUM\b).*\bFG.LBERG\b": _dwd,
}
