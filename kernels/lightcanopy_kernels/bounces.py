"""One path: how it starts, what it does at a surface, and what it brings when it ends.

A path has up to three branches, and follows one at a time while the others wait.

- Where a line of sight meets a leaf that lets light straight through, it waits for the scattered
  part. Far-red comes about equally both ways, so choosing only one would be its largest noise.
  Scattered parts never split in this way.
- Wherever light can scatter, the path is parked while a shadow ray looks for a beam.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.arrays import Float64s
from lightcanopy_kernels.compiling import inline
from lightcanopy_kernels.events import ESCAPED, ESCAPES, EVERYTHING, NOTHING, Log, note
from lightcanopy_kernels.lighting import Lighting, add_sky, pick_beam
from lightcanopy_kernels.rays import SLOTS, Ray, Rays, new_rays
from lightcanopy_kernels.rng import branch, uniform_pair
from lightcanopy_kernels.sampling import lambertian_direction
from lightcanopy_kernels.scattering import (
    ABSORBED,
    BACK,
    DIFFUSED,
    DIRECT,
    FRONT,
    REFLECTED,
    dim_shadow,
    heaviest,
    pass_through,
    scatter,
)
from lightcanopy_kernels.sights import DRAWS_TO_AIM, NO_BEAM, Sights
from lightcanopy_kernels.vectors import Vector, advance, dot, read, scale, subtract, widen, write
from lightcanopy_kernels.world import GROUND, World, row_at, surface_at, tiles_away

_LUCK, _CHOICE, _DIRECTION = range(3)  # the random numbers of one bounce

# Roulette starts at these weights for shadow rays: from a line of sight's start, and from a bounce.
_FAINT_BEAM, _FAINT_SCATTERED_BEAM = 1 / 64, 1 / 4

Path = Any
_PATH = np.dtype(
    [
        ("stream", "u8"),
        ("gain", "f8"),
        ("sight", "u4"),
        ("bounce", "u4"),
        ("beam", "i4"),  # while it is a shadow ray
        ("parked_lobe", "i1"),
        ("on_sight", "?"),
        ("sight_waits", "?"),
        ("leaving_face", "?"),
        ("waiting_on", "i8"),
        ("waiting_at", "f4", 3),
        ("crossings", "u4"),  # by the shadow ray
        ("shadow_stream", "u8"),
        ("shadow_gain", "f8"),
        ("parked_on", "i8"),
        ("parked_normal", "f8", 3),
        ("parked_at", "f4", 3),
        ("parked_direction", "f4", 3),
    ],
    align=True,
)


class Workspace(NamedTuple):
    """One thread's paths in flight, by slot."""

    rays: Rays
    scouts: Rays
    paths: NDArray[np.void]
    weight: Float64s
    waiting_weight: Float64s
    shadow_weight: Float64s


def new_workspace(bands: int) -> Workspace:
    return Workspace(new_rays(), new_rays(), np.empty(SLOTS, _PATH), *np.empty((3, SLOTS, bands)))


@inline
def _draw(path: Path, purpose: int) -> int:
    """Which of its stream's numbers a path uses for `purpose` at this bounce."""
    return int(DRAWS_TO_AIM + 3 * np.int64(path.bounce) + purpose)


@inline
def luck_of(path: Path) -> np.uint64:
    """For the ray that is about to set off."""
    if path.beam == NO_BEAM:
        return np.uint64(path.stream ^ np.uint64(_draw(path, _LUCK)))
    return np.uint64(path.shadow_stream ^ np.uint64(path.crossings))


@inline
def _leave(ray: Ray, spot: Vector, place: int) -> None:
    # Rounding makes the line that the trees are searched along the ray's own.
    write(ray.start, widen(np.float32(spot[0]), np.float32(spot[1]), np.float32(spot[2])))
    write(ray.anchor, read(ray.start))
    ray.left = place


@inline
def start(work: Workspace, slot: int, sights: Sights, index: int) -> None:
    ray, path, sight = work.rays[slot], work.paths[slot], sights[index]
    write(ray.start, read(sight.start))
    write(ray.direction, read(sight.direction))
    write(ray.anchor, read(sight.anchor))
    ray.left = -1
    path.stream, path.gain, path.sight, path.bounce = sight.stream, sight.gain, index, sight.bounce
    path.on_sight, path.sight_waits, path.parked_lobe = True, False, ABSORBED
    path.beam, path.leaving_face = sight.beam, sight.on_face
    path.shadow_stream, path.shadow_gain, path.crossings = sight.stream, 1.0, 0
    weight = work.weight if sight.beam == NO_BEAM else work.shadow_weight
    for band in range(weight.shape[1]):
        weight[slot, band] = 1.0


@inline
def share_with_twins(ray: Ray, path: Path) -> None:
    """Triangles that coincide act as one, so each gets its share of the light there."""
    if path.leaving_face:
        path.gain /= max(ray.touching, 1)
        path.leaving_face = False


@inline
def unpark(work: Workspace, slot: int) -> int:
    """Go on from where the shadow ray began. Gives the lobe that was picked there."""
    ray, path = work.rays[slot], work.paths[slot]
    _leave(ray, read(path.parked_at), path.parked_on)
    write(ray.direction, read(path.parked_direction))
    write(ray.normal, read(path.parked_normal))
    lobe, path.parked_lobe, path.beam = path.parked_lobe, ABSORBED, NO_BEAM
    return int(lobe)


@inline
def resume_sight(work: Workspace, slot: int, sights: Sights) -> None:
    ray, path = work.rays[slot], work.paths[slot]
    _leave(ray, read(path.waiting_at), path.waiting_on)
    write(ray.direction, read(sights[path.sight].direction))
    path.on_sight, path.sight_waits, path.beam = True, False, NO_BEAM
    path.bounce += 1
    for band in range(work.weight.shape[1]):
        work.weight[slot, band] = work.waiting_weight[slot, band]


@inline
def escape(lighting: Lighting, work: Workspace, slot: int, samples: Float64s, log: Log) -> None:
    """A ray that met nothing brings the light that lies that way."""
    path, direction = work.paths[slot], read(work.rays[slot].direction)
    upward = direction[2] > 0
    if path.beam != NO_BEAM:
        gain = path.gain * path.shadow_gain
        for band in range(samples.shape[1]):
            light = lighting.beam_irradiance[path.beam, band]
            samples[path.sight, band] += gain * work.shadow_weight[slot, band] * light
    elif log.wanted == NOTHING:
        add_sky(lighting, direction, path.gain * upward, work.weight[slot], samples[path.sight])
    elif upward or log.wanted != ESCAPES:
        met = ESCAPED, FRONT, 0
        note(log, path.sight, met, direction, not path.on_sight, path.gain, work.weight[slot])


@inline
def interact(world: World, lighting: Lighting, work: Workspace, slot: int, log: Log) -> int:
    """Move a ray to the surface it met, and pick its lobe. `ray.normal` becomes the lobe's axis.

    A shadow ray, and a path that has just become one, give DIRECT while they go on.
    """
    ray, path, weight = work.rays[slot], work.paths[slot], work.weight[slot]
    direction = read(ray.direction)
    spot = advance(read(ray.start), direction, ray.distance)
    x, y, z = subtract(spot, tiles_away(world, spot))
    if ray.place < 0:
        surface, normal, z = GROUND, (0.0, 0.0, 1.0), world.ground_height
    else:
        surface, normal = surface_at(world, ray.place), read(ray.normal)
    # In a tile, the ray may well meet the next copy of the triangle that it leaves.
    _leave(ray, (x, y, z), ray.place if world.tile_x == 0 else -1)
    from_behind = dot(normal, direction) > 0
    side = BACK if from_behind else FRONT
    lobes = world.optics[surface, side]

    if path.beam != NO_BEAM:
        path.crossings += 1
        u, _ = uniform_pair(path.shadow_stream, DRAWS_TO_AIM + path.crossings)
        faint = _FAINT_BEAM * (path.crossings > 1) if path.on_sight else _FAINT_SCATTERED_BEAM
        return DIRECT if dim_shadow(work.shadow_weight[slot], lobes, faint, u) else ABSORBED

    if log.wanted == EVERYTHING:
        met = surface, side, row_at(world, ray.place) if ray.place >= 0 else 0
        note(log, path.sight, met, direction, not path.on_sight, path.gain, weight)
    if len(lighting.beam_direction):
        _choose_shadow(lighting, work, slot, lobes, scale(normal, 1.0 - 2 * from_behind))
    u, v = uniform_pair(path.stream, _draw(path, _CHOICE))
    on_sight = path.on_sight
    if on_sight:
        path.sight_waits = pass_through(weight, lobes, path.bounce, v, work.waiting_weight[slot])
        write(path.waiting_at, (x, y, z))
        path.waiting_on = ray.left
    lobe = scatter(weight, lobes, not on_sight, path.bounce, u)
    write(ray.normal, scale(normal, 1.0 - 2 * (from_behind ^ (lobe == DIFFUSED))))
    path.on_sight = False
    path.bounce += 1
    if path.beam == NO_BEAM:
        return lobe
    path.parked_lobe, path.parked_on = lobe, ray.left
    write(path.parked_at, (x, y, z))
    write(path.parked_direction, direction)
    write(path.parked_normal, read(ray.normal))
    write(ray.direction, read(lighting.beam_direction[path.beam]))
    return DIRECT


@inline
def _choose_shadow(
    lighting: Lighting, work: Workspace, slot: int, lobes: Float64s, facing: Vector
) -> None:
    """Pick a beam, and set `path.beam` if the surface can scatter it along the path."""
    path, weight = work.paths[slot], work.weight[slot]
    stream = branch(path.stream, _draw(path, _LUCK))
    beam, gain = pick_beam(lighting, uniform_pair(stream, 0)[0])
    cosine = dot(facing, read(lighting.beam_direction[beam])) / math.sqrt(dot(facing, facing))
    lobe = REFLECTED if cosine > 0 else DIFFUSED
    if heaviest(weight, lobes, lobe) * abs(cosine) > 0:
        path.beam, path.shadow_gain, path.shadow_stream, path.crossings = beam, gain, stream, 0
        for band in range(len(weight)):
            work.shadow_weight[slot, band] = weight[band] * lobes[lobe, band] * abs(cosine)


@inline
def turn(ray: Ray, path: Path) -> None:
    axis = read(ray.normal)
    u, v = uniform_pair(path.stream, _draw(path, _DIRECTION))
    write(ray.direction, lambertian_direction(scale(axis, 1 / math.sqrt(dot(axis, axis))), u, v))
