"""The paper's drawing program: a flat diagram of internodes, flowers and fruits."""

from typing import ClassVar

import numpy as np

from plantmodels.aster.parameters import Parameters
from plantmodels.aster.places import Places
from plantmodels.aster.units import AnyInternode, Apex, FirstInternode
from plantmodels.lsystem import Batch, LSystem, Module, Successor, Surface, Tube, Turn

# Our assumptions, in the unit of LONG. We had the paper without its figures.
_LINE_RADIUS = 0.5
_RIPE_DIAMETER = 10


class Line(Module):
    length: float


class Flower(Module):
    diameter: float


class Fruit(Module):
    diameter: float


class Circle(Surface):
    outline: ClassVar = [(0.5 - np.cos(a) / 2, np.sin(a) / 2) for a in np.arange(1, 8) * np.pi / 8]


def add_diagram(model: LSystem, places: Places, p: Parameters) -> None:
    metre = p.unit_mm / 1000
    angles = np.array([0, p.diagram_angle_1, p.diagram_angle_2, p.diagram_angle_3])

    @model.draw(FirstInternode)
    def first_to_the_left_then_by_turns(u: Batch) -> Successor:
        side = np.where(places.parent_position(u) % 2, 1, -1)  # the first bud is at position 1
        return Turn(side * angles[np.minimum(places.order(u), 3)]), Line(u.L * metre)

    @model.draw(AnyInternode)
    def internode(u: Batch) -> Successor:
        return Line(u.L * metre)

    @model.draw(Apex, when=lambda u: p.fruit_stage < u.L)
    def fruit(u: Batch) -> Successor:
        return Fruit(_RIPE_DIAMETER * metre)

    @model.draw(Apex, when=lambda u: p.flower_stage <= u.L)
    def flower(u: Batch) -> Successor:
        return Flower(_RIPE_DIAMETER * metre * u.L / p.fruit_stage)

    @model.draw(Line)
    def line(piece: Batch) -> Successor:
        return Tube(piece.length, _LINE_RADIUS * metre, sides=4)

    @model.draw(Flower)
    def circle(head: Batch) -> Successor:
        return Circle(head.diameter, head.diameter)

    @model.draw(Fruit)
    def plume(head: Batch) -> Successor:
        hair = Tube(head.diameter, _LINE_RADIUS * metre, sides=4)
        return tuple([Turn(angle), hair] for angle in (-40, -20, 0, 20, 40))
