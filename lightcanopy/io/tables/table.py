"""The one reader of tables, as people type them and spreadsheets save them."""

import csv
import re
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from lightcanopy.errors import InputError
from lightcanopy.io.tables import shape
from lightcanopy.io.tables.cells import Table as Table
from lightcanopy.io.tables.cells import is_named
from lightcanopy.io.tables.cells import plain_name as plain_name
from lightcanopy.io.tables.headers import Header, find_header, heads_rows
from lightcanopy.io.tables.workbook import is_workbook, sheet_lines
from lightcanopy.util import checks, limits
from lightcanopy.util.reading import decode, read_bytes

Columns: TypeAlias = Mapping[str, str | int]
"""For some of a reader's columns, the name that each has in the file, or its number from 1."""

# Instruments pad fields and files with NUL. After a digit, it may stand where data was lost.
_PADDING = re.compile(r"(?<![0-9.\0])\0+(?=[\r\n]|\Z)")


def as_column(value: Any, option: str) -> str | int:
    if isinstance(value, str):
        return value
    if hasattr(value, "__index__") and not isinstance(value, bool) and value >= 1:
        return int(value)
    raise InputError(
        f"{option} is {reprlib.repr(value)}. Give the name of a column, or its number from 1."
    )


def as_columns(value: object, known: Iterable[str] | None) -> dict[str, str | int]:
    if value is None:
        return {}
    if not isinstance(value, Mapping) or not all(isinstance(name, str) for name in value):
        raise InputError(
            f"columns is {reprlib.repr(value)}. Give a name or a number for each, as in "
            f'{{"{next(iter(known or ["height"]))}": 2}}.'
        )
    for name in value if known is not None else ():
        checks.as_choice(name, "A key of columns", known or ())
    return {name: as_column(column, f"columns[{name!r}]") for name, column in value.items()}


def with_aliases(aliases: Mapping[str, str]) -> Callable[[str], str]:
    """Make a `name_of` that maps other plain names to those that the caller uses."""
    return lambda written: aliases.get(plain_name(written), plain_name(written))


def read_table(
    path: Path,
    required: Sequence[str],
    name_of: Callable[[str], str],
    cure: str = "",
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    skip: int = 0,
    columns: Columns | None = None,
) -> Table:
    """Read the table that has all the `required` columns.

    `name_of` turns a name as written into the caller's. `cure` ends the error for a missing column.
    """
    columns = columns or {}
    wanted, role_of = sought(required, name_of, columns)
    lines = read_lines(
        path, sheet=sheet, skip=skip, fits=lambda head: has_header(head, wanted, role_of)
    )
    return with_columns(find_table(lines, required, name_of, cure, columns, decimal), columns)


def read_lines(
    path: Path,
    *,
    exact: bool = True,
    sheet: str | None = None,
    skip: int = 0,
    fits: Callable[[list[str]], bool] = lambda _: True,
) -> list[str]:
    """Of a text file or a workbook. `fits` picks among sheets, by their first lines.

    Skipped lines are left empty, so that the others keep their numbers.
    """
    if sheet is not None:
        checks.require_type(sheet, str, "sheet", 'Give its name, as in sheet="Sheet1".')
    skip = checks.as_whole_number(skip, "skip", 0, limits.TABLE_BYTES)
    data = read_bytes(path, most=limits.TABLE_BYTES)
    if is_workbook(data):
        lines = sheet_lines(data, sheet, fits)
    elif sheet is not None:
        raise InputError(f"sheet is {sheet!r}, but this is no workbook. Leave that option out.")
    else:
        lines = decode(data, exact=exact, padding=_PADDING).split("\n")
    if skip and not any(lines[skip:]):
        raise InputError(f"skip is {skip}, and no line follows. Give fewer lines to skip.")
    return [""] * skip + lines[skip:]


def sought(
    required: Sequence[str], name_of: Callable[[str], str], columns: Columns
) -> tuple[list[str], Callable[[str], str]]:
    """What a header must name, once the user has given `columns`, and the `name_of` for that."""
    names = {role: name for role, name in columns.items() if isinstance(name, str)}

    def role_of(written: str) -> str:
        given = (role for role in required if role in names and is_named(written, names[role]))
        return next(given, None) or name_of(written)

    return [role for role in required if not isinstance(columns.get(role), int)], role_of


def find_table(
    lines: list[str],
    required: Sequence[str],
    name_of: Callable[[str], str],
    cure: str,
    columns: Columns,
    decimal: str | None,
    *,
    numeric: bool = False,
) -> Table:
    """By the names in its header, or by its shape if the required columns are given by number."""
    wanted, role_of = sought(required, name_of, columns)
    if wanted:
        found = find_header(lines, wanted, role_of, cure)
        return table_under(lines, found, name_of, decimal, numeric=numeric)
    if (block := shape.find_block(lines)) is None:
        raise InputError("It has no rows of numbers. Check that it is the right file.")
    return table_in(lines, block, name_of, decimal)


def with_columns(table: Table, columns: Columns) -> Table:
    """The table with the names that the user gave to some columns, and to no others."""
    names = ["" if name in columns else name for name in table.names]
    taken: dict[int, str] = {}
    for name, column in columns.items():
        place = table.place(column, f"columns[{name!r}]")
        if taken.setdefault(place, name) != name:
            raise InputError(f"{taken[place]} and {name} are both given column {place + 1}.")
        names[place] = name
    return replace(table, names=names)


def shaped_header(
    lines: list[str], required: Sequence[str], name_of: Callable[[str], str]
) -> Header | None:
    """The header with the `required` names, if rows of its own width follow it."""
    with suppress(InputError):
        found = find_header(lines, required, name_of, "")
        return found if heads_rows(found, lines, required, name_of) else None
    return None


def has_header(lines: list[str], required: Sequence[str], name_of: Callable[[str], str]) -> bool:
    with suppress(InputError):
        return bool(find_header(lines, required, name_of, ""))
    return False


def table_under(
    lines: list[str],
    found: Header,
    name_of: Callable[[str], str],
    decimal: str | None,
    *,
    numeric: bool = False,
) -> Table:
    """The table under a header that has been `found` in `lines`.

    In a `numeric` table, any last lines without numbers are a legend. In others they could be rows,
    so there a legend must follow an empty line, and have a line of another width.
    """
    _require_decimal_mark(decimal)
    start, delimiter, header = found
    stop = shape.legend_start(lines, start + 1, delimiter)
    if not numeric:
        stop = next((at for at in range(stop, len(lines)) if not lines[at].strip()), len(lines))
        legend = filter(shape.CONTENT.match, lines[stop:])
        if all(len(shape.split(line, delimiter)) == len(header) for line in legend):
            stop = len(lines)
    rows, numbers = _read_rows(lines[:stop], start + 1, delimiter, len(header))
    wider = rows and all(len(row) == len(header) + 1 for row in rows) and any(r[-1] for r in rows)
    if wider and shape.has_row_names([lines[number - 1] for number in numbers]):
        header = ["", *header]
    elif delimiter == " " and len(lines[start].split()) == len(header):
        rows = [
            (len(row) < len(header) and shape.aligned(lines[number - 1], lines[start])) or row
            for row, number in zip(rows, numbers, strict=True)
        ]
    _require_even_rows(rows, numbers, header, delimiter)
    title, legend_text = "\n".join(lines[:start]), "\n".join(lines[stop:])
    names = list(map(name_of, header))
    return Table(title, header, start + 1, names, rows, numbers, delimiter, decimal, legend_text)


def table_in(
    lines: list[str], block: shape.Block, name_of: Callable[[str], str], decimal: str | None
) -> Table:
    """The table that has been found by its shape, with or without a header."""
    above, legend = lines[: block.stop], "\n".join(lines[block.stop :])
    if block.header is not None:
        found = block.header, block.delimiter, shape.split(lines[block.header], block.delimiter)
        return replace(table_under(above, found, name_of, decimal), legend=legend)
    _require_decimal_mark(decimal)
    header = [f"column {place + 1}" for place in range(block.width)]
    rows, numbers = _read_rows(above, block.start, block.delimiter, block.width)
    while header and not any(any(row[len(header) - 1 :]) for row in rows):
        header.pop()
    _require_even_rows(rows, numbers, header, block.delimiter, "most rows have")
    title, names = "\n".join(lines[: block.start]), list(map(plain_name, header))
    return Table(
        title,
        header,
        block.start + 1,
        names,
        rows,
        numbers,
        block.delimiter,
        decimal,
        legend,
        False,
    )


def _require_decimal_mark(decimal: str | None) -> None:
    if decimal is not None and decimal not in (".", ","):
        raise InputError(f'decimal is {decimal!r}. Give "." or ",".')


def table_without_header(lines: list[str], start: int, names: list[str], delimiter: str) -> Table:
    """The rows from `lines[start]` on, whose first columns a format fixes as `names`."""
    rows, numbers = _read_rows(lines, start, delimiter, len(names))
    for row, line in zip(rows, numbers, strict=True):
        if len(row) < len(names):
            raise InputError(
                f"Line {line} has {len(row)} cells, {delimiter.join(row)[:70]!r}, but needs "
                f"{len(names)} or more. The file is damaged or cut short."
            )
    return Table("\n".join(lines[:start]), names, start, names, rows, numbers, delimiter)


def _read_rows(
    lines: list[str], start: int, delimiter: str, width: int
) -> tuple[list[list[str]], list[int]]:
    prepared = (shape.prepare(line, delimiter) + "\n" for line in lines[start:])
    reader = csv.reader(prepared, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, numbers, line = [], [], start + 1
    try:
        for raw in reader:
            row = list(map(str.strip, raw))
            # "#7" can be a label, so a comment is only what could not be a row.
            comment = lines[line - 1].lstrip().startswith("# " if len(row) > 1 else "#")
            if any(row) and not (comment and len(row) != width):
                rows.append(row)
                numbers.append(line)
            line = start + reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"Line {line} is {lines[line - 1][:70]!r}, where a quotation mark is not closed at "
            "the end of its cell. Mend it."
        ) from None
    return rows, numbers


def _require_even_rows(
    rows: list[list[str]],
    lines: list[int],
    header: list[str],
    delimiter: str,
    others: str = "the header has",
) -> None:
    named = max((place for place, name in enumerate(header, 1) if name), default=0)
    # A spare empty cell is harmless on every row. On some, it may be a shifted row's last.
    alike = len(set(map(len, rows))) == 1
    for row, line in zip(rows, lines, strict=True):
        spare = row[len(header) :]
        if len(row) < named or (spare and (any(spare) or not alike)):
            cure = "Give one value for each column."
            if spare and delimiter == ",":
                cure += " Write decimals with a point, and put text with commas in quotes."
            raise InputError(
                f"Line {line} has {len(row)} cells, {delimiter.join(row)[:70]!r}, but {others} "
                f"{named}. {cure}"
            )
