"""Find the materials of an OBJ file whose outline is cut by a texture."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from lightcanopy.errors import InputError
from lightcanopy.readers.files import decode

_OPACITY_MAPS = ("map_d", "map_tr", "map_opacity")


def without_comment(name: str) -> str:
    """A name may itself hold a #, as "Material #25" does."""
    return re.sub(r"(^|\s+)#(\s.*|$)", "", name)


def cutout_materials(folder: Path, libraries: Iterable[str]) -> set[str]:
    """Look through what the `mtllib` statements name. Files that cannot be read are passed over."""
    found: set[str] = set()
    for statement in libraries:
        # One name with spaces, or several names.
        for name in {statement, *statement.split()}:
            with suppress(InputError):
                found |= _cutouts_in(_beside(folder, name))
    return found


def _cutouts_in(library: Path) -> set[str]:
    found, material = set(), ""
    for keyword, value in re.findall(r"(?m)^[ \t]*(\w+)[ \t]+(.*\S)", decode(_peek(library))):
        if keyword.lower() == "newmtl":
            material = without_comment(value)
        elif keyword.lower() in _OPACITY_MAPS:
            found.add(material)
        elif keyword.lower() == "map_kd":
            image = value.split()[-1] if value.startswith("-") else value  # after any options
            if _is_png_with_alpha(_peek(_beside(library.parent, image), 1 << 16)):
                found.add(material)
    return found


def _is_png_with_alpha(head: bytes) -> bool:
    if not head.startswith(b"\x89PNG"):
        return False
    colour_type = head[25:26]
    return colour_type in (b"\x04", b"\x06") or b"tRNS" in head.partition(b"IDAT")[0]


def _beside(folder: Path, name: str) -> Path:
    return folder / name.strip('"').replace("\\", "/")


def _peek(path: Path, size: int = -1) -> bytes:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(size)
    return b""
