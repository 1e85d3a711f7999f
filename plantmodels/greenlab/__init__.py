"""GreenLab, with the feedback of growth on development of Mathieu et al. (2009)."""

from pathlib import Path

from lightcanopy.bridge.messages import StepMaterial
from plantmodels.greenlab.parameters import Parameters
from plantmodels.greenlab.stand import Stand
from plantmodels.species import Species

__all__ = ["Parameters"]

SPECIES = Species(
    parameters=Parameters,
    sow=Stand,
    time_unit="cycles",
    until=lambda p: p.cycles,
    density=0.1,
    can_be_cut=False,
    labels={
        "leaves": "Active leaves",
        "leaf_area_m2": "Leaf area, m²",
        "biomass_g": "Biomass, g",
        "q_over_d": "Biomass over demand, Q/D",
        "trunk_height_m": "Trunk height, m",
        "trunk_diameter_cm": "Trunk diameter, cm",
    },
    colours={
        "Wood": (0.45, 0.34, 0.24),
        "Internode": (0.5, 0.58, 0.26),
        "Petiole": (0.55, 0.66, 0.3),
        "Blade": (0.22, 0.52, 0.18),
        "DeadBlade": (0.72, 0.64, 0.33),
        "Fruit": (0.92, 0.55, 0.1),
        "Flower": (0.7, 0.52, 0.25),
    },
    presets=Path(__file__).with_name("presets"),
    default_preset="tree",
    leaf=StepMaterial(
        reflectance={"par": 0.10, "red": 0.053, "far_red": 0.426},
        transmittance={"par": 0.05, "red": 0.020, "far_red": 0.405},
    ),
    light="fixed",
    endless=True,
    plants_in_field=4,
)
