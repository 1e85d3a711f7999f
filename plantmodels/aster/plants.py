"""Asters in a plot: the switch of tables, and the tables of a run."""

from typing import TYPE_CHECKING, Any

import numpy as np

from plantmodels.aster import induction
from plantmodels.aster.absorption import Absorption, LightMeter
from plantmodels.aster.development import FLORAL, rules
from plantmodels.aster.diagram import add_diagram
from plantmodels.aster.form import add_form, leaf_area_cm2
from plantmodels.aster.parameters import Parameters
from plantmodels.aster.places import Places
from plantmodels.aster.units import Apex, Bud, FirstInternode, Internode
from plantmodels.lsystem import Batch, Geometry, LSystem, Signal, Stand
from plantmodels.species import Plot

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


class Asters:
    def __init__(self, plot: Plot, p: Parameters) -> None:
        self._p = p
        self._switch = induction.vegetative_iterations(p, plot.days and plot.days.day_length)
        if self._switch is None:
            induction.warn_of_no_switch(p)
        model, self._K, self._places = _assemble(p)
        self._stand = Stand(
            model,
            plot.position,
            azimuth=plot.azimuth if p.form == "3d" else 0,  # a diagram is read from the south
            seed=plot.seed,
            max_modules=plot.max_modules,
        )
        is_lit = plot.traced and p.form == "3d"
        self._meter = LightMeter(plot.light, len(plot.position)) if is_lit else None
        self._absorbed: Absorption | None = None
        # No unit is ever removed, so these only grow at their ends, as the stand's batches do.
        self._born = {kind: np.zeros(0, int) for kind in _INTERNODES}
        self._flowered = np.zeros(0, int)
        self._take_note()

    @property
    def mature(self) -> bool:
        floral_for = -1 if self._switch is None else self._stand.steps - self._switch
        return floral_for >= self._p.floral_iterations

    def step(self) -> None:
        if self._stand.steps == self._switch:
            self._stand.table = FLORAL
        if self._stand.table != FLORAL and self._stand.steps == induction.OVERGROWN:
            induction.warn_of_a_late_switch()
        self._stand.step()
        self._take_note()
        if self._meter is not None:
            keys = self._of_internodes(lambda u: u.key)
            self._absorbed = self._meter.read(self._stand.time, self.draw(), keys)

    def _take_note(self) -> None:
        def extended(column: Any, units: Batch, value: int) -> Any:
            return np.pad(column, (0, len(units) - len(column)), constant_values=value)

        now, apices = self._stand.steps, self._stand.modules(Apex)
        for kind, born in self._born.items():
            self._born[kind] = extended(born, self._stand.modules(kind), now)
        self._flowered = extended(self._flowered, apices, -1)
        self._flowered[(self._flowered < 0) & (self._p.flower_stage <= apices.L)] = now

    def _of_internodes(self, column: Any) -> Any:
        return np.concatenate([column(self._stand.modules(kind)) for kind in _INTERNODES])

    def draw(self) -> Geometry:
        return self._stand.draw()

    def measure(self) -> dict[str, float]:
        """Counts, lengths and areas are totals for the stand."""
        p, stage = self._p, self._stand.modules(Apex).L
        lengths = self._of_internodes(lambda u: u.L)
        fruits = np.count_nonzero(stage > p.fruit_stage)
        row = {
            "floral": int(self._stand.table == FLORAL),
            "axes": len(stage),
            "phytomers": len(lengths),
            "dormant_buds": len(self._stand.modules(Bud)),
            "flowers": np.count_nonzero(stage >= p.flower_stage) - fruits,
            "fruits": fruits,
            "shoot_length": lengths.sum() * p.unit_mm / 1000,
            "leaf_area_cm2": self._of_internodes(lambda u: leaf_area_cm2(u, p)).sum(),
            "absorbed_par_umol_s": np.nan if self._meter is None else 0,
        }
        return row | ({"absorbed_par_umol_s": self._absorbed.total} if self._absorbed else {})

    def tabulate(self) -> tuple["pd.DataFrame", "pd.DataFrame"]:
        """A row for each axis, and one for each internode."""
        import pandas as pd

        p, places, of = self._p, self._places, self._of_internodes
        first, apices = self._stand.modules(FirstInternode), self._stand.modules(Apex)
        number = pd.Series(first.plant).groupby(first.plant).cumcount().to_numpy()
        axis = of(places.axis)
        phytomers = pd.DataFrame(
            {
                "plant": first.plant[axis],
                "axis": number[axis],
                "order": of(places.order),
                "position": of(places.position),
                "age": self._stand.steps - np.concatenate(list(self._born.values())),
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
