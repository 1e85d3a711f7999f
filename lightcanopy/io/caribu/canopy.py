"""Make a scene of Caribu's canopy, optics and pattern files."""

import os
import reprlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np

from lightcanopy.errors import InputError, warn
from lightcanopy.io.caribu.opt import UNUSED, BandOptics, read_opt
from lightcanopy.io.meshes.can import species_and_leaf
from lightcanopy.io.meshes.lengths import METRES_PER_UNIT
from lightcanopy.io.meshes.mesh_file import read_mesh
from lightcanopy.io.meshes.polygons import runs
from lightcanopy.io.meshes.surfaces import Surfaces
from lightcanopy.io.meshes.words import Words
from lightcanopy.scene.material import Material
from lightcanopy.scene.mesh import Mesh, checked_geometry
from lightcanopy.scene.placement import Tile, as_tile
from lightcanopy.scene.scene import Scene
from lightcanopy.spectra.bands import ByBand, as_band_names
from lightcanopy.util import checks
from lightcanopy.util.reading import as_path, decode, naming, read_bytes

_Name: TypeAlias = str | os.PathLike[str]


def read_caribu(
    path: _Name,
    *,
    optics: Mapping[str, _Name] | Sequence[_Name] | _Name,
    tile: _Name | None = None,
    unit: str = "m",
    ground: ByBand | Literal["soil"] | None = "soil",
    keep_order: bool = True,
) -> Scene:
    """Read a .can file as a scene of opaque stems and leaves that transmit diffusely.

    Args:
        path: The .can file. Its labels become `Mesh.organ`.
        optics: An .opt file for each band, by the band's name; or only the files, whose names
            without the extension are then those of the bands.
        tile: A .8 file, which makes the canopy endless.
        unit: The unit of the .can and .8 files: m, dm, cm, mm, um, in or ft.
        ground: "soil" takes the soil's reflectance from the optics, and gives no ground if that is
            -1 or the canopy has soil polygons. Anything else is as for `Scene`.
        keep_order: Whether results keep the file's order, with a part for each run of triangles
            that share their optics. If not, they run by species, stems before leaves.
    """
    file = as_path(path)
    if not isinstance(tile, str | os.PathLike | None):
        raise InputError(
            f"tile is {reprlib.repr(tile)}. Give a .8 file, or set scene.tile afterwards in metres."
        )
    files = _files_by_band(optics)
    surfaces, soil = read_canopy(file, files, unit=unit)
    if isinstance(ground, str):
        checks.as_choice(ground, "ground", ["soil"])
        ground = soil
    rectangle = None if tile is None else read_pattern(as_path(tile), unit)
    scene = Scene(bands=list(files), ground=ground, tile=rectangle)
    with naming(file):
        surfaces.add_to(scene, keep_order=keep_order)
    if ground is not None:
        warn_if_buried(surfaces.mesh, file)
    return scene


def read_canopy(
    file: Path, optics: Mapping[str, Path], *, unit: str = "m", up: str | None = None
) -> tuple[Surfaces, dict[str, float] | None]:
    """The canopy with its materials, and the albedo of the ground that goes with it."""
    if file.suffix.lower() != ".can":
        raise InputError(f"{file}: Caribu's optics need the labels of a file that ends in .can.")
    if not optics:
        raise InputError("optics is empty. Give an .opt file for each band.")
    mesh = read_mesh(file, unit=unit, up=up)
    bands = {band: (opt, read_opt(opt)) for band, opt in optics.items()}
    labels = np.asarray(mesh.organ)
    species, leaf = species_and_leaf(labels)
    kinds, first, choice = np.unique(
        2 * species + (leaf > 0), return_index=True, return_inverse=True
    )
    with naming(file):
        materials = [
            _material(kind // 2, kind % 2 == 1, label, bands)
            for kind, label in zip(kinds.tolist(), labels[first], strict=True)
        ]
    if not species.any():
        warn(f"{file}: Every label is below 10^11, so every polygon is read as opaque soil.")
    soil = {band: values.soil for band, (_, values) in bands.items()}
    # Soil polygons are the file's own ground, and a second one would lie in them.
    if kinds[0] == 0 or set(soil.values()) == {UNUSED}:
        return Surfaces(mesh, materials, choice), None
    for opt, values in bands.values():
        if values.soil == UNUSED:
            raise InputError(
                f"{opt}: The soil's reflectance is -1, but other bands have one. Give it in every "
                "band, or in none."
            )
    return Surfaces(mesh, materials, choice), soil


def read_pattern(file: Path, unit: str) -> Tile:
    """The tile of a .8 file, which holds two opposite corners."""
    scale = METRES_PER_UNIT[checks.as_choice(unit, "unit", METRES_PER_UNIT)]
    with naming(file):
        words = Words(decode(read_bytes(file)))
        numbers = words.numbers(runs(words.first, words.count), float)
        if words.count.tolist() not in ([2, 2], [4]):
            raise InputError(
                f"It has {len(numbers)} number(s) on {len(words.count)} line(s). A pattern is "
                "xmin ymin on one line, and xmax ymax on the next."
            )
        return as_tile(np.sort(numbers.reshape(2, 2), axis=0).reshape(4) * scale)


def warn_if_buried(mesh: Mesh, file: Path) -> None:
    """Caribu has no plane at z = 0, so its canopies need not stay above one."""
    vertices, faces, _ = checked_geometry(mesh)
    if buried := np.count_nonzero(vertices[faces, 2].max(axis=1) < -1e-6):
        warn(
            f"{file}: {buried:,} triangle(s) lie below the ground (z = 0), where they get no "
            "light, though they would in Caribu. Raise the canopy, or remove the ground."
        )


def _files_by_band(optics: Mapping[str, _Name] | Sequence[_Name] | _Name) -> dict[str, Path]:
    with naming("optics"):
        if isinstance(optics, Mapping):
            return {band: as_path(name) for band, name in optics.items()}
        several = isinstance(optics, Sequence) and not isinstance(optics, str)
        names: Any = optics if several else [optics]
        files = [as_path(name) for name in names]
        return dict(zip(as_band_names([file.stem for file in files]), files, strict=True))


def _material(
    species: int, is_leaf: bool, label: int, bands: Mapping[str, tuple[Path, BandOptics]]
) -> Material:
    if is_leaf and not species:
        raise InputError(
            f"The label {label} is a leaf of species 0, which is the soil. A label is species * "
            "10^11 + plant * 10^6 + leaf * 10^3 + element, and species count from 1."
        )
    organ = "leaf" if is_leaf else "stem"
    what = f"The label {label} is " + (f"a {organ} of species {species}" if species else "soil")
    found = {}
    for band, (opt, optics) in bands.items():
        if species > len(optics.stem):
            raise InputError(f"{what}, but {opt} has only {len(optics.stem)} species. Add it.")
        values = (optics.leaf if is_leaf else optics.stem)[species - 1] if species else optics.soil
        if np.any(values == UNUSED):
            raise InputError(f"{what}, for which {opt} has -1. Give it optics there.")
        found[band] = np.asarray(values)

    def by_band(*place: int) -> dict[str, float]:
        return {band: float(values[place]) for band, values in found.items()}

    name = f"species{species}_{organ}" if species else "soil"
    if not is_leaf:
        return Material(by_band(), name=name)
    front, back = ((by_band(face, 0), by_band(face, 1)) for face in (0, 1))
    other = None if back == front else Material(*back, transmission="diffuse")
    return Material(*front, transmission="diffuse", back=other, name=name)
