"""Take one member of a plan through its steps, and keep what it shows."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from lightcanopy.errors import warn
from lightcanopy.runs.connecting import Link
from lightcanopy.runs.setup.management import ROUNDING
from lightcanopy.runs.setup.plan import Plan
from lightcanopy.runs.storage.shapes import NOTHING, Shape
from lightcanopy.util.checks import Floats
from plantmodels.species import Days, Plot


@dataclass
class Record:
    rows: list[dict[str, Any]] = field(default_factory=list)
    tables: tuple[pd.DataFrame, pd.DataFrame] | None = None
    shapes: dict[float, Shape] = field(default_factory=dict)
    """By the time of the frame."""
    last_shape: Shape = NOTHING


def step_through(plan: Plan, index: int, link: Link, advance: Callable[[float], None]) -> Record:
    member, times = plan.members[index], plan.calendars[index].time
    prefix = f"{member.name} " if plan.mixed else ""
    frames = _frame_times(plan)
    frame_steps = np.searchsorted(times, frames + ROUNDING) - 1
    record, until_mature = Record(), "until" not in plan.settings
    plants = member.kind.sow(_plot(plan, index, link), member.parameters)
    for step, time in enumerate(times.tolist()):
        if step:
            link.step = step
            plants.step()
            advance(1)
        day = plan.day(index, step)
        labels = {"species": member.name} if plan.mixed else {}
        dates = {} if day is None else {"date": day.date.isoformat()}
        record.rows.append({"time": time, **labels, **dates, **plants.measure()})
        if until_mature and step and plants.mature:
            break
        if step in frame_steps:
            shape = Shape.of(plants.draw(), prefix).compact()
            record.shapes |= dict.fromkeys(frames[frame_steps == step].tolist(), shape)
    else:
        if until_mature and not plants.mature:
            warn(f"The {member.name} was not mature when the run ended, on {plan.days[-1].date}.")
    if plan.settings["geometry"]:
        record.tables, record.last_shape = plants.tabulate(), Shape.of(plants.draw(), prefix)
    if len(plan.members) > 1:
        link.stand_aside()
    return record


def _frame_times(plan: Plan) -> Floats:
    """All but the last, which is the end of the run."""
    times = np.unique(np.concatenate([calendar.time for calendar in plan.calendars]))
    count = plan.settings["frames"] if plan.settings["geometry"] else 1
    wanted = times[-1] * np.arange(1, count) / count
    chosen = np.unique(times[np.searchsorted(times, wanted - ROUNDING)])
    return np.extract(chosen < times[-1], chosen)


def _plot(plan: Plan, index: int, link: Link) -> Plot:
    settings, layout, times = plan.settings, plan.layout, plan.calendars[index].time
    own = layout.member == index
    cuts = plan.cuts[plan.cuts >= times[0]]
    steps_before = np.searchsorted(times, cuts + ROUNDING) - 1
    return Plot(
        position=layout.position[own],
        azimuth=layout.azimuth[own],
        light=link,
        density=settings["density"] * float(own.mean()),
        traced=settings["light"] == "local",
        tile=layout.tile,
        days=_days(plan, index),
        cuts=dict.fromkeys(steps_before.tolist(), settings.get("cutting", {}).get("height")),
        seed=settings["seed"] + (index << 63),  # beyond any seed that a user can give
        geometry=settings["geometry"],
        max_modules=settings["max_modules"],
        steps=len(times) - 1,
    )


def _days(plan: Plan, index: int) -> Days | None:
    if not plan.days or plan.lighting is None:
        return None
    calendar = plan.calendars[index]
    days = [plan.days[day] for day in calendar.day[1:].tolist()]
    levels = map(plan.lighting.levels, calendar.time[1:].tolist(), days)
    return Days(
        temperature=np.array([day.temperature for day in days]),
        day_length=np.array([day.length for day in days]),
        par=np.array([par for par, _ in levels]),
    )
