"""The feedback of growth on development: equations 5 and 7 to 9 (A.7 and A.10 to A.12).

Arrays have a row for each physiological age k, counted from 0, and some a column for each zone.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from plantmodels.greenlab.equations import stepped
from plantmodels.greenlab.parameters import MOST_AGES, ORGANS, ZONES, Parameters
from plantmodels.species.plot import Floats

Counts = Mapping[str, Floats]
"""Observed counts, as (cycle, age) or (cycle, age, zone), by the name of their equation's
intercept. NaN leaves a count to its equation."""


class Decision(NamedTuple):
    """One use of an equation, as calibration needs it."""

    biomass: Floats
    least: Any
    most: Any
    made: Floats


@dataclass(frozen=True)
class Units:
    """What the growth units of one cycle are made of."""

    phytomers: Floats
    """u_kl, by zone."""
    organs: Floats
    """The number of each of `ORGANS`."""
    life_span: Floats
    """τ, of the axes that begin with these units."""


class Development:
    def __init__(self, p: Parameters, imposed: Counts | None = None) -> None:
        def by_zone(name: str) -> Floats:
            rows = [[getattr(getattr(age, zone), name, 0) for zone in ZONES] for age in p.by_age]
            return np.array(rows, float)

        def by_age(name: str) -> Floats:
            return np.array([getattr(age, name) for age in p.by_age], float)

        def line(table: Callable[[str], Floats], name: str) -> tuple[Floats, Floats]:
            return table(name), table(f"{name}_slope")

        self._p, self._imposed = p, imposed or {}
        self._lines = {name: line(by_zone, name) for name in ("alpha", "beta")}
        self._lines |= {name: line(by_age, name) for name in ("gamma", "delta")}
        self.buds_per_phytomer = by_zone("buds")
        self.borne = np.zeros((len(ZONES), p.ages))
        """1 where a zone's buds have a physiological age."""
        self.borne[MOST_AGES - np.arange(p.ages), np.arange(p.ages)] = 1
        self.decisions: dict[tuple[str, int], Decision] = {}

    def active_buds(self, cycle: int, biomass: Floats, phytomers: Floats) -> Floats:
        """Equation 5: b_kl by zone, from the biomass that each potential bud could have."""
        potential = phytomers * self.buds_per_phytomer
        return self._count("alpha", cycle, biomass[:, None], 0, potential)

    def units(self, cycle: int, biomass: Floats) -> Units:
        """What active buds make in `cycle`, from the biomass q_B that each of them has."""
        p = self._p
        # Equation 8. A unit that would have no phytomer gets a bare one.
        least = np.zeros((p.ages, len(ZONES)))
        with_buds = self._count("beta", cycle, biomass[:, None], 0, np.inf)[:, 1:].any(axis=1)
        least[:, 0] = ~with_buds
        phytomers = self._count("beta", cycle, biomass[:, None], least, np.inf)
        total = phytomers.sum(axis=1)

        # Equation 9.
        fruiting = not p.fruit_cycles or cycle in p.fruit_cycles
        fruits = self._count("delta", cycle, biomass, 0, fruiting * p.fruits_per_phytomer * total)

        # Equation 7. A bud that opens makes one growth unit at least.
        life_span = self._count("gamma", cycle, biomass, 1, np.inf)

        organs = np.empty((p.ages, len(ORGANS)))
        leaves = p.leaves_per_phytomer * total
        for place, count in enumerate((leaves, leaves, total, fruits, cycle in p.flower_cycles)):
            organs[:, place] = np.asarray(count)
        return Units(phytomers, organs, life_span)

    def _count(self, name: str, cycle: int, biomass: Floats, least: Any, most: Any) -> Floats:
        count = stepped(*self._lines[name], biomass, least, most)
        if cycle < len(self._imposed.get(name, ())):
            seen = self._imposed[name][cycle]
            count = np.where(np.isnan(seen), count, np.clip(seen, least, most))
        self.decisions[name, cycle] = Decision(biomass, least, most, count)
        return count
