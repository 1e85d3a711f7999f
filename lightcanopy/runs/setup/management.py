"""What is done to a run's plants and their light, and when."""

import bisect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from msgspec.structs import replace

from lightcanopy.bridge.conversions import lights_of, step_light
from lightcanopy.bridge.messages import StepLight
from lightcanopy.errors import InputError
from lightcanopy.io.scene_file.lights import make_light
from lightcanopy.io.scene_file.schema import Table
from lightcanopy.io.scene_file.tables import as_entry, given
from lightcanopy.runs.setup.daily_weather import Day
from lightcanopy.scene.lights import daylight, each_light, total_irradiance
from lightcanopy.spectra.par import par_index
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats
from lightcanopy.util.reading import naming

ROUNDING = 1e-7
OWN_LIGHTS = "none"
"""In a change of lights, it goes back to those that the run would otherwise have."""
_HIGHEST_CUT = 1.5  # metres; a higher one is probably in centimetres
_LARGEST_SCALE = 5


class Cutting(msgspec.Struct, frozen=True, kw_only=True):
    height: float
    first: float | None = None
    every: float | None = None
    last: float | None = None
    dates: list[str] | None = None

    def times(self, until: float) -> Floats:
        """Of the cuts that have no date."""
        if self.first is None and self.every is None:
            return np.zeros(0)
        first = self.first if self.first is not None else self.every or 0
        last = until if self.last is None else min(self.last, until)
        count = math.floor((last - first) / self.every + ROUNDING) + 1 if self.every else 1
        times = first + (self.every or 0) * np.arange(count, dtype=float)
        return times[times < until - ROUNDING]


def as_cutting(
    table: Any, until: float, days: Sequence[Day], eves: Floats
) -> tuple[Cutting, Floats]:
    """Also gives the times of all the cuts. `eves` are those of a cut before each of `days`."""
    checks.require_type(table, Mapping, "cutting", "Write {'height': 0.03, 'every': 5}.")
    with naming("cutting"):
        cutting = _as_numbers(table, Cutting, but="dates")
        if table.get("dates") is not None:
            cutting = replace(cutting, dates=_as_dates(table["dates"], days))
        as_cutting_height(cutting.height)
        if cutting.first is None and cutting.every is None and not cutting.dates:
            raise InputError("It has no time. Give first, every, or dates.")
        if cutting.every is not None and not cutting.every >= until / 1e6:
            raise InputError(f"every is {cutting.every:g}. Give the time between two cuts.")
        if cutting.last is not None and cutting.last < (cutting.first or 0):
            raise InputError(f"last is {cutting.last:g}, which is before first.")
        dated = eves[np.isin([day.date.isoformat() for day in days], cutting.dates or [])]
        times = np.union1d(cutting.times(until), dated[dated < until - ROUNDING])
        if not len(times) or times[0] < 0:
            end = f"{until:g}, on {days[-1].date}" if days else f"{until:g}"
            raise InputError(f"No cut falls between 0 and the run's end, which is {end}.")
    return cutting, times


def as_cutting_height(value: object) -> float:
    if not 0 <= (height := checks.as_number(value, "height")) <= _HIGHEST_CUT:
        raise InputError(f"height is {height:g}. Give metres above the ground: 0.03 for 3 cm.")
    return height


def _as_dates(given: Any, days: Sequence[Day]) -> list[str]:
    from lightcanopy.weather.clock import as_date

    if not days:
        raise InputError("A run without weather has no dates. Give weather, or first and every.")
    listed = given if np.ndim(given) else [given]
    dates = sorted({str(as_date(each, "dates")) for each in listed})
    if dates and dates[0] < days[0].date.isoformat():
        raise InputError(f"{dates[0]} is before the run's first day, {days[0].date}.")
    return dates


def as_light_tables(lights: Any, bands: Sequence[str]) -> list[Table]:
    """As a scene file has them, but with no file. From lights, or from such tables."""
    tables = []
    for index, light in enumerate(lights if isinstance(lights, list | tuple) else [lights]):
        with naming(f"lights[{index}]"):
            made = make_light(dict(light), bands, Path()) if isinstance(light, Mapping) else light
            each_light([made], bands)
            table = msgspec.to_builtins(step_light(made))
            # Weights that were scaled a second time could differ in their last bit.
            is_ours = isinstance(light, Mapping) and light.keys() == table.keys()
            tables.append(dict(light) if is_ours else table)
    return tables


class LightChange(msgspec.Struct, frozen=True, kw_only=True):
    time: float
    par: float | None = None
    r_fr: float | None = None
    scale: float | None = None
    lights: Any = None
    """Tables, or OWN_LIGHTS."""


def as_light_changes(tables: Any, until: float, bands: Sequence[str]) -> list[LightChange]:
    if not isinstance(tables, list | tuple) or not all(isinstance(t, Mapping) for t in tables):
        raise InputError("light_changes must be a list, such as [{'time': 10, 'par': 150}].")
    changes = []
    for index, table in enumerate(tables):
        with naming(f"light_changes[{index}]"):
            change = _as_numbers(table, LightChange, but="lights")
            if (lights := table.get("lights")) is not None:
                if change.par is not None or change.r_fr is not None:
                    raise InputError("lights take the place of par and r_fr. Leave those out.")
                own = isinstance(lights, str) and lights == OWN_LIGHTS
                change = replace(change, lights=lights if own else as_light_tables(lights, bands))
            if not (values := given(change, but=["time"])):
                raise InputError("It changes nothing. Give par, r_fr, scale or lights.")
            if not 0 <= values.pop("scale", 0) <= _LARGEST_SCALE:
                raise InputError(f"scale is {change.scale:g}. Give a factor: 0.5 is half shade.")
            values.pop("lights", None)
            daylight(**values)
            if not 0 <= change.time <= until:
                raise InputError(f"time is {change.time:g}, but the run goes from 0 to {until:g}.")
        changes.append(change)
    return sorted(changes, key=lambda change: change.time)


def _as_numbers[Entry: msgspec.Struct](table: Any, kind: type[Entry], *, but: str) -> Entry:
    entry = as_entry({key: _plain(value) for key, value in table.items() if key != but}, kind)
    for name, value in given(entry).items():
        checks.as_number(value, name)
    return entry


def _plain(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else value


@dataclass(frozen=True, kw_only=True)
class Lighting:
    """The light above the plants. With no `par` and no `own`, it is that of each day's weather."""

    par: float | None
    r_fr: float
    own: list[Table] | None
    """The user's lights."""
    changes: Sequence[LightChange]
    bands: Sequence[str]

    def levels(self, time: float, day: Day | None) -> tuple[float, float]:
        """PAR and R/FR. They are NaN if the bands do not give them."""
        par, r_fr, scale, own = self._state(time)
        if own is None:
            return scale * (day.par if par is None and day else par or 0), r_fr
        total = total_irradiance(lights_of(self.lights(time, day), self.bands), self.bands).tolist()
        by_band, index = dict(zip(self.bands, total, strict=True)), par_index(self.bands)
        r_fr = by_band.get("red", math.nan) / (by_band.get("far_red") or math.nan)
        return math.nan if index is None else total[index], r_fr

    def lights(self, time: float, day: Day | None) -> list[StepLight]:
        par, r_fr, scale, own = self._state(time)
        if own is not None:
            return [StepLight(**t | {"irradiance": _times(scale, t["irradiance"])}) for t in own]
        if par is not None or day is None:
            return [StepLight(type="sky", irradiance=daylight(scale * (par or 0), r_fr))]
        sky = StepLight(
            type="sky", irradiance=daylight(scale * day.diffuse, r_fr), model="overcast"
        )
        elevation, azimuth, weight = day.suns.T.tolist()
        if not any(weight):
            return [sky]
        direct = daylight(scale * sum(weight), r_fr)
        where = {"elevation": elevation, "azimuth": azimuth, "weight": weight}
        return [sky, StepLight(type="directions", irradiance=direct, **where)]

    def _state(self, time: float) -> tuple[float | None, float, float, list[Table] | None]:
        # A step's light is that at its end. A change at 0 is for the sowing too.
        latest = max(time - ROUNDING, math.ulp(0))
        state = self._states[bisect.bisect_left(self.changes, latest, key=lambda c: c.time)]
        return state["par"], state["r_fr"], state["scale"], state["lights"]

    @cached_property
    def _states(self) -> list[dict[str, Any]]:
        states = [{"par": self.par, "r_fr": self.r_fr, "scale": 1.0, "lights": self.own}]
        for index, change in enumerate(self.changes):
            state: dict[str, Any] = states[-1] | given(change)
            if change.lights == OWN_LIGHTS:
                state["lights"] = self.own
            elif change.par is not None:
                state["lights"] = None
            elif change.r_fr is not None and state["lights"] is not None:
                raise InputError(f"light_changes[{index}]: r_fr is for a sky. Give par with it.")
            states.append(state)
        return states


def _times(scale: float, irradiance: Any) -> Any:
    if isinstance(irradiance, Mapping):
        return {band: scale * value for band, value in irradiance.items()}
    return np.multiply(scale, irradiance).tolist()
