"""Follow many paths at once, from their lines of sight to their ends.

Paths run backwards to the lights, or forwards from them: only the table of optics differs.
"""

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.integrator.events import Log
from lightcanopy_kernels.integrator.path import (
    Workspace,
    escape,
    look,
    meet,
    scatter,
    share_start,
    start,
    turn,
)
from lightcanopy_kernels.optics.emitters import Emitters
from lightcanopy_kernels.runtime import lanes
from lightcanopy_kernels.runtime.arrays import Float64s
from lightcanopy_kernels.runtime.compiling import inline, kernel
from lightcanopy_kernels.sources.samples import SIGHT, Sights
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

_LOOK_AHEAD = 8  # sights, to hide the latency of memory
_SIGHT_FLOATS = SIGHT.itemsize // 4


@kernel
def follow_paths(
    world: World,
    policy: IntervalPolicy,
    optics: Float64s,
    emitters: Emitters,
    sights: Sights,
    samples: Float64s,
    log: Log,
    work: Workspace,
    stop: NDArray[np.bool_],
) -> None:
    """Add to (sights, bands) `samples` the light that arrives along each, or else fill the `log`.

    `optics` is from `lobes_of`, and bands are padded as in spectra.py.
    Setting `stop[0]` abandons the work.
    """
    rays, trav_rays = work.pool.rays, work.pool.trav_rays
    idle, ready = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    active, meeting = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    clear, ended = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    looking, scattering = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    through, turning = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    nearest = lanes.reserve(np.uint32, SLOTS)
    for slot in range(SLOTS):
        idle[slot] = slot
    idle_count, looking_count, ready_count, active_count, started = SLOTS, 0, 0, 0, 0
    while not stop[0]:
        # Idle slots start new paths, and every ray that is ready sets off.
        while idle_count and started < len(sights):
            sight, slot = sights[np.uint64(started)], idle[idle_count - 1]
            start(work.paths[slot], sight, started)
            looking_count = append_if(looking, looking_count, slot, sight.gain > 0)
            idle_count -= sight.gain > 0
            started += 1
            _prefetch(sights, samples, started + _LOOK_AHEAD)
        for i in range(looking_count):
            look(work, looking[i], sights[work.paths[looking[i]].sight])
            ready_count = append_if(ready, ready_count, looking[i], True)
        if ready_count + active_count == 0:
            break
        for i in range(ready_count):
            init_ray(world, policy, rays[ready[i]], work.paths[ready[i]].leaving_face)
            active_count = append_if(active, active_count, ready[i], True)
        for i in range(active_count):
            begin_interval(world, rays[active[i]], trav_rays[active[i]])
        search(world, work.pool, active, active_count)

        # Each line passes through the hits of its interval, unless it fades.
        meeting_count = through_count = ended_count = 0
        for i in range(active_count):
            slot = active[i]
            share_start(rays[slot], work.paths[slot])
            meeting_count = append_if(meeting, meeting_count, slot, has_hits(rays[slot]))
            through_count = append_if(through, through_count, slot, not has_hits(rays[slot]))
        while meeting_count:
            count, meeting_count = meeting_count, 0
            for i in range(count):
                nearest[i] = take_nearest(primitives_of(world), rays[meeting[i]])
            for i in range(count):
                slot = meeting[i]
                goes_on = meet(world, optics, work, slot, nearest[i], log)
                more = has_hits(rays[slot])
                meeting_count = append_if(meeting, meeting_count, slot, goes_on & more)
                through_count = append_if(through, through_count, slot, goes_on & (not more))
                ended_count = append_if(ended, ended_count, slot, not goes_on)

        # Those that come out of their last interval bring light.
        faded, ready_count, active_count, clear_count = ended_count, 0, 0, 0
        for i in range(through_count):
            slot = through[i]
            last = rays[slot].last != 0
            active_count = append_if(active, active_count, slot, not last)
            clear_count = append_if(clear, clear_count, slot, last)
            ended_count = append_if(ended, ended_count, slot, last)
        policy = adapted(policy, faded, active_count)
        for i in range(clear_count):
            escape(emitters, work, clear[i], samples, log)

        # A path whose line has ended begins another, or frees its slot.
        looking_count = scattering_count = turning_count = 0
        for i in range(ended_count):
            slot = ended[i]
            path = work.paths[slot]
            looks = path.lines_of_sight > 0
            scatters = (path.scattered > 0) & (not looks)
            looking_count = append_if(looking, looking_count, slot, looks)
            scattering_count = append_if(scattering, scattering_count, slot, scatters)
            turning_count = append_if(turning, turning_count, slot, path.parked)
            idle_count = append_if(idle, idle_count, slot, not (looks | scatters | path.parked))
        for i in range(scattering_count):
            slot = scattering[i]
            shadow = scatter(world, optics, emitters, work, slot, samples)
            goes_on = work.paths[slot].parked
            ready_count = append_if(ready, ready_count, slot, shadow)
            turning_count = append_if(turning, turning_count, slot, goes_on & (not shadow))
            idle_count = append_if(idle, idle_count, slot, not (goes_on | shadow))
        for i in range(turning_count):
            turn(world, work, turning[i])
            ready_count = append_if(ready, ready_count, turning[i], True)


@inline
def _prefetch(sights: Sights, samples: Float64s, index: int) -> None:
    index = min(index, len(sights) - 1)
    for offset in range(0, _SIGHT_FLOATS, 16):
        lanes.prefetch(sights[np.uint64(index)].start, offset)
    lanes.prefetch(samples, index * samples.shape[1])
