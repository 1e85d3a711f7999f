"""A species' parameters, from a preset and the user's changes to it."""

import contextlib
import math
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from lightcanopy.errors import InputError, suggest
from plantmodels.refusals import explained

_NONE = "none"  # TOML has no word of its own for it


def presets_in(presets: Any) -> dict[str, Path | Mapping[str, object]]:
    """A species' presets by name: their files, or their tables."""
    if isinstance(presets, Path):
        return {file.stem: file for file in sorted(presets.glob("*.toml"))}
    return dict(presets or {})


def from_table[Parameters: msgspec.Struct](
    kind: type[Parameters], table: Mapping[str, object]
) -> Parameters:
    """The parameters of a preset's table. Values may be text, as on the command line."""
    fields = {field.name: field for field in msgspec.structs.fields(kind)}
    for name in table:
        if name not in fields:
            raise InputError(f"There is no parameter {name!r}. {suggest(name, fields)}")
    for name, field in fields.items():
        if field.required and name not in table:
            raise InputError(f"The parameter {name} is missing. Add it.")
    return kind(**{name: _converted(value, fields[name]) for name, value in table.items()})


def with_settings[Parameters: msgspec.Struct](
    parameters: Parameters, settings: Mapping[str, object]
) -> Parameters:
    """`parameters`, but for `settings`. A name such as "a.b" or "a.3" picks a part of one."""
    table = as_table(parameters)
    for name, value in settings.items():
        _put(table, str(name).split("."), value, name)
    return from_table(type(parameters), table)


def as_table(parameters: object) -> Any:
    """Plain values that TOML can hold, and that `from_table` reads."""
    if isinstance(parameters, msgspec.Struct):
        parameters = msgspec.to_builtins(parameters)
    if isinstance(parameters, Mapping):
        return {name: as_table(value) for name, value in parameters.items()}
    if isinstance(parameters, list | tuple):
        return [as_table(value) for value in parameters]
    return _NONE if parameters is None else parameters


def _put(table: Any, path: list[str], value: object, name: str) -> None:
    known = [str(each) for each in (range(len(table)) if isinstance(table, list) else table)]
    if path[0] not in known:
        inner = [f"{k}.{name}" for k in known if name in _parts_of(table, k)]
        guess = f"Did you mean {inner[0]!r}?" if inner else suggest(path[0], known)
        cure = f"It has {len(known)} entries, from 0." if isinstance(table, list) else guess
        raise InputError(f"There is no parameter {name!r}. {cure}")
    key: Any = int(path[0]) if isinstance(table, list) else path[0]
    if path[1:] and not isinstance(table[key], dict | list):
        raise InputError(f"There is no parameter {name!r}: {key} has no parts.")
    if path[1:]:
        _put(table[key], path[1:], value, name)
    elif isinstance(table[key], dict | list) and isinstance(parts := _from_text(value), Mapping):
        for part, each in parts.items():
            _put(table[key], str(part).split("."), each, f"{name}.{part}")
    else:
        table[key] = value


def _parts_of(table: Any, key: str) -> Any:
    return table[key] if isinstance(table, dict) and isinstance(table[key], dict) else ()


def _converted(value: object, field: msgspec.structs.FieldInfo) -> Any:
    plain = _parsed(value, field.name, field.default)
    try:
        converted = msgspec.convert(plain, field.type, strict=False)
    except msgspec.ValidationError as error:
        if isinstance(value, str):
            with contextlib.suppress(msgspec.ValidationError):  # a name that looks like a number
                return msgspec.convert(value, field.type)
        raise InputError(explained(str(error), plain, field)) from None
    _require_all_used(plain, msgspec.to_builtins(converted), field.name)
    return converted


def _parsed(value: Any, name: str, default: object = None) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    value = _from_text(value)
    if isinstance(value, Mapping):
        return {key: _parsed(each, f"{name}.{key}") for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_parsed(each, f"{name}.{index}") for index, each in enumerate(value)]
    if isinstance(value, float) and not math.isfinite(value) and value != default:
        raise InputError(f"The parameter {name} is {value}. Give a finite number.")
    return value


def _from_text(text: object) -> Any:
    if not isinstance(text, str):
        return text
    words = {_NONE: None, "true": True, "false": False}
    if text.lower() in words:
        return words[text.lower()]
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    with contextlib.suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(f"value = {text}")["value"]
    return text


def _require_all_used(given: Any, used: Any, name: str) -> None:
    """msgspec drops a key that a nested struct does not have."""
    if isinstance(given, dict) and isinstance(used, dict):
        known = {str(key): value for key, value in used.items()}
        for key, value in given.items():
            if str(key) not in known:
                raise InputError(f"There is no parameter '{name}.{key}'. {suggest(key, known)}")
            _require_all_used(value, known[str(key)], f"{name}.{key}")
    elif isinstance(given, list) and isinstance(used, list | tuple):
        for index, pair in enumerate(zip(given, used, strict=False)):
            _require_all_used(*pair, f"{name}.{index}")
