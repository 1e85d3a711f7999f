"""The course of light over a season."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from lightcanopy.charts.panels import COLOURS, add_legend, panel_or_new, tidy
from lightcanopy.charts.text import LITERAL, counted
from lightcanopy.util.checks import Floats


class Curves(NamedTuple):
    """Light by period: (periods, places) for `value` and `error`, and otherwise (periods,)."""

    time: pd.DatetimeIndex
    seconds: Floats
    value: Floats
    error: Floats
    in_open: Floats


def plot_season(curves: Curves, places: pd.DataFrame, label: str, ax: Axes | None) -> Axes:
    """Draw each place's light through time, within one standard error; of many, mean and range."""
    start, seconds, value, error, in_open = curves
    # A line breaks where the weather has a gap.
    gaps = 1 + np.flatnonzero((start[1:] - start[:-1]).total_seconds() > 1.5 * seconds[1:])
    time = start.tz_localize(None).to_numpy()
    time = np.insert(time, gaps, time[gaps])
    value, error, in_open = (np.insert(a, gaps, np.nan, axis=0) for a in (value, error, in_open))

    panel, names = panel_or_new(ax), _place_names(places)
    low, high = value - error, value + error
    if len(names) > len(COLOURS):
        table = pd.DataFrame(value)
        summaries = table.min(axis=1), table.mean(axis=1), table.max(axis=1)
        low, value, high = (each.to_numpy()[:, None] for each in summaries)
        names = [
            f"Mean and range of {counted(len(names), 'group' if 'area' in places else 'sensor')}"
        ]
    marker = "o" if len(time) == 1 else None
    lines = panel.plot(time, in_open, color="#aaaaaa", lw=0.8, marker=marker)
    for place, colour in enumerate(COLOURS[: len(names)]):
        lines += panel.plot(time, value[:, place], color=colour, lw=1.2, marker=marker)
        panel.fill_between(time, low[:, place], high[:, place], color=colour, alpha=0.2, lw=0)
    add_legend(panel, lines, ["Open ground", *names])
    locator = AutoDateLocator()  # type: ignore[no-untyped-call]
    panel.xaxis.set_major_locator(locator)
    panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    panel.set_ylabel(label, **LITERAL)
    panel.set_ylim(bottom=0)
    tidy(panel)
    return panel


def _place_names(places: pd.DataFrame) -> list[str]:
    """Name a sensor by its id, and a group by its keys."""
    keys = places.drop(columns=["x", "y", "z", "area"], errors="ignore").astype(str)
    first, *others = (
        keys[key] if key in ("organ", "id") else f"{key} " + keys[key] for key in keys
    )
    return list(first.str.cat(pd.concat(others, axis=1), sep=", ") if others else first)
