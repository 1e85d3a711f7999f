"""What sensors read."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lightcanopy.charts import notebook
from lightcanopy.charts.quantities import chosen_band
from lightcanopy.charts.text import counted
from lightcanopy.io.results import band_columns, save_result
from lightcanopy.queries.shapes import sensor_squares
from lightcanopy.scene.sensors import Sensors
from lightcanopy.spectra.signals import (
    divide,
    needed_ratio_bands,
    par_band,
    ratio_bands,
    red_over_far_red,
)
from lightcanopy.util.checks import Floats

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Readings:
    """The light that `sense` found, in the order of the sensors and the unit of the lights."""

    value: Floats
    """The light at each sensor, with shape (sensors, bands)."""
    stderr: Floats
    """The standard error of `value`, with the same shape. It is NaN if only one ray was traced."""
    bands: tuple[str, ...]
    """The names of the bands, in the order of the arrays' columns."""
    sensors: Sensors
    """The sensors that were read."""
    rays: int
    """The number of paths per sensor. With a target error, it is the most that any sensor took."""
    seed: int
    """The seed that picked the random numbers."""
    backend: str
    """The backend that traced the paths."""
    method: str = "paths"
    """The method that was used: "paths" or "bundles"."""
    _red_far_red_covariance: Floats = field(repr=False)

    @property
    def par(self) -> Floats:
        """The light at each sensor in the band named `par`, or else in blue."""
        return self.value[:, par_band(self.bands)]

    @property
    def par_stderr(self) -> Floats:
        """The standard error of `par`."""
        return self.stderr[:, par_band(self.bands)]

    @property
    def r_fr(self) -> Floats:
        """The ratio of red to far-red at each sensor. It is NaN where no far-red arrived."""
        return red_over_far_red(self.value, self.bands)

    @property
    def r_fr_stderr(self) -> Floats:
        """The standard error of `r_fr` to first order, allowing for the bands' shared paths."""
        bands = needed_ratio_bands(self.bands)
        red_error, far_red_error = self.stderr[:, bands].T
        ratio = self.r_fr
        variance = (
            red_error**2 - 2 * ratio * self._red_far_red_covariance + (ratio * far_red_error) ** 2
        )
        return divide(np.sqrt(np.maximum(variance, 0)), self.value[:, bands[1]])

    def to_frame(self) -> "pd.DataFrame":
        """Tabulate by sensor: `id,x,y,z`, the bands, `par`, `r_fr`, then a `*_stderr` for each."""
        import pandas as pd

        return pd.DataFrame(columns_of(self))

    def save(self, path: str | os.PathLike[str], *, colour: str | None = None) -> None:
        """Write the table as .csv or .parquet, or a coloured square per sensor as .ply or .glb.

        `colour` is the column that a mesh shows. The default is `par`, or else the first band.
        """
        save_result(
            path,
            colour,
            table=lambda: columns_of(self),
            drawing=lambda: (*sensor_squares(self.sensors), columns_of(self)),
            bands=self.bands,
        )

    def plot(
        self,
        quantity: str | None = None,
        *,
        kind: str = "auto",
        height: float | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw a band or "r_fr" as a "profile" with height or a "map". "auto" picks the `kind`.

        `height` picks one level of sensors for a map.
        """
        from lightcanopy.charts.sensors import plot_readings

        name, band = chosen_band(self.bands, quantity, ratio=bool(ratio_bands(self.bands)))
        if band is None:
            value, error = self.r_fr, self.r_fr_stderr
        else:
            value, error = self.value[:, band], self.stderr[:, band]
        return plot_readings(self.sensors, value, error, name, kind, height, ax)

    def _repr_html_(self) -> str:
        heading = f"Light at {counted(len(self.sensors), 'sensor')}, in the unit of the lights"
        note = f"{notebook.ERRORS} to_frame() has every row."
        return notebook.table(heading, columns_of(self), note)

    def __repr__(self) -> str:
        return f"<Readings of {len(self.value):,} sensors in {', '.join(self.bands)}>"


def columns_of(readings: Readings) -> dict[str, NDArray[Any]]:
    """The table of results, without `par` or `r_fr` if their bands were not traced."""
    bands = band_columns(readings.bands)
    values = {name: readings.value[:, index] for name, index in bands.items()}
    errors = {name: readings.stderr[:, index] for name, index in bands.items()}
    if ratio_bands(readings.bands):
        values["r_fr"], errors["r_fr"] = readings.r_fr, readings.r_fr_stderr
    place = dict(zip("xyz", readings.sensors.position.T, strict=True))
    stderrs = {f"{name}_stderr": error for name, error in errors.items()}
    return {"id": readings.sensors.id, **place, **values, **stderrs}
