"""A run's weather, day by day, in a form small enough for run.toml to hold."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lightcanopy.errors import InputError
from lightcanopy.util.checks import Floats

_MOST_DAYS = 100 * 366
_COLUMNS = (
    "date, °C, hours of daylight, diffuse PAR; then for each hour of sun its elevation, azimuth "
    "and PAR. PAR is in µmol/m²/s on open ground, as a share of the mean over the daylight."
)


@dataclass(frozen=True)
class Day:
    date: dt.date
    temperature: float
    length: float
    """From sunrise to sunset, in hours."""
    diffuse: float
    suns: Floats
    """Rows of elevation, azimuth and PAR. Their PAR and `diffuse` add up to `par`."""

    @property
    def par(self) -> float:
        """The mean over `length`, in µmol/m²/s."""
        return self.diffuse + float(self.suns[:, 2].sum())

    def line(self) -> str:
        numbers = [self.temperature, self.length, self.diffuse, *self.suns.ravel()]
        return " ".join([self.date.isoformat(), *(f"{number:.5g}" for number in numbers)])


@dataclass(frozen=True, eq=False)
class Record:
    """All the weather that there is, also beyond the run's end, which may be put off."""

    source: str
    days: Mapping[dt.date, Day]
    first: dt.date
    repeats: bool

    def onwards(self) -> Iterator[Day]:
        """Until it ends or has a gap. They are rounded as in run.toml, which so repeats a run."""
        of_year = {(d.month, d.day): day for d, day in self.days.items()} if self.repeats else {}
        if of_year:
            of_year.setdefault((2, 29), of_year[2, 28])
        for count in range(_MOST_DAYS):
            date = self.first + dt.timedelta(count)
            if (day := self.days.get(date) or of_year.get((date.month, date.day))) is None:
                return
            yield day_of(replace(day, date=date).line())

    @cached_property
    def table(self) -> dict[str, Any]:
        lines = [
            day.line() for date, day in self.days.items() if self.repeats or date >= self.first
        ]
        own = {"source": self.source, "first": self.first.isoformat(), "repeats": self.repeats}
        return own | {"days": lines}

    @classmethod
    def of(cls, table: Mapping[str, Any]) -> "Record":
        days = {day.date: day for day in map(day_of, table["days"])}
        return cls(table["source"], days, dt.date.fromisoformat(table["first"]), table["repeats"])


def weather_table(source: str, days: Sequence[Day]) -> dict[str, Any]:
    return {"source": source, "columns": _COLUMNS, "days": [day.line() for day in days]}


def days_of(table: Mapping[str, Any]) -> list[Day]:
    lines = table["days"]
    if extra := table.keys() - {"source", "columns", "days"}:
        raise InputError(f"weather has days, so it cannot have {min(extra)} too.")
    if not isinstance(lines, list | tuple) or not lines:
        raise InputError("weather.days must be a list of lines, as in a run.toml.")
    days = [day_of(line) for line in lines]
    for index, day in enumerate(days):
        if (day.date - days[0].date).days != index:
            raise InputError(f"weather.days has {day.date} out of turn. Give every day once.")
    return days


def day_of(line: object) -> Day:
    try:
        date, *words = str(line).split()
        numbers = np.array(words, float)
        temperature, length, diffuse = numbers[:3].tolist()
        day = Day(
            dt.date.fromisoformat(date), temperature, length, diffuse, numbers[3:].reshape(-1, 3)
        )
        if np.isfinite(numbers).all() and (numbers[1:] >= 0).all() and length <= 25:
            return day
    except ValueError:
        pass
    raise InputError(f"weather.days has the line {str(line)[:60]!r}. It should hold: {_COLUMNS}")
