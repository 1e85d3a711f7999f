"""The species of a run: one, or each of a mixture, with its parameters."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec

from lightcanopy.errors import InputError, suggest
from lightcanopy.io import toml_kinds
from lightcanopy.io.scene_file.tables import read_toml
from lightcanopy.runs.setup.registry import BUILT_IN, Found, built_in, find
from lightcanopy.runs.storage.description import MAIN_COLUMNS
from lightcanopy.util import checks
from lightcanopy.util.reading import as_path, naming
from plantmodels.presets import as_table, from_table, presets_in, with_settings
from plantmodels.species import Species
from plantmodels.species.species import number_of

MOST_PLANTS = 1_000_000
_OWN_PRESET = "custom"  # stands in run.toml for a file, whose values are among the parameters
MEMBER_KEYS = ("species", "name", "plants", "preset", "parameters", "sown", "days_per_unit")


@dataclass(frozen=True, kw_only=True)
class Member:
    species: str
    """A built-in name, or a reference."""
    kind: Species
    name: str
    plants: int
    parameters: Any
    preset: str | None
    sown: float = 0
    days_per_unit: float | None = None

    @cached_property
    def time_step(self) -> float:
        return self.number("time_step")

    @property
    def labels(self) -> dict[str, str]:
        own = {str(column): str(title) for column, title in self.kind.labels.items()}
        return own | MAIN_COLUMNS | own if self.species in BUILT_IN else MAIN_COLUMNS | own

    def number(self, name: str) -> float:
        return number_of(self.kind, name, self.parameters)

    def table(self) -> dict[str, Any]:
        """What gives this member again, with no file."""
        table = {key: getattr(self, key) for key in MEMBER_KEYS}
        table["parameters"] = as_table(self.parameters)
        return {key: value for key, value in table.items() if value is not None}


def as_member(table: Mapping[str, Any]) -> Member:
    for key in table:
        if key not in MEMBER_KEYS:
            raise InputError(f"The key {key!r} is unknown. {suggest(key, MEMBER_KEYS)}")
    for key in ("species", "plants"):
        if key not in table:
            raise InputError(f"The key {key!r} is missing. Add it.")
    found = find(table["species"])
    kind, name = found.kind, table.get("name", found.name)
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,39}", name):
        raise InputError(f"name is {name!r}. Give a letter, then letters, digits, _ and -.")
    sown = checks.as_number(table.get("sown", 0), "sown")
    if sown < 0:
        raise InputError(f"sown is {sown:g}. Give a time of 0 or more.")
    days = table.get("days_per_unit")
    if days is not None and kind.climate:
        raise InputError(f"{name} already steps by days. Leave out days_per_unit.")
    if days is not None and not (days := checks.as_number(days, "days_per_unit")) > 0:
        raise InputError(f"days_per_unit is {days:g}. Give more than 0.")
    preset = kind.default_preset if table.get("preset") is None else table["preset"]
    changes = table.get("parameters") or {}
    checks.require_type(changes, Mapping, "parameters", "Write {'name': value}.")
    return Member(
        species=found.reference,
        kind=kind,
        name=name,
        plants=checks.as_whole_number(table["plants"], "plants", 1, MOST_PLANTS),
        parameters=with_settings(_preset_parameters(found, preset), changes),
        preset=preset if preset in (None, *presets_in(kind.presets)) else _OWN_PRESET,
        sown=sown,
        days_per_unit=days,
    )


def as_mixture(tables: Any) -> list[Member]:
    if not tables or not all(isinstance(table, Mapping) for table in tables):
        raise InputError(
            "A mixture is a list with a table for each species, such as "
            "[{'species': 'clover', 'plants': 4}, {'species': 'wheat', 'plants': 12}]."
        )
    members: list[Member] = []
    for index, table in enumerate(tables):
        with naming(f"species[{index}]"):
            member = as_member(table)
            if any(member.name == other.name for other in members):
                raise InputError(f"{member.name} is there twice. Give each its own `name`.")
        members.append(member)
    return members


def has_preset(species: Found, name: str) -> bool:
    return name in presets_in(species.kind.presets)


def find_preset(species: Found, preset: object) -> Path | Mapping[str, object]:
    """The file or table of one of the species' presets, or the user's own file."""
    known = presets_in(species.kind.presets)
    if not isinstance(preset, str | os.PathLike):
        raise InputError(f"preset is {preset!r}. Give a name, or a TOML file.")
    if preset in known:
        return known[os.fspath(preset)]
    file = as_path(preset)
    if file.suffix or os.path.lexists(file):
        return file
    choices = suggest(preset, known) if known else f"{species.name} has none built in."
    raise InputError(f"preset is {preset!r}, which is no file. {choices}")


def describe_presets(species: str, name: str | None) -> str:
    """The names of the presets, or the TOML of one."""
    found = find(species)
    known = presets_in(found.kind.presets)
    if name is None and known:
        default = found.kind.default_preset
        return "".join(f"{each} (default)\n" if each == default else f"{each}\n" for each in known)
    if name is not None and not known:
        raise InputError(f"{species} has no presets. Leave out {name!r} to get its parameters.")
    if name and isinstance(file := known[checks.as_choice(name, "The preset", known)], Path):
        return file.read_text("utf-8")
    return msgspec.toml.encode(as_table(_preset_parameters(found, name))).decode()


def _preset_parameters(species: Found, preset: object) -> Any:
    kind = species.kind.parameters
    if preset == _OWN_PRESET:
        preset = species.kind.default_preset
    if preset is None:
        return from_table(kind, {})
    if not isinstance(file := find_preset(species, preset), Path):
        with naming(f"The preset {preset}"):
            return with_settings(from_table(kind, {}), file)
    with naming(file):
        table = read_toml(file)
        toml_kinds.refuse_other_kinds(table, toml_kinds.PRESET)
        for name in BUILT_IN if len(table.keys() - set(kind.__struct_fields__)) > 2 else ():
            if table.keys() <= set(built_in(name).parameters.__struct_fields__):
                raise InputError(f"These are parameters of {name}, not of {species.name}.")
        return from_table(kind, table)
