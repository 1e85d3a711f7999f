"""Trace a scene or a run for viewing."""

import os
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import Colormap
from numpy.typing import ArrayLike

from lightcanopy.charts.quantities import every_quantity, offered
from lightcanopy.charts.text import OWN_UNIT, PHOTONS, plain
from lightcanopy.engine.backends import choose_backend
from lightcanopy.engine.tracing.rounds import MAX_SEED
from lightcanopy.errors import InputError
from lightcanopy.io.scene_file.contents import SceneFile
from lightcanopy.scene.layout import Layout
from lightcanopy.scene.lights import Lights, Sky, daylight
from lightcanopy.scene.mesh import Mesh
from lightcanopy.scene.placement import Tile, as_tile
from lightcanopy.scene.scene import Scene
from lightcanopy.scene.sensors import Sensors
from lightcanopy.spectra.bands import DEFAULT_BANDS
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats
from lightcanopy.util.progress import progress_of
from lightcanopy.util.reading import naming
from lightcanopy.viewer.colouring import (
    OWN,
    Colouring,
    as_own_values,
    as_style,
    by_class,
    own_colouring,
    with_values,
)
from lightcanopy.viewer.content import Content, TimeSeries, wrapped
from lightcanopy.viewer.display_mesh import display_mesh_of, inside
from lightcanopy.viewer.saving import destination
from lightcanopy.viewer.snapshots import Snapshot, Survey
from lightcanopy.viewer.view import View, as_dpi, nearest_frame

_TRIANGLES = 200_000
_FRAMES_WORTH = 2  # all the frames of a run may have this many times the triangles of one
_MOST_SENSORS = 20_000
_SERVED = "A server's own lights and other plants were not saved with the run, and are not here."


@runtime_checkable
class Grown(Protocol):
    """What is needed of a `Run`, which stands above this package."""

    @property
    def settings(self) -> Mapping[str, Any]: ...
    @property
    def steps(self) -> pd.DataFrame: ...
    @property
    def labels(self) -> Mapping[str, str]: ...
    @property
    def time_unit(self) -> str: ...
    @property
    def frames(self) -> Sequence[Any]: ...


class Growing(Protocol):
    """A `Simulation`."""

    def result(self) -> Grown: ...


class Standing(Protocol):
    """An L-system's `Stand`."""

    def draw(self) -> Any: ...


class _Frame(NamedTuple):
    time: float | None
    scene: Scene
    lights: Lights


def view(
    subject: Scene | SceneFile | Mesh | Grown | Growing | Standing,
    lights: Lights | None = None,
    *,
    sensors: Sensors | None = None,
    out: str | os.PathLike[str] | None = None,
    colour: str | ArrayLike | None = None,
    limits: tuple[float, float] | None = None,
    colormap: str | Colormap | None = None,
    legend: str | None = None,
    dpi: float | None = None,
    wrap: bool = True,
    time: float | None = None,
    region: ArrayLike | None = None,
    max_triangles: int = _TRIANGLES,
    rays: int | None = None,
    title: str | None = None,
    light_unit: str | None = None,
    seed: int = 0,
    backend: str = "auto",
    progress: bool = True,
) -> View:
    """Show a canopy coloured by its light, as a page that works offline or as a picture.

    The light is always traced in the whole scene, however little of it is drawn.

    Args:
        subject: A Scene, a Mesh, what `read_scene` gives, a Run, a Simulation or a Stand.
        lights: The lights. The default is those of the file or the run, or a sky of `daylight()`.
        sensors: The sensors to read and show, in place of the file's.
        out: A file to write at once, as `View.save` does.
        colour: What to show first: "r_fr", or "absorbed_" or "incident_" and a band's name;
            "organ" or "species"; or a value for each triangle, which in a run is each face of its
            `mesh`. The default is "absorbed_par".
        limits: The values at the two ends of that colour scale. The default suits the values.
        colormap: A matplotlib colour map for it, or the name of one.
        legend: The words beside it.
        dpi: The dots an inch of a picture in `out`.
        wrap: Whether what hangs over one side of a tile is drawn coming in at the other.
        time: A time in a run. Only the frame that is nearest to it is shown.
        region: The rectangle (xmin, ymin, xmax, ymax), in metres, of the only part to draw.
        max_triangles: The most to draw at once. A larger scene is simplified, as the view notes.
        rays: The paths per triangle drawn, in sixteens. The default is 16 to 1024, by its area.
        title: The heading.
        light_unit: The unit of the lights, for the legend.
        seed: Picks the random numbers.
        backend: "cpu", "cuda", "embree", or "auto" for a GPU if one is there and would gain.
        progress: Whether long work reports its progress on standard error.
    """
    path = None if out is None else destination(out, "out")
    style, dpi = as_style(limits, colormap, legend), as_dpi(dpi)
    subject = _as_still(subject)
    if isinstance(subject, SceneFile):
        lights = (subject.lights or None) if lights is None else lights
        sensors = subject.sensors if sensors is None else sensors
        subject = subject.scene
    frames, time_series = _frames(subject, lights)
    is_own = not (colour is None or isinstance(colour, str))
    if is_own and (time is not None or not frames):
        raise InputError("Values of your own are for a run's mesh, at its end. Leave out time.")
    frames = frames[-1:] if is_own else frames
    if time is not None:
        frames = [frames[nearest_frame([frame.time for frame in frames], time)]]
    most = checks.as_whole_number(max_triangles, "max_triangles", 1, 20_000_000)
    if rays is not None:
        rays = checks.as_whole_number(rays, "rays", 1, 1_000_000)
    seed, backend = checks.as_whole_number(seed, "seed", 0, MAX_SEED), choose_backend(backend)
    with naming("region"):
        window = None if region is None else as_tile(region)
    last = frames[-1].scene if frames else Scene()
    bands, members = last.bands if frames else DEFAULT_BANDS, _members(subject)
    if isinstance(colour, str):
        checks.as_choice(
            colour, "colour", [*every_quantity(bands), "organ", *["species"] * bool(members)]
        )
    first = OWN if is_own else colour
    if first in ("organ", "species") and style.keys() - {"legend"}:
        raise InputError(f"limits and colormap are for numbers, not for {first}. Leave them out.")
    quantities = offered(bands, first if first in every_quantity(bands) else None)
    sensors, notes = _shown_sensors(sensors, window, seed)
    if light_unit is None:
        light_unit = PHOTONS if lights is None or _is_daylight(lights) else ""
    if isinstance(subject, Grown) and "connect" in subject.settings and not lights:
        notes.append(_SERVED)
    if "blue" in last.bands and "par" not in last.bands:
        notes.append("Blue stands in for PAR.")

    layouts = [Layout(frame.scene) for frame in frames]
    most = _most_in_a_frame([layout.rows for layout in layouts], most)
    displayed = [
        display_mesh_of(frame.scene, layout, window, most, seed)
        for frame, layout in zip(frames, layouts, strict=True)
    ]
    if wrap and window is None and (tile := last.tile) is not None:
        displayed = [shown._replace(drawn=wrapped(shown.drawn, tile)) for shown in displayed]
    values = _own_values(colour, subject, members, layouts[-1].rows) if is_own else None
    drawn = sum(len(shown.row) for shown in displayed)
    if not drawn and not len(sensors) and (window or time_series is None):
        raise InputError(
            "The region holds nothing to draw. Give its corners in metres, around some plants."
            if window
            else "The scene is empty, so there is nothing to draw. Add a mesh, or give sensors."
        )
    points = [
        sensors.position,
        *(shown.drawn.reshape(-1, 3) for shown in displayed),
    ]
    box, plot = _bounds(np.concatenate(points), last, whole=window is None)
    survey = Survey(
        quantities=quantities,
        sensors=sensors,
        plot=plot,
        rays=rays,
        triangles=drawn,
        seed=seed,
        backend=backend,
    )
    with progress_of("Tracing", drawn, progress) as advance:
        snapshots = [
            survey.snapshot(*frame, layout, shown, advance)
            for frame, layout, shown in zip(frames, layouts, displayed, strict=True)
        ]
    unit = plain(light_unit) or OWN_UNIT
    colourings = {
        key: Colouring(q.title, q.title + f", {unit}" * (q.kind != "ratio"), colormaps[q.palette])
        for key, q in quantities.items()
    }
    # The leaves of two species are too alike in their own colours.
    natural = getattr(subject, "_colours", {}) if len(members) == 1 else {}
    snapshots = _with_classes(snapshots, colourings, members, natural)
    if values is not None:
        colourings[OWN] = own_colouring(values, legend or getattr(colour, "name", None))
        snapshots = [with_values(snapshots[0], OWN, values[displayed[0].row])]
    key = str(first or next(iter(colourings)))
    content = Content(
        title=plain(_title(subject) if title is None else title),
        snapshots=snapshots,
        quantities=quantities,
        colourings={key: colourings.pop(key)._replace(**style), **colourings},
        north=subject._description.north if hasattr(subject, "_description") else 0,
        light_unit=plain(light_unit),
        sensors=sensors,
        box=box,
        plot=plot,
        tile=last.tile,
        repeat=window is None,
        time_series=time_series,
        notes=notes,
    )
    result = View(_content=content)
    if path is not None:
        result.save(path, dpi=dpi)
    return result


def _frames(subject: object, lights: Lights | None) -> tuple[list[_Frame], TimeSeries | None]:
    if isinstance(subject, Mesh):
        mesh, subject = subject, Scene()
        subject.add(mesh)
    if isinstance(subject, Scene):
        return [_Frame(None, subject, Sky(daylight()) if lights is None else lights)], None
    if not isinstance(subject, Grown):
        raise InputError(
            f"view takes a Scene, a Mesh, a Run, a Simulation or a Stand, not "
            f"{reprlib.repr(subject)}. Open a file with read_mesh, read_scene or load_run. A "
            "result has its own plot()."
        )
    frames = [
        _Frame(float(frame.time), frame.scene, frame.lights if lights is None else lights)
        for frame in subject.frames
    ]
    return frames, TimeSeries(subject.steps, subject.labels, plain(subject.time_unit))


def _title(subject: object) -> str:
    names = _members(subject)
    return "Canopy" if not names else names[0].capitalize() if len(names) == 1 else "Mixed stand"


def _as_still(subject: Any) -> Any:
    """A simulation as its run, and a stand as its mesh. Both stand above this package."""
    if callable(getattr(subject, "result", None)):
        return subject.result()
    if callable(getattr(subject, "draw", None)):
        subject = subject.draw()
    if not hasattr(subject, "organ_names"):
        return subject
    organ = np.array(subject.organ_names, object)[subject.organ]
    return Mesh(subject.vertices, subject.faces, organ=organ)


def _members(subject: Any) -> list[str]:
    """A run's species, which are the first parts of its scenes."""
    about = getattr(subject, "_description", None)
    return [] if about is None else [member.name for member in about.members]


def _is_daylight(lights: Any) -> bool:
    """Whether they all came from `daylight` or from weather, which give photons."""
    listed = lights if isinstance(lights, Sequence) else [lights]
    every = [getattr(light, "irradiance", None) for light in listed]
    return all(isinstance(each, dict) and each.keys() == daylight().keys() for each in every)


def _own_values(colour: object, subject: object, members: list[str], rows: int) -> Floats:
    """For each row of the scene. A run's surroundings have none."""
    if not isinstance(subject, Grown) or (mesh := getattr(subject, "mesh", None)) is None:
        return as_own_values(colour, rows)
    values = as_own_values(colour, len(mesh.area))
    if len(members) > 1 and mesh.organ is not None:
        names = pd.Index(np.char.partition(mesh.organ.astype(str), " ")[:, 0])
        owner = pd.Index(members).get_indexer(names)
        values = values[np.argsort(owner, kind="stable")]
    return np.pad(values, (0, rows - len(values)), constant_values=np.nan)


def _with_classes(
    snapshots: list[Snapshot],
    colourings: dict[str, Colouring],
    members: list[str],
    colours: Mapping[str, Any],
) -> list[Snapshot]:
    """Add organs and species to the snapshots and to `colourings`."""
    organs = pd.Index([organ for each in snapshots for organ in each.organs], dtype=object).unique()
    colourings["organ"] = by_class("Organ", list(organs), colours)
    if members:
        colourings["species"] = by_class("Species", members, {})
    classed = []
    for snapshot in snapshots:
        part, organ = snapshot.names["part"], organs.get_indexer(pd.Index(snapshot.organs))
        snapshot = with_values(snapshot, "organ", organ[snapshot.names["organ"]].astype(float))
        classed.append(
            with_values(snapshot, "species", np.where(part < len(members), part, np.nan))
        )
    return classed


def _shown_sensors(
    sensors: Sensors | None, region: Tile | None, seed: int
) -> tuple[Sensors, list[str]]:
    if sensors is None:
        return Sensors(np.empty((0, 3))), []
    checks.require_type(sensors, Sensors, "sensors", "Write Sensors(positions).")
    rows = np.arange(len(sensors)) if region is None else inside(sensors.position, region)
    if len(rows) > _MOST_SENSORS:
        rows = np.sort(np.random.default_rng(seed).choice(rows, _MOST_SENSORS, replace=False))
    names = "normal", "exponent", "area", "key", "id"
    shown = Sensors(sensors.position[rows], **{n: getattr(sensors, n)[rows] for n in names})
    note = f"{len(rows):,} of the {len(sensors):,} sensors are shown."
    return shown, [note] if len(rows) < len(sensors) else []


def _most_in_a_frame(sizes: list[int], most: int) -> int:
    """Small frames stay whole, and the others share what is left."""
    room = _FRAMES_WORTH * most
    for rank, size in enumerate(sorted(sizes)):
        if min(size, most) > (share := room // (len(sizes) - rank)):
            return max(share, 1)
        room -= min(size, most)
    return most


def _bounds(points: Floats, scene: Scene, *, whole: bool) -> tuple[Floats, Tile]:
    """The box around the points and down to any ground, and the ground to draw."""
    points = points if len(points) else np.zeros((1, 3))
    box = np.array([points.min(axis=0), points.max(axis=0)])
    if scene.ground is not None:
        box[:, 2] = min(box[0, 2], 0), max(box[1, 2], 0)
    margin = max(np.ptp(box, axis=0).max(), 0.01) * (0.1 if scene.tile is None else 0.01)
    low, high = box[0, :2] - margin, box[1, :2] + margin
    if scene.tile is not None and whole:
        low, high = np.minimum(low, scene.tile[:2]), np.maximum(high, scene.tile[2:])
    return box, (low[0], low[1], high[0], high[1])
