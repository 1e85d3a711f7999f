"""The chart of absorbed light by layer of the canopy."""

import numpy as np
from matplotlib.axes import Axes

from lightcanopy.charts.panels import COLOURS, panel_or_new, tidy
from lightcanopy.charts.quantities import band_title
from lightcanopy.charts.text import LITERAL, OWN_UNIT
from lightcanopy.util.checks import Floats


def plot_profile(
    edges: Floats, area: Floats, absorbed: Floats, stderr: Floats, band: str, ax: Axes | None
) -> Axes:
    """Draw the mean absorbed light against height, over the area in each layer."""
    panel, middles = panel_or_new(ax), (edges[1:] + edges[:-1]) / 2
    panel.errorbar(absorbed, middles, xerr=stderr, fmt="o-", ms=4, color=COLOURS[0])
    panel.set_xlabel(f"Absorbed {band_title(band)}, {OWN_UNIT}", color=COLOURS[0], **LITERAL)
    panel.set_ylabel("Height, m")
    panel.set_xlim(left=0)
    behind = panel.twiny()
    behind.barh(middles, area, 0.92 * np.diff(edges), color="#e2e2e2")
    behind.set_xlabel("Area in the layer, m²", color="#666666")
    behind.tick_params(colors="#666666")
    behind.spines[:].set_visible(False)
    panel.set(zorder=behind.get_zorder() + 1, facecolor="none")
    tidy(panel)
    return panel
