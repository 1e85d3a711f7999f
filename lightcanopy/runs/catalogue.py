"""The built-in species."""

from plantmodels import clover

SPECIES = {"clover": clover.SPECIES}
