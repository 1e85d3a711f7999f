"""Read a sky of exact directions, from a table or from Caribu's .light file."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from lightcanopy.errors import InputError, warn
from lightcanopy.io.meshes.words import Words
from lightcanopy.io.tables.table import Columns, as_columns, read_table, with_aliases
from lightcanopy.scene.lights import Sky
from lightcanopy.spectra.bands import ByBand
from lightcanopy.util.checks import Floats
from lightcanopy.util.reading import as_path, decode, naming, read_bytes

_COLUMNS = ("elevation", "azimuth", "weight")
_ALIASES = {
    f"{angle}_{unit}": angle for angle in _COLUMNS[:2] for unit in ("deg", "degree", "degrees", "°")
}


def read_sky(
    path: str | os.PathLike[str],
    *,
    irradiance: ByBand | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    skip: int = 0,
    columns: Columns | None = None,
) -> Sky:
    """Read a sky from a file that has one direction per row.

    Args:
        path: Caribu's .light file, or a text table with `elevation` and `azimuth` in degrees and
            `weight`, which is the direction's irradiance on horizontal ground, or its share.
        irradiance: The light of the whole sky. The default is the file's sum, in every band.
        sheet: The name of a workbook's sheet, if it has several.
        decimal: A table's decimal mark, "." or ",". The other may then mark thousands.
        skip: How many of a table's first lines to pass over.
        columns: For any of those columns, its name in the table or its number from 1.
    """
    file = as_path(path)
    with naming(file):
        is_light = file.suffix.lower() == ".light"
        reading = {"sheet": sheet, "decimal": decimal, "skip": skip}
        if is_light and (skip or columns):
            raise InputError("skip and columns are for a table, not a .light file. Leave them out.")
        rows = (
            _read_light(file)
            if is_light
            else _read_columns(file, as_columns(columns, _COLUMNS), **reading)
        )
        elevation, azimuth, weight = rows[rows[:, 2] > 0].T
        if not len(weight):
            raise InputError("It has no direction with any light. Give at least one.")
        total = weight.sum() if irradiance is None else irradiance
        return Sky.from_directions(total, elevation=elevation, azimuth=azimuth, weight=weight)


def _read_light(file: Path) -> Floats:
    words = Words(decode(read_bytes(file)))
    cure = "A source is its irradiance, then the x, y and z of the direction in which it shines."
    words.require(words.count == 4, words.first, cure)
    weight, x, y, z = words.numbers(words.first[:, None] + np.arange(4), float).T
    words.require(weight >= 0, words.first, "An irradiance cannot be negative.")
    words.require((z < 0) | (weight == 0), words.first, f"{cure} That is down, so z is below 0.")
    elevation, azimuth = np.degrees([np.arctan2(-z, np.hypot(x, y)), np.arctan2(-x, -y)])
    return np.column_stack([elevation, azimuth % 360, weight])


def _read_columns(file: Path, columns: Columns, **reading: Any) -> Floats:
    needs = (
        "A sky needs a header with elevation, azimuth and weight, unless it is Caribu's file, "
        "whose name ends in .light."
    )
    table = read_table(file, _COLUMNS, with_aliases(_ALIASES), needs, columns=columns, **reading)
    elevation, azimuth, weight = table.numbers(_COLUMNS).values()
    table.require(weight >= 0, ["weight"], "Give 0 or more.")
    above = (elevation > 0) & (elevation <= 90)
    cure = "Give degrees above the horizon: more than 0, and at most 90."
    table.require(above | (weight == 0), ["elevation"], cure)
    if len(weight) and elevation.max() < 1.58 and np.abs(azimuth).max() < 6.29:
        warn(f"{file}: Its angles look like radians, but are read as degrees. Convert them.")
    return np.column_stack([elevation, azimuth, weight])
