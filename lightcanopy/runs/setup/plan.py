"""Check the arguments of `grow`, and work out all that follows from them, without growing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lightcanopy.bridge.messages import StepLight, StepMaterial
from lightcanopy.errors import InputError, suggest, warn
from lightcanopy.io.scene_file.tables import given
from lightcanopy.queries.absorption.job import MAX_TOTAL_RAYS
from lightcanopy.queries.sensing import MAX_RAYS
from lightcanopy.runs.setup import calendars
from lightcanopy.runs.setup.calendars import Calendar
from lightcanopy.runs.setup.daily_weather import Day, day_of, weather_table
from lightcanopy.runs.setup.layouts import Planting, lay_out
from lightcanopy.runs.setup.management import ROUNDING, Lighting, as_cutting, as_light_changes
from lightcanopy.runs.setup.members import MOST_PLANTS, Member, as_member, as_mixture, kind_of
from lightcanopy.scene.lights import daylight
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats

OPTIONS = (
    *("until", "par", "r_fr", "light", "plants", "density", "row_spacing", "endless", "pattern"),
    *("preset", "parameters", "weather", "site", "start", "cutting", "light_changes", "rays"),
    *("total_rays", "seed", "geometry", "frames", "max_modules", "connect", "origin"),
)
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
    """Arguments that give this plan again, with no file and no default. TOML can hold them."""
    members: Sequence[Member]
    layout: Planting
    calendars: Sequence[Calendar]
    days: Sequence[Day]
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
    def bands(self) -> tuple[str, ...]:
        own_leaves = {member.kind.leaf is not None for member in self.members}
        par = ("par",) if True in own_leaves else ()
        blue = ("blue",) if False in own_leaves else ()
        return (*par, *blue, "red", "far_red")

    def leaf(self, member: int) -> StepMaterial | None:
        """Its optics for blue too, which the other plants or a server may have as a band."""
        if (leaf := self.members[member].kind.leaf) is None:
            return None
        optics: dict[str, Any] = given(leaf)
        for name in ("reflectance", "transmittance"):
            optics[name] = {"blue": optics[name]["par"]} | optics[name]
        return StepMaterial(**optics)

    def day(self, member: int, step: int) -> Day | None:
        return self.days[self.calendars[member].day[step]] if self.days else None

    def lights(self, member: int, step: int) -> list[StepLight] | None:
        if self.lighting is None:
            return None
        return self.lighting.lights(self.calendars[member].time[step], self.day(member, step))


def make_plan(species: object, options: Mapping[str, Any]) -> Plan:
    """`options` are those of `grow`, and None stands for the default."""
    for name in options:
        if name not in OPTIONS:
            raise InputError(f"The key {name!r} is unknown. {suggest(name, OPTIONS)}")
    asked = {name: value for name, value in options.items() if value is not None}
    members, settings = _members(species, asked)
    settings |= _tracing(members, asked)
    layout = _layout(members, asked, settings)
    dated, days = _calendars(members, asked, settings)
    end = settings.get("until", dated[0].time[-1])
    lighting = _lighting(asked, settings, end, bool(days))
    cuts = np.zeros(0)
    if "cutting" in asked:
        for member in members:
            if not member.kind.can_be_cut:
                raise InputError(f"{member.species} has no rule for being cut. Leave out cutting.")
        cutting = as_cutting(asked["cutting"], end)
        settings["cutting"], cuts = given(cutting), cutting.times(end)
    return Plan(
        settings=settings,
        members=members,
        layout=layout,
        calendars=dated,
        days=days,
        lighting=lighting,
        cuts=cuts,
    )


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
    kind = kind_of(species)
    field = asked.get("endless", kind.endless and ("density" in asked or "row_spacing" in asked))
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
        settings["connect"] = asked["connect"]
    return settings


def _layout(members: list[Member], asked: dict[str, Any], settings: dict[str, Any]) -> Planting:
    kinds, counts = [member.kind for member in members], [member.plants for member in members]
    usual = sum(counts) / sum(n / kind.density for n, kind in zip(counts, kinds, strict=True))
    density = checks.as_number(asked.get("density", round(usual, 9)), "density")
    if density < 1e-6:
        raise InputError(f"density is {density:g}. Give the plants a m², such as {usual:g}.")
    is_field = sum(counts) > 1 or "density" in asked or "row_spacing" in asked
    endless = is_field and any(kind.endless for kind in kinds) and "connect" not in asked
    endless = _flag(asked.get("endless", endless), "endless")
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
    return lay_out(
        counts, density, row_spacing=rows, endless=endless, whole_rows=whole_rows, origin=origin
    )


def _calendars(
    members: list[Member], asked: dict[str, Any], settings: dict[str, Any]
) -> tuple[list[Calendar], list[Day]]:
    climate = next((member.kind.climate for member in members if member.kind.climate), None)
    source, weather = "", None
    if climate or asked.keys() & {"weather", "site", "start"}:
        from lightcanopy.runs.setup.climates import days_from

        source, exact = days_from(
            asked.get("weather"), asked.get("site"), asked.get("start"), climate
        )
        # Rounded as run.toml has them, so that it repeats the run exactly.
        weather = (day_of(day.line()) for day in exact)
    mixed = not isinstance(settings["species"], str)
    if mixed and "until" not in asked:
        unit = calendars.time_unit(members, mixed, weather is not None)
        raise InputError(f"A mixture needs until, the time to stop at, in {unit}.")
    until = asked.get("until", members[0].kind.until(members[0].parameters))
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
    if days:
        settings["weather"] = weather_table(source, days)
    return dated, days


def _lighting(
    asked: dict[str, Any], settings: dict[str, Any], end: float, has_weather: bool
) -> Lighting | None:
    changes = as_light_changes(asked.get("light_changes", []), end)
    if "connect" in asked and not (has_weather or changes or asked.keys() & {"par", "r_fr"}):
        return None
    sky = daylight(asked.get("par", 500), asked.get("r_fr", 1.15))
    par = sky["par"] if "par" in asked or not has_weather else None
    settings |= {} if par is None else {"par": par}
    settings["r_fr"] = float(asked.get("r_fr", 1.15))
    if changes:
        settings["light_changes"] = [given(change) for change in changes]
    return Lighting(par=par, r_fr=settings["r_fr"], changes=changes)


def _flag(value: object, name: str) -> bool:
    checks.require_type(value, bool, name, "Give True or False.")
    return bool(value)
