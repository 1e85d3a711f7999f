"""The Embree backend: the CPU's paths, with Embree searching each tree."""

from typing import NamedTuple

import numpy as np

from lightcanopy.engine.backends import embree_library
from lightcanopy.engine.backends.cpu import CpuTracer
from lightcanopy.engine.backends.derived import Derived
from lightcanopy.engine.backends.embree_library import EmbreeScene
from lightcanopy.scene.layout import Ints
from lightcanopy_kernels.bvh.building import leaves_of_trees
from lightcanopy_kernels.bvh.instances import Instances
from lightcanopy_kernels.bvh.layout import Bvh
from lightcanopy_kernels.runtime.target import WIDTH
from lightcanopy_kernels.runtime.threads import thread_count
from lightcanopy_kernels.traversal.embree import filter_address
from lightcanopy_kernels.traversal.world import World


class _Geometry(NamedTuple):
    scenes: list[EmbreeScene]
    instances: Instances
    table: Ints
    """`World.embree`."""


def _make_scene(tree: Bvh) -> EmbreeScene:
    places = np.flatnonzero(tree.triangle >= 0).astype(np.int64)
    vertices = tree.corners[places // WIDTH, :, places % WIDTH].reshape(-1, 3)
    faces = np.arange(len(vertices), dtype=np.int32).reshape(-1, 3)
    return EmbreeScene(vertices, faces, threads=thread_count(), filtered=(filter_address(), places))


def _make_geometry(world: World, scenes: list[EmbreeScene], tree_of: Ints) -> _Geometry:
    leaves = leaves_of_trees(world.bvh, np.unique(world.instances["root"]))
    pairs = [(scene.handle, WIDTH * own.start) for scene, own in zip(scenes, leaves, strict=True)]
    instances = world.instances.copy()
    instances["root"] = tree_of
    return _Geometry(scenes, instances, np.append(embree_library.intersect_address(), pairs))


_derived = Derived(_make_scene, _make_geometry)


class EmbreeTracer(CpuTracer):
    name = "embree"

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._geometry = geometry = _derived.of(world)
        self._searched = world._replace(instances=geometry.instances, embree=geometry.table)


def describe() -> str:
    return f"Embree {embree_library.version(thread_count())}, {thread_count()} threads"
