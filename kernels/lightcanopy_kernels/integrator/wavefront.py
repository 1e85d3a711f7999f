"""The CPU's path tracer: a wavefront of paths, which take each step together.

Paths run backwards to the emitters, or forwards from them: only the table of optics differs.
"""

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.integrator.events import Log
from lightcanopy_kernels.integrator.path import (
    Workspace,
    on_escape,
    on_hit,
    share_start,
    start_path,
    start_primary_ray,
)
from lightcanopy_kernels.integrator.scattering import (
    russian_roulette,
    spawn_bounce,
    start_shadow_ray,
    take_vertex,
)
from lightcanopy_kernels.optics.emitters import Emitters
from lightcanopy_kernels.runtime import lanes
from lightcanopy_kernels.runtime.arrays import Float64s
from lightcanopy_kernels.runtime.compiling import inline, kernel
from lightcanopy_kernels.sources.samples import PRIMARY_SAMPLE, PrimarySamples
from lightcanopy_kernels.traversal.hits import has_hits, take_nearest
from lightcanopy_kernels.traversal.intervals import (
    IntervalPolicy,
    adapted,
    begin_interval,
    init_ray,
)
from lightcanopy_kernels.traversal.rays import ROOM, SLOTS, append_if
from lightcanopy_kernels.traversal.search import primitives_of, search
from lightcanopy_kernels.traversal.world import World

_LOOK_AHEAD = 8  # samples, to hide the latency of memory
_PRIMARY_FLOATS = PRIMARY_SAMPLE.itemsize // 4


@kernel
def trace_paths(
    world: World,
    policy: IntervalPolicy,
    bsdfs: Float64s,
    emitters: Emitters,
    primaries: PrimarySamples,
    samples: Float64s,
    log: Log,
    work: Workspace,
    stop: NDArray[np.bool_],
) -> None:
    """Add to (primaries, bands) `samples` the light that each path finds, or else fill the `log`.

    Bands are padded as in spectra.py. Setting `stop[0]` abandons the work.
    """
    # Each step has a queue of the slots that wait for it.
    idle, ready = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    active, hitting = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    escaped, ended = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    starting, scattering = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    through, bouncing = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    nearest = lanes.reserve(np.uint32, SLOTS)
    rays, trav_rays = work.pool.rays, work.pool.trav_rays
    for slot in range(SLOTS):
        idle[slot] = slot
    idle_count, starting_count, ready_count, active_count, started = SLOTS, 0, 0, 0, 0
    while not stop[0]:
        # Path regeneration: idle slots take new paths.
        while idle_count and started < len(primaries):
            primary, slot = primaries[np.uint64(started)], idle[idle_count - 1]
            start_path(work.paths[slot], primary, started)
            starting_count = append_if(starting, starting_count, slot, primary.weight > 0)
            idle_count -= primary.weight > 0
            started += 1
            _prefetch(primaries, samples, started + _LOOK_AHEAD)

        # Primary rays.
        for i in range(starting_count):
            start_primary_ray(work, starting[i], primaries[work.paths[starting[i]].sample])
            ready_count = append_if(ready, ready_count, starting[i], True)
        if ready_count + active_count == 0:
            break

        # Intersection: find every hit in the next interval of each ray.
        for i in range(ready_count):
            init_ray(world, policy, rays[ready[i]], work.paths[ready[i]].leaving_face)
            active_count = append_if(active, active_count, ready[i], True)
        for i in range(active_count):
            begin_interval(world, rays[active[i]], trav_rays[active[i]])
        search(world, work.pool, active, active_count)

        # Hits, nearest first: reservoir sampling, direct transmission and its Russian roulette.
        hitting_count = through_count = ended_count = 0
        for i in range(active_count):
            slot = active[i]
            share_start(rays[slot], work.paths[slot])
            hitting_count = append_if(hitting, hitting_count, slot, has_hits(rays[slot]))
            through_count = append_if(through, through_count, slot, not has_hits(rays[slot]))
        while hitting_count:
            count, hitting_count = hitting_count, 0
            for i in range(count):
                nearest[i] = take_nearest(primitives_of(world), rays[hitting[i]])
            for i in range(count):
                slot = hitting[i]
                survives = on_hit(world, bsdfs, work, slot, nearest[i], log)
                more = has_hits(rays[slot])
                hitting_count = append_if(hitting, hitting_count, slot, survives & more)
                through_count = append_if(through, through_count, slot, survives & (not more))
                ended_count = append_if(ended, ended_count, slot, not survives)

        # Escape: rays that come out of their last interval reach the emitters.
        stopped, ready_count, active_count, escaped_count = ended_count, 0, 0, 0
        for i in range(through_count):
            slot = through[i]
            last = rays[slot].last != 0
            active_count = append_if(active, active_count, slot, not last)
            escaped_count = append_if(escaped, escaped_count, slot, last)
            ended_count = append_if(ended, ended_count, slot, last)
        policy = adapted(policy, stopped, active_count)
        for i in range(escaped_count):
            on_escape(emitters, work, escaped[i], samples, log)

        # A path whose segment has ended queues for its next step, or frees its slot.
        starting_count = scattering_count = bouncing_count = 0
        for i in range(ended_count):
            slot = ended[i]
            path = work.paths[slot]
            starts = path.segments < path.primary_rays
            scatters, bounces = (path.weight_sum > 0) & (not starts), path.pending_bounce
            starting_count = append_if(starting, starting_count, slot, starts)
            scattering_count = append_if(scattering, scattering_count, slot, scatters)
            bouncing_count = append_if(bouncing, bouncing_count, slot, bounces)
            idle_count = append_if(idle, idle_count, slot, not (starts | scatters | bounces))

        # Next-event estimation and Russian roulette, at the vertex that the reservoir holds.
        for i in range(scattering_count):
            slot = scattering[i]
            scattered = take_vertex(world, work.paths[slot])
            shadow = start_shadow_ray(world, bsdfs, emitters, work, slot)
            russian_roulette(bsdfs, work, slot, scattered, samples)
            bounces = work.paths[slot].pending_bounce
            ready_count = append_if(ready, ready_count, slot, shadow)
            bouncing_count = append_if(bouncing, bouncing_count, slot, bounces & (not shadow))
            idle_count = append_if(idle, idle_count, slot, not (bounces | shadow))

        # BSDF sampling, once any shadow ray is back.
        for i in range(bouncing_count):
            spawn_bounce(world, bsdfs, work, bouncing[i])
            ready_count = append_if(ready, ready_count, bouncing[i], True)


@inline
def _prefetch(primaries: PrimarySamples, samples: Float64s, index: int) -> None:
    index = min(index, len(primaries) - 1)
    for offset in range(0, _PRIMARY_FLOATS, 16):
        lanes.prefetch(primaries[np.uint64(index)].start, offset)
    lanes.prefetch(samples, index * samples.shape[1])
