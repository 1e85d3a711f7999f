"""Light at every hour and on every day."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from lightcanopy.charts import notebook
from lightcanopy.charts.quantities import band_places, band_title, chosen_band
from lightcanopy.charts.text import PHOTONS, counted
from lightcanopy.errors import InputError
from lightcanopy.io.results import Drawing, band_columns, save_result
from lightcanopy.queries.seasons.responses import Responses
from lightcanopy.queries.shapes import SceneRecord, sensor_squares
from lightcanopy.scene.grouping import Columns, Grouping
from lightcanopy.scene.sensors import Sensors
from lightcanopy.spectra.signals import par_band, ratio_bands, red_over_far_red
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats
from lightcanopy.weather.clock import dates_of
from lightcanopy.weather.weather import Weather
from lightcanopy_kernels.runtime.arrays import Float32s
from lightcanopy_kernels.runtime.threads import chunks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_VALUES = 1 << 22  # of a result, worked out at a time
_MOST_DAYS_BY_HOUR = 7  # in a chart

Receivers = Sensors | tuple[SceneRecord, Grouping]


class Sources(NamedTuple):
    """The light of each of some periods, laid out as `Responses` are."""

    sky: Floats
    """(periods, 2 * patches)."""
    sun: csr_array
    """(periods, suns)."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Season:
    """The result of `sense_season` or `absorb_season`. Arrays are worked out when first used.

    Arrays of light have shape (intervals or days, sensors or groups, bands).
    """

    weather: Weather
    """The weather that was followed."""
    bands: tuple[str, ...]
    """The names of the bands, in the order of the arrays' last axis."""
    sun_step: float
    """The size in degrees of the bins in which the sun's positions were merged, or 0 for none."""
    sun_shift: float
    """The furthest that those bins moved any hour's sun, in degrees."""
    method: str = "paths"
    """The method that was used: "paths" or "bundles"."""
    seed: int
    """The seed that picked the random numbers."""
    backend: str
    """The backend that traced the paths."""
    _labels: Columns
    _receivers: Receivers
    _spectrum: Floats
    _hours: Sources
    _responses: Responses

    @property
    def time(self) -> pd.DatetimeIndex:
        """The start of each of the weather's intervals."""
        return self.weather.time

    @property
    def labels(self) -> pd.DataFrame:
        """A row for each sensor (`id,x,y,z`) or group (its keys, and its `area` in m²)."""
        return pd.DataFrame(self._labels)

    @cached_property
    def value(self) -> Floats:
        """The mean light over each interval, in µmol/m²/s with the default spectrum."""
        return self._light(self._hours)

    @cached_property
    def stderr(self) -> Floats:
        """The standard error of `value`."""
        return self._error(self._hours)

    @property
    def par(self) -> Floats:
        """The part of `value` for the band named `par`, or else for blue."""
        return self.value[..., par_band(self.bands)]

    @property
    def r_fr(self) -> Floats:
        """The ratio of red to far-red in each interval. It is NaN in the dark."""
        return red_over_far_red(self.value, self.bands)

    @cached_property
    def days(self) -> pd.DatetimeIndex:
        """The date of each day, on the site's clock."""
        return pd.DatetimeIndex(np.unique(dates_of(self.time)), name="date")

    @cached_property
    def hours(self) -> Floats:
        """How many hours of each day the weather covers. `daily` holds only those."""
        return np.asarray(self._daily_sum.sum(axis=1) * 1e6 / 3600).round(6)

    @cached_property
    def daily(self) -> Floats:
        """Each day's integral of `value` divided by a million: mol/m² with the default spectrum."""
        return self._light(self._days)

    @cached_property
    def daily_stderr(self) -> Floats:
        """The standard error of `daily`."""
        return self._error(self._days)

    @property
    def daily_par(self) -> Floats:
        """The daily light integral, which is `daily` in the band named `par`, or else in blue."""
        return self.daily[..., par_band(self.bands)]

    def to_frame(self, *, daily: bool = False) -> pd.DataFrame:
        """Tabulate the light of each sensor or group in each interval, or with `daily` each day."""
        return pd.DataFrame(columns_of(self, daily=daily))

    def save(
        self, path: str | os.PathLike[str], *, daily: bool = False, colour: str | None = None
    ) -> None:
        """Write the table of `to_frame` as .csv or .parquet, or a mesh as .ply or .glb.

        A mesh shows the total of all days. `colour` is a band or "r_fr"; the default is `par`, or
        else the first band.
        """
        save_result(
            path,
            colour,
            table=lambda: columns_of(self, daily=daily),
            drawing=self._drawing,
            bands=self.bands,
        )

    def plot(
        self, quantity: str | None = None, *, daily: bool | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw a band or "r_fr" through time. By default, more than a week is drawn by the day."""
        from lightcanopy.charts.seasons import Curves, plot_season

        name, band = chosen_band(self.bands, quantity, ratio=bool(ratio_bands(self.bands)))
        daily = len(self.days) > _MOST_DAYS_BY_HOUR if daily is None else daily
        checks.require_type(daily, bool, "daily", "Give True or False.")
        light, weather = self.daily if daily else self.value, self.weather
        in_open = weather.direct + weather.diffuse
        in_open = (self._daily_sum @ in_open if daily else in_open)[:, None] * self._spectrum
        absorbed, label = "area" in self._labels, band_title(name)
        if band is None:
            value, in_open = (red_over_far_red(each, self.bands) for each in (light, in_open))
            error, label = np.zeros_like(value), f"{label} of absorbed light" if absorbed else label
        else:
            value, in_open = light[..., band], in_open[:, band]
            error = (self.daily_stderr if daily else self.stderr)[..., band]
            unit = "mol/m²/day" if daily else PHOTONS
            unit = unit if self._spectrum[band] == 1 else f"{unit} of PAR times the spectrum"
            label = f"Absorbed {label}, {unit}" if absorbed else f"{label}, {unit}"
        seconds = np.full(len(value), 86_400.0) if daily else weather.seconds
        time = self.days if daily else self.time + pd.to_timedelta(seconds / 2, "s")
        return plot_season(Curves(time, seconds, value, error, in_open), self.labels, label, ax)

    def _repr_html_(self) -> str:
        (sky, sun), count = self._days, max(len(self.days), 1)
        mean = Sources(sky.sum(axis=0)[None] / count, csr_array(sun.sum(axis=0)[None] / count))
        value, error = self._light(mean)[0], self._error(mean)[0]
        columns = dict(self._labels)
        for name, band in band_places(self.bands).items():
            columns |= {f"daily_{name}": value[:, band], f"daily_{name}_stderr": error[:, band]}
        first, last = (f"{day:%Y-%m-%d}" for day in self.days[[0, -1]])
        heading = f"Mean daily light of {counted(len(self.days), 'day')}, {first} to {last}"
        note = f"In mol/m² with the default spectrum. {notebook.ERRORS}"
        return notebook.table(heading, columns, note)

    def __repr__(self) -> str:
        _, receivers, *_ = self._responses.sky.shape
        return f"<Season of {len(self.days):,} days, {receivers:,} places, {', '.join(self.bands)}>"

    def _drawing(self) -> Drawing:
        total = self.daily.sum(axis=0)
        columns = {name: total[:, index] for name, index in band_columns(self.bands).items()}
        if ratio_bands(self.bands):
            columns["r_fr"] = red_over_far_red(total, self.bands)
        if isinstance(self._receivers, Sensors):
            return *sensor_squares(self._receivers), columns
        scene, grouping = self._receivers
        corners = scene.corners()
        return corners, grouping.of(np.arange(len(corners))), columns

    @cached_property
    def _daily_sum(self) -> csr_array:
        _, day = np.unique(dates_of(self.time), return_inverse=True)
        return csr_array((self.weather.seconds / 1e6, (day, np.arange(len(day)))))

    @cached_property
    def _days(self) -> Sources:
        return Sources(self._daily_sum @ self._hours.sky, self._daily_sum @ self._hours.sun)

    def _light(self, sources: Sources) -> Floats:
        mean = self._responses.sky.mean(axis=0, keepdims=True)
        return self._apply(sources.sky, mean, sources.sun, self._responses.sun, 1) * self._spectrum

    def _error(self, sources: Sources) -> Floats:
        sky, batches = self._responses.sky, len(self._responses.sky)
        scale = 1 / np.sqrt(batches * (batches - 1)) if batches > 1 else np.nan
        deviations = (sky - sky.mean(axis=0)) * np.float32(scale)
        sun = sources.sun.power(2)
        variance = self._apply(sources.sky, deviations, sun, self._responses.sun_variance, 2)
        return np.asarray(np.sqrt(variance, out=variance) * self._spectrum)

    @staticmethod
    def _apply(
        sky: Floats, to_sky: Float32s, sun: csr_array, to_sun: Float32s, power: int
    ) -> Floats:
        """The sun's part, plus that of the sky to a power, summed over the batches of `to_sky`."""
        receivers, bands = to_sky.shape[1:3]
        result = np.zeros((len(sky), receivers * bands))
        lit = np.flatnonzero(sky.any(axis=1))
        to_sky = to_sky.reshape(len(to_sky), receivers * bands, sky.shape[1])
        to_sun = to_sun.reshape(len(to_sun), receivers * bands)
        for piece in chunks(len(lit), max(1, _MOST_VALUES // max(receivers * bands, 1))):
            rows = lit[piece]
            total, light = sun[rows].astype(np.float32) @ to_sun, sky[rows].astype(np.float32)
            for batch in to_sky:
                total += (light @ batch.T) ** power
            result[rows] = total
        return result.reshape(len(sky), receivers, bands)


def columns_of(season: Season, *, daily: bool) -> Columns:
    value, stderr = (season.daily, season.daily_stderr) if daily else (season.value, season.stderr)
    periods, receivers, bands = value.shape
    value, stderr = value.reshape(-1, bands), stderr.reshape(-1, bands)
    when: dict[str, Any] = (
        {"date": season.days, "hours": season.hours} if daily else {"time": season.time}
    )
    names = band_columns(season.bands)
    if taken := names.keys() & {*when, *season._labels}:
        raise InputError(f"The band {min(taken)!r} has the name of another column. Rename it.")
    ratio = {"r_fr": red_over_far_red(value, season.bands)} if ratio_bands(season.bands) else {}
    return {
        **{name: column.repeat(receivers) for name, column in when.items()},
        **{name: np.tile(column, periods) for name, column in season._labels.items()},
        **{name: value[:, index] for name, index in names.items()},
        **ratio,
        **{f"{name}_stderr": stderr[:, index] for name, index in names.items()},
    }
