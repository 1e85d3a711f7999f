"""Wheat and rice in constant weather, without the runner."""

import numpy as np

import lightcanopy as lc
from lightcanopy.runs.setup.layouts import lay_out
from lightcanopy.runs.setup.registry import built_in
from plantmodels.grass.organs import Blade
from plantmodels.presets import with_settings
from plantmodels.species import Days, Plot

PAR, DAY_LENGTH = 800, 13
OPTICS = lc.Material([0.1, 0.07, 0.42], [0.05, 0.03, 0.45], transmission="diffuse")


def field(tile=None):
    return lc.Scene(bands=["par", "red", "far_red"], tile=tile)


def sow(name, temperature, settings=None, *, plants=1, density=None, cuts=None, **light):
    """With a density, an endless field whose light is traced."""
    layout = lay_out(
        [plants],
        density or 1,
        row_spacing=None,
        endless=bool(density),
        whole_rows=False,
        origin=np.zeros(2),
    )
    sky = lc.Sky(lc.daylight(PAR))
    plot = Plot(
        position=layout.position,
        azimuth=layout.azimuth,
        light=lc.Canopy(sky, scene=field(layout.tile), material=OPTICS, fixed=not density, **light),
        density=density or 1,
        traced=bool(density),
        tile=layout.tile,
        days=Days(
            temperature=np.full(130, float(temperature)),
            day_length=np.full(130, DAY_LENGTH),
            par=np.full(130, PAR),
        ),
        cuts=cuts or {},
    )
    species = built_in(name)
    return species.sow(plot, with_settings(species.parameters(), settings or {}))


def grown(crop, days):
    for _ in range(days):
        crop.step()
    return crop


def season(crop, days):
    """By day up to maturity: its measures and blades; and its tables on `days` and at the "end"."""
    rows, blades, tables = [], [], {}
    while True:
        rows.append(crop.measure())
        blades.append(crop.stand.modules(Blade))
        if crop.mature:
            return rows, blades, tables | {"end": crop.tabulate()}
        if crop.stand.steps in days:
            tables[crop.stand.steps] = crop.tabulate()
        crop.step()


def axis(tables, number=0):
    return tables[1][tables[1]["axis"] == number].reset_index(drop=True)


def midrib_points(angles):
    """The ends of equal segments at those angles from the vertical, as outwards and upwards."""
    steps = np.c_[np.sin(np.radians(angles)), np.cos(np.radians(angles))] / len(angles)
    return np.vstack([(0, 0), steps.cumsum(axis=0)]).T
