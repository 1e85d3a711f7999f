"""The CPU builds better trees once a geometry has been asked for enough rays to repay them."""

import contextlib
import weakref
from dataclasses import dataclass

import numpy as np

from lightcanopy_kernels.bvh import Bvh
from lightcanopy_kernels.instances import Instances
from lightcanopy_kernels.refining import box_area, refine
from lightcanopy_kernels.world import World

# The price of refining, in lines that it must speed up to save as much time as it takes.
_PRICE_OF_A_LEAF_LANE, _PRICE_OF_A_TREE = 10, 50_000
_LEAST_PRICE = 2_000_000  # below this, no one would notice the saving
_FEWEST_LINES = 10_000  # that open an account: a smaller query spends its time in Python


@dataclass
class _Account:
    unpaid: int
    better: tuple[Bvh, Instances] | None = None


_accounts: dict[int, _Account] = {}


def fit_for(world: World, lines: int) -> World:
    """The world in which to search for so many more lines. Only its trees may differ."""
    key = id(world.instances)  # each build has an array of its own
    if key not in _accounts:
        if lines < _FEWEST_LINES:
            return world
        _accounts[key] = _Account(_price(world))
        weakref.finalize(world.instances, _accounts.pop, key, None)
    account = _accounts[key]
    # Paying first lets other threads go on with the old trees meanwhile.
    due, account.unpaid = account.unpaid, account.unpaid - lines
    if 0 < due <= lines:
        with contextlib.suppress(MemoryError):  # the old trees will do
            account.better = _better_trees(world)
    if account.better is None:
        return world
    return world._replace(bvh=account.better[0], instances=account.better[1])


def _price(world: World) -> int:
    trees = len(np.unique(world.instances["root"]))
    price = _PRICE_OF_A_LEAF_LANE * world.bvh.triangle.size + _PRICE_OF_A_TREE * trees
    return max(price, _LEAST_PRICE)


def _better_trees(world: World) -> tuple[Bvh, Instances] | None:
    old_roots, tree_of = np.unique(world.instances["root"], return_inverse=True)
    bvh, roots = refine(world.bvh, old_roots)
    if box_area(bvh) >= box_area(world.bvh):
        return None
    instances = world.instances.copy()
    instances["root"] = roots[tree_of]
    return bvh, instances
