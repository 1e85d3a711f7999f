"""Modules: the letters of an L-system, and their parameters."""

import inspect
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, TypeAlias
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError, suggest

Column: TypeAlias = NDArray[Any]

Successor: TypeAlias = Any
"""A module, or a tuple of them in which a list is a branch. `()` is nothing."""

_TYPES = {"float": np.float64, "int": np.int64, "bool": np.bool_}

LIGHT = ("blue", "red", "far_red", "par", "r_fr")

DECLARED: "WeakValueDictionary[tuple[str, str], type[Module]]" = WeakValueDictionary()
"""The latest kind of each Python module and name, by which a saved stand finds its kinds."""


class ModelError(InputError):
    """A mistake in a model. The message names the rule."""


@dataclass(frozen=True)
class Field:
    label: str
    dtype: type
    default: Any
    """None if there is none."""

    @cached_property
    def checked_default(self) -> Column:
        if self.default is None:
            raise ModelError(f"{self.label} has no default, and was not given.")
        if np.ndim(self.default):
            raise ModelError(f"{self.label} has the default {self.default!r}. Give one number.")
        return self.check(self.default, 1)

    def check(self, value: object, count: int) -> Column:
        """`value` as one number, or one for each of `count` modules, of this field's type."""
        if isinstance(value, (int, float)) and self.dtype is np.float64 and abs(value) < 1e300:
            return np.array(value, np.float64)  # most parameters, for a tenth of the time
        array = np.asarray(value)
        if array.dtype.kind not in "biuf":
            raise ModelError(f"{self.label} must be a number or an array, not {value!r}.")
        if array.ndim and array.shape != (count,):
            raise ModelError(
                f"{self.label} has shape {array.shape}, but the rule runs on {count} modules. "
                "Give one number, or one for each module."
            )
        converted: Column = array.astype(self.dtype, copy=False)
        if self.dtype is np.float64 and (self.default is None or math.isfinite(self.default)):
            fine = np.isfinite(converted)
            cure = "Look for a division by zero, or for a sensor that has not been read yet."
        elif self.dtype is not np.float64 and converted is not array:
            fine, cure = converted == array, f"It is declared {np.dtype(self.dtype).name}."
        else:
            return converted
        if not all_true(fine):
            raise ModelError(f"{self.label} is {array[~fine].flat[0]}. {cure}")
        return converted


def all_true(flags: Column) -> bool:
    """`flags.all()`, whose fixed cost is several times as high."""
    return bool(np.count_nonzero(flags) == flags.size)


class Module:
    """A kind of module is a subclass, whose annotations are its parameters.

        class Apex(Module):
            age: float = 0
            order: int = 0

    Parameters are `float`, `int` or `bool`. They are given by name, or by position with a
    subclass's new ones first. A float may be NaN or infinite only if its default is.
    """

    _fields: ClassVar[dict[str, Field]] = {}
    _reserved: ClassVar[tuple[str, ...]] = ("but", "key", "plant", "random", "time")
    _own_come_first: ClassVar[bool] = True

    def __init_subclass__(cls) -> None:
        DECLARED[cls.__module__, cls.__qualname__] = cls
        inherited: dict[str, Field] = {}
        for base in cls.__bases__:
            inherited |= getattr(base, "_fields", {})
        types = {name: field.dtype for name, field in inherited.items()}
        reserved = {name for base in cls.__mro__[1:] for name in vars(base).get("_reserved", ())}
        own = {}
        for name, annotation in inspect.get_annotations(cls).items():
            if "ClassVar" in str(annotation):
                continue
            label, dtype = (
                f"{cls.__name__}.{name}",
                _TYPES.get(str(getattr(annotation, "__name__", annotation))),
            )
            if dtype is None:
                raise ModelError(f"{label} must be a float, an int or a bool.")
            # An inherited parameter may get a new default, but must not be mistaken for a new one.
            clashes = name in types and (types[name] is not dtype or name not in vars(cls))
            if clashes or name in reserved or name.startswith("_"):
                raise ModelError(f"{label}: that name is taken. Choose another.")
            if name not in types:
                own[name] = dtype
        cls._fields = {
            name: Field(f"{cls.__name__}.{name}", dtype, getattr(cls, name, None))
            for name, dtype in (own | types if cls._own_come_first else types | own).items()
        }

    def __init__(self, *values: Any, **named: Any) -> None:
        kind = type(self)
        if len(values) > len(self._fields):
            raise ModelError(
                f"{kind.__name__} has {len(self._fields)} parameters "
                f"({', '.join(self._fields)}), but was given {len(values)}."
            )
        self._given = dict(zip(self._fields, map(snapshot, values), strict=False))
        for name, value in named.items():
            field_of(kind, name)
            if name in self._given:
                raise ModelError(f"{kind.__name__}.{name} is given both by position and by name.")
            self._given[name] = snapshot(value)

    def _columns(self, count: int) -> dict[str, Column]:
        """Every parameter, checked for a rule that runs on `count` modules."""
        given = self._given
        return {
            name: field.check(given[name], count) if name in given else field.checked_default
            for name, field in self._fields.items()
        }


def snapshot(value: Any) -> Any:
    """`value` as it is now, whatever the rule does to its array afterwards."""
    return value.copy() if isinstance(value, np.ndarray) else value


def field_of(kind: type[Module], name: str) -> Field:
    if name not in kind._fields:
        known = suggest(name, kind._fields) if kind._fields else "It has none."
        raise ModelError(f"{kind.__name__} has no parameter {name!r}. {known}")
    return kind._fields[name]


def require_kind(kind: object, role: str) -> None:
    if not (isinstance(kind, type) and issubclass(kind, Module)):
        raise ModelError(f"{role} must be a subclass of Module, not {kind!r}.")


class Cut(Module):
    """A module that, in a successor, removes all that follows it in its branch."""


class Located(Module):
    """A module that is told where it is, in metres, at the end of every step.

    That is where its drawing names it, or else where its drawing ends.
    """

    _reserved: ClassVar[tuple[str, ...]] = ("x", "y", "z")
    x: float = math.nan
    y: float = math.nan
    z: float = math.nan


class Sensor(Located):
    """A module that receives light, looking along the turtle's heading: ?E in Gautier et al.

    It keeps its last reading, which is NaN before the first. A subclass receives any other band
    that it has a float parameter for.
    """

    _reserved = ("fresh", *LIGHT)
    exponent: float = 1
    area: float = 2e-6
    fresh: bool = False
    """Whether it was read at the end of the last step."""
    blue: float = math.nan
    red: float = math.nan
    far_red: float = math.nan
    par: float = math.nan
    r_fr: float = math.nan
    """The ratio of red to far-red. It is 0 in the dark."""


class Absorber(Module):
    """A module that is told the light that its drawing absorbs, as a mean per m² of one side.

    It keeps its last values, which are NaN before the first, and 0 while it draws nothing. A
    subclass receives any band that it has a float parameter for, such as `absorbed_red`.
    """

    _reserved: ClassVar[tuple[str, ...]] = ("drawn_area", "absorbed_par")
    drawn_area: float = math.nan
    """The area of one side of its drawing, in m²."""
    absorbed_par: float = math.nan


LIT = Sensor, Absorber
"""The kinds that need a light."""
