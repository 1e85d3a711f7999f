"""The result of growing plants."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np
import pandas as pd

from lightcanopy.charts import notebook
from lightcanopy.io.meshes.glb import Node, write_glb
from lightcanopy.runs.frames import Frame, frames_of
from lightcanopy.runs.storage import description, folder
from lightcanopy.runs.storage.description import Colour, Description
from lightcanopy.runs.storage.shapes import Shape, write_shapes
from lightcanopy.runs.storage.surroundings import Surroundings
from lightcanopy.scene.mesh import Mesh, checked_geometry
from lightcanopy.util.reading import as_path

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lightcanopy.viewer.pictures import Part

FORMAT = 1
CHECKPOINT = "checkpoint.npz"
_GREEN = (0.3, 0.55, 0.25)
_WIDEST_NODE, _MOST_NODES_ACROSS = 64, 100  # metres, over which a node is good to 2 micrometres


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run:
    """The result of `grow`. With `geometry=False`, `axes`, `phytomers` and `mesh` are None."""

    settings: dict[str, Any]
    """The content of run.toml: every argument and parameter, and the versions."""
    steps: pd.DataFrame
    """A table with a row for each step, and in a mixture for each species."""
    axes: pd.DataFrame | None
    """A table with a row for each axis."""
    phytomers: pd.DataFrame | None
    """A table with a row for each phytomer that was ever formed."""
    mesh: Mesh | None
    """The plants at the end."""
    _shapes: Mapping[float, Shape] = field(default_factory=dict)
    _described: Description | None = None
    _surroundings: Surroundings | None = None
    _write_checkpoint: Callable[[Path], object] | None = None

    @property
    def time_unit(self) -> str:
        """The name of the unit of the run's times, such as "days" or "phyllochrons"."""
        return self._description.time_unit

    @property
    def labels(self) -> dict[str, str]:
        """The main columns of `steps`, and their titles."""
        own = [member.labels for member in self._description.members]
        every = {column: label for labels in own for column, label in labels.items()}
        shared_first = sorted(every, key=lambda column: -sum(column in labels for labels in own))
        return {column: every[column] for column in shared_first if column in self.steps}

    @cached_property
    def frames(self) -> tuple[Frame, ...]:
        """The plants at several times, of which the last is the end."""
        if self.mesh is None:
            return ()
        meshes = {time: shape.mesh() for time, shape in self._shapes.items()}
        meshes[self._end] = self.mesh
        return frames_of(meshes, self._description, self._surroundings, self._mixed)

    def summary(self) -> str:
        """Describe the plants at the end of the run, in a few lines of text."""
        lines = [self._heading()]
        for member in self._description.members:
            rows = self.steps[self.steps["species"] == member.name] if self._mixed else self.steps
            if self._mixed:
                lines.append(member.name)
            lines += [
                f"  {label:32}{value:>10,.{0 if value >= 100 or value % 1 == 0 else 2}f}"
                for column, label in member.labels.items()
                if column in rows and np.isfinite(value := rows[column].iloc[-1])
            ]
        if self._description.unfinished:
            lines.append("It is unfinished. `lightcanopy grow FOLDER --resume` goes on with it.")
        return "\n".join(lines)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a run folder. An earlier run there is replaced only with `overwrite`."""
        with folder.writing(as_path(path), overwrite=overwrite) as draft:
            write_files(self, draft)

    def plot(self, column: str | None = None, *, ax: "Axes | None" = None) -> Any:
        """Draw one column of `steps` on a panel, or the main ones on an array of panels."""
        from lightcanopy.charts.time_series import plot_run

        return plot_run(self.steps, self.labels, self.time_unit, column, ax)

    def _repr_html_(self) -> str:
        steps, labels, mixed = self.steps, self.labels, "species" in self.steps
        last = steps.groupby("species", sort=False).tail(1) if mixed else steps.tail(1)
        names = last["species"] if mixed else ["At the end"]
        values = last[list(labels)].to_numpy(float)
        columns = {"": np.array(list(labels.values())), **dict(zip(names, values, strict=True))}
        note = "plot() draws the steps, and lightcanopy.view(run) shows the plants."
        return notebook.table(self._heading(), columns, note, rows=len(labels))

    def __repr__(self) -> str:
        return f"<Run of {self._heading()}>"

    @property
    def _mixed(self) -> bool:
        return not isinstance(self.settings["species"], str)

    @property
    def _end(self) -> float:
        return float(self.steps["time"].iloc[-1])

    @cached_property
    def _description(self) -> Description:
        if self._described is not None:
            return self._described
        from lightcanopy.runs.describing import describe_old

        return describe_old(self.settings, [*self._shapes, self._end])

    @property
    def _colours(self) -> dict[str, Colour]:
        """By the labels of the mesh."""
        return {
            f"{member.name} {organ}" if self._mixed else organ: colour
            for member in self._description.members
            for organ, colour in member.colours.items()
        }

    def _heading(self) -> str:
        given, members = self.settings, self._description.members
        sky = "the server's lights"
        if "lights" in given:
            sky = "its own lights"
        elif "par" in given:
            sky = f"PAR {given['par']:g} and R/FR {given['r_fr']:g}"
        elif "weather" in given:
            sky = f"{given['weather']['source']} from {self.steps['date'].iloc[0]}"
        if "light_changes" in given:
            sky += " at first"
        sown = " and ".join(f"{member.plants:,} {member.name}" for member in members)
        plants = "plants" if sum(member.plants for member in members) > 1 else "plant"
        field = f" of an endless field of {given['density']:g} a m²" if given.get("endless") else ""
        if given.get("row_spacing"):
            field += f", in rows {given['row_spacing']:g} m apart,"
        if "cutting" in given:
            field += f" cut to {given['cutting']['height']:g} m,"
        return (
            f"{sown} {plants}{field} after {self.steps['time'].iloc[-1]:g} {self.time_unit}, "
            f"under {sky}, with {given['light']} light"
        )


def write_files(
    run: Run, place: Path, *, with_pictures: bool = True, compressed: bool = True
) -> None:
    (place / "run.toml").write_bytes(msgspec.toml.encode(run.settings))
    (place / description.FILE).write_bytes(msgspec.toml.encode(run._description))
    if run._surroundings is not None:
        run._surroundings.write(place)
    if run._write_checkpoint is not None:
        run._write_checkpoint(place / CHECKPOINT)
    for name, table in {"steps": run.steps, "axes": run.axes, "phytomers": run.phytomers}.items():
        if table is not None:
            table.to_csv(place / f"{name}.csv", index=False, lineterminator="\n")
    parts = None
    if run.mesh is not None:
        parts = _parts_by_organ(run.mesh, run._colours)
        with (place / "plant.glb").open("wb") as file:
            write_glb([node for name, part in parts.items() for node in _nodes(name, part)], file)
    if run._shapes:
        write_shapes(run._shapes, place / "frames.npz", compressed=compressed)
    if with_pictures:
        from lightcanopy.viewer import pictures

        pictures.time_course(run.steps, run.labels, run.time_unit, place / "time_course.png")
        if parts is not None:
            tile, north = run._description.tile, run._description.north
            pictures.side_and_top(list(parts.values()), place / "plant.png", tile, north)


def _parts_by_organ(mesh: Mesh, colours: Any) -> dict[str, "Part"]:
    """Vertices, faces and colour of each kind of organ that is there."""
    vertices, faces, _ = checked_geometry(mesh)
    parts = {}
    others = dict.fromkeys(() if mesh.organ is None else pd.unique(mesh.organ), _GREEN)
    for name, colour in (colours | others | colours).items():
        if len(own := faces[mesh.organ == name]):
            parts[name] = *_used(vertices, own), colour
    return parts


def _used(vertices: Any, faces: Any) -> tuple[Any, Any]:
    used = np.zeros(len(vertices), bool)
    used[faces] = True
    return vertices[used], (np.cumsum(used) - 1)[faces]


def _nodes(name: str, part: "Part") -> Iterator[Node]:
    """One, unless the plants stand too far apart for single precision."""
    vertices, faces, colour = part
    paint = {"baseColorFactor": [*(channel**2.2 for channel in colour), 1], "metallicFactor": 0}
    material = {"name": name, "pbrMetallicRoughness": paint}
    places = vertices[:, :2] - vertices[:, :2].min(axis=0)
    cell = places[faces[:, 0]] // max(_WIDEST_NODE, places.max() / _MOST_NODES_ACROSS)
    if not cell.any():
        yield Node(name, vertices, faces, material)
        return
    for own in pd.Series(0, range(len(faces))).groupby([*cell.T]).indices.values():
        used, corners = np.unique(faces[own], return_inverse=True)
        yield Node(name, vertices[used], corners.reshape(-1, 3), material)
