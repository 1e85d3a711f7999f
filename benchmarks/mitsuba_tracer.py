"""The plain tracer's algorithm as one Dr.Jit loop on Mitsuba 3, with Mitsuba's own instances."""

from importlib import import_module
from typing import Any

import numpy as np

from benchmarks.cases import LOBES, RAYS, Case, Trace
from lightcanopy_kernels.runtime.arrays import Float64s
from lightcanopy_kernels.runtime.threads import thread_count

# Mitsuba's types depend on the variant, which is chosen at run time.
mi: Any = import_module("mitsuba")
dr: Any = import_module("drjit")

PATHS_PER_LANE = 5
"""A lane starts its next path as soon as one ends, which keeps a packet's lanes busy."""


def prepare(kind: str, case: Case) -> Trace:
    variant = f"{kind.lower()}_ad_rgb"
    mi.set_variant(variant)
    dr.set_thread_count(thread_count())
    scene, lanes = _load(case), RAYS // PATHS_PER_LANE
    starts = mi.Point3f(np.repeat(case.positions, lanes, axis=0).T.astype(np.float32))
    normals = None
    if case.at is None:
        mesh = scene.shapes()[0]
        normals = dr.ravel(mesh.face_normal(dr.arange(mi.UInt32, mesh.face_count())))
    dr.eval(starts, normals)

    def trace(seed: int) -> Float64s:
        mi.set_variant(variant)
        light = _follow(scene, normals, starts, case.offset, seed)
        dr.eval(light)
        sums = np.asarray(dr.block_sum(light, lanes).numpy(), dtype=np.float64)
        return np.asarray(sums.T / RAYS)

    return trace


def _load(case: Case) -> Any:
    mesh = mi.Mesh("leaves", face_normals=True)
    mesh.from_fields(
        mi.TensorXu(case.mesh.faces.astype(np.uint32)),
        mi.TensorXf(case.mesh.vertices.astype(np.float32)),
    )
    if case.at is None:
        return mi.load_dict({"type": "scene", "leaves": mesh})
    group = mi.load_dict({"type": "shapegroup", "leaves": mesh})
    instances = {
        f"plant{i}": {"type": "instance", "of": group, "to_world": mi.ScalarTransform4f(at)}
        for i, at in enumerate(case.at.tolist())
    }
    return mi.load_dict({"type": "scene", "group": group, **instances})


def _first_hit(scene: Any, normals: Any, ray: Any) -> tuple[Any, Any, Any]:
    """Whether a leaf is hit, how far away, and its normal, from a table if there is one."""
    if normals is None:
        hit = scene.ray_intersect(ray, mi.RayFlags.Minimal, False)
        return hit.is_valid(), hit.t, mi.Vector3f(hit.n)
    hit = scene.ray_intersect_preliminary(ray, coherent=False)
    return hit.is_valid(), hit.t, dr.gather(mi.Vector3f, normals, hit.prim_index, hit.is_valid())


def _follow(scene: Any, normals: Any, starts: Any, offset: float, seed: int) -> Any:
    reflectance, transmittance, albedo = (mi.Color3f(*lobe) for lobe in LOBES.tolist())
    up, count = mi.Vector3f(0, 0, 1), dr.width(starts)

    def cosine(random: Any) -> Any:
        point = mi.Point2f(random.next_float32(), random.next_float32())
        return mi.warp.square_to_cosine_hemisphere(point)

    def step(left: Any, random: Any, origin: Any, direction: Any, weight: Any, light: Any) -> Any:
        falls = direction.z < 0
        ray = mi.Ray3f(origin, direction)
        ray.maxt = dr.select(falls, -origin.z / direction.z, dr.largest(mi.Float))
        leaf, distance, normal = _first_hit(scene, normals, ray)
        escapes = ~leaf & ~falls
        light = light + dr.select(escapes, weight, 0)

        reflected = weight * dr.select(leaf, reflectance, albedo)
        transmitted = dr.select(leaf, weight * transmittance, 0)
        back, through, u = dr.max(reflected), dr.max(transmitted), random.next_float32()
        reflects, ends = u < back, escapes | (u >= back + through)
        weight = dr.select(reflects, reflected / back, transmitted / through)

        normal = dr.select(leaf, dr.mulsign(normal, -dr.dot(normal, direction)), up)
        origin = ray(dr.select(leaf, distance, ray.maxt))
        origin += normal * dr.select(reflects, offset, -offset)
        drawn = cosine(random)
        direction = dr.select(reflects, mi.Frame3f(normal).to_world(drawn), direction)
        return (
            dr.select(ends, left - 1, left),
            random,
            mi.Point3f(dr.select(ends, starts, origin)),
            dr.select(ends, drawn, direction),
            dr.select(ends, mi.Color3f(1), weight),
            light,
        )

    # An opaque seed is no part of the kernel, which is therefore compiled only once.
    keys = mi.sample_tea_64(dr.opaque(mi.UInt32, seed), dr.arange(mi.UInt32, count))
    random = mi.PCG32(count, keys)
    left, first = dr.full(mi.UInt32, PATHS_PER_LANE, count), cosine(random)
    state = left, random, mi.Point3f(starts), first, mi.Color3f(1), dr.zeros(mi.Color3f, count)
    return dr.while_loop(state, lambda left, *_: left > 0, step, mode="symbolic")[-1]
