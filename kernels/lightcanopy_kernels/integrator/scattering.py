"""The steps of a path at its scattering vertex, in the order in which they are taken."""

import math

import numpy as np

from lightcanopy_kernels.integrator import estimator
from lightcanopy_kernels.integrator.path import Path, Workspace, start_segment
from lightcanopy_kernels.maths import spectra
from lightcanopy_kernels.maths.rng import uniform_pair
from lightcanopy_kernels.maths.sampling import guided_direction
from lightcanopy_kernels.maths.vectors import (
    Vector,
    cross,
    dot,
    read,
    scale,
    subtract,
    widen,
    write,
)
from lightcanopy_kernels.optics.bsdf import evaluate_bsdf, sample_bsdf, scattering_albedo
from lightcanopy_kernels.optics.emitters import Emitters, sample_incident
from lightcanopy_kernels.runtime.arrays import Float64s
from lightcanopy_kernels.runtime.compiling import inline
from lightcanopy_kernels.sources.samples import NO_EMITTER
from lightcanopy_kernels.traversal.hits import corners_at
from lightcanopy_kernels.traversal.rays import Ray
from lightcanopy_kernels.traversal.search import primitives_of
from lightcanopy_kernels.traversal.world import World, periodic_offset


@inline
def take_vertex(world: World, path: Path) -> float:
    """Move to the hit in the reservoir. Empty that, and give the sum of the weights that it saw."""
    normal = (0.0, 0.0, 1.0)
    if path.primitive_id >= 0:
        a, b, c = corners_at(primitives_of(world), path.primitive_id)
        normal = cross(subtract(b, a), subtract(c, a))
    write(path.normal, scale(normal, 1 / math.sqrt(dot(normal, normal))))
    scattered = float(path.weight_sum)
    path.vertex_weight = scattered / (path.lobe_weights[0] + path.lobe_weights[1])
    path.has_scattered, path.weight_sum, path.weight_limit = True, 0.0, 0.0
    return scattered


@inline
def start_shadow_ray(
    world: World, bsdfs: Float64s, emitters: Emitters, work: Workspace, slot: int
) -> bool:
    """Begin next-event estimation, and say whether there is any light to look for."""
    if not len(emitters.direction):
        return False
    ray, path, throughput = work.pool.rays[slot], work.paths[slot], work.throughput[slot]
    u, _ = uniform_pair(path.vertex_rng_state, estimator.EMITTER_DRAW)
    emitter, wi, weight = sample_incident(emitters, u)
    evaluate_bsdf(bsdfs[path.face], read(path.normal), read(path.wo), wi, throughput)
    arriving = work.reservoir_throughput[slot]
    if spectra.largest_product(arriving, throughput) == 0:
        return False
    spectra.set_product(throughput, arriving, throughput, path.vertex_weight * weight)
    _leave_vertex(world, ray, path, wi)
    path.emitter = emitter
    start_segment(ray, path, estimator.CROSSING_THRESHOLD * weight)
    return True


@inline
def russian_roulette(
    bsdfs: Float64s, work: Workspace, slot: int, scattered: float, samples: Float64s
) -> None:
    """Decide whether the path has a `pending_bounce`, and weigh it up to match."""
    path = work.paths[slot]
    chance = estimator.bounce_survival(scattered, path.bounce, path.primary_rays)
    path.pending_bounce, weight = path.vertex_u < chance, 1 / chance
    if len(samples) and estimator.has_control_variate(path.bounce, path.primary_rays):
        scattering_albedo(bsdfs[path.face], work.scratch)
        spectra.set_product(work.scratch, work.reservoir_throughput[slot], work.scratch, 1.0)
        excess = path.sample_weight * path.vertex_weight * (path.pending_bounce * weight - 1)
        estimator.roulette_control_variate(samples[path.sample], work.scratch, excess)
    path.vertex_weight *= weight
    path.vertex_u *= weight
    path.bounce += 1


@inline
def spawn_bounce(world: World, bsdfs: Float64s, work: Workspace, slot: int) -> None:
    """Sample the BSDF, and begin the segment that leaves the vertex."""
    ray, path, throughput = work.pool.rays[slot], work.paths[slot], work.throughput[slot]
    bsdf, normal, wo = bsdfs[path.face], read(path.normal), read(path.wo)
    weights = path.lobe_weights[0], path.lobe_weights[1]
    u = uniform_pair(path.vertex_rng_state, estimator.DIRECTION_DRAW)
    wi, weight = sample_bsdf(bsdf, normal, wo, weights, path.vertex_u, u, throughput), 1.0
    if estimator.is_guided(path.bounce - 1, path.primary_rays):
        # This relies on a BSDF that is symmetric about the normal.
        u = uniform_pair(path.vertex_rng_state, estimator.GUIDING_DRAW)
        wi, weight = guided_direction(normal, wi, u[0])
    arriving = work.reservoir_throughput[slot]
    spectra.set_product(throughput, arriving, throughput, path.vertex_weight * weight)
    _leave_vertex(world, ray, path, wi)
    path.emitter, path.pending_bounce = NO_EMITTER, False
    start_segment(ray, path, estimator.crossing_threshold(path.primary_rays))


@inline
def _leave_vertex(world: World, ray: Ray, path: Path, direction: Vector) -> None:
    x, y, z = subtract(read(path.position), periodic_offset(world, read(path.position)))
    start = _rounded((x, y, world.ground_height if path.primitive_id < 0 else z))
    write(ray.start, start)
    write(ray.anchor, start)
    write(ray.direction, _rounded(direction))


@inline
def _rounded(a: Vector) -> Vector:
    """Rounding makes the line that the trees are searched along the ray's own."""
    return widen(np.float32(a[0]), np.float32(a[1]), np.float32(a[2]))
