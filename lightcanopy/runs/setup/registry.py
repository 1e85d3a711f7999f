"""The built-in species."""

from plantmodels import aster, clover, greenlab, rice, wheat

SPECIES = {
    "clover": clover.SPECIES,
    "wheat": wheat.SPECIES,
    "rice": rice.SPECIES,
    "aster": aster.SPECIES,
    "greenlab": greenlab.SPECIES,
}
