"""A run's plants at one time, as a scene that can be lit again."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lightcanopy.bridge.conversions import lights_of, material_of
from lightcanopy.errors import InputError, diverted_warnings
from lightcanopy.runs.storage.description import FILE, Description
from lightcanopy.runs.storage.surroundings import Surroundings
from lightcanopy.scene.lights import Sky, Sun
from lightcanopy.scene.material import CLOVER_LEAF
from lightcanopy.scene.mesh import Mesh
from lightcanopy.scene.scene import Scene


@dataclass(frozen=True, eq=False, kw_only=True)
class Frame:
    """One time of a `Run`: a scene with a part for each species, then any surroundings."""

    time: float
    """The time, in the run's `time_unit`."""
    scene: Scene
    lights: list[Sun | Sky]
    """The lights of that time."""


def frames_of(
    meshes: Mapping[float, Mesh], about: Description, around: Surroundings | None, mixed: bool
) -> tuple[Frame, ...]:
    lights = {frame.time: lights_of(frame.lights, about.bands) for frame in about.frames}
    if meshes.keys() - lights.keys():
        raise InputError(f"The run's {FILE} is of other times than its tables. Copy it again.")
    empty = Scene(bands=about.bands) if around is None else around.scene()
    frames = []
    with diverted_warnings():  # a seedling would be warned of as too small
        for time, mesh in meshes.items():
            scene = Scene(bands=about.bands, ground=empty.ground, tile=about.tile)
            for member in about.members:
                leaf = CLOVER_LEAF if member.leaf is None else material_of(member.leaf)
                scene.add(_of_member(mesh, member.name) if mixed else mesh, leaf)
            for part in empty.parts:
                scene.add(part.mesh, part.material, at=part.at)
            frames.append(Frame(time=time, scene=scene, lights=lights[time]))
    return tuple(frames)


def _of_member(mesh: Mesh, name: str) -> Mesh:
    if mesh.organ is None:
        return mesh
    rows = np.char.startswith(mesh.organ.astype(str), f"{name} ")
    used, faces = np.unique(mesh.faces[rows], return_inverse=True)
    return Mesh(mesh.vertices[used], faces.reshape(-1, 3), organ=mesh.organ[rows])
