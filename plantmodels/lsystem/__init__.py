"""L-systems whose rules run on arrays: once a step for all the modules of a kind in a stand."""

from plantmodels.lsystem.batch import Batch
from plantmodels.lsystem.commands import (
    Azimuth,
    Bend,
    Elevation,
    Move,
    Pitch,
    Roll,
    Strip,
    Surface,
    Tube,
    Turn,
)
from plantmodels.lsystem.drawing import Geometry
from plantmodels.lsystem.modules import (
    Absorber,
    Cut,
    Located,
    ModelError,
    Module,
    Sensor,
    Successor,
)
from plantmodels.lsystem.stand import Stand
from plantmodels.lsystem.system import LSystem, Signal

__all__ = [
    "Absorber",
    "Azimuth",
    "Batch",
    "Bend",
    "Cut",
    "Elevation",
    "Geometry",
    "LSystem",
    "Located",
    "ModelError",
    "Module",
    "Move",
    "Pitch",
    "Roll",
    "Sensor",
    "Signal",
    "Stand",
    "Strip",
    "Successor",
    "Surface",
    "Tube",
    "Turn",
]
