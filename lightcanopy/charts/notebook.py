"""Results as short tables for a notebook."""

import html
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lightcanopy.charts.grown import Grown
from lightcanopy.charts.quantities import band_places
from lightcanopy.charts.text import counted, plain
from lightcanopy.queries import readings
from lightcanopy.queries.absorption import result as absorption
from lightcanopy.queries.seasons.result import Season, Sources

_MOST_ROWS, _MOST_COLUMNS = 10, 12
_ERRORS = "± is one standard error."


def readings_html(light: readings.Readings) -> str:
    heading = f"Light at {counted(len(light.sensors), 'sensor')}, in the unit of the lights"
    return _table(heading, readings.columns_of(light), f"{_ERRORS} to_frame() has every row.")


def absorption_html(light: absorption.Absorption) -> str:
    """By organ, or for a huge scene by what was traced, so that showing it traces nothing."""
    source = light._source
    keys = ("organ",) if source.job is None else next(iter(source.known))
    columns = {
        name: column
        for name, column in absorption.columns_of(light, keys).items()
        if name in (*keys, "area") or name.startswith("absorbed_")
    }
    note = f"Light is in the unit of the lights, and area in m². {_ERRORS}"
    if light._balance is not None:
        name, band = next(iter(band_places(light.bands).items()))
        canopy = _with_error(light.balance.canopy[band], light.balance.canopy_stderr[band])
        note += f" The canopy absorbs {canopy} of the incoming {name}."
    return _table(f"Light absorbed by {counted(source.layout.rows, 'triangle')}", columns, note)


def season_html(season: Season) -> str:
    days = season._days
    count = max(len(season.days), 1)
    mean = Sources(
        days.sky.sum(axis=0)[None] / count, type(days.sun)(days.sun.sum(0)[None] / count)
    )
    value, error = season._light(mean)[0], season._error(mean)[0]
    columns = dict(season._labels)
    for name, band in band_places(season.bands).items():
        columns |= {f"daily_{name}": value[:, band], f"daily_{name}_stderr": error[:, band]}
    first, last = (f"{day:%Y-%m-%d}" for day in season.days[[0, -1]])
    heading = f"Mean daily light of {counted(len(season.days), 'day')}, {first} to {last}"
    return _table(heading, columns, f"In mol/m² with the default spectrum. {_ERRORS}")


def run_html(run: Grown, heading: str) -> str:
    steps = run.steps
    last = steps.groupby("species", sort=False).tail(1) if "species" in steps else steps.tail(1)
    names = last["species"] if "species" in steps else ["At the end"]
    values = last[list(run.labels)].to_numpy(float)
    columns = {"": np.array(list(run.labels.values())), **dict(zip(names, values, strict=True))}
    note = "plot() draws the steps, and lightcanopy.view(run) shows the plants."
    return _table(heading, columns, note, rows=len(run.labels))


def _table(heading: str, columns: Mapping[str, Any], note: str, rows: int = _MOST_ROWS) -> str:
    """Each value stands beside its error."""
    cells = {}
    for name, column in columns.items():
        values = column[:rows].tolist()
        if (errors := columns.get(f"{name}_stderr")) is not None:
            cells[plain(name)] = list(map(_with_error, values, errors))
        elif not name.endswith("_stderr"):
            digits = 10 if name in ("x", "y", "z") else 5
            cells[plain(name)] = [_cell(each, digits) for each in values]
    if (hidden := len(next(iter(columns.values()))) - rows) > 0:
        note = f"{counted(hidden, 'more row')}. {note}"
    table = pd.DataFrame(cells).to_html(index=False, border=0, escape=True, max_cols=_MOST_COLUMNS)
    # These classes keep a notebook from reading dollar signs as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><b>{html.escape(heading)}</b>{table}'
        f"<small>{html.escape(note)}</small></div>"
    )


def _cell(value: object, digits: int) -> str:
    if not isinstance(value, float):
        return plain(value)
    return "-" if math.isnan(value) else f"{value:.{digits}g}"


def _with_error(value: float, error: float) -> str:
    if not 1e-6 * value < error:
        return _cell(value, 5) + " ± 0" * math.isfinite(error)
    places = 1 - math.floor(math.log10(error))
    return " ± ".join(f"{round(each, places):.{max(places, 0)}f}" for each in (value, error))
