"""Grow built-in species, coupled to the light."""

import contextvars
import datetime as dt
import os
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike

import lightcanopy
from lightcanopy.runs.connecting import light_for
from lightcanopy.runs.run import FORMAT, Run
from lightcanopy.runs.setup.plan import OPTIONS, Plan, make_plan
from lightcanopy.runs.stepping import Record, step_through
from lightcanopy.runs.storage.shapes import NOTHING, joined
from lightcanopy.util.progress import progress_of

if TYPE_CHECKING:
    from lightcanopy.weather.site import Site
    from lightcanopy.weather.weather import Weather


def grow(
    species: str | Sequence[Mapping[str, Any]],
    *,
    until: float | None = None,
    par: float | None = None,
    r_fr: float | None = None,
    light: str | None = None,
    plants: int | None = None,
    density: float | None = None,
    row_spacing: float | None = None,
    endless: bool | None = None,
    pattern: str = "mixed",
    preset: str | os.PathLike[str] | None = None,
    parameters: Mapping[str, object] | None = None,
    weather: "str | os.PathLike[str] | Weather | Mapping[str, Any] | None" = None,
    site: "Site | Mapping[str, Any] | None" = None,
    start: str | dt.date | None = None,
    cutting: Mapping[str, float] | None = None,
    light_changes: Sequence[Mapping[str, float]] | None = None,
    rays: int = 20,
    total_rays: int | None = None,
    seed: int = 0,
    geometry: bool = True,
    frames: int = 10,
    max_modules: int = 5_000_000,
    connect: str | None = None,
    origin: ArrayLike | None = None,
    progress: bool = True,
) -> Run:
    """Grow plants in their own shade. An argument that is left as None takes the species' default.

    Args:
        species: "clover", "wheat", "rice", "aster" or "greenlab". For a mixture, a list of tables
            with the keys species, plants, and perhaps name, preset, parameters, sown and
            days_per_unit.
        until: The time to stop at, in the species' own unit. A crop grows until it is mature.
        par: The PAR of a uniform sky on open ground, in µmol/m²/s. The default is the weather's, or
            else 500.
        r_fr: The sky's red to far-red ratio; 1.15 by default.
        light: "local" traces the light at each organ; "fixed" gives each the light above.
        plants: How many to sow; 1 by default, unless they make an endless field.
        density: The number of plants per m².
        row_spacing: The metres between rows, which run north to south. 0 gives a square grid.
        endless: Whether the plot repeats for ever. Several crop plants or trees do by default.
        pattern: A mixture's plants are "mixed" evenly, or each species has its own "rows".
        preset: The name of a cultivar or another set of parameters, or a TOML file of one.
        parameters: Values by name, which replace those of the preset.
        weather: A file, a `Weather`, or a table with `file` and the options of `read_weather`.
        site: The place where a weather table was measured.
        start: The date of sowing, such as "2024-10-15".
        cutting: A table of the `height` in metres, and the times `first`, `every` and `last`.
        light_changes: Tables of a `time`, with the `par`, `r_fr` or `scale` from then on.
        rays: The number of paths per sensor.
        total_rays: The paths per step for absorbed light. The default suits the canopy's size.
        seed: Picks the plants' variation and the rays.
        geometry: False leaves out the meshes and the tables by organ.
        frames: The most times at which to keep the plants' shape. The last is the end.
        max_modules: Growth past this many modules is an error.
        connect: The address of a server to take the light from, as for `Client`. Its own lights
            stay unless the run has weather, `par`, `r_fr` or `light_changes`.
        origin: The x and y in metres of the first plant or the plot's corner; 0, 0 by default.
        progress: Whether a long run reports its progress on standard error.
    """
    arguments = locals()
    plan = make_plan(species, {name: arguments[name] for name in OPTIONS})
    _warn_of_unknown_skies(plan)
    label = f"Growing {' and '.join(member.name for member in plan.members)}"
    steps = sum(len(calendar.time) - 1 for calendar in plan.calendars)
    with progress_of(label, steps, progress, steady=False) as advance:
        return _run_of(plan, _records(plan, advance))


def _warn_of_unknown_skies(plan: Plan) -> None:
    for index, member in enumerate(plan.members if plan.lighting else ()):
        times = enumerate(plan.calendars[index].time.tolist())
        levels = {plan.lighting.levels(t, plan.day(index, k)) for k, t in times if plan.lighting}
        for par, r_fr in sorted(levels if len(levels) < 10 else {min(levels), max(levels)}):
            member.kind.check_sky(par, r_fr, member.parameters)


def _records(plan: Plan, advance: Callable[[float], None]) -> list[Record]:
    lock = threading.Lock()

    def advance_in_turn(amount: float) -> None:
        with lock:
            advance(amount)

    # The light closes first, so that after a failure no thread waits for it.
    with ThreadPoolExecutor(len(plan.members)) as threads, light_for(plan) as links:
        if len(links) == 1:
            return [step_through(plan, 0, links[0], advance)]
        stepping = [
            threads.submit(
                contextvars.copy_context().run, step_through, plan, index, link, advance_in_turn
            )
            for index, link in enumerate(links)
        ]
        for each in as_completed(stepping):
            each.result()
        return [each.result() for each in stepping]


def _run_of(plan: Plan, records: list[Record]) -> Run:
    steps = pd.concat([pd.DataFrame(record.rows) for record in records], ignore_index=True)
    steps = steps.sort_values("time", kind="stable", ignore_index=True)
    end = float(steps["time"].iloc[-1])
    versions = {"format": FORMAT, "version": lightcanopy.__version__}
    settings = versions | {"species": None, "until": end} | plan.settings
    if not settings["geometry"]:
        return Run(settings=settings, steps=steps, axes=None, phytomers=None, mesh=None)
    axes, phytomers = (_table_of(plan, records, which) for which in range(2))
    times = sorted({time for record in records for time in record.shapes if time < end})
    shapes = {t: joined([record.shapes.get(t, NOTHING) for record in records]) for t in times}
    mesh = joined([record.last_shape for record in records]).mesh()
    return Run(
        settings=settings, steps=steps, axes=axes, phytomers=phytomers, mesh=mesh, _shapes=shapes
    )


def _table_of(plan: Plan, records: list[Record], which: int) -> pd.DataFrame:
    """In a mixture, plants are numbered on from one species to the next."""
    tables = [record.tables[which] for record in records if record.tables]
    if not plan.mixed:
        return tables[0]
    first, labelled = 0, []
    for member, table in zip(plan.members, tables, strict=True):
        labelled.append(table.assign(plant=table["plant"] + first, species=member.name))
        first += member.plants
    return pd.concat(labelled, ignore_index=True)
