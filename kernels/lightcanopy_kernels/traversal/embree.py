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
from lightcanopy_kernels.runtime.foreign import call, payload_of, pointer_to
from lightcanopy_kernels.runtime.target import WIDTH
from lightcanopy_kernels.traversal.descent import Level
from lightcanopy_kernels.traversal.hits import Primitives, record_hit
from lightcanopy_kernels.traversal.intersection import TraversalRays
from lightcanopy_kernels.traversal.rays import RAY, Rays

# Places in 4-byte words: in RTCRayHit, and in RTCHit.
DIRECTION, FAR, MASK, NORMAL, PRIMITIVE, GEOMETRY = 4, 8, 9, 12, 17, 18
NEAR, _HIT_PRIMITIVE = 3, 5

# Our own room, in bytes: an RTCRayHit, an RTCIntersectArguments, and an RTCRayQueryContext that is
# followed by what the filter needs.
_ARGUMENTS, _CONTEXT, _PAYLOAD, _ROOM = 128, 160, 224, 256

# A ray starts this share of its coordinates early, to find the triangles that its start lies on.
_RUN_UP = 2.0**-12
_SLACK = 2.0**-18  # for the rounding of Embree's distances

_FLOATS, _INTS = types.float32[:, :, ::1], types.int32[:, ::1]
_BVH = types.NamedTuple([_FLOATS, types.int32[::1], _FLOATS, _INTS, _INTS], Bvh)
_INSTANCES = types.Array(numba.from_dtype(INSTANCE), 1, "C")
_PRIMITIVES = types.NamedTuple([_BVH, _INSTANCES, types.float64, types.int64], Primitives)
_wrap, _unwrap = payload_of(
    types.Tuple([_PRIMITIVES, numba.from_dtype(RAY), types.uint32, types.int64])
)
_address = payload_of(types.UniTuple(types.int64, _ROOM // 8 + 2))[0]
_ZEROS = (0,) * (_ROOM // 8 + 2)


@inline
def search(
    primitives: Primitives, table: Int64s, rays: Rays, trav_rays: TraversalRays, top: Level
) -> None:
    """Search from each pair of a tree's number and a ray. The `table` is `World.embree`."""
    room = (_address(_ZEROS) + 15) & -16
    floats, words = pointer_to(np.float32, room), pointer_to(np.int32, room)
    longs = pointer_to(np.int64, room)
    words[MASK] = words[_ARGUMENTS // 4 + 1] = -1  # every geometry, and every feature
    longs[_ARGUMENTS // 8 + 1], longs[_CONTEXT // 8] = room + _CONTEXT, -1
    for pair in range(top.count):
        tree, trav_ray = top.children[pair], trav_rays[top.trav_rays[pair]]
        origin, direction = read(trav_ray.origin), read(trav_ray.direction)
        size = max(abs(origin[0]), abs(origin[1]), abs(origin[2]), 1e-3)
        run_up = _RUN_UP * size / max(abs(direction[0]), abs(direction[1]), abs(direction[2]))
        write(floats, advance(origin, direction, -run_up))
        floats[DIRECTION], floats[DIRECTION + 1], floats[DIRECTION + 2] = direction
        floats[NEAR] = max(trav_ray.since, 0) * (1 - _SLACK)
        floats[FAR], words[GEOMETRY] = (trav_ray.reach + 2 * run_up) * (1 + _SLACK), -1
        scene, first = table[1 + 2 * tree], table[2 + 2 * tree]
        longs[_PAYLOAD // 8] = _wrap((primitives, rays[trav_ray.slot], trav_ray.instance, first))
        call(table[0], scene, room, room + _ARGUMENTS)


def _filter(arguments: int) -> None:
    """An RTCFilterFunctionN. Its geometry's user data is each triangle's primitive id."""
    fields = pointer_to(np.int64, arguments)
    primitive_ids, context, hit = fields[1], fields[2], fields[4]
    payload = pointer_to(np.int64, context)[(_PAYLOAD - _CONTEXT) // 8]
    primitives, ray, instance, first = _unwrap(payload)
    primitive_id = (
        first + pointer_to(np.int64, primitive_ids)[pointer_to(np.uint32, hit)[_HIT_PRIMITIVE]]
    )
    record_hit(primitives, instance, primitive_id // WIDTH, primitive_id % WIDTH, ray)
    pointer_to(np.int32, fields[0])[0] = 0  # refused, so that Embree goes on to the interval's end


filter_address = callback(_filter)
