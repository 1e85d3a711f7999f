"""A backend's own copies of a world's trees, which are made again only where those have changed."""

import weakref
from collections.abc import Callable

import numpy as np
import xxhash

from lightcanopy.scene.layout import Ints
from lightcanopy_kernels.bvh.building import leaves_of_trees
from lightcanopy_kernels.bvh.layout import Bvh
from lightcanopy_kernels.traversal.world import World


class Derived[Tree, Geometry]:
    """Keeps each world's geometry while the world lives, and the latest one until the next.

    Args:
        make_tree: from the leaves of one tree.
        make_geometry: from the world, its trees, and the number of each instance's tree.
    """

    def __init__(
        self,
        make_tree: Callable[[Bvh], Tree],
        make_geometry: Callable[[World, list[Tree], Ints], Geometry],
    ) -> None:
        self._make_tree, self._make_geometry = make_tree, make_geometry
        self._worlds: dict[int, Geometry] = {}
        self._latest: dict[int, Tree] = {}

    def of(self, world: World) -> Geometry:
        key = id(world.instances)  # each build has an array of its own
        if key not in self._worlds:
            roots, tree_of = np.unique(world.instances["root"], return_inverse=True)
            trees = [_leaves(world.bvh, each) for each in leaves_of_trees(world.bvh, roots)]
            digests = [_digest(tree) for tree in trees]
            # What is no longer needed goes first, to make room.
            known = {each: self._latest[each] for each in digests if each in self._latest}
            self._latest = known
            for digest, tree in zip(digests, trees, strict=True):
                if digest not in known:
                    known[digest] = self._make_tree(tree)
            self._worlds[key] = self._make_geometry(world, [known[d] for d in digests], tree_of)
            weakref.finalize(world.instances, self._worlds.pop, key, None)
        return self._worlds[key]

    def clear(self) -> None:
        self._worlds.clear()
        self._latest = {}


def _leaves(bvh: Bvh, leaves: slice) -> Bvh:
    return bvh._replace(
        corners=bvh.corners[leaves], triangle=bvh.triangle[leaves], surface=bvh.surface[leaves]
    )


def _digest(tree: Bvh) -> int:
    digest = xxhash.xxh3_128()
    for array in (tree.corners, tree.triangle, tree.surface):
        digest.update(array.reshape(-1).data)
    return digest.intdigest()
