"""Sources of light."""

import reprlib
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lightcanopy.errors import InputError
from lightcanopy.spectra.bands import BandValues, ByBand
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats

_MAX_IRRADIANCE = 1e100  # any unit fits, photons included, and its square is still a float

LOWEST_SUN = 0.001
"""Degrees. Any lower, and float32 could not tell a beam from the level leaves that it skims."""

SKY_MODELS = {"uniform": 0, "overcast": 0, "clear": 2, "perez": 4}
"""How many of the parameters below each model takes."""

_SKY_RANGES = {
    "sun_elevation": (0, 90, "Give degrees from 0 to 90; use 0 in twilight."),
    "sun_azimuth": (-np.inf, np.inf, ""),
    "clearness": (1, np.inf, "Perez's epsilon is 1 for an overcast sky, and more for any other."),
    "brightness": (0, np.inf, "Perez's delta is usually between 0.05 and 0.5."),
}


def daylight(par: float = 500, r_fr: float = 1.15) -> dict[str, float]:
    """Make daylight's irradiance by band, in PAR-equivalent units, from its PAR and R/FR.

    `par`, `blue` and `red` all equal `par`, and `far_red` is `par / r_fr`. So a reading in any of
    the first three is the PAR that the band's share of the sky implies. Never add bands together.
    The defaults are those of Gautier et al. (2000).
    """
    par, r_fr = checks.as_number(par, "par"), checks.as_number(r_fr, "r_fr")
    if par < 0:
        raise InputError(f"par is {par:g}. Give 0 or more; daylight is about 500 µmol/m²/s.")
    if r_fr <= 0:
        raise InputError(f"r_fr is {r_fr:g}. Give a ratio above 0; daylight has 1.15.")
    return {"par": par, "blue": par, "red": par, "far_red": par / r_fr}


class Sun:
    """Parallel light from one direction.

    Args:
        irradiance: The light on open horizontal ground, in any unit. Results come in that unit. If
            you have a direct normal irradiance, multiply it by the sine of the elevation.
        elevation: The angle above the horizon, in degrees.
        azimuth: The direction in degrees clockwise from north, so that 90 is the east (+x).
    """

    __slots__ = ("_azimuth", "_elevation", "_irradiance")

    def __init__(self, irradiance: ByBand, *, elevation: float, azimuth: float) -> None:
        self._irradiance = _as_irradiance(irradiance)
        self._elevation = checks.as_number(elevation, "elevation")
        self._azimuth = checks.as_number(azimuth, "azimuth")
        _require_above_horizon(np.array(self._elevation))

    @property
    def irradiance(self) -> ByBand:
        """The light on open horizontal ground, in the form in which it was given."""
        return self._irradiance.as_given()

    @property
    def elevation(self) -> float:
        """The angle above the horizon, in degrees."""
        return self._elevation

    @property
    def azimuth(self) -> float:
        """The direction of the sun, in degrees clockwise from north."""
        return self._azimuth

    def __repr__(self) -> str:
        return f"Sun({self.irradiance}, elevation={self.elevation:g}, azimuth={self.azimuth:g})"


class Sky:
    """Light from the upper hemisphere. It never includes the sun's own beam: add a `Sun`.

    Args:
        irradiance: The light on open horizontal ground, in any unit. Results come in that unit.
        model: How radiance varies over the sky: "uniform", "overcast" (the CIE standard one),
            "clear" (CIE) or "perez" (all-weather; Perez, Seals and Michalsky 1993).
        sun_elevation: The sun's angle above the horizon in degrees, for "clear" and "perez".
        sun_azimuth: The sun's direction in degrees clockwise from north, for "clear" and "perez".
        clearness: Perez's epsilon, from 1 (overcast) to over 6 (clear).
        brightness: Perez's delta, from about 0.05 (dark) to 0.5 (bright).
    """

    __slots__ = ("_irradiance", "_model", "_parameters", "_table")

    def __init__(
        self,
        irradiance: ByBand,
        *,
        model: str = "uniform",
        sun_elevation: float | None = None,
        sun_azimuth: float | None = None,
        clearness: float | None = None,
        brightness: float | None = None,
    ) -> None:
        self._irradiance = _as_irradiance(irradiance)
        self._model = checks.as_choice(model, "model", SKY_MODELS)
        self._table: Floats | None = None
        self._parameters: dict[str, float] = {}
        given = (sun_elevation, sun_azimuth, clearness, brightness)
        needed = list(_SKY_RANGES)[: SKY_MODELS[model]]
        for (name, (low, high, cure)), value in zip(_SKY_RANGES.items(), given, strict=True):
            if (value is None) == (name in needed):
                fault = "needs" if value is None else "has no use for"
                takes = ", ".join(needed) or "only an irradiance"
                raise InputError(f"A sky of model {model!r} {fault} {name}. It takes {takes}.")
            if value is not None:
                self._parameters[name] = number = checks.as_number(value, name)
                checks.require_range(np.array(number), name, low, high, cure)

    @classmethod
    def from_directions(
        cls, irradiance: ByBand, *, elevation: ArrayLike, azimuth: ArrayLike, weight: ArrayLike = 1
    ) -> "Sky":
        """Make a sky whose light comes from a table of exact directions, as in a turtle sky.

        Args:
            irradiance: The light from all the directions together, on open horizontal ground.
            elevation: The elevation of each direction, in degrees.
            azimuth: The azimuth of each direction, in degrees clockwise from north.
            weight: Each direction's share of that irradiance, on any scale.
        """
        given = {"elevation": elevation, "azimuth": azimuth, "weight": weight}
        columns = [checks.as_floats(value, name) for name, value in given.items()]
        shapes = {column.shape for column in columns} - {()}
        if len(shapes) > 1 or any(len(shape) > 1 or shape == (0,) for shape in shapes):
            found = ", ".join(str(column.shape) for column in columns)
            raise InputError(
                f"elevation, azimuth and weight have the shapes {found}. Give flat lists of one "
                "length, with a value for each direction."
            )
        _require_above_horizon(columns[0])
        checks.require(np.isfinite(columns[1]), columns[1], "azimuth", "Give finite degrees.")
        checks.require_range(columns[2], "weight", 0, _MAX_IRRADIANCE, "Give a share of 0 or more.")
        if not columns[2].any():
            raise InputError("Every weight is 0. Give at least one direction some light.")
        sky = cls(irradiance)
        sky._model, sky._table = "table", np.column_stack(np.broadcast_arrays(*columns))
        sky._table[:, 2] /= sky._table[:, 2].sum()
        return sky

    @property
    def irradiance(self) -> ByBand:
        """The light on open horizontal ground, in the form in which it was given."""
        return self._irradiance.as_given()

    @property
    def model(self) -> str:
        """The name of the sky's model, or "table" for a sky of directions."""
        return self._model

    def __repr__(self) -> str:
        if self._table is not None:
            return f"<Sky of {len(self._table)} directions, irradiance {self.irradiance}>"
        parameters = "".join(f", {name}={value:g}" for name, value in self._parameters.items())
        return f"Sky({self.irradiance}, model={self.model!r}{parameters})"


Lights: TypeAlias = Sun | Sky | Sequence[Sun | Sky]


def each_light(lights: Lights, bands: Sequence[str]) -> list[tuple[Sun | Sky, Floats]]:
    """One light, or each of several, with its irradiance in each of `bands`."""
    listed = list(lights) if isinstance(lights, Sequence) else [lights]
    for light in listed:
        if not isinstance(light, Sun | Sky):
            raise InputError(
                f"A light must be a Sky or a Sun, not {reprlib.repr(light)}. "
                "Write, for example, Sky(daylight())."
            )
    return [(light, light._irradiance.resolve(bands)) for light in listed]


def total_irradiance(lights: Lights, bands: Sequence[str]) -> Floats:
    """The irradiance of one light, or of several together, in each of `bands`."""
    return sum((irradiance for _, irradiance in each_light(lights, bands)), np.zeros(len(bands)))


def direction_table(light: Sun | Sky) -> Floats | None:
    """Rows of elevation, azimuth and share, if the light comes from exact directions."""
    if isinstance(light, Sun):
        return np.array([[light.elevation, light.azimuth, 1.0]])
    return light._table


def model_parameters(sky: Sky) -> dict[str, float]:
    return sky._parameters


def towards(elevation: ArrayLike, azimuth: ArrayLike) -> Floats:
    """Unit vectors, on a last axis, that point at these places in the sky."""
    up, around = np.broadcast_arrays(np.radians(elevation), np.radians(azimuth))
    return np.stack([np.cos(up) * np.sin(around), np.cos(up) * np.cos(around), np.sin(up)], axis=-1)


def _as_irradiance(value: object) -> BandValues:
    cure = "Give a finite irradiance of 0 or more."
    return BandValues(value, "irradiance", _MAX_IRRADIANCE, cure)


def _require_above_horizon(elevation: Floats) -> None:
    cure = f"Give degrees above the horizon, from {LOWEST_SUN} to 90. At night, leave the sun out."
    checks.require_range(elevation, "elevation", LOWEST_SUN, 90, cure)
