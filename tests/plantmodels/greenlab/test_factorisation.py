"""The factorised plant against one that is grown organ by organ, straight from the paper."""

import math
from types import SimpleNamespace as Record

import numpy as np
import pytest

from plantmodels.greenlab import Parameters, measures
from plantmodels.greenlab.explicit import Tree
from plantmodels.greenlab.parameters import ORGANS
from plantmodels.greenlab.plant import Plant
from plantmodels.presets import from_table


def random_parameters(seed):
    random = np.random.default_rng(seed)
    real, whole = random.uniform, lambda low, high: int(random.integers(low, high + 1))

    def organ():
        return {"sink": real(0.3, 2), "a": real(1, 3), "b": real(1, 3), "expansion": whole(1, 3)}

    ages = whole(1, 4)
    table = {name: organ() for name in ORGANS} | {
        "ages": ages,
        "feedback": seed % 5 > 0,
        "mu": real(300, 900),
        "sp": real(0.02, 0.1),
        "seed_mass": real(1, 4),
        "blade_life": whole(3, 4),
        "leaves_per_phytomer": whole(1, 2),
        "fruits_per_phytomer": whole(1, 2),
        "root_sink": real(0, 1),
        "root_sink_per_leaf": real(0, 0.2),
        "cambium_sink": real(0, 3),
        "flower_cycles": [whole(1, 6)],
        "short_internodes": whole(0, 2),
        "pruning": {
            "apex_cycles": [whole(3, 12)],
            "apex_ages": [whole(1, ages)],
            "branch_cycles": [whole(3, 8), whole(3, 12)],
            "branch_share": real(0.2, 1),
        },
    }
    for k in range(1, ages + 1):
        table[f"age{k}"] = age = {
            "bud_sink": real(0.5, 3),
            "leaf_sink": real(0.5, 2),
            "internode_sink": real(0.5, 2),
            "gamma": real(0, 4) + 4 * (k == 1 and seed % 3 > 0),
            "gamma_slope": real(0, 1),
            "delta_slope": real(0, 1),
            "rho": real(-0.8, 0.5),
            "bare": {"beta": real(0, 1.5), "beta_slope": real(0, 0.3)},
        }
        for borne in range(k, ages + 1):
            age[f"zone{borne}"] = {
                "beta": real(0.5, 2.2),
                "beta_slope": real(0, 0.2),
                "buds": whole(1, 3),
                "alpha": real(0, 1.6),
                "alpha_slope": real(0, 0.8),
            }
    return from_table(Parameters, table)


class OrganByOrgan:
    """It shares no code with the model."""

    def __init__(self, p):
        self.p, self.t, self.phytomers, self.axes, self.ratio = p, 0, [], [], 0
        self.buds = [Record(k=1, axis=None, below=None, mass=p.seed_mass)]
        self.produced, self.root, self.root_sink = p.seed_mass, 0, 0

    def age(self, k):
        return getattr(self.p, f"age{k}")

    def sink(self, phytomer, name, n):
        organ, age = getattr(self.p, name), self.age(phytomer.k)
        steps = [(i + 0.5) / organ.expansion for i in range(organ.expansion)]
        curve = [x ** (organ.a - 1) * (1 - x) ** (organ.b - 1) for x in steps]
        factor = age.leaf_sink if name in ("blade", "petiole") else 1
        if name == "internode":
            factor = age.internode_sink * (0.1 if phytomer.born <= self.p.short_internodes else 1)
        strength = organ.sink * curve[n] / max(curve) if n < organ.expansion else 0
        return phytomer.organs[name] * factor * strength

    def length(self, phytomer):
        age = self.age(phytomer.k)
        return math.sqrt(age.sigma) * phytomer.mass["internode"] ** ((1 + age.rho) / 2) / 100

    def path(self, phytomer):
        while phytomer:
            yield phytomer
            phytomer = phytomer.below

    def open(self, bud):
        p, age = self.p, self.age(bud.k)
        q = bud.mass if p.feedback else age.bud_sink * p.fixed_ratio
        axis = bud.axis or Record(k=bud.k, left=max(1, int(age.gamma + age.gamma_slope * q)))
        self.axes += [] if bud.axis else [axis]
        axis.left -= 1
        zones = {0: age.bare} | {z: getattr(age, f"zone{z}") for z in range(p.ages, bud.k - 1, -1)}
        kinds = [
            z for z, zone in zones.items() for _ in range(int(zone.beta + zone.beta_slope * q))
        ]
        unit, below = [], bud.below
        for kind in kinds or [0]:
            below = Record(k=bud.k, kind=kind, axis=axis, below=below, born=self.t, cut=False)
            counts = [p.leaves_per_phytomer, p.leaves_per_phytomer, 1, 0, 0]
            below.organs, below.ring, below.pipes = dict(zip(ORGANS, counts, strict=True)), 0, 0
            unit.append(below)
        below.organs["fruit"] = min(int(age.delta_slope * q), p.fruits_per_phytomer * len(unit))
        below.organs["flower"] = int(self.t in p.flower_cycles)
        total = sum(self.sink(each, name, 0) for each in unit for name in ORGANS)
        for each in unit:
            each.mass = {name: bud.mass * self.sink(each, name, 0) / total for name in ORGANS}
        self.phytomers += unit
        return unit

    def prune(self):
        pruning = self.p.pruning
        for axis in self.axes:
            if self.t in pruning.apex_cycles and axis.k in pruning.apex_ages:
                axis.left = 0
        for each in self.phytomers if self.t in pruning.branch_cycles else ():
            if below := each.below:
                low = below.k == 1 and below.born <= pruning.branch_share * self.t
                each.cut |= below.cut or (low and below.axis is not each.axis)

    def step(self):
        p = self.p
        self.t += 1
        self.root += self.root_sink * self.ratio
        for each in self.phytomers:
            each.ring += p.cambium_sink * each.pipes * self.ratio
            each.pipes = 0
            for name in () if each.cut else ORGANS:
                each.mass[name] += self.sink(each, name, self.t - each.born) * self.ratio
        units = [self.open(bud) for bud in self.buds]
        self.prune()
        units = [unit for unit in units if not unit[0].cut]
        standing = [each for each in self.phytomers if not each.cut]

        leafy = [each for each in standing if self.t - each.born < p.blade_life]
        self.leaves = p.leaves_per_phytomer * len(leafy)
        area = sum(each.mass["blade"] for each in leafy) / p.blade_mass_per_area
        production = p.mu * p.sp * (1 - math.exp(-p.kappa * area / p.sp))
        self.produced += production
        for each in leafy:
            for below in self.path(each):
                below.pipes += p.leaves_per_phytomer * self.length(below)
        self.root_sink = p.root_sink + p.root_sink_per_leaf * self.leaves
        demand = self.root_sink + p.cambium_sink * sum(each.pipes for each in standing)
        demand += sum(self.sink(e, name, self.t + 1 - e.born) for e in standing for name in ORGANS)

        self.buds = [Record(k=u[0].k, axis=u[0].axis, below=u[-1]) for u in units if u[0].axis.left]
        zones = [
            (getattr(self.age(unit[0].k), f"zone{z}"), z, [e for e in unit[::-1] if e.kind == z])
            for unit in units
            for z in {each.kind for each in unit} - {0}
        ]
        potential = sum(self.age(bud.k).bud_sink for bud in self.buds)
        potential += sum(zone.buds * len(own) * self.age(z).bud_sink for zone, z, own in zones)
        self.ratio = production / (demand + potential)
        for zone, z, own in zones:
            q = self.age(own[0].k).bud_sink * (self.ratio if p.feedback else p.fixed_ratio)
            places = [each for each in own for _ in range(zone.buds)]
            opening = places[: int(zone.alpha + zone.alpha_slope * q)]
            self.buds += [Record(k=z, axis=None, below=each) for each in opening]
        active = sum(self.age(bud.k).bud_sink for bud in self.buds)
        for bud in self.buds:
            bud.mass = self.age(bud.k).bud_sink * potential * self.ratio / active
        if not active:
            self.ratio = production / demand


@pytest.mark.parametrize("seed", range(30))
def test_counts_and_masses_equal_those_of_a_plant_grown_organ_by_organ(seed):
    p = random_parameters(seed)
    plant, slow = Plant(p), OrganByOrgan(p)
    while plant.cycle < 10 and len(slow.phytomers) < 250:
        plant.grow(1)
        slow.step()
        row = measures.measure([plant], 1)
        counts = row["phytomers"], row["axes"], row["leaves"]
        assert counts == (len(slow.phytomers), len(slow.axes), slow.leaves)
        assert plant.ratio[plant.cycle] == pytest.approx(slow.ratio, rel=1e-9)

    axes, phytomers = measures.tabulate([Tree(plant)])
    assert (len(phytomers), len(axes)) == (len(slow.phytomers), len(slow.axes))
    assert phytomers["pruned"].sum() == sum(each.cut for each in slow.phytomers)
    assert row["root_g"] == pytest.approx(slow.root, rel=1e-9)
    for name in ORGANS:
        expected = sum(each.mass[name] for each in slow.phytomers)
        assert row[f"{name}_g"] == pytest.approx(expected, rel=1e-9)
    rings = sorted(each.ring for each in slow.phytomers)
    assert np.sort(phytomers["ring_g"]) == pytest.approx(rings, rel=1e-9)
    trunk = [each for each in slow.phytomers if each.axis is slow.axes[0]]
    assert row["trunk_height_m"] == pytest.approx(sum(map(slow.length, trunk)))
    section = (trunk[0].mass["internode"] + trunk[0].ring) / (100 * slow.length(trunk[0]))
    assert row["trunk_diameter_cm"] == pytest.approx(math.sqrt(4 * section / math.pi))
    assert phytomers["diameter_cm"][0] == pytest.approx(row["trunk_diameter_cm"])


@pytest.mark.parametrize("seed", range(100, 115))
def test_all_biomass_that_was_produced_is_in_the_organs_or_the_pool(seed):
    p = random_parameters(seed)
    plant, produced = Plant(p), p.seed_mass
    while plant.cycle < 25 and measures.phytomers_formed(plant) < 5000:
        produced += plant.grow(1).production
    _, phytomers = measures.tabulate([Tree(plant)])
    built = phytomers.filter(regex="_g$").to_numpy().sum() + plant.root_mass
    assert built + plant.pool == pytest.approx(produced, rel=1e-12)
    assert plant.pool == plant.production
