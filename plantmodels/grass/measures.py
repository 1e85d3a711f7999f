"""A row of steps.csv."""

from typing import Any, get_args

import numpy as np

from plantmodels.grass.clock import Clock
from plantmodels.grass.light import BaseSensor, GroundSensor, SkySensor, days_dose
from plantmodels.grass.organs import ORGANS, Blade, Ear
from plantmodels.lsystem import Stand
from plantmodels.species import Plot
from plantmodels.species.sizes import faces_of, mean_height_cm

LABELS = {
    "leaf_area_index": "Green leaf area index",
    "height_cm": "Height, cm",
    "tillers": "Tillers a plant",
    "par_intercepted": "Share of PAR intercepted",
    "r_fr_base": "R/FR at the base",
    "thermal_time": "Thermal time, °C·day",
}


def measure(stand: Stand, plot: Plot, clock: Clock) -> dict[str, float]:
    """Counts and heights are means for a plant."""
    plants, drawn = len(plot.position), stand.draw()
    organs = {kind: stand.modules(kind) for kind in get_args(ORGANS)}
    blades = organs[Blade]
    first_of_tillers = (blades.order > 0) & (blades.position == 0) & np.isinf(blades.stop)
    # A blade shades with one side, and a stem or an ear with half its surface.
    shading = (sum(each.drawn_area.sum() for each in organs.values()) + blades.drawn_area.sum()) / 2
    green = float(drawn._areas(faces_of(drawn, "Blade")).sum())
    doses = np.hstack([days_dose(each, clock) for each in organs.values()]).sum(axis=1)
    return {
        "leaf_area_index": green * plot.density / plants,
        "plant_area_index": shading * plot.density / plants,
        "height_cm": mean_height_cm(drawn, plot),
        "tillers": np.count_nonzero(first_of_tillers & (clock.length(blades) > 0)) / plants,
        "ears": np.count_nonzero(organs[Ear].drawn_area) / plants,
        **_interception(stand, plot),
        **_colour_at_the_base(stand),
        "absorbed_par_mol": doses[0] / plants,
        "absorbed_par_mol_stderr": np.sqrt(doses[1]) / plants,
    }


def _interception(stand: Stand, plot: Plot) -> dict[str, float]:
    above, below = stand.modules(SkySensor).par, stand.modules(GroundSensor).par
    incoming = above.mean() if plot.traced and above.any() else np.nan
    passed = below.mean() / incoming
    error = np.hypot(_stderr(below), passed * _stderr(above)) / incoming
    return {"par_intercepted": 1 - passed, "par_intercepted_stderr": error}


def _colour_at_the_base(stand: Stand) -> dict[str, float]:
    e = stand.modules(BaseSensor)
    far_red = e.far_red.mean() or np.nan
    ratio = e.red.mean() / far_red
    return {"r_fr_base": ratio, "r_fr_base_stderr": _stderr((e.red - ratio * e.far_red) / far_red)}


def _stderr(samples: Any) -> float:
    return float(samples.std(ddof=1) / np.sqrt(len(samples)))
