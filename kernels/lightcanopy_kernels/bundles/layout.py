"""The records and arrays that the kernels of bundles share.

An element is a triangle or a square of ground, and is cut into patches. Side `2 * patch` is the
front of a patch, and the next is its back. The light of a side is one row of CHANNELS.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.runtime.arrays import Float32s, Int32s, UInt64s

UInt32s = NDArray[np.uint32]

BANDS_IN_ROW = 3
"""A row begins with so many bands. Further bands have arrays of their own."""
WEIGHT = 3
"""This channel is 1 in all light, so it adds up the weights of the lines that hit a side."""
SHIFT = 4
"""From here on come the bands again: how much more light there would be with coarser patches."""
TAG = 7
"""In what a side sends, its row of optics. In what it gets, not 0 if some of that is hidden."""

CLEAR_SIDE, FIRST_PATCH = 0, 1
"""Patch 0 lets all light through. The elements' patches follow it, with the ground's last."""

DIFFUSE, DIRECT, HIDDEN, TALLIES = 0, 1, 2, 4
"""The tallies of lines across the sky and of beams. From HIDDEN on come the same two again, for
the light that a side gets but cannot keep.
"""

CORNERS, ALONG, ACROSS, FIRST_SIDE, FIELDS = 0, 9, 10, 11, 12
"""The rows of a group of WIDTH triangles: nine coordinates, its cuts, and an int32."""

STRIPE = 1 << 15
"""The triangles in each stripe of a scene."""

DEPTH_RANGE = 2.0**28
"""A hit's depth is an integer. It rises towards the sky, and stays within this of twice this."""

Bundle = Any
BUNDLE = np.dtype(
    [
        ("projection", "f4", (3, 4)),  # from a point to its column, its row and its depth
        ("columns", "i4"),
        ("rows", "i4"),
        ("landing", "f4", (2, 3)),  # from a line's column and row to its place on the ground's grid
        ("tolerance", "u4"),  # the difference in depth up to which surfaces coincide
        ("depth_unit", "f4"),  # in metres along the lines
        ("weight", "f8"),  # what turns the light on a line into a flux
        ("direction", "f8", 3),  # towards the sky
        ("stream", "u8"),
    ],
    align=True,
)
"""A lattice of parallel lines. Line (column, row) lies where the projection has those values."""


class Grid(NamedTuple):
    """The ground's patches. Those of the border grow wider and wider, out to infinity."""

    columns: int
    """Without the border."""
    rows: int
    border: int
    reach_x: float
    """The distance, in columns, within which half of the border's patches lie."""
    reach_y: float
    first_side: int


class Hits(NamedTuple):
    """Hits in no order."""

    line: UInt32s
    depth: UInt32s
    side: UInt32s
    """The one that faces the line's far end."""


class Chain(NamedTuple):
    """All the lines of a bundle, end to end. Each is its start, and then its hits in order."""

    keys: UInt64s
    """A depth in the upper half, and a side in the lower. A start has the depth 0."""
    ties: Int32s
    """(ties, 3): for each of the surfaces that coincide, their first key, their last, its side."""


class Room(NamedTuple):
    """One thread's memory for a bundle. Each array may be written WIDTH entries beyond its use."""

    hits: Hits
    starts: UInt32s
    places: UInt32s
    chain: Chain


class Patches(NamedTuple):
    first: Int32s
    """(elements + 1,)."""
    area: Float32s
    """(patches,). It is negative in the ground's border."""
    block: NDArray[np.uint8]
    """(elements,): so many patches in a row make up one of the coarser ones."""
    surface: Int32s
    """(elements,): the row in the tables of `Optics`."""
    closeness: Float32s
    """(elements,): the share of its light by which an element that is not cut shifts."""


class Optics(NamedTuple):
    """Rows of channels, by 2 * surface + the side that the light falls on."""

    reflectance: Float32s
    diffuse_transmittance: Float32s
    direct_transmittance: Float32s
    is_opaque: bool
    """Whether no light goes straight through any surface."""
    tags: Float32s
    """What a side sends in the channels WEIGHT and TAG."""
