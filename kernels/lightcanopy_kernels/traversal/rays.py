"""Rays in flight.

One ray at a time leaves a processor idle: each step waits for the one before, for memory, and for
a mispredicted branch. So a thread keeps SLOTS rays in flight and works in short loops, each of
which does the same thing to a list of slots. The turns of such a loop are independent and overlap,
and adding a slot to a list replaces a branch.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.runtime.compiling import inline
from lightcanopy_kernels.runtime.lanes import BAND_LANES

SLOTS = 48  # more would crowd each other out of the first-level cache

ROOM = SLOTS + 1
"""The size of a list of slots: `append_if` writes one past the end of a full one."""

Slots = Any
"""Room for a list of slots, whose length is kept beside it."""

MOST_HITS = 2 * BAND_LANES

Hit = Any
HIT = np.dtype(
    [
        ("primitive_id", "i8"),  # as instances.py counts, or -1 for the ground
        ("t_error", "f4"),  # of its distance, from rounding
        ("face", "u4"),  # 2 * surface + the side that the ray arrives on
        ("rise", "f4"),  # how far that side looks up, from -1 to 1
    ]
)

Ray = Any
Rays = NDArray[np.void]
RAY = np.dtype(
    [
        # The hits of the interval under way, in no order. A vacant entry has an infinite distance.
        # One more entry takes what is not kept, which saves a branch.
        ("distances", "f8", MOST_HITS + 1),
        ("hits", HIT, MOST_HITS + 1),
        ("tiles", "u4"),  # that it has crossed since the last hit
        ("vacant", "u4"),  # a bit for each
        ("touching", "u4"),  # the triangles that its start lies on
        ("max_t_error", "f4"),  # at least the t_error of each
        ("t_error", "f4"),  # of the distance that it has passed
        # What to look for. A ray misses any triangle in whose plane its start or its anchor lies.
        # That one rule keeps it off the surface that it left, with no offset to leak light.
        ("start", "f8", 3),
        ("anchor", "f8", 3),  # where its sensor rests on a triangle, or else the start again
        ("direction", "f8", 3),  # rounded to float32
        ("rng_state", "u8"),  # picks one of coincident triangles
        # Distances from the start.
        ("distance", "f8"),  # to the last hit that was taken
        ("passed", "f8"),  # to the nearest of those that coincide with it
        ("end", "f8"),  # of the interval
        ("fringe", "f8"),  # up to which hits are kept, as they may coincide with one before the end
        ("stride", "f8"),  # the length of the next interval, unless it is cut short or is the last
        ("travelled", "f8"),  # to where it entered the tile, or negative for a run-up
        ("far", "f8"),  # beyond which there is no triangle
        ("ground", "f8"),
        ("last", "u8"),  # whether the interval is its last
    ]
)


@inline
def append_if(slots: Slots, length: int, slot: int, wanted: bool) -> int:
    """Add `slot` to a list if `wanted`, without a branch. Return the list's new length."""
    slots[length] = slot
    return length + wanted
