"""How a treatment or a sweep changes the settings that an experiment's runs share."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lightcanopy.errors import InputError, suggest
from lightcanopy.io.scene_file.tables import located
from lightcanopy.runs.setup.members import has_preset
from lightcanopy.runs.setup.registry import find

Table = dict[str, Any]
Place = tuple[str, ...]

_NONE = "none"


def expanded(value: Any) -> Any:
    """With a quoted key such as "a.b" taken as a.b, so that a setting has one spelling."""
    if isinstance(value, list):
        return [expanded(each) for each in value]
    if not isinstance(value, dict):
        return value
    table: Table = {}
    for key, each in value.items():
        part = nested(tuple(key.split(".")), expanded(each))
        if clash := overlap(table, part):
            raise InputError(f"{clash} is given twice. Keep one.")
        table = changed(table, part)
    return table


def nested(place: Place, value: Any) -> Any:
    return {place[0]: nested(place[1:], value)} if place else value


def leaves(table: Table, above: Place = ()) -> Iterator[tuple[Place, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from leaves(value, (*above, key))
        else:
            yield (*above, key), value


def overlap(one: Table, other: Table) -> str | None:
    """The name of a setting that both give, in whole or in part."""
    for key in (key for key in one if key in other):
        if not (isinstance(one[key], dict) and isinstance(other[key], dict)):
            return key
        if below := overlap(one[key], other[key]):
            return f"{key}.{below}"
    return None


def changed(old: Any, new: Any, name: str = "") -> Any:
    """Tables are merged key by key. A table changes a list's entries, by name or by number."""
    if not isinstance(new, dict) or not isinstance(old, dict | list):
        return new
    result = old.copy()
    for key, value in new.items():
        place: Any = key if isinstance(old, dict) else _entry(old, key, name)
        before = old.get(key) if isinstance(old, dict) else old[place]
        result[place] = changed(before, value, f"{name}.{key}".lstrip("."))
    return result


def _entry(entries: list[Any], key: str, name: str) -> int:
    """A mixture's members go by name alone, so that each has one spelling."""
    known = [
        str(each.get("name", each.get("species", index)) if isinstance(each, dict) else index)
        for index, each in enumerate(entries)
    ]
    known = [name.rpartition(":")[2].removesuffix(".py") if name != key else key for name in known]
    if key not in known:
        raise InputError(f"{name} has no entry {key!r}. {suggest(key, known)}")
    return known.index(key)


def resolved(settings: Table, folder: Path) -> Table:
    """Without those that were cleared, and with files found from the experiment's folder."""
    table = {key: value for key, value in settings.items() if value != _NONE}
    weather, species = table.get("weather"), table.get("species")
    if isinstance(weather, str):
        table["weather"] = str(located(weather, folder))
    elif weather is not None:
        table["weather"] = _with_file(weather, folder)
    if isinstance(table.get("scene"), str):
        table["scene"] = located(table["scene"], folder)
    if isinstance(table.get("lights"), list):
        table["lights"] = [_with_file(each, folder) for each in table["lights"]]
    if isinstance(species, list):
        table["species"] = [_with_files(each, folder) for each in species]
    return dict(_with_files(table, folder))


def _with_file(table: Any, folder: Path) -> Any:
    if isinstance(table, dict) and isinstance(table.get("file"), str):
        return table | {"file": str(located(table["file"], folder))}
    return table


def _with_files(member: Any, folder: Path) -> Any:
    """Those of its model and its preset."""
    if not isinstance(member, dict) or not isinstance(member.get("species"), str):
        return member
    found, preset = find(member["species"], folder), member.get("preset")
    member = member | {"species": found.reference}
    if not isinstance(preset, str) or has_preset(found, preset):
        return member
    return member | {"preset": str(located(preset, folder).absolute())}
