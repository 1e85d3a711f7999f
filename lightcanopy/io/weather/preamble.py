"""What the lines around a weather table say of its site, its clock and its columns."""

import datetime as dt
import re
from contextlib import suppress
from itertools import pairwise

import numpy as np

from lightcanopy.errors import InputError, warn
from lightcanopy.io.tables.cells import NUMBER, plain_name
from lightcanopy.io.tables.shape import aligned, split
from lightcanopy.io.weather.columns import stated_zone
from lightcanopy.scene.lights import towards
from lightcanopy.weather.clock import as_zone
from lightcanopy.weather.site import FARTHEST_CLOCK, Site, hours_from_sun

_PLACE = {
    "latitude": r"(?:wth)?lat(?:itude)?",
    "longitude": r"(?:wth)?lon(?:g|gitude?)?",
    "altitude": r"(?:site_|w)?(?:elev(?:ation)?|alt(?:itude)?)",
}
_SIDE = r"north|south|east|west|[nsew]"
_DECIMAL = r"\d+(?:[.,]\d+)?(?![.,]?\d)"
# In degrees, perhaps with minutes and seconds.
_ANGLE = (
    rf"(?:(?P<before>{_SIDE}) ?)?(?P<whole>[-+]?{_DECIMAL})"
    rf"(?:(?:[°º:] ?| (?=[\d. ]+[NSEW]\b))(?P<min>{_DECIMAL})(?:[ '\u2032:]+(?P<sec>{_DECIMAL}))?)?"
    rf"(?![ °º:]+\d)(?:[ °º'\"\u2032\u2033(]*(?:deg\w* ?)?(?P<after>{_SIDE})\b(?![ \t]*[:=]))?"
)
_ZONE = r"time[ _]?zone|tz|utc[ _]offset"
# Those that mean one offset wherever they are used.
_ABBREVIATIONS = {"CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "JST": 9}
_ABBREVIATIONS |= {"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AEST": 10}


def fields(title: str) -> dict[str, str]:
    """By plain name, the values of a line of values that stands under a line of names."""
    lines = [re.sub(r"^[@#]", " ", line) for line in title.splitlines() if line.strip(",; \t")]
    found: dict[str, str] = {}
    for above, below in pairwise(lines[:200]):
        for delimiter in ",;\t ":
            names, values = split(above, delimiter), split(below, delimiter)
            has_number = any(map(NUMBER.fullmatch, values))
            if has_number and len(names) > 2 and not any(map(NUMBER.fullmatch, names)):
                if delimiter == " " and len(names) != len(values):
                    values = _under_names(below, above)
                found = dict(zip(map(plain_name, names), values, strict=False)) | found
                break
    return found


def _under_names(line: str, names: str) -> list[str]:
    """The values of fixed columns, of which some may be blank or hold several words."""
    if cells := aligned(line, names):
        return cells
    cells = re.split(r"\s{2,}", line.strip())
    return cells if len(cells) == len(names.split()) else []


def descriptions(lines: list[str]) -> dict[str, str]:
    """The text after each name, in lines such as "Q = global radiation (in J/cm2)"."""
    found = (re.match(r'[#"\s]*([^\s=:,;"]+)\s*[=:]\s*(.*[^\s,;"])', line[:500]) for line in lines)
    return {each[1]: each[2] for each in found if each}


def stated_place(title: str) -> dict[str, float]:
    """Any of the latitude, longitude and altitude."""
    listed, place = fields(title), {}
    for key, name in _PLACE.items():
        heads = (re.fullmatch(rf"({name})(?:_({_SIDE}|m))?", own) for own in listed)
        own = [f"{head[1]} ({head[2] or ''}): {listed[head[0]]}" for head in heads if head]
        pattern = rf'(?i)\b(?:{name})(?P<note> ?[(\[][^)\]]*[)\]])?[ \t=:,;"]+{_ANGLE}'
        if found := re.search(pattern, "\n".join([*own, title])):
            place[key] = _signed(found)
    return place


def _signed(found: re.Match[str]) -> float:
    """South and west are negative, whether a sign says so, or a word beside the name or value."""
    parts = (float((found[part] or "0").replace(",", ".")) for part in ("whole", "min", "sec"))
    size = sum(abs(part) / 60**at for at, part in enumerate(parts))
    is_negative = found["whole"].startswith("-")
    if side := found["before"] or found["after"]:
        is_negative |= side[0].upper() in "SW"
    elif note := re.fullmatch(rf"(?i)\W*(?:deg\w*\W*)?({_SIDE})\W*", found["note"] or ""):
        is_negative ^= note[1][0].upper() in "SW"
    return -size if is_negative else size


def title_zone(title: str, site: Site | None, *, is_needed: bool) -> dt.tzinfo | None:
    """The clock that a line states, as "Time zone: UTC+1" or "All times are in GMT" do."""
    listed = [cell for name, cell in fields(title).items() if re.fullmatch(_ZONE, name)]
    named = re.findall(rf'(?im)\b(?:{_ZONE})(?: ?\([^)]*\))?[ \t=:,;"]+(.*)', title)
    worded = re.findall(r"(?im)\btime(?:s|stamps?)?\b[a-z :(]*?\b((?:utc|gmt)\b.*)", title)
    for text in (*listed, *named, *worded):
        word = re.match(r"[\w/+:.-]*", text)[0].rstrip(".")  # type: ignore[index]
        zone = abbreviated_zone(word)
        # People write "CET" also for a clock that follows daylight saving.
        if zone and site and zone.utcoffset(None) in _offsets(as_zone(site.timezone)):
            return None
        with suppress(InputError):
            return zone or as_zone(word if "/" in word else stated_zone(text) or word)
    unread = [text for text in (*listed, *named) if re.match(r"(?i)(?!local|lst\b)[a-z]", text)]
    if unread and is_needed:
        warn(
            f"The file gives its time zone as {unread[0].strip(' ,;')[:40]!r}, which names no one "
            "clock, so the site's zone is used. If that is wrong, give timezone."
        )
    return None


def abbreviated_zone(word: str) -> dt.tzinfo | None:
    return as_zone(_ABBREVIATIONS[word]) if word in _ABBREVIATIONS else None


def _offsets(zone: dt.tzinfo) -> list[dt.timedelta | None]:
    return [dt.datetime(2020, month, 15, tzinfo=zone).utcoffset() for month in (1, 7)]


def site_at(place: dict[str, float], zone: dt.tzinfo | None) -> Site:
    """Its days run by `zone` if that is a local one, and otherwise by the nearest meridian."""
    if lacking := [key for key in ("latitude", "longitude") if key not in place]:
        raise InputError(
            f"It does not state its {' or '.join(lacking)}. Give site, with the latitude, "
            "longitude and timezone of where it was measured."
        )
    latitude, longitude = place["latitude"], place["longitude"]
    if abs(latitude) > 90 or not -180 <= longitude <= 360:
        raise InputError(f"It states latitude {latitude:g} and longitude {longitude:g}. Give site.")
    longitude -= 360 * (longitude > 180)
    if zone is None or zone == dt.UTC or hours_from_sun(zone, longitude) > FARTHEST_CLOCK:
        zone = as_zone(round(longitude / 15))
    altitude = place.get("altitude", 0)
    is_known = altitude != -99 and -500 <= altitude <= 9000
    return Site(latitude, longitude, timezone=zone, altitude=altitude if is_known else 0)


def warn_if_far(site: Site, latitude: float, longitude: float) -> None:
    here, there = towards([site.latitude, latitude], [site.longitude, longitude])
    if (kilometres := 6371 * np.arccos(np.clip(here @ there, -1, 1))) > 200:
        warn(
            f"The site is {kilometres:,.0f} km from the file's station, at latitude "
            f"{latitude:g} and longitude {longitude:g}. Leave site out to use that."
        )
