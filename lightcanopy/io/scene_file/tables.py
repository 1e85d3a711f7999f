"""Parse TOML and hold its tables to their schemas, in the words of someone who edits the file."""

import re
import reprlib
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

import msgspec

from lightcanopy.errors import InputError, suggest
from lightcanopy.io.scene_file.schema import Document, Table, TableFile
from lightcanopy.util import limits
from lightcanopy.util.reading import as_path, decode, read_bytes

_BACKSLASH = "In double quotes a backslash starts an escape: write paths with /."
_SYNTAX_CURES = {
    r"^\[[^\"']*\w[ /]\w": 'Put a name with spaces or signs in quotes: [treatments."Full light"].',
    r'"[^"]*\\': _BACKSLASH,
    "[\u2018\u2019\u201c\u201d]": 'Use straight quotation marks (").',
    r"=\s*-?\d+,\d": "Use a decimal point, and put a list in [brackets].",
    r"[=\[,]\s*-?\.\d": "Write a digit before the decimal point.",
    r"=\s*(?!true|false)[^\W\d]": 'Put text in "quotes", and write true and false in lower case.',
}
_KINDS = {
    "int": "a whole number",
    "float": "a number",
    "str": "text",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
}


def read_toml(file: Path) -> Table:
    text = decode(read_bytes(file, most=limits.TOML_BYTES), exact=True)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("It is not valid TOML: its brackets nest too deeply.") from None
    except ValueError as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error), re.S)
        if not found:
            raise InputError(f"It is not valid TOML: {error}.") from None
        line = text.split("\n")[int(found[2]) - 1].strip()
        cures = (cure for sign, cure in _SYNTAX_CURES.items() if re.search(sign, line))
        shown = f"{line[:70]}..." if len(line) > 70 else line
        raise InputError(
            f"Line {found[2]} is `{shown}`, which is not valid "
            f"TOML: {found[1]}. {next(cures, 'Mend it.')}"
        ) from None


def as_entry[Entry: msgspec.Struct](table: Table, schema: type[Entry]) -> Entry:
    fields = {field.name: field for field in msgspec.structs.fields(schema)}
    require_known_keys(table, fields)
    for key, field in fields.items():
        if key in table:
            _require_kind(key, table[key], field.type)
        elif field.required:
            raise InputError(f"The key {key!r} is missing. Add it.")
    return msgspec.convert(table, schema)


def require_known_keys(table: Table, known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            cure = suggest(key, known)
            if key in Document.__struct_fields__:
                cure = f"If it is for the whole scene, move it above the first [table]. {cure}"
            raise InputError(f"The key {key!r} is unknown. {cure}")


def given(entry: msgspec.Struct, *, but: Collection[str] = ()) -> dict[str, Any]:
    """The keys that the file has, as keyword arguments."""
    values = msgspec.structs.asdict(entry)
    return {key: value for key, value in values.items() if value is not None and key not in but}


def table_options(entry: msgspec.Struct) -> dict[str, Any]:
    """An entry's options for reading a table, which need its `file`."""
    found = {
        key: value for key, value in given(entry).items() if key in TableFile.__struct_fields__
    }
    if found and "file" not in given(entry):
        raise InputError(f"{next(iter(found))} is for reading a file. Give file too.")
    return found


def refuse_beside(entry: msgspec.Struct, chosen: str, *others: str) -> None:
    """Refuse keys that `chosen` would otherwise silently override."""
    for key in others:
        if getattr(entry, key) is not None:
            raise InputError(f"{key} cannot be used together with {chosen}. Remove one of them.")


def located(name: str, folder: Path) -> Path:
    """The file that a scene file in `folder` means, whichever system it was written on."""
    if re.search(r"[\0-\x1f]", name):
        raise InputError(f"The path {name!r} has a control character. {_BACKSLASH}")
    return folder / as_path(name.replace("\\", "/"))


def _require_kind(key: str, value: object, kind: Any) -> None:
    try:
        msgspec.convert(value, kind)
    except msgspec.ValidationError as error:
        found = re.match(r"Expected `(.*?)`, got `(.*?)`", str(error))
        problem = f"{error}."
        if found:
            expected = found[1].split(" | ")
            skipped = ("null", "int") if "float" in expected else ("null",)
            wanted = " or ".join(_KINDS[name] for name in expected if name not in skipped)
            got = "a decimal number" if found[2] == "float" else _KINDS.get(found[2], "a date")
            problem = f"It has {got} where {wanted} belongs."
        if kind == list[Table]:
            problem += f" Start each entry with [[{key}]], in double brackets."
        elif kind == dict[str, Table]:
            problem += f" Start each entry with its name, as in [{key}.name]."
        raise InputError(f"{key} is {reprlib.repr(value)}. {problem}") from None
