"""Tracing and building, against Embree."""

import numpy as np

import lightcanopy as lc
from benchmarks.embree import EmbreeScene
from benchmarks.plain_tracer import sense_plainly
from benchmarks.replay import replay
from benchmarks.scenes import sensors_within
from benchmarks.timing import race
from lightcanopy.backends.cpu import Tracer
from lightcanopy.material import face_optics
from lightcanopy.packing import pack
from lightcanopy.packing.lights import pack_lights
from lightcanopy.tracing.from_sensors import place_sensors, sense_totals
from lightcanopy_kernels.ordering import spatial_order
from lightcanopy_kernels.threads import thread_count

SENSORS = 25_000
RAYS = 20
SKY = lc.Sky(1)


def scene_of(mesh: lc.Mesh) -> lc.Scene:
    scene = lc.Scene()
    scene.add(mesh)
    return scene


def compare(source: lc.Mesh, rounds: int) -> dict[str, str]:
    """One column of the table: each ratio is above 1 where lightcanopy is the faster."""
    mesh = lc.Mesh(source.vertices, source.faces)
    scene, sensors = scene_of(mesh), sensors_within(source, SENSORS)
    world, origin = pack(scene)
    # Embree gets the same float32 coordinates, centred in x and y.
    shift = origin * (1, 1, 0)
    peer = EmbreeScene(source.vertices - shift, source.faces, threads=thread_count())
    one = lc.Sensors(sensors.position[0])
    build = race(lambda: lc.sense(scene_of(mesh), one, SKY), peer.build, rounds)

    order = spatial_order(sensors.position.astype(np.float32))
    positions = sensors.position[order] - shift
    lobes = np.array([*face_optics(lc.CLOVER_LEAF, scene.bands), np.full(3, 0.2)])
    rays = np.empty((SENSORS * RAYS * 4, 6), dtype=np.float32)
    plain, plain_rays = sense_plainly(peer.handle, positions, lobes, RAYS, rays)
    rays = rays[:plain_rays]
    local_rays = rays - np.array([*(origin - shift), 0, 0, 0], dtype=np.float32)

    same = np.mean(replay(world.bvh, local_rays) == replay(peer.handle, rays))
    ours = lc.sense(scene, sensors, SKY, rays=RAYS).value[order]
    gap = ours - plain
    if same < 0.999 or (abs(gap.mean(0)) > 4 * gap.std(0) / np.sqrt(SENSORS)).any():
        raise SystemExit(f"The tracers disagree: {same:.3%} equal hits, mean gap {gap.mean(0)}")

    kernel = race(lambda: replay(world.bvh, local_rays), lambda: replay(peer.handle, rays), rounds)
    whole = race(
        lambda: lc.sense(scene, sensors, SKY, rays=RAYS),
        lambda: sense_plainly(peer.handle, positions, lobes, RAYS),
        rounds,
    )
    peer.close()

    tracer, lighting = Tracer(world), pack_lights(SKY, scene.bands)[0]
    arrays = place_sensors(sensors, world, origin)
    sense_totals(tracer, arrays, lighting, rays=RAYS, seed=0, ratio=(1, 2), advance=lambda _: None)
    our_rays = sum(tracer.rays_cast)
    truth = lc.sense(scene, sensors, SKY, rays=10 * RAYS, seed=1, progress=False)
    noise = (truth.stderr**2).mean(axis=0)
    plain_variance = ((plain - truth.value[order]) ** 2).mean(axis=0) - noise
    our_variance = ((ours - truth.value[order]) ** 2).mean(axis=0) - noise
    quieter = plain_variance / our_variance
    return {
        "Rays that hit the same triangle": f"{same:.3%}",
        "Kernel, million rays a second": f"{len(rays) / kernel.ours / 1e6:.2f}",
        "`rtcIntersect1`, million rays a second": f"{len(rays) / kernel.theirs / 1e6:.2f}",
        "**Kernel against `rtcIntersect1`**": kernel.describe(),
        "Rays a second of `sense` against the plain tracer": whole.describe(our_rays / plain_rays),
        "Time to equal error, blue": whole.describe(quieter[0]),
        "Time to equal error, far-red": whole.describe(quieter[2]),
        "Mesh to first answer, ms": f"{1000 * build.ours:.0f}",
        "The same against Embree's build alone": build.describe(),
    }
