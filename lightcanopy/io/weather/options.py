"""What the user says about a weather file."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from lightcanopy.errors import InputError
from lightcanopy.io.tables.table import Columns, as_column, as_columns
from lightcanopy.io.tables.times import DATE_ORDERS
from lightcanopy.io.weather.columns import TEMPERATURE_UNITS
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats

_HIGHEST_CODE = -99  # -99, -999, -9999 and their like are no radiation and no temperature
_KEYS = (
    *("radiation", "diffuse", "temperature", "tmin", "tmax"),
    *("date", "year", "month", "day", "doy", "hour", "minute"),
)
_ROLES = {"time": "date", "hour": "clock", "tmin": "coldest", "tmax": "warmest"}


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """The fields are options of `read_weather`."""

    unit: str | None
    stamp: str | None
    date_order: str | None
    year: int | None
    time: str | int | None
    radiation: str | int | None
    diffuse: str | int | Literal[False] | None
    temperature: str | int | Literal[False] | None
    missing: float | None
    decimal: str | None
    columns: Columns | None
    temperature_unit: str | None
    has_timezone: bool

    def __post_init__(self) -> None:
        if self.date_order is not None:
            checks.as_choice(self.date_order, "date_order", DATE_ORDERS)
        if self.temperature_unit is not None:
            checks.as_choice(self.temperature_unit, "temperature_unit", TEMPERATURE_UNITS)
        self.given  # noqa: B018 - checks them

    @cached_property
    def given(self) -> dict[str, tuple[str, str | int]]:
        """For each role that the user gave a column, the option's name and that column."""
        found = {
            _ROLES.get(key, key): (f"columns[{key!r}]", column)
            for key, column in as_columns(self.columns, _KEYS).items()
        }
        for option in ("time", "radiation", "diffuse", "temperature"):
            if (value := getattr(self, option)) is None:
                continue
            if (role := _ROLES.get(option, option)) in found:
                raise InputError(f"{option} and {found[role][0]} are both given. Leave one out.")
            if not (value is False and option in ("diffuse", "temperature")):
                found[role] = option, as_column(value, option)
        return found

    def without_codes(self, values: Floats, scale: float = 1) -> Floats:
        """The values times `scale`, with NaN for those that mark missing ones."""
        is_code = (values * scale <= _HIGHEST_CODE) | (values == self.missing)
        # What is this large is refused later in any case, but must not overflow on the way.
        return np.where(is_code, np.nan, np.minimum(values * scale, 1e100))
