"""Write a page or a picture whole or not at all."""

import os
import shutil
from pathlib import Path

from lightcanopy.errors import InputError, LightCanopyError
from lightcanopy.readers.files import as_path


def destination(value: str | os.PathLike[str], name: str) -> Path:
    """Refuse, before any long work, a place that cannot take the file."""
    path = as_path(value)
    try:
        if path.is_dir():
            raise InputError(f"{name} {path} is a folder. Name a file: {path / 'view.html'}.")
        if path.suffix.lower() not in (".html", ".htm", ".png"):
            raise InputError(f"{name} {path}: end it in .html for a page, or .png for a picture.")
        if not path.parent.is_dir():
            raise InputError(f"{name} {path}: there is no folder {path.parent}. Create it first.")
        if not all(os.access(p, os.W_OK) for p in (path.resolve().parent, path) if p.exists()):
            raise LightCanopyError(f"{name} {path} may not be written. Choose another place.")
    except OSError as error:
        raise LightCanopyError(f"{name} {path}: {error.strerror}. Choose another name.") from None
    return path


def write_whole(path: Path, data: bytes) -> None:
    target = path.resolve()
    partial = target.with_name(f".lightcanopy-{os.getpid()}.partial")
    try:
        partial.write_bytes(data)
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        raise LightCanopyError(
            f"{path} could not be written: {error.strerror}. Free some space, close any program "
            "that has the file open, or choose another name."
        ) from None
    finally:
        partial.unlink(missing_ok=True)
