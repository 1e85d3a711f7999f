"""What is done to a run's plants and their light, and when."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from lightcanopy.bridge.messages import StepLight
from lightcanopy.errors import InputError
from lightcanopy.io.scene_file.tables import Entry, as_entry, given
from lightcanopy.runs.setup.daily_weather import Day
from lightcanopy.scene.lights import daylight
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats
from lightcanopy.util.reading import naming

ROUNDING = 1e-7
_HIGHEST_CUT = 1.5  # metres; a higher one is probably in centimetres
_LARGEST_SCALE = 5


class Cutting(msgspec.Struct, frozen=True, kw_only=True):
    height: float
    first: float | None = None
    every: float | None = None
    last: float | None = None

    def times(self, until: float) -> Floats:
        first = self.first if self.first is not None else self.every or 0
        last = until if self.last is None else min(self.last, until)
        count = math.floor((last - first) / self.every + ROUNDING) + 1 if self.every else 1
        times = first + (self.every or 0) * np.arange(count, dtype=float)
        return times[times < until - ROUNDING]


def as_cutting(table: object, until: float) -> Cutting:
    checks.require_type(table, Mapping, "cutting", "Write {'height': 0.03, 'every': 5}.")
    with naming("cutting"):
        cutting = _as_numbers(table, Cutting)
        if not 0 <= cutting.height <= _HIGHEST_CUT:
            raise InputError(
                f"height is {cutting.height:g}. Give metres above the ground: 0.03 for 3 cm."
            )
        if cutting.first is None and cutting.every is None:
            raise InputError("It has no time. Give first, every, or both.")
        if cutting.every is not None and not cutting.every >= until / 1e6:
            raise InputError(f"every is {cutting.every:g}. Give the time between two cuts.")
        if cutting.last is not None and cutting.last < (cutting.first or 0):
            raise InputError(f"last is {cutting.last:g}, which is before first.")
        times = cutting.times(until)
        if not len(times) or times[0] < 0:
            raise InputError(f"No cut falls between 0 and the run's end, which is {until:g}.")
    return cutting


class LightChange(msgspec.Struct, frozen=True, kw_only=True):
    time: float
    par: float | None = None
    r_fr: float | None = None
    scale: float | None = None


def as_light_changes(tables: Any, until: float) -> list[LightChange]:
    if not isinstance(tables, list | tuple) or not all(isinstance(t, Mapping) for t in tables):
        raise InputError("light_changes must be a list, such as [{'time': 10, 'par': 150}].")
    changes = []
    for index, table in enumerate(tables):
        with naming(f"light_changes[{index}]"):
            change = _as_numbers(table, LightChange)
            if not (values := given(change, but=["time"])):
                raise InputError("It changes nothing. Give par, r_fr or scale.")
            if not 0 <= values.pop("scale", 0) <= _LARGEST_SCALE:
                raise InputError(f"scale is {change.scale:g}. Give a factor: 0.5 is half shade.")
            daylight(**values)
            if not 0 <= change.time < until:
                raise InputError(f"time is {change.time:g}, but the run goes from 0 to {until:g}.")
        changes.append(change)
    return sorted(changes, key=lambda change: change.time)


def _as_numbers(table: Any, kind: type[Entry]) -> Entry:
    entry = as_entry({key: _plain(value) for key, value in table.items()}, kind)
    for name, value in given(entry).items():
        checks.as_number(value, name)
    return entry


def _plain(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else value


@dataclass(frozen=True, kw_only=True)
class Lighting:
    """The light above the plants. With no `par`, it is that of each day's weather."""

    par: float | None
    r_fr: float
    changes: Sequence[LightChange]

    def levels(self, time: float, day: Day | None) -> tuple[float, float]:
        """PAR and R/FR."""
        par, r_fr, scale = self._state(time)
        return scale * (day.par if par is None and day else par or 0), r_fr

    def lights(self, time: float, day: Day | None) -> list[StepLight]:
        par, r_fr, scale = self._state(time)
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

    def _state(self, time: float) -> tuple[float | None, float, float]:
        state: dict[str, Any] = {"par": self.par, "r_fr": self.r_fr, "scale": 1.0}
        for change in self.changes:
            if change.time < time - ROUNDING or change.time == 0:  # a step's light is at its end
                state |= given(change)
        return state["par"], state["r_fr"], state["scale"]
