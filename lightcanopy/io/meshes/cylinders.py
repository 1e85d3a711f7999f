"""Tables of the cylinders that are fitted to a laser scan of a tree: its QSM."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError
from lightcanopy.io.meshes import solids
from lightcanopy.io.meshes.lengths import stated_unit, without_unit
from lightcanopy.io.meshes.polygons import Polygons
from lightcanopy.io.tables.cells import SUMMARY, Table
from lightcanopy.io.tables.table import (
    Columns,
    as_columns,
    find_table,
    has_header,
    read_lines,
    table_without_header,
    with_columns,
)
from lightcanopy.util import limits
from lightcanopy.util.checks import Floats

_START, _END, _AXIS = ([f"{name}_{axis}" for axis in "xyz"] for name in ("start", "end", "axis"))
_REQUIRED = (*_START, "radius")
_ALIASES = {
    "radius": r"(cyl)?rad(ius)?(cyl)?",
    "length": r"(cyl)?len(gth)?",
    "id": r"(cyl(inder)?)?id",
    "branch": r"(branch|axis)(id)?",
}
_TREEQSM = re.compile(r"radius \(m\)\slength \(m\)\sstart_point\saxis_direction")
_CURE = (
    "A table of cylinders needs start_x, start_y, start_z and radius, and either end_x, end_y and "
    "end_z or axis_x, axis_y, axis_z and length. Give their names or numbers with columns. For a "
    "table of points, give voxel."
)


def read_cylinders(
    file: Path,
    *,
    columns: Columns | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    skip: int = 0,
) -> Polygons:
    columns = as_columns(columns, [*_REQUIRED, *_END, *_AXIS, "length", "id", "branch"])
    lines = read_lines(
        file, sheet=sheet, skip=skip, fits=lambda head: has_header(head, _REQUIRED, _name_of)
    )
    if starts := [at + 1 for at, line in enumerate(lines[:200]) if _TREEQSM.match(line)]:
        # TreeQSM names each vector once, over its three columns.
        names = ["radius", "length", *_START, *_AXIS, "parent", "extension", "branch"]
        table = table_without_header(lines, starts[0], names, " ")
    else:
        table = find_table(lines, _REQUIRED, _name_of, _CURE, columns, decimal, numeric=True)
    table = with_columns(table, columns)
    has_ends = set(_END) <= set(table.names)
    if not has_ends and not {*_AXIS, "length"} <= set(table.names):
        raise InputError(f"It does not say where its cylinders end. {_CURE}")
    used = [*_REQUIRED, *(_END if has_ends else [*_AXIS, "length"])]
    table, unit = stated_unit(table, [name for name in used if name not in _AXIS])
    is_cylinder = np.array([not SUMMARY.fullmatch(row[0]) for row in table.rows], bool)
    table.require(is_cylinder, ["radius"], "That row is a summary. Remove it.")
    numbers = table.numbers(used)
    table.require(numbers["radius"] >= 0, ["radius"], "Give 0 or more.")

    def vectors(names: list[str]) -> Floats:
        return np.column_stack([numbers[name] for name in names])

    start = vectors(_START)
    if has_ends:
        end = vectors(_END)
    else:
        length = np.linalg.norm(vectors(_AXIS), axis=1)
        table.require(length > 0, _AXIS, "Give a direction.")
        end = start + vectors(_AXIS) * (numbers["length"] / length)[:, None]
    limits.require_triangles(2 * solids.SIDES * len(start))
    tubes = solids.tubes(start, end, numbers["radius"], _labels(table))
    return Polygons(tubes.vertices, tubes.corners, tubes.sizes, tubes.organ, unit=unit)


def _name_of(written: str) -> str:
    name = without_unit(written).replace("_", "")
    if found := re.fullmatch(r"(s|start|e|end|a|axis)([xyz123])", name):
        vector = {"s": "start", "e": "end", "a": "axis"}[found[1][0]]
        return f"{vector}_{found[2].translate(str.maketrans('123', 'xyz'))}"
    return next((own for own, pattern in _ALIASES.items() if re.fullmatch(pattern, name)), name)


def _labels(table: Table) -> NDArray[np.str_]:
    if "branch" in table.names:
        return np.char.add("branch_", np.array(table.texts("branch"), np.str_))
    ids = table.texts("id") if "id" in table.names else np.arange(len(table.rows))
    return np.char.add("cylinder_", np.array(ids, np.str_))
