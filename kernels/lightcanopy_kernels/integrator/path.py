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

from lightcanopy_kernels.integrator.events import ESCAPED, ESCAPES, EVERYTHING, NOTHING, Log, note
from lightcanopy_kernels.maths import spectra
from lightcanopy_kernels.maths.rng import hash_combine, uniform_pair, uniforms_in
from lightcanopy_kernels.maths.sampling import guided_direction, lambertian_direction, upward_bias
from lightcanopy_kernels.maths.vectors import (
    Vector,
    advance,
    cross,
    dot,
    read,
    scale,
    subtract,
    widen,
    write,
)
from lightcanopy_kernels.optics.bsdf import (
    DIFFUSE_TRANSMISSION,
    DIRECT_TRANSMISSION,
    FAINT_BEAM,
    FAINT_LINE,
    FAINT_PER_LINE,
    LONG_PATH,
    REFLECTION,
    ROULETTE_PER_LINE,
    ROULETTE_WEIGHT,
    SKYWARD_BOUNCES,
    roulette_control_variate,
    survival_probability,
)
from lightcanopy_kernels.optics.emitters import Emitters, add_sky, pick_beam
from lightcanopy_kernels.runtime.arrays import Float64s
from lightcanopy_kernels.runtime.compiling import inline
from lightcanopy_kernels.runtime.lanes import choose
from lightcanopy_kernels.sources.samples import DRAWS_TO_AIM, MANY_PRIMARY_RAYS, NO_BEAM, Sight
from lightcanopy_kernels.traversal.hits import corners_at
from lightcanopy_kernels.traversal.rays import SLOTS, Hit, Ray
from lightcanopy_kernels.traversal.search import RayPool, new_ray_pool, primitives_of
from lightcanopy_kernels.traversal.world import FRONT, World, periodic_offset, row_at

# Among a line's random numbers. Those of its surfaces count from 0.
_BEAM, _DIRECTION, _TWIN = -2, -3, -4

Path = Any
_PATH = np.dtype(
    [
        ("stream", "u8"),
        ("gain", "f8"),
        ("roulette", "f8"),  # the weight below which it may end
        ("faint", "f8"),  # the same for its scattered lines
        ("sight", "u4"),
        ("bounce", "u4"),
        ("lines", "u4"),  # that it has begun, shadow rays too
        ("lines_of_sight", "u4"),  # that it has yet to begin
        ("skyward_bounces", "u1"),
        ("on_sight", "?"),
        ("leaving_face", "?"),
        ("parked", "?"),  # it goes on after the shadow ray
        # The line under way.
        ("beam", "i4"),  # if it is a shadow ray
        ("crossings", "u4"),
        ("face", "u4"),
        ("per_faint", "f8"),  # one over the weight at which its roulette starts
        ("roulette_u", "f8"),  # it ends where its chance to go on is no more than this
        # The surface that has been picked. Another takes over when the sum passes the threshold.
        ("scattered", "f8"),
        ("threshold", "f8"),
        ("reflected", "f8"),  # the heaviest weight in each of its lobes
        ("diffused", "f8"),
        ("rng_state", "u8"),  # of its line
        ("choice", "f8"),
        ("primitive_id", "i8"),
        ("spot", "f8", 3),
        ("normal", "f8", 3),
    ],
    align=True,
)


class Workspace(NamedTuple):
    """One thread's paths in flight, by slot."""

    pool: RayPool
    paths: NDArray[np.void]
    weight: Float64s
    """Of the line under way."""
    kept: Float64s
    """What the path has at the surface that was picked."""


def new_workspace(bands: int) -> Workspace:
    weights = np.empty((2, SLOTS, spectra.room_for(bands)))
    return Workspace(new_ray_pool(), np.empty(SLOTS, _PATH), *weights)


@inline
def _begin_line(ray: Ray, path: Path, faint: float) -> None:
    ray.rng_state = hash_combine(path.stream, DRAWS_TO_AIM + path.lines)
    path.lines += 1
    path.roulette_u, path.per_faint, path.crossings = uniforms_in(ray.rng_state)[0], 1 / faint, 0


@inline
def _rounded(a: Vector) -> Vector:
    """Rounding makes the line that the trees are searched along the ray's own."""
    return widen(np.float32(a[0]), np.float32(a[1]), np.float32(a[2]))


@inline
def _leave(world: World, ray: Ray, spot: Vector, primitive_id: int) -> None:
    x, y, z = subtract(spot, periodic_offset(world, spot))
    start = _rounded((x, y, world.ground_height if primitive_id < 0 else z))
    write(ray.start, start)
    write(ray.anchor, start)


@inline
def start(path: Path, sight: Sight, index: int) -> None:
    path.stream, path.gain, path.sight, path.bounce = sight.stream, sight.gain, index, sight.bounce
    path.lines, path.lines_of_sight, path.beam = 0, sight.lines, sight.beam
    path.on_sight, path.leaving_face, path.parked = True, sight.on_face, False
    path.scattered = path.threshold = 0.0
    path.roulette = max(ROULETTE_WEIGHT, ROULETTE_PER_LINE * sight.lines)
    path.faint = max(FAINT_LINE, FAINT_PER_LINE * sight.lines)
    path.skyward_bounces = SKYWARD_BOUNCES * (sight.lines >= MANY_PRIMARY_RAYS)


@inline
def look(work: Workspace, slot: int, sight: Sight) -> None:
    """Begin the next line of sight."""
    ray, path = work.pool.rays[slot], work.paths[slot]
    write(ray.start, read(sight.start))
    write(ray.anchor, read(sight.anchor))
    write(ray.direction, read(sight.directions[path.lines]))
    path.lines_of_sight -= 1
    spectra.fill(work.weight[slot], 1.0)
    _begin_line(ray, path, FAINT_LINE if path.beam == NO_BEAM else FAINT_BEAM)


@inline
def share_start(ray: Ray, path: Path) -> None:
    """After a search: triangles that coincide act as one, so each gets its share of the light."""
    if path.leaving_face:
        path.gain /= max(ray.touching, 1)
        path.leaving_face = False


@inline
def meet(world: World, optics: Float64s, work: Workspace, slot: int, index: int, log: Log) -> bool:
    """Take a line to one of its ray's hits, and say whether it goes on through it."""
    ray, path, weight = work.pool.rays[slot], work.paths[slot], work.weight[slot]
    hit = ray.hits[index]
    lobes = optics[hit.face]
    if path.beam == NO_BEAM:
        if log.wanted == EVERYTHING:
            _note(world, log, ray, path, hit, weight)
        _offer(work, slot, hit, lobes)
    chance = spectra.largest_product(weight, lobes[DIRECT_TRANSMISSION]) * path.per_faint
    # What comes through the first leaf is much of what a shaded sensor sees.
    spared = (path.bounce + path.crossings == 0) & (chance > 0)
    path.crossings += 1
    chance = survival_probability(max(chance, 1.0 * spared), path.crossings)
    goes_on, gain = chance > path.roulette_u, 1 / chance
    path.roulette_u *= gain
    spectra.set_product(weight, weight, lobes[DIRECT_TRANSMISSION], gain)
    return bool(goes_on)


@inline
def _note(world: World, log: Log, ray: Ray, path: Path, hit: Hit, weight: Float64s) -> None:
    surface = hit.face >> 1
    met = (
        surface,
        hit.face & 1,
        row_at(world, hit.primitive_id, surface) if hit.primitive_id >= 0 else 0,
    )
    note(log, path.sight, met, read(ray.direction), not path.on_sight, path.gain, weight)


@inline
def _offer(work: Workspace, slot: int, hit: Hit, lobes: Float64s) -> None:
    """Let a surface be picked, with a chance of its share in all that has scattered so far."""
    ray, path, weight = work.pool.rays[slot], work.paths[slot], work.weight[slot]
    lean = choose(path.bounce < path.skyward_bounces, upward_bias(hit.rise), 0.0)
    reflected = spectra.largest_product(weight, lobes[REFLECTION]) * (1 + lean)
    diffused = spectra.largest_product(weight, lobes[DIFFUSE_TRANSMISSION]) * (1 - lean)
    path.scattered += reflected + diffused
    if path.scattered > path.threshold:
        u, path.choice = uniform_pair(ray.rng_state, path.crossings)
        path.threshold = path.scattered / u
        path.reflected, path.diffused, path.rng_state = reflected, diffused, ray.rng_state
        path.face, path.primitive_id = hit.face, hit.primitive_id
        write(path.spot, advance(read(ray.start), read(ray.direction), ray.distance))
        spectra.copy(work.kept[slot], weight, 1.0)


@inline
def escape(emitters: Emitters, work: Workspace, slot: int, samples: Float64s, log: Log) -> None:
    """A line that leaves the scene brings the light that lies that way."""
    path, weight, direction = (
        work.paths[slot],
        work.weight[slot],
        read(work.pool.rays[slot].direction),
    )
    upward = direction[2] > 0
    if path.beam != NO_BEAM:
        beam = emitters.beam_irradiance[np.uint32(path.beam)]
        spectra.add_product(samples[path.sight], weight, beam, path.gain)
    elif log.wanted == NOTHING:
        add_sky(emitters, direction, path.gain * upward, weight, samples[path.sight])
    elif upward or log.wanted != ESCAPES:
        note(log, path.sight, (ESCAPED, FRONT, 0), direction, not path.on_sight, path.gain, weight)


@inline
def scatter(
    world: World,
    optics: Float64s,
    emitters: Emitters,
    work: Workspace,
    slot: int,
    samples: Float64s,
) -> bool:
    """Move to the surface that was picked. Says whether a shadow ray has begun there.

    `path.parked` says whether the path goes on after that, by `turn`.
    """
    ray, path, kept = work.pool.rays[slot], work.paths[slot], work.kept[slot]
    lobes, normal = optics[path.face], (0.0, 0.0, 1.0)
    if path.primitive_id >= 0:
        a, b, c = corners_at(primitives_of(world), path.primitive_id)
        normal = cross(subtract(b, a), subtract(c, a))
    facing = scale(normal, (1.0 - 2 * (path.face & 1)) / math.sqrt(dot(normal, normal)))
    own, total = path.reflected + path.diffused, path.scattered
    path.on_sight, path.scattered, path.threshold = False, 0.0, 0.0

    shadow = False
    if len(emitters.beam_direction):
        beam, gain = pick_beam(emitters, uniform_pair(path.rng_state, _BEAM)[0])
        direction = read(emitters.beam_direction[beam])
        cosine = dot(facing, direction)
        share = abs(cosine) * total / own
        heaviest = share * (path.reflected if cosine > 0 else path.diffused)
        shadow = heaviest > 0
        if shadow:
            lobe = REFLECTION if cosine > 0 else DIFFUSE_TRANSMISSION
            spectra.set_product(work.weight[slot], kept, lobes[lobe], share * gain)
            _leave(world, ray, read(path.spot), path.primitive_id)
            write(ray.direction, _rounded(direction))
            path.beam = beam
            _begin_line(ray, path, FAINT_LINE * gain)

    # The first bounce carries most of what a shaded sensor sees.
    chance = choose(path.bounce > 0, survival_probability(total / path.roulette, path.bounce), 1.0)
    path.parked = path.choice < chance
    if len(samples) and path.skyward_bounces and path.bounce <= LONG_PATH:
        rng_state = path.gain * total / own * (path.parked / chance - 1)
        roulette_control_variate(samples[path.sight], kept, lobes, rng_state)
    path.bounce += 1
    reflects = path.choice * own < path.reflected * chance
    share = choose(reflects, path.reflected, path.diffused)
    spectra.set_product(kept, kept, lobes[np.uint32(not reflects)], total / chance / share)
    write(path.normal, scale(facing, 1.0 if reflects else -1.0))
    return shadow


@inline
def turn(world: World, work: Workspace, slot: int) -> None:
    """Begin the line that leaves the surface."""
    ray, path = work.pool.rays[slot], work.paths[slot]
    u, v = uniform_pair(path.rng_state, _DIRECTION)
    direction, gain = lambertian_direction(read(path.normal), u, v), 1.0
    if path.bounce <= path.skyward_bounces:
        direction, gain = guided_direction(
            read(path.normal), direction, uniform_pair(path.rng_state, _TWIN)[0]
        )
    write(ray.direction, _rounded(direction))
    _leave(world, ray, read(path.spot), path.primitive_id)
    path.beam, path.parked = NO_BEAM, False
    spectra.copy(work.weight[slot], work.kept[slot], gain)
    _begin_line(ray, path, path.faint)
