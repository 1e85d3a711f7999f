"""What surfaces absorb."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from lightcanopy.charts import notebook
from lightcanopy.charts.quantities import band_places, chosen_band
from lightcanopy.charts.text import counted
from lightcanopy.engine.tracing.totals import Totals
from lightcanopy.errors import InputError
from lightcanopy.io.results import Drawing, band_columns, save_result
from lightcanopy.queries.absorption.balance import Balance
from lightcanopy.queries.absorption.job import Job
from lightcanopy.queries.absorption.profile import profile_of
from lightcanopy.queries.shapes import SceneRecord
from lightcanopy.scene.grouping import Columns, Grouping, as_keys, group, listed
from lightcanopy.scene.layout import Ints, Layout
from lightcanopy.spectra.signals import par_band
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_TRIANGLES = ("triangle",)


class Source(NamedTuple):
    """Gives totals for any grouping: from those by triangle, or else by tracing the job again."""

    layout: Layout
    known: dict[tuple[str, ...], Totals]
    job: Job | None

    def totals(self, keys: tuple[str, ...], grouping: Grouping) -> Totals:
        if keys not in self.known:
            if self.job is None:
                return self.known[_TRIANGLES].regrouped(grouping)
            self.known[keys] = self.job.here().run(grouping, grouping).totals
        return self.known[keys]


class _Means(NamedTuple):
    area: Floats
    rays: Ints
    front: Floats
    back: Floats
    absorbed: Floats
    stderr: Floats


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Absorption:
    """The light on every triangle, from `absorb`, per m² of one side and in the lights' unit.

    Rows are in the order of the calls to `Scene.add`, then of the instances, then of the faces.
    """

    bands: tuple[str, ...]
    """The names of the bands, in the order of the arrays' columns."""
    total_rays: int
    """The number of paths that were traced in the whole scene."""
    method: str
    """The method that was used: "bundles", "surfaces", "lights" or "both"."""
    seed: int
    """The seed that picked the random numbers."""
    backend: str
    """The backend that traced the paths."""
    _irradiance: Floats
    _balance: Balance | None
    _source: Source
    _scene: SceneRecord

    @property
    def area(self) -> Floats:
        """The area of one side of each triangle, in m²."""
        return self._rows.area

    @property
    def front(self) -> Floats:
        """The light that falls on the front of each triangle, with shape (triangles, bands)."""
        return self._rows.front

    @property
    def back(self) -> Floats:
        """The light that falls on the back of each triangle, with shape (triangles, bands)."""
        return self._rows.back

    @property
    def absorbed(self) -> Floats:
        """The light absorbed from both sides together, with shape (triangles, bands)."""
        return self._rows.absorbed

    @property
    def stderr(self) -> Floats:
        """The standard error of `absorbed`. A triangle with no ray has the light in the open."""
        return self._rows.stderr

    @property
    def rays(self) -> Ints:
        """For each triangle, how many paths left or met it, and about how many lines of bundles."""
        return self._rows.rays

    @property
    def par(self) -> Floats:
        """The light that each triangle absorbs in the band named `par`, or else in blue."""
        return self.absorbed[:, par_band(self.bands)]

    @property
    def par_stderr(self) -> Floats:
        """The standard error of `par`."""
        return self.stderr[:, par_band(self.bands)]

    @property
    def balance(self) -> Balance:
        """The shares of a tile's light that the canopy and the ground absorb, and that escape."""
        if self._balance is None:
            raise InputError(
                "A balance needs a tile, for without one the incoming light is endless. Give "
                "Scene(tile=...), or take the totals from by('part')."
            )
        return self._balance

    def by(self, *keys: str | Sequence[str]) -> "pd.DataFrame":
        """Tabulate the light by "organ", "plant", "instance", "part", "material", or several.

        The keys are the index. `absorbed_*`, `front_*` and `back_*` are means per m², and
        `total_*` is what the whole group absorbs.
        """
        import pandas as pd

        checked = as_keys([key for each in keys for key in listed(each)], "by")
        frame = pd.DataFrame(columns_of(self, checked))
        return frame if checked == _TRIANGLES else frame.set_index(list(checked))

    def to_frame(self) -> "pd.DataFrame":
        """Tabulate by triangle: `part`, `instance`, `face`, `organ`, then the columns of `by`."""
        return self.by("triangle")

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        by: str | Sequence[str] = "triangle",
        colour: str | None = None,
    ) -> None:
        """Write the table of `by` as .csv or .parquet, or the coloured scene as .ply or .glb.

        `colour` is the column that a mesh shows, or a band for what is absorbed in it. The default
        is `par`, or else the first band. Each triangle shows the value of its group.
        """
        keys = as_keys(by, "by")

        def drawing() -> Drawing:
            corners = self._scene.corners()
            rows = group(self._source.layout, keys).of(np.arange(len(corners)))
            return corners, rows, columns_of(self, keys)

        save_result(
            path, colour, table=lambda: columns_of(self, keys), drawing=drawing, bands=self.bands
        )

    def plot(
        self, band: str | None = None, *, layers: int = 15, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw the absorbed light against height, as a mean over the area in each layer."""
        from lightcanopy.charts.absorption import plot_profile

        name, index = chosen_band(self.bands, band, name="band")
        count = checks.as_whole_number(layers, "layers", 1, 1000)
        layout, known, job = self._source
        light = known[_TRIANGLES] if job is None else job
        edges, area, share, error = profile_of(
            light, layout, self._scene, cast("int", index), count
        )
        in_open = self._irradiance[index]
        return plot_profile(edges, area, share * in_open, error * in_open, name, ax)

    def _repr_html_(self) -> str:
        """Tabulate by organ, or a huge scene by what was traced, so that nothing is traced."""
        layout, known, job = self._source
        keys = ("organ",) if job is None else next(iter(known))
        columns = {
            name: column
            for name, column in columns_of(self, keys).items()
            if name in (*keys, "area") or name.startswith("absorbed_")
        }
        note = f"Light is in the unit of the lights, and area in m². {notebook.ERRORS}"
        if (balance := self._balance) is not None:
            name, band = next(iter(band_places(self.bands).items()))
            canopy = notebook.with_error(balance.canopy[band], balance.canopy_stderr[band])
            note += f" The canopy absorbs {canopy} of the incoming {name}."
        return notebook.table(
            f"Light absorbed by {counted(layout.rows, 'triangle')}", columns, note
        )

    def __repr__(self) -> str:
        return f"<Absorption by {self._source.layout.rows:,} triangles in {', '.join(self.bands)}>"

    @cached_property
    def _rows(self) -> _Means:
        return self._means(_TRIANGLES, group(self._source.layout, _TRIANGLES))

    def _means(self, keys: tuple[str, ...], grouping: Grouping) -> _Means:
        totals, area = (
            self._source.totals(keys, grouping),
            grouping.total(self._source.layout.areas),
        )
        scale = self._irradiance / np.where(area > 0, area, np.inf)[:, None]
        front, back, absorbed, _ = totals.sums.transpose(1, 0, 2)
        stderr, rays = np.sqrt(totals.variance()) * scale, totals.rays
        stderr[(rays == 0) & (area > 0)] = self._irradiance
        # Where bundles have few hits, their control variate can take an estimate below zero.
        front, back, absorbed = (np.maximum(each * scale, 0) for each in (front, back, absorbed))
        return _Means(area, rays, front, back, absorbed, stderr)


def columns_of(result: Absorption, keys: tuple[str, ...]) -> Columns:
    """The table of results for some checked keys."""
    grouping = group(result._source.layout, keys)
    means = result._rows if keys == _TRIANGLES else result._means(keys, grouping)
    bands = band_columns(result.bands)
    area = means.area[:, None]
    columns = grouping.labels()
    if keys == _TRIANGLES and (file_faces := result._scene.file_faces()) is not None:
        columns["file_face"] = file_faces
    columns["area"] = means.area
    for pattern, values in {
        "absorbed_{}": means.absorbed,
        "total_{}": means.absorbed * area,
        "front_{}": means.front,
        "back_{}": means.back,
        "absorbed_{}_stderr": means.stderr,
        "total_{}_stderr": means.stderr * area,
    }.items():
        columns |= {pattern.format(name): values[:, index] for name, index in bands.items()}
    return columns | {"rays": means.rays}
