"""Read a run folder back."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
import pandas as pd

from lightcanopy.errors import InputError, diverted_warnings
from lightcanopy.io import toml_kinds
from lightcanopy.io.meshes.mesh_file import read_mesh
from lightcanopy.io.scene_file.tables import read_toml
from lightcanopy.runs.run import CHECKPOINT, FORMAT, Run
from lightcanopy.runs.storage import description
from lightcanopy.runs.storage.arrays import damage_reported
from lightcanopy.runs.storage.description import Description
from lightcanopy.runs.storage.folder import mend
from lightcanopy.runs.storage.shapes import Shape, read_shapes
from lightcanopy.runs.storage.surroundings import Surroundings, as_surroundings, in_folder
from lightcanopy.scene.mesh import Mesh
from lightcanopy.util.reading import as_path, every_digit, naming, read_bytes


def load_run(path: str | os.PathLike[str]) -> Run:
    """Read a folder from `lightcanopy grow` or `Run.save`, of this release or an earlier one.

    It neither imports nor runs the run's model. Its mesh has single precision, and its faces are
    in order of organ.
    """
    folder = folder_of(path)
    settings, about = read_settings(folder), read_description(folder)
    run = Run(
        settings=settings,
        steps=_table(folder / "steps.csv", "time"),
        axes=None,
        phytomers=None,
        mesh=None,
        _shapes=read_frames(folder) if settings.get("geometry", True) else {},
        _described=about,
        _surroundings=_surroundings(settings, folder),
        _write_checkpoint=_copier(folder / CHECKPOINT),
    )
    if not settings.get("geometry", True):
        return run

    def is_kept(name: str) -> bool:
        """A checkpoint has no tables by organ, and a model that fails may leave no shape."""
        return about is None or not about.unfinished or (folder / name).exists()

    return replace(
        run,
        axes=_table(folder / "axes.csv", "axis") if is_kept("axes.csv") else None,
        phytomers=_table(folder / "phytomers.csv", "position") if is_kept("axes.csv") else None,
        mesh=_mesh(folder / "plant.glb") if is_kept("plant.glb") else None,
    )


def folder_of(path: str | os.PathLike[str]) -> Path:
    folder = as_path(path)
    folder = folder.parent if folder.name == "run.toml" else folder
    mend(folder)
    return folder


def read_description(folder: Path) -> Description | None:
    if not (file := folder / description.FILE).exists():
        return None
    with naming(file):
        try:
            return msgspec.convert(read_toml(file), Description)
        except msgspec.ValidationError as error:
            raise InputError(f"It is damaged: {error}. Copy it again.") from None


def _surroundings(settings: dict[str, Any], folder: Path) -> Surroundings | None:
    scene = in_folder(settings, folder).get("scene")
    return as_surroundings(scene)[0] if isinstance(scene, dict) else None


def _copier(file: Path) -> Callable[[Path], object] | None:
    if not file.exists():
        return None
    with damage_reported(file):
        content = file.read_bytes()
    return partial(Path.write_bytes, data=content)


def read_settings(path: Path) -> dict[str, Any]:
    """Those of a run folder, or of its run.toml."""
    file = path if path.suffix == ".toml" and not path.is_dir() else path / "run.toml"
    if path.is_dir() and not file.exists():
        if (path / "runs.csv").exists():
            raise InputError(f"{path} holds an experiment. Give a folder that its runs.csv names.")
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
            table: pd.DataFrame = pd.read_csv(
                file, keep_default_na=False, na_values=[""], **every_digit()
            )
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


def read_frames(folder: Path) -> dict[float, Shape]:
    file = folder / "frames.npz"
    with damage_reported(file, "Copy it again, or delete it to keep only the last frame."):
        return read_shapes(file) if file.exists() else {}
