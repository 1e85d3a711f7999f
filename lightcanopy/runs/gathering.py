"""Gather what the members of a run have come to into one `Run`."""

from typing import Any

import msgspec
import pandas as pd

import lightcanopy
from lightcanopy.errors import InputError
from lightcanopy.runs.checkpoints import checkpoint_writer
from lightcanopy.runs.describing import describe
from lightcanopy.runs.run import FORMAT, Run
from lightcanopy.runs.setup.plan import Plan
from lightcanopy.runs.stepping import Growth, Progress, next_row

_KEYS = {"axes": ["plant", "axis"], "phytomers": ["plant", "axis", "position"]}


def is_finished(plan: Plan, progress: Progress) -> bool:
    has_ripened = progress.mature and "until" not in plan.settings
    return has_ripened or next_row(plan, progress.time) == len(plan.grid)


def run_of(plan: Plan, progress: Progress, growth: Growth | None, *, tables: bool = True) -> Run:
    """Without `growth`, it has no last shape and no `tables` by organ."""
    axes = phytomers = mesh = None
    if growth is not None and plan.settings["geometry"]:
        axes, phytomers = _tables(growth) if tables else (None, None)
        mesh = growth.shape().mesh()
    about = describe(plan, sorted({*progress.shapes, progress.time}), mesh)
    is_whole = growth is not None and tables and is_finished(plan, progress)
    versions = {"format": FORMAT, "version": lightcanopy.__version__}
    return Run(
        settings=versions | {"species": None, "until": progress.time} | plan.settings,
        steps=pd.DataFrame(progress.all_rows()),
        axes=axes,
        phytomers=phytomers,
        mesh=mesh,
        _shapes=progress.shapes,
        _described=msgspec.structs.replace(
            about, unfinished=not is_whole, by_hand=progress.by_hand
        ),
        _surroundings=plan.surroundings,
        _write_checkpoint=checkpoint_writer(plan, progress),
    )


def _tables(growth: Growth) -> list[pd.DataFrame]:
    """In a mixture, plants are numbered on from one species to the next."""
    found: dict[str, list[pd.DataFrame]] = {name: [] for name in _KEYS}
    first = 0
    for index, member in enumerate(growth.plan.members):
        tables = growth.plants[index].tabulate() if index in growth.plants else ()
        for (name, keys), table in zip(_KEYS.items(), tables, strict=False):
            if missing := [key for key in keys if key not in table]:
                raise InputError(f"{member.name}'s table of {name} lacks the column {missing[0]}.")
            labels: dict[str, Any] = {"plant": table["plant"] + first, "species": member.name}
            found[name].append(table.assign(**labels) if growth.plan.mixed else table)
        first += member.plants
    return [
        pd.concat(found[name] or [pd.DataFrame(columns=keys)], ignore_index=True)
        for name, keys in _KEYS.items()
    ]
