"""Embree 4's C interface, from the library that embreex ships."""

import ctypes
import functools
import weakref
from ctypes import c_char_p, c_int, c_size_t, c_ssize_t, c_uint, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

from lightcanopy.errors import InputError, LightCanopyError
from lightcanopy_kernels.runtime.arrays import Float32s, Int32s

_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "rtcNewDevice": (c_void_p, c_char_p),
    "rtcGetDeviceProperty": (c_ssize_t, c_void_p, c_int),
    "rtcGetDeviceError": (c_int, c_void_p),
    "rtcNewScene": (c_void_p, c_void_p),
    "rtcSetSceneFlags": (None, c_void_p, c_int),
    "rtcNewGeometry": (c_void_p, c_void_p, c_int),
    "rtcSetSharedGeometryBuffer": (None, c_void_p, c_int, c_uint, c_int, c_void_p, *[c_size_t] * 3),
    "rtcSetGeometryUserData": (None, c_void_p, c_void_p),
    "rtcSetGeometryIntersectFilterFunction": (None, c_void_p, c_void_p),
    "rtcCommitGeometry": (None, c_void_p),
    "rtcAttachGeometry": (c_uint, c_void_p, c_void_p),
    "rtcReleaseGeometry": (None, c_void_p),
    "rtcCommitScene": (None, c_void_p),
    "rtcReleaseScene": (None, c_void_p),
}
_VERSION, _FILTERS = 0, 66  # properties of a device
_TRIANGLES, _INDEX_BUFFER, _VERTEX_BUFFER, _UINT3, _FLOAT3 = 0, 0, 1, 0x5003, 0x9003
_WATERTIGHT = 4
_CURE = "Install lightcanopy with its extra: pip install '.[embree]'."


@functools.cache
def library() -> ctypes.CDLL:
    try:
        from embreex import rtcore_scene
    except ImportError:
        raise InputError(f"The 'embree' backend needs embreex, which is missing. {_CURE}") from None
    module = Path(rtcore_scene.__file__)
    # On Windows, a module does not pass on the names of the libraries that it uses.
    for path in (module, *module.parents[1].glob("embreex*/embree4*.dll")):
        found = ctypes.CDLL(str(path))
        if hasattr(found, "rtcForwardIntersect1"):  # new in version 4
            for name, (result, *parameters) in _SIGNATURES.items():
                getattr(found, name).restype, getattr(found, name).argtypes = result, parameters
            return found
    raise InputError(f"The 'embree' backend needs Embree 4, which this embreex lacks. {_CURE}")


@functools.cache
def device(threads: int) -> int:
    from lightcanopy_kernels.runtime.target import CPU_FEATURES

    # Kernels that are held to AVX2 hold Embree to it too, so that the two can be compared.
    held = ",max_isa=avx2" if "+avx2" in CPU_FEATURES and "+avx512f" not in CPU_FEATURES else ""
    handle = library().rtcNewDevice(f"threads={threads}{held}".encode())
    if not handle or not library().rtcGetDeviceProperty(handle, _FILTERS):
        raise InputError("Embree does not start on this processor, or has no filters. Use 'cpu'.")
    return int(handle)


def version(threads: int) -> str:
    number = library().rtcGetDeviceProperty(device(threads), _VERSION)
    return f"{number // 10000}.{number // 100 % 100}.{number % 100}"


def intersect_address() -> int:
    return ctypes.cast(library().rtcIntersect1, c_void_p).value or 0


class EmbreeScene:
    """A built scene, which is released with this object.

    With `filtered`, the address of a filter and an array for it, the scene is also watertight.
    """

    def __init__(
        self,
        vertices: Float32s,
        faces: Int32s,
        *,
        threads: int,
        filtered: tuple[int, np.ndarray] | None = None,
    ) -> None:
        embree = library()
        # Embree reads 16 bytes at the last vertex, and keeps using these arrays.
        vertices = np.concatenate([vertices, np.zeros((1, 3), np.float32)], dtype=np.float32)
        self._arrays = vertices, faces, filtered
        self.handle: int = embree.rtcNewScene(device(threads))
        weakref.finalize(self, embree.rtcReleaseScene, self.handle).atexit = False
        geometry = embree.rtcNewGeometry(device(threads), _TRIANGLES)
        for kind, layout, rows in (
            (_VERTEX_BUFFER, _FLOAT3, vertices[:-1]),
            (_INDEX_BUFFER, _UINT3, faces),
        ):
            embree.rtcSetSharedGeometryBuffer(
                geometry, kind, 0, layout, rows.ctypes.data, 0, 12, len(rows)
            )
        if filtered:
            embree.rtcSetSceneFlags(self.handle, _WATERTIGHT)
            embree.rtcSetGeometryIntersectFilterFunction(geometry, filtered[0])
            embree.rtcSetGeometryUserData(geometry, filtered[1].ctypes.data)
        embree.rtcCommitGeometry(geometry)
        embree.rtcAttachGeometry(self.handle, geometry)
        embree.rtcReleaseGeometry(geometry)
        embree.rtcCommitScene(self.handle)
        if code := embree.rtcGetDeviceError(device(threads)):
            raise LightCanopyError(
                f"Embree could not build the scene (its error {code}). Use 'cpu'."
            )
