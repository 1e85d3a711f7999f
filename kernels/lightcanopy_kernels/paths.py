"""Follow many paths at once, from their lines of sight to their ends.

Paths run backwards to the lights, or forwards from them: only the table of optics differs.
"""

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels import bounces, lanes
from lightcanopy_kernels.arrays import Float64s
from lightcanopy_kernels.bounces import CLEAR, UNFINISHED, Workspace
from lightcanopy_kernels.compiling import kernel
from lightcanopy_kernels.embree import land
from lightcanopy_kernels.events import Log
from lightcanopy_kernels.hits import Triangles
from lightcanopy_kernels.legs import has_legs, search_on, set_off
from lightcanopy_kernels.lighting import Lighting
from lightcanopy_kernels.rays import ROOM, SLOTS, append_if
from lightcanopy_kernels.scattering import Optics
from lightcanopy_kernels.sights import Sights
from lightcanopy_kernels.traversal import fly
from lightcanopy_kernels.world import World


@kernel
def follow_paths(
    world: World,
    optics: Optics,
    lighting: Lighting,
    sights: Sights,
    samples: Float64s,
    log: Log,
    work: Workspace,
    stop: NDArray[np.bool_],
) -> None:
    """Add to (sights, bands) `samples` the light that arrives along each, or else fill the `log`.

    Bands are padded as in spectra.py. Setting `stop[0]` abandons the work.
    """
    triangles = Triangles(world.bvh, world.instances, optics.clarity, world.grain)
    idle, ready = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    flying, landed = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    clear, ended = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    looking, scattering = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    turning = lanes.reserve(np.uint32, ROOM)
    for slot in range(SLOTS):
        idle[slot] = slot
    idle_count, looking_count, ready_count, flying_count, started = SLOTS, 0, 0, 0, 0
    while not stop[0]:
        # Idle slots start new paths, and every ray that is ready sets off.
        while idle_count and started < len(sights):
            sight, slot = sights[np.uint64(started)], idle[idle_count - 1]
            bounces.start(work.paths[slot], sight, started)
            looking_count = append_if(looking, looking_count, slot, sight.gain > 0)
            idle_count -= sight.gain > 0
            started += 1
        for i in range(looking_count):
            bounces.look(work, looking[i], sights[work.paths[looking[i]].sight])
            ready_count = append_if(ready, ready_count, looking[i], True)
        if ready_count + flying_count == 0:
            break
        landed_count = 0
        for i in range(ready_count):
            slot = ready[i]
            searching = set_off(world, work.rays[slot], work.scouts[slot])
            flying_count = append_if(flying, flying_count, slot, searching)
            landed_count = append_if(landed, landed_count, slot, not searching)
        if len(world.embree):
            landed_count = land(
                world, triangles, work.rays, flying, flying_count, landed, landed_count
            )
            flying_count = 0
        flying_count, landed_count = fly(
            triangles, work.rays, flying, flying_count, landed, landed_count
        )
        if has_legs(world):
            count, landed_count = landed_count, 0
            for i in range(count):
                slot = landed[i]
                searching = search_on(world, work.rays[slot], work.scouts[slot])
                flying_count = append_if(flying, flying_count, slot, searching)
                landed_count = append_if(landed, landed_count, slot, not searching)

        # Each line passes through what its ray has met. Those that come out bring light.
        ready_count = clear_count = ended_count = 0
        for i in range(landed_count):
            slot = landed[i]
            state = bounces.walk(world, optics, work, slot, log)
            ready_count = append_if(ready, ready_count, slot, state == UNFINISHED)
            ended_count = append_if(ended, ended_count, slot, state != UNFINISHED)
            clear_count = append_if(clear, clear_count, slot, state == CLEAR)
        for i in range(clear_count):
            bounces.escape(lighting, work, clear[i], samples, log)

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
            shadow = bounces.scatter(world, optics, lighting, work, slot)
            goes_on = work.paths[slot].parked
            ready_count = append_if(ready, ready_count, slot, shadow)
            turning_count = append_if(turning, turning_count, slot, goes_on & (not shadow))
            idle_count = append_if(idle, idle_count, slot, not (goes_on | shadow))
        for i in range(turning_count):
            bounces.turn(world, work, turning[i])
            ready_count = append_if(ready, ready_count, turning[i], True)
