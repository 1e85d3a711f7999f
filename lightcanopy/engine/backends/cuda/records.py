"""The structs of the CUDA source, field for field."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

SIGHT_BYTES = 160

_POINTER = "u8"


def _struct(**fields: Any) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


def _pointers(*names: str) -> dict[str, str]:
    return dict.fromkeys(names, _POINTER)


LIGHTING = _struct(
    **_pointers("even", "shapes", "shape_radiance"),
    **_pointers("beam_direction", "beam_irradiance", "beam_limits"),
    skies="i4",
    beams="i4",
)
INSTANCE = _struct(
    **_pointers("nodes", "triangles"),
    first_row="i8",
    to_world=("f4", (3, 3)),
    offset=("f4", 3),
    to_local=("f4", (3, 3)),
    epsilon="f4",
)
WORLD = _struct(
    **_pointers("instances", "instance_surface", "instance_nodes", "row_shift", "optics"),
    **dict.fromkeys(("ground_height", "epsilon", "tile_x", "tile_y", "bottom", "top"), "f4"),
    has_ground="i4",
)
SENSOR = _struct(
    key="u8",
    centre=("f4", 3),
    normal=("f4", 3),
    exponent="f4",
    side="f4",
    on_surface="i4",
    buried="i4",
)
SAMPLE_RANGE = _struct(
    row="i8",
    first="i8",
    total="i8",
    corner=("f4", 3),
    edges=("f4", (2, 3)),
    front=("f4", 3),
    rings="i4",
)
STEPS = _struct(steps=("u8", 4))
RECEIVERS = _struct(
    **_pointers("run_starts", "owners", "gains", "ring_starts", "responses"),
    runs="i4",
    sides="i4",
    rings="i4",
)
DEPOSITS = _struct(
    **_pointers("first_row", "first_face", "kinds", "first_member", "groups"),
    **_pointers("absorptance", "colours", "fates", "sums"),
    share="f4",
    plants="i4",
)
PIECE = _struct(run_start="i8", run_count="i4", first="i4", end="i4", mix="i4", bound="i4")
SAMPLES = _struct(**_pointers("values", "mixes"), sides="i4", sights="i4")

FIXED_ONE = 2.0**44


def records(layout: np.dtype[np.void], count: int, **fields: Any) -> NDArray[np.void]:
    """Fields that are not given are 0."""
    array = np.zeros(count, layout)
    for name, value in fields.items():
        array[name] = value
    return array


class Struct:
    """A kernel's argument, which keeps alive the device memory that it points to."""

    def __init__(self, layout: np.dtype[np.void], **fields: Any) -> None:
        self._fields = fields
        plain = {
            name: value.data.ptr if hasattr(getattr(value, "data", None), "ptr") else value
            for name, value in fields.items()
        }
        self.value = records(layout, 1, **plain)
        """CuPy passes a numpy array of one element by value."""
