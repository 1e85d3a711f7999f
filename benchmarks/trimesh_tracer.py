"""The plain tracer's algorithm as users write it: numpy, and trimesh's rays through embreex."""

import numpy as np
import trimesh

from benchmarks.cases import LOBES, RAYS, Case, Trace
from lightcanopy_kernels.runtime.arrays import Float64s

_SENSORS_AT_ONCE = 2048  # so that a batch's arrays stay in the cache
_UP = np.array([0.0, 0.0, 1.0])


def prepare(case: Case) -> Trace:
    from trimesh.ray.ray_pyembree import RayMeshIntersector

    vertices, faces = case.mesh.vertices, case.mesh.faces
    if case.at is not None:  # trimesh's rays know no instances
        faces = np.concatenate([faces + i * len(vertices) for i in range(len(case.at))])
        vertices = np.concatenate([vertices @ at[:3, :3].T + at[:3, 3] for at in case.at])
    first, second, third = (vertices[corner] for corner in faces.T)
    normals = np.cross(second - first, third - first)
    normals /= np.maximum(np.sqrt(_dot(normals, normals)), 1e-300)[:, None]
    planes = np.column_stack([normals, _dot(normals, first)])
    planes = np.vstack([planes, [*_UP, 0]])  # a miss, -1, picks the ground
    rays = RayMeshIntersector(trimesh.Trimesh(vertices, faces, process=False), scale_to_box=False)

    def follow(positions: Float64s, random: np.random.Generator) -> Float64s:
        light = np.zeros((len(positions) * RAYS, LOBES.shape[1]))
        path, weight = np.arange(len(light)), np.ones_like(light)
        origin = np.repeat(positions, RAYS, axis=0)
        direction = _lambertian(np.broadcast_to(_UP, origin.shape), random)
        while len(path):
            triangle = rays.intersects_first(origin, direction)
            escapes = (triangle < 0) & (direction[:, 2] >= 0)
            light[path[escapes]] = weight[escapes]
            path, weight, origin, direction, triangle = (
                each[~escapes] for each in (path, weight, origin, direction, triangle)
            )
            plane = planes[triangle]
            normal = plane[:, :3]
            slope = _dot(normal, direction)
            slope[slope == 0] = 1e-30
            origin = origin + direction * ((plane[:, 3] - _dot(normal, origin)) / slope)[:, None]
            normal *= -np.sign(slope)[:, None]
            ground = (triangle < 0) | (origin[:, 2] < 0)
            origin[ground] -= direction[ground] * (origin[ground, 2:] / direction[ground, 2:])
            normal[ground] = _UP

            reflected = weight * np.where(ground[:, None], LOBES[2], LOBES[0])
            transmitted = weight * LOBES[1] * ~ground[:, None]
            back, through = (np.maximum.reduce([*each.T]) for each in (reflected, transmitted))
            u = random.random(len(path))
            reflects, lives = u < back, u < back + through
            weight = np.where(reflects[:, None], reflected, transmitted)[lives]
            weight /= np.where(reflects, back, through)[lives, None]
            origin += normal * np.where(reflects, case.offset, -case.offset)[:, None]
            direction[reflects] = _lambertian(normal[reflects], random)
            path, origin, direction = path[lives], origin[lives], direction[lives]
        return np.asarray(light.reshape(len(positions), RAYS, -1).mean(axis=1))

    def trace(seed: int) -> Float64s:
        random, starts = (
            np.random.default_rng(seed),
            range(0, len(case.positions), _SENSORS_AT_ONCE),
        )
        return np.vstack([follow(case.positions[i : i + _SENSORS_AT_ONCE], random) for i in starts])

    return trace


def _lambertian(normal: Float64s, random: np.random.Generator) -> Float64s:
    """A normal plus a uniform point on the unit sphere has a cosine distribution."""
    u, v = random.random((2, len(normal)))
    z, angle = 2 * u - 1, (2 * np.pi * v).astype(np.float32)
    radius = np.sqrt(1 - z * z)
    direction = normal + np.column_stack([radius * np.cos(angle), radius * np.sin(angle), z])
    return np.asarray(direction / np.sqrt(_dot(direction, direction))[:, None])


def _dot(a: Float64s, b: Float64s) -> Float64s:
    return np.asarray(np.einsum("ij,ij->i", a, b))
