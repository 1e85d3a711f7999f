"""The scenes that go with OPF files: a plot, and where each plant stands, in metres."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lightcanopy.errors import InputError
from lightcanopy.io.meshes import solids
from lightcanopy.io.meshes.opf import parse_opf
from lightcanopy.io.meshes.polygons import Polygons
from lightcanopy.io.meshes.xml_data import numbers
from lightcanopy.scene.placement import Tile, as_tile
from lightcanopy.util import limits
from lightcanopy.util.checks import Floats
from lightcanopy.util.reading import decode, naming, read_bytes

_PLANT = re.compile(r'\d+\s+(\d+)\s+"?(\S.*?\.\w+)"?((?:\s+\S+){7})')
_FORM = (
    "A plant is its scene, its number, its file, x, y, z, scale, the azimuth and angle of its "
    "inclination, and its twist."
)


@dataclass(frozen=True)
class Plot:
    """`ids`, `files` and the (plants, 4, 4) transforms `at` have an entry for each plant."""

    tile: Tile | None
    ids: list[str]
    files: list[Path]
    at: Floats


def read_plot(data: bytes, folder: Path) -> Plot:
    tile, ids, files, rows = None, [], [], []
    # The programs differ in two layouts, which only the comments above the lines tell apart.
    has_corners, has_scale = False, True
    for number, whole in enumerate(decode(data).split("\n"), 1):
        line = whole[:2000].strip()
        words, what = line.split(), f"Line {number}"
        if line.startswith("#"):
            has_corners |= bool(re.search(r"(?i)\bxmax\s+ymax\b", line))
            if found := re.search(r"(?i)\bx\s+y\s+z\s+(scale|inclination)", line):
                has_scale = found[1].lower() == "scale"
        if not line or line.startswith("#") or re.fullmatch(r"-?\d+(\s+-?\d+){2}", line):
            continue  # Three whole numbers chain one scene to the next.
        if words[0] == "T" and len(words) >= 6:
            low, _, far = np.split(numbers(" ".join(words[1:6]), float, what), [2, 3])
            tile = as_tile([*low, *(far if has_corners else low + far)])
        elif found := _PLANT.fullmatch(line):
            if not found[2].lower().endswith(".opf"):
                raise InputError(f"{what} names {found[2]!r}. Save that plant as an .opf file.")
            ids.append(found[1])
            files.append(folder / found[2].replace("\\", "/"))
            row = numbers(found[3], float, what)
            # ARCHIMED reads no scale, and its files leave all of the last four at 0.
            rows.append(row if has_scale and row[3:].any() else np.insert(row[:6], 3, 1))
        else:
            raise InputError(f"{what} is {line[:70]!r}. {_FORM}")
    if not rows:
        raise InputError(f"It has no plants. {_FORM}")
    return Plot(tile, ids, files, _transforms(np.array(rows)))


def _transforms(rows: Floats) -> Floats:
    """As in PlantGeom.jl: twist, scale, lean towards the azimuth, and move."""
    from scipy.spatial.transform import Rotation

    if (rows[:, 3] <= 0).any() or np.abs(rows).max() > 1e9:
        raise InputError("A plant has a scale of 0 or less, or a number above 1e9. Mend it.")
    angles = rows[:, 4:]
    azimuth, lean, twist = (np.radians(angles) if np.abs(angles).max() > 6.3 else angles).T
    leaning = np.column_stack([-np.sin(azimuth), np.cos(azimuth), 0 * lean]) * lean[:, None]
    turn = Rotation.from_rotvec(leaning) * Rotation.from_rotvec(np.outer(twist, (0, 0, 1)))
    at = np.tile(np.eye(4), (len(rows), 1, 1))
    at[:, :3, :3], at[:, :3, 3] = turn.as_matrix() * rows[:, 3, None, None], rows[:, :3]
    return at


def parse_ops(data: bytes, folder: Path) -> Polygons:
    plot, plants = read_plot(data, folder), {}
    for file in dict.fromkeys(plot.files):
        with naming(file):
            plants[file] = parse_opf(read_bytes(file), folder)
    limits.require_triangles(sum(len(plants[file].sizes) for file in plot.files))
    pieces, kinds = [], []
    for name, file, at in zip(plot.ids, plot.files, plot.at, strict=True):
        plant = plants[file]
        labels = np.char.add(f"plant{name}/", np.asarray(plant.organ, np.str_))
        pieces.append(solids.transformed(replace(plant, organ=labels), at * (0.01, 0.01, 0.01, 1)))
        kinds += [plant.material[0][plant.material[1]]] if plant.material else []
    names, choice = np.unique(np.concatenate(kinds), return_inverse=True)
    return replace(solids.joined(pieces), material=(names, choice))
