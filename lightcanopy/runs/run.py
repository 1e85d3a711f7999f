"""The result of growing plants."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np
import pandas as pd

from lightcanopy.mesh import Mesh, checked_geometry
from lightcanopy.runs import folder
from lightcanopy.runs.catalogue import SPECIES

if TYPE_CHECKING:
    from lightcanopy.pictures import Part

FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run:
    """What `grow` gives. `axes`, `phytomers` and `mesh` are None with `geometry=False`."""

    settings: dict[str, Any]
    """The content of run.toml: every argument and parameter, and the versions."""
    steps: pd.DataFrame
    axes: pd.DataFrame | None
    phytomers: pd.DataFrame | None
    mesh: Mesh | None
    """The plants at the end."""

    def summary(self) -> str:
        """A few lines about the plants at the end."""
        given, last = self.settings, self.steps.iloc[-1]
        species = SPECIES[given["species"]]
        sky = "the server's lights"
        if "par" in given:
            sky = f"PAR {given['par']:g} and R/FR {given['r_fr']:g}"
        heading = (
            f"{given['plants']:,} {given['species']} plant{'s' * (given['plants'] > 1)} after "
            f"{last['time']:g} {species.time_unit}, under {sky}, with {given['light']} light"
        )
        figures = {label: last[column] for column, label in species.labels.items()}
        lines = [
            f"  {label:32}{value:>10,.{0 if value >= 100 or value % 1 == 0 else 2}f}"
            for label, value in figures.items()
            if np.isfinite(value)
        ]
        return "\n".join([heading, *lines])

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a run folder. An earlier run there is replaced only with `overwrite`."""
        from lightcanopy import pictures

        species = SPECIES[self.settings["species"]]
        with folder.writing(Path(path), overwrite=overwrite) as draft:
            (draft / "run.toml").write_bytes(msgspec.toml.encode(self.settings))
            tables = {"steps": self.steps, "axes": self.axes, "phytomers": self.phytomers}
            for name, table in tables.items():
                if table is not None:
                    table.to_csv(draft / f"{name}.csv", index=False, lineterminator="\n")
            time_label = f"Time, {species.time_unit}"
            pictures.time_course(self.steps, species.labels, time_label, draft / "time_course.png")
            if self.mesh is not None:
                parts = _parts_by_organ(self.mesh, species.colours)
                _write_glb(parts, draft / "plant.glb")
                pictures.side_and_top(list(parts.values()), draft / "plant.png")

    def __repr__(self) -> str:
        return f"<Run of {self.summary().splitlines()[0]}>"


def _parts_by_organ(mesh: Mesh, colours: Any) -> dict[str, "Part"]:
    """Vertices, faces and colour of each kind of organ that is there."""
    vertices, faces, _ = checked_geometry(mesh)
    parts = {}
    for name, colour in colours.items():
        if len(own := faces[mesh.organ == name]):
            used = np.zeros(len(vertices), bool)
            used[own] = True
            parts[name] = vertices[used], (np.cumsum(used) - 1)[own], colour
    return parts


def _write_glb(parts: dict[str, "Part"], path: Path) -> None:
    import trimesh
    from trimesh.exchange.gltf import export_glb
    from trimesh.visual.material import PBRMaterial

    scene = trimesh.Scene()
    for name, (vertices, faces, colour) in parts.items():
        linear = [channel**2.2 for channel in colour]
        paint = PBRMaterial(name, baseColorFactor=[*linear, 1], metallicFactor=0, doubleSided=True)
        y_up = vertices[:, [0, 2, 1]] * (1, 1, -1)
        visual = trimesh.visual.TextureVisuals(material=paint)
        organ = trimesh.Trimesh(y_up, faces, visual=visual, process=False)
        scene.add_geometry(organ, node_name=name, geom_name=name)
    path.write_bytes(export_glb(scene))
