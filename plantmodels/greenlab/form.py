"""A tree in space. The paper gives sizes (equation 4); all the angles and shapes are ours."""

from typing import Any

import numpy as np

from plantmodels.greenlab import shapes
from plantmodels.greenlab.equations import diameter
from plantmodels.greenlab.explicit import Block, Tree
from plantmodels.greenlab.parameters import BLADE, FLOWER, FRUIT, PETIOLE
from plantmodels.greenlab.shapes import UP, Shapes, level_side, turned, unit
from plantmodels.species.plot import Floats

_THICK = 0.012  # m: a thinner internode has three sides
_RAYS_OF_A_FLOWER = 9


class Skeleton:
    """Where each phytomer's node is. A growth unit is straight, and the first axis upright."""

    def __init__(self, tree: Tree, origin: Floats, azimuth: float, seed: tuple[int, int]) -> None:
        self.tree, self._p, self._seed = tree, tree.plant.p, seed
        # The last row is the ground.
        self.node, self.heading, self._side, self.outward, self.wobble = np.zeros(
            (5, tree.size + 1, 3)
        )
        self.node[-1], self.heading[-1] = origin, UP
        self._side[-1] = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth)), 0
        for block in tree.blocks:
            self._place(block)

    def _place(self, block: Block) -> None:
        tree, p, age = self.tree, self._p, self._p.by_age[block.age]
        # Each block has its own random numbers, so that no branch moves as the tree grows.
        random = np.random.default_rng([*self._seed, block.cycle, block.age])
        heading, side = self.heading[block.parent], self._side[block.parent]
        lateral = tree.axes["order"][block.axis] > 0
        new = lateral & (block.rank == 0)

        bearer = block.parent[new]
        buds = tree.plant.structure.buds_per_phytomer[tree.age[bearer], tree.zone[bearer]]
        outward = self.around(bearer, tree.axes["bud"][block.axis[new]] / buds)
        heading[new] = turned(heading[new], outward, np.radians(age.branch_angle))
        pull = p.variability * random.normal(size=heading.shape) + age.tropism * UP
        heading = unit(heading + lateral[:, None] * pull)
        # A unit that would run into the ground runs level instead.
        reach = self.node[block.parent, 2] + heading[:, 2] * block.of(tree.length).sum(axis=1)
        heading[reach < 0, 2] = 1e-6
        heading = unit(heading)
        side[new] = level_side(heading[new])
        side = unit(np.cross(np.cross(heading, side), heading))

        along = block.of(tree.length).cumsum(axis=1)[..., None] * heading[:, None]
        block.of(self.node)[:] = self.node[block.parent, None] + along
        block.of(self.heading)[:], block.of(self._side)[:] = heading[:, None], side[:, None]
        spiral = np.radians(age.phyllotaxis) * block.of(tree.position)
        block.of(self.outward)[:] = turned(side[:, None], np.cross(heading, side)[:, None], spiral)
        self.wobble[block.rows] = p.variability * random.normal(size=self.node[block.rows].shape)

    def around(self, rows: Any, turns: Any) -> Floats:
        """Away from the axis, so many turns round from each phytomer's first leaf."""
        outward = self.outward[rows]
        return turned(outward, np.cross(self.heading[rows], outward), 2 * np.pi * turns)

    def whorls(self, counts: Any) -> tuple[Any, Floats]:
        """For so many organs on each phytomer: their phytomers, and their ways out from them."""
        rows = np.repeat(np.arange(len(counts)), counts)
        place = np.arange(len(rows)) - np.searchsorted(rows, rows)
        return rows, self.around(rows, place / counts[rows])


def draw(skeleton: Skeleton, into: Shapes) -> None:
    _draw_stems(skeleton, into)
    _draw_leaves(skeleton, into)
    _draw_fruits_and_flowers(skeleton, into)


def _draw_stems(skeleton: Skeleton, into: Shapes) -> None:
    tree, p, now = skeleton.tree, skeleton.tree.plant.p, skeleton.tree.plant.cycle
    # A branch is dead once it bears nothing that lives, and falls some cycles later.
    hanging = _hanging(tree, FRUIT) & (tree.fruits > 0) | _hanging(tree, FLOWER) & (
        tree.flowers > 0
    )
    wait = max(p.form.dead_branches_stay, p.form.dead_leaves_stay)
    recent = tree.above(tree.leafy(now, p.blade_life + wait) | hanging) > 0
    standing = tree.axes["order"] == 0
    standing[tree.axis[recent]] = True
    shown = standing[tree.axis] & (tree.length > 0)
    for name, woody in (("Wood", True), ("Internode", False)):
        for sides, thick in ((8, True), (3, False)):
            kind = ((tree.rings > 0) == woody) & ((tree.diameter > _THICK) == thick)
            rows = np.flatnonzero(shown & kind)
            radii = np.repeat(tree.diameter[rows, None] / 2, 2, axis=1)
            heading, length = skeleton.heading[rows], tree.length[rows]
            base = skeleton.node[rows] - heading * length[:, None]
            into.add(name, shapes.tubes(base, heading, length, radii, sides))


def _draw_leaves(skeleton: Skeleton, into: Shapes) -> None:
    tree, p, now = skeleton.tree, skeleton.tree.plant.p, skeleton.tree.plant.cycle
    form, active = p.form, tree.leafy(now, p.blade_life)
    dead = tree.leafy(now, p.blade_life + form.dead_leaves_stay) & ~active
    for name, shown in (("Blade", active), ("DeadBlade", dead)):
        rows, outward = skeleton.whorls(p.leaves_per_phytomer * (shown & (tree.mass[:, BLADE] > 0)))
        stem, node = skeleton.heading[rows], skeleton.node[rows]
        heading = unit(turned(stem, outward, np.radians(form.leaf_angle)) + skeleton.wobble[rows])
        area = tree.mass[rows, BLADE] / p.blade_mass_per_area
        if p.petiole.sink:
            way = stem if form.sheath else heading
            stalk = form.petiole_length * shapes.blade_length(area, form)
            section = 1e-6 * tree.mass[rows, PETIOLE] / p.tissue_density / stalk
            section += form.sheath * np.pi * tree.diameter[rows] ** 2 / 4
            radii = np.repeat(diameter(section, 1.0)[:, None] / 2, 2, axis=1)
            into.add("Petiole", shapes.tubes(node, way, stalk, radii, 8 if form.sheath else 3))
            node = node + way * stalk[:, None]
        vertices, faces = shapes.blades(node, heading, area, form)
        # A blade that would reach into the ground is raised, so that it keeps its area and light.
        vertices[..., 2] += np.maximum(1e-3 - vertices[..., 2].min(axis=1, keepdims=True), 0)
        into.add(name, (vertices, faces))


def _hanging(tree: Tree, organ: int) -> Any:
    p = tree.plant.p
    life = max(p.fruit_life, p.organs[organ].expansion)
    return tree.leafy(tree.plant.cycle, life) & (tree.mass[:, organ] > 0)


def _draw_fruits_and_flowers(skeleton: Skeleton, into: Shapes) -> None:
    tree, p = skeleton.tree, skeleton.tree.plant.p
    rows, outward = skeleton.whorls(tree.fruits * _hanging(tree, FRUIT))
    level = np.cross(level_side(outward), UP)
    heading = turned(UP, level, np.radians(p.form.fruit_angle))
    volume = 1e-6 * tree.mass[rows, FRUIT] / p.tissue_density
    into.add("Fruit", shapes.spindles(skeleton.node[rows], heading, volume, p.form.fruit_length))

    # A flower is a spray of thin rays, like a tassel.
    rows, outward = skeleton.whorls(_RAYS_OF_A_FLOWER * tree.flowers * _hanging(tree, FLOWER))
    spread = 0.7 * np.sqrt(np.arange(len(rows)) * 4 % _RAYS_OF_A_FLOWER / _RAYS_OF_A_FLOWER)
    heading = turned(skeleton.heading[rows], outward, spread)
    volume = 1e-6 * tree.mass[rows, FLOWER] / p.tissue_density / _RAYS_OF_A_FLOWER
    into.add("Flower", shapes.spindles(skeleton.node[rows], heading, volume, 90))
