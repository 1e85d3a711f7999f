"""Charts of a run's steps."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from lightcanopy.charts.panels import COLOURS, add_legend, new_figure, panel_or_new, tidy
from lightcanopy.charts.text import LITERAL, plain
from lightcanopy.errors import InputError
from lightcanopy.util import checks


def by_species(steps: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The steps of each species of a mixed stand, or else all of them under no name."""
    if "species" not in steps:
        return {"": steps}
    return {str(name): own for name, own in steps.groupby("species", sort=False)}


def with_values(steps: pd.DataFrame, labels: Mapping[str, str]) -> list[str]:
    """The labelled columns that have something to draw."""
    return [column for column in labels if column in steps and steps[column].count()]


def draw_column(panel: Axes, steps: pd.DataFrame, column: str, title: str) -> list[Line2D]:
    lines = []
    for index, own in enumerate(by_species(steps).values()):
        lone = "o" if own[column].count() == 1 else None
        colour = COLOURS[index % len(COLOURS)]
        lines += panel.plot(own["time"], own[column], color=colour, marker=lone)
    panel.update_datalim([(steps["time"].min(), 0)])
    panel.autoscale_view()
    panel.set_title(plain(title), loc="left", fontsize=10, **LITERAL)
    tidy(panel)
    return lines


def name_species(panel: Axes, steps: pd.DataFrame, lines: list[Line2D]) -> None:
    if "species" in steps:
        add_legend(panel, lines, list(by_species(steps)))


def plot_run(
    steps: pd.DataFrame, labels: Mapping[str, str], unit: str, column: str | None, ax: Axes | None
) -> Any:
    """Draw one column of `steps` on a panel, or the labelled ones on an array of panels."""
    if column is None:
        if ax is not None:
            raise InputError("ax is one panel, so name the column of steps to draw on it.")
        return draw_course(new_figure(), steps, labels, unit)
    column = checks.as_choice(column, "column", steps.select_dtypes("number").columns)
    panel = panel_or_new(ax)
    name_species(panel, steps, draw_column(panel, steps, column, labels.get(column, column)))
    panel.set_xlabel(plain(f"Time, {unit}"), **LITERAL)
    return panel


def draw_course(
    figure: Figure, steps: pd.DataFrame, labels: Mapping[str, str], unit: str
) -> NDArray[Any]:
    """Size `figure` for a panel a column, and give the panels."""
    shown = with_values(steps, labels)
    columns = 2 if len(shown) == 4 else min(max(len(shown), 1), 3)
    rows = max(-(-len(shown) // columns), 1)
    figure.set_size_inches(3.2 * columns + 0.4, 2.5 * rows + 0.5)
    panels: Sequence[Axes] = [figure.add_subplot(rows, columns, 1 + i) for i in range(len(shown))]
    for panel, column in zip(panels, shown, strict=True):
        panel.sharex(panels[0])
        lines = draw_column(panel, steps, column, labels[column])
        if panel is panels[0]:
            name_species(panel, steps, lines)
    figure.supxlabel(plain(f"Time, {unit}"), fontsize=10, **LITERAL)
    return np.array(panels, dtype=object)
