"""Write a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from lightcanopy.errors import InputError, LightCanopyError

_TABLES = (".csv", ".txt", "", ".parquet")
_MESHES = (".ply", ".glb")


def is_mesh(path: Path) -> bool:
    return path.suffix.lower() in _MESHES


def require_format(path: Path, colour: str | None) -> None:
    if path.suffix.lower() not in _TABLES + _MESHES:
        raise InputError(
            f"{path}: results are written as CSV or Parquet, or as a coloured mesh. End the name "
            "in .csv, .parquet, .ply or .glb."
        )
    if colour is not None and not is_mesh(path):
        raise InputError("colour is for a mesh. Leave it out, or write to a .ply or .glb file.")


def is_stream(path: Path) -> bool:
    """Whether `path` is a pipe or a device, which must be written to and never replaced."""
    return path.parent in (Path("/dev"), Path("/dev/fd")) or (path.exists() and not path.is_file())


@contextmanager
def reporting(place: Path | str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except FileNotFoundError:
        raise LightCanopyError(f"{place}: there is no such folder. Create it first.") from None
    except OSError as error:
        raise LightCanopyError(
            f"The results could not be written to {place}: {error.strerror or error}. "
            "Free some space, close any program that has the file open, or choose another file."
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of `path` once it is complete."""
    with reporting(path):
        if is_stream(path):
            with path.open("ab") as stream:
                yield stream
            return
        target = Path(os.path.realpath(path))
        partial = target.with_name(f".lightcanopy-{secrets.token_hex(6)}.partial")
        try:
            with partial.open("wb") as stream:
                yield stream
            if target.exists():
                shutil.copymode(target, partial)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
