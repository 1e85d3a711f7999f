"""Charts of what sensors read: a profile with height, a map of a plane, or a transect."""

import numpy as np
from matplotlib.axes import Axes

from lightcanopy.charts.panels import COLOURS, add_legend, panel_or_new, tidy
from lightcanopy.charts.quantities import LIGHT_PALETTE, RATIO_PALETTE, band_title
from lightcanopy.charts.text import LITERAL, OWN_UNIT, plain
from lightcanopy.errors import InputError
from lightcanopy.scene.sensors import Sensors
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats

_AXES = "East, m", "North, m", "Height, m"
_DECIMALS = 6  # of a metre, within which sensors count as in line
_MOST_BARS, _MOST_LEVELS, _MOST_NAMES = 300, 50, 30


def plot_readings(
    sensors: Sensors,
    value: Floats,
    error: Floats,
    quantity: str,
    kind: str,
    height: float | None,
    ax: Axes | None,
) -> Axes:
    """Draw a value for each sensor, as suits their places. Bars are one standard error."""
    kind = checks.as_choice(kind, "kind", ("auto", "profile", "map"))
    if not len(sensors):
        raise InputError("There are no sensors to draw.")
    label, palette = band_title(quantity), RATIO_PALETTE
    if quantity != "r_fr":
        label, palette = f"{label}, {OWN_UNIT}", LIGHT_PALETTE
    place, ids = sensors.position.round(_DECIMALS), sensors.id
    if height is not None:
        if kind == "profile":
            raise InputError("height picks a level for a map. Leave it out for a profile.")
        level = place[np.abs(place[:, 2] - checks.as_number(height, "height")).argmin(), 2]
        place, value, error, ids = (a[place[:, 2] == level] for a in (place, value, error, ids))
    varying = [axis for axis in range(3) if np.ptp(place[:, axis])]
    flat = len(varying) == 2
    if kind == "map" and not flat and len(np.unique(place[:, :2], axis=0)) < len(place):
        raise InputError("Some sensors would hide others on a map. Pick one level with height=.")

    panel = panel_or_new(ax)
    if kind == "profile" or (kind == "auto" and varying in ([2], [0, 1, 2])):
        _profile(panel, place[:, 2], value, error)
        panel.set_xlabel(label, **LITERAL)
    elif kind == "map" or flat:
        _map(panel, place, varying if flat else [0, 1], value, palette, label)
    else:
        along = place[:, varying[0]] if varying else np.arange(len(value))
        order = np.argsort(along, kind="stable")
        style = "o-" if varying else "o"
        panel.errorbar(along[order], value[order], error[order], fmt=style, ms=3, color=COLOURS[0])
        panel.set_xlabel(_AXES[varying[0]] if varying else "Sensor")
        panel.set_ylabel(label, **LITERAL)
        panel.set_ylim(bottom=0)
        if not varying and len(ids) <= _MOST_NAMES:
            panel.set_xticks(along, [plain(each) for each in ids], **LITERAL)
    tidy(panel)
    return panel


def _profile(panel: Axes, height: Floats, value: Floats, error: Floats) -> None:
    """Each sensor, and the mean of each level or layer that has several."""
    levels, level = np.unique(height, return_inverse=True)
    if len(levels) == len(height) <= _MOST_LEVELS:
        order = np.argsort(height)
        panel.errorbar(value[order], levels, xerr=error[order], fmt="o-", ms=4, color=COLOURS[0])
    else:
        if len(levels) > _MOST_LEVELS:
            level = np.digitize(height, np.linspace(levels[0], levels[-1], 21)[1:-1])
        few = len(value) <= _MOST_BARS
        dots = panel.errorbar(
            value, height, xerr=error if few else None, fmt="o", ms=3 if few else 1, color="#b5b5b5"
        )
        dots.lines[0].set_rasterized(not few)
        known = np.isfinite(value)
        count = np.bincount(level[known])
        x, y = (np.bincount(level[known], a[known])[count > 0] for a in (value, height))
        count = count[count > 0]
        (mean,) = panel.plot(x / count, y / count, "o-", ms=4, color=COLOURS[0], zorder=3)
        add_legend(panel, [dots.lines[0], mean], ["Sensors", "Mean"])
    panel.set_ylabel(_AXES[2])
    panel.set_xlim(left=0)


def _map(
    panel: Axes, place: Floats, axes: list[int], value: Floats, palette: str, label: str
) -> None:
    """Cells where the sensors fill a grid, and otherwise dots."""
    (x, column), (y, row) = (np.unique(place[:, axis], return_inverse=True) for axis in axes)
    cells = len(np.unique(row * len(x) + column))
    if cells == len(value) and 2 * cells >= len(x) * len(y) and min(len(x), len(y)) > 2:
        grid = np.full((len(y), len(x)), np.nan)
        grid[row, column] = value
        panel.pcolormesh(x, y, grid, cmap=palette, shading="nearest", rasterized=True)
    else:
        size = np.clip(20_000 / len(value), 2, 80)
        panel.scatter(x[column], y[row], size, value, cmap=palette)
    panel.figure.colorbar(panel.collections[-1], ax=panel).set_label(label, **LITERAL)
    panel.set(xlabel=_AXES[axes[0]], ylabel=_AXES[axes[1]], aspect="equal")
    (other,) = {0, 1, 2} - set(axes)
    if not np.ptp(place[:, other]):
        panel.set_title(f"At {'xyz'[other]} = {place[0, other]:.10g} m", loc="left", fontsize=10)
