"""Read a scene file from top to bottom."""

import os
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from lightcanopy.errors import InputError, warn
from lightcanopy.io import toml_kinds
from lightcanopy.io.caribu.canopy import read_pattern
from lightcanopy.io.meshes.mesh_file import read_mesh
from lightcanopy.io.meshes.ops import read_plot
from lightcanopy.io.scene_file import schema
from lightcanopy.io.scene_file.contents import SceneFile
from lightcanopy.io.scene_file.lights import make_light
from lightcanopy.io.scene_file.materials import BUILT_IN, Materials
from lightcanopy.io.scene_file.meshes import MeshEntry
from lightcanopy.io.scene_file.spectra import Spectra
from lightcanopy.io.scene_file.tables import (
    as_entry,
    given,
    located,
    read_toml,
    refuse_beside,
    table_options,
)
from lightcanopy.io.scene_file.weather import make_weather
from lightcanopy.io.sensor_table import read_sensors
from lightcanopy.scene.placement import Tile, as_tile
from lightcanopy.scene.scene import Scene
from lightcanopy.scene.sensors import Sensors
from lightcanopy.spectra.bands import DEFAULT_BANDS, as_band_names
from lightcanopy.util.reading import as_path, naming, read_bytes


def read_scene(path: str | os.PathLike[str]) -> SceneFile:
    """Read a TOML file of a scene, its lights, sensors and weather. Paths start at its folder.

    An OPS file gives a scene too, whose plants are instances and whose plot is its tile.
    """
    file = as_path(path)
    folder = file.parent
    if file.suffix.lower() == ".ops":
        return SceneFile(scene=_plot(file), lights=[], sensors=None)
    with naming(file):
        document = _document(file)
        meshes = [MeshEntry(table, index, folder) for index, table in enumerate(document.meshes)]
        bands = as_band_names(_bands(document, meshes))
        spectra = Spectra(bands, document.wavelengths, folder)
        scene = Scene(
            bands=bands,
            **spectra.filled_in(_ground(document, meshes)),
            tile=_tile(document.tile, meshes, folder),
        )
        materials = Materials(document.materials, scene.bands, spectra)
        for mesh in meshes:
            mesh.add_to(scene, materials)
        lights = []
        for number, table in enumerate(document.lights, 1):
            with naming(f"[[lights]] number {number}"):
                lights.append(make_light(spectra.filled_in(table), scene.bands, folder))
        with naming("[sensors]"):
            sensors = None if document.sensors is None else _sensors(document.sensors, folder)
        weather = None
        if document.weather is not None:
            weather = make_weather(document.site, document.weather, folder)
        elif document.site is not None:
            raise InputError("[site] is used only by [weather]. Add that, with a file or dates.")
    _warn_if_material_forgotten(file, meshes, materials.unused())
    return SceneFile(scene=scene, lights=lights, sensors=sensors, weather=weather)


def _plot(file: Path) -> Scene:
    with naming(file):
        plot = read_plot(read_bytes(file), file.parent)
        scene, first = Scene(tile=plot.tile), 0
        meshes = {plant: read_mesh(plant) for plant in dict.fromkeys(plot.files)}
        for plant, run in groupby(plot.files):  # so that the plants keep the file's order
            count = len(list(run))
            scene.add(meshes[plant], at=plot.at[first : first + count])
            first += count
    return scene


def _document(file: Path) -> schema.Document:
    table = read_toml(file)
    toml_kinds.refuse_other_kinds(table, toml_kinds.SCENE)
    # The format comes first, because a newer file's keys would be called unknown.
    version = table.get("format", schema.FORMAT)
    if type(version) is not int or version < 1:
        raise InputError(f"format is {version!r}. Write format = {schema.FORMAT}.")
    if version > schema.FORMAT:
        raise InputError(
            f"It has format {version}, and this release reads up to format {schema.FORMAT}. "
            "Upgrade lightcanopy."
        )
    return as_entry(table, schema.Document)


def _bands(document: schema.Document, meshes: Sequence[MeshEntry]) -> Sequence[str]:
    optics = {mesh.place: list(mesh.keys.optics) for mesh in meshes if mesh.keys.optics}
    bands = next(iter(optics.values()), None) if document.bands is None else document.bands
    if bands is None:
        return list(document.wavelengths or DEFAULT_BANDS)
    for place, covered in optics.items():
        if missing := [band for band in bands if band not in covered]:
            raise InputError(f"{place}: optics has no file for the band {missing[0]!r}. Add one.")
    return bands


def _ground(document: schema.Document, meshes: Sequence[MeshEntry]) -> dict[str, Any]:
    if isinstance(document.ground, str):
        if document.ground != "none":
            raise InputError(f'ground is {document.ground!r}. Give an albedo, or "none".')
        return {"ground": None}
    if document.ground is not None:
        return {"ground": document.ground}
    canopies = [mesh for mesh in meshes if mesh.keys.optics]
    for other in canopies[1:]:
        if other.soil != canopies[0].soil:
            raise InputError(
                f"{canopies[0].place} and {other.place} differ in their soil. Give the scene its "
                "own ground."
            )
    return {"ground": canopies[0].soil} if canopies else {}


def _tile(
    value: list[schema.Number] | str | schema.Table, meshes: Sequence[MeshEntry], folder: Path
) -> Tile | None:
    if isinstance(value, list):
        return as_tile(value)
    if value == "none":
        return None
    if value == "auto":
        return _shared_tile(meshes)
    if isinstance(value, str) and not value.endswith(".8"):
        raise InputError(
            f'tile is {value!r}. Give [xmin, ymin, xmax, ymax], a .8 file, "auto" or "none".'
        )
    with naming("tile"):
        entry = as_entry({"file": value} if isinstance(value, str) else value, schema.TileFile)
        units = {mesh.unit for mesh in meshes if mesh.keys.file is not None} or {"m"}
        if entry.unit is None and len(units) > 1:
            raise InputError(
                "The mesh files differ in their unit, so give that of the tile: "
                f'{{ file = "{entry.file}", unit = "m" }}.'
            )
        unit = units.pop() if entry.unit is None else entry.unit
        return read_pattern(located(entry.file, folder), unit)


def _shared_tile(meshes: Sequence[MeshEntry]) -> Tile:
    tiles = [(mesh.place, mesh.tile) for mesh in meshes if mesh.tile is not None]
    if not tiles:
        raise InputError(
            'tile is "auto", but there is no sowing, and no leaf cloud with a tile of its own. '
            "Give [xmin, ymin, xmax, ymax]."
        )
    first_place, first = tiles[0]
    for place, tile in tiles[1:]:
        if not np.allclose(tile, first, rtol=0, atol=1e-6):
            raise InputError(
                f'tile is "auto", but {first_place} has {list(first)} and {place} has '
                f"{list(tile)}. Make them alike, or give [xmin, ymin, xmax, ymax]."
            )
    return first


def _sensors(table: schema.Table, folder: Path) -> Sensors:
    entry = as_entry(table, schema.Sensors)
    reading = table_options(entry)
    if entry.file is not None:
        refuse_beside(entry, "file", *given(entry, but=["file", *reading]))
        return read_sensors(located(entry.file, folder), **reading)
    if entry.position is None:
        raise InputError("It has no sensors. Give a file, or position.")
    return Sensors(**given(entry))


def _warn_if_material_forgotten(file: Path, meshes: Sequence[MeshEntry], unused: list[str]) -> None:
    for mesh in meshes:
        if unused and not {"material", "organ_materials", "optics"} & given(mesh.keys).keys():
            warn(
                f"{file}: {mesh.place} names no material and gets {BUILT_IN}, while "
                f'[materials.{unused[0]}] is not used. To use it, add material = "{unused[0]}".'
            )
            return
