"""A plot of one grass, as the runner sees it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from lightcanopy.errors import InputError
from plantmodels.grass.blades import Outline
from plantmodels.grass.clock import Clock
from plantmodels.grass.cutting import CUTTING, GROWING, TABLES, Shears, add_cutting
from plantmodels.grass.form import COLOURS, add_form
from plantmodels.grass.light import LEAF, DailyLight, add_light
from plantmodels.grass.measures import LABELS, measure
from plantmodels.grass.stems import Stems
from plantmodels.lsystem import LSystem, Successor
from plantmodels.species import LSystemPlants, Plot, Species
from plantmodels.species.plot import Floats

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Grass:
    """What makes a species."""

    name: str
    clock: Clock
    add_development: Callable[[LSystem], None]
    """Declares its axiom and productions."""
    outline: Outline
    ear: Callable[[Any, Any], Successor]
    """See `add_form`."""
    stages: Mapping[str, Floats]
    """Its own columns of steps.csv, for each day from the start."""
    mature: Any
    """Whether it is, on each of those days."""


class Crop(LSystemPlants):
    def __init__(self, plot: Plot, grass: Grass) -> None:
        self._grass, self._shears = grass, Shears()
        model = LSystem(name=grass.name, tables=TABLES)
        stems = Stems(model, grass.clock)
        grass.add_development(model)
        add_cutting(model, grass.clock, stems, self._shears)
        add_light(model, grass.clock)
        add_form(model, grass.clock, stems, grass.outline, grass.ear)
        super().__init__(model, replace(plot, light=DailyLight(plot)))

    @property
    def mature(self) -> bool:
        return bool(self._grass.mature[self.stand.steps])

    def step(self) -> None:
        steps = self.stand.steps
        if steps >= len(self._grass.clock.days.temperature):
            raise InputError(f"The {self._grass.name}'s weather ends after {steps} days.")
        if cutting := steps in self.plot.cuts:
            self._shears.set_on(self.draw(), self.plot.cut_height(steps))
        self.stand.table = CUTTING if cutting else GROWING
        self.stand.step()

    def measure(self) -> dict[str, float]:
        clock, day = self._grass.clock, self.stand.steps
        stages = {"thermal_time": clock.thermal, **self._grass.stages}
        now = {name: float(each[day]) for name, each in stages.items()}
        return now | measure(self.stand, self.plot, clock)

    def tabulate(self) -> tuple["pd.DataFrame", "pd.DataFrame"]:
        from plantmodels.grass.tables import tabulate

        return tabulate(self.stand, self._grass.clock, self._grass.outline)


crop_species = partial(
    Species,
    time_unit="days",
    until=365,
    labels=LABELS,
    colours=COLOURS,
    leaf=LEAF,
    endless=True,
)
"""Make a `Species` that has what all grasses share."""
