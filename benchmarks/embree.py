"""The peer: Embree 4's C API, from the library inside embreex, called from numba (Linux only)."""

import ctypes
from ctypes import c_char_p, c_int, c_size_t, c_uint, c_void_p
from typing import Any

import numpy as np
from embreex import rtcore_scene

from lightcanopy_kernels.arrays import Float32s, Float64s, Int32s, aligned_empty
from lightcanopy_kernels.compiling import inline
from lightcanopy_kernels.vectors import Vector

_library = ctypes.CDLL(rtcore_scene.__file__)


def _function(name: str, result: Any, *parameters: Any) -> Any:
    return ctypes.CFUNCTYPE(result, *parameters)((name, _library))


_new_device = _function("rtcNewDevice", c_void_p, c_char_p)
_new_scene = _function("rtcNewScene", c_void_p, c_void_p)
_new_geometry = _function("rtcNewGeometry", c_void_p, c_void_p, c_int)
_share_buffer = _function(
    "rtcSetSharedGeometryBuffer", None, c_void_p, c_int, c_uint, c_int, c_void_p, *[c_size_t] * 3
)
_commit_geometry = _function("rtcCommitGeometry", None, c_void_p)
_attach_geometry = _function("rtcAttachGeometry", c_uint, c_void_p, c_void_p)
_release_geometry = _function("rtcReleaseGeometry", None, c_void_p)
_commit_scene = _function("rtcCommitScene", None, c_void_p)
_release_scene = _function("rtcReleaseScene", None, c_void_p)
_release_device = _function("rtcReleaseDevice", None, c_void_p)
_intersect = _function("rtcIntersect1", None, c_size_t, c_size_t, c_size_t)

_TRIANGLES, _INDEX_BUFFER, _VERTEX_BUFFER, _UINT3, _FLOAT3 = 0, 0, 1, 0x5003, 0x9003
# Places of the fields of RTCRayHit, in 4-byte words.
_NEAR, _DIRECTION, _FAR, _MASK, _NORMAL, _PRIMITIVE, _GEOMETRY = 3, 4, 8, 9, 12, 17, 18


class EmbreeScene:
    """A mesh in Embree's own formats. `build` makes its tree with the default settings."""

    def __init__(self, vertices: Float64s, faces: Int32s, *, threads: int) -> None:
        # Embree reads 16 bytes at the last vertex.
        self._vertices = np.vstack([vertices, np.zeros((1, 3))]).astype(np.float32)
        self._faces = faces.astype(np.uint32)
        self._device = _new_device(f"threads={threads}".encode())
        self.handle = 0

    def build(self) -> None:
        if self.handle:
            _release_scene(self.handle)
        self.handle = _new_scene(self._device)
        geometry = _new_geometry(self._device, _TRIANGLES)
        for kind, layout, rows in (
            (_VERTEX_BUFFER, _FLOAT3, self._vertices[:-1]),
            (_INDEX_BUFFER, _UINT3, self._faces),
        ):
            _share_buffer(geometry, kind, 0, layout, rows.ctypes.data, 0, 12, len(rows))
        _commit_geometry(geometry)
        _attach_geometry(self.handle, geometry)
        _release_geometry(geometry)
        _commit_scene(self.handle)

    def close(self) -> None:
        _release_scene(self.handle)
        _release_device(self._device)


def ray_record() -> tuple[Float32s, Int32s]:
    """One thread's RTCRayHit, seen as floats and as integers."""
    floats = aligned_empty((32,), np.float32)
    floats[:] = 0
    words = floats.view(np.int32)
    words[_MASK] = -1
    return floats, words


@inline
def embree_hit(
    scene: int, record: tuple[Float32s, Int32s], origin: Vector, direction: Vector, near: float
) -> tuple[int, float, Vector]:
    """The first triangle beyond `near` (or -1), its distance and its normal."""
    floats, words = record
    for axis in range(3):
        floats[axis], floats[_DIRECTION + axis] = origin[axis], direction[axis]
    floats[_NEAR], floats[_FAR] = near, np.inf
    words[_PRIMITIVE] = words[_GEOMETRY] = -1
    _intersect(scene, floats.ctypes.data, 0)
    normal = floats[_NORMAL], floats[_NORMAL + 1], floats[_NORMAL + 2]
    return words[_PRIMITIVE], floats[_FAR], normal
