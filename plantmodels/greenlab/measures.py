"""What a botanist would record: the rows of steps.csv, axes.csv and phytomers.csv."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from plantmodels.greenlab.explicit import Tree
from plantmodels.greenlab.parameters import BLADE, FRUIT, INTERNODE, MOST_AGES, ORGANS
from plantmodels.greenlab.plant import Plant

if TYPE_CHECKING:
    import pandas as pd


def phytomers_formed(plant: Plant) -> float:
    s, past = plant.structure, slice(plant.cycle + 1)
    return float((s.units_formed[past] * s.organs[past, :, INTERNODE]).sum())


def measure(plants: Sequence[Plant], copies: int) -> dict[str, float]:
    """For a stand that holds so many copies of each plant."""
    each = [_totals(plant) for plant in plants]
    row = {name: copies * float(sum(own[name] for own in each)) for name in each[0]}
    row["q_over_d"] = row["production_g"] / row["demand"] if row["demand"] else np.nan
    row["mean_leaf_area_cm2"] = (
        1e4 * row["leaf_area_m2"] / row["leaves"] if row["leaves"] else np.nan
    )
    row["trunk_height_m"] = float(np.mean([plant.trunk_height() for plant in plants]))
    row["trunk_diameter_cm"] = float(np.mean([plant.trunk_diameter_cm() for plant in plants]))
    return row


def _totals(plant: Plant) -> dict[str, float]:
    s, now = plant.structure, plant.cycle
    return {
        "axes": s.axes_formed[: now + 1].sum(),
        "new_axes": s.axes_formed[now].sum(),
        "phytomers": phytomers_formed(plant),
        "leaves": s.leaves().sum(),
        "leaf_area_m2": plant.leaf_area(),
        "new_fruits": s.units_formed[now] @ s.organs[now, :, FRUIT],
        "production_g": plant.production,
        "demand": plant.demand,
        "biomass_g": plant.produced,
        **{f"{name}_g": mass for name, mass in zip(ORGANS, plant.organ_mass, strict=True)},
        "ring_g": plant.ring_mass,
        "root_g": plant.root_mass,
        "pool_g": plant.pool,
    }


def tabulate(trees: Sequence[Tree]) -> tuple["pd.DataFrame", "pd.DataFrame"]:
    import pandas as pd

    def joined(columns: Any) -> pd.DataFrame:
        tables = [pd.DataFrame({"plant": n, **columns(tree)}) for n, tree in enumerate(trees)]
        return pd.concat(tables, ignore_index=True)

    order = ["plant", "axis", "position"]
    return joined(_axes), joined(_phytomers).sort_values(order, ignore_index=True)


def _axes(tree: Tree) -> dict[str, Any]:
    axes, s, now = tree.axes, tree.plant.structure, tree.plant.cycle
    cohort, lateral = (axes["formed"], axes["age"]), axes["parent"] >= 0
    return {
        "axis": np.arange(len(axes)),
        "order": axes["order"],
        "age": now - axes["formed"],
        "physiological_age": axes["age"] + 1,
        "formed": axes["formed"],
        "life_span": s.life_span[cohort].astype(np.int64),
        "growth_units": tree.formed[axes["tip"]] - axes["formed"] + 1,
        "phytomers": axes["phytomers"],
        "length_cm": 100 * np.bincount(tree.axis, tree.length, len(axes)),
        "apex_alive": (s.last_cycle[cohort] > now) & (axes["removed"] > now),
        "pruned": axes["removed"] <= now,
        "parent_axis": np.where(lateral, tree.axis[axes["parent"]], -1),
        "parent_position": np.where(lateral, tree.position[axes["parent"]], -1),
    }


def _phytomers(tree: Tree) -> dict[str, Any]:
    p, now = tree.plant.p, tree.plant.cycle
    counts: list[Any] = [p.leaves_per_phytomer, p.leaves_per_phytomer, 1, tree.fruits, tree.flowers]
    masses = [tree.mass[:, place] * count for place, count in enumerate(counts)]
    return {
        "axis": tree.axis,
        "order": tree.axes["order"][tree.axis],
        "position": tree.position,
        "age": now - tree.formed,
        "physiological_age": tree.age + 1,
        "formed": tree.formed,
        "bud_age": np.where(tree.zone, MOST_AGES + 1 - tree.zone, 0),
        "internode_cm": 100 * tree.length,
        "diameter_cm": 100 * tree.diameter,
        "leaf_area_cm2": 1e4 * masses[BLADE] / p.blade_mass_per_area,
        "leaf_active": tree.leafy(now, p.blade_life),
        "fruits": tree.fruits,
        **{f"{name}_g": mass for name, mass in zip(ORGANS, masses, strict=True)},
        "ring_g": tree.rings,
        "pruned": tree.removed <= now,
    }
