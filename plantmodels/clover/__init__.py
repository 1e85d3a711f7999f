"""White clover that responds to its own shade, after Gautier et al. (2000)."""

from plantmodels.clover import responses
from plantmodels.clover.development import clover
from plantmodels.clover.parameters import Parameters
from plantmodels.clover.plants import Sward
from plantmodels.species import Species

__all__ = ["Parameters", "clover"]

SPECIES = Species(
    parameters=Parameters,
    sow=Sward,
    check_sky=responses.warn_if_outside_the_fit,
    time_unit="phyllochrons",
    time_step=lambda p: p.dt,
    degree_days=lambda p: p.phyllochron_degree_days,
    until=19,
    density=100,
    labels={
        "leaves": "Living leaves",
        "leaf_area_cm2": "Leaf area, cm²",
        "mean_leaf_height_cm": "Mean leaf height, cm",
        "mean_leaf_area_cm2": "Mean full-grown leaf, cm²",
        "mean_internode_cm": "Mean full-grown internode, cm",
        "mean_branching_delay": "Mean branching delay",
    },
    colours={
        "Internode": (0.55, 0.45, 0.25),
        "Petiole": (0.55, 0.72, 0.33),
        "Lamina": (0.2, 0.55, 0.2),
    },
)
