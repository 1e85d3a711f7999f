"""Plants in a plot, lit by Beer-Lambert's law or by rays."""

from typing import TYPE_CHECKING

import numpy as np
from msgspec.structs import replace

from lightcanopy.bridge.messages import Hello, Light, Step, StepSensors, Welcome
from lightcanopy.errors import InputError, warn
from plantmodels.asking import ask
from plantmodels.greenlab import form, measures
from plantmodels.greenlab.equations import beer_lambert
from plantmodels.greenlab.explicit import Tree
from plantmodels.greenlab.parameters import Parameters
from plantmodels.greenlab.plant import Plant
from plantmodels.greenlab.shapes import NAMES, Drawing, Shapes
from plantmodels.species import Plot
from plantmodels.species.plants import State
from plantmodels.species.plot import Floats

if TYPE_CHECKING:
    import pandas as pd

STANDARD_PAR = 500.0
"""The sky, in µmol/m²/s, under which E_PAR is `e_par`."""
_REFUSAL = "GreenLab got no light"
_FAR_BEYOND_SP = 5
_RAYS_A_PLANT = 10_000  # Only its total is wanted, so far fewer than for each triangle's light.


class Stand:
    def __init__(self, plot: Plot, p: Parameters) -> None:
        self._plot, self._p = plot, p
        # Under Beer-Lambert's law all plants grow alike, so one stands for all.
        self._copies = 1 if plot.traced else len(plot.position)
        self._plants = [Plant(p) for _ in range(len(plot.position) // self._copies)]
        self._sp = p.sp if plot.tile is None else min(p.sp, 1 / plot.density)
        self._unfolded: list[Tree] | None = None
        self._warned = False
        self._caught = np.zeros((0, len(self._plants)))
        """The light of each cycle and plant, from which all else follows."""
        rays = min(_RAYS_A_PLANT * max(len(plot.position), 5), 10**8)
        par = ask(plot.light, Hello(name="greenlab", total_rays=rays), Welcome, _REFUSAL).par_index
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
        sky, lit = self._traced_light() if self._plot.traced else self._beer_lambert_light()
        self._allocate(lit)
        self._caught = np.vstack([self._caught, lit])
        if lit.max() > _FAR_BEYOND_SP * self._p.sp * sky > 0 and not self._warned:
            self._warned = True
            warn(
                f"A plant catches over {_FAR_BEYOND_SP} times the light that its sp of "
                f"{self._p.sp:g} m² would allow, and nothing else limits GreenLab's organs. For "
                f"plants of a usual size, give --density {1 / self._p.sp:.3g}."
            )
        if self._plants[0].cycle == 1 and (self._plot.geometry or self._plot.traced):
            self._look_ahead(sky)

    def _allocate(self, lit: Floats) -> None:
        for plant, area in zip(self._plants, lit / STANDARD_PAR, strict=True):
            plant.allocate(float(area))

    def state(self) -> State:
        return {"caught": self._caught, "warned": np.array(self._warned)}

    def restore(self, state: State) -> None:
        self._plants, self._unfolded = [Plant(self._p) for _ in self._plants], None
        self._caught, self._warned = state["caught"], bool(state["warned"])
        for lit in self._caught:
            for plant in self._plants:
                plant.develop()
            self._allocate(lit)

    def _beer_lambert_light(self) -> tuple[float, Floats]:
        """The sky's PAR, and that which the plant catches, times the area that catches it."""
        (plant,) = self._plants
        above = StepSensors(position=self._plot.position[:1])
        light = ask(self._plot.light, Step(time=plant.cycle, sensors=above), Light, _REFUSAL)
        sky = np.ravel(light.value)[self._par]
        return sky, np.array([sky * beer_lambert(plant.leaf_area(), self._sp, self._p.kappa)])

    def _traced_light(self) -> tuple[float, Floats]:
        """The same, from what each plant's active blades absorb."""
        drawn, count = self.draw(), len(self._plants)
        step = Step(
            time=self._plants[0].cycle,
            vertices=drawn.vertices,
            faces=drawn.faces,
            organ=np.where(drawn.organ == NAMES.index("Blade"), drawn.plant, count),
            sensors=StepSensors(position=[drawn.vertices.max(axis=0, initial=0) + 0.01]),
            absorb=True,
        )
        light = ask(self._plot.light, step, Light, _REFUSAL)
        if (absorbed := light.absorbed) is None:
            raise InputError("The light was asked what leaves absorb, and did not answer that.")
        lit = np.zeros(count + 1)
        if len(absorbed.organ):
            each = np.asarray(absorbed.value, float)[:, self._par] * absorbed.area
            lit[np.asarray(absorbed.organ, int)] = each
        return np.ravel(light.value)[self._par], lit[:count]

    def measure(self) -> dict[str, float]:
        row, plot = measures.measure(self._plants, self._copies), self._plot
        return row | {
            "leaf_area_index": row["leaf_area_m2"] * plot.density / len(plot.position),
            "height_cm": 100 * row["trunk_height_m"],
        }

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
            self._require_few_enough(self._plants, self._copies)
            self._unfolded = [Tree(plant) for plant in self._plants]
        return self._unfolded * self._copies

    def _look_ahead(self, sky: float) -> None:
        """Counting is quick, so a plant that will be too large to build is refused at once."""
        plant = Plant(replace(self._p, e_par=self._p.e_par * sky / STANDARD_PAR, sp=self._sp))
        for _ in range(self._plot.steps):
            self._require_few_enough([plant.grow(1)], len(self._plot.position))

    def _require_few_enough(self, plants: list[Plant], copies: int) -> None:
        count = copies * sum(map(measures.phytomers_formed, plants))
        modules = count * (3 + 2 * self._p.leaves_per_phytomer)  # internode, node, bud, leaves
        if modules > self._plot.max_modules:
            cure = "--light fixed with --no-geometry" if self._plot.traced else "--no-geometry"
            raise InputError(
                f"By cycle {plants[0].cycle} there would be about {count:,.0f} phytomers, or "
                f"{modules:,.0f} modules: too many to build one by one. Use {cure}, which only "
                f"counts them; or lower --until, or raise --max-modules from "
                f"{self._plot.max_modules:,}."
            )
