"""The aster in three dimensions. Internodes and stages are the paper's; all else is ours."""

from typing import Any

import numpy as np

from plantmodels.aster.parameters import Parameters
from plantmodels.aster.shapes import Blade, Cup, Dome, Whorl
from plantmodels.aster.units import AnyInternode, Apex, FirstInternode
from plantmodels.lsystem import (
    Batch,
    Bend,
    LSystem,
    Module,
    Move,
    Pitch,
    Roll,
    Successor,
    Tube,
    Turn,
)
from plantmodels.lsystem.commands import share_covered

_RISE = 2  # radians a metre, by which a level shoot curves upwards
_ZIGZAG = 15  # degrees at a node: its standard deviation, over `variability`
_HEAD_RISE = 0.35  # radians, by which a level peduncle turns upwards
_THINNEST = 0.0004  # metres: the radius of a peduncle, and the least of a stem
_SHORTEST = 0.0002  # metres: a shorter internode is not drawn
_DISC, _PAPPUS = 0.3, 0.45  # their diameters, over the head's
_SMALLEST_BUD = 0.1  # of `flower_stage`


class Stem(Module):
    length: float
    radius: float


class Leaf(Module):
    length: float


class Part(Module):
    """Of a head."""

    diameter: float


class Involucre(Part):
    pass


class FlowerBud(Part):
    pass


class Rays(Part):
    pass


class Disc(Part):
    pass


class Pappus(Part):
    pass


def leaf_length(u: Batch, p: Parameters) -> Any:
    """In metres, of the leaf at the top of an internode. It shows once that has begun to grow."""
    return (u.F >= 1) * p.leaf_length_mm / 1000 * (u.L * p.unit_mm / 100) ** p.leaf_exponent


def leaf_area_cm2(u: Batch, p: Parameters) -> Any:
    return share_covered(Blade) * p.leaf_width * (100 * leaf_length(u, p)) ** 2


def add_form(model: LSystem, p: Parameters) -> None:
    _add_shoots(model, p)
    _add_heads(model, p)


def _varied(u: Batch, p: Parameters) -> Any:
    return np.maximum(u.random.normal(1, p.variability), 0)


def _add_shoots(model: LSystem, p: Parameters) -> None:
    leaf_area_borne = model.signal("sum", towards="base")
    leaf_area_borne.source(AnyInternode)(lambda u: leaf_area_cm2(u, p))

    def phytomer(u: Batch) -> Successor:
        length = u.L * p.unit_mm / 1000
        radius = np.sqrt(p.stem_mm2_per_leaf_cm2 * leaf_area_borne(u) / np.pi) / 1000
        # Leaf and branch both lean towards the turtle's back, so the leaf's front faces the stem.
        return (
            Stem(length, np.maximum(radius, _THINNEST) * (length > _SHORTEST)),
            Turn(u.random.normal(0, _ZIGZAG * p.variability)),
            Bend(np.minimum(_RISE * length, 1)),
            Roll(u.random.normal(p.phyllotaxis, p.phyllotaxis * p.variability / 2)),
            [Pitch(-p.leaf_angle * _varied(u, p)), Leaf(leaf_length(u, p))],
        )

    @model.draw(FirstInternode, left=AnyInternode)
    def branch_in_the_axil(mother: Batch, u: Batch) -> Successor:
        return Pitch(-p.branch_angle * _varied(u, p)), phytomer(u)

    model.draw(AnyInternode)(phytomer)

    @model.draw(Stem)
    def stem(piece: Batch) -> Successor:
        return Tube(piece.length, piece.radius, sides=np.where(piece.radius > 0.001, 6, 3))

    @model.draw(Leaf)
    def leaf(blade: Batch) -> Successor:
        return Blade(blade.length, p.leaf_width * blade.length, fold=12)


def _add_heads(model: LSystem, p: Parameters) -> None:
    diameter = p.head_diameter_mm / 1000

    def on_its_stalk(u: Batch, grown: Any = 1) -> Successor:
        stalk = grown * p.peduncle_mm / 1000 * _varied(u, p)
        cup = grown * _DISC * diameter
        return Stem(stalk, _THINNEST), Bend(_HEAD_RISE), Involucre(cup)

    @model.draw(Apex, when=lambda u: p.fruit_stage < u.L)
    def plumed_fruits(u: Batch) -> Successor:
        return on_its_stalk(u), Pappus(_PAPPUS * diameter)

    @model.draw(Apex, when=lambda u: p.flower_stage <= u.L)
    def open_head(u: Batch) -> Successor:
        spread = np.interp(u.L, [p.flower_stage, p.fruit_stage], [0.8, 1])
        return on_its_stalk(u), Rays(spread * diameter), Disc(_DISC * diameter)

    @model.draw(Apex, when=lambda u: _SMALLEST_BUD * p.flower_stage <= u.L)
    def closed_head(u: Batch) -> Successor:
        grown = u.L / p.flower_stage
        return on_its_stalk(u, grown), FlowerBud(grown * _DISC * diameter)

    @model.draw(Involucre)
    def cup(part: Batch) -> Successor:
        return Cup(part.diameter, part.diameter), Move(Cup.vertices[0, 0] * part.diameter)

    @model.draw(FlowerBud | Disc)
    def dome(part: Batch) -> Successor:
        return Dome(part.diameter, part.diameter)

    @model.draw(Rays)
    def rays(part: Batch) -> Successor:
        return Whorl(part.diameter, part.diameter)

    @model.draw(Pappus)
    def tuft(part: Batch) -> Successor:
        size = part.diameter
        return Move(-0.4 * size), cup(part), Dome(size, size)
