"""Values that depend on the band: one number, a sequence in band order, or a mapping by name."""

import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError
from lightcanopy.spectra.par import band_index
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats

ByBand: TypeAlias = float | Sequence[float] | NDArray[Any] | Mapping[str, float]

DEFAULT_BANDS = ("blue", "red", "far_red")

_OTHER_COLUMNS = ("id", "x", "y", "z", "r_fr")


def as_band_names(value: object) -> tuple[str, ...]:
    if isinstance(value, str):
        value = [value]
    unordered = isinstance(value, set | frozenset)
    names = tuple(value) if isinstance(value, Iterable) and not unordered else ()
    if not names or not all(isinstance(name, str) and name for name in names):
        raise InputError(
            f"bands is {reprlib.repr(value)}. Give a list of names, such as {DEFAULT_BANDS}."
        )
    for index, name in enumerate(names):
        if name in names[:index]:
            raise InputError(f"bands has {name!r} twice. Give each band its own name.")
        if name in _OTHER_COLUMNS or name.endswith("_stderr"):
            raise InputError(f"bands has {name!r}, which names a column of the results. Rename it.")
    return tuple(map(str, names))


class BandValues:
    """A checked `ByBand`, which is put in order once the scene's bands are known."""

    def __init__(self, value: object, name: str, most: float, cure: str) -> None:
        self.name = name
        self.bands: tuple[str, ...] | None = None
        if hasattr(value, "to_dict") and all(isinstance(key, str) for key in value.to_dict()):
            value = value.to_dict()  # a pandas Series labelled by band must not be read by position
        if isinstance(value, Mapping):
            self.bands = tuple(value)
            numbers = [checks.as_number(value[band], f"{name}[{band!r}]") for band in self.bands]
            for band, number in zip(self.bands, numbers, strict=True):
                checks.require_range(np.array(number), f"{name}[{band!r}]", 0, most, cure)
            value = numbers
        self.values = checks.as_floats(value, name)
        if self.values.ndim > 1 or self.values.size == 0:
            raise InputError(
                f"{name} is {reprlib.repr(value)}. Give one number, a list with one for each "
                "band, or a mapping by band name."
            )
        checks.require_range(self.values, name, 0, most, cure)

    def as_given(self) -> float | tuple[float, ...] | dict[str, float]:
        if self.bands is not None:
            return dict(zip(self.bands, self.values.tolist(), strict=True))
        return tuple(self.values.tolist()) if self.values.ndim else float(self.values)

    def resolve(self, bands: Sequence[str]) -> Floats:
        """One value for each of `bands`."""
        if self.bands is not None:
            places = [band_index(self.bands, band) for band in bands]
            if missing := [band for band, at in zip(bands, places, strict=True) if at is None]:
                raise InputError(
                    f"{self.name} has no value for the band {missing[0]!r}, only for "
                    f"{', '.join(map(repr, self.bands))}. Give it one, or change the scene's bands."
                )
            return self.values[np.array(places, np.int64)]
        if self.values.ndim and len(self.values) != len(bands):
            raise InputError(
                f"{self.name} has {len(self.values)} values, {reprlib.repr(self.as_given())}, "
                f"but the scene has {len(bands)} bands: {', '.join(bands)}. Give one value for "
                "each band, or a single number for all."
            )
        return np.full(len(bands), self.values)


def as_fractions(value: object, name: str) -> BandValues:
    return BandValues(value, name, 1, "Give a fraction from 0 to 1, not a percentage.")
