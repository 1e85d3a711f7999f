"""Let Embree 4 search a tree in place of descent.py. Everything else about a path is shared.

Embree offers each triangle that it finds to a filter, which weighs it as our own search would.
"""

import numba
import numpy as np
from numba import types

from lightcanopy_kernels.bvh.instances import INSTANCE
from lightcanopy_kernels.bvh.layout import Bvh
from lightcanopy_kernels.maths.vectors import advance, read, write
from lightcanopy_kernels.runtime.arrays import Int64s
from lightcanopy_kernels.runtime.compiling import callback, inline
from lightcanopy_kernels.runtime.foreign import call, parcel_of, pointer_to
from lightcanopy_kernels.runtime.target import WIDTH
from lightcanopy_kernels.traversal.descent import Level
from lightcanopy_kernels.traversal.hits import Triangles, keep_if_near
from lightcanopy_kernels.traversal.intersection import Probes
from lightcanopy_kernels.traversal.rays import RAY, Rays

# Places in 4-byte words: in RTCRayHit, and in RTCHit.
DIRECTION, FAR, MASK, NORMAL, PRIMITIVE, GEOMETRY = 4, 8, 9, 12, 17, 18
NEAR, _HIT_PRIMITIVE = 3, 5

# Our own room, in bytes: an RTCRayHit, an RTCIntersectArguments, and an RTCRayQueryContext that is
# followed by what the filter needs.
_ARGUMENTS, _CONTEXT, _PARCEL, _ROOM = 128, 160, 224, 256

# A ray starts this share of its coordinates early, to find the triangles that its start lies on.
_RUN_UP = 2.0**-12
_SLACK = 2.0**-18  # for the rounding of Embree's distances

_FLOATS, _INTS = types.float32[:, :, ::1], types.int32[:, ::1]
_BVH = types.NamedTuple([_FLOATS, types.int32[::1], _FLOATS, _INTS, _INTS], Bvh)
_INSTANCES = types.Array(numba.from_dtype(INSTANCE), 1, "C")
_TRIANGLES = types.NamedTuple([_BVH, _INSTANCES, types.float64, types.int64], Triangles)
_wrap, _unwrap = parcel_of(
    types.Tuple([_TRIANGLES, numba.from_dtype(RAY), types.uint32, types.int64])
)
_address = parcel_of(types.UniTuple(types.int64, _ROOM // 8 + 2))[0]
_ZEROS = (0,) * (_ROOM // 8 + 2)


@inline
def search(triangles: Triangles, table: Int64s, rays: Rays, probes: Probes, top: Level) -> None:
    """Search from each pair of a tree's number and a probe. The `table` is `World.embree`."""
    room = (_address(_ZEROS) + 15) & -16
    floats, words = pointer_to(np.float32, room), pointer_to(np.int32, room)
    longs = pointer_to(np.int64, room)
    words[MASK] = words[_ARGUMENTS // 4 + 1] = -1  # every geometry, and every feature
    longs[_ARGUMENTS // 8 + 1], longs[_CONTEXT // 8] = room + _CONTEXT, -1
    for pair in range(top.count):
        tree, probe = top.children[pair], probes[top.probes[pair]]
        origin, direction = read(probe.origin), read(probe.direction)
        size = max(abs(origin[0]), abs(origin[1]), abs(origin[2]), 1e-3)
        run_up = _RUN_UP * size / max(abs(direction[0]), abs(direction[1]), abs(direction[2]))
        write(floats, advance(origin, direction, -run_up))
        floats[DIRECTION], floats[DIRECTION + 1], floats[DIRECTION + 2] = direction
        floats[NEAR] = max(probe.since, 0) * (1 - _SLACK)
        floats[FAR], words[GEOMETRY] = (probe.reach + 2 * run_up) * (1 + _SLACK), -1
        scene, first = table[1 + 2 * tree], table[2 + 2 * tree]
        longs[_PARCEL // 8] = _wrap((triangles, rays[probe.slot], probe.instance, first))
        call(table[0], scene, room, room + _ARGUMENTS)


def _filter(arguments: int) -> None:
    """An RTCFilterFunctionN. Its geometry's user data is each triangle's place in its tree."""
    fields = pointer_to(np.int64, arguments)
    places, context, hit = fields[1], fields[2], fields[4]
    parcel = pointer_to(np.int64, context)[(_PARCEL - _CONTEXT) // 8]
    triangles, ray, instance, first = _unwrap(parcel)
    place = first + pointer_to(np.int64, places)[pointer_to(np.uint32, hit)[_HIT_PRIMITIVE]]
    keep_if_near(triangles, instance, place // WIDTH, place % WIDTH, ray)
    pointer_to(np.int32, fields[0])[0] = 0  # refused, so that Embree goes on to the leg's end


filter_address = callback(_filter)
