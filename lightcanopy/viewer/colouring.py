"""How a view turns values into colours: light, kinds of organ, species or the user's own."""

import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, ListedColormap

from lightcanopy.charts.panels import COLOURS
from lightcanopy.charts.text import plain
from lightcanopy.errors import InputError
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats
from lightcanopy.viewer.snapshots import Snapshot

OWN = "values"
MOST_NAMED = 20


class Colouring(NamedTuple):
    title: str
    legend: str
    palette: Colormap
    limits: tuple[float, float] | None = None
    """None suits them to the values."""
    classes: Sequence[str] = ()
    """If there are any, a value is a place among them."""


def by_class(title: str, names: Sequence[str], own: Mapping[str, Any]) -> Colouring:
    usual = COLOURS if len(names) <= len(COLOURS) else colormaps["tab20"](np.arange(20))[:, :3]
    colours = [own.get(name, usual[n % len(usual)]) for n, name in enumerate(names)]
    limits = -0.5, max(len(names), 1) - 0.5
    return Colouring(title, title, ListedColormap(colours or ["grey"]), limits, list(names))


def with_values(snapshot: Snapshot, key: str, values: Floats) -> Snapshot:
    """They have no error, and sensors have none of them."""
    none = np.full(len(next(iter(snapshot.sensor_light.values()))[0]), np.nan)
    return replace(
        snapshot,
        light={**snapshot.light, key: (values.astype(float), np.zeros(len(values)))},
        sensor_light={**snapshot.sensor_light, key: (none, none)},
    )


def as_own_values(colour: object, count: int) -> Floats:
    given = checks.as_array(colour, "colour")
    values = checks.as_floats(given.astype(float) if given.dtype == bool else given, "colour")
    if values.shape != (count,):
        raise InputError(
            f"colour has shape {values.shape}. Give a name, or a value for each of the "
            f"{count:,} triangles."
        )
    checks.require(~np.isinf(values), values, "colour", "Give finite values, or NaN for none.")
    return values


def own_colouring(values: Floats, legend: object) -> Colouring:
    known = values[~np.isnan(values)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0, 1)
    title = plain("Values" if legend is None else legend)
    return Colouring(title, title, colormaps["viridis"], (low, high if high > low else low + 1))


def as_style(limits: object, colormap: object, legend: object) -> dict[str, Any]:
    """The fields of a `Colouring` that the user chose."""
    style: dict[str, Any] = {} if legend is None else {"legend": plain(legend)}
    if limits is not None:
        ends = checks.as_floats(limits, "limits")
        if ends.shape != (2,) or not np.isfinite(ends).all() or ends[0] >= ends[1]:
            raise InputError(f"limits is {reprlib.repr(limits)}. Give a low and a high value.")
        style["limits"] = tuple(ends.tolist())
    if isinstance(colormap, Colormap):
        style["palette"] = colormap
    elif isinstance(colormap, str) and colormap in colormaps:
        style["palette"] = colormaps[colormap]
    elif colormap is not None:
        raise InputError(f"colormap is {colormap!r}. Name one of matplotlib's, such as 'magma'.")
    return style
