"""The clover's interpretation rules: how its modules look, and where its sensors are."""

from typing import Any, ClassVar

import numpy as np

from plantmodels.clover import sizes
from plantmodels.clover.organs import ApexSensor, Internode, Leaf, LeafSensor
from plantmodels.clover.parameters import Parameters
from plantmodels.clover.responses import growth
from plantmodels.lsystem import (
    Batch,
    Elevation,
    LSystem,
    Module,
    Move,
    Pitch,
    Successor,
    Surface,
    Tube,
    Turn,
)
from plantmodels.lsystem.commands import share_covered

# Our assumptions, in degrees: leaflets stand upright and shut, then open into a shallow cup.
_LEAFLET_AZIMUTHS = (-110, 0, 110)
_LEAFLET_RISE = (80, 8)
_LEAFLET_FOLD = (85, 10)
_CLEARANCE = 0.001  # metres between a sensor and its own organ


class Petiole(Module):
    length: float
    tropism: float


class Lamina(Module):
    length: float
    rise: float
    fold: float


class Leaflet(Surface):
    """Obovate, with a slight notch at the tip."""

    outline: ClassVar = ((0.28, 0.31), (0.6, 0.5), (0.88, 0.42), (1.03, 0.17))


def add_form(model: LSystem, p: Parameters) -> None:
    stolon_radius = p.stolon_radius_mm / 1000
    area_per_square = len(_LEAFLET_AZIMUTHS) * share_covered(Leaflet) * p.leaflet_width

    def lamina_shape(k: Batch) -> tuple[Any, Any, Any]:
        length = np.sqrt(sizes.lamina_area_cm2(k, p) / area_per_square) / 100
        unfolding = k.t - k.lag, p.unfolding_start, p.lamina_end
        return length, growth(*unfolding, *_LEAFLET_RISE), growth(*unfolding, *_LEAFLET_FOLD)

    @model.draw(Internode, when=lambda i: i.t > p.internode_start)
    def internode(i: Batch) -> Successor:
        return Turn(i.turn), Tube(sizes.internode_length_cm(i, p) / 100, stolon_radius, sides=4)

    @model.draw(Leaf, when=lambda k: sizes.has_emerged(k, p))
    def leaf(k: Batch) -> Successor:
        first = np.copysign(p.first_leaf_angle, k.angle)
        beta_1 = growth(k.t - k.lag, p.emergence, p.leaf_angle_end, first, k.angle)
        stalk = Petiole(sizes.petiole_length_cm(k, p) / 100, k.tropism)
        return Turn(beta_1), stalk, Elevation(0), Lamina(*lamina_shape(k))

    @model.draw(Petiole)
    def petiole(stalk: Batch) -> Successor:  # (9)
        radius, segments = p.petiole_radius_mm / 1000, p.petiole_segments
        return Tube(stalk.length, radius, sides=3, segments=segments, tropism=stalk.tropism)

    @model.draw(Lamina)
    def three_leaflets(lamina: Batch) -> Successor:
        leaflet = Leaflet(lamina.length, p.leaflet_width * lamina.length, lamina.fold)
        return tuple([Turn(turn), Pitch(lamina.rise), leaflet] for turn in _LEAFLET_AZIMUTHS)

    @model.draw(ApexSensor)
    def ahead_of_the_apex(e: Batch) -> Successor:
        ahead = Move(stolon_radius + _CLEARANCE)
        return ([ahead, Elevation(90), ahead, Elevation(p.apex_sensor_elevation), e],)

    @model.draw(LeafSensor, left=Leaf, when=lambda k, e: sizes.has_emerged(k, p))
    def above_the_lamina(k: Batch, e: Batch) -> Successor:
        length, rise, fold = lamina_shape(k)
        edge = p.leaflet_width / 2 * np.sin(np.radians(fold)) * np.cos(np.radians(rise))
        top = length * (np.sin(np.radians(rise)) + edge)
        return Elevation(90), Move(top + stolon_radius + _CLEARANCE), e

    @model.draw(LeafSensor)
    def on_the_stolon(e: Batch) -> Successor:
        return Elevation(90), Move(stolon_radius + _CLEARANCE), e
