"""Save a result in the format that the file's name asks for."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError
from lightcanopy.io.meshes.coloured import Painting, write_glb, write_ply
from lightcanopy.io.tables.writing import write_table
from lightcanopy.spectra.par import band_index, par_index
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats
from lightcanopy.util.reading import as_path
from lightcanopy.util.writing import is_mesh, replacing, require_format

Columns = Mapping[str, Any]
Drawing = tuple[Floats, NDArray[np.int64], Columns]
"""Triangles, the row that each shows, and the table that has those rows."""


def band_columns(bands: tuple[str, ...]) -> dict[str, int]:
    """Give each band's place by the name of its column. Blue also stands in for `par`."""
    places = {name: index for index, name in enumerate(bands)}
    par = par_index(bands)
    return places if par is None or bands[par].lower() == "par" else places | {"par": par}


def save_result(
    path: str | os.PathLike[str],
    colour: str | None,
    *,
    table: Callable[[], Columns],
    drawing: Callable[[], Drawing],
    bands: Sequence[str],
) -> None:
    file = as_path(path)
    require_format(file, colour)
    if not is_mesh(file):
        write_table(table(), file)
        return
    corners, rows, columns = drawing()
    if not len(corners):
        raise InputError(f"{file}: There is nothing to colour. Save a table.")
    values = {
        name: column
        for name, column in columns.items()
        if column.dtype.kind == "f" and name not in ("id", "organ", "x", "y", "z")
    }
    painting = Painting(corners, rows, values, _shown(colour, values, bands))
    with replacing(file) as stream:
        (write_ply if file.suffix.lower() == ".ply" else write_glb)(painting, stream)


def _shown(colour: str | None, values: Columns, bands: Sequence[str]) -> str:
    columns = list(band_columns(tuple(bands)))
    name = colour or columns[band_index(columns, "par") or 0]
    if f"absorbed_{name}" in values:
        return f"absorbed_{name}"
    return checks.as_choice(name, "colour", values)
