"""The state of a path, and the steps of one of its straight segments.

A segment goes on through every surface that lets light straight through, with ever less
throughput, and brings the light that lies at its end. Far-red comes about equally through leaves
and off them, so choosing one or the other would be its largest noise. Weighted reservoir sampling
picks one of its hits as the next scattering vertex. A path's primary rays share one reservoir.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.integrator.estimator import (
    CROSSING_THRESHOLD,
    SHADOW_THRESHOLD,
    crossing_survival,
    is_guided,
)
from lightcanopy_kernels.integrator.events import (
    ESCAPED,
    ESCAPES,
    EVERYTHING,
    NOTHING,
    Log,
    log_event,
)
from lightcanopy_kernels.maths import spectra
from lightcanopy_kernels.maths.rng import hash_combine, uniform_pair, uniforms_in
from lightcanopy_kernels.maths.sampling import upward_bias
from lightcanopy_kernels.maths.vectors import advance, read, scale, write
from lightcanopy_kernels.optics.bsdf import lobe_weights, pass_through
from lightcanopy_kernels.optics.emitters import Emitters, add_irradiance, add_sky_radiance
from lightcanopy_kernels.runtime.arrays import Float64s
from lightcanopy_kernels.runtime.compiling import inline
from lightcanopy_kernels.runtime.lanes import choose
from lightcanopy_kernels.sources.samples import FIRST_SEGMENT_DRAW, NO_EMITTER, PrimarySample
from lightcanopy_kernels.traversal.rays import SLOTS, Hit, Ray
from lightcanopy_kernels.traversal.search import RayPool, new_ray_pool
from lightcanopy_kernels.traversal.world import FRONT, World, row_at

Path = Any
_PATH = np.dtype(
    [
        ("stream", "u8"),
        ("sample_weight", "f8"),
        ("sample", "u4"),
        ("bounce", "u4"),
        ("segments", "u4"),  # that it has begun, shadow rays too
        ("primary_rays", "u1"),
        ("has_scattered", "?"),
        ("leaving_face", "?"),
        ("pending_bounce", "?"),  # it goes on after the shadow ray
        # The segment under way.
        ("emitter", "i4"),  # if it is a shadow ray
        ("crossings", "u4"),
        ("inverse_threshold", "f8"),  # of its roulette
        ("roulette_u", "f8"),  # it ends where its chance to go on is no more than this
        # The reservoir. Another hit takes over when the sum of all weights passes the limit.
        ("weight_sum", "f8"),
        ("weight_limit", "f8"),
        # The vertex: the hit that the reservoir holds.
        ("lobe_weights", "f8", 2),
        ("vertex_weight", "f8"),  # one over its chance to be picked, and then to survive
        ("vertex_rng_state", "u8"),
        ("vertex_u", "f8"),  # for roulette, and then for the lobe
        ("primitive_id", "i8"),
        ("position", "f8", 3),
        ("normal", "f8", 3),
        ("wo", "f4", 3),
        ("face", "u4"),
    ],
    align=True,
)


class Workspace(NamedTuple):
    """One thread's paths in flight, by slot."""

    pool: RayPool
    paths: NDArray[np.void]
    throughput: Float64s
    """Of the segment under way."""
    reservoir_throughput: Float64s
    """With which the path reached its vertex."""
    scratch: Float64s


def new_workspace(bands: int) -> Workspace:
    rows = np.empty((3, SLOTS, spectra.room_for(bands)))
    return Workspace(new_ray_pool(), np.empty(SLOTS, _PATH), rows[0], rows[1], rows[2, 0])


@inline
def start_path(path: Path, primary: PrimarySample, index: int) -> None:
    path.stream, path.sample_weight, path.sample = primary.stream, primary.weight, index
    path.bounce, path.segments, path.primary_rays = primary.bounce, 0, primary.rays
    path.emitter, path.leaving_face = primary.emitter, primary.on_face
    path.has_scattered = path.pending_bounce = False
    path.weight_sum = path.weight_limit = 0.0


@inline
def start_segment(ray: Ray, path: Path, roulette_threshold: float) -> None:
    ray.rng_state = hash_combine(path.stream, FIRST_SEGMENT_DRAW + path.segments)
    path.segments += 1
    path.roulette_u, path.crossings = uniforms_in(ray.rng_state)[0], 0
    path.inverse_threshold = 1 / roulette_threshold


@inline
def start_primary_ray(work: Workspace, slot: int, primary: PrimarySample) -> None:
    ray, path = work.pool.rays[slot], work.paths[slot]
    write(ray.start, read(primary.start))
    write(ray.anchor, read(primary.anchor))
    write(ray.direction, read(primary.directions[path.segments]))
    spectra.fill(work.throughput[slot], 1.0)
    start_segment(ray, path, CROSSING_THRESHOLD if path.emitter == NO_EMITTER else SHADOW_THRESHOLD)


@inline
def share_start(ray: Ray, path: Path) -> None:
    """After a search: triangles that coincide act as one, so each gets its share of the light."""
    if path.leaving_face:
        path.sample_weight /= max(ray.touching, 1)
        path.leaving_face = False


@inline
def on_hit(world: World, bsdfs: Float64s, work: Workspace, slot: int, index: int, log: Log) -> bool:
    """Take a segment to one of its ray's hits, and say whether it goes on through it."""
    ray, path, throughput = work.pool.rays[slot], work.paths[slot], work.throughput[slot]
    hit = ray.hits[index]
    bsdf = bsdfs[hit.face]
    if path.emitter == NO_EMITTER:
        if log.wanted == EVERYTHING:
            row = row_at(world, hit.primitive_id, hit.face >> 1) if hit.primitive_id >= 0 else 0
            _log(log, ray, path, (hit.face >> 1, hit.face & 1, row), throughput)
        reservoir_update(work, slot, hit, bsdf)

    # Russian roulette. One random number serves the whole segment, and is rescaled at each hit.
    path.crossings += 1
    share = pass_through(bsdf, throughput) * path.inverse_threshold
    chance = crossing_survival(share, path.bounce, path.crossings)
    survives, weight = chance > path.roulette_u, 1 / chance
    path.roulette_u *= weight
    spectra.set_scaled(throughput, throughput, weight)
    return bool(survives)


@inline
def reservoir_update(work: Workspace, slot: int, hit: Hit, bsdf: Float64s) -> None:
    """Let a hit become the vertex, with a chance of its share in all that has scattered so far."""
    ray, path, throughput = work.pool.rays[slot], work.paths[slot], work.throughput[slot]
    bias = choose(is_guided(path.bounce, path.primary_rays), upward_bias(hit.rise), 0.0)
    reflection, transmission = lobe_weights(bsdf, throughput, bias)
    path.weight_sum += reflection + transmission
    if path.weight_sum > path.weight_limit:
        u, path.vertex_u = uniform_pair(ray.rng_state, path.crossings)
        path.weight_limit, path.vertex_rng_state = path.weight_sum / u, ray.rng_state
        path.lobe_weights[0], path.lobe_weights[1] = reflection, transmission
        path.face, path.primitive_id = hit.face, hit.primitive_id
        write(path.position, advance(read(ray.start), read(ray.direction), ray.distance))
        write(path.wo, scale(read(ray.direction), -1.0))
        spectra.set_scaled(work.reservoir_throughput[slot], throughput, 1.0)


@inline
def on_escape(emitters: Emitters, work: Workspace, slot: int, samples: Float64s, log: Log) -> None:
    """Score the light that lies beyond a segment which has left the scene."""
    ray, path, throughput = work.pool.rays[slot], work.paths[slot], work.throughput[slot]
    weight = path.sample_weight
    if path.emitter != NO_EMITTER:
        add_irradiance(emitters, path.emitter, weight, throughput, samples[path.sample])
    elif log.wanted == NOTHING:
        add_sky_radiance(emitters, read(ray.direction), weight, throughput, samples[path.sample])
    elif ray.direction[2] > 0 or log.wanted != ESCAPES:
        _log(log, ray, path, (ESCAPED, FRONT, 0), throughput)


@inline
def _log(log: Log, ray: Ray, path: Path, met: tuple[int, int, int], throughput: Float64s) -> None:
    direction, weight = read(ray.direction), path.sample_weight
    log_event(log, path.sample, met, direction, path.has_scattered, weight, throughput)
