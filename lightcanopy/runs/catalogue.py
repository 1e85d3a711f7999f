"""The built-in species."""

from plantmodels import aster, clover

SPECIES = {"clover": clover.SPECIES, "aster": aster.SPECIES}
