"""Clover growing in a plot."""

from typing import TYPE_CHECKING

from plantmodels.clover import measures
from plantmodels.clover.development import clover
from plantmodels.clover.parameters import Parameters
from plantmodels.lsystem import Geometry, Stand
from plantmodels.species import Plot

if TYPE_CHECKING:
    import pandas as pd


class Sward:
    mature = False

    def __init__(self, plot: Plot, p: Parameters) -> None:
        self._parameters, self._is_cut = p, bool(plot.cuts)
        model = clover(p, cut_height=lambda time: plot.cut_height(round(time / p.dt)))
        self._stand = Stand(
            model,
            plot.position,
            azimuth=plot.azimuth,
            seed=plot.seed,
            light=plot.light,
            max_modules=plot.max_modules,
        )

    def step(self) -> None:
        self._stand.step()

    def measure(self) -> dict[str, float]:
        row = measures.measure(self._stand, self._parameters)
        return row | (measures.harvest(self._stand, self._parameters) if self._is_cut else {})

    def tabulate(self) -> tuple["pd.DataFrame", "pd.DataFrame"]:
        return measures.tabulate(self._stand, self._parameters)

    def draw(self) -> Geometry:
        return self._stand.draw()
