"""Which pixels of a texture are leaf, and which are clear."""

import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError, LightCanopyError
from lightcanopy.util import limits
from lightcanopy.util.checks import Floats
from lightcanopy.util.reading import read_bytes

Pixels = NDArray[np.bool_]
Wrap = Literal["repeat", "clamp", "mirror"]

_FORMATS = ("PNG", "WEBP", "JPEG", "TGA", "TIFF", "BMP", "GIF", "DDS")
_GREY_WITHIN = 24  # of 255: what lossy compression leaves between the channels


class UnusableTextureError(InputError):
    """Its faces stay whole, with this as a warning."""


@dataclass(frozen=True)
class Stencil:
    """A texture's `solid` pixels, from the top row down, and how it goes on past its edges."""

    solid: Pixels
    wrap: tuple[Wrap, Wrap] = ("repeat", "repeat")


@dataclass(frozen=True)
class Cutout:
    """The polygons of a material whose texture may have clear parts.

    Attributes:
        polygons: their numbers, rising.
        load: gives the stencil and the (u, v) of the polygons' corners, end to end, with v running
            down the image; or None if nothing is clear. It may raise `UnusableTextureError`.
    """

    material: str
    polygons: NDArray[np.int64]
    load: Callable[[], tuple[Stencil, Floats] | None]


def find_beside(folder: Path, name: str) -> Path | None:
    """A companion file, which may be named as it was on the machine that wrote the mesh."""
    written = Path(name.strip('"').replace("\\", "/"))
    try:
        if (folder / written).is_file():
            return folder / written
        for place in (folder / written.parent, folder, folder / "textures"):
            for path in sorted(place.iterdir()) if place.is_dir() else ():
                if path.name.lower() == written.name.lower() and path.is_file():
                    return path
    except (OSError, ValueError):
        pass
    return None


def image_beside(folder: Path, name: str) -> bytes:
    if (path := find_beside(folder, name)) is None:
        raise UnusableTextureError(f"its texture {name!r} was not found. Put it beside the mesh")
    try:
        return read_bytes(path, most=limits.TABLE_BYTES)
    except LightCanopyError:
        raise UnusableTextureError(f"its texture {name!r} cannot be read. Copy it again") from None


def refuse_alpha(folder: Path, name: str) -> None:
    """`Cutout.load` for a format whose texture coordinates are not read."""
    if find_beside(folder, name) and solid_pixels(image_beside(folder, name)) is not None:
        raise UnusableTextureError("this format's textures are not read. Export it as GLB or OBJ")


def solid_pixels(image: bytes, *, cutoff: float | None = None, grey: bool = False) -> Pixels | None:
    """Where alpha reaches `cutoff`, or by default half of its highest value. None for everywhere.

    With `grey`, an image without transparency is itself the opacity.
    """
    opacity = _opacity(image, grey)
    if opacity is None:
        return None
    solid = opacity >= (max(int(opacity.max()), 1) / 2 if cutoff is None else 255 * cutoff)
    if not solid.any():
        raise UnusableTextureError("its texture is clear all over. Check the image")
    return None if solid.all() else solid


def _opacity(data: bytes, grey: bool) -> NDArray[np.uint8] | None:
    from PIL import Image

    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(io.BytesIO(data), formats=_FORMATS)
            if not (grey or image.has_transparency_data):
                return None
            if image.width * image.height > limits.PIXELS:
                raise Image.DecompressionBombError
            if image.mode.startswith("I;16"):  # which Pillow would clip, not scale
                return (np.asarray(image) >> 8).astype(np.uint8) if grey else None
            pixels = np.asarray(image.convert("RGBA"))
    except Image.DecompressionBombError:
        raise UnusableTextureError(
            f"its texture has over {limits.PIXELS:,} pixels. Scale the image down"
        ) from None
    except Exception:  # Pillow's decoders raise errors of many kinds
        raise UnusableTextureError(
            "its texture is damaged or of an unknown format. Save the image as PNG"
        ) from None
    if pixels[..., 3].min() < 255 or not grey:
        return pixels[..., 3]
    if (np.ptp(pixels[::4, ::4, :3], axis=2) > _GREY_WITHIN).mean() > 0.01:
        raise UnusableTextureError(
            "its opacity map is in colour and has no alpha. Save it with alpha, or in grey"
        )
    return pixels[..., 1]
