"""Clover growing in a plot."""

from typing import TYPE_CHECKING

from plantmodels.clover import measures
from plantmodels.clover.development import clover
from plantmodels.clover.parameters import Parameters
from plantmodels.species import LSystemPlants, Plot
from plantmodels.species.sizes import mean_height_cm

if TYPE_CHECKING:
    import pandas as pd


class Sward(LSystemPlants):
    def __init__(self, plot: Plot, p: Parameters) -> None:
        self._parameters = p
        super().__init__(clover(p, cut_height=lambda t: plot.cut_height(round(t / p.dt))), plot)

    def cut(self, height: float) -> None:
        """A production does it."""

    def measure(self) -> dict[str, float]:
        row, plot = measures.measure(self.stand, self._parameters), self.plot
        return row | {
            **measures.harvest(self.stand, self._parameters),
            "leaf_area_index": row["leaf_area_cm2"] / 1e4 * plot.density / len(plot.position),
            "height_cm": mean_height_cm(self.draw(), plot),
        }

    def tabulate(self) -> tuple["pd.DataFrame", "pd.DataFrame"]:
        return measures.tabulate(self.stand, self._parameters)
