"""The scene that a run's plants stand in, as arrays that its folder can keep."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec
import xxhash

from lightcanopy.bridge.conversions import material_of, step_material
from lightcanopy.bridge.messages import StepMaterial
from lightcanopy.errors import InputError, diverted_warnings
from lightcanopy.io.scene_file.contents import SceneFile
from lightcanopy.runs.storage.arrays import Arrays, read_arrays, under, write_arrays
from lightcanopy.scene.lights import Sky, Sun
from lightcanopy.scene.mesh import Mesh, checked_geometry
from lightcanopy.scene.scene import Scene
from lightcanopy.util import checks
from lightcanopy.util.reading import as_path

FILE = "scene.npz"


@dataclass(frozen=True, eq=False)
class Surroundings:
    header: dict[str, Any]
    arrays: Arrays

    @classmethod
    def of(cls, scene: Scene) -> "Surroundings":
        arrays: dict[str, Any] = {}
        materials = []
        for number, part in enumerate(scene.parts):
            vertices, faces, _ = checked_geometry(part.mesh)
            organ = None if part.mesh.organ is None else part.mesh.organ.astype(str)
            own: dict[str, Any] = {
                "vertices": vertices,
                "faces": faces,
                "organ": organ,
                "at": part.at,
            }
            arrays |= {f"{number}.{k}": each.copy() for k, each in own.items() if each is not None}
            materials.append(
                [msgspec.to_builtins(step_material(part.material)), part.material.name]
            )
        header = {"bands": scene.bands, "ground": scene.ground, "tile": scene.tile}
        return cls(json.loads(json.dumps(header | {"materials": materials})), arrays)

    @cached_property
    def table(self) -> dict[str, str]:
        """What stands for it in run.toml."""
        digest = xxhash.xxh3_64(json.dumps(self.header).encode())
        for name, array in self.arrays.items():
            digest.update(name.encode() + array.tobytes())
        return {"file": FILE, "digest": digest.hexdigest()}

    def scene(self) -> Scene:
        scene = Scene(**{name: self.header[name] for name in ("bands", "ground", "tile")})
        with diverted_warnings():  # they were given when the user made it
            for number, (optics, name) in enumerate(self.header["materials"]):
                own = under(f"{number}.", self.arrays)
                mesh = Mesh(own["vertices"], own["faces"], organ=own.get("organ"))
                material = material_of(msgspec.convert(optics, StepMaterial), name)
                scene.add(mesh, material, at=own.get("at"))
        return scene

    def write(self, folder: Path) -> None:
        write_arrays(folder / FILE, self.header, self.arrays)


def as_surroundings(scene: Any) -> tuple[Surroundings, list[Sun | Sky]]:
    """From what `grow` takes as its scene. Also gives any lights of a scene file."""
    if isinstance(scene, Mapping) and scene.keys() == {"file", "digest"}:
        found = Surroundings(*read_arrays(as_path(scene["file"])))
        if found.table["digest"] != scene["digest"]:
            raise InputError(f"{scene['file']} is the scene of another run. Give this run's own.")
        return found, []
    if isinstance(scene, str | os.PathLike):
        from lightcanopy.io.scene_file.whole import read_scene

        scene = read_scene(scene)
    if isinstance(scene, SceneFile):
        return Surroundings.of(scene.scene), scene.lights
    if not isinstance(scene, Surroundings):
        checks.require_type(scene, Scene, "scene", "Give one, or the name of a scene file.")
        scene = Surroundings.of(scene)
    return scene, []


def in_folder(settings: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The settings of a run.toml, with the whole path of any scene that is kept beside it."""
    if isinstance(scene := settings.get("scene"), Mapping):
        return {**settings, "scene": {**scene, "file": str(folder / FILE)}}
    return dict(settings)
