"""The scene that the models' plants stand in, and the light that each model gets there."""

import copy
import hashlib
import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from lightcanopy.bridge.messages import Absorbed, Hello, Light
from lightcanopy.bridge.server.plants import Plants
from lightcanopy.engine.backends import choose_backend
from lightcanopy.engine.tracing.rounds import MAX_SEED
from lightcanopy.queries.absorption.job import MAX_TOTAL_RAYS
from lightcanopy.queries.absorption.query import absorb
from lightcanopy.queries.sensing import MAX_RAYS, sense
from lightcanopy.scene.layout import Ints
from lightcanopy.scene.lights import Lights, total_irradiance
from lightcanopy.scene.material import Material, face_optics
from lightcanopy.scene.mesh import Mesh, checked_geometry
from lightcanopy.scene.scene import Part, Scene
from lightcanopy.scene.sensors import Sensors
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats

if TYPE_CHECKING:
    import pandas as pd

_LINES = 2  # of sight: a run has many steps, whose errors average out, so each is kept cheap
_USUAL_TILES = 10  # plants that spread over more are tried alone before they are let in


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How a model's light is traced. The canopy has defaults, which `Hello` may replace."""

    rays: int = 20
    total_rays: int | None = None
    seed: int = 0
    fixed: bool = False

    def checked(self) -> "Settings":
        checks.require_type(self.fixed, bool, "fixed", "Give True or False.")
        total = self.total_rays
        if total is not None:
            total = checks.as_whole_number(total, "total_rays", 1, MAX_TOTAL_RAYS)
        rays = checks.as_whole_number(self.rays, "rays", 1, MAX_RAYS)
        seed = checks.as_whole_number(self.seed, "seed", 0, MAX_SEED)
        return replace(self, rays=rays, total_rays=total, seed=seed)

    def after(self, hello: Hello) -> "Settings":
        given = {name: value for name in vars(self) if (value := getattr(hello, name)) is not None}
        return replace(self, **given).checked()


@dataclass(frozen=True, kw_only=True)
class LightRequest:
    """What a model asks in one step."""

    time: float
    plants: Plants
    sensors: Sensors
    absorb: bool
    settings: Settings

    @property
    def seed(self) -> int:
        packed = struct.pack("<Qd", self.settings.seed, self.time + 0.0)  # -0.0 + 0.0 is 0.0
        return int.from_bytes(hashlib.sha256(packed).digest()[:8], "little")


class SharedScene:
    """The surroundings, and the defaults for every model. The arguments are those of `Canopy`."""

    def __init__(
        self,
        lights: Lights,
        *,
        scene: Scene,
        material: Material | None,
        settings: Settings,
        backend: str,
    ) -> None:
        checks.require_type(scene, Scene, "scene", "Make a Scene() and add() your meshes to it.")
        self._scene = copy.copy(scene)
        self._surroundings = len(scene.parts)
        if material is not None:
            Part(Mesh([], []), material, scene.bands)
        total_irradiance(lights, scene.bands)
        choose_backend(backend)
        self.bands = scene.bands
        self.lights = copy.copy(lights)
        self.no_plants = Plants(bands=scene.bands, default_material=material)
        self.settings = settings.checked()
        self._backend = backend

    def require_room_for(self, plants: Plants) -> None:
        """Refuse plants that are too large for the tile now, while it is clear whose they are."""
        if (tile := self._scene.tile) is None or not plants.surfaces:
            return
        spans = [np.ptp(checked_geometry(each.mesh)[0]) for each in plants.surfaces]
        if max(spans) > _USUAL_TILES * min(tile[2] - tile[0], tile[3] - tile[1]):
            alone = Scene(bands=self.bands, ground=None, tile=tile)
            _add(alone, plants)
            sense(alone, Sensors([]), self.lights, backend=self._backend, progress=False)

    def answer(
        self, stands: Sequence[Plants], lights: Lights, requests: dict[int, LightRequest]
    ) -> dict[int, Light]:
        """Put up all of `stands`, and answer the request of each of those that has one."""
        self.clear()
        parts = [_add(self._scene, plants) for plants in stands]
        tables: dict[object, pd.DataFrame] = {}
        answers = {}
        for index, request in requests.items():
            absorbed = None
            if request.absorb and (request.settings.fixed or not parts[index]):
                absorbed = _unshaded(request.plants, total_irradiance(lights, self.bands))
            elif request.absorb:
                # Models that agree on these share one trace.
                key = request.seed, request.settings.total_rays
                if key not in tables:
                    tables[key] = self._absorbed_by_all(stands, lights, request)
                absorbed = _own_rows(tables[key], parts[index], request.plants)
            value, stderr = self._sensed(lights, request)
            answers[index] = Light(time=request.time, value=value, stderr=stderr, absorbed=absorbed)
        return answers

    def clear(self) -> None:
        for part in self._scene.parts[self._surroundings :]:
            self._scene.remove(part)

    def _sensed(self, lights: Lights, request: LightRequest) -> tuple[Floats, Floats]:
        if request.settings.fixed or len(request.sensors) == 0:
            value = np.tile(total_irradiance(lights, self.bands), (len(request.sensors), 1))
            return value, np.zeros_like(value)
        light = sense(
            self._scene,
            request.sensors,
            lights,
            rays=request.settings.rays,
            lines=_LINES,
            seed=request.seed,
            backend=self._backend,
            progress=False,
        )
        return light.value, light.stderr

    def _absorbed_by_all(
        self, stands: Sequence[Plants], lights: Lights, request: LightRequest
    ) -> "pd.DataFrame":
        for plants in stands:
            for surface in plants.surfaces:
                surface.mesh.organ = plants.organs[0][surface.rows]
        return absorb(
            self._scene,
            lights,
            total_rays=request.settings.total_rays,
            seed=request.seed,
            backend=self._backend,
            progress=False,
        ).by("part", "organ")


def _add(scene: Scene, plants: Plants) -> range:
    """Put the plants in the scene, and give the numbers of their parts."""
    first = len(scene.parts)
    for surface in plants.surfaces:
        # Added empty, because a seedling or a root system would be warned of as misplaced.
        part = scene.add(Mesh([], []), surface.material)
        part.mesh, part.at = surface.mesh, surface.at
    return range(first, len(scene.parts))


def _own_rows(table: "pd.DataFrame", parts: range, plants: Plants) -> Absorbed:
    part = table.index.get_level_values("part")
    own = table[(part >= parts.start) & (part < parts.stop)]
    columns = [
        own[[pattern.format(band) for band in plants.bands]].to_numpy()
        for pattern in ("absorbed_{}", "absorbed_{}_stderr", "front_{}", "back_{}")
    ]
    organ = own.index.get_level_values("organ").to_numpy(np.int64)
    return _by_organ(plants, organ, own["area"].to_numpy(), *columns)


def _unshaded(plants: Plants, above: Floats) -> Absorbed:
    """As if every face lay level in the open, with its front up."""
    organ, _ = plants.organs
    area, kept = np.zeros(len(organ)), np.zeros((len(organ), len(above)))
    for surface in plants.surfaces:
        area[surface.rows] = surface.areas()
        kept[surface.rows] = np.maximum(1 - sum(face_optics(surface.material, plants.bands)), 0)
    none = np.zeros_like(kept)
    return _by_organ(plants, organ, area, kept * above, none, none + above, none)


def _by_organ(plants: Plants, organ: Ints, area: Floats, *means: Floats) -> Absorbed:
    """Join the rows of each organ, which has one for each of its materials."""
    labels = plants.organs[1]
    whole = np.bincount(organ, area, len(labels)).astype(float)
    share = (area / np.where(whole > 0, whole, 1)[organ])[:, None]

    def total(values: Floats) -> Floats:
        sums = np.zeros((len(labels), values.shape[1]))
        np.add.at(sums, organ, values)
        return sums

    value, stderr, front, back = (share * each for each in means)
    return Absorbed(
        organ=labels.copy(),
        area=whole,
        value=total(value),
        stderr=np.sqrt(total(stderr**2)),
        front=total(front),
        back=total(back),
    )
