"""One [[lights]] entry of a scene file."""

from collections.abc import Sequence
from pathlib import Path

from lightcanopy.errors import InputError
from lightcanopy.io.scene_file import schema
from lightcanopy.io.scene_file.tables import (
    as_entry,
    given,
    located,
    refuse_beside,
    require_known_keys,
    table_options,
)
from lightcanopy.io.sky_table import read_sky
from lightcanopy.scene.lights import Sky, Sun, daylight, each_light
from lightcanopy.spectra.bands import ByBand
from lightcanopy.util import checks

_TYPES: dict[str, type[schema.Light]] = {
    "sun": schema.Sun,
    "sky": schema.Sky,
    "directions": schema.Directions,
}


def make_light(table: schema.Table, bands: Sequence[str], folder: Path) -> Sun | Sky:
    if "type" not in table:
        keys = (key for kind in _TYPES.values() for key in kind.__struct_fields__)
        require_known_keys(table, dict.fromkeys(keys))
        raise InputError(f"The key 'type' is missing. Give one of: {', '.join(_TYPES)}.")
    entry = as_entry(table, _TYPES[checks.as_choice(table["type"], "type", _TYPES)])
    light = _light(entry, _irradiance(entry), folder)
    each_light(light, bands)  # A missing band is reported now, while the entry can be named.
    return light


def _light(entry: schema.Light, irradiance: ByBand | None, folder: Path) -> Sun | Sky:
    reading = table_options(entry)
    if isinstance(entry, schema.Directions) and entry.file is not None:
        refuse_beside(entry, "file", "elevation", "azimuth", "weight")
        return read_sky(located(entry.file, folder), irradiance=irradiance, **reading)
    if irradiance is None:
        raise InputError("It has no irradiance. Give irradiance, or par and r_fr for daylight.")
    options = given(entry, but=schema.Light.__struct_fields__)
    if isinstance(entry, schema.Sun):
        return Sun(irradiance, **options)
    if isinstance(entry, schema.Sky):
        return Sky(irradiance, **options)
    if not {"elevation", "azimuth"} <= options.keys():
        raise InputError("It has no directions. Give a file, or both elevation and azimuth.")
    return Sky.from_directions(irradiance, **options)


def _irradiance(entry: schema.Light) -> ByBand | None:
    if entry.irradiance is not None:
        refuse_beside(entry, "irradiance", "par", "r_fr")
        return entry.irradiance
    options = {key: value for key, value in given(entry).items() if key in ("par", "r_fr")}
    return daylight(**options) if options else None
