"""The structs that the host and the CUDA source share. header.py declares them in C++."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.sources.samples import MAX_PRIMARY_RAYS

FIXED_ONE = 2.0**44
"""1 in the fixed-point numbers that threads add up."""

DECLARED: list[tuple[str, dict[str, str], np.dtype[np.void]]] = []
"""Each struct's name in C++, the types of its fields there, and its layout."""

_TYPES = {"bool": "?", "int": "i4", "i64": "i8", "u64": "u8"}
_TYPES |= {"float": "f4", "double": "f8", "Vector": "3f4"}


def _struct(name: str, **fields: str) -> np.dtype[np.void]:
    layout = []
    for field, declared in fields.items():
        kind, *lengths = re.findall(r"[^][]+", declared)
        own = np.dtype("u8" if kind.endswith("*") else _TYPES[kind])
        layout.append((field, own.base, (*map(int, lengths), *own.shape)))
    DECLARED.append((name, fields, np.dtype(layout, align=True)))
    return DECLARED[-1][2]


INSTANCE = _struct(
    "alignas(16) Instance",
    nodes="const Node*",
    triangles="const Triangle*",
    first_row="i64",
    to_world="Vector[3]",  # the rows of a linear map
    offset="Vector",
    to_local="Vector[3]",
    epsilon="float",
)
WORLD = _struct(
    "World",
    instances="const Instance*",  # the first holds the unplaced triangles
    instance_surface="const int*",
    instance_nodes="const Node*",
    row_shift="const i64*",
    optics="const float*",
    exact_tile="double[2]",
    **dict.fromkeys(("ground_height", "epsilon", "tile_x", "tile_y", "bottom", "top"), "float"),
    has_ground="int",
    is_opaque="int",  # no light goes straight through any surface
)
EMITTERS = _struct(
    "Emitters",
    **dict.fromkeys(("uniform_radiance", "sky_shapes", "sky_radiance"), "const float*"),
    direction="const Vector*",
    **dict.fromkeys(("irradiance", "cdf"), "const float*"),
    **dict.fromkeys(("skies", "directional"), "int"),  # how many there are
)
PRIMARY_SAMPLE = _struct(
    "alignas(16) PrimarySample",
    stream="u64",
    start="Vector",
    directions=f"Vector[{MAX_PRIMARY_RAYS}]",
    anchor="Vector",
    weight="float",
    **dict.fromkeys(("emitter", "bounce", "on_face", "rays"), "int"),
    padding="int[3]",
)
QUEUE = _struct(
    "Queue",
    primaries="const PrimarySample*",
    taken="u64*",  # counts the turns of the threads
    first="i64",  # of the `count` primary samples to trace
    count="int",
    kinds="int",  # that alternate in them: a path, and then its shadow rays
)
SENSOR = _struct(
    "Sensor",
    key="u64",
    **dict.fromkeys(("centre", "normal"), "Vector"),
    **dict.fromkeys(("exponent", "side"), "float"),
    **dict.fromkeys(("on_surface", "buried"), "int"),
)
# The same as in faces.py, so that ranges are sent as they are.
SAMPLE_RANGE = _struct(
    "SampleRange",
    corners="double[3][3]",
    **dict.fromkeys(("row", "first", "count", "total"), "i64"),
    area="double",
    **dict.fromkeys(("surface", "emitter"), "int"),
    by_chance="bool",
)
# As shares of 2**64, in which sums wrap exactly.
LATTICE_STEPS = _struct("LatticeSteps", **dict.fromkeys("xyuv", "u64"))
SKY_RESPONSES = _struct(
    "SkyResponses",
    starts="const i64*",  # the first primary sample of each receiver
    bins="const i64*",
    weights="const float*",  # (receivers, sides, bands)
    ring_starts="const int*",  # (rings + 1,)
    sums="u64*",  # (bins, 2, patches, bands)
    **dict.fromkeys(("receivers", "sides", "rings"), "int"),
)
DEPOSITS = _struct(
    "Deposits",
    # The tables of `Groups`. Without `plants`, every triangle is its own group.
    **dict.fromkeys(("first_row", "first_face", "kinds", "first_member", "groups"), "const i64*"),
    absorptance="const float*",
    fluxes="const float*",  # (photons, bands)
    fates="float*",  # (photons, FATES, bands)
    sums="u64*",  # by group, as in `tally_deposits`; or null
    share="float",  # of the sums' unit that one photon carries
    plants="int",
)
SAMPLES = _struct(
    "Samples",
    values="const float*",  # (samples, sides, rays, bands)
    absorptance="const float*",
    **dict.fromkeys(("sides", "rays"), "int"),
)
PIECE = _struct(
    "Piece",
    start="i64",  # of the receiver's `count` samples, of which it takes `first` to `end`
    **dict.fromkeys(("count", "first", "end", "surface", "by_chance"), "int"),
)


def records(layout: np.dtype[np.void], count: int, /, **fields: Any) -> NDArray[np.void]:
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
