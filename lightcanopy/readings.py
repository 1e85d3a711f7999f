"""What sensors read."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lightcanopy.checks import Floats
from lightcanopy.errors import InputError
from lightcanopy.par import par_index
from lightcanopy.sensors import Sensors
from lightcanopy.writers.results import save_result
from lightcanopy.writers.shapes import sensor_squares

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Readings:
    """The result of `sense`, in the order of the sensors and the unit of the lights."""

    value: Floats
    """(sensors, bands)."""
    stderr: Floats
    """(sensors, bands): the standard error of `value`. NaN with one ray, which cannot tell."""
    bands: tuple[str, ...]
    sensors: Sensors
    rays: int
    """For each sensor; with a target error, the most that any took."""
    seed: int
    backend: str
    _red_far_red_covariance: Floats = field(repr=False)

    @property
    def par(self) -> Floats:
        """The band named `par`, or else blue."""
        return self.value[:, par_band(self.bands)]

    @property
    def par_stderr(self) -> Floats:
        return self.stderr[:, par_band(self.bands)]

    @property
    def r_fr(self) -> Floats:
        """Red over far-red. NaN where no far-red arrived."""
        return red_over_far_red(self.value, self.bands)

    @property
    def r_fr_stderr(self) -> Floats:
        """To first order, allowing for the paths that the two bands share."""
        bands = _needed_ratio_bands(self.bands)
        red_error, far_red_error = self.stderr[:, bands].T
        ratio = self.r_fr
        variance = (
            red_error**2 - 2 * ratio * self._red_far_red_covariance + (ratio * far_red_error) ** 2
        )
        return _divide(np.sqrt(np.maximum(variance, 0)), self.value[:, bands[1]])

    def to_frame(self) -> "pd.DataFrame":
        """A row a sensor: `id,x,y,z`, the bands, `par`, `r_fr`, then a `*_stderr` for each."""
        import pandas as pd

        return pd.DataFrame(columns_of(self))

    def save(self, path: str | os.PathLike[str], *, colour: str | None = None) -> None:
        """Write the table as .csv or .parquet, or a coloured square a sensor as .ply or .glb.

        `colour` is the column that a mesh shows. The default is `par`, or else the first band.
        """
        save_result(
            path,
            colour,
            table=lambda: columns_of(self),
            drawing=lambda: (*sensor_squares(self.sensors), columns_of(self)),
            bands=self.bands,
        )

    def __repr__(self) -> str:
        return f"<Readings of {len(self.value):,} sensors in {', '.join(self.bands)}>"


def red_over_far_red(value: Floats, bands: tuple[str, ...]) -> Floats:
    red, far_red = _needed_ratio_bands(bands)
    return _divide(value[..., red], value[..., far_red])


def _needed_ratio_bands(bands: tuple[str, ...]) -> list[int]:
    if (found := ratio_bands(bands)) is None:
        raise _lacks(bands, "r_fr", "bands named 'red' and 'far_red'")
    return list(found)


def _lacks(bands: tuple[str, ...], quantity: str, need: str) -> InputError:
    return InputError(
        f"{quantity} needs {need}, but the scene has {', '.join(bands)}. "
        "Add what is missing to Scene(bands=...)."
    )


def par_band(bands: tuple[str, ...]) -> int:
    if (index := par_index(bands)) is None:
        raise _lacks(bands, "par", "a band named 'par' or 'blue'")
    return index


def ratio_bands(bands: tuple[str, ...]) -> tuple[int, int] | None:
    """Where red and far-red are among `bands`, if both are."""
    both = "red" in bands and "far_red" in bands
    return (bands.index("red"), bands.index("far_red")) if both else None


def columns_of(readings: Readings) -> dict[str, NDArray[Any]]:
    """The table of results, without `par` or `r_fr` if their bands were not traced."""
    values = dict(zip(readings.bands, readings.value.T, strict=True))
    errors = dict(zip(readings.bands, readings.stderr.T, strict=True))
    if "blue" in readings.bands:
        values["par"], errors["par"] = readings.par, readings.par_stderr
    if ratio_bands(readings.bands):
        values["r_fr"], errors["r_fr"] = readings.r_fr, readings.r_fr_stderr
    place = dict(zip("xyz", readings.sensors.position.T, strict=True))
    stderrs = {f"{name}_stderr": error for name, error in errors.items()}
    return {"id": readings.sensors.id, **place, **values, **stderrs}


def _divide(numerator: Floats, denominator: Floats) -> Floats:
    quotient = np.full(numerator.shape, np.nan)
    np.divide(numerator, denominator, out=quotient, where=denominator > 0)
    return quotient
