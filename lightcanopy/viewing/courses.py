"""Charts of a run's steps."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from lightcanopy.viewing.panels import COLOURS, add_legend, tidy
from lightcanopy.viewing.text import LITERAL, plain


def by_species(steps: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The steps of each species of a mixed stand, or else all of them under no name."""
    if "species" not in steps:
        return {"": steps}
    return {str(name): own for name, own in steps.groupby("species", sort=False)}


def draw_column(panel: Axes, steps: pd.DataFrame, column: str, title: str) -> None:
    for index, own in enumerate(by_species(steps).values()):
        lone = "o" if own[column].count() == 1 else None
        panel.plot(own["time"], own[column], color=COLOURS[index % len(COLOURS)], marker=lone)
    panel.update_datalim([(steps["time"].min(), 0)])
    panel.autoscale_view()
    panel.set_title(plain(title), loc="left", fontsize=10, **LITERAL)
    tidy(panel)


def name_species(panel: Axes, steps: pd.DataFrame) -> None:
    if "species" in steps:
        add_legend(panel, panel.lines, list(by_species(steps)))


def draw_course(
    figure: Figure, steps: pd.DataFrame, labels: Mapping[str, str], time: str
) -> NDArray[Any]:
    """Size `figure` for a panel a column, and give the panels."""
    shown = [column for column in labels if column in steps]
    columns = 2 if len(shown) == 4 else min(max(len(shown), 1), 3)
    rows = max(-(-len(shown) // columns), 1)
    figure.set_size_inches(3.2 * columns + 0.4, 2.5 * rows + 0.5)
    panels: Sequence[Axes] = [figure.add_subplot(rows, columns, 1 + i) for i in range(len(shown))]
    for panel, column in zip(panels, shown, strict=True):
        panel.sharex(panels[0])
        draw_column(panel, steps, column, labels[column])
    if panels:
        name_species(panels[0], steps)
    figure.supxlabel(plain(time), fontsize=10, **LITERAL)
    return np.array(panels, dtype=object)
