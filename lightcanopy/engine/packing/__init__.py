"""Pack a scene into the flat arrays that kernels take, rebuilding only when geometry changed."""

from weakref import WeakKeyDictionary

import numpy as np

from lightcanopy.engine.packing.optics import optics_table
from lightcanopy.engine.packing.trees import Placed, Trees, build_trees
from lightcanopy.scene.scene import Scene
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.traversal.intersection import ROUNDING
from lightcanopy_kernels.traversal.world import World

# Kept beside the scene, not in it, so that a copy or a pickle carries no processor's tree.
_trees: WeakKeyDictionary[Scene, Trees] = WeakKeyDictionary()


def pack(scene: Scene, *, always_share: bool = False) -> tuple[World, Floats]:
    """The scene as it is now, and the point of the user's coordinates that is the world's zero."""
    parts = [Placed.of(part) for part in scene.parts]
    trees = _trees.get(scene)
    if trees is None or not trees.stand_for(parts, scene.tile):
        del trees  # the old trees' memory is freed before the new ones need it
        _trees.pop(scene, None)
        trees = _trees[scene] = build_trees(parts, scene.tile, always_share=always_share)
    origin, world = trees.origin, trees.world
    # A nanometre, or a few roundings of the user's own float64 coordinates if those are coarser.
    epsilon = float(1e-9 + 2.0**-49 * np.abs(origin).max())
    ground_height = -np.inf
    if scene.ground is not None:
        # A hair below z = 0, so that a leaf or a sensor lying exactly there is above the ground.
        hair = 4 * (epsilon + ROUNDING * abs(origin[2]) + world.instances["epsilon"].max())
        ground_height = float(np.float32(-origin[2] - hair))
    optics = optics_table(scene, forwards=False)
    return world._replace(optics=optics, ground_height=ground_height, epsilon=epsilon), origin
