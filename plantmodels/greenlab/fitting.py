"""Calibration, step 1: least squares for sinks and sources, with the observed topology imposed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from msgspec.structs import replace
from scipy.optimize import least_squares

from lightcanopy.errors import InputError, suggest, warn
from plantmodels.greenlab.development import Counts
from plantmodels.greenlab.parameters import INTERNODE, ORGANS, Parameters
from plantmodels.greenlab.plant import Plant
from plantmodels.species.plot import Floats

PARTS = (*ORGANS, "ring", "root", "wood", "foliage")
"""What can be weighed. Wood is internodes with their rings, and foliage the active blades."""

_OF_AN_AGE = ("bud_sink", "leaf_sink", "internode_sink")
_OF_THE_PLANT = (
    *("mu", "e_par", "sp", "kappa", "seed_mass", "blade_mass_per_area", "short_internode_sink"),
    *("root_sink", "root_sink_per_leaf", "cambium_sink"),
)
_LEAST_INFLUENCE = 1e-5  # of a singular value, over the greatest


@dataclass(frozen=True)
class Masses:
    """Arrays with an entry for each weighing."""

    cycle: Any
    part: Any
    """An index into `PARTS`."""
    formed: Any
    """The cycle in which one organ appeared; 0 for the whole plant's."""
    age: Any
    """Physiological, from 0."""
    mass: Floats
    sd: Floats | None = None


def value_of(p: Parameters, name: str) -> float:
    value: Any = reduce(getattr, name.split("."), p)
    return float(value)


def changed(struct: Any, values: dict[str, float]) -> Any:
    """With values by dotted names."""
    for name, value in values.items():
        first, _, rest = name.partition(".")
        own = changed(getattr(struct, first), {rest: value}) if rest else float(value)
        struct = replace(struct, **{first: own})
    return struct


def simulated(p: Parameters, masses: Masses, counts: Counts | None) -> Floats:
    """The model's value for each weighing; 0 where it has no such organ."""
    plant, values = Plant(p, counts), np.zeros(len(masses.cycle))
    for cycle in np.unique(masses.cycle).tolist():
        plant.grow(cycle - plant.cycle)
        wood = plant.organ_mass[INTERNODE] + plant.ring_mass
        foliage = plant.leaf_area() * p.blade_mass_per_area
        totals = np.append(plant.organ_mass, [plant.ring_mass, plant.root_mass, wood, foliage])
        whole = (masses.cycle == cycle) & (masses.formed == 0)
        values[whole] = totals[masses.part[whole]]
        one = (masses.cycle == cycle) & (masses.formed > 0)
        formed, age, part = masses.formed[one], masses.age[one], masses.part[one]
        there = plant.structure.units[formed, age] * plant.structure.organs[formed, age, part] > 0
        values[one] = there * plant.mass(formed, age=age)[np.arange(len(part)), part]
    return values


def usual_names(p: Parameters, masses: Masses) -> list[str]:
    """The source, and the sink of each part that was weighed. The blade's is the unit of all."""
    weighed = {PARTS[part] for part in masses.part}
    names = ["mu", "sp", *(f"{organ}.sink" for organ in ORGANS[1:] if organ in weighed)]
    if "root" in weighed:
        names.append("root_sink" if p.root_sink else "root_sink_per_leaf")
    return names + ["cambium_sink"] * bool(weighed & {"ring", "wood"} and p.cambium_sink)


def require_fittable(p: Parameters, names: Sequence[str]) -> None:
    known = [
        *_OF_THE_PLANT,
        *(f"{organ}.{name}" for organ in ORGANS for name in ("sink", "a", "b")),
        *(f"age{age}.{name}" for age in range(1, p.ages + 1) for name in _OF_AN_AGE),
    ]
    for name in names:
        if name not in known:
            raise InputError(f"{name!r} cannot be fitted to masses. {suggest(name, known)}")
        if names.count(name) > 1:
            raise InputError(f"{name} is to be fitted twice. Name it once.")
        if not value_of(p, name):
            raise InputError(f"{name} starts at 0. Give it a first guess: --set {name}=VALUE.")


def fit_masses(
    p: Parameters, names: Sequence[str], masses: Masses, counts: Counts | None
) -> tuple[Parameters, Floats]:
    """The fitted parameters, and the standard error of each of `names`.

    Parameters and masses are taken by their logarithms: so none turns negative, and without `sd`
    every mass has the same relative error.
    """
    spare = len(masses.mass) - len(names)
    if spare < 1:
        raise InputError(
            f"{len(masses.mass)} masses cannot fix {len(names)} parameters ({', '.join(names)}). "
            "Give more masses, or name fewer parameters with --fit."
        )

    def with_logs(logs: Floats) -> Any:
        return changed(p, dict(zip(names, np.exp(logs), strict=True)))

    def residuals(logs: Floats) -> Floats:
        model = np.maximum(simulated(with_logs(logs), masses, counts), 1e-300)
        relative = np.log(model / masses.mass)
        return relative if masses.sd is None else relative * masses.mass / masses.sd

    most = np.log([49.999 if name.endswith((".a", ".b")) else 999_999 for name in names])
    start = np.minimum(np.log([value_of(p, name) for name in names]), most)
    # Steps are from the start, so that the first changes no parameter more than e-fold.
    bounds = np.full(len(names), -20.0), most - start
    found = least_squares(
        lambda step: residuals(start + step), 0 * start, bounds=bounds, ftol=1e-6, max_nfev=60
    )
    if not found.success:
        warn("The least squares did not settle. Start nearer with --set, or fit fewer parameters.")
    errors = np.exp(start + found.x) * _errors(found.jac, 2 * found.cost / spare)
    vague = [n for n, each in zip(names, errors / np.exp(start + found.x), strict=True) if each > 1]
    if vague:
        warn(
            f"These masses do not determine {', '.join(vague)}. Fit fewer with --fit, or weigh "
            "other organs or at more dates."
        )
    return with_logs(start + found.x), errors


def _errors(jacobian: Floats, variance: float) -> Floats:
    """From s² (JᵀJ)⁻¹; infinite for parameters that can move without any effect."""
    _, sizes, directions = np.linalg.svd(jacobian, full_matrices=False)
    felt = sizes > _LEAST_INFLUENCE * sizes[0]
    errors = np.sqrt(variance * ((directions[felt] / sizes[felt, None]) ** 2).sum(axis=0))
    return np.where((np.abs(directions[~felt]) > 0.01).any(axis=0), np.inf, errors)
