"""Write a file whole or not at all."""

import os
import secrets
import shutil
import socket
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from lightcanopy.errors import InputError, LightCanopyError

_TABLES = (".csv", ".txt", "", ".parquet")
_MESHES = (".ply", ".glb")
_ABANDONED = 24 * 3600  # seconds without a change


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
        _clear_leftovers(target.parent)
        partial = target.with_name(f"{_own_prefix()}{os.getpid()}-{secrets.token_hex(4)}.partial")
        try:
            with partial.open("wb") as stream:
                yield stream
            if target.exists():
                shutil.copymode(target, partial)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)


def _own_prefix() -> str:
    return f".lightcanopy-{zlib.crc32(socket.gethostname().encode()):08x}-"


def _clear_leftovers(folder: Path) -> None:
    """Of killed writers. One on another computer cannot be asked for, so there the age decides."""
    with suppress(OSError):
        for partial in folder.glob(".lightcanopy-*.partial"):
            import psutil

            writer = partial.name.removeprefix(_own_prefix()).partition("-")[0]
            with suppress(OSError, OverflowError):
                is_dead = writer.isdecimal() and not psutil.pid_exists(int(writer))
                if is_dead or time.time() - partial.stat().st_mtime > _ABANDONED:
                    partial.unlink()
