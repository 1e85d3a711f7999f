"""A scene at one time, with the light on all that is drawn of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lightcanopy.charts.quantities import Quantity
from lightcanopy.charts.text import plain
from lightcanopy.engine.packing.lights import pack_lights
from lightcanopy.errors import diverted_warnings
from lightcanopy.queries import measuring
from lightcanopy.queries.measuring import Estimates
from lightcanopy.queries.sensing import sense
from lightcanopy.scene.grouping import Groups
from lightcanopy.scene.layout import UNLABELLED, Ints, Layout
from lightcanopy.scene.lights import Lights
from lightcanopy.scene.mesh import triangle_areas
from lightcanopy.scene.placement import Tile
from lightcanopy.scene.scene import Scene
from lightcanopy.scene.sensors import Sensors
from lightcanopy.util.checks import Floats
from lightcanopy.viewer.display_mesh import DisplayMesh

_GROUND_POINTS = 64  # along each side
_GROUND_RAYS = 36
_VISIBLE_NOISE = 0.05
_RAYS, _MOST_RAYS = 1 << 21, 1024  # for the triangles of all snapshots, and for one triangle
_SENSOR_RAYS, _RANGE_OF_SENSOR_RAYS = 1 << 18, (32, 10_000)


class Ground(NamedTuple):
    """The share of the open light on a grid of cells, which repeats with a tile."""

    share: Floats
    """(y, x)."""
    extent: Tile
    repeats: bool

    def grey(self, x: Floats, y: Floats) -> Floats:
        """From 0 to 1, for drawing."""
        from scipy.ndimage import gaussian_filter, map_coordinates

        xmin, ymin, xmax, ymax = self.extent
        places = np.array([(y - ymin) / (ymax - ymin), (x - xmin) / (xmax - xmin)])
        mode = "grid-wrap" if self.repeats else "nearest"
        smooth = gaussian_filter(np.minimum(self.share, 1), 1, mode=mode)
        share = map_coordinates(smooth, places * len(smooth) - 0.5, order=1, mode=mode)
        return np.asarray(0.56 + 0.39 * share)


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    time: float | None
    corners: Floats
    names: dict[str, Ints]
    """Each triangle's `part`, `instance` and `face`, and its `organ` as a place in `organs`."""
    organs: list[str]
    light: Estimates
    sensor_light: Estimates
    ground: Ground | None
    notes: list[str]


@dataclass(frozen=True, kw_only=True)
class Survey:
    """How every snapshot of a view is traced."""

    quantities: Mapping[str, Quantity]
    sensors: Sensors
    plot: Tile
    """The ground to draw, where there is no tile."""
    rays: int | None
    triangles: int
    """In all the snapshots."""
    seed: int
    backend: str

    def snapshot(
        self,
        time: float | None,
        scene: Scene,
        lights: Lights,
        layout: Layout,
        shown: DisplayMesh,
        advance: Callable[[float], None],
    ) -> Snapshot:
        emitters, irradiance = pack_lights(lights, scene.bands)
        plant = layout.plants_of(shown.row)
        batches = measuring.in_scene(
            scene,
            layout,
            shown.real,
            shown.row,
            self._rays_for(shown.drawn),
            emitters,
            backend=self.backend,
            seed=self.seed,
            keep=measuring.fractions(self.quantities, scene.bands, irradiance),
            advance=advance,
        )
        groups = Groups(layout, ("organ",))
        used, organ = np.unique(groups.of(shown.row), return_inverse=True)
        labels = groups.labels()["organ"][used]
        each = np.clip(_SENSOR_RAYS // max(len(self.sensors), 1), *_RANGE_OF_SENSOR_RAYS)
        readings = sense(
            scene,
            self.sensors,
            lights,
            rays=max(self.rays or 0, int(each)),
            seed=self.seed,
            backend=self.backend,
            progress=False,
        )
        light = measuring.estimates(self.quantities, batches)
        return Snapshot(
            time=time,
            corners=shown.drawn,
            names={
                "part": layout.part[plant],
                "instance": layout.instance[plant],
                "face": shown.row - layout.first_row[plant],
                "organ": organ,
            },
            organs=["" if label == UNLABELLED else label for label in map(plain, labels)],
            light=light,
            sensor_light=measuring.at_sensors(self.quantities, readings),
            ground=None if scene.ground is None else self._ground(scene, lights, irradiance),
            notes=[*self._about(irradiance, light, shown.drawn), *shown.notes],
        )

    def _about(self, irradiance: Floats, light: Estimates, corners: Floats) -> list[str]:
        key, (_, band, name) = next(q for q in self.quantities.items() if q[1].kind != "ratio")
        value, error = (triangle_areas(corners) @ each for each in light[key])
        notes = [f"On open ground, {name} is {irradiance[band]:.4g}."]
        if error > _VISIBLE_NOISE * value:
            notes.append(f"A triangle's error is about {error / value:.0%}; more rays lower it.")
        return notes

    def _rays_for(self, corners: Floats) -> Floats:
        """Unless a number was given, rays go where noise would show: to the large triangles."""
        if self.rays is not None:
            return np.full(len(corners), float(self.rays))
        area, share = triangle_areas(corners), len(corners) / max(self.triangles, 1)
        return np.minimum(_RAYS * share * area / (area.sum() or 1), _MOST_RAYS)

    def _ground(self, scene: Scene, lights: Lights, irradiance: Floats) -> Ground:
        xmin, ymin, xmax, ymax = extent = scene.tile or self.plot
        steps = (np.arange(_GROUND_POINTS) + 0.5) / _GROUND_POINTS
        x, y = np.meshgrid(xmin + steps * (xmax - xmin), ymin + steps * (ymax - ymin))
        cell = min(xmax - xmin, ymax - ymin) / _GROUND_POINTS
        grid = Sensors(np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)]), area=cell**2)
        with diverted_warnings():  # these sensors are not the user's
            light = sense(
                scene, grid, lights, rays=_GROUND_RAYS, backend=self.backend, progress=False
            )
        band = next(iter(self.quantities.values())).band
        share = light.value[:, band] / (irradiance[band] or 1)
        return Ground(share.reshape(x.shape), extent, scene.tile is not None)
