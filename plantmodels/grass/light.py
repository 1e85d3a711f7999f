"""The light that a grass senses and absorbs."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from msgspec.structs import replace

from lightcanopy.bridge.messages import Hello, Reply, Request, StepMaterial
from plantmodels.grass.clock import Clock
from plantmodels.grass.organs import ORGANS
from plantmodels.grass.parameters import Shade
from plantmodels.lsystem import Azimuth, Batch, Elevation, LSystem, Move, Sensor, Successor, Turn
from plantmodels.species import Plot

LEAF = StepMaterial(
    reflectance={"par": 0.10, "red": 0.07, "far_red": 0.42},
    transmittance={"par": 0.05, "red": 0.03, "far_red": 0.45},
    transmission="diffuse",
)
"""Our assumption: round figures for a green leaf."""

_GROUND_SENSORS = 256
_RAYS_A_PLANT, _FEWEST_RAYS = 400, 5000
_EVEN_SPREAD = np.array([0.7548776662466927, 0.5698402909980532])  # powers of the plastic number
_BASE_HEIGHT, _BASE_RADIUS = 0.02, 0.01
_ABOVE_EVERYTHING = 200


class BaseSensor(Sensor):
    """One of four that look outwards from the foot of a plant, where its buds are."""

    azimuth: float


class GroundSensor(Sensor):
    east: float
    north: float


class SkySensor(Sensor):
    """Far above, where nothing shades it."""


class DailyLight:
    """A plot's light, asked for few rays a day: a season's days average out their errors."""

    def __init__(self, plot: Plot) -> None:
        self._light = plot.light
        self._rays = max(_RAYS_A_PLANT * len(plot.position), _FEWEST_RAYS)

    def send(self, message: Request) -> Reply | None:
        if isinstance(message, Hello):
            message = replace(message, total_rays=self._rays)
        return self._light.send(message)


def sensors(seed: Batch, plot: Plot) -> Successor:
    """What an axiom starts with. Each plant carries its share of the plot's ground sensors."""
    own = plot.position[seed.plant, :2]
    if plot.tile is None:
        size = np.full(2, plot.density**-0.5)
        corner = -size / 2
    else:
        size = np.subtract(plot.tile[2:], plot.tile[:2])
        corner = plot.tile[:2] - own
    each = math.ceil(_GROUND_SENSORS / len(plot.position))
    spots = ((each * seed.plant[:, None] + k + 0.5) * _EVEN_SPREAD % 1 for k in range(each))
    ground = (GroundSensor(*(corner + size * spot).T) for spot in spots)
    sky = (SkySensor() for _ in range(math.ceil(each / 4)))
    return *sky, *ground, *(BaseSensor(azimuth) for azimuth in (45, 135, 225, 315))


def add_light(model: LSystem, clock: Clock) -> None:
    @model.draw(BaseSensor)
    def at_the_base(e: Batch) -> Successor:
        return ([Move(_BASE_HEIGHT), Elevation(0), Turn(e.azimuth), Move(_BASE_RADIUS), e],)

    @model.draw(GroundSensor)
    def on_the_ground(e: Batch) -> Successor:
        there = Elevation(0), Azimuth(90), Move(e.east), Turn(90), Move(e.north)
        return ([there, Elevation(90), e],)

    @model.draw(SkySensor)
    def in_the_open(e: Batch) -> Successor:
        return ([Move(_ABOVE_EVERYTHING), e],)

    @model.rule(ORGANS)
    def add_up_the_light(organ: Batch) -> Successor:
        return with_dose(organ, clock)


def shaded(model: LSystem, shade: Shade) -> Callable[[Batch], Any]:
    """A condition: our extension is on, and the R/FR at the plant's base is below its threshold."""
    if not shade.stops_tillering:
        return lambda module: False
    surplus = model.signal("sum", towards="tips")
    surplus.source(BaseSensor, when=lambda e: e.fresh)(lambda e: e.red - shade.r_fr * e.far_red)
    return lambda module: surplus(module) < 0


def days_dose(organ: Batch, clock: Clock) -> tuple[Any, Any]:
    """The moles of PAR that organs absorbed in the day that has just ended, and their variance."""
    day = round(organ.time)
    scale = organ.drawn_area * (3600e-6 * clock.days.day_length[day - 1] if day else 0)
    return scale * organ.absorbed_par, np.nan_to_num(scale * organ.absorbed_par_stderr) ** 2


def with_dose(organ: Batch, clock: Clock, **changes: Any) -> Successor:
    dose, variance = days_dose(organ, clock)
    return organ.but(
        dose=organ.dose + dose, dose_variance=organ.dose_variance + variance, **changes
    )
