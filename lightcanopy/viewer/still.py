"""A view as a matplotlib picture."""

import textwrap
from typing import Any, BinaryIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image

from lightcanopy.charts.text import LITERAL, length_unit
from lightcanopy.charts.time_series import draw_course
from lightcanopy.scene.lights import towards
from lightcanopy.scene.placement import Tile
from lightcanopy.util.checks import Floats
from lightcanopy.viewer.camera import Camera
from lightcanopy.viewer.colouring import MOST_NAMED
from lightcanopy.viewer.content import Content, outline, tile_note
from lightcanopy.viewer.snapshots import Ground, Snapshot

_PIXELS, _MOST_PIXELS = 1800, 4800
_INCHES = 8
_FRAME_MILLISECONDS = 400
_MOST_TRIANGLES = 2_000_000  # with the copies of a tile
_FEW_SENSORS = 50  # which show through the leaves
_INK = "#444444"
_SOIL = np.array([1, 0.985, 0.955])


def picture(content: Content, camera: Camera, dpi: float, frame: Snapshot | None = None) -> Figure:
    """The last snapshot with its notes, a `frame` of an animation, or else a run's steps."""
    figure = Figure(figsize=(_INCHES, 6), dpi=dpi, layout="constrained")
    if content.time_series is not None and not content.snapshots:
        draw_course(figure, *content.time_series)
        return figure
    panel, key = figure.subplots(), next(iter(content.colourings))
    snapshot, moving = frame or content.snapshots[-1], frame is not None
    pixels = int(np.clip(_INCHES * dpi, _PIXELS // 2 if moving else _PIXELS, _MOST_PIXELS))
    notes = draw(panel, content, snapshot, key, camera, pixels=pixels, steady=moving)
    when = ""
    if content.time_series is not None:
        when = f", after {snapshot.time:g} {content.time_series.time_unit}"
    figure.suptitle(content.title + when, x=0.015, ha="left", **LITERAL)
    if not moving:
        caption = textwrap.fill(" ".join(notes), 135)
        figure.supxlabel(caption, x=0.015, ha="left", fontsize=7.5, color=_INK, **LITERAL)
    figure.set_figheight(float(np.clip(6.8 * panel.get_data_ratio() + 1.1, 3.5, 8)))
    return figure


def write_animation(content: Content, camera: Camera, dpi: float, file: BinaryIO) -> None:
    """A GIF whose frames share their colour scale and their field of view."""
    images = []
    for snapshot in content.snapshots:
        canvas: Any = FigureCanvasAgg(picture(content, camera, dpi, snapshot))
        canvas.draw()
        images.append(Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB"))
    pauses = [_FRAME_MILLISECONDS] * (len(images) - 1) + [4 * _FRAME_MILLISECONDS]
    images[0].save(file, "GIF", save_all=True, append_images=images[1:], duration=pauses, loop=0)


def draw(
    panel: Axes,
    content: Content,
    snapshot: Snapshot,
    key: str,
    camera: Camera,
    *,
    pixels: int = _PIXELS,
    steady: bool = False,
) -> list[str]:
    """Draw the canopy, its sensors, a scale and a legend. Gives the notes that go with them."""
    colouring = content.colourings[key]
    palette = colouring.palette.with_extremes(bad="#9a9a9a")
    scale = ScalarMappable(Normalize(*content.limits(key)), palette)
    offsets, plot = content.spread(_MOST_TRIANGLES)
    corners = (snapshot.corners + offsets[:, None, None]).reshape(-1, 3, 3)
    floor = outline(plot) if snapshot.ground else content.box
    if steady:  # room for every snapshot
        floor = np.vstack([outline(plot) + np.array([0, 0, z]) for z in content.box[:, 2]])
    shot = camera.shoot(corners, np.vstack([floor, content.sensors.position]), pixels)
    colours = scale.to_rgba(snapshot.light[key][0])[:, :3]
    image = shot.image(np.tile(colours, (len(offsets), 1)), 0.4)
    if snapshot.ground is not None:
        rows, columns = np.nonzero(shot.hit < 0)
        left, right, bottom, _ = shot.extent
        places = (np.column_stack([columns, rows]) + 0.5) * (right - left) / image.shape[1]
        image[rows, columns] = _ground(
            snapshot.ground, plot, camera, places + np.array([left, bottom])
        )
    panel.imshow(image, origin="lower", extent=shot.extent)
    panel.set_axis_off()

    notes = [*content.notes, *snapshot.notes]
    if key not in content.quantities:  # only light has an error
        notes = [note for note in notes if not note.startswith("A triangle's error")]
    if content.tile is not None:
        notes.insert(0, tile_note(content.tile, len(offsets)))
        # Only the edges towards the viewer, for the others lie behind the plants.
        line = camera.project(outline(content.tile))
        ends = np.column_stack([line[:-1], line[1:]])[np.diff(line[:, 0]) > 0]
        panel.plot(ends[:, [0, 3]].T, ends[:, [1, 4]].T, color=_INK, lw=0.8, scalex=False)
    if count := len(content.sensors):
        places, few = camera.project(content.sensors.position), count <= _FEW_SENSORS
        order, size = np.argsort(places[:, 2]), float(np.clip(6000 / count, 2, 36))
        order = order if few else order[~shot.hides(places[order])]
        x, y, _ = places[order].T
        fills = scale.to_rgba(snapshot.sensor_light[key][0][order])
        panel.scatter(x, y, s=size, c=fills, edgecolors="black", linewidths=size / 45)
        dots = "Dots are sensors, drawn in front" if few else "Dots are sensors"
        notes.append(
            f"{dots}, coloured by what they read." if key in content.quantities else f"{dots}."
        )
    panel.set(xlim=shot.extent[:2], ylim=shot.extent[2:])
    _scale_and_north(panel, camera, content.north)
    if not colouring.classes:
        bar = panel.figure.colorbar(scale, ax=panel, shrink=0.6, aspect=22, pad=0.02)
        bar.set_label(colouring.legend, **LITERAL)
        bar.ax.spines[:].set_visible(False)
    elif len(names := colouring.classes) <= MOST_NAMED:
        keys = [Patch(color=tuple(rgba)) for rgba in scale.to_rgba(np.arange(len(names)))]
        legend = panel.legend(
            keys, ["-"] * len(keys), loc="center left", bbox_to_anchor=(1, 0.5), frameon=False
        )
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set(text=name or "no label", **LITERAL)
    return notes


def _ground(ground: Ground, plot: Tile, camera: Camera, places: Floats) -> Floats:
    """The colours of pixels at these places in the picture, which see no triangle."""
    colours, back = np.ones((len(places), 3)), camera.axes[2]
    if back[2] > 1e-6:
        points = places @ camera.axes[:2]
        points = points[:, :2] - points[:, 2:] / back[2] * back[:2]
        on = ((points >= plot[:2]) & (points <= plot[2:])).all(axis=1)
        colours[on] = ground.grey(*points[on].T)[:, None] * _SOIL
    return colours


def _scale_and_north(panel: Axes, camera: Camera, azimuth_of_y: float) -> None:
    (left, right), (bottom, top) = panel.get_xlim(), panel.get_ylim()
    size = max(right - left, top - bottom)
    decade = 10 ** np.floor(np.log10(size / 5))
    length = decade * max(step for step in (1, 2, 5) if step * decade <= size / 4.99)
    unit, factor = length_unit(2 * length)
    level = bottom - 0.03 * size
    panel.plot([left, left + length], [level, level], color=_INK, lw=2, solid_capstyle="butt")
    label = f" {length * factor:g} {unit}"
    panel.text(left + length, level, label, va="center", color=_INK, fontsize=9)
    north = camera.axes[:2] @ towards(0, -azimuth_of_y)
    north *= 0.028 * size / max(np.hypot(*north), 0.3)
    middle = np.array([max(right - 0.04 * size, left + length + 0.2 * size), level])
    panel.annotate(
        "N",
        tuple(middle + north),
        tuple(middle - north),
        arrowprops={"arrowstyle": "-|>", "color": _INK, "shrinkA": 0},
        annotation_clip=False,
        color=_INK,
        fontsize=9,
        ha="center",
        va="center",
    )
    panel.set(xlim=(left, right), ylim=(level - 0.04 * size, top))
