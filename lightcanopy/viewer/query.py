"""Trace a scene or a run for viewing."""

import os
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lightcanopy.charts.quantities import offered
from lightcanopy.charts.text import PHOTONS, plain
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
from lightcanopy.viewer.content import Content, TimeSeries
from lightcanopy.viewer.display_mesh import display_mesh_of, inside
from lightcanopy.viewer.saving import destination
from lightcanopy.viewer.snapshots import Survey
from lightcanopy.viewer.view import View, nearest_frame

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


class _Frame(NamedTuple):
    time: float | None
    scene: Scene
    lights: Lights


def view(
    subject: Scene | SceneFile | Mesh | Grown,
    lights: Lights | None = None,
    *,
    sensors: Sensors | None = None,
    out: str | os.PathLike[str] | None = None,
    colour: str | None = None,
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
        subject: A Scene, a Mesh, what `read_scene` gives, or a Run.
        lights: The lights. The default is those of the file or the run, or a sky of `daylight()`.
        sensors: The sensors to read and show, in place of the file's.
        out: A .html or .png file to write at once.
        colour: What to show first: "r_fr", or "absorbed_" or "incident_" and a band's name. The
            default is "absorbed_par".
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
    if isinstance(subject, SceneFile):
        lights = (subject.lights or None) if lights is None else lights
        sensors = subject.sensors if sensors is None else sensors
        subject = subject.scene
    frames, time_series = _frames(subject, lights)
    if time is not None:
        frames = [frames[nearest_frame([frame.time for frame in frames], time)]]
    most = checks.as_whole_number(max_triangles, "max_triangles", 1, 20_000_000)
    if rays is not None:
        rays = checks.as_whole_number(rays, "rays", 1, 1_000_000)
    seed, backend = checks.as_whole_number(seed, "seed", 0, MAX_SEED), choose_backend(backend)
    with naming("region"):
        window = None if region is None else as_tile(region)
    last = frames[-1].scene if frames else Scene()
    quantities = offered(last.bands if frames else DEFAULT_BANDS, colour)
    sensors, notes = _shown_sensors(sensors, window, seed)
    if light_unit is None:
        light_unit = PHOTONS if lights is None else ""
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
    content = Content(
        title=plain(_title(subject) if title is None else title),
        snapshots=snapshots,
        quantities=quantities,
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
        result.save(path)
    return result


def _frames(subject: object, lights: Lights | None) -> tuple[list[_Frame], TimeSeries | None]:
    if isinstance(subject, Mesh):
        mesh, subject = subject, Scene()
        subject.add(mesh)
    if isinstance(subject, Scene):
        return [_Frame(None, subject, Sky(daylight()) if lights is None else lights)], None
    if not isinstance(subject, Grown):
        raise InputError(
            f"view takes a Scene, a Mesh or a Run, not {reprlib.repr(subject)}. Open a file with "
            "read_mesh, read_scene or load_run. A result has its own plot()."
        )
    frames = [
        _Frame(float(frame.time), frame.scene, frame.lights if lights is None else lights)
        for frame in subject.frames
    ]
    return frames, TimeSeries(subject.steps, subject.labels, plain(subject.time_unit))


def _title(subject: object) -> str:
    if isinstance(subject, Grown):
        species = subject.settings["species"]
        return species.capitalize() if isinstance(species, str) else "Mixed stand"
    return "Canopy"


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
