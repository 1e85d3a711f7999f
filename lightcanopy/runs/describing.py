"""Describe a run from its plan, so that it can be shown without its models."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lightcanopy.bridge.messages import StepLight
from lightcanopy.errors import InputError, diverted_warnings
from lightcanopy.runs.setup.management import ROUNDING
from lightcanopy.runs.setup.members import Member
from lightcanopy.runs.setup.plan import Plan, make_plan
from lightcanopy.runs.setup.registry import BUILT_IN
from lightcanopy.runs.storage.description import FILE, Appearance, Description, FrameLights
from lightcanopy.scene.lights import daylight
from lightcanopy.scene.mesh import Mesh

# For organs that have no colour of their own, from the largest area down.
_COLOURS = (
    *((0.24, 0.54, 0.2), (0.6, 0.66, 0.3), (0.55, 0.42, 0.25), (0.9, 0.7, 0.15)),
    *((0.75, 0.35, 0.55), (0.2, 0.45, 0.45), (0.8, 0.4, 0.2), (0.45, 0.4, 0.75)),
)


def describe(plan: Plan, times: Iterable[float], mesh: Mesh | None) -> Description:
    organs: list[str] = []
    if (
        mesh is not None
        and mesh.organ is not None
        and not all(m.kind.colours for m in plan.members)
    ):
        areas = pd.Series(mesh.area).groupby(mesh.organ).sum()
        organs = list(areas.sort_values(ascending=False, kind="stable").index)
    return Description(
        time_unit=plan.time_unit,
        bands=plan.bands,
        tile=plan.layout.tile,
        north=plan.north,
        members=[_appearance(member, organs, plan.mixed) for member in plan.members],
        frames=[FrameLights(time, _lights(plan, time)) for time in times],
    )


def describe_old(settings: Mapping[str, Any], times: Iterable[float]) -> Description:
    """A folder without a description is from a release that had only the built-in species."""
    species = settings["species"]
    names = [species] if isinstance(species, str) else [each.get("species") for each in species]
    if not all(name in BUILT_IN for name in names):
        raise InputError(f"The run's {FILE} is missing. Copy the whole folder again.")
    options = {k: v for k, v in settings.items() if k not in ("format", "version", "species")}
    with diverted_warnings():
        return describe(make_plan(species, options), times, None)


def _appearance(member: Member, organs: list[str], mixed: bool) -> Appearance:
    prefix = f"{member.name} " * mixed
    own = [organ.removeprefix(prefix) for organ in organs if organ.startswith(prefix)]
    return Appearance(
        name=member.name,
        plants=member.plants,
        labels=member.labels,
        colours=dict(member.kind.colours) or dict(zip(own, itertools.cycle(_COLOURS))),
        leaf=member.kind.leaf,
    )


def _lights(plan: Plan, time: float) -> list[StepLight]:
    """Those of the latest step. A server's are not known, so daylight stands in."""
    steps = [int(np.searchsorted(each.time, time + ROUNDING)) - 1 for each in plan.calendars]
    times = [each.time[k] if k >= 0 else -1 for each, k in zip(plan.calendars, steps, strict=True)]
    member = int(np.argmax(times))
    sent = plan.lights(member, max(steps[member], 0))
    return [StepLight(type="sky", irradiance=daylight())] if sent is None else sent
