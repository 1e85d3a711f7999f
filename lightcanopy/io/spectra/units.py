"""The unit of a spectrum of light, as a heading or a line above the table states it."""

import re
import unicodedata

_PREFIXES = {"": 1, "k": 1e3, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "micro": 1e-6, "n": 1e-9}
_AREAS = {"m": 1, "cm": 1e-4, "mm": 1e-6}
_POWER = re.compile(
    rf"(?<![a-z])({'|'.join(_PREFIXES)}) ?w(?:atts?)?[ /._*·(]*(?:per )?([cm]?m)[ ^_*(]*-?2"
)
_PHOTONS = re.compile(
    r"(?<![a-z])(?:[um]|micro)?mol(?:es?)?(?![a-ln-z])|photon|quant(?:a|um)|p?pfd"
)
_NOT_IRRADIANCE = re.compile(r"(?<![a-z])(?:counts|lux|sr|[mu]w(?![a-z]))")


def _plain(text: str) -> str:
    folded = unicodedata.normalize("NFKC", text).casefold()
    return folded.replace("μ", "u").replace("\u2212", "-")


def watts(text: str) -> set[float]:
    """The size in W/m² of each unit of power by area in a text."""
    return {_PREFIXES[prefix] / _AREAS[area] for prefix, area in _POWER.findall(_plain(text))}


def is_other_unit(text: str) -> bool:
    """Whether a text states photons, or something else that no factor turns into W/m²."""
    plain = _POWER.sub(" ", _plain(text))
    return bool(_PHOTONS.search(plain) or _NOT_IRRADIANCE.search(plain))


def interval(text: str) -> str | None:
    """The "nm" or "um" for which a text says that values are given."""
    if re.search(r"(?<![a-z])(?:w?m-?2?)?um(?![a-z])|micro(?:n|met)", _plain(text)):
        return "um"
    return "nm" if re.search(r"(?<![a-z])nm(?![a-z])|nanomet", _plain(text)) else None


def unit_lines(title: str) -> list[str]:
    """The lines that state the unit of the spectrum, and not that of a total such as PPFD."""
    lines = [line[:300] for line in title.splitlines()]
    stated = [line for line in lines if watts(line) or is_other_unit(line)]
    spectral = [line for line in stated if interval(line) and "2" in _plain(line)]
    return spectral or [line for line in stated if re.search(r"(?i)unit|irradian", line)]
