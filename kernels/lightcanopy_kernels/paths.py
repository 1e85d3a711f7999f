"""Follow many paths at once, from their lines of sight to their ends.

Paths run backwards to the lights, or forwards from them: only the table of optics differs.
"""

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels import bounces, lanes
from lightcanopy_kernels.arrays import Float64s
from lightcanopy_kernels.bounces import Workspace
from lightcanopy_kernels.compiling import kernel
from lightcanopy_kernels.embree import land
from lightcanopy_kernels.events import Log
from lightcanopy_kernels.legs import has_legs, search_on, set_off
from lightcanopy_kernels.lighting import Lighting
from lightcanopy_kernels.rays import ROOM, SLOTS, append_if
from lightcanopy_kernels.scattering import ABSORBED, DIRECT
from lightcanopy_kernels.sights import Sights
from lightcanopy_kernels.traversal import fly
from lightcanopy_kernels.world import World, heads_for_ground


@kernel
def follow_paths(
    world: World,
    lighting: Lighting,
    sights: Sights,
    samples: Float64s,
    log: Log,
    work: Workspace,
    stop: NDArray[np.bool_],
) -> int:
    """Add to (sights, bands) `samples` the light that arrives along each, or else fill the `log`.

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
            if sights[started].gain > 0:
                idle_count -= 1
                bounces.start(work, idle[idle_count], sights, started)
                ready_count = append_if(ready, ready_count, idle[idle_count], True)
            started += 1
        if ready_count + flying_count == 0:
            break
        landed_count = 0
        for i in range(ready_count):
            slot = ready[i]
            work.rays[slot].luck = bounces.luck_of(work.paths[slot])
            searching = set_off(world, work.rays[slot], work.scouts[slot])
            flying_count = append_if(flying, flying_count, slot, searching)
            landed_count = append_if(landed, landed_count, slot, not searching)
        cast += ready_count
        if len(world.embree):
            landed_count = land(world, work.rays, flying, flying_count, landed, landed_count)
            flying_count = 0
        flying_count, landed_count = fly(
            world.bvh,
            world.instances,
            world.grain,
            work.rays,
            flying,
            flying_count,
            landed,
            landed_count,
        )
        if has_legs(world):
            count, landed_count = landed_count, 0
            for i in range(count):
                slot = landed[i]
                searching = search_on(world, work.rays[slot], work.scouts[slot])
                flying_count = append_if(flying, flying_count, slot, searching)
                landed_count = append_if(landed, landed_count, slot, not searching)

        # A ray that met nothing ends, and brings the light that it was heading for.
        ready_count = struck_count = ended_count = turning_count = resuming_count = 0
        for i in range(landed_count):
            ray = work.rays[landed[i]]
            bounces.share_with_twins(ray, work.paths[landed[i]])
            met = (ray.place >= 0) | heads_for_ground(world, ray.direction[2])
            struck_count = append_if(struck, struck_count, landed[i], met)
            ended_count = append_if(ended, ended_count, landed[i], not met)
        for i in range(ended_count):
            bounces.escape(lighting, work, ended[i], samples, log)

        # The others are absorbed, go straight on, or turn.
        for i in range(struck_count):
            lobe = bounces.interact(world, lighting, work, struck[i], log)
            ended_count = append_if(ended, ended_count, struck[i], lobe == ABSORBED)
            ready_count = append_if(ready, ready_count, struck[i], lobe != ABSORBED)
            turns = (lobe != ABSORBED) & (lobe != DIRECT)
            turning_count = append_if(turning, turning_count, struck[i], turns)

        # A branch that ends frees its slot, unless another one waits.
        for i in range(ended_count):
            path = work.paths[ended[i]]
            waits = path.sight_waits | (path.parked_lobe != ABSORBED)
            resuming_count = append_if(resuming, resuming_count, ended[i], waits)
            idle_count = append_if(idle, idle_count, ended[i], not waits)
        for i in range(resuming_count):
            slot = resuming[i]
            if work.paths[slot].parked_lobe == ABSORBED:
                bounces.resume_sight(work, slot, sights)
            else:
                turns = bounces.unpark(work, slot) != DIRECT
                turning_count = append_if(turning, turning_count, slot, turns)
            ready_count = append_if(ready, ready_count, slot, True)
        for i in range(turning_count):
            bounces.turn(work.rays[turning[i]], work.paths[turning[i]])
    return cast
