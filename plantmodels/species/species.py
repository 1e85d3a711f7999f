"""A species: a model with its parameters, pace and optics."""

import numbers
import os
import reprlib
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any

import msgspec

from lightcanopy.bridge.messages import StepMaterial
from lightcanopy.errors import InputError, LightCanopyError
from plantmodels.lsystem import LSystem, Stand
from plantmodels.species.lsystem_plants import LSystemPlants
from plantmodels.species.plants import Plants
from plantmodels.species.plot import Climate, Plot

_USUAL_STEPS = 20


@dataclass(frozen=True, eq=False)
class Species:
    """A plant model that `grow`, `Simulation` and experiments can run. Give `model` or `sow`.

    In the functions below, `p` has the values of the parameters as its attributes.

    Attributes:
        model: An `LSystem`, or a function of `p` that builds one.
        sow: A function of a `Plot` and `p` that gives `Plants`. It is for models that need the
            weather, have their own rule for being cut, or are no L-system.
        name: Its name in results. The default is that of the `LSystem`, or of its variable.
        parameters: Their defaults by name, or a `msgspec.Struct` class that has them.
        presets: Changes to the parameters by the name of each preset, or a folder of TOML files.
        default_preset: The one to use when none is asked for.
        degree_days: The °C·day above `base_temperature` that one unit of its time takes, or a
            function of `p` that gives them. Without it, that unit is a day.
        base_temperature: The °C below which it does not develop, or a function of `p`.
        time_unit: The name of that unit: by default "phyllochrons" with `degree_days`.
        time_step: The time that a step takes, or a function of `p`. The default is the `dt` of
            `model`, or else 1.
        until: When a run ends by default, or a function of `p`. The default is after 20 steps.
        leaf: The `Material` of all its organs, with values for the bands par, red and far_red.
            The default is the clover's leaf.
        leaves: The organs of `model` that count as leaves. The default is all that is drawn by a
            `Surface` or a `Strip`.
        measure: A function of the `Stand` of `model` and `p` that gives more columns of steps.csv.
        labels: The titles of the columns to show in charts and summaries.
        colours: Red, green and blue from 0 to 1, by the name of each organ.
        density: The plants per m², by default.
        endless: Whether several plants, or a density, make an endless field by default.
        plants_in_field: How many plants the plot of that field has by default.
        row_spacing: The metres between its rows by default. Without it, the grid is square.
        light: The default of `grow`: "local" or "fixed".
        climate: The weather that it has when none is given. It then takes a step each day.
        can_be_cut: Whether its plants heed the cuts of their `Plot`.
        check_sky: A function of PAR, R/FR and `p` that warns of light that the model is not for.
    """

    model: LSystem | Callable[[Any], LSystem] | None = None
    _: KW_ONLY
    sow: Callable[[Plot, Any], Plants] | None = None
    name: str | None = None
    parameters: Any = field(default_factory=dict)
    presets: Mapping[str, Mapping[str, object]] | str | os.PathLike[str] | None = None
    default_preset: str | None = None
    degree_days: float | Callable[[Any], float] | None = None
    base_temperature: float | Callable[[Any], float] = 0
    time_unit: str = ""
    time_step: float | Callable[[Any], float] | None = None
    until: float | Callable[[Any], float] | None = None
    leaf: Any = None
    leaves: Sequence[str] | None = None
    measure: Callable[[Stand, Any], Mapping[str, float]] | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    colours: Mapping[str, tuple[float, float, float]] = field(default_factory=dict)
    density: float = 100
    endless: bool = False
    plants_in_field: int = 16
    row_spacing: float | None = None
    light: str = "local"
    climate: Climate | None = None
    can_be_cut: bool = True
    check_sky: Callable[[float, float, Any], None] | None = None

    def __post_init__(self) -> None:
        if (self.model is None) == (self.sow is None):
            raise InputError("A Species needs either model, such as an LSystem, or sow.")
        if not (isinstance(self.model, LSystem) or callable(self.model or self.sow)):
            raise InputError(f"{self.model or self.sow!r} is neither an LSystem nor a function.")
        if self.sow is not None and (self.measure or self.leaves):
            raise InputError("measure and leaves go with model. With sow, the plants measure.")
        if self.climate and self.degree_days is not None:
            raise InputError("A species with a climate steps by days. Leave out degree_days.")
        if not (isinstance(self.density, numbers.Real) and self.density > 0):
            raise InputError(f"density is {self.density!r}. Give the plants a m².")
        unit = self.time_unit or ("days" if self.degree_days is None else "phyllochrons")
        if unit == "days" and self.degree_days is not None:
            raise InputError("With degree_days, a unit of time is no day. Name another time_unit.")
        presets = self.presets
        vars(self).update(
            time_unit=unit,
            parameters=_as_struct(self.parameters),
            presets=Path(presets) if isinstance(presets, str | os.PathLike) else presets,
            leaf=_as_optics(self.leaf),
            colours={str(organ): _as_colour(rgb, organ) for organ, rgb in self.colours.items()},
        )


def sown(species: Species, plot: Plot, p: Any) -> Plants:
    if species.sow is not None:
        return species.sow(plot, p)

    def measure(stand: Stand) -> Mapping[str, float]:
        more = _called(species, "measure", stand, p) if species.measure else {}
        if not isinstance(more, Mapping):
            raise InputError(f"The species' measure gave {reprlib.repr(more)}. Return a dict.")
        return more

    return LSystemPlants(_lsystem(species, p), plot, leaves=species.leaves, measure=measure)


def number_of(species: Species, name: str, p: Any) -> float:
    """One of the species' numbers that may depend on its parameters."""
    value = getattr(species, name)
    if value is None and name == "time_step":
        value = 1 if species.model is None else _lsystem(species, p).dt
    if value is None and name == "until":
        value = _USUAL_STEPS * number_of(species, "time_step", p)
    value = _called(species, name, p) if callable(value) else value
    least = -100 if name == "base_temperature" else 0
    if not (isinstance(value, numbers.Real) and least < float(value) < 1e300):
        raise InputError(f"The species' {name} is {value!r}. Give a number above {least}.")
    return float(value)


def _lsystem(species: Species, p: Any) -> LSystem:
    model = _called(species, "model", p) if callable(species.model) else species.model
    if not isinstance(model, LSystem):
        raise InputError(f"The species' model gave {reprlib.repr(model)}. Return the LSystem.")
    return model


def _called(species: Species, name: str, *arguments: Any) -> Any:
    """A fault in one of its functions is reported as one in a rule is, by its line."""
    function = getattr(species, name)
    try:
        return function(*arguments)
    except (LightCanopyError, MemoryError):
        raise
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)[1:]
        own = [frame for frame in frames if frame.filename == frames[0].filename]
        where = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
        raise InputError(f"The species' {name}{where}: {type(error).__name__}: {error}") from error


def _as_struct(parameters: Any) -> type[msgspec.Struct]:
    if isinstance(parameters, type) and issubclass(parameters, msgspec.Struct):
        return parameters
    if not isinstance(parameters, Mapping):
        raise InputError("parameters must be their defaults by name, or a msgspec.Struct class.")
    fields = []
    for name, default in parameters.items():
        if not str(name).isidentifier():
            raise InputError(f"A parameter is named {name!r}. Use letters, digits and _.")
        kind: Any = type(default)
        if isinstance(default, list | tuple):
            kind, default = tuple[float, ...], tuple(default)
        elif isinstance(default, numbers.Real) and kind is not bool:
            # A default of 30 is as likely an angle as a count, and a fit must be able to move it.
            kind = int | float if isinstance(default, int) else float
            default = default if isinstance(default, int) else float(default)
        elif kind not in (bool, str):
            raise InputError(
                f"The parameter {name} is {reprlib.repr(default)}. Give a number, a list of "
                "numbers, a flag or a name; or else a msgspec.Struct class as parameters."
            )
        fields.append((name, kind, default))
    return msgspec.defstruct("Parameters", fields, frozen=True, kw_only=True)


def _as_optics(leaf: Any) -> StepMaterial | None:
    """From a `Material` too, whose class a model cannot import."""
    if leaf is None:
        return None
    if not all(hasattr(leaf, name) for name in StepMaterial.__struct_fields__):
        raise InputError(f"leaf is {reprlib.repr(leaf)}. Give a Material.")
    shares: dict[str, Any] = {}
    for name in ("reflectance", "transmittance"):
        shares[name] = share = getattr(leaf, name)
        if isinstance(share, Sequence):
            raise InputError(
                f"The leaf's {name} is a list, but a run chooses the bands. Give one number, or "
                "values by name: {'par': 0.1, 'red': 0.07, 'far_red': 0.42}."
            )
        # Either of these stands for the other, which other plants or a scene may have as a band.
        if isinstance(share, Mapping) and (par := share.get("par", share.get("blue"))) is not None:
            shares[name] = {"blue": par, "par": par, **share}
    return StepMaterial(**shares, transmission=leaf.transmission, back=_as_optics(leaf.back))


def _as_colour(rgb: Any, organ: str) -> tuple[float, ...]:
    try:
        if len(colour := tuple(map(float, rgb))) == 3 and all(0 <= each <= 1 for each in colour):
            return colour
    except (TypeError, ValueError):
        pass
    raise InputError(f"The colour of {organ} is {rgb!r}. Give red, green and blue from 0 to 1.")
