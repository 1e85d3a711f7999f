"""What a species gives to whatever runs it, and what it is given."""

from plantmodels.species.lsystem_plants import LSystemPlants
from plantmodels.species.plants import Plants
from plantmodels.species.plot import Climate, Days, Plot
from plantmodels.species.species import Species

__all__ = ["Climate", "Days", "LSystemPlants", "Plants", "Plot", "Species"]
