"""Where a page or a picture may be written."""

import os
from pathlib import Path

from lightcanopy.errors import InputError, LightCanopyError
from lightcanopy.util.reading import as_path

PICTURES = (".png", ".pdf", ".svg")


def destination(value: str | os.PathLike[str], name: str) -> Path:
    """Refuse, before any long work, a place that cannot take the file."""
    path = as_path(value)
    try:
        if path.is_dir():
            raise InputError(f"{name} {path} is a folder. Name a file: {path / 'view.html'}.")
        if path.suffix.lower() not in (".html", ".htm", ".gif", *PICTURES):
            raise InputError(
                f"{name} {path}: end it in .html for a page, .png, .pdf or .svg for a picture, or "
                ".gif for an animation."
            )
        if not path.parent.is_dir():
            raise InputError(f"{name} {path}: there is no folder {path.parent}. Create it first.")
        if not all(os.access(p, os.W_OK) for p in (path.resolve().parent, path) if p.exists()):
            raise LightCanopyError(f"{name} {path} may not be written. Choose another place.")
    except OSError as error:
        raise LightCanopyError(f"{name} {path}: {error.strerror}. Choose another name.") from None
    return path
