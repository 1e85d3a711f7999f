"""What a species gives to whatever runs it, and what it is given."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import msgspec
import numpy as np
from numpy.typing import NDArray

from lightcanopy.bridge.messages import Connection, StepMaterial

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True)
class Days:
    """The weather, with an entry for each step: that of the day on which the step ends.

    So a crop's step that ends at time t, in days, has the weather and the light of entry t - 1.
    """

    temperature: Floats
    """The mean of the air over 24 hours, in °C."""
    day_length: Floats
    """From sunrise to sunset, in hours."""
    par: Floats
    """On open ground, in µmol/m²/s. It is a mean over `day_length`, as is all that is traced."""


@dataclass(frozen=True, kw_only=True)
class Climate:
    """The weather that a crop has when the user gives none."""

    name: str
    latitude: float
    longitude: float
    timezone: str
    start: str
    """The date of sowing, such as "2001-10-15"."""
    temperature: tuple[float, ...]
    """The mean of each month from January, in °C."""
    radiation: tuple[float, ...]
    """The same for global radiation, in MJ/m²/day."""


@dataclass(frozen=True, kw_only=True)
class Plot:
    """Where plants stand, and what is done to them."""

    position: Floats
    """(plants, 3), in metres."""
    azimuth: Floats
    light: Connection
    """It adds the day's lights and the species' leaf to each step that is sent through it."""
    density: float
    """Plants a m²."""
    traced: bool = True
    """False for `--light fixed`, where `light` answers with the light above the plants."""
    tile: tuple[float, float, float, float] | None = None
    """xmin, ymin, xmax and ymax of a plot that repeats for ever."""
    days: Days | None = None
    """None in a run without weather."""
    cuts: Mapping[int, float] = field(default_factory=dict)
    """Heights in metres, by the number of steps that have been taken before the cut."""
    seed: int = 0
    geometry: bool = True
    """False if neither `draw` nor `tabulate` will be called."""
    max_modules: int = 5_000_000
    steps: int = 0
    """How many the run will take at most; 0 if that is not known."""

    def cut_height(self, steps: int) -> float:
        """The height to cut at in the step that follows so many; infinite for no cut."""
        return self.cuts.get(steps, math.inf)


class Drawn(Protocol):
    """Triangles in metres, such as an L-system's `Geometry`."""

    @property
    def vertices(self) -> NDArray[Any]: ...
    @property
    def faces(self) -> NDArray[Any]: ...
    @property
    def organ_names(self) -> tuple[str, ...]: ...
    @property
    def organ(self) -> NDArray[Any]:
        """For each face, an index into `organ_names`."""


class Plants(Protocol):
    """Plants of one species that are growing in a `Plot`."""

    @property
    def mature(self) -> bool:
        """Whether they have finished. A run that was given no end stops then."""

    def step(self) -> None: ...

    def measure(self) -> dict[str, float]:
        """A row of steps.csv, without its time."""

    def tabulate(self) -> tuple["pd.DataFrame", "pd.DataFrame"]:
        """axes.csv and phytomers.csv."""

    def draw(self) -> Drawn: ...


@dataclass(frozen=True, kw_only=True)
class Species:
    """The functions' last argument is an instance of `parameters`."""

    parameters: type[msgspec.Struct]
    """Numbers, flags, names, tuples and further structs, which TOML files and `--set` fill."""
    sow: Callable[[Plot, Any], Plants]
    time_unit: str
    until: Callable[[Any], float]
    """When a run ends by default, unless the plants are mature sooner."""
    density: float
    """Plants a m², by default."""
    labels: Mapping[str, str]
    """The columns of steps.csv to show, and their titles."""
    colours: Mapping[str, tuple[float, float, float]]
    """Red, green and blue for each organ."""
    time_step: Callable[[Any], float] = lambda _: 1.0
    presets: Path | None = None
    """A folder of TOML files, each a cultivar or another whole set of parameters."""
    default_preset: str | None = None
    leaf: StepMaterial | None = None
    """Optics by band name: par, red and far_red. Without it, plants have the clover's leaf."""
    light: str = "local"
    """The default: "local" or "fixed"."""
    endless: bool = False
    """Whether several plants, or a density, make an endless field."""
    plants_in_field: int = 16
    """In the plot that makes that field, by default."""
    row_spacing: float | None = None
    """Of that field by default, in metres. Without it, plants stand on a square grid."""
    climate: Climate | None = None
    """A species that has one steps by days, and always has weather."""
    degree_days: Callable[[Any], float] | None = None
    """For others, the °C·day above 0 °C in one unit of time, so that they can follow weather."""
    can_be_cut: bool = False
    check_sky: Callable[[float, float, Any], None] = lambda *_: None
    """Warns if a PAR and an R/FR are outside what the model knows."""
