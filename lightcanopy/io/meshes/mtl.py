"""The opacity maps of an OBJ file's materials."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from lightcanopy.errors import LightCanopyError
from lightcanopy.io.meshes.textures import (
    Stencil,
    UnusableTextureError,
    find_beside,
    image_beside,
    solid_pixels,
)
from lightcanopy.util import limits
from lightcanopy.util.reading import decode, read_bytes

# The first that a material has gives its outline.
_MAPS = ("map_d", "map_opacity", "map_tr", "map_kd")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_OPTION = re.compile(rf"(?i)-(\w+)((?:\s+{_NUMBER}(?=\s))+|\s+\w+)\s+")


@dataclass(frozen=True)
class TextureMap:
    """A statement such as `map_d -clamp on leaf.png`."""

    folder: Path
    keyword: str
    image: str
    options: dict[str, list[str]] = field(default_factory=dict)

    def is_lost_colour(self) -> bool:
        return self.keyword == "map_kd" and find_beside(self.folder, self.image) is None

    def stencil(self) -> Stencil | None:
        is_opacity = self.keyword in _MAPS[:2]
        solid = solid_pixels(image_beside(self.folder, self.image), grey=is_opacity)
        if solid is None and self.keyword == "map_tr":
            raise UnusableTextureError(
                "programs differ on whether map_Tr is white or black where clear. Use map_d"
            )
        if solid is None:
            return None
        clamped = self.options.get("clamp") == ["on"]
        return Stencil(solid, ("clamp", "clamp")) if clamped else Stencil(solid)

    def pair(self, option: str, default: float) -> list[float]:
        """The u and v of the option -s or -o."""
        words = [word for word in self.options.get(option, []) if re.fullmatch(_NUMBER, word)]
        return [*map(float, words), default, default][:2]


def without_comment(name: str) -> str:
    """A name may itself hold a #, as "Material #25" does."""
    return re.sub(r"(^|\s)#(\s.*|$)", "", name).rstrip()


def texture_maps(folder: Path, libraries: Iterable[str]) -> dict[str, TextureMap | None]:
    """By material, from what the `mtllib` statements name. Unreadable files are passed over."""
    found: dict[str, TextureMap | None] = {}
    for statement in libraries:
        # One name with spaces, or several names.
        for name in dict.fromkeys([statement, *statement.split()]):
            if library := find_beside(folder, name):
                with suppress(LightCanopyError):
                    found |= _maps_in(library)
    return found


def _maps_in(library: Path) -> dict[str, TextureMap | None]:
    materials: dict[str, dict[str, TextureMap]] = {}
    maps: dict[str, TextureMap] = {}
    text = decode(read_bytes(library, most=limits.TABLE_BYTES))
    for keyword, value in re.findall(r"(?m)^[ \t]*(\w+)[ \t]+(\S.*)", text):
        keyword, value = keyword.lower(), without_comment(value)
        if keyword == "newmtl":
            maps = materials[value] = {}
        elif keyword in _MAPS:
            options = {}
            while option := _OPTION.match(value):
                options[option[1].lower()] = option[2].lower().split()
                value = value[option.end() :]
            maps[keyword] = TextureMap(library.parent, keyword, value, options)
    return {name: _outline_map(own) for name, own in materials.items()}


def _outline_map(maps: dict[str, TextureMap]) -> TextureMap | None:
    first = next((maps[keyword] for keyword in _MAPS if keyword in maps), None)
    colour = maps.get("map_kd")
    # Blender names the colour image twice. If it has no alpha, its dark parts are not holes.
    if first and colour and first.image == colour.image and find_beside(first.folder, first.image):
        return TextureMap(first.folder, "map_kd", first.image, colour.options | first.options)
    return first
