"""One plant's growth cycle: the paper's appendix, in its order."""

from typing import Any

import numpy as np

from plantmodels.greenlab.development import Counts, Development
from plantmodels.greenlab.equations import beer_lambert, beta_sink, diameter, internode_length
from plantmodels.greenlab.parameters import BLADE, INTERNODE, MOST_CYCLES, ORGANS, Parameters
from plantmodels.greenlab.structure import Structure
from plantmodels.species.plot import Floats


class Plant:
    """A cycle is `develop`, then `allocate`. What that shares out is built in the next one."""

    def __init__(self, p: Parameters, imposed: Counts | None = None) -> None:
        self.p = p
        self.development = Development(p, imposed)
        self.structure = Structure(p, self.development)
        self._expansion = max(organ.expansion for organ in p.organs)
        self._curves = np.stack([beta_sink(each, self._expansion) for each in p.organs], axis=1)
        self._sigma, self._rho = np.array([(age.sigma, age.rho) for age in p.by_age]).T
        # Factors on the organs' sinks, by cycle of appearance and age.
        self._factors = np.ones((MOST_CYCLES + 2, p.ages, len(ORGANS)))
        self._factors[..., :INTERNODE] = [[age.leaf_sink] for age in p.by_age]
        self._factors[..., INTERNODE] = [age.internode_sink for age in p.by_age]
        self._factors[: p.short_internodes + 1, :, INTERNODE] *= p.short_internode_sink
        # One organ, by cycle of appearance, cycles since, age and kind.
        self._mass = np.zeros((MOST_CYCLES + 1, self._expansion, p.ages, len(ORGANS)))

        self.ratio = np.zeros(MOST_CYCLES + 1)
        """Q/D, by cycle."""
        self.production, self.demand = 0.0, 0.0
        self.produced = self.pool = p.seed_mass
        """All biomass so far, and the part of it that is not built in."""
        self.organ_mass = np.zeros(len(ORGANS))
        self.root_mass = self.ring_mass = self._basal_rings = 0.0

        # The seed is the first bud.
        self._root_demand = self._cambium_demand = self._basal_demand = 0.0
        self._active_buds = np.eye(p.ages)[0]
        self._bud_mass = p.seed_mass * self._active_buds
        self._coming = self.development.units(1, self._felt(self._bud_mass, self._bud_sinks()))

    @property
    def cycle(self) -> int:
        return self.structure.cycle

    @property
    def finished(self) -> bool:
        return not self._active_buds.any() and not self.structure.leaves().any()

    def grow(self, cycles: int) -> "Plant":
        """So many more cycles under Beer-Lambert's law and the standard sky."""
        for _ in range(cycles):
            self.develop()
            self.allocate(beer_lambert(self.leaf_area(), self.p.sp, self.p.kappa))
        return self

    def develop(self) -> None:
        """(1) Organs take up what they were given, and the active buds make growth units."""
        s, ratio = self.structure, self.ratio[self.cycle]
        formed, sinks = self._expanding()
        s.add(self._coming)
        t = self.cycle

        # Equation 3.
        self._mass[formed, t - formed] = self._mass[formed, t - 1 - formed] + sinks * ratio
        built = ratio * self._over_plant(formed, sinks)
        self.root_mass += ratio * self._root_demand
        self.ring_mass += ratio * self._cambium_demand
        self._basal_rings += ratio * self._basal_demand

        # The organs of a new unit share their bud's biomass by their sinks.
        sinks = self._factors[t] * self._curves[0]
        self._mass[t, 0] = sinks * (self._bud_mass / (sinks * s.organs[t]).sum(axis=1))[:, None]
        built += s.units[t] @ (s.organs[t] * self._mass[t, 0])
        self.organ_mass += built

        changed = np.append(formed, t)
        s.internode_length[changed] = self.length(self.mass(changed)[..., INTERNODE])
        s.prune()
        if self.demand or t == 1:
            self.pool = 0.0

    def allocate(self, lit_area: float) -> None:
        """(2) to (5), for leaves that catch the light of so many m² under the standard sky."""
        p, s, t = self.p, self.structure, self.cycle

        # (2) Equation A.2.
        self.production = p.e_par * p.mu * lit_area
        self.produced += self.production
        self.pool += self.production

        # (3) Equations A.3, A.4 and A.6.
        leaves = float(s.leaves().sum())
        self._root_demand = p.root_sink + p.root_sink_per_leaf * leaves
        self._cambium_demand = p.cambium_sink * s.pipe_length() if p.cambium_sink else 0.0
        self._basal_demand = p.cambium_sink * leaves * s.internode_length[1, 0]
        of_organs = float(self._over_plant(*self._expanding()).sum())
        others = self._root_demand + self._cambium_demand + of_organs
        bud_sinks, terminal = self._bud_sinks(), s.terminal_buds()
        potential = terminal + s.lateral_buds(s.phytomers[t] * s.buds_per_phytomer)
        of_potential = float(potential @ bud_sinks)

        # (4) Every sink gets its strength times this.
        ratio = self._share(others + of_potential)

        # (5) Equations A.7 and A.8.
        felt = self._felt(bud_sinks * ratio, bud_sinks)
        s.branches[t] = self.development.active_buds(t, felt, s.phytomers[t])
        self._active_buds = terminal + s.lateral_buds(s.branches[t])
        if of_active := float(self._active_buds @ bud_sinks):
            self._bud_mass = bud_sinks * ratio * (of_potential / of_active)  # equation A.9
        else:  # With no bud to take the buds' share, it goes to the other sinks.
            self._bud_mass = np.zeros(p.ages)
            self._share(others)

        # Equations A.10 to A.12.
        self._coming = self.development.units(t + 1, self._felt(self._bud_mass, bud_sinks))

    def _share(self, demand: float) -> float:
        self.demand = demand
        self.ratio[self.cycle] = ratio = self.production / demand if demand else 0.0
        return ratio

    def _felt(self, biomass: Floats, bud_sinks: Floats) -> Floats:
        return biomass if self.p.feedback else bud_sinks * self.p.fixed_ratio

    def _bud_sinks(self) -> Floats:
        given = np.array([age.bud_sink for age in self.p.by_age], float)
        if given.all():
            return given
        coming = self.cycle + 1
        organs = self.development.units(coming, np.zeros(self.p.ages)).organs
        return np.where(given > 0, given, (organs * self._factors[coming]) @ self._curves[0])

    def _expanding(self) -> tuple[Any, Floats]:
        """The cycles whose organs will grow in the next one, and the sink of one organ of each."""
        t = self.cycle
        formed = np.arange(max(1, t + 2 - self._expansion), t + 1)
        return formed, self._factors[formed] * self._curves[t + 1 - formed, None]

    def _over_plant(self, formed: Any, each: Floats) -> Floats:
        s = self.structure
        return np.asarray((s.units[formed, :, None] * s.organs[formed] * each).sum(axis=(0, 1)))

    def mass(self, formed: Any, *, age: Any = slice(None), cycle: Any = None) -> Floats:
        """Of one organ of each kind that appeared in the cycles `formed`: now, or in `cycle`."""
        since = np.minimum((self.cycle if cycle is None else cycle) - formed, self._expansion - 1)
        return np.asarray(self._mass[formed, since, age])

    def length(self, mass: Floats, age: Any = slice(None)) -> Floats:
        """Of internodes, in metres."""
        volume = mass / self.p.tissue_density
        return internode_length(volume, self._sigma[age], self._rho[age]) / 100

    def leaf_area(self) -> float:
        """S, in m²."""
        s = self.structure
        blades = self.mass(np.arange(s.leafy.start, s.leafy.stop))[..., BLADE]
        return float((s.leaves() * blades).sum() / self.p.blade_mass_per_area)

    def trunk_height(self) -> float:
        s = self.structure
        own = slice(1, int(min(s.last_cycle[1, 0], self.cycle)) + 1)
        return float(s.internode_length[own, 0] @ s.organs[own, 0, INTERNODE])

    def trunk_diameter_cm(self) -> float:
        """Of its lowest internode."""
        if not self.cycle:
            return 0.0
        volume = (self.mass(1)[0, INTERNODE] + self._basal_rings) / self.p.tissue_density
        return float(diameter(volume, 100 * self.structure.internode_length[1, 0]))
