"""Cast one list of rays with either kernel, with nothing else in the loop."""

from typing import Any

import numba
import numpy as np

from benchmarks.embree import embree_hit, ray_record
from lightcanopy.engine.backends.embree_library import intersect_address
from lightcanopy_kernels.bvh.layout import Bvh
from lightcanopy_kernels.runtime.arrays import Float32s, Int32s
from lightcanopy_kernels.runtime.threads import chunks, run_all
from lightcanopy_kernels.traversal.casting import first_hits

_compile: Any = numba.njit(nogil=True, error_model="numpy", _nrt=False)


def replay(target: Bvh | int, rays: Float32s) -> Int32s:
    """The triangle that each of (n, 6) `rays` hits, in our tree or in an Embree scene."""
    hits = np.empty(len(rays), dtype=np.int32)

    def cast(piece: slice) -> None:
        if isinstance(target, Bvh):
            first_hits(target, 1e-9, rays[piece], hits[piece])
        else:
            _with_embree((intersect_address(), target), ray_record(), rays[piece], hits[piece])

    run_all(cast, chunks(len(rays), 1 << 15))
    return hits


@_compile  # type: ignore[untyped-decorator]
def _with_embree(
    scene: tuple[int, int], record: tuple[Float32s, Int32s], rays: Float32s, hits: Int32s
) -> None:
    for i in range(len(rays)):
        origin = rays[i, 0], rays[i, 1], rays[i, 2]
        hits[i] = embree_hit(scene, record, origin, (rays[i, 3], rays[i, 4], rays[i, 5]), np.inf)[0]
