"""The growth and flowering of Aster novae-angliae, after Frijters and Lindenmayer (1974)."""

from lightcanopy.bridge.messages import StepMaterial
from plantmodels.aster import induction
from plantmodels.aster.parameters import Parameters
from plantmodels.aster.plants import Asters, aster
from plantmodels.species import Species

__all__ = ["Parameters", "aster"]

SPECIES = Species(
    parameters=Parameters,
    sow=Asters,
    time_unit="iterations",
    until=induction.last_iteration,
    density=2,
    can_be_cut=False,
    degree_days=lambda p: p.degree_days,
    labels={
        "axes": "Axes",
        "shoot_length": "Length of all shoots, m",
        "leaf_area_cm2": "Leaf area, cm²",
        "flowers": "Flowers",
        "fruits": "Fruiting heads",
        "absorbed_par_umol_s": "Absorbed PAR, µmol/s",
    },
    colours={
        "Stem": (0.45, 0.36, 0.24),
        "Leaf": (0.24, 0.5, 0.22),
        "Involucre": (0.33, 0.42, 0.25),
        "FlowerBud": (0.45, 0.25, 0.5),
        "Rays": (0.55, 0.3, 0.82),
        "Disc": (0.95, 0.72, 0.12),
        "Pappus": (0.78, 0.68, 0.54),
        "Line": (0.1, 0.1, 0.1),
        "Flower": (0.55, 0.3, 0.82),
        "Fruit": (0.8, 0.5, 0.15),
    },
    # An ordinary green leaf. Red and far-red are the clover's, of Gautier et al. (2000).
    leaf=StepMaterial(
        reflectance={"par": 0.10, "red": 0.053, "far_red": 0.426},
        transmittance={"par": 0.05, "red": 0.020, "far_red": 0.405},
        transmission="diffuse",
    ),
)
