"""Take a plan's members through their steps, and keep what they show."""

import dataclasses
import math
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lightcanopy.bridge.server import plants as in_canopy
from lightcanopy.errors import InputError, diverted_warnings
from lightcanopy.runs.connecting import Connections
from lightcanopy.runs.setup.management import ROUNDING
from lightcanopy.runs.setup.plan import Plan
from lightcanopy.runs.storage.description import MAIN_COLUMNS
from lightcanopy.runs.storage.shapes import NOTHING, Shape, joined
from lightcanopy.util.checks import Floats
from plantmodels.species import Days, LSystemPlants, Plants, Plot
from plantmodels.species.plants import State
from plantmodels.species.species import sown

Row = dict[str, Any]


class Grown(NamedTuple):
    """One member, as it is between two steps."""

    steps: int
    state: State
    standing: in_canopy.Plants
    measures: Row


@dataclasses.dataclass(frozen=True, kw_only=True)
class Progress:
    """All that a run has come to. It is never changed, so a step that fails loses nothing."""

    time: float = -math.inf
    members: Mapping[int, Grown] = dataclasses.field(default_factory=dict)
    """Those that have been sown."""
    rows: tuple[Any, ...] = ()
    """The earlier rows in this same form, then the latest ones: adding to it copies nothing."""
    shapes: Mapping[float, Shape] = dataclasses.field(default_factory=dict)
    cuts: tuple[tuple[float, float], ...] = ()
    """The time and height of each cut by hand."""
    by_hand: tuple[str, ...] = ()
    bands: tuple[str, ...] | None = None
    mature: bool = False

    @property
    def size(self) -> int:
        """The bytes of the plants' state."""
        return sum(each.nbytes for grown in self.members.values() for each in grown.state.values())

    def all_rows(self) -> list[Row]:
        rest, rows = self.rows, []
        while rest:
            rest, *latest = rest
            rows += reversed(latest)
        return rows[::-1]


class Growth:
    """The living plants of a `Progress`. After an error they are of no use, but that still is."""

    def __init__(self, plan: Plan, progress: Progress) -> None:
        self.plan, self.progress = plan, progress
        self.connections = Connections(plan)
        self.connections.bands = progress.bands or plan.bands
        self.plants: dict[int, Plants] = {}
        self._frames = set(frame_times(plan).tolist())
        self._cuts: list[dict[int, float]] = [{} for _ in plan.members]
        self._days = [_days(plan, index) for index in range(len(plan.members))]
        for time in plan.cuts.tolist():
            self._add_cut(time, plan.settings["cutting"]["height"])
        for time, height in progress.cuts:
            self._add_cut(time, height)
        for index, grown in progress.members.items():
            self.connections.links[index].set_aside()
            with diverted_warnings():  # they were given at the first sowing
                self._sow(index)
            self.plants[index].restore(grown.state)
            self.connections.links[index].take_up(grown.standing)

    def step(self) -> None:
        """Go on to the next time of the plan's grid. The first step sows."""
        plan, before = self.plan, self.progress
        row = next_row(plan, before.time)
        time = float(plan.grid[row])
        steps = {index: grown.steps for index, grown in before.members.items()}
        while due := self._due(steps, time):
            steps |= due
            tasks = {index: partial(self._step, index, step) for index, step in due.items()}
            self.connections.step_together(tasks, plan.lights(*next(iter(due.items()))))
        members = {
            index: old
            if (old := before.members.get(index)) and old.steps == count
            else self._grown(index, count, self._measures(index))
            for index, count in steps.items()
        }
        dates = {"date": day.date.isoformat()} if (day := plan.day_at(row)) else {}
        rows = [
            {"time": time, **({"species": member.name} if plan.mixed else {}), **dates}
            | (members[index].measures if index in members else dict.fromkeys(MAIN_COLUMNS, 0.0))
            for index, member in enumerate(plan.members)
        ]
        shapes = {time: self.shape().compact()} if time in self._frames else {}
        self.progress = dataclasses.replace(
            before,
            time=time,
            members=members,
            rows=(before.rows, *rows),
            shapes={**before.shapes, **shapes} if shapes else before.shapes,
            bands=self.connections.bands,
            mature=row > 0 and all(bool(each.mature) for each in self.plants.values()),
        )

    def cut(self, height: float) -> None:
        now = self.progress
        self._add_cut(now.time, height)
        self._note(f"cut to {height:g} m", cuts=(*now.cuts, (now.time, height)))

    def prune(self, keys: Mapping[int, Any]) -> None:
        members = dict(self.progress.members)
        for index, own in keys.items():
            self.plants[index].prune(own)  # type: ignore[attr-defined]
            members[index] = self._grown(index, members[index].steps, members[index].measures)
        self._note("pruned", members=members)

    def change_lights(self, plan: Plan) -> None:
        self.plan = plan
        for index, days in enumerate(self._days):
            if days and (changed := _days(plan, index)):
                days.par[:] = changed.par

    def shape(self) -> Shape:
        plan = self.plan
        return joined(
            [
                Shape.of(self.plants[index].draw(), f"{member.name} " * plan.mixed)
                if index in self.plants
                else NOTHING
                for index, member in enumerate(plan.members)
            ]
        )

    def _note(self, act: str, **changes: Any) -> None:
        by_hand = (*self.progress.by_hand, f"{act} at time {self.progress.time:g}")
        self.progress = dataclasses.replace(self.progress, by_hand=by_hand, **changes)

    def _add_cut(self, time: float, height: float) -> None:
        for cuts, calendar in zip(self._cuts, self.plan.calendars, strict=True):
            if time >= calendar.time[0]:
                steps = int(np.searchsorted(calendar.time, time + ROUNDING)) - 1
                cuts[steps] = min(height, cuts.get(steps, math.inf))

    def _due(self, steps: Mapping[int, int], until: float) -> dict[int, int]:
        """The members whose next step ends first, and which of their steps it is."""
        ends = {
            index: calendar.time[step]
            for index, calendar in enumerate(self.plan.calendars)
            if (step := steps.get(index, -1) + 1) < len(calendar.time)
        }
        first = min([*ends.values(), until + ROUNDING])
        return {index: steps.get(index, -1) + 1 for index, end in ends.items() if end == first}

    def _step(self, index: int, step: int) -> None:
        self.connections.links[index].time = float(self.plan.calendars[index].time[step])
        if step:
            self.plants[index].step()
        else:
            self._sow(index)

    def _sow(self, index: int) -> None:
        plan, member = self.plan, self.plan.members[index]
        settings, layout = plan.settings, plan.layout
        own, density = layout.member == index, settings["density"]
        if layout.tile is not None and not settings["endless"]:  # the tile is the scene's
            density = len(own) / math.prod(np.subtract(layout.tile[2:], layout.tile[:2]))
        plot = Plot(
            position=layout.position[own],
            azimuth=layout.azimuth[own],
            light=self.connections.links[index],
            density=density * float(own.mean()),
            traced=settings["light"] == "local",
            tile=layout.tile,
            days=self._days[index],
            cuts=self._cuts[index],
            seed=settings["seed"] + (index << 63),  # beyond any seed that a user can give
            geometry=settings["geometry"],
            max_modules=settings["max_modules"],
            steps=len(plan.calendars[index].time) - 1,
        )
        self.plants[index] = plants = sown(member.kind, plot, member.parameters)
        for name in ("mature", "step", "measure", "tabulate", "draw", "state", "restore"):
            if not hasattr(plants, name):
                raise InputError(f"What {member.name} sows has no {name}, as all Plants must.")
        if isinstance(plants, LSystemPlants) and plants.stand._model.dt != member.time_step:
            dt = plants.stand._model.dt
            raise InputError(
                f"{member.name}'s LSystem has dt={dt}. Give its Species that time_step."
            )

    def _grown(self, index: int, steps: int, measures: Row) -> Grown:
        standing = self.connections.canopy.standing[index]
        state = {name: np.asarray(each) for name, each in self.plants[index].state().items()}
        return Grown(steps, state, standing, measures)

    def _measures(self, index: int) -> Row:
        name, row = self.plan.members[index].name, {}
        for column, value in self.plants[index].measure().items():
            is_numpy = isinstance(value, np.generic | np.ndarray) and not value.ndim
            row[column] = value.item() if is_numpy else value  # type: ignore[attr-defined]
            if not isinstance(row[column], int | float):
                raise InputError(f"{name} measures {column} as {value!r:.60}. Give one number.")
        if taken := row.keys() & {"time", "date", "species"}:
            raise InputError(f"{name} measures {min(taken)}, which is taken. Choose another name.")
        if missing := MAIN_COLUMNS.keys() - row.keys():
            raise InputError(f"{name} does not measure {min(missing)}, as every species must.")
        return row


def next_row(plan: Plan, time: float) -> int:
    return int(np.searchsorted(plan.grid, time + ROUNDING))


def frame_times(plan: Plan) -> Floats:
    """All but the last, which is the end of the run."""
    times, count = plan.grid, plan.settings["frames"] if plan.settings["geometry"] else 1
    wanted = times[-1] * np.arange(1, count) / count
    chosen = np.unique(times[np.searchsorted(times, wanted - ROUNDING)])
    return np.extract(chosen < times[-1], chosen)


def _days(plan: Plan, index: int) -> Days | None:
    if not plan.days or plan.lighting is None:
        return None
    calendar = plan.calendars[index]
    days = [plan.days[day] for day in calendar.day[1:].tolist()]
    levels = map(plan.lighting.levels, calendar.time[1:].tolist(), days)
    return Days(
        temperature=np.array([day.temperature for day in days]),
        day_length=np.array([day.length for day in days]),
        par=np.array([par for par, _ in levels], float),
    )
