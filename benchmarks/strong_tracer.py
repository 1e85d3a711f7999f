"""The baseline: a path tracer on Embree, with the refinements that a good engineer would add.

Directions and first decisions come from randomly shifted lattices. A line that roulette will end
at its first leaf is only an occlusion ray. Suns get shadow rays. `absorb` traces forwards onto an
endless tile. It knows one material in up to three bands, and gives no error bars.
"""

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numba
import numpy as np
from numpy.typing import ArrayLike

from benchmarks.cases import ALBEDO, LOBES, RAYS, Case, Trace
from benchmarks.embree import ray_record, scene_of
from lightcanopy.engine.backends.embree_library import intersect_address, library
from lightcanopy.engine.packing.tiling import copies_in_tile
from lightcanopy.scene.placement import moved
from lightcanopy_kernels.maths.rng import hash_combine
from lightcanopy_kernels.runtime.arrays import Float32s, Float64s, Int64s
from lightcanopy_kernels.runtime.foreign import call
from lightcanopy_kernels.runtime.threads import chunks, run_all, thread_count
from lightcanopy_kernels.traversal.embree import DIRECTION, FAR, GEOMETRY, MASK, NORMAL, PRIMITIVE

LINES = 8
"""Of sight for each of a sensor's rays, as in lightcanopy, so that both have as many strata."""

_FIRST_SURVIVAL = 0.85  # of a line of sight at its first leaf
_FAINT = 0.8  # roulette keeps a path's largest weight above this
_STEPS = (0.6180339887498949, 0.4142135623730951, 0.7548776662466927, 0.5698402909980532)

f32 = np.float32
Triple = tuple[Any, ...]
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"fastmath": {"contract", "reassoc", "arcp", "afn", "nsz"}, "error_model": "numpy"}
_inline: Callable[[Function], Function] = numba.njit(forceinline=True, _nrt=False, **_OPTIONS)
_kernel: Callable[[Function], Function] = numba.njit(nogil=True, _nrt=False, **_OPTIONS)


class _World(NamedTuple):
    intersect: int
    occluded: int
    scene: int
    half_x: f32
    """Of the tile, or 0."""
    half_y: f32
    top: f32
    reflectance: Triple
    transmittance: Triple
    is_diffuse: bool


class Lights(NamedTuple):
    sky: float
    overcast: bool = False
    suns: Float32s = np.empty((0, 4), f32)
    """Rows of a direction and the irradiance on level ground."""


class StrongTracer:
    def __init__(
        self,
        corners: Float64s,
        reflectance: ArrayLike,
        transmittance: ArrayLike,
        *,
        diffuse: bool,
        tile: tuple[float, float, float, float] | None = None,
    ) -> None:
        self._count, self._owner = len(corners), np.arange(len(corners))
        self._absorptance, sides = 1 - np.add(reflectance, transmittance), np.zeros(2)
        self._centre = np.zeros(3)
        if tile is not None:
            sides = np.subtract(tile[2:], tile[:2])
            self._centre[:2] = tile[:2] + sides / 2
            corners = corners - self._centre
            self._owner, shift = copies_in_tile(corners.min(axis=1), corners.max(axis=1), sides)
            corners = corners[self._owner] + shift[:, None]
        faces = np.arange(3 * len(corners), dtype=np.int32).reshape(-1, 3)
        self._scene = scene_of(corners.reshape(-1, 3), faces)
        self._world = _World(
            intersect_address(),
            ctypes.cast(library().rtcOccluded1, ctypes.c_void_p).value or 0,
            self._scene.handle,
            f32(sides[0] / 2),
            f32(sides[1] / 2),
            f32(corners[..., 2].max() * 1.001),
            tuple(np.resize(reflectance, 3).astype(f32)),
            tuple(np.resize(transmittance, 3).astype(f32)),
            diffuse,
        )

    def sense(self, positions: Float64s, lights: Lights, rays: int, seed: int) -> Float64s:
        """Give the irradiance at upward cosine sensors, by band."""
        points, total = (positions - self._centre).astype(f32), np.zeros((len(positions), 3))
        ends = np.cumsum(lights.suns[:, 3])

        def trace(piece: slice) -> None:
            shifts = np.random.default_rng([seed, piece.start]).random((len(total[piece]), 6))
            task = points[piece], shifts, rays * LINES, total[piece]
            _gather(self._world, ray_record(), lights, ends, *task)

        run_all(trace, chunks(len(total), 512))
        return total[:, : len(self._absorptance)]

    def absorb(self, lights: Lights, rays: int, seed: int) -> Float64s:
        """Give the flux that each triangle of a tile absorbs, by band."""
        shift = np.random.default_rng(seed).random(6)
        ends = lights.sky + np.cumsum(np.append(0, lights.suns[:, 3]))

        def trace(piece: slice) -> Float64s:
            total = np.zeros((self._count, 3))
            _emit(self._world, ray_record(), lights, ends, self._owner, shift, piece, rays, total)
            return total

        total = sum(run_all(trace, chunks(rays, -(-rays // thread_count()))), np.zeros(3))
        return np.asarray(total[:, : len(self._absorptance)] * self._absorptance)


def prepare(case: Case) -> Trace:
    """Instances are written out, which Embree traces faster."""
    vertices = case.mesh.vertices[None] if case.at is None else moved(case.mesh.vertices, case.at)
    corners = vertices[:, case.mesh.faces].reshape(-1, 3, 3)
    tracer = StrongTracer(corners, LOBES[0], LOBES[1], diffuse=False)
    return lambda seed: tracer.sense(case.positions, Lights(1.0), RAYS, seed)


@_inline
def _uniform(state: np.uint64) -> tuple[np.uint64, f32]:
    state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return state, f32(state >> np.uint64(40)) * f32(2**-24)


@_inline
def _lattice(index: int, axis: int, shift: Float64s) -> f32:
    place = index * _STEPS[axis] + shift[axis]
    return f32(place - np.floor(place))


@_inline
def _lambertian(u: f32, v: f32, normal: Triple) -> Triple:
    nx, ny, nz = normal
    sign = f32(1) if nz >= 0 else f32(-1)
    a = f32(-1) / (sign + nz)
    b, radius, angle = nx * ny * a, np.sqrt(u), f32(2 * np.pi) * v
    x, y, z = radius * np.cos(angle), radius * np.sin(angle), np.sqrt(max(f32(1) - u, f32(1e-7)))
    return (
        x * (f32(1) + sign * nx * nx * a) + y * b + z * nx,
        x * sign * b + y * (sign + ny * ny * a) + z * ny,
        z * nz - x * sign * nx - y * ny,
    )


@_inline
def _cast(
    function: int, world: _World, record: Any, point: Triple, way: Triple
) -> tuple[bool, Triple]:
    """Say whether a ray meets a leaf, and where; or else where it leaves the canopy's layer."""
    (ray, words), (x, y, z), (dx, dy, dz) = record, point, way
    while True:
        far = out = ((world.top if dz >= 0 else f32(0)) - z) / (dz if dz != 0 else f32(1e-9))
        to_x = to_y = f32(1e30)
        if world.half_x > 0:
            to_x = (np.copysign(world.half_x, dx) - x) / dx if dx != 0 else to_x
            to_y = (np.copysign(world.half_y, dy) - y) / dy if dy != 0 else to_y
            far = min(out, to_x, to_y)
        far = max(far, f32(0))
        ray[0], ray[1], ray[2], ray[3], ray[FAR] = x, y, z, 1e-5, far
        ray[DIRECTION], ray[DIRECTION + 1], ray[DIRECTION + 2] = dx, dy, dz
        words[MASK] = words[GEOMETRY] = words[GEOMETRY + 1] = -1
        call(function, world.scene, np.int64(ray.ctypes.data), np.int64(0))
        hit, distance = words[GEOMETRY] != -1 or ray[FAR] < 0, max(ray[FAR], f32(0))
        x, y, z = x + distance * dx, y + distance * dy, z + distance * dz
        if hit or far >= out:
            return hit, (x, y, z)
        if to_x < to_y:
            x = -np.copysign(world.half_x, dx)
        else:
            y = -np.copysign(world.half_y, dy)


@_inline
def _times(a: Triple, b: Triple, factor: f32) -> Triple:
    return a[0] * b[0] * factor, a[1] * b[1] * factor, a[2] * b[2] * factor


@_inline
def _scatter(
    world: _World, ray: Float32s, hit: bool, u: f32, way: Triple, weight: Triple, faint: f32
) -> tuple[bool, Triple, Triple]:
    """Play roulette. Give the new weight, and the normal to leave by, or zeros for straight on."""
    normal, ones = (f32(0), f32(0), f32(1)), (f32(1), f32(1), f32(1))
    reflected, through = _times(weight, ones, f32(ALBEDO)), _times(weight, ones, f32(0))
    if hit:
        x, y, z = ray[NORMAL], ray[NORMAL + 1], ray[NORMAL + 2]
        facing = f32(-1 if x * way[0] + y * way[1] + z * way[2] > 0 else 1)
        normal = _times((x, y, z), ones, facing / np.sqrt(x * x + y * y + z * z))
        reflected = _times(weight, world.reflectance, f32(1))
        through = _times(weight, world.transmittance, f32(1))
    off, on = max(reflected), max(through)
    whole = max(off + on, faint)
    if u * whole < off:
        return True, _times(reflected, ones, whole / off), normal
    normal = _times(normal, ones, f32(-1 if world.is_diffuse else 0))
    return bool(u * whole < off + on), _times(through, ones, whole / on), normal


@_inline
def _beam(world: _World, record: Any, point: Triple, sun: Float32s) -> Triple:
    """Give the share of a sun that reaches a point."""
    share, function = (
        (f32(1), f32(1), f32(1)),
        world.occluded if world.is_diffuse else world.intersect,
    )
    while True:
        hit, point = _cast(function, world, record, point, (sun[0], sun[1], sun[2]))
        if not hit:
            return share
        share = _times(share, world.transmittance, f32(not world.is_diffuse))
        if world.is_diffuse:
            return share


@_inline
def _add(total: Float64s, light: Triple, factor: float) -> None:
    for band in range(3):
        total[band] += light[band] * factor


@_kernel
def _gather(
    world: _World,
    record: Any,
    lights: Lights,
    ends: Float32s,
    points: Float32s,
    shifts: Float64s,
    lines: int,
    total: Float64s,
) -> None:
    albedo, up = max(world.reflectance) + max(world.transmittance), (f32(0), f32(0), f32(1))
    survival = min(f32(_FIRST_SURVIVAL), f32(2) * albedo)
    for sensor, shift in enumerate(shifts):
        state, own = hash_combine(np.uint64(shift[5] * 2**53), 0), total[sensor]
        start = points[sensor, 0], points[sensor, 1], points[sensor, 2]
        for sun in lights.suns:
            _add(own, _beam(world, record, start, sun), sun[3])
        for line in range(lines):
            way = _lambertian(f32((line + shift[4]) / lines), _lattice(line, 0, shift), up)
            point, weight, is_first = start, (f32(1), f32(1), f32(1)), True
            u, v, w = _lattice(line, 1, shift), _lattice(line, 2, shift), _lattice(line, 3, shift)
            while True:
                is_last = is_first and u >= survival
                hit, point = _cast(
                    world.occluded if is_last else world.intersect, world, record, point, way
                )
                if not hit and way[2] >= 0:
                    _add(
                        own,
                        weight,
                        lights.sky * (3 / 7 + 6 / 7 * way[2] if lights.overcast else 1) / lines,
                    )
                    break
                if is_last:
                    break
                faint = albedo / survival if is_first else f32(_FAINT)
                survives, weight, normal = _scatter(world, record[0], hit, u, way, weight, faint)
                if not survives:
                    break
                if normal != (0, 0, 0):
                    if len(ends):
                        state, u = _uniform(state)
                        sun = lights.suns[_index(ends, u * ends[-1])]
                        cosine = normal[0] * sun[0] + normal[1] * sun[1] + normal[2] * sun[2]
                        if cosine > 0:
                            light = _times(
                                weight, _beam(world, record, point, sun), cosine / sun[2]
                            )
                            _add(own, light, ends[-1] / lines)
                    way = _lambertian(v, w, normal)
                state, u = _uniform(state)
                state, v = _uniform(state)
                state, w = _uniform(state)
                is_first = False


@_inline
def _index(ends: Any, place: float) -> int:
    index = 0
    while index < len(ends) - 1 and ends[index] < place:
        index += 1
    return index


@_kernel
def _emit(
    world: _World,
    record: Any,
    lights: Lights,
    ends: Float64s,
    owner: Int64s,
    shift: Float64s,
    piece: slice,
    rays: int,
    total: Float64s,
) -> None:
    state, down = hash_combine(np.uint64(shift[5] * 2**53), piece.start), (f32(0), f32(0), f32(-1))
    for index in range(piece.start, piece.stop):
        place = (index + shift[4]) / rays * ends[-1]
        flux = ends[-1] * 4 * world.half_x * world.half_y / rays
        x = (f32(2) * _lattice(index, 2, shift) - f32(1)) * world.half_x
        y = (f32(2) * _lattice(index, 3, shift) - f32(1)) * world.half_y
        point, weight = (x, y, world.top), (f32(1), f32(1), f32(1))
        if place <= lights.sky:
            way = _lambertian(f32(place / lights.sky), _lattice(index, 0, shift), down)
            flux *= 3 / 7 - 6 / 7 * way[2] if lights.overcast else 1.0
        else:
            sun = lights.suns[_index(ends, place) - 1]
            way = -sun[0], -sun[1], -sun[2]
        while True:
            hit, point = _cast(world.intersect, world, record, point, way)
            if hit:
                _add(total[owner[record[1][PRIMITIVE]]], weight, flux)
            elif way[2] >= 0:
                break
            state, u = _uniform(state)
            survives, weight, normal = _scatter(world, record[0], hit, u, way, weight, f32(_FAINT))
            if not survives:
                break
            if normal != (0, 0, 0):
                state, u = _uniform(state)
                state, v = _uniform(state)
                way = _lambertian(u, v, normal)
