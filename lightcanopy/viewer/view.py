"""A canopy with its light traced, ready to be saved or shown."""

import html
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

from lightcanopy.charts.text import counted
from lightcanopy.errors import InputError
from lightcanopy.util import checks
from lightcanopy.util.writing import replacing
from lightcanopy.viewer.content import Content
from lightcanopy.viewer.saving import PICTURES, destination

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ELEVATION, AZIMUTH = 30.0, 205.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class View:
    """A canopy coloured by its light, from `view`. In a notebook it shows as a 3D page."""

    _content: Content

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        elevation: float = ELEVATION,
        azimuth: float = AZIMUTH,
        dpi: float | None = None,
    ) -> None:
        """Write a .html page; a .png, .pdf or .svg picture; or a .gif animation of a run.

        It is seen from `elevation` and `azimuth`, in degrees. A picture is 8 inches wide, with 150
        dots an inch unless `dpi` is given, and an animation has 100.
        """
        from lightcanopy.viewer import page, still
        from lightcanopy.viewer.camera import Camera

        out, content = destination(path, "path"), self._content
        suffix, dots = out.suffix.lower(), as_dpi(dpi)
        elevation, azimuth = as_eye(elevation, azimuth)
        camera = Camera(elevation, azimuth - content.north)
        if suffix == ".gif" and len(content.snapshots) < 2:
            raise InputError(f"{out}: an animation needs a run with several frames, and no time.")
        with replacing(out) as file:
            if suffix == ".gif":
                still.write_animation(content, camera, dots or 100, file)
            elif suffix in PICTURES:
                figure = still.picture(content, camera, dots or 150)
                figure.savefig(file, format=suffix[1:], dpi=figure.dpi)
            else:
                file.write(page.page_of(content, elevation, azimuth).encode())

    def plot(
        self,
        colour: str | None = None,
        *,
        time: float | None = None,
        elevation: float = ELEVATION,
        azimuth: float = AZIMUTH,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the canopy with matplotlib. A run shows its last frame, or that nearest `time`."""
        from lightcanopy.charts.panels import panel_or_new
        from lightcanopy.viewer.camera import Camera
        from lightcanopy.viewer.still import draw

        content, (elevation, azimuth) = self._content, as_eye(elevation, azimuth)
        camera = Camera(elevation, azimuth - content.north)
        if not content.snapshots:
            raise InputError("The run was grown without geometry. Its plot() draws its steps.")
        first, snapshot = next(iter(content.colourings)), content.snapshots[-1]
        key = checks.as_choice(first if colour is None else colour, "colour", content.colourings)
        if time is not None:
            times = [each.time for each in content.snapshots]
            snapshot = content.snapshots[nearest_frame(times, time)]
        draw(panel := panel_or_new(ax), content, snapshot, key, camera)
        return panel

    def _repr_html_(self) -> str:
        from lightcanopy.viewer.page import page_of

        page = html.escape(page_of(self._content, ELEVATION, AZIMUTH))
        return (
            '<iframe sandbox="allow-scripts allow-downloads" title="Canopy" '
            f'style="width:100%;height:640px;border:0" srcdoc="{page}"></iframe>'
        )

    def __repr__(self) -> str:
        sizes = [len(snapshot.corners) for snapshot in self._content.snapshots]
        frames = f" in {counted(len(sizes), 'frame')}" if self._content.time_series else ""
        return f"<View of {counted(sum(sizes), 'triangle')}{frames}; save() writes .html or .png>"


def nearest_frame(times: list[float | None], time: object) -> int:
    known = [each for each in times if each is not None]
    if not known:
        raise InputError("time picks a frame of a run, and there are none here. Leave it out.")
    wanted = checks.as_number(time, "time")
    return min(range(len(known)), key=lambda index: abs(known[index] - wanted))


def as_dpi(dpi: object) -> float | None:
    dots = None if dpi is None else checks.as_number(dpi, "dpi")
    if dots is not None and not 20 <= dots <= 1200:
        raise InputError(f"dpi is {dots:g}. Give the dots an inch, from 20 to 1200.")
    return dots


def as_eye(elevation: object, azimuth: object) -> tuple[float, float]:
    elevation = checks.as_number(elevation, "elevation")
    if not 0 <= elevation <= 90:
        raise InputError(f"elevation is {elevation:g}. Give degrees from 0 (level) to 90 (above).")
    return elevation, checks.as_number(azimuth, "azimuth")
