"""What the name of a column in a weather table says: its role, and perhaps its unit or zone."""

import re
from dataclasses import dataclass
from functools import lru_cache

from lightcanopy.weather.units import UNIT_PATTERN, Unit, find_unit, squeeze

# Patterns match a name after `squeeze`.
_STATISTIC = r"(?:avg|average|mean|moy|tot|total|sum|daily|hourly)?"
_PAR = r"(?:pari?|ppfd?|dli|allskysfcpar)(?:in|inc|incident)?"
_SHORTWAVE = (
    r"ghi|rg|rs|gh|srad|radn|irrad|sw(?:in|down)(?:f)?|rsds|allskysfcswdwn|solar|shortwave|global"
    r"|(?:global)?(?:solar|shortwave|horizontal)?(?:rad|radiation|irradiance|irradiation)"
    r"|rayonnement(?:global)?|globalstrahlung|slr"
)
_DIFFUSE = r"(?:dif|diff|diffuse|diffus)"
_RADIATION = {
    "par": _PAR,
    "shortwave": _SHORTWAVE,
    "par_diffuse": rf"{_PAR}{_DIFFUSE}|{_DIFFUSE}{_PAR}",
    "shortwave_diffuse": (
        rf"dhi|allskysfcswdiff|(?:{_SHORTWAVE}|sw)?{_DIFFUSE}|{_DIFFUSE}(?:{_SHORTWAVE})"
    ),
}
_AIR = r"(?:airt[cf]|(?:air)?(?:t|ta|temp|temperature)(?:air)?(?:2m)?)"
_TEMPERATURE = {
    "temperature": (
        rf"(?:air)?(?:ta|temp|temperature)(?:air)?(?:2m)?{_STATISTIC}|tair|airt[cf]?{_STATISTIC}|t2m"
        rf"|t(?:avg|mean|moy|m)|(?:mean|avg){_AIR}|drybulb(?:temperature)?|t(?=c|degc)"
    ),
    "coldest": rf"{_AIR}min(?:imum)?|min(?:imum)?{_AIR}|tn",
    "warmest": rf"{_AIR}max(?:imum)?|max(?:imum)?{_AIR}|tx",
}
_DATE = r"date(?:and)?(?:time|heure)?|timestamp|datum|fecha|yyyymmdd(?:hh(?:mm)?)?"
_TIME = {
    "date": rf"(?:{_DATE})|(?:{_DATE}|time|period|interval)(?:start|end)|(?:start|end)(?:time)?",
    "year": r"year|yr|yyyy|an|annee|jahr",
    "month": r"month|mo|mois|monat",
    "day": r"day|dy|jour|tag",
    "doy": r"doy|dayofyear|yday|jday|julianday|jourjulien",
    "hhmm": r"(?:time|hour|heure)?hhmm",
    "clock": r"time|hour|hh|heure|stunde|uhrzeit|hora|hour(?:ending|beginning)",
    "hr": r"hr|h",
    "minute": r"minute|min",
}
_DEGREE = r"(?:[°º]|&#176;|\bdeg(?:rees?)?\.?|_deg|\bgraden)[ _]*"
_TENTH = r"(?:\bin |[(\[]|^)(?:0[.,]1|1/10) ?"
_DEGREES = {
    "0.1 F": rf"(?:tenths of (?:a )?|{_TENTH})(?:{_DEGREE})?f(?:ahrenheit)?\b",
    "0.1 C": rf"\btenths\b|{_TENTH}(?:{_DEGREE}|c\b)",
    "C": rf"{_DEGREE}c(?![a-z])|celsius|[(\[]o?c[)\]]",
    # To flux towers, the F of TA_F and Tair_f means "filled".
    "F": (
        rf"{_DEGREE}f(?![a-z])|fahrenheit|(?:[(\[,]|^)\s*o?f[)\]]?\s*$|^airtf"
        r"|(?:temp(?:erature)?|tmin|tmax)[_ ]?f$"
    ),
    "K": r"kelvin|(?:^|[_ (\[])k[)\]]?$",
}
TEMPERATURE_UNITS = tuple(sorted(_DEGREES, key=len))


@dataclass(frozen=True)
class Meaning:
    role: str
    unit: Unit | None = None


@lru_cache(maxsize=256)
def meaning(written: str) -> Meaning:
    """The role is "" for a column of no interest."""
    if not written.strip("#\"' ")[:1].isalpha():  # most cells that are tried hold numbers
        return Meaning("")
    whole, bare = squeeze(written), squeeze(re.split(r"[(\[]", written)[0])
    for role, pattern in _RADIATION.items():
        name = rf"{_STATISTIC}(?:{pattern}){_STATISTIC}"
        if found := re.fullmatch(rf"{name}(?P<unit>{UNIT_PATTERN})?{_STATISTIC}", whole):
            return Meaning(role, find_unit(found["unit"] or ""))
        if re.fullmatch(name, bare):
            return Meaning(role)
    scales = "f|fahrenheit" if temperature_unit(written) == "F" else "c|celsius|k"
    for role, pattern in _TEMPERATURE.items():
        if re.fullmatch(rf"(?:{pattern})(?:deg|o)?(?:{scales})?", whole) or (
            re.fullmatch(rf"(?:{pattern})(?:degf)?", bare)
        ):
            return Meaning(role)
    for role, pattern in _TIME.items():
        if re.fullmatch(rf"(?:local)?(?:{pattern})(?:local|(?:utc|gmt)\d*)?", bare):
            return Meaning(role)
    return Meaning("")


def loose_role(written: str, description: str = "") -> str:
    """The role by a part of a name, as in "Temp, °F", or of what the file says about it."""
    name = re.sub(r"(?i)^slr(?:k?w|[km]j)(?=_|$)", "slr", written)  # Campbell's names
    parts = [name.split(",")[0], *re.split(r" / |,", description[:300])]
    return next(filter(None, (meaning(part.strip()).role for part in parts)), "")


def stated_unit(written: str) -> Unit | None:
    """The unit with which a name or a description ends, in brackets or not."""
    # Brackets come first, or the column "K (W/m2)" would be in kilowatts.
    starts = (
        found.end() for mark in (r"[(\[]", r"^|[\s_,]+") for found in re.finditer(mark, written)
    )
    units = (find_unit(written[start:]) for start in starts)
    if unit := meaning(written).unit or next(filter(None, units), None):
        return unit
    # A remark may follow it, such as a sensor's serial number.
    bracketed = re.findall(r"[(\[](?:in )?([^][()]*)[)\]] [a-z]", written[:300])
    if len(found := set(filter(None, map(find_unit, bracketed)))) == 1:
        return found.pop()
    before = re.match(r"(.*\S)\s*[(\[,;]|(.*[)\]]).", written[:300])
    return stated_unit(before[1] or before[2]) if before else None


def stated_zone(written: str) -> str | None:
    pattern = r"(?i)(?<![a-z])(?:utc|gmt|(?-i:UT\b)) ?([-+]\d[\d:.]*(?<![:.]))?"
    found = re.search(pattern, written.replace("\u2212", "-"))
    return f"UTC{found[1] or ''}" if found else None


def stated_stamp(written: str) -> str | None:
    if re.search(r"(?i)start|beginning", written):
        return "start"
    return "end" if re.search(r"(?:^|[^a-z])end|end(?:ing)?$", written.lower()) else None


def temperature_unit(written: str) -> str | None:
    """One of `TEMPERATURE_UNITS`, if a name or a description states it."""
    return next((unit for unit, own in _DEGREES.items() if re.search(own, written, re.I)), None)
