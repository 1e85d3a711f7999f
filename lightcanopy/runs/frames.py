"""A run's plants at one time, as a scene that can be lit again."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from lightcanopy.errors import diverted_warnings
from lightcanopy.io.scene_file.lights import make_light
from lightcanopy.io.scene_file.tables import given
from lightcanopy.runs.setup.management import ROUNDING
from lightcanopy.runs.setup.plan import Plan, make_plan
from lightcanopy.scene.lights import Sky, Sun, daylight
from lightcanopy.scene.material import CLOVER_LEAF, Material
from lightcanopy.scene.mesh import Mesh
from lightcanopy.scene.scene import Scene


@dataclass(frozen=True, eq=False, kw_only=True)
class Frame:
    """One time of a `Run`: a scene of its plants, ground and any tile, and that time's lights."""

    time: float
    """The time, in the run's `time_unit`."""
    scene: Scene
    lights: list[Sun | Sky]


def frames_of(settings: Mapping[str, Any], meshes: Mapping[float, Mesh]) -> tuple[Frame, ...]:
    options = {k: v for k, v in settings.items() if k not in ("format", "version", "species")}
    with diverted_warnings():  # a seedling would be warned of as too small
        plan = make_plan(settings["species"], options)
        return tuple(
            Frame(time=time, scene=_scene(plan, mesh), lights=_lights(plan, time))
            for time, mesh in meshes.items()
        )


def _scene(plan: Plan, mesh: Mesh) -> Scene:
    scene = Scene(bands=plan.bands, tile=plan.layout.tile)
    for index, member in enumerate(plan.members):
        leaf, own = plan.leaf(index), mesh
        if plan.mixed and mesh.organ is not None:
            rows = np.char.startswith(mesh.organ.astype(str), f"{member.name} ")
            used, faces = np.unique(mesh.faces[rows], return_inverse=True)
            own = Mesh(mesh.vertices[used], faces.reshape(-1, 3), organ=mesh.organ[rows])
        scene.add(own, CLOVER_LEAF if leaf is None else Material(**given(leaf)))
    return scene


def _lights(plan: Plan, time: float) -> list[Sun | Sky]:
    """Those of the latest step. A server's are not known, so daylight stands in."""
    steps = [int(np.searchsorted(each.time, time + ROUNDING)) - 1 for each in plan.calendars]
    times = [each.time[k] if k >= 0 else -1 for each, k in zip(plan.calendars, steps, strict=True)]
    member = int(np.argmax(times))
    if (sent := plan.lights(member, max(steps[member], 0))) is None:
        return [Sky(daylight())]
    return [make_light(msgspec.to_builtins(light), plan.bands, Path()) for light in sent]
