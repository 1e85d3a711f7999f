"""Rays in flight.

One ray at a time leaves a processor idle: each step waits for the one before, for memory, and for
a mispredicted branch. So a thread keeps SLOTS rays in flight and works in short loops, each of
which does the same thing to a list of slots. The turns of such a loop are independent and overlap,
and adding a slot to a list replaces a branch.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.arrays import aligned_empty
from lightcanopy_kernels.bvh import MAX_DEPTH
from lightcanopy_kernels.compiling import inline
from lightcanopy_kernels.foreign import records_of
from lightcanopy_kernels.target import WIDTH

SLOTS = 32  # more would crowd each other out of the first-level cache

ROOM = SLOTS + 1
"""The size of a list of slots: `append_if` writes one past the end of a full one."""

Ray = Any
"""One record of the type below."""

Rays = NDArray[np.void]

Slots = Any
"""Room for a list of slots, whose length is kept beside it."""

MOST_HITS = 5
"""That one search keeps. A ray that passes through them all searches again from the last."""

Hit = Any
HIT = np.dtype(
    [
        ("distance", "f8"),
        ("uncertainty", "f8"),  # of the distance, from rounding
        ("normal", "f8", 3),  # of the triangle's front, of any length
        ("place", "i8"),  # as instances.py counts, or -1 for the ground
        ("corner", "f4", 2),  # x and y of the triangle's first corner, from the start
        ("face", "u4"),  # 2 * surface + the side that the ray arrives on
        ("clarity", "f4"),  # the most that it lets straight through, in any band
    ]
)

RAY = np.dtype(
    [
        # The box test: along an axis, the ray reaches c at distance c * slope + offset.
        ("slope", "f4", 4),
        ("near_offset", "f4", 4),
        ("far_offset", "f4", 4),
        ("near_row", "u1", 4),
        ("far_row", "u1", 4),
        ("reach", "f4"),  # beyond which no hit matters
        ("child", "u4"),  # the node to test next
        # The triangle test: axes renamed so that the ray runs mostly along the third.
        ("turned_origin", "f4", 3),
        ("shear", "f4", 2),
        ("axis_row", "u1", 4),
        # What to look for. A ray misses any triangle in whose plane its start or its anchor lies.
        # That one rule keeps it off the surface that it left, with no offset to leak light.
        ("direction", "f4", 3),
        ("faintest", "f4"),  # the search ends at the hit that lets no more than this through
        ("start", "f8", 3),
        ("anchor", "f8", 3),  # where its sensor rests on a triangle, or else the start again
        ("luck", "u8"),  # picks one of coincident triangles
        ("left", "i8"),  # the place of the triangle that it left, or -1; this only saves time
        # What it has found: the triangles that its start lies on, and its nearest hits in order.
        ("distance", "f8"),  # up to which the hits are all there are
        ("uncertainty", "f8"),
        ("touching", "u4"),
        ("count", "u2"),
        ("cut", "?"),  # whether that distance is the last hit's, and not the ground's
        # The search under way, which may be of an instance, and in another tile than the first.
        ("depth", "u1"),
        ("first_place", "i8"),
        ("travelled", "f8"),  # to the origin of the two tests above
        ("tiles", "u4"),
        # The stack has a row a level: the queue of a node's children that are yet to be visited.
        ("first_children", "i4", MAX_DEPTH),
        ("unused", "u1", 44),  # this starts the rest on a cache line
        ("hits", HIT, MOST_HITS + 1),
        ("queues", "f4", (MAX_DEPTH + 1) * WIDTH),  # an odd size spreads rays over the cache
    ]
)

address_of, ray_at = records_of(RAY)


def new_rays() -> Rays:
    """One thread's slots."""
    return aligned_empty((SLOTS,), RAY)


@inline
def append_if(slots: Slots, length: int, slot: int, wanted: bool) -> int:
    """Add `slot` to a list if `wanted`, without a branch. Return the list's new length."""
    slots[length] = slot
    return length + wanted
