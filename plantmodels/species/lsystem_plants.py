"""An L-system growing in a plot."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from lightcanopy.errors import suggest, warn
from plantmodels.lsystem import Geometry, LSystem, Stand, saving
from plantmodels.species.plants import State
from plantmodels.species.plot import Plot
from plantmodels.species.sizes import faces_of, mean_height_cm

if TYPE_CHECKING:
    import pandas as pd


class LSystemPlants:
    """The `Plants` of any L-system. A subclass may change how they step and are measured.

    Args:
        model: The rules.
        plot: Where they grow.
        leaves: The organs that count as leaves, in place of every `Surface` and `Strip`.
        measure: A function of the stand that gives more columns of steps.csv.
        lit: False for a stand that needs no light, and so shades no other plants.
    """

    stand: Stand
    """The plants."""

    def __init__(
        self,
        model: LSystem,
        plot: Plot,
        *,
        leaves: Sequence[str] | None = None,
        measure: Callable[[Stand], Mapping[str, float]] | None = None,
        lit: bool = True,
    ) -> None:
        self.plot, self._measure, self._cut_area = plot, measure, 0.0
        self._leaves = [leaves] if isinstance(leaves, str) else leaves
        self.stand = Stand(
            model,
            plot.position,
            azimuth=plot.azimuth,
            seed=plot.seed,
            light=plot.light if lit else None,
            max_modules=plot.max_modules,
        )

    @property
    def mature(self) -> bool:
        """Whether they have finished, which by default they never have."""
        return False

    def step(self) -> None:
        """Make any cut that is due, and take a step."""
        if (height := self.plot.cut_height(self.stand.steps)) < math.inf:
            self.cut(height)
        self.stand.step()

    def cut(self, height: float) -> None:
        """Prune every module whose drawing reaches above `height`, in metres."""
        drawn, before = self.draw(), self._leaf_area()
        self.stand.prune(drawn.key[drawn.vertices[drawn.faces, 2].max(axis=1) > height])
        self._cut_area += before - self._leaf_area()

    def prune(self, keys: ArrayLike) -> None:
        """Remove the modules that have these keys, and all that follows each in its branch."""
        self.stand.prune(keys)

    def measure(self) -> dict[str, float]:
        """Give the plants' leaf area and height, the leaf area that was cut, and their modules."""
        area = self._leaf_area()
        return {
            "leaf_area_index": area * self.plot.density / len(self.plot.position),
            "height_cm": mean_height_cm(self.draw(), self.plot),
            "leaf_area_cm2": 1e4 * area,
            "cut_leaf_area_cm2": 1e4 * self._cut_area,
            "modules": len(self.stand),
            **(self._measure(self.stand) if self._measure else {}),
        }

    def tabulate(self) -> tuple["pd.DataFrame", "pd.DataFrame"]:
        """Give a table of the branches, and one of the modules with their parameters."""
        from plantmodels.lsystem.tables import tabulate

        organs = self.draw().organ_names
        if self._leaves and organs and not set(self._leaves) & set(organs):
            warn(f"leaves names no organ that is drawn. {suggest(self._leaves[0], organs)}")
        return tabulate(self.stand)

    def draw(self) -> Geometry:
        """Give the stand's triangles."""
        return self.stand.draw()

    def state(self) -> State:
        """Give the stand as arrays. A subclass adds anything else that it changes as it grows."""
        return saving.state_of(self.stand) | {"cut_area": np.array(self._cut_area)}

    def restore(self, state: State) -> None:
        """Take up what `state` gave."""
        saving.restore(self.stand, state)
        self._cut_area = float(state["cut_area"])

    def _leaf_area(self) -> float:
        drawn = self.draw()
        chosen = drawn._flat if self._leaves is None else faces_of(drawn, *self._leaves)
        return float(drawn._areas(chosen).sum())
