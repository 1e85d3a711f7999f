"""A view as one HTML file that needs no network.

All that came from the user travels as compressed data, which page.js shows as text. The page's
policy lets only its own two scripts run, and lets nothing be fetched.
"""

import base64
import hashlib
import html
import json
import zlib
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from numpy.typing import ArrayLike

from lightcanopy.charts.panels import COLOURS
from lightcanopy.charts.text import plain
from lightcanopy.charts.time_series import by_species, with_values
from lightcanopy.queries.measuring import Estimates
from lightcanopy.scene.lights import towards
from lightcanopy.scene.placement import Tile
from lightcanopy.util.checks import Floats
from lightcanopy.viewer.colouring import MOST_NAMED
from lightcanopy.viewer.content import Content, TimeSeries, outline, tile_note
from lightcanopy.viewer.merging import welded
from lightcanopy.viewer.snapshots import Snapshot

_MOST_TRIANGLES = 200_000  # with the copies of a tile
_MOST_STEPS = 2000  # in a chart's line
_GROUND_POINTS = 72
_FAR = 100  # times its size from the origin, a scene is given from a nearer point


def page_of(content: Content, elevation: float, azimuth: float) -> str:
    from plotly.offline import get_plotlyjs

    arrays = _Arrays()
    header = {
        "title": content.title,
        "eye": towards(min(elevation, 89.9), azimuth - content.north).tolist(),
        "course": content.time_series and _time_series(content.time_series, arrays),
        "frames": [],
        **(_canopy(content, arrays) if content.snapshots else {}),
    }
    folder = files("lightcanopy.viewer")
    scripts = {"plotly": get_plotlyjs(), "script": (folder / "page.js").read_text("utf-8")}
    # A browser hashes a script after it has changed the line ends.
    scripts = {name: text.replace("\r\n", "\n") for name, text in scripts.items()}
    digests = (hashlib.sha256(text.encode()).digest() for text in scripts.values())
    return Template((folder / "page.html").read_text("utf-8")).substitute(
        title=html.escape(content.title),
        hashes=" ".join(f"'sha256-{base64.b64encode(each).decode()}'" for each in digests),
        header=_packed(json.dumps(header, allow_nan=False).encode()),
        arrays=_packed(b"".join(arrays.blocks)),
        **scripts,
    )


class _Arrays:
    """Arrays of 4-byte numbers, each stored a byte at a time, which compresses far better."""

    def __init__(self) -> None:
        self.blocks: list[bytes] = []
        self._size = 0

    def floats(self, values: ArrayLike, bits: int = 23) -> dict[str, Any]:
        """Rounded to so many binary places."""
        mantissa, exponent = np.frexp(np.clip(np.asarray(values, dtype=float), -1e38, 1e38))
        rounded = np.ldexp(np.round(np.ldexp(mantissa, bits + 1)), exponent - bits - 1)
        return self._add(rounded.astype("<f4"), "float")

    def integers(self, values: ArrayLike) -> dict[str, Any]:
        """Stored as the steps between them."""
        return self._add(np.diff(np.asarray(values), prepend=0).astype("<i4"), "steps")

    def estimates(self, light: Estimates) -> list[list[dict[str, Any]]]:
        return [[self.floats(value, 15), self.floats(error, 7)] for value, error in light.values()]

    def _add(self, values: Any, kind: str) -> dict[str, Any]:
        self.blocks.append(values.ravel().view(np.uint8).reshape(-1, 4).T.tobytes())
        self._size += 4 * values.size
        return {"array": kind, "start": self._size - 4 * values.size, "length": values.size}


def _packed(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 4)).decode()


def _canopy(content: Content, arrays: _Arrays) -> dict[str, Any]:
    offsets, plot = content.spread(_MOST_TRIANGLES)
    low, high = np.append(plot[:2], content.box[0, 2]), np.append(plot[2:], content.box[1, 2])
    size = (high - low).max()
    origin = np.where(np.abs(low) > _FAR * size, np.round(low), 0)  # for single precision's sake
    x, y = np.linspace(plot[:2], plot[2:], _GROUND_POINTS).T
    notes, first = content.notes, next(iter(content.colourings))
    keys = [
        key
        for key, each in content.colourings.items()
        if key == first or key in content.quantities or 1 < len(each.classes) <= MOST_NAMED
    ]
    if content.tile is not None:
        notes = [*notes, tile_note(content.tile, len(offsets))]
    return {
        "origin": origin.tolist(),
        "low": (low - origin - (0, 0, 0.004 * size)).tolist(),
        "high": (high - origin + (0, 0, 0.02 * size)).tolist(),
        "axes": ["Across the rows", "Along the rows"] if content.north else ["East", "North"],
        "copies": offsets.tolist(),
        "tile": content.tile and (outline(content.tile) - origin).T.tolist(),
        "ground": [(x - origin[0]).tolist(), (y - origin[1]).tolist()],
        "quantities": [_quantity(content, key) for key in keys],
        "sensors": {
            "id": [plain(label) for label in content.sensors.id],
            "position": [arrays.floats(each) for each in (content.sensors.position - origin).T],
        },
        "frames": [_frame(each, keys, origin, plot, arrays) for each in content.snapshots],
        "notes": notes,
    }


def _quantity(content: Content, key: str) -> dict[str, Any]:
    colouring, quantity = content.colourings[key], content.quantities.get(key)
    count = len(colouring.classes)
    places = (np.arange(count) + 0.5) / count if count else np.linspace(0, 1, 17)
    return {
        "title": colouring.title,
        "reading": quantity and quantity.name,
        "unit": content.unit(key),
        "legend": colouring.legend,
        "limits": content.limits(key),
        "colours": [to_hex(each) for each in colouring.palette(places)],
        "classes": colouring.classes or None,
    }


def _frame(
    snapshot: Snapshot, keys: list[str], origin: Floats, plot: Tile, arrays: _Arrays
) -> dict[str, Any]:
    vertices, faces = welded(snapshot.corners - origin)
    grid = np.meshgrid(*np.linspace(plot[:2], plot[2:], _GROUND_POINTS).T)
    return {
        "time": snapshot.time,
        "vertices": [arrays.floats(each) for each in vertices.T],
        "faces": [arrays.integers(each) for each in faces.T],
        "names": {name: arrays.integers(each) for name, each in snapshot.names.items()},
        "several": [name for name in ("part", "instance") if snapshot.names[name].any()],
        "organs": snapshot.organs,
        "light": arrays.estimates({key: snapshot.light[key] for key in keys}),
        "sensorLight": arrays.estimates({key: snapshot.sensor_light[key] for key in keys}),
        "ground": snapshot.ground and arrays.floats(snapshot.ground.grey(*grid), 7),
        "notes": snapshot.notes,
    }


def _time_series(time_series: TimeSeries, arrays: _Arrays) -> dict[str, Any]:
    columns = with_values(time_series.steps, time_series.labels)
    species = []
    for index, (name, steps) in enumerate(by_species(time_series.steps).items()):
        rows = np.linspace(0, len(steps) - 1, min(len(steps), _MOST_STEPS)).round().astype(int)
        species.append(
            {
                "name": plain(name),
                "colour": COLOURS[index % len(COLOURS)],
                "time": arrays.floats(steps["time"].iloc[rows]),
                "columns": [arrays.floats(steps[column].iloc[rows]) for column in columns],
            }
        )
    titles = [plain(time_series.labels[column]) for column in columns]
    return {"unit": time_series.time_unit, "titles": titles, "species": species}
