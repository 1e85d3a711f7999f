"""Units of radiation, and the step from shortwave energy to the photons of PAR."""

import re
import reprlib
import unicodedata
from dataclasses import dataclass

from lightcanopy.errors import InputError
from lightcanopy.weather.clock import DAY, HOUR

PAR_PER_JOULE = 2.04
"""µmol of PAR in a joule of global shortwave (Meek et al. 1984, Agronomy Journal 76: 939)."""

_PHOTONS_PER_PAR_JOULE = 4.57  # µmol in a joule of daylight between 400 and 700 nm (McCree 1972)

_JOULES = {"j": 1, "kj": 1e3, "mj": 1e6, "wh": HOUR, "kwh": 1e3 * HOUR, "cal": 4.184}
_JOULES["kwhr"] = _JOULES["kwh"]
_WATTS = {"w": 1, "kw": 1e3}
_MICROMOLES = {"umol": 1, "micromol": 1, "ue": 1, "mmol": 1e3, "mol": 1e6}
_AMOUNTS = {**_JOULES, **_WATTS, **_MICROMOLES}
_SECONDS = {"s": 1, "sec": 1, "min": 60, "h": HOUR, "hr": HOUR, "hour": HOUR}
_SECONDS |= dict.fromkeys(("d", "day", "j", "jour"), DAY)

UNIT_PATTERN = (
    rf"(?P<amount>{'|'.join(_AMOUNTS)})(?:photons?)?(?:per)?(?P<area>c?m)2?"
    rf"(?:(?:per)?(?P<time>{'|'.join(_SECONDS)})1?)?"
)
"""Matches a unit after `squeeze`."""


@dataclass(frozen=True)
class Unit:
    """`size` joules or µmol for each m², in `seconds` or else in the whole of a row's interval."""

    size: float
    seconds: int | None
    photons: bool
    par: bool

    def in_watts(self, step: int, par_per_joule: float) -> float:
        """The mean global shortwave, in W/m², that a value of 1 stands for."""
        rate = self.size / (self.seconds or step)
        if not self.par:
            return rate
        return rate * (1 if self.photons else _PHOTONS_PER_PAR_JOULE) / par_per_joule


def squeeze(text: str) -> str:
    """Only the letters and digits, unaccented and in lower case: "µmol m⁻²" gives "umolm2"."""
    plain = unicodedata.normalize("NFKD", text).casefold().replace("μ", "u")
    return "".join(filter(str.isalnum, plain))


def find_unit(text: str) -> Unit | None:
    """The unit that is the whole of `text`. "PAR" beside an energy says that it is that of PAR."""
    squeezed = squeeze(text)
    bare = squeezed.removeprefix("par").removesuffix("par")
    found = re.fullmatch(UNIT_PATTERN, re.sub(r"s1?m2$", "m2s", bare))
    if not found or (found["amount"] in _WATTS and found["time"]):
        return None
    size = _AMOUNTS[found["amount"]] * (1e4 if found["area"] == "cm" else 1)
    seconds = 1 if found["amount"] in _WATTS else _SECONDS.get(found["time"])
    photons = found["amount"] in _MICROMOLES
    return Unit(size, seconds, photons, par=photons or bare != squeezed)


def as_unit(value: object) -> Unit:
    if isinstance(value, str) and (unit := find_unit(value)):
        return unit
    raise InputError(
        f"unit is {reprlib.repr(value)}. Give one such as W/m2, MJ/m2/day or J/cm2 for global "
        "shortwave, or umol/m2/s, mol/m2/day or 'W/m2 PAR' for PAR."
    )
