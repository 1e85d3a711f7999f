"""Asters in a plot: the switch of tables, and the tables of a run."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lightcanopy.errors import InputError
from plantmodels.aster import induction
from plantmodels.aster.absorption import Absorption, LightMeter
from plantmodels.aster.development import FLORAL, rules
from plantmodels.aster.diagram import add_diagram
from plantmodels.aster.form import add_form, leaf_area_cm2
from plantmodels.aster.parameters import Parameters
from plantmodels.aster.places import Places
from plantmodels.aster.units import Apex, Bud, FirstInternode, Internode
from plantmodels.lsystem import Batch, LSystem, Signal
from plantmodels.species import LSystemPlants, Plot
from plantmodels.species.plants import State
from plantmodels.species.sizes import mean_height_cm

if TYPE_CHECKING:
    import pandas as pd

_INTERNODES = FirstInternode, Internode


def aster(p: Parameters | None = None) -> LSystem:
    """Build the aster's L-system, for a `Stand`. Set `stand.table = "floral"` to make it flower."""
    return _assemble(p or Parameters())[0]


def _assemble(p: Parameters) -> tuple[LSystem, Signal, Places]:
    model, K = rules(p)
    places = Places(model)
    if p.form == "diagram":
        add_diagram(model, places, p)
    else:
        add_form(model, p)
    return model, K, places


class Asters(LSystemPlants):
    def __init__(self, plot: Plot, p: Parameters) -> None:
        self._p = p
        self._switch = induction.vegetative_iterations(p, plot.days and plot.days.day_length)
        if self._switch is None:
            induction.warn_of_no_switch(p)
        model, self._K, self._places = _assemble(p)
        if p.form != "3d":  # a diagram is read from the south
            plot = replace(plot, azimuth=np.zeros(len(plot.position)))
        super().__init__(model, plot, lit=False)
        is_lit = plot.traced and p.form == "3d"
        self._meter = LightMeter(plot.light, len(plot.position)) if is_lit else None
        self._absorbed: Absorption | None = None
        # No rule removes a unit, so these only grow at their ends, as the stand's batches do.
        self._born = {kind: np.zeros(0, int) for kind in _INTERNODES}
        self._flowered = np.zeros(0, int)
        self._take_note()

    @property
    def mature(self) -> bool:
        floral_for = -1 if self._switch is None else self.stand.steps - self._switch
        return floral_for >= self._p.floral_iterations

    def step(self) -> None:
        if self.stand.steps == self._switch:
            self.stand.table = FLORAL
        if self.stand.table != FLORAL and self.stand.steps == induction.OVERGROWN:
            induction.warn_of_a_late_switch()
        self.stand.step()
        self._take_note()
        if self._meter is not None:
            keys = self._of_internodes(lambda u: u.key)
            self._absorbed = self._meter.read(self.stand.time, self.draw(), keys)

    def _take_note(self) -> None:
        def extended(column: Any, units: Batch, value: int) -> Any:
            return np.pad(column, (0, len(units) - len(column)), constant_values=value)

        now, apices = self.stand.steps, self.stand.modules(Apex)
        for kind, born in self._born.items():
            self._born[kind] = extended(born, self.stand.modules(kind), now)
        self._flowered = extended(self._flowered, apices, -1)
        self._flowered[(self._flowered < 0) & (self._p.flower_stage <= apices.L)] = now

    def _of_internodes(self, column: Any) -> Any:
        return np.concatenate([column(self.stand.modules(kind)) for kind in _INTERNODES])

    def prune(self, keys: ArrayLike) -> None:
        first = self.stand.modules(FirstInternode)
        if not np.isin(keys, first.key[self._places.order(first) > 0]).all():
            raise InputError("An aster loses whole branches. Give the key of their FirstInternode.")
        before = {kind: self.stand.modules(kind).key for kind in (*_INTERNODES, Apex)}
        super().prune(keys)
        kept = {kind: np.isin(old, self.stand.modules(kind).key) for kind, old in before.items()}
        self._born = {kind: born[kept[kind]] for kind, born in self._born.items()}
        self._flowered = self._flowered[kept[Apex]]
        if self._absorbed:
            leaves = np.concatenate([kept[kind] for kind in _INTERNODES])
            self._absorbed = self._absorbed._replace(by_leaf=self._absorbed.by_leaf[leaves])

    def state(self) -> State:
        own = {f"born.{kind.__name__}": born for kind, born in self._born.items()}
        if self._absorbed:
            own |= {"absorbed": np.array(self._absorbed.total), "by_leaf": self._absorbed.by_leaf}
        return {**super().state(), **own, "flowered": self._flowered}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._born = {kind: state[f"born.{kind.__name__}"] for kind in _INTERNODES}
        self._flowered, self._absorbed = state["flowered"], None
        if "absorbed" in state:
            self._absorbed = Absorption(float(state["absorbed"]), state["by_leaf"])

    def measure(self) -> dict[str, float]:
        """Counts, lengths and areas are totals for the stand."""
        p, stage = self._p, self.stand.modules(Apex).L
        lengths = self._of_internodes(lambda u: u.L)
        fruits = np.count_nonzero(stage > p.fruit_stage)
        row = {
            "floral": int(self.stand.table == FLORAL),
            "axes": len(stage),
            "phytomers": len(lengths),
            "dormant_buds": len(self.stand.modules(Bud)),
            "flowers": np.count_nonzero(stage >= p.flower_stage) - fruits,
            "fruits": fruits,
            "shoot_length": lengths.sum() * p.unit_mm / 1000,
            "leaf_area_cm2": self._of_internodes(lambda u: leaf_area_cm2(u, p)).sum(),
            "absorbed_par_umol_s": np.nan if self._meter is None else 0,
        }
        area_a_plant = row["leaf_area_cm2"] / 1e4 / len(self.plot.position)
        row["leaf_area_index"] = area_a_plant * self.plot.density
        row["height_cm"] = mean_height_cm(self.draw(), self.plot)
        return row | ({"absorbed_par_umol_s": self._absorbed.total} if self._absorbed else {})

    def tabulate(self) -> tuple["pd.DataFrame", "pd.DataFrame"]:
        """A row for each axis, and one for each internode."""
        import pandas as pd

        p, places, of = self._p, self._places, self._of_internodes
        first, apices = self.stand.modules(FirstInternode), self.stand.modules(Apex)
        number = pd.Series(first.plant).groupby(first.plant).cumcount().to_numpy()
        axis = of(places.axis)
        phytomers = pd.DataFrame(
            {
                "plant": first.plant[axis],
                "axis": number[axis],
                "order": of(places.order),
                "position": of(places.position),
                "age": self.stand.steps - np.concatenate(list(self._born.values())),
                "internode_cm": of(lambda u: u.L) * p.unit_mm / 10,
                "plastochrones": of(lambda u: u.F),
                "leaf_area_cm2": of(lambda u: leaf_area_cm2(u, p)),
            }
        )
        if self._absorbed:
            phytomers["absorbed_par"] = self._absorbed.by_leaf

        tip, parent = np.argsort(places.axis(apices)), places.parent_axis(first)
        stage = apices.L[tip]
        reached = [stage > p.fruit_stage, stage >= p.flower_stage, stage > 0]
        axes = phytomers.loc[: len(first) - 1, ["plant", "axis", "order", "age"]].assign(
            phytomers=np.bincount(axis),
            length_cm=np.bincount(axis, phytomers["internode_cm"]),
            parent_axis=np.where(parent < 0, -1, number[parent]),
            parent_position=places.parent_position(first),
            inhibition=self._K(first),
            plastochrones=apices.F[tip],
            stage=stage,
            apex=np.select(reached, ["fruit", "flower", "induced"], "vegetative"),
            flowered=self._flowered[tip],
        )
        return (
            axes.sort_values(["plant", "axis"], ignore_index=True),
            phytomers.sort_values(["plant", "axis", "position"], ignore_index=True),
        )
