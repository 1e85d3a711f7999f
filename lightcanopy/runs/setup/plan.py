"""Check the arguments of `grow`, and work out all that follows from them, without growing."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import msgspec
import numpy as np

from lightcanopy.bridge.messages import StepLight
from lightcanopy.engine.backends import choose_backend
from lightcanopy.errors import InputError, diverted_warnings, suggest, warn
from lightcanopy.io.scene_file.tables import given
from lightcanopy.queries.absorption.job import MAX_TOTAL_RAYS
from lightcanopy.queries.sensing import MAX_RAYS
from lightcanopy.runs.setup import calendars
from lightcanopy.runs.setup.calendars import Calendar
from lightcanopy.runs.setup.daily_weather import Day, Record, weather_table
from lightcanopy.runs.setup.layouts import Planting, lay_out
from lightcanopy.runs.setup.management import (
    ROUNDING,
    Lighting,
    as_cutting,
    as_light_changes,
    as_light_tables,
)
from lightcanopy.runs.setup.members import MOST_PLANTS, Member, as_member, as_mixture
from lightcanopy.runs.setup.registry import find
from lightcanopy.runs.storage.surroundings import Surroundings, as_surroundings
from lightcanopy.scene.lights import daylight
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats

OPTIONS = (
    *("until", "par", "r_fr", "light", "plants", "density", "row_spacing", "endless", "pattern"),
    *("preset", "parameters", "weather", "site", "start", "cutting", "light_changes", "rays"),
    *("total_rays", "seed", "geometry", "frames", "max_modules", "connect", "origin"),
    *("scene", "lights", "backend", "row_azimuth"),
)
_ELSEWHERE = {"connect", "scene"}  # with these, the plants stand in a scene that is not theirs
_WHOLE_NUMBERS = {  # the default, the least and the most
    "rays": (20, 1, MAX_RAYS),
    "total_rays": (None, 1, MAX_TOTAL_RAYS),
    "seed": (0, 0, 2**63 - 1),  # TOML's largest
    "frames": (10, 1, 1000),
    "max_modules": (5_000_000, 1, 2**28),
}


@dataclass(frozen=True, kw_only=True)
class Plan:
    settings: dict[str, Any]
    """Arguments that give this plan again, with no default. TOML can hold them."""
    members: Sequence[Member]
    layout: Planting
    calendars: Sequence[Calendar]
    grid: Floats
    """The times of the rows of steps.csv."""
    days: Sequence[Day]
    record: Record | None
    surroundings: Surroundings | None
    bands: tuple[str, ...]
    lighting: Lighting | None
    """None if a server keeps its own lights."""
    cuts: Floats
    """Their times."""

    @property
    def mixed(self) -> bool:
        return not isinstance(self.settings["species"], str)

    @property
    def time_unit(self) -> str:
        return calendars.time_unit(self.members, self.mixed, bool(self.days))

    @property
    def north(self) -> float:
        """The azimuth of +y. A tile cannot turn, so the sky turns around an endless field."""
        return float(self.settings.get("row_azimuth", 0)) if self.settings["endless"] else 0.0

    @property
    def arguments(self) -> dict[str, Any]:
        """The settings, with the scene itself in place of its file."""
        return self.settings | ({"scene": self.surroundings} if self.surroundings else {})

    def changed(self, **changes: Any) -> "Plan":
        """With all the weather that there is, so that `until` can be later."""
        options = self.arguments | ({"weather": self.record} if self.record else {}) | changes
        with diverted_warnings():  # they have been given
            return make_plan(options.pop("species"), options)

    def with_light_change(self, table: Mapping[str, Any]) -> "Plan":
        """As `changed` would give it, but quickly enough to be done at every step."""
        (change,) = as_light_changes([table], table["time"], self.bands)
        if self.lighting is None:
            return self.changed(light_changes=[table])
        changes = sorted([*self.lighting.changes, change], key=lambda each: each.time)
        settings = self.settings | {"light_changes": [given(each) for each in changes]}
        return replace(self, settings=settings, lighting=replace(self.lighting, changes=changes))

    def day(self, member: int, step: int) -> Day | None:
        return self.days[self.calendars[member].day[step]] if self.days else None

    def day_at(self, row: int) -> Day | None:
        if self.mixed and self.days:
            return self.days[max(math.ceil(self.grid[row]) - 1, 0)]
        return self.day(0, row)

    def lights(self, member: int, step: int) -> list[StepLight] | None:
        if self.lighting is None:
            return None
        lights = self.lighting.lights(self.calendars[member].time[step], self.day(member, step))
        return [_turned(light, self.north) for light in lights] if self.north else lights


def _turned(light: StepLight, north: float) -> StepLight:
    angles = {name: getattr(light, name) for name in ("azimuth", "sun_azimuth")}
    own = {k: (np.subtract(v, north) % 360).tolist() for k, v in angles.items() if v is not None}
    return msgspec.structs.replace(light, **own)


def make_plan(species: object, options: Mapping[str, Any]) -> Plan:
    """`options` are those of `grow`, and None stands for the default."""
    for name in options:
        if name not in OPTIONS:
            raise InputError(f"The key {name!r} is unknown. {suggest(name, OPTIONS)}")
    asked = {name: value for name, value in options.items() if value is not None}
    members, settings = _members(species, asked)
    settings |= _tracing(members, asked)
    surroundings = _surroundings(asked, settings)
    bands = tuple(surroundings.header["bands"]) if surroundings else _bands(members)
    layout = _layout(members, asked, settings, surroundings and surroundings.header["tile"])
    dated, days, record = _calendars(members, asked, settings)
    end, mixed = settings.get("until", dated[0].time[-1]), not isinstance(settings["species"], str)
    by_days = mixed and calendars.time_unit(members, mixed, bool(days)) == "days"
    lighting = _lighting(asked, settings, end, bool(days), bands)
    cuts = np.zeros(0)
    if "cutting" in asked:
        require_cuttable(members, "Leave out cutting.")
        eves = np.arange(len(days), dtype=np.float64)
        if not mixed:  # the end of the last step before each day
            eves = dated[0].time[np.searchsorted(dated[0].day[1:], eves)]
        cutting, cuts = as_cutting(asked["cutting"], end, days, eves)
        settings["cutting"] = given(cutting)
        for member, calendar in zip(members, dated, strict=True):
            if calendar.time[-1] < cuts[-1] + ROUNDING < end:
                warn(
                    f"{member.name} completes no step after the cut at time {cuts[-1]:g}, so it "
                    "ends the run without that cut. Give a later until."
                )
    return Plan(
        settings=settings,
        members=members,
        layout=layout,
        calendars=dated,
        grid=calendars.grid_of(dated, end, by_days=by_days),
        days=days,
        record=record,
        surroundings=surroundings,
        bands=bands,
        lighting=lighting,
        cuts=cuts,
    )


def require_cuttable(members: Sequence[Member], cure: str) -> None:
    for member in members:
        if not member.kind.can_be_cut:
            raise InputError(f"{member.name} has no rule for being cut. {cure}")


def _surroundings(asked: dict[str, Any], settings: dict[str, Any]) -> Surroundings | None:
    if "scene" not in asked:
        return None
    surroundings, lights = as_surroundings(asked["scene"])
    settings["scene"] = surroundings.table
    if lights and not asked.keys() & {"lights", "par", "r_fr", "weather"}:
        asked["lights"] = lights
    return surroundings


def _bands(members: list[Member]) -> tuple[str, ...]:
    own_leaves = {member.kind.leaf is not None for member in members}
    par = ("par",) if True in own_leaves else ()
    blue = ("blue",) if False in own_leaves else ()
    return (*par, *blue, "red", "far_red")


def _members(species: object, asked: dict[str, Any]) -> tuple[list[Member], dict[str, Any]]:
    own = {name: asked[name] for name in ("plants", "preset", "parameters") if name in asked}
    if isinstance(species, list | tuple):
        if own.get("parameters") == {}:
            del own["parameters"]
        if own:
            raise InputError(f"In a mixture, give {min(own)} in the table of each species.")
        members = as_mixture(species)
        checks.as_whole_number(sum(member.plants for member in members), "plants", 1, MOST_PLANTS)
        return members, {"species": [member.table() for member in members]}
    kind = find(species).kind
    is_sown = "density" in asked or "row_spacing" in asked
    field = asked.get("endless", kind.endless and is_sown)
    member = as_member({"species": species, "plants": kind.plants_in_field if field else 1} | own)
    table = member.table()
    return [member], {name: table[name] for name in table if name not in ("name", "sown")}


def _tracing(members: list[Member], asked: dict[str, Any]) -> dict[str, Any]:
    usual = members[0].kind.light if len(members) == 1 else "local"
    settings: dict[str, Any] = {
        "light": checks.as_choice(asked.get("light", usual), "light", ("local", "fixed")),
        "geometry": _flag(asked.get("geometry", True), "geometry"),
    }
    for name, (default, least, most) in _WHOLE_NUMBERS.items():
        if (number := asked.get(name, default)) is not None:
            settings[name] = checks.as_whole_number(number, name, least, most)
    if "connect" in asked:
        checks.require_type(asked["connect"], str, "connect", "Write 'HOST:PORT' or 'stdio'.")
        if len(members) > 1:
            raise InputError("A mixture cannot connect. Connect a run for each species instead.")
        if "scene" in asked or asked.get("backend", "auto") != "auto":
            raise InputError("With connect, the server has the scene and backend. Leave them out.")
        settings["connect"] = asked["connect"]
    if asked.get("backend", "auto") != "auto":
        settings["backend"] = choose_backend(asked["backend"])
    return settings


def _layout(
    members: list[Member], asked: dict[str, Any], settings: dict[str, Any], tile: Any
) -> Planting:
    """`tile` is that of the surroundings."""
    kinds, counts = [member.kind for member in members], [member.plants for member in members]
    usual = sum(counts) / sum(n / kind.density for n, kind in zip(counts, kinds, strict=True))
    density = checks.as_number(asked.get("density", round(usual, 9)), "density")
    if density < 1e-6:
        raise InputError(f"density is {density:g}. Give the plants a m², such as {usual:g}.")
    is_field = sum(counts) > 1 or "density" in asked or "row_spacing" in asked
    endless = is_field and any(kind.endless for kind in kinds)
    endless = _flag(asked.get("endless", endless and not asked.keys() & _ELSEWHERE), "endless")
    if endless and tile:
        raise InputError("The scene has a tile of its own, which repeats. Leave out endless.")
    if endless and "connect" in asked:
        raise InputError("With connect, only the server's scene can be endless. Leave out endless.")
    if sum(counts) == 1 and not (endless or kinds[0].endless) and density != kinds[0].density:
        warn("One plant has no neighbours, so density does nothing. Give plants, or endless.")
    settings |= {"density": density, "endless": endless}
    rows = asked.get("row_spacing", kinds[0].row_spacing if is_field and len(kinds) == 1 else None)
    if rows is not None or (len(kinds) == 1 and kinds[0].row_spacing):
        settings["row_spacing"] = rows = checks.as_number(rows or 0, "row_spacing")
        if rows > 2 and rows**2 * density > 200:
            raise InputError(
                f"row_spacing is {rows:g} m, so plants would stand {1000 / rows / density:.2g} mm "
                "apart in a row. Give row_spacing in metres."
            )
        if rows < 0:
            raise InputError(f"row_spacing is {rows:g}. Give metres, or 0 for a square grid.")
    pattern = checks.as_choice(asked.get("pattern", "mixed"), "pattern", ("mixed", "rows"))
    if len(members) > 1:
        settings["pattern"] = pattern
    origin = checks.as_floats(asked.get("origin", (0, 0)), "origin")
    if origin.shape != (2,):
        raise InputError(f"origin has shape {origin.shape}. Give x and y, in metres.")
    checks.require_coordinates(origin, "origin")
    if "origin" in asked:
        settings["origin"] = origin.tolist()
    whole_rows = pattern == "rows" and len(members) > 1
    if turn := checks.as_number(asked.get("row_azimuth", 0), "row_azimuth") % 360:
        settings["row_azimuth"] = turn
    if turn and endless and "scene" in asked:
        raise InputError("An endless field in a scene has its rows along y. Leave out row_azimuth.")
    layout = lay_out(
        counts,
        density,
        row_spacing=rows,
        endless=endless,
        whole_rows=whole_rows,
        origin=origin,
        turn=0 if endless else turn,
    )
    return layout._replace(tile=tuple(tile)) if tile else layout


def _calendars(
    members: list[Member], asked: dict[str, Any], settings: dict[str, Any]
) -> tuple[list[Calendar], list[Day], Record | None]:
    climate = next((member.kind.climate for member in members if member.kind.climate), None)
    record = asked["weather"] if isinstance(asked.get("weather"), Record) else None
    if record is None and (climate or asked.keys() & {"weather", "site", "start"}):
        from lightcanopy.runs.setup.climates import record_of

        record = record_of(asked.get("weather"), asked.get("site"), asked.get("start"), climate)
    weather = None if record is None else record.onwards()
    mixed = not isinstance(settings["species"], str)
    if mixed and "until" not in asked:
        unit = calendars.time_unit(members, mixed, weather is not None)
        raise InputError(f"A mixture needs until, the time to stop at, in {unit}.")
    until = asked.get("until", members[0].number("until"))
    until = checks.as_number(until, "until")
    dated, days = calendars.calendars(members, mixed, until, weather)
    if "until" in asked or not climate:  # a crop otherwise ends when it is mature
        settings["until"] = until
        reached = len(days) if mixed else dated[0].time[-1]
        if days and reached < until - 10 * ROUNDING:
            raise InputError(
                f"until is {until:g}, but the weather's whole days stop after {days[-1].date}, "
                f"which is time {reached:g}. End sooner, or give more weather: a run.toml holds "
                "only the days that its run used."
            )
    if record and days:
        settings["weather"] = weather_table(record.source, days)
    return dated, days, record


def _lighting(
    asked: dict[str, Any],
    settings: dict[str, Any],
    end: float,
    has_weather: bool,
    bands: tuple[str, ...],
) -> Lighting | None:
    changes = as_light_changes(asked.get("light_changes", []), end, bands)
    is_given = has_weather or changes or asked.keys() & {"par", "r_fr", "lights"}
    if "connect" in asked and not is_given:
        return None
    sky = daylight(asked.get("par", 500), r_fr := asked.get("r_fr", 1.15))
    par = sky["par"] if "par" in asked or not has_weather else None
    if "lights" in asked:
        if clash := min(asked.keys() & {"par", "r_fr"}, default=None):
            raise InputError(f"lights take the place of {clash}. Give one of the two.")
        settings["lights"] = as_light_tables(asked["lights"], bands)
    else:
        if unlit := min(set(bands) - sky.keys(), default=None):
            raise InputError(f"Daylight has no value for the scene's band {unlit!r}. Give lights.")
        settings |= {} if par is None else {"par": par}
        settings["r_fr"] = float(r_fr)
    if changes:
        settings["light_changes"] = [given(change) for change in changes]
    own = settings.get("lights")
    return Lighting(par=par, r_fr=float(r_fr), own=own, changes=changes, bands=bands)


def _flag(value: object, name: str) -> bool:
    checks.require_type(value, bool, name, "Give True or False.")
    return bool(value)
