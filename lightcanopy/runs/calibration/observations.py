"""The two tables that GreenLab is calibrated on: masses of organs, and counts of them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lightcanopy.errors import InputError, suggest
from lightcanopy.io.tables.table import Table, plain_name, read_table, with_aliases
from lightcanopy.util.checks import Floats
from plantmodels.greenlab.development import Counts
from plantmodels.greenlab.fitting import PARTS, Masses
from plantmodels.greenlab.parameters import MOST_AGES, MOST_CYCLES, ORGANS, ZONES, Parameters
from plantmodels.greenlab.plant import Plant

_OTHER_PARTS = {"sheath": "petiole", "cob": "fruit", "tassel": "flower", "cambium": "ring"}


def read_masses(path: Path, p: Parameters) -> tuple[Masses, Table]:
    optional = ("formed", "physiological_age", "sd_g")
    table = _read(path, ("cycle", "organ", "mass_g"), optional, {"rank": "formed"})
    lacking = [name for name in optional[:2] if name in table.names]
    spread = ["sd_g"] if "sd_g" in table.names else []
    numbers = table.numbers(["cycle", "mass_g", *spread], may_lack=lacking)
    names = [plain_name(cell).removesuffix("s") for cell in table.texts("organ")]
    names = [_OTHER_PARTS.get(name, name) for name in names]
    known = np.isin(names, PARTS)
    table.require(known, ["organ"], suggest(names[np.argmin(known)], [*PARTS, *_OTHER_PARTS]))
    part = np.array([PARTS.index(name) for name in names])
    for name in sorted(numbers.keys() & {"mass_g", "sd_g"}):
        table.require(numbers[name] > 0, [name], "Give more than 0, or remove the row.")

    cycle = _whole(table, numbers, "cycle", 1, MOST_CYCLES)
    formed = np.nan_to_num(_whole(table, numbers, "formed", 1, MOST_CYCLES))
    age = _whole(table, numbers, "physiological_age", 1, p.ages)
    table.require(formed <= cycle, ["cycle", "formed"], "An organ is weighed after it has formed.")
    table.require(
        (formed == 0) | (part < len(ORGANS)),
        ["organ", "formed"],
        "That is weighed for the whole plant only. Leave formed empty.",
    )
    table.require(
        (formed > 0) | np.isnan(age) | (p.ages == 1),
        ["physiological_age"],
        "A row without formed is the whole plant's. Give formed too, or neither.",
    )
    table.require(
        (formed == 0) | ~np.isnan(age) | (p.ages == 1),
        ["formed"],
        f"Give its physiological_age too, from 1 to {p.ages}.",
    )
    cycle, formed, age = np.nan_to_num([cycle, formed, age - 1]).astype(int)
    return Masses(cycle, part, formed, age, numbers["mass_g"], numbers.get("sd_g")), table


def count_columns(p: Parameters) -> dict[str, tuple[str, tuple[int, ...]]]:
    """The equation of each column, and any zone."""
    columns: dict[str, tuple[str, tuple[int, ...]]] = {"phytomers_bare": ("beta", (0,))}
    for age in range(1, p.ages + 1):
        columns[f"phytomers_{age}"] = "beta", (MOST_AGES + 1 - age,)
        columns[f"branches_{age}"] = "alpha", (MOST_AGES + 1 - age,)
    return columns | {"fruits": ("delta", ()), "life_span": ("gamma", ())}


def read_counts(path: Path, p: Parameters, weighed_until: int) -> Counts:
    """As arrays that reach the last cycle of either table."""
    columns = count_columns(p)
    table = _read(path, ("cycle", "physiological_age"), list(columns), {})
    given = [name for name in columns if name in table.names]
    if not given:
        raise InputError(f"It has no counts. Add some of the columns {', '.join(columns)}.")
    numbers = table.numbers(["cycle", "physiological_age"], may_lack=given)
    cycle = _whole(table, numbers, "cycle", 1, MOST_CYCLES).astype(int)
    age = _whole(table, numbers, "physiological_age", 1, p.ages).astype(int) - 1
    first = np.unique(cycle * MOST_AGES + age, return_index=True)[1]
    table.require(
        np.isin(np.arange(len(cycle)), first),
        ["cycle", "physiological_age"],
        "An earlier row has the same. Give one, for the typical growth unit.",
    )

    shape = max(cycle.max(), weighed_until) + 1, p.ages
    counts = {name: np.full((*shape, len(ZONES)), np.nan) for name in ("alpha", "beta")}
    counts |= {name: np.full(shape, np.nan) for name in ("gamma", "delta")}
    for name in given:
        equation, zone = columns[name]
        values = _whole(table, numbers, name, int(name == "life_span"), 10**6)
        if zone and zone[0]:
            table.require(
                ~(values > 0) | (age <= MOST_AGES - zone[0]),
                ["physiological_age", name],
                "An axis bears no buds of a lower physiological age than its own.",
            )
        still_growing = np.inf if name == "life_span" else np.nan
        counts[equation][cycle, age, *zone] = np.where(np.isnan(values), still_growing, values)

    # What cannot be would otherwise be changed without a word.
    plant = Plant(p, counts).grow(shape[0] - 1)
    table.require(
        plant.structure.units_formed[cycle, age] > 0,
        ["cycle", "physiological_age"],
        "By the earlier rows and the preset, no axis of that age grows in that cycle. Check their "
        "branches and life spans.",
    )
    for name in given:
        equation, zone = columns[name]
        made = [plant.development.decisions[equation, t].made for t in cycle.tolist()]
        table.require(
            np.isnan(numbers[name])
            | (np.array(made)[np.arange(len(age)), age, *zone] == numbers[name]),
            [name],
            "A growth unit has at least one phytomer, and no more branches or fruits than the "
            "preset allows its phytomers.",
        )
    return counts


def _read(
    path: Path, required: Sequence[str], optional: Sequence[str], aliases: dict[str, str]
) -> Table:
    cure = f"It needs {', '.join(required)}. To fit columns of steps.csv instead, give --species."
    table = read_table(path, required, with_aliases(aliases), cure)
    if not table.rows:
        raise InputError("It has a header, but no rows.")
    # A misspelt optional column would change the meaning of every row.
    for name, written in zip(table.names, table.header, strict=True):
        if name and name not in (*required, *optional, "plant", "note"):
            choices = suggest(name, [*required, *optional, "plant", "note"])
            raise InputError(f"The column {written!r} is unknown. {choices}")
    return table


def _whole(table: Table, numbers: dict[str, Floats], name: str, least: int, most: int) -> Any:
    """A column, which is NaN where it is empty or absent."""
    values = numbers.get(name, np.full(len(table.rows), np.nan))
    fine = (values % 1 == 0) & (values >= least) & (values <= most)
    table.require(fine | np.isnan(values), [name], f"Give a whole number from {least} to {most:,}.")
    return values
