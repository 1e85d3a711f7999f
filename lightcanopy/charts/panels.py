"""What all charts share."""

from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lightcanopy.charts.text import LITERAL, plain
from lightcanopy.util import checks

COLOURS = ("#2d7d2d", "#d55e00", "#0072b2", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#9467bd")


def new_figure() -> Figure:
    """One that pyplot knows, so that it shows in a notebook or with `plt.show()`."""
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained")


def panel_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        return new_figure().subplots()
    checks.require_type(ax, Axes, "ax", "Give one panel from plt.subplots(), or leave it out.")
    return ax


def tidy(panel: Axes) -> None:
    panel.spines[["top", "right"]].set_visible(False)


def add_legend(panel: Axes, handles: Sequence[Artist], labels: Sequence[object]) -> None:
    # Labels are set afterwards, because a legend may drop those that begin with an underscore.
    legend = panel.legend(list(handles), ["-"] * len(handles), frameon=False, fontsize=9)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=plain(label), **LITERAL)
    legend.set_in_layout(False)  # a long label must not squeeze the chart
