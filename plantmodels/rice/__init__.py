"""Rice, after the virtual rice of Watanabe et al. (2005)."""

from pathlib import Path

from lightcanopy.errors import warn
from plantmodels.grass.clock import Clock
from plantmodels.grass.crop import Crop, Grass, crop_species
from plantmodels.rice import shapes
from plantmodels.rice.development import add_development
from plantmodels.rice.parameters import Parameters
from plantmodels.rice.phenology import MATURITY, calendar_of
from plantmodels.species import Climate, Plot

__all__ = ["Parameters"]


def _sow(plot: Plot, p: Parameters) -> Crop:
    clock = Clock(plot, base=p.base_temperature)
    calendar = calendar_of(clock, p.phenology, p.leaves)
    if (beyond := calendar.leaves[-1] - p.blades.n_max) > 1.5 * p.blades.d:
        warn(
            f"In this weather the rice makes {calendar.leaves[-1]:.0f} leaves, {beyond:.0f} more "
            "than the rank of its longest, so the top ones will be far too short. Raise "
            "blades.n_max and blades.tiller_n_max, or choose a site or a start with shorter days."
        )
    rice = Grass(
        name="rice",
        clock=clock,
        add_development=lambda model: add_development(model, plot, clock, calendar, p),
        outline=shapes.outline(p.blades),
        ear=lambda length, age: shapes.panicle(length, age, p.panicle),
        stages={"development_index": calendar.index, "leaf_stage": calendar.leaves},
        mature=calendar.index >= MATURITY,
    )
    return Crop(plot, rice)


SPECIES = crop_species(
    parameters=Parameters,
    sow=_sow,
    density=22,
    presets=Path(__file__).with_name("cultivars"),
    default_preset="koshihikari",
    plants_in_field=8,
    row_spacing=0.3,
    # The paper's site and month of sowing. The monthly means are our own round figures for it.
    climate=Climate(
        name="Brisbane, Australia",
        latitude=-27.47,
        longitude=153.03,
        timezone="Australia/Brisbane",
        start="1997-09-25",
        temperature=(25, 25, 24, 21.5, 18.5, 16, 15, 16, 18.5, 21, 23, 24.5),
        radiation=(24, 21, 19, 16, 13, 12, 13, 16, 20, 22, 24, 24.5),
    ),
)
