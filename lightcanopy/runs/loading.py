"""Read a run folder back."""

import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

import pandas as pd

from lightcanopy.errors import InputError, diverted_warnings
from lightcanopy.io import toml_kinds
from lightcanopy.io.meshes.mesh_file import read_mesh
from lightcanopy.io.scene_file.tables import read_toml
from lightcanopy.runs.run import FORMAT, Run
from lightcanopy.runs.storage.shapes import Shape, read_shapes
from lightcanopy.scene.mesh import Mesh
from lightcanopy.util.reading import as_path, every_digit, naming, read_bytes


def load_run(path: str | os.PathLike[str]) -> Run:
    """Read a folder from `lightcanopy grow` or `Run.save`, of this release or an earlier one.

    Its mesh has single precision, and its faces are in order of organ.
    """
    folder = as_path(path)
    folder = folder.parent if folder.name == "run.toml" else folder
    settings = read_settings(folder)
    steps = _table(folder / "steps.csv", "time")
    if not settings.get("geometry", True):
        return Run(settings=settings, steps=steps, axes=None, phytomers=None, mesh=None)
    return Run(
        settings=settings,
        steps=steps,
        axes=_table(folder / "axes.csv", "axis"),
        phytomers=_table(folder / "phytomers.csv", "position"),
        mesh=_mesh(folder / "plant.glb"),
        _shapes=_shapes(folder / "frames.npz"),
    )


def read_settings(path: Path) -> dict[str, Any]:
    """Those of a run folder, or of its run.toml."""
    file = path if path.suffix == ".toml" and not path.is_dir() else path / "run.toml"
    if path.is_dir() and not file.exists():
        raise InputError(f"{path} has no run.toml, so it is no run, or one that never finished.")
    with naming(file):
        settings = read_toml(file)
        toml_kinds.refuse_other_kinds(settings, toml_kinds.RUN)
        if not {"format", "species"} <= settings.keys():
            raise InputError("It lacks format or species, so it is no run's.")
        if settings["format"] != FORMAT:
            raise InputError(
                f"Its format is {settings['format']!r}, and this release reads {FORMAT}. Upgrade "
                f"lightcanopy to {settings.get('version', 'a newer release')} or later."
            )
    return settings


def _table(file: Path, column: str) -> pd.DataFrame:
    with naming(file):
        if not read_bytes(file).endswith(b"\n"):
            raise InputError("It is cut short. Copy it again.")
        try:
            table = pd.read_csv(file, keep_default_na=False, na_values=[""], **every_digit())
        except ValueError as error:
            raise InputError(f"It is damaged: {error}") from None
        if column not in table or (len(table) and table[column].dtype.kind not in "if"):
            raise InputError(
                f"It has no column of numbers named {column}. A spreadsheet may have changed it."
            )
    return table


def _mesh(file: Path) -> Mesh:
    with naming(file):
        data = read_bytes(file)
    is_whole = data[:4] == b"glTF" and int.from_bytes(data[8:12], "little") == len(data)
    if is_whole and b'"meshes":[{' not in data:
        return Mesh([], [])  # plants with nothing to see yet
    with diverted_warnings():
        return read_mesh(file)


def _shapes(file: Path) -> dict[float, Shape]:
    try:
        return read_shapes(file) if file.exists() else {}
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(
            f"{file} is damaged. Copy it again, or delete it to keep only the last frame."
        ) from None
