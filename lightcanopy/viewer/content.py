"""All that a view shows, whether as a page or as a picture."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from lightcanopy.charts.quantities import Quantity
from lightcanopy.scene.mesh import triangle_areas
from lightcanopy.scene.placement import Tile
from lightcanopy.scene.sensors import Sensors
from lightcanopy.util.checks import Floats
from lightcanopy.viewer.colouring import Colouring
from lightcanopy.viewer.snapshots import Snapshot

_OUTLYING = 0.005  # of the leaf area may lie beyond each end of a colour scale


class TimeSeries(NamedTuple):
    """A run's table of steps, the titles of the columns to show, and that of its time."""

    steps: pd.DataFrame
    labels: Mapping[str, str]
    time_unit: str


@dataclass(frozen=True, kw_only=True)
class Content:
    title: str
    snapshots: list[Snapshot]
    quantities: Mapping[str, Quantity]
    colourings: Mapping[str, Colouring]
    """Of the quantities and of all else. The first is shown first."""
    light_unit: str
    """Empty if it is not known."""
    sensors: Sensors
    box: Floats
    """The low and high corners of all the snapshots' triangles and sensors."""
    plot: Tile
    tile: Tile | None
    repeat: bool
    """Whether copies of the tile are drawn."""
    time_series: TimeSeries | None
    notes: list[str]
    north: float = 0
    """The azimuth of +y."""

    def unit(self, key: str) -> str:
        is_light = key in self.quantities and self.quantities[key].kind != "ratio"
        return self.light_unit * is_light

    def limits(self, key: str) -> tuple[float, float]:
        """The ends of a colour scale, which all snapshots share. One for light starts at 0."""
        if (chosen := self.colourings[key].limits) is not None:
            return chosen
        ends = [np.empty(0)]
        for snapshot in self.snapshots:
            (value, error), area = snapshot.light[key], triangle_areas(snapshot.corners)
            if (known := np.isfinite(value) & (area > 0)).any():
                # Each end gives way by half an error, so that noise does not stretch the scale.
                for share, sure in (
                    (_OUTLYING, value + error / 2),
                    (1 - _OUTLYING, value - error / 2),
                ):
                    weights = area[known]
                    ends.append(
                        np.quantile(sure[known], [share], weights=weights, method="inverted_cdf")
                    )
            ends.append(snapshot.sensor_light[key][0])
        values = np.concatenate(ends)
        values = values[np.isfinite(values)]
        high = float(values.max(initial=0)) or 1
        low = float(values.min(initial=high)) if self.quantities[key].kind == "ratio" else 0
        return min(low, 0.9 * high), high

    def spread(self, most: int) -> tuple[Floats, Tile]:
        """Offsets of the tile's copies that `most` triangles allow, and the ground under all."""
        triangles = max(len(snapshot.corners) for snapshot in self.snapshots)
        tile = self.tile if self.repeat else None
        offsets = tile_offsets(tile, self.box[1, 2] - self.box[0, 2], most // max(triangles, 1))
        xmin, ymin = self.plot[:2] + offsets[:, :2].min(axis=0)
        xmax, ymax = self.plot[2:] + offsets[:, :2].max(axis=0)
        return offsets, (xmin, ymin, xmax, ymax)


def tile_offsets(tile: Tile | None, height: float, most: int) -> Floats:
    """(copies, 3) for a patch of field that is wider than it is tall. The first is 0."""
    if tile is None:
        return np.zeros((1, 3))
    sides = np.subtract(tile[2:], tile[:2])
    counts = np.clip(np.round(max(1.3 * height, sides.max()) / sides), 1, 12).astype(int)
    while counts.prod() > max(most, 1):
        counts[np.argmax(counts * sides * (counts > 1))] -= 1
    # The tile itself stands at the south-west corner, where its outline can be seen.
    cells = np.indices(tuple(counts)).reshape(2, -1).T
    return np.column_stack([cells * sides, np.zeros(len(cells))])


def wrapped(corners: Floats, tile: Tile) -> Floats:
    """Each triangle as that copy of it whose centre is in the tile."""
    sides = np.subtract(tile[2:], tile[:2])
    steps = np.floor((corners[..., :2].mean(axis=1) - tile[:2]) / sides)
    return np.asarray(corners - np.pad(steps * sides, ((0, 0), (0, 1)))[:, None])


def tile_note(tile: Tile, copies: int) -> str:
    size = f"{tile[2] - tile[0]:.3g} by {tile[3] - tile[1]:.3g} m"
    drawn = f", and is drawn {copies} times" if copies > 1 else ""
    return f"The outlined tile of {size} repeats for ever{drawn}."


def outline(tile: Tile) -> Floats:
    """A closed line on the ground."""
    xmin, ymin, xmax, ymax = tile
    return np.column_stack(
        [[xmin, xmax, xmax, xmin, xmin], [ymin, ymin, ymax, ymax, ymin], [0] * 5]
    )
