"""The search kernel and the build on their own, against Embree's."""

from functools import partial

import numpy as np

import lightcanopy as lc
from benchmarks import embree
from benchmarks.cases import RAYS, Case
from benchmarks.plain_tracer import sense_plainly
from benchmarks.replay import replay
from benchmarks.timing import race
from lightcanopy.engine.packing import pack


def compare(case: Case, rounds: int) -> dict[str, str]:
    """One column of the table: each ratio is above 1 where lightcanopy is the faster."""

    def new_scene() -> lc.Scene:
        scene = lc.Scene()
        scene.add(case.mesh)
        return scene

    peer, one = embree.scene_of(case.mesh.vertices, case.mesh.faces), lc.Sensors(case.positions[0])
    build = race(
        lambda: lc.sense(new_scene(), one, lc.Sky(1), backend="cpu", progress=False),
        partial(embree.rebuild, peer),
        rounds,
    )

    growing = lc.Scene()
    leaves = growing.add(lc.Mesh(case.mesh.vertices, case.mesh.faces)).mesh

    def grow_a_step() -> None:
        leaves.vertices[0, 2] += 1e-4
        lc.sense(growing, one, lc.Sky(1), backend="cpu", progress=False)

    step = race(grow_a_step, partial(embree.rebuild, peer), rounds)

    world, origin = pack(new_scene())
    rays = np.empty((len(case.positions) * RAYS * 4, 6), dtype=np.float32)
    rays = rays[: sense_plainly(peer.handle, case, 0, rays)[1]]
    local_rays = rays - np.array([*origin, 0, 0, 0], dtype=np.float32)
    ours, theirs = partial(replay, world.bvh, local_rays), partial(replay, peer.handle, rays)
    if (same := np.mean(ours() == theirs())) < 0.999:
        raise SystemExit(f"The kernels disagree: only {same:.3%} of rays hit the same triangle.")
    kernel = race(ours, theirs, rounds)
    return {
        "Rays that hit the same triangle": f"{same:.3%}",
        "Kernel, million rays a second": f"{len(rays) / kernel.ours / 1e6:.2f}",
        "`rtcIntersect1`, million rays a second": f"{len(rays) / kernel.theirs / 1e6:.2f}",
        "**Kernel against `rtcIntersect1`**": kernel.describe(),
        "Mesh to first answer, ms": f"{1000 * build.ours:.0f}",
        "The same against Embree's build alone": build.describe(),
        "A query after the mesh has changed, against that build": step.describe(),
    }
