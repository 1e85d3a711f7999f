"""The built-in species."""

from plantmodels import aster, clover, greenlab

SPECIES = {"clover": clover.SPECIES, "aster": aster.SPECIES, "greenlab": greenlab.SPECIES}
