"""Reverse paths, from lines of sight to the sky.

Where a line of sight meets a leaf that lets light straight through, the path splits: the scattered
part is followed to its end, while the line of sight waits. Far-red comes about equally both ways,
so choosing only one would be its largest noise. Scattered parts never split.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels import lanes
from lightcanopy_kernels.aiming import DRAWS_TO_AIM, Sights
from lightcanopy_kernels.arrays import Float64s
from lightcanopy_kernels.bvh import ROOT, Bvh
from lightcanopy_kernels.compiling import inline, kernel
from lightcanopy_kernels.rays import ROOM, SLOTS, Ray, Rays, append_if, new_rays
from lightcanopy_kernels.rng import uniform_pair
from lightcanopy_kernels.sampling import lambertian_direction
from lightcanopy_kernels.scattering import (
    ABSORBED,
    BACK,
    DIFFUSED,
    DIRECT,
    FRONT,
    pass_through,
    scatter,
)
from lightcanopy_kernels.traversal import fly, launch
from lightcanopy_kernels.vectors import advance, dot, read, scale, write

GROUND = 0
"""The ground's row in the table of optics."""

_HORIZON = 1e12  # metres; a ray that skims the ground lands no further off, to stay in float32
_LUCK, _CHOICE, _DIRECTION = range(3)  # the random numbers of one bounce

Path = Any
_PATH = np.dtype(
    [
        ("stream", "u8"),
        ("sample", "u4"),
        ("bounce", "u4"),
        ("waiting_on", "i8"),
        ("waiting_at", "f4", 3),
        ("on_sight", "?"),
        ("sight_waits", "?"),
    ],
    align=True,
)


class World(NamedTuple):
    """All that a path can meet, in coordinates near the origin."""

    bvh: Bvh
    optics: Float64s
    ground_height: float
    """Minus infinity for no ground."""
    grain: float
    """The distance in metres below which two places are the same, even next to the origin."""


class Workspace(NamedTuple):
    """One thread's paths in flight, by slot."""

    rays: Rays
    paths: NDArray[np.void]
    weight: Float64s
    waiting_weight: Float64s


def new_workspace(bands: int) -> Workspace:
    weight, waiting_weight = np.empty((2, SLOTS, bands))
    return Workspace(new_rays(), np.empty(SLOTS, _PATH), weight, waiting_weight)


@kernel
def follow_paths(
    world: World, sights: Sights, samples: Float64s, work: Workspace, stop: NDArray[np.bool_]
) -> int:
    """Add to (sights, bands) `samples` the share of the sky's light that arrives along each.

    Returns the number of rays cast. Setting `stop[0]` abandons the work.
    """
    idle, ready = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    flying, landed = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    struck, ended = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    turning, resuming = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    for slot in range(SLOTS):
        idle[slot] = slot
    idle_count, ready_count, flying_count = SLOTS, 0, 0
    started = cast = 0
    while not stop[0]:
        # Idle slots start new paths, and every ray that is ready sets off.
        while idle_count and started < len(sights):
            idle_count -= 1
            _start(work, idle[idle_count], sights, started)
            ready_count = append_if(ready, ready_count, idle[idle_count], True)
            started += 1
        if ready_count + flying_count == 0:
            break
        landed_count = 0
        for i in range(ready_count):
            searching = _set_off(world, work.rays[ready[i]], work.paths[ready[i]])
            flying_count = append_if(flying, flying_count, ready[i], searching)
            landed_count = append_if(landed, landed_count, ready[i], not searching)
        cast += ready_count
        flying_count, landed_count = fly(
            world.bvh, world.grain, work.rays, flying, flying_count, landed, landed_count
        )

        # A ray that met nothing ends, and brings the sky's light if it was going up.
        ready_count = struck_count = ended_count = turning_count = resuming_count = 0
        for i in range(landed_count):
            ray = work.rays[landed[i]]
            met = (ray.place >= 0) | _heads_for_ground(world, ray)
            struck_count = append_if(struck, struck_count, landed[i], met)
            ended_count = append_if(ended, ended_count, landed[i], not met)
        for i in range(ended_count):
            _gather_sky(work, ended[i], samples)

        # The others are absorbed, go straight on, or turn.
        for i in range(struck_count):
            lobe = _interact(world, work, struck[i])
            ended_count = append_if(ended, ended_count, struck[i], lobe == ABSORBED)
            ready_count = append_if(ready, ready_count, struck[i], lobe != ABSORBED)
            turns = (lobe != ABSORBED) & (lobe != DIRECT)
            turning_count = append_if(turning, turning_count, struck[i], turns)
        for i in range(turning_count):
            _turn(work.rays[turning[i]], work.paths[turning[i]])

        # An ended path frees its slot, unless its line of sight is waiting.
        for i in range(ended_count):
            waits = work.paths[ended[i]].sight_waits
            resuming_count = append_if(resuming, resuming_count, ended[i], waits)
            idle_count = append_if(idle, idle_count, ended[i], not waits)
        for i in range(resuming_count):
            _resume(work, resuming[i], sights)
            ready_count = append_if(ready, ready_count, resuming[i], True)
    return cast


@inline
def _draw(path: Path, purpose: int) -> int:
    """Which of its stream's numbers a path uses for `purpose` at this bounce."""
    return int(DRAWS_TO_AIM + 3 * np.int64(path.bounce) + purpose)


@inline
def _start(work: Workspace, slot: int, sights: Sights, sample: int) -> None:
    ray, path, sight = work.rays[slot], work.paths[slot], sights[sample]
    write(ray.origin, read(sight.origin))
    write(ray.direction, read(sight.direction))
    write(ray.anchor, read(sight.anchor))
    ray.left = -1
    path.stream, path.sample, path.bounce = sight.path, sample, 0
    path.on_sight, path.sight_waits = True, False
    for band in range(work.weight.shape[1]):
        work.weight[slot, band] = 1.0


@inline
def _resume(work: Workspace, slot: int, sights: Sights) -> None:
    ray, path = work.rays[slot], work.paths[slot]
    write(ray.origin, read(path.waiting_at))
    write(ray.direction, read(sights[path.sample].direction))
    write(ray.anchor, read(path.waiting_at))
    path.on_sight, path.sight_waits = True, False
    ray.left = path.waiting_on
    path.bounce += 1
    for band in range(work.weight.shape[1]):
        work.weight[slot, band] = work.waiting_weight[slot, band]


@inline
def _heads_for_ground(world: World, ray: Ray) -> bool:
    return bool((ray.direction[2] < 0) & (world.ground_height > -np.inf))


@inline
def _set_off(world: World, ray: Ray, path: Path) -> bool:
    ray.luck = path.stream ^ np.uint64(_draw(path, _LUCK))
    descent = max(-ray.direction[2], 1e-30)
    height = max(ray.origin[2] - world.ground_height, 1e-17)
    return launch(world.bvh, ROOT, ray, min(height / descent, _HORIZON))


@inline
def _gather_sky(work: Workspace, slot: int, samples: Float64s) -> None:
    sample, upward = work.paths[slot].sample, work.rays[slot].direction[2] > 0
    for band in range(work.weight.shape[1]):
        samples[sample, band] += work.weight[slot, band] * upward


@inline
def _interact(world: World, work: Workspace, slot: int) -> int:
    """Move a ray to the surface it met, and pick its lobe. `ray.normal` becomes the lobe's axis."""
    ray, path = work.rays[slot], work.paths[slot]
    direction = read(ray.direction)
    x, y, z = advance(read(ray.origin), direction, ray.distance)
    if ray.place < 0:
        surface, normal, z = GROUND, (0.0, 0.0, 1.0), world.ground_height
    else:
        surface, normal = world.bvh.surface.flat[ray.place], read(ray.normal)
    write(ray.origin, (x, y, z))
    write(ray.anchor, read(ray.origin))
    ray.left = ray.place
    from_behind = dot(normal, direction) > 0
    lobes = world.optics[surface, BACK if from_behind else FRONT]

    u, v = uniform_pair(path.stream, _draw(path, _CHOICE))
    weight, on_sight = work.weight[slot], path.on_sight
    if on_sight:
        path.sight_waits = pass_through(weight, lobes, path.bounce, v, work.waiting_weight[slot])
        write(path.waiting_at, (x, y, z))
        path.waiting_on = ray.place
    lobe = scatter(weight, lobes, not on_sight, path.bounce, u)
    write(ray.normal, scale(normal, 1.0 - 2 * (from_behind ^ (lobe == DIFFUSED))))
    path.on_sight = False
    path.bounce += 1
    return lobe


@inline
def _turn(ray: Ray, path: Path) -> None:
    axis = read(ray.normal)
    u, v = uniform_pair(path.stream, _draw(path, _DIRECTION))
    write(ray.direction, lambertian_direction(scale(axis, 1 / math.sqrt(dot(axis, axis))), u, v))
