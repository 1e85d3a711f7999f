"""One path, as a chain of straight lines.

A line goes on through every surface that lets light straight through, ever fainter, and brings the
light that lies at its end. Far-red comes about equally through leaves and off them, so choosing
one or the other would be its largest noise. Of all the surfaces along a line, one is picked by how
much it scatters, and stands for them all: the next line starts there. A sensor's first lines pick
one between them. Before the next line, a shadow ray from the same place looks for a beam.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels import spectra
from lightcanopy_kernels.arrays import Float64s
from lightcanopy_kernels.compiling import inline
from lightcanopy_kernels.events import ESCAPED, ESCAPES, EVERYTHING, NOTHING, Log, note
from lightcanopy_kernels.lighting import Lighting, add_sky, pick_beam
from lightcanopy_kernels.rays import SLOTS, Hit, Ray, Rays, new_rays
from lightcanopy_kernels.rng import branch, uniform_pair, uniforms_in
from lightcanopy_kernels.sampling import lambertian_direction
from lightcanopy_kernels.scattering import (
    DIFFUSED,
    DIRECT,
    FAINT_BEAM,
    FAINT_LINE,
    FRONT,
    REFLECTED,
    ROULETTE_WEIGHT,
    Optics,
    survival,
)
from lightcanopy_kernels.sights import DRAWS_TO_AIM, NO_BEAM, Sight
from lightcanopy_kernels.vectors import Vector, advance, dot, read, scale, subtract, widen, write
from lightcanopy_kernels.world import GROUND, World, heads_for_ground, row_at, tiles_away

FADED, CLEAR, UNFINISHED = range(3)
"""How a line stands after its hits: it is over, it has left the scene, or it has more to meet."""

_BEAM, _DIRECTION = -2, -3  # among a line's random numbers; those of its surfaces count from 0

Path = Any
_PATH = np.dtype(
    [
        ("stream", "u8"),
        ("gain", "f8"),
        ("sight", "u4"),
        ("bounce", "u4"),
        ("lines", "u4"),  # that it has begun, shadow rays too
        ("lines_of_sight", "u4"),  # that it has yet to begin
        ("on_sight", "?"),
        ("leaving_face", "?"),
        ("parked", "?"),  # it goes on after the shadow ray
        # The line under way.
        ("beam", "i4"),  # if it is a shadow ray
        ("crossings", "u4"),
        ("face", "u4"),
        ("per_faint", "f8"),  # one over the weight at which its roulette starts
        ("doom", "f8"),  # it ends where its chance to go on is no more than this
        # The surface that has been picked. Another takes over when the sum passes the threshold.
        ("scattered", "f8"),
        ("threshold", "f8"),
        ("reflected", "f8"),  # the heaviest weight in each of its lobes
        ("diffused", "f8"),
        ("heaviest", "f8"),  # of the line that leaves it
        ("luck", "u8"),  # of its line
        ("choice", "f8"),
        ("place", "i8"),
        ("spot", "f8", 3),
        ("normal", "f8", 3),
    ],
    align=True,
)


class Workspace(NamedTuple):
    """One thread's paths in flight, by slot."""

    rays: Rays
    scouts: Rays
    paths: NDArray[np.void]
    weight: Float64s
    """Of the line under way."""
    kept: Float64s
    """What the path has at the surface that was picked."""


def new_workspace(bands: int) -> Workspace:
    weights = np.empty((2, SLOTS, spectra.room_for(bands)))
    return Workspace(new_rays(), new_rays(), np.empty(SLOTS, _PATH), *weights)


@inline
def _begin_line(ray: Ray, path: Path, heaviest: float, faint: float) -> None:
    ray.luck = branch(path.stream, DRAWS_TO_AIM + path.lines)
    path.lines += 1
    path.doom, path.per_faint, path.crossings = uniforms_in(ray.luck)[0], 1 / faint, 0
    ray.faintest = path.doom * faint / heaviest


@inline
def _leave(world: World, ray: Ray, spot: Vector, place: int) -> None:
    x, y, z = subtract(spot, tiles_away(world, spot))
    # Rounding makes the line that the trees are searched along the ray's own.
    start = widen(np.float32(x), np.float32(y), np.float32(world.ground_height if place < 0 else z))
    write(ray.start, start)
    write(ray.anchor, start)
    # In a tile, the ray may well meet the next copy of the triangle that it leaves.
    ray.left = place if world.tile_x == 0 else -1


@inline
def start(path: Path, sight: Sight, index: int) -> None:
    path.stream, path.gain, path.sight, path.bounce = sight.stream, sight.gain, index, sight.bounce
    path.lines, path.lines_of_sight, path.beam = 0, sight.lines, sight.beam
    path.on_sight, path.leaving_face, path.parked = True, sight.on_face, False
    path.scattered = path.threshold = 0.0


@inline
def look(work: Workspace, slot: int, sight: Sight) -> None:
    """Begin the next line of sight."""
    ray, path = work.rays[slot], work.paths[slot]
    write(ray.start, read(sight.start))
    write(ray.anchor, read(sight.anchor))
    write(ray.direction, read(sight.directions[path.lines]))
    ray.left = -1
    path.lines_of_sight -= 1
    spectra.fill(work.weight[slot], 1.0)
    _begin_line(ray, path, 1.0, FAINT_LINE if path.beam == NO_BEAM else FAINT_BEAM)


@inline
def walk(world: World, optics: Optics, work: Workspace, slot: int, log: Log) -> int:
    """Take a line through the hits of its ray."""
    ray, path, weight = work.rays[slot], work.paths[slot], work.weight[slot]
    if path.leaving_face:  # triangles that coincide act as one, so each gets its share
        path.gain /= max(ray.touching, 1)
        path.leaving_face = False
    ground = ray.hits[ray.count]
    ground.distance, ground.place, ground.face = ray.distance, -1, 2 * GROUND + FRONT
    write(ground.normal, (0.0, 0.0, 1.0))
    count, rank = ray.count + (heads_for_ground(world, ray.direction[2]) & ~ray.cut), np.uint32(0)
    while rank < count:
        hit = ray.hits[rank]
        lobes = optics.lobes[hit.face]
        if path.beam == NO_BEAM:
            if log.wanted == EVERYTHING:
                _note(world, log, ray, path, hit, weight)
            _offer(work, slot, hit, lobes)
        chance = spectra.largest_product(weight, lobes[DIRECT]) * path.per_faint
        # What comes through the first leaf is much of what a shaded sensor sees.
        spared = (path.bounce + path.crossings == 0) & (chance > 0)
        path.crossings += 1
        chance = 1.0 if spared else survival(chance, path.crossings)
        if chance <= path.doom:
            return FADED
        gain = 1 / chance
        path.doom *= gain
        spectra.set_product(weight, weight, lobes[DIRECT], gain)
        rank = np.uint32(rank + 1)
    if not ray.cut:
        return CLEAR
    last = ray.hits[np.uint32(rank - 1)]
    _leave(world, ray, advance(read(ray.start), read(ray.direction), last.distance), last.place)
    ray.faintest = path.doom  # right if the weight is now where roulette starts
    return UNFINISHED


@inline
def _note(world: World, log: Log, ray: Ray, path: Path, hit: Hit, weight: Float64s) -> None:
    surface = hit.face >> 1
    met = surface, hit.face & 1, row_at(world, hit.place, surface) if hit.place >= 0 else 0
    note(log, path.sight, met, read(ray.direction), not path.on_sight, path.gain, weight)


@inline
def _offer(work: Workspace, slot: int, hit: Hit, lobes: Float64s) -> None:
    """Let a surface be picked, with a chance of its share in all that has scattered so far."""
    ray, path, weight = work.rays[slot], work.paths[slot], work.weight[slot]
    reflected = spectra.largest_product(weight, lobes[REFLECTED])
    diffused = spectra.largest_product(weight, lobes[DIFFUSED])
    path.scattered += reflected + diffused
    if path.scattered > path.threshold:
        u, path.choice = uniform_pair(ray.luck, path.crossings)
        path.threshold = path.scattered / u
        path.reflected, path.diffused, path.luck = reflected, diffused, ray.luck
        path.face, path.place = hit.face, hit.place
        write(path.spot, advance(read(ray.start), read(ray.direction), hit.distance))
        write(path.normal, read(hit.normal))
        spectra.copy(work.kept[slot], weight)


@inline
def escape(lighting: Lighting, work: Workspace, slot: int, samples: Float64s, log: Log) -> None:
    """A line that leaves the scene brings the light that lies that way."""
    path, weight, direction = work.paths[slot], work.weight[slot], read(work.rays[slot].direction)
    upward = direction[2] > 0
    if path.beam != NO_BEAM:
        beam = lighting.beam_irradiance[np.uint32(path.beam)]
        spectra.add_product(samples[path.sight], weight, beam, path.gain)
    elif log.wanted == NOTHING:
        add_sky(lighting, direction, path.gain * upward, weight, samples[path.sight])
    elif upward or log.wanted != ESCAPES:
        note(log, path.sight, (ESCAPED, FRONT, 0), direction, not path.on_sight, path.gain, weight)


@inline
def scatter(world: World, optics: Optics, lighting: Lighting, work: Workspace, slot: int) -> bool:
    """Move to the surface that was picked. Says whether a shadow ray has begun there.

    `path.parked` says whether the path goes on after that, by `turn`.
    """
    ray, path, kept = work.rays[slot], work.paths[slot], work.kept[slot]
    lobes, normal = optics.lobes[path.face], read(path.normal)
    facing = scale(normal, (1.0 - 2 * (path.face & 1)) / math.sqrt(dot(normal, normal)))
    own, total = path.reflected + path.diffused, path.scattered
    path.on_sight, path.scattered, path.threshold = False, 0.0, 0.0

    shadow = False
    if len(lighting.beam_direction):
        beam, gain = pick_beam(lighting, uniform_pair(path.luck, _BEAM)[0])
        direction = read(lighting.beam_direction[beam])
        cosine = dot(facing, direction)
        share = abs(cosine) * total / own
        heaviest = share * (path.reflected if cosine > 0 else path.diffused)
        shadow = heaviest > 0
        if shadow:
            lobe = REFLECTED if cosine > 0 else DIFFUSED
            spectra.set_product(work.weight[slot], kept, lobes[lobe], share * gain)
            _leave(world, ray, read(path.spot), path.place)
            write(ray.direction, direction)
            path.beam = beam
            _begin_line(ray, path, heaviest * gain, FAINT_LINE * gain)

    # The first bounce carries most of what a shaded sensor sees.
    chance = survival(total / ROULETTE_WEIGHT, path.bounce) if path.bounce else 1.0
    path.bounce += 1
    path.parked = path.choice < chance
    reflects = path.choice * own < path.reflected * chance
    share = path.reflected if reflects else path.diffused
    path.heaviest = total / chance
    spectra.set_product(kept, kept, lobes[np.uint32(not reflects)], path.heaviest / share)
    write(path.normal, scale(facing, 1.0 if reflects else -1.0))
    return shadow


@inline
def turn(world: World, work: Workspace, slot: int) -> None:
    """Begin the line that leaves the surface."""
    ray, path = work.rays[slot], work.paths[slot]
    u, v = uniform_pair(path.luck, _DIRECTION)
    write(ray.direction, lambertian_direction(read(path.normal), u, v))
    _leave(world, ray, read(path.spot), path.place)
    path.beam, path.parked = NO_BEAM, False
    spectra.copy(work.weight[slot], work.kept[slot])
    _begin_line(ray, path, path.heaviest, FAINT_LINE)
