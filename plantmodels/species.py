"""What a species gives to whatever runs it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import msgspec

from lightcanopy.errors import InputError, suggest
from plantmodels.lsystem import LSystem, Stand

if TYPE_CHECKING:
    import pandas as pd

Settings = TypeVar("Settings", bound=msgspec.Struct)


@dataclass(frozen=True)
class Species:
    parameters: type[msgspec.Struct]
    model: Callable[[Any], LSystem]
    """From an instance of `parameters`, as are the last arguments of the functions below."""
    check_sky: Callable[[float, float, Any], None]
    """Warns if a PAR and an R/FR are outside what the model knows."""
    measure: Callable[[Stand, Any], dict[str, float]]
    """A row of steps.csv."""
    tabulate: Callable[[Stand, Any], tuple["pd.DataFrame", "pd.DataFrame"]]
    """axes.csv and phytomers.csv."""
    time_unit: str
    until: float
    density: float
    """Plants a m², when several are sown."""
    labels: Mapping[str, str]
    """The columns of steps.csv to show, and their titles."""
    colours: Mapping[str, tuple[float, float, float]]
    """Red, green and blue for each organ."""


def with_settings(parameters: type[Settings], settings: Mapping[str, object]) -> Settings:
    """The default parameters, but for `settings`, whose values may be text."""
    kinds = {field.name: field.type for field in msgspec.structs.fields(parameters)}
    values = {}
    for name, value in settings.items():
        if name not in kinds:
            raise InputError(f"There is no parameter {name!r}. {suggest(name, kinds)}")
        try:
            number = math.nan if isinstance(value, bool) else float(value)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            number = math.nan
        if not math.isfinite(number):
            raise InputError(f"The parameter {name} is {value!r}. Give a finite number.")
        try:
            values[name] = msgspec.convert(number, kinds[name], strict=False)
        except msgspec.ValidationError as error:
            raise InputError(f"The parameter {name} is {value}. {error}.") from None
    return parameters(**values)
