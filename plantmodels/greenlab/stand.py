"""Plants in a plot, lit by Beer-Lambert's law or by rays."""

from typing import TYPE_CHECKING, TypeVar

import numpy as np

from lightcanopy.bridge.messages import Error, Hello, Light, Step, StepSensors, Welcome
from lightcanopy.errors import InputError
from plantmodels.greenlab import form, measures
from plantmodels.greenlab.equations import beer_lambert
from plantmodels.greenlab.explicit import Tree
from plantmodels.greenlab.parameters import Parameters
from plantmodels.greenlab.plant import Plant
from plantmodels.greenlab.shapes import NAMES, Drawing, Shapes
from plantmodels.species import Floats, Plot

if TYPE_CHECKING:
    import pandas as pd

Reply = TypeVar("Reply", Welcome, Light)

STANDARD_PAR = 500.0
"""The sky, in µmol/m²/s, under which E_PAR is `e_par`."""


class Stand:
    def __init__(self, plot: Plot, p: Parameters) -> None:
        self._plot, self._p = plot, p
        # Under Beer-Lambert's law all plants grow alike, so one stands for all.
        self._copies = 1 if plot.traced else len(plot.position)
        self._plants = [Plant(p) for _ in range(len(plot.position) // self._copies)]
        self._sp = p.sp if plot.tile is None else min(p.sp, 1 / plot.density)
        self._unfolded: list[Tree] | None = None
        par = self._ask(Hello(name="greenlab"), Welcome).par_index
        if par is None:
            raise InputError("GreenLab needs PAR. Give the light a band named par or blue.")
        self._par = par

    @property
    def mature(self) -> bool:
        return all(plant.finished for plant in self._plants)

    def step(self) -> None:
        for plant in self._plants:
            plant.develop()
        self._unfolded = None
        if self._plot.geometry or self._plot.traced:
            self._require_few_enough()
        lit = self._traced_light() if self._plot.traced else self._beer_lambert_light()
        for plant, area in zip(self._plants, lit / STANDARD_PAR, strict=True):
            plant.allocate(float(area))

    def _beer_lambert_light(self) -> Floats:
        (plant,) = self._plants
        above = StepSensors(position=self._plot.position[:1])
        sky = np.ravel(self._ask(Step(time=plant.cycle, sensors=above), Light).value)[self._par]
        return np.array([sky * beer_lambert(plant.leaf_area(), self._sp, self._p.kappa)])

    def _traced_light(self) -> Floats:
        """The PAR that each plant's active blades absorb, times their area."""
        drawn, count = self.draw(), len(self._plants)
        labels = np.where(drawn.organ == NAMES.index("Blade"), drawn.plant, count)
        step = Step(
            time=self._plants[0].cycle,
            vertices=drawn.vertices,
            faces=drawn.faces,
            organ=labels,
            absorb=True,
        )
        absorbed = self._ask(step, Light).absorbed
        if absorbed is None:
            raise InputError("The light was asked what leaves absorb, and did not answer that.")
        lit = np.zeros(count + 1)
        if len(absorbed.organ):
            each = np.asarray(absorbed.value, float)[:, self._par] * absorbed.area
            lit[np.asarray(absorbed.organ, int)] = np.nan_to_num(each)
        return lit[:count]

    def _ask(self, message: Hello | Step, expected: type[Reply]) -> Reply:
        reply = self._plot.light.send(message)
        if isinstance(reply, expected):
            return reply
        raise InputError(
            f"GreenLab got no light: {reply.message if isinstance(reply, Error) else repr(reply)}"
        )

    def measure(self) -> dict[str, float]:
        return measures.measure(self._plants, self._copies)

    def tabulate(self) -> tuple["pd.DataFrame", "pd.DataFrame"]:
        return measures.tabulate(self._trees())

    def draw(self) -> Drawing:
        plot, shapes = self._plot, Shapes()
        for shapes.plant, tree in enumerate(self._trees()):
            place = plot.position[shapes.plant], plot.azimuth[shapes.plant]
            form.draw(form.Skeleton(tree, *place, (plot.seed, shapes.plant)), shapes)
        return shapes.joined()

    def _trees(self) -> list[Tree]:
        if self._unfolded is None:
            self._require_few_enough()
            self._unfolded = [Tree(plant) for plant in self._plants]
        return self._unfolded * self._copies

    def _require_few_enough(self) -> None:
        count = self._copies * sum(map(measures.phytomers_formed, self._plants))
        if count > self._plot.max_modules:
            cure = "--light fixed with --no-geometry" if self._plot.traced else "--no-geometry"
            raise InputError(
                f"By cycle {self._plants[0].cycle} there are {count:,.0f} phytomers, too many to "
                f"build one by one. Use {cure}, which only counts them; or lower --until, or raise "
                f"--max-modules from {self._plot.max_modules:,}."
            )
