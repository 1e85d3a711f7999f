"""Winter wheat, after ADEL-Wheat (Fournier et al. 2003)."""

from pathlib import Path

from plantmodels.grass.clock import Clock
from plantmodels.grass.crop import Crop, Grass, crop_species
from plantmodels.species import Climate, Plot
from plantmodels.wheat import shapes, timing
from plantmodels.wheat.development import add_development
from plantmodels.wheat.parameters import Parameters

__all__ = ["Parameters"]


def _sow(plot: Plot, p: Parameters) -> Crop:
    start = timing.collar(p.start_leaves, p) if p.start_leaves else 0
    clock = Clock(plot, base=p.base_temperature, start=start)
    wheat = Grass(
        name="wheat",
        clock=clock,
        add_development=lambda model: add_development(model, plot, clock, p),
        outline=shapes.outline(p),
        ear=shapes.ear,
        stages={"leaf_stage": timing.leaf_stage(clock.thermal, p)},
        mature=clock.thermal >= timing.maturity(p),
    )
    return Crop(plot, wheat)


SPECIES = crop_species(
    parameters=Parameters,
    sow=_sow,
    density=250,
    presets=Path(__file__).with_name("cultivars"),
    default_preset="soissons",
    row_spacing=0.175,
    # The paper's site and date of sowing. The monthly means are our own round figures for it.
    climate=Climate(
        name="Grignon, France",
        latitude=48.85,
        longitude=1.95,
        timezone="Europe/Paris",
        start="1998-10-15",
        temperature=(3.5, 4, 7, 9.5, 13.5, 16.5, 18.5, 18.5, 15, 11.5, 7, 4),
        radiation=(3.5, 6, 10.5, 15.5, 18.5, 20.5, 20, 17.5, 13, 7.5, 4, 2.5),
    ),
)
