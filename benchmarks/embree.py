"""Embree 4 as a peer, with its default settings: instances, rebuilds and one ray from numba."""

import ctypes
import weakref
from ctypes import c_int, c_uint, c_void_p
from typing import Any

import numpy as np

from lightcanopy.engine.backends.embree_library import EmbreeScene, device, library
from lightcanopy_kernels.maths.vectors import Vector
from lightcanopy_kernels.runtime.arrays import Float32s, Float64s, Int32s, aligned_empty
from lightcanopy_kernels.runtime.compiling import inline
from lightcanopy_kernels.runtime.foreign import call
from lightcanopy_kernels.runtime.threads import thread_count
from lightcanopy_kernels.traversal.embree import DIRECTION, FAR, GEOMETRY, MASK, NORMAL, PRIMITIVE

INSTANCE = GEOMETRY + 1
_INSTANCE_GEOMETRY, _VERTEX_BUFFER, _ROWS_3X4 = 121, 1, 0x9134


def scene_of(vertices: Float64s, faces: Int32s) -> EmbreeScene:
    indices = np.ascontiguousarray(faces, dtype=np.int32)
    return EmbreeScene(vertices.astype(np.float32), indices, threads=thread_count())


def rebuild(scene: EmbreeScene) -> None:
    """Build the tree again from the arrays in place, so that no conversion or copy is timed."""
    geometry = _function("rtcGetGeometry", c_void_p, c_void_p, c_uint)(scene.handle, 0)
    _function("rtcUpdateGeometryBuffer", None, c_void_p, c_int, c_uint)(geometry, _VERTEX_BUFFER, 0)
    library().rtcCommitGeometry(geometry)
    library().rtcCommitScene(scene.handle)


class Instanced:
    """A scene of instances of another, at (k, 4, 4) transforms."""

    def __init__(self, plant: EmbreeScene, at: Float64s) -> None:
        embree, owner = library(), device(thread_count())
        refer = _function("rtcSetGeometryInstancedScene", None, c_void_p, c_void_p)
        place = _function("rtcSetGeometryTransform", None, c_void_p, c_uint, c_int, c_void_p)
        self._plant = plant
        self.handle: int = embree.rtcNewScene(owner)
        weakref.finalize(self, embree.rtcReleaseScene, self.handle).atexit = False
        for transform in np.ascontiguousarray(at, dtype=np.float32):
            geometry = embree.rtcNewGeometry(owner, _INSTANCE_GEOMETRY)
            refer(geometry, plant.handle)
            place(geometry, 0, _ROWS_3X4, transform.ctypes.data)
            embree.rtcCommitGeometry(geometry)
            embree.rtcAttachGeometry(self.handle, geometry)
            embree.rtcReleaseGeometry(geometry)
        embree.rtcCommitScene(self.handle)


def ray_record() -> tuple[Float32s, Int32s]:
    """One thread's RTCRayHit, seen as floats and as integers."""
    floats = aligned_empty((32,), np.float32)
    floats[:] = 0
    words = floats.view(np.int32)
    words[MASK] = -1
    return floats, words


@inline
def embree_hit(
    scene: tuple[int, int],
    record: tuple[Float32s, Int32s],
    origin: Vector,
    direction: Vector,
    far: float,
) -> tuple[int, float, Vector]:
    """The first triangle before `far` (or -1), its distance and its normal in its own mesh.

    `scene` is the address of `rtcIntersect1` and the scene's handle.
    """
    floats, words = record
    for axis in range(3):
        floats[axis], floats[DIRECTION + axis] = origin[axis], direction[axis]
    floats[FAR] = far
    words[PRIMITIVE] = words[GEOMETRY] = words[INSTANCE] = -1
    call(scene[0], scene[1], np.int64(floats.ctypes.data), np.int64(0))
    normal = floats[NORMAL], floats[NORMAL + 1], floats[NORMAL + 2]
    return words[PRIMITIVE], floats[FAR], normal


def _function(name: str, result: Any, *parameters: Any) -> Any:
    return ctypes.CFUNCTYPE(result, *parameters)((name, library()))
