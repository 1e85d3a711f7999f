"""The one reader of tables, as people type them and spreadsheets save them."""

import csv
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from lightcanopy.errors import InputError
from lightcanopy.io.tables.cells import Table as Table
from lightcanopy.io.tables.cells import plain_name as plain_name
from lightcanopy.io.tables.headers import Header, find_header, prepare
from lightcanopy.io.tables.workbook import is_workbook, sheet_lines
from lightcanopy.util import checks, limits
from lightcanopy.util.reading import decode, read_bytes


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
) -> Table:
    """Read the table under the first line that names all the `required` columns.

    `name_of` turns a name as written into the caller's. `cure` ends the error for a missing column.
    """
    lines = read_lines(path, sheet=sheet, fits=lambda head: has_header(head, required, name_of))
    return table_under(lines, find_header(lines, required, name_of, cure), name_of, decimal)


def read_lines(
    path: Path,
    *,
    exact: bool = True,
    sheet: str | None = None,
    fits: Callable[[list[str]], bool] = lambda _: True,
) -> list[str]:
    """Of a text file or a workbook. `fits` picks among sheets, by their first lines."""
    if sheet is not None:
        checks.require_type(sheet, str, "sheet", 'Give its name, as in sheet="Sheet1".')
    data = read_bytes(path, most=limits.TABLE_BYTES)
    if is_workbook(data):
        return sheet_lines(data, sheet, fits)
    if sheet is not None:
        raise InputError(f"sheet is {sheet!r}, but this is no workbook. Leave that option out.")
    return decode(data, exact=exact).split("\n")


def has_header(lines: list[str], required: Sequence[str], name_of: Callable[[str], str]) -> bool:
    with suppress(InputError):
        return bool(find_header(lines, required, name_of, ""))
    return False


def table_under(
    lines: list[str], found: Header, name_of: Callable[[str], str], decimal: str | None
) -> Table:
    """The table under a header that has been `found` in `lines`."""
    if decimal is not None and decimal not in (".", ","):
        raise InputError(f'decimal is {decimal!r}. Give "." or ",".')
    start, delimiter, header = found
    rows, numbers = _read_rows(lines, start + 1, delimiter, len(header))
    _require_even_rows(rows, numbers, header, delimiter)
    title, names = "\n".join(lines[:start]), list(map(name_of, header))
    return Table(title, header, start + 1, names, rows, numbers, delimiter, decimal)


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
    prepared = (prepare(line, delimiter) + "\n" for line in lines[start:])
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
    rows: list[list[str]], lines: list[int], header: list[str], delimiter: str
) -> None:
    named = max(place for place, name in enumerate(header, 1) if name)
    # A spare empty cell is harmless on every row. On some, it may be a shifted row's last.
    alike = len(set(map(len, rows))) == 1
    for row, line in zip(rows, lines, strict=True):
        spare = row[len(header) :]
        if len(row) < named or (spare and (any(spare) or not alike)):
            cure = "Give one value for each column."
            if spare and delimiter == ",":
                cure += " Write decimals with a point, and put text with commas in quotes."
            raise InputError(
                f"Line {line} has {len(row)} cells, {delimiter.join(row)[:70]!r}, but the header "
                f"has {named}. {cure}"
            )
